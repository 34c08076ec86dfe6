"""The imbalances table as one row of numbers for each sample."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from workers.grid.network import Grid
from workers.phrases import natural_key


def natural_order(names: Iterable[str]) -> list[str]:
    """The distinct names, with 2 before 10."""
    return sorted(set(names), key=lambda name: (natural_key(name), name))


def imbalance_matrix(grid: Grid, imbalances: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """The samples' names, and samples × `grid.nodes` in MW."""
    names = natural_order(imbalances["sample"].unique())
    matrix = np.zeros((len(names), len(grid.nodes)))
    cells = pd.Index(names).get_indexer(imbalances["sample"]), grid.node_names.get_indexer(imbalances["node"])
    matrix[cells] = imbalances["imbalance_mw"]
    return names, matrix
