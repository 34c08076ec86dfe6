"""The first stage of the plan, with the columns that its cuts are written in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from workers.microgrid import model as families
from workers.microgrid.plan_model import PlanModel
from workers.microgrid.worst_case import SETTINGS, optimum
from workers.solver import Matrices, Program, compile_model

IDLE_ROUNDS = 3  # a cut that has been slack for so many is deleted
ROUNDING_EUR = 2e-7  # above the solver's tolerance, and over all days below that of the worst case


class Cuts(NamedTuple):
    """`weights @ columns >= least`. Each is a floor under the column `bounded`; -1 marks a feasibility cut."""

    weights: sparse.csr_array
    least: np.ndarray
    bounded: np.ndarray


class Master:
    """Its columns are the first stage's, in their order, and then those of `_additions`."""

    def __init__(self, plan: PlanModel) -> None:
        first = plan.problem.first_stage(plan.relaxed_rows)
        with PauseGC():
            self.added = _additions(plan)
            self._added = added = compile_model(self.added)
        own = added.index(list(self.added.component_data_objects(pyo.Var)))
        shared = np.setdiff1d(np.arange(len(added.cost)), own)
        self._place = np.empty(len(added.cost), dtype=int)
        self._place[shared] = plan.problem.place([added.variables[column] for column in shared])
        self._place[own] = len(first.cost) + np.arange(len(own))
        self.width = len(first.cost) + len(own)
        first.matrix.resize((len(first.row_lower), self.width))
        entries = added.matrix.tocoo()
        rows = sparse.coo_array((entries.data, (entries.row, self._place[entries.col])), (entries.shape[0], self.width))
        matrices = Matrices(
            np.pad(first.cost, (0, len(own))),
            np.append(first.lower, added.lower[own]),
            np.append(first.upper, added.upper[own]),
            sparse.vstack([first.matrix, rows], format="csc"),
            np.append(first.row_lower, added.row_lower),
            np.append(first.row_upper, added.row_upper),
            np.zeros(self.width, dtype=bool),
        )
        self._program = Program(matrices, **SETTINGS, simplex_scale_strategy=0)  # so that tolerances are in €
        self._model_rows, self._thinned_at = len(matrices.row_lower), -np.inf
        self._least = np.zeros(0)
        self._bounded = np.zeros(0, dtype=int)
        self._idle = np.zeros(0, dtype=int)
        self._values = np.full(self.width, np.nan)  # until it is solved, no cut is known to hold

    def place(self, variables: Any) -> np.ndarray:
        """The columns of variables of `added`."""
        return self._place[self._added.index(variables)]

    def add(self, cuts: Sequence[Cuts]) -> int:
        """Take the cuts that the last solution breaks, and those on a cost that has none. Returns how many."""
        weights, least, bounded = zip(*cuts, strict=True)
        weights = sparse.vstack(weights)
        least = np.concatenate(least)
        bounded = np.concatenate(bounded)
        holds = weights @ self._values >= least - ROUNDING_EUR
        new = np.flatnonzero(~holds | ((bounded >= 0) & ~np.isin(bounded, self._bounded)))
        self._program.add_rows(weights[new], least[new], np.inf)
        self._least, self._bounded = np.append(self._least, least[new]), np.append(self._bounded, bounded[new])
        self._idle = np.pad(self._idle, (0, len(new)))
        return len(new)

    def solve(self) -> np.ndarray:
        solution = optimum(self._program)
        self._values = solution.values
        slack = solution.row_values[self._model_rows :] > self._least + 10 * ROUNDING_EUR
        self._idle = np.where(slack, self._idle + 1, 0)
        if solution.objective > self._thinned_at + ROUNDING_EUR:  # deleting at a standstill could go round in circles
            kept, self._thinned_at = self._idle < IDLE_ROUNDS, solution.objective
            self._program.delete_rows(self._model_rows + np.flatnonzero(~kept))
            self._least, self._bounded, self._idle = self._least[kept], self._bounded[kept], self._idle[kept]
        return self._values


def _additions(plan: PlanModel) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    if not plan.problem.allowances:
        _add_scenario_costs(model, plan)
    _add_kinks(model, plan)
    return model


def _add_scenario_costs(model: pyo.ConcreteModel, plan: PlanModel) -> None:
    """A scenario costs its peak, and what is spent from each call until the next."""
    terms = plan.terms
    first = plan.model.first
    scenarios = list(plan.scenarios.values())
    model.scenario = pyo.Block(range(len(scenarios)))
    for block, starts in zip(model.scenario.values(), scenarios, strict=True):
        families.add_peak(block, [], first.contracted_kw, plan.peaks)
        block.spent_eur = pyo.Var(range(len(starts)))
        cost = block.peak_eur + sum(block.spent_eur.values())
        block.no_worse = pyo.Constraint(expr=cost <= first.worst_eur)
        block.raised = pyo.ConstraintList()
        if terms.direction == "down":  # cuts would find these rows one round at a time
            for k, day in (step for start in starts for step in plan.calls[start]):
                grid_kw = float(plan.site.forecast_kw[k]) + first.power_kw[k]
                block.raised.add(
                    grid_kw + terms.firm_share * first.reserve_kw[day] <= block.peak_kw[plan.peaks.period[k]]
                )


def _add_kinks(model: pyo.ConcreteModel, plan: PlanModel) -> None:
    """How far the no-call power, in the direction that calls reduce, lies over and under each point of `_kinks`."""
    terms = plan.terms
    first = plan.model.first
    points = _kinks(plan)
    model.over_kw = pyo.Var(range(len(points)), bounds=(0, None))
    model.under_kw = pyo.Var(range(len(points)), bounds=(0, None))
    model.kink = pyo.ConstraintList()
    for row, (k, day, share) in enumerate(points):
        distance_kw = terms.sign * first.power_kw[k] - share * first.reserve_kw[day]
        model.kink.add(distance_kw == model.over_kw[row] - model.under_kw[row])


def _kinks(plan: PlanModel) -> list[tuple[int, int, float]]:
    """(interval, day, share of its reserve) at which a scenario's battery turns from discharging to charging.

    First every interval without a call, then every callable one when the firm share is given, then when all is.
    """
    uncalled = [(k, 0, 0.0) for k in range(len(plan.site))]
    return uncalled + [(k, day, share) for share in (plan.terms.firm_share, 1.0) for k, day in plan.callable]
