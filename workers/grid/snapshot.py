"""One period on a grid: its injections, the flows that follow, its bids, and the limits that hold in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from workers.grid.bids import NodalBids, standing_bids
from workers.grid.limits import WatchedLimits
from workers.grid.network import ROUNDING_MW, Grid
from workers.grid.security import INTACT, Security
from workers.tables.inputs import BIDS

NO_BIDS = BIDS.frame()


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Many snapshots share one grid, and so its factorisation: `dataclasses.replace` gives another."""

    grid: Grid
    injection_mw: np.ndarray  # by node: scheduled generation less load
    given_flow_mw: np.ndarray  # by branch; NaN where the flow follows from the injections
    bids: NodalBids
    load_mw: np.ndarray  # by node
    security: Security = INTACT

    @classmethod
    def of(cls, grid: "Grid | Snapshot", period: str | None = None, bids: pd.DataFrame | None = None) -> "Snapshot":
        """The snapshot that a grid's own tables describe. One that is given stays as it is, but for `bids`.

        Args:
            grid: the network, or a snapshot of it.
            period: whose standing bids to take, sorted by id so that the order of rows changes nothing.
                Default: the earliest.
            bids: rows to take instead, in the order given.
        """
        if isinstance(grid, Snapshot):
            return grid if bids is None or bids is grid.bids.rows else replace(grid, bids=NodalBids.at(grid.grid, bids))
        if bids is None:
            bids = standing_bids(grid.tables["bids"], period).sort_values("bid") if "bids" in grid.tables else NO_BIDS
        return cls(
            grid,
            injection_mw=grid.nodes["injection_mw"].to_numpy(),
            given_flow_mw=grid.branches["base_flow_mw"].to_numpy(),
            bids=NodalBids.at(grid, bids),
            load_mw=grid.nodes["load_mw"].to_numpy(),
        )

    def is_like(self, other: "Snapshot") -> bool:
        """Whether nothing but the period tells the two apart."""
        arrays = ("injection_mw", "given_flow_mw", "load_mw")
        if self.grid is not other.grid or self.security != other.security:
            return False
        if not all(np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True) for name in arrays):
            return False
        own, others = (one.bids.rows.drop(columns="period").reset_index(drop=True) for one in (self, other))
        return own.equals(others)

    @cached_property
    def base_flow_mw(self) -> np.ndarray:
        """Flows before balancing: as given, or else from the injections. A DC branch with none given is idle."""
        grid = self.grid
        shifted_mw = -grid.susceptance * np.radians(grid.branches["shift_deg"].to_numpy())
        held_mw = np.where(grid.is_ac, shifted_mw, np.nan_to_num(self.given_flow_mw))
        injection_mw = self.injection_mw - grid.incidence.T @ held_mw
        # What only rounding leaves over goes to the island's first node, the slack of most other tools.
        left_mw = np.bincount(grid.island, injection_mw)
        injection_mw[np.unique(grid.island, return_index=True)[1]] -= left_mw * (np.abs(left_mw) < ROUNDING_MW)
        solved_mw = held_mw + grid.flow_changes(injection_mw)
        return np.where(np.isnan(self.given_flow_mw), solved_mw, self.given_flow_mw)

    @cached_property
    def limits(self) -> WatchedLimits:
        """Everything that the grid studies must respect in this period. A new kind of limit joins here."""
        security = self.security
        limits = self.intact_limits
        if security.tolerates_overloads:
            limits = limits.widened(self.base_flow_mw, security.min_room)
        if security.area:
            limits = limits.joined(security.outages(self.grid).limits.widened(self.base_flow_mw, security.min_room))
        return limits

    @cached_property
    def intact_limits(self) -> WatchedLimits:
        """The ratings and line groups as they are given."""
        limits = WatchedLimits.on(self.grid)
        return limits.only(np.isfinite(limits.lower_mw) | np.isfinite(limits.upper_mw))

    @cached_property
    def base_overload_mw(self) -> np.ndarray:
        """By branch: the overload of the intact grid before any balancing, whether or not it is tolerated."""
        return self.intact_limits.branch_overload_mw(self.base_flow_mw)
