"""The grid of exports at which a zone makes its cuts in advance, and the upper bound that those points give."""

from itertools import product

import numpy as np
from scipy import sparse

from workers.distributed.subproblem import Answer
from workers.solver import Matrices, Program

USUAL_POINTS = 5  # per neighbour
USUAL_GRID = 750  # points in a zone's grid, unless the user asks for more
LARGEST_GRID = 20_000


def points_within(budget: int, neighbours: int) -> int:
    """The most points per neighbour that keep a grid within the budget."""
    return int(budget ** (1 / max(neighbours, 1)) + 1e-9)


def export_grid(lower_mw: np.ndarray, upper_mw: np.ndarray, start_mw: np.ndarray, points: int | None) -> np.ndarray:
    """Points × neighbours, `start_mw` first.

    Without `points` the grid thins as neighbours grow. Where even its corners are too many, one border moves at a time.
    """
    points = points or min(USUAL_POINTS, points_within(USUAL_GRID, int((upper_mw > lower_mw).sum())))
    axes = [
        np.unique(np.linspace(low, high, points if points > 1 else USUAL_POINTS))
        for low, high in zip(lower_mw, upper_mw, strict=True)
    ]
    if points > 1:
        return np.array([start_mw, *product(*axes)])
    moved = np.arange(len(axes))
    return np.array([start_mw, *(np.where(moved == k, value, start_mw) for k in moved for value in axes[k])])


def upper_bound(known: list[Answer], export_mw: np.ndarray) -> float:
    """Equations 14–17: the cheapest convex combination of known points that gives these exports. NaN if none does."""
    count, target = len(known), np.append(export_mw, 1.0)
    points = sparse.csc_array(np.array([np.append(answer.export_mw, 1.0) for answer in known]).T)
    costs = np.array([answer.cost_eur_per_h for answer in known])
    weights = Matrices(costs, np.zeros(count), np.ones(count), points, target, target, np.zeros(count, bool))
    return Program(weights).solve().objective
