"""A site's meter data and prices joined on one run of quarter-hours, cut into local days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from workers.microgrid.options import MOST_DAYS, STEP_MINUTES, STEPS_PER_DAY
from workers.study import Inputs
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import FILE, LISTED_PER_CAUSE, InputError, Problem, row_problems

STEP = pd.Timedelta(minutes=STEP_MINUTES)
LIKELY_ZONES = ("UTC", "Europe/Brussels", "Europe/Helsinki", "Europe/London")
USUAL_DAYS = 7


@dataclass(frozen=True)
class Site:
    times: pd.DatetimeIndex  # each interval's start, in local time
    day: np.ndarray  # each interval's place among `day_names`
    forecast_kw: np.ndarray  # load less solar output
    actual_kw: np.ndarray
    price_eur_per_kwh: np.ndarray
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.times)

    @property
    def timezone(self) -> str:
        return str(self.times.tz)

    @cached_property
    def day_starts(self) -> np.ndarray:
        """Each day's first interval, and then the end of the last day."""
        return np.searchsorted(self.day, np.arange(self.day[-1] + 2))

    @cached_property
    def day_names(self) -> list[str]:
        return list(self.times[self.day_starts[:-1]].strftime("%Y-%m-%d"))

    @cached_property
    def day_shares(self) -> np.ndarray:
        """How much of each day is studied. A lone day counts whole, wherever it starts."""
        shares = np.ones(len(self.day_names))
        for day, edge in ((0, self.times[0]), (-1, self.times[-1] + STEP)):
            if len(shares) > 1 and not _is_midnight(edge):
                shares[day] = np.diff(self.day_starts)[day] / STEPS_PER_DAY
        return shares


def site_of(inputs: Inputs, whole_days: bool) -> Site:
    """The days that the options choose. InputError names every gap in them: none is ever filled."""
    key = "site", whole_days
    if key not in inputs.cache:
        inputs.cache[key] = _joined(inputs, whole_days)
    return inputs.cache[key]


def option_error(name: str, message: str) -> InputError:
    return InputError([Problem(message, OPTIONS_FILE, column=name)])


def off_the_quarter_hour(name: str, frame: pd.DataFrame) -> list[Problem]:
    wrong = frame["time"] != frame["time"].dt.floor(STEP)
    return row_problems(
        name, frame, wrong, "time", lambda row: f"{row['time']:%H:%M:%S} does not start a quarter-hour."
    )


def _joined(inputs: Inputs, whole_days: bool) -> Site:
    profile, day_ahead = inputs.tables["profile"], inputs.tables["day_ahead"]
    if problems := off_the_quarter_hour("profile", profile) + off_the_quarter_hour("day_ahead", day_ahead):
        raise InputError(problems)
    zone = _timezone(inputs.options["timezone"], profile["time"])
    metered = _by_quarter_hour(profile, zone)
    times, warnings = _window(metered.index, inputs.options, whole_days)
    metered = metered.reindex(times)
    problems = _gaps(metered["load_kw"], "The profile has no row", _file(profile, "profile"), "time")

    own, market = (_by_quarter_hour(frame.dropna(subset="price"), zone)["price"] for frame in (profile, day_ahead))
    price = own.reindex(times).fillna(market.reindex(times))
    if len(own) or len(market):
        file = _file(day_ahead, "day_ahead") if len(market) else _file(profile, "profile")
        problems += _gaps(price.mask(metered["load_kw"].isna(), 0), "There is no day-ahead price", file, "price")
    elif inputs.options["fixed_price"] is None:
        message = "The site has no prices. Add a price column or an ENTSO-E day-ahead export, or set a fixed price."
        problems += option_error("fixed_price", message).problems
    else:
        price = price.fillna(inputs.options["fixed_price"])
    if problems:
        raise InputError(problems)

    actual = metered["actual_load_kw"].fillna(metered["load_kw"]) - metered["actual_pv_kw"].fillna(metered["pv_kw"])
    day = pd.factorize(times.date)[0]
    if whole_days and len(times) <= STEPS_PER_DAY:
        day[:] = 0  # up to 24 hours are one day of reserve, wherever they start
    forecast = metered["load_kw"] - metered["pv_kw"]
    return Site(times, day, forecast.to_numpy(), actual.to_numpy(), price.to_numpy() / 1000, tuple(warnings))


def _timezone(name: str | None, times: pd.Series) -> ZoneInfo:
    if name:
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise option_error("timezone", f"{name!r} is not a time zone. Write it as Europe/Zagreb or UTC.") from None
    first = times.min()
    hours_west = (first.hour + 12) % 24 - 12
    whole = (times.max() - first) % pd.Timedelta(days=1) >= pd.Timedelta(hours=23)
    for zone in map(ZoneInfo, [*LIKELY_ZONES, *[f"Etc/GMT{hours_west:+d}"] * whole]):
        if _is_midnight(first.tz_convert(zone)):
            return zone
    return ZoneInfo(LIKELY_ZONES[1])


def _is_midnight(time: pd.Timestamp) -> bool:
    return (time - STEP).date() != time.date()


def _by_quarter_hour(frame: pd.DataFrame, zone: ZoneInfo) -> pd.DataFrame:
    """Hourly and half-hourly rows repeated. The step is read day by day, so a missing row stays a gap."""
    frame = frame.sort_values("time")
    times = pd.DatetimeIndex(frame["time"]).tz_convert(zone)
    minutes = pd.Series(np.gcd(times.minute, 60))
    days = minutes.groupby(times.date)
    # One row says nothing about its day's step.
    steps = days.transform("min").mask(days.transform("size") == 1, minutes.min()).to_numpy(int) // STEP_MINUTES
    rows = np.repeat(np.arange(len(frame)), steps)
    later = np.arange(len(rows)) - np.repeat(np.cumsum(steps) - steps, steps)
    spread = frame.iloc[rows].set_index(times[rows] + later * STEP)
    return spread[~spread.index.duplicated(keep="last")].sort_index()


def _window(known: pd.Index, options: Mapping[str, Any], whole_days: bool) -> tuple[pd.DatetimeIndex, list[str]]:
    first, last = known[0], known[-1]
    start = _first_day(options["first_day"], first.date(), last.date())
    # Far enough for any choice of days, and no further: a mistyped year must not fill the memory.
    near = pd.Timestamp(start - timedelta(1), tz="UTC").tz_convert(first.tz)
    times = pd.date_range(max(first, near), min(last, near + pd.Timedelta(days=MOST_DAYS + 4)), freq=STEP)
    times, warnings = times[times.date >= start], []
    partial = set()
    if whole_days and len(times) > STEPS_PER_DAY:
        partial = {time.date() for time, edge in ((first, first), (last, last + STEP)) if not _is_midnight(edge)}
    dates = [day for day in dict.fromkeys(times.date) if day not in partial]
    if not dates:
        raise option_error("timezone", f"The profile holds no whole day from midnight to midnight in {first.tz}.")
    count = options["days"] or (len(dates) if len(dates) <= MOST_DAYS else USUAL_DAYS)
    if count > len(dates):
        raise option_error("days", f"From {dates[0]} on, the profile holds only {len(dates)} of {count} days.")
    if not options["days"]:
        if count < len(dates):
            warnings.append(
                f"The profile runs to {last.date()}; its week from {dates[0]} is studied. "
                "Set the first day and the number of days to study others."
            )
        elif left_out := sorted(partial & set(times.date)):
            warnings.append(
                f"The plan leaves out {' and '.join(map(str, left_out))}, which the profile covers in part."
            )
    if not options["timezone"] and not _is_midnight(first):
        warnings.append("Days are taken in Central European time. Set the time zone if the site lies elsewhere.")
    return times[np.isin(times.date, dates[:count])], warnings


def _first_day(text: str | None, first: date, last: date) -> date:
    try:
        day = date.fromisoformat(text) if text else first
    except ValueError:
        raise option_error("first_day", f"{text!r} is not a date. Write it as {first}.") from None
    if not first <= day <= last:
        raise option_error("first_day", f"The profile runs from {first} to {last}.")
    return day


def _gaps(values: pd.Series, lack: str, file: str, column: str) -> list[Problem]:
    edges = np.flatnonzero(np.diff(values.isna().to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    problems = []
    for first, end in edges[:LISTED_PER_CAUSE]:
        span = f"from {values.index[first]:%Y-%m-%d %H:%M %Z} to {values.index[end - 1] + STEP:%Y-%m-%d %H:%M %Z}"
        problems.append(Problem(f"{lack} {span}. Fill the gap, or study other days.", file, column=column))
    if len(edges) > LISTED_PER_CAUSE:
        problems.append(Problem(f"There are {len(edges) - LISTED_PER_CAUSE:,} more such gaps.", file, column=column))
    return problems


def _file(frame: pd.DataFrame, table: str) -> str:
    return str(frame[FILE].iloc[0]) if FILE in frame and frame[FILE].nunique() == 1 else table
