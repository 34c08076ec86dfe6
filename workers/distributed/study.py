"""The distributed study: its options, and how its samples are split, solved and combined."""

import math

import numpy as np
import pandas as pd

from workers.distributed.audit import audit
from workers.distributed.caveats import caveats, free_neighbours, sample_notes
from workers.distributed.procedure import Settings
from workers.distributed.results import RESULTS
from workers.distributed.system import System
from workers.distributed.tabulate import rows_of, tables_of
from workers.distributed.two_step import LARGEST_GRID, USUAL_GRID, USUAL_POINTS, points_within
from workers.errors import StudyError
from workers.grid.bids import BID_PERIOD, period_problems, period_warnings
from workers.solver import checkpoint
from workers.study import ALGORITHM, Bundle, Inputs, Stages, Study
from workers.tables.inputs import BIDS, BORDERS, BRANCHES, IMBALANCES, LINE_GROUPS, NODES, ZONES
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem, row_problems
from workers.tables.schema import Field

OPTIONS = (
    Field(
        "procedure",
        "choice",
        "Iterative adds cuts until the bounds meet. Two-step makes all cuts in advance and proposes once.",
        default=Settings.procedure,
        choices=("iterative", "two_step"),
    ),
    Field(
        "gap_eur_per_h",
        "number",
        "Stop once the bounds are this close.",
        default=Settings.gap_eur_per_h,
        minimum=0,
    ),
    Field(
        "max_iterations",
        "integer",
        "Stop after this many proposals, with the best so far and the remaining gap.",
        default=Settings.max_iterations,
        label="Most iterations",
        minimum=1,
        maximum=100_000,
    ),
    Field(
        "grid_points",
        "integer",
        "Exchanges per border at which cuts are made in advance. "
        f"Blank: {USUAL_POINTS}, or fewer for a zone that would need more than {USUAL_GRID} combinations.",
        minimum=2,
        maximum=LARGEST_GRID,
    ),
    Field("warm_start", "flag", "Make cuts in advance, then iterate.", default=Settings.warm_start),
    BID_PERIOD,
    ALGORITHM,
)
NODES_PER_PART = 3_000  # summed over its samples: about a second of iterating


def check(inputs: Inputs) -> list[Problem]:
    if problems := period_problems(inputs.tables, inputs.options):
        return problems
    system = System(inputs)
    bids = system.bids.sort_index()
    unplaced = row_problems("bids", bids, bids["node"] == "", "node", "Distributed balancing needs each bid's node.")
    return unplaced or _grid_problems(system)


def _grid_problems(system: System) -> list[Problem]:
    points = system.settings.grid_points
    if not (points and system.settings.pre_generates):
        return []
    zone, neighbours = max(free_neighbours(system).items(), key=lambda item: item[1])
    if points <= (most := points_within(LARGEST_GRID, neighbours)):
        return []
    advice = f"Use at most {most:,}, or leave" if most > 1 else "Leave"
    message = (
        f"Zone {zone} has {neighbours} neighbours, so {points:,} points on each border make more than "
        f"{LARGEST_GRID:,} combinations, which is the limit. {advice} this blank to fit each zone's grid to it."
    )
    return [Problem(message, OPTIONS_FILE, column="grid_points")]


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    if stages:
        return []
    system = System.of(inputs)
    slow = system.settings.pre_generates or system.settings.algorithm == "literal"
    size = max(1, NODES_PER_PART // (max(len(system.grid.nodes), 30) * (20 if slow else 1)))
    samples = np.arange(len(system.samples))
    return [Bundle({"samples": batch.tolist()}) for batch in np.array_split(samples, math.ceil(len(samples) / size))]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    system, samples = System.of(inputs), part.data["samples"]
    system.coordinator.restart()
    system.nodal_optimum.restart()
    rows = []
    for sample in samples:
        outcome = system.coordinator.solve(system.imbalance_mw[sample], threads=inputs.cores)
        rows.append(rows_of(system, sample, outcome))
        checkpoint(len(rows) / len(samples))
    return Bundle(tables=tables_of(system, rows))


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    system = System.of(inputs)
    tables = {
        table.name: pd.concat([output.tables[table.name] for output in stages[0]], ignore_index=True)
        for table in RESULTS
    }
    samples = tables["samples"]
    balanced = samples.dropna(subset="cost_eur_per_h")
    if balanced.empty:
        raise StudyError(" ".join(sample_notes(samples)))
    nodal_gap = balanced["nodal_gap_eur_per_h"].dropna()
    summary = {
        "procedure": system.settings.procedure,
        "period": system.period,
        "samples": len(samples),
        "balanced_samples": len(balanced),
        "optimal_samples": int((samples["status"] == "optimal").sum()),
        "overloaded_samples": int((balanced["overload_mw"] > 0).sum()),
        "mean_cost_eur_per_h": float(balanced["cost_eur_per_h"].mean()),
        "mean_iterations": float(balanced["iterations"].mean()),
        "largest_gap_eur_per_h": max(float((balanced["cost_eur_per_h"] - balanced["lower_bound_eur_per_h"]).max()), 0),
        "mean_nodal_gap_eur_per_h": float(nodal_gap.mean()) if len(nodal_gap) else None,
        "warnings": caveats(system, tables) + period_warnings(inputs.tables, inputs.options),
    }
    return Bundle(summary, tables)


STUDY = Study(
    kind="distributed",
    title="Distributed balancing",
    question="Which exchanges balance the system at least cost if each zone keeps its bids and its grid to itself?",
    options=OPTIONS,
    required=(ZONES, NODES, BRANCHES, BIDS, IMBALANCES),
    optional=(BORDERS, LINE_GROUPS),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
)
