"""The plan's call scenarios and its LP (equations 1–15)."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from workers.microgrid import model as families
from workers.microgrid.bill import reserve_rates
from workers.microgrid.peaks import Peaks
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import WorstCase
from workers.solver.sums import weighted_sum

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


class ReadyModel:
    """The no-call schedule, and the reserve that it has the power and energy for. Costs leave out the load's own.

    By itself it plans for no call's cost. With scenarios, the rows of `model.implied` follow from them, and `literal`
    has none.
    """

    def __init__(self, site: Site, terms: Terms) -> None:
        self.site, self.terms = site, terms
        self.peaks = Peaks.of(site, terms)
        # By start, the intervals of a call and the day whose reserve is called: after midnight it is yesterday's.
        self.calls = [list(call_days(site, terms, [start]).items()) for start in range(len(site))]
        self.callable = sorted(set().union(*self.calls))
        self.reserve_eur_per_kw = np.bincount(site.day, reserve_rates(site, terms))
        with PauseGC():
            self._build()

    def _build(self) -> None:
        terms = self.terms
        self.model = model = pyo.ConcreteModel()
        model.first = first = pyo.Block()
        first.reserve_kw = pyo.Var(range(len(self.site.day_names)), bounds=(0, None))
        first.contracted_kw = pyo.Var(bounds=(0, None))
        first.worst_eur = pyo.Var()
        running = self._add_schedule(first)
        first.no_worse = pyo.Constraint(expr=sum(running) + self._add_closing(running) <= first.worst_eur)
        cost = first.worst_eur - weighted_sum(self.reserve_eur_per_kw, first.reserve_kw)
        cost += terms.sign * CONTRACT_WEIGHT * terms.peak_eur_per_kw * first.contracted_kw
        model.cost = pyo.Objective(expr=cost + self._add_scenarios())
        model.implied = pyo.ConstraintList()
        self._add_readiness(model.implied)
        self.problem = self._compiled()
        self.relaxed_rows = np.concatenate([self.problem.rows, self.problem.whole.index(model.implied)])

    def _add_schedule(self, block: pyo.Block) -> list[Any]:
        """The battery and the connection of one scenario, and the cost of each interval."""
        first = self.model.first
        families.add_battery(block, self.terms, len(self.site), cyclic=True)
        self._add_peak(block)
        families.add_connection(block, self.terms, self.site.forecast_kw.tolist())
        if block is not first:
            families.add_deviation(block, first.power_kw)
        return families.running_costs(block, self.terms, self.site.price_eur_per_kwh.tolist())

    def _add_peak(self, block: pyo.Block) -> None:
        families.add_peak(block, self.site.forecast_kw.tolist(), self.model.first.contracted_kw, self.peaks)

    def _add_closing(self, running: list[Any]) -> Any:
        """What the worst case costs at least, beyond the no-call schedule's intervals."""
        return self.model.first.peak_eur

    def _add_scenarios(self) -> Any:
        """Their share of the objective."""
        return 0

    def _compiled(self) -> WorstCase:
        return WorstCase(self.model)

    def _add_readiness(self, rows: pyo.ConstraintList, burning: bool = False) -> None:
        terms, first = self.terms, self.model.first
        firm_kw = [terms.sign * terms.firm_share * reserve for reserve in first.reserve_kw.values()]
        power_kw = {(k, day): first.power_kw[k] - firm_kw[day] for k, day in self.callable}
        load_kw = self.site.forecast_kw[[k for k, _ in self.callable]].tolist()
        families.add_power_readiness(rows, terms, power_kw.values(), load_kw)
        terms = replace(terms, simultaneous=terms.simultaneous or burning)
        for start, call in enumerate(self.calls):
            families.add_energy_readiness(rows, terms, first.soe_kwh[start], [power_kw[step] for step in call])


class PlanModel(ReadyModel):
    """The paper's: each scenario is a schedule of its own over all the days, with a call on each."""

    @cached_property
    def scenarios(self) -> dict[str, list[int]]:
        return call_starts(self.site)

    def _add_scenarios(self) -> Any:
        model, days = self.model, range(len(self.site.day_names))
        model.called, model.day = pyo.Block(), pyo.Block(days)
        running = self._add_schedule(model.called)
        model.unforeseen = pyo.Constraint(
            range(len(self.site)), rule=lambda _, k: model.called.soe_kwh[k] == model.first.soe_kwh[k]
        )
        return sum(running) + model.called.peak_eur + sum(map(self._add_calls, days))

    def _add_calls(self, day: int) -> Any:
        """Delivery in every interval that a call on this day's reserve can reach."""
        first, block = self.model.first, self.model.day[day]
        requested_kw = {k: first.reserve_kw[day] for k, called_day in self.callable if called_day == day}
        baselines_kw = {k: [first.power_kw[k]] for k in requested_kw}
        families.add_delivery(block, self.terms, self.model.called.power_kw, baselines_kw, requested_kw)
        return families.call_cost(block, self.terms, 0)

    def _add_readiness(self, rows: pyo.ConstraintList, burning: bool = True) -> None:
        """Only the rows that allow for burning follow from the scenarios."""
        super()._add_readiness(rows, burning)

    def _compiled(self) -> WorstCase:
        problem = WorstCase(self.model, [kw for day in self.model.day.values() for kw in day.shortfall_kw.values()])
        self._choose_rows(problem)
        return problem

    def _choose_rows(self, problem: WorstCase) -> None:
        common = problem.rows_of(self.model.called)
        for key, starts in enumerate(self.scenarios.values()):
            own = [row for start in starts for row in self._call_rows(start)]
            problem.scenario_rows[key] = np.concatenate([common, problem.whole.index(own)])

    def _call_rows(self, start: int) -> list[Any]:
        delivery = [row for k, day in self.calls[start] for row in self.model.day[day].delivery_rows[k]]
        return [*delivery, self.model.unforeseen[start]]
