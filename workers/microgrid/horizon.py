"""The controller's problem (equations 16–21), from now until the known prices end.

One model serves every step until something new is declared or called: a step that has passed is fixed at what
happened, and the scenarios whose calls would have been announced by then are dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from workers.microgrid import model as families
from workers.microgrid.calls import before, is_scalable
from workers.microgrid.contract import Contract
from workers.microgrid.worst_case import WorstCase

# In falling order: a call that has come, one that might, and the margin kept for each that might.
SHORTFALL_EUR_PER_KWH, FORESEEN_SHORTFALL_EUR_PER_KWH, UNREADY_EUR_PER_KW = 1e5, 1e3, 10.0
# The worst case leaves the no-call schedule loose whenever a call is dearer, and that schedule is the one applied.
NO_CALL_WEIGHT = 0.01


@dataclass(frozen=True)
class Request:
    """One interval of an announced call."""

    power_kw: float
    start: int
    factor: float | None  # γ, once the intervals before the call have been metered


@dataclass(frozen=True)
class Knowledge:
    """All that the controller may know. Interval 0 lies up to an hour back, as far as a baseline reaches."""

    forecast_kw: np.ndarray  # up to the last known price
    price_eur_per_kwh: np.ndarray
    declared_kw: np.ndarray  # NaN where this step is to declare it
    peak_kw: float  # so far
    stored_eur_per_kwh: float  # what energy left in the battery is worth
    requests: dict[int, Request]
    possible_calls: dict[int, float]  # the reserve that may be called, by the interval in which the call would start


@dataclass(frozen=True)
class Schedule:
    charge_kw: np.ndarray
    discharge_kw: np.ndarray
    soe_kwh: np.ndarray


class Horizon:
    """Past the known prices it runs on for one call's length, so that a call across midnight is foreseen whole."""

    def __init__(self, contract: Contract, known: Knowledge) -> None:
        self.contract, self.terms, self.known = contract, contract.terms, known
        self.priced = len(known.forecast_kw)
        self.steps = self.priced + self.terms.call_steps
        self.model = model = pyo.ConcreteModel()
        model.first, model.called, model.call = pyo.Block(), pyo.Block(), pyo.Block(list(known.possible_calls))
        cost = self._add_no_call(model.first) + self._add_announced(model.first)
        if known.possible_calls:
            cost += self._add_called(model.called) + sum(self._add_call(start) for start in known.possible_calls)
        model.cost = pyo.Objective(expr=cost)

        self.problem = problem = WorstCase(model)
        self._places = {
            name: problem.place(getattr(model.first, name))
            for name in ("charge_kw", "discharge_kw", "soe_kwh", "error_kw")
        }
        self._readiness = {start: problem.rows_of(model.first.ready[start]) for start in known.possible_calls}
        if known.possible_calls:
            self._choose_rows()

    def observe(self, past: Schedule, error_kw: np.ndarray) -> None:
        """Fix the steps taken, and the load's error: as metered for those, and as expected for the rest."""
        now, places = len(past.charge_kw), self._places
        self.problem.fix(places["charge_kw"][:now], past.charge_kw)
        self.problem.fix(places["discharge_kw"][:now], past.discharge_kw)
        self.problem.fix(places["soe_kwh"][:1], past.soe_kwh[0])
        self.problem.fix(places["error_kw"], error_kw)
        for start in [start for start in self._readiness if start <= now + 1]:
            self.problem.drop(start, self._readiness.pop(start))

    def solve(self, algorithm: str) -> Schedule:
        """The no-call schedule, as far as prices are known."""
        first, names = self.problem.solve(algorithm), ("charge_kw", "discharge_kw", "soe_kwh")
        return Schedule(*(first[self._places[name][: self.priced]] for name in names))

    def _add_no_call(self, first: pyo.Block) -> Any:
        first.worst_eur = pyo.Var()
        first.error_kw = pyo.Var(range(self.priced))
        self.load_kw = [forecast + first.error_kw[k] for k, forecast in enumerate(self.known.forecast_kw.tolist())]
        families.add_battery(first, self.terms, self.steps, cyclic=False)
        for k in set(range(self.priced, self.steps)) - set(self.known.requests):
            first.charge_kw[k].setub(0)
            first.discharge_kw[k].setub(0)
        # The battery power that the declaration counts on.
        fixed_kw = (self.known.declared_kw - self.known.forecast_kw).tolist() + [0.0] * self.terms.call_steps
        self.planned_kw = [first.power_kw[k] if np.isnan(power) else power for k, power in enumerate(fixed_kw)]
        running, closing = self._add_costs(first)
        first.spent_eur = pyo.Var(range(self.steps + 1))
        first.spent_eur[0].bounds = 0, 0
        first.spending = pyo.Constraint(
            range(self.steps), rule=lambda b, k: b.spent_eur[k] + running[k] == b.spent_eur[k + 1]
        )
        cost = first.spent_eur[self.steps] + closing
        first.no_worse = pyo.Constraint(expr=cost <= first.worst_eur)
        first.ready = pyo.Block(list(self.known.possible_calls))
        return first.worst_eur + NO_CALL_WEIGHT * cost

    def _add_costs(self, block: pyo.Block) -> tuple[list[Any], Any]:
        """The cost of each interval, and that of the peak and of the energy that is left."""
        known, error_kw = self.known, self.model.first.error_kw
        families.add_peak(block, self.load_kw, self.contract.contracted_peak_kw)
        block.peak_kw.setlb(known.peak_kw)
        families.add_deviation(
            block, [power - error_kw[k] if k < self.priced else power for k, power in enumerate(self.planned_kw)]
        )
        prices = known.price_eur_per_kwh.tolist() + [known.stored_eur_per_kwh] * self.terms.call_steps
        closing = self.terms.peak_eur_per_kw * block.billed_kw - known.stored_eur_per_kwh * block.soe_kwh[self.steps]
        return families.running_costs(block, self.terms, prices), closing

    def _add_announced(self, first: pyo.Block) -> Any:
        requests = {k: request for k, request in self.known.requests.items() if k < self.steps}
        baselines_kw = {
            k: [request.factor * float(self.known.declared_kw[k]) - self.load_kw[k]]
            if request.factor is not None and k < self.priced
            else self._baselines_kw(request.start, k)
            for k, request in requests.items()
        }
        first.announced = pyo.Block()
        requested_kw = {k: request.power_kw for k, request in requests.items()}
        families.add_delivery(first.announced, self.terms, first.power_kw, baselines_kw, requested_kw)
        return families.call_cost(first.announced, self.terms, SHORTFALL_EUR_PER_KWH)

    def _baselines_kw(self, start: int, k: int) -> list[Any]:
        """The battery power at which a call still to come would count no delivery in interval k.

        γ takes out the load's error, which leaves the battery's own deviations before the call. With γ = 1 beside
        it, the controller answers for spoiling its baseline and gains nothing by inflating it.
        """
        declared_kw, steps = self.known.declared_kw, before(max(start, 0))
        if k >= self.priced or np.isnan(declared_kw[k]) or not is_scalable(self.terms, declared_kw[steps]):
            return [self.planned_kw[k]]
        drift_kw = sum(self.model.first.power_kw[steps]) - sum(self.planned_kw[steps])
        return [self.planned_kw[k], self.planned_kw[k] + float(declared_kw[k] / declared_kw[steps].sum()) * drift_kw]

    def _add_called(self, called: pyo.Block) -> Any:
        first = self.model.first
        families.add_battery(called, self.terms, self.steps, cyclic=False)
        running, closing = self._add_costs(called)
        called.earlier_peak = pyo.Constraint(
            range(self.priced), rule=lambda b, k: self.load_kw[k] + first.power_kw[k] <= b.peak_kw
        )
        return sum(running) + closing

    def _add_call(self, start: int) -> Any:
        terms, first, called, call = self.terms, self.model.first, self.model.called, self.model.call[start]
        reserve_kw = self.known.possible_calls[start]
        baselines_kw = {k: self._baselines_kw(start, k) for k in range(start, start + terms.call_steps)}
        requested_kw = dict.fromkeys(baselines_kw, self.contract.feasible_kw(reserve_kw))
        families.add_delivery(call, terms, called.power_kw, baselines_kw, requested_kw)
        call.earlier_eur = pyo.Var()
        call.earlier = pyo.Constraint(expr=call.earlier_eur == first.spent_eur[start])
        call.unforeseen = pyo.Constraint(expr=called.soe_kwh[start] == first.soe_kwh[start])
        unready = self._add_margin(start, self.contract.ready_kw(reserve_kw), list(baselines_kw.values()))
        return call.earlier_eur + families.call_cost(call, terms, FORESEEN_SHORTFALL_EUR_PER_KWH) + unready

    def _add_margin(self, start: int, ready_kw: float, baselines_kw: Sequence[Sequence[Any]]) -> Any:
        first, ready = self.model.first, self.model.first.ready[start]
        ready.lacking_kw = pyo.Var(bounds=(0, None))
        ready.rows = pyo.ConstraintList()
        effort_kw = self.terms.sign * (ready_kw - ready.lacking_kw)
        for variant in range(max(map(len, baselines_kw))):
            power_kw = [options[variant % len(options)] - effort_kw for options in baselines_kw]
            families.add_readiness(ready.rows, self.terms, first.soe_kwh[start], power_kw)
        return UNREADY_EUR_PER_KW * ready.lacking_kw

    def _choose_rows(self) -> None:
        """A scenario is the no-call one up to its call, and has rows of its own from there."""
        called, index = self.model.called, self.problem.whole.index
        own = [index(rows) for rows in (called.storage, called.converter, called.deviation, called.peak)]
        earlier_peak, tariff = index(called.earlier_peak), index(called.tariff)
        for start, call in self.model.call.items():
            rows = [*(family[start:] for family in own), earlier_peak[:start], tariff, self.problem.rows_of(call)]
            self.problem.scenario_rows[start] = np.concatenate(rows)
