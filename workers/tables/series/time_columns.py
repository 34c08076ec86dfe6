"""Which columns of a block tell the time, as one column of text."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.clocks import ANY_DAY, DURATION, date_and_clock
from workers.tables.reading import Reading
from workers.tables.series import words
from workers.tables.series.blocks import Block, Column, text_cells
from workers.tables.series.kinds import DATED, as_range, clock_range
from workers.tables.sheets import TEXT, Cells, matches
from workers.tables.steps import HOUR_MINUTES
from workers.tables.time_spellings import spelling, zone_in_header

DAY_MINUTES = 1440
STEPS = (60, 30, 15, 10, 5)
OFFSET = r"(?i)\d:\d\d(?::\d\d(?:\.\d+)?)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)$"


@dataclass(frozen=True)
class TimeColumn:
    cells: Cells  # a date and a time in each row
    positions: frozenset[int]  # of the columns that it is made of
    edge: str = ""  # `start` or `end`, if the file says so
    minutes: np.ndarray | None = None  # how long each row lasts, if the file says so
    elapsed: np.ndarray | None = None  # to add in UTC: on the day of a clock change, numbers count from midnight

    @property
    def zone(self) -> str:
        """That which its heading names, or the offset of its first time, or ""."""
        offset = re.search(OFFSET, self.cells.text(0))
        return zone_in_header(self.cells.header) or (offset[1] if offset else "")


def time_column(block: Block, reading: Reading) -> TimeColumn | None:
    """The one that says most: a start rather than an end, and one with its zone. It owns the others' positions."""
    said = {column.position: column.answer(block.scope, reading) for column in block.of_kind(*DATED, "clock")}
    found = _candidates(block)
    found = [each for each in found if any(said.get(position) == "time" for position in each.positions)] or found
    if not found:
        return None
    variety = [np.count_nonzero(np.bincount(each.cells.codes)) for each in found]
    lively = [each for each, count in zip(found, variety, strict=True) if count >= 0.9 * max(variety)]
    best = min(lively, key=lambda each: (each.edge == "end", each.zone != "UTC", not each.zone))
    later = [each for each in lively if each is not best and (each.zone == best.zone or each.edge == "end")]
    end = next((each for each in later if each.edge == "end" or _follows(best, each)), None)
    if end and best.edge != "end" and best.minutes is None:
        best = replace(best, edge="start", minutes=_minutes_between(_texts(best.cells), _texts(end.cells)))
    positions = {column.position for column in block.of_kind(*DATED, "clock")}.union(best.positions)
    return replace(best, positions=frozenset(positions))


def _candidates(block: Block) -> list[TimeColumn]:
    dated, clocks = block.of_kind(*DATED), block.of_kind("clock")
    days = [column for column in dated if column.kind == "date" or _all_midnight(column)]
    found = [_of_moments(column) for column in dated if column not in days]
    for clock in clocks if days else ():
        date = next((day for day in reversed(days) if day.position < clock.position), days[0])
        found.append(_of_date_and_clock(date, clock))
    if days and not found:
        found += filter(None, (_of_numbers(days[0], column, block) for column in block.of_kind("number", "text")))
    return found[:1] if days and not clocks and len(days) == len(dated) else found


def _all_midnight(column: Column) -> bool:
    values = column.cells.values
    return bool((matches(values, r"^[^:]*([T ]00:00(:00)?)?$") & ~matches(values, r"\d{12}|\d[Tth]\d")).all())


def _texts(cells: Cells) -> pa.Array:
    return cells.values.take(cells.codes)


def _of_moments(column: Column) -> TimeColumn:
    cells, positions = column.cells, frozenset([column.position])
    first = cells.text(0)
    if " - " not in as_range(first):
        return TimeColumn(cells, positions, words.edge_in(column.heading))
    values = cells.values if " - " in first else pa.array(map(as_range, cells.texts), TEXT)
    parts = pc.extract_regex(values, r"(?s)^(?P<start>.*?)(?: [-–] (?P<end>\d.*))?$")
    minutes = _minutes_between(parts.field("start"), parts.field("end"))[cells.codes]
    return TimeColumn(replace(cells, values=parts.field("start")), positions, "start", minutes)


def _of_date_and_clock(date: Column, clock: Column) -> TimeColumn:
    # Text that is no time is kept, to be refused with its date.
    ranges = [clock_range(text) or (text or "?", "") for text in clock.cells.texts]
    starts, ends = (pa.array(part, TEXT).take(clock.cells.codes) for part in zip(*ranges, strict=True))
    joined = TimeColumn(_joined(date, starts, clock.heading), frozenset([date.position, clock.position]))
    if any(end for _, end in ranges):
        return replace(joined, edge="start", minutes=_minutes_between(starts, ends))
    return replace(joined, edge=words.edge_in(clock.heading) or words.edge_in(date.heading))


def _joined(date: Column, clocks: pa.Array, heading: str) -> Cells:
    days = date_and_clock(date.cells.values)[0].take(date.cells.codes)
    texts = pc.binary_join_element_wise(days, clocks, pa.scalar(" ", TEXT))
    return text_cells(pc.if_else(pc.equal(texts, " ?"), "", texts), date.cells, f"{date.heading} {heading}".strip())


def _of_numbers(date: Column, column: Column, block: Block) -> TimeColumn | None:
    """Hours or shorter intervals that are numbered through the day, or times written as `0015` or `00.15`."""
    is_dotted = matches(column.cells.values, r"^\d\d?\.\d\d$").all()
    texts = [text.replace(".", "") for text in column.cells.texts] if is_dotted else column.cells.texts
    found = [re.fullmatch(r"(?:[A-Za-z]{1,5} ?)?([0-9]{1,4})", text) for text in texts]
    if not all(found) or words.units_in(column.heading) or words.role_in(column.heading):
        return None
    numbers = np.array([int(number[1]) for number in found if number])[column.cells.codes]
    positions = frozenset([date.position, column.position])
    least = numbers.min()
    most = numbers.max()
    if most >= 2300 and most <= 2400 and (numbers % 100 < HOUR_MINUTES).all():
        return TimeColumn(_joined(date, _clocks(numbers // 100 * 60 + numbers % 100), column.heading), positions)
    step = next((step for step in STEPS if abs(most * step - DAY_MINUTES) <= HOUR_MINUTES), 0)
    if not step or least > 1 or len(np.unique(numbers)) < most:
        return None
    by_day = pd.Series(numbers).groupby(date.cells.codes)
    count = by_day.transform("nunique").to_numpy()
    last = by_day.transform("max").to_numpy()
    minutes = (numbers - least) * step
    later, length = np.zeros_like(minutes), step
    if step == HOUR_MINUTES and (finer := _within_the_hour(column, block)):
        later, length = finer
        positions |= {column.position + 1}
    # Numbers that run on without a break through a short or a long day count from its midnight.
    counted = (np.abs(count * step - DAY_MINUTES) == HOUR_MINUTES) & (last - least + 1 == count)
    minutes = minutes + later
    cells = _joined(date, _clocks(np.where(counted, 0, minutes)), column.heading)
    elapsed = np.where(counted, minutes, 0).astype("timedelta64[m]").astype(DURATION)
    # From 1, a number names its interval. From 0, it is a time like any other.
    edge = "start" if least else words.edge_in(column.heading)
    return TimeColumn(cells, positions, edge, np.full(len(numbers), length), elapsed)


def _within_the_hour(hours: Column, block: Block) -> tuple[np.ndarray, int] | None:
    """The minutes that the next column adds, as minutes or as numbered quarters, and the step that they make."""
    for column in block.of_kind("number"):
        texts = column.cells.texts
        if column.position == hours.position + 1 and 1 < len(texts) <= 12 and all(text.isdecimal() for text in texts):
            numbers, step = np.array(list(map(int, texts))), HOUR_MINUTES // len(texts)
            for minutes in (numbers, (numbers - 1) * step):
                if sorted(minutes) == list(range(0, HOUR_MINUTES, step)):
                    return minutes[column.cells.codes], step
    return None


def _clocks(minutes: np.ndarray) -> pa.Array:
    distinct, places = np.unique(minutes, return_inverse=True)
    return pa.array([f"{each // 60:02}:{each % 60:02}" for each in distinct], TEXT).take(places)


def _follows(start: TimeColumn, other: TimeColumn) -> bool:
    """Whether each row's second time is mostly the first time of another row, and never its own."""
    ours = _minutes_of_day(_texts(start.cells)[:500])
    theirs = _minutes_of_day(_texts(other.cells)[:500])
    ahead = np.unique((theirs - ours) % DAY_MINUTES, return_counts=True)
    usual = ahead[0][ahead[1].argmax()]
    return bool(other.edge != "start" and 0 < usual <= HOUR_MINUTES and np.isin(theirs, ours).mean() > 0.5)


def _minutes_of_day(texts: pa.Array) -> np.ndarray:
    """Of times with or without a date, to the nearest minute. A date alone is midnight."""
    clocks = date_and_clock(pc.utf8_replace_slice(texts, 0, 0, " "))[1].dictionary_encode()
    spelt = [spelling(ANY_DAY + text) for text in clocks.dictionary.to_pylist()]
    minutes = np.array([round(each.clock.total_seconds() / 60) if each else 0 for each in spelt], int)
    return minutes[clocks.indices.to_numpy()]


def _minutes_between(starts: pa.Array, ends: pa.Array) -> np.ndarray:
    """A clock change adds or takes a whole hour. What is longer than that explains is given as a day."""
    begin = _minutes_of_day(starts)
    ahead = (_minutes_of_day(ends) - begin) % DAY_MINUTES
    ahead += np.isin(ahead, [step - 1 for step in STEPS])  # 00:00 to 00:14
    in_the_night = begin < 4 * HOUR_MINUTES
    changed = in_the_night & ((ahead <= 2 * HOUR_MINUTES) | (ahead > DAY_MINUTES - HOUR_MINUTES)) & (ahead + begin > 0)
    plain = (ahead > 0) & (ahead <= HOUR_MINUTES)
    return np.where(plain | changed, (ahead - 1) % HOUR_MINUTES + 1, DAY_MINUTES)
