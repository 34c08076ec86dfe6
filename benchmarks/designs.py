"""The design comparison of the German grid's secure day against its curves, and every design on fresh samples."""

import statistics
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import Source, reference_cases
from benchmarks.measure import report, report_median, run_solve
from benchmarks.secure_day import CORES, ROUNDS, grid_day, solved_with_memory
from workers.hierarchical import ALL_DESIGNS

DAY = {"kind": "hierarchical", "designs": "merit_order,tight,hybrid", "samples": 10}
SAMPLES = 1000
RISK = 0.05
# By default no grid needs its borders narrowed, which leaves the limited design nothing to prove.
CONDITIONS = {"default": {}, "stressed": {"security": "n-1", "min_room": 0.1, "spread": 0.1}}
SHOWN = ["rank", "area_overloaded_pct", "unsafe_pct", "system_overloaded_pct", "extra_cost_eur_per_h", "offered"]


def against_curves(source: Source, out: Path) -> None:
    """Whole `solve` commands, in turn."""
    curves, designs, memory = [], [], []
    for _ in range(ROUNDS):
        curves.append(solved_with_memory(source.case, out / "curves")[0].seconds)
        usage, held_mb = solved_with_memory(source.case, out / "designs", **DAY)
        designs.append(usage.seconds)
        memory.append(held_mb)
    report(f"{source.name}, curves", statistics.median(curves), "s")
    report(f"{source.name}, three designs on 10 samples a period", statistics.median(designs), "s")
    report_median("The designs against the curves", np.divide(designs, curves).tolist(), "times", at_most=5)
    report("The designs, memory of all processes", max(memory), "MB", at_most=2000)


def on_fresh_samples(out: Path) -> None:
    """The limited design is fitted to 400 other samples, so both counts add to its sampling error."""
    error = 2 * (RISK * (1 - RISK) * (1 / SAMPLES + 1 / 400)) ** 0.5
    options = {"kind": "hierarchical", "designs": ",".join(ALL_DESIGNS), "samples": SAMPLES, "risk": RISK}
    grids = [Source("rts-73", "rts-73-designs"), *reference_cases("nordic-44", "sdet-588")]
    for condition, grid in product(CONDITIONS, grids):
        name = f"{grid.name}, {condition}"
        run_solve(grid.case, out / name, CORES, **options, **CONDITIONS[condition])
        means = pd.read_csv(out / name / "designs.csv", index_col="design")
        print(name, means[SHOWN].round(1).to_string(), sep="\n")
        report(f"{name}, share of the borders that is open", 100 * means["border_factor"]["limited"], "%")
        report(f"{name}, risk of limited", means["risk_pct"]["limited"], "%", at_most=round(100 * (RISK + error), 1))
        tried = pd.read_csv(out / name / "tie_coverage.csv", index_col="design").loc["worst_case"]
        report(f"{name}, held by the suggested tie bounds once applied", tried["applied_pct"], "%")
        if pd.notna(tried["note"]):
            print(tried["note"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        against_curves(grid_day(), Path(folder))
        on_fresh_samples(Path(folder))
