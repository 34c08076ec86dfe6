"""How each call of a rollout was met, and what the user must be told of it."""

import numpy as np
import pandas as pd

from workers.microgrid.calls import Calls, correction, uncalled_exchange_kw
from workers.microgrid.options import HOURS, STEP, STEP_MINUTES, STEPS_PER_DAY
from workers.microgrid.results import DELIVERIES
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.phrases import some


def deliveries_of(
    site: Site, terms: Terms, calls: Calls, control: pd.DataFrame, reserve_kw: np.ndarray
) -> pd.DataFrame:
    steps_of = {name: control[name].to_numpy() for name in control.columns[1:]}
    uncalled_kw = uncalled_exchange_kw(terms, steps_of["grid_kw"], steps_of["delivered_kw"])
    rows = []
    for steps, note in zip(calls.spans(), _beyond_contract(site, terms, calls, reserve_kw), strict=True):
        call = {name: steps_of[name][steps] for name in ("requested_kw", "delivered_kw", "shortfall_kw")}
        factors, shifts_kw = zip(
            *(correction(terms, uncalled_kw, steps_of["declared_kw"], steps[0], k) for k in steps), strict=True
        )
        rows.append(
            {
                "time": site.times[steps[0]],
                "minutes": len(steps) * STEP_MINUTES,
                **{f"{name}h": HOURS * power_kw.sum() for name, power_kw in call.items()},
                "lowest_delivery_pct": 100 * (call["delivered_kw"] / call["requested_kw"]).min(),
                "baseline_factor": max(factors, key=lambda factor: abs(factor - 1)),
                "beyond_contract": note,
                "baseline_shift_kw": max(shifts_kw, key=abs),
            }
        )
    return DELIVERIES.frame(rows)


def call_warnings(
    site: Site, terms: Terms, given: pd.DataFrame, deliveries: pd.DataFrame, reserve_kw: np.ndarray
) -> list[str]:
    def calls_at(rows: pd.DataFrame) -> str:
        return some("call at", rows["time"].dt.tz_convert(site.times.tz).dt.strftime("%Y-%m-%d %H:%M"), "calls at")

    warnings = []
    short = deliveries[deliveries["shortfall_kwh"] > 0]
    if len(short) and not site.market.sets_calls:  # the market's shortfalls are on the bill
        warnings.append(
            f"Shortfall: in the {calls_at(short)} the site stayed {short['shortfall_kwh'].sum():,.4g} kWh "
            f"below the {100 * terms.firm_share:g} % that it must deliver."
        )
    if len(beyond := deliveries[deliveries["beyond_contract"] != ""]):
        warnings.append(f"The {calls_at(beyond)} went beyond what was sold, and got what the battery had left.")
    if len(shifted := deliveries[deliveries["baseline_shift_kw"].abs() > 1e-3]):
        warnings.append(
            f"Around the {calls_at(shifted)} the site drew far more or less than it had announced, or switched "
            "between drawing and feeding in. Delivery there counts from the announced power plus the average "
            "difference in the hour before. A TSO that measures it otherwise may pay more or less."
        )
    minutes_left = (site.times[-1] + STEP - given["time"]).dt.total_seconds() / 60
    if len(outside := given[(given["time"] < site.times[0]) | (given["minutes"] > minutes_left)]):
        warnings.append(f"What lies outside the days studied is left out of the {calls_at(outside)}.")
    if terms.firm_share * reserve_kw.max() > terms.sustained_kw + 1e-3 and len(short):
        most_kw = terms.sustained_kw / terms.firm_share
        warnings.append(f"This battery sustains a reserve of {most_kw:,.4g} kW for a whole call; more was sold.")
    return warnings


def _beyond_contract(site: Site, terms: Terms, calls: Calls, reserve_kw: np.ndarray) -> list[str]:
    """For each call, how it asks for more than was sold; blank if it does not."""
    if calls.resting is not None:  # the market calls what is on offer, as often as it likes
        return [""] * len(calls.spans())
    notes, previous = [], -STEPS_PER_DAY
    for steps in calls.spans():
        faults = {
            "above the reserve": calls.requested_kw[steps].max() > reserve_kw[site.day[steps]].max() + 1e-3,
            "longer than agreed": len(steps) > terms.call_steps,
            "within 24 hours of the last": steps[0] < previous + STEPS_PER_DAY,
        }
        notes.append(", ".join(fault for fault, found in faults.items() if found))
        previous = steps[0]
    return notes
