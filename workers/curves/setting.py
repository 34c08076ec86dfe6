"""A run's options with their blanks filled in, and the models that follow from them."""

from functools import cached_property

import numpy as np

from workers.curves.book import Book
from workers.curves.options import area_name
from workers.curves.rsf import PUBLISHED_BREAKPOINTS, ResidualSupply
from workers.curves.worst_case.exposure import Exposure
from workers.grid import Grid, Snapshot
from workers.study import Derived, Inputs


class Setting(Derived):
    def __init__(self, inputs: Inputs) -> None:
        self.options = options = inputs.options
        self.grid = Grid(inputs.tables)
        snapshot = Snapshot.of(self.grid, options["bid_period"])
        self.book = Book(snapshot, area_name(snapshot, options))
        self.area, self.method = self.book.area, options["method"]
        self.is_rsf, self.is_worst_case = self.method == "rsf", self.method == "worst_case"
        given = options["coordination"] or ("tight" if self.is_rsf else "loose")
        self.coordination = "loose" if self.method == "merit_order" else given
        published = PUBLISHED_BREAKPOINTS if options["algorithm"] == "literal" else None
        self.breakpoints = (options["breakpoints"] or published) if self.is_rsf else None
        self.sample = options["sample"] if self.is_rsf else None
        self.zone_limit_s = options["time_limit_s"] / len(self.area.zones)
        self._exposure: Exposure | None = None

    @cached_property
    def hub(self) -> int:
        return self.book.hub(self.options["hub"])

    @cached_property
    def imbalance_mw(self) -> np.ndarray | None:
        """By node of the grid, those of the clairvoyant's sample that lie inside the area."""
        if not self.sample:
            return None
        rows = self.grid.tables["imbalances"]
        by_node = rows[rows["sample"] == self.sample].set_index("node")["imbalance_mw"]
        return by_node.reindex(self.grid.node_names, fill_value=0.0).to_numpy() * self.area.inside

    @cached_property
    def supply(self) -> ResidualSupply:
        return ResidualSupply(self.book, self.options["hub"], self.options["algorithm"])

    def exposure(self, zone: str) -> Exposure:
        """Only the last zone's is kept: parts come zone by zone, and a large area's model is large."""
        if not self._exposure or self._exposure.zone != zone:
            domain, algorithm = self.options["domain"], self.options["algorithm"]
            self._exposure = Exposure(self.book, zone, domain, self.coordination, algorithm, self.zone_limit_s)
        return self._exposure
