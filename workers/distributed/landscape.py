"""A zone's true cost around its chosen exchanges, beside the cuts that the master had of it."""

import numpy as np
import pandas as pd

from workers.distributed.results import SLOPE
from workers.distributed.subproblem import Subproblem
from workers.distributed.system import System

MARGIN = 0.06  # of the manageable range, shown beyond it where the border allows
TOLERANCE = 1e-6


class Landscape:
    """A point holds the exports to the neighbours in `axes`; those to the others stay as in `flow_mw`."""

    def __init__(self, system: System, sample: str, zone: str, flow_mw: np.ndarray, cuts: pd.DataFrame) -> None:
        position = [other.name for other in system.zones].index(zone)
        self.zone = system.zones[position]
        self.neighbours = self.zone.neighbours
        self.export_mw = system.borders.exports[position] @ flow_mw
        self._lower_mw, self._upper_mw = system.borders.export_range_mw(position)
        self._subproblem = Subproblem(self.zone)
        self._subproblem.load(system.imbalance_mw[system.samples.index(sample)])
        self.cuts = cuts[(cuts["sample"] == sample) & (cuts["zone"] == zone)]
        self.is_optimality = (self.cuts["kind"] == "optimality").to_numpy()
        self._slopes = self.cuts[[SLOPE + other for other in self.neighbours]].to_numpy(float)

    @property
    def free_axes(self) -> list[int]:
        return np.flatnonzero(self._upper_mw > self._lower_mw).tolist()

    def window_mw(self, axes: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """What the zone can manage along these axes, and a little more."""
        free = np.isin(np.arange(len(self.neighbours)), axes)
        lower, upper = (np.where(free, bound, self.export_mw) for bound in (self._lower_mw, self._upper_mw))
        low, high = self._subproblem.reach_mw(lower, upper)
        margin = np.maximum(MARGIN * (high - low), 1.0)
        return np.maximum(low - margin, lower)[axes], np.minimum(high + margin, upper)[axes]

    def true_cost(self, axes: list[int], points: np.ndarray) -> np.ndarray:
        """NaN where the zone cannot be balanced."""
        exports = np.tile(self.export_mw, (len(points), 1))
        exports[:, axes] = points
        return np.array([self._subproblem.cost_eur_per_h(export_mw) for export_mw in exports])

    def planes(self, axes: list[int]) -> np.ndarray:
        """Each cut as its constant, then its slope along each axis."""
        held = np.delete(self._slopes, axes, axis=1) @ np.delete(self.export_mw, axes)
        return np.column_stack([self.cuts["constant"].to_numpy() + held, self._slopes[:, axes]])


def heights(planes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Planes × points."""
    return planes[:, :1] + planes[:, 1:] @ points.T


def clipped(corners: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """The part of a convex polygon in which no plane is above zero."""
    for _ in planes:
        above = heights(planes, corners)
        if not above.size or above.max() <= TOLERANCE:
            break
        height, kept = above[above.max(axis=1).argmax()], []
        for here, there in zip(range(len(corners)), np.roll(range(len(corners)), -1), strict=True):
            if height[here] <= 0:
                kept.append(corners[here])
            if height[here] * height[there] < 0:
                share = height[here] / (height[here] - height[there])
                kept.append(corners[here] + share * (corners[there] - corners[here]))
        corners = np.array(kept).reshape(-1, 2)
    return corners
