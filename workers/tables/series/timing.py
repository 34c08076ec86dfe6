"""When each row of a block starts, in UTC, and how long it lasts."""

from dataclasses import dataclass, replace
from datetime import UTC, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from workers.phrases import quoted
from workers.tables.clocks import Clocks, read_clocks, time_of_day, wall_times
from workers.tables.problems import ROW, InputError
from workers.tables.reading import Reading
from workers.tables.series.blocks import Block
from workers.tables.series.channels import Channel
from workers.tables.series.time_columns import TimeColumn
from workers.tables.series.zone_clues import CLOCKS, DAY, zone_clues
from workers.tables.sheets import Cells, matches
from workers.tables.steps import HOUR_MINUTES, MINUTE, minutes_by_spacing, spacings_of, step_minutes, usual_minutes
from workers.tables.time_spellings import time_zone, zone_in_header
from workers.tables.time_zones import zone_of_cells
from workers.tables.times import A_TIME, RowOrder, in_utc

START, END = "start", "end"
MIDNIGHT = np.timedelta64(0, "m")


@dataclass(frozen=True)
class Stamps:
    """A block's times as they are written."""

    block: Block
    column: TimeColumn
    clocks: Clocks
    step: int  # the usual one, in minutes
    edge: str  # `start` or `end`, if the file says so

    @classmethod
    def of(cls, block: Block, column: TimeColumn, reading: Reading) -> "Stamps":
        clocks = read_clocks(column.cells, reading, matches(column.cells.values, "."), A_TIME)
        walls = (clocks.walls + np.timedelta64(30, "s")).astype("datetime64[m]")
        step = step_minutes(walls) if column.elapsed is None or column.minutes is None else int(column.minutes[0])
        # An interval's last minute, as in 00:14 or 23:59.
        minutes = walls[~np.isnat(walls)].astype("int64")
        short = 1 < step <= HOUR_MINUTES and len(minutes) > 0 and bool((minutes % step == step - 1).all())
        walls = (walls + short * MINUTE).astype(clocks.walls.dtype)
        walls = _with_closing_midnights(walls, column.cells.codes, step)
        return cls(block, column, replace(clocks, walls=walls), step, END if short else column.edge)

    @property
    def cells(self) -> Cells:
        return self.column.cells

    @property
    def walls(self) -> np.ndarray:
        """Of each row."""
        walls = self.clocks.walls[self.cells.codes]
        return walls if self.column.elapsed is None else walls + self.column.elapsed

    def edges_by_days(self, study_zone: str) -> list[str]:
        """What the first and the last time suggest, if the file holds whole days on its own clock or a likely one."""
        walls = self.walls[~np.isnat(self.walls)]
        bounds, step = np.array([walls.min(), walls.max()]), self.step * MINUTE
        offsets = self.clocks.offsets[~np.isnat(self.clocks.offsets)]
        is_utc = zone_in_header(self.cells.header) == "UTC" or (len(offsets) > 0 and not offsets.any())
        zones = filter(None, map(time_zone, [study_zone] if study_zone else CLOCKS))
        found = []
        for first, last in [bounds, *(wall_times(bounds, zone) for zone in zones if is_utc)]:
            if not time_of_day(np.array([first, last + step])).any():
                found.append(START)
            elif not time_of_day(np.array([first - step, last])).any():
                found.append(END)
        return list(dict.fromkeys(found))


def _with_closing_midnights(walls: np.ndarray, codes: np.ndarray, step: int) -> np.ndarray:
    """Some files close each day with 00:00 under that day's own date, and mean 24:00."""
    run = walls[codes[np.diff(codes, prepend=-1) != 0]]
    changes = np.diff(run)
    length = step * MINUTE
    if (changes == -length).sum() > (changes == length).sum():
        run, changes = run[::-1], -changes[::-1]
    before_midnight = changes[time_of_day(run[1:]) == MIDNIGHT]
    # A day that is given again for another register begins with 00:00, and so does the first.
    is_habit = len(before_midnight) and (before_midnight == length - DAY).all() and time_of_day(run[0]) != MIDNIGHT
    return np.where(time_of_day(walls) == MIDNIGHT, walls + DAY, walls) if is_habit else walls


@dataclass(frozen=True)
class Timing:
    stamps: Stamps
    times: np.ndarray  # of each row as stamped, in UTC
    ends: bool
    zone: tzinfo  # of the file's clock

    def minutes(self, channel: Channel, valued: np.ndarray) -> np.ndarray:
        """How long the `valued` rows of a series last. It may have a longer step than the block's rows have."""
        if (stated := self.stamps.column.minutes) is not None:
            return stated[valued]
        spacings = spacings_of(self.times[valued])
        own = usual_minutes(self.times[valued])
        if len(spacings) and own <= HOUR_MINUTES and (spacings == own).mean() > 0.95:
            among = valued
        else:
            is_dense = 0 < step_minutes(self.times[channel.rows]) <= HOUR_MINUTES
            among = channel.rows if is_dense else np.arange(len(self.times))
            among = among[~np.isnat(self.times[among])]
        return minutes_by_spacing(self.times[among], self.ends)[np.searchsorted(among, valued)]


def intervals(channel: Channel, when: Timing, reading: Reading) -> pd.DataFrame:
    """A series' rows that have a time and a value: start, minutes, value, filled and ROW."""
    kept = ~np.isnan(channel.values) & ~np.isnat(when.times[channel.rows])
    valued = channel.rows[kept]
    minutes = when.minutes(channel, valued) if len(valued) else valued
    too_long = np.isin(np.arange(len(when.times)), valued[minutes > HOUR_MINUTES])
    when.stamps.cells.refuse(reading, too_long, lambda text: f"The row of {quoted(text)} covers more than an hour.")
    starts = when.times[valued] - when.ends * minutes * MINUTE
    rows = when.stamps.block.body.rows[valued]
    found = pd.DataFrame(
        {"start": starts, "minutes": minutes, "value": channel.values[kept], "filled": False, ROW: rows}
    )
    return found[(minutes > 0) & (minutes <= HOUR_MINUTES)]


def chosen_edge(stamps: Stamps, reading: Reading, by_readings: str = "", usual: str = "") -> str:
    """Whether the times start or end their intervals.

    Args:
        by_readings: what a running total beside the values shows.
        usual: what holds unless the file shows otherwise. It is then not asked about.
    """
    by_days = stamps.edges_by_days(reading.timezone)
    if stamps.column.minutes is not None and stamps.edge:
        return stamps.edge
    stated = stamps.edge or by_readings
    if usual and not stated and by_days[:1] != [END] and not reading.answer(stamps.block.scope, "stamp", own=True):
        return usual
    default = stated or usual * (by_days[:1] != [END]) or START * (by_days == [START])
    walls = stamps.walls[~np.isnat(stamps.walls)]
    first, last = time_of_day(np.array([walls.min(), walls.max()]))
    ends_days = first != MIDNIGHT and (last == MIDNIGHT or first == stamps.step * MINUTE)
    suggested = by_readings or default or (by_days[0] if by_days else END if ends_days else START)
    if len({stamps.edge, by_readings, by_days[0] if len(by_days) == 1 else ""} - {""}) > 1:
        default = ""
    at = int(np.flatnonzero(stamps.walls == walls.min())[0])
    time, step = walls.min().item(), (stamps.step * MINUTE).item()
    choices = {
        START: f"The start: the first is {time:%H:%M} to {time + step:%H:%M}",
        END: f"The end: the first is {time - step:%H:%M} to {time:%H:%M}",
    }
    doubt = stamps.cells.problem(at, f"{quoted(stamps.cells.text(at))} may start or end its interval.")
    prompt = f"Do the times of {stamps.block.file} mark the start or the end of each interval?"
    block = stamps.block
    chosen = reading.choose(block.scope, "stamp", prompt, choices, doubt, default or None, (), suggested, shown=True)
    return chosen or suggested


def timing(stamps: Stamps, edge: str, used: np.ndarray, keys: list[np.ndarray], reading: Reading) -> Timing:
    """`used` are the rows that hold anything but zero, and `keys` tell the rows of one time apart."""
    clocks = stamps.clocks
    cells = stamps.cells
    ends = edge == END
    undated = ~matches(cells.values, ".")[cells.codes] & used
    cells.refuse(reading, undated, lambda _: "This row has a value, but no time.")
    local = np.isnat(clocks.offsets) & ~np.isnat(clocks.walls)
    zone = None
    if local.any():
        clues = zone_clues(stamps.block, clocks.walls[cells.codes], used, stamps.step, ends)
        if not (zone := zone_of_cells(cells, cells.first(local), reading, clues)):
            raise InputError([])
    steps = np.diff(stamps.walls[~np.isnat(stamps.walls)]).astype("int64")
    is_sorted = min((steps < 0).sum(), (steps > 0).sum()) <= 0.1 * len(steps)
    order: RowOrder = "likely" if is_sorted else "unknown"
    times = in_utc(clocks, zone, reading, lambda at: [key[at] for key in keys], order, ends=ends, unused=~used)
    times = times if stamps.column.elapsed is None else times + stamps.column.elapsed
    return Timing(stamps, times, ends, zone or _zone_of_offsets(clocks))


def _zone_of_offsets(clocks: Clocks) -> tzinfo:
    """A place whose clock has these offsets, or else the first of them."""
    known = ~np.isnat(clocks.offsets) & ~np.isnat(clocks.walls)
    walls, offsets = clocks.walls[known], clocks.offsets[known]
    if not offsets.any():
        return UTC
    places = (zone for zone in map(ZoneInfo, CLOCKS) if (wall_times(walls - offsets, zone) == walls).all())
    return next(places, timezone(offsets[0].item()))
