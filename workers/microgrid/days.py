"""Which days of a profile are studied, and where they begin."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from workers.microgrid.options import MOST_DAYS, MOST_ROLLOUT_DAYS, STEP, STEPS_PER_DAY, option_error
from workers.phrases import quoted
from workers.tables.time_spellings import spelling, time_zone

LIKELY_ZONES = ("UTC", "Europe/Brussels", "Europe/Helsinki", "Europe/London")
USUAL_DAYS = 7


def zone_of(name: str | None, times: pd.Series) -> tzinfo:
    """The zone named, or else one in which the times start at midnight, or else Central Europe's."""
    if name:
        if (named := time_zone(name)) is None:
            raise option_error("timezone", f"{quoted(name)} is not a time zone. Write it as Europe/Zagreb or UTC.")
        return named
    first = times.min()
    hours_west = (first.hour + 12) % 24 - 12
    whole = (times.max() - first) % pd.Timedelta(days=1) >= pd.Timedelta(hours=23)
    for zone in map(ZoneInfo, [*LIKELY_ZONES, *[f"Etc/GMT{hours_west:+d}"] * whole]):
        if is_midnight(first.tz_convert(zone)):
            return zone
    return ZoneInfo(LIKELY_ZONES[1])


def is_midnight(time: pd.Timestamp) -> bool:
    return (time - STEP).date() != time.date()


def window(
    known: pd.Index, options: Mapping[str, Any], whole_days: bool, market: pd.Index | None = None
) -> tuple[pd.DatetimeIndex, list[str]]:
    """Every quarter-hour of the days chosen, and what the user must be told about the choice.

    Where the options leave it open, the days are those that the reserve market's times cover too.
    """
    warnings = []
    is_zone_guessed = not options["timezone"] and not is_midnight(known[0])
    if market is not None and not (options["first_day"] and options["days"]):
        late = known >= market[0] if not options["first_day"] else True
        early = known <= market[-1] if not options["days"] else True
        if 0 < len(shared := known[late & early]) < len(known) and not _is_after(options["first_day"], shared[-1]):
            known = shared
            warnings.append(
                f"The reserve market's data runs from {market[0].date()} to {market[-1].date()}. "
                "The profile's other days are left out."
            )
    most = MOST_DAYS if whole_days else MOST_ROLLOUT_DAYS
    first, last = known[0], known[-1]
    start = _first_day(options["first_day"], first.date(), last.date())
    # Far enough for any choice of days, and no further: a mistyped year must not fill the memory.
    near = pd.Timestamp(start - timedelta(1), tz="UTC").tz_convert(first.tz)
    times = pd.date_range(max(first, near), min(last, near + pd.Timedelta(days=most + 4)), freq=STEP)
    times = times[times.date >= start]
    partial = set()
    if whole_days and len(times) > STEPS_PER_DAY:
        partial = {time.date() for time, edge in ((first, first), (last, last + STEP)) if not is_midnight(edge)}
    dates = [day for day in dict.fromkeys(times.date) if day not in partial]
    if not dates:
        raise option_error("timezone", f"The profile holds no whole day from midnight to midnight in {first.tz}.")
    takes_all = len(dates) <= MOST_DAYS or (market is not None and not whole_days)
    count = options["days"] or (min(len(dates), most) if takes_all else USUAL_DAYS)
    if count > len(dates):
        raise option_error("days", f"From {dates[0]} on, the profile holds only {len(dates)} of {count} days.")
    if not options["days"]:
        if count < len(dates):
            warnings.append(
                f"The profile runs to {last.date()}; its {'year' if takes_all else 'week'} from {dates[0]} is studied. "
                "Set the first day and the number of days to study others."
            )
        elif left_out := sorted(partial & set(times.date)):
            warnings.append(
                f"The plan leaves out {' and '.join(map(str, left_out))}, which the profile covers in part."
            )
    if is_zone_guessed:
        warnings.append("Days are taken in Central European time. Set the time zone if the site lies elsewhere.")
    days = times.date
    return times[(days >= dates[0]) & (days <= dates[count - 1])], warnings


def _is_after(first_day: str | None, time: pd.Timestamp) -> bool:
    return bool(first_day) and _date_of(first_day or "", time.date()) > time.date()


def _first_day(text: str | None, first: date, last: date) -> date:
    day = _date_of(text, first) if text else first
    if not first <= day <= last:
        raise option_error("first_day", f"The profile runs from {first} to {last}.")
    return day


def _date_of(text: str, example: date) -> date:
    """In any spelling that leaves no doubt about the day and the month."""
    with suppress(ValueError):
        return date.fromisoformat(text)
    spelt = spelling(text)
    days = {wall.date() for each in ([spelt, spelt.swapped()] if spelt else ()) if (wall := each.wall())}
    if len(days) != 1 or (spelt and spelt.clock):
        cause = "may have the day or the month first" if len(days) > 1 else "is not a date"
        raise option_error("first_day", f"{quoted(text)} {cause}. Write it as {example}.")
    return days.pop()
