"""Columns of text turned into a typed table, with a problem for each cell that cannot be."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted
from workers.tables.numbers import read_numbers
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.reading import Reading
from workers.tables.schema import Field, Table
from workers.tables.sheets import PADDING, TEXT, TYPED, Cells, Sheet, matches, squashed, text_series
from workers.tables.times import read_periods, read_times, utc_series
from workers.tables.units import converted, unit_in
from workers.tables.validation import BLANK, UNREAD
from workers.tables.writing import unguarded

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "on", "wahr", "ja", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "off", "falsch", "nein", "faux"), False),
}
SYNONYMS = {"upward": "up", "upwards": "up", "downward": "down", "downwards": "down", "hvdc": "dc"}
SPREADSHEET_ERROR = r"^#(N/A|REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!|SPILL!|CALC!|NV|BEZUG!|WERT!|FORMULA!)$"


def read_rows(table: Table, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A typed frame from the values of a form or of JSON, or InputError naming each row (from 1) and column.

    Numbers take a decimal point, and times without an offset are UTC. `check_tables` checks what the values mean.
    """
    reading = Reading(timezone="UTC")
    texts: dict[str, list[str]] = {name: [""] * len(rows) for name in table.names}
    refused = set()
    for position, row in enumerate(rows):
        if not isinstance(row, Mapping):
            reading.problems.append(Problem("A row is a set of named values.", table.name, position + 1))
            refused |= {(position + 1, name) for name in table.names}
            continue
        for name, value in row.items():
            text = _text_of(value)
            if name in texts and text is not None:
                texts[name][position] = text
            else:
                message = "Give one number or piece of text." if name in texts else f"{table.name} has no such column."
                reading.problems.append(Problem(message, table.name, position + 1, _text_of(name) or ""))
                refused.add((position + 1, name))
    columns = [pa.chunked_array([texts[name]], TEXT) for name in table.names]
    sheet = Sheet(table.name, table.name, columns, np.arange(1, len(rows) + 1))
    given = {name: sheet.cells(position, name) for position, name in enumerate(table.names)}
    frame = typed_frame(table, sheet, given, reading, point_only=True)
    reading.problems += [
        Problem(BLANK, table.name, position + 1, column.name)
        for column in table.columns
        for position, text in enumerate(texts[column.name])
        if column.required and not text.strip(PADDING + TYPED) and (position + 1, column.name) not in refused
    ]
    if reading.problems:
        raise InputError(sorted(reading.problems, key=lambda problem: problem.row or math.inf))
    return frame[table.names]


def _text_of(value: Any) -> str | None:
    if isinstance(value, list | tuple | dict | set | bytes):
        return None
    if value is None or value is pd.NaT or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return text.encode(errors="replace").decode()


def typed_frame(
    table: Table, sheet: Sheet, given: Mapping[str, Cells], reading: Reading, point_only: bool = False
) -> pd.DataFrame:
    """The table's columns, each row's origin, and for each column with cells that were not read, which those are."""
    count = len(sheet.rows)
    numeric = [column for column in table.columns if column.name in given and column.dtype == "float64"]
    units = {column.name: unit_in(given[column.name].header) or column.unit for column in numeric}
    numbers = read_numbers({name: (given[name], unit) for name, unit in units.items()}, reading, point_only)

    def identity(positions: np.ndarray) -> list[np.ndarray]:
        return [given[name].codes[positions] for name in table.key if table.column(name).type == "text"]

    typed = {}
    marks = {}
    empty = text_series(pa.repeat(pa.scalar("", TEXT), count))
    for column in table.columns:
        cells = given.get(column.name)
        if cells is None:
            typed[column.name] = empty if column.blank == "" else _constant(column, count)
            continue
        if column.name in numbers:
            values, unread = numbers[column.name]
            series = pd.Series(np.where(np.isnan(values) & ~unread, column.blank, values), copy=False)
        elif column.type == "period":
            periods, unread = read_periods(cells, reading, identity)
            series = text_series(periods)
        elif column.type == "time":
            times = read_times(cells, reading, identity)
            series = utc_series(times)
            unread = np.isnat(times) & matches(cells.values, ".")[cells.codes]
        else:
            series, unread = (_text if column.type == "text" else _choice)(column, cells, reading)
        typed[column.name] = series
        if unread.any():
            marks[UNREAD + column.name] = unread
    for column in numeric:
        if units[column.name] != column.unit and (column.unit or units[column.name] == "%"):
            typed[column.name] = converted(typed[column.name], given[column.name], column, typed.get("time"), reading)
    origins = {FILE: text_series(pa.repeat(pa.scalar(sheet.file, TEXT), count)), ROW: sheet.rows.astype("int64")}
    return pd.DataFrame(typed | origins | marks, copy=False)


def _constant(column: Field, count: int) -> pd.Series:
    if column.dtype == "str":
        return text_series(pa.repeat(pa.scalar(column.blank, TEXT), count))
    return pd.Series(column.blank, index=pd.RangeIndex(count), dtype=column.dtype)


def _text(column: Field, cells: Cells, reading: Reading) -> tuple[pd.Series, np.ndarray]:
    values = pc.utf8_trim(cells.values, TYPED)
    if not pc.all(pc.string_is_ascii(values), min_count=0).as_py():
        values = pc.replace_substring(pc.utf8_normalize(values, "NFC"), "\xa0", " ")
    if cells.sheet.delimiter:
        values = unguarded(values)
    wrong = matches(values, SPREADSHEET_ERROR)[cells.codes]
    cells.refuse(reading, wrong, lambda text: f"{quoted(text)} is a spreadsheet's error, not a name.")
    return text_series(values.take(cells.codes)), wrong


def _choice(column: Field, cells: Cells, reading: Reading) -> tuple[pd.Series, np.ndarray]:
    """A choice or a flag, in any letter case."""
    meanings: dict[str, Any] = dict(FLAGS)
    if column.type == "choice":
        meanings = {squashed(choice): choice for choice in column.choices}
        meanings |= {word: choice for word, choice in SYNONYMS.items() if choice in column.choices}
    values = [meanings.get("".join(text.lower().split())) if text else column.blank for text in cells.texts]
    wrong = np.array([value is None for value in values], bool)[cells.codes]
    allowed = ", ".join(column.choices or ("true", "false"))
    cells.refuse(reading, wrong, lambda text: f"{quoted(text)} is not one of {allowed}.")
    if column.type == "flag":
        return pd.Series(np.array([bool(value) for value in values], bool)[cells.codes]), wrong
    return text_series(pa.array([value or "" for value in values], TEXT).take(cells.codes)), wrong
