"""The periods in which each snapshot of a grid holds, and tables that differ from one snapshot to the next."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from workers.phrases import counted
from workers.tables.inputs import BRANCH_SCHEDULES, BRANCH_SETTINGS, SCHEDULES
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

QUARTER_HOUR = timedelta(minutes=15)
HOUR = timedelta(hours=1)
LONGEST_STEP = timedelta(hours=6)
Periods = Sequence[Sequence[str]]  # for each snapshot


def periods_of_snapshots(file: str, times: Sequence[datetime], reading: Reading, centred: bool) -> list[list[str]]:
    """In a regular series each snapshot holds for one step. Snapshots far apart hold for a quarter-hour each.

    `times` are in UTC and in order. With `centred`, half past stands for the hour around it, as among TSOs.
    """
    gaps = {later - earlier for earlier, later in pairwise(times)}
    step = min(gaps)
    if step < QUARTER_HOUR:
        raise refusal(f"The snapshots are {step.total_seconds() / 60:g} minutes apart, but a period lasts 15.", file)
    if step > HOUR and not (len(times) > 2 and len(gaps) == 1 and step <= LONGEST_STEP):
        step = QUARTER_HOUR
    is_centred = centred and step == HOUR and all(time.minute == 30 for time in times)
    starts = [pd.Timestamp(time).floor(HOUR if is_centred else QUARTER_HOUR) for time in times]
    count = step // QUARTER_HOUR
    periods = [[f"{start + k * QUARTER_HOUR:%Y-%m-%dT%H:%M:%SZ}" for k in range(count)] for start in starts]
    held = "the hour around it" if is_centred else counted(count, "quarter-hour")
    span = f"from {starts[0]:%Y-%m-%d %H:%M} to {starts[-1] + step:%Y-%m-%d %H:%M} UTC"
    reading.note(f"The {len(times):,} snapshots run {span}. Each holds for {held}.", file)
    return periods


def in_periods(frames: Sequence[pd.DataFrame], periods: Periods) -> pd.DataFrame:
    """Each snapshot's rows, once for each of its periods."""
    rows = [frame.assign(period=period) for frame, own in zip(frames, periods, strict=True) for period in own]
    return pd.concat(rows, ignore_index=True).astype({"period": "str"})


def scheduled(tables: Tables, snapshots: Sequence[Tables], periods: Periods) -> Tables:
    """`nodes` and DC flows as in the first snapshot, and the two tables of schedules with whatever changes.

    Each snapshot has its own `nodes` and `branches`. A node that it lacks is empty, and a branch stays as it is.
    """
    nodes, branches = tables["nodes"], tables["branches"].set_index("branch")
    origin = {FILE: nodes[FILE].iloc[0], ROW: 0}
    powers = ["injection_mw", "load_mw"]
    by_node = [own["nodes"].set_index("node")[powers].reindex(nodes["node"], fill_value=0.0) for own in snapshots]
    varies = np.array(_varying(by_node).any(axis=1))
    varies[0] |= not varies.any()  # so that every period is named
    given = [own["branches"].set_index("branch")[BRANCH_SETTINGS].reindex(branches.index) for own in snapshots]
    by_branch = [own.fillna(branches[BRANCH_SETTINGS]) for own in given]
    standing = branches[BRANCH_SETTINGS].assign(base_flow_mw=by_branch[0]["base_flow_mw"])
    changes = _varying([standing, *by_branch])
    schedules = [own[varies].reset_index() for own in by_node]
    settings = [own.where(changes)[changes.any(axis=1)].reset_index() for own in by_branch]
    return {
        "nodes": nodes.assign(**by_node[0].reset_index(drop=True)),
        "branches": tables["branches"].assign(**standing.reset_index(drop=True)),
        "schedules": SCHEDULES.frame(in_periods(schedules, periods)).assign(**origin),
        "branch_schedules": BRANCH_SCHEDULES.frame(in_periods(settings, periods)).assign(**origin),
    }


def _varying(frames: list[pd.DataFrame]) -> np.ndarray:
    values = np.array([frame.to_numpy(float) for frame in frames])
    return ~np.isclose(values, values[0], rtol=1e-9, atol=1e-12, equal_nan=True).all(axis=0)
