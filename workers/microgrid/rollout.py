"""Model predictive control in closed loop: plan, apply the first step to the actual load, and move on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import time

import numpy as np
import pandas as pd

from workers.microgrid.calls import (
    ROUNDING_KW,
    Calls,
    baseline_kw,
    before,
    correction,
    delivery_kw,
    shortfall_kw,
    uncalled_exchange_kw,
)
from workers.microgrid.contract import Contract
from workers.microgrid.horizon import Horizon
from workers.microgrid.inverter import call_power_kw, within_limits
from workers.microgrid.knowledge import Knowledge, Request, Schedule
from workers.microgrid.options import HOURS, MOST_DAYS, STEPS_PER_DAY
from workers.microgrid.peaks import Peaks
from workers.microgrid.site import Site
from workers.solver import checkpoint

ERROR_PERSISTENCE = 0.8  # the share of the last metered forecast error that is expected an interval later


class Rollout:
    """`span` are the intervals to roll out; by default all. Before them the battery is taken to have been idle."""

    def __init__(
        self,
        site: Site,
        contract: Contract,
        calls: Calls,
        soe_kwh: float,
        declaration: time,
        algorithm: str,
        span: slice = slice(None),
    ) -> None:
        self.site = site
        self.contract = contract
        self.terms = contract.terms
        self.calls = calls
        self.algorithm = algorithm
        self.span = range(len(site))[span]
        self.charge_kw, self.discharge_kw, self.delivered_kw = np.zeros((3, len(site)))
        earlier = np.arange(len(site)) < self.span.start
        self.grid_kw = np.where(earlier, site.actual_kw, 0)
        self.uncalled_kw = self.grid_kw.copy()
        self.declared_kw = np.where(earlier, site.forecast_kw, np.nan)
        self.baseline_kw = np.full(len(site), np.nan)
        self.soe_kwh = np.full(len(site) + 1, soe_kwh, dtype=float)
        peaks = Peaks.of(site, self.terms)
        # No battery can have held the peak of the intervals before the span any lower.
        self.peaks = replace(peaks, reached_kw=peaks.highest_kw(self.grid_kw - self.terms.battery_kw))
        self.outlooks: list[pd.DataFrame] = []
        self._on_the_hour = (site.times.minute == 0) & (len(site.day_names) <= MOST_DAYS)
        minutes = site.times.hour * 60 + site.times.minute
        last_known_day = np.maximum.accumulate(site.day + (minutes >= declaration.hour * 60 + declaration.minute))
        self.prices_end = site.day_starts[np.minimum(last_known_day + 1, len(site.day_names))]

    def run(self) -> None:
        for done, _ in enumerate(self.steps(), 1):
            checkpoint(done / len(self.span))

    def steps(self) -> Iterator[Horizon]:
        """Take each step in turn, yielding the problem that it solved."""
        site = self.site
        built_for = None
        learnt = None
        for now in self.span:
            end, called = int(self.prices_end[now]), self.calls.known(now)
            declaring = bool(np.isnan(self.declared_kw[end - 1]))
            news = end, declaring, len(called), bool(len(called) and self.calls.start[called[-1]] > now)
            if end != built_for:
                built_for, origin = end, before(now).start
                horizon = Horizon(self.contract, self._knowledge(now, origin))
            elif news != learnt:
                horizon.learn(self._knowledge(now, origin))
            taken = slice(origin, now)
            past = Schedule(
                self.charge_kw[taken], self.discharge_kw[taken], self.soe_kwh[origin:], self.delivered_kw[taken]
            )
            error_kw = self._errors_kw(now, origin)
            horizon.observe(past, error_kw, self._headroom_kw(now))
            plan = horizon.solve(self.algorithm)

            grid_kw = site.forecast_kw[origin:end] + error_kw + plan.charge_kw - plan.discharge_kw
            if declaring:
                self._declare(now, grid_kw[now - origin :], (plan.charge_kw - plan.discharge_kw)[now - origin :])
            if declaring or self._on_the_hour[now] or (news != learnt and len(site.day_names) <= MOST_DAYS):
                ahead = {"step": np.arange(origin, end), "grid_kw": grid_kw, "soe_kwh": plan.soe_kwh}
                self.outlooks.append(
                    pd.DataFrame({name: kept[now - origin :] for name, kept in ahead.items()} | {"planned_in": now})
                )
            learnt = news
            self._apply(now, plan.charge_kw[now - origin], plan.discharge_kw[now - origin])
            yield horizon

    def table(self) -> pd.DataFrame:
        requested_kw = self.calls.requested_kw
        columns = {
            "time": self.site.times.tz_convert("UTC"),
            "charge_kw": self.charge_kw,
            "discharge_kw": self.discharge_kw,
            "soe_kwh": self.soe_kwh[:-1],
            "grid_kw": self.grid_kw,
            "declared_kw": self.declared_kw,
            "requested_kw": requested_kw,
            "delivered_kw": self.delivered_kw,
            "shortfall_kw": shortfall_kw(self.terms, requested_kw, self.delivered_kw),
            "baseline_kw": self.baseline_kw,
        }
        return pd.DataFrame(columns)[self.span.start : self.span.stop]

    def _declare(self, now: int, grid_kw: np.ndarray, power_kw: np.ndarray) -> None:
        """The plan from now on, less any burning that the battery may not do."""
        soe_kwh = self.soe_kwh[now]
        for k, power in enumerate([] if self.terms.simultaneous else power_kw.tolist()):
            charge_kw, discharge_kw = within_limits(self.terms, power, 0, soe_kwh)
            soe_kwh += self.terms.stored_kwh(charge_kw, discharge_kw)
            grid_kw[k] += charge_kw - discharge_kw - power
        declared_kw = self.declared_kw[now : now + len(grid_kw)]
        np.copyto(declared_kw, grid_kw, where=np.isnan(declared_kw))

    def _knowledge(self, now: int, origin: int) -> Knowledge:
        site = self.site
        calls = self.calls
        end = self.prices_end[now]
        called = calls.known(now)
        # Where a call is already known the battery is declared idle, or the response would be its own baseline.
        undeclared = called[(called < end) & np.isnan(self.declared_kw[called])]
        self.declared_kw[undeclared] = site.forecast_kw[undeclared]
        requests = {
            k - origin: Request(float(calls.requested_kw[k]), int(calls.start[k]) - origin, *self._correction(k, now))
            for k in called[called >= now].tolist()
        }
        peaks = self.peaks.cut(slice(origin, end))
        return Knowledge(
            site.forecast_kw[origin:end],
            site.price_eur_per_kwh[origin:end],
            self.declared_kw[origin:end].copy(),
            float(peaks.reached_kw[0]),
            self._stored_eur_per_kwh(slice(max(end - STEPS_PER_DAY, 0), end)),
            requests,
            {start - origin: reserve_kw for start, reserve_kw in self._possible_calls(now, called).items()},
            peaks,
        )

    def _stored_eur_per_kwh(self, steps: slice) -> float:
        """The mean price of these intervals, with the fee that a kWh less from the grid would save."""
        terms, imports = self.terms, self.site.forecast_kw[steps] > 0
        fees = np.where(imports, terms.import_fee_eur_per_kwh, -terms.export_fee_eur_per_kwh)
        return float((self.site.price_eur_per_kwh[steps] + fees).mean())

    def _possible_calls(self, now: int, called: np.ndarray) -> dict[int, float]:
        """From the first start not yet ruled out to the first after the known prices."""
        terms = self.terms
        end = int(self.prices_end[now])
        rested = self._rested(called)
        starts = list(range(max(now + 2, rested), min(end + 1, len(self.site))))
        refill_steps = terms.battery_kwh / (terms.efficiency * terms.battery_kw * HOURS) if terms.battery_kw else 0
        if max(now + 2, called.max(initial=0) + 1) <= end < rested < min(end + math.ceil(refill_steps), len(self.site)):
            starts = [end]  # the rest ends too soon after the horizon to leave the recovery until then
        # A reserve that is planned day by day is not known before that day's prices.
        days = self.site.day[[min(start, end - 1) for start in starts] if self.site.market.is_given else starts]
        reserve_kw = zip(starts, self.contract.reserve_kw[days].tolist(), strict=True)
        return {start: power for start, power in reserve_kw if power > ROUNDING_KW}

    def _rested(self, called: np.ndarray) -> int:
        """When the next call may start: 24 hours after the last, or on the market once any rest is over."""
        if not len(called):
            return 0
        after, resting = int(called[-1]) + 1, self.calls.resting
        if resting is None:
            return max(int(self.calls.start[called[-1]]) + STEPS_PER_DAY, after)
        while after < len(resting) and resting[after]:
            after += 1
        return after

    def _correction(self, k: int, now: int) -> tuple[float | None, float]:
        start = self.calls.start[k]
        return correction(self.terms, self.uncalled_kw, self.declared_kw, start, k) if start <= now else (None, 0.0)

    def _errors_kw(self, now: int, origin: int) -> np.ndarray:
        """Actual less forecast load: metered before now, fading from there, and none where nothing is declared."""
        end = self.prices_end[now]
        metered = self.site.actual_kw[origin:now] - self.site.forecast_kw[origin:now]
        expected = metered[-1:].sum() * ERROR_PERSISTENCE ** np.arange(1, end - now + 1)
        return np.concatenate([metered, np.where(np.isnan(self.declared_kw[now:end]), 0, expected)])

    def _headroom_kw(self, now: int) -> float:
        """The last week's largest excess over the forecast. Planned right up to, a month's peak creeps up daily."""
        week = slice(max(now - 7 * STEPS_PER_DAY, 0), now)
        excess_kw = (self.site.actual_kw[week] - self.site.forecast_kw[week]).max(initial=0)
        return float(excess_kw) if self.terms.peak_period == "month" else 0.0

    def _apply(self, now: int, charge_kw: float, discharge_kw: float) -> None:
        terms = self.terms
        load_kw = self.site.actual_kw[now]
        soe_kwh = self.soe_kwh[now]
        power_kw = charge_kw - discharge_kw
        if requested_kw := self.calls.requested_kw[now]:
            start = self.calls.start[now]
            self.baseline_kw[now] = baseline_kw(terms, self.uncalled_kw, self.declared_kw, start, now)
            firm_kw = self.baseline_kw[now] - terms.sign * (terms.firm_share * requested_kw + ROUNDING_KW) - load_kw
            steps_left = max(self.calls.known(now)[-1], start + terms.call_steps - 1) - now
            kept_kwh = steps_left * HOURS * self.contract.ready_kw(requested_kw)
            power_kw = call_power_kw(terms, power_kw, firm_kw, soe_kwh, kept_kwh)
        low_kw, high_kw = terms.grid_range_kw
        power_kw = min(max(power_kw, low_kw - load_kw), high_kw - load_kw)  # the inverter guards the connection first
        charge_kw, discharge_kw = within_limits(terms, power_kw, min(charge_kw, discharge_kw), soe_kwh)
        self.charge_kw[now], self.discharge_kw[now] = charge_kw, discharge_kw
        self.grid_kw[now] = grid_kw = load_kw + charge_kw - discharge_kw
        self.soe_kwh[now + 1] = min(max(soe_kwh + terms.stored_kwh(charge_kw, discharge_kw), 0), terms.battery_kwh)
        if requested_kw:
            self.delivered_kw[now] = delivery_kw(terms, self.baseline_kw[now], grid_kw, requested_kw)
        self.uncalled_kw[now] = uncalled_exchange_kw(terms, grid_kw, self.delivered_kw[now])
        period = self.peaks.period[now]
        self.peaks.reached_kw[period] = max(self.peaks.reached_kw[period], grid_kw)
