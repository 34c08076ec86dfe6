"""The rollout as a study: first the reserve, then the same days with it and without it, in parallel."""

from dataclasses import replace
from datetime import time

import numpy as np
import pandas as pd

from workers.microgrid import results
from workers.microgrid.bill import rollout_bill
from workers.microgrid.calls import Calls
from workers.microgrid.contract import Contract
from workers.microgrid.deliveries import call_warnings, deliveries_of
from workers.microgrid.options import Terms, time_of_day
from workers.microgrid.plan import Planner
from workers.microgrid.rollout import Rollout
from workers.microgrid.site import site_of
from workers.study import Bundle, Inputs, Stages


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    if not stages:
        return [Bundle()]
    return [Bundle(stages[0][0].data | {"sold": sold}) for sold in (True, False)] if len(stages) == 1 else []


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    if "sold" not in part.data:
        return Bundle({"reserve_kw": _reserve_kw(inputs)})
    rollout = rollout_of(inputs, part.data["reserve_kw"], part.data["sold"])
    rollout.run()
    outlooks, times = pd.concat(rollout.outlooks), rollout.site.times.tz_convert("UTC")
    outlooks = outlooks.assign(planned_at=times[outlooks.pop("planned_in")], time=times[outlooks.pop("step")])
    return Bundle(tables={"control": rollout.table(), "outlooks": outlooks[results.OUTLOOKS.names]})


def _reserve_kw(inputs: Inputs) -> list[float]:
    """Each day's reserve: as given, or else from the plan for the same days."""
    options, days = inputs.options, site_of(inputs, whole_days=False).day_names
    if options["reserve_kw"] is not None:
        return [options["reserve_kw"]] * len(days)
    site = site_of(inputs, whole_days=True)
    planner = Planner(site, Terms.of(options))
    first = planner.decide(options["algorithm"])
    planned_kw = dict(zip(site.day_names, planner.reserve_kw(first).tolist(), strict=True))
    return [planned_kw.get(day, min(planned_kw.values())) for day in days]


def rollout_of(inputs: Inputs, reserve_kw: list[float], sold: bool = True) -> Rollout:
    options, site, rows = inputs.options, site_of(inputs, whole_days=False), inputs.tables["calls"]
    contract = Contract(Terms.of(options), np.array(reserve_kw), options["contracted_peak_kw"], options["margin_kw"])
    soe_kwh = contract.ready_soe_kwh() if options["initial_soe_kwh"] is None else options["initial_soe_kwh"]
    if not sold:
        contract, rows = replace(contract, reserve_kw=0 * contract.reserve_kw), rows[:0]
    declaration = time_of_day(options["declaration_time"]) or time()
    return Rollout(site, contract, Calls.of(site, rows), soe_kwh, declaration, options["algorithm"])


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    site, terms = site_of(inputs, whole_days=False), Terms.of(inputs.options)
    [contract], (sold, unsold) = stages
    control, without = sold.tables["control"], unsold.tables["control"]
    reserve_kw, contracted_kw = np.array(contract.data["reserve_kw"]), inputs.options["contracted_peak_kw"]
    costs = rollout_bill(site, terms, control, reserve_kw, contracted_kw)
    costs_without = rollout_bill(site, terms, without, 0 * reserve_kw, contracted_kw)
    deliveries = deliveries_of(site, terms, Calls.of(site, inputs.tables["calls"]), control, reserve_kw)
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
        "warnings": [*site.warnings, *call_warnings(site, terms, inputs.tables["calls"], deliveries, reserve_kw)],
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
