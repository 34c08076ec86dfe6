"""A worst-case LP over call scenarios, as the plan and the controller both pose it.

One compiled model holds the first stage and, once, everything that a scenario is made of. A scenario is a choice of
its rows. It owns a copy of the other columns in those rows, and its cost is their share of the objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from workers.errors import StudyError
from workers.solver import Matrices, Program, Rows, Solution, compile_model

TOLERANCE_EUR, RELATIVE_TOLERANCE = 1e-5, 1e-6
# Presolve and steepest-edge pricing cost more than they save on these LPs.
SETTINGS = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}


class Infeasible(StudyError):
    """No schedule exists. That is an answer only where the reserve or the battery's direction was fixed."""


@dataclass(frozen=True)
class Scenario:
    """Some rows of a worst-case model, split into their own columns and the first stage's."""

    rows: np.ndarray
    columns: np.ndarray
    own: Matrices
    coupling: sparse.csr_array
    is_slack: np.ndarray  # the columns that must be zero

    def row_bounds(self, first: np.ndarray) -> np.ndarray:
        return np.array([self.own.row_lower, self.own.row_upper]) - self.coupling @ first


class WorstCase:
    """Minimise the objective of `model.first`, whose `worst_eur` is no less than any scenario's cost.

    `slack` are the scenarios' columns that must be zero, and `barred` holds more of them by scenario. A scenario in
    `allowances` is held to that first-stage column in place of `worst_eur`.
    """

    def __init__(self, model: pyo.ConcreteModel, slack: Sequence[Any] = ()) -> None:
        self.whole = whole = compile_model(model)
        self.by_row = sparse.csr_array(whole.matrix)
        self.columns = whole.index(list(model.first.component_data_objects(pyo.Var)))
        self.rows, self.slack = self.rows_of(model.first), whole.index(slack)
        self.lower, self.upper = whole.lower[self.columns], whole.upper[self.columns]
        self._place = np.full(len(whole.cost), -1)
        self._place[self.columns] = range(len(self.columns))
        self.worst = int(self.place([model.first.worst_eur])[0])
        self.scenario_rows: dict[int, np.ndarray] = {}
        self.barred: dict[int, np.ndarray] = {}
        self.allowances: dict[int, int] = {}
        self.group_size = 0  # so many scenarios in a row have most rows in common; 0 if all have

    def rows_of(self, block: pyo.Block) -> np.ndarray:
        return self.whole.index(list(block.component_data_objects(pyo.Constraint)))

    def place(self, variables: Any) -> np.ndarray:
        """Where first-stage variables stand in `lower`, `upper` and a solution."""
        return self._place[self.whole.index(variables)]

    def fix(self, places: np.ndarray, values: Any) -> None:
        self.lower[places] = self.upper[places] = values

    def covers(self, first: np.ndarray, cost: float, key: int = -1) -> bool:
        allowed = first[self.allowances.get(key, self.worst)]
        return bool(cost <= allowed + TOLERANCE_EUR + RELATIVE_TOLERANCE * abs(allowed))

    def first_stage(self, rows: np.ndarray, more: Sequence[Rows] = ()) -> Matrices:
        chosen = self._chosen(rows, more)
        matrix = sparse.csc_array(chosen.matrix[:, self.columns])
        cost, integer = self.whole.cost[self.columns], self.whole.integer[self.columns]
        return Matrices(cost, self.lower, self.upper, matrix, chosen.lower, chosen.upper, integer)

    def scenario(self, rows: np.ndarray, more: Sequence[Rows] = ()) -> Scenario:
        whole = self.whole
        chosen, low, high = self._chosen(rows, more)
        columns = np.unique(chosen.indices[self._place[chosen.indices] < 0])
        cost, lower, upper = (values[columns] for values in (whole.cost, whole.lower, whole.upper))
        own = Matrices(cost, lower, upper, sparse.csc_array(chosen[:, columns]), low, high, whole.integer[columns])
        return Scenario(rows, columns, own, chosen[:, self.columns], np.isin(columns, self.slack))

    def scenario_of(self, key: int) -> Scenario:
        scenario = self.scenario(self.scenario_rows[key])
        return replace(scenario, is_slack=self.must_be_zero(scenario, key))

    def must_be_zero(self, scenario: Scenario, key: int) -> np.ndarray:
        return (
            scenario.is_slack | np.isin(scenario.columns, self.barred[key]) if key in self.barred else scenario.is_slack
        )

    def _chosen(self, rows: np.ndarray, more: Sequence[Rows]) -> Rows:
        own = Rows(self.by_row[rows], self.whole.row_lower[rows], self.whole.row_upper[rows])
        if not more:
            return own
        matrices, lower, upper = zip(own, *more, strict=True)
        return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(lower), np.concatenate(upper))

    def stacked(self, keys: Sequence[int]) -> Matrices:
        """One LP of the first stage and these scenarios."""
        first = self.first_stage(self.rows)
        if not keys:
            return first
        scenarios = [self.scenario_of(key) for key in keys]
        owns, count = [scenario.own for scenario in scenarios], len(scenarios)
        allowed = [self.allowances.get(key, self.worst) for key in keys]
        worst = sparse.csr_array((-np.ones(count), (range(count), allowed)), (count, len(self.columns)))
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


def optimum(program: Program) -> Solution:
    if not (solution := program.solve()).optimal:
        raise (Infeasible if solution.status == "infeasible" else StudyError)(
            f"The battery's schedule came out {solution.status}, though an idle battery is always possible. "
            "Look for extremely large or small numbers in the profile and the options."
        )
    return solution
