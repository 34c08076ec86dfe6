"""The worst-case plan (equations 1–15): how much reserve to sell on each day, whenever it is called."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from workers.microgrid import model as families
from workers.microgrid.bill import bill
from workers.microgrid.options import HOURS, Terms
from workers.microgrid.results import NO_CALL
from workers.microgrid.site import Site
from workers.microgrid.worst_case import WorstCase

# A range of contracted peaks bills the no-call peak alike. This weight picks the end that suits the calls: the low
# one, as in the paper, if they free the battery to shave the peak, and the high one if they raise it.
CONTRACT_WEIGHT = 1e-5


def call_starts(site: Site) -> dict[str, list[int]]:
    """Each call scenario's name, and the intervals in which its calls start: the same local time every day.

    A time that the clocks skip has no call on that day. One that they repeat gets a second scenario.
    """
    starts: dict[str, dict[int, int]] = defaultdict(dict)
    for k, (clock, day) in enumerate(zip(site.times.strftime("%H:%M"), site.day.tolist(), strict=True)):
        starts[f"{clock} (repeated)" if day in starts[clock] else clock][day] = k
    return {name: sorted((starts[name[:5]] | starts[name]).values()) for name in sorted(starts)}


def call_days(site: Site, terms: Terms, starts: list[int]) -> dict[int, int]:
    """The intervals of these calls, each with the day whose reserve is called. The end wraps to the start."""
    return {(start + j) % len(site): int(site.day[start]) for start in starts for j in range(terms.call_steps)}


class Planner:
    """The plan's LP. `first` stands for the first-stage values, which mean the same to every planner of one site."""

    def __init__(self, site: Site, terms: Terms) -> None:
        self.site, self.terms, self.scenarios = site, terms, call_starts(site)
        # Each interval that can be called, with the day whose reserve is called: after midnight it may be yesterday's.
        self._calls = [list(call_days(site, terms, [start]).items()) for start in range(len(site))]
        self._callable = sorted(set().union(*self._calls))
        with PauseGC():
            self._build()

    def _build(self) -> None:
        terms, days = self.terms, range(len(self.site.day_names))
        self.model = model = pyo.ConcreteModel()
        model.first, model.called, model.day = pyo.Block(), pyo.Block(), pyo.Block(days)
        first, called = model.first, model.called
        first.reserve_kw = pyo.Var(days, bounds=(0, None))
        first.contracted_kw = pyo.Var(bounds=(0, None))
        first.worst_eur = pyo.Var()
        first.no_worse = pyo.Constraint(expr=self._add_schedule(first) <= first.worst_eur)
        cost = first.worst_eur - terms.reserve_eur_per_kw * sum(first.reserve_kw.values())
        cost += terms.sign * CONTRACT_WEIGHT * terms.peak_eur_per_kw * first.contracted_kw
        model.cost = pyo.Objective(expr=cost + self._add_schedule(called) + sum(map(self._add_calls, days)))
        model.unforeseen = pyo.Constraint(
            range(len(self.site)), rule=lambda _, k: called.soe_kwh[k] == first.soe_kwh[k]
        )
        model.implied = pyo.ConstraintList()
        self._add_readiness(model.implied)

        slack = [shortfall for day in days for shortfall in model.day[day].shortfall_kw.values()]
        self.problem = problem = WorstCase(model, slack, model.implied, alike=True)
        common = problem.rows_of(called)
        for key, starts in enumerate(self.scenarios.values()):
            own = [row for start in starts for k, day in self._calls[start] for row in model.day[day].delivery_rows[k]]
            own += [model.unforeseen[start] for start in starts]
            problem.scenario_rows[key] = np.concatenate([common, problem.whole.index(own)])
        self._reserve = problem.place(first.reserve_kw)
        self._no_call = np.array([problem.place(part) for part in _battery(first)])
        self._called = np.array([problem.whole.index(part) for part in _battery(called)])

    def decide(self, algorithm: str) -> np.ndarray:
        self.problem.forget()
        return self.problem.solve(algorithm)

    def cost_without_reserve_eur(self) -> float:
        self.problem.fix(self._reserve, 0)
        cost_eur = self.worst_case_cost_eur(self.decide("relaxed"))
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
        return float(first[self.problem.place(self.model.first.contracted_kw)].item())

    def worst_case_cost_eur(self, first: np.ndarray) -> float:
        return float(first[self.problem.worst]) + self._common_eur(first)

    def mean_cost_eur(self, first: np.ndarray) -> float:
        """For the values that `decide` has just returned."""
        problem = self.problem
        costs = list(problem.costs.values()) or [problem.respond(key, first).cost for key in problem.scenario_rows]
        return float(np.mean([self.no_call(first)[1], *np.add(costs, self._common_eur(first))]))

    def no_call(self, first: np.ndarray) -> tuple[pd.DataFrame, float]:
        """The schedule that is declared, and its cost."""
        schedule = self._schedules([NO_CALL], first[self._no_call][None]).assign(requested_kw=0.0, delivered_kw=0.0)
        as_declared = schedule.assign(declared_kw=schedule["grid_kw"])
        costs = bill(self.site, self.terms, as_declared, self.reserve_kw(first), self.contracted_peak_kw(first))
        return schedule, sum(costs.values())

    def respond(self, names: Sequence[str], first: np.ndarray) -> tuple[pd.DataFrame, np.ndarray] | None:
        """These call scenarios' best schedules and their costs, or None if a call cannot be met."""
        self.problem.forget()
        keys, reserve_kw = list(self.scenarios), self.reserve_kw(first)
        battery, requested_kw = np.zeros((len(names), 3, len(self.site))), np.zeros((len(names), len(self.site)))
        costs_eur = np.full(len(names), self._common_eur(first))
        for row, name in enumerate(names):
            outcome = self.problem.respond(keys.index(name), first)
            if not outcome.feasible:
                return None
            days = call_days(self.site, self.terms, self.scenarios[name])
            battery[row], requested_kw[row, list(days)] = outcome.values(self._called), reserve_kw[list(days.values())]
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

    def _add_schedule(self, block: pyo.Block) -> Any:
        """The battery and the peak of one scenario, and their cost."""
        first = self.model.first
        families.add_battery(block, self.terms, len(self.site), cyclic=True)
        families.add_peak(block, self.site.forecast_kw.tolist(), first.contracted_kw)
        if block is not first:
            families.add_deviation(block, first.power_kw)
        running = families.running_costs(block, self.terms, self.site.price_eur_per_kwh.tolist())
        return sum(running) + self.terms.peak_eur_per_kw * block.billed_kw

    def _add_calls(self, day: int) -> Any:
        """Delivery in every interval that a call on this day's reserve can reach."""
        first, block = self.model.first, self.model.day[day]
        requested_kw = {k: first.reserve_kw[day] for k, called_day in self._callable if called_day == day}
        baselines_kw = {k: [first.power_kw[k]] for k in requested_kw}
        families.add_delivery(block, self.terms, self.model.called.power_kw, baselines_kw, requested_kw)
        return families.call_cost(block, self.terms, 0)

    def _add_readiness(self, rows: pyo.ConstraintList) -> None:
        terms, first = self.terms, self.model.first
        firm_kw = [terms.sign * terms.firm_share * reserve for reserve in first.reserve_kw.values()]
        power_kw = {(k, day): first.power_kw[k] - firm_kw[day] for k, day in self._callable}
        families.add_power_readiness(rows, terms, power_kw.values())
        for start, call in enumerate(self._calls):
            families.add_energy_readiness(rows, terms, first.soe_kwh[start], [power_kw[step] for step in call])


def _battery(block: pyo.Block) -> list[pyo.Var]:
    return [block.charge_kw, block.discharge_kw, block.soe_kwh]
