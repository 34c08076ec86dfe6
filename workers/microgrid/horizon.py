"""The controller's problem (equations 16–21), from now until the known prices end.

One model serves every step until new prices arrive. A step that has passed is fixed at what happened, the scenarios
whose calls would have been announced by then are dropped, and a declaration or a call only changes bounds and rows.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from workers.microgrid import model as families
from workers.microgrid.calls import BASELINE_STEPS, before, is_scalable
from workers.microgrid.contract import Contract
from workers.microgrid.knowledge import Knowledge, Request, Schedule
from workers.microgrid.peaks import Peaks
from workers.microgrid.screening import NoCall, extra_cost_eur
from workers.microgrid.step_cuts import StepProblem

# In falling order: a call that has come, one that might, and the margin kept for each that might.
SHORTFALL_EUR_PER_KWH = 1e5
FORESEEN_SHORTFALL_EUR_PER_KWH = 1e3
UNREADY_EUR_PER_KW = 10.0
# On the market a site recovers several times a day. This outweighs energy prices, but not a new monthly peak.
UNREADY_ON_MARKET_EUR_PER_KW = 1.0
# The worst case leaves the no-call schedule loose whenever a call is dearer, and that schedule is the one applied.
NO_CALL_WEIGHT = 0.01


class Horizon:
    """Past the known prices it runs on for one call's length, so that a call across midnight is foreseen whole."""

    def __init__(self, contract: Contract, known: Knowledge) -> None:
        self.contract = contract
        self.terms = contract.terms
        self.known = known
        self.priced = len(known.forecast_kw)
        self.steps = self.priced + self.terms.call_steps
        self.prices = np.append(known.price_eur_per_kwh, [known.stored_eur_per_kwh] * self.terms.call_steps)
        peaks = known.peaks or Peaks.single(self.priced, self.terms.peak_eur_per_kw, known.peak_kw)
        self.peaks = replace(peaks, period=np.pad(peaks.period, (0, self.terms.call_steps), "edge"))
        self._has_scenarios = bool(contract.reserve_kw.any()) and not contract.on_market
        self._undeclared = -1
        self._ready: set[int] = set()  # the starts whose rows the problem holds
        self._requests: dict[int, Request] = {}  # and the requests
        with PauseGC():
            self._build()
            self.learn(known)

    def learn(self, known: Knowledge) -> None:
        """Take in a declaration or a call. The prices must be those that it was built for."""
        problem = self.problem
        places = self._places
        self.known = known
        with PauseGC():
            if (undeclared := int(np.isnan(known.declared_kw).sum())) != self._undeclared:
                self._undeclared = undeclared
                self._declare()
            requests = {k: request for k, request in known.requests.items() if k < self.steps}
            for k in [k for k, request in self._requests.items() if requests.get(k) != request]:
                self._drop_request(k)
            for start in self._ready - known.possible_calls.keys():
                problem.drop(start)
            new = [start for start in known.possible_calls if start not in self._ready]
            self._ready = set(known.possible_calls)
            groups: dict[Any, list[Any]] = {start: self._readiness(start) for start in new}
            groups |= {
                ("request", k): self._delivery(k, each) for k, each in requests.items() if k not in self._requests
            }
            self._requests = requests
            problem.add(groups)
        called = np.isin(np.arange(self.steps), list(requests))
        for name in ("charge_kw", "discharge_kw"):
            problem.upper[places[name][self.priced :]] = self.terms.battery_kw * called[self.priced :]
        delivering = places["delivered_kw"][list(requests)]
        problem.lower[delivering], problem.upper[delivering] = -np.inf, np.inf
        if self._has_scenarios:
            problem.scenario_rows |= {start: self._scenario_rows(start) for start in new}
            self.starts = np.array(list(known.possible_calls), dtype=int)
            self.call_steps = self.starts[:, None] + np.arange(self.terms.call_steps)
            self.request_kw = np.array([self.contract.feasible_kw(power) for power in known.possible_calls.values()])

    def observe(self, past: Schedule, error_kw: np.ndarray, headroom_kw: float = 0.0) -> None:
        """Fix the steps taken, and the load's error: as metered for those, and as expected for the rest.

        The rest stay `headroom_kw` under the peak.
        """
        now = len(past.charge_kw)
        places = self._places
        for k in [k for k in self._requests if k < now]:
            self._drop_request(k)
        for start in [start for start in self._ready if start <= now + 1]:
            self._ready.remove(start)
            self.problem.drop(start)
        self.problem.fix(places["charge_kw"][:now], past.charge_kw)
        self.problem.fix(places["discharge_kw"][:now], past.discharge_kw)
        self.problem.fix(places["soe_kwh"][:1], past.soe_kwh[0])
        self.problem.fix(places["error_kw"], error_kw)
        peak_load_kw = self.known.forecast_kw + error_kw
        peak_load_kw[now:] += headroom_kw
        self.problem.fix(places["peak_load_kw"], peak_load_kw)
        if past.delivered_kw is not None:
            self.problem.fix(places["delivered_kw"][:now], past.delivered_kw)

    def solve(self, algorithm: str) -> Schedule:
        """The no-call schedule, as far as prices are known."""
        first = self.problem.solve(algorithm, self.ceilings_eur)
        names = ("charge_kw", "discharge_kw", "soe_kwh")
        return Schedule(*(first[self._places[name][: self.priced]] for name in names))

    def ceilings_eur(self, first: np.ndarray) -> dict[int, float]:
        if not self.problem.scenario_rows:
            return {}
        names = "charge_kw", "discharge_kw", "soe_kwh", "error_kw", "planned_kw", "drift_kw", "cost_eur"
        charge_kw, discharge_kw, soe_kwh, error_kw, planned_kw, drift_kw, cost_eur = (
            first[self._places[name]] for name in names
        )
        known = self.known
        sign = self.terms.sign
        tail = np.zeros(self.terms.call_steps)
        moved_kw = self.gains[self.starts] * drift_kw[self.starts, None]
        baseline_kw = planned_kw[self.call_steps] + sign * np.minimum(sign * moved_kw, 0)
        plan = NoCall(
            charge_kw,
            discharge_kw,
            soe_kwh,
            planned_kw - np.append(error_kw, tail),
            np.append(known.forecast_kw + error_kw, tail - np.inf),
            self.prices,
            known.peak_kw,
            self.contract.contracted_peak_kw,
            known.stored_eur_per_kwh,
            self.peaks,
            np.append(first[self._places["peak_load_kw"]], tail - np.inf),
        )
        firm_kw = self.terms.firm_share * self.request_kw
        ceilings_eur = cost_eur + extra_cost_eur(self.terms, plan, self.call_steps, baseline_kw, firm_kw)
        return dict(zip(self.starts.tolist(), ceilings_eur.tolist(), strict=True))

    def _build(self) -> None:
        self.model = model = pyo.ConcreteModel()
        model.first = first = pyo.Block()
        first.worst_eur = pyo.Var()
        first.cost_eur = pyo.Var()
        first.error_kw = pyo.Var(range(self.priced))
        first.peak_load_kw = pyo.Var(range(self.priced))  # the load that the peak must allow for
        first.planned_kw = pyo.Var(range(self.steps))  # the battery power that the declaration counts on
        self.load_kw = [forecast + first.error_kw[k] for k, forecast in enumerate(self.known.forecast_kw.tolist())]
        running, closing = self._add_schedule(first)
        cost = first.worst_eur + NO_CALL_WEIGHT * first.cost_eur + self._add_call_columns(first)
        if self._has_scenarios:
            cost += self._add_called(running)
        spent = first.spent_eur[self.steps] if self._has_scenarios else sum(running)
        first.closing = pyo.Constraint(expr=spent + closing == first.cost_eur)
        first.no_worse = pyo.Constraint(expr=first.cost_eur <= first.worst_eur)
        model.cost = pyo.Objective(expr=cost)

        self.problem = problem = StepProblem(model, self._call_rows)
        self._places = {var.local_name: problem.place(var) for var in first.component_objects(pyo.Var)}
        if self._has_scenarios:
            called = model.called
            index = problem.whole.index
            by_step = called.storage, called.converter, called.deviation, called.peak, called.connection
            self._called_rows = [index(rows) for rows in by_step]
            self._earlier_peak = index(called.earlier_peak)
            self._tariff = index(called.tariff)

    def _add_schedule(self, block: pyo.Block) -> tuple[list[Any], Any]:
        """The cost of each interval, and that of the peak and of the energy that is left."""
        terms = self.terms
        first = self.model.first
        families.add_battery(block, terms, self.steps, cyclic=False)
        families.add_peak(block, first.peak_load_kw, self.contract.contracted_peak_kw, self.peaks)
        families.add_connection(block, terms, self.load_kw, soft=True)
        on_target_kw = [
            power - first.error_kw[k] if k < self.priced else power for k, power in first.planned_kw.items()
        ]
        families.add_deviation(block, on_target_kw)
        closing = block.peak_eur - self.known.stored_eur_per_kwh * block.soe_kwh[self.steps]
        return families.running_costs(block, terms, self.prices.tolist()), closing

    def _add_call_columns(self, first: pyo.Block) -> Any:
        """For the calls that come and those that might. Their rows join the problem as they are needed."""
        steps = range(self.steps)
        families.add_delivery_columns(first, steps)
        first.drift_kw = pyo.Var(steps)
        first.lacking_kw = pyo.Var(steps, bounds=(0, None))
        eur_per_kw = UNREADY_ON_MARKET_EUR_PER_KW if self.contract.on_market else UNREADY_EUR_PER_KW
        unready = eur_per_kw * sum(first.lacking_kw.values())
        return families.call_cost(first, self.terms, SHORTFALL_EUR_PER_KWH) + unready

    def _add_called(self, uncalled: list[Any]) -> Any:
        """A scenario is the no-call one up to its call, and has rows of its own from there."""
        first = self.model.first
        families.add_running_total(first, "spent_eur", uncalled)
        self.model.called = called = pyo.Block()
        running, closing = self._add_schedule(called)
        period = self.peaks.period.tolist()
        called.earlier_peak = pyo.Constraint(
            range(self.priced), rule=lambda b, k: first.peak_load_kw[k] + first.power_kw[k] <= b.peak_kw[period[k]]
        )
        called.earlier_eur = pyo.Var()
        families.add_delivery_columns(called, range(self.steps))
        calls = families.call_cost(called, self.terms, FORESEEN_SHORTFALL_EUR_PER_KWH)
        return sum(running) + closing + called.earlier_eur + calls

    def _declare(self) -> None:
        """Start afresh from what is declared. Where nothing is yet, the no-call schedule is its own declaration."""
        problem = self.problem
        first = self.model.first
        power_kw = np.pad(self.known.declared_kw - self.known.forecast_kw, (0, self.terms.call_steps))
        is_open = np.isnan(power_kw)
        columns = self._places["planned_kw"]
        problem.restart()
        problem.lower[columns] = np.where(is_open, -np.inf, power_kw)
        problem.upper[columns] = np.where(is_open, np.inf, power_kw)
        self.declared_power_kw = power_kw
        self.planned_kw = [first.planned_kw[k] if is_open[k] else power for k, power in enumerate(power_kw.tolist())]
        self._ready.clear()
        self._requests.clear()
        problem.fix(self._places["delivered_kw"], 0)
        problem.add({"declaring": [first.planned_kw[k] == first.power_kw[k] for k in np.flatnonzero(is_open).tolist()]})
        if self.contract.reserve_kw.any():
            length = self.terms.call_steps
            self.gains = np.array([self._gains(k, np.arange(k, k + length)) for k in range(self.priced + 1)])

    def _drop_request(self, k: int) -> None:
        del self._requests[k]
        self.problem.drop(("request", k))
        self.problem.fix(self._places["delivered_kw"][k : k + 1], 0)

    def _delivery(self, k: int, request: Request) -> list[Any]:
        first = self.model.first
        if request.factor is not None and k < self.priced:
            baselines_kw = [request.factor * float(self.known.declared_kw[k]) + request.shift_kw - self.load_kw[k]]
        else:
            gain = float(self._gains(request.start, np.array([k]))[0])
            baselines_kw = self._baselines_kw(k, gain, self._drift_kw(request.start))
        return families.delivery(first, self.terms, k, first.power_kw[k], baselines_kw, request.power_kw)

    def _baselines_kw(self, k: int, gain: float, drift_kw: Any) -> list[Any]:
        """The battery power at which a call still to come would count no delivery in interval k.

        γ takes out the load's error, which leaves the battery's own drift from the declaration. With γ = 1 beside
        it, the controller answers for spoiling its baseline and gains nothing by inflating it.
        """
        return [self.planned_kw[k], self.planned_kw[k] + gain * drift_kw] if gain else [self.planned_kw[k]]

    def _drift_kw(self, start: int) -> Any:
        """In the hour before a start. What an earlier call gets is no drift."""
        first = self.model.first
        steps = range(self.steps)[before(max(start, 0))]
        return sum(first.power_kw[k] - self.planned_kw[k] + self.terms.sign * first.delivered_kw[k] for k in steps)

    def _gains(self, start: int, steps: np.ndarray) -> np.ndarray:
        """How far a kW of drift before a call moves its baseline in these intervals; not at all beyond the declared."""
        declared_kw = self.known.declared_kw
        earlier_kw = declared_kw[before(max(start, 0))]
        if not is_scalable(self.terms, earlier_kw):
            return np.zeros(len(steps))
        gains = np.where(steps < self.priced, declared_kw.take(steps, mode="clip"), np.nan) / earlier_kw.sum()
        if self.terms.baseline_rule == "bounded":  # where the exchange turns, the baseline is shifted
            gains[gains < 0] = 1 / BASELINE_STEPS
        return np.where(np.isnan(gains), 0, gains)

    def _readiness(self, start: int) -> list[Any]:
        """The power and the energy for a call from this start, or else a penalty on what is lacking."""
        terms = self.terms
        first = self.model.first
        rows = families.Relations()
        steps, gains, drift_kw = (
            range(start, start + terms.call_steps),
            self.gains[start].tolist(),
            first.drift_kw[start],
        )
        effort_kw = terms.sign * (self.contract.ready_kw(self.known.possible_calls[start]) - first.lacking_kw[start])
        planned_kw = self.planned_kw[start : steps.stop]
        rows.add(drift_kw == self._drift_kw(start))
        for total_gain in {0.0, sum(gains)}:
            total_kw = sum(planned_kw) + total_gain * drift_kw - len(steps) * effort_kw
            families.add_total_readiness(rows, terms, first.soe_kwh[start], total_kw, len(steps))
        if terms.call_limit_kw is None:
            pairs = _binding(terms.sign, planned_kw, gains)
            families.add_power_readiness(rows, terms, [power + gain * drift_kw - effort_kw for power, gain in pairs])
            return rows
        for k, gain in zip(steps, gains, strict=True):
            power_kw = [baseline - effort_kw for baseline in self._baselines_kw(k, gain, drift_kw)]
            families.add_power_readiness(rows, terms, power_kw, self.load_kw[k : k + 1] * len(power_kw))
        return rows

    def _scenario_rows(self, start: int) -> np.ndarray:
        own = [family[start:] for family in self._called_rows]
        return np.concatenate([*own, self._earlier_peak[:start], self._tariff])

    def _call_rows(self, start: int) -> list[Any]:
        first = self.model.first
        called = self.model.called
        request_kw = float(self.contract.feasible_kw(self.known.possible_calls[start]))
        rows = [called.earlier_eur == first.spent_eur[start], called.soe_kwh[start] == first.soe_kwh[start]]
        for k, gain in enumerate(self.gains[start].tolist(), start):
            baselines_kw = self._baselines_kw(k, gain, first.drift_kw[start])
            rows += families.delivery(called, self.terms, k, called.power_kw[k], baselines_kw, request_kw)
        return rows


def _binding(sign: int, planned_kw: Sequence[Any], gains: Sequence[float]) -> list[tuple[Any, float]]:
    """Of the baselines planned + gain × drift, and of those without drift, those that can be the least favourable."""
    pairs = [(power, gain) for power, each in zip(planned_kw, gains, strict=True) for gain in {0.0, each}]
    declared = sorted(
        {(round(power, 9), gain) for power, gain in pairs if isinstance(power, float)}, key=lambda pair: sign * pair[0]
    )
    kept = [pair for pair in pairs if not isinstance(pair[0], float)]
    by_power = defaultdict(list)
    for power, gain in declared:
        by_power[power].append(gain)
    low = np.inf
    high = -np.inf
    for power, own in by_power.items():  # a gain between those of less favourable powers never binds
        kept += [(power, gain) for gain in {min(own), max(own)} if not low <= gain <= high]
        low = min(low, *own)
        high = max(high, *own)
    return kept
