"""A column of times as the clock showed them, before any time zone is applied."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted
from workers.tables.reading import Reading
from workers.tables.sheets import Cells
from workers.tables.time_spellings import spelling

TIME = "datetime64[us]"
DURATION = "timedelta64[us]"
NO_TIME = np.datetime64("NaT", "us")
ANY_DAY = "2000-01-01"  # lets a time of day be read by itself
_DATE_AND_CLOCK = r"(?s)^(?P<date>.*?)(?P<clock>(?:[Tt ,_]+(?:at )?\d\d?:\d\d.*)?)$"
Orders = dict[str, np.ndarray]  # the same times with the day first (dmy), and with the month first (mdy)


@dataclass(frozen=True)
class Clocks:
    """An entry for each of the cells' distinct values."""

    cells: Cells
    walls: np.ndarray  # NaT where the cell is blank or is no time
    offsets: np.ndarray  # ahead of UTC; NaT where the cell does not say
    settled: bool  # False while the order of day and month is an open question


def read_clocks(cells: Cells, reading: Reading, among: np.ndarray, wanted: str) -> Clocks:
    """The values `among` the cells'. One that is no time is refused as not being what is `wanted`."""
    orders, offsets, abbreviations = _spelt(pc.if_else(among, cells.values, ""))
    order = _date_order(orders, cells, reading)
    walls = orders[order or "dmy"]
    wrong = among & np.isnat(walls) & (np.isnat(orders["mdy"]) if order is None else True)
    cells.refuse(reading, wrong[cells.codes], lambda text: f"{quoted(text)} is not {wanted}.")
    for abbreviation in set(abbreviations) - {""}:
        named = (abbreviations == abbreviation) & ~np.isnat(walls)
        if spelt := spelling(f"{ANY_DAY} {abbreviation}"):
            offsets[named] = np.array([spelt.utc_offset(wall) for wall in walls[named].tolist()], DURATION)
    return Clocks(cells, walls, offsets, order is not None)


def clock_times(walls: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """When a local clock first and last shows each time. They differ in autumn; a time skipped in spring is NaT."""
    one, other = (
        pd.DatetimeIndex(walls).tz_localize(zone, np.full(len(walls), summer), "NaT").tz_convert(None).to_numpy(TIME)
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def wall_times(times: np.ndarray, zone: tzinfo) -> np.ndarray:
    """What a local clock shows at these times of UTC."""
    return pd.DatetimeIndex(times).tz_localize("UTC").tz_convert(zone).tz_localize(None).to_numpy(TIME)


def time_of_day(walls: np.ndarray) -> np.ndarray:
    return walls - walls.astype("datetime64[D]")


def date_and_clock(values: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each text up to its time of day, and from there on."""
    parts = pc.extract_regex(values, _DATE_AND_CLOCK)
    return parts.field("date"), parts.field("clock")


def _spelt(values: pa.Array) -> tuple[Orders, np.ndarray, np.ndarray]:
    """The times, their offsets and their abbreviations. A year has few dates and times of day: each is read once."""
    starts = pc.replace_substring_regex(values, r"(?s) [-–] \d.*", "")
    dates, clocks = (part.dictionary_encode() for part in date_and_clock(starts))
    days = [spelling(text) for text in dates.dictionary.to_pylist()]
    hours = [spelling(ANY_DAY + text) for text in clocks.dictionary.to_pylist()]
    day, hour = dates.indices.to_numpy(), clocks.indices.to_numpy()
    apart = pc.not_equal(clocks.dictionary, "").to_numpy(zero_copy_only=False)[hour]
    # A time of day without a colon stays with its date, and then no second one may follow.
    timed = np.array([bool(each and (each.clock or each.offset is not None or each.abbreviation)) for each in days])
    since_midnight = np.array([each and each.clock for each in hours], DURATION)[hour]
    since_midnight[apart & timed.astype(bool)[day]] = np.timedelta64("NaT")
    orders = {
        "dmy": np.array([each and each.wall() for each in days], TIME)[day] + since_midnight,
        "mdy": np.array([each and each.swapped().wall() for each in days], TIME)[day] + since_midnight,
    }
    offsets = [np.array([each and each.offset for each in part], DURATION) for part in (hours, days)]
    names = [np.array([each.abbreviation if each else "" for each in part], "U4") for part in (hours, days)]
    return orders, np.where(apart, offsets[0][hour], offsets[1][day]), np.where(apart, names[0][hour], names[1][day])


def _date_order(walls: Orders, cells: Cells, reading: Reading) -> str | None:
    """Whether the day or the month comes first; None while that is an open question."""
    valid = {order: int((~np.isnat(walls[order])).sum()) for order in walls}
    both = (walls["dmy"] < walls["mdy"]) | (walls["dmy"] > walls["mdy"])
    if not both.any() or (valid["dmy"] != valid["mdy"] and not reading.answer(cells.sheet.scope, "dates")):
        return max(valid, key=valid.__getitem__)
    at = cells.first(both)
    days = {order: walls[order][cells.codes[at]].item() for order in walls}
    means = {order: f"{day.day} {day:%B %Y}" for order, day in days.items()}
    steps = {order: np.diff(np.sort(times[~np.isnat(times)])) for order, times in walls.items()}
    # An hourly series takes no longer step than two hours, in spring.
    unbroken = [order for order in walls if (steps[order] <= np.timedelta64(2, "h")).all()]
    default = unbroken[0] if len(unbroken) == 1 else None
    order = reading.choose(
        cells.sheet.scope,
        "dates",
        f"Does the day or the month come first in the dates of {cells.sheet.file}?",
        {"dmy": f"The day: the first is {means['dmy']}", "mdy": f"The month: the first is {means['mdy']}"},
        cells.problem(at, f"{quoted(cells.text(at))} may be {means['dmy']} (dmy) or {means['mdy']} (mdy)."),
        default,
        suggested=default or min(walls, key=lambda order: steps[order].sum()),
    )
    if order and order == default:
        message = f"{quoted(cells.text(at))} was read as {means[order]}: only so do the times follow one another."
        reading.notes.append(cells.problem(at, message))
    return order
