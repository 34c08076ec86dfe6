"""The plan as a study: its parts, and the result put together from them.

The first stage solves for the reserve and the no-call schedule. For calls at the same times, a second re-optimises
every call scenario against them, in parallel. The fast algorithm then starts without the scenarios' costs, which seldom
bind; if one proves dearer than the worst case or infeasible, both stages run again, now with cuts. The last stage
holds the guarantee for that reserve, and the sweeps.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.microgrid import results
from workers.microgrid.bill import by_source, planned_bill_without_battery
from workers.microgrid.burning import burning_warnings
from workers.microgrid.checks import battery_warnings
from workers.microgrid.guarantee import Guarantee
from workers.microgrid.options import HOURS, sweep_points
from workers.microgrid.peaks import Peaks, billed_kw
from workers.microgrid.plan import OUT_OF_REACH, Planner
from workers.microgrid.plan_model import call_starts
from workers.microgrid.site import Site, site_of
from workers.microgrid.sizing import sizes, sizing_table
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import Infeasible
from workers.study import Bundle, Inputs, Stages

INTERVALS_PER_PART = 33_000  # of all its scenarios together
EXACT_EUR = 0.005


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    options = inputs.options
    in_stages = options["call_times"] == "same" and options["simultaneous"]
    if not stages:
        relaxed = in_stages and options["algorithm"] == "fast"
        return [Bundle({"task": "decide" if in_stages else "whole", "relaxed": relaxed})]
    decision, last = _decision_in(stages), stages[-1][0].data["task"]
    if last == "decide":
        site = site_of(inputs, whole_days=True)
        names, size = list(call_starts(site)), max(INTERVALS_PER_PART // len(site), 1)
        first = {"first_stage": decision.tables["first_stage"]}
        return [Bundle({"task": "respond", "names": names[k : k + size]}, first) for k in range(0, len(names), size)]
    if last == "respond":
        if decision.data["relaxed"] and not all(part.data["holds"] for part in stages[-1]):
            return [Bundle({"task": "decide", "relaxed": False})]
        if not all(part.tables for part in stages[-1]):
            raise StudyError(OUT_OF_REACH)
    elif last != "whole":
        return []
    guarantee = Bundle({"task": "guarantee", "reserve_kw": decision.data["reserve_kw"]})
    return [
        *[guarantee] * (options["call_times"] == "same"),
        *(Bundle({"task": "sweep", "point": point}) for point in sweep_points(options)),
        *(Bundle({"task": "size", "point": size}) for size in sizes(options)),
    ]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    site = site_of(inputs, whole_days=True)
    algorithm = inputs.options["algorithm"]
    task = part.data["task"]
    terms = replace(Terms.of(inputs.options), **part.data.get("point", {}))
    if task in ("decide", "respond"):
        planner = inputs.cache.pop("planner", None) or Planner(site, terms)  # taken out while in use
        if task == "decide":
            output = _decision(planner, planner.relaxed() if part.data["relaxed"] else planner.decide(algorithm))
        else:
            output = _respond(planner, part.data["names"], part.tables["first_stage"]["value"].to_numpy())
        inputs.cache["planner"] = planner
    elif task == "guarantee":
        output = _guarantee_for(site, terms, np.array(part.data["reserve_kw"]))
    else:
        planner = Planner(site, terms)
        output = {"whole": _whole, "sweep": _sweep_point, "size": _size}[task](planner, planner.decide(algorithm))
    return Bundle(part.data | output.data, output.tables)


def _decision(planner: Planner, first: np.ndarray) -> Bundle:
    data = {
        "reserve_kw": planner.reserve_kw(first).tolist(),
        "contracted_peak_kw": planner.contracted_peak_kw(first),
        "cost_without_reserve_eur": planner.cost_without_reserve_eur(),
        "unproven_eur": planner.unproven_eur,
    }
    schedule, cost_eur = planner.no_call(first)
    costs = pd.DataFrame({"scenario": [results.NO_CALL], "cost_eur": [cost_eur]})
    return Bundle(data, {"first_stage": pd.DataFrame({"value": first}), "costs": costs, "schedules": schedule})


def _respond(planner: Planner, names: list[str], first: np.ndarray) -> Bundle:
    if (response := planner.respond(names, first)) is None:
        return Bundle({"holds": False})
    schedules, costs_eur = response
    tables = {"costs": pd.DataFrame({"scenario": names, "cost_eur": costs_eur}), "schedules": schedules}
    return Bundle({"holds": planner.covers(first, costs_eur.max())}, tables)


def _whole(planner: Planner, first: np.ndarray) -> Bundle:
    """The decision with its scenarios, where these are a by-product of it."""
    decision = _decision(planner, first)
    if planner.terms.call_times == "any":
        guarantee = Guarantee.of(planner, first)
        costs, schedules = guarantee.daily()
        stated = _stated(guarantee)
        return Bundle(decision.data | stated.data, stated.tables | {"costs": costs, "schedules": schedules})
    if not (called := _respond(planner, list(planner.plan.scenarios), first).tables):
        raise StudyError(OUT_OF_REACH)
    return Bundle(decision.data, {name: pd.concat([decision.tables[name], rows]) for name, rows in called.items()})


def _guarantee_for(site: Site, terms: Terms, reserve_kw: np.ndarray) -> Bundle:
    """By the fast method under either algorithm, as the paper has none for it."""
    planner = Planner(site, replace(terms, call_times="any"), reserve_kw)
    try:
        return _stated(Guarantee.of(planner, planner.decide("fast")))
    except Infeasible:
        tables = {table.name: table.frame() for table in (results.ANY_TIME_CALLS, results.ANY_TIME_SCHEDULES)}
        return Bundle({"guarantee": {"any_time_cost_eur": None, "any_time_contracted_peak_kw": None}}, tables)


def _stated(guarantee: Guarantee) -> Bundle:
    figures = {"any_time_cost_eur": guarantee.cost_eur, "any_time_contracted_peak_kw": guarantee.contracted_kw}
    return Bundle(
        {"guarantee": figures}, {"any_time_calls": guarantee.calls(), "any_time_schedules": guarantee.table()}
    )


def _sweep_point(planner: Planner, first: np.ndarray) -> Bundle:
    reserve_kw = planner.reserve_kw(first)
    if planner.terms.call_times == "any":
        mean_eur = float(Guarantee.of(planner, first).daily()[0]["cost_eur"].mean())
    else:
        mean_eur = planner.mean_cost_eur(first)
    row = {
        "mean_reserve_kw": float(reserve_kw.mean()),
        "worst_case_cost_eur": planner.worst_case_cost_eur(first),
        "mean_cost_eur": mean_eur,
        "daily_reserve_kw": "|".join(f"{round(power, 4):.10g}" for power in reserve_kw),
    }
    return Bundle({"row": row})


def _size(planner: Planner, first: np.ndarray) -> Bundle:
    """What the worst calls cost is taken off the reserve's saving."""
    site, reserve_kw = planner.site, planner.reserve_kw(first)
    bare = by_source(planned_bill_without_battery(site, planner.terms))
    uncalled = by_source(planner.no_call_bill(first))
    savings = {source: bare[source] - uncalled[source] for source in bare}
    savings["reserve"] -= planner.worst_case_cost_eur(first) - sum(uncalled.values())
    return Bundle({"row": savings | {"mean_reserve_kw": float(reserve_kw.mean())}})


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    site = site_of(inputs, whole_days=True)
    terms = Terms.of(inputs.options)
    decision = _decision_in(stages)
    parts = [decision, *_latest(stages, "respond")]
    [guarantee] = _latest(stages, "guarantee") or [decision]
    costs, schedules = (pd.concat([part.tables[name] for part in parts]) for name in ("costs", "schedules"))
    reserve_kw = np.array(decision.data["reserve_kw"])
    contracted_kw = decision.data["contracted_peak_kw"]
    peaks = Peaks.of(site, terms)
    by_scenario = schedules.groupby("scenario", sort=False)
    scenarios = costs.assign(
        billed_peak_kw=[
            billed_kw(peaks.highest_kw(kw.to_numpy()), contracted_kw).max() for _, kw in by_scenario["grid_kw"]
        ],
        delivered_kwh=HOURS * by_scenario["delivered_kw"].sum().to_numpy(),
    )
    figures = guarantee.data["guarantee"]
    worst_eur = figures["any_time_cost_eur"] if terms.call_times == "any" else float(costs["cost_eur"].max())
    unproven_eur = decision.data["unproven_eur"]
    summary: dict[str, Any] = {
        **figures,
        "worst_case_cost_eur": worst_eur,
        "mean_cost_eur": float(costs["cost_eur"].mean()),
        "cost_without_reserve_eur": decision.data["cost_without_reserve_eur"],
        "contracted_peak_kw": contracted_kw,
        "worst_scenario": next(iter(costs["scenario"][costs["cost_eur"] > worst_eur - 1e-4]), results.ANY_TIME),
        "mean_reserve_kw": float(reserve_kw.mean()),
        "above_optimum_at_most_eur": unproven_eur if unproven_eur > EXACT_EUR else 0.0,
        "days": len(reserve_kw),
        "timezone": site.timezone,
    }
    summary["warnings"] = [*site.warnings, *battery_warnings(terms), *_warnings(terms, summary, schedules, guarantee)]
    rows = {
        task: [part.data["point"] | part.data["row"] for part in _latest(stages, task)] for task in ("sweep", "size")
    }
    tables = {
        "reserve": results.RESERVE.frame({"day": site.day_names, "reserve_kw": reserve_kw}),
        "scenarios": results.SCENARIOS.frame(scenarios),
        "schedules": results.SCHEDULES.frame(schedules),
        "sweep": results.SWEEP.frame(rows["sweep"]),
        "any_time_calls": guarantee.tables["any_time_calls"],
        "any_time_schedules": guarantee.tables["any_time_schedules"],
        "sizing": sizing_table(site, inputs.options, rows["size"]),
    }
    return Bundle(summary, tables)


def _warnings(terms: Terms, summary: dict[str, Any], schedules: pd.DataFrame, guarantee: Bundle) -> list[str]:
    warnings = burning_warnings(terms, pd.concat([schedules, guarantee.tables["any_time_schedules"]]), "The plan")
    if summary["any_time_cost_eur"] is None:
        warnings.append(
            "No schedule was found that meets this reserve under calls at any time, so no cost is guaranteed. "
            "Set the call times to “any”."
        )
    if above_eur := summary["above_optimum_at_most_eur"]:
        warnings.append(
            "The plan never charges and discharges at once, and is on the safe side: "
            f"the best such plan may cost up to {above_eur:,.2f} € less."
        )
    return warnings


def _decision_in(stages: Stages) -> Bundle:
    return (_latest(stages, "decide") or stages[0])[0]


def _latest(stages: Stages, task: str) -> list[Bundle]:
    """The outputs of this task in the last stage that has any."""
    found = ([output for output in stage if output.data["task"] == task] for stage in reversed(stages))
    return next(filter(None, found), [])
