"""Which bids cannot be accepted without which others. Bids and groups are positions, and NONE is none."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.rows import signs

NONE = -1
Pairs = tuple[np.ndarray, np.ndarray]


def links_of(bids: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each bid of one period: its `parent`, the `previous` step of its multipart group, its `inclusive` one."""
    return {
        "parent": places(bids["parent"], bids["bid"].array),
        "previous": _previous_steps(group_numbers(bids["multipart_group"]), signs(bids) * bids["price"].to_numpy()),
        "inclusive": group_numbers(bids["inclusive_group"]),
    }


def required_pairs(parent: np.ndarray, previous: np.ndarray, inclusive: np.ndarray) -> Pairs:
    """Pairs of a bid and one that must be accepted with it. An inclusive group forms a ring."""
    child = np.flatnonzero(parent != NONE)
    step = np.flatnonzero(previous != NONE)
    rings = members(inclusive)
    dependent = np.concatenate([child, step, *rings])
    required = np.concatenate([parent[child], previous[step], *(np.roll(ring, 1) for ring in rings)])
    return dependent, required


def spread(chosen: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A mask widened along the pairs, from source to target, as far as they lead."""
    reached = chosen.copy()
    while (new := reached[source] & ~reached[target]).any():
        reached[target[new]] = True
    return reached


def members(group: np.ndarray) -> list[np.ndarray]:
    """The positions in each group that has more than one member."""
    grouped = np.flatnonzero(group != NONE)
    grouped = grouped[np.argsort(group[grouped], kind="stable")]
    edges = [0, *(np.flatnonzero(np.diff(group[grouped])) + 1).tolist(), len(grouped)]
    return [grouped[start:end] for start, end in pairwise(edges) if end - start > 1]


def places(names: pd.Series, known: Any) -> np.ndarray:
    """The place of each name among the known ones, or NONE."""
    places = pc.index_in(pa.array(names.array, pa.large_string()), pa.array(known, pa.large_string()))
    return places.fill_null(NONE).to_numpy().astype(int)


def group_numbers(names: pd.Series) -> np.ndarray:
    """A number for each distinct name, and NONE for a blank."""
    named = np.flatnonzero(names.array != "")
    groups = np.full(len(names), NONE)
    if len(named):
        groups[named] = names.array.take(named).factorize()[0]
    return groups


def _previous_steps(group: np.ndarray, merit: np.ndarray) -> np.ndarray:
    steps = np.flatnonzero(group != NONE)
    steps = steps[np.lexsort((merit[steps], group[steps]))]
    follows = group[steps[1:]] == group[steps[:-1]]
    previous = np.full(len(group), NONE)
    previous[steps[1:][follows]] = steps[:-1][follows]
    return previous
