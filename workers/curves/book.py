"""A control area with its bids."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from workers.curves.curve import Curve
from workers.grid import Area, Grid
from workers.grid.bids import standing_bids
from workers.tables.rows import signs


class Book:
    """The area's standing bids as arrays, sorted by id so that the order of rows changes nothing."""

    def __init__(self, grid: Grid, area: str, period: str | None = None) -> None:
        self.grid, self.area = grid, Area(grid, area)
        bids = standing_bids(grid.tables["bids"], period)
        self.bids = bids[bids["zone"].isin(self.area.zones)].sort_values("bid", ignore_index=True)
        self.zone = self.bids["zone"].to_numpy(object)
        self.node = grid.node_names.get_indexer(self.bids["node"])
        self.sign = signs(self.bids)
        self.price = self.bids["price"].to_numpy()
        self.quantity_mw = self.bids["quantity_mw"].to_numpy()
        self.links = self.area.internal[~grid.is_ac[self.area.internal]]  # the DC branches that the area controls

    @cached_property
    def own_grid(self) -> Grid:
        """The area's nodes and the branches between them, in the order of `area.nodes` and `area.internal`."""
        nodes, branches = self.grid.nodes.iloc[self.area.nodes], self.grid.branches.iloc[self.area.internal]
        return Grid({"nodes": nodes, "branches": branches})

    def without_tie_ratings(self, limits: int) -> np.ndarray:
        """Which of the area's limits hold in the worst case. A tie's own flow is what the domain assumes."""
        rated = self.area.branches[np.isfinite(self.grid.rating_mw[self.area.branches])]
        return np.delete(np.arange(limits), np.flatnonzero(np.isin(rated, self.area.tie_lines)))

    def reach_mw(self, zone: str) -> tuple[float, float]:
        """The least and the most that the zone's bids can export."""
        signed = (self.sign * self.quantity_mw)[self.zone == zone]
        return float(signed[signed < 0].sum()), float(signed[signed > 0].sum())

    def usable_mw(self, zone: str, coordination: str) -> np.ndarray:
        return self.quantity_mw * ((self.zone == zone) | (coordination == "tight"))

    def merit_order(self, zone: str) -> Curve:
        """The least cost with no grid: from every down bid taken, the cheapest way up."""
        own = np.flatnonzero(self.zone == zone)
        own = own[np.argsort(self.price[own], kind="stable")]
        widths, costs = self.quantity_mw[own], (self.price * self.quantity_mw)[own]
        down = self.sign[own] < 0
        exports = np.cumsum(np.append(-widths[down].sum(), widths))
        return Curve.through([(exports, np.cumsum(np.append(-costs[down].sum(), costs)))])

    def hub(self, name: str | None = None) -> int:
        """The named node, or else the largest load outside the area, by preference one that AC lines reach."""
        if name:
            return int(self.grid.node_names.get_loc(name))
        reached = np.isin(self.grid.island, self.grid.island[self.node[self.node >= 0]])
        return int(np.lexsort((-self.grid.nodes["load_mw"].to_numpy(), ~reached, self.area.inside))[0])

    def islands_joined_to(self, node: int) -> np.ndarray:
        """By AC island: whether it is the node's own, or the area's DC links lead there."""
        grid = self.grid
        ends = grid.island[grid.from_node[self.links]], grid.island[grid.to_node[self.links]]
        joined = sparse.csr_array((np.ones(len(self.links)), ends), shape=(len(grid.reference),) * 2)
        part = connected_components(joined, directed=False)[1]
        return part == part[grid.island[node]]


def own_parts(area: Area) -> list[np.ndarray]:
    """The nodes of each connected part of the area's own grid, the largest part first."""
    grid = area.grid
    joined = abs(grid.incidence[area.internal])[:, area.nodes]
    count, part = connected_components(sparse.csr_array(joined.T @ joined), directed=False)
    return sorted((area.nodes[part == number] for number in range(count)), key=len, reverse=True)


def default_area(grid: Grid, period: str | None = None) -> str:
    """The area most likely to yield a curve: it has bids and ties, is connected and starts within its limits."""
    bids = standing_bids(grid.tables["bids"], period)["zone"].map(grid.area_of_zone).value_counts()
    overloaded = grid.overload_mw(grid.base_flow_mw) > 1e-6

    def promise(name: str) -> tuple[int, ...]:
        area = Area(grid, name)
        sound = not overloaded[area.branches].any(), len(own_parts(area)) == 1
        return len(area.nodes) > 0, name in bids, len(area.tie_lines) > 0, *sound, bids.get(name, 0)

    return max(sorted(set(grid.area_of_zone.values())), key=promise)
