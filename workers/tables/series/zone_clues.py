"""What a block tells of its time zone: its titles, its language, and what its times do when the clocks change."""

import re
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from workers.tables.clocks import TIME, clock_times, time_of_day, wall_times
from workers.tables.series.blocks import Block
from workers.tables.series.words import folded
from workers.tables.steps import MINUTE
from workers.tables.time_spellings import zone_in_header
from workers.tables.time_zones import MARKET_TIME, ZoneClues, clues_of_first

CLOCKS = (MARKET_TIME, "Europe/Helsinki", "Europe/London")
HOUR, NIGHT, DAY = (np.timedelta64(hours, "h") for hours in (1, 5, 24))
# Metering points' codes and everyday words of the countries whose clocks are not Central European.
PLACES = {
    "Europe/Lisbon": r"\bpt ?\d{10}|\b(cpe|leituras?|registad[oa]|injecao|producao|potencia ativa)\b",
    "Europe/Dublin": r"\bmprn\b",
    "Europe/London": r"\b(mpan|gbp|pence|p kwh)\b",
    "Europe/Helsinki": r"\b(kulutus|tuotanto|\w*aika|ajankohta|\w*maara|tarbi\w+|vorgust|kuupaev|paterin\w+|laikas)\b",
    "Europe/Athens": r"[α-ω]{4}",
}
_ZONE_TITLE = re.compile(r"time ?zone|zeitzone|tijdzone|tids?s?[zs]on|fuseau|fuso|zona horaria|\btimes? (are )?in\b")


def zone_clues(block: Block, walls: np.ndarray, used: np.ndarray, step: int, ends: bool) -> ZoneClues:
    """`walls` are the rows' times on the clock, and `used` the rows that hold anything but zero."""
    texts = [*block.titles, *(f"{column.heading} {column.cells.text(0)}" for column in block.of_kind("text"))]
    stated = next((zone for text in texts if _ZONE_TITLE.search(folded(text)) and (zone := zone_in_header(text))), "")
    if stated := block.timezone or stated:
        return ZoneClues(stated)
    language = " ".join(map(folded, [*texts, *(column.heading for column in block.columns)]))
    home = next((zone for zone, pattern in PLACES.items() if re.search(pattern, language)), MARKET_TIME)
    walls, used = walls[~np.isnat(walls)], used[~np.isnat(walls)]
    first = walls.min() - (ends and time_of_day(walls.min()) != np.timedelta64(0)) * step * MINUTE
    by_first = clues_of_first(first, home)
    nights = _nights_of_change(walls, ZoneInfo(home))
    if not len(nights):
        return by_first
    in_nights = np.isin(walls.astype("datetime64[D]"), nights)
    walls, used = walls[in_nights], used[in_nights]
    zones = dict.fromkeys([home, *CLOCKS])
    fitting = [zone for zone in zones if _fits(walls, used, ZoneInfo(zone), step, ends)]
    if block.by_day or not _fits(walls, used, UTC, step, ends):
        # Hours that end by the old clock look just like those of the next zone east that end by the new one.
        if len(fitting) > 1 and not _fits(walls, used, ZoneInfo(fitting[0]), step, ends=False):
            return ZoneClues(suggested=fitting[0])
        return ZoneClues(likely=fitting[0]) if fitting else by_first
    if by_first.likely == "UTC":
        return by_first
    winter = f"{pd.Timestamp('2001-01-01', tz=home):%z}"
    return ZoneClues(suggested=fitting[0] if fitting else "UTC" if winter == "+0000" else f"{winter[:3]}:{winter[3:]}")


def _nights_of_change(walls: np.ndarray, zone: tzinfo) -> np.ndarray:
    """The days on which the clocks change, and whose small hours the times cover."""
    days = np.unique(walls.astype("datetime64[D]"))
    midnights = days.astype(TIME)
    lengths = clock_times(midnights + DAY, zone)[0] - clock_times(midnights, zone)[0]
    return days[(lengths != DAY) & (walls.min() <= midnights + HOUR) & (walls.max() >= midnights + NIGHT)]


def _fits(walls: np.ndarray, used: np.ndarray, zone: tzinfo, step: int, ends: bool) -> bool:
    """Whether these days' small hours come as often as they do on this clock. Rows of zeros may fill a skipped one."""
    length = step * MINUTE
    for day in np.unique(walls.astype("datetime64[D]")).astype(TIME):
        written = walls[(walls > day) & (walls < day + DAY) & (used | ~np.isnat(clock_times(walls, zone)[0]))]
        rows_per_time = int(np.median(np.unique(written, return_counts=True)[1])) if len(written) else 1
        written = np.sort(written[written < day + NIGHT])[::rows_per_time]
        moments = clock_times(np.array([day]), zone)[0] + length * np.arange(1, 2 * NIGHT // length)
        # The moment of the change ends an interval by the old clock in some files, and by the new one in others.
        clocks = [wall_times(moments, zone), *[wall_times(moments - length, zone) + length] * ends]
        if not any(np.array_equal(written, np.sort(clock[clock < day + NIGHT])) for clock in clocks):
            return False
    return True
