"""A worst-case LP over call scenarios, solved whole or by cuts.

One compiled model holds the first stage and, once, everything that a scenario is made of. A scenario is a choice of
its rows. It owns a copy of the other columns in those rows, and its cost is their share of the objective.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from workers.errors import StudyError
from workers.solver import Matrices, Program, Solution, compile_model

TOLERANCE_EUR, RELATIVE_TOLERANCE = 1e-5, 1e-6
TOLERANCE_KW = 1e-6
# Cuts tail off where many scenarios bind at once. After this many rounds, the dearest join the LP whole instead.
CUT_ROUNDS = 12
SCENARIOS_PER_ROUND, NEIGHBOURS = 4, 6
# Presolve and steepest-edge pricing cost more than they save on these LPs.
SETTINGS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
MOST_INTERIOR_COLUMNS = 150_000
# For given first-stage values, the most that scenarios can cost.
Ceilings = Callable[[np.ndarray], Mapping[int, float]]


@dataclass
class Outcome:
    """A scenario at its best under given first-stage values, or how far it is from being feasible."""

    feasible: bool
    cost: float
    recourse: "Recourse"
    solution: Solution

    def values(self, columns: np.ndarray) -> np.ndarray:
        return self.solution.values[np.searchsorted(self.recourse.columns, columns)]


class Recourse:
    """The LP of some rows of the model, with the first stage taken as given."""

    def __init__(self, problem: "WorstCase", rows: np.ndarray, **settings: Any) -> None:
        whole, chosen = problem.whole, problem.by_row[rows]
        self.rows, self.columns = rows, np.setdiff1d(chosen.indices, problem.columns)
        self.coupling, own = chosen[:, problem.columns], chosen[:, self.columns]
        self.is_slack = np.isin(self.columns, problem.slack)
        cost, lower, upper = (values[self.columns] for values in (whole.cost, whole.lower, whole.upper))
        bounds = whole.row_lower[rows], whole.row_upper[rows]
        self.own = Matrices(cost, lower, upper, sparse.csc_array(own), *bounds, whole.integer[self.columns])
        self._touches, self._settings = abs(own).T, settings
        self._programs: dict[bool, _Bounded] = {}

    def solve(self, first: np.ndarray, rows: np.ndarray) -> Outcome:
        """With these of its rows in force. Columns that are in none of them are held at zero."""
        own, taken, in_force = self.own, self.coupling @ first, np.isin(self.rows, rows, kind="table")
        row_bounds = np.where(in_force, [own.row_lower - taken, own.row_upper - taken], [[-np.inf], [np.inf]])
        used = self._touches @ in_force > 0
        firm = np.where(used, [own.lower, np.where(self.is_slack, TOLERANCE_KW, own.upper)], 0)
        if (solution := self._program(elastic=False).solve(firm, row_bounds)).optimal:
            return Outcome(True, solution.objective, self, solution)
        solution = _optimal(self._program(elastic=True).solve(np.where(used, [own.lower, own.upper], 0), row_bounds))
        return Outcome(False, solution.objective, self, solution)

    def _program(self, elastic: bool) -> "_Bounded":
        if elastic not in self._programs:
            matrices = replace(self.own, cost=1.0 * self.is_slack) if elastic else self.own
            self._programs[elastic] = _Bounded(matrices, self._settings)
        return self._programs[elastic]


class _Bounded:
    """A warm LP that is told only of the bounds that have changed."""

    def __init__(self, matrices: Matrices, settings: Mapping[str, Any]) -> None:
        self.program = Program(matrices, **settings)
        self.bounds = np.array([matrices.lower, matrices.upper]), np.array([matrices.row_lower, matrices.row_upper])

    def solve(self, *bounds: np.ndarray) -> Solution:
        setters = self.program.set_bounds, self.program.set_row_bounds
        for setter, old, new in zip(setters, self.bounds, bounds, strict=True):
            if len(changed := np.flatnonzero((old != new).any(axis=0))):
                setter(changed, *new[:, changed])
        self.bounds = bounds[0], bounds[1]
        return self.program.solve()


class WorstCase:
    """Minimise the objective of `model.first`, whose `worst_eur` is no less than any scenario's cost.

    `slack` are the scenarios' columns that must be zero. `implied` are first-stage rows that follow from the
    scenarios: they spare the cuts some rounds, and the literal LP does without them. Scenarios that are `alike`
    have most rows in common: they take turns in one solver, each starting warm from the one before.
    """

    def __init__(
        self, model: pyo.ConcreteModel, slack: Sequence[Any] = (), implied: Any = (), alike: bool = False
    ) -> None:
        self.whole = whole = compile_model(model)
        self.by_row, self.alike = sparse.csr_array(whole.matrix), alike
        self.columns = whole.index(list(model.first.component_data_objects(pyo.Var)))
        self.rows, self.implied, self.slack = self.rows_of(model.first), whole.index(implied), whole.index(slack)
        self._all_rows = self.rows
        self.lower, self.upper = whole.lower[self.columns], whole.upper[self.columns]
        self._place, self._row_place = np.full(len(whole.cost), -1), np.full(len(whole.row_lower), -1)
        self._place[self.columns], self._row_place[self.rows] = range(len(self.columns)), range(len(self.rows))
        self.worst = int(self.place([model.first.worst_eur])[0])
        self.scenario_rows: dict[int, np.ndarray] = {}
        self.costs: dict[int, float] = {}  # each scenario's, as the fast algorithm last saw it
        self._solvers: dict[int | None, Recourse] = {}
        self._cuts: dict[int, list[int]] = {}

    @cached_property
    def _master(self) -> Program:
        return Program(self._first_stage(np.concatenate([self._all_rows, self.implied])))

    def rows_of(self, block: pyo.Block) -> np.ndarray:
        return self.whole.index(list(block.component_data_objects(pyo.Constraint)))

    def place(self, variables: Any) -> np.ndarray:
        """Where first-stage variables stand in `lower`, `upper` and a solution."""
        return self._place[self.whole.index(variables)]

    def fix(self, places: np.ndarray, values: Any) -> None:
        self.lower[places] = self.upper[places] = values

    def forget(self) -> None:
        """Start cold, so that ties fall the same way whatever was solved before."""
        self.costs, self._solvers, self._cuts = {}, {}, {}
        vars(self).pop("_master", None)

    def drop(self, key: int, first_stage_rows: np.ndarray) -> None:
        """Take out a scenario that can no longer happen, with the rows that the first stage holds for its sake."""
        del self.scenario_rows[key]
        self._solvers.pop(key, None)
        self.rows = np.setdiff1d(self.rows, first_stage_rows, assume_unique=True)
        self._master.set_row_bounds([*self._row_place[first_stage_rows], *self._cuts.pop(key, [])], -np.inf, np.inf)

    def solve(self, algorithm: str, ceilings: Ceilings = lambda first: {}) -> np.ndarray:
        """The first-stage values. `relaxed` leaves out the scenarios, for the caller to check."""
        if algorithm == "literal":
            return self._solve_with(list(self.scenario_rows), implied=False)
        self._master.set_bounds(np.arange(len(self.columns)), self.lower, self.upper)
        return _optimal(self._master.solve()).values if algorithm == "relaxed" else self._solve_by_cuts(ceilings)

    def respond(self, key: int, first: np.ndarray) -> Outcome:
        rows, owner = self.scenario_rows[key], None if self.alike and key not in self._cuts else key
        if owner not in self._solvers:
            held = np.unique(np.concatenate(list(self.scenario_rows.values()))) if owner is None else rows
            settings = {} if self.alike and owner is not None else SETTINGS
            self._solvers[owner] = Recourse(self, held, **settings)
        return self._solvers[owner].solve(first, rows)

    def covers(self, first: np.ndarray, cost: float) -> bool:
        return bool(cost <= first[self.worst] + TOLERANCE_EUR + RELATIVE_TOLERANCE * abs(first[self.worst]))

    def stacked(self, keys: Sequence[int], implied: bool = False) -> Matrices:
        """One LP of the first stage and these scenarios."""
        first = self._first_stage(np.concatenate([self.rows, self.implied]) if implied else self.rows)
        if not keys:
            return first
        scenarios = [Recourse(self, self.scenario_rows[key]) for key in keys]
        owns, count = [scenario.own for scenario in scenarios], len(scenarios)
        worst = sparse.csr_array((-np.ones(count), (range(count), [self.worst] * count)), (count, len(self.columns)))
        blocks = [
            [first.matrix, None],
            [sparse.vstack([s.coupling for s in scenarios]), sparse.block_diag([own.matrix for own in owns])],
            [worst, sparse.block_diag([sparse.csr_array(own.cost[None]) for own in owns])],
        ]
        upper = np.concatenate([first.upper, *(np.where(s.is_slack, 0, s.own.upper) for s in scenarios)])
        return Matrices(
            np.pad(first.cost, (0, len(upper) - len(first.cost))),
            np.concatenate([part.lower for part in (first, *owns)]),
            upper,
            sparse.block_array(blocks, format="csc"),
            np.concatenate([*(part.row_lower for part in (first, *owns)), np.full(count, -np.inf)]),
            np.concatenate([*(part.row_upper for part in (first, *owns)), np.zeros(count)]),
            np.zeros(len(upper), dtype=bool),
        )

    def _solve_with(self, keys: Sequence[int], implied: bool) -> np.ndarray:
        matrices = self.stacked(keys, implied)
        # The simplex can stall where many long scenarios bind, but only it gets through a literal week in good time.
        interior = self.alike and (implied or len(matrices.cost) < MOST_INTERIOR_COLUMNS)
        program = Program(matrices, solver="ipm") if interior else Program(matrices, **SETTINGS)
        return _optimal(program.solve()).values[: len(self.columns)]

    def _solve_by_cuts(self, ceilings: Ceilings) -> np.ndarray:
        """Benders decomposition. It ends only when a pass over every scenario finds none that is worse."""
        for _ in range(CUT_ROUNDS):
            first = _optimal(self._master.solve()).values
            most = ceilings(first)
            open_keys = [key for key in self.scenario_rows if not self.covers(first, most.get(key, np.inf))]
            # Those that were worse before are the likeliest to be so again.
            worse = self._worse([key for key in open_keys if key in self._cuts], first)
            worse = worse or self._worse([key for key in open_keys if key not in self._cuts], first)
            if not worse:
                return first
            for key, outcome in worse.items():
                self._cut(key, outcome, first)
        return self._solve_by_scenarios(worse)

    def _solve_by_scenarios(self, worse: dict[int, Outcome]) -> np.ndarray:
        included: list[int] = []
        while worse:
            ranked, apart = sorted(worse, key=lambda key: (worse[key].feasible, -worse[key].cost)), list[int]()
            for key in ranked:
                if all(abs(key - other) > NEIGHBOURS for other in apart):  # calls close in time bind alike
                    apart.append(key)
            # Doubling keeps all rounds together within a small multiple of the last.
            included += list(dict.fromkeys(apart + ranked))[: max(SCENARIOS_PER_ROUND, len(included))]
            first = self._solve_with(included, implied=True)
            worse = self._worse(list(self.scenario_rows), first)
            worse = {key: outcome for key, outcome in worse.items() if key not in included}
        return first

    def _worse(self, keys: Sequence[int], first: np.ndarray) -> dict[int, Outcome]:
        worse = {}
        for key in keys:
            outcome = self.respond(key, first)
            self.costs[key] = outcome.cost
            if not (outcome.feasible and self.covers(first, outcome.cost)):
                worse[key] = outcome
        return worse

    def _cut(self, key: int, outcome: Outcome, first: np.ndarray) -> None:
        if key not in self._cuts:
            self._cuts[key] = []
            if self.alike:  # Duals inherited from a neighbour make weak cuts, so it gets a solver of its own.
                outcome = self.respond(key, first)
        weights = outcome.solution.duals @ outcome.recourse.coupling
        least = outcome.cost + weights @ first
        weights[self.worst] += outcome.feasible
        self._cuts[key].extend(self._master.add_rows(weights[None], least, np.inf))

    def _first_stage(self, rows: np.ndarray) -> Matrices:
        whole, matrix = self.whole, sparse.csc_array(self.by_row[rows][:, self.columns])
        bounds = whole.row_lower[rows], whole.row_upper[rows]
        return Matrices(whole.cost[self.columns], self.lower, self.upper, matrix, *bounds, whole.integer[self.columns])


def _optimal(solution: Solution) -> Solution:
    if not solution.optimal:
        raise StudyError(
            f"The battery's schedule came out {solution.status}, though an idle battery is always possible. "
            "Look for extremely large or small numbers in the profile and the options."
        )
    return solution
