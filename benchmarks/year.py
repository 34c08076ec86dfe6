"""A year's rollout on Energinet's prices: its time, memory and progress, and what solving it month by month costs.

The site is the bundled synthetic workshop, with a 5 % forecast error. Its reserve comes from the daily plans.
Without Energinet's files, the prices and activations are the workshop's own synthetic ones.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from apps.scenarios.examples import workshop_year
from benchmarks.inputs import reference
from benchmarks.measure import report, run_solve
from workers.microgrid import CONTROL
from workers.runner import run_study
from workers.tables import read_case

OPTIONS = """kind = "reserve_control"
timezone = "Europe/Copenhagen"
activation_eur_per_kwh = 0.2
import_fee_eur_per_kwh = 0.05
peak_eur_per_kw = 8
peak_period = "month"
"""
FIRST_DAY = "2025-06-01"
MONTHS = {"2025-07-01": 31, "2025-11-01": 30, "2026-03-01": 31}  # the year's length is set against their mean
SPANS = "2025-06-15", "2025-09-15", "2025-12-15", "2026-03-15"  # each of 47 days, so it holds all of the next month


def write_case(folder: Path) -> None:
    """Energinet's three files lie beside the profile as they were downloaded."""
    tables = workshop_year.tables()
    hours = tables["profile"]
    times = pd.date_range(FIRST_DAY, periods=4 * len(hours), freq="15min", tz=workshop_year.ZONE).tz_convert("UTC")
    load_kw = from_june(hours["load_kw"])
    actual_kw = load_kw * np.random.default_rng(0).normal(1, 0.05, len(times))
    profile = {"time": times, "load_kw": load_kw, "pv_kw": from_june(hours["pv_kw"]), "actual_load_kw": actual_kw}
    folder.mkdir()
    if energinet := reference(
        "data/energinet", "STAND-IN, the bundled workshop-year's synthetic market for Energinet's"
    ):
        for file in energinet.glob("*.csv.gz"):
            shutil.copyfile(file, folder / file.name)
    else:
        profile["price"] = from_june(hours["price"])
        figures = tables["reserve_market"].select_dtypes("float").dropna(axis="columns")
        market = {"time": times} | {name: from_june(column) for name, column in figures.items()}
        pd.DataFrame(market).to_csv(folder / "reserve_market.csv", index=False)
    pd.DataFrame(profile).to_csv(folder / "profile.csv", index=False, float_format="%.2f")
    (folder / "study.toml").write_text(OPTIONS, encoding="utf-8")


def from_june(hours: pd.Series) -> np.ndarray:
    """By quarter-hour, in the same season and on the same weekday: 1 June 2025 is the workshop's day 151."""
    return np.roll(hours, -151 * 24).repeat(4)


def growth(case: Path, out: Path) -> None:
    """On one core, where one process holds all the memory."""
    months = [run_solve(case, out, 1, first_day=day, days=days) for day, days in MONTHS.items()]
    year = run_solve(case, out, 1)
    month_s = sum(month.seconds for month in months)
    report("a month on one core", month_s / len(months), "s")
    report("a month's memory", max(month.peak_mb for month in months), "MB")
    report("the year on one core", year.seconds, "s")
    report("the year's memory", year.peak_mb, "MB", at_most=1000)
    report("time per day, year against month", year.seconds / 365 / (month_s / sum(MONTHS.values())), at_most=1.25)


def two_cores(folder: Path) -> None:
    started = time.perf_counter()
    case = read_case(folder)
    advanced = {0.0: started}
    inputs = CONTROL.prepare(case.settings, case.tables)
    result = run_study(
        CONTROL, inputs, 2, lambda share: advanced.update({share: advanced.get(share, time.perf_counter())})
    )
    report("the year on two cores, reading included", time.perf_counter() - started, "s", at_most=200)
    report("longest time without progress", np.diff(list(advanced.values())).max(), "s", at_most=10)
    for name in ("calls", "calls_met", "days_called_more_than_once"):
        report(name.replace("_", " "), result.data[name])
    report("largest jump in stored energy at a join", result.tables["joins"]["jump_kwh"].abs().max(), "kWh")


def joins(folder: Path) -> None:
    """A month that starts from its run-in, against the same month within one unbroken rollout."""
    case = read_case(folder)
    for first_day in SPANS:
        settings = case.settings | {"first_day": first_day, "days": 47}
        runs = (
            run_study(CONTROL, CONTROL.prepare(settings | {"unbroken": flag}, case.tables), 2) for flag in (False, True)
        )
        parted, unbroken = (run.tables["months"].iloc[1] for run in runs)
        report(f"{unbroken['month']}, the battery's saving unbroken", unbroken["saving_eur"], "€")
        report(
            f"{unbroken['month']}, its bill as a part less its bill unbroken",
            parted["cost_eur"] - unbroken["cost_eur"],
            "€",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_case(Path(scratch) / "case")
        growth(Path(scratch) / "case", Path(scratch) / "out")
        two_cores(Path(scratch) / "case")
        joins(Path(scratch) / "case")
