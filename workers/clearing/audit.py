"""Checks of a clearing result, made from the inputs and the result tables alone, without the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workers.audit import Check, Miss, Rule, checks
from workers.clearing.day import Day, availability, before, has_links
from workers.clearing.ledger import Ledger
from workers.clearing.market import HOURS
from workers.study import Bundle, Inputs
from workers.tables.rows import flow_limits_mw, signs

MW, PRICE, EUR = 1e-4, 1e-3, 1e-2
Fault = tuple[pd.DataFrame, str, pd.Series | np.ndarray]  # rows, the column that names them, and each one's excess


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    ledger = Ledger(Day.of(inputs), result.tables)
    complete = Check("Every period, zone, need and border has one result", not ledger.mismatch, ledger.mismatch)
    if ledger.mismatch:
        return [complete]
    rules = {
        Rule("Every zone balances", "MW", MW): _balances,
        Rule("Flows keep within their borders' limits", "MW", MW): _flows,
        Rule("Needs and tolerance bands are not exceeded", "MW", MW): _needs,
        Rule("Accepted bids are available, and between minimum and quantity", "MW", MW): _volumes,
        Rule("Exclusive, parent, multipart and inclusive rules hold", "MW", MW): _links,
        Rule("Units keep within their converted offers", "MW", MW): _units,
        Rule("No accepted order loses money", "€/MWh", PRICE): _losses,
        Rule("No free, fully divisible order in the money is left", "€/MWh", PRICE): _skipped,
        Rule("Prices differ only across full or lossy borders", "€/MWh", PRICE): _price_gaps,
        Rule("A zone short of firm need is priced at the cap", "€/MWh", PRICE): _caps,
        Rule("Net costs follow from the activations", "€", EUR): _costs,
        Rule("Settlement follows from the prices and sums to zero", "€", EUR): _settlement,
    }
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
    lowest, highest = _limits_mw(ledger)
    yield borders, "border", np.maximum(lowest - borders["flow_mw"], borders["flow_mw"] - highest)


def _needs(ledger: Ledger) -> Iterator[Fault]:
    needs = ledger.needs
    yield needs, "need", np.maximum(-needs["served_mw"], needs["served_mw"] - needs["quantity_mw"])
    band_mw = needs["tolerance_mw"] * ledger.day.options["tolerance"]
    yield needs, "need", np.maximum(-needs["used_mw"], needs["used_mw"] - band_mw)


def _volumes(ledger: Ledger) -> Iterator[Fault]:
    taken = ledger.taken
    accepted_mw = taken["accepted_mw"]
    yield taken, "bid", np.maximum(taken["min_quantity_mw"] - accepted_mw, accepted_mw - taken["quantity_mw"])
    doubtful = taken[has_links(taken) | (taken["availability"] == "unavailable")]
    for period, rows in doubtful.groupby("period"):
        activated = set(taken["bid"][taken["period"].isin(before(str(period)))])
        yield rows, "bid", rows["accepted_mw"] * ~availability(rows, activated)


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
    units, taken = ledger.units, ledger.taken[ledger.taken["zone"].isin(ledger.day.central)]
    for column in ("up_mw", "down_mw", "mandatory_mw"):
        yield units, "unit", (units[column] - units[f"stated_{column}"]).abs()
    for direction in ("up", "down") if len(units) else ():
        used_mw = taken[taken["direction"] == direction].groupby(["period", "unit"])["accepted_mw"].sum()
        used_mw = used_mw.reindex(pd.MultiIndex.from_frame(units[["period", "unit"]]))
        yield units, "unit", used_mw.to_numpy() - units[f"{direction}_mw"]


def _losses(ledger: Ledger) -> Iterator[Fault]:
    taken, needs = ledger.taken, ledger.needs
    margin = (signs(taken) * (taken["zone_price"] - taken["price"])).fillna(-np.inf)
    # Only a bid that loses on its own can head a family that loses.
    alone = taken[margin < -PRICE]
    gain, accepted_mw = (margin * taken["accepted_mw"]).to_numpy(), taken["accepted_mw"].to_numpy()
    yield alone, "bid", np.array([-gain[kin].sum() / accepted_mw[kin].sum() for kin in ledger.families(alone.index)])
    yield needs, "need", signs(needs) * (needs["zone_price"] - needs["price"]) * (needs["served_mw"] > MW)


def _skipped(ledger: Ledger) -> Iterator[Fault]:
    """A repriced period is exempt: its prices were moved on purpose."""
    bids, needs = ledger.free_bids(), ledger.needs
    for rows, key, margin, left_mw in (
        (bids, "bid", bids["zone_price"] - bids["price"], bids["quantity_mw"] - bids["accepted_mw"]),
        (needs, "need", needs["price"] - needs["zone_price"], needs["quantity_mw"] - needs["served_mw"]),
    ):
        yield rows, key, signs(rows) * margin * ((left_mw > MW) & ~rows["period"].isin(ledger.repriced))


def _price_gaps(ledger: Ledger) -> Iterator[Fault]:
    borders = ledger.borders
    lowest, highest = _limits_mw(ledger)
    flow_mw, start, end, delivered = (
        borders["flow_mw"],
        borders["from_price"],
        borders["to_price"],
        borders["delivered"],
    )
    # An idle lossy link binds no negative price.
    exempt = (delivered < 1) & (flow_mw.abs() < MW) & (np.minimum(start, end) < 0)
    forward_gain, backward_gain = delivered * end - start, delivered * start - end
    more = np.where(flow_mw < -MW, -backward_gain, forward_gain) * (flow_mw < highest - MW)
    less = np.where(flow_mw > MW, -forward_gain, backward_gain) * (flow_mw > lowest + MW)
    yield borders, "border", np.maximum(more, less) * ~exempt


def _caps(ledger: Ledger) -> Iterator[Fault]:
    """Only an order priced beyond the cap can take the price further."""
    needs = ledger.needs
    short = needs[needs["short_mw"] > MW]
    yield short, "zone", (ledger.day.options["price_cap"] - signs(short) * short["zone_price"]).fillna(np.inf)


def _costs(ledger: Ledger) -> Iterator[Fault]:
    taken, needs, periods = ledger.taken, ledger.needs, ledger.tables["periods"]
    bought = (signs(taken) * taken["price"] * taken["accepted_mw"]).groupby(taken["period"]).sum()
    valued = (signs(needs) * needs["price"] * needs["served_mw"]).fillna(0)
    lost = (needs["short_mw"] * ledger.day.options["price_cap"] - valued).groupby(needs["period"]).sum()
    cost = HOURS * bought.add(lost, fill_value=0).reindex(periods["period"]).fillna(0).to_numpy()
    yield periods, "period", (periods["net_cost_eur"] - cost).abs().fillna(np.inf)


def _settlement(ledger: Ledger) -> Iterator[Fault]:
    zones, borders, stated = ledger.zones, ledger.borders, ledger.stated("settlement")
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


def _limits_mw(ledger: Ledger) -> tuple[np.ndarray, np.ndarray]:
    lowest, highest = flow_limits_mw(ledger.borders)
    return lowest * ledger.day.options["coupled"], highest * ledger.day.options["coupled"]
