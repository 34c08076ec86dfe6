"""Importing a synthetic grid of 6,000 buses from each format, beside pypowsybl loading the same file alone."""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measure import ROOT, Usage, report, run_python

BUSES = 6000
ROUNDS = 3
IMPORT = f"import sys, balancing_web as bw; assert len(bw.read_case(sys.argv[1]).tables['nodes']) == {BUSES}"
LOAD = "import sys, pypowsybl; pypowsybl.network.load(sys.argv[1])"
BY_PYPOWSYBL = ("CGMES", "UCTE", "XIIDM", "PSSE", "MATPOWER")


def with_children(code: str, file: Path) -> Usage:
    """The memory is the highest sum over the process and its subprocess, sampled every 20 ms."""
    started = time.perf_counter()
    process = psutil.Popen([sys.executable, "-c", code, file], cwd=ROOT, stderr=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children())))
        time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, f"{code} {file}")
    return Usage(time.perf_counter() - started, peak / 1e6)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_python("-m", "benchmarks.synthetic_grid", BUSES, folder)
        for file in sorted(Path(folder).iterdir()):
            codes = [IMPORT, LOAD] if file.stem in BY_PYPOWSYBL else [IMPORT]
            rounds = [[with_children(code, file) for code in codes] for _ in range(ROUNDS)]
            report(
                f"{file.stem}, {BUSES:,} buses, start-up included", statistics.median(r[0].seconds for r in rounds), "s"
            )
            report("  peak memory", statistics.median(r[0].peak_mb for r in rounds), "MB")
            for what, measure in (("long", "seconds"), ("much memory", "peak_mb")) if len(codes) > 1 else ():
                ratios = [getattr(own, measure) / getattr(alone, measure) for own, alone in rounds]
                report("  against pypowsybl's load alone", statistics.median(ratios), f"times as {what}")


if __name__ == "__main__":
    main()
