"""Checks of a clearing result, made from the inputs and the result tables alone, without the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workers.audit import Check, Miss, Rule, checks
from workers.clearing import price_audit
from workers.clearing.conversion import MINUTES
from workers.clearing.day import Day
from workers.clearing.ledger import EUR, MW, PRICE, Fault, Ledger
from workers.clearing.market import HOURS
from workers.clearing.resources import resource_names
from workers.study import Bundle, Inputs
from workers.tables.rows import signs


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    ledger = Ledger(Day.of(inputs), result.tables)
    fault = ledger.mismatch if len(ledger.periods) else "No period could be cleared."
    complete = Check("Every period, zone, need and border has one result", not fault, fault)
    if fault:
        return [complete]
    rules = {
        Rule("Every zone balances", "MW", MW): _balances,
        Rule("Flows keep within their borders' limits", "MW", MW): _flows,
        Rule("No power goes round a loop unless it is requested", "MW", MW): _loops,
        Rule("Needs and tolerance bands are not exceeded", "MW", MW): _needs,
        Rule("Accepted bids are available, and between minimum and quantity", "MW", MW): _volumes,
        Rule("Resources keep their maximum duration and their rest", "min", 0): _resources,
        Rule("Exclusive, parent, multipart and inclusive rules hold", "MW", MW): _links,
        Rule("Units keep within their converted offers", "MW", MW): _units,
        Rule("No accepted order loses money", "€/MWh", PRICE): price_audit.losses,
        Rule("No free, fully divisible order in the money is left", "€/MWh", PRICE): price_audit.skipped,
        Rule("Prices differ only across full or lossy borders", "€/MWh", PRICE): price_audit.price_gaps,
        Rule("A zone short of firm need is priced at the cap", "€/MWh", PRICE): price_audit.caps,
        Rule("No price leaves rejected blocks a needless missed profit", "€/MWh", PRICE): price_audit.needless_misses,
        Rule("Repricing keeps to the island that needs it", "zones", 0): price_audit.needless_repricing,
        Rule("Net costs follow from the activations", "€", EUR): _costs,
        Rule("Costs lie between the first round's and the loop's", "€", 5 * EUR): price_audit.bounds_of_cost,
        Rule("Settlement follows from the prices and sums to zero", "€", EUR): _settlement,
    }
    if inputs.options["tolerance_use"] == "blocks":
        rules[Rule("Bands take only what blocks overshoot", "MW", MW)] = _bands
    if price_audit.is_best(ledger) or ledger.periods["timed_out"].any():
        rules[Rule("No rejected block would fit and save more than the gap", "€", EUR)] = price_audit.cheaper_swaps
    return [complete, *checks(_miss(rule, *fault) for rule, faults in rules.items() for fault in faults(ledger))]


def _miss(rule: Rule, rows: pd.DataFrame, key: str, excess: pd.Series | np.ndarray) -> Miss:
    """NaN comes from a blank price or limit, which binds nothing."""

    def place(at: int) -> str:
        return ", ".join(f"{name} {rows[name].iloc[at]}" for name in dict.fromkeys([key, "period"]))

    return Miss(rule, np.fmax(np.asarray(excess, dtype=float), 0), place)


def _balances(ledger: Ledger) -> Iterator[Fault]:
    zones, stated = ledger.zones, ledger.stated("balances")
    supplied = zones["up_mw"] - zones["down_mw"] + zones["mandatory_mw"] + zones["import_mw"]
    yield zones, "zone", (supplied - zones["need_mw"] - zones["tolerance_mw"]).abs()
    for column in stated:
        yield zones, "zone", (stated[column] - zones[column]).abs()


def _flows(ledger: Ledger) -> Iterator[Fault]:
    borders = ledger.borders
    flow_mw = borders["flow_mw"]
    yield borders, "border", np.maximum(borders["lowest_mw"] - flow_mw, flow_mw - borders["highest_mw"])


def _loops(ledger: Ledger) -> Iterator[Fault]:
    """Flows that no flow feeds, or that feed none, are dropped until only loops are left."""
    borders = ledger.borders
    chosen_mw = (borders["flow_mw"] - borders["requested_mw"]).to_numpy()
    ends = np.array([ledger.cells(borders, "from_zone"), ledger.cells(borders, "to_zone")])
    sender, receiver = np.where(chosen_mw > 0, ends, ends[::-1])
    left = np.abs(chosen_mw) > MW
    while (dead_end := left & ~(np.isin(sender, receiver[left]) & np.isin(receiver, sender[left]))).any():
        left &= ~dead_end
    yield borders, "border", np.abs(chosen_mw) * left


def _needs(ledger: Ledger) -> Iterator[Fault]:
    needs = ledger.needs
    yield needs, "need", np.maximum(-needs["served_mw"], needs["served_mw"] - needs["quantity_mw"])
    band_mw = needs["tolerance_mw"] * ledger.day.options["tolerance"]
    yield needs, "need", np.maximum(-needs["used_mw"], needs["used_mw"] - band_mw)


def _volumes(ledger: Ledger) -> Iterator[Fault]:
    taken = ledger.taken
    accepted_mw = taken["accepted_mw"]
    yield taken, "bid", np.maximum(taken["min_quantity_mw"] - accepted_mw, accepted_mw - taken["quantity_mw"])
    yield taken, "bid", accepted_mw * ~ledger.available(taken)


def _resources(ledger: Ledger) -> Iterator[Fault]:
    resources, taken = ledger.day.resources, ledger.taken
    if not resources.limited.any():
        yield taken[:0], "bid", np.zeros(0)
        return
    rows = taken.assign(resource=resource_names(taken), number=taken["period"].map(resources.number))
    rows = rows[rows["resource"].isin({name for limits in resources.limits.values() for name in limits})]
    rows = rows.drop_duplicates(["resource", "number"]).sort_values(["resource", "number"])
    limits = [resources.limits[period][name] for period, name in rows[["period", "resource"]].to_numpy()]
    pause_min = MINUTES * (rows.groupby("resource")["number"].diff() - 1)
    run_min = MINUTES * (rows.groupby((pause_min != 0).cumsum()).cumcount() + 1)
    yield rows, "bid", run_min - [limit.max_duration_min for limit in limits]
    yield rows, "bid", ([limit.resting_min for limit in limits] - pause_min) * (pause_min > 0)


def _bands(ledger: Ledger) -> Iterator[Fault]:
    needs = ledger.needs
    taken = ledger.taken
    borders = ledger.borders
    used = needs[needs["used_mw"] > MW]
    side = ledger.sides(used)
    cell = ledger.cells(used)
    sign = signs(used)
    yield used, "need", used["quantity_mw"] - used["served_mw"]
    yield used, "need", (ledger.by_side(used, used["used_mw"]) - ledger.by_side(taken, taken["min_quantity_mw"]))[side]
    yield used, "need", ledger.by_side(taken, taken["accepted_mw"] - taken["min_quantity_mw"])[side]
    requested_mw = np.zeros(len(ledger.zones))
    for end, inward_mw in (("from_zone", -borders["requested_mw"]), ("to_zone", borders["requested_mw"])):
        requested_mw += ledger.by_zone(borders, inward_mw * np.where(inward_mw > 0, borders["delivered"], 1), end)
    yield used, "need", sign * ledger.zones["import_mw"].to_numpy()[cell] - np.maximum(sign * requested_mw[cell], 0)


def _links(ledger: Ledger) -> Iterator[Fault]:
    taken = ledger.taken
    rivals = taken[taken["exclusive_group"] != ""]
    yield rivals, "bid", rivals["accepted_mw"] * rivals.duplicated(["period", "exclusive_group"])
    children = taken[taken["parent"] != ""]
    shares = (taken["accepted_mw"] / taken["quantity_mw"]).set_axis(pd.MultiIndex.from_frame(taken[["period", "bid"]]))
    of_parent = shares.reindex(pd.MultiIndex.from_frame(children[["period", "parent"]])).fillna(0).to_numpy()
    yield children, "bid", children["accepted_mw"] - of_parent * children["quantity_mw"]
    members = ledger.members("inclusive_group")
    members = members[members["quantity_mw"] > 0]
    share = members["accepted_mw"] / members["quantity_mw"]
    highest = share.groupby([members["period"], members["inclusive_group"]]).transform("max")
    yield members, "bid", (highest - share) * members["quantity_mw"]
    steps = ledger.members("multipart_group")
    steps = steps.assign(merit=signs(steps) * steps["price"]).sort_values(["merit", "bid"])
    left_mw = steps["quantity_mw"] - steps["accepted_mw"]
    left_before_mw = left_mw.groupby([steps["period"], steps["multipart_group"]]).cumsum() - left_mw
    yield steps, "bid", left_before_mw * (steps["accepted_mw"] > 0)


def _units(ledger: Ledger) -> Iterator[Fault]:
    units = ledger.units
    taken = ledger.taken[ledger.taken["zone"].isin(ledger.day.central)]
    for column in ("up_mw", "down_mw", "mandatory_mw"):
        yield units, "unit", (units[column] - units[f"stated_{column}"]).abs()
    for direction in ("up", "down") if len(units) else ():
        used_mw = taken[taken["direction"] == direction].groupby(["period", "unit"])["accepted_mw"].sum()
        used_mw = used_mw.reindex(pd.MultiIndex.from_frame(units[["period", "unit"]]))
        yield units, "unit", used_mw.to_numpy() - units[f"{direction}_mw"]


def _costs(ledger: Ledger) -> Iterator[Fault]:
    taken = ledger.taken
    needs = ledger.needs
    periods = ledger.periods
    bought = (signs(taken) * taken["price"] * taken["accepted_mw"]).groupby(taken["period"]).sum()
    valued = (signs(needs) * needs["price"] * needs["served_mw"]).fillna(0)
    lost = (needs["short_mw"] * ledger.day.options["price_cap"] - valued).groupby(needs["period"]).sum()
    cost = HOURS * bought.add(lost, fill_value=0).reindex(periods["period"]).fillna(0).to_numpy()
    yield periods, "period", (periods["net_cost_eur"] - cost).abs().fillna(np.inf)
    short_mw = needs["short_mw"].groupby(needs["period"]).sum().reindex(periods["period"]).fillna(0).to_numpy()
    penalty = HOURS * ledger.day.options["price_cap"] * short_mw
    yield periods, "period", (periods["shortfall_penalty_eur"] - penalty).abs()
    yield periods, "period", (periods["activation_cost_eur"] - (cost - penalty)).abs()


def _settlement(ledger: Ledger) -> Iterator[Fault]:
    zones = ledger.zones
    borders = ledger.borders
    stated = ledger.stated("settlement")
    per_mw = HOURS * zones["price"].fillna(0)
    yield (
        zones,
        "zone",
        (stated["bsp_eur"] - per_mw * (zones["up_mw"] - zones["down_mw"] + zones["mandatory_mw"])).abs(),
    )
    yield zones, "zone", (stated["tso_eur"] + per_mw * (zones["need_mw"] + zones["tolerance_mw"])).abs()
    rent = HOURS * sum(borders[f"{end}_mw"] * borders[f"{end}_price"].fillna(0) for end in ("from", "to"))
    yield borders, "border", (borders["congestion_rent_eur"] - rent).abs()
    halves = sum(ledger.by_zone(borders, rent / 2, f"{end}_zone") for end in ("from", "to"))
    yield zones, "zone", (stated["congestion_rent_eur"] - halves).abs()
    yield zones, "period", stated.sum(axis=1).groupby(zones["period"]).transform("sum").abs()
