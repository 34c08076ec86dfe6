"""Checks of a plan and of a rollout, from the inputs and the result tables alone."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from workers.audit import Check, Miss, Rule, checks
from workers.microgrid.bill import bill, costs_without_battery, in_words, rollout_bill
from workers.microgrid.calls import Calls, measured
from workers.microgrid.deliverable import with_pay
from workers.microgrid.guarantee import Guarantee, lawful_call_starts, requests_kw
from workers.microgrid.options import STEPS_PER_DAY
from workers.microgrid.plan_model import call_days, call_starts
from workers.microgrid.results import NO_CALL
from workers.microgrid.site import Site, site_of
from workers.microgrid.terms import Terms
from workers.study import Bundle, Inputs

TOLERANCE, RELATIVE_TOLERANCE = 1e-3, 1e-5
Place = Callable[..., str]
FIRM = "Every call gets its firm share, and only delivery is paid"
UNFORESEEN = "No scenario foresees its call"
COSTS = "Costs follow from the schedules"


def audit_plan(inputs: Inputs, result: Bundle) -> list[Check]:
    site, terms = site_of(inputs, whole_days=True), Terms.of(inputs.options)
    schedules = result.tables["schedules"]
    reserve_kw = result.tables["reserve"]["reserve_kw"].to_numpy()
    starts = {NO_CALL: [], **(lawful_call_starts if terms.call_times == "any" else call_starts)(site)}
    names, summary = list(starts), result.data
    complete = schedules["scenario"].tolist() == [name for name in names for _ in range(len(site))]
    whole = Check(
        "Every call time has a schedule", complete, "" if complete else f"{len(names) - 1} call times are due."
    )
    if not complete:
        return [whole]
    table = {name: schedules[name].to_numpy().reshape(len(names), -1) for name in schedules.columns[2:]}
    grid_kw = table["grid_kw"]
    soe_kwh = table["soe_kwh"]
    delivered_kw = table["delivered_kw"]
    requested_kw, opens = np.zeros(grid_kw.shape), np.zeros(grid_kw.shape, dtype=bool)
    for row, steps in enumerate(starts.values()):
        days = call_days(site, terms, steps)
        requested_kw[row, list(days)], opens[row, steps] = reserve_kw[list(days.values())], True

    def place(row: int, k: int) -> str:
        return f"{site.times[k]:%Y-%m-%d %H:%M}, scenario {names[row]}"

    response_kw = np.where(requested_kw > 0, terms.sign * (grid_kw[0] - grid_kw), 0)
    undelivered_kw = np.maximum(terms.firm_share * requested_kw, delivered_kw) - np.minimum(response_kw, requested_kw)
    costs = [
        sum(bill(site, terms, rows.assign(declared_kw=grid_kw[0]), reserve_kw, summary["contracted_peak_kw"]).values())
        for _, rows in schedules.groupby("scenario", sort=False)
    ]
    stated = [*result.tables["scenarios"]["cost_eur"], summary["worst_case_cost_eur"], summary["mean_cost_eur"]]
    labels = [*(f"scenario {name}" for name in names), "the worst case", "the mean"]
    size_eur = float(np.nan_to_num(np.abs(costs), posinf=0).max())
    worst_eur = max(*costs, summary["any_time_cost_eur"]) if terms.call_times == "any" else max(costs)
    wrong_eur = np.abs(np.array(stated) - np.array([*costs, worst_eur, np.mean(costs)]))
    dearer_eur = np.array([summary["worst_case_cost_eur"] - summary["cost_without_reserve_eur"]])
    misses = [
        *_battery(terms, table, site.forecast_kw, np.roll(soe_kwh, -1, axis=1), place),
        _within(UNFORESEEN, np.abs(soe_kwh - soe_kwh[0]) * opens, "kWh", place),
        _within(FIRM, undelivered_kw, "kW", place),
        _within(COSTS, wrong_eur, "€", labels.__getitem__, size_eur),
        _within("Selling reserve is never worse than not", dearer_eur, "€", lambda _: "the worst case", size_eur),
        *_connection(terms, grid_kw, place),
    ]
    if summary["any_time_cost_eur"] is not None:
        misses += _guarantee(site, terms, result, size_eur)
    return [whole, *checks(misses)]


def _guarantee(site: Site, terms: Terms, result: Bundle, size_eur: float) -> list[Miss]:
    reserve_kw = result.tables["reserve"]["reserve_kw"].to_numpy()
    table = result.tables["any_time_schedules"]
    if len(table) != len(site) * (1 + min(len(site), STEPS_PER_DAY)):
        return [_within(COSTS, np.array([np.nan]), "€", lambda _: "a call at any time", size_eur)]
    guarantee = Guarantee.read(site, terms, reserve_kw, result.data["any_time_contracted_peak_kw"], table)
    no_call = guarantee.no_call
    called = guarantee.called
    steps = guarantee.steps

    def uncalled(k: int) -> str:
        return f"{site.times[k]:%Y-%m-%d %H:%M}, in the guarantee's schedule"

    def place(start: int, since: int = 0) -> str:
        return f"{site.times[steps[start, since]]:%Y-%m-%d %H:%M}, called at {site.times[start]:%Y-%m-%d %H:%M}"

    # Each call's last interval must lead back to the no-call schedule.
    next_kwh = np.column_stack([called["soe_kwh"][:, 1:], no_call["soe_kwh"][(steps[:, -1] + 1) % len(site)]])
    requested_kw = requests_kw(site, terms, reserve_kw)
    response_kw = np.where(requested_kw > 0, terms.sign * (no_call["grid_kw"][steps] - called["grid_kw"]), 0)
    owed_kw = np.maximum(terms.firm_share * requested_kw, called["delivered_kw"])
    wrong_eur = np.abs([guarantee.cost_eur - result.data["any_time_cost_eur"]])
    return [
        *_battery(terms, no_call, site.forecast_kw, np.roll(no_call["soe_kwh"], -1), uncalled),
        *_battery(terms, called, site.forecast_kw[steps], next_kwh, place),
        *_connection(terms, no_call["grid_kw"], uncalled),
        *_connection(terms, called["grid_kw"], place),
        _within(UNFORESEEN, np.abs(called["soe_kwh"][:, 0] - no_call["soe_kwh"]), "kWh", place),
        _within(FIRM, owed_kw - np.minimum(response_kw, requested_kw), "kW", place),
        _within(COSTS, wrong_eur, "€", lambda _: "calls at any time", size_eur),
    ]


def _connection(terms: Terms, grid_kw: np.ndarray, place: Place) -> list[Miss]:
    if terms.import_limit_kw is None and terms.export_limit_kw is None:
        return []
    return [_within("The exchange keeps within the connection's limits", terms.excess_kw(grid_kw), "kW", place)]


def audit_control(inputs: Inputs, result: Bundle) -> list[Check]:
    site, terms = site_of(inputs, whole_days=False), Terms.of(inputs.options)
    control = result.tables["control"]
    reserve_kw = result.tables["reserve"]["reserve_kw"].to_numpy()
    calls, summary = Calls.of_study(inputs, site, terms, reserve_kw), result.data
    complete = control["time"].tolist() == site.times.tolist()
    whole = Check("Every quarter-hour has a step", complete, "" if complete else f"{len(site):,} steps are due.")
    if not complete:
        return [whole]
    table = {name: control[name].to_numpy() for name in control.columns[1:]}
    grid_kw, declared_kw = table["grid_kw"], table["declared_kw"]

    def place(k: int) -> str:
        return f"{site.times[k]:%Y-%m-%d %H:%M}"

    delivered_kw = measured(terms, calls, grid_kw, declared_kw)["delivered_kw"]
    misread_kw = np.abs(table["delivered_kw"] - delivered_kw) + np.abs(table["requested_kw"] - calls.requested_kw)
    shortfall_kw = np.maximum(terms.firm_share * calls.requested_kw - delivered_kw, 0)
    last_kwh = table["soe_kwh"][-1] + terms.stored_kwh(table["charge_kw"][-1], table["discharge_kw"][-1])
    jumps_kwh = result.tables["joins"].set_index("time")["jump_kwh"].reindex(control["time"], fill_value=0).to_numpy()
    next_kwh = np.append((table["soe_kwh"] - jumps_kwh)[1:], last_kwh)
    overpaid_kw = np.abs(table["paid_kw"] - with_pay(site, terms, calls, control, reserve_kw)["paid_kw"].to_numpy())
    misses = [
        *_battery(terms, table, site.actual_kw, next_kwh, place),
        _within("Only reserve that could be delivered is paid", overpaid_kw, "kW", place),
        _within("Delivery is measured from the baseline", misread_kw, "kW", place),
        _within("Every shortfall is reported", np.abs(table["shortfall_kw"] - shortfall_kw), "kW", place),
        _bills(site, terms, result, summary["contracted_peak_kw"]),
    ]
    return [whole, *checks(misses)]


def _bills(site: Site, terms: Terms, result: Bundle, contracted_kw: float | None) -> Miss:
    tables = result.tables
    reserve_kw = result.tables["reserve"]["reserve_kw"].to_numpy()
    without = tables["without_reserve"]
    due = pd.DataFrame(
        {
            "cost_eur": rollout_bill(site, terms, tables["control"], reserve_kw, contracted_kw),
            "cost_without_reserve_eur": rollout_bill(site, terms, without, 0 * reserve_kw, contracted_kw),
            "cost_without_battery_eur": in_words(costs_without_battery(site, terms, contracted_kw).sum()),
        }
    )
    stated = tables["bill"].set_index("component").reindex(due.index)[due.columns]
    due.loc["The total"], stated.loc["The total"] = due.sum(), [result.data[name] for name in stated]
    wrong_eur = (stated - due).abs().to_numpy()
    return _within("The bills follow from the steps", wrong_eur, "€", lambda row, _: due.index[row].lower())


def _battery(
    terms: Terms, table: dict[str, np.ndarray], load_kw: np.ndarray, next_kwh: np.ndarray, place: Place
) -> list[Miss]:
    charge_kw = table["charge_kw"]
    discharge_kw = table["discharge_kw"]
    soe_kwh = table["soe_kwh"]
    unbalanced_kw = np.abs(load_kw + charge_kw - discharge_kw - table["grid_kw"])
    over_kw = np.max([charge_kw + discharge_kw - terms.battery_kw, -charge_kw, -discharge_kw], axis=0)
    leak_kwh = np.abs(soe_kwh + terms.stored_kwh(charge_kw, discharge_kw) - next_kwh)
    over_kwh = np.max([np.maximum(state - terms.battery_kwh, -state) for state in (soe_kwh, next_kwh)], axis=0)
    both_kw = [] if terms.simultaneous else [np.minimum(charge_kw, discharge_kw)]
    return [
        *(_within("The battery never charges and discharges at once", kw, "kW", place) for kw in both_kw),
        _within("The grid exchange is the load plus the battery", unbalanced_kw, "kW", place),
        _within("The battery keeps within its power", over_kw, "kW", place),
        _within("The state of energy follows charge and discharge", leak_kwh, "kWh", place),
        _within("The battery is never below empty or above full", over_kwh, "kWh", place),
    ]


def _within(claim: str, excess: np.ndarray, unit: str, place: Place, size: float = 0.0) -> Miss:
    return Miss(Rule(claim, unit, TOLERANCE + RELATIVE_TOLERANCE * size), excess, place)
