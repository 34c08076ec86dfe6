"""A domain for the worst case, fitted to the tie-flow changes that samples caused. Arrays are samples × ties."""

import math

import numpy as np
import pandas as pd

STEP_MW = 0.1
FOLDS = 10
Range = tuple[np.ndarray, np.ndarray]  # by tie: the lowest change and the highest


def tie_changes(table: pd.DataFrame, design: str) -> pd.DataFrame:
    """One design's rows of `tie_changes` as samples × ties. Those of a day are by period and sample."""
    rows = table[table["design"] == design]
    if "period" in rows and rows["period"].nunique() > 1:  # a tie that is out of service does not change
        return rows.pivot_table("change_mw", ["period", "sample"], "branch", fill_value=0.0, sort=False)
    samples, ties = rows["sample"].unique(), rows["branch"].unique()
    return pd.DataFrame(rows["change_mw"].to_numpy().reshape(len(samples), len(ties)), samples, ties)


def suggest_bounds(change_mw: np.ndarray, share: float, room_mw: Range | None = None) -> Range:
    """Bounds per tie that hold at least `share` of the samples on all ties at once, or all that the room allows.

    Each tie's own quantiles would hold far fewer, as a sample need only leave one. So all ties get the same number
    of standard deviations about their mean, which also carries over to new samples better than a tight box does.
    """
    lowest_mw, highest_mw = room_mw or (np.full(1, -np.inf), np.full(1, np.inf))
    centre, deviation = change_mw.mean(axis=0), change_mw.std(axis=0)
    distance = (np.abs(change_mw - centre) / np.maximum(deviation, 1e-9)).max(axis=1, initial=0)
    attainable = np.sort(np.append(0, distance[within(change_mw, lowest_mw, highest_mw)]))
    rank = min(max(math.ceil(share * (len(distance) + 1) - 1e-9), 1), len(attainable) - 1)
    reach = attainable[rank] * deviation
    # Zero stays inside, or the area could not offer to stay as it is.
    low = np.minimum(centre - reach, 0).round(7)
    high = np.maximum(centre + reach, 0).round(7)
    low, high = np.floor(low / STEP_MW) * STEP_MW, np.ceil(high / STEP_MW) * STEP_MW
    # The room is not rounded to a step, as delivery often holds a tie exactly at its rating.
    return np.maximum(low.round(1), lowest_mw) + 0.0, np.minimum(high.round(1), highest_mw) + 0.0


def within(change_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray) -> np.ndarray:
    """For each sample, whether every tie stays within its bounds."""
    return ((change_mw >= low_mw - 1e-6) & (change_mw <= high_mw + 1e-6)).all(axis=1)


def held_out_share(change_mw: np.ndarray, share: float, room_mw: Range | None = None) -> float:
    """The share of samples that lie within bounds fitted without them, by cross-validation."""
    if len(change_mw) < 3:
        return math.nan
    fold = np.arange(len(change_mw)) % FOLDS
    held = [
        within(change_mw[fold == k], *suggest_bounds(change_mw[fold != k], share, room_mw)) for k in np.unique(fold)
    ]
    return float(np.concatenate(held).mean())
