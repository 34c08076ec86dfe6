"""Reading a synthetic meter export of five-minute values, from a quarter of a year to four years."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import ROOT, report, report_median

ROUNDS = 5
DAYS = (91, 365, 1461)
# In a process of its own, after a small file has loaded all the code. Prints seconds, and the megabytes added.
READ = """
import pathlib, resource, sys, time
from workers.tables import check_tables, read_case
def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
read_case(pathlib.Path(sys.argv[1]))
before, started = peak_mb(), time.perf_counter()
case = read_case(pathlib.Path(sys.argv[2]))
assert not check_tables(case.tables)
print(time.perf_counter() - started, peak_mb() - before, case.previews[0].net_kwh)
"""
WRITE = "import sys; from benchmarks.meters import write; print(write(sys.argv[1], int(sys.argv[2])))"


def write(path: str, days: int) -> float:
    """Local times with their clock changes, a row for each register, and decimal commas. Gives the net kWh."""
    end = pd.Timestamp("2021-01-01") + pd.Timedelta(days=days)
    starts = pd.date_range("2021-01-01", end, freq="5min", tz="Europe/Brussels", inclusive="left")
    net_kwh = np.random.default_rng(0).normal(0.1, 0.2, len(starts)).round(3)
    times = pd.DataFrame({"From": starts, "Until": starts + pd.Timedelta(minutes=5)})
    times = times.apply(lambda column: column.dt.strftime("%d/%m/%Y %H:%M"))
    registers = {"Offtake": net_kwh.clip(0), "Injection": (-net_kwh).clip(0)}
    rows = pd.concat(times.assign(Register=name, Volume=kwh + 0.0, Unit="kWh") for name, kwh in registers.items())
    rows.sort_index(kind="stable").to_csv(path, sep=";", decimal=",", index=False)
    return float(net_kwh.sum())


def printed(script: str, *arguments: object) -> list[float]:
    """Files are written in other processes too, as a child's peak memory starts at its parent's."""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return [float(word) for word in subprocess.check_output(command, cwd=ROOT).split()]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        printed(WRITE, small, 14)
        paths = [Path(folder, f"{days}.csv") for days in DAYS]
        net_kwh = [printed(WRITE, path, days)[0] for path, days in zip(paths, DAYS, strict=True)]
        # Rounds × lengths × figures. The lengths take turns, so that a slow spell of the machine meets them all.
        runs = np.array([[printed(READ, small, path) for path in paths] for _ in range(ROUNDS)])
        assert np.allclose(runs[:, :, 2], net_kwh)
        for days, path, (seconds, megabytes, _) in zip(DAYS, paths, np.median(runs, axis=0), strict=True):
            report(f"{days:,} days, {path.stat().st_size / 1e6:.1f} MB of CSV", seconds, "s")
            report("  memory added", megabytes, "MB")
    ratios = runs[:, 2] / runs[:, 1] * DAYS[1] / DAYS[2]
    for at, what in enumerate(("Time", "Memory")):
        report_median(f"{what} for each day, four years against one", ratios[:, at].tolist(), "times", at_most=1.25)


if __name__ == "__main__":
    main()
