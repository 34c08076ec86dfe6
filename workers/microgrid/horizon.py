"""The controller's problem (equations 16–21), from now until the known prices end.

One model serves every step until something new is declared or called: a step that has passed is fixed at what
happened, and the scenarios whose calls would have been announced by then are dropped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from workers.microgrid import model as families
from workers.microgrid.calls import BASELINE_STEPS, before, is_scalable
from workers.microgrid.contract import Contract
from workers.microgrid.screening import NoCall, extra_cost_eur
from workers.microgrid.step_cuts import StepProblem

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
        # The battery power that the declaration counts on; NaN where it is the no-call schedule's own.
        self.declared_power_kw = np.pad(known.declared_kw - known.forecast_kw, (0, self.terms.call_steps))
        self.prices = np.append(known.price_eur_per_kwh, [known.stored_eur_per_kwh] * self.terms.call_steps)
        self.starts = np.array(list(known.possible_calls), dtype=int)
        self.call_steps = self.starts[:, None] + np.arange(self.terms.call_steps)
        self.gains = np.array([self._gains(steps[0], steps) for steps in self.call_steps])
        self.request_kw = np.array([contract.feasible_kw(power) for power in known.possible_calls.values()])
        with PauseGC():
            self._build()

    def _build(self) -> None:
        self.model = model = pyo.ConcreteModel()
        model.first, model.called, model.call = pyo.Block(), pyo.Block(), pyo.Block(self.starts.tolist())
        cost = self._add_no_call(model.first) + self._add_announced(model.first)
        if len(self.starts):
            cost += self._add_called(model.called) + sum(map(self._add_call, range(len(self.starts))))
        model.cost = pyo.Objective(expr=cost)

        self.problem = problem = StepProblem(model)
        names = "charge_kw", "discharge_kw", "soe_kwh", "error_kw", "cost_eur"
        self._places = {name: problem.place(getattr(model.first, name)) for name in names}
        self._readiness = {start: problem.whole.index(ready.rows) for start, ready in model.first.ready.items()}
        if len(self.starts):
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
        first, names = self.problem.solve(algorithm, self.ceilings_eur), ("charge_kw", "discharge_kw", "soe_kwh")
        return Schedule(*(first[self._places[name][: self.priced]] for name in names))

    def ceilings_eur(self, first: np.ndarray) -> dict[int, float]:
        if not self.problem.scenario_rows:
            return {}
        charge_kw, discharge_kw, soe_kwh, error_kw, cost_eur = (first[places] for places in self._places.values())
        known, sign, tail = self.known, self.terms.sign, (0, self.terms.call_steps)
        planned_kw = np.where(np.isnan(self.declared_power_kw), charge_kw - discharge_kw, self.declared_power_kw)
        drift_kw = np.convolve(charge_kw - discharge_kw - planned_kw, np.ones(BASELINE_STEPS))[self.starts - 1]
        baseline_kw = planned_kw[self.call_steps] + sign * np.minimum(sign * self.gains * drift_kw[:, None], 0)
        plan = NoCall(
            *(charge_kw, discharge_kw, soe_kwh, planned_kw - np.pad(error_kw, tail)),
            np.pad(known.forecast_kw + error_kw, tail, constant_values=-np.inf),
            *(self.prices, known.peak_kw, self.contract.contracted_peak_kw, known.stored_eur_per_kwh),
        )
        firm_kw = self.terms.firm_share * self.request_kw
        ceilings_eur = cost_eur + extra_cost_eur(self.terms, plan, self.call_steps, baseline_kw, firm_kw)
        return dict(zip(self.starts.tolist(), ceilings_eur.tolist(), strict=True))

    def _add_no_call(self, first: pyo.Block) -> Any:
        first.worst_eur = pyo.Var()
        first.error_kw = pyo.Var(range(self.priced))
        self.load_kw = [forecast + first.error_kw[k] for k, forecast in enumerate(self.known.forecast_kw.tolist())]
        families.add_battery(first, self.terms, self.steps, cyclic=False)
        for k in set(range(self.priced, self.steps)) - set(self.known.requests):
            first.charge_kw[k].setub(0)
            first.discharge_kw[k].setub(0)
        fixed_kw = self.declared_power_kw.tolist()
        self.planned_kw = [first.power_kw[k] if np.isnan(power) else power for k, power in enumerate(fixed_kw)]
        running, closing = self._add_costs(first)
        first.spent_eur = pyo.Var(range(self.steps + 1))
        first.spent_eur[0].bounds = 0, 0
        first.spending = pyo.Constraint(
            range(self.steps), rule=lambda b, k: b.spent_eur[k] + running[k] == b.spent_eur[k + 1]
        )
        first.cost_eur = pyo.Var()
        first.closing = pyo.Constraint(expr=first.spent_eur[self.steps] + closing == first.cost_eur)
        first.no_worse = pyo.Constraint(expr=first.cost_eur <= first.worst_eur)
        first.ready = pyo.Block(self.starts.tolist())
        return first.worst_eur + NO_CALL_WEIGHT * first.cost_eur

    def _add_costs(self, block: pyo.Block) -> tuple[list[Any], Any]:
        """The cost of each interval, and that of the peak and of the energy that is left."""
        known, error_kw = self.known, self.model.first.error_kw
        families.add_peak(block, self.load_kw, self.contract.contracted_peak_kw)
        block.peak_kw.setlb(known.peak_kw)
        families.add_deviation(
            block, [power - error_kw[k] if k < self.priced else power for k, power in enumerate(self.planned_kw)]
        )
        closing = self.terms.peak_eur_per_kw * block.billed_kw - known.stored_eur_per_kwh * block.soe_kwh[self.steps]
        return families.running_costs(block, self.terms, self.prices.tolist()), closing

    def _add_announced(self, first: pyo.Block) -> Any:
        requests = {k: request for k, request in self.known.requests.items() if k < self.steps}
        baselines_kw = {
            k: [request.factor * float(self.known.declared_kw[k]) - self.load_kw[k]]
            if request.factor is not None and k < self.priced
            else self._baselines_kw(k, self._gains(request.start, [k])[0], self._drift_kw(request.start))
            for k, request in requests.items()
        }
        first.announced = pyo.Block()
        requested_kw = {k: request.power_kw for k, request in requests.items()}
        families.add_delivery(first.announced, self.terms, first.power_kw, baselines_kw, requested_kw)
        return families.call_cost(first.announced, self.terms, SHORTFALL_EUR_PER_KWH)

    def _baselines_kw(self, k: int, gain: float, drift_kw: Any) -> list[Any]:
        """The battery power at which a call still to come would count no delivery in interval k.

        γ takes out the load's error, which leaves the battery's own drift from the declaration. With γ = 1 beside
        it, the controller answers for spoiling its baseline and gains nothing by inflating it.
        """
        return [self.planned_kw[k], self.planned_kw[k] + gain * drift_kw] if gain else [self.planned_kw[k]]

    def _drift_kw(self, start: int) -> Any:
        steps = before(max(start, 0))
        return sum(self.model.first.power_kw[steps]) - sum(self.planned_kw[steps])

    def _gains(self, start: int, steps: Any) -> list[float]:
        """How far a kW of drift before a call moves its baseline in these intervals; not at all beyond the declared."""
        declared_kw = np.pad(self.known.declared_kw, (0, self.terms.call_steps))
        earlier_kw = declared_kw[before(max(start, 0))]
        if not is_scalable(self.terms, earlier_kw):
            return [0.0] * len(steps)
        return np.nan_to_num(declared_kw[steps] / earlier_kw.sum()).tolist()

    def _add_called(self, called: pyo.Block) -> Any:
        first = self.model.first
        families.add_battery(called, self.terms, self.steps, cyclic=False)
        running, closing = self._add_costs(called)
        called.earlier_peak = pyo.Constraint(
            range(self.priced), rule=lambda b, k: self.load_kw[k] + first.power_kw[k] <= b.peak_kw
        )
        return sum(running) + closing

    def _add_call(self, row: int) -> Any:
        start, steps, gains = int(self.starts[row]), self.call_steps[row].tolist(), self.gains[row].tolist()
        terms, first, called, call = self.terms, self.model.first, self.model.called, self.model.call[start]
        ready = first.ready[start]
        ready.drift_kw, ready.rows = pyo.Var(), pyo.ConstraintList()
        ready.rows.add(ready.drift_kw == self._drift_kw(start))
        baselines_kw = {k: self._baselines_kw(k, gain, ready.drift_kw) for k, gain in zip(steps, gains, strict=True)}
        requested_kw = dict.fromkeys(steps, float(self.request_kw[row]))
        families.add_delivery(call, terms, called.power_kw, baselines_kw, requested_kw)
        call.earlier_eur = pyo.Var()
        call.earlier = pyo.Constraint(expr=call.earlier_eur == first.spent_eur[start])
        call.unforeseen = pyo.Constraint(expr=called.soe_kwh[start] == first.soe_kwh[start])
        unready = self._add_margin(
            start, self.contract.ready_kw(self.known.possible_calls[start]), list(baselines_kw.values())
        )
        return call.earlier_eur + families.call_cost(call, terms, FORESEEN_SHORTFALL_EUR_PER_KWH) + unready

    def _add_margin(self, start: int, ready_kw: float, baselines_kw: Sequence[Sequence[Any]]) -> Any:
        first, ready = self.model.first, self.model.first.ready[start]
        ready.lacking_kw = pyo.Var(bounds=(0, None))
        effort_kw = self.terms.sign * (ready_kw - ready.lacking_kw)
        for variant in range(max(map(len, baselines_kw))):
            power_kw = [options[variant % len(options)] - effort_kw for options in baselines_kw]
            families.add_power_readiness(ready.rows, self.terms, power_kw)
            families.add_energy_readiness(ready.rows, self.terms, first.soe_kwh[start], power_kw)
        return UNREADY_EUR_PER_KW * ready.lacking_kw

    def _choose_rows(self) -> None:
        """A scenario is the no-call one up to its call, and has rows of its own from there."""
        called, index = self.model.called, self.problem.whole.index
        own = [index(rows) for rows in (called.storage, called.converter, called.deviation, called.peak)]
        earlier_peak, tariff = index(called.earlier_peak), index(called.tariff)
        for start, call in self.model.call.items():
            rows = [*(family[start:] for family in own), earlier_peak[:start], tariff, self.problem.rows_of(call)]
            self.problem.scenario_rows[start] = np.concatenate(rows)
