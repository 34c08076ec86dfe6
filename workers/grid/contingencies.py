"""An area's contingencies, and its limits after each, by outage distribution factors from one factorisation."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from workers.errors import StudyError
from workers.grid.area import Area
from workers.grid.limits import WatchedLimits
from workers.grid.samples import natural_order
from workers.tables.schema import Tables

SPLITS = "It splits the grid."
SPLITS_OWN_GRID = "It splits the area's own grid."
OUTSIDE = "It lies outside the area's own grid, which is all that the worst case knows."
NO_EFFECT = 1e-9  # a smaller share of a lost flow is rounding error
MOST_LIMITS = 25_000_000


class Contingency(NamedTuple):
    name: str
    branches: np.ndarray  # that trip together, as positions in the grid


def tripped_by(tables: Tables, contingencies: Iterable[str]) -> list[str]:
    """The branches that these contingencies take out. Without a table of them, each is named for its branch."""
    named = [name for name in dict.fromkeys(contingencies) if name]
    rows = tables["contingencies"]
    return rows["branch"][rows["contingency"].isin(named)].tolist() if len(rows) else named


class Outages:
    """What an area must survive.

    Attributes:
        known: the grid on which a lost flow finds its way, which is the whole grid or the area's own.
        contingencies: those that are studied.
        skipped: why each of the others is not.
        watched: the branches that have a limit after an outage, and `rating_mw` those limits.
    """

    def __init__(self, area: Area, emergency_factor: float, own_grid: bool) -> None:
        self.grid = grid = area.grid
        self.known = area.own_grid if own_grid else grid
        self._known_branches = area.internal if own_grid else np.arange(len(grid.branches))
        own = area.internal if own_grid else area.branches
        given_mw = grid.branches["emergency_rating_mw"].to_numpy()
        rating_mw = np.where(np.isnan(given_mw), emergency_factor * grid.rating_mw, given_mw)
        self.watched = own[np.isfinite(rating_mw[own])]
        self.rating_mw = rating_mw[self.watched]
        self.contingencies: list[Contingency] = []
        self.skipped: dict[str, str] = {}
        for name, branches in self._listed() if len(grid.tables.get("contingencies", ())) else self._each_of(own):
            branches = branches[np.isin(branches, self._known_branches)]
            lost = self.in_known(branches)
            if not len(lost):
                self.skipped[name] = OUTSIDE
            elif self.known.tripped(lost).between_islands(lost).any():
                self.skipped[name] = SPLITS_OWN_GRID if own_grid else SPLITS
            else:
                self.contingencies.append(Contingency(name, branches))
        if (count := len(self.watched) * len(self.contingencies)) > MOST_LIMITS:
            raise StudyError(
                f"Area {area.name} has {count:,} limits after an outage; at most {MOST_LIMITS:,} can be studied. "
                "List the outages that matter in the table contingencies, or choose a smaller area."
            )

    def in_known(self, branches: np.ndarray) -> np.ndarray:
        """Positions in the grid as positions in `known`."""
        return np.searchsorted(self._known_branches, branches)

    @cached_property
    def limits(self) -> WatchedLimits:
        """A row for each watched branch after each contingency, unless its intact limit says as much."""
        is_stricter = self.rating_mw < self.grid.rating_mw[self.watched]
        places = [np.zeros(0, np.int32)]
        columns = [np.zeros(0, np.int32)]
        weights = [np.zeros(0)]
        for (_, lost), shares in zip(self.contingencies, self._distribution_factors(), strict=True):
            affected = is_stricter | (np.abs(shares) > NO_EFFECT).any(axis=1)
            rows = np.flatnonzero(affected & ~np.isin(self.watched, lost))
            places.append(rows.astype(np.int32))
            members = np.column_stack([self.watched[rows], np.tile(lost, (len(rows), 1))])
            columns.append(members.ravel().astype(np.int32))
            weights.append(np.column_stack([np.ones(len(rows)), shares[rows]]).ravel())
        counts = [len(rows) for rows in places[1:]]
        place = np.concatenate(places)
        sizes = np.repeat(np.array([1 + len(lost) for _, lost in self.contingencies], np.int32), counts)
        starts = np.append(np.int32(0), sizes).cumsum(dtype=np.int32)
        shape = len(place), len(self.grid.branches)
        return WatchedLimits(
            names=self.grid.branch_names.to_numpy(object)[self.watched][place].tolist(),
            weights=sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts), shape=shape),
            lower_mw=-self.rating_mw[place],
            upper_mw=self.rating_mw[place],
            branch=self.watched[place],
            outage=np.repeat(np.array([name for name, _ in self.contingencies], object), counts).tolist(),
        )

    def _each_of(self, branches: np.ndarray) -> list[Contingency]:
        names = self.grid.branch_names.tolist()
        return [Contingency(names[k], np.array([k])) for k in branches[self.grid.is_ac[branches]]]

    def _listed(self) -> list[Contingency]:
        """A branch that is out of service cannot trip."""
        rows = self.grid.tables["contingencies"]
        branch = self.grid.branch_names.get_indexer(rows["branch"])
        members = rows[branch >= 0].groupby("contingency").indices
        return [Contingency(name, np.sort(branch[branch >= 0][members[name]])) for name in natural_order(members)]

    def _distribution_factors(self) -> Iterator[np.ndarray]:
        """For each contingency, watched × lost branches: the share of each lost flow that the watched one takes on."""
        every = np.unique(np.concatenate([np.zeros(0, int), *(lost for _, lost in self.contingencies)]))
        per_transfer = self.known.transfer_flows(self.in_known(every))
        watched = self.in_known(self.watched)
        for name, lost in self.contingencies:
            flows = per_transfer[:, np.searchsorted(every, lost)]
            # A transfer that the lost branches carry exactly is, for all other branches, the same as their loss.
            bypassing = np.eye(len(lost)) - flows[self.in_known(lost)]
            if np.linalg.norm(bypassing, -2) < 1e-12:
                raise StudyError(f"After the loss of {name} there is no DC power flow: negative reactances cancel out.")
            yield flows[watched] @ np.linalg.inv(bypassing)
