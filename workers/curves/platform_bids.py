"""Offers as ordinary divisible bids, which know neither a fixed cost nor an order other than that of their prices."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from workers.study import Bundle, Inputs
from workers.tables import bid_document
from workers.tables.inputs import BIDS
from workers.tables.schema import period_order

PRICE_DECIMALS, MW_DECIMALS = 2, 3
PRICE_LIMIT = 99_999.0  # the European platforms' technical limit, either way
ZONE_IN_ID = 30  # characters, which keeps an id within the 60 of a bid document


def platform_bids(offers: pd.DataFrame, keep_order: bool = True, period: str = "") -> pd.DataFrame:
    """One period's offers: a bid for each run of steps at one price, to the cent. None asks less than the curve.

    With `keep_order`, a step that would be taken out of turn gets the price of the one before it. The bids stop at
    the first step beyond the price limit.
    """
    return BIDS.frame(_rows(offers, keep_order, period, MW_DECIMALS, PRICE_LIMIT, ""))


def day_bids(offers: pd.DataFrame, keep_order: bool = True, price_limit: float = PRICE_LIMIT) -> pd.DataFrame:
    """The offers of every period in whole MW, as the platform takes them, with ids that differ between periods."""
    by_period = dict(list(offers.groupby("period")))
    rows = []
    for period in period_order(map(str, by_period)) or map(str, by_period):
        stamp = "-" + period.replace("-", "").replace(":", "") if len(by_period) > 1 else ""
        rows += _rows(by_period[period], keep_order, period, 0, price_limit, stamp)
    return BIDS.frame(rows)


def offer_documents(inputs: Inputs, result: Bundle) -> dict[str, bytes]:
    """Once the parties are known. With no offer it has no bids, so that it still replaces an earlier one."""
    sender = inputs.options["sender_eic"]
    receiver = inputs.options["receiver_eic"]
    if not (sender and receiver):
        return {}
    bids = day_bids(result.tables["offers"], price_limit=inputs.options["price_limit"])
    first = result.tables["overview"]["period"].iloc[0]
    start = pd.Timestamp(first) if "T" in first else None
    return {"offers.xml": bid_document(bids, inputs.tables["zones"], start=start, sender=sender, receiver=receiver)}


def _rows(
    offers: pd.DataFrame, keep_order: bool, period: str, mw_decimals: int, price_limit: float, stamp: str
) -> list[dict[str, Any]]:
    rows = []
    for zone, steps in offers.groupby("zone"):
        up, down = (steps[steps["direction"] == direction] for direction in ("up", "down"))
        prices = {"up": up["price"].to_numpy(float), "down": down["price"].to_numpy(float)}
        if keep_order:
            prices["down"] = np.minimum.accumulate(prices["down"])
            # An up bid below the first down bid would be matched with it, and both taken for nothing.
            prices["up"] = np.maximum(np.maximum.accumulate(prices["up"]), prices["down"].max(initial=-np.inf))
        for direction, sign, own in (("up", 1, up), ("down", -1, down)):
            costs, sizes = _merged(sign * prices[direction], own["quantity_mw"].to_numpy(), mw_decimals, price_limit)
            for number, (cost, size) in enumerate(zip(costs, sizes, strict=True), 1):
                name = f"{_short(str(zone))}{stamp}-{direction}-{number}"
                bid = {"bid": name, "zone": zone, "direction": direction, "period": period}
                rows.append(bid | {"price": sign * cost + 0.0, "quantity_mw": size})
    return rows


def _merged(
    cost: np.ndarray, quantity_mw: np.ndarray, mw_decimals: int, price_limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cost per MWh and the size of each bid. What is left of a step joins the next, at the dearer of the two."""
    cost = np.ceil((cost * 10**PRICE_DECIMALS).round(4)) / 10**PRICE_DECIMALS
    allowed = np.logical_and.accumulate(np.abs(cost) <= price_limit)
    cost = cost[allowed]
    ends = (quantity_mw[allowed].cumsum() * 10**mw_decimals).round(4)
    # Rounding the running total down keeps every export within the manageable range.
    reached = np.floor(ends)
    last = np.flatnonzero(np.diff(reached, prepend=0) > 0)
    first = np.searchsorted(ends, np.append(0, reached[last])[:-1], side="right")
    dearest = np.array([cost[start : end + 1].max() for start, end in zip(first, last, strict=True)])
    closes_run = np.diff(dearest, append=np.inf) != 0
    return dearest[closes_run], np.diff(reached[last][closes_run], prepend=0) / 10**mw_decimals


def _short(zone: str) -> str:
    return zone if len(zone) <= ZONE_IN_ID else f"{zone[:21]}~{hashlib.sha256(zone.encode()).hexdigest()[:8]}"
