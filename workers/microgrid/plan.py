"""The worst-case plan (equations 1–15): how much reserve to sell on each day, whenever it is called."""

from collections import defaultdict
from collections.abc import Mapping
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
    """The plan's LP with some of the call scenarios, or none.

    With `ready` it also holds the rows that keep the battery able to meet a call in any interval. With neither, no
    reserve is sold. `first` stands for the first-stage values, which mean the same to every planner of one site.
    """

    def __init__(self, site: Site, terms: Terms, scenarios: Mapping[str, list[int]], ready: bool = True) -> None:
        self.site, self.terms, self.scenarios = site, terms, scenarios
        with PauseGC():
            self._build(ready)

    def _build(self, ready: bool) -> None:
        terms, count = self.terms, len(self.scenarios)
        self.model = model = pyo.ConcreteModel()
        model.first, model.called, model.call = pyo.Block(), pyo.Block(), pyo.Block(range(count))
        model.implied = pyo.ConstraintList()
        first, called, calls = model.first, model.called, list(model.call.values())
        first.reserve_kw = pyo.Var(range(len(self.site.day_names)), bounds=(0, None if ready or calls else 0))
        first.contracted_kw = pyo.Var(bounds=(0, None))
        first.worst_eur = pyo.Var()
        first.no_worse = pyo.Constraint(expr=self._add_schedule(first) <= first.worst_eur)
        cost = first.worst_eur - terms.reserve_eur_per_kw * sum(first.reserve_kw.values())
        cost += terms.sign * CONTRACT_WEIGHT * terms.peak_eur_per_kw * first.contracted_kw
        if ready:
            self._add_readiness(model.implied)
        if calls:
            cost += self._add_schedule(called) + sum(map(self._add_calls, calls, self.scenarios.values()))
        model.cost = pyo.Objective(expr=cost)

        slack = [shortfall for call in calls for shortfall in call.shortfall_kw.values()]
        self.problem = problem = WorstCase(model, slack, model.implied, frugal=True)
        common = problem.rows_of(called)
        problem.scenario_rows = {i: np.concatenate([common, problem.rows_of(call)]) for i, call in enumerate(calls)}

    def decide(self, algorithm: str) -> np.ndarray:
        return self.problem.solve(algorithm)

    def covers(self, first: np.ndarray, cost_eur: float) -> bool:
        """Whether a scenario of this cost is within the worst case that was planned for."""
        return self.problem.covers(first, cost_eur - self._common_eur(first))

    def reserve_kw(self, first: np.ndarray) -> np.ndarray:
        return first[self.problem.place(self.model.first.reserve_kw)].clip(0) + 0.0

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
        schedule = self._schedule(NO_CALL, *(first[self.problem.place(part)] for part in _battery(self.model.first)))
        as_declared = schedule.assign(declared_kw=schedule["grid_kw"])
        costs = bill(self.site, self.terms, as_declared, self.reserve_kw(first), self.contracted_peak_kw(first))
        return schedule, sum(costs.values())

    def respond(self, name: str, first: np.ndarray) -> tuple[pd.DataFrame, float] | None:
        """A call scenario's best schedule and its cost, or None if its calls cannot be met."""
        problem, terms = self.problem, self.terms
        outcome = problem.respond(list(self.scenarios).index(name), first)
        if not outcome.feasible:
            return None
        charge_kw, discharge_kw, soe_kwh = (outcome.values(problem.whole.index(v)) for v in _battery(self.model.called))
        days, requested_kw = call_days(self.site, terms, self.scenarios[name]), np.zeros(len(self.site))
        requested_kw[list(days)] = self.reserve_kw(first)[list(days.values())]
        planned_kw = np.subtract(*(first[problem.place(part)] for part in _battery(self.model.first)[:2]))
        delivered_kw = np.clip(terms.sign * (planned_kw - charge_kw + discharge_kw), 0, requested_kw)
        schedule = self._schedule(name, charge_kw, discharge_kw, soe_kwh)
        cost_eur = outcome.cost + self._common_eur(first)
        return schedule.assign(requested_kw=requested_kw, delivered_kw=delivered_kw), cost_eur

    def _schedule(self, name: str, *battery: np.ndarray) -> pd.DataFrame:
        charge_kw, discharge_kw, soe_kwh = (values.clip(0) + 0.0 for values in battery)
        columns = {"charge_kw": charge_kw, "discharge_kw": discharge_kw, "soe_kwh": soe_kwh}
        columns |= {
            "grid_kw": self.site.forecast_kw + charge_kw - discharge_kw,
            "requested_kw": 0.0,
            "delivered_kw": 0.0,
        }
        return pd.DataFrame({"scenario": name, "time": self.site.times.tz_convert("UTC"), **columns})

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

    def _add_calls(self, call: pyo.Block, starts: list[int]) -> Any:
        terms, first, called = self.terms, self.model.first, self.model.called
        requested_kw = {k: first.reserve_kw[day] for k, day in call_days(self.site, terms, starts).items()}
        baselines_kw = {k: [first.power_kw[k]] for k in requested_kw}
        families.add_delivery(call, terms, called.power_kw, baselines_kw, requested_kw)
        call.unforeseen = pyo.Constraint(starts, rule=lambda _, k: called.soe_kwh[k] == first.soe_kwh[k])
        return families.call_cost(call, terms, 0)

    def _add_readiness(self, rows: pyo.ConstraintList) -> None:
        terms, first = self.terms, self.model.first
        firm_kw = [terms.sign * terms.firm_share * reserve for reserve in first.reserve_kw.values()]
        calls = [call_days(self.site, terms, [start]).items() for start in range(len(self.site))]
        power_kw = {(k, day): first.power_kw[k] - firm_kw[day] for k, day in sorted(set().union(*calls))}
        families.add_power_readiness(rows, terms, power_kw.values())
        for start, call in enumerate(calls):
            families.add_energy_readiness(rows, terms, first.soe_kwh[start], [power_kw[step] for step in call])


def _battery(block: pyo.Block) -> list[pyo.Var]:
    return [block.charge_kw, block.discharge_kw, block.soe_kwh]
