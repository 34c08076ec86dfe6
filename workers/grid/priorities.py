"""Aims in order of priority: the least shortfall, say, then the least overload, and only then the least cost."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from workers.errors import StudyError
from workers.grid.added_rows import AddedRows, LimitedProgram
from workers.solver import Matrices, Solution

LEEWAYS_MW = (1e-7, 1e-5, 1e-3)  # tried in turn when a least total becomes a limit, as rounding may put it out of reach
MOST_NODES = 2000  # of a search for on/off decisions; a limit on the time would let the result depend on the clock


class Priorities:
    """A program whose slacks stay at zero if they can. If not, each of their totals is minimised in turn.

    Attributes:
        slack_used: whether the last solution needed any slack.
        proved: whether no search for its on/off decisions was cut short.
    """

    def __init__(
        self,
        matrices: Matrices,
        totals: Sequence[np.ndarray],
        added: AddedRows | None = None,
        leeways_mw: Sequence[float] = (0, *LEEWAYS_MW),
    ) -> None:
        """Each total is a weight for every column. The columns that it weighs are held at zero in `matrices`."""
        self.matrices = matrices
        self.totals = np.array(totals, dtype=float)
        self.leeways_mw = leeways_mw
        self.slack_used = False
        self.proved = True
        self._columns = np.arange(len(matrices.cost))
        self._switches = np.flatnonzero(matrices.integer)
        self._searching = bool(len(self._switches))
        # Two instances, so that the usual sample keeps its own warm start.
        self._strict = LimitedProgram(matrices, added, mip_max_nodes=MOST_NODES)
        self._lenient = LimitedProgram(matrices, added, mip_max_nodes=MOST_NODES)
        self._total_rows = self._lenient.add_rows(self.totals, 0, np.inf)
        self._lenient.set_bounds(np.flatnonzero(self.totals.any(axis=0)), 0, np.inf)

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        for program in (self._strict, self._lenient):
            program.set_bounds(columns, lower, upper)

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        for program in (self._strict, self._lenient):
            program.set_row_bounds(rows, lower, upper)

    def added_duals(self, solution: Solution) -> np.ndarray:
        """By row of `added`, in the last solution."""
        return solution.duals[(self._lenient if self.slack_used else self._strict).added_rows]

    def solve(
        self, decided: Callable[[np.ndarray], np.ndarray] = np.round, start: np.ndarray | None = None
    ) -> Solution | None:
        """None if there is none, even with slack.

        On/off decisions are searched first, from those of `start`. They are then fixed, so that the volumes are clean
        and have duals. `decided` reads them from the values of all columns.
        """
        self.proved = True
        if not len(switches := self._switches):
            return self._in_turn()
        self._strict.start = self._lenient.start = None if start is None else decided(start)
        if not (solution := self._in_turn()):
            return None
        self._strict.start = self._lenient.start = None
        on = decided(solution.values)[switches]
        self._set_switches(on, on, integer=False)
        try:
            return self._in_turn()
        finally:
            self._set_switches(self.matrices.lower[switches], self.matrices.upper[switches], integer=True)

    def _set_switches(self, lower: np.ndarray, upper: np.ndarray, integer: bool) -> None:
        self._searching = integer
        self.set_bounds(self._switches, lower, upper)
        for program in (self._strict, self._lenient):
            program.set_integer(self._switches, integer)

    def _in_turn(self) -> Solution | None:
        solution = self._found(self._strict)
        self.slack_used = solution is None
        for leeway_mw in self.leeways_mw:
            solution = solution or self._with_slack(leeway_mw)
        return solution

    def _with_slack(self, leeway_mw: float) -> Solution | None:
        program = self._lenient
        program.set_row_bounds(self._total_rows, -np.inf, np.inf)
        for row, total in zip(self._total_rows, self.totals, strict=True):
            program.set_cost(self._columns, total)
            if not (least := self._found(program)):
                return None
            program.set_row_bounds([row], -np.inf, max(least.objective, 0) + leeway_mw)
            program.start = least.values if self._searching else None
        program.set_cost(self._columns, self.matrices.cost)
        return self._found(program)

    def _found(self, program: LimitedProgram) -> Solution | None:
        """At the edge of what is feasible the solver may not be able to tell. More slack then settles it."""
        with suppress(StudyError):
            solution = program.solve()
            self.proved &= solution.status != "node_limit"
            if math.isfinite(solution.objective):
                return solution
        return None
