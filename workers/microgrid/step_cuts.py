"""The controller's worst case, solved by cuts that stay in force from one step to the next."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from workers.microgrid.worst_case import SETTINGS, Scenario, WorstCase, optimum
from workers.solver import Matrices, Program, Rows, Solution, compile_rows

# Cuts tail off where many scenarios bind at once. After this many rounds, the dearest join the LP whole instead.
CUT_ROUNDS = 12
SCENARIOS_PER_ROUND, NEIGHBOURS = 4, 6
# For given first-stage values, the most that scenarios can cost.
Ceilings = Callable[[np.ndarray], Mapping[int, float]]


class StepProblem(WorstCase):
    """Delivery is soft here, so every scenario is feasible whatever the first stage does.

    What news changes is not in the compiled model. The first stage takes such rows in named groups, and a scenario
    gets its own from `call_rows` when it is first solved, which most never are.
    """

    def __init__(self, model: pyo.ConcreteModel, call_rows: Callable[[int], Sequence[Any]] = lambda key: ()) -> None:
        super().__init__(model)
        self._call_rows = call_rows
        self._master_rows = self.rows
        self.restart()

    def restart(self) -> None:
        """Forget every scenario, cut and group of rows."""
        self.scenario_rows.clear()
        self._added: list[Rows] = []
        self._groups: dict[Hashable, tuple[int, slice]] = {}  # the place in `_added`, and the rows there
        self._in_master: list[np.ndarray] = []  # where each of `_added` stands
        self._scenarios: dict[int, Scenario] = {}
        self._solvers: dict[int, Program] = {}
        self._cuts: dict[int, list[int]] = {}
        self.__dict__.pop("_master", None)

    @cached_property
    def _master(self) -> Program:
        return Program(super().first_stage(self._master_rows), **SETTINGS)

    def add(self, groups: Mapping[Any, Sequence[Any]]) -> None:
        """Relations between first-stage variables, by the name under which they can be dropped again."""
        if not groups:
            return
        rows = compile_rows(self.whole, [relation for relations in groups.values() for relation in relations])
        ends = accumulate(map(len, groups.values()), initial=0)
        self._groups |= {
            name: (len(self._added), slice(*span)) for name, span in zip(groups, pairwise(ends), strict=True)
        }
        self._added.append(rows)
        self._in_master.append(self._master.add_rows(rows.matrix[:, self.columns], rows.lower, rows.upper))

    def drop(self, key: Any, first_stage_rows: Any = None) -> None:
        """Take out the group of rows and the scenario of this name, with its cuts and any compiled rows."""
        for held in (self.scenario_rows, self._scenarios, self._solvers):
            held.pop(key, None)
        lifted = self._cuts.pop(key, [])
        if key in self._groups:
            place, rows = self._groups.pop(key)
            lifted.extend(self._in_master[place][rows])
        if first_stage_rows is not None:
            self.rows = np.setdiff1d(self.rows, first_stage_rows, assume_unique=True)
            lifted.extend(np.flatnonzero(np.isin(self._master_rows, first_stage_rows)))
        self._master.set_row_bounds(lifted, -np.inf, np.inf)

    def first_stage(self, rows: np.ndarray, more: Sequence[Rows] = ()) -> Matrices:
        kept = [np.zeros(len(added.lower), dtype=bool) for added in self._added]
        for place, group in self._groups.values():
            kept[place][group] = True
        in_force = [
            Rows(*(part[np.flatnonzero(mask)] for part in added)) for added, mask in zip(self._added, kept, strict=True)
        ]
        return super().first_stage(rows, [*in_force, *more])

    def scenario_of(self, key: int) -> Scenario:
        if key not in self._scenarios:
            own = compile_rows(self.whole, self._call_rows(key))
            self._scenarios[key] = self.scenario(self.scenario_rows[key], [own])
        return self._scenarios[key]

    def solve(self, algorithm: str, ceilings: Ceilings) -> np.ndarray:
        """The first-stage values."""
        return self._solve_with(list(self.scenario_rows)) if algorithm == "literal" else self._solve_by_cuts(ceilings)

    def respond(self, key: int, first: np.ndarray) -> Solution:
        scenario = self.scenario_of(key)
        if key not in self._solvers:
            self._solvers[key] = Program(scenario.own, **SETTINGS)
        program = self._solvers[key]
        program.set_row_bounds(np.arange(len(scenario.own.row_lower)), *scenario.row_bounds(first))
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
            ranked = sorted(worse, key=lambda key: -worse[key].objective)
            apart = list[int]()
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
        weights = response.duals @ self.scenario_of(key).coupling
        least = response.objective + weights @ first
        weights[self.worst] += 1
        self._cuts.setdefault(key, []).extend(self._master.add_rows(weights[None], least, np.inf))
