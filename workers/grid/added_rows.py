"""Limits that are too many to write out, such as those after each outage. A program gets one only once it breaks it."""

import math
from typing import Any

import numpy as np

from workers.grid.limits import WatchedLimits
from workers.solver import Matrices, Program, Solution

BROKEN_MW = 1e-7  # the solver's own tolerance
ADDED_AT_ONCE = 30


class AddedRows:
    """The limits that some programs have been given. A side is a limit's upper bound, or after those its lower."""

    def __init__(
        self,
        limits: WatchedLimits,
        base_mw: np.ndarray,
        flow_per_variable: Any,
        variables: np.ndarray,
        slack: np.ndarray | int,
    ) -> None:
        """No limit has a row yet.

        Args:
            limits: all that must hold.
            base_mw: each limit's value while the variables are zero.
            flow_per_variable: branches × `variables`, dense or sparse.
            variables: the columns that move the flows.
            slack: the column by which each limit may be passed, or one for all.
        """
        self.limits = limits
        self.base_mw = base_mw
        self.flow_per_variable = flow_per_variable
        self.variables = variables
        self.slack = slack
        self._slack_of_side = np.tile(slack, 2) if isinstance(slack, np.ndarray) else slack
        self.sides = np.zeros(0, dtype=int)  # in the order of their rows
        self.narrow(0.0, 0.0)

    def narrow(self, from_below_mw: np.ndarray | float, from_above_mw: np.ndarray | float) -> None:
        """Keep each limit's value this far from its bounds."""
        above_mw = self.limits.upper_mw - from_above_mw - self.base_mw
        self.room_mw = np.append(above_mw, self.base_mw - self.limits.lower_mw - from_below_mw)

    def load(self, base_mw: np.ndarray, widened: bool = False) -> None:
        """Take other values of the limits. If `widened`, one that is already passed may only not get worse."""
        self.base_mw = base_mw
        self.narrow(0.0, 0.0)
        if widened:
            self.room_mw = self.room_mw.clip(min=0)

    @property
    def rows(self) -> np.ndarray:
        """The limit of each added row."""
        return self.sides % max(1, len(self.base_mw))

    def signs(self, sides: np.ndarray) -> np.ndarray:
        return np.where(sides < len(self.base_mw), 1.0, -1.0)

    def changes_mw(self, values: np.ndarray) -> np.ndarray:
        """By side: how far these values of an LP's columns move it towards its bound. Give a column for each case."""
        change_mw = self.limits.weights @ (self.flow_per_variable @ values[self.variables])
        return np.concatenate([change_mw, -change_mw])

    def weights(self, sides: np.ndarray, columns: int) -> np.ndarray:
        """Sides × an LP's columns."""
        rows = sides % max(1, len(self.base_mw))
        on_variables = self.limits.weights[rows] @ self.flow_per_variable
        on_variables = on_variables if isinstance(on_variables, np.ndarray) else on_variables.toarray()
        weights = np.zeros((len(sides), columns))
        weights[:, self.variables] = self.signs(sides)[:, None] * on_variables
        weights[np.arange(len(sides)), np.broadcast_to(self.slack, len(self.base_mw))[rows]] = -1
        return weights

    def add_all(self) -> None:
        """As the literal algorithm does."""
        self.sides = np.flatnonzero(np.isfinite(self.room_mw))

    def add_broken(self, solution: Solution) -> bool:
        """Whether the solution breaks a limit that has no row yet. Of each branch, only the worst is added."""
        excess_mw = self.changes_mw(solution.values) - self.room_mw - solution.values[self._slack_of_side]
        excess_mw[self.sides] = 0
        broken = np.flatnonzero(excess_mw > BROKEN_MW)
        if len(broken):
            broken = broken[np.argsort(-excess_mw[broken], kind="stable")]
            worst = np.sort(np.unique(self.limits.element[broken % len(self.base_mw)], return_index=True)[1])
            self.sides = np.append(self.sides, broken[worst[:ADDED_AT_ONCE]])
        return bool(len(broken))


class LimitedProgram(Program):
    """A program whose every solution keeps the limits of `added`, if any. Add other rows before the first solve."""

    def __init__(self, matrices: Matrices, added: AddedRows | None, **options: Any) -> None:
        super().__init__(matrices, **options)
        self.added = added
        self.added_rows = np.zeros(0, dtype=int)  # one for each of `added.sides`
        self.start: np.ndarray | None = None  # on/off decisions for each search to begin with

    def solve(self, time_limit_s: float = math.inf, cutoff: float | None = None) -> Solution:
        if not (added := self.added):
            return self._from_start(time_limit_s, cutoff)
        if len(self.added_rows):
            self.set_row_bounds(self.added_rows, -np.inf, added.room_mw[added.sides[: len(self.added_rows)]])
        while True:
            if len(new := added.sides[len(self.added_rows) :]):
                rows = self.add_rows(added.weights(new, len(self.matrices.cost)), -np.inf, added.room_mw[new])
                self.added_rows = np.append(self.added_rows, rows)
            solution = self._from_start(time_limit_s, cutoff)
            if not (math.isfinite(solution.objective) and added.add_broken(solution)):
                return solution

    def _from_start(self, time_limit_s: float, cutoff: float | None) -> Solution:
        if self.start is not None:
            self.suggest(self.start)
        return super().solve(time_limit_s, cutoff)
