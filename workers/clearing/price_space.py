"""The set of prices that meet some linear conditions: each zone's range in it, and the point nearest to a target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from workers.clearing import ties
from workers.solver import Matrices, Program, Solution

SLACK = 1e-7  # €/MWh
MOST_TRIES = 500  # of choices for the idle links


@dataclass(frozen=True)
class Rows:
    """Linear conditions: the entries of their matrix, then each row's bounds."""

    row: np.ndarray
    column: np.ndarray
    weight: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def single(cls, column: np.ndarray, weight: ArrayLike, lowest: ArrayLike, highest: ArrayLike) -> "Rows":
        count = len(column)
        return cls(np.arange(count), column, *(np.full(count, value, float) for value in (weight, lowest, highest)))

    def __len__(self) -> int:
        return len(self.lowest)

    def __add__(self, other: "Rows") -> "Rows":
        theirs = vars(other) | {"row": other.row + len(self)}
        return Rows(**{key: np.concatenate([mine, theirs[key]]) for key, mine in vars(self).items()})

    def take(self, kept: np.ndarray) -> "Rows":
        entries = kept[self.row]
        row = (np.cumsum(kept) - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.weight[entries], self.lowest[kept], self.highest[kept])

    def eased(self, columns: np.ndarray, weight: float) -> "Rows":
        """With one more column in each row."""
        row = np.append(self.row, np.arange(len(self)))
        column = np.append(self.column, columns)
        return Rows(row, column, np.append(self.weight, np.full(len(self), weight)), self.lowest, self.highest)


class PriceSpace:
    """A linear program over the zones' prices, the duals of bid links, and slack for the conditions that may give way.

    `idle` holds the conditions of idle lossy links with the link of each; `losses` those that are only to be missed
    as little as possible, with the weight of each.
    """

    def __init__(
        self,
        zones: int,
        bounds: tuple[np.ndarray, np.ndarray],
        firm: Rows,
        idle: tuple[Rows, np.ndarray],
        losses: tuple[Rows, np.ndarray] | None = None,
    ) -> None:
        lower, upper, firm = _as_bounds(*bounds, firm)
        self._idle, self._link = idle
        soft = losses[0] if losses else firm.take(np.zeros(len(firm), dtype=bool))
        self._loss_weight: np.ndarray = losses[1] if losses else np.zeros(0)
        edges = np.cumsum([len(lower), len(self._idle), len(soft), zones, zones])
        self._give, self._loss, self._above, self._below = map(np.arange, edges[:-1], edges[1:])
        self._zones, self._columns = np.arange(zones), np.arange(edges[-1])
        distance = Rows.single(self._zones, 1.0, -np.inf, np.inf).eased(self._above, -1).eased(self._below, 1)
        rows = distance + firm + self._idle.eased(self._give, -1) + soft.eased(self._loss, 1)
        extra = len(self._columns) - len(lower)
        self._lower = np.append(lower, np.zeros(extra))
        self._upper = np.append(upper, np.full(extra, np.inf))
        matrix = sparse.csc_array((rows.weight, (rows.row, rows.column)), shape=(len(rows), len(self._columns)))
        nothing = np.zeros(len(self._columns))
        matrices = Matrices(nothing, self._lower, self._upper, matrix, rows.lowest, rows.highest, nothing > 0)
        self._program = Program(matrices, presolve="off")
        self._alike = _alike(zones, firm)
        self._signless = np.zeros(0, dtype=int)  # zones that only an idle link keeps below zero
        self._tries = 0

    def hold_idle_links(self, or_free: bool = False) -> bool:
        """Whether any prices are left once each idle link either bounds its ends or has no positive price at them.

        Below zero no prices make it best to leave a lossy link idle, as its losses are then worth money.
        """
        return self._hold([], []) or (or_free and self._hold_only([], [], self._link).optimal)

    def _hold(self, held: list[int], negative: list[int]) -> bool:
        """Decide link by link, holding each if that leaves any prices."""
        self._tries += 1
        if self._tries > MOST_TRIES or not (solution := self._hold_only(held, negative, negative)).optimal:
            return False
        giving = self._link[(solution.values[self._give] > SLACK) & ~np.isin(self._link, negative)]
        if len(giving):
            link = giving.min()
            return self._hold([*held, link], negative) or self._hold(held, [*negative, link])
        self._program.set_bounds(self._give[~np.isin(self._link, negative)], 0, 0)
        ends = self._ends(negative)
        self._signless = ends[np.isinf(self._upper[ends])]
        return True

    def _hold_only(self, held: list[int], negative: list[int], free: ArrayLike) -> Solution:
        """The prices at which the undecided links give way least."""
        if self._tries > 1:
            upper = self._upper[self._zones]
            upper[self._ends(negative)] = np.minimum(upper[self._ends(negative)], 0)
            self._program.set_bounds(self._zones, self._lower[self._zones], upper)
            self._program.set_bounds(self._give, 0, np.where(np.isin(self._link, held), 0, np.inf))
        return self._least(self._give, ~np.isin(self._link, free))

    def _ends(self, links: list[int]) -> np.ndarray:
        columns = self._idle.column[np.isin(self._link, links)[self._idle.row]] if links else self._zones[:0]
        return np.unique(columns[columns < len(self._zones)])

    def keep_least_loss(self) -> None:
        ties.keep_optimal(self._program, self._least(self._loss, self._loss_weight))

    def keep_nearest(self, price: np.ndarray) -> None:
        unset = np.isnan(price)
        self._program.set_row_bounds(self._zones, np.where(unset, -np.inf, price), np.where(unset, np.inf, price))
        ties.keep_optimal(self._program, self._least(np.append(self._above, self._below), 1.0))

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each zone's lowest and highest price. Zones whose prices move together are solved for once."""
        leader, ratio = self._alike
        low, high = np.zeros((2, len(leader)))
        pinned = np.flatnonzero(self._lower[self._zones] == self._upper[self._zones])
        low[leader[pinned]] = high[leader[pinned]] = self._lower[pinned] / ratio[pinned]
        for zone in np.setdiff1d(leader, leader[pinned]):
            low[zone], high[zone] = self._range(zone)
        low, high = low[leader] * ratio, high[leader] * ratio
        high[self._signless[np.abs(high[self._signless]) < SLACK]] = np.inf
        return low, high

    def nearest(self, target: np.ndarray, first: np.ndarray) -> np.ndarray:
        """The target, if its prices can hold together; else each zone in turn as near to it as the earlier allow."""
        zones, price = np.flatnonzero(~np.isnan(target)), target.copy()
        lower, upper = (bound[zones] for bound in self._program.bounds())
        if ((lower - SLACK <= target[zones]) & (target[zones] <= upper + SLACK)).all():
            self._program.set_bounds(zones, target[zones], target[zones])
            if self._least(zones, 0.0).optimal:
                return price
            self._program.set_bounds(zones, lower, upper)
        for zone in zones[np.argsort(~first[zones], kind="stable")]:
            price[zone] = np.clip(target[zone], *self._range(zone))
            self._program.set_bounds([zone], price[zone], price[zone])
        return price

    def _range(self, zone: int) -> tuple[float, float]:
        low, high = self._least([zone], 1.0), self._least([zone], -1.0)
        return low.objective if low.optimal else -np.inf, -high.objective if high.optimal else np.inf

    def _least(self, columns: ArrayLike, weight: ArrayLike) -> Solution:
        cost = np.zeros(len(self._columns))
        cost[np.asarray(columns)] = weight
        self._program.set_cost(self._columns, cost)
        return self._program.solve()


def _as_bounds(lower: np.ndarray, upper: np.ndarray, rows: Rows) -> tuple[np.ndarray, np.ndarray, Rows]:
    """Most conditions are on one price alone. They become its bounds, and the others are returned."""
    used = np.abs(rows.weight) > 1e-12
    single = np.bincount(rows.row[used], minlength=len(rows)) == 1
    entry = used & single[rows.row]
    ends = np.array([rows.lowest, rows.highest])[:, rows.row[entry]] / rows.weight[entry]
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, rows.column[entry], ends.min(axis=0))
    np.minimum.at(upper, rows.column[entry], ends.max(axis=0))
    return np.where(lower - upper < SLACK, np.minimum(lower, upper), lower), upper, rows.take(~single)


def _alike(zones: int, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """For each zone, one whose price fixes its own through borders with room to spare, and the ratio of the two."""
    pairs = (np.bincount(rows.row, minlength=len(rows)) == 2) & (rows.lowest == 0) & (rows.highest == 0)
    paired = np.flatnonzero(pairs[rows.row])
    entries = paired[np.argsort(rows.row[paired], kind="stable")].reshape(-1, 2)
    leader, ratio = np.arange(zones), np.ones(zones)
    for (one, other), (mine, theirs) in zip(rows.column[entries].tolist(), rows.weight[entries].tolist(), strict=True):
        if max(one, other) < zones and mine * theirs < 0 and leader[one] != leader[other]:
            joining = leader == leader[other]
            ratio[joining] *= -mine / theirs * ratio[one] / ratio[other]
            leader[joining] = leader[one]
    return leader, ratio
