"""A Listing as one page of a table: searched, sorted, and its cells in words."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from django.core.paginator import Page, Paginator
from django.utils.datastructures import MultiValueDict
from django.utils.http import urlencode

from apps.kit import clock
from apps.kit.blocks import Listing
from apps.kit.forms import in_words, plain
from apps.kit.wording import number, period_label
from workers.tables import split_name

ROWS_PER_PAGE = 25
SEARCHABLE_FROM = 11  # rows
SHORT_TEXT = 24  # characters: such text never wraps
LONG_TEXT = 48  # and such gets a wide column
SEARCH_WORDS = 8


@dataclass
class Column:
    """How one column of a listing is headed and written."""

    name: str
    label: str
    unit: str
    help: str
    kind: str  # a field's type
    decimals: int | None
    style: str = ""  # its cells' class
    called: Callable[[str], str] = str  # a text as it is shown
    signed: bool = False

    @property
    def numeric(self) -> bool:
        return self.kind == "number"

    def text(self, value: Any) -> str:
        """A value as its cell shows it."""
        if isinstance(value, str):
            return {"choice": in_words, "period": period_label}.get(self.kind, self.called)(value)
        if isinstance(value, bool | np.bool_):
            return "Yes" if value else "No"
        if pd.isna(value) is True:
            return "–"
        if isinstance(value, datetime):
            shown = clock.on_clock(value) if value.tzinfo else value
            seconds = f":{shown:%S}" * bool(shown.second)
            return f"{shown:%Y-%m-%d %H:%M}{seconds}" + f" {shown:%Z}" * clock.is_repeated(shown)
        if isinstance(value, Real):
            return number(float(value), decimals=self.decimals, signed=self.signed)
        return str(value)


@dataclass
class ShownListing:
    """Its choices are the query parameters `KEY.search`, `KEY.sort` and `KEY.page`."""

    listing: Listing
    key: str
    params: MultiValueDict[str, str]

    @cached_property
    def frame(self) -> pd.DataFrame:
        return self.listing.frame.rename(columns=str).reset_index(drop=True)

    @cached_property
    def columns(self) -> list[Column]:
        return [_column(self.listing, name, self.frame[name]) for name in self.frame.columns]

    @property
    def search(self) -> str:
        return self.params.get(f"{self.key}.search", "").strip()

    @property
    def sort(self) -> str:
        return self.params.get(f"{self.key}.sort", "")

    @property
    def kept(self) -> list[tuple[str, str]]:
        """The query parameters that a new search leaves as they are."""
        dropped = (f"{self.key}.search", f"{self.key}.page")
        return [(name, value) for name, values in self.params.lists() if name not in dropped for value in values]

    @property
    def searchable(self) -> bool:
        worded = any(not column.numeric for column in self.columns)
        return self.listing.tools and worded and len(self.frame) >= SEARCHABLE_FROM

    @cached_property
    def positions(self) -> np.ndarray:
        """The rows that hold every word searched for, in the order asked for."""
        kept = np.ones(len(self.frame), bool)
        for word in self.search.lower().split()[:SEARCH_WORDS]:
            kept &= np.any([_holding(self.frame[column.name], column, word) for column in self.columns], axis=0)
        positions = np.flatnonzero(kept)
        if (name := self.sort.removeprefix("-")) in self.frame:
            column = self.columns[list(self.frame).index(name)]
            return _sorted(_as_shown(self.frame[name].iloc[positions], column), descending=self.sort != name)
        return positions

    @cached_property
    def page(self) -> Page:
        # A few rows more are better than a last page that holds only them.
        pages = Paginator(range(len(self.positions)), self.listing.per_page or ROWS_PER_PAGE, orphans=5)
        return pages.get_page(self.params.get(f"{self.key}.page"))

    def matching(self) -> pd.DataFrame:
        """Every row that the search finds, in the chosen order."""
        return self.listing.names.beside(self.frame.iloc[self.positions])

    def headings(self) -> list[dict[str, Any]]:
        """Each column's heading, with how it is sorted."""
        return [self._heading(column) for column in self.columns]

    def rows(self) -> list[list[dict[str, Any]]]:
        """The cells of the page that is shown."""
        records = self.frame.iloc[self.positions[list(self.page.object_list)]].to_dict("records")
        return [[*(self._cell(column, record) for column in self.columns), *self._onward(record)] for record in records]

    def total(self) -> list[dict[str, str]]:
        """The closing row, unless a search leaves out some of what it sums."""
        total = self.listing.total
        if total is None or self.search:
            return []
        return [{"text": column.text(total.get(column.name, "")), "style": column.style} for column in self.columns]

    def _heading(self, column: Column) -> dict[str, Any]:
        first, second = (f"-{column.name}", column.name) if column.numeric else (column.name, f"-{column.name}")
        order = {column.name: "ascending", f"-{column.name}": "descending"}.get(self.sort)
        if not self.listing.tools or len(self.frame) <= 2:
            return {"column": column, "order": order, "url": ""}
        params = self.params.copy()
        params[f"{self.key}.sort"] = {first: second, second: ""}.get(self.sort, first)
        params.pop(f"{self.key}.page", None)
        return {"column": column, "order": order, "url": f"?{urlencode(params, doseq=True)}"}

    def _onward(self, record: Mapping[Any, Any]) -> list[dict[str, Any]]:
        if not self.listing.row_link:
            return []
        link = self.listing.row_link(record)
        return [{"text": link.label if link else "", "style": "onward", "url": link.url if link else ""}]

    def _cell(self, column: Column, record: Mapping[Any, Any]) -> dict[str, Any]:
        value = record[column.name]
        link = self.listing.links.get(column.name)
        text = column.text(value)
        return {
            "text": text,
            "style": column.style,
            "url": link(record) if link and text else "",
            "tone": self.listing.badges[column.name].get(value) if column.name in self.listing.badges else None,
        }


def _column(listing: Listing, name: str, values: pd.Series) -> Column:
    declared = listing.declared.column(name) if listing.declared and name in listing.declared.names else None
    label, unit = (declared.label, declared.unit) if declared else split_name(name)
    if name in listing.labels:
        own = re.fullmatch(r"(.+) \(([^()]+)\)", label := listing.labels[name])
        label, unit = own.groups() if own else (label, unit)
    sample = values.iloc[:: max(len(values) // 2000, 1)]
    kind = {"b": "flag", "M": "time", **dict.fromkeys("fiu", "number")}.get(values.dtype.kind, "text")
    if values.dtype == object and any(isinstance(value, Real) and not isinstance(value, bool) for value in sample):
        kind = "number" if sample.notna().any() else kind
    if kind == "text" and declared and declared.type in ("choice", "period"):
        kind = declared.type
    elif kind == "text":
        kind = {"period": "period", "direction": "choice"}.get(name, kind)
    decimals = listing.decimals.get(name, _decimals(sample, unit) if values.dtype.kind in "fiu" else None)
    about = plain(declared.help) if declared else ""
    column = Column(
        name, label, clock.zone_name() if kind == "time" else unit, about, kind, decimals, signed=name in listing.signed
    )
    if listing.names and not (declared and "name" in listing.frame and name == listing.frame.columns[0]):
        column.called = listing.names.of_column(name)
    longest = (
        max(len(column.called(str(value))) for value in ["", *sample.head(200)]) if kind in ("text", "choice") else 0
    )
    width = "short" if longest <= SHORT_TEXT else "medium" if longest <= LONG_TEXT else "long"
    column.style = "number" if column.numeric else width
    return column


def _decimals(values: pd.Series, unit: str) -> int:
    """One count for a whole column, so that its digits line up."""
    sizes = np.abs(values.to_numpy(float, na_value=np.nan))
    sizes = sizes[np.isfinite(sizes) & (sizes > 1e-7)]
    if not len(sizes):
        return 0
    typical = float(np.median(sizes))
    most = 0 if typical >= 1000 else 2 if typical >= 0.5 else min(2 - int(np.floor(np.log10(typical))), 6)
    if unit == "€/MWh" or (unit in ("€", "€/h") and most):
        most = 2
    needed = next((count for count in range(most) if np.abs(sizes - sizes.round(count)).max() < 1e-7), most)
    return max(needed, 2) if needed and unit.startswith("€") else needed


def _holding(values: pd.Series, column: Column, word: str) -> np.ndarray:
    if column.kind == "text":
        texts = [values, *([_as_shown(values, column)] if column.called is not str else [])]
        return np.any(
            [own.astype("str").str.lower().str.contains(word, regex=False, na=False) for own in texts], axis=0
        )
    if column.kind in ("number", "flag"):
        return np.zeros(len(values), bool)
    return values.isin([value for value in values.unique() if word in column.text(value).lower()]).to_numpy()


def _as_shown(values: pd.Series, column: Column) -> pd.Series:
    if column.called is str or column.kind != "text":
        return values
    return values.map({value: column.called(value) for value in values.unique() if isinstance(value, str)})


def _sorted(values: pd.Series, descending: bool) -> np.ndarray:
    """The index in order of the values. Blanks come last, and N2 before N10."""
    if values.dtype == object and (numbers := pd.to_numeric(values, errors="coerce")).notna().any():
        values = numbers
    if values.dtype.kind in "fiubM":
        keys = pd.DataFrame({"value": values})
    else:
        texts = values.astype("str")
        texts = texts.mask(texts == "")
        keys = pd.DataFrame({"stem": texts.str.rstrip("0123456789").str.lower(), "size": texts.str.len(), "all": texts})
    return keys.sort_values(list(keys.columns), ascending=not descending, kind="stable").index.to_numpy()
