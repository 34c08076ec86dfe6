"""The method as published: at each MW of export, one LP for every vertex of the tie flows."""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from workers.curves.worst_case.search import Search
from workers.curves.worst_case.ties import Box

CORNERS_AT_ONCE = 2**14
SAMPLED_EDGES = 4096


def export_levels(low_mw: float, high_mw: float) -> np.ndarray:
    """Each whole MW of the range, and its two ends."""
    return np.unique([low_mw, *np.arange(math.ceil(low_mw), math.floor(high_mw) + 1), high_mw])


def vertices(box: Box, export_mw: float) -> Iterator[np.ndarray]:
    """The tie flows that add up to the export with all but at most one of them at a bound."""
    moving = np.flatnonzero(box.width_mw > 0)
    widths = box.width_mw[moving]
    for start in range(0, 2 ** len(moving), CORNERS_AT_ONCE):
        numbers = np.arange(start, min(start + CORNERS_AT_ONCE, 2 ** len(moving)))
        raised = ((numbers ^ numbers >> 1)[:, None] >> np.arange(len(moving))) & 1  # in Gray order, for warm starts
        corners = np.tile(box.low_mw, (len(numbers), 1))
        corners[:, moving] += raised * widths
        missing = export_mw - corners.sum(axis=1, keepdims=True)
        yield from corners[np.abs(missing[:, 0]) <= 1e-8]
        corner, tie = np.nonzero((raised == 0) & (missing > 1e-8) & (missing < widths - 1e-8))
        points = corners[corner]
        points[np.arange(len(points)), moving[tie]] += missing[corner, 0]
        yield from points


def worst_cost(search: Search, export_mw: float, deadline: float = math.inf) -> float | None:
    """The highest cost over the vertices; NaN if one is unmanageable, None if time ran out."""
    worst, highest = None, -math.inf
    for point in vertices(search.box, export_mw):
        cost = search.redispatch.least_cost(point).objective
        if not cost <= highest:
            worst, highest = point, cost
        if math.isnan(cost):
            break
        if time.monotonic() > deadline:
            return None
    if worst is not None:
        search.probe(worst)
    return highest


def lp_count(box: Box, low_mw: float, high_mw: float) -> float:
    """About how many vertices all levels have together: an edge holds one per MW of its length within the range."""
    moving = np.flatnonzero(box.width_mw > 0)
    if not len(moving):
        return 1.0
    random = np.random.default_rng(0)
    raised = random.integers(0, 2, (SAMPLED_EDGES, len(moving)))
    tie = np.arange(SAMPLED_EDGES) % len(moving)
    raised[np.arange(SAMPLED_EDGES), tie] = 0
    starts = box.low_mw.sum() + raised @ box.width_mw[moving]
    lengths = np.minimum(starts + box.width_mw[moving][tie], high_mw + 0.5) - np.maximum(starts, low_mw - 0.5)
    per_edge = max(float(np.maximum(lengths, 0).mean()), 1 / SAMPLED_EDGES)
    return per_edge * len(moving) * 2.0 ** min(len(moving) - 1, 900)


def seconds_per_lp(search: Search) -> float:
    """Timed on the first vertices of the middle export. Too many ties to list any are timed on one."""
    middle = sum(search.range_mw) / 2
    points = [search.merged(search.cost.worst_flows(middle))]
    search.redispatch.least_cost(points[0])
    if len(points[0]) <= 20:
        points += islice(vertices(search.box, middle), 100)
    started = time.monotonic()
    for point in points:
        search.redispatch.cost.optimum(point)
    return (time.monotonic() - started) / len(points)
