"""What IEC 62325 market documents have in common: numbers, times, and periods of points."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from workers.phrases import quoted
from workers.tables.markup import Element, document
from workers.tables.problems import InputError, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.time_spellings import YEARS

QUARTER_HOUR = timedelta(minutes=15)
LONGEST_PERIOD = timedelta(days=400)


def acknowledgement(file: str, content: bytes, reading: Reading) -> Problem:
    """What a platform says when it sends an acknowledgement in place of data."""
    reason = next((element for element in document(file, content, reading) if element.name == "Reason"), None)
    said = " ".join(reason.get("text").split())[:300] if reason else ""
    message = "This is an acknowledgement, with no data in it." + (f" It says: {said}" if said else "")
    return Problem(message, file, reason.line if reason else None)


def fault(file: str, parent: Element, name: str, message: str) -> InputError:
    return refusal(message, file, (parent.find(name) or parent).line, name)


def required(file: str, parent: Element, name: str) -> str:
    if not (text := parent.get(name)):
        raise fault(file, parent, name, f"This {parent.name} lacks {name}, which is needed.")
    return text


def number(file: str, parent: Element, name: str) -> float:
    text = required(file, parent, name)
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text[:100], re.ASCII) or len(text) > 100:
        raise fault(file, parent, name, f"{quoted(text)} is not a number with a decimal point.")
    if math.isinf(float(text)):
        raise fault(file, parent, name, f"{quoted(text)} is too large.")
    return float(text) + 0.0


def moment(file: str, parent: Element, name: str) -> datetime:
    """A time, which these documents give in UTC."""
    text = required(file, parent, name)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = datetime.min
    if time.year not in YEARS:
        raise fault(file, parent, name, f"{quoted(text)} is not a time such as 2024-09-01T10:00Z.")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def check_units(file: str, series: Element, currency: str = "EUR") -> None:
    """Versions spell these elements differently, and some leave them out."""
    for child in series.children:
        if child.name.endswith("Unit.name"):
            unit = child.text.strip().upper()
            allowed = {"c": (currency,), "q": ("MAW", "MW"), "e": ("MWH",)}.get(child.name[0], ("MWH", "MAW"))
            if unit and unit not in allowed:
                raise fault(file, series, child.name, f"This is in {quoted(unit)}, but only {allowed[0]} is read.")


def resolution(file: str, period: Element) -> timedelta:
    text = required(file, period, "resolution")
    parts = re.fullmatch(r"PT(?:([0-9]{1,2})H)?(?:([0-9]{1,4})M)?", text.upper())
    step = timedelta(hours=int(parts[1] or 0), minutes=int(parts[2] or 0)) if parts else timedelta(0)
    if not step or step % QUARTER_HOUR:
        raise fault(file, period, "resolution", f"{quoted(text)} is not a whole number of quarter-hours, as in PT15M.")
    return step


def minutes(file: str, parent: Element, name: str) -> float:
    """An ISO 8601 duration of days at most."""
    text = required(file, parent, name)
    amount = r"([0-9]{1,9}(?:\.[0-9]{1,20})?)"
    parts = re.fullmatch(
        rf"P(?:0Y)?(?:0M)?(?:{amount}D)?(?:T(?:{amount}H)?(?:{amount}M)?(?:{amount}S)?)?", text.upper()
    )
    if not parts or not any(parts.groups()):
        raise fault(file, parent, name, f"{quoted(text)} is not a duration such as PT30M.")
    days, hours, whole_minutes, seconds = (float(part or 0) for part in parts.groups())
    return 1440 * days + 60 * hours + whole_minutes + seconds / 60


def points(file: str, series: Element, period: Element, reading: Reading) -> Iterator[tuple[datetime, Element]]:
    """Each quarter-hour of a period with its point. With curve type A03 a point holds until the next."""
    interval = period.find("timeInterval")
    if interval is None:
        raise fault(file, period, "timeInterval", "This Period lacks timeInterval, which is needed.")
    start = moment(file, interval, "start")
    end = moment(file, interval, "end")
    step = resolution(file, period)
    if start.timestamp() % QUARTER_HOUR.total_seconds():
        raise fault(file, interval, "start", f"{quoted(interval.get('start'))} is not the start of a quarter-hour.")
    if not start < end <= start + LONGEST_PERIOD or (end - start) % step:
        message = f"The end must be a whole number of steps after the start, and within {LONGEST_PERIOD.days} days."
        raise fault(file, interval, "end", message)
    count, placed = (end - start) // step, {}
    for point in period.all("Point"):
        position = number(file, point, "position")
        if not position.is_integer() or not 1 <= position <= count:
            raise fault(file, point, "position", f"Position {position:g} is not among the period's {count}.")
        if position in placed:
            raise fault(file, point, "position", f"Position {position:g} comes twice in this period.")
        placed[int(position)] = point
    if not placed:
        raise fault(file, period, "Point", "This Period has no Point.")
    positions = sorted(placed)
    repeats = series.get("curveType") == "A03"
    quarters = step // QUARTER_HOUR
    for position, following in zip(positions, [*positions[1:], count + 1], strict=True):
        length = (following - position if repeats else 1) * quarters
        reading.count_rows(1, file)
        reading.count_repeats(length - 1, file)
        for quarter in range(length):
            yield start + (position - 1) * step + quarter * QUARTER_HOUR, placed[position]
