"""Borders as the tie lines suggest them."""

import numpy as np
import pandas as pd

from workers.grid.network import Grid
from workers.grid.snapshot import Snapshot
from workers.tables.inputs import BORDERS


def borders_from_ties(grid: Grid | Snapshot) -> pd.DataFrame:
    """A border for each pair of zones and kind of tie, with the sum of what the base flows leave of the ratings.

    An unrated tie counts as able to carry the whole grid's load.
    """
    snapshot = Snapshot.of(grid)
    grid = snapshot.grid
    starts = grid.zone[grid.from_node]
    ends = grid.zone[grid.to_node]
    along = starts < ends
    lowest_mw, highest_mw = _ranges_mw(grid)
    rise_mw = highest_mw - snapshot.base_flow_mw
    fall_mw = snapshot.base_flow_mw - lowest_mw
    unlimited_mw = max(grid.nodes["load_mw"].abs().sum(), snapshot.injection_mw.clip(0).sum())
    ties = pd.DataFrame(
        {
            "from_zone": np.where(along, starts, ends),
            "to_zone": np.where(along, ends, starts),
            "kind": grid.branches["kind"],
            "forward_mw": np.nan_to_num(np.where(along, rise_mw, fall_mw), posinf=unlimited_mw),
            "backward_mw": np.nan_to_num(np.where(along, fall_mw, rise_mw), posinf=unlimited_mw),
        }
    )[starts != ends]
    borders = ties.groupby(["from_zone", "to_zone", "kind"]).sum().clip(lower=0).round(1).reset_index()
    pairs = borders[["from_zone", "to_zone", "kind"]].to_numpy()
    names = pd.Series([f"{start}-{end}{' DC' if kind == 'dc' else ''}" for start, end, kind in pairs], dtype="str")
    again = names.groupby(names).cumcount()  # zones with hyphens in their names can spell the same pair
    return BORDERS.frame(borders.assign(border=names.mask(again > 0, names + " " + (again + 1).astype("str"))))


def _ranges_mw(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """By branch: its rating either way, or less for a DC link that a line group of its own holds to one direction."""
    groups = grid.line_groups
    own = groups[~groups["group"].duplicated(keep=False) & (groups["coefficient"] == 1)].groupby("branch")
    lowest_mw = own["min_mw"].max().reindex(grid.branch_names).mask(grid.is_ac).to_numpy(float)
    highest_mw = own["max_mw"].min().reindex(grid.branch_names).mask(grid.is_ac).to_numpy(float)
    return np.fmax(-grid.rating_mw, lowest_mw), np.fmin(grid.rating_mw, highest_mw)
