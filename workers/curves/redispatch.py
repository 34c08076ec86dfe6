"""The redispatch model, compiled once and then solved for many exchanges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workers.curves.book import Book
from workers.curves.deferred import DeferredLimits, GrowingProgram
from workers.curves.model import redispatch_model
from workers.curves.response import Response
from workers.grid import WatchedLimits
from workers.grid.added_rows import AddedRows
from workers.solver import Program, Solution, compile_model
from workers.solver.parametric import Parametric

BINDING_PRICE = 1e-6  # a limit whose shadow price is smaller does not bind
UNMANAGEABLE = Solution("infeasible", np.nan, np.nan, None)


class Compiled:
    """The matrices of one area and response, and where each family lies in them."""

    def __init__(self, book: Book, response: Response) -> None:
        self.book = book
        self.response = response
        model = redispatch_model(book, response)
        self.matrices = compile_model(model)
        index = self.matrices.index
        # Columns
        self.accepted = index(model.accepted)
        self.injection = index(model.injection)
        self.transfer = index(model.transfer)
        self.exchange = index(model.exchange)
        self.deferred_slack = index(model.deferred_overload_mw)
        self.slack = np.concatenate([index(model.overload_mw), index(model.mismatch), self.deferred_slack])
        # Rows
        self.positions = index(model.zone_position)
        self.limits = index(model.flow_limit)
        self.balances = index(model.island_balance)


@dataclass(frozen=True)
class Dispatch:
    """One solution in the area's terms."""

    accepted_mw: np.ndarray
    transfer_mw: np.ndarray
    flow_mw: np.ndarray  # by row of `Redispatch.limits`
    shadow_price: np.ndarray  # likewise: what one more MW of room would save


class Redispatch:
    """One zone's two LPs: the least cost within the limits, and the least overload when there is no such cost."""

    def __init__(
        self,
        compiled: Compiled,
        zone: str,
        coordination: str,
        base_mw: np.ndarray | None = None,
        surplus_mw: np.ndarray | None = None,
        deferred: DeferredLimits | None = None,
    ) -> None:
        """With known imbalances, `base_mw` is each limit's flow and `surplus_mw` what each AC island has to spare.

        The base flows and the deferred limits are those of the compiled response unless given.
        """
        self.compiled = compiled
        self.zone = zone
        self.coordination = coordination
        self.base_mw = compiled.response.base_mw if base_mw is None else base_mw
        self.surplus_mw = surplus_mw
        self.added: AddedRows | None = None
        self.deferred = deferred = deferred or compiled.response.deferred
        if deferred:
            variables = np.concatenate([compiled.injection, compiled.transfer, compiled.exchange])
            slack = int(compiled.deferred_slack[0])  # one for all, so the least overload needs no further columns
            self.added = AddedRows(deferred.limits, deferred.base_mw, deferred.flow_per_variable, variables, slack)

    @property
    def added_count(self) -> int:
        """How many deferred limits the LPs have needed so far."""
        return len(self.added.sides) if self.added else 0

    @property
    def limits(self) -> WatchedLimits:
        """Those that have a row: the compiled ones, then those added since."""
        limits = self.compiled.response.limits
        return limits.joined(self.added.limits.only(self.added.rows)) if self.added else limits

    @cached_property
    def per_exchange(self) -> np.ndarray:
        """Every limit × exchanges, the deferred limits last."""
        per_exchange = self.compiled.response.per_exchange
        if not (deferred := self.deferred):
            return per_exchange
        return np.vstack([per_exchange, deferred.limits.weights @ deferred.flow_per_exchange])

    def room_mw(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """By row of `per_exchange`: how far the solution leaves it below its upper bound, and above its lower."""
        limits = self.compiled.response.limits
        flow_mw = self.base_mw + solution.row_values[self.compiled.limits]
        later_mw = self.added.room_mw - self.added.changes_mw(solution.values) if self.added else np.zeros(0)
        above_mw, below_mw = later_mw.reshape(2, -1)
        return np.append(limits.upper_mw - flow_mw, above_mw), np.append(flow_mw - limits.lower_mw, below_mw)

    def leave_room(self, from_below_mw: np.ndarray, from_above_mw: np.ndarray) -> None:
        """By row of `per_exchange`: how far from its bounds the least cost must keep it."""
        written = len(self.base_mw)
        self.narrow(self.cost.program, from_below_mw[:written], from_above_mw[:written])
        if isinstance(self.cost, GrowingProgram):
            self.cost.added.narrow(from_below_mw[written:], from_above_mw[written:])
            self.cost.renew_bounds()

    @cached_property
    def cost(self) -> Parametric:
        """The LP of the least cost within the limits."""
        # No redispatch costs this much, so a dual that passes it proves infeasibility before it grows unsound.
        bids = self.compiled.book.nodal_bids
        cost = self._program()
        cost.program.set_options(objective_bound=float(1 + 2 * (1 + np.abs(bids.price)) @ bids.quantity_mw))
        return cost

    @cached_property
    def overload(self) -> Parametric:
        """The LP of the least total overload and imbalance."""
        elastic = self._program()
        elastic.program.set_cost(self.compiled.accepted, 0)
        elastic.program.set_cost(self.compiled.slack, 1)
        elastic.program.set_bounds(self.compiled.slack, 0, np.inf)
        return elastic

    def narrow(self, program: Program, from_below_mw: np.ndarray | float, from_above_mw: np.ndarray | float) -> None:
        """Keep each compiled limit this far from its bounds."""
        limits = self.compiled.response.limits
        lower = limits.lower_mw + from_below_mw
        upper = limits.upper_mw - from_above_mw
        program.set_row_bounds(self.compiled.limits, lower - self.base_mw, upper - self.base_mw)

    def least_cost(self, exchange_mw: np.ndarray | float) -> Solution:
        """Not optimal if the exchanges are unmanageable. Missing the limits only by rounding error is manageable."""
        solution = self.cost.optimum(exchange_mw)
        if not solution and self.is_manageable(exchange_mw):
            self.cost.program.set_options(primal_feasibility_tolerance=1e-4)
            solution = self.cost.optimum(exchange_mw)
            self.cost.program.set_options(primal_feasibility_tolerance=1e-7)
        return solution or UNMANAGEABLE

    def is_manageable(self, exchange_mw: np.ndarray | float) -> bool:
        """Whether some redispatch keeps every limit at these exchanges."""
        return self.overload.solve(exchange_mw).objective < 1e-5

    def dispatch(self, solution: Solution) -> Dispatch:
        """A solution of either LP in the area's terms."""
        compiled = self.compiled
        flow_mw = self.base_mw + solution.row_values[compiled.limits]
        later = np.arange(len(compiled.matrices.row_lower), len(solution.duals))
        if added := self.added:
            pushed_mw = solution.row_values[later] + solution.values[added.slack]
            base_mw = added.base_mw[added.rows[: len(later)]]
            flow_mw = np.append(flow_mw, base_mw + added.signs(added.sides[: len(later)]) * pushed_mw)
        return Dispatch(
            solution.values[compiled.accepted],
            solution.values[compiled.transfer],
            flow_mw,
            np.abs(solution.duals[np.append(compiled.limits, later)]),
        )

    def blocking_limits(self, exchange_mw: np.ndarray | float) -> WatchedLimits:
        """The limits that together make these exchanges unmanageable, the weightiest first."""
        solution = self.overload.solve(exchange_mw)
        weight = self.dispatch(solution).shadow_price.round(6) if solution.objective > 1e-9 else np.zeros(0)
        return self.limits.only(np.argsort(-weight, kind="stable")[: (weight > 0).sum()])

    def _program(self) -> Parametric:
        compiled = self.compiled
        book = compiled.book
        # Presolve would cost more than it saves, and leaves no basis to read when it solves the whole LP.
        program = Program(compiled.matrices, presolve="off")
        program.set_bounds(compiled.accepted, 0, book.usable_mw(self.zone, self.coordination))
        program.set_row_bounds(compiled.positions[book.area.zones.index(self.zone)], -np.inf, np.inf)
        program.set_bounds(compiled.transfer, *book.transfer_range_mw)
        if self.surplus_mw is not None:
            needed_mw = -self.surplus_mw[compiled.response.islands]
            program.set_row_bounds(compiled.balances, needed_mw, needed_mw)
        self.narrow(program, 0.0, 0.0)
        if self.added:
            return GrowingProgram(program, compiled.exchange, self.added)
        return Parametric(program, compiled.exchange)
