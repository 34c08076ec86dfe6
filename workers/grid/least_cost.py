"""A snapshot dispatched anew: at least cost, and within its ratings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.grid.generators import SMALLEST_BID_MW
from workers.grid.network import Grid, has_base_flows
from workers.grid.optimum import Dispatch, NodalOptimum
from workers.grid.snapshot import Snapshot
from workers.tables.inputs import BIDS
from workers.tables.schema import Tables

LOADINGS = (0.9, 1.0)  # of the ratings, tried in turn: the first leaves room for balancing


def least_cost_dispatch(snapshot: Snapshot, imbalance_mw: np.ndarray | float = 0.0) -> tuple[Dispatch, float | None]:
    """The activations, and the share of the ratings that they keep within; None if they only make overloads least."""
    full = snapshot.limits
    by_node_mw = imbalance_mw + np.zeros(len(snapshot.grid.nodes))
    for loading in LOADINGS:
        limits = replace(full, lower_mw=loading * full.lower_mw, upper_mw=loading * full.upper_mw)
        if (best := NodalOptimum(snapshot, limits=limits).solve(by_node_mw)).feasible:
            return best, loading
    return best, None


def with_link_flows(branches: pd.DataFrame, grid: Grid, flow_mw: np.ndarray) -> pd.DataFrame:
    """The table, with its DC links held at these flows."""
    in_order_mw = flow_mw[grid.branch_names.get_indexer(branches["branch"])]
    return branches.assign(base_flow_mw=branches["base_flow_mw"].mask(branches["kind"] == "dc", in_order_mw))


def is_one_snapshot(tables: Tables) -> bool:
    """Whether the case has no periods, and flows that follow from its injections, as a grid file has."""
    timed = len(tables["schedules"]) or len(tables["outages"]) or (tables["bids"]["period"] != "").any()
    return not timed and not has_base_flows(tables["branches"])


def dispatched_anew(tables: Tables) -> Tables:
    """`nodes`, `branches` and `bids` once the bids have moved the schedule. What is used of a bid can be undone."""
    if not is_one_snapshot(tables):
        raise StudyError("Only a case with no periods, planned outages or given flows can be dispatched anew.")
    grid = Grid(tables)
    snapshot = Snapshot.of(grid)
    snapshot = replace(snapshot, bids=snapshot.bids.only(snapshot.bids.node >= 0))
    best = least_cost_dispatch(snapshot)[0]
    used_mw = pd.Series(best.accepted_mw, snapshot.bids.rows["bid"])
    bids = tables["bids"]
    taken_mw = bids["bid"].map(used_mw).fillna(0.0).astype(float)
    left_mw = (bids["quantity_mw"] - taken_mw).round(4).clip(lower=0)
    left = bids.assign(quantity_mw=left_mw, min_quantity_mw=bids["min_quantity_mw"].clip(upper=left_mw))
    undone = bids[["zone", "node", "price", "unit", "provider"]].assign(
        bid=bids["bid"] + " undone",
        direction=np.where(bids["direction"] == "up", "down", "up"),
        quantity_mw=taken_mw.round(4),
    )[taken_mw >= SMALLEST_BID_MW]
    injection_mw = snapshot.injection_mw + snapshot.bids.injection @ best.accepted_mw
    return {
        "nodes": grid.nodes.assign(injection_mw=injection_mw.round(8) + 0.0),
        "branches": with_link_flows(tables["branches"], grid, best.flow_mw),
        "bids": pd.concat([left, BIDS.frame(undone)], ignore_index=True),
    }
