"""A power flow in which the DC links move too."""

import numpy as np

from workers.grid.network import Grid
from workers.grid.snapshot import Snapshot


def link_room_mw(rating_mw: np.ndarray, flow_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each flow may fall, and how far rise, within its rating. Holding it is always possible."""
    return np.maximum(rating_mw + flow_mw, 0), np.maximum(rating_mw - flow_mw, 0)


class Links:
    """The grid's DC links, and the flows that follow when they and the injections change."""

    def __init__(self, grid: Grid | Snapshot) -> None:
        self.snapshot = Snapshot.of(grid)
        self.grid = grid = self.snapshot.grid
        self.branches = np.flatnonzero(~grid.is_ac)
        self.injection_per_mw = -grid.incidence[self.branches].T.tocsr()  # nodes × links
        islands = np.arange(len(grid.reference))[:, None]
        starts = grid.island[grid.from_node[self.branches]] == islands
        ends = grid.island[grid.to_node[self.branches]] == islands
        self.per_surplus = np.linalg.pinv(1.0 * starts - ends)  # links × AC islands

    def balanced(self, planned_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """The links' planned changes, moved as little as keeps every AC island in balance."""
        if not len(self.branches):
            return planned_mw
        surplus_mw = np.bincount(self.grid.island, injection_mw + self.injection_per_mw @ planned_mw)
        return planned_mw + self.per_surplus @ surplus_mw

    def power_flow(self, injection_mw: np.ndarray, change_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every branch's flow, and the nodes' injections with those of the links added."""
        if len(self.branches):
            injection_mw = injection_mw + self.injection_per_mw @ change_mw
        flow_mw = self.snapshot.base_flow_mw + self.grid.flow_changes(injection_mw)
        flow_mw[self.branches] += change_mw
        return flow_mw, injection_mw
