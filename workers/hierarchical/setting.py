"""What every design and sample of a run shares: the grid, the area, the bids and the zonal market."""

from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.book import market_of
from workers.curves.book import Book
from workers.curves.options import area_name
from workers.grid import Grid, Snapshot
from workers.grid.bids import chosen_period, standing_bids
from workers.hierarchical.dc_links import DcLinks
from workers.hierarchical.designs import chosen_designs
from workers.hierarchical.sampling import Samples
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.study import Derived, Inputs
from workers.tables.inputs import NEEDS
from workers.tables.rows import in_period


class Setting(Derived):
    """Bids, zones and borders are sorted by name, and every array follows that order."""

    def __init__(self, inputs: Inputs) -> None:
        self.options = inputs.options
        tables = inputs.tables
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
        self.bids = bids[usable].reset_index(drop=True)
        self.market_bids = self.market.bids.take(usable)  # with the links between them, which only the platform keeps

        self.grid = Grid(tables)
        self.snapshot = Snapshot.of(self.grid, self.period, self.bids)
        self.book = Book(self.snapshot, area_name(self.grid, self.options))
        self.area = self.book.area
        self.samples = Samples(inputs, self.area)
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

    def activation_mw(self, accepted_mw: np.ndarray) -> np.ndarray:
        """By node, positive up."""
        return np.bincount(self.bid_node, self.market_bids.sign * accepted_mw, len(self.node_zone))

    def by_zone(self, node_mw: np.ndarray) -> np.ndarray:
        """Figures by node, summed by zone."""
        return np.bincount(self.node_zone, node_mw, len(self.zones))

    def spread_over_bids(self, position_mw: np.ndarray) -> np.ndarray:
        """By node: the positions of the area's zones, shared between their bids in proportion to quantity."""
        return self._bid_share * position_mw[self.node_zone]

    @cached_property
    def _bid_share(self) -> np.ndarray:
        offered_mw = np.bincount(self.bid_node, self.own * self.market_bids.quantity_mw, len(self.node_zone))
        return offered_mw / np.maximum(self.by_zone(offered_mw), 1e-12)[self.node_zone]
