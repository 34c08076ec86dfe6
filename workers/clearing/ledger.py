"""A whole run's inputs and result tables, joined row by row for the audit."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from workers.clearing.book import find_rows
from workers.clearing.day import GROUPS, Day, activated_in, availability, has_links
from workers.clearing.market import NONE, Market
from workers.tables.bid_links import places
from workers.tables.rows import flow_limits_mw, signs
from workers.tables.schema import Tables

MW, PRICE, EUR = 1e-4, 1e-3, 1e-2  # what rounding can explain
Fault = tuple[pd.DataFrame, str, pd.Series | np.ndarray]  # rows, the column that names them, and each one's excess


class Ledger:
    def __init__(self, day: Day, tables: Tables) -> None:
        self.day, self.tables = day, tables
        self.periods = tables["periods"][~tables["periods"]["failed"]]  # those that were cleared
        failed = set(tables["periods"]["period"][tables["periods"]["failed"]])
        self._periods = pd.Index([period for period in day.periods if period not in failed], dtype="str")
        self._zones = pd.Index(sorted(day.tables["zones"]["zone"]))
        activations = tables["activations"]
        self._accepted = activations[activations["accepted_mw"] != 0]
        self._bid_row = find_rows(day.tables["bids"], "bid", self._accepted["period"], self._accepted["bid"])

    @cached_property
    def mismatch(self) -> str:
        """The first result table whose rows are not those that the inputs call for."""
        grid = pd.MultiIndex.from_product([self._periods, self._zones], names=["period", "zone"]).to_frame(index=False)
        wanted = dict.fromkeys(("prices", "balances", "settlement"), grid) | {
            "periods": pd.DataFrame({"period": self._periods}),
            "served": self._spread("needs")[["period", "need"]],
            "flows": self._spread("borders")[["period", "border"]],
            "conversion": self._converted[["period", "unit"]],
        }
        for name, keys in wanted.items():
            stated = self.periods if name == "periods" else self.tables[name]
            found = stated[list(keys)].drop_duplicates().merge(keys)
            blank = stated.filter(regex="^(?!loop_).*_(mw|eur)$").isna().any(axis=None)
            if not len(keys) == len(stated) == len(found) or blank:
                return f"The rows of {name} do not match the inputs."
        strays = (self._bid_row == NONE) | ~self._accepted["period"].isin(self._periods)
        if strays.any() or self._accepted.duplicated(["period", "bid"]).any():
            return "The rows of activations do not match the inputs."
        return ""

    @cached_property
    def taken(self) -> pd.DataFrame:
        """The accepted bids."""
        rows = self.day.tables["bids"].take(self._bid_row).reset_index(drop=True)
        rows = rows.assign(period=self._accepted["period"].array, accepted_mw=self._accepted["accepted_mw"].to_numpy())
        return rows.assign(zone_price=self._price[self.cells(rows)])

    @cached_property
    def needs(self) -> pd.DataFrame:
        served = self.tables["served"][["period", "need", "served_mw", "tolerance_mw"]]
        rows = self._spread("needs").merge(served.rename(columns={"tolerance_mw": "used_mw"}))
        short_mw = (rows["quantity_mw"] - rows["served_mw"]) * rows["price"].isna()
        return rows.assign(short_mw=short_mw, zone_price=self._price[self.cells(rows)])

    @cached_property
    def borders(self) -> pd.DataFrame:
        rows = self._spread("borders").merge(self.tables["flows"])
        flow_mw = rows["flow_mw"]
        delivered = 1 - rows["loss_factor"] * (rows["kind"] == "dc")
        for end, inward_mw in (("from", -flow_mw), ("to", flow_mw)):
            rows[f"{end}_price"] = self._price[self.cells(rows, f"{end}_zone")]
            rows[f"{end}_mw"] = inward_mw * np.where(inward_mw > 0, delivered, 1)
        lowest_mw, highest_mw = (limit * self.day.options["coupled"] for limit in flow_limits_mw(rows))
        requested_mw = np.clip(0, lowest_mw, highest_mw)
        return rows.assign(delivered=delivered, lowest_mw=lowest_mw, highest_mw=highest_mw, requested_mw=requested_mw)

    @cached_property
    def units(self) -> pd.DataFrame:
        """Each unit's offers worked out again, beside the stated ones."""
        stated = self.tables["conversion"].set_index(["period", "unit"]).add_prefix("stated_")
        return self._converted.join(stated, on=["period", "unit"])

    @cached_property
    def zones(self) -> pd.DataFrame:
        """Each zone's volumes in each period, summed from its orders, units and borders."""
        taken = self.taken
        needs = self.needs
        borders = self.borders
        total = self.by_zone
        return pd.DataFrame(
            {
                "period": self._periods.repeat(len(self._zones)),
                "zone": np.tile(self._zones, len(self._periods)),
                "price": self._price,
                "repriced": self._by_cell("prices")["repriced"].to_numpy(),
                "need_mw": total(needs, signs(needs) * needs["served_mw"]),
                "tolerance_mw": total(needs, signs(needs) * needs["used_mw"]),
                "up_mw": total(taken, taken["accepted_mw"] * (signs(taken) > 0)),
                "down_mw": total(taken, taken["accepted_mw"] * (signs(taken) < 0)),
                "mandatory_mw": total(self.units, self.units["mandatory_mw"]),
                "import_mw": sum(total(borders, borders[f"{end}_mw"], f"{end}_zone") for end in ("from", "to")),
                "shortfall_mw": total(needs, needs["short_mw"]),
            }
        )

    def stated(self, table: str) -> pd.DataFrame:
        """The numbers of a result table by period and zone, in the order of `zones`."""
        return self._by_cell(table).select_dtypes(float)

    def by_zone(self, rows: pd.DataFrame, amounts: pd.Series, zone: str = "zone") -> np.ndarray:
        return np.bincount(self.cells(rows, zone), amounts.to_numpy(float), len(self._price)).astype(float)

    def members(self, group: str) -> pd.DataFrame:
        """Every bid that is in a group of this kind, accepted or not."""
        return self._with_accepted(self._spread("bids", (self.day.tables["bids"][group] != "").to_numpy()))

    @cached_property
    def activated(self) -> dict[str, set[str]]:
        return activated_in(self._accepted)

    def market(self, period: str) -> Market:
        return self.day.period(period, self.activated).market

    def available(self, bids: pd.DataFrame) -> np.ndarray:
        """By their status and conditional links."""
        available = (bids["availability"] == "available").to_numpy(copy=True)
        linked = np.flatnonzero(has_links(bids))
        for period, rows in bids.take(linked).groupby("period").indices.items():
            activated = self.day.activated_before(str(period), self.activated)
            available[linked[rows]] = availability(bids.take(linked[rows]), activated)
        return available

    @cached_property
    def paid_bids(self) -> pd.DataFrame:
        """The bids that their zone's price would pay, with their `margin`. Those that stand `alone` could take it."""
        day, bids = self.day, self.day.tables["bids"]
        zone = places(bids["zone"], self._zones.array)
        sign = signs(bids)
        asked = bids["price"].to_numpy()
        paid = np.zeros(len(bids), dtype=bool)  # in some period; spreading only these is much quicker
        for period, price in zip(self._periods, self._price.reshape(-1, len(self._zones)), strict=True):
            own = day.positions("bids", period)
            paid[own] |= sign[own] * (price[zone[own]] - asked[own]) >= -PRICE
        rows = self._spread("bids", paid)
        margin = signs(rows) * (self._price[self.cells(rows)] - rows["price"])
        rows = self._with_accepted(rows.assign(margin=margin)[margin >= -PRICE])
        alone = self.available(rows) & (rows[["parent", *GROUPS]] == "").all(axis=1)
        alone &= ~rows["zone"].isin(day.central) | (rows["unit"] == "")
        alone &= places(rows["bid"], bids["parent"].array.unique()) == NONE  # a parent goes with children that lose
        if day.resources.limited.any():
            stopped = {period: day.resources.stopped(period, self.activated) for period in self._periods}
            alone &= np.array([bid not in stopped[period] for period, bid in rows[["period", "bid"]].to_numpy()], bool)
        return rows.assign(alone=alone)

    def free_bids(self) -> pd.DataFrame:
        """The fully divisible ones of `paid_bids` that nothing holds back."""
        return self.paid_bids[self.paid_bids["alone"] & (self.paid_bids["min_quantity_mw"] == 0)]

    def rejected_blocks(self) -> pd.DataFrame:
        """Those of `paid_bids` that stand alone, have a minimum and got nothing."""
        bids = self.paid_bids
        return bids[bids["alone"] & (bids["min_quantity_mw"] > 0) & (bids["accepted_mw"] == 0)]

    def by_side(self, rows: pd.DataFrame, amounts: pd.Series | np.ndarray) -> np.ndarray:
        """Sums by row of `zones`, and by direction: down, then up."""
        return np.bincount(self.sides(rows), np.asarray(amounts, dtype=float), 2 * len(self._price)).astype(float)

    def sides(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's place in `by_side`."""
        return 2 * self.cells(rows) + (signs(rows) > 0)

    def families(self, heads: Iterable[int]) -> Iterator[list[int]]:
        """For some rows of `taken`, the rows judged with each: its descendants, and their groups."""
        ties = ("parent", "multipart_group", "inclusive_group")
        rows = self.taken[["period", "bid", *ties]].to_numpy().tolist()
        tied: dict[tuple[str, str, str], list[int]] = {}
        for k, (period, _, *names) in enumerate(rows):
            for tie, name in zip(ties, names, strict=True):
                if name:
                    tied.setdefault((period, tie, name), []).append(k)
        for head in heads:
            family = [head]
            for k in family:
                period, bid, _, *groups = rows[k]
                for tie, name in zip(ties, (bid, *groups), strict=True):
                    family += [other for other in tied.get((period, tie, name), ()) if other not in family]
            yield family

    @cached_property
    def _price(self) -> np.ndarray:
        return self.stated("prices")["price"].to_numpy()

    @cached_property
    def _converted(self) -> pd.DataFrame:
        columns = ["unit", "zone", "up_mw", "down_mw", "mandatory_mw"]
        found = [(period, units) for period in self._periods if (units := self.day.conversion(period))]
        frames = [
            pd.DataFrame({"period": name} | {key: getattr(units, key) for key in columns}) for name, units in found
        ]
        return pd.concat(frames, ignore_index=True) if frames else self.tables["conversion"][["period", *columns]][:0]

    def _by_cell(self, table: str) -> pd.DataFrame:
        rows = self.tables[table]
        return rows.take(np.argsort(self.cells(rows))).reset_index(drop=True)

    def cells(self, rows: pd.DataFrame, zone: str = "zone") -> np.ndarray:
        """Each row's place in `zones`."""
        return self._periods.get_indexer(rows["period"]) * len(self._zones) + self._zones.get_indexer(rows[zone])

    def _spread(self, table: str, chosen: np.ndarray | None = None, columns: list[str] | None = None) -> pd.DataFrame:
        """A table's rows, each once for every period in which it holds."""
        frame = self.day.tables[table]
        found = [self.day.positions(table, period) for period in self._periods]
        found = found if chosen is None else [rows[chosen[rows]] for rows in found]
        rows = (
            frame[columns or list(frame)].take(np.concatenate([*found, np.zeros(0, dtype=int)])).reset_index(drop=True)
        )
        return rows.assign(period=self._periods.repeat([len(rows) for rows in found]))

    def _with_accepted(self, bids: pd.DataFrame) -> pd.DataFrame:
        return bids.merge(self._accepted[["period", "bid", "accepted_mw"]], how="left").fillna({"accepted_mw": 0})
