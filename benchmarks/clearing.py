"""The European day through the whole `solve` command. Every ratio compares runs on the same number of cores.

The literal loop is timed on every fourth period and scaled, unless `--full` is given. The costs are checked on the
reference day, another synthetic day of the same size, for which a separate implementation's results are known.
"""

import argparse
import statistics
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.inputs import BIDS_PER_ZONE, european_day, reference
from benchmarks.measure import checked_out, report, report_median, run_python, run_solve

SAMPLED_EVERY = 4
BASELINE = "76bfab0"
REPEATS = 5
LONG_SEARCH_STEPS = 50_000
REFERENCE_GENERATOR = "tools/make_europe_day.py"
REFERENCE_COSTS = "cases/europe-day/expected"
MakeDay = Callable[[Path, int], Path]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run the literal loop on all 96 periods")
    parser.add_argument("--jobs", type=int, default=2, help="the cores that every run uses")
    parser.add_argument("--reference-day", action="store_true", help="take every figure on the reference day")
    given = parser.parse_args()
    make_day = _reference_day if given.reference_day else european_day
    with TemporaryDirectory() as name:
        folder = Path(name)
        day = make_day(folder / "day", BIDS_PER_ZONE)
        _rules(day, folder, given.jobs)
        _savings("Best", _periods(folder / "best"), _periods(folder / "remove"))
        _long_search(day, folder, given.jobs)
        _literal(day, folder, given.jobs, 1 if given.full else SAMPLED_EVERY)
        _larger_day(day, folder, given.jobs, make_day)
        _accuracy(folder, given.jobs)


def _rules(day: Path, folder: Path, jobs: int) -> None:
    """The three take turns, so that a slow spell of the machine hits all alike. A failed audit ends the benchmark."""
    baseline = checked_out(BASELINE, folder / "baseline")
    old, remove, best = [], [], []
    for _ in range(REPEATS):
        if baseline:
            old.append(run_solve(day, folder / "old", jobs, baseline))
        remove.append(run_solve(day, folder / "remove", jobs, paradoxes="remove"))
        best.append(run_solve(day, folder / "best", jobs))
    if baseline:
        report(f"Commit {BASELINE}", statistics.median(run.seconds for run in old), "s")
        speed_ups = [before.seconds / now.seconds for before, now in zip(old, remove, strict=True)]
        report_median(f"Remove against commit {BASELINE}", speed_ups, "times faster", at_least=1.5)
    else:
        print(f"SKIPPED, remove against commit {BASELINE}: git cannot give that commit here.")
    for name, runs in (("Remove", remove), ("Best", best)):
        report(name, statistics.median(run.seconds for run in runs), "s")
    slowdowns = [searched.seconds / looped.seconds for searched, looped in zip(best, remove, strict=True)]
    report_median("Best against remove", slowdowns, "times as long", at_most=2)
    report("Largest process under best", max(run.peak_mb for run in best), "MB", at_most=1000)


def _savings(name: str, best: pd.DataFrame, remove: pd.DataFrame) -> None:
    saved_eur = remove["net_cost_eur"] - best["net_cost_eur"]
    dearer = (saved_eur < -0.005) & ~remove["repriced"]
    report(f"{name}: periods dearer than under remove, where that did not reprice", dearer.sum(), at_most=0)
    report(f"{name}: periods proved best", best["proved_best"].sum(), at_least=len(best))
    report(f"{name}: saved against remove", saved_eur.sum(), "€")
    report(f"{name}: gap left", best["gap_eur"].sum(), "€")


def _long_search(day: Path, folder: Path, jobs: int) -> None:
    name = f"Best with {LONG_SEARCH_STEPS:,} steps"
    report(name, run_solve(day, folder / "long", jobs, search_steps=LONG_SEARCH_STEPS).seconds, "s")
    _savings(name, _periods(folder / "long"), _periods(folder / "remove"))


def _literal(day: Path, folder: Path, jobs: int, every: int) -> None:
    literal_s = _literal_seconds(day, folder, jobs, every)
    report("Literal" + f", scaled from every {every}th period" * (every > 1), literal_s, "s")
    fast_s = run_solve(day, folder / "remove", jobs, paradoxes="remove").seconds
    report("Remove against literal", literal_s / fast_s, "times faster", at_least=25)
    apart = (_periods(folder / "literal")["net_cost_eur"] - _periods(folder / "remove")["net_cost_eur"]).abs().max()
    report("Largest difference between the two in a period's final cost", apart, "€")


def _larger_day(day: Path, folder: Path, jobs: int, make_day: MakeDay) -> None:
    usual = run_solve(day, folder / "out", jobs)
    large = run_solve(make_day(folder / "large", 10 * BIDS_PER_ZONE), folder / "out", jobs)
    report("Time with ten times the bids", large.seconds / usual.seconds, "times", at_most=10)
    report("Memory with ten times the bids", large.peak_mb / usual.peak_mb, "times", at_most=10)


def _reference_day(folder: Path, bids_per_zone: int) -> Path:
    generator = reference(REFERENCE_GENERATOR, "No reference day")
    if not generator:
        raise SystemExit(1)
    run_python(generator, folder, "--bids-per-zone", bids_per_zone)
    return folder


def _periods(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "periods.csv", index_col="period")


def _accuracy(folder: Path, jobs: int) -> None:
    """No other day can stand in, as only this one has reference results."""
    costs = reference(REFERENCE_COSTS, "SKIPPED, the costs against a separate implementation")
    if not costs:
        return
    run_solve(_reference_day(folder / "reference", BIDS_PER_ZONE), folder / "checked", jobs, paradoxes="remove")
    periods = _periods(folder / "checked")
    expected = _periods(costs)
    apart = (periods["first_round_cost_eur"] - expected["first_round_cost_eur"]).abs().max(skipna=False)
    report(f"Reference day: largest error in {len(expected)} first-round costs", apart, "€", at_most=0.05)
    final, published = periods["net_cost_eur"].sum(), expected["published_loop_cost_eur"].sum()
    above_pct = 100 * (final - published) / abs(published)
    report("Reference day: final cost above the published loop's", above_pct, "%", at_most=0.05)


def _literal_seconds(day: Path, folder: Path, jobs: int, every: int) -> float:
    """Start-up is counted once, and no time limit cuts the search short."""
    sample = folder / "sample"
    sample.mkdir()
    (sample / "study.toml").write_bytes((day / "study.toml").read_bytes())
    for file in day.glob("*.csv"):
        rows = pd.read_csv(file, dtype=str, keep_default_na=False)
        rows = rows[rows["period"].astype(int) % every == 0] if "period" in rows else rows
        rows.to_csv(sample / file.name, index=False)
    start_up = run_solve("three-zones", folder / "out", jobs).seconds
    sampled = run_solve(sample, folder / "literal", jobs, algorithm="literal", time_limit_s=3600).seconds
    return start_up + every * (sampled - start_up)


if __name__ == "__main__":
    main()
