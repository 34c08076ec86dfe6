"""How the platform's exchanges move the DC links of the grid."""

import numpy as np
import pandas as pd

from workers.grid import Grid, Snapshot
from workers.grid.links import Links


class DcLinks(Links):
    """A link follows the DC border between its zones, and whatever else keeps each AC island in balance.

    Attributes:
        per_border: links × borders, the change on each link for a MW sent forward. Parallel links share by their room.
        per_direction: the same for a MW sent forward over each border, and then for one sent backward.
    """

    def __init__(self, grid: Grid | Snapshot, borders: pd.DataFrame) -> None:
        super().__init__(grid)
        grid = self.grid
        shares = np.zeros((2, len(self.branches), len(borders)))
        starts = grid.zone[grid.from_node]
        ends = grid.zone[grid.to_node]
        for k, (start, end, kind) in enumerate(borders[["from_zone", "to_zone", "kind"]].to_numpy()):
            along = 1.0 * ((starts == start) & (ends == end)) - ((starts == end) & (ends == start))
            if kind == "dc" or not along[grid.is_ac].any():
                for way, sign in enumerate((along[self.branches], -along[self.branches])):
                    share = sign * np.where(sign < 0, *self.room_mw())
                    shares[way, :, k] = share / (np.abs(share).sum() or 1)
        self.per_border = shares[0]
        self.per_direction = np.hstack(list(shares))

    def changes_mw(self, border_flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """By link, for these exchanges and changes of injection."""
        return self.balanced(self.per_direction @ np.append(border_flow_mw, -border_flow_mw).clip(0), injection_mw)
