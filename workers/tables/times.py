"""Columns of times and periods, turned to UTC. What a file leaves open is asked, not guessed."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted
from workers.tables.clocks import NO_TIME, TIME, Clocks, clock_times, read_clocks
from workers.tables.reading import Reading
from workers.tables.sheets import TEXT, Cells, matches
from workers.tables.time_spellings import YEARS
from workers.tables.time_zones import ZoneClues, clues_of_first, zone_of_cells

QUARTER_HOUR = np.timedelta64(15, "m")
INSTANT = np.timedelta64(1, "us")
EXAMPLE = "2024-09-01T10:00:00Z"
A_TIME = f"a date and time, such as {EXAMPLE}"
Identity = Callable[[np.ndarray], list[np.ndarray]]  # what else tells these rows apart, beside their time
# How far the order of the rows tells the two passes of the repeated autumn hour apart.
RowOrder = Literal["known", "likely", "unknown"]


def iso(times: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(times, unit="s", timezone="UTC")


def utc_series(times: np.ndarray) -> pd.Series:
    return pd.Series(times.astype(TIME)).dt.tz_localize("UTC")


def period_texts(times: np.ndarray) -> pa.Array:
    """Each time as a period's name, and "" for none."""
    codes, distinct = pd.factorize(times)
    return pa.array([*iso(distinct), ""], TEXT).take(np.where(codes < 0, len(distinct), codes))


def read_periods(cells: Cells, reading: Reading, identity: Identity | None = None) -> tuple[pa.Array, np.ndarray]:
    """Each row's period as "7", "2024-09-01T10:00:00Z" or "", and the rows that were not read."""
    wholes = [_whole_number(text) for text in cells.texts]
    periods = pa.array(wholes, TEXT).take(cells.codes)
    others = np.array([bool(text) and not whole for text, whole in zip(cells.texts, wholes, strict=True)], bool)
    if not others.any():
        return periods, np.zeros(len(cells.codes), bool)
    wanted = f"a period: write a whole number, or a time such as {EXAMPLE}"
    times = read_times(cells, reading, identity, among=others, wanted=wanted, assume_utc=True)
    off_grid = ~np.isnat(times) & (times.astype("int64") % (15 * 60 * 10**6) != 0)
    cells.refuse(reading, off_grid, lambda text: f"{quoted(text)} is not the start of a quarter-hour.")
    times[off_grid] = NO_TIME
    timed = others[cells.codes]
    return pc.if_else(timed, period_texts(times), periods), timed & np.isnat(times)


def _whole_number(text: str) -> str:
    """`7` for `007`, `7.0` or `7.00E+00`, and "" for anything else."""
    if re.fullmatch(r"\d(\.\d{1,12})?[eE]\+?0?\d", text, re.ASCII) and float(text).is_integer():
        return str(int(float(text)))
    whole = re.fullmatch(r"\+?0*(\d{1,15})([.,]0{1,2}|\.0{4,})?", text, re.ASCII)
    return whole[1] if whole else ""


def read_times(
    cells: Cells,
    reading: Reading,
    identity: Identity | None = None,
    *,
    among: np.ndarray | None = None,
    wanted: str = A_TIME,
    assume_utc: bool = False,
    in_order: bool = False,
) -> np.ndarray:
    """Each row's time in UTC; NaT where it is blank or where a problem was reported.

    `in_order` is for a format that is known to give the repeated autumn hour twice, in the order it came.
    """
    among = matches(cells.values, ".") if among is None else among
    if (standard := _standard(cells, among)) is not None:
        return standard[cells.codes]
    clocks = read_clocks(cells, reading, among, wanted)
    local = np.isnat(clocks.offsets) & ~np.isnat(clocks.walls)
    zone = None
    if local.any():
        clues = ZoneClues(likely="UTC") if assume_utc else clues_of_first(clocks.walls[local].min())
        zone = zone_of_cells(cells, cells.first(local), reading, clues)
    return in_utc(clocks, zone, reading, identity, "known" if in_order else "likely")


def in_utc(
    clocks: Clocks,
    zone: tzinfo | None,
    reading: Reading,
    identity: Identity | None,
    order: RowOrder,
    *,
    ends: bool = False,
    unused: np.ndarray | None = None,
) -> np.ndarray:
    """Each row's time in UTC, where `zone` is that of the times without an offset.

    Args:
        ends: the times end intervals, so that the moment of a clock change may be written by either clock.
        unused: rows that hold nothing. They may stand for the hour that the spring night lacks.
    """
    cells = clocks.cells
    if not clocks.settled:
        return np.full(len(cells.codes), NO_TIME)
    times = clocks.walls - clocks.offsets
    if zone is None:
        return times[cells.codes]
    local = np.isnat(times) & ~np.isnat(clocks.walls)
    walls = np.where(local, clocks.walls, NO_TIME)
    first, second = clock_times(walls, zone)
    lone = first  # where a time that can come twice comes once
    twice = first < second
    if ends:
        before, again = (time + INSTANT for time in clock_times(walls - INSTANT, zone))
        lone = np.where(np.isnat(first), before, first)
        twice &= before < again
        first, second = np.fmin(first, before), np.fmax(second, again)
    skipped = (local & np.isnat(first))[cells.codes] & (True if unused is None else ~unused)
    hint = f"the clocks went forward. If that is the wrong zone, answer {reading.key(cells.sheet.scope, 'timezone')}."
    cells.refuse(reading, skipped, lambda text: f"{quoted(text)} does not exist in {zone}: {hint}")
    times = np.where(local, lone, times)[cells.codes]
    repeated = np.flatnonzero((first < second)[cells.codes])
    if len(repeated):
        codes = cells.codes[repeated]
        alike = pd.Series(repeated).groupby([clocks.walls[codes], *(identity(repeated) if identity else ())])
        doubtful = twice[codes] | (alike.transform("size") > 1).to_numpy()
        if doubtful.any():
            later = _second_passes(cells, alike, doubtful, times, reading, order)
            passes = NO_TIME if later is None else np.where(later, second[codes], first[codes])
            times[repeated] = np.where(doubtful, passes, times[repeated])
    return times


def _standard(cells: Cells, among: np.ndarray) -> np.ndarray | None:
    """The quick way, when every value is ISO 8601 with an offset."""
    if not matches(cells.values, r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[+-](0\d|1[0-3]):\d\d)$")[among].all():
        return None
    try:
        times = pc.if_else(among, cells.values, None).cast(pa.timestamp("us", "UTC"))
    except pa.ArrowInvalid:
        return None
    times = times.to_numpy(zero_copy_only=False)
    plausible = (times >= np.datetime64(str(YEARS.start))) & (times < np.datetime64(str(YEARS.stop)))
    return times if plausible[among].all() else None


def _second_passes(
    cells: Cells, alike: Any, doubtful: np.ndarray, times: np.ndarray, reading: Reading, order: RowOrder
) -> np.ndarray | None:
    """Which rows of the repeated autumn hour belong to its second pass; None while that is an open question.

    `alike` groups the positions of those rows by their time and identity.
    """
    steps = np.diff(times[~np.isnat(times)]).astype("int64")
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    in_order = alike.cumcount(ascending=not newest_first).to_numpy() > 0
    paired = (alike.transform("size") == 2)[doubtful].all()
    if paired and order == "known":
        return in_order
    at = int(alike.obj[doubtful].iloc[0])
    text = quoted(cells.text(at))
    choice = reading.choose(
        cells.sheet.scope,
        "repeated_hour",
        f"The clocks went back, so {text} in {cells.sheet.file} came twice. Which is meant?",
        {
            "first": "The first, in summer time",
            "second": "The second, in winter time",
            "order": "The first, and the second where a row comes again",
        },
        cells.problem(at, f"{text} came twice that night, as the clocks went back, and has no offset to say which."),
        "order" if paired and order == "likely" else None,
        suggested="order",
    )
    if choice == "order":
        message = "The repeated autumn hour was read in the order of the rows: summer time, then winter time."
        reading.notes.append(cells.problem(at, message))
    return {"first": np.zeros_like(in_order), "second": np.ones_like(in_order), "order": in_order}.get(choice or "")
