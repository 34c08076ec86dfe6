"""How much of its reserve a rollout could have delivered in each interval, which is all that it is paid for."""

import numpy as np
import pandas as pd

from workers.microgrid.calls import ROUNDING_KW, Calls
from workers.microgrid.options import STEPS_PER_DAY
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms

HALVINGS = 32


def with_pay(site: Site, terms: Terms, calls: Calls, control: pd.DataFrame, reserve_kw: np.ndarray) -> pd.DataFrame:
    """The steps with `offered_kw` and `paid_kw`."""
    offered_kw = reserve_kw[site.day] if calls.resting is None else reserve_kw[site.day] * ~calls.resting
    held_kw = holdable_kw(site, terms, control["soe_kwh"].to_numpy(), control["declared_kw"].to_numpy())
    most_kw = np.maximum(held_kw, _excused_kw(site, terms, calls, held_kw)) / terms.firm_share
    paid_kw = np.where(offered_kw > most_kw + ROUNDING_KW, most_kw, offered_kw)
    return control.assign(offered_kw=offered_kw, paid_kw=paid_kw)


def _excused_kw(site: Site, terms: Terms, calls: Calls, held_kw: np.ndarray) -> np.ndarray:
    """What counts as held, whatever the battery's state, where no new call may start.

    For 24 hours from a call's start, that is what the battery holds at its best. On the market, it is what a call
    found at its start, while that runs within its agreed length.
    """
    excused_kw = np.zeros(len(site))
    if calls.resting is not None:
        for steps in calls.spans():
            excused_kw[steps[: terms.call_steps]] = held_kw[steps[0]]
        return excused_kw
    best_kwh = np.full(len(site), terms.battery_kwh * (terms.direction == "up"))
    rested_kw = holdable_kw(site, terms, best_kwh, site.forecast_kw)
    for steps in calls.spans():
        rest = slice(steps[0] + 1, steps[0] + STEPS_PER_DAY)
        excused_kw[rest] = rested_kw[rest]
    return excused_kw


def holdable_kw(site: Site, terms: Terms, soe_kwh: np.ndarray, declared_kw: np.ndarray) -> np.ndarray:
    """From each interval on, the largest change from the declared profile that lasts for a whole call.

    After the last day the battery counts as declared idle.
    """
    tail = (0, terms.call_steps)
    planned_kw = np.pad(declared_kw - site.forecast_kw, tail)
    reach_kw = terms.battery_kw + terms.sign * planned_kw
    if terms.call_limit_kw is not None:
        reach_kw[: len(site)] = np.minimum(reach_kw[: len(site)], terms.call_limit_kw + terms.sign * declared_kw)
    ahead = [slice(step, step + len(site)) for step in range(terms.call_steps)]
    high_kw = np.min([reach_kw[steps] for steps in ahead], axis=0).clip(0)
    low_kw = np.zeros(len(site))
    for _ in range(HALVINGS):
        change_kw = (low_kw + high_kw) / 2
        in_hand_kwh = terms.in_hand_kwh(soe_kwh)
        lasts = np.ones(len(site), dtype=bool)
        for steps in ahead:
            power_kw = planned_kw[steps] - terms.sign * change_kw
            gained_kwh = (
                terms.most_stored_kwh(power_kw) if terms.direction == "up" else -terms.least_stored_kwh(power_kw)
            )
            in_hand_kwh = np.minimum(in_hand_kwh + gained_kwh, terms.battery_kwh)
            lasts &= in_hand_kwh >= -1e-9
        low_kw = np.where(lasts, change_kw, low_kw)
        high_kw = np.where(lasts, high_kw, change_kw)
    return low_kw
