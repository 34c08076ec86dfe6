"""What the zones' dispatch does to the whole grid, loop flows included."""

import numpy as np

from workers.distributed.zone import Zone
from workers.grid import Grid, Snapshot
from workers.grid.links import Links


def full_flow_mw(
    grid: Grid | Snapshot, injection_mw: np.ndarray, zones: list[Zone], planned_mw: list[np.ndarray]
) -> np.ndarray:
    """Every branch's flow, given each node's change of injection and the flow changes that each zone planned.

    A DC link follows the mean of its zones' plans, moved as little as keeps every AC island in balance.
    """
    links = Links(grid)
    mean_mw = np.zeros(0)
    if len(links.branches):
        branches = np.concatenate([zone.branches for zone in zones])
        mean_mw = (np.bincount(branches, np.concatenate(planned_mw)) / np.bincount(branches))[links.branches]
    return links.power_flow(injection_mw, links.balanced(mean_mw, injection_mw))[0]
