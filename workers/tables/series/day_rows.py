"""A table with a row for each day and a column for each interval, turned into one with a row for each interval."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.series.blocks import Block, Column
from workers.tables.series.kinds import DATED, clock_range, unwrapped
from workers.tables.series.words import folded
from workers.tables.sheets import TEXT, Cells, Sheet

LEAST_INTERVALS = 23
_NUMBERED = re.compile(r"(?:[^\W\d]+ ?)?(\d{1,3})([ab]?)")


def by_interval(block: Block) -> Block:
    """The block itself, unless its headings are the times of a day, or number its intervals."""
    candidates = block.of_kind("number", "empty")
    timed = [column for column in candidates if clock_range(column.heading)]
    numbered = [(column, found) for column in candidates if (found := _NUMBERED.fullmatch(folded(column.heading)))]
    if len(timed) >= LEAST_INTERVALS:
        return melted(block, timed, [column.heading for column in timed])
    columns = [column for column, _ in numbered]
    numbers = [int(found[1]) for _, found in numbered]
    if len(numbers) < LEAST_INTERVALS or numbers[0] > 1:
        return block
    if set(np.diff(numbers)) == {1}:
        return melted(block, columns, list(map(str, numbers)))
    if set(np.diff(numbers)) == {0, 1} and any(found[2] for _, found in numbered):  # the autumn's hours 3A and 3B
        return melted(block, columns, [f"{number - 1}-{number}" for number in numbers])
    return block


def melted(block: Block, intervals: list[Column], labels: list[str]) -> Block:
    """Each cell of these columns as a row, with its label and its day's other cells."""
    days = len(block.body.rows)
    day, interval = np.divmod(np.arange(days * len(intervals)), len(intervals))
    values = pa.concat_arrays([column.cells.values.take(column.cells.codes) for column in intervals])
    values = unwrapped(values.take(interval * days + day))
    # Beyond a day's last value lie the columns for the longest day of the year.
    filled = pc.not_equal(values, "").to_numpy(zero_copy_only=False).reshape(days, -1)
    kept = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1].ravel()
    taken = {column.position for column in intervals}
    beside = [column for column in block.of_kind(*DATED, "text") if column.position not in taken]
    texts = [column.cells.values.take(column.cells.codes[day[kept]]) for column in beside]
    texts += [pa.array(labels, TEXT).take(interval[kept]), values.filter(kept)]
    source = block.body
    columns = [pa.chunked_array([column], TEXT) for column in texts]
    body = Sheet(source.file, source.name, columns, source.rows[day[kept]], source.delimiter)
    headings = [*(column.heading for column in beside), "Interval", "Value"]
    kinds = [*(column.kind for column in beside), "number" if labels[0].isdigit() else "clock", "number"]
    found = [
        Column(at, heading, kind, Cells.of(columns[at], body, heading))  # type: ignore[arg-type]
        for at, (heading, kind) in enumerate(zip(headings, kinds, strict=True))
    ]
    totals = [column.heading for column in block.of_kind("number") if column.position not in taken]
    return Block(body, found, [*block.titles, *totals], block.timezone, by_day=True)
