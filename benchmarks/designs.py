"""The design comparison of the German grid's secure day against its curves, and every design on fresh samples."""

import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SHARED, report, report_median, run_solve
from benchmarks.secure_day import CASE, CORES, ROUNDS, solved_with_memory
from workers.hierarchical import ALL_DESIGNS

DAY = {"kind": "hierarchical", "designs": "merit_order,tight,hybrid", "samples": 10}
GRIDS = ("rts-73", "nordic-44", "sdet-588")
SAMPLES = 1000
RISK = 0.05


def against_curves(out: Path) -> None:
    """Whole `solve` commands, in turn."""
    curves, designs, memory = [], [], []
    for _ in range(ROUNDS):
        curves.append(solved_with_memory(SHARED / "cases" / CASE, out / "curves")[0].seconds)
        usage, held_mb = solved_with_memory(SHARED / "cases" / CASE, out / "designs", **DAY)
        designs.append(usage.seconds)
        memory.append(held_mb)
    report(f"{CASE}, curves", statistics.median(curves), "s")
    report(f"{CASE}, three designs on 10 samples a period", statistics.median(designs), "s")
    report_median("The designs against the curves", np.divide(designs, curves).tolist(), "times", at_most=5)
    report("The designs, memory of all processes", max(memory), "MB", at_most=2000)


def on_fresh_samples(out: Path) -> None:
    """The limited design is fitted to 400 other samples, so both counts add to its sampling error."""
    error = 2 * (RISK * (1 - RISK) * (1 / SAMPLES + 1 / 400)) ** 0.5
    for grid in GRIDS:
        options = {"kind": "hierarchical", "designs": ",".join(ALL_DESIGNS), "samples": SAMPLES, "risk": RISK}
        run_solve(SHARED / "cases" / grid, out / grid, CORES, **options)
        means = pd.read_csv(out / grid / "designs.csv", index_col="design")
        print(means[["rank", "area_overloaded_pct", "unsafe_pct", "extra_cost_eur_per_h"]].round(1).to_string())
        report(f"{grid}, share of the borders that is open", 100 * means["border_factor"]["limited"], "%")
        report(f"{grid}, risk of limited", means["risk_pct"]["limited"], "%", at_most=round(100 * (RISK + error), 1))
        tried = pd.read_csv(out / grid / "tie_coverage.csv", index_col="design")
        report(f"{grid}, held by the suggested tie bounds once applied", tried["applied_pct"]["worst_case"], "%")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        against_curves(Path(folder))
        on_fresh_samples(Path(folder))
