"""The TSO's calls laid out on a site's intervals, and the baseline that delivery is measured from."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from workers.microgrid.options import STEP, STEP_MINUTES
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.study import Inputs

BASELINE_STEPS = 4
NEAR_ZERO_SHARE = 0.05  # of the battery's power
FACTOR_RANGE = 0.5, 2.0
ROUNDING_EUR_PER_KWH = 1e-9
ROUNDING_KW = 1e-4  # aimed above the firm share, so that no rounding puts a delivery below it


@dataclass(frozen=True)
class Calls:
    """By interval. Rows that follow each other without a break are one call, with one baseline."""

    requested_kw: np.ndarray
    announced: np.ndarray  # the interval in which the request becomes known
    start: np.ndarray  # the first interval of the call
    resting: np.ndarray | None = None  # on the market: where the site has withdrawn its offer

    @classmethod
    def of(cls, site: Site, rows: pd.DataFrame) -> "Calls":
        requested_kw, announced = np.zeros(len(site)), np.full(len(site), len(site))
        for time, power_kw, minutes in rows[rows["power_kw"] > 0][["time", "power_kw", "minutes"]].itertuples(False):
            first, length = (time - site.times[0]) // STEP, minutes / STEP_MINUTES
            steps = np.arange(max(first, 0), min(first + math.ceil(length), len(site)))
            # A call that ends within a quarter-hour asks for the same energy, spread over it.
            requested_kw[steps] = power_kw * np.minimum(first + length - steps, 1)
            announced[steps] = first - 1
        return cls(requested_kw, announced, _starts(requested_kw))

    @classmethod
    def on_market(cls, site: Site, terms: Terms, reserve_kw: np.ndarray, resting_minutes: int) -> "Calls":
        """The whole reserve, wherever the price reaches the site's bid. Each quarter-hour is announced by itself."""
        market, offered_kw = site.market, reserve_kw[site.day]
        reached = np.asarray(market.activation_eur_per_kwh) >= terms.activation_eur_per_kwh - ROUNDING_EUR_PER_KWH
        called = reached & np.asarray(market.activated) & (offered_kw > ROUNDING_KW)
        resting = np.zeros(len(site), dtype=bool)
        length = 0
        for k in range(len(site) if resting_minutes else 0):
            length = length + 1 if called[k] and not resting[k] else 0
            if length == terms.call_steps:
                resting[k + 1 : k + 1 + resting_minutes // STEP_MINUTES] = True
        requested_kw = offered_kw * (called & ~resting)
        announced = np.where(requested_kw > 0, np.arange(len(site)) - 1, len(site))
        return cls(requested_kw, announced, _starts(requested_kw), resting)

    @classmethod
    def of_study(cls, inputs: Inputs, site: Site, terms: Terms, reserve_kw: np.ndarray) -> "Calls":
        if site.market.sets_calls:
            return cls.on_market(site, terms, reserve_kw, inputs.options["resting_minutes"])
        return cls.of(site, inputs.tables["calls"])

    def known(self, now: int) -> np.ndarray:
        """The called intervals that have been announced."""
        return np.flatnonzero(self.announced <= now)

    def spans(self) -> list[np.ndarray]:
        """Each call's intervals."""
        steps = np.flatnonzero(self.requested_kw)
        return np.split(steps, np.flatnonzero(np.diff(self.start[steps])) + 1) if len(steps) else []


def _starts(requested_kw: np.ndarray) -> np.ndarray:
    opens = np.diff((requested_kw > 0).astype(int), prepend=0) > 0
    return np.maximum.accumulate(np.where(opens, np.arange(len(opens)), 0))


def before(start: int) -> slice:
    """The intervals that set the baseline of a call."""
    return slice(max(start - BASELINE_STEPS, 0), start)


def is_scalable(terms: Terms, declared_kw: np.ndarray) -> bool:
    return len(declared_kw) > 0 and bool(abs(declared_kw.mean()) > NEAR_ZERO_SHARE * terms.battery_kw)


def correction(
    terms: Terms, uncalled_kw: np.ndarray, declared_kw: np.ndarray, start: int, step: int | None = None
) -> tuple[float, float]:
    """The factor and the shift in kW that turn the exchange declared for a call's `step` into its baseline.

    The factor is γ of equation 17.
    `uncalled_kw` is the metered exchange with what earlier calls delivered taken out of it.
    """
    actual, declared = uncalled_kw[before(start)], declared_kw[before(start)]
    if not is_scalable(terms, declared):
        return 1.0, 0.0
    factor = float(actual.sum() / declared.sum())
    if terms.baseline_rule == "ratio":
        return factor if factor > 0 else 1.0, 0.0
    # Scaled by an hour of the other sign, the baseline would move against the error.
    turns = step is not None and declared_kw[step] * declared.sum() < 0
    if FACTOR_RANGE[0] <= factor <= FACTOR_RANGE[1] and not turns:
        return factor, 0.0
    return 1.0, float((actual - declared).mean())


def baseline_kw(terms: Terms, uncalled_kw: np.ndarray, declared_kw: np.ndarray, start: int, step: int) -> float:
    factor, shift_kw = correction(terms, uncalled_kw, declared_kw, start, step)
    return factor * float(declared_kw[step]) + shift_kw


def uncalled_exchange_kw(terms: Terms, grid_kw: Any, delivered_kw: Any) -> Any:
    """Or a call would spoil the baseline of the next, which the market may send within the hour."""
    return grid_kw + terms.sign * delivered_kw


def delivery_kw(terms: Terms, baseline: float, grid_kw: float, requested_kw: float) -> float:
    return min(max(terms.sign * (baseline - grid_kw), 0), requested_kw) + 0.0


def shortfall_kw(terms: Terms, requested_kw: np.ndarray, delivered_kw: np.ndarray) -> np.ndarray:
    lacking_kw = terms.firm_share * requested_kw - delivered_kw
    return np.where(lacking_kw > ROUNDING_KW, lacking_kw, 0)


def measured(terms: Terms, calls: Calls, grid_kw: np.ndarray, declared_kw: np.ndarray) -> dict[str, np.ndarray]:
    """Baseline, delivery and shortfall in each interval, as the TSO reads them off the meter."""
    baselines_kw = np.full(len(grid_kw), np.nan)
    delivered_kw = np.zeros(len(grid_kw))
    uncalled_kw = grid_kw.copy()
    for k in np.flatnonzero(calls.requested_kw).tolist():
        baselines_kw[k] = baseline_kw(terms, uncalled_kw, declared_kw, calls.start[k], k)
        delivered_kw[k] = delivery_kw(terms, baselines_kw[k], grid_kw[k], calls.requested_kw[k])
        uncalled_kw[k] = uncalled_exchange_kw(terms, grid_kw[k], delivered_kw[k])
    lacking_kw = shortfall_kw(terms, calls.requested_kw, delivered_kw)
    return {"baseline_kw": baselines_kw, "delivered_kw": delivered_kw, "shortfall_kw": lacking_kw}
