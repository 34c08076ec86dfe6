"""Series in time: how long each row lasts, the same series at another step, and its gaps."""

import numpy as np
import pandas as pd

from workers.phrases import listed

MINUTE = np.timedelta64(1, "m")
HOUR_MINUTES = 60
QUARTER_MINUTES = 15
FINEST_MINUTES = 5
STEADY_MINUTES = 720  # for so long, equal spacings are a longer step and not rows that are missing by chance
STEADY_RUN = 6


def spacings_of(times: np.ndarray) -> np.ndarray:
    """The minutes from each distinct time to the next. By sorting: `np.unique` is slow on long series of times."""
    spacings = np.diff(np.sort(times[~np.isnat(times)].astype("datetime64[s]").astype("int64")))
    return spacings[spacings > 0] // 60


def usual_minutes(times: np.ndarray) -> int:
    """The commonest spacing of the distinct times, or 0 if there is none."""
    spacings, counts = np.unique(spacings_of(times), return_counts=True)
    return int(spacings[counts.argmax()]) if len(spacings) else 0


def step_minutes(times: np.ndarray) -> int:
    """The usual spacing if it holds steadily. In a list that leaves rows out, the step that all spacings share."""
    usual = usual_minutes(times)
    spacings = spacings_of(times)
    if not usual or ((spacings == usual).mean() > 0.5 and usual <= HOUR_MINUTES and len(spacings) >= 4 * STEADY_RUN):
        return usual
    shared = int(np.gcd.reduce(spacings))
    return shared if shared >= FINEST_MINUTES else usual


def minutes_by_spacing(times: np.ndarray, ends: bool = False) -> np.ndarray:
    """How long the row at each time lasts. The step may change, but a missing row stays a gap."""
    distinct, places = np.unique(times.astype("datetime64[m]").astype("int64") * (-1 if ends else 1), False, True)
    spacing = pd.Series(np.diff(distinct))
    runs = (spacing != spacing.shift()).cumsum()
    length = spacing.groupby(runs).transform("size")
    is_long = (length >= STEADY_RUN) & ((length * spacing >= STEADY_MINUTES) | (spacing <= QUARTER_MINUTES))
    is_outer = runs.isin([1, runs.max()]) & (length >= 3) & (spacing <= HOUR_MINUTES)
    steady = is_long | is_outer | (spacing == step_minutes(times))
    spacing_or_shared = spacing.where(steady) if steady.any() else spacing * 0 + step_minutes(times)
    step = spacing_or_shared.reindex(range(len(distinct))).ffill().bfill()
    return np.fmin(step, spacing.reindex(step.index)).fillna(0).to_numpy(int)[places]


def at_step(
    rows: pd.DataFrame, starts: np.ndarray, minutes: np.ndarray, step: int, shift: int = 0, padded: bool = False
) -> pd.DataFrame:
    """The rows on a grid of `step` minutes, by its times: floats as means over time, and other columns as they begin.

    The rows must not overlap. A step that they cover only in part is left out, or `padded` with zeros.
    `shift` moves the grid off the hour.
    """
    begin = starts.astype("datetime64[m]").astype("int64") - shift
    end = begin + minutes
    count = -(-end // step) - begin // step
    row = np.repeat(np.arange(len(begin)), count)
    cell = begin[row] // step + np.arange(len(row)) - np.repeat(np.cumsum(count) - count, count)
    share = (np.minimum(end[row], (cell + 1) * step) - np.maximum(begin[row], cell * step)) / step
    cells, first, place = np.unique(cell, return_index=True, return_inverse=True)
    gridded = rows.iloc[row[first]].copy()
    for name, values in rows.items():
        if values.dtype.kind == "f":
            gridded[name] = np.bincount(place, share * values.to_numpy()[row], len(cells))
        elif values.dtype.kind == "b":
            gridded[name] = np.bincount(place, values.to_numpy()[row], len(cells)) > 0
    gridded.index = pd.DatetimeIndex((cells * step + shift).astype("datetime64[m]").astype("datetime64[us]"))
    return gridded if padded else gridded[np.isclose(np.bincount(place, share, len(cells)), 1)]


def gaps_between(starts: pd.Index, step: int) -> tuple[pd.Index, pd.Index]:
    """Where each gap among these sorted steps begins, and where it ends."""
    ends = starts[:-1] + pd.Timedelta(minutes=step)
    open_ = ends < starts[1:]
    return ends[open_], starts[1:][open_]


def spans(starts: pd.Index, step: int) -> str:
    """The unbroken runs of these sorted steps, in words."""
    stops, resumes = gaps_between(starts, step)
    last = starts[-1] + pd.Timedelta(minutes=step)
    return listed(map(span, [starts[0], *resumes], [*stops, last]), 4)


def span(start: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{start:%Y-%m-%dT%H:%MZ} to {end:%Y-%m-%dT%H:%MZ}"
