"""What an area's TSO can move, and how each move loads what it must respect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workers.curves.book import Book

# An AC island out of balance is worse than any overload that could prevent it.
ISLAND_SEVERITY = 1000.0


@dataclass(frozen=True, eq=False)
class AreaSensitivities:
    """Nodes and zones are numbered within the area.

    The rows are the area's watched limits; then, in a grid of several AC islands, the balance of each island that it
    reaches into.
    """

    book: Book
    node_zone: np.ndarray  # the zone of each node
    bid_node: np.ndarray  # the node of each of the book's bids
    island_members: np.ndarray  # islands × nodes of the whole grid: 1 for each node in the island
    lower_mw: np.ndarray  # by row
    upper_mw: np.ndarray
    severity: np.ndarray  # by row: what a MW beyond it counts for
    per_node: np.ndarray  # rows × nodes: MW on the row for each MW injected
    per_link: np.ndarray  # rows × the area's DC links: the same for each MW more on the link

    @classmethod
    def of(cls, book: Book) -> "AreaSensitivities":
        """Those of a book's area."""
        grid = book.grid
        area = book.area
        limits = book.limits
        islands = np.unique(grid.island[area.nodes]) if grid.island.max() else np.zeros(0)
        members = (grid.island == islands[:, None]).astype(float)
        per_node = np.vstack([limits.weights @ grid.ptdf(area.nodes), members[:, area.nodes]])
        per_link = per_node @ -grid.incidence[area.links].toarray()[:, area.nodes].T
        per_link[: len(limits.names)] += limits.weights[:, area.links].toarray()
        return cls(
            book,
            node_zone=pd.Index(area.zones).get_indexer(grid.zone[area.nodes]),
            bid_node=np.searchsorted(area.nodes, book.nodal_bids.node),
            island_members=members,
            lower_mw=np.concatenate([limits.lower_mw, np.zeros(len(islands))]),
            upper_mw=np.concatenate([limits.upper_mw, np.zeros(len(islands))]),
            severity=np.repeat([1.0, ISLAND_SEVERITY], [len(limits.names), len(islands)]),
            per_node=per_node,
            per_link=per_link,
        )

    @cached_property
    def bid_nodes(self) -> np.ndarray:
        """The nodes that have bids."""
        return np.unique(self.bid_node)

    @cached_property
    def bid_zones(self) -> np.ndarray:
        """The zones that have bids."""
        return np.unique(self.node_zone[self.bid_node])

    @cached_property
    def per_bid_node(self) -> np.ndarray:
        """Rows × `bid_nodes`."""
        return self.per_node[:, self.bid_nodes]

    @cached_property
    def position_range_mw(self) -> list[np.ndarray]:
        """The least, then the most, that each of `bid_zones` can deliver."""
        bids = self.book.nodal_bids
        zone = self.node_zone[self.bid_node]
        return [side * np.bincount(zone, bids.quantity_mw * (bids.sign == side))[self.bid_zones] for side in (-1, 1)]

    def loading_mw(self, flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """Each row's value, from the grid's flows and the changes of injection, DC links included."""
        return np.concatenate([self.book.limits.loading_mw(flow_mw), self.island_members @ injection_mw])
