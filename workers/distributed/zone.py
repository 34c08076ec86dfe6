"""What one zone knows: its own nodes and bids, and each neighbour merged into one external node."""

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.grid import Grid, Snapshot
from workers.grid.model import add_activation, add_flow_limits, add_flows, add_node_balance

EXTERNAL = "\1"  # before a neighbour's name; no node of a user's can start with it


class Zone:
    """`nodes`, `branches` and `bids` are positions in the whole system's; the rest is the zone's own."""

    def __init__(self, whole: Grid | Snapshot, name: str, bids: pd.DataFrame | None = None) -> None:
        system = Snapshot.of(whole, bids=bids)
        whole = system.grid
        self.name = name
        inside = whole.zone == name
        starts = inside[whole.from_node]
        ends = inside[whole.to_node]
        self.nodes = np.flatnonzero(inside)
        self.branches = np.flatnonzero(starts | ends)
        self.bids = np.flatnonzero(inside[system.bids.node])
        far_ends = np.where(starts, whole.to_node, whole.from_node)[starts ^ ends]
        self.neighbours: list[str] = sorted(set(whole.zone[far_ends]))
        external = [EXTERNAL + neighbour for neighbour in self.neighbours]
        seen_as = np.where(inside, whole.node_names.to_numpy(object), EXTERNAL + whole.zone)
        branches = whole.branches.assign(
            from_node=seen_as[whole.from_node], to_node=seen_as[whole.to_node], base_flow_mw=system.base_flow_mw
        ).iloc[self.branches]
        groups = whole.line_groups
        hidden = groups["group"][~groups["branch"].isin(branches["branch"])]
        nodes = pd.DataFrame({"node": [*seen_as[inside], *external], "zone": [*whole.zone[inside], *self.neighbours]})
        nodes = nodes.assign(load_mw=0.0, injection_mw=0.0)  # the base flows are given
        self.grid = Grid({"nodes": nodes, "branches": branches, "line_groups": groups[~groups["group"].isin(hidden)]})
        self.internal = self.grid.node_names.get_indexer(whole.node_names[inside])
        self.external = self.grid.node_names.get_indexer(external)
        self.snapshot = Snapshot.of(self.grid, bids=system.bids.rows.iloc[self.bids])
        self.limits = system.limits.seen_from(self.branches)

    def own_imbalance_mw(self, imbalance_mw: np.ndarray) -> np.ndarray:
        """The whole system's imbalances, cut down to the nodes of this zone's grid."""
        own = np.zeros(len(self.grid.nodes))
        own[self.internal] = imbalance_mw[self.nodes]
        return own


def zones_of(grid: Grid | Snapshot, bids: pd.DataFrame | None = None) -> list[Zone]:
    """Every zone that has nodes, sorted by name."""
    snapshot = Snapshot.of(grid, bids=bids)
    return [Zone(snapshot, name) for name in sorted(set(snapshot.grid.zone))]


def add_subproblem(block: pyo.Block, zone: Zone, defer: bool = False) -> None:
    """Equations 1–5, with angles in place of distribution factors. An external node absorbs `export_mw`."""
    block.export_mw = pyo.Var(range(len(zone.neighbours)))
    add_activation(block, zone.snapshot.bids)
    add_flows(block, zone.snapshot)
    absorbed = {int(node): -block.export_mw[k] for k, node in enumerate(zone.external)}
    add_node_balance(block, zone.grid, zone.snapshot.bids, absorbed)
    add_flow_limits(block, zone.snapshot, zone.limits, defer)
