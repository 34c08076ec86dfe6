"""The European day through the whole `solve` command: fast on two cores against literal on one.

The literal loop is timed on every fourth period and scaled, unless `--full` is given.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import ROOT, SHARED, report, run_python, run_solve

BIDS_PER_ZONE, SAMPLED_EVERY = 170, 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run the literal loop on all 96 periods")
    every = 1 if parser.parse_args().full else SAMPLED_EVERY
    with TemporaryDirectory() as name:
        folder = Path(name)
        day = _make_day(folder / "day", BIDS_PER_ZONE)
        fast = run_solve(day, folder / "fast", jobs=2)  # a failed audit ends the command, and so the benchmark
        report("Fast, two cores, audit passed", fast.seconds, "s")
        report("Largest process", fast.peak_mb, "MB", at_most=1000)
        periods = _periods(folder / "fast")
        _accuracy(periods)

        literal_s = _literal_seconds(day, folder, every)
        report("Literal, one core" + f", scaled from every {every}th period" * (every > 1), literal_s, "s")
        report("Speed-up", literal_s / fast.seconds, "times", at_least=25)
        apart = (_periods(folder / "literal") - periods)["net_cost_eur"].abs().max()
        report("Largest difference between fast and literal in a period's final cost", apart, "€")

        large = run_solve(_make_day(folder / "large", 10 * BIDS_PER_ZONE), folder / "out", jobs=2)
        report("Time with ten times the bids", large.seconds / fast.seconds, "times", at_most=10)
        report("Memory with ten times the bids", large.peak_mb / fast.peak_mb, "times", at_most=10)


def _make_day(folder: Path, bids_per_zone: int) -> Path:
    run_python(SHARED / "tools/make_europe_day.py", folder, "--bids-per-zone", bids_per_zone)
    return folder


def _periods(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "periods.csv", index_col="period").select_dtypes("number")


def _accuracy(periods: pd.DataFrame) -> None:
    expected = _periods(SHARED / "cases/europe-day/expected")
    apart = (periods["first_round_cost_eur"] - expected["first_round_cost_eur"]).abs().max(skipna=False)
    report(f"Largest error in {len(expected)} first-round costs", apart, "€", at_most=0.05)
    final, published = periods["net_cost_eur"].sum(), expected["published_loop_cost_eur"].sum()
    report("Final cost above the published loop's", 100 * (final - published) / abs(published), "%", at_most=0.05)


def _literal_seconds(day: Path, folder: Path, every: int) -> float:
    """Start-up is counted once, and no time limit cuts the search short."""
    sample = folder / "sample"
    sample.mkdir()
    (sample / "study.toml").write_bytes((day / "study.toml").read_bytes())
    for file in day.glob("*.csv"):
        rows = pd.read_csv(file, dtype=str, keep_default_na=False)
        rows = rows[rows["period"].astype(int) % every == 0] if "period" in rows else rows
        rows.to_csv(sample / file.name, index=False)
    start_up = run_solve(ROOT / "apps/scenarios/examples/three-zones", folder / "out", jobs=1).seconds
    sampled = run_solve(sample, folder / "literal", jobs=1, algorithm="literal", time_limit_s=3600).seconds
    return start_up + every * (sampled - start_up)


if __name__ == "__main__":
    main()
