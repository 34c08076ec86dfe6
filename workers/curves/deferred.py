"""Limits that are too many to write out, such as those after each outage. An LP gets one only once it breaks it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workers.grid import WatchedLimits
from workers.solver import Program, Solution
from workers.solver.parametric import Parametric, Region

BROKEN_MW = 1e-7  # the solver's own tolerance
ADDED_AT_ONCE = 30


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


class AddedRows:
    """The deferred limits that a zone's LPs have been given. A side is a limit's upper bound, or after those its lower.

    All rows share one slack, so that the LP of the least overload needs no further columns.
    """

    def __init__(self, deferred: DeferredLimits, variables: np.ndarray, slack: int) -> None:
        """`variables` are the columns of the injections, transfers and exchanges."""
        self.deferred = deferred
        self.variables = variables
        self.slack = slack
        self.sides = np.zeros(0, dtype=int)  # in the order of their rows
        self.narrow(0.0, 0.0)

    def narrow(self, from_below_mw: np.ndarray | float, from_above_mw: np.ndarray | float) -> None:
        """Keep each limit's value this far from its bounds."""
        limits = self.deferred.limits
        base_mw = self.deferred.base_mw
        self.room_mw = np.append(limits.upper_mw - from_above_mw - base_mw, base_mw - limits.lower_mw - from_below_mw)

    @property
    def rows(self) -> np.ndarray:
        """The limit of each added row."""
        return self.sides % max(1, len(self.deferred.base_mw))

    def signs(self, sides: np.ndarray) -> np.ndarray:
        return np.where(sides < len(self.deferred.base_mw), 1.0, -1.0)

    def changes_mw(self, values: np.ndarray) -> np.ndarray:
        """By side: how far these values of an LP's columns move it towards its bound. Give a column for each case."""
        change_mw = self.deferred.limits.weights @ (self.deferred.flow_per_variable @ values[self.variables])
        return np.concatenate([change_mw, -change_mw])

    def weights(self, sides: np.ndarray, columns: int) -> np.ndarray:
        """Sides × an LP's columns."""
        deferred = self.deferred
        on_branches = deferred.limits.weights[sides % max(1, len(deferred.base_mw))]
        weights = np.zeros((len(sides), columns))
        weights[:, self.variables] = self.signs(sides)[:, None] * (on_branches @ deferred.flow_per_variable)
        weights[:, self.slack] = -1
        return weights

    def add_broken(self, solution: Solution) -> bool:
        """Whether the solution breaks a limit that has no row yet. Of each branch, only the worst is added."""
        excess_mw = self.changes_mw(solution.values) - self.room_mw
        excess_mw[self.sides] = 0
        broken = np.flatnonzero(excess_mw > BROKEN_MW + solution.values[self.slack])
        if len(broken):
            broken = broken[np.argsort(-excess_mw[broken], kind="stable")]
            branch = self.deferred.limits.branch[broken % len(self.deferred.base_mw)]
            worst = np.sort(np.unique(branch, return_index=True)[1])
            self.sides = np.append(self.sides, broken[worst[:ADDED_AT_ONCE]])
        return bool(len(broken))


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
