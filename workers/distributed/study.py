"""Distributed balancing as a study: batches of samples."""

import math

import numpy as np

from workers.distributed.audit import audit
from workers.distributed.caveats import caveats, sample_notes
from workers.distributed.memory import uses
from workers.distributed.options import OPTIONS, check
from workers.distributed.results import RESULTS
from workers.distributed.system import System
from workers.distributed.tabulate import rows_of, tables_of
from workers.distributed.zone_cost import cost_mesh
from workers.errors import StudyError
from workers.grid.bids import period_warnings
from workers.grid.day import unapplied_warnings
from workers.solver import checkpoint
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import (
    BIDS,
    BORDERS,
    BRANCHES,
    IMBALANCES,
    LINE_GROUPS,
    NODES,
    OUTAGES,
    RESOURCES,
    SCHEDULES,
    ZONES,
)

NODES_PER_PART = 3_000  # summed over its samples: about a second of iterating


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    """One stage of batches, each worth about a second."""
    if stages:
        return []
    system = System.of(inputs)
    slow = system.settings.pre_generates or system.settings.algorithm == "literal"
    size = max(1, NODES_PER_PART // (max(len(system.grid.nodes), 30) * (20 if slow else 1)))
    samples = np.arange(len(system.samples))
    return [Bundle({"samples": batch.tolist()}) for batch in np.array_split(samples, math.ceil(len(samples) / size))]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    """A batch of samples, as rows of the result tables."""
    system = System.of(inputs)
    samples = part.data["samples"]
    system.coordinator.restart()
    system.nodal_optimum.restart()
    rows = []
    for sample in samples:
        outcome = system.coordinator.solve(system.imbalance_mw[sample], threads=inputs.cores)
        rows.append(rows_of(system, sample, outcome))
        checkpoint(len(rows) / len(samples))
    return Bundle(tables=tables_of(system, rows))


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    """The batches' rows with the summary, unless no sample could be balanced."""
    system = System.of(inputs)
    tables = {table.name: joined(table, stages[0]) for table in RESULTS}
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
        "warnings": caveats(system, tables)
        + period_warnings(inputs.tables, inputs.options)
        + unapplied_warnings(inputs.tables),
    }
    return Bundle(summary, tables)


STUDY = Study(
    kind="distributed",
    title="Distributed balancing",
    question="Which exchanges balance the system at least cost if each zone keeps its bids and its grid to itself?",
    options=OPTIONS,
    required=(ZONES, NODES, BRANCHES, BIDS, IMBALANCES),
    optional=(BORDERS, LINE_GROUPS, RESOURCES, SCHEDULES, OUTAGES),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    details={"cost_mesh": cost_mesh},
    memory=uses,
)
