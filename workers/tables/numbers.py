"""Numbers as people write them: a decimal point or comma, thousands marks, and perhaps the unit."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted
from workers.tables.reading import Reading
from workers.tables.sheets import TYPED, Cells, matches

MARKS = {"point": ".", "comma": ","}
OTHER = {"point": "comma", "comma": "point"}


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+" for mark in (thousands, " ", "'’"))
    return rf"^[+-]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?$"


class _Column:
    """Which of a column's distinct values can be read with which decimal mark."""

    def __init__(self, cells: Cells, unit: str) -> None:
        self.cells = cells
        self.typed = pc.ends_with(cells.values, TYPED).to_numpy(zero_copy_only=False)
        self.values = _bare(cells.values, unit)
        self.blank = pc.equal(cells.values, "").to_numpy(zero_copy_only=False)
        self.fits = {mark: matches(self.values, _pattern(MARKS[mark], MARKS[OTHER[mark]])) for mark in MARKS}
        marked = matches(self.values, "[.,]") & ~self.typed
        self.doubtful = marked & self.fits["point"] & self.fits["comma"]
        self.proves = {mark: marked & self.fits[mark] & ~self.doubtful for mark in MARKS}
        point, comma = (int(self.proves[mark].sum()) for mark in MARKS)
        self.mark = "comma" if comma > point else "point" if point else None

    def numbers(self, mark: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Each distinct value as a number, and which are not numbers. Without a mark, doubtful ones are left out."""
        fits = self.fits[mark or "point"] | (self.typed & self.fits["point"])
        plain = self.values
        if mark == "comma":
            swapped = pc.replace_substring(pc.replace_substring(plain, ".", ""), ",", ".")
            plain = pc.if_else(self.typed, plain, swapped)
        plain = pc.replace_substring_regex(plain, r"^\+|[, '’]", "")
        read = fits & ~self.doubtful if mark is None else fits
        numbers = pc.if_else(read, plain, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        wrong = (~fits & ~self.blank) | np.isinf(numbers)
        return np.where(wrong, np.nan, numbers) + 0.0, wrong


def _bare(values: pa.Array, unit: str) -> pa.Array:
    """Values without wide digits, typographic or accounting minus signs, or the column's own unit."""
    if not matches(values, r"[^\d.,+-]|.-$").any():
        return values
    values = pc.utf8_normalize(pc.utf8_trim(values, TYPED), "NFKC")
    values = pc.replace_substring_regex(values, "^[−–]", "-")
    # The accounting format may put the unit inside or outside its brackets.
    values = pc.replace_substring_regex(values, r"^([^\d()+-]*)\( ?([^()+-]*[^()+ -]) ?\)([^\d()]*)$", r"-\1\2\3")
    if unit:
        spelt = re.escape(unit).replace("€", "(?:€|EUR)") + ("|€|EUR" if unit.startswith("€") else "")
        values = pc.replace_substring_regex(values, rf"(?i)^(.*\d-?) *(?:{spelt})$", r"\1")
        if unit.startswith("€"):
            values = pc.replace_substring_regex(values, r"^(€ *-|- *€)$", "0")  # the accounting format's zero
            values = pc.replace_substring_regex(values, r"^(-?)€ *", r"\1")
    return pc.replace_substring_regex(values, r"^(?:- +(\d.*)|(\d[\d.,'’ ]*)-)$", r"-\1\2")


def read_numbers(
    columns: Mapping[str, tuple[Cells, str]], reading: Reading, point_only: bool = False
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each (cells, unit) of one sheet: the rows' numbers, NaN where blank, and the rows that were not read.

    `1,250` takes the decimal mark that its column shows, or else the one that the sheet shows, or else the user's.
    """
    parsed = {name: _Column(cells, unit) for name, (cells, unit) in columns.items()}
    if point_only:
        for column in parsed.values():
            column.fits["point"] &= ~matches(column.values, ",")
            column.mark = "point"
    fallback = _sheet_mark(list(parsed.values()), reading)
    read = {}
    for name, column in parsed.items():
        cells, mark = column.cells, column.mark or fallback
        numbers, wrong = column.numbers(mark)
        used = mark or "point"
        other_mark = wrong & column.fits[OTHER[used]] & ~column.fits[used]
        message = f"has a decimal {OTHER[used]}, but numbers here are written with a decimal {used}."
        cells.refuse(reading, other_mark[cells.codes], lambda text, rest=message: f"{quoted(text)} {rest}")  # type: ignore[misc]
        cells.refuse(reading, (wrong & ~other_mark)[cells.codes], lambda text: f"{quoted(text)} is not a number.")
        if mark:
            _note_thousands(column, mark, numbers, reading)
        read[name] = numbers[cells.codes], (np.isnan(numbers) & ~column.blank)[cells.codes]
    return read


def _sheet_mark(columns: list[_Column], reading: Reading) -> str | None:
    """The decimal mark of the columns that show none of their own."""
    undecided = [column for column in columns if column.mark is None and column.doubtful.any()]
    if not undecided:
        return "point"
    cells = undecided[0].cells
    shown = {column.mark for column in columns if column.mark}
    if cells.sheet.delimiter == "," and not any(matches(column.values, ",").any() for column in columns):
        shown = {"point"}
    if len(shown) == 1 and reading.answer(cells.sheet.scope, "decimal") is None:
        return shown.pop()
    at = cells.first(undecided[0].doubtful)
    text = cells.text(at)
    means = {mark: f"{undecided[0].numbers(mark)[0][cells.codes[at]]:.10g}" for mark in MARKS}
    return reading.choose(
        cells.sheet.scope,
        "decimal",
        f"Which is the decimal mark in {cells.sheet.file}?",
        {mark: f"A {mark}: {text} is {means[mark]}" for mark in MARKS},
        cells.problem(
            at, f"{quoted(text)} is {means['point']} with a decimal point, or {means['comma']} with a comma."
        ),
        suggested=_likely_mark(undecided[0], text),
    )


def _likely_mark(column: _Column, text: str) -> str:
    """The mark in the text; but beside whole numbers in their hundreds, `1.728` is more likely a thousand and more."""
    seen = "comma" if "," in text else "point"
    return OTHER[seen] if matches(column.values, r"^-?\d{3}$").any() else seen


def _note_thousands(column: _Column, mark: str, numbers: np.ndarray, reading: Reading) -> None:
    grouped = column.doubtful & matches(column.values, f"[{MARKS[OTHER[mark]]}]") & ~np.isnan(numbers)
    if grouped.any():
        at = column.cells.first(grouped)
        read_as = f"{quoted(column.cells.text(at))} was read as {numbers[column.cells.codes[at]]:.10g}"
        reading.notes.append(column.cells.problem(at, f"{read_as}: the decimal mark here is a {mark}."))
