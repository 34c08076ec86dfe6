"""The rollout as a study: first the plans, then the days with their reserve, without it and without a margin.

More than 35 days are rolled out month by month in parallel. Each month starts from a run-in over the days before it,
which is then thrown away: a battery soon forgets how full it began.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import time
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from workers.microgrid import results
from workers.microgrid.calls import Calls, measured
from workers.microgrid.contract import Contract
from workers.microgrid.deliverable import with_pay
from workers.microgrid.options import MOST_DAYS, time_of_day
from workers.microgrid.promise import Plan, plan_for, planned_days, planned_reserve_kw
from workers.microgrid.rollout import Rollout
from workers.microgrid.rollout_report import Steps, report, size_row
from workers.microgrid.site import Site, site_of
from workers.microgrid.sizing import Size, own_size, sizes, sizing_table
from workers.microgrid.terms import Terms
from workers.solver import checkpoint, watching
from workers.study import Bundle, Inputs, Stages

RUN_IN_DAYS = 2


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    site, options = site_of(inputs, whole_days=False), inputs.options
    if not stages:
        spans = planned_days(site, Terms.of(options))
        months = groupby(spans, lambda days: site.day_names[days.start][:7])
        batches = [[[days.start, days.stop] for days in month] for _, month in months] or [[]]
        planned = _all_sizes(options) if options["reserve_kw"] is None else [own_size(options)]
        return [Bundle({"size": size, "spans": batch}) for size in planned for batch in batches]
    if len(stages) > 1:
        return []
    parts = []
    for size in _all_sizes(options):
        reserve_kw = _reserve_kw(inputs, stages, size)
        contract = contract_of(options | size, site, reserve_kw)
        # The longest parts first, so that no core is left with one of them at the end.
        for case in ("sold", "no margin", "unsold") if size == own_size(options) else ("sold",):
            for days in part_days(site, options):
                if case != "no margin" or contract.has_margin(range(_run_in(days), days.stop + 1)):
                    data = {"size": size, "case": case, "days": [days.start, days.stop]}
                    parts.append(Bundle(data | {"reserve_kw": reserve_kw.tolist()}))
    return parts


def part_days(site: Site, options: Mapping[str, Any]) -> list[range]:
    """Calendar months, so that each monthly peak lies within one part."""
    days = len(site.day_names)
    if days <= MOST_DAYS or options["unbroken"]:
        return [range(days)]
    firsts = site.day[np.searchsorted(site.month, range(len(site.month_names)))].tolist()
    return list(map(range, firsts, [*firsts[1:], days]))


def _run_in(days: range) -> int:
    return max(days.start - RUN_IN_DAYS, 0)


def _all_sizes(options: Mapping[str, Any]) -> list[Size]:
    return [own_size(options), *(size for size in sizes(options) if size != own_size(options))]


def _plans(stages: Stages, size: Size) -> list[Plan]:
    return [plan for part in stages[0] if part.data["size"] == size for plan in part.data["plans"]]


def _reserve_kw(inputs: Inputs, stages: Stages, size: Size) -> np.ndarray:
    """From the plans, or as given. Another size sells in proportion to what it sustains for a call."""
    site, options = site_of(inputs, whole_days=False), inputs.options
    if options["reserve_kw"] is None:
        return planned_reserve_kw(site, _plans(stages, size))
    own_kw = Terms.of(options).sustained_kw
    share = Terms.of(options | size).sustained_kw / own_kw if own_kw else 1
    return np.full(len(site.day_names), share * options["reserve_kw"])


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    data, site = part.data, site_of(inputs, whole_days=False)
    options = inputs.options | data["size"]
    if "spans" in data:
        plans = []
        for done, days in enumerate(data["spans"], 1):
            with watching():  # a plan's own rounds are no measure of this part's progress
                plans.append(
                    plan_for(site, Terms.of(options), range(*days), options["reserve_kw"], options["algorithm"])
                )
            checkpoint(done / len(data["spans"]))
        return Bundle({"size": data["size"], "plans": plans})
    days = range(*data["days"])
    options |= {"margin_kw": 0.0} if data["case"] == "no margin" else {}
    rollout = rollout_of(replace(inputs, options=options), data["reserve_kw"], data["case"] != "unsold", days)
    rollout.run()
    first = site.steps_of(days).start
    tables = {"control": rollout.table().loc[first:].reset_index(drop=True)}
    if data["case"] == "sold" and data["size"] == own_size(inputs.options):
        outlooks = pd.concat(rollout.outlooks).query(f"planned_in >= {first}")
        times = site.times.tz_convert("UTC")
        outlooks = outlooks.assign(planned_at=times[outlooks.pop("planned_in")], time=times[outlooks.pop("step")])
        tables["outlooks"] = outlooks[results.OUTLOOKS.names]
    return Bundle({name: data[name] for name in ("size", "case", "days")}, tables)


def contract_of(options: Mapping[str, Any], site: Site, reserve_kw: np.ndarray) -> Contract:
    terms = Terms.of(options)
    return Contract(terms, reserve_kw, options["contracted_peak_kw"], options["margin_kw"], site.market.sets_calls)


def rollout_of(inputs: Inputs, reserve_kw: list[float], sold: bool = True, days: range | None = None) -> Rollout:
    """Over these days and their run-in; by default over all."""
    options, site = inputs.options, site_of(inputs, whole_days=False)
    days = range(_run_in(days), days.stop) if days else range(len(site.day_names))
    contract = contract_of(options, site, np.array(reserve_kw, dtype=float))
    soe_kwh = contract.ready_soe_kwh(days.start)
    if options["initial_soe_kwh"] is not None and not days.start:
        soe_kwh = min(options["initial_soe_kwh"], options["battery_kwh"])
    calls = Calls.of_study(inputs, site, contract.terms, contract.reserve_kw)
    if not sold:
        contract, calls = (
            replace(contract, reserve_kw=0 * contract.reserve_kw),
            Calls.of(site, inputs.tables["calls"][:0]),
        )
    declaration = time_of_day(options["declaration_time"]) or time()
    return Rollout(site, contract, calls, soe_kwh, declaration, options["algorithm"], site.steps_of(days))


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    site, options = site_of(inputs, whole_days=False), inputs.options
    own = own_size(options)
    cases = {case: _joined(inputs, stages, own, case) for case in ("sold", "no margin", "unsold")}
    result = report(inputs, cases, _plans(stages, own))
    rows = [
        size | size_row(site, cases["sold"] if size == own else _joined(inputs, stages, size, "sold"))
        for size in sizes(options)
    ]
    outlooks = pd.concat(part.tables["outlooks"] for part in stages[1] if "outlooks" in part.tables)
    firsts = np.array([site.steps_of(days).start for days in part_days(site, options)][1:], dtype=int)
    control, terms = cases["sold"].control, Terms.of(options)
    ended_kwh = (control["soe_kwh"] + terms.stored_kwh(control["charge_kw"], control["discharge_kw"])).shift()
    joins = control.assign(jump_kwh=control["soe_kwh"] - ended_kwh).loc[firsts, results.JOINS.names]
    result.tables |= {
        "outlooks": results.OUTLOOKS.frame(outlooks),
        "joins": results.JOINS.frame(joins),
        "sizing": sizing_table(site, options, rows),
    }
    return result


def _joined(inputs: Inputs, stages: Stages, size: Size, case: str) -> Steps:
    """One case's parts in a row. Where no margin was kept anyway, the part with the reserve sold stands in."""
    site, options = site_of(inputs, whole_days=False), inputs.options | size
    parts = {
        part.data["days"][0]: part.tables["control"]
        for wanted in (["sold", case] if case == "no margin" else [case])
        for part in stages[1]
        if (part.data["size"], part.data["case"]) == (size, wanted)
    }
    control = pd.concat(parts.values(), ignore_index=True)
    contract = contract_of(options, site, _reserve_kw(inputs, stages, size) * (case != "unsold"))
    if case == "unsold":
        return Steps(contract, Calls.of(site, inputs.tables["calls"][:0]), control)
    calls = Calls.of_study(inputs, site, contract.terms, contract.reserve_kw)
    if len(parts) > 1:  # a call near a join counts from the hour that was kept, not from the run-in's
        exchange_kw = control["grid_kw"].to_numpy(), control["declared_kw"].to_numpy()
        control = control.assign(**measured(contract.terms, calls, *exchange_kw))
    return Steps(contract, calls, with_pay(site, contract.terms, calls, control, contract.reserve_kw))
