"""The residual supply function: the least cost of an export that the whole grid carries to one hub."""

import numpy as np

from workers.curves.book import Book
from workers.curves.curve import SAME_MW, Curve, Piece
from workers.curves.redispatch import Compiled, Redispatch
from workers.curves.response import through_hub
from workers.errors import StudyError
from workers.solver import Solution

PUBLISHED_BREAKPOINTS = 1001
# On a large grid the last few kW before an end can cost billions per MWh, which no solver can confirm.
CLIFF_PRICE = 1e6
CLIFF_MW = 0.01


class ResidualSupply:
    """The RSFs of an area's zones. The model is compiled once, for every zone, coordination and sample."""

    def __init__(self, book: Book, hub: str | None = None, algorithm: str = "fast") -> None:
        self.book = book
        self.hub = book.hub(hub)
        self.literal = algorithm == "literal"
        self.response = through_hub(book, self.hub, defer=not self.literal)
        reach = np.array([book.reach_mw(zone) for zone in book.area.zones])
        scope = book, book.nodal_bids.quantity_mw, reach.min(axis=0)[:1], reach.max(axis=0)[1:]
        self._swing_mw = self.response.swing_mw(*scope)
        if self.response.deferred:
            self._branch_swing_mw = self.response.branch_swing_mw(self.response.deferred, *scope)
        self._watched = np.full(len(self.response.base_mw), self.literal)
        self._joined = book.islands_joined_to(self.hub)
        self._compiled: Compiled | None = None

    def curve(
        self,
        zone: str,
        coordination: str = "tight",
        imbalance_mw: np.ndarray | None = None,
        breakpoints: int | None = None,
    ) -> Curve:
        """Exact, or sampled at `breakpoints`. `imbalance_mw` is per node of the grid; those inside the area count."""
        redispatch = self.redispatch(zone, coordination, imbalance_mw)
        if self.literal:
            return _sampled_by_solver(redispatch, breakpoints or PUBLISHED_BREAKPOINTS)
        if not (exact := _traced(redispatch)):
            return Curve()
        if not breakpoints:
            return Curve((exact,))
        exports = even_exports(exact.export_mw[0], exact.export_mw[-1], breakpoints)
        return Curve((Piece(exports, np.interp(exports, *exact)),))

    def redispatch(self, zone: str, coordination: str, imbalance_mw: np.ndarray | None = None) -> Redispatch:
        """The zone's LPs. The fast algorithm leaves out the limits that no activation can reach."""
        response = self.response
        change_mw = np.zeros(len(self.book.grid.branches)) if imbalance_mw is None else self._flows_mw(imbalance_mw)
        loading = response.limits.loading_mw(change_mw)
        needed = response.reachable(self._swing_mw[0] + loading, self._swing_mw[1] + loading)
        if self._compiled is None or (needed & ~self._watched).any():
            self._watched = self._watched | needed
            self._compiled = Compiled(self.book, response.only(self._watched))
        surplus_mw = None if imbalance_mw is None else self._surplus_mw(imbalance_mw)
        deferred = response.deferred and response.deferred.loaded(change_mw).within(*self._branch_swing_mw)
        base_mw = (response.base_mw + loading)[self._watched]
        return Redispatch(self._compiled, zone, coordination, base_mw, surplus_mw, deferred)

    def why_cut_off(self, zone: str) -> str:
        """Why none of the zone's bids has a path to the hub, or "" if it has no bids or some have one."""
        book = self.book
        reaches = self._joined[book.grid.island[book.nodal_bids.node[book.nodal_bids.zone == zone]]]
        if reaches.any() or not len(reaches):
            return ""
        return (
            f"Zone {zone} offers nothing: no AC line, nor any DC link inside the area, leads from its bids to the hub, "
            f"node {book.grid.node_names[self.hub]}. DC ties hold their flow here; in the worst case they may change."
        )

    def _surplus_mw(self, imbalance_mw: np.ndarray) -> np.ndarray:
        """By AC island, the imbalance that the area's DC links must carry away. It all arrives in the hub's."""
        island = self.book.grid.island
        surplus_mw = np.bincount(island, imbalance_mw * self.book.area.inside) * self._joined
        surplus_mw[island[self.hub]] -= surplus_mw.sum()
        return surplus_mw

    def _flows_mw(self, imbalance_mw: np.ndarray) -> np.ndarray:
        return self.book.grid.flow_changes(absorbed_at_hub(self.book, self.hub, imbalance_mw * self.book.area.inside))


def absorbed_at_hub(book: Book, hub: int, injection_mw: np.ndarray) -> np.ndarray:
    """The injections, with the hub taking what those in its AC island leave over."""
    balanced = np.array(injection_mw, dtype=float)
    balanced[hub] -= balanced[book.grid.island == book.grid.island[hub]].sum(axis=0)
    return balanced


def even_exports(low_mw: float, high_mw: float, count: int) -> np.ndarray:
    """Evenly spaced exports that cover as much of the range as they can with zero among them."""
    if high_mw - low_mw <= SAME_MW:
        return np.array([low_mw])
    if low_mw >= -SAME_MW or high_mw <= SAME_MW:
        return np.linspace(low_mw, high_mw, count)
    below = np.arange(count)
    with np.errstate(divide="ignore"):
        spacing = np.minimum(-low_mw / below, high_mw / below[::-1])
    return (below - spacing.argmax()) * spacing.max()


def _without_cliffs(piece: Piece) -> Piece:
    exports = piece.export_mw
    steep = np.abs(piece.prices) > CLIFF_PRICE
    first = (np.cumprod(steep) & (exports[1:] <= exports[0] + CLIFF_MW) & (exports[1:] < 0)).sum()
    last = (np.cumprod(steep[::-1])[::-1] & (exports[:-1] >= exports[-1] - CLIFF_MW) & (exports[:-1] > 0)).sum()
    return Piece(*(values[first : len(exports) - last] for values in piece))


def _traced(redispatch: Redispatch) -> Piece | None:
    """The exact curve.

    Traced without some limits it can only be too low. By convexity it is right if they raise none of its breakpoints.
    """
    confirmed: set[tuple[float, float]] = set()
    while (start := _any_solution(redispatch)).optimal:
        before = redispatch.added_count
        piece = _without_cliffs(Piece(*redispatch.cost.trace(start)).simplified())
        points = np.column_stack(piece)
        middle = int(np.searchsorted(piece.export_mw, start.values[redispatch.cost.parameters[0]]))
        for outwards in (points[middle:], points[:middle][::-1]) if redispatch.added else ():
            for export_mw, cost in outwards:
                if (point := (round(export_mw, 6), round(cost, 4))) in confirmed:
                    continue
                if solution := redispatch.cost.optimum(export_mw):
                    confirmed.add((point[0], round(solution.objective, 4)))
                elif redispatch.added_count > before:
                    break  # the curve now ends sooner
        if redispatch.added_count == before:
            return piece
    return None


def _any_solution(redispatch: Redispatch) -> Solution:
    cost = redispatch.cost
    if solution := cost.optimum(0.0):
        return solution
    cost.program.set_bounds(cost.parameters, -np.inf, np.inf)
    solution = cost.solve_again()
    return redispatch.least_cost(solution.values[cost.parameters]) if solution.optimal else solution


def _sampled_by_solver(redispatch: Redispatch, count: int) -> Curve:
    """One LP for each end of the manageable range, then one for each export."""
    program = redispatch.cost.program
    export = redispatch.cost.parameters
    accepted = redispatch.compiled.accepted
    program.set_bounds(export, -np.inf, np.inf)
    program.set_cost(accepted, 0)
    ends = []
    for way in (1, -1):
        program.set_cost(export, way)
        if not (solution := program.solve()).optimal:
            return Curve()
        ends.append(way * solution.objective)
    program.set_cost(export, 0)
    program.set_cost(accepted, program.matrices.cost[accepted])
    low, high = (
        end if redispatch.cost.optimum(end) else end + way * CLIFF_MW for end, way in zip(ends, (1, -1), strict=True)
    )
    exports = even_exports(low, high, count)
    costs = np.array([redispatch.least_cost(export_mw).objective for export_mw in exports])
    if np.isnan(costs).any():
        raise StudyError(f"The solver lost zone {redispatch.zone}'s redispatch at {exports[np.isnan(costs)][0]:g} MW.")
    return Curve((Piece(exports, costs),))
