"""A cleared period as rows of the result tables, settlement included."""

from typing import Any

import numpy as np

from workers.clearing.conversion import Conversion
from workers.clearing.day import Period
from workers.clearing.loop import Outcome
from workers.clearing.market import HOURS, NONE, TINY_MW, Bids, Market

Columns = dict[str, Any]
SAME_PRICE = 1e-6


def period_rows(period: Period, outcome: Outcome) -> dict[str, Columns]:
    market, dispatch = period.market, outcome.dispatch
    balances, flows = _balances(market, outcome), _flows(market, outcome)
    tables: dict[str, Columns] = {
        "periods": {
            "net_cost_eur": [HOURS * dispatch.cost_eur_per_h],
            "first_round_cost_eur": [HOURS * outcome.first_cost_eur_per_h],
            "rounds": [outcome.rounds],
            "repriced": [outcome.repriced],
            "shortfall_mw": [dispatch.shortfall_mw.sum()],
            "tolerance_mw": [dispatch.tolerance_mw.sum()],
            "timed_out": [outcome.gap_eur_per_h > 0],
            "gap_eur": [HOURS * outcome.gap_eur_per_h],
        },
        "prices": {"zone": market.zones, "price": outcome.price, "short": dispatch.shortfall_mw > 0},
        "activations": _activations(period, outcome),
        "served": {
            "need": market.needs.name,
            "served_mw": dispatch.served_mw,
            "tolerance_mw": dispatch.tolerance_mw,
            **_side(market, market.needs.zone, market.needs.sign),
            "quantity_mw": market.needs.quantity_mw,
        },
        "flows": flows,
        "settlement": _settlement(market, np.nan_to_num(outcome.price), balances, flows["congestion_rent_eur"]),
        "balances": balances,
    }
    if period.conversion:
        tables["conversion"] = _conversion(period.conversion)
    return {name: {"period": [period.name] * len(next(iter(rows.values()))), **rows} for name, rows in tables.items()}


def _activations(period: Period, outcome: Outcome) -> Columns:
    bids, accepted_mw, submitted_mw = period.market.bids, outcome.accepted_mw, period.rows["quantity_mw"].to_numpy()
    price = outcome.price[bids.zone]
    margin = np.nan_to_num(bids.sign * (price - bids.price))
    cases = {
        "accepted": (accepted_mw > 0) & (accepted_mw > submitted_mw - TINY_MW),
        "partly_accepted": accepted_mw > 0,
        "removed_as_paradoxical": outcome.removed_in_round > 0,
        "unavailable": bids.with_dependent(~period.available),
        "paradoxically_rejected": (margin > SAME_PRICE) & (bids.quantity_mw > 0),
        "cut_by_conversion": (bids.quantity_mw == 0) & (submitted_mw > 0),
        "rejected": bids.quantity_mw < submitted_mw,
    }
    holds = np.array(list(cases.values()))
    listed = np.flatnonzero(holds.any(axis=0))
    by_bid = {
        "bid": bids.name,
        "accepted_mw": accepted_mw,
        "bid_price": bids.price,
        "quantity_mw": submitted_mw,
        "offered_mw": bids.quantity_mw,
        "revenue_eur": HOURS * bids.sign * np.nan_to_num(price) * accepted_mw,
        "profit_eur": HOURS * margin * accepted_mw,
        "missed_profit_eur": HOURS * missed_eur_per_h(bids, margin, accepted_mw),
        "removed_in_round": np.where(outcome.removed_in_round > 0, outcome.removed_in_round, np.nan),
        "removed_at_price": outcome.removed_at_price,
    }
    return {name: values[listed] for name, values in by_bid.items()} | {
        "status": np.array(list(cases), dtype=object)[holds[:, listed].argmax(axis=0)],
        "provider": period.rows["provider"].array.take(listed).to_numpy(),
        **_side(period.market, bids.zone[listed], bids.sign[listed]),
    }


def missed_eur_per_h(bids: Bids, margin: np.ndarray, accepted_mw: np.ndarray) -> np.ndarray:
    """What each bid in the money would earn beyond its result, net of the losses of bids it cannot go without."""
    more = margin * (bids.quantity_mw - accepted_mw)
    missed = np.where(margin > SAME_PRICE, more, 0.0)
    dependent, required = bids.requirements
    needed: dict[int, list[int]] = {}
    if (wanting := np.unique(dependent[missed[dependent] > 0])).size:
        for bid, other in zip(dependent.tolist(), required.tolist(), strict=True):
            needed.setdefault(bid, []).append(other)
    for bid in wanting.tolist():
        ahead, waiting = {bid}, [bid]
        while waiting:
            new = set(needed.get(waiting.pop(), ())) - ahead
            ahead |= new
            waiting += new
        missed[bid] = max(missed[bid] + sum(min(more[other], 0.0) for other in sorted(ahead)), 0.0)
    # Of an exclusive group only the best member counts, and only beyond what the winner earned.
    rivals = np.flatnonzero((bids.exclusive != NONE) & ((missed > 0) | (accepted_mw > 0)))
    group, earned = bids.exclusive[rivals], (margin * accepted_mw)[rivals]
    beyond = missed[rivals] + earned - np.bincount(group, earned)[group]
    order = np.argsort(-beyond, kind="stable")
    best = order[np.unique(group[order], return_index=True)[1]]
    missed[rivals] = 0
    missed[rivals[best]] = np.maximum(beyond[best], 0)
    return missed


def _balances(market: Market, outcome: Outcome) -> Columns:
    bids, needs, borders, dispatch = market.bids, market.needs, market.borders, outcome.dispatch
    at_start, at_end = borders.arrivals_mw(dispatch.flow_mw)
    return {
        "zone": market.zones,
        "need_mw": market.by_zone(needs.zone, needs.sign * dispatch.served_mw),
        "tolerance_mw": market.by_zone(needs.zone, needs.sign * dispatch.tolerance_mw),
        "up_mw": market.by_zone(bids.zone, outcome.accepted_mw * (bids.sign > 0)),
        "down_mw": market.by_zone(bids.zone, outcome.accepted_mw * (bids.sign < 0)),
        "mandatory_mw": market.must_take_mw,
        "import_mw": market.by_zone(borders.from_zone, at_start) + market.by_zone(borders.to_zone, at_end),
        "shortfall_mw": dispatch.shortfall_mw,
    }


def _flows(market: Market, outcome: Outcome) -> Columns:
    borders, flow_mw = market.borders, outcome.dispatch.flow_mw
    start, end, delivered = outcome.price[borders.from_zone], outcome.price[borders.to_zone], 1 - borders.loss_factor
    at_start, at_end = borders.arrivals_mw(flow_mw)
    wants_forward = (flow_mw > borders.highest_mw - TINY_MW) & (delivered * end > start + SAME_PRICE)
    wants_backward = (flow_mw < borders.lowest_mw + TINY_MW) & (delivered * start > end + SAME_PRICE)
    return {
        "border": borders.name,
        "flow_mw": flow_mw,
        "congestion_rent_eur": HOURS * (at_start * np.nan_to_num(start) + at_end * np.nan_to_num(end)),
        "congested": wants_forward | wants_backward,
    }


def _settlement(market: Market, price: np.ndarray, balances: Columns, rent_eur: np.ndarray) -> Columns:
    ends = np.append(market.borders.from_zone, market.borders.to_zone)
    return {
        "zone": market.zones,
        "bsp_eur": HOURS * price * (balances["up_mw"] - balances["down_mw"] + balances["mandatory_mw"]),
        "tso_eur": -HOURS * price * (balances["need_mw"] + balances["tolerance_mw"]),
        "congestion_rent_eur": market.by_zone(ends, np.tile(rent_eur / 2, 2)),
    }


def _conversion(conversion: Conversion) -> Columns:
    shown = ("unit", "up_mw", "down_mw", "mandatory_mw", "zone", "conflicting")
    limits = dict(zip(("up_limit", "down_limit"), conversion.binding, strict=True))
    return {name: getattr(conversion, name) for name in shown} | limits


def _side(market: Market, zone: np.ndarray, sign: np.ndarray) -> Columns:
    return {"zone": np.array(market.zones, dtype=object)[zone], "direction": np.where(sign > 0, "up", "down")}
