"""One date and time, in the ways people and programs spell them."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

YEARS = range(1970, 2200)
MONTHS = "january february march april may june july august september october november december".split()
# The beginnings of the months' names in German, Dutch, French, Italian, Spanish, Portuguese and the Nordic languages.
OTHER_MONTHS = [
    "jan jän gen ene",
    "feb fev fév",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "mai mei mag maj may",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "okt oct ott out",
    "nov",
    "dez dec déc dic des",
]
CENTRAL = "Europe/Brussels"
EASTERN = "Europe/Helsinki"
WESTERN = "Europe/Lisbon"
# The clock that each abbreviation belongs to, and its hours ahead of UTC.
ABBREVIATIONS = {
    "cet": (CENTRAL, 1),
    "cest": (CENTRAL, 2),
    "mez": (CENTRAL, 1),
    "mesz": (CENTRAL, 2),
    "eet": (EASTERN, 2),
    "eest": (EASTERN, 3),
    "wet": (WESTERN, 0),
    "west": (WESTERN, 1),
    "bst": ("Europe/London", 1),
}

_WEEKDAYS = "mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo|ti|on|to|ke|pe|la|su|lun|mar|mer|jeu|ven|sam|dim|[a-z]{2,7}(?:tag|dag)"
_DATES = [
    re.compile(rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|{_WEEKDAYS})\.?,? )?{date}(?P<rest>$|[t ,_].*)", re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})\. ?(?P<month>\d\d?)\. ?(?P<day>\d\d?)\.",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)\.?",
        r"(?P<day>\d\d?)(?P<either>[-/])(?P<month>\d\d?)(?P=either)(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<month>[a-zäéû]{3,10})\.?,?[- /]?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    )
]
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_CLOCK = re.compile(
    r"(?:[t ,_]+(?:at )?(?P<hour>\d\d?(?=[:.h]| ?[ap])|\d\d)"
    r"(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?)?"
    rf" ?\(?(?:{_OFFSET}|(?P<zone>[a-z]{{1,4}}))?\)?(?:\[[a-z_/]+\])?",
    re.ASCII,
)


@dataclass(frozen=True)
class Spelling:
    year: int
    month: int
    day: int
    either_order: bool  # the day and the month may be the other way round
    clock: timedelta
    offset: timedelta | None
    abbreviation: str

    def swapped(self) -> "Spelling":
        return replace(self, month=self.day, day=self.month) if self.either_order else self

    def wall(self) -> datetime | None:
        """The time on the clock, if there is such a date."""
        try:
            return datetime(self.year, self.month, self.day) + self.clock if self.year in YEARS else None
        except ValueError:
            return None

    def utc_offset(self, wall: datetime) -> timedelta | None:
        """None also for `CET` in summer, which some write for the local clock and some for a fixed offset."""
        if not self.abbreviation:
            return self.offset
        clock, hours = ABBREVIATIONS[self.abbreviation]
        possible = {wall.replace(tzinfo=ZoneInfo(clock), fold=fold).utcoffset() for fold in (0, 1)}
        return timedelta(hours=hours) if timedelta(hours=hours) in possible else None


def spelling(text: str) -> Spelling | None:
    """The parts of a time, or of the start of an interval written `start - end`."""
    start = re.split(r" [-–] (?=\d)", " ".join(text[:200].lower().split()))[0]
    start = start.removesuffix(" dst").replace(" klo ", " ")
    start = re.sub(r"^((?:19|20)\d{6})(\d{4}|\d{6})$", r"\1t\2", start)
    date = next(filter(None, (pattern.fullmatch(start) for pattern in _DATES)), None)
    clock = date and _CLOCK.fullmatch(date["rest"])
    if not date or not clock:
        return None
    month = date["month"]
    if not month.isdigit():
        numbered = enumerate(zip(MONTHS, OTHER_MONTHS, strict=True), 1)
        fits = (at for at, (name, others) in numbered if name.startswith(month) or month.startswith((*others.split(),)))
        month = str(next(fits, 0))
    hour, minute = int(clock["hour"] or 0), int(clock["minute"] or 0)
    second = round(float((clock["second"] or "0").replace(",", ".")))
    if clock["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    zone = clock["zone"] or ""
    offset = _offset(clock) if clock["sign"] else timedelta(0) if zone in ("z", "utc", "gmt") else None
    if since_midnight > timedelta(days=1) or (offset is None and (clock["sign"] or zone not in ("", *ABBREVIATIONS))):
        return None
    year = int(date["year"]) + 2000 * (len(date["year"]) == 2)
    either = "either" in date.groupdict()
    return Spelling(year, int(month), int(date["day"]), either, since_midnight, offset, zone * (offset is None))


def _offset(match: re.Match[str]) -> timedelta | None:
    size = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return None if size > timedelta(hours=14) else size if match["sign"] == "+" else -size


def time_zone(name: str) -> tzinfo | None:
    """`UTC`, `Europe/Berlin` or `+01:00`."""
    name = name.strip().lower()
    if name in ("utc", "gmt", "z"):
        return UTC
    if match := re.fullmatch(_OFFSET, name, re.ASCII):
        offset = _offset(match)
        return None if offset is None else timezone(offset)
    return ZoneInfo(_places()[name]) if name in _places() else None


@cache
def _places() -> dict[str, str]:
    return {key.lower(): key for key in available_timezones()}


def clock_in_header(header: str) -> str:
    """The local clock of an abbreviation in a header, such as `Start (CET)`, or ""."""
    words = re.findall("[A-Za-z]+", re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", header))
    # West and wet are also words.
    abbreviations = {word.lower() for word in words if word.isupper() or word.lower() not in ("west", "wet")}
    clocks = {ABBREVIATIONS[word][0] for word in abbreviations & ABBREVIATIONS.keys()}
    return clocks.pop() if len(clocks) == 1 else ""


def zone_in_header(header: str) -> str:
    """The time zone that a header such as `start_utc`, `HourUTC` or `MTU (CET/CEST)` names, or ""."""
    places = [name for name in re.findall(r"[a-z]+/[a-z_]+", header.lower()) if name in _places()]
    if places:
        return _places()[places[0]]
    header = re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", header).lower()
    if offset := re.search(rf"(?=utc|gmt){_OFFSET}", header, re.ASCII):
        return offset[0]
    words = set(re.findall("[a-z]+", header))
    if words & {"utc", "gmt"}:
        return "UTC"
    if "dk" in words:  # Energinet's HourDK and TimeDK
        return "Europe/Copenhagen"
    clocks = [ABBREVIATIONS[word][0] for word in words if word in ABBREVIATIONS]
    return clocks[0] if len(clocks) == 2 and len(set(clocks)) == 1 else ""
