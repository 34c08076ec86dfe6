"""One period's market as arrays. Zones, parents and groups are positions, and NONE means that there is none."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from workers.tables.bid_links import NONE, members, required_pairs, spread

HOURS = 0.25
UP, DOWN = 1.0, -1.0
TINY_MW = 1e-6


@dataclass(frozen=True)
class Bids:
    name: np.ndarray
    zone: np.ndarray
    sign: np.ndarray  # UP or DOWN
    price: np.ndarray
    quantity_mw: np.ndarray
    minimum_mw: np.ndarray
    exclusive: np.ndarray
    inclusive: np.ndarray
    parent: np.ndarray
    previous: np.ndarray  # the step that must be accepted in full first
    fixed_eur_per_h: np.ndarray  # paid if any of the bid is accepted
    protected: np.ndarray  # never removed as paradoxical
    rank: np.ndarray  # its place in the whole book
    overshoots: np.ndarray = field(default=None)  # type: ignore[arg-type]  # it may use a band that is kept for blocks

    def __post_init__(self) -> None:
        allowed = True if self.overshoots is None else self.overshoots
        object.__setattr__(self, "overshoots", allowed & (self.minimum_mw > 0))

    @classmethod
    def of(cls, name: ArrayLike, **columns: ArrayLike) -> Self:
        """Bids from their names, `zone`, `sign`, `price` and `quantity_mw`. One value stands for every bid."""
        names = np.asarray(name, dtype=object)
        links = dict.fromkeys(("exclusive", "inclusive", "parent", "previous"), NONE)
        given: dict[str, Any] = {"minimum_mw": 0, "fixed_eur_per_h": 0, "protected": False, **links, **columns}
        given.setdefault("rank", np.arange(len(names)))
        types = dict.fromkeys(["protected", "overshoots"], bool) | dict.fromkeys([*links, "zone", "rank"], int)
        return cls(names, **{key: np.full(len(names), value, types.get(key, float)) for key, value in given.items()})

    def __len__(self) -> int:
        return len(self.name)

    def __add__(self, other: "Bids") -> "Bids":
        """Both books, these bids first. Their groups stay apart."""
        shifts = {
            "parent": len(self),
            "previous": len(self),
            "rank": self.rank.max(initial=NONE) + 1,
            "exclusive": self.exclusive.max(initial=NONE) + 1,
            "inclusive": self.inclusive.max(initial=NONE) + 1,
        }
        theirs = other._columns()
        theirs |= {key: np.where(theirs[key] == NONE, NONE, theirs[key] + shift) for key, shift in shifts.items()}
        return Bids(**{key: np.concatenate([mine, theirs[key]]) for key, mine in self._columns().items()})

    def take(self, kept: np.ndarray) -> "Bids":
        """The bids of a mask, which must hold the parent and the earlier steps of each."""
        position = np.append(np.cumsum(kept) - 1, NONE)
        columns = {key: values[kept] for key, values in self._columns().items()}
        return Bids(**columns | {key: position[columns[key]] for key in ("parent", "previous")})

    def _columns(self) -> dict[str, np.ndarray]:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    @cached_property
    def merit(self) -> np.ndarray:
        """What each accepted MWh adds to the net cost."""
        return self.sign * self.price

    @cached_property
    def side(self) -> np.ndarray:
        return side_of(self.zone, self.sign)

    @cached_property
    def lot_numbers(self) -> np.ndarray:
        """They settle the last ties. Each follows from the bid's id, so no other bid can change it."""
        from_id = np.array([zlib.crc32(str(name).encode()) % 1_000_003 for name in self.name.tolist()], dtype=int)
        return np.where(self.protected, self.rank, from_id)  # the steps of a curve share one name

    @cached_property
    def indivisible(self) -> np.ndarray:
        return (self.minimum_mw >= self.quantity_mw) & (self.quantity_mw > 0)

    @cached_property
    def switched(self) -> np.ndarray:
        """The bids that have an on/off decision."""
        return (self.minimum_mw > 0) | (self.exclusive != NONE) | (self.previous != NONE) | (self.fixed_eur_per_h != 0)

    @cached_property
    def requirements(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a bid and one that must be accepted with it. An inclusive group forms a ring."""
        return required_pairs(self.parent, self.previous, self.inclusive)

    @cached_property
    def plain(self) -> np.ndarray:
        """Fully divisible bids that are tied to no other."""
        tied = self.switched.copy()
        tied[np.concatenate(self.requirements)] = True
        return ~tied

    def breach_mw(self, accepted_mw: np.ndarray) -> np.ndarray:
        """For each row of activations, how far it is from keeping the worst of its minimums, groups and parents."""
        dependent, required = self.requirements
        steps = np.flatnonzero(self.previous != NONE)
        share = accepted_mw / np.maximum(self.quantity_mw, TINY_MW)
        breaches = [
            np.minimum(accepted_mw, self.minimum_mw - accepted_mw),
            (share[:, dependent] - share[:, required]) * self.quantity_mw[dependent],
            np.minimum(accepted_mw[:, steps], (self.quantity_mw - accepted_mw)[:, self.previous[steps]]),
            *(np.sort(accepted_mw[:, group])[:, :-1] for group in members(self.exclusive)),
        ]
        return np.hstack(breaches).max(axis=1, initial=0)

    def best_merit(self, chosen: np.ndarray, sides: int) -> np.ndarray:
        """By side, among the chosen bids. Infinite where there is none."""
        best = np.full(sides, np.inf)
        np.minimum.at(best, self.side[chosen], self.merit[chosen])
        return best

    def with_required(self, chosen: np.ndarray) -> np.ndarray:
        """A mask widened by every bid that its bids cannot be accepted without."""
        return spread(chosen, *self.requirements)

    def with_dependent(self, chosen: np.ndarray) -> np.ndarray:
        """A mask widened by every bid that cannot be accepted without one of its bids."""
        return spread(chosen, *self.requirements[::-1])


@dataclass(frozen=True)
class Needs:
    name: np.ndarray
    zone: np.ndarray
    sign: np.ndarray
    quantity_mw: np.ndarray
    price: np.ndarray  # NaN for a firm need
    tolerance_mw: np.ndarray

    @property
    def firm(self) -> np.ndarray:
        return np.isnan(self.price)

    @cached_property
    def side(self) -> np.ndarray:
        return side_of(self.zone, self.sign)


@dataclass(frozen=True)
class Borders:
    name: np.ndarray
    from_zone: np.ndarray
    to_zone: np.ndarray
    lowest_mw: np.ndarray  # capacity and controllability together, at the sending end
    highest_mw: np.ndarray
    loss_factor: np.ndarray

    @property
    def reversible(self) -> np.ndarray:
        """Lossy links that are open both ways, and so need a decision on their direction."""
        return (self.loss_factor > 0) & (self.lowest_mw < 0) & (self.highest_mw > 0)

    @cached_property
    def directions(self) -> "Directions":
        return Directions(
            sender=np.concatenate([self.from_zone, self.to_zone]),
            receiver=np.concatenate([self.to_zone, self.from_zone]),
            least_mw=np.concatenate([self.lowest_mw, -self.highest_mw]).clip(0),
            most_mw=np.concatenate([self.highest_mw, -self.lowest_mw]).clip(0),
            delivered=np.tile(1 - self.loss_factor, 2),
            opposite=np.roll(np.arange(2 * len(self.name)), len(self.name)),
        )

    def arrivals_mw(self, flow_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each border adds to its from zone and to its to zone."""
        lost_mw = self.loss_factor * np.abs(flow_mw)
        return -flow_mw - lost_mw * (flow_mw < 0), flow_mw - lost_mw * (flow_mw > 0)


@dataclass(frozen=True)
class Directions:
    """Every border forward, then every border backward."""

    sender: np.ndarray
    receiver: np.ndarray
    least_mw: np.ndarray  # above zero only for a requested flow
    most_mw: np.ndarray
    delivered: np.ndarray  # the share that arrives
    opposite: np.ndarray  # the same border the other way

    @cached_property
    def lossy(self) -> np.ndarray:
        return self.delivered < 1

    @cached_property
    def free(self) -> np.ndarray:
        """The auction may choose to send more than the least."""
        return self.most_mw > self.least_mw

    def flowing(self, sent_mw: np.ndarray) -> np.ndarray:
        """It carries more than it must."""
        return sent_mw > self.least_mw + TINY_MW


@dataclass(frozen=True)
class Market:
    zones: Sequence[str]
    bids: Bids
    needs: Needs
    borders: Borders
    must_take_mw: np.ndarray  # by zone, positive up: volume that enters the balance whatever the price
    price_cap: float
    block_bands: bool = False  # a tolerance band only takes what minimum volumes overshoot

    @property
    def unserved_price(self) -> np.ndarray:
        """What each MWh of a need costs when it is left unserved."""
        return np.where(self.needs.firm, self.price_cap, self.needs.sign * self.needs.price)

    @property
    def net_need_mw(self) -> np.ndarray:
        return self.by_zone(self.needs.zone, self.needs.sign * self.needs.quantity_mw)

    def by_zone(self, zone: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(zone, amounts, len(self.zones)).astype(float)

    def import_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """By zone: the net import with these flows on the borders, after their losses."""
        at_start, at_end = self.borders.arrivals_mw(flow_mw)
        return self.by_zone(self.borders.from_zone, at_start) + self.by_zone(self.borders.to_zone, at_end)

    def forced_import_mw(self) -> np.ndarray:
        """By zone: the net import that requested flows bring."""
        directions = self.borders.directions
        arriving_mw = self.by_zone(directions.receiver, directions.delivered * directions.least_mw)
        return arriving_mw - self.by_zone(directions.sender, directions.least_mw)

    def with_needs(self, quantity_mw: ArrayLike) -> "Market":
        return replace(self, needs=replace(self.needs, quantity_mw=np.asarray(quantity_mw, dtype=float)))


Record = TypeVar("Record", Needs, Borders)


def part_of(record: Record, chosen: np.ndarray) -> Record:
    """The needs or borders of a mask, or at some positions."""
    return replace(record, **{column.name: getattr(record, column.name)[chosen] for column in fields(record)})


def side_of(zone: np.ndarray, sign: np.ndarray | float) -> np.ndarray:
    """A side is a zone and a direction: twice the zone for down, and one more for up. So `side ^ 1` is its opposite."""
    return 2 * zone + (sign > 0)


def by_side(price: np.ndarray) -> np.ndarray:
    """What each side is paid for a MWh, at these prices by zone."""
    return np.multiply.outer(price, (DOWN, UP)).ravel()


def reached_from(starts: np.ndarray, source: np.ndarray, target: np.ndarray) -> dict[int, list[int]]:
    """For each start: itself and the positions that the links lead to, in order."""
    if not len(starts):
        return {}
    onward: dict[int, list[int]] = {}
    for one, other in zip(source.tolist(), target.tolist(), strict=True):
        onward.setdefault(one, []).append(other)
    found = {}
    for start in starts.tolist():
        reached, waiting = {start}, [start]
        while waiting:
            new = set(onward.get(waiting.pop(), ())) - reached
            reached |= new
            waiting += new
        found[start] = sorted(reached)
    return found
