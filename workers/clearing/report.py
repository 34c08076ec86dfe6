"""A cleared period as rows of the result tables, settlement included."""

from dataclasses import replace
from typing import Any

import numpy as np

from workers.clearing.bands import beyond_blocks_mw
from workers.clearing.conversion import Conversion
from workers.clearing.counterfactuals import Counterfactual
from workers.clearing.day import Period
from workers.clearing.loop import ClearingResult
from workers.clearing.market import HOURS, TINY_MW, Market
from workers.clearing.missed_profit import SAME_PRICE, missed_eur_per_h
from workers.clearing.period import ClearedPeriod
from workers.clearing.results import PERIODS

Columns = dict[str, Any]


def failed_rows(period: str, cause: str) -> dict[str, Columns]:
    row = {column.name: column.blank for column in PERIODS.columns} | {
        "period": period,
        "failed": True,
        "failure": cause,
    }
    return {"periods": {name: [value] for name, value in row.items()}}


def period_rows(period: Period, outcome: ClearingResult) -> dict[str, Columns]:
    market = period.market
    dispatch = outcome.dispatch
    joined = outcome if isinstance(outcome, ClearedPeriod) else None
    balances = _balances(market, outcome)
    flows = _flows(market, outcome)
    free_mw = beyond_blocks_mw(replace(dispatch, market=market, accepted_mw=outcome.accepted_mw))
    penalty_eur = HOURS * market.price_cap * dispatch.shortfall_mw.sum()
    tables: dict[str, Columns] = {
        "periods": {
            "net_cost_eur": [HOURS * dispatch.cost_eur_per_h],
            "first_round_cost_eur": [HOURS * outcome.first_cost_eur_per_h],
            "rounds": [outcome.rounds],
            "repriced": [outcome.repriced],
            "shortfall_mw": [dispatch.shortfall_mw.sum()],
            "tolerance_mw": [dispatch.tolerance_mw.sum()],
            "timed_out": [outcome.timed_out],
            "gap_eur": [HOURS * outcome.gap_eur_per_h],
            "proved_best": [outcome.proved_best],
            "activation_cost_eur": [HOURS * dispatch.cost_eur_per_h - penalty_eur],
            "shortfall_penalty_eur": [penalty_eur],
            "loop_cost_eur": [HOURS * outcome.loop_cost_eur_per_h],
            "loop_shortfall_mw": [outcome.loop_shortfall_mw],
            "loop_repriced": [outcome.loop_repriced],
            "free_tolerance_mw": [free_mw.sum()],
            "withheld_bands": [outcome.withheld_bands],
            "failed": [False],
            "failure": [""],
        },
        "prices": {
            "zone": market.zones,
            "price": outcome.price,
            "short": dispatch.shortfall_mw > 0,
            "repriced": joined.repriced_zones if joined else np.full(len(market.zones), outcome.repriced),
        },
        "activations": _activations(period, outcome),
        "served": {
            "need": market.needs.name,
            "served_mw": dispatch.served_mw,
            "tolerance_mw": dispatch.tolerance_mw,
            **_side(market, market.needs.zone, market.needs.sign),
            "quantity_mw": market.needs.quantity_mw,
            "free_tolerance_mw": free_mw,
        },
        "flows": flows,
        "settlement": _settlement(market, np.nan_to_num(outcome.price), balances, flows["congestion_rent_eur"]),
        "balances": balances,
    }
    if joined and joined.counterfactuals:
        tables["counterfactuals"] = _counterfactuals(joined.counterfactuals, outcome)
    if period.conversion:
        tables["conversion"] = _conversion(period.conversion)
    return {name: {"period": [period.name] * len(next(iter(rows.values()))), **rows} for name, rows in tables.items()}


def _activations(period: Period, outcome: ClearingResult) -> Columns:
    bids = period.market.bids
    accepted_mw = outcome.accepted_mw
    submitted_mw = period.rows["quantity_mw"].to_numpy()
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
        "stopped_by": [period.stopped.get(name, "") for name in bids.name[listed].tolist()],
        **_side(period.market, bids.zone[listed], bids.sign[listed]),
    }


def _counterfactuals(found: list[Counterfactual], outcome: ClearingResult) -> Columns:
    found = sorted(found, key=lambda counterfactual: counterfactual.bid)
    extra_eur = HOURS * np.array([counterfactual.extra_cost_eur_per_h for counterfactual in found])
    losses = [counterfactual.losses_eur_per_h for counterfactual in found]
    return {
        "bid": [counterfactual.bid for counterfactual in found],
        "net_cost_eur": HOURS * outcome.dispatch.cost_eur_per_h + extra_eur,
        "extra_cost_eur": extra_eur,
        "extra_shortfall_mw": [counterfactual.extra_shortfall_mw for counterfactual in found],
        "cheapest": [counterfactual.cheapest for counterfactual in found],
        "losers": ["|".join(sorted(loss, key=lambda bid: (-loss[bid], bid))) for loss in losses],
        "loss_eur": [HOURS * sum(loss.values()) for loss in losses],
    }


def _balances(market: Market, outcome: ClearingResult) -> Columns:
    bids = market.bids
    needs = market.needs
    dispatch = outcome.dispatch
    return {
        "zone": market.zones,
        "need_mw": market.by_zone(needs.zone, needs.sign * dispatch.served_mw),
        "tolerance_mw": market.by_zone(needs.zone, needs.sign * dispatch.tolerance_mw),
        "up_mw": market.by_zone(bids.zone, outcome.accepted_mw * (bids.sign > 0)),
        "down_mw": market.by_zone(bids.zone, outcome.accepted_mw * (bids.sign < 0)),
        "mandatory_mw": market.must_take_mw,
        "import_mw": market.import_mw(dispatch.flow_mw),
        "shortfall_mw": dispatch.shortfall_mw,
    }


def _flows(market: Market, outcome: ClearingResult) -> Columns:
    borders = market.borders
    flow_mw = outcome.dispatch.flow_mw
    start = outcome.price[borders.from_zone]
    end = outcome.price[borders.to_zone]
    delivered = 1 - borders.loss_factor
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
