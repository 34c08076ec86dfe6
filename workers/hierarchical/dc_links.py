"""How the platform's exchanges move the DC links of the grid."""

import numpy as np
import pandas as pd

from workers.grid import Grid


class DcLinks:
    """A link follows the DC border between its zones, and whatever else keeps each AC island in balance."""

    def __init__(self, grid: Grid, borders: pd.DataFrame) -> None:
        self.grid = grid
        self.branches = np.flatnonzero(~grid.is_ac)
        self.injection_per_mw = -grid.incidence[self.branches].T.tocsr()
        self.per_border = np.zeros((len(self.branches), len(borders)))
        starts, ends = grid.zone[grid.from_node], grid.zone[grid.to_node]
        for k, (start, end, kind) in enumerate(borders[["from_zone", "to_zone", "kind"]].to_numpy()):
            along = 1.0 * ((starts == start) & (ends == end)) - ((starts == end) & (ends == start))
            if kind == "dc" or not along[grid.is_ac].any():
                share = along[self.branches] * grid.rating_mw[self.branches].clip(max=1e6)
                self.per_border[:, k] = share / (np.abs(share).sum() or 1)
        leaving = np.zeros((len(grid.reference), len(self.branches)))
        np.add.at(leaving, (grid.island[grid.from_node[self.branches]], np.arange(len(self.branches))), 1)
        np.add.at(leaving, (grid.island[grid.to_node[self.branches]], np.arange(len(self.branches))), -1)
        self.per_surplus = np.linalg.pinv(leaving)

    def changes_mw(self, border_flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        if not len(self.branches):
            return np.zeros(0)
        scheduled = self.per_border @ border_flow_mw
        surplus = np.bincount(self.grid.island, injection_mw + self.injection_per_mw @ scheduled)
        return scheduled + self.per_surplus @ surplus

    def power_flow(self, injection_mw: np.ndarray, change_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every branch's flow, and the nodes' injections with those of the links added."""
        if len(self.branches):
            injection_mw = injection_mw + self.injection_per_mw @ change_mw
        flow_mw = self.grid.base_flow_mw + self.grid.flow_changes(injection_mw)
        flow_mw[self.branches] += change_mw
        return flow_mw, injection_mw
