"""The plan behind a rollout: each day's reserve, the saving that it promised, and why the rollout's differs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.microgrid.bill import by_source, reserve_rates
from workers.microgrid.options import MOST_DAYS, STEPS_PER_DAY
from workers.microgrid.plan import Planner
from workers.microgrid.ready_plan import ReadyPlanner
from workers.microgrid.results import PROMISE
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import Infeasible
from workers.phrases import listed

WEEK_DAYS = 7
RECENT_DAYS = 28
Plan = dict[str, Any]  # `days` as first and end, their `reserve_kw`, and the `promise` if there is a schedule


def planned_days(site: Site, terms: Terms) -> list[range]:
    """The days of each plan. On the market each has its own, so that no reserve depends on a later day's prices."""
    count = len(site.day_names)
    if site.market.is_given:
        return [range(day, day + 1) for day in np.flatnonzero(np.diff(site.day_starts) > terms.call_steps).tolist()]
    if len(site) <= STEPS_PER_DAY:
        return [range(count)] * (len(site) > terms.call_steps)
    whole = range(int(site.day_shares[0] < 1), count - int(site.day_shares[-1] < 1))
    length = WEEK_DAYS if count > MOST_DAYS else count
    return [whole[first : first + length] for first in range(0, len(whole), length)]


def plan_for(site: Site, terms: Terms, days: range, reserve_kw: float | None, algorithm: str) -> Plan:
    """A reserve that is given leaves only the promise to find, for which the fast method will do."""
    own = site.cut(days)
    if len(own) <= STEPS_PER_DAY and len(days) > 1:  # up to 24 hours are one day of reserve, wherever they start
        own = replace(own, day=0 * own.day, cut_shares=None)
    if terms.peak_period == "study" and (site.market.is_given or len(site.day_names) > MOST_DAYS):
        terms = replace(terms, peak_eur_per_kw=terms.peak_eur_per_kw * own.day_shares.sum() / site.day_shares.sum())
    elif terms.peak_period == "month" and own.month_names[0] != site.month_names[0]:
        terms = replace(terms, past_peak_kw=0.0)
    # What is metered and published by the time that a day's reserve must be offered.
    recent = site.steps_of(range(max(days.start - 1 - RECENT_DAYS, 0), max(days.start - 1, 0)))
    if site.market.is_given:  # a day's own peak is seldom the one that is billed
        terms = replace(terms, past_peak_kw=float(site.actual_kw[recent].max(initial=terms.past_peak_kw)))
    fixed_kw = None if reserve_kw is None else np.full(len(own.day_names), reserve_kw)
    planner = (ReadyPlanner if site.market.sets_calls else Planner)(own, terms, fixed_kw)
    if site.market.sets_calls:
        planner.count_on(_call_surplus_eur_per_kw(site, terms, recent))
    try:
        first = planner.decide(algorithm if reserve_kw is None else "fast")
        unsold = by_source(planner.no_call_bill(planner.without_reserve()))
    except StudyError as error:
        if reserve_kw is None and not isinstance(error, Infeasible):
            raise
        return {"days": [days.start, days.stop], "reserve_kw": 0.0, "promise": None}
    uncalled = by_source(planner.no_call_bill(first))
    promise = {source: unsold[source] - uncalled[source] for source in unsold}
    promise["calls"] = sum(uncalled.values()) - planner.worst_case_cost_eur(first)
    return {"days": [days.start, days.stop], "reserve_kw": planner.reserve_kw(first).tolist(), "promise": promise}


def _call_surplus_eur_per_kw(site: Site, terms: Terms, steps: slice) -> float:
    """What calls paid above the bid on a mean day of these intervals. The bid is taken to be what a call costs."""
    market = site.market.cut(steps)
    surplus = (np.asarray(market.activation_eur_per_kwh) - terms.activation_eur_per_kwh).clip(0) * market.activated
    return 24 * terms.firm_share * float(surplus.mean()) if len(surplus) else 0.0


def planned_reserve_kw(site: Site, plans: Sequence[Plan]) -> np.ndarray:
    """A first or last day that no plan covers gets the least of the others' reserves; on the market, none."""
    reserve_kw = np.full(len(site.day_names), np.nan)
    for plan in plans:
        reserve_kw[slice(*plan["days"])] = plan["reserve_kw"]
    return np.nan_to_num(reserve_kw, nan=0 if site.market.is_given else np.nanmin(reserve_kw))


def unplanned_warnings(site: Site, plans: Sequence[Plan]) -> list[str]:
    """For a reserve that was left to the plans."""
    days = [day for plan in plans if plan["promise"] is None for day in site.day_names[slice(*plan["days"])]]
    cause = "no plan that ends with the battery as it began keeps within the connection's limits"
    return [f"No reserve is sold on {listed(days)}: {cause}."] * bool(days)


def promise_table(
    site: Site, terms: Terms, plans: Sequence[Plan], reserve_kw: np.ndarray, bills: Mapping[str, pd.Series]
) -> pd.DataFrame:
    """`bills` are the rollouts' by component. The margin's cost stands alone, so the other rows are without it."""
    if not plans or any(plan["promise"] is None for plan in plans):
        return PROMISE.frame()
    promised = pd.DataFrame([plan["promise"] for plan in plans]).sum()
    saved = bills["unsold"] - bills["no margin"]
    sources = by_source(saved)
    sold_eur = reserve_rates(site, terms) @ reserve_kw[site.day]
    rows = {
        "Promised by the plan": promised.sum(),
        "Dear calls that the plan allowed for": -promised["calls"],
        "Reserve on days that the plan leaves out": sold_eur - promised["reserve"],
        "Reserve unpaid: resting or not deliverable": saved["reserve"] - sold_eur,
        "Income from calls, less shortfall charges": sources["reserve"] - saved["reserve"],
        "Energy, deviations and wear": sources["energy"] - promised["energy"],
        "Peak power": sources["peak"] - promised["peak"],
        "Margin for forecast errors": bills["no margin"].sum() - bills["sold"].sum(),
    }
    return PROMISE.frame({"cause": list(rows), "saving_eur": list(rows.values())})
