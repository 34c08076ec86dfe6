"""The series in a block: one for each column of numbers, and for each register or area that its rows name."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workers.phrases import quoted
from workers.tables.currencies import currencies_in
from workers.tables.headers import IGNORE
from workers.tables.numbers import read_numbers
from workers.tables.problems import Problem
from workers.tables.reading import Reading
from workers.tables.series import words
from workers.tables.series.blocks import Block, Column
from workers.tables.series.time_columns import TimeColumn
from workers.tables.sheets import matches, slug

MOST_KINDS = 60  # of register or area, in one column
MOST_CHANNELS = 300


@dataclass(frozen=True, eq=False)
class Channel:
    column: Column
    register: str  # what its rows' keys say, as in "Offtake Night" or "DK1"
    remarks: tuple[str, ...]  # what all its rows say in other columns, as in "kWh"
    rows: np.ndarray  # positions in the block
    values: np.ndarray  # of those rows; NaN where blank
    topic: str = ""  # of the question about what it holds

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.column.heading, self.register]))

    @property
    def name(self) -> str:
        return self.label or f"column {self.column.position + 1}"

    @property
    def valued(self) -> np.ndarray:
        """The positions of the rows that have a number."""
        return self.rows[~np.isnan(self.values)]

    @property
    def numbers(self) -> np.ndarray:
        return self.values[~np.isnan(self.values)]

    @property
    def units(self) -> set[str]:
        """Those of power or energy that its register or heading names; or else its rows."""
        for texts in ([self.register], [self.column.heading], self.remarks):
            if units := {unit for text in texts for unit in words.units_in(text)}:
                return units
        return set()

    def place(self, message: str = "") -> Problem:
        return self.column.cells.problem(int(self.valued[0]), message)


@dataclass(frozen=True)
class RoleQuestion:
    """What is known of a series before the user is asked what it holds."""

    channel: Channel
    suggested: str
    default: str | None  # None if the user must answer
    doubt: str = ""
    given: str | None = None  # an answer that came by another way
    more_choices: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Channels:
    block: Block
    found: list[Channel]
    keys: list[np.ndarray]  # what tells apart the rows of one time
    repeats: float  # the share of rows whose time and keys come again
    findings: Reading  # about the numbers; they count only for the columns that are used

    def used_rows(self, chosen: list[Channel]) -> np.ndarray:
        """Which rows hold anything but zero."""
        used = np.zeros(len(self.block.body.rows), bool)
        for channel in chosen:
            used[channel.valued[channel.numbers != 0]] = True
        return used

    def report(self, chosen: list[Channel], reading: Reading) -> None:
        """Pass on what was found about the numbers of these."""
        reading.adopt(self.findings, columns={channel.column.cells.header for channel in chosen})

    def ask_roles(
        self, choices: dict[str, str], questions: Iterable[RoleQuestion], reading: Reading
    ) -> dict[Channel, str]:
        """What each series holds, by the user's answer or else as suggested. The file is shown with the first."""
        block = self.block
        roles: dict[Channel, str] = {}
        for question in questions:
            channel = question.channel
            answer = reading.choose(
                block.scope,
                channel.topic,
                f"What does {quoted(channel.name)} of {block.file} hold?",
                choices | question.more_choices,
                channel.place(question.doubt or f"It is not clear what {quoted(channel.name)} holds."),
                question.default,
                [] if roles else block.preview,
                question.suggested,
                column=channel.name[:60],
                given=question.given,
            )
            roles[channel] = answer or question.suggested
        return roles


def channels_of(block: Block, time: TimeColumn, reading: Reading) -> Channels:
    others = [column for column in block.of_kind("number", "text") if column.position not in time.positions]
    numeric = [column for column in others if column.kind == "number"]
    numeric = [column for column in numeric if column.answer(block.scope, reading) or not _is_name(column)]
    labels = [column for column in others if column not in numeric and len(column.cells.values) <= MOST_KINDS]
    times = time.cells.codes.astype("int64")
    if time.elapsed is not None:
        times = _combined(times, time.elapsed.astype("int64"))
    keys = _keys([label for label in labels if label.answer(block.scope, reading) != IGNORE], times)
    group = _combined(np.zeros(len(times), int), *(key.cells.codes for key in keys))
    findings = reading.tentative()
    numbers = read_numbers(
        {str(column.position): (column.cells, _unit_in_cells(column)) for column in numeric}, findings
    )
    found = []
    for rows in pd.Series(group).groupby(group).indices.values() if group.max() < MOST_CHANNELS else ():
        register = " ".join(filter(None, (key.cells.text(rows[0]) for key in keys)))
        remarks = tuple(filter(None, (_said_throughout(label, rows) for label in labels if label not in keys)))
        for column in numeric:
            values = numbers[str(column.position)][0][rows]
            if not np.isnan(values).all():
                found.append(Channel(column, register, (*remarks, _unit_in_cells(column)), rows, values))
    repeats = _repeats(_combined(times, group)) / len(times)
    return Channels(block, _with_topics(found), [key.cells.codes for key in keys], repeats, findings)


def _is_name(column: Column) -> bool:
    """Whether its digits are a code or count the rows."""
    values = column.cells.values
    if not matches(values, r"^\d*$").all() or words.units_in(column.heading) or words.role_in(column.heading):
        return False
    texts = column.cells.texts
    counts_rows = len(texts) == len(column.cells.codes) > 3 and texts[:4] in (list("0123"), list("1234"))
    is_long = len(texts) <= MOST_KINDS and all(len(text) > 7 for text in texts if text)
    return is_long or (counts_rows and texts[-1] == str(int(texts[0]) + len(texts) - 1)) or _names(column)


def _names(column: Column) -> bool:
    return words.is_name(column.heading) and len(column.cells.values) <= MOST_KINDS


def _unit_in_cells(column: Column) -> str:
    """As in `0.25 kWh`."""
    text = next(filter(None, column.cells.values[:2].to_pylist()), "")
    return "€" if "€" in text or "EUR" in text else min(words.units_in(text), default="")


def _keys(labels: list[Column], times: np.ndarray) -> list[Column]:
    """The columns that say different things of different rows, and those that tell rows of one time apart."""
    keys = [label for label in labels if len({_meaning(text) for text in label.cells.texts if text}) > 1]
    known = _combined(times, *(key.cells.codes for key in keys))
    # A clock change repeats a few times, which a column of statuses might happen to tell apart.
    while (repeats := _repeats(known)) > 0.05 * len(times) and len(keys) < len(labels):
        options = {label.position: _combined(known, label.cells.codes) for label in labels if label not in keys}
        best = min(options, key=lambda position: _repeats(options[position]))
        if _repeats(options[best]) > 0.75 * repeats:
            break
        keys += [label for label in labels if label.position == best]
        known = options[best]
    return sorted(keys, key=lambda key: key.position)


def _meaning(text: str) -> tuple[object, ...]:
    """Not every word counts: a status may say "estimated usage", or a tariff "peak price"."""
    is_output = words.role_in(text) in (words.FEED_IN, words.SOLAR)
    return is_output, frozenset(words.units_in(text) | currencies_in(text)), words.direction_in(text)


def _combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination, in the order in which they first come."""
    combined = pd.factorize(codes[0])[0]
    for more in codes[1:]:
        places, distinct = pd.factorize(more)
        combined = pd.factorize(combined * len(distinct) + places)[0]
    return combined


def _repeats(codes: np.ndarray) -> int:
    return len(codes) - int(codes.max()) - 1


def _said_throughout(label: Column, rows: np.ndarray) -> str:
    texts = {label.cells.texts[code] for code in np.unique(label.cells.codes[rows])} - {""}
    return texts.pop() if len(texts) == 1 else ""


def _with_topics(channels: list[Channel]) -> list[Channel]:
    names = [slug(words.lasting(channel.register or channel.label)[:60]) for channel in channels]
    if len({channel.column.position for channel in channels}) > 1:
        names = [slug(words.lasting(channel.label)[:60]) for channel in channels]
    counts = Counter(names)
    places = [slug(f"{channel.column.position + 1} {channel.register[:60]}") for channel in channels]
    return [
        replace(channel, topic=f"column.{name if name and counts[name] == 1 else place}")
        for channel, name, place in zip(channels, names, places, strict=True)
    ]
