"""What an area's TSO can move, and how each move loads the limits that it watches."""

import numpy as np
import pandas as pd

from workers.grid import Area, Limits
from workers.tables.rows import signs

# An AC island out of balance is worse than any overload that could prevent it.
ISLAND_SEVERITY = 1000.0


class Levers:
    """Nodes and zones are numbered within the area.

    The limits are its ratings and line groups; then, in a grid of several AC islands, the balance of each island
    that it reaches into.
    """

    def __init__(self, area: Area, bids: pd.DataFrame) -> None:
        """`bids` are those of the area."""
        grid, self.area = area.grid, area
        self.zone = pd.Index(area.zones).get_indexer(grid.zone[area.nodes])
        self.load_mw = grid.nodes["load_mw"].to_numpy()[area.nodes].clip(0)

        self.node = grid.node_names[area.nodes].get_indexer(bids["node"])
        self.sign = signs(bids)
        self.price, self.quantity_mw = bids["price"].to_numpy(), bids["quantity_mw"].to_numpy()
        self.bid_nodes, self.bid_zones = np.unique(self.node), np.unique(self.zone[self.node])
        self.position_range_mw = [
            side * np.bincount(self.zone[self.node], self.quantity_mw * (self.sign == side))[self.bid_zones]
            for side in (-1, 1)
        ]
        self.links = area.internal[~grid.is_ac[area.internal]]
        self.link_rating_mw = grid.rating_mw[self.links]

        self.limits = Limits.on(grid, area.branches)
        islands = np.unique(grid.island[area.nodes]) if grid.island.max() else np.zeros(0)
        self.members = (grid.island == islands[:, None]).astype(float)
        self.lower_mw = np.concatenate([self.limits.lower_mw, np.zeros(len(islands))])
        self.upper_mw = np.concatenate([self.limits.upper_mw, np.zeros(len(islands))])
        self.severity = np.repeat([1.0, ISLAND_SEVERITY], [len(self.limits.names), len(islands)])

        self.per_node = np.vstack([self.limits.weights @ grid.ptdf(area.nodes), self.members[:, area.nodes]])
        self.per_bid_node = self.per_node[:, self.bid_nodes]
        ends = -grid.incidence[self.links].toarray()[:, area.nodes].T
        self.per_link = self.per_node @ ends
        self.per_link[: len(self.limits.names)] += self.limits.weights[:, self.links].toarray()

    def loading_mw(self, flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """Each limit's value, from the grid's flows and the changes of injection, DC links included."""
        return np.concatenate([self.limits.weights @ flow_mw, self.members @ injection_mw])
