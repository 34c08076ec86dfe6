"""A table's period or time that a file gives in two columns: the date, and the time of day."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.clocks import date_and_clock
from workers.tables.series.kinds import clock_range, kind_of
from workers.tables.series.words import edge_in
from workers.tables.sheets import TEXT, TYPED, Cells, Sheet, matches

CLOCK_HEADINGS = ("time", "timeofday", "start", "starttime", "zeit", "uhrzeit", "tid", "tijd", "heure")
_COUNTER = re.compile(r"(?i)\b(hour|stunde|quarter|qh|mtu|isp|interval|period|time)\b")
_MIDNIGHT = r"^([T ]00:00(:00)?)?$"
_NO_DAY = r"^(1899-12-3\d|1900-01-01)$"  # a workbook's midnight, as a time of day


@dataclass(frozen=True)
class SplitTime:
    """The positions of the two columns."""

    date: int
    clock: int
    is_counted: bool  # the second numbers the day's intervals, which does not say when each starts


def split_time(headings: Mapping[int, str], body: Sheet, chosen: Collection[int]) -> SplitTime | None:
    """The pair among these headings, by what their cells hold. It includes those `chosen` for the time."""
    starts = [at for at in headings if at not in chosen and edge_in(headings[at]) != "end"]
    kinds = {at: {kind_of(row[at]) for row in body.head} - {"empty"} for at in (*chosen, *starts)}
    clocks = [at for at in kinds if "clock" in kinds[at]]
    counters = [at for at in kinds if kinds[at] == {"number"} and _COUNTER.search(headings[at].replace("_", " "))]
    if not (times := clocks or counters):
        return None
    dated = [at for at in kinds if at not in times and kinds[at] & {"date", "moment"}]
    date = next((at for at in dated if _holds_days(body.cells(at, ""))), None)
    if date is None or not set(chosen) <= {date, times[0]}:
        return None
    return SplitTime(date, times[0], is_counted=not clocks)


def _holds_days(cells: Cells) -> bool:
    return bool(matches(date_and_clock(pc.utf8_trim(cells.values, TYPED))[1], _MIDNIGHT).all())


def joined_times(dates: Cells, clocks: Cells) -> pa.ChunkedArray:
    """Each row's date and time as one text. Half a time is kept as such, to be refused; two blanks stay blank."""
    days = date_and_clock(pc.utf8_trim(dates.values, TYPED))[0].take(dates.codes)
    starts = pa.array(map(_start, clocks.texts), TEXT).take(clocks.codes)
    texts = pc.binary_join_element_wise(days, starts, pa.scalar(" ", TEXT))
    return pa.chunked_array([pc.if_else(pc.equal(texts, " ?"), "", texts)], TEXT)


def _start(clock: str) -> str:
    if re.match(_NO_DAY, clock):
        return "00:00"
    return (clock_range(clock) or [clock or "?"])[0]
