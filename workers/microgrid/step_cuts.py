"""The controller's worst case, solved by cuts that stay in force from one step to the next."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pyomo.core as pyo

from workers.microgrid.worst_case import SETTINGS, Scenario, WorstCase, optimum
from workers.solver import Program, Solution

# Cuts tail off where many scenarios bind at once. After this many rounds, the dearest join the LP whole instead.
CUT_ROUNDS = 12
SCENARIOS_PER_ROUND, NEIGHBOURS = 4, 6
# For given first-stage values, the most that scenarios can cost.
Ceilings = Callable[[np.ndarray], Mapping[int, float]]


class StepProblem(WorstCase):
    """Delivery is soft here, so every scenario is feasible whatever the first stage does."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        super().__init__(model)
        self._master_rows = self.rows
        self._row_place = np.full(len(self.whole.row_lower), -1)
        self._row_place[self.rows] = range(len(self.rows))
        self._solvers: dict[int, tuple[Scenario, Program]] = {}
        self._cuts: dict[int, list[int]] = {}

    @cached_property
    def _master(self) -> Program:
        return Program(self.first_stage(self._master_rows))

    def drop(self, key: int, first_stage_rows: np.ndarray) -> None:
        """Take out a scenario that can no longer happen, with the rows that the first stage holds for its sake."""
        del self.scenario_rows[key]
        self._solvers.pop(key, None)
        self.rows = np.setdiff1d(self.rows, first_stage_rows, assume_unique=True)
        self._master.set_row_bounds([*self._row_place[first_stage_rows], *self._cuts.pop(key, [])], -np.inf, np.inf)

    def solve(self, algorithm: str, ceilings: Ceilings) -> np.ndarray:
        """The first-stage values."""
        return self._solve_with(list(self.scenario_rows)) if algorithm == "literal" else self._solve_by_cuts(ceilings)

    def respond(self, key: int, first: np.ndarray) -> Solution:
        if key not in self._solvers:
            scenario = self.scenario(self.scenario_rows[key])
            self._solvers[key] = scenario, Program(scenario.own, **SETTINGS)
        scenario, program = self._solvers[key]
        program.set_row_bounds(np.arange(len(scenario.rows)), *scenario.row_bounds(first))
        return optimum(program)

    def _solve_with(self, keys: Sequence[int]) -> np.ndarray:
        return optimum(Program(self.stacked(keys), **SETTINGS)).values[: len(self.columns)]

    def _solve_by_cuts(self, ceilings: Ceilings) -> np.ndarray:
        """Benders decomposition. It ends only when a pass over every scenario finds none that is worse."""
        self._master.set_bounds(np.arange(len(self.columns)), self.lower, self.upper)
        for _ in range(CUT_ROUNDS):
            first = optimum(self._master).values
            most = ceilings(first)
            open_keys = [key for key in self.scenario_rows if not self.covers(first, most[key])]
            # Those that were worse before are the likeliest to be so again.
            worse = self._worse([key for key in open_keys if key in self._cuts], first)
            worse = worse or self._worse([key for key in open_keys if key not in self._cuts], first)
            if not worse:
                return first
            for key, response in worse.items():
                self._cut(key, response, first)
        return self._solve_by_scenarios(worse)

    def _solve_by_scenarios(self, worse: dict[int, Solution]) -> np.ndarray:
        included: list[int] = []
        while worse:
            ranked, apart = sorted(worse, key=lambda key: -worse[key].objective), list[int]()
            for key in ranked:
                if all(abs(key - other) > NEIGHBOURS for other in apart):  # calls close in time bind alike
                    apart.append(key)
            # Doubling keeps all rounds together within a small multiple of the last.
            included += list(dict.fromkeys(apart + ranked))[: max(SCENARIOS_PER_ROUND, len(included))]
            first = self._solve_with(included)
            worse = self._worse([key for key in self.scenario_rows if key not in included], first)
        return first

    def _worse(self, keys: Iterable[int], first: np.ndarray) -> dict[int, Solution]:
        responses = ((key, self.respond(key, first)) for key in keys)
        return {key: response for key, response in responses if not self.covers(first, response.objective)}

    def _cut(self, key: int, response: Solution, first: np.ndarray) -> None:
        weights = response.duals @ self._solvers[key][0].coupling
        least = response.objective + weights @ first
        weights[self.worst] += 1
        self._cuts.setdefault(key, []).extend(self._master.add_rows(weights[None], least, np.inf))
