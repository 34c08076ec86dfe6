"""Sheets whose dates are not in a column of their own, turned into ones whose dates are."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.series.kinds import DATED, kind_of
from workers.tables.series.words import folded
from workers.tables.sheets import PADDING, TEXT, Sheet

_YEAR = r"20\d\d"
_MONTH = r"0?[1-9]|1[0-2]"
_DAY = r"0?[1-9]|[12]\d|3[01]"
_DAYS = ("day", "tag", "dag", "jour", "dia", "giorno", "dzien", "den", "paiva")


def with_dates_in_a_column(sheet: Sheet) -> Sheet:
    return _from_days_across(sheet) or _from_year_month_day(sheet) or sheet


def _from_year_month_day(sheet: Sheet) -> Sheet | None:
    """Three columns side by side. The day comes first only if its heading says so."""
    last = [row for row in sheet.head if sum(map(bool, row)) > 3][-3:]
    for at in range(len(sheet.columns) - 3 if len(last) == 3 else 0):
        is_day_first = any(folded(row[at]) in _DAYS for row in sheet.head)
        places = (at + 2, at + 1, at) if is_day_first else (at, at + 1, at + 2)
        forms = list(zip(places, (_YEAR, _MONTH, _DAY), strict=True))
        if all(re.fullmatch(form, row[place]) for row in last for place, form in forms):
            parts = [pc.utf8_trim(sheet.columns[place], PADDING) for place in places]
            is_data = pc.match_substring_regex(parts[0], r"^\d+$")
            dates = pc.if_else(is_data, pc.binary_join_element_wise(*parts, pa.scalar("-", TEXT)), sheet.columns[at])
            blank = pc.if_else(is_data, "", "").cast(TEXT)
            return replace(sheet, columns=[*sheet.columns[:at], dates, blank, blank, *sheet.columns[at + 3 :]])
    return None


def _from_days_across(sheet: Sheet) -> Sheet | None:
    """A column for each day, and a row for each time of day."""
    for position, (row, below) in enumerate(zip(sheet.head, sheet.head[1:], strict=False)):
        if kind_of(below[0]) != "clock":
            continue
        days = [at for at, cell in enumerate(row) if at and kind_of(cell) in DATED]
        if not days or any(kind_of(below[at]) not in ("number", "empty") for at in days):
            return None
        body = sheet.below(position).without_blank_rows()
        clocks = body.cells(0, "")
        body = body.where(np.array([kind_of(text) == "clock" for text in clocks.texts])[clocks.codes])
        titles = [" ".join(filter(None, above)) for above in [*sheet.head[:position], row[:1]]]
        empty = [""] * len(titles)
        columns = [
            [*titles, "Date", *(row[at] for at in days for _ in body.rows)],
            [*empty, "Interval", *body.columns[0].to_pylist() * len(days)],
            [*empty, "Value", *(cell for at in days for cell in body.columns[at].to_pylist())],
        ]
        rows = np.concatenate([sheet.rows[: position + 1], sheet.rows[[position]], np.tile(body.rows, len(days))])
        return Sheet(
            sheet.file, sheet.name, [pa.chunked_array([each], TEXT) for each in columns], rows, sheet.delimiter
        )
    return None
