"""A run's options with their blanks filled in, and the models that follow from them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from workers.curves.book import Book
from workers.curves.options import studied_area
from workers.curves.rsf import PUBLISHED_BREAKPOINTS, ResidualSupply
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.ties import why_no_worst_case
from workers.grid import Security
from workers.grid.bids import chosen_periods
from workers.grid.day import Day
from workers.grid.network import ROUNDING_MW
from workers.study import Derived, Inputs

PARTS_OF_A_DAY = 24


class StudiedDay(Derived):
    """What all periods of a run share."""

    def __init__(self, inputs: Inputs) -> None:
        self.day = Day(inputs.tables)
        self.periods = chosen_periods(inputs.tables, inputs.options)
        self.area = studied_area(self.day, inputs.options)
        self.zones = sorted(zone for zone, area in self.day.grid.area_of_zone.items() if area == self.area)

    def batches(self, size: int = 0) -> list[list[str]]:
        """The periods, as the parts of a day take them."""
        size = size or max(1, len(self.periods) // PARTS_OF_A_DAY)
        return [self.periods[first : first + size] for first in range(0, len(self.periods), size)]


class Setting(Derived):
    """One period of a run, by default its first."""

    def __init__(self, inputs: Inputs, period: str | None = None) -> None:
        self.inputs = inputs
        self.options = options = inputs.options
        self.method = options["method"]
        self.is_rsf = self.method == "rsf"
        self.is_worst_case = self.method == "worst_case"
        studied = StudiedDay.of(inputs)
        self.period = studied.periods[0] if period is None else period
        snapshot = studied.day.snapshot(self.period)
        bids = snapshot.bids if self.method == "merit_order" else snapshot.bids.only(snapshot.bids.node >= 0)
        self.security = Security.of(options, studied.area)
        self.book = Book(replace(snapshot, bids=bids, security=self.security), studied.area)
        self.grid = self.book.grid
        self.area = self.book.area
        given = options["coordination"] or ("tight" if self.is_rsf else "loose")
        self.coordination = "loose" if self.method == "merit_order" else given
        published = PUBLISHED_BREAKPOINTS if options["algorithm"] == "literal" else None
        self.breakpoints = (options["breakpoints"] or published) if self.is_rsf else None
        self.sample = None if self.method == "merit_order" else options["sample"]
        self.zone_limit_s = options["time_limit_s"] / len(self.area.zones)
        self._exposure: Exposure | None = None

    @cached_property
    def hub(self) -> int:
        return self.book.hub(self.options["hub"])

    @cached_property
    def imbalance_mw(self) -> np.ndarray | None:
        """By node of the grid, those of the known sample that lie inside the area."""
        if not self.sample:
            return None
        rows = self.grid.tables["imbalances"]
        by_node = rows[rows["sample"] == self.sample].set_index("node")["imbalance_mw"]
        return by_node.reindex(self.grid.node_names, fill_value=0.0).to_numpy() * self.area.inside

    @cached_property
    def supply(self) -> ResidualSupply:
        return ResidualSupply(self.book, self.options["hub"], self.options["algorithm"])

    @cached_property
    def why_no_worst_case(self) -> str:
        """What in the grid itself rules one out, or ""."""
        return why_no_worst_case(self.area, self.options["domain"])

    @property
    def curve_security(self) -> Security:
        """What the curves are held to. The worst case knows only the area's own grid."""
        return replace(self.security, own_grid=self.is_worst_case)

    @cached_property
    def overloaded_count(self) -> int:
        """How many of the area's branches and line groups the schedule overloads on the intact grid."""
        snapshot = self.book.snapshot
        overload_mw = snapshot.intact_limits.around(self.area.branches).overload_mw(snapshot.base_flow_mw)
        return int((overload_mw > ROUNDING_MW).sum())

    def exposure(self, zone: str, domain: float | None = None) -> Exposure:
        """At the option's domain unless given. Only the last is kept: a large area's model is large."""
        domain = self.options["domain"] if domain is None else domain
        if not self._exposure or (self._exposure.zone, self._exposure.domain) != (zone, domain):
            algorithm = self.options["algorithm"]
            self._exposure = Exposure(
                self.book, zone, domain, self.coordination, algorithm, self.zone_limit_s, self.imbalance_mw
            )
        return self._exposure
