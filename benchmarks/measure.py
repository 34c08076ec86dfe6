"""What the benchmarks share: timing, peak memory and the line that reports a figure."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parent.parent
Value = TypeVar("Value")


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_mb: float  # of the largest single process; never below that of the benchmark itself


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """What `work` returns, and the seconds it took."""
    started = time.perf_counter()
    value = work()
    return value, time.perf_counter() - started


def run_python(*arguments: object, checkout: Path = ROOT) -> Usage:
    """Run Python in a new process, so that start-up counts and the memory is its own."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], cwd=checkout, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def run_solve(case: Path | str, out: Path, jobs: int, checkout: Path = ROOT, **options: object) -> Usage:
    """The whole `solve` command, reading and writing included."""
    settings = [word for name, value in options.items() for word in ("--set", f"{name}={value}")]
    command = "manage.py", "solve", case, "--out", out, "--jobs", jobs, "--verbosity", 0, *settings
    return run_python(*command, checkout=checkout)


def checked_out(commit: str, folder: Path) -> Path | None:
    """The project as it was at a commit, to be run with today's packages. None if this copy lacks that history."""
    archive = folder.with_suffix(".zip")
    command = ["git", "archive", "--output", archive, commit]
    if not shutil.which("git") or subprocess.run(command, cwd=ROOT, capture_output=True).returncode:
        return None
    shutil.unpack_archive(archive, folder)
    return folder


def report(
    what: str, value: float, unit: str = "", *, at_least: float | None = None, at_most: float | None = None
) -> None:
    """Print a figure, and whether it meets its target if it has one."""
    line = f"{what}: {value:,.0f} {unit}" if abs(value) >= 100 else f"{what}: {value:.3g} {unit}"
    if at_least is not None:
        line += f" (at least {at_least:,g}: {'met' if value >= at_least else 'MISSED'})"
    if at_most is not None:
        line += f" (at most {at_most:,g}: {'met' if value <= at_most else 'MISSED'})"
    print(" ".join(line.split()), flush=True)


def report_median(what: str, ratios: Sequence[float], unit: str, **target: float) -> None:
    """Print repeated ratios as their median, which the target applies to, and their range."""
    report(f"{what} (from {min(ratios):.2f} to {max(ratios):.2f})", statistics.median(ratios), unit, **target)
