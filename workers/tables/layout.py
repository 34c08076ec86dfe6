"""What people put around a table's rows: a title, comments, a row of units, a total, a date apart from its time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from workers.phrases import counted, quoted
from workers.tables.reading import Reading
from workers.tables.sheets import PADDING, TYPED, Sheet, squashed, text_series
from workers.tables.split_times import joined_times
from workers.tables.templates import TEMPLATE_COMMENT
from workers.tables.units import split_unit, unit_in

TOTALS = ("total", "totals", "sum", "summe", "gesamt")
DATE_HEADINGS = ("date", "datum", "dato", "day")
PLAIN_UNITS = ("", "-", "–", "€", "eur", "pu", "p.u.", "min", "°", "deg")


def rows_below(sheet: Sheet, position: int, reading: Reading, short_rows: bool = False) -> Sheet:
    """The rows of data under the header: no empty rows, no comments, and none whose cells have slipped.

    `short_rows` is for a format whose rows are known to be shorter than its header.
    """
    if above := [row for row in sheet.head[:position] if any(row) and not row[0].lower().startswith("sep=")]:
        title = quoted(" ".join(filter(None, above[0])))
        reading.note(f"Passed over {counted(len(above), 'row')} above the header, from {title}.", sheet.file)
    body = sheet.below(position).without_blank_rows()
    comments = pc.starts_with(body.columns[0], TEMPLATE_COMMENT).to_numpy()
    body = body.where(~body.blank_from(1, comments))
    if sheet.widths is None or body.widths is None or not len(body.rows):
        return body
    width = int(sheet.widths[position])
    # One empty cell too many in only some rows is what an unquoted decimal comma leaves.
    uneven = sheet.delimiter == "," and body.widths.min() <= width
    long = (body.widths > width) & (uneven | ~body.blank_from(width))
    hint = f"Put a value that holds {'a comma' if sheet.delimiter == ',' else 'the delimiter'} in quotation marks."
    body.cells(0, "").refuse(reading, long, lambda _: f"This row has more cells than the header's {width}. {hint}")
    short = body.widths <= max((at for at, heading in enumerate(sheet.head[position]) if heading), default=0)
    if short.any() and not short_rows:
        message = f"Shorter than the header, so the last cells were read as empty: {counted(int(short.sum()), 'row')}."
        reading.note(message, sheet.file, int(body.rows[short.argmax()]))
    return body.where(~long)


def with_units_row(header: list[str], body: Sheet) -> tuple[list[str], Sheet]:
    """A row of nothing but units, under the header, becomes part of it."""
    first = [cell[:30].strip("[]()") for cell in (body.head[0] if body.head else [])]
    units = ["" if split_unit(cell)[0] else unit_in(cell) for cell in first]
    only_units = all(unit or cell.lower() in PLAIN_UNITS for cell, unit in zip(first, units, strict=True))
    if not first or not only_units or first[0] not in ("", "-", "–") or not any(first[1:]):  # W or GW may be a name
        return header, body
    pairs = zip(header, units, strict=True)
    return [f"{name} ({unit})" if unit and unit != unit_in(name) else name for name, unit in pairs], body.below(0)


def without_total(body: Sheet, needed: list[int], is_name: bool, reading: Reading) -> Sheet:
    """Drops a last row that starts with `Total`, unless it could be data and is no sum of the rows above."""
    last = [column[-1].as_py().strip(PADDING) for column in body.columns] if len(body.rows) > 1 else [""]
    if squashed(last[0]) not in TOTALS or (is_name and all(last[at] for at in needed) and not _ends_in_sums(body)):
        return body
    reading.note("Passed over this row of totals.", body.file, int(body.rows[-1]))
    return body.where(body.rows < body.rows[-1])


def _ends_in_sums(body: Sheet) -> bool:
    columns = [pd.to_numeric(text_series(column).str.strip(TYPED), errors="coerce") for column in body.columns]
    sums = [np.isclose(values.iloc[:-1].sum(), values.iloc[-1]) for values in columns if abs(values.iloc[-1]) > 0]
    return len(body.rows) > 2 and len(sums) > 1 and all(sums)


def with_date_joined(header: list[str], body: Sheet, time: int, date: int | None = None) -> tuple[list[str], Sheet]:
    """The column `time` with the date before each time of day, and under both headings, as either may name the zone."""
    if date is None:
        date = next((at for at, heading in enumerate(header) if squashed(heading) in DATE_HEADINGS), None)
    if date is None:
        return header, body
    columns = list(body.columns)
    columns[time] = joined_times(body.cells(date, ""), body.cells(time, ""))
    headings = list(header)
    headings[time] = f"{header[date]} {header[time]}".strip()
    return headings, replace(body, columns=columns)
