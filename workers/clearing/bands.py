"""Tolerance bands that are kept for blocks: which can be used at all, and how much of any band a block accounts for."""

from dataclasses import replace

import numpy as np

from workers.clearing.auction import Volumes
from workers.clearing.market import NONE, TINY_MW, Market, by_side
from workers.clearing.missed_profit import SAME_PRICE
from workers.clearing.screening import rough_prices

FEW_ZONES = 4


def in_merit_order(market: Market) -> Market:
    """The market with its bands open only to blocks that could use them without losing money.

    While a band is in use no plain bid of its side is taken, so the price pays no more than the best of them asks.
    """
    bids = market.bids
    most_pay = bids.best_merit(bids.plain & (bids.quantity_mw > 0), 2 * len(market.zones))
    hopeful = (bids.merit <= most_pay[bids.side]) | (bids.previous != NONE)
    dependent, required = bids.requirements
    hopeful[required[bids.side[dependent] != bids.side[required]]] = True
    return replace(market, bids=replace(bids, overshoots=bids.overshoots & bids.with_required(hopeful)))


def withheld_bands(market: Market) -> np.ndarray:
    """By need, in a market of many zones: the bands that would only earn money, judged by rough prices.

    A zone that shares its price with others can trade an overshoot away. If its band is paid for taking it instead,
    blocks would be accepted just to fill the band, and finding the most profitable way takes minutes.
    """
    needs = market.needs
    if len(market.zones) <= FEW_ZONES:
        return np.zeros(len(needs.name), dtype=bool)
    price = rough_prices(market)
    shared = (np.abs(price[:, None] - price) <= SAME_PRICE).sum(axis=0) > 1
    return (needs.tolerance_mw > 0) & shared[needs.zone] & (by_side(price)[needs.side] < 0)


def without_bands(market: Market, closed: np.ndarray) -> Market:
    return replace(market, needs=replace(market.needs, tolerance_mw=market.needs.tolerance_mw * ~closed))


def with_usable_bands(market: Market) -> Market:
    """The market without the bands that its blocks could never overshoot into."""
    bids, needs = market.bids, market.needs
    sides = 2 * len(market.zones)
    minimums_mw = np.bincount(bids.side, bids.minimum_mw * bids.overshoots, sides)[needs.side]
    given_mw = by_side(market.must_take_mw) + by_side(market.forced_import_mw()).clip(0)
    opposite_mw = np.bincount(needs.side ^ 1, needs.quantity_mw + needs.tolerance_mw, sides)
    usable = (minimums_mw > 0) & (minimums_mw + (given_mw + opposite_mw)[needs.side] > needs.quantity_mw)
    return without_bands(market, ~usable)


def beyond_blocks_mw(volumes: Volumes) -> np.ndarray:
    """By need: the use of its band that is no block's overshoot, and so is energy from or into nowhere."""
    market = volumes.market
    bids = market.bids
    needs = market.needs
    sides = 2 * len(market.zones)
    minimums_mw = np.bincount(bids.side, bids.minimum_mw * (volumes.accepted_mw > 0), sides)
    divisible_mw = np.bincount(bids.side, volumes.accepted_mw, sides) - minimums_mw
    import_mw = market.import_mw(volumes.flow_mw)
    chosen_import_mw = (by_side(import_mw) - by_side(market.forced_import_mw()).clip(0)).clip(0)
    earned_mw = volumes.tolerance_mw * (volumes.unserved_mw == 0)
    used_mw = np.bincount(needs.side, earned_mw, sides)
    overshoot_mw = np.clip(used_mw - divisible_mw - chosen_import_mw, 0, minimums_mw)
    beyond_mw = volumes.tolerance_mw - earned_mw * (overshoot_mw / np.maximum(used_mw, TINY_MW))[needs.side]
    return np.where(beyond_mw > 10 * TINY_MW, beyond_mw, 0.0)
