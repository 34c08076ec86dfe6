"""Reading and writing the synthetic 25-zone day, beside plain pandas, and reading a week of it."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.inputs import european_day
from benchmarks.measure import report, run_python, timed
from workers.tables.case import read_case
from workers.tables.validation import check_tables
from workers.tables.writing import csv_bytes

READ = """
import pathlib, sys
from workers.tables.case import check_tables, read_case
assert not check_tables(read_case(pathlib.Path(sys.argv[1])).tables)
"""


def write_week(day: Path, week: Path) -> None:
    week.mkdir()
    for name, frame in read_case(day).tables.items():
        if "period" in frame:
            numbers = frame["period"].astype(int)
            frame = pd.concat(frame.assign(period=numbers + 96 * later) for later in range(7))
        (week / f"{name}.csv").write_bytes(csv_bytes(frame))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        day = european_day(Path(folder, "day"))
        week = Path(folder, "week")
        case, reading = timed(lambda: read_case(day))
        problems, checking = timed(lambda: check_tables(case.tables))
        assert not problems
        bids = case.tables["bids"]
        report(f"Reading and checking a day of {len(bids):,} bids", reading + checking, "s")
        plain = timed(lambda: pd.read_csv(day / "bids.csv"))[1]
        report(
            "  against pandas.read_csv of the bids, which checks nothing", (reading + checking) / plain, "times as long"
        )
        writing = timed(lambda: csv_bytes(bids))[1]
        report("Writing them", writing, "s")
        report("  against DataFrame.to_csv", timed(lambda: bids.to_csv(index=False))[1] / writing, "times as fast")
        write_week(day, week)
        usage = run_python("-c", READ, week)
        report("Reading and checking a week, start-up included", usage.seconds, "s")
        report("  peak memory", usage.peak_mb, "MB")


if __name__ == "__main__":
    main()
