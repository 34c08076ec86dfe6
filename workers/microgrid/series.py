"""Rows of meter data or prices as a series of quarter-hours, and what keeps them from being one."""

import math
from datetime import tzinfo

import numpy as np
import pandas as pd

from workers.microgrid.options import STEP, STEP_MINUTES
from workers.tables.problems import FILE, LISTED_PER_CAUSE, Problem, row_problems
from workers.tables.steps import at_step, minutes_by_spacing, usual_minutes

STEPS_PER_HOUR = pd.Timedelta(hours=1) // STEP


def off_the_quarter_hour(name: str, frame: pd.DataFrame) -> list[Problem]:
    wrong = frame["time"] != frame["time"].dt.floor(STEP)
    return row_problems(
        name, frame, wrong, "time", lambda row: f"{row['time']:%H:%M:%S} does not start a quarter-hour."
    )


def off_its_step(profile: pd.DataFrame) -> list[Problem]:
    """A profile's rows that start neither a quarter-hour nor one of the meter's own steps."""
    if not (minutes := _odd_step_minutes(profile)):
        return off_the_quarter_hour("profile", profile)
    wrong = profile["time"] != profile["time"].dt.floor(f"{math.gcd(minutes, STEP_MINUTES)}min")
    return row_problems(
        "profile", profile, wrong, "time", lambda row: f"{row['time']:%H:%M:%S} is off the step of {minutes} minutes."
    )


def _odd_step_minutes(frame: pd.DataFrame) -> int:
    """The step of a series that runs for an hour or more at one that is no multiple of a quarter-hour; or else 0."""
    minutes = usual_minutes(frame["time"].dt.tz_convert(None).to_numpy())
    return minutes if minutes % STEP_MINUTES and 60 % minutes == 0 and len(frame) * minutes >= 60 else 0


def by_quarter_hour(frame: pd.DataFrame, zone: tzinfo) -> pd.DataFrame:
    """Hourly and half-hourly rows repeated, and those of other steps averaged, under their local times."""
    frame = frame.sort_values("time")
    if _odd_step_minutes(frame):
        frame = frame.drop_duplicates("time", keep="last")
        starts = frame["time"].dt.tz_convert(None).to_numpy()
        averaged = at_step(frame, starts, minutes_by_spacing(starts).clip(max=60), STEP_MINUTES)
        return averaged.tz_localize("UTC").tz_convert(zone)
    times = pd.DatetimeIndex(frame["time"]).tz_convert(zone)
    steps = _steps(times)
    rows = np.repeat(np.arange(len(frame)), steps)
    later = np.arange(len(rows)) - np.repeat(np.cumsum(steps) - steps, steps)
    spread = frame.iloc[rows].set_index(times[rows] + later * STEP)
    return spread[~spread.index.duplicated(keep="last")].sort_index()


def _steps(times: pd.DatetimeIndex) -> np.ndarray:
    """The quarter-hours that each row lasts: the finest spacing on its day, so that a missing row stays a gap.

    The clock's minutes would not tell. Hours of UTC start at half past in India.
    """
    spacing = pd.Series(np.gcd(np.diff((times - times.min()) // STEP, prepend=0), STEPS_PER_HOUR))
    day = pd.Series(times.date)
    # One row says nothing about its day's step.
    return spacing.where(day == day.shift()).groupby(day).transform("min").fillna(spacing.min()).to_numpy(int)


def gaps(values: pd.Series, lack: str, file: str, column: str) -> list[Problem]:
    edges = np.flatnonzero(np.diff(values.isna().to_numpy(), prepend=False, append=False)).reshape(-1, 2)
    problems = []
    for first, end in edges[:LISTED_PER_CAUSE]:
        span = f"from {values.index[first]:%Y-%m-%d %H:%M %Z} to {values.index[end - 1] + STEP:%Y-%m-%d %H:%M %Z}"
        problems.append(Problem(f"{lack} {span}. Fill the gap, or study other days.", file, column=column))
    if len(edges) > LISTED_PER_CAUSE:
        problems.append(Problem(f"There are {len(edges) - LISTED_PER_CAUSE:,} more such gaps.", file, column=column))
    return problems


def file_of(frame: pd.DataFrame, table: str) -> str:
    """What a message names: the one file that the rows came from, or else their table."""
    return str(frame[FILE].iloc[0]) if FILE in frame and frame[FILE].nunique() == 1 else table
