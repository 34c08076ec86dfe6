"""Series of one quantity on one grid, joined by time. Where they differ about a time, the user decides."""

import numpy as np
import pandas as pd

from workers.phrases import listed
from workers.tables.problems import FILE, ROW, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.series.words import PRICE
from workers.tables.steps import MINUTE, at_step, spans

MOST_LAYERS = 10
OVERLAPS = {
    "last": "Keep the later file or row; of two steps, the finer",
    "first": "Keep the earlier file or row; of two steps, the coarser",
    "sum": "Add them: they are different meters",
}


def on_grid(
    parts: list[pd.DataFrame], file: str, step: int, shift: int = 0, padded: bool = False
) -> list[pd.DataFrame]:
    """The sum of a register's parts by time: value, filled, minutes, FILE and ROW.

    A time that comes again is put in a further frame.
    """
    layers: dict[int, list[pd.DataFrame]] = {}
    for part in parts:
        for rank, rows in _layers(part, file).items():
            kept = rows[["value", "filled", "minutes", ROW]]
            gridded = at_step(kept, rows["start"].to_numpy(), rows["minutes"].to_numpy(), step, shift, padded)
            layers.setdefault(rank, []).append(gridded)
    return [_added(frames).assign(**{FILE: file}) for frames in layers.values()]


def _layers(part: pd.DataFrame, file: str) -> dict[int, pd.DataFrame]:
    """The rows, in sets of which none overlaps itself."""
    layers: dict[int, pd.DataFrame] = {}
    rest = part.sort_values("start", kind="stable")
    while len(rest):
        if len(layers) == MOST_LAYERS:
            raise refusal("Many rows have this same time.", file, int(rest[ROW].iloc[0]))
        ends = rest["start"] + rest["minutes"].to_numpy() * MINUTE
        free = ~(rest["start"] < ends.cummax().shift())
        layers[len(layers)], rest = rest[free], rest[~free]
    return layers


def _added(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Tariffs may take turns. Parts that do not, such as phases, must all be there."""
    if len(frames) == 1:
        return frames[0]
    how = {"value": "sum", "filled": "any", "minutes": "max", ROW: "min"}
    added = pd.concat(frames).groupby(level=0).agg(how)
    constant = [frame for frame in frames if len(frame) > 0.9 * len(added)]
    for frame in constant if len(constant) > 1 else ():
        added = added[added.index.isin(frame.index)]
    return added.assign(value=added["value"].round(12))


def joined_by_time(layers: list[pd.DataFrame], what: str, step: int, reading: Reading) -> pd.DataFrame:
    """One row for each time. Overlaps are named, and those with different values are asked about."""
    rows = pd.concat(layers).sort_values("minutes", ascending=False, kind="stable").sort_index(kind="stable")
    shared = rows.index.duplicated(keep=False)
    if not shared.any():
        return rows
    values = rows["value"][shared].groupby(level=0)
    differing = ~np.isclose(values.min(), values.max(), rtol=1e-6)
    files, choice = listed(rows[FILE][shared].unique(), 3), "last"
    if differing.any():
        times = values.min().index[differing]
        doubt = Problem(f"There are different values of the {what} for {spans(times, step)}.", files)
        # Two exports of one meter agree on the energy, whatever their steps. Two meters differ throughout.
        throughout = len(times) > rows.index.nunique() / 2
        suggested = "sum" if throughout and not np.isclose(values.first().sum(), values.last().sum(), 0.02) else "last"
        prompt = f"What should hold where times overlap? {doubt.message}"
        choice = reading.choose("", "overlap", prompt, OVERLAPS, doubt, suggested=suggested) or suggested
    done = {"last": "the last was kept", "first": "the first was kept", "sum": "they were added"}[choice]
    done = done if differing.any() else "the values agree, and were kept once"
    reading.note(f"The {what} is given more than once for {spans(values.min().index, step)}: {done}.", files)
    choice = "last" if what.endswith(PRICE) and choice == "sum" else choice  # two meters pay one price
    kept = rows[~rows.index.duplicated(keep="first" if choice == "first" else "last")]
    return kept.assign(value=rows["value"].groupby(level=0).sum()) if choice == "sum" else kept
