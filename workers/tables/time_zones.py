"""The time zone of times that have no offset."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from workers.phrases import quoted
from workers.tables.problems import Question
from workers.tables.reading import Reading
from workers.tables.sheets import Cells
from workers.tables.time_spellings import clock_in_header, time_zone, zone_in_header

MARKET_TIME = "Europe/Berlin"
ZONES = {
    "UTC": "UTC",
    "Europe/Berlin": "Central European local time (CET/CEST)",
    "Europe/Helsinki": "Eastern European local time (EET/EEST)",
    "Europe/London": "British, Irish or Portuguese local time",
    "+01:00": "Central European winter time all year (UTC+1)",
}


@dataclass(frozen=True)
class ZoneClues:
    """What a file tells of its time zone, beside what the header of its times may name."""

    stated: str = ""  # by its format, or above its header
    likely: str = ""  # taken, and reported, if nothing else says
    suggested: str = ""  # only offered


def clues_of_first(wall: np.datetime64, local_zone: str = MARKET_TIME) -> ZoneClues:
    """Meter data starts with a local day, so its first time tells a local clock from UTC."""
    first = pd.Timestamp(wall)
    if first == first.normalize():
        return ZoneClues(likely=local_zone)
    local = first.tz_localize("UTC").tz_convert(time_zone(local_zone))
    return ZoneClues(likely="UTC") if local == local.normalize() else ZoneClues(suggested=local_zone)


def _abbreviated(header: str, study_zone: str, clues: ZoneClues) -> str:
    """The zone of a header's lone `CET`. Some mean winter time all year by it, so what agrees in winter comes first."""
    if not (clock := clock_in_header(header)):
        return ""
    candidates = (study_zone, clues.likely, clues.suggested, *(name for name in ZONES if "/" in name))
    fitting = (name for name in candidates if name != "UTC" and _winter_offset(name) == _winter_offset(clock))
    return next(fitting, clock)


def _winter_offset(name: str) -> timedelta | None:
    zone = time_zone(name)
    return zone.utcoffset(datetime(2025, 1, 1)) if zone else None


def zone_of_cells(cells: Cells, at: int, reading: Reading, clues: ZoneClues) -> tzinfo | None:
    """The user's answer, the file's own zone, the study's, or the likely one. `at` is a row without an offset."""
    scope, file = cells.sheet.scope, cells.sheet.file
    text, key = quoted(cells.text(at)), reading.key(scope, "timezone")
    stated = zone_in_header(cells.header) or clues.stated
    answer = reading.answer(scope, "timezone", own=bool(stated))
    if not (answer or stated or reading.timezone):
        answer = reading.recall(scope, "timezone", file)
    name = answer or stated or _abbreviated(cells.header, reading.timezone, clues) or reading.timezone
    zone = time_zone(name) if name else None
    doubt = cells.problem(
        at,
        (f"{quoted(name)} is not a time zone." if name else f"{text} does not say which time zone it is in.")
        + f" Answer {key} with UTC, a place such as Europe/Berlin, or an offset such as +01:00.",
    )
    if not name and clues.likely:
        name, zone = clues.likely, time_zone(clues.likely)
        reading.assumed_zones[file] = key, doubt
    if zone and answer:
        reading.keep(scope, "timezone", answer)
    elif zone and stated:
        return zone
    elif zone:
        message = f"Times without an offset, such as {text}, were read as {name}. Answer {key} to change that."
        reading.notes.append(cells.problem(at, message))
    offered = name if zone else clues.suggested or clues.likely
    choices = ZONES | ({offered: ZONES.get(offered, offered)} if offered else {})
    prompt = f"Which time zone are the times of {file} in?"
    reading.ask(Question(key, prompt, choices, name if zone else None, file=file, suggested=offered), doubt)
    return zone or (time_zone(offered) if offered and reading.hopeful else None)
