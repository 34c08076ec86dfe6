"""A control area with its bids."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from workers.curves.curve import Curve
from workers.grid import Area, Grid, Snapshot, WatchedLimits


class Book:
    """The part of a snapshot that one control area acts on: its bids, its DC links and the limits that it watches."""

    def __init__(self, grid: Grid | Snapshot, area: str, period: str | None = None) -> None:
        self.snapshot = Snapshot.of(grid, period)
        self.grid = self.snapshot.grid
        self.area = Area(self.grid, area)
        self.nodal_bids = self.snapshot.bids.only(np.isin(self.snapshot.bids.zone, self.area.zones))

    @cached_property
    def limits(self) -> WatchedLimits:
        """Those around every branch with an end in the area."""
        return self.snapshot.limits.around(self.area.branches)

    @cached_property
    def own_limits(self) -> WatchedLimits:
        """Those that hold in the worst case. A tie's own flow is what the domain assumes, so no tie is protected."""
        security = replace(self.snapshot.security, own_grid=True)
        limits = replace(self.snapshot, security=security).limits.around(self.area.branches)
        return limits.only(~np.isin(limits.branch, self.area.tie_lines))

    @cached_property
    def transfer_range_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """By DC link of the area: the least and the most that its flow may change."""
        rating_mw = self.grid.rating_mw[self.area.links]
        flow_mw = self.snapshot.base_flow_mw[self.area.links]
        security = self.snapshot.security
        open_mw = security.min_room * np.nan_to_num(rating_mw, posinf=0) if security.tolerates_overloads else -np.inf
        return -np.maximum(rating_mw + flow_mw, open_mw), np.maximum(rating_mw - flow_mw, open_mw)

    def reach_mw(self, zone: str) -> tuple[float, float]:
        """The least and the most that the zone's bids can export."""
        bids = self.nodal_bids
        signed = (bids.sign * bids.quantity_mw)[bids.zone == zone]
        return float(signed[signed < 0].sum()), float(signed[signed > 0].sum())

    def usable_mw(self, zone: str, coordination: str) -> np.ndarray:
        """By bid: how much of it may be activated for this zone's export."""
        return self.nodal_bids.quantity_mw * ((self.nodal_bids.zone == zone) | (coordination == "tight"))

    def merit_order(self, zone: str) -> Curve:
        """The least cost with no grid: from every down bid taken, the cheapest way up."""
        bids = self.nodal_bids
        own = np.flatnonzero(bids.zone == zone)
        own = own[np.argsort(bids.price[own], kind="stable")]
        widths = bids.quantity_mw[own]
        costs = bids.price[own] * widths
        down = bids.sign[own] < 0
        exports = np.cumsum(np.append(-widths[down].sum(), widths))
        return Curve.through([(exports, np.cumsum(np.append(-costs[down].sum(), costs)))])

    def hub(self, name: str | None = None) -> int:
        """The named node, or else the largest load outside the area, by preference one that AC lines reach."""
        if name:
            return int(self.grid.node_names.get_loc(name))
        nodes = self.nodal_bids.node
        reached = np.isin(self.grid.island, self.grid.island[nodes[nodes >= 0]])
        return int(np.lexsort((-self.snapshot.load_mw, ~reached, self.area.inside))[0])

    def islands_joined_to(self, node: int) -> np.ndarray:
        """By AC island: whether it is the node's own, or the area's DC links lead there."""
        grid = self.grid
        links = self.area.links
        ends = grid.island[grid.from_node[links]], grid.island[grid.to_node[links]]
        joined = sparse.csr_array((np.ones(len(links)), ends), shape=(len(grid.reference),) * 2)
        part = connected_components(joined, directed=False)[1]
        return part == part[grid.island[node]]


def own_parts(area: Area) -> list[np.ndarray]:
    """The nodes of each connected part of the area's own grid, the largest part first."""
    grid = area.grid
    joined = abs(grid.incidence[area.internal])[:, area.nodes]
    count, part = connected_components(sparse.csr_array(joined.T @ joined), directed=False)
    return sorted((area.nodes[part == number] for number in range(count)), key=len, reverse=True)


def default_area(grid: Grid | Snapshot, period: str | None = None) -> str:
    """The area most likely to yield a curve: it has bids and ties, is connected and starts within its limits."""
    snapshot = Snapshot.of(grid, period)
    grid = snapshot.grid
    placed = snapshot.bids.node >= 0
    bids = snapshot.bids.rows["zone"][placed | ~placed.any()].map(grid.area_of_zone).value_counts()
    overloaded = snapshot.base_overload_mw > 1e-6

    def promise(name: str) -> tuple[int, ...]:
        area = Area(grid, name)
        sound = not overloaded[area.branches].any(), len(own_parts(area)) == 1
        return len(area.nodes) > 0, name in bids, len(area.tie_lines) > 0, *sound, bids.get(name, 0)

    return max(sorted(set(grid.area_of_zone.values())), key=promise)
