"""The tables of a sheet that have a time in each row: where they lie, and what stands around them."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import counted, quoted
from workers.tables.layout import rows_below
from workers.tables.reading import Reading
from workers.tables.series import words
from workers.tables.series.kinds import DATED, EPOCH, Kind, column_kind, kind_of, unwrapped
from workers.tables.sheets import TEXT, Cells, Sheet, matches, slug

CAPTION_ROWS = 4  # above a header, what stands over a column may still describe it
FOOTER_ROWS = 20
_DOTTED_CLOCK = r"( \d\d?)\.(\d\d)(?:\.00)?$"


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    heading: str
    kind: Kind
    cells: Cells
    captions: tuple[str, ...] = ()

    def answer(self, scope: str, reading: Reading) -> str:
        """What the user says it holds, by its heading or its number."""
        topics = f"column.{slug(self.heading[:60])}", f"column.{self.position + 1}"
        return next(filter(None, (reading.answer(scope, topic) for topic in topics)), "").lower()


@dataclass(frozen=True)
class Block:
    """Rows with a time each, under their headings."""

    body: Sheet
    columns: list[Column]
    titles: list[str] = field(default_factory=list)  # the rows above the header, and notes below it
    timezone: str = ""  # that the format itself lays down
    by_day: bool = False  # a row held a whole day, so the autumn night may have come once
    adding: bool = False  # the format says that the registers of one direction add up

    @property
    def file(self) -> str:
        return self.body.file

    @property
    def scope(self) -> str:
        return self.body.scope

    @cached_property
    def preview(self) -> list[list[str]]:
        shown = self.columns[:30]
        rows = [[column.cells.text(at)[:60] for column in shown] for at in range(min(len(self.body.rows), 5))]
        return [[column.heading[:60] for column in shown], *rows]

    def of_kind(self, *kinds: Kind) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]


def text_cells(texts: pa.Array, like: Cells, header: str = "") -> Cells:
    """Other texts for the same rows."""
    return Cells.of(pa.chunked_array([texts], TEXT), like.sheet, header or like.header)


def first_data_row(sheet: Sheet) -> tuple[int, int] | None:
    """The position of the first row of data and of its date, if the sheet's first rows have a column of dates."""
    kinds = [["moment" if re.match(EPOCH, cell) else kind_of(cell) for cell in row] for row in sheet.head]
    dates = [[at for at, kind in enumerate(row) if kind in DATED] for row in kinds]
    counts = Counter(at for row in dates for at in row)
    if not counts:
        return None
    # A title may hold a date too. Of the columns that hold many, the first is taken.
    column = min(at for at in counts if 2 * counts[at] > max(counts.values()))
    rows = [position for position, row in enumerate(dates) if column in row]
    valued = [position for position in rows if "number" in kinds[position]]
    last = len(kinds) - 1
    timed = [position for position in valued if position + 1 in rows or position == last or "clock" in kinds[position]]
    first = timed[0] if timed else valued[0] if valued else rows[-1]
    # Empty rows and remarks may lie between it and earlier rows of data, but no header.
    for position in reversed(range(first)):
        if position in rows and (position in valued or position + 1 == first):
            first = position
        elif sum(kind != "empty" for kind in kinds[position]) > 1:
            break
    return first, column


def find_blocks(sheet: Sheet, reading: Reading) -> list[Block]:
    """One for each table, as some lie side by side. None if the sheet has no dates."""
    if not (found := first_data_row(sheet)):
        return []
    first, date = found
    header, position = _header(sheet.head[:first], len(sheet.columns))
    body = sheet.without_blank_rows() if position is None else rows_below(sheet, position, reading, short_rows=True)
    body = _only_data(body.where(body.rows >= sheet.rows[first]), header, date, reading)
    above = [row for at, row in enumerate(sheet.head[:first]) if at != position and any(row)]
    titles = [" ".join(filter(None, row)) for row in above]
    columns = [
        _column(body, at, heading, tuple(row[at] for row in above[-CAPTION_ROWS:] if row[at]))
        for at, heading in enumerate(header)
    ]
    parts = _side_by_side(columns)
    return [Block(body, columns, titles)] if len(parts) == 1 else [_apart(body, part, titles) for part in parts]


def _header(above: list[list[str]], width: int) -> tuple[list[str], int | None]:
    """The nearest row with several cells. A row of nothing but units becomes part of the one above it."""
    filled = [sum(map(bool, row)) for row in above]
    full = [at for at, count in enumerate(filled) if count > 1]
    units = [at for at, row in enumerate(above) if filled[at] and all(map(_is_unit, filter(None, row)))]
    position = next((at for at in reversed(full) if at not in units), None)
    if position is None:  # pandas leaves its index without a heading
        position = len(above) - 1 if above and filled[-1] and not above[-1][0] else None
    if position is None:
        return [""] * width, None
    if position - 1 in full and _is_second(above[position]):
        return [
            " ".join(filter(None, pair)) for pair in zip(*above[position - 1 : position + 1], strict=True)
        ], position
    under = above[position + 1] if position + 1 in units else [""] * width
    pairs = zip(above[position], under, strict=True)
    return [f"{heading} ({unit.strip('[]()')})" if unit else heading for heading, unit in pairs], position


def _is_second(row: list[str]) -> bool:
    """Under the names, a second row may give each one's quantity and unit."""
    return not row[0] and all(words.units_in(cell) for cell in row if cell)


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)[\[(]?((\S{1,4} ?/ ?)?[km]?(wh?|varh?)|m[3³]|[-–%€]|[dmyjth:./ -]{5,})[\])]?", cell))


def _only_data(body: Sheet, header: list[str], date: int, reading: Reading) -> Sheet:
    """Without the header where it comes again, and without the totals and remarks after the last date."""
    if header[date]:
        body = body.where(pc.not_equal(pc.utf8_trim_whitespace(body.columns[date]), header[date]).to_numpy())
    last = zip(*(column[-FOOTER_ROWS:].to_pylist() for column in body.columns), strict=True)
    timed = [any(kind_of(cell) in (*DATED, "clock") or re.match(EPOCH, cell) for cell in row[date:]) for row in last]
    dates = body.columns[date][-FOOTER_ROWS:].to_pylist()
    # A mistyped date is no remark: it stays, to be refused.
    footer = [not is_timed and not text.strip()[:1].isdigit() for is_timed, text in zip(timed, dates, strict=True)]
    if not (count := next((at for at, is_footer in enumerate(reversed(footer)) if not is_footer), 0)):
        return body
    text = " ".join(filter(None, (column[-count].as_py() for column in body.columns)))
    reading.note(f"Passed over {counted(count, 'row')} below the data, from {quoted(text)}.", body.file)
    return body.where(body.rows < body.rows[-count])


def _column(body: Sheet, position: int, heading: str, captions: tuple[str, ...]) -> Column:
    cells = body.cells(position, heading or str(position + 1))
    cells = replace(cells, values=unwrapped(cells.values))
    kind = column_kind(cells)
    if kind == "number" and len(cells.values) > 2 and matches(cells.values, EPOCH).all() and not words.role_in(heading):
        seconds = pc.utf8_slice_codeunits(cells.values, 0, 10).cast(pa.int64()).to_numpy()
        if np.median(np.diff(np.sort(seconds))) % 60 == 0:
            stamps = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC")
            cells, kind = replace(cells, values=pa.array(stamps, TEXT)), "moment"
    if kind == "moment":  # 13.1.2025 0.15
        cells = replace(cells, values=pc.replace_substring_regex(cells.values, _DOTTED_CLOCK, r"\1:\2"))
    if kind == "date" and matches(cells.values, ".").sum() < len(cells.values):
        cells = _filled_down(cells)
    return Column(position, heading, kind, cells, captions)


def _filled_down(dates: Cells) -> Cells:
    """A date that stands only beside the first of its times."""
    blank = ~matches(dates.values, ".")[dates.codes]
    if 2 * blank.sum() <= len(blank) or blank[0]:
        return dates
    return replace(dates, codes=pd.Series(dates.codes).mask(blank).ffill().to_numpy(int))


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    """A second table begins at a date that follows numbers, and repeats a heading or stands apart."""
    parts: list[list[Column]] = [[]]
    for at, column in enumerate(columns):
        before = parts[-1]
        if (
            column.kind in DATED
            and any(earlier.kind in DATED for earlier in before)
            and any(later.kind == "number" for later in columns[at:])
            and any(earlier.kind == "number" for earlier in before)
            and (column.heading in [earlier.heading for earlier in before] or _is_margin(before[-1]))
        ):
            parts.append([])
        parts[-1].append(column)
    return parts


def _is_margin(column: Column) -> bool:
    return column.kind == "empty" and not column.heading


def _apart(body: Sheet, columns: list[Column], titles: list[str]) -> Block:
    """One of the tables, with the rows in which it has anything."""
    used = np.any([matches(column.cells.values, ".")[column.cells.codes] for column in columns], axis=0)
    body = body.where(used)
    captions = [caption for column in columns for caption in column.captions]
    return Block(
        body, [_column(body, each.position, each.heading, each.captions) for each in columns], captions or titles
    )
