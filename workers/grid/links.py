"""A power flow in which the DC links move too."""

import numpy as np

from workers.grid.network import Grid
from workers.grid.snapshot import Snapshot

ROOM_MW = 1e-9, 1e6  # that a full link, and one with no rating, count as having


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
        self._members = 1.0 * (grid.island == islands)  # AC islands × nodes
        starts = grid.island[grid.from_node[self.branches]] == islands
        ends = grid.island[grid.to_node[self.branches]] == islands
        self._leaving = 1.0 * starts - ends  # AC islands × links
        self.per_surplus = np.linalg.pinv(self._leaving)  # links × AC islands, where every link has the same room

    def room_mw(self, change_mw: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """By link: how far it may fall and rise after this change. Both are finite and above zero, as weights."""
        flow_mw = self.snapshot.base_flow_mw[self.branches] + change_mw
        fall_mw, rise_mw = link_room_mw(self.grid.rating_mw[self.branches], flow_mw)
        return fall_mw.clip(*ROOM_MW), rise_mw.clip(*ROOM_MW)

    def balanced(self, planned_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """The links' planned changes, moved as little as keeps every AC island in balance, each by the room it has."""
        if not self._leaving.any():
            return planned_mw
        surplus_mw = self._surplus_mw(planned_mw, injection_mw)
        weight = np.sqrt(np.where(self.per_surplus @ surplus_mw < 0, *self.room_mw(planned_mw)))
        return planned_mw + weight * np.linalg.lstsq(self._leaving * weight, surplus_mw, rcond=1e-12)[0]

    def evenly_balanced(self, planned_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """The same whatever their room, which is linear. Give a column for each case."""
        return planned_mw + self.per_surplus @ self._surplus_mw(planned_mw, injection_mw)

    def _surplus_mw(self, change_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        return self._members @ injection_mw - self._leaving @ change_mw

    def flow_changes(self, injection_mw: np.ndarray, change_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By branch, and the nodes' injections with those of the links added. Give a column for each case."""
        if len(self.branches):
            injection_mw = injection_mw + self.injection_per_mw @ change_mw
        flow_mw = self.grid.flow_changes(injection_mw)
        flow_mw[self.branches] += change_mw
        return flow_mw, injection_mw

    def power_flow(self, injection_mw: np.ndarray, change_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every branch's flow, and the nodes' injections with those of the links added."""
        flow_mw, injection_mw = self.flow_changes(injection_mw, change_mw)
        return self.snapshot.base_flow_mw + flow_mw, injection_mw
