"""Columns of times and periods, turned to UTC. What a file leaves open is asked, not guessed."""

import re
from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted
from workers.tables.problems import Question
from workers.tables.reading import Reading
from workers.tables.sheets import TEXT, Cells, matches
from workers.tables.time_spellings import YEARS, Spelling, spelling, time_zone, zone_in_header

TIME = "datetime64[us]"
NO_TIME = np.datetime64("NaT", "us")
QUARTER_HOUR = np.timedelta64(15, "m")
EXAMPLE = "2024-09-01T10:00:00Z"
MARKET_TIME = "Europe/Berlin"
ZONES = {
    "UTC": "UTC",
    "Europe/Berlin": "Central European local time (CET/CEST)",
    "Europe/Helsinki": "Eastern European local time (EET/EEST)",
    "Europe/London": "British, Irish or Portuguese local time",
    "+01:00": "Central European winter time all year (UTC+1)",
}
Identity = Callable[[np.ndarray], list[np.ndarray]]  # what else tells these rows apart, beside their time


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
    wanted: str = f"a date and time, such as {EXAMPLE}",
    assume_utc: bool = False,
    in_order: bool = False,
) -> np.ndarray:
    """Each row's time in UTC; NaT where it is blank or where a problem was reported.

    `in_order` is for a format that is known to give the repeated autumn hour twice, in the order it came.
    """
    among = matches(cells.values, ".") if among is None else among
    if (standard := _standard(cells, among)) is not None:
        return standard[cells.codes]
    spellings = [spelling(text) if read else None for text, read in zip(cells.texts, among, strict=True)]
    ordered = _in_date_order(spellings, cells, reading)
    walls = [spelt.wall() if spelt else None for spelt in ordered or spellings]
    wrong = among & np.array([wall is None for wall in walls], bool)
    if ordered is None:
        wrong &= np.array([not (spelt and spelt.swapped().wall()) for spelt in spellings], bool)
    cells.refuse(reading, wrong[cells.codes], lambda text: f"{quoted(text)} is not {wanted}.")
    offsets = [spelt.utc_offset(wall) if spelt and wall else None for spelt, wall in zip(spellings, walls, strict=True)]
    wall_times = np.array(walls, TIME)
    times = wall_times - np.array(offsets, "timedelta64[us]")
    local = np.isnat(times) & ~np.isnat(wall_times)
    zone = None
    if local.any():
        zone = _zone(cells, local, reading, "UTC" if assume_utc else _likely_zone(wall_times[local]))
    if ordered is None:
        return np.full(len(cells.codes), NO_TIME)
    if zone is None:
        return times[cells.codes]
    first, second = clock_times(np.where(local, wall_times, NO_TIME), zone)
    skipped = (local & np.isnat(first))[cells.codes]
    hint = f"the clocks went forward. If that is the wrong zone, answer {reading.key(cells.sheet.scope, 'timezone')}."
    cells.refuse(reading, skipped, lambda text: f"{quoted(text)} does not exist in {zone}: {hint}")
    times = np.where(local, first, times)[cells.codes]
    repeated = np.flatnonzero((first < second)[cells.codes])
    if len(repeated):
        later = _second_passes(cells, repeated, times, identity, reading, in_order)
        times[repeated] = NO_TIME if later is None else np.where(later, second[cells.codes[repeated]], times[repeated])
    return times


def clock_times(walls: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """When a local clock first and last shows each time. They differ in autumn; a time skipped in spring is NaT."""
    one, other = (
        pd.DatetimeIndex(walls).tz_localize(zone, np.full(len(walls), summer), "NaT").tz_convert(None).to_numpy(TIME)
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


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


def _in_date_order(spellings: list[Spelling | None], cells: Cells, reading: Reading) -> list[Spelling | None] | None:
    """The spellings with day and month the right way round; None while that is an open question."""
    doubtful = np.array([bool(spelt and spelt.either_order and spelt.day != spelt.month) for spelt in spellings], bool)
    if not doubtful.any():
        return spellings
    orders = {"dmy": spellings, "mdy": [spelt and spelt.swapped() for spelt in spellings]}
    walls = {order: np.array([spelt and spelt.wall() for spelt in orders[order]], TIME) for order in orders}
    valid = {order: int((~np.isnat(walls[order])).sum()) for order in orders}
    both = doubtful & ~np.isnat(walls["dmy"]) & ~np.isnat(walls["mdy"])
    if not both.any() or (valid["dmy"] != valid["mdy"] and not reading.answer(cells.sheet.scope, "dates")):
        return orders[max(valid, key=valid.__getitem__)]
    at = cells.first(both)
    days = {order: walls[order][cells.codes[at]].item() for order in orders}
    means = {order: f"{day.day} {day:%B %Y}" for order, day in days.items()}
    unbroken = [order for order in orders if _unbroken(walls[order])]
    default = unbroken[0] if len(unbroken) == 1 else None
    order = reading.choose(
        cells.sheet.scope,
        "dates",
        f"Does the day or the month come first in the dates of {cells.sheet.file}?",
        {"dmy": f"The day: the first is {means['dmy']}", "mdy": f"The month: the first is {means['mdy']}"},
        cells.problem(at, f"{quoted(cells.text(at))} may be {means['dmy']} (dmy) or {means['mdy']} (mdy)."),
        default,
    )
    if order and order == default:
        message = f"{quoted(cells.text(at))} was read as {means[order]}: only so do the times follow one another."
        reading.notes.append(cells.problem(at, message))
    return orders[order] if order else None


def _unbroken(walls: np.ndarray) -> bool:
    """Whether the times run on through midnight, with no longer step than an hourly series takes in spring."""
    return bool((np.diff(np.sort(walls[~np.isnat(walls)])) <= np.timedelta64(2, "h")).all())


def _likely_zone(walls: np.ndarray) -> str:
    """Meter data starts with a local day, so its first time tells Central European clocks from UTC."""
    first = pd.Timestamp(walls.min())
    if first == first.normalize():
        return MARKET_TIME
    local = first.tz_localize("UTC").tz_convert(MARKET_TIME)
    return "UTC" if local == local.normalize() else ""


def _zone(cells: Cells, local: np.ndarray, reading: Reading, likely: str) -> tzinfo | None:
    """The time zone of times without an offset: the user's answer, the header's, the study's, or the likely one."""
    scope, at = cells.sheet.scope, cells.first(local)
    text, key = quoted(cells.text(at)), reading.key(scope, "timezone")
    answer = reading.answer(scope, "timezone")
    name = answer or zone_in_header(cells.header) or reading.timezone
    zone = time_zone(name) if name else None
    doubt = cells.problem(
        at,
        (f"{quoted(name)} is not a time zone." if name else f"{text} does not say which time zone it is in.")
        + f" Answer {key} with UTC, a place such as Europe/Berlin, or an offset such as +01:00.",
    )
    stated = bool(answer or zone_in_header(cells.header))
    if not name and likely:
        name, zone = likely, time_zone(likely)
        reading.assumed_zones[cells.sheet.file] = key, doubt
    if zone is None:
        reading.problems.append(doubt)
    elif not stated:
        message = f"Times without an offset, such as {text}, were read as {name}. Answer {key} to change that."
        reading.notes.append(cells.problem(at, message))
    elif not answer:
        return zone
    choices = ZONES | ({name: ZONES.get(name, name)} if zone else {})
    prompt = f"Which time zone are the times of {cells.sheet.file} in?"
    reading.questions[key] = Question(key, prompt, choices, name if zone else None, file=cells.sheet.file)
    return zone


def _second_passes(
    cells: Cells, repeated: np.ndarray, times: np.ndarray, identity: Identity | None, reading: Reading, trusted: bool
) -> np.ndarray | None:
    """Which rows of the repeated autumn hour belong to its second pass; None while that is an open question."""
    keys = [times[repeated], *(identity(repeated) if identity else ())]
    alike = pd.Series(repeated).groupby(keys)
    steps = np.diff(times[~np.isnat(times)]).astype("int64")
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    in_order = alike.cumcount(ascending=not newest_first).to_numpy() > 0
    paired = (alike.transform("size") == 2).all()
    if paired and trusted:
        return in_order
    at = int(repeated[0])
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
        "order" if paired else None,
    )
    if choice == "order":
        message = "The repeated autumn hour was read in the order of the rows: summer time, then winter time."
        reading.notes.append(cells.problem(at, message))
    return {"first": np.zeros_like(in_order), "second": np.ones_like(in_order), "order": in_order}.get(choice or "")
