"""The German grid's secure day against PyPSA and the literal algorithm, and a secure period of a 2,869-node grid.

PyPSA runs in an environment of its own: that of the Python given as the argument, or else one made for the run.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.inputs import Source, large_grid, reference_case, write_case
from benchmarks.measure import ROOT, Usage, report, report_median, run_solve, timed
from workers.curves.setting import Setting, StudiedDay
from workers.curves.study import STUDY
from workers.runner import run_study

CORES = 2
ROUNDS = 3
LITERAL_PERIODS = 2


def grid_day() -> Source:
    return reference_case("german-grid-day", stand_in="secure-day")


def pypsa_python(folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", "pypsa"], check=True)
    return folder / "bin/python"


def write_period(source: Source, folder: Path) -> int:
    """The day's last period for PyPSA, and how many outages it has: those that the curves study.

    PyPSA has one rating for a branch, so a rating that the schedule breaks after an outage is raised until it holds.
    """
    inputs = source.inputs(STUDY)
    setting = Setting(inputs, StudiedDay.of(inputs).periods[-1])
    grid = setting.grid
    snapshot = setting.book.snapshot
    outages = setting.security.outages(grid)
    everywhere = np.abs(snapshot.base_flow_mw)
    for _, lost in outages.contingencies:
        after_mw = snapshot.base_flow_mw + grid.tripped(lost).transfer_flows(lost) @ snapshot.base_flow_mw[lost]
        everywhere = np.maximum(everywhere, np.abs(after_mw))
    rating_mw = np.maximum(grid.rating_mw, everywhere + setting.security.min_room * grid.rating_mw)
    grid.nodes.assign(injection_mw=snapshot.injection_mw).to_csv(folder / "nodes.csv")
    grid.branches.assign(rating_mw=rating_mw).to_csv(folder / "branches.csv")
    snapshot.bids.rows.to_csv(folder / "bids.csv")
    (folder / "outages.json").write_text(json.dumps([name for name, _ in outages.contingencies]))
    return len(outages.contingencies)


def solved_with_memory(case: Path | str, out: Path, **options: object) -> tuple[Usage, float]:
    """With the most that all its processes held together, in MB: their proportional set sizes, read on Linux."""
    peaks = [0.0]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            peaks.append(sum(map(_held_mb, Path("/proc").glob("[0-9]*"))))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        usage = run_solve(case, out, CORES, **options)
    finally:
        done.set()
        watcher.join()
    return usage, max(*peaks, usage.peak_mb)


def _held_mb(process: Path) -> float:
    try:
        if b"manage.py\0solve" not in (process / "cmdline").read_bytes():
            return 0.0
        return int((process / "smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1e3
    except (OSError, IndexError):  # it has just ended
        return 0.0


def against_pypsa(source: Source, folder: Path, python: Path) -> None:
    """Each round times the whole `solve` command, then PyPSA's call alone, without its imports or its reading."""
    outages = write_period(source, folder)
    days, optima, memory = [], [], []
    for _ in range(ROUNDS):
        usage, held_mb = solved_with_memory(source.case, folder / "out")
        subprocess.run([python, ROOT / "benchmarks/pypsa_optimum.py", folder], check=True, capture_output=True)
        pypsa = json.loads((folder / "pypsa.json").read_text())
        days.append(usage.seconds)
        optima.append(statistics.median(pypsa["seconds"]))
        memory.append(held_mb)
    report(f"{source.name}, all periods", statistics.median(days), "s")
    report(f"PyPSA {pypsa['version']}, one period with {outages} outages", statistics.median(optima), "s")
    report_median(f"{source.name} against one of PyPSA's optima", np.divide(days, optima).tolist(), "times", at_most=5)
    report(f"{source.name}, memory of all processes", max(memory), "MB", at_most=1000)


def against_literal(source: Source) -> None:
    """Whole audited runs on one core: the day, and evenly spread periods of it scaled up."""
    day = source.inputs(STUDY)
    periods = StudiedDay.of(day).periods
    sample = periods[len(periods) // (2 * LITERAL_PERIODS) :: len(periods) // LITERAL_PERIODS]
    fast_s = timed(partial(run_study, STUDY, day))[1]
    runs = [source.inputs(STUDY, bid_period=period, algorithm="literal") for period in sample]
    literal_s = statistics.mean(timed(partial(run_study, STUDY, inputs))[1] for inputs in runs) * len(periods)
    report(f"{source.name}, literal ({len(sample)} of {len(periods)} periods timed and scaled)", literal_s, "s")
    report(f"{source.name}, fast against literal", literal_s / fast_s, "times faster")


def large_period(folder: Path) -> None:
    name, tables = large_grid(folder)
    case = write_case(folder / "case", tables, 'kind = "curves"\nsecurity = "n-1"\nmin_room = 0.05\n')
    usage, held_mb = solved_with_memory(case, folder / "out")
    summary = json.loads((folder / "out/summary.json").read_text())
    what = f"{name}, one secure period of area {summary['area']} with {summary['bids']} bids"
    report(f"{what}, time", usage.seconds, "s")
    report(f"{what}, memory", held_mb, "MB")


if __name__ == "__main__":
    day = grid_day()
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        against_pypsa(day, Path(small), Path(sys.argv[1]) if sys.argv[1:] else pypsa_python(Path(small, "environment")))
        large_period(Path(large))
    against_literal(day)  # last, as it grows this process, whose memory would count for those that it starts
