"""The changes of tie flow that the worst case allows for. All are counted as exports from the area."""

from typing import NamedTuple

import numpy as np

from workers.curves.book import own_parts
from workers.curves.response import greedy_point
from workers.grid import Area
from workers.phrases import some


class Box(NamedTuple):
    low_mw: np.ndarray
    high_mw: np.ndarray

    @property
    def width_mw(self) -> np.ndarray:
        return self.high_mw - self.low_mw

    def vertex(self, weights: np.ndarray, export_mw: float) -> np.ndarray:
        """The tie flows that add up to the export and make weights @ flows highest; one row per row of weights."""
        return greedy_point(weights, self.low_mw, self.high_mw, export_mw)

    def highest(self, weights: np.ndarray, export_mw: float) -> np.ndarray:
        return (weights * self.vertex(weights, export_mw)).sum(axis=-1)


def tie_ranges(area: Area, domain: float) -> Box:
    """For each of `area.tie_lines`: its row of `tie_bounds`, or else ± domain × its rating."""
    grid = area.grid
    high = domain * grid.rating_mw[area.tie_lines] if domain else np.zeros(len(area.tie_lines))
    low = -high
    if (bounds := grid.tables.get("tie_bounds")) is not None:
        given = bounds.set_index("branch").reindex(grid.branch_names[area.tie_lines])
        ends = np.sort(given[["min_change_mw", "max_change_mw"]].to_numpy() * area.tie_sign[:, None], axis=1)
        low, high = np.where(np.isnan(ends).T, [low, high], ends.T)
    return Box(low, high)


def tied_imbalance_mw(area: Area, imbalance_mw: np.ndarray) -> np.ndarray:
    """By node of the area. An imbalance with no path to a tie line is not the area's to carry."""
    tied = [part for part in own_parts(area) if np.isin(part, area.tie_node).any()]
    return imbalance_mw[area.nodes] * np.isin(area.nodes, np.concatenate([[], *tied]))


def why_no_worst_case(area: Area, domain: float) -> str:
    """What in the grid itself rules out a worst-case curve, or ""."""
    grid, box = area.grid, tie_ranges(area, domain)
    if not len(area.tie_lines):
        return f"Area {area.name} has no tie lines, so it cannot export. Split the grid into more than one area."
    reasons = []
    if (unrated := np.isinf(box.width_mw)).any():
        names = grid.branch_names[area.tie_lines[unrated]]
        has = "has" if len(names) == 1 else "have"
        reasons.append(
            f"{some('Tie line', names)} {has} neither a rating nor bounds, so the flow there could change by any "
            "amount. Give a rating, or a row in the table of tie bounds."
        )
    landings = area.tie_node[(box.low_mw != 0) | (box.high_mw != 0)]
    tied = [part for part in own_parts(area) if np.isin(part, landings).any()]
    if len(tied) > 1:
        apart = some("node", grid.node_names[np.concatenate(tied[1:])])
        reasons.append(
            f"The own grid of area {area.name} is not connected: {apart} can be reached from the rest of it only "
            "through other areas. Move such nodes to a neighbouring zone, add that zone to the area, or hold their "
            "tie lines still with tie bounds of zero."
        )
    return " ".join(reasons)
