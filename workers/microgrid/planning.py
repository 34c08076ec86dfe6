"""The plan as a study: its parts, and the result put together from them.

The first stage solves for the reserve and the no-call schedule; the second re-optimises every call scenario against
them, in parallel. The fast algorithm starts without the scenarios' costs, which seldom bind. If one then proves dearer
than the worst case or infeasible, both stages run again, now with cuts.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.microgrid import results
from workers.microgrid.bill import billed_peak_kw
from workers.microgrid.options import HOURS, Terms, sweep_points
from workers.microgrid.plan import Planner
from workers.microgrid.plan_model import call_starts
from workers.microgrid.site import Site, site_of
from workers.study import Bundle, Inputs, Stages

INTERVALS_PER_PART = 33_000  # of all its scenarios together


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    if not stages:
        return [Bundle({"task": "decide", "relaxed": inputs.options["algorithm"] == "fast"})]
    decision = _latest(stages, "decide")[0]
    if stages[-1][0] is not decision:
        responses = _latest(stages, "respond")
        refuted = decision.data["relaxed"] and not all(part.data["holds"] for part in responses)
        if not refuted and not all(part.tables for part in responses):
            raise StudyError("Rounding leaves a call out of reach. Look for extremely large or small numbers.")
        return [Bundle({"task": "decide", "relaxed": False})] if refuted else []
    site = site_of(inputs, whole_days=True)
    names, size = list(call_starts(site)), max(INTERVALS_PER_PART // len(site), 1)
    first_stage = {"first_stage": decision.tables["first_stage"]}
    parts = [Bundle({"task": "respond", "names": names[k : k + size]}, first_stage) for k in range(0, len(names), size)]
    points = sweep_points(inputs.options) if len(stages) == 1 else []
    return parts + [Bundle({"task": "sweep", "point": point}) for point in points]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    site, terms, algorithm = site_of(inputs, whole_days=True), Terms.of(inputs.options), inputs.options["algorithm"]
    if part.data["task"] == "sweep":
        return Bundle(part.data | _sweep_point(site, replace(terms, **part.data["point"]), algorithm).data)
    planner = inputs.cache.pop("planner", None) or Planner(site, terms)  # taken out while in use
    if part.data["task"] == "decide":
        output = _decision(planner, planner.relaxed() if part.data["relaxed"] else planner.decide(algorithm))
    else:
        output = _respond(planner, part.data["names"], part.tables["first_stage"]["value"].to_numpy())
    inputs.cache["planner"] = planner
    return Bundle(part.data | output.data, output.tables)


def _decision(planner: Planner, first: np.ndarray) -> Bundle:
    data = {
        "reserve_kw": planner.reserve_kw(first).tolist(),
        "contracted_peak_kw": planner.contracted_peak_kw(first),
        "cost_without_reserve_eur": planner.cost_without_reserve_eur(),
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


def _sweep_point(site: Site, terms: Terms, algorithm: str) -> Bundle:
    planner = Planner(site, terms)
    first = planner.decide(algorithm)
    reserve_kw = planner.reserve_kw(first)
    row = {
        "mean_reserve_kw": float(reserve_kw.mean()),
        "worst_case_cost_eur": planner.worst_case_cost_eur(first),
        "mean_cost_eur": planner.mean_cost_eur(first),
        "daily_reserve_kw": "|".join(f"{round(power, 4):.10g}" for power in reserve_kw),
    }
    return Bundle({"row": row})


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    site, [decision] = site_of(inputs, whole_days=True), _latest(stages, "decide")
    parts = [decision, *_latest(stages, "respond")]
    costs, schedules = (pd.concat([part.tables[name] for part in parts]) for name in ("costs", "schedules"))
    reserve_kw, contracted_kw = np.array(decision.data["reserve_kw"]), decision.data["contracted_peak_kw"]
    by_scenario = schedules.groupby("scenario", sort=False)
    scenarios = costs.assign(
        billed_peak_kw=by_scenario["grid_kw"].apply(billed_peak_kw, contracted_kw).to_numpy(),
        delivered_kwh=HOURS * by_scenario["delivered_kw"].sum().to_numpy(),
    )
    worst_eur = float(costs["cost_eur"].max())
    summary: dict[str, Any] = {
        "worst_case_cost_eur": worst_eur,
        "mean_cost_eur": float(costs["cost_eur"].mean()),
        "cost_without_reserve_eur": decision.data["cost_without_reserve_eur"],
        "contracted_peak_kw": contracted_kw,
        "worst_scenario": costs["scenario"][costs["cost_eur"] > worst_eur - 1e-4].iloc[0],
        "mean_reserve_kw": float(reserve_kw.mean()),
        "days": len(reserve_kw),
        "timezone": site.timezone,
        "warnings": list(site.warnings),
    }
    tables = {
        "reserve": results.RESERVE.frame({"day": site.day_names, "reserve_kw": reserve_kw}),
        "scenarios": results.SCENARIOS.frame(scenarios),
        "schedules": results.SCHEDULES.frame(schedules),
        "sweep": results.SWEEP.frame(part.data["point"] | part.data["row"] for part in _latest(stages, "sweep")),
    }
    return Bundle(summary, tables)


def _latest(stages: Stages, task: str) -> list[Bundle]:
    """The outputs of this task in the last stage that has any."""
    found = ([output for output in stage if output.data["task"] == task] for stage in reversed(stages))
    return next(filter(None, found), [])
