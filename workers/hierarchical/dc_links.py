"""How the platform's exchanges move the DC links of the grid."""

import numpy as np
import pandas as pd

from workers.grid import Grid, Snapshot
from workers.grid.links import Links


class DcLinks(Links):
    """A link follows the DC border between its zones, and whatever else keeps each AC island in balance."""

    def __init__(self, grid: Grid | Snapshot, borders: pd.DataFrame) -> None:
        super().__init__(grid)
        grid = self.grid
        self.per_border = np.zeros((len(self.branches), len(borders)))
        starts = grid.zone[grid.from_node]
        ends = grid.zone[grid.to_node]
        for k, (start, end, kind) in enumerate(borders[["from_zone", "to_zone", "kind"]].to_numpy()):
            along = 1.0 * ((starts == start) & (ends == end)) - ((starts == end) & (ends == start))
            if kind == "dc" or not along[grid.is_ac].any():
                share = along[self.branches] * grid.rating_mw[self.branches].clip(max=1e6)
                self.per_border[:, k] = share / (np.abs(share).sum() or 1)

    def changes_mw(self, border_flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """By link, for these exchanges and changes of injection."""
        return self.balanced(self.per_border @ border_flow_mw, injection_mw)
