"""Step 3: the zonal market, with the bids outside the area and whatever the area offers."""

from dataclasses import dataclass, replace

import numpy as np

from workers.clearing.auction import Auction
from workers.clearing.islands import islands
from workers.clearing.loop import clear
from workers.clearing.market import UP, Bids, Market
from workers.clearing.period import Method, clear_period
from workers.hierarchical.offers import Offers
from workers.hierarchical.setting import Setting
from workers.hierarchical.shortcut import Result, Shortcut


@dataclass(frozen=True)
class Cleared:
    accepted_mw: np.ndarray  # by bid; zero for one that the platform did not see
    position_mw: np.ndarray  # by zone: its net activation, curves included
    price: np.ndarray
    shortfall_mw: np.ndarray  # by zone: positive is a deficit, negative a surplus
    flow_mw: np.ndarray  # by border
    congestion: np.ndarray | float = 0.0  # by node of the area: its price less its zone's, if the platform sees nodes


class Platform:
    """One auction, compiled once and loaded with each sample's imbalances."""

    def __init__(self, setting: Setting, seen: np.ndarray, offers: Offers, border_factor: float = 1.0) -> None:
        """`seen` marks the bids that reach the platform as they are."""
        self.setting, self.seen = setting, seen
        self.without_offers = setting.scaled_market(border_factor)
        self.raw = setting.market_bids.take(seen)
        self.auction: Auction | None = None
        self.shortcut: Shortcut | None = None
        self.room = 0
        self.offer(offers)

    def offer(self, offers: Offers, spare: bool = False) -> None:
        """With `spare`, convex curves go in among empty steps, so that the next ones fit the same auction."""
        zones, bids = self.setting.zones, self.raw
        must_take_mw = np.zeros(len(zones))
        for zone, offer in offers.items():
            bids += offer.bids(zones.get_loc(zone))
            must_take_mw[zones.get_loc(zone)] = offer.must_take_mw
        if spare:
            bids = self.raw + self._slots(bids)
        else:
            self.auction = None
        self.market: Market = replace(self.without_offers, bids=bids, must_take_mw=must_take_mw)

    def _slots(self, bids: Bids) -> Bids:
        """The curves' steps, padded to the same number for each zone and direction."""
        zones, steps = self.setting.area_zones, slice(len(self.raw), None)
        side = 2 * np.searchsorted(zones, bids.zone[steps]) + (bids.sign[steps] != UP)
        if (needed := np.bincount(side, minlength=1).max()) > self.room:
            self.room, self.auction = needed + needed // 4 + 1, None
        slot = side * self.room + np.arange(len(side)) - np.searchsorted(side, side)
        price, quantity_mw = np.zeros((2, 2 * len(zones) * self.room))
        price[slot], quantity_mw[slot] = bids.price[steps], bids.quantity_mw[steps]
        return Bids.of(
            np.full(len(price), "curve step"),
            zone=zones.repeat(2 * self.room),
            sign=np.tile([1.0, -1.0], len(zones)).repeat(self.room),
            price=price,
            quantity_mw=quantity_mw,
            protected=True,
        )

    def clear(self, zone_imbalance_mw: np.ndarray, priced: bool = True) -> Cleared:
        """Unless `priced`, the prices may be left blank."""
        market = self.market.with_needs(np.concatenate([zone_imbalance_mw, -zone_imbalance_mw]).clip(0))
        result = self._result(market, priced)
        bids = market.bids
        needs = market.needs
        accepted_mw = np.zeros(len(self.seen))
        accepted_mw[self.seen] = result.accepted_mw[: len(self.raw)]
        return Cleared(
            accepted_mw,
            market.by_zone(bids.zone, bids.sign * result.accepted_mw) + market.must_take_mw,
            result.price,
            market.by_zone(needs.zone, needs.sign * result.unserved_mw),
            result.flow_mw,
        )

    def _result(self, market: Market, priced: bool) -> Result:
        if self.auction is None:
            literal = self.setting.literal
            self.auction = Auction(market, literal)
            self.shortcut = Shortcut(self.auction.compiled) if market.bids.plain.all() and not literal else None
        else:
            self.auction.load(market)
        if self.shortcut and (result := self.shortcut.clear()):
            return result
        if not priced and self.raw.plain.all():  # no price could then remove a bid
            found = self.auction.solve(np.zeros(len(market.bids), dtype=bool))
            return Result(found.accepted_mw, found.unserved_mw, found.flow_mw, np.full(len(market.zones), np.nan))
        outcome = clear(self.auction)
        if not outcome.proved_best and len(islands(market)) > 1:  # one island's paradox must not decide another's
            outcome = clear_period(market, Method(self.auction.literal, best=False))
        return Result(outcome.accepted_mw, outcome.dispatch.unserved_mw, outcome.dispatch.flow_mw, outcome.price)
