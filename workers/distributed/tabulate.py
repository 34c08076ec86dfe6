"""One sample's outcome as rows of the result tables."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from workers.distributed.procedure import BendersResult, Iteration
from workers.distributed.results import CUTS, RESULTS, SLOPE
from workers.distributed.system import System
from workers.tables.schema import Tables

NOISE_MW = 1e-4  # of overload
Rows = dict[str, list[dict[str, Any]]]


def rows_of(system: System, sample: int, outcome: BendersResult) -> Rows:
    """One sample's rows, beside its nodal optimum."""
    nodal = system.nodal_optimum.solve(system.imbalance_mw[sample])
    nodal_cost = nodal.cost_eur_per_h if nodal.feasible else math.nan
    overloads = system.snapshot.limits.overload_mw(outcome.flow_mw) if outcome.best else np.array([math.nan])
    summary = {
        "cost_eur_per_h": outcome.cost_eur_per_h,
        "lower_bound_eur_per_h": outcome.lower_bound_eur_per_h,
        "upper_bound_eur_per_h": outcome.upper_bound_eur_per_h,
        "iterations": len(outcome.iterations),
        "status": outcome.status,
        "nodal_cost_eur_per_h": nodal_cost,
        "nodal_gap_eur_per_h": outcome.cost_eur_per_h - nodal_cost,
        "overload_mw": _denoised(overloads).sum(),
        "note": outcome.note,
    }
    rows: Rows = {
        "samples": [summary],
        "iterations": list(_iterations(outcome)),
        "proposals": [
            {"iteration": number, **row}
            for number, iteration in enumerate(outcome.iterations, 1)
            for row in _rows(border=system.borders.names, flow_mw=iteration.flow_mw + 0.0)
        ],
        "cuts": list(_cuts(system, outcome)),
    }
    if outcome.best:
        rows |= _dispatch(system, outcome) | _zones(system, sample, outcome.best)
    return {name: [{"sample": system.samples[sample], **row} for row in found] for name, found in rows.items()}


def tables_of(system: System, samples: list[Rows]) -> Tables:
    """Several samples' rows as typed tables."""
    rows = {table.name: [row for sample in samples for row in sample.get(table.name, ())] for table in RESULTS}
    neighbours = sorted({other for zone in system.zones for other in zone.neighbours})
    slopes = [SLOPE + other for other in neighbours]
    cuts = pd.DataFrame(rows.pop(CUTS.name), columns=[*CUTS.names, *slopes])
    tables = {table.name: table.frame(rows[table.name]) for table in RESULTS if table is not CUTS}
    return tables | {CUTS.name: CUTS.frame(cuts[CUTS.names]).join(cuts[slopes].astype(float))}


def _iterations(outcome: BendersResult) -> Iterator[dict[str, Any]]:
    costs = [iteration.cost_eur_per_h for iteration in outcome.iterations]
    upper = np.fmin.accumulate(costs)
    if outcome.best:
        upper[-1] = outcome.upper_bound_eur_per_h
    return _rows(
        iteration=range(1, len(costs) + 1),
        lower_bound_eur_per_h=[iteration.lower_bound_eur_per_h for iteration in outcome.iterations],
        upper_bound_eur_per_h=upper,
        cost_eur_per_h=costs,
    )


def _cuts(system: System, outcome: BendersResult) -> Iterator[dict[str, Any]]:
    for iteration, position, cut in outcome.cuts:
        zone = system.zones[position]
        slopes = {SLOPE + other: slope for other, slope in zip(zone.neighbours, cut.slopes.tolist(), strict=True)}
        yield {"iteration": iteration, "zone": zone.name, "kind": cut.kind, "constant": cut.constant, **slopes}


def _dispatch(system: System, outcome: BendersResult) -> Rows:
    grid = system.grid
    limits = system.snapshot.limits
    taken = outcome.accepted_mw > 1e-9
    overload_mw = _denoised(limits.branch_overload_mw(outcome.flow_mw))
    return {
        "exchanges": list(_rows(border=system.borders.names, flow_mw=outcome.border_flow_mw + 0.0)),
        "dispatch": list(_rows(bid=system.bids["bid"][taken].tolist(), accepted_mw=outcome.accepted_mw[taken])),
        "branch_flows": list(
            _rows(branch=grid.branch_names.tolist(), flow_mw=outcome.flow_mw, overload_mw=overload_mw)
        ),
    }


def _zones(system: System, sample: int, best: Iteration) -> Rows:
    rows: Rows = {"zone_costs": [], "dc_plans": []}
    for zone, answer in zip(system.zones, best.answers, strict=True):
        rows["zone_costs"].append(
            {
                "zone": zone.name,
                "imbalance_mw": system.imbalance_mw[sample, zone.nodes].sum(),
                "activation_mw": zone.snapshot.bids.sign @ answer.accepted_mw,
                "export_mw": answer.export_mw.sum(),
                "cost_eur_per_h": answer.cost_eur_per_h,
            }
        )
        flow_mw = zone.snapshot.base_flow_mw + answer.flow_change_mw
        rows["dc_plans"] += [
            {"zone": zone.name, "branch": zone.grid.branch_names[link], "flow_mw": flow_mw[link]}
            for link in np.flatnonzero(~zone.grid.is_ac)
        ]
    return rows


def _rows(**columns: Any) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True))


def _denoised(overload_mw: np.ndarray) -> np.ndarray:
    return np.where(overload_mw < NOISE_MW, 0.0, overload_mw)
