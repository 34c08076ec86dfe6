"""The rollout as a study: first the reserve, then the same days with it and without it, in parallel."""

import re
from dataclasses import replace
from datetime import time

import numpy as np
import pandas as pd

from workers.microgrid import planning, results
from workers.microgrid.bill import COMPONENTS, bill
from workers.microgrid.calls import Calls, baseline_factor, beyond_contract, check_calls
from workers.microgrid.contract import Contract
from workers.microgrid.options import HOURS, STEP_MINUTES, Terms
from workers.microgrid.plan import Planner
from workers.microgrid.rollout import Rollout
from workers.microgrid.site import STEP, Site, option_error, site_of
from workers.study import Bundle, Inputs, Stages
from workers.tables.problems import Problem

STORED_ENERGY = "Change in stored energy"


def check(inputs: Inputs) -> list[Problem]:
    options = inputs.options
    problems = planning.check_call_lengths(inputs, "activation_minutes") + check_calls(inputs.tables["calls"])
    if time_of_day(options["declaration_time"]) is None:
        message = f"{options['declaration_time']!r} is not a time of day on the quarter-hour. Write it as 17:00."
        problems += option_error("declaration_time", message).problems
    if (options["initial_soe_kwh"] or 0) > options["battery_kwh"]:
        message = f"This is more than the battery's {options['battery_kwh']:g} kWh."
        problems += option_error("initial_soe_kwh", message).problems
    unusable = planning.check_site(inputs, whole_days=False)
    if not unusable and options["reserve_kw"] is None:
        unusable = planning.check_site(inputs, whole_days=True)
    return problems + unusable


def time_of_day(text: str) -> time | None:
    found = re.fullmatch(r"([01]?\d|2[0-3]):(00|15|30|45)(:00)?", text)
    return time(int(found[1]), int(found[2])) if found else None


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    if not stages:
        return [Bundle()]
    return [Bundle(stages[0][0].data | {"sold": sold}) for sold in (True, False)] if len(stages) == 1 else []


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    if "sold" not in part.data:
        return Bundle(agreed(inputs))
    rollout = rollout_of(inputs, **part.data)
    rollout.run()
    outlooks, times = pd.concat(rollout.outlooks), rollout.site.times.tz_convert("UTC")
    outlooks = outlooks.assign(planned_at=times[outlooks.pop("planned_in")], time=times[outlooks.pop("step")])
    return Bundle(tables={"control": rollout.table(), "outlooks": outlooks[results.OUTLOOKS.names]})


def agreed(inputs: Inputs) -> dict:
    """The contracted peak as given, and each day's reserve: as given, or else from the plan for the same days."""
    options, days = inputs.options, site_of(inputs, whole_days=False).day_names
    if options["reserve_kw"] is not None:
        return {"reserve_kw": [options["reserve_kw"]] * len(days), "contracted_peak_kw": options["contracted_peak_kw"]}
    site = site_of(inputs, whole_days=True)
    planner = Planner(site, Terms.of(options))
    first = planner.decide(options["algorithm"])
    planned_kw = dict(zip(site.day_names, planner.reserve_kw(first).tolist(), strict=True))
    reserve_kw = [planned_kw.get(day, min(planned_kw.values())) for day in days]
    return {"reserve_kw": reserve_kw, "contracted_peak_kw": options["contracted_peak_kw"]}


def rollout_of(inputs: Inputs, reserve_kw: list[float], contracted_peak_kw: float | None, sold: bool = True) -> Rollout:
    options, site, rows = inputs.options, site_of(inputs, whole_days=False), inputs.tables["calls"]
    contract = Contract(Terms.of(options), np.array(reserve_kw), contracted_peak_kw, options["margin_kw"])
    soe_kwh = contract.ready_soe_kwh() if options["initial_soe_kwh"] is None else options["initial_soe_kwh"]
    if not sold:
        contract, rows = replace(contract, reserve_kw=0 * contract.reserve_kw), rows[:0]
    declaration = time_of_day(options["declaration_time"]) or time()
    return Rollout(site, contract, Calls.of(site, rows), soe_kwh, declaration, options["algorithm"])


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    site, terms = site_of(inputs, whole_days=False), Terms.of(inputs.options)
    [contract], (sold, unsold) = stages
    control, without = sold.tables["control"], unsold.tables["control"]
    reserve_kw, contracted_kw = np.array(contract.data["reserve_kw"]), contract.data["contracted_peak_kw"]
    costs = rollout_bill(site, terms, control, reserve_kw, contracted_kw)
    costs_without = rollout_bill(site, terms, without, 0 * reserve_kw, contracted_kw)
    deliveries = _deliveries(site, terms, Calls.of(site, inputs.tables["calls"]), control, reserve_kw)
    summary = {
        "cost_eur": float(costs.sum()),
        "cost_without_reserve_eur": float(costs_without.sum()),
        "calls": len(deliveries),
        "calls_met": int((deliveries["shortfall_kwh"] == 0).sum()),
        **{name: float(deliveries[name].sum()) for name in ("requested_kwh", "delivered_kwh", "shortfall_kwh")},
        "mean_reserve_kw": float(reserve_kw.mean()),
        "peak_kw": float(control["grid_kw"].max()),
        "contracted_peak_kw": contracted_kw,
        "days": len(reserve_kw),
        "timezone": site.timezone,
        "warnings": [*site.warnings, *_warnings(inputs, site, terms, deliveries, reserve_kw)],
    }
    bills = {"component": costs.index, "cost_eur": costs.array, "cost_without_reserve_eur": costs_without.array}
    tables = {
        "control": results.CONTROL.frame(control),
        "deliveries": deliveries,
        "bill": results.BILL.frame(bills),
        "reserve": results.RESERVE.frame({"day": site.day_names, "reserve_kw": reserve_kw}),
        "outlooks": results.OUTLOOKS.frame(sold.tables["outlooks"]),
        "without_reserve": results.WITHOUT_RESERVE.frame(without[results.WITHOUT_RESERVE.names]),
    }
    return Bundle(summary, tables)


def rollout_bill(
    site: Site, terms: Terms, control: pd.DataFrame, reserve_kw: np.ndarray, contracted_kw: float | None
) -> pd.Series:
    """A rollout need not end as full as it began, so the difference is valued at the mean price."""
    costs = {COMPONENTS[name]: eur for name, eur in bill(site, terms, control, reserve_kw, contracted_kw).items()}
    stored_kwh = terms.stored_kwh(control["charge_kw"], control["discharge_kw"]).sum()
    return pd.Series(costs | {STORED_ENERGY: -stored_kwh * site.price_eur_per_kwh.mean()}) + 0.0


def _deliveries(site: Site, terms: Terms, calls: Calls, control: pd.DataFrame, reserve_kw: np.ndarray) -> pd.DataFrame:
    exchange_kw, rows = (control["grid_kw"].to_numpy(), control["declared_kw"].to_numpy()), []
    for steps, note in zip(calls.spans(), beyond_contract(site, terms, calls, reserve_kw), strict=True):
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
    return results.DELIVERIES.frame(rows)


def _warnings(inputs: Inputs, site: Site, terms: Terms, deliveries: pd.DataFrame, reserve_kw: np.ndarray) -> list[str]:
    def calls_at(rows: pd.DataFrame) -> str:
        times = rows["time"].dt.tz_convert(site.times.tz).dt.strftime("%Y-%m-%d %H:%M").tolist()
        more = f" and {len(times) - 3:,} more" if len(times) > 3 else ""
        return f"call{'s' * (len(times) > 1)} at {', '.join(times[:3])}{more}"

    warnings, given = [], inputs.tables["calls"]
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
    if reserve_kw.max() > 0 and terms.firm_share * reserve_kw.max() > terms.sustained_kw + 1e-3 and len(short):
        most_kw = terms.sustained_kw / terms.firm_share
        warnings.append(f"This battery sustains a reserve of {most_kw:,.4g} kW for a whole call; more was sold.")
    return warnings
