"""An adjustment's `where`: conditions that are parsed, never evaluated, and the rows that they select."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.cells import read_rows
from workers.tables.headers import column_named
from workers.tables.problems import InputError
from workers.tables.schema import Field, Table

ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_VALUE = r"""(?>\s*(?:"(?:[^"]|"")*+"|'[^']*'|[^;|"'<>=!\s][^;|<>=]*)\s*)"""
_CONDITION = re.compile(rf"\s*([^;|<>=!]+)(<=|>=|!=|=|<|>)({_VALUE}(?:\|{_VALUE})*)(?:;[;\s]*|$)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}|\.\d\d0)", re.ASCII)
_INSTANT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[+-]\d\d:?\d\d)", re.ASCII)


@dataclass(frozen=True)
class Condition:
    """A column compared with one value, or with a list of them."""

    column: Field
    sign: str
    values: tuple[Any, ...]

    def holds(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row. One with no period stands for all of them, so it meets no condition on some."""
        cells = frame[self.column.name]
        if self.sign in ORDERINGS:
            return ORDERINGS[self.sign](*self._in_order(cells)).to_numpy(bool)
        among = cells.isin(self.values).to_numpy()
        if self.sign == "=":
            return among
        return ~among & (cells != "").to_numpy() if self.column.type == "period" else ~among

    def absent(self, frame: pd.DataFrame) -> list[str]:
        """The names that no row has: likely slips."""
        named = self.column.type == "text" and self.sign not in ORDERINGS
        present = set(frame[self.column.name].unique()) if named else set(self.values)
        return [value for value in self.values if value and value not in present]

    def _in_order(self, cells: pd.Series) -> tuple[pd.Series, Any]:
        bound = self.values[0]
        if self.column.type != "period":
            return cells, bound
        if bound.isdecimal():
            return pd.to_numeric(cells, errors="coerce"), int(bound)
        return pd.to_datetime(cells.where(cells.str.contains("T")), utc=True), pd.Timestamp(bound)


def parse(where: str, table: Table) -> list[Condition]:
    """Raises ValueError, saying what cannot be read."""
    conditions = []
    rest = where.strip()
    while rest:
        if not (found := _CONDITION.match(rest)):
            raise ValueError(
                f"{quoted(rest)} is not a condition. Write a column, one of = != < <= > >=, and a value, "
                "as in zone = NO1|NO2; price > 200."
            )
        column, sign = column_of(table, found[1]), found[2]
        texts = [_unquoted(text) for text in re.findall(rf"({_VALUE})(?:\||$)", found[3])]
        if sign in ORDERINGS and column.type in ("text", "choice", "flag"):
            raise ValueError(f"{sign} compares numbers and periods, but {column.name} holds neither. Use = or !=.")
        if sign in ORDERINGS and (len(texts) > 1 or not texts[0]):
            raise ValueError(f"{sign} takes one value, not {quoted(found[3].strip())}.")
        conditions.append(Condition(column, sign, tuple(cell_value(column, text) for text in texts)))
        rest = rest[found.end() :]
    return conditions


def one_of(column: str, names: Iterable[str]) -> str:
    """The condition that selects these names, whatever signs they hold."""
    written = ['"' + name.replace('"', '""') + '"' if re.search(r"""[;|"'<>=!]|^$""", name) else name for name in names]
    return f"{column} = {'|'.join(written)}"


def column_of(table: Table, written: str) -> Field:
    """Raises ValueError unless the table has such a column."""
    written = written.strip()
    name = column_named(table, written) if re.fullmatch(r"[\w ]+", written) else None
    # A heading's unit is converted when a file is read, but nothing here is.
    if name and name.startswith(written.lower().replace(" ", "_")):
        return table.column(name)
    raise ValueError(f"{table.name} has no column {quoted(written)}. {nearest(written, table.names)}")


def nearest(written: str, names: Iterable[str]) -> str:
    """The name that was likely meant, or else some to choose from."""
    known = {name.lower(): name for name in names if name}
    close = get_close_matches(written.lower()[:200], list(known)[:5000], 1, 0.7)
    if close or not known:
        return "".join(f"Did you mean {quoted(known[name])}?" for name in close)
    return f"Choose from: {listed(known.values(), 20, 'or')}."


def cell_value(column: Field, text: str) -> Any:
    """What a cell of this column holds if the text is written in it. Raises ValueError."""
    if not text:
        return column.blank
    if column.dtype == "float64":
        return read_number(text)
    is_time = column.type == "time" or (column.type == "period" and not text.isdecimal())
    if is_time and not _INSTANT.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a time with its offset, such as 2026-03-01T10:00Z.")
    try:
        return read_rows(Table("", "", (column,)), [{column.name: text}])[column.name].iloc[0]
    except InputError as error:
        raise ValueError(error.problems[0].message) from None


def read_number(text: str) -> float:
    """With a decimal point or comma. Raises ValueError, also where that could be a mark of thousands."""
    written = text.strip().replace("−", "-")
    if _THOUSANDS.fullmatch(written):
        small, large = float(written.replace(",", ".")), re.sub("[.,]", "", written)
        raise ValueError(f"{quoted(text)} may mean {small:g} or {large}. Write one of these.")
    if written.endswith("%"):
        raise ValueError(f"{quoted(text)} is not a plain number. As a factor, 10 % more is 1.1.")
    if not _NUMBER.fullmatch(written) or not math.isfinite(value := float(written.replace(",", "."))):
        raise ValueError(f"{quoted(text)} is not a number.")
    return value


def _unquoted(text: str) -> str:
    text = text.strip()
    if text[0] == '"':
        return text[1:-1].replace('""', '"')
    return text[1:-1] if text[0] == "'" else text
