"""One TSO's part of a grid."""

from functools import cached_property

import numpy as np

from workers.grid.network import Grid


class Area:
    """Positions among the grid's nodes and branches, for one control area."""

    def __init__(self, grid: Grid, name: str) -> None:
        self.grid = grid
        self.name = name
        self.zones = sorted(zone for zone, area in grid.area_of_zone.items() if area == name)
        self.inside = np.isin(grid.zone, self.zones)  # by node of the grid
        self.nodes = np.flatnonzero(self.inside)
        starts = self.inside[grid.from_node]
        ends = self.inside[grid.to_node]
        self.branches = np.flatnonzero(starts | ends)
        self.internal = np.flatnonzero(starts & ends)
        self.links = self.internal[~grid.is_ac[self.internal]]  # the DC branches that the area controls
        self.tie_lines = np.flatnonzero(starts ^ ends)
        self.tie_sign = np.where(starts[self.tie_lines], 1.0, -1.0)  # +1 where a positive flow is an export
        self.tie_node = np.where(starts, grid.from_node, grid.to_node)[self.tie_lines]  # the end inside

    @cached_property
    def own_grid(self) -> Grid:
        """The area's nodes and the branches between them, in the order of `nodes` and `internal`."""
        return Grid({"nodes": self.grid.nodes.iloc[self.nodes], "branches": self.grid.branches.iloc[self.internal]})
