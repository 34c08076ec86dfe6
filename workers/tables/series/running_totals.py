"""Registers that count up: telling them from values per interval, and the energy between their readings."""

import numpy as np
import pandas as pd

from workers.tables.series import words
from workers.tables.series.channels import Channel
from workers.tables.steps import MINUTE

INTERVAL, TOTAL, DAILY_TOTAL = "interval", "total", "daily_total"
SURE_RISES = 8  # a load may rise a few times in a row, but not this often without ever falling
FAR_FROM_ZERO = 50  # intervals' worth


def counting(channel: Channel, walls: np.ndarray) -> tuple[str, bool]:
    """What a series' values look like, and whether that is beyond doubt."""
    times = walls[channel.valued]
    order = np.argsort(times, kind="stable")
    # The repeated autumn hour is out of order on the clock.
    once = ~pd.Series(times[order]).duplicated(keep=False).to_numpy()
    values, times = channel.numbers[order][once], times[order][once]
    changes = np.diff(values)
    rises, falls = changes > 0, changes < 0
    named = words.is_reading(channel.label)
    if not rises.any() or values.min() < 0:
        return (TOTAL, not falls.any()) if named else (INTERVAL, True)
    far = values[0] > FAR_FROM_ZERO * np.median(changes[rises])
    if rises.sum() < SURE_RISES and not (named or far):
        return INTERVAL, True
    if not falls.any():
        return TOTAL, bool(named or (far and rises.sum() >= SURE_RISES))
    if named or (falls.sum() <= 0.05 * rises.sum() and far):
        return TOTAL, False
    # A total that begins again each day falls only in the first interval after midnight.
    days = times.astype("datetime64[D]"), (times - MINUTE).astype("datetime64[D]")
    new_day = (np.diff(days[0]) > 0) | (np.diff(days[1]) > 0)
    if rises.sum() >= SURE_RISES and not (falls & ~new_day).any():
        return DAILY_TOTAL, False
    return (TOTAL, False) if falls.sum() <= 0.02 * rises.sum() else (INTERVAL, True)


def differences(times: np.ndarray, readings: np.ndarray, daily: bool) -> pd.DataFrame:
    """The `energy` from each reading's `start` to the next, which is NaN where the register fell. `at` is that next."""
    order = np.lexsort((readings, times))
    if not daily:
        order = order[~_glitches(readings[order])]
    times, readings = times[order], readings[order]
    energy = np.diff(readings).round(9)
    energy = np.where(energy >= 0, energy, readings[1:] if daily else np.nan)
    found = pd.DataFrame({"start": times[:-1], "minutes": np.diff(times) // MINUTE, "energy": energy, "at": order[1:]})
    return found[found["minutes"] > 0]


def _glitches(readings: np.ndarray) -> np.ndarray:
    """Readings that lie outside their neighbours', and zeros that stand for no reading."""
    wrong = (readings == 0) & (np.maximum.accumulate(readings) > 0)
    kept = np.flatnonzero(~wrong)
    before, own, after = readings[kept[:-2]], readings[kept[1:-1]], readings[kept[2:]]
    wrong[kept[1:-1]] = (before <= after) & ((own < before) | (own > after))
    return wrong


def beside(values: Channel, total: Channel, walls: np.ndarray) -> tuple[str, float, np.ndarray]:
    """What a running total in the same rows shows of a series.

    Returns:
        `start` or `end`, for what the times mark, or "" if the two do not agree; the series' values for each unit of
        the total; and the rows at which the total stood still.
    """
    order = np.argsort(walls[values.rows], kind="stable")
    own, readings = values.values[order], total.values[order]
    for edge, change in (("end", np.diff(readings, prepend=np.nan)), ("start", np.diff(readings, append=np.nan))):
        both = (change > 0) & (own > 0)
        ratios = own[both] / change[both]
        is_telling = both.sum() >= SURE_RISES and len(np.unique(own[both])) > 3
        if is_telling and np.isclose(ratios, np.median(ratios), rtol=0.02).mean() > 0.8:
            return edge, float(np.median(ratios)), values.rows[order][change == 0]
    return "", np.nan, values.rows[:0]
