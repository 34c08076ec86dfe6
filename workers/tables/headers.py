"""Finding a sheet's header, and which of a table's columns each heading stands for."""

import re
from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from workers.phrases import listed, quoted
from workers.tables.cells import typed_frame
from workers.tables.guessing import likely_columns
from workers.tables.inputs import ADJUSTMENTS, CASE_TABLES, INPUT_TABLES
from workers.tables.layout import rows_below, with_date_joined, with_units_row, without_total
from workers.tables.problems import InputError, Question
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Table
from workers.tables.sheets import Sheet, slug, squashed
from workers.tables.units import split_unit

IGNORE = "ignore"
# Other names that leave no doubt about the column. Anything looser is only suggested.
ALIASES = {"time": ("timestamp", "datetime", "start", "starttime"), "price": ("priceeur",)}
_TIME_ZONE = re.compile(
    r"(?i)(?:[\W_]+|(?<=[a-z])(?=utc))((utc|gmt)( ?[+-][\d:]+)?|[cew]et\W[cew]est|mez\Wmesz|local( time)?)\W*$"
)


@cache
def _spellings(table: str) -> dict[str, str]:
    spellings = {}
    for column in CASE_TABLES[table].columns:
        for spelling in (squashed(column.name), split_unit(column.name)[0], *ALIASES.get(column.name, ())):
            spellings[spelling] = column.name
    return spellings


@lru_cache(4096)
def _forms(heading: str) -> tuple[str, str]:
    heading = _TIME_ZONE.sub("", heading)
    return squashed(heading), split_unit(heading)[0]


def column_named(table: Table, heading: str) -> str | None:
    """The column that a heading names, whatever its letter case, spacing or unit."""
    spellings = _spellings(table.name)
    return next((spellings[form] for form in _forms(heading[:200]) if form in spellings), None)


def _matched(table: Table, headings: dict[int, str], answered: Iterable[str] = ()) -> dict[int, str | None]:
    """The column of each heading. Where none is the table's id, "name" may well be, so it is left to be asked about."""
    named = {at: column_named(table, heading) for at, heading in headings.items()}
    has_id = table.key[0] in {*named.values(), *answered}
    return {at: name if has_id or name != "name" else None for at, name in named.items()}


def columns_named(table: Table, row: Iterable[str]) -> set[str]:
    return {name for heading in row if (name := column_named(table, heading))}


def known_names(row: list[str]) -> int:
    """How many cells of a row name a column of any table."""
    return sum(not _every_spelling().isdisjoint(_forms(heading[:200])) for heading in row)


@cache
def _every_spelling() -> frozenset[str]:
    return frozenset(spelling for table in INPUT_TABLES for spelling in _spellings(table))


def header_position(sheet: Sheet, table: Table | None = None) -> int:
    """The row that names the most columns, below any title; or else the first that is as full as those after it."""
    filled = [sum(map(bool, row)) for row in sheet.head]
    usual = max(Counter(filter(None, filled)).items(), key=lambda item: item[::-1], default=(0, 0))[0]
    first_full = next((position for position, count in enumerate(filled) if count >= usual), 0)
    scores = [len(columns_named(table, row)) if table else known_names(row) for row in sheet.head]
    best = int(np.argmax(scores or [0]))
    # One known word may be a title or a value, unless the table needs no more than that.
    enough = 1 if table and len(_required(table)) == 1 else 2
    return best if scores and scores[best] >= enough else first_full


def fitting_tables(sheet: Sheet, guess: bool = False) -> list[str]:
    """The tables that have all their needed columns in the sheet, and explain the most of its header.

    With `guess`, an unknown heading counts as the column that it seems to be.
    """
    scores = {}
    for table in (INPUT_TABLES if guess else CASE_TABLES).values():
        header = sheet.head[header_position(sheet, table)]
        matched = _matched(table, dict(enumerate(header)))
        named = set(filter(None, matched.values()))
        if guess:
            unknown = {at: header[at] for at, name in matched.items() if not name}
            named |= set(likely_columns(table, unknown, table.names).values())
        says_enough = not table.joined_by_column or (len(named) > 1 and not guess)  # it needs only a time
        if says_enough and _required(table) <= named and 2 * len(named) >= sum(map(bool, header)):
            scores[table.name] = len(named)
    return [name for name, score in scores.items() if score == max(scores.values())]


def _required(table: Table) -> set[str]:
    return {column.name for column in table.columns if column.required}


def read_table(table: Table, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """A sheet as a typed table. Problems with cells are left in `reading`; one with the header is raised."""
    if sheet.header:
        positions = _Mapping(table, list(sheet.header), None, sheet, reading).positions()
        return typed_frame(
            table, sheet, {name: sheet.cells(at, sheet.header[at]) for name, at in positions.items()}, reading
        )
    position = header_position(sheet, table)
    header, body = with_units_row(sheet.head[position], rows_below(sheet, position, reading))
    if "time" in (names := [column_named(table, heading) for heading in header]):
        header, body = with_date_joined(header, body, names.index("time"))
    positions = _Mapping(table, header, int(sheet.rows[position]), body, reading).positions()
    needed = [at for name, at in positions.items() if table.column(name).required]
    starts_with_name = all(table.column(name).type == "text" for name, at in positions.items() if at == 0)
    body = without_total(body, needed, starts_with_name, reading)
    return typed_frame(table, body, {name: body.cells(at, header[at]) for name, at in positions.items()}, reading)


class _Mapping:
    """Matches a header to a table's columns, and asks about each heading that is not known."""

    def __init__(self, table: Table, header: list[str], row: int | None, sheet: Sheet, reading: Reading) -> None:
        self.table = table
        self.header = header
        self.row = row
        self.sheet = sheet
        self.reading = reading
        self.preview = [[heading[:60] for heading in header[:30]], *sheet.preview()[:5]]
        slugs = [slug(heading[:60]) for heading in self.header]
        self.topics = [
            f"column.{name}" if name and slugs.count(name) == 1 else f"column.{at + 1}" for at, name in enumerate(slugs)
        ]

    def positions(self) -> dict[str, int]:
        answered = {at: name for at in range(len(self.header)) if (name := self._answer(at))}
        unanswered = {at: heading for at, heading in enumerate(self.header) if at not in answered}
        named = _matched(self.table, unanswered, answered.values())
        exact = {name for at, name in named.items() if name and squashed(self.header[at]) == squashed(name)}
        # A looser spelling gives way to the exact one, and both to the user's choice.
        matched = {
            at: name
            for at, name in named.items()
            if name
            and name not in answered.values()
            and (name not in exact or squashed(self.header[at]) == squashed(name))
        }
        chosen = matched | {at: name for at, name in answered.items() if name != IGNORE}
        twice = [name for name, count in Counter(chosen.values()).items() if count > 1]
        settled = {at: name for at, name in matched.items() if name not in twice}
        missing = [name for name in self.table.names if name in _required(self.table) - set(chosen.values())]
        if self.table.name == "bids" and not {"zone", "node"} & set(chosen.values()):
            missing.append("zone")
        free = [name for name in self.table.names if name not in settled.values()]
        unknown = [at for at in range(len(self.header)) if at not in settled and self._in_use(at)]
        unanswered = {at: self.header[at] for at in unknown if at not in answered}
        if self.table == ADJUSTMENTS and unanswered:
            # Were one of these misspelt and ignored, every row would change, or be cleared.
            missing += [name for name in ("value", "where") if name not in chosen.values()]
        likely = likely_columns(self.table, unanswered, [name for name in free if name not in answered.values()])
        for at in unknown:
            self._ask(at, free, answered.get(at), likely.get(at, ""), blocked=bool(missing or twice))
        for name in twice:
            headings = " and ".join(quoted(self.header[at]) for at in chosen if chosen[at] == name)
            self.reading.refuse(f"{headings} both stand for {name}. Keep one.", self.sheet.file, self.row, name)
        for name in missing:
            self._report_missing(name, [at for at in unknown if at not in chosen], likely)
        if missing or twice:
            raise InputError([])
        if any(re.fullmatch(r"-?[\d.,]+", self.header[at]) for at in answered if at in chosen):
            raise refusal("This row holds numbers, not headings. Add a header above it.", self.sheet.file, self.row)
        return {name: at for at, name in chosen.items()}

    def _in_use(self, at: int) -> bool:
        return bool(self.header[at]) or pc.any(pc.match_substring_regex(self.sheet.columns[at], r"\S")).as_py() is True

    def _answer(self, at: int) -> str | None:
        given = self.reading.answer(self.sheet.scope, self.topics[at])
        if given is None or given.lower() == IGNORE:
            return given and IGNORE
        if not (name := column_named(self.table, given)):
            message = f"{self.table.name} has no column {quoted(given)}. It has: {', '.join(self.table.names)}."
            self.reading.refuse(message, self.sheet.file, self.row, self.header[at])
        return name

    def _ask(self, at: int, free: list[str], answer: str | None, likely: str, blocked: bool) -> None:
        heading = self.header[at][:60]
        file = self.sheet.file
        key = self.reading.key(self.sheet.scope, self.topics[at])
        if not answer and not blocked:
            nearest = likely or _nearest(heading, self.table.names)
            cause = f"{self.table.name} has no such column" if heading else "it has no heading"
            hint = f" The nearest known name is {nearest}." if heading else ""
            self.reading.note(f"Ignored: {cause}.{hint}", file, self.row, heading or str(at + 1))
        if not free:
            return
        choices = {name: self._label(name) for name in free} | {IGNORE: "Ignore this column"}
        prompt = f"What does column {quoted(heading) if heading else at + 1} of {file} hold?"
        default = answer or (None if blocked else IGNORE)
        self.reading.questions[key] = Question(
            key, prompt, choices, default, self.preview, file, heading, likely or IGNORE
        )
        self.preview = []

    def _label(self, name: str) -> str:
        column = self.table.column(name)
        return column.label + (f" ({column.unit})" if column.unit else "") + (", needed" if column.required else "")

    def _report_missing(self, name: str, unknown: list[int], likely: dict[int, str]) -> None:
        headings = [self.header[at][:60] for at in unknown]
        hint = ""
        if (at := next((at for at in likely if likely[at] == name), None)) is not None:
            key = self.reading.key(self.sheet.scope, self.topics[at])
            hint = f" If {quoted(self.header[at][:60])} holds it, rename that, or answer {key} with {name}."
        elif any(headings):
            hint = f" Not recognised: {listed(quoted(heading) for heading in headings if heading)}."
        self.reading.refuse(f"The header lacks this column, which is needed.{hint}", self.sheet.file, self.row, name)


def _nearest(heading: str, names: list[str]) -> str:
    forms = {squashed(name): name for name in names}
    return forms[get_close_matches(squashed(heading), forms, 1, 0)[0]]
