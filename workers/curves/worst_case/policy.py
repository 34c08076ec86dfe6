"""Upper bounds. A rule that gives a feasible redispatch for all tie flows cannot be cheaper than the worst case.

Each bound is a straight line over a slab: all tie flows whose sum lies between two exports.
"""

import math
import time

import numpy as np
import pandas as pd

from workers.curves.curve import SAME_MW, Curve
from workers.curves.redispatch import Redispatch
from workers.curves.worst_case.envelope import runs
from workers.curves.worst_case.search import Search
from workers.solver.affine import affine_rule

SLABS = 128
SLAB_COLUMNS = ["from_mw", "to_mw", "from_cost", "to_cost"]
ADAPTING_BIDS = 40
MOST_DEFERRED_WEIGHTS = 20_000_000  # an affine rule is checked against a dense row for each deferred limit


def slab_ends(search: Search) -> np.ndarray:
    """Slabs that cover what may be manageable, cut at zero and wherever the lower bound bends."""
    slabs = []
    for low, high in search.stretches():
        cuts = np.unique(np.r_[0, search.cost.export_mw, np.linspace(*search.range_mw, SLABS + 1)])
        cuts = cuts[(cuts > low + SAME_MW) & (cuts < high - SAME_MW) & (np.diff(cuts, prepend=-np.inf) > SAME_MW)]
        slabs.append(np.column_stack([np.append(low, cuts), np.append(cuts, high)]))
    return np.vstack([np.empty((0, 2)), *slabs])


def fixed_rule_bounds(search: Search, ends_mw: np.ndarray, deadline: float) -> pd.DataFrame:
    """The simplest rule: a redispatch that follows the export alone, and leaves room for the worst tie flows.

    A slab's costs are NaN where there is no such rule.
    """
    costs = np.full(ends_mw.shape, math.nan)
    response = search.response
    box = search.box
    own = search.redispatch
    redispatch = Redispatch(own.compiled, own.zone, own.coordination, surplus_mw=own.surplus_mw)
    weights = np.vstack([-own.per_exchange, own.per_exchange])
    # Ties in several AC islands need the DC links to follow them, which this rule cannot do.
    one_island = len(set(response.exchange_island[box.width_mw > 0])) <= 1
    for slab in np.argsort(np.abs(ends_mw).min(axis=1), kind="stable") if one_island else ():
        if time.monotonic() > deadline:
            break
        tangent = _marginal_weights(weights, search, ends_mw[slab].mean())
        at_low_corner = np.maximum(weights - tangent[:, None], 0) @ box.width_mw
        for end, export_mw in enumerate(ends_mw[slab]):
            point = box.vertex(np.zeros(len(box.low_mw)), export_mw)
            room = at_low_corner + (tangent[:, None] - weights) @ (point - box.low_mw)
            redispatch.leave_room(*np.split(room, 2))
            if not (solution := redispatch.cost.optimum(point)):
                break
            costs[slab, end] = solution.objective
    return pd.DataFrame(np.hstack([ends_mw, costs]), columns=SLAB_COLUMNS)


def _marginal_weights(weights: np.ndarray, search: Search, export_mw: float) -> np.ndarray:
    """For each row, the weight of the tie that takes the next MW when they are filled heaviest first."""
    order = np.argsort(-weights, axis=1)
    filled = np.cumsum(search.box.width_mw[order], axis=1) < export_mw - search.box.low_mw.sum()
    rows = np.arange(len(weights))
    return weights[rows, order[rows, filled[:, :-1].sum(axis=1)]]


def affine_rule_bound(search: Search, low_mw: float, high_mw: float, deadline: float) -> pd.DataFrame:
    """A redispatch that is affine in the tie flows. Only the bids that the worst vertices move follow them."""
    compiled = search.redispatch.compiled
    book = compiled.book
    unproved = pd.DataFrame([[low_mw, high_mw, math.nan, math.nan]], columns=SLAB_COLUMNS)
    further = None
    if added := search.redispatch.added:
        columns = len(compiled.matrices.cost)
        if len(added.room_mw) * columns > MOST_DEFERRED_WEIGHTS:
            return unproved
        further = added.weights(np.arange(len(added.room_mw)), columns), added.room_mw
    accepted = []
    strained = np.zeros(len(compiled.limits), dtype=bool)
    for export_mw in (low_mw, high_mw):
        point = search.merged(search.cost.worst_flows(export_mw))
        solutions = [search.probe(point)]
        if solutions[0].optimal:
            solutions += [search.probe(threat) for threat in search.threats(solutions[0], point, export_mw)[:20]]
        if not all(solution.optimal for solution in solutions):
            return unproved
        dispatches = [search.redispatch.dispatch(solution) for solution in solutions]
        accepted.append(np.std([dispatch.accepted_mw for dispatch in dispatches], axis=0))
        strained |= np.any([dispatch.shadow_price[: len(strained)] > 0 for dispatch in dispatches], axis=0)

    usable = book.usable_mw(search.redispatch.zone, search.redispatch.coordination) > 0
    movement = np.where(usable, sum(accepted), -1)
    moved = usable.sum() if usable.sum() <= ADAPTING_BIDS else min(ADAPTING_BIDS, (movement > SAME_MW).sum())
    bids = np.argsort(-movement, kind="stable")[:moved]
    links = np.concatenate([book.grid.from_node[book.area.links], book.grid.to_node[book.area.links]])
    nodes = np.isin(search.response.nodes, np.append(book.nodal_bids.node[bids], links))
    adapting = np.concatenate([compiled.accepted[bids], compiled.injection[nodes], compiled.transfer])
    cost = search.redispatch.cost
    lazy_rows = np.append(compiled.limits[~strained], np.arange(len(compiled.matrices.row_lower), len(cost.matrix)))
    costs = affine_rule(cost, search.box, (low_mw, high_mw), adapting, lazy_rows, deadline, further)
    return pd.DataFrame([[low_mw, high_mw, *costs]], columns=SLAB_COLUMNS)


def best_bounds(ends_mw: np.ndarray, bounds: pd.DataFrame) -> np.ndarray:
    """The costs at both ends of each slab, by the cheapest of the bounds that cover it; NaN if none does."""
    best = np.full(ends_mw.shape, math.inf)
    for low, high, low_cost, high_cost in bounds.dropna().to_numpy():
        costs = np.interp(ends_mw, [low, high], [low_cost, high_cost])
        better = (ends_mw[:, 0] >= low - 1e-9) & (ends_mw[:, 1] <= high + 1e-9) & (costs.sum(1) < best.sum(1))
        best[better] = costs[better]
    return np.where(np.isinf(best), math.nan, best)


def upper_curve(ends_mw: np.ndarray, costs: np.ndarray) -> Curve:
    """The bounds joined up. Where two meet at different costs the higher counts, which keeps the curve safe."""
    proved = ~np.isnan(costs).any(axis=1)
    ends_mw = ends_mw[proved]
    costs = costs[proved]
    pieces = []
    for slabs in np.split(np.arange(len(costs)), np.flatnonzero(ends_mw[1:, 0] > ends_mw[:-1, 1]) + 1):
        if len(slabs):
            joints = np.maximum(np.append(costs[slabs, 0], -np.inf), np.append(-np.inf, costs[slabs, 1]))
            pieces.append((np.append(ends_mw[slabs, 0], ends_mw[slabs[-1], 1]), joints))
    return Curve.through(pieces)


def gaps(search: Search, ends_mw: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """How far each slab's bound lies above the lower bound; infinite where it has none."""
    middle = (ends_mw.mean(axis=1), costs.mean(axis=1))
    gap = np.maximum((costs - search.cost.at(ends_mw)).max(axis=1), middle[1] - search.cost.at(middle[0]))
    return np.where(np.isnan(gap), np.inf, gap)


def joined(ends_mw: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The ranges that runs of chosen slabs span."""
    first, last = runs(chosen).T
    return np.column_stack([ends_mw[first, 0], ends_mw[last, 1]])
