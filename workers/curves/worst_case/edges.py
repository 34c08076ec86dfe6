"""Exact enumeration. Over all exports, the vertices of the tie flows trace the edges of the box of bounds.

Along an edge the least cost is convex, so tangents find it. An edge is settled once the envelope of the cuts is known
to be as high as the edge everywhere.
"""

import time

import numpy as np

from workers.curves.worst_case.search import Search
from workers.solver import checkpoint
from workers.solver.parametric import Region

SETTLED_EUR_PER_H = 1e-5
FEASIBLE_MW = 1e-7
EDGES_PER_BATCH = 8192


class _Unmanageable(Exception):
    """A point has no redispatch, so the manageable exports have shrunk."""


class _OutOfTime(Exception):
    pass


def moving_ties(search: Search) -> np.ndarray:
    """The exchanges that can change, the widest first. If none can, one stands for the single point."""
    widths = search.box.width_mw
    return np.argsort(-widths, kind="stable")[: max(1, (widths > 0).sum())]


def block_count(ties: int) -> int:
    """Into how many parts the edges are split."""
    return 2 ** max(0, ties - min(max(ties - 2, 10), 15))


def settle_block(search: Search, block: int, wanted_mw: np.ndarray, deadline: float) -> bool:
    """Settle one block's edges within these ranges of export. False if time ran out."""
    ties = moving_ties(search)
    # A block fixes the narrowest ties, so each sees all of the curve and all take about as long.
    size = 2 ** len(ties) // block_count(len(ties))
    raised = (np.arange(block * size, (block + 1) * size)[:, None] >> np.arange(len(ties))) & 1
    raised = raised[raised.sum(axis=1) % 2 == 0]  # each edge has exactly one even corner
    bases, step = Bases(search, deadline), max(1, EDGES_PER_BATCH // len(ties))
    try:
        for start in range(0, len(raised), step):
            checkpoint(start / len(raised))
            corners = np.tile(search.box.low_mw, (len(raised[start : start + step]), 1))
            corners[:, ties] += raised[start : start + step] * search.box.width_mw[ties]
            while not _settle(bases, np.repeat(corners, len(ties), axis=0), np.tile(ties, len(corners)), wanted_mw):
                pass
    except _OutOfTime:
        return False
    return True


def _settle(bases: "Bases", corners: np.ndarray, tie: np.ndarray, wanted_mw: np.ndarray) -> bool:
    """Settle the edge from each corner along its tie. False if the manageable exports shrank on the way."""
    search = bases.search
    others_mw = corners.sum(axis=1) - corners[np.arange(len(tie)), tie]
    spans = others_mw[:, None] + np.column_stack(search.box)[tie]
    edge, ends = overlaps(spans, overlaps(wanted_mw, search.stretches())[1])

    def evaluate(edge: np.ndarray, export_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = corners[edge]
        points[np.arange(len(edge)), tie[edge]] = export_mw - others_mw[edge]
        cost, basis = bases.evaluate(points)
        return cost, bases.slopes[basis, tie[edge]]

    try:
        costs, slopes = (values.reshape(-1, 2) for values in evaluate(np.repeat(edge, 2), ends.ravel()))
        while len(edge):
            bend, length = slopes[:, 1] - slopes[:, 0], ends[:, 1] - ends[:, 0]
            doubtful = np.flatnonzero((bend * length > SETTLED_EUR_PER_H) & (length > 1e-8))
            doubtful = doubtful[search.cost.exceeded(ends[doubtful], costs[doubtful], SETTLED_EUR_PER_H)]
            edge, ends, costs, slopes, bend, length = (x[doubtful] for x in (edge, ends, costs, slopes, bend, length))

            along = (costs[:, 0] - costs[:, 1] + slopes[:, 1] * length) / bend  # where the two tangents meet
            inner = (along > 1e-9) & (along < length - 1e-9)
            edge, ends, costs, slopes, along = (x[inner] for x in (edge, ends, costs, slopes, along))
            middle = ends[:, 0] + along
            cost, slope = evaluate(edge, middle)
            bent = cost > costs[:, 0] + slopes[:, 0] * along + SETTLED_EUR_PER_H
            edge = np.tile(edge[bent], 2)
            ends, costs, slopes = (
                _halves(a[bent], b[bent]) for a, b in ((ends, middle), (costs, cost), (slopes, slope))
            )
    except _Unmanageable:
        return False
    return True


def _halves(pairs: np.ndarray, middle: np.ndarray) -> np.ndarray:
    return np.vstack([np.column_stack([pairs[:, 0], middle]), np.column_stack([middle, pairs[:, 1]])])


def overlaps(spans: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part that a span shares with one of the ranges, and the span it is from."""
    low = np.maximum(spans[:, :1], ranges[:, 0])
    high = np.minimum(spans[:, 1:], ranges[:, 1])
    span, other = np.nonzero(low <= high + 1e-10)
    return span, np.column_stack([low[span, other], np.maximum(low, high)[span, other]])


class Bases:
    """The optimal bases met so far. Each gives the cost of every point in its region with no LP."""

    def __init__(self, search: Search, deadline: float) -> None:
        self.search, self.deadline = search, deadline
        self.levels = np.empty(0)
        self.slopes = np.empty((0, len(search.box.low_mw)))
        self.regions: list[Region] = []
        self.twins: set[int] = set()

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's least cost, and the basis that proves it."""
        self._watch_clock()
        basis = self._known(points)
        pending = np.flatnonzero(basis < 0)
        while len(pending):
            self._watch_clock()
            covered = _within(self._discover(points[pending[0]]), points[pending])
            covered[0] = True
            basis[pending[covered]] = len(self.regions) - 1
            pending = pending[~covered]
        return self.levels[basis] + np.einsum("ij,ij->i", self.slopes[basis], points), basis

    def _known(self, points: np.ndarray) -> np.ndarray:
        """Only the basis with the highest cut at a point can be optimal there. −1 where even that one is not."""
        if not self.regions or not len(points):
            return np.full(len(points), -1)
        cuts = np.column_stack([self.slopes, self.levels]).T
        chunks = np.array_split(np.column_stack([points, np.ones(len(points))]), 1 + len(points) * len(cuts.T) // 2**16)
        basis = np.concatenate([(chunk @ cuts).argmax(axis=1) for chunk in chunks])
        order = np.argsort(basis, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(basis[order])) + 1):
            basis[members[~_within(self.regions[basis[members[0]]], points[members])]] = -1
        # Bids at one price make bases with one cut, so the highest need not be the one that holds.
        pending = np.flatnonzero(basis < 0)
        for twin in sorted(self.twins):
            if not len(pending):
                break
            covered = _within(self.regions[twin], points[pending])
            basis[pending[covered]] = twin
            pending = pending[~covered]
        return basis

    def _discover(self, point: np.ndarray) -> Region:
        search = self.search
        solution = search.probe(point)
        if not solution.optimal:
            raise _Unmanageable
        region = search.redispatch.cost.region(solution)
        can_fail = np.maximum(region.rates * search.box.low_mw, region.rates * search.box.high_mw).sum(axis=1)
        needed = can_fail > region.room + FEASIBLE_MW
        slopes = search.slopes(solution)
        if len(same := np.flatnonzero(self.levels + self.slopes @ point > solution.objective - 1e-7)):
            self.twins |= {len(self.regions), *same.tolist()}
        self.regions.append(Region(region.rates[needed], region.room[needed]))
        self.levels = np.append(self.levels, solution.objective - slopes @ point)
        self.slopes = np.vstack([self.slopes, slopes])
        return self.regions[-1]

    def _watch_clock(self) -> None:
        if time.monotonic() > self.deadline:
            raise _OutOfTime


def _within(region: Region, points: np.ndarray) -> np.ndarray:
    return (region.rates @ points.T <= region.room[:, None] + FEASIBLE_MW).all(axis=0)
