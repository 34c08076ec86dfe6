"""One TSO's part of a grid, and the limits that it watches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from workers.grid.network import Grid
from workers.phrases import some


@dataclass(frozen=True)
class Limits:
    """lower_mw <= weights @ flows <= upper_mw, with a row for each rated branch and each line group."""

    names: list[str]
    weights: sparse.csr_array  # limits × all branches of the grid
    lower_mw: np.ndarray
    upper_mw: np.ndarray

    @classmethod
    def on(cls, grid: Grid, branches: np.ndarray | None = None) -> "Limits":
        """The ratings of the given branches, by default all, then the line groups with a member among them."""
        branches = np.arange(len(grid.branches)) if branches is None else branches
        rated = branches[np.isfinite(grid.rating_mw[branches])]
        members = grid.line_groups
        watched = members["group"][members["branch"].isin(grid.branch_names[branches])]
        members = members[members["group"].isin(watched)]
        group, names = pd.factorize(members["group"], sort=True)
        rows = np.concatenate([np.arange(len(rated)), len(rated) + group])
        columns = np.concatenate([rated, grid.branch_names.get_indexer(members["branch"])])
        weights = np.concatenate([np.ones(len(rated)), members["coefficient"]])
        return cls(
            [*grid.branch_names[rated], *names],
            sparse.csr_array((weights, (rows, columns)), shape=(len(rated) + len(names), len(grid.branches))),
            np.concatenate([-grid.rating_mw[rated], members["min_mw"].groupby(group).max().fillna(-np.inf)]),
            np.concatenate([grid.rating_mw[rated], members["max_mw"].groupby(group).min().fillna(np.inf)]),
        )

    def overload_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """How far these branch flows take each limit beyond its range."""
        return self.excess_mw(self.weights @ flow_mw)

    def excess_mw(self, loading_mw: np.ndarray) -> np.ndarray:
        """The same from each limit's own value; for several cases, a row each."""
        return np.maximum(np.maximum(loading_mw - self.upper_mw, self.lower_mw - loading_mw), 0)


class Area:
    """Indices into the grid's nodes and branches for one control area."""

    def __init__(self, grid: Grid, name: str) -> None:
        self.grid, self.name = grid, name
        self.zones = sorted(zone for zone, area in grid.area_of_zone.items() if area == name)
        self.inside = np.isin(grid.zone, self.zones)
        self.nodes = np.flatnonzero(self.inside)
        starts, ends = self.inside[grid.from_node], self.inside[grid.to_node]
        self.internal = np.flatnonzero(starts & ends)
        self.branches = np.flatnonzero(starts | ends)
        self.tie_lines = np.flatnonzero(starts ^ ends)
        self.tie_sign = np.where(starts[self.tie_lines], 1.0, -1.0)  # +1 where a positive flow is an export
        self.tie_node = np.where(starts, grid.from_node, grid.to_node)[self.tie_lines]  # the end inside


def some_limits(grid: Grid, names: Sequence[str]) -> str:
    """Such as "branches a and b, and line group c"."""
    known = set(grid.line_groups["group"])
    branches, groups = ([name for name in names if (name in known) == is_group] for is_group in (False, True))
    phrases = [some("branch", branches, plural="branches")] if branches else []
    return ", and ".join(phrases + ([some("line group", groups)] if groups else []))
