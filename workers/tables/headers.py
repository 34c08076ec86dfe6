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
from workers.tables.inputs import ADJUSTMENTS, BIDS, CASE_TABLES, INPUT_TABLES, NEEDS
from workers.tables.layout import DATE_HEADINGS, rows_below, with_date_joined, with_units_row, without_total
from workers.tables.problems import InputError, Question
from workers.tables.reading import Reading, refusal
from workers.tables.row_names import NAMED_FOR_THE_USER, columns_needing_ids, with_row_names
from workers.tables.schema import Table
from workers.tables.sheets import Sheet, slug, squashed
from workers.tables.split_times import CLOCK_HEADINGS, SplitTime, split_time
from workers.tables.units import split_unit

IGNORE = "ignore"
COUNTED = "Beside a date, a number does not say when a quarter-hour starts. Write the time of day here, such as 10:15."
# Other names that leave no doubt about the column. Anything looser is only suggested.
ALIASES = {"time": ("timestamp", "datetime", "start", "starttime"), "price": ("priceeur",)}
_TIME_ZONE = re.compile(
    r"(?i)(?:[\W_]+|(?<=[a-z])(?=utc))"
    r"((utc|gmt)( ?[+-][\d:]+)?|[cew]et\W[cew]est|mez\Wmesz|[ce]es?t|mes?z|local( time)?)\W*$"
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
    is_keyed = table.key[0] in {*named.values(), *answered}
    return {at: name if is_keyed or name != "name" else None for at, name in named.items()}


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
        named = _columns_in(table, header, guess)
        headings = sum(map(bool, header))
        lacking = _required(table) - named
        if table in NAMED_FOR_THE_USER and lacking == {table.key[0]}:
            # Little else tells bids from needs, so no heading may be the other's id, or be left over unasked.
            has_other_id = any(other.key[0] in _columns_in(other, header, guess) for other in (BIDS, NEEDS))
            fits = not has_other_id and (guess or len(named) == headings)
        else:
            fits = not lacking
        says_enough = not table.joined_by_column or (len(named) > 1 and not guess)  # it needs only a time
        if says_enough and fits and 2 * len(named) >= headings:
            scores[table.name] = len(named), not lacking
    return [name for name, score in scores.items() if score == max(scores.values())]


def _columns_in(table: Table, header: list[str], guess: bool) -> set[str]:
    matched = _matched(table, dict(enumerate(header)))
    unknown = {at: header[at] for at, name in matched.items() if guess and not name}
    return {*filter(None, matched.values()), *likely_columns(table, unknown, table.names).values()}


def has_id(table: Table, sheet: Sheet) -> bool:
    """Whether a heading names the table's id, or seems to."""
    return table.key[0] in _columns_in(table, sheet.head[header_position(sheet, table)], guess=True)


def _required(table: Table) -> set[str]:
    return {column.name for column in table.columns if column.required}


def read_table(table: Table, sheet: Sheet, reading: Reading, appending: bool = False) -> pd.DataFrame:
    """A sheet as a typed table. Problems with cells are left in `reading`; one with the header is raised.

    `appending` says that its rows join stored ones, which only their ids can tell from new ones.
    """
    if sheet.header:
        return _Mapping(table, list(sheet.header), None, sheet, reading, appending).frame()
    position = header_position(sheet, table)
    header, body = with_units_row(sheet.head[position], rows_below(sheet, position, reading))
    return _Mapping(table, header, int(sheet.rows[position]), body, reading, appending).frame()


class _Mapping:
    """Matches a header to a table's columns, and asks about each heading that is not known."""

    def __init__(
        self, table: Table, header: list[str], row: int | None, sheet: Sheet, reading: Reading, appending: bool
    ) -> None:
        self.table = table
        self.appending = appending
        self.header = header
        self.row = row
        self.sheet = sheet
        self.reading = reading
        self.when = next((column.name for column in table.columns if column.type in ("period", "time")), "")
        self.preview = [[heading[:60] for heading in header[:30]], *sheet.preview()[:5]]
        slugs = [slug(heading[:60]) for heading in self.header]
        self.topics = [
            f"column.{name}" if name and slugs.count(name) == 1 else f"column.{at + 1}" for at, name in enumerate(slugs)
        ]

    def frame(self) -> pd.DataFrame:
        positions, split = self._positions()
        header = self.header
        body = self.sheet
        if not body.header:
            needed = [at for name, at in positions.items() if self.table.column(name).required]
            starts_with_name = all(self.table.column(name).type == "text" for name, at in positions.items() if at == 0)
            body = without_total(body, needed, starts_with_name, self.reading)
        if split:
            header, body = with_date_joined(header, body, split.clock, split.date)
        given = {name: body.cells(at, header[at]) for name, at in positions.items()}
        frame = typed_frame(self.table, body, given, self.reading)
        return frame if self.table.key[0] in given else with_row_names(self.table, frame, body, self.reading)

    def _positions(self) -> tuple[dict[str, int], SplitTime | None]:
        """Where each column is, and the two that make its time if it has two."""
        answered = {at: name for at in range(len(self.header)) if (name := self._answer(at))}
        matched = self._recognised(answered)
        chosen = matched | {at: name for at, name in answered.items() if name != IGNORE}
        split = self._split(chosen, answered)
        halves = dict.fromkeys((split.date, split.clock), self.when) if split else {}
        if split:
            plain = self._plain_halves(split, chosen.keys() | answered.keys())
            matched |= plain
            chosen |= plain
        is_joined = bool(halves) and halves.keys() <= chosen.keys()
        counts = Counter(name for at, name in chosen.items() if not (is_joined and at == min(halves)))
        twice = [name for name, count in counts.items() if count > 1]
        settled = {at: name for at, name in matched.items() if name not in twice}
        free = [name for name in self.table.names if name not in settled.values() or name in halves.values()]
        unknown = [at for at in range(len(self.header)) if at not in settled and self._in_use(at)]
        unanswered = {at: self.header[at] for at in unknown if at not in answered}
        taken = {*answered.values(), *halves.values()}
        likely = likely_columns(self.table, unanswered, [name for name in free if name not in taken])
        likely |= {at: name for at, name in halves.items() if at in unanswered}
        missing = self._missing(set(counts), set(likely.values()), bool(unanswered))
        # Were its other half ignored, a day would become one quarter-hour.
        lone_half = halves.keys() - chosen.keys() if halves.keys() & chosen.keys() else set()
        for at in unknown:
            self._ask(at, free, answered.get(at), likely.get(at, ""), blocked=bool(missing or twice or lone_half))
        for name in twice:
            headings = " and ".join(quoted(self.header[at]) for at in chosen if chosen[at] == name)
            self.reading.refuse(f"{headings} both stand for {name}. Keep one.", self.sheet.file, self.row, name)
        for name in missing:
            self._report_missing(name, [at for at in unknown if at not in chosen], likely, set(counts))
        for at in lone_half:
            self._report_half(at)
        if missing or twice or lone_half:
            raise InputError([])
        if any(re.fullmatch(r"-?[\d.,]+", self.header[at]) for at in answered if at in chosen):
            raise refusal("This row holds numbers, not headings. Add a header above it.", self.sheet.file, self.row)
        positions = {name: at for at, name in chosen.items()}
        if not (split and is_joined):
            return positions, None
        if split.is_counted:
            raise refusal(COUNTED, self.sheet.file, self.row, self.header[split.clock])
        return positions | {self.when: split.clock}, split

    def _recognised(self, answered: dict[int, str]) -> dict[int, str]:
        """A looser spelling gives way to the exact one, and both to the user's choice."""
        unanswered = {at: heading for at, heading in enumerate(self.header) if at not in answered}
        named = _matched(self.table, unanswered, answered.values())
        exact = {name for at, name in named.items() if name and squashed(self.header[at]) == squashed(name)}
        return {
            at: name
            for at, name in named.items()
            if name
            and name not in answered.values()
            and (name not in exact or squashed(self.header[at]) == squashed(name))
        }

    def _split(self, chosen: dict[int, str], answered: dict[int, str]) -> SplitTime | None:
        if not self.when:
            return None
        holders = [at for at in chosen if chosen[at] == self.when]
        others = (chosen.keys() | answered.keys()) - set(holders)
        headings = {at: heading[:60] for at, heading in enumerate(self.header) if at not in others}
        split = split_time(headings, self.sheet, holders)
        if split and split.is_counted and holders == [split.clock]:
            # Numbered periods need no date. Those of several days show as an id that comes twice, if there are ids.
            is_one_day = len(self.sheet.cells(split.date, "").values) == 1
            return None if is_one_day or self.table.key[0] in chosen.values() else split
        return split

    def _plain_halves(self, split: SplitTime, decided: set[int]) -> dict[int, str]:
        """The halves that need no question, as each of the two is either decided or has a plain heading."""
        plain = {split.date: DATE_HEADINGS, split.clock: () if split.is_counted else CLOCK_HEADINGS}
        undecided = [at for at in plain if at not in decided]
        is_clear = all(_forms(self.header[at][:200])[0] in plain[at] for at in undecided)
        return dict.fromkeys(undecided, self.when) if is_clear else {}

    def _missing(self, chosen: set[str], likely: set[str], has_unanswered: bool) -> list[str]:
        missing = [name for name in self.table.names if name in _required(self.table) - chosen]
        key = self.table.key[0]
        if self.table in NAMED_FOR_THE_USER and key in missing and key not in likely and not self._id_use(chosen):
            missing.remove(key)
            # With no id to come twice, nothing would show that all periods had fallen into one.
            missing += [self.when] * (self.when in likely - chosen)
        if self.table == BIDS and not {"zone", "node"} & chosen:
            # A unit places its bids through `resources`, unless a heading seems to place them itself.
            place = next((name for name in ("zone", "node", "unit") if name in likely | chosen), "zone")
            missing += [place] * (place not in chosen)
        if self.table == ADJUSTMENTS and has_unanswered:
            # Were one of these misspelt and ignored, every row would change, or be cleared.
            missing += [name for name in ("value", "where") if name not in chosen]
        return missing

    def _id_use(self, chosen: set[str]) -> str:
        """Why the rows cannot be named for the user, or ""."""
        if self.appending:
            return "to tell new rows from those that are stored"
        return f"for {listed(needing)}" if (needing := columns_needing_ids(chosen)) else ""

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

    def _report_half(self, at: int) -> None:
        key = self.reading.key(self.sheet.scope, self.topics[at])
        hint = f"If {quoted(self.header[at][:60])} holds the rest, answer {key} with {self.when}."
        self.reading.refuse(
            f"The header lacks this column's date or time of day. {hint}", self.sheet.file, self.row, self.when
        )

    def _report_missing(self, name: str, unknown: list[int], likely: dict[int, str], chosen: set[str]) -> None:
        headings = [self.header[at][:60] for at in unknown]
        hint = ""
        if (at := next((at for at in likely if likely[at] == name), None)) is not None:
            key = self.reading.key(self.sheet.scope, self.topics[at])
            hint = f" If {quoted(self.header[at][:60])} holds it, rename that, or answer {key} with {name}."
        elif self.table in NAMED_FOR_THE_USER and name == self.table.key[0]:
            hint = f" Add a column {name} with an id for each row, {self._id_use(chosen)}."
        elif self.table == BIDS and name == "zone":
            hint = " A column node will do instead, or a column unit with a table of resources."
        if at is None and any(headings):
            hint += f" Not recognised: {listed(quoted(heading) for heading in headings if heading)}."
        self.reading.refuse(f"The header lacks this column, which is needed.{hint}", self.sheet.file, self.row, name)


def _nearest(heading: str, names: list[str]) -> str:
    forms = {squashed(name): name for name in names}
    return forms[get_close_matches(squashed(heading), forms, 1, 0)[0]]
