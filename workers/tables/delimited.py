"""CSV with any delimiter, as a sheet of text. An even file is parsed by Arrow; a ragged one row by row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.headers import known_names
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import HEAD_ROWS, TEXT, TYPED, Sheet

DELIMITERS = "\t;,|"  # in order of trust: a comma may be a decimal mark, and a bar part of a name
HEAD_BYTES = 200_000
ROWS_AT_ONCE = 20_000
UNCLOSED = 'A quotation mark (") opens in this row and does not close where a cell ends.'


def read_sheet(file: str, name: str, content: bytes, reading: Reading) -> Sheet:
    content = utf8(file, content, reading)
    if not content.isascii():
        content = content.replace(TYPED.encode(), b"")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not content or content.isspace():
        raise refusal("The file is empty.", file)
    lines = content.count(b"\n") + (not content.endswith(b"\n"))
    reading.count_rows(lines, file)
    _check_line_lengths(file, content)
    head = content[:HEAD_BYTES].decode(errors="ignore").split("\n")[:HEAD_ROWS]
    delimiter = _delimiter(head)
    width = len(_split(head[0], delimiter))
    _check_size(file, lines, width)
    if columns := _even_columns(content, delimiter, width, lines):
        return Sheet(file, name, columns, np.arange(1, lines + 1), delimiter)
    columns, widths = _ragged_columns(file, content, delimiter, lines)
    return Sheet(file, name, columns, np.arange(1, len(widths) + 1), delimiter, widths)


def _check_line_lengths(file: str, content: bytes) -> None:
    start = 0
    while len(content) - start > limits.LINE_CHARACTERS:
        end = content.rfind(b"\n", start, start + limits.LINE_CHARACTERS + 1)
        if end < 0:
            limits.enforce(len(content) - start, limits.LINE_CHARACTERS, "characters in one line", file)
        start = end + 1


def _check_size(file: str, lines: int, width: int) -> None:
    limits.enforce(width, limits.COLUMNS, "columns", file)
    limits.enforce(lines * width, limits.CELLS, "cells", file)


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _delimiter(head: list[str]) -> str:
    if stated := re.fullmatch(r'(?i)"?sep=([\t;|,])"?\s*', head[0]):
        return stated[1]
    best = max(DELIMITERS, key=lambda delimiter: _fit(head, delimiter))
    known, alike = _fit(head, best)
    # Under a header of one column, a semicolon is part of a name.
    one_column = not known and any(best not in line and known_names([line]) for line in head)
    return "," if one_column or not alike else best


def _fit(head: list[str], delimiter: str) -> tuple[int, float]:
    """How many known headers this delimiter brings out, and how many rows it splits alike."""
    rows = [_split(line, delimiter) for line in head]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    known = max(known_names(row[: limits.COLUMNS]) for row in rows)
    return known * (known > 1), max(widths.values(), default=0) / (2 if delimiter == "|" else 1)


def _even_columns(content: bytes, delimiter: str, width: int, lines: int) -> list[pa.ChunkedArray]:
    """The columns if every line is one row of the same width; otherwise none."""
    if not width or (b'"' in content and b' "' in content):
        return []
    names = [str(position) for position in range(width)]
    with suppress(pa.ArrowInvalid):
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            # No threads: the solver's processes are forked after this.
            arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=2**24),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
        if len(table) == lines:
            return table.columns
    return []


def _ragged_columns(file: str, content: bytes, delimiter: str, lines: int) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    columns: list[list[pa.Array]] = []
    widths: list[int] = []
    records = _records(file, content, delimiter, lines)
    while rows := list(islice(records, ROWS_AT_ONCE)):
        arrays = [pa.array(cells, TEXT) for cells in zip_longest(*rows, fillvalue="")]
        columns += [[_blanks(len(widths))] for _ in arrays[len(columns) :]]
        for position, chunks in enumerate(columns):
            chunks.append(arrays[position] if position < len(arrays) else _blanks(len(rows)))
        widths += map(len, rows)
    return [pa.chunked_array(chunks, TEXT) for chunks in columns], np.array(widths)


def _blanks(count: int) -> pa.Array:
    return pa.repeat(pa.scalar("", TEXT), count)


def _records(file: str, content: bytes, delimiter: str, lines: int) -> Iterator[list[str]]:
    consumed: list[str] = []

    def remembered() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n"):
            consumed.append(line)
            yield line

    count = widest = 0
    try:
        for row in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
            if len(consumed) > 1:  # a stray quotation mark would swallow the rows after it
                list(csv.reader(consumed, delimiter=delimiter, skipinitialspace=True, strict=True))
            if len(row) > widest:
                _check_size(file, lines, widest := len(row))
            consumed.clear()
            count += 1
            yield row
    except csv.Error:
        raise refusal(UNCLOSED, file, count + 1) from None
