"""The inputs of a run, period by period: availability, conversion, and the market that is left to clear."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.book import Markets, periods_of
from workers.clearing.conversion import Conversion, convert, cut_to_offers, reduced
from workers.clearing.market import NONE, Market
from workers.clearing.resources import Resources
from workers.study import Derived, Inputs

Activated = Mapping[str, Set[str]]  # the ids of the accepted bids of earlier periods
GROUPS = ("exclusive_group", "multipart_group", "inclusive_group")


@dataclass(frozen=True)
class Period:
    name: str
    rows: pd.DataFrame  # the bids as submitted, in the market's order
    market: Market
    available: np.ndarray
    conversion: Conversion | None
    stopped: dict[str, str] = field(default_factory=dict)  # by bid: the limit on its resource that rules it out


class Day(Derived):
    def __init__(self, inputs: Inputs) -> None:
        self.options, self.tables = inputs.options, inputs.tables
        zones = self.tables["zones"]
        self.central = set(zones["zone"][zones["scheduling"] == "central"])
        self._positions: dict[str, dict[str, np.ndarray]] = {}

    @cached_property
    def periods(self) -> list[str]:
        return periods_of(self.tables)

    @cached_property
    def _markets(self) -> Markets:
        return Markets(self.tables, self.options)

    @cached_property
    def resources(self) -> Resources:
        return Resources(self.tables["bids"], self.periods, lambda period: self.positions("bids", period))

    @cached_property
    def linked(self) -> np.ndarray:
        """By row of the bids: whether it has a conditional link."""
        return has_links(self.tables["bids"])

    def positions(self, table: str, period: str) -> np.ndarray:
        """The rows of a table that hold in a period."""
        if table not in self._positions:
            codes, names = self.tables[table]["period"].array.factorize()
            groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
            self._positions[table] = dict(zip(names.tolist(), groups, strict=False))
        found, nothing = self._positions[table], np.zeros(0, dtype=int)
        return np.concatenate([found.get(period, nothing), found.get("", nothing)])

    def rows(self, table: str, period: str) -> pd.DataFrame:
        """Those rows, sorted by id."""
        frame, positions = self.tables[table], self.positions(table, period)
        return frame.take(positions[frame[table.removesuffix("s")].array.take(positions).argsort()])

    def period(self, name: str, activated: Activated) -> Period:
        rows = self.rows("bids", name)
        market = self._markets.of(rows, self.positions("needs", name), self.positions("borders", name))
        has_any = self.linked[self.positions("bids", name)].any()
        available = availability(rows, self.activated_before(name, activated)) if has_any else _offered(rows)
        if stopped := self.resources.stopped(name, activated):
            available &= ~rows["bid"].isin(stopped).to_numpy()
        bids = reduced(market.bids, market.bids.quantity_mw * available)
        if conversion := self.conversion(name):
            central = rows["zone"].isin(self.central).to_numpy()
            unit = np.where(central, pd.Index(conversion.unit, dtype="str").get_indexer(rows["unit"]), NONE)
            bids = cut_to_offers(bids, unit, conversion)
            zone = pd.Index(market.zones).get_indexer(conversion.zone)
            market = replace(market, must_take_mw=market.by_zone(zone, conversion.mandatory_mw))
        return Period(name, rows, replace(market, bids=bids), available, conversion, stopped)

    def names(self, period: str, ids: Set[str] | None = None) -> set[str]:
        """What a link may call a period's bids, or those with these ids: each one's id and groups."""
        if period not in self.periods:
            return set()
        bids, rows = self.tables["bids"], self.positions("bids", period)
        columns = [bids[column].array.take(rows).to_numpy() for column in ("bid", *GROUPS)]
        return {name for names in zip(*columns, strict=True) if ids is None or names[0] in ids for name in names} - {""}

    def activated_before(self, period: str, activated: Activated) -> set[str]:
        """The bids and groups that a link of this period finds activated."""
        return {name for earlier in before(period) for name in self.names(earlier, activated.get(earlier, set()))}

    def named_by_links(self, period: str) -> set[str]:
        rows = self.positions("bids", period)
        if not self.linked[rows].any():
            return set()
        cells = self.tables["bids"][["if_activated", "if_not_activated"]].take(rows[self.linked[rows]])
        return linked_ids("|".join(cells.to_numpy().ravel()))

    def depends_on(self, period: str) -> set[str]:
        """The earlier periods whose results can change what this one may accept."""
        named = self.named_by_links(period)
        by_links = {earlier for earlier in before(period) if named & self.names(earlier)} if named else set()
        return by_links | self.resources.depends_on(period)

    def conversion(self, period: str) -> Conversion | None:
        if not self.central or self.tables["units"].empty:
            return None
        units = self.rows("units", period)
        units = units[units["zone"].isin(self.central)]
        following = self.rows("units", shifted(period, 1)).set_index("unit").reindex(units["unit"])
        return convert(units, following) if len(units) else None


def activated_in(activations: pd.DataFrame) -> dict[str, set[str]]:
    """From a result's table of activations."""
    accepted = activations[activations["accepted_mw"] != 0]
    return {str(period): set(ids) for period, ids in accepted.groupby("period")["bid"]}


def shifted(period: str, steps: int) -> str:
    if "T" not in period:
        return str(int(period) + steps)
    return f"{pd.Timestamp(period) + pd.Timedelta(minutes=15 * steps):%Y-%m-%dT%H:%M:%SZ}"


def before(period: str) -> tuple[str, str]:
    """The periods that a conditional link can refer to."""
    return shifted(period, -1), shifted(period, -2)


def has_links(bids: pd.DataFrame) -> np.ndarray:
    return ((bids["if_activated"] != "") | (bids["if_not_activated"] != "")).to_numpy()


def linked_ids(cell: str) -> set[str]:
    return {name.strip() for name in cell.split("|")} - {""}


def availability(bids: pd.DataFrame, activated: Set[str]) -> np.ndarray:
    """Whether each bid may be accepted, given the bids and groups activated in the two periods before."""
    available = _offered(bids)
    if (linked := has_links(bids)).any():
        cells = zip(bids["if_activated"][linked], bids["if_not_activated"][linked], strict=True)
        available[linked] ^= [bool(linked_ids(on) & activated or linked_ids(off) - activated) for on, off in cells]
    return available


def _offered(bids: pd.DataFrame) -> np.ndarray:
    return np.array(bids["availability"].array != "unavailable")
