"""What every design and sample of a run shares: the grid, the area, the bids and the zonal market."""

from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.book import market_of
from workers.curves.book import Book
from workers.curves.options import area_name
from workers.grid import Area, Grid
from workers.grid.bids import chosen_period, standing_bids
from workers.hierarchical.dc_links import DcLinks
from workers.hierarchical.designs import chosen_designs
from workers.hierarchical.levers import Levers
from workers.hierarchical.sampling import Samples
from workers.study import Derived, Inputs
from workers.tables.inputs import NEEDS
from workers.tables.rows import in_period


class Setting(Derived):
    """Bids, zones and borders are sorted by name, and every array follows that order."""

    def __init__(self, inputs: Inputs) -> None:
        self.options, tables = inputs.options, inputs.tables
        self.designs = chosen_designs(self.options)
        self.period = chosen_period(inputs.tables, inputs.options)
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
        usable = ~self.market.bids.with_dependent(~bids.index.isin(standing_bids(bids, self.period).index))
        self.bids, self.market_bids = bids[usable].reset_index(drop=True), self.market.bids.take(usable)

        self.area = Area(Grid({**tables, "bids": self.bids}), area_name(Grid(tables), self.options))
        self.grid = self.area.grid
        self.samples = Samples(inputs, self.area)
        self.node_zone = self.zones.get_indexer(self.grid.zone)
        self.area_zones = self.zones.get_indexer(self.area.zones)
        self.bid_node = self.grid.node_names.get_indexer(self.bids["node"])
        self.own = self.area.inside[self.bid_node]  # the area's bids
        self.bid_cost = self.market_bids.sign * self.market_bids.price  # per accepted MWh

    @cached_property
    def book(self) -> Book:
        return Book(self.grid, self.area.name, self.period)

    @cached_property
    def levers(self) -> Levers:
        return Levers(self.area, self.bids[self.own])

    @cached_property
    def dc_links(self) -> DcLinks:
        return DcLinks(self.grid, self.borders)

    def activation_mw(self, accepted_mw: np.ndarray) -> np.ndarray:
        """By node, positive up."""
        return np.bincount(self.bid_node, self.market_bids.sign * accepted_mw, len(self.node_zone))

    def by_zone(self, node_mw: np.ndarray) -> np.ndarray:
        return np.bincount(self.node_zone, node_mw, len(self.zones))

    def spread_over_bids(self, position_mw: np.ndarray) -> np.ndarray:
        """By node: the positions of the area's zones, shared between their bids in proportion to quantity."""
        return self._bid_share * position_mw[self.node_zone]

    @cached_property
    def _bid_share(self) -> np.ndarray:
        offered_mw = np.bincount(self.bid_node, self.own * self.market_bids.quantity_mw, len(self.node_zone))
        return offered_mw / np.maximum(self.by_zone(offered_mw), 1e-12)[self.node_zone]
