"""Offers as ordinary divisible bids, which know neither a fixed cost nor an order other than that of their prices."""

import numpy as np
import pandas as pd

from workers.tables.inputs import BIDS

PRICE_DECIMALS, MW_DECIMALS = 2, 3
PRICE_LIMIT = 99_999.0  # the European platforms' technical limit, either way


def platform_bids(offers: pd.DataFrame, keep_order: bool = True, period: str = "") -> pd.DataFrame:
    """A bid for each run of steps at one price, to the cent.

    With `keep_order`, a step that would be taken out of turn gets the price of the one before it. That asks more than
    the curve does, never less. The bids stop at the first step beyond the price limit.
    """
    rows = []
    for zone, steps in offers.groupby("zone"):
        up, down = (steps[steps["direction"] == direction] for direction in ("up", "down"))
        prices = {"up": up["price"].to_numpy(float), "down": down["price"].to_numpy(float)}
        if keep_order:
            prices["down"] = np.minimum.accumulate(prices["down"])
            # An up bid below the first down bid would be matched with it, and both taken for nothing.
            prices["up"] = np.maximum(np.maximum.accumulate(prices["up"]), prices["down"].max(initial=-np.inf))
        for direction, own in (("up", up), ("down", down)):
            allowed = np.logical_and.accumulate(np.abs(prices[direction]) <= PRICE_LIMIT)
            rounded = prices[direction][allowed].round(PRICE_DECIMALS)
            last = np.diff(rounded, append=np.inf) != 0
            # Rounding the running total down keeps every export within the manageable range.
            reached = np.floor((own["quantity_mw"].cumsum().to_numpy()[allowed][last] * 10**MW_DECIMALS).round(4))
            sizes = np.diff(reached, prepend=0) / 10**MW_DECIMALS
            for number, (price, size) in enumerate(zip(rounded[last][sizes > 0], sizes[sizes > 0], strict=True), 1):
                bid = {"bid": f"{zone}-{direction}-{number}", "zone": zone, "direction": direction, "period": period}
                rows.append(bid | {"price": price, "quantity_mw": size})
    return BIDS.frame(rows)
