"""A ceiling on each call scenario's cost, so that most need no LP to show that they are not the worst.

Any feasible response gives one. The response tried delivers just the firm share, and is otherwise the no-call schedule.
"""

from dataclasses import dataclass

import numpy as np

from workers.microgrid.options import HOURS
from workers.microgrid.peaks import Peaks, billed_kw
from workers.microgrid.terms import Terms

ROUNDING = 1e-7


@dataclass(frozen=True)
class NoCall:
    """The no-call schedule and its setting, by interval."""

    charge_kw: np.ndarray
    discharge_kw: np.ndarray
    soe_kwh: np.ndarray  # with one more value, for the end
    on_target_kw: np.ndarray  # the battery power that meets the declaration
    load_kw: np.ndarray  # minus infinity where the peak does not count
    price_eur_per_kwh: np.ndarray
    past_peak_kw: float
    contracted_kw: float | None
    stored_eur_per_kwh: float
    peaks: Peaks | None = None  # in place of `past_peak_kw`, where there may be several periods
    peak_load_kw: np.ndarray | None = None  # in place of `load_kw`, where the peak must allow for more


def extra_cost_eur(
    terms: Terms, plan: NoCall, steps: np.ndarray, baseline_kw: np.ndarray, firm_kw: np.ndarray
) -> np.ndarray:
    """What each call adds to the no-call cost at most; infinite where the response tried is not feasible.

    `steps` and `baseline_kw` have a row for each call, and `firm_kw` a value.
    """
    power_kw = baseline_kw - terms.sign * firm_kw[:, None]
    charge_kw, discharge_kw = plan.charge_kw[steps], plan.discharge_kw[steps]
    offset_kwh = np.cumsum(terms.stored_kwh(power_kw.clip(0) - charge_kw, (-power_kw).clip(0) - discharge_kw), axis=1)
    during_kwh, after = plan.soe_kwh[steps + 1] + offset_kwh, steps[:, -1] + 1
    lowest_kwh, highest_kwh = (
        pick(pick.reduce(during_kwh, axis=1), pick.accumulate(plan.soe_kwh[::-1])[::-1][after] + offset_kwh[:, -1])
        for pick in (np.minimum, np.maximum)
    )
    excess = [np.abs(power_kw).max(axis=1) - terms.battery_kw, -lowest_kwh, highest_kwh - terms.battery_kwh]

    price = plan.price_eur_per_kwh[steps]
    target_kw = plan.on_target_kw[steps]
    planned_kw = charge_kw - discharge_kw
    hourly_eur = (
        price * (power_kw - planned_kw)
        + terms.intraday_factor * np.abs(price) * (np.abs(power_kw - target_kw) - np.abs(planned_kw - target_kw))
        + terms.degradation_eur_per_kwh * (np.abs(power_kw) - charge_kw - discharge_kw)
        - terms.activation_eur_per_kwh * firm_kw[:, None]
    )
    extra_eur = HOURS * hourly_eur.sum(axis=1) - plan.stored_eur_per_kwh * offset_kwh[:, -1]
    peak_load_kw = plan.load_kw if plan.peak_load_kw is None else plan.peak_load_kw
    peaks = plan.peaks or Peaks.single(len(plan.load_kw), terms.peak_eur_per_kw, plan.past_peak_kw)
    for period, peak_kw in enumerate(peaks.highest_kw(peak_load_kw + plan.charge_kw - plan.discharge_kw)):
        raised_kw = (peak_load_kw[steps] + power_kw).max(axis=1, where=peaks.period[steps] == period, initial=peak_kw)
        billed = billed_kw(np.append(raised_kw, peak_kw), plan.contracted_kw)
        extra_eur += peaks.eur_per_kw[period] * (billed[:-1] - billed[-1])
    if terms.has_fees_or_limits:
        grid_kw, uncalled_kw = (np.nan_to_num(plan.load_kw[steps] + kw, neginf=0) for kw in (power_kw, planned_kw))
        for sign, exchange_kw in ((1, grid_kw), (-1, uncalled_kw)):
            extra_eur += sign * terms.fees_eur(exchange_kw.clip(0), (-exchange_kw).clip(0)).sum(axis=1)
        excess.append(terms.excess_kw(grid_kw).max(axis=1))
    return np.where(np.max(excess, axis=0) <= ROUNDING, extra_eur, np.inf)
