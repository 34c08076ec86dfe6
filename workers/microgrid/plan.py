"""The worst-case plan: how much reserve to sell on each day, whenever it is called, and the schedules that follow."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.microgrid.bill import bill
from workers.microgrid.options import HOURS, Terms
from workers.microgrid.plan_model import PlanModel, call_days
from workers.microgrid.plan_search import search
from workers.microgrid.recourse import Recourse
from workers.microgrid.results import NO_CALL
from workers.microgrid.site import Site
from workers.microgrid.worst_case import SETTINGS, optimum
from workers.solver import Program

# The interior point method is the quicker up to this size, but only the simplex gets through a week in good time.
MOST_INTERIOR_COLUMNS = 150_000


class Planner:
    """`first` stands for the first-stage values, which mean the same to every planner of one site.

    Every method starts its solvers cold, so that ties fall the same way whatever was solved before.
    """

    def __init__(self, site: Site, terms: Terms) -> None:
        self.site, self.terms, self.plan = site, terms, PlanModel(site, terms)
        self.problem, model = self.plan.problem, self.plan.model
        self._reserve = self.problem.place(model.first.reserve_kw)
        self._no_call = np.array([self.problem.place(part) for part in _battery(model.first)])
        self._called = np.array([self.problem.whole.index(part) for part in _battery(model.called)])

    def relaxed(self) -> np.ndarray:
        """The best plan that is ready for every call, whatever the calls cost. It is the optimum if it covers them."""
        return optimum(Program(self.problem.first_stage(self.plan.relaxed_rows))).values

    def decide(self, algorithm: str) -> np.ndarray:
        """The optimum. The literal LP also stands in if the fast search does not settle."""
        self._recourse = Recourse(self.problem)  # kept for `mean_cost_eur`
        if algorithm == "fast" and (first := search(self.plan, self._recourse, self.relaxed())) is not None:
            return first
        matrices = self.problem.stacked(list(self.problem.scenario_rows))
        settings = {"solver": "ipm"} if len(matrices.cost) < MOST_INTERIOR_COLUMNS else SETTINGS
        return optimum(Program(matrices, **settings)).values[: len(self.problem.columns)]

    def cost_without_reserve_eur(self) -> float:
        self.problem.fix(self._reserve, 0)
        cost_eur = self.worst_case_cost_eur(self.relaxed())
        self.problem.upper[self._reserve] = np.inf
        return cost_eur

    def covers(self, first: np.ndarray, cost_eur: float) -> bool:
        """Whether a scenario of this cost is within the worst case that was planned for."""
        return self.problem.covers(first, cost_eur - self._common_eur(first))

    def reserve_kw(self, first: np.ndarray) -> np.ndarray:
        return first[self._reserve].clip(0) + 0.0

    def contracted_peak_kw(self, first: np.ndarray) -> float:
        if not self.terms.peak_eur_per_kw:  # any contract will do
            return float(max(self.site.forecast_kw.max(), 0))
        return float(first[self.problem.place(self.plan.model.first.contracted_kw)].item())

    def worst_case_cost_eur(self, first: np.ndarray) -> float:
        return float(first[self.problem.worst]) + self._common_eur(first)

    def mean_cost_eur(self, first: np.ndarray) -> float:
        """For the values that `decide` has just returned."""
        costs = [self._recourse.cost(key, first) for key in self.problem.scenario_rows]
        return float(np.mean([self.no_call(first)[1], *np.add(costs, self._common_eur(first))]))

    def no_call(self, first: np.ndarray) -> tuple[pd.DataFrame, float]:
        """The schedule that is declared, and its cost."""
        schedule = self._schedules([NO_CALL], first[self._no_call][None]).assign(requested_kw=0.0, delivered_kw=0.0)
        as_declared = schedule.assign(declared_kw=schedule["grid_kw"])
        costs = bill(self.site, self.terms, as_declared, self.reserve_kw(first), self.contracted_peak_kw(first))
        return schedule, sum(costs.values())

    def respond(self, names: Sequence[str], first: np.ndarray) -> tuple[pd.DataFrame, np.ndarray] | None:
        """These call scenarios' best schedules and their costs, or None if a call cannot be met."""
        scenarios, reserve_kw = self.plan.scenarios, self.reserve_kw(first)
        recourse, keys = Recourse(self.problem), list(scenarios)
        places = np.searchsorted(recourse.union.columns, self._called)
        battery, requested_kw = np.zeros((len(names), 3, len(self.site))), np.zeros((len(names), len(self.site)))
        costs_eur = np.full(len(names), self._common_eur(first))
        for row, name in enumerate(names):
            outcome = recourse.solve(keys.index(name), first)
            if not outcome.feasible:
                return None
            days = call_days(self.site, self.terms, scenarios[name])
            battery[row] = outcome.solution.values[places]
            requested_kw[row, list(days)] = reserve_kw[list(days.values())]
            costs_eur[row] += outcome.cost
        change = first[self._no_call] - battery
        delivered_kw = np.clip(self.terms.sign * (change[:, 0] - change[:, 1]), 0, requested_kw) + 0.0
        schedules = self._schedules(names, battery)
        return schedules.assign(requested_kw=requested_kw.ravel(), delivered_kw=delivered_kw.ravel()), costs_eur

    def _schedules(self, names: Sequence[str], battery: np.ndarray) -> pd.DataFrame:
        """From charge, discharge and state of energy for each scenario."""
        charge_kw, discharge_kw, soe_kwh = battery.clip(0).swapaxes(0, 1).reshape(3, -1) + 0.0
        steps = np.tile(np.arange(len(self.site)), len(names))
        columns = {
            "scenario": np.repeat(names, len(self.site)),
            "time": self.site.times.tz_convert("UTC")[steps],
            "charge_kw": charge_kw,
            "discharge_kw": discharge_kw,
            "soe_kwh": soe_kwh,
            "grid_kw": self.site.forecast_kw[steps] + charge_kw - discharge_kw,
        }
        return pd.DataFrame(columns)

    def _common_eur(self, first: np.ndarray) -> float:
        """What every scenario has alike: the cost of the load itself, less the reserve income."""
        load_eur = HOURS * self.site.forecast_kw @ self.site.price_eur_per_kwh
        return float(load_eur - self.terms.reserve_eur_per_kw * self.reserve_kw(first).sum())


def _battery(block: pyo.Block) -> list[pyo.Var]:
    return [block.charge_kw, block.discharge_kw, block.soe_kwh]
