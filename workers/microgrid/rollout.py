"""Model predictive control in closed loop: plan, apply the first step to the actual load, and move on."""

import math
from collections.abc import Iterator
from datetime import time

import numpy as np
import pandas as pd

from workers.microgrid.calls import Calls, baseline_factor, before
from workers.microgrid.contract import Contract
from workers.microgrid.horizon import Horizon, Knowledge, Request, Schedule
from workers.microgrid.inverter import call_power_kw, within_limits
from workers.microgrid.options import HOURS, STEPS_PER_DAY
from workers.microgrid.site import Site
from workers.solver import checkpoint

ERROR_PERSISTENCE = 0.8  # the share of the last metered forecast error that is expected an interval later
ROUNDING_KW = 1e-4  # aimed above the firm share, so that no rounding puts a delivery below it


class Rollout:
    def __init__(
        self, site: Site, contract: Contract, calls: Calls, soe_kwh: float, declaration: time, algorithm: str
    ) -> None:
        self.site, self.contract, self.terms, self.calls = site, contract, contract.terms, calls
        self.algorithm = algorithm
        self.charge_kw, self.discharge_kw, self.grid_kw = np.zeros((3, len(site)))
        self.declared_kw, self.baseline_kw = np.full((2, len(site)), np.nan)
        self.soe_kwh = np.full(len(site) + 1, soe_kwh)
        self.outlooks: list[pd.DataFrame] = []
        last_known_day = np.maximum.accumulate(site.day + (site.times.time >= declaration))
        self.prices_end = site.day_starts[np.minimum(last_known_day + 1, len(site.day_names))]

    def run(self) -> None:
        for done, _ in enumerate(self.steps(), 1):
            checkpoint(done / len(self.site))

    def steps(self) -> Iterator[Horizon]:
        """Take each step in turn, yielding the problem that it solved."""
        built_for = None
        for now in range(len(self.site)):
            end, called = self.prices_end[now], self.calls.known(now)
            declaring = bool(np.isnan(self.declared_kw[end - 1]))
            news = end, declaring, len(called), bool(len(called) and self.calls.start[called[-1]] > now)
            changed = news != built_for
            if changed:
                built_for, origin = news, before(now).start
                horizon = Horizon(self.contract, self._knowledge(now, origin))
            taken = slice(origin, now)
            past = Schedule(self.charge_kw[taken], self.discharge_kw[taken], self.soe_kwh[origin:])
            error_kw = self._errors_kw(now)[origin:]
            horizon.observe(past, error_kw)
            plan = horizon.solve(self.algorithm)

            grid_kw = self.site.forecast_kw[origin:end] + error_kw + plan.charge_kw - plan.discharge_kw
            declared_kw = self.declared_kw[origin:end]
            np.copyto(declared_kw, grid_kw, where=np.isnan(declared_kw))
            if changed or self.site.times[now].minute == 0:
                ahead = {"step": np.arange(origin, end), "grid_kw": grid_kw, "soe_kwh": plan.soe_kwh}
                self.outlooks.append(pd.DataFrame(ahead | {"planned_in": now}).iloc[now - origin :])
            self._apply(now, plan.charge_kw[now - origin], plan.discharge_kw[now - origin])
            yield horizon

    def table(self) -> pd.DataFrame:
        requested_kw = self.calls.requested_kw
        delivered_kw = np.clip(np.nan_to_num(self.terms.sign * (self.baseline_kw - self.grid_kw)), 0, requested_kw)
        shortfall_kw = self.terms.firm_share * requested_kw - delivered_kw
        columns = {
            "time": self.site.times.tz_convert("UTC"),
            "charge_kw": self.charge_kw,
            "discharge_kw": self.discharge_kw,
            "soe_kwh": self.soe_kwh[:-1],
            "grid_kw": self.grid_kw,
            "declared_kw": self.declared_kw,
            "requested_kw": requested_kw,
            "delivered_kw": delivered_kw,
            "shortfall_kw": np.where(shortfall_kw > ROUNDING_KW, shortfall_kw, 0),
            "baseline_kw": self.baseline_kw,
        }
        return pd.DataFrame(columns)

    def _knowledge(self, now: int, origin: int) -> Knowledge:
        site, calls, end = self.site, self.calls, self.prices_end[now]
        called = calls.known(now)
        # Where a call is already known the battery is declared idle, or the response would be its own baseline.
        undeclared = called[(called < end) & np.isnan(self.declared_kw[called])]
        self.declared_kw[undeclared] = site.forecast_kw[undeclared]
        requests = {
            k - origin: Request(float(calls.requested_kw[k]), int(calls.start[k]) - origin, self._factor(k, now))
            for k in called[called >= now].tolist()
        }
        return Knowledge(
            site.forecast_kw[origin:end],
            site.price_eur_per_kwh[origin:end],
            self.declared_kw[origin:end].copy(),
            float(self.grid_kw[:now].max(initial=0)),
            float(site.price_eur_per_kwh[max(end - STEPS_PER_DAY, 0) : end].mean()),
            requests,
            {start - origin: reserve_kw for start, reserve_kw in self._possible_calls(now, called).items()},
        )

    def _possible_calls(self, now: int, called: np.ndarray) -> dict[int, float]:
        """From the first start not yet ruled out, 24 hours after the last call, to the first after the known prices."""
        terms, end = self.terms, int(self.prices_end[now])
        rested = max(self.calls.start[called[-1]] + STEPS_PER_DAY, called[-1] + 1) if len(called) else 0
        starts = list(range(max(now + 2, rested), min(end + 1, len(self.site))))
        refill_steps = terms.battery_kwh / (terms.efficiency * terms.battery_kw * HOURS) if terms.battery_kw else 0
        if max(now + 2, called.max(initial=0) + 1) <= end < rested < min(end + math.ceil(refill_steps), len(self.site)):
            starts = [end]  # the rest ends too soon after the horizon to leave the recovery until then
        reserve_kw = {start: float(self.contract.reserve_kw[self.site.day[start]]) for start in starts}
        return {start: power for start, power in reserve_kw.items() if power > ROUNDING_KW}

    def _factor(self, k: int, now: int) -> float | None:
        start = self.calls.start[k]
        return baseline_factor(self.terms, self.grid_kw, self.declared_kw, start) if start <= now else None

    def _errors_kw(self, now: int) -> np.ndarray:
        """Actual less forecast load: metered before now, fading from there, and none where nothing is declared."""
        end = self.prices_end[now]
        metered = self.site.actual_kw[:now] - self.site.forecast_kw[:now]
        expected = metered[-1:].sum() * ERROR_PERSISTENCE ** np.arange(1, end - now + 1)
        return np.concatenate([metered, np.where(np.isnan(self.declared_kw[now:end]), 0, expected)])

    def _apply(self, now: int, charge_kw: float, discharge_kw: float) -> None:
        terms, load_kw, soe_kwh = self.terms, self.site.actual_kw[now], self.soe_kwh[now]
        power_kw = charge_kw - discharge_kw
        if requested_kw := self.calls.requested_kw[now]:
            start = self.calls.start[now]
            factor = baseline_factor(terms, self.grid_kw, self.declared_kw, start)
            self.baseline_kw[now] = factor * self.declared_kw[now]
            firm_kw = self.baseline_kw[now] - terms.sign * (terms.firm_share * requested_kw + ROUNDING_KW) - load_kw
            steps_left = max(self.calls.known(now)[-1], start + terms.call_steps - 1) - now
            kept_kwh = steps_left * HOURS * self.contract.ready_kw(requested_kw)
            power_kw = call_power_kw(terms, power_kw, firm_kw, soe_kwh, kept_kwh)
        charge_kw, discharge_kw = within_limits(terms, power_kw, min(charge_kw, discharge_kw), soe_kwh)
        self.charge_kw[now], self.discharge_kw[now] = charge_kw, discharge_kw
        self.grid_kw[now] = load_kw + charge_kw - discharge_kw
        self.soe_kwh[now + 1] = np.clip(soe_kwh + terms.stored_kwh(charge_kw, discharge_kw), 0, terms.battery_kwh)
