"""The limits after an outage as the curves' LPs see them, which get one only once they break it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workers.grid import WatchedLimits
from workers.grid.added_rows import AddedRows
from workers.solver import Program, Solution
from workers.solver.parametric import Parametric, Region


@dataclass(frozen=True)
class DeferredLimits:
    """They respond through the branch flows, which takes far less memory than a row of sensitivities each."""

    limits: WatchedLimits
    base_flow_mw: np.ndarray  # by branch
    # Branches × the nodes, the DC links and the exchanges of a `Response`
    flow_per_injection: np.ndarray
    flow_per_transfer: np.ndarray
    flow_per_exchange: np.ndarray

    @cached_property
    def flow_per_variable(self) -> np.ndarray:
        return np.hstack([self.flow_per_injection, self.flow_per_transfer, self.flow_per_exchange])

    @cached_property
    def base_mw(self) -> np.ndarray:
        return self.limits.loading_mw(self.base_flow_mw)

    def loaded(self, change_mw: np.ndarray) -> "DeferredLimits":
        """With these changes of the base flows."""
        return replace(self, base_flow_mw=self.base_flow_mw + change_mw)

    def within(self, fall_mw: np.ndarray, rise_mw: np.ndarray) -> "DeferredLimits":
        """Only the limits that can break while each branch's flow changes by no more than this."""
        breakable = self.limits.breakable(self.base_flow_mw + fall_mw, self.base_flow_mw + rise_mw)
        return replace(self, limits=self.limits.only(breakable))


class GrowingProgram(Parametric):
    """An LP whose every optimum keeps the deferred limits too."""

    def __init__(self, program: Program, parameters: np.ndarray, added: AddedRows) -> None:
        super().__init__(program, parameters)
        self.added = added
        self.first_added = len(self.matrix)

    def solve_again(self) -> Solution:
        added = self.added
        while True:
            if len(new := added.sides[len(self.matrix) - self.first_added :]):
                self.add_rows(added.weights(new, self.matrix.shape[1]), added.room_mw[new])
            solution = self.program.solve()
            if not (solution.optimal and added.add_broken(solution)):
                return solution

    def renew_bounds(self) -> None:
        """After the limits were narrowed."""
        rows = np.arange(self.first_added, len(self.matrix))
        self.program.set_row_bounds(rows, -np.inf, self.added.room_mw[self.added.sides[: len(rows)]])

    def region(self, solution: Solution) -> Region:
        own = super().region(solution)
        column_rates = self.column_rates()
        at_zero = solution.values - column_rates @ solution.values[self.parameters]
        room_mw = self.added.room_mw - self.added.changes_mw(at_zero)
        return Region(np.vstack([own.rates, self.added.changes_mw(column_rates)]), np.append(own.room, room_mw))
