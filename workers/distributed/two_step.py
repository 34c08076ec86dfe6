"""The grid of exports at which a zone makes its cuts in advance, and the upper bound that those points give."""

from itertools import product

import numpy as np
from scipy import sparse

from workers.distributed.subproblem import Answer
from workers.solver import Matrices, Program

Range = tuple[np.ndarray, np.ndarray]  # the least and the most export to each neighbour
USUAL_POINTS = 5  # per neighbour
USUAL_GRID = 750  # points in a zone's grid, unless the user asks for more
LARGEST_GRID = 20_000
# Shares of the way to each limit. Exchanges are mostly small beside the capacities, so an even grid passes them by.
STEPS = tuple(0.5**halvings for halvings in range(7))


def points_within(budget: int, neighbours: int) -> int:
    """The most points per neighbour that keep a grid within the budget."""
    return int(budget ** (1 / max(neighbours, 1)) + 1e-9)


def export_grid(allowed_mw: Range, reach_mw: Range, start_mw: np.ndarray, points: int | None) -> np.ndarray:
    """Points × neighbours: `start_mw`, steps from it over one border at a time, and an even grid over the reach.

    Without `points` the grid thins as neighbours grow, and is left out where even its corners are too many.
    """
    centre = start_mw.clip(*reach_mw)
    axes = np.flatnonzero(allowed_mw[1] > allowed_mw[0])
    ways = [share * (end - centre) for end in reach_mw for share in STEPS]
    ways += [end - centre for end in allowed_mw]  # beyond the reach, for the feasibility cuts that mark it
    steps = [centre + axis * way for axis in np.eye(len(centre))[axes] for way in ways]
    points = points or min(USUAL_POINTS, points_within(USUAL_GRID, len(axes)))
    even = product(*map(np.unique, np.linspace(*reach_mw, points).T)) if points > 1 else ()
    return np.array([start_mw, *steps, *even])


def upper_bound(known: list[Answer], export_mw: np.ndarray) -> float:
    """Equations 14–17: the cheapest convex combination of known points that gives these exports. NaN if none does."""
    count, target = len(known), np.append(export_mw, 1.0)
    points = sparse.csc_array(np.array([np.append(answer.export_mw, 1.0) for answer in known]).T)
    costs = np.array([answer.cost_eur_per_h for answer in known])
    weights = Matrices(costs, np.zeros(count), np.ones(count), points, target, target, np.zeros(count, bool))
    return Program(weights).solve().objective
