"""How each call of a rollout was met, and what the user must be told of it."""

import numpy as np
import pandas as pd

from workers.microgrid.calls import Calls, baseline_factor
from workers.microgrid.options import HOURS, STEP, STEP_MINUTES, STEPS_PER_DAY, Terms
from workers.microgrid.results import DELIVERIES
from workers.microgrid.site import Site
from workers.phrases import some


def deliveries_of(
    site: Site, terms: Terms, calls: Calls, control: pd.DataFrame, reserve_kw: np.ndarray
) -> pd.DataFrame:
    exchange_kw, rows = (control["grid_kw"].to_numpy(), control["declared_kw"].to_numpy()), []
    for steps, note in zip(calls.spans(), _beyond_contract(site, terms, calls, reserve_kw), strict=True):
        call = control.iloc[steps]
        rows.append(
            {
                "time": call["time"].iloc[0],
                "minutes": len(steps) * STEP_MINUTES,
                **{f"{name}h": HOURS * call[name].sum() for name in ("requested_kw", "delivered_kw", "shortfall_kw")},
                "lowest_delivery_pct": 100 * (call["delivered_kw"] / call["requested_kw"]).min(),
                "baseline_factor": baseline_factor(terms, *exchange_kw, steps[0]),
                "beyond_contract": note,
            }
        )
    return DELIVERIES.frame(rows)


def call_warnings(
    site: Site, terms: Terms, given: pd.DataFrame, deliveries: pd.DataFrame, reserve_kw: np.ndarray
) -> list[str]:
    def calls_at(rows: pd.DataFrame) -> str:
        return some("call at", rows["time"].dt.tz_convert(site.times.tz).dt.strftime("%Y-%m-%d %H:%M"), "calls at")

    warnings = []
    if len(short := deliveries[deliveries["shortfall_kwh"] > 0]):
        warnings.append(
            f"Shortfall: in the {calls_at(short)} the site stayed {short['shortfall_kwh'].sum():,.3g} kWh "
            f"below the {100 * terms.firm_share:g} % that it must deliver."
        )
    if len(beyond := deliveries[deliveries["beyond_contract"] != ""]):
        warnings.append(f"The {calls_at(beyond)} went beyond what was sold, and got what the battery had left.")
    minutes_left = (site.times[-1] + STEP - given["time"]).dt.total_seconds() / 60
    if len(outside := given[(given["time"] < site.times[0]) | (given["minutes"] > minutes_left)]):
        warnings.append(f"What lies outside the days studied is left out of the {calls_at(outside)}.")
    if terms.firm_share * reserve_kw.max() > terms.sustained_kw + 1e-3 and len(short):
        most_kw = terms.sustained_kw / terms.firm_share
        warnings.append(f"This battery sustains a reserve of {most_kw:,.4g} kW for a whole call; more was sold.")
    return warnings


def _beyond_contract(site: Site, terms: Terms, calls: Calls, reserve_kw: np.ndarray) -> list[str]:
    """For each call, how it asks for more than was sold; blank if it does not."""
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
