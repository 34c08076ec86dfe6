"""The time zone that times are shown in. Whatever is stored, and the API, stay in UTC."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from workers.phrases import quoted
from workers.tables import InputError, Problem
from workers.tables.time_spellings import time_zone

# A function, as a request learns its workspace only once its view has found what it is about.
_zone_name: ContextVar[Callable[[], str]] = ContextVar("zone_name", default=lambda: "UTC")


@contextmanager
def shown_in(name: Callable[[], str]) -> Iterator[None]:
    """Show times in the zone of this name."""
    token = _zone_name.set(name)
    try:
        yield
    finally:
        _zone_name.reset(token)


def zone_name() -> str:
    """Such as "Europe/Oslo"."""
    return _zone_name.get()()


def zone(name: str = "") -> tzinfo:
    """The one of this name, or else the one shown."""
    return time_zone(name or zone_name()) or UTC


def known_zone(name: str) -> str:
    """A place's zone in its usual spelling, or InputError."""
    found = time_zone(name)
    if found is not UTC and not isinstance(found, ZoneInfo):
        message = f"{quoted(name)} is not a time zone. Write it as Europe/Oslo or UTC."
        raise InputError([Problem(message, column="timezone")])
    return str(found)


def on_clock(moment: datetime | str) -> datetime:
    """An instant, or its ISO text, as the zone's clocks show it."""
    return (datetime.fromisoformat(moment) if isinstance(moment, str) else moment).astimezone(zone())


def is_repeated(moment: datetime) -> bool:
    """Whether clocks show this time twice, as they are put back."""
    wall = datetime(*moment.timetuple()[:6], tzinfo=moment.tzinfo)
    return wall.utcoffset() != wall.replace(fold=1).utcoffset()


def with_offset(typed: str) -> str:
    """A time that was typed as the clocks show it, as ISO text in UTC. Anything else stays as it is."""
    with suppress(ValueError, OverflowError):
        if not (moment := datetime.fromisoformat(typed.strip())).tzinfo:
            return f"{moment.replace(tzinfo=zone()).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
    return typed
