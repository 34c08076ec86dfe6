"""A zone's true cost around its chosen exchanges, beside the cuts that the master had of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workers.distributed.results import CUTS, SLOPE
from workers.distributed.subproblem import Subproblem
from workers.distributed.system import System
from workers.study import Bundle, Inputs

MARGIN = 0.06  # of the manageable range, shown beyond it where the border allows
TOLERANCE = 1e-6
# Points along an axis, each of them an LP.
CURVE_POINTS = 81
FINE_MESH = 25
COARSE_MESH = 13
COARSE_FROM_NODES = 150


@dataclass(frozen=True)
class CostMesh:
    """A zone's true cost along one axis, or over two."""

    low_mw: np.ndarray  # by axis: where the mesh begins
    high_mw: np.ndarray  # and where it ends
    points: np.ndarray  # points × axes; over two axes, the first runs fastest
    cost_eur_per_h: np.ndarray  # by point; NaN where the zone cannot be balanced
    chosen_cost_eur_per_h: np.ndarray  # one number: at the chosen exchanges

    @classmethod
    def of(cls, bundle: Bundle) -> "CostMesh":
        """From what `cost_mesh` gave."""
        return cls(**{name: np.array(values) for name, values in bundle.data.items()})


def cost_mesh(inputs: Inputs, asked: dict[str, Any]) -> Bundle:
    """The study's detail: a `CostMesh` for the `sample`, `zone`, `flow_mw` and `axes` that a page asks about."""
    zone_cost = ZoneCost(System.of(inputs), asked["sample"], asked["zone"], np.array(asked["flow_mw"]))
    return Bundle({name: values.tolist() for name, values in vars(zone_cost.mesh(asked["axes"])).items()})


class ZoneCost:
    """A point holds the exports to the neighbours in `axes`; those to the others stay as in `flow_mw`.

    `mesh`, `window_mw` and `true_cost` solve LPs, so a page leaves them to a worker.
    """

    def __init__(
        self, system: System, sample: str, zone: str, flow_mw: np.ndarray, cuts: pd.DataFrame | None = None
    ) -> None:
        position = [other.name for other in system.zones].index(zone)
        self.zone = system.zones[position]
        self.neighbours = self.zone.neighbours
        self.export_mw = system.borders.exports[position] @ flow_mw
        self._lower_mw, self._upper_mw = system.borders.export_range_mw(position)
        self._imbalance_mw = system.imbalance_mw[system.samples.index(sample)]
        cuts = CUTS.frame() if cuts is None else cuts
        self.cuts = cuts[(cuts["sample"] == sample) & (cuts["zone"] == zone)]
        self.is_optimality = (self.cuts["kind"] == "optimality").to_numpy()
        self._slopes = self.cuts.reindex(columns=[SLOPE + other for other in self.neighbours]).to_numpy(float)

    @property
    def free_axes(self) -> list[int]:
        """The neighbours to which the export can vary."""
        return np.flatnonzero(self._upper_mw > self._lower_mw).tolist()

    @cached_property
    def _subproblem(self) -> Subproblem:
        subproblem = Subproblem(self.zone)
        subproblem.load(self._imbalance_mw)
        return subproblem

    def mesh(self, axes: list[int]) -> CostMesh:
        """The true cost over the window. Along one axis, the chosen export is among the points."""
        low_mw, high_mw = self.window_mw(axes)
        chosen_mw = self.export_mw[None, axes]
        if len(axes) == 1:
            even = np.linspace(low_mw, high_mw, CURVE_POINTS)
            points = np.unique(np.append(even, chosen_mw.clip(low_mw, high_mw)))[:, None]
        else:
            side = FINE_MESH if len(self.zone.nodes) < COARSE_FROM_NODES else COARSE_MESH
            points = np.stack(np.meshgrid(*np.linspace(low_mw, high_mw, side).T), axis=-1).reshape(-1, 2)
        return CostMesh(low_mw, high_mw, points, self.true_cost(axes, points), self.true_cost(axes, chosen_mw))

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
        height = above[above.max(axis=1).argmax()]
        kept = []
        for here, there in zip(range(len(corners)), np.roll(range(len(corners)), -1), strict=True):
            if height[here] <= 0:
                kept.append(corners[here])
            if height[here] * height[there] < 0:
                share = height[here] / (height[here] - height[there])
                kept.append(corners[here] + share * (corners[there] - corners[here]))
        corners = np.array(kept).reshape(-1, 2)
    return corners
