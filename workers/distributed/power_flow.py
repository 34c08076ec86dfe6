"""What the zones' dispatch does to the whole grid, loop flows included."""

import numpy as np

from workers.distributed.zone import Zone
from workers.grid import Grid


def full_flow_mw(grid: Grid, injection_mw: np.ndarray, zones: list[Zone], planned_mw: list[np.ndarray]) -> np.ndarray:
    """Every branch's flow, given each node's change of injection and the flow changes that each zone planned.

    A DC link follows the mean of its zones' plans, moved as little as keeps every AC island in balance.
    """
    links = np.flatnonzero(~grid.is_ac)
    change_mw = np.zeros(len(grid.branches))
    if len(links):
        branches = np.concatenate([zone.branches for zone in zones])
        mean_mw = (np.bincount(branches, np.concatenate(planned_mw)) / np.bincount(branches))[links]
        islands = np.arange(len(grid.reference))[:, None]
        leaving = 1.0 * (grid.island[grid.from_node[links]] == islands) - (grid.island[grid.to_node[links]] == islands)
        surplus_mw = np.bincount(grid.island, injection_mw) - leaving @ mean_mw
        change_mw[links] = mean_mw + np.linalg.lstsq(leaving, surplus_mw)[0]
    return grid.base_flow_mw + change_mw + grid.flow_changes(injection_mw - grid.incidence.T @ change_mw)
