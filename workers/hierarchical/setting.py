"""What every design and sample of a period shares: the grid, the area, the bids and the zonal market."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.book import market_of
from workers.clearing.market import Bids, Market
from workers.curves.book import Book
from workers.curves.setting import StudiedDay
from workers.grid import Security, Snapshot
from workers.grid.bids import standing_bids
from workers.hierarchical.dc_links import DcLinks
from workers.hierarchical.designs import chosen_designs
from workers.hierarchical.sampling import Samples
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.study import Derived, Inputs
from workers.tables.inputs import NEEDS
from workers.tables.rows import in_period


class Setting(Derived):
    """One period of a run, by default its first.

    Bids, zones and borders are sorted by name, and every array follows that order.
    """

    def __init__(self, inputs: Inputs, period: str | None = None) -> None:
        self.options = inputs.options
        tables = inputs.tables
        self.designs = chosen_designs(self.options)
        self.literal = self.options["algorithm"] == "literal"
        studied = StudiedDay.of(inputs)
        self.period = studied.periods[0] if period is None else period
        self.borders = in_period(tables["borders"], self.period).sort_values("border", ignore_index=True)
        self.zones = pd.Index(sorted(tables["zones"]["zone"]))

        bids = in_period(tables["bids"], self.period).sort_values("bid", ignore_index=True)
        needs = NEEDS.frame(
            {"need": f"{direction} {number:09}", "zone": zone, "direction": direction, "quantity_mw": 0}
            for direction in ("down", "up")
            for number, zone in enumerate(self.zones)
        )
        # The DC power flow has no losses, so a platform that bought them would leave the grid out of balance.
        market_tables = {**tables, "bids": bids, "needs": needs, "borders": self.borders.assign(loss_factor=0.0)}
        self.market = market_of(market_tables, {"price_cap": self.options["price_cap"]})
        stands = bids.index.isin(standing_bids(bids, self.period).index) & (bids["node"] != "").to_numpy()
        usable = ~self.market.bids.with_dependent(~stands)
        self.bids = bids[usable].reset_index(drop=True)
        self.market_bids = self.market.bids.take(usable)  # with their minimums and the links between them

        snapshot = Snapshot.of(studied.day.snapshot(self.period), bids=self.bids)
        self.snapshot = replace(snapshot, security=Security.of(self.options, studied.area))
        self.grid = self.snapshot.grid
        self.book = Book(self.snapshot, studied.area)
        self.area = self.book.area
        self.samples = Samples(inputs, self.area, self.snapshot.load_mw)
        self.node_zone = self.zones.get_indexer(self.grid.zone)
        self.area_zones = self.zones.get_indexer(self.area.zones)
        self.bid_node = self.snapshot.bids.node
        self.bid_cost = self.snapshot.bids.cost_eur_per_mwh
        self.own = self.area.inside[self.bid_node]  # the area's bids

    @cached_property
    def sensitivities(self) -> AreaSensitivities:
        return AreaSensitivities.of(self.book)

    @cached_property
    def dc_links(self) -> DcLinks:
        return DcLinks(self.snapshot, self.borders)

    @cached_property
    def own_bids(self) -> Bids:
        """The area's, with the links among them."""
        return self.market_bids.take(self.own)

    @cached_property
    def is_area_limit(self) -> np.ndarray:
        """By limit of the snapshot."""
        return self.snapshot.limits.is_around(self.area.branches)

    @cached_property
    def load_share(self) -> np.ndarray:
        """By node: its share of its zone's load, or an even share in a zone with none."""
        load_mw = self.snapshot.load_mw.clip(0)
        weight = np.where(self.by_zone(load_mw)[self.node_zone] > 0, load_mw, 1.0)
        return weight / self.by_zone(weight)[self.node_zone]

    def scaled_market(self, factor: float) -> Market:
        """With this share of the range of each border that has an end in the area. A requested flow stays."""
        borders = self.market.borders
        scaled = np.isin(borders.from_zone, self.area_zones) | np.isin(borders.to_zone, self.area_zones)
        idle_mw = np.clip(0, borders.lowest_mw, borders.highest_mw)
        lowest_mw, highest_mw = (
            np.where(scaled & (factor < 1), idle_mw + factor * (bound_mw - idle_mw), bound_mw)
            for bound_mw in (borders.lowest_mw, borders.highest_mw)
        )
        return replace(self.market, borders=replace(borders, lowest_mw=lowest_mw, highest_mw=highest_mw))

    def area_overload_mw(self, flow_mw: np.ndarray) -> float:
        """Summed over the area's branches and line groups, each by its worst limit."""
        limits = self.book.limits
        return float(limits.by_element(limits.overload_mw(flow_mw)).sum())

    def activation_mw(self, accepted_mw: np.ndarray) -> np.ndarray:
        """By node, positive up."""
        return np.bincount(self.bid_node, self.market_bids.sign * accepted_mw, len(self.node_zone))

    def by_zone(self, node_mw: np.ndarray) -> np.ndarray:
        """Figures by node, summed by zone."""
        return np.bincount(self.node_zone, node_mw, len(self.zones))

    def spread_over_loads(self, zone_mw: np.ndarray) -> np.ndarray:
        """By node: each zone's figure, shared in proportion to load."""
        return self.load_share * zone_mw[self.node_zone]

    def spread_over_bids(self, position_mw: np.ndarray) -> np.ndarray:
        """By node: the positions of the area's zones, shared between their bids in proportion to quantity."""
        return self._bid_share * position_mw[self.node_zone]

    @cached_property
    def _bid_share(self) -> np.ndarray:
        offered_mw = np.bincount(self.bid_node, self.own * self.market_bids.quantity_mw, len(self.node_zone))
        return offered_mw / np.maximum(self.by_zone(offered_mw), 1e-12)[self.node_zone]
