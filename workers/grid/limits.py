"""The one table of what a grid study must respect, and the one measure of overload.

Curves, delivery, filtering, the optimum, overload figures and audits all read `Snapshot.limits`. None of them knows
what kinds of limit there are, so a new kind is new rows.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from scipy import sparse

from workers.grid.network import Grid
from workers.phrases import some
from workers.tables.names import AFTER_LOSS

NO_BRANCH = -1


def limit_label(name: str, outage: str) -> str:
    return f"{name}{AFTER_LOSS}{outage}" if outage else name


def limit_name(label: str, outage: str) -> str:
    """The branch or line group of a label."""
    return label.removesuffix(limit_label("", outage))


@dataclass(frozen=True)
class WatchedLimits:
    """lower_mw <= weights @ flows <= upper_mw, with a row for each limit. The flows are those of the intact grid."""

    names: list[str]
    weights: sparse.csr_array  # limits × branches of the grid: MW on the limit for each MW on the branch
    lower_mw: np.ndarray
    upper_mw: np.ndarray
    # The branch that each limit protects; NO_BRANCH for a line group, which is the default.
    branch: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    # The outage after which each limit holds; "" for the intact grid, which is the default.
    outage: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not len(self.branch):
            object.__setattr__(self, "branch", np.full(len(self.names), NO_BRANCH))
        if not self.outage:
            object.__setattr__(self, "outage", [""] * len(self.names))

    @classmethod
    def on(cls, grid: Grid, branches: np.ndarray | None = None) -> "WatchedLimits":
        """The intact grid's ratings, then its line groups. With `branches`, only those around them."""
        limits = _ratings(grid).joined(_line_groups(grid))
        return limits if branches is None else limits.around(branches)

    @property
    def labels(self) -> list[str]:
        """Each limit as results name it: "L12", or "L12 after the loss of L7"."""
        return list(map(limit_label, self.names, self.outage))

    @property
    def after_outage(self) -> np.ndarray:
        """Whether each limit holds after an outage, rather than on the intact grid."""
        return np.array(self.outage, dtype=object) != ""

    @property
    def is_line_group(self) -> np.ndarray:
        """Whether each limit is on a sum of flows, rather than on one branch."""
        return self.branch == NO_BRANCH

    @cached_property
    def element(self) -> np.ndarray:
        """For each limit, the number of the branch or line group that it protects. An overload counts once for each."""
        groups = self.is_line_group
        return np.unique(np.where(groups, self.weights.shape[1] + groups.cumsum(), self.branch), return_inverse=True)[1]

    @cached_property
    def element_count(self) -> int:
        return int(self.element.max(initial=-1)) + 1

    def joined(self, other: "WatchedLimits") -> "WatchedLimits":
        """These limits, then the other's."""
        return WatchedLimits(
            names=self.names + other.names,
            weights=sparse.vstack([self.weights, other.weights], format="csr"),
            lower_mw=np.concatenate([self.lower_mw, other.lower_mw]),
            upper_mw=np.concatenate([self.upper_mw, other.upper_mw]),
            branch=np.concatenate([self.branch, other.branch]),
            outage=self.outage + other.outage,
        )

    def only(self, rows: np.ndarray) -> "WatchedLimits":
        """The limits that a mask selects, or those at these positions in that order."""
        if rows.dtype == bool and rows.all():
            return self
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return WatchedLimits(
            names=list(map(self.names.__getitem__, positions.tolist())),
            weights=self.weights[positions],
            lower_mw=self.lower_mw[positions],
            upper_mw=self.upper_mw[positions],
            branch=self.branch[positions],
            outage=list(map(self.outage.__getitem__, positions.tolist())),
        )

    def around(self, branches: np.ndarray) -> "WatchedLimits":
        """The limits that protect these branches, and the line groups with a member among them."""
        return self.only(self.is_around(branches))

    def is_around(self, branches: np.ndarray) -> np.ndarray:
        """Whether each limit is one of those `around` these branches."""
        kept = np.isin(self.branch, branches)
        groups = np.flatnonzero(self.is_line_group)
        cells = self.weights[groups].tocoo()
        kept[groups[cells.row[np.isin(cells.col, branches)]]] = True
        return kept

    def seen_from(self, branches: np.ndarray) -> "WatchedLimits":
        """The limits that weigh only these sorted branches, for a grid that consists of them."""
        others = ~np.isin(np.arange(self.weights.shape[1]), branches)
        seen = self.only(abs(self.weights) @ others == 0)
        branch = np.where(seen.is_line_group, NO_BRANCH, np.searchsorted(branches, seen.branch))
        return replace(seen, weights=seen.weights[:, branches], branch=branch)

    def widened(self, flow_mw: np.ndarray, min_room: float) -> "WatchedLimits":
        """Each range stretched to hold its value at these flows, and this share of its bound to either side."""
        loading_mw = self.loading_mw(flow_mw)
        bounds = self.lower_mw, self.upper_mw
        below_mw, above_mw = (min_room * np.abs(np.nan_to_num(b, posinf=0, neginf=0)) for b in bounds)
        lower_mw = np.minimum(self.lower_mw, loading_mw - below_mw)
        return replace(self, lower_mw=lower_mw, upper_mw=np.maximum(self.upper_mw, loading_mw + above_mw))

    def breakable(self, least_flow_mw: np.ndarray, most_flow_mw: np.ndarray) -> np.ndarray:
        """False for each limit that holds wherever the branch flows lie between these finite bounds."""
        middle_mw = self.loading_mw((least_flow_mw + most_flow_mw) / 2)
        reach_mw = abs(self.weights) @ ((most_flow_mw - least_flow_mw) / 2)
        return (middle_mw + reach_mw > self.upper_mw) | (middle_mw - reach_mw < self.lower_mw)

    def loading_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """Each limit's value at these branch flows. For several cases, give and get a row each."""
        return (self.weights @ flow_mw.T).T

    def excess_mw(self, loading_mw: np.ndarray) -> np.ndarray:
        """How far these values lie beyond each limit's range."""
        return np.maximum(np.maximum(loading_mw - self.upper_mw, self.lower_mw - loading_mw), 0)

    def overload_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """How far these branch flows take each limit beyond its range."""
        return self.excess_mw(self.loading_mw(flow_mw))

    def worst_broken(self, excess_mw: np.ndarray) -> np.ndarray:
        """Of each branch and line group that has any excess, the limit with the most. The first of equal ones."""
        broken = np.flatnonzero(excess_mw > 0)
        broken = broken[np.argsort(-excess_mw[broken].round(7), kind="stable")]
        return broken[np.unique(self.element[broken], return_index=True)[1]]

    def by_element(self, excess_mw: np.ndarray) -> np.ndarray:
        """By `element`: the most excess among its limits."""
        broken = np.flatnonzero(excess_mw > 0)
        worst_mw = np.zeros(self.element_count)
        np.maximum.at(worst_mw, self.element[broken], excess_mw[broken])
        return worst_mw

    def by_branch(self, overload_mw: np.ndarray) -> np.ndarray:
        """Overloads by limit as overloads by branch: the worst among the limits that protect it."""
        protecting = ~self.is_line_group
        worst_mw = np.zeros((self.weights.shape[1], *overload_mw.shape[:-1]))
        with np.errstate(invalid="ignore"):  # a missing flow gives a missing overload
            np.maximum.at(worst_mw, self.branch[protecting], overload_mw.T[protecting])
        return worst_mw.T

    def branch_overload_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """By branch: how far these flows take it beyond the worst of its limits."""
        return self.by_branch(self.overload_mw(flow_mw))

    def in_words(self) -> str:
        """Such as "branches a and b, and line group c"; "" if there are no limits."""
        branches = list(compress(self.labels, ~self.is_line_group))
        groups = list(compress(self.labels, self.is_line_group))
        phrases = [some("branch", branches, plural="branches")] if branches else []
        phrases += [some("line group", groups)] if groups else []
        return ", and ".join(phrases)


def _ratings(grid: Grid) -> WatchedLimits:
    rated = np.flatnonzero(np.isfinite(grid.rating_mw))
    return WatchedLimits(
        names=grid.branch_names[rated].tolist(),
        weights=sparse.eye_array(len(grid.branches), format="csr")[rated],
        lower_mw=-grid.rating_mw[rated],
        upper_mw=grid.rating_mw[rated],
        branch=rated,
    )


def _line_groups(grid: Grid) -> WatchedLimits:
    members = grid.line_groups
    group, names = pd.factorize(members["group"], sort=True)
    cells = group, grid.branch_names.get_indexer(members["branch"])
    lower_mw = np.full(len(names), -np.inf)
    upper_mw = np.full(len(names), np.inf)
    # A group's limit may stand in any of its rows.
    np.fmax.at(lower_mw, group, members["min_mw"].to_numpy())
    np.fmin.at(upper_mw, group, members["max_mw"].to_numpy())
    weights = sparse.csr_array((members["coefficient"].to_numpy(), cells), shape=(len(names), len(grid.branches)))
    return WatchedLimits(names.tolist(), weights, lower_mw, upper_mw)
