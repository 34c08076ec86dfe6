"""The plan's call scenarios, each solved with the first stage taken as given."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workers.microgrid.worst_case import SETTINGS, Scenario, WorstCase, optimum
from workers.solver import Matrices, Program, Solution

TOLERANCE_KW = 1e-6


@dataclass(frozen=True)
class ScenarioCost:
    """A scenario at its best. If it is not feasible, the solution has the least slack, and that is its cost."""

    feasible: bool
    solution: Solution
    lp: Scenario | None = None  # whose rows and columns the solution has; its costs are those that were minimised

    @property
    def cost(self) -> float:
        return self.solution.objective


class Recourse:
    """Scenarios that have most rows in common take turns in one solver.

    Each starts warm from its own last turn, or else from the scenario before it.
    """

    def __init__(self, problem: WorstCase) -> None:
        self._problem = problem
        self._groups: dict[int, _Group] = {}
        self._costs: dict[int, tuple[np.ndarray, float]] = {}

    @cached_property
    def union(self) -> Scenario:
        """The rows of all scenarios."""
        return _union(self._problem, self._problem.scenario_rows)

    def cost(self, key: int, first: np.ndarray) -> float:
        solved_at, cost = self._costs.get(key, (None, np.nan))
        return cost if solved_at is first else self.solve(key, first).cost

    def solve(self, key: int, first: np.ndarray) -> ScenarioCost:
        problem = self._problem
        size = problem.group_size or len(problem.scenario_rows)
        if (place := key // size) not in self._groups:
            keys = range(place * size, min((place + 1) * size, len(problem.scenario_rows)))
            self._groups[place] = _Group(problem, _union(problem, keys) if problem.group_size else self.union)
        outcome = self._groups[place].solve(key, first)
        if outcome.feasible:
            self._costs[key] = (first, outcome.cost)
        return outcome


def _union(problem: WorstCase, keys: Iterable[int]) -> Scenario:
    return problem.scenario(np.unique(np.concatenate([problem.scenario_rows[key] for key in keys])))


class _Group:
    def __init__(self, problem: WorstCase, union: Scenario) -> None:
        self._problem = problem
        self._union = union
        self._touches = abs(union.own.matrix).T
        self._firm = _Bounded(union.own)
        self._bases: dict[int, object] = {}

    @cached_property
    def _elastic(self) -> "_Bounded":
        return _Bounded(self._union.own)

    def solve(self, key: int, first: np.ndarray) -> ScenarioCost:
        """The rows of other scenarios are lifted, and the columns that only they have are held at zero."""
        union = self._union
        own = union.own
        program = self._firm.program
        is_slack = self._problem.must_be_zero(union, key)
        in_force = np.isin(union.rows, self._problem.scenario_rows[key], kind="table")
        row_bounds = np.where(in_force, union.row_bounds(first), [[-np.inf], [np.inf]])
        used = self._touches @ in_force > 0
        self._firm.bound(np.where(used, [own.lower, np.where(is_slack, TOLERANCE_KW, own.upper)], 0), row_bounds)
        if key in self._bases:
            program.start_from(self._bases[key])
        if (solution := program.solve()).optimal:
            self._bases[key] = program.basis()
            return ScenarioCost(True, solution, union)
        self._elastic.bound(np.where(used, [own.lower, own.upper], 0), row_bounds)
        self._elastic.program.set_cost(np.arange(len(is_slack)), is_slack)
        return ScenarioCost(
            False, optimum(self._elastic.program), replace(union, own=replace(own, cost=1.0 * is_slack))
        )


class _Bounded:
    """A warm LP that is told only of the bounds that have changed."""

    def __init__(self, matrices: Matrices) -> None:
        self.program = Program(matrices, **SETTINGS)
        self._bounds = np.array([matrices.lower, matrices.upper]), np.array([matrices.row_lower, matrices.row_upper])

    def bound(self, columns: np.ndarray, rows: np.ndarray) -> None:
        setters = self.program.set_bounds, self.program.set_row_bounds
        for setter, old, new in zip(setters, self._bounds, (columns, rows), strict=True):
            if len(changed := np.flatnonzero((old != new).any(axis=0))):
                setter(changed, *new[:, changed])
        self._bounds = columns, rows
