"""From typed tables to a period's market. Rows are sorted by id here, so their order cannot matter later."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from workers.clearing.market import NONE, Bids, Borders, Market, Needs, part_of
from workers.tables.bid_links import group_numbers, links_of, places
from workers.tables.rows import flow_limits_mw, signs
from workers.tables.schema import Tables, period_order

PRICE_CAP = 99_999.0
ONLY_PERIOD = "1"
TIMED_TABLES = ("bids", "needs", "borders", "units")


def periods_of(tables: Tables) -> list[str]:
    named = (period for name in TIMED_TABLES if name in tables for period in tables[name]["period"].unique())
    return period_order(named) or [ONLY_PERIOD]


def find_rows(frame: pd.DataFrame, key: str, periods: pd.Series, names: pd.Series) -> np.ndarray:
    """The position of the row with each name in each period, or NONE. A row with no period is in all of them."""
    name_codes, known_names = frame[key].array.factorize()
    period_codes, known_periods = frame["period"].array.factorize()
    cells = pd.Index(name_codes * len(known_periods) + period_codes)
    name = places(names, known_names)
    found = np.full(len(names), NONE)
    for period in (places(pd.Series([""]), known_periods), places(periods, known_periods)):
        if (period != NONE).any():
            rows = cells.get_indexer(name * len(known_periods) + period)
            found = np.where((name != NONE) & (period != NONE) & (rows != NONE), rows, found)
    return found


def market_of(tables: Tables, options: Mapping[str, Any]) -> Market:
    """The market of `zones`, `bids`, `needs` and `borders` that hold one period's rows."""
    return Markets(tables, options).of(
        _sorted(tables["bids"], "bid"), np.arange(len(tables["needs"])), np.arange(len(tables["borders"]))
    )


class Markets:
    """The needs and borders of all periods, read once: for so few rows a period, pandas takes longer than the rows."""

    def __init__(self, tables: Tables, options: Mapping[str, Any]) -> None:
        self._options = options
        self._zones = sorted(tables["zones"]["zone"])
        self._needs = _needs(tables["needs"], self._zones, options.get("tolerance", True))
        self._borders = _borders(tables["borders"], self._zones, options.get("coupled", True))

    def of(self, bids: pd.DataFrame, needs: np.ndarray, borders: np.ndarray) -> Market:
        """The market of these bids, which are sorted by id, and of the needs and borders at these positions."""
        return Market(
            self._zones,
            _bids(bids, self._zones),
            part_of(self._needs, needs[self._needs.name[needs].argsort()]),
            part_of(self._borders, borders[self._borders.name[borders].argsort()]),
            np.zeros(len(self._zones)),
            self._options.get("price_cap", PRICE_CAP),
            block_bands=self._options.get("tolerance_use") == "blocks",
        )


def _bids(rows: pd.DataFrame, zones: list[str]) -> Bids:
    return Bids.of(
        rows["bid"].to_numpy(),
        zone=_positions(rows["zone"], zones),
        sign=signs(rows),
        price=rows["price"].to_numpy(),
        quantity_mw=rows["quantity_mw"].to_numpy(),
        minimum_mw=rows["min_quantity_mw"].to_numpy(),
        exclusive=group_numbers(rows["exclusive_group"]),
        **links_of(rows),
    )


def _needs(rows: pd.DataFrame, zones: list[str], tolerance: bool) -> Needs:
    return Needs(
        rows["need"].to_numpy(),
        _positions(rows["zone"], zones),
        signs(rows),
        rows["quantity_mw"].to_numpy(),
        rows["price"].to_numpy(),
        rows["tolerance_mw"].to_numpy() * tolerance,
    )


def _borders(rows: pd.DataFrame, zones: list[str], coupled: bool) -> Borders:
    lowest, highest = flow_limits_mw(rows) if coupled else np.zeros((2, len(rows)))
    return Borders(
        rows["border"].to_numpy(),
        _positions(rows["from_zone"], zones),
        _positions(rows["to_zone"], zones),
        lowest,
        highest,
        np.where((rows["kind"] == "dc").to_numpy(), rows["loss_factor"].to_numpy(), 0.0),
    )


def _sorted(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    order = rows[key].array.argsort()
    return rows if (order[1:] > order[:-1]).all() else rows.take(order)


def _positions(names: pd.Series, zones: list[str]) -> np.ndarray:
    codes, distinct = names.array.factorize()
    position = {zone: k for k, zone in enumerate(zones)}
    return np.array([position[zone] for zone in distinct.tolist()], dtype=int)[codes]
