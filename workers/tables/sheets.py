"""A grid of text cells, as a CSV file or a worksheet holds it, before any column has a meaning."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.problems import LISTED_PER_CAUSE, Problem
from workers.tables.reading import Reading

TEXT = pa.large_string()
# Ends a workbook's typed fraction, whose point is a decimal point whatever the text cells around it use.
TYPED = "\u2063"
UNCALCULATED = "#FORMULA!"  # stands for a formula that was saved without its result
PADDING = " \t\r\n\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
HEAD_ROWS = 60


def squashed(name: str) -> str:
    """A name without its letter case, spacing and punctuation: `Price (€/MWh)` is `priceeurmwh`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("€", "eur"))


def slug(name: str) -> str:
    """A name that is easy to type."""
    return re.sub(r"[^\w-]+", "_", name.lower()).strip("_")


def matches(values: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(values, pattern).to_numpy(zero_copy_only=False)


def text_series(values: pa.Array | pa.ChunkedArray) -> pd.Series:
    return pd.Series(pd.array(values.cast(TEXT), dtype="str"), copy=False)


@dataclass(frozen=True)
class Sheet:
    """Cells of text, column by column."""

    file: str  # as the user knows it: "bids.csv" or "case.xlsx, sheet bids"
    name: str  # of the sheet, or of the file without its suffix
    columns: list[pa.ChunkedArray]
    rows: np.ndarray  # the number that an editor or spreadsheet shows beside each row
    delimiter: str = ""  # "" in a workbook
    widths: np.ndarray | None = None  # the number of fields in each row, where that varies
    header: tuple[str, ...] = ()  # of a frame, whose cells are all data; a file's header is among its rows

    @property
    def scope(self) -> str:
        return slug(self.name)

    @cached_property
    def head(self) -> list[list[str]]:
        columns = [column.slice(0, HEAD_ROWS).to_pylist() for column in self.columns]
        return [[cell.strip(PADDING + TYPED).replace("\0", "") for cell in row] for row in zip(*columns, strict=True)]

    def preview(self, header: int = 0) -> list[list[str]]:
        return [[cell[:60] for cell in row[:30]] for row in self.head[header : header + 6]]

    def below(self, position: int) -> "Sheet":
        return self._with([column.slice(position + 1) for column in self.columns], slice(position + 1, None))

    def where(self, kept: np.ndarray) -> "Sheet":
        return self if kept.all() else self._with([column.filter(kept) for column in self.columns], kept)

    def blank_from(self, first_column: int, among: np.ndarray | None = None) -> np.ndarray:
        """Which rows have nothing in this column or to its right."""
        blank = np.ones(len(self.rows), bool) if among is None else among.copy()
        for column in self.columns[first_column:]:
            if not blank.any():
                break
            cells = column if blank.all() else column.filter(blank)
            blank[blank] = pc.equal(pc.utf8_trim(cells, PADDING), "").to_numpy()
        return blank

    def without_blank_rows(self) -> "Sheet":
        return self.where(~self.blank_from(0))

    def cells(self, position: int, header: str) -> "Cells":
        return Cells.of(self.columns[position], self, header)

    def _with(self, columns: list[pa.ChunkedArray], kept: Any) -> "Sheet":
        widths = None if self.widths is None else self.widths[kept]
        return replace(self, columns=columns, rows=self.rows[kept], widths=widths)


@dataclass(frozen=True)
class Cells:
    """One column as its distinct values and each row's place among them, so that each value is read once."""

    values: pa.Array
    codes: np.ndarray
    sheet: Sheet
    header: str

    @classmethod
    def of(cls, column: pa.ChunkedArray, sheet: Sheet, header: str) -> "Cells":
        encoded = column.dictionary_encode().combine_chunks()
        return cls(pc.utf8_trim(encoded.dictionary, PADDING), encoded.indices.to_numpy(), sheet, header)

    @cached_property
    def texts(self) -> list[str]:
        return pc.utf8_trim(self.values, TYPED).to_pylist()

    def text(self, position: int) -> str:
        return self.values[self.codes[position]].as_py().strip(TYPED)

    def problem(self, position: int, message: str) -> Problem:
        return Problem(message, self.sheet.file, int(self.sheet.rows[position]), self.header)

    def first(self, chosen_values: np.ndarray) -> int:
        """The position of the first row that holds one of these values."""
        return int(chosen_values[self.codes].argmax())

    def refuse(self, reading: Reading, wrong_rows: np.ndarray, message: Callable[[str], str]) -> None:
        """A problem for each of these rows, worded from its text; a long run of them ends in a count."""
        positions = np.flatnonzero(wrong_rows)
        reading.problems += [self.problem(at, message(self.text(at))) for at in positions[:LISTED_PER_CAUSE]]
        if len(positions) > LISTED_PER_CAUSE:
            more = f"{len(positions) - LISTED_PER_CAUSE:,} more rows have the same problem."
            reading.problems.append(Problem(more, self.sheet.file, None, self.header))
