"""The plan's call scenarios and its LP (equations 1–15)."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from workers.microgrid import model as families
from workers.microgrid.options import Terms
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


class PlanModel:
    """Costs leave out the load's own. The rows of `model.implied` follow from the scenarios; `literal` has none."""

    def __init__(self, site: Site, terms: Terms) -> None:
        self.site, self.terms, self.scenarios = site, terms, call_starts(site)
        # By start, the intervals of a call and the day whose reserve is called: after midnight it is yesterday's.
        self.calls = [list(call_days(site, terms, [start]).items()) for start in range(len(site))]
        self.callable = sorted(set().union(*self.calls))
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
        self.problem = problem = WorstCase(model, slack)
        self.relaxed_rows = np.concatenate([problem.rows, problem.whole.index(model.implied)])
        common = problem.rows_of(called)
        for key, starts in enumerate(self.scenarios.values()):
            own = [row for start in starts for k, day in self.calls[start] for row in model.day[day].delivery_rows[k]]
            own += [model.unforeseen[start] for start in starts]
            problem.scenario_rows[key] = np.concatenate([common, problem.whole.index(own)])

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
        requested_kw = {k: first.reserve_kw[day] for k, called_day in self.callable if called_day == day}
        baselines_kw = {k: [first.power_kw[k]] for k in requested_kw}
        families.add_delivery(block, self.terms, self.model.called.power_kw, baselines_kw, requested_kw)
        return families.call_cost(block, self.terms, 0)

    def _add_readiness(self, rows: pyo.ConstraintList) -> None:
        terms, first = self.terms, self.model.first
        firm_kw = [terms.sign * terms.firm_share * reserve for reserve in first.reserve_kw.values()]
        power_kw = {(k, day): first.power_kw[k] - firm_kw[day] for k, day in self.callable}
        families.add_power_readiness(rows, terms, power_kw.values())
        for start, call in enumerate(self.calls):
            families.add_energy_readiness(rows, terms, first.soe_kwh[start], [power_kw[step] for step in call])
