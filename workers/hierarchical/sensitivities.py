"""What an area's TSO can move, and how each move loads what it must respect."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from workers.curves.book import Book
from workers.curves.response import check_written_size
from workers.grid import WatchedLimits
from workers.grid.added_rows import AddedRows

# An AC island out of balance is worse than any overload that could prevent it.
ISLAND_SEVERITY = 1000.0


@dataclass(frozen=True, eq=False)
class AreaSensitivities:
    """Nodes and zones are numbered within the area.

    The rows are the area's watched limits; then, in a grid of several AC islands, the balance of each island that it
    reaches into. They weigh the grid's state, which is the flow on each branch and then the surplus of those islands.
    """

    book: Book
    node_zone: np.ndarray  # the zone of each node
    bid_node: np.ndarray  # the node of each of the book's bids
    island_members: np.ndarray  # islands × nodes of the whole grid: 1 for each node in the island
    rows: WatchedLimits
    state_per_node: np.ndarray  # state × nodes: MW for each MW injected
    state_per_link: np.ndarray  # state × the area's DC links: the same for each MW more on the link

    @classmethod
    def of(cls, book: Book) -> "AreaSensitivities":
        """Those of a book's area."""
        grid = book.grid
        area = book.area
        islands = np.unique(grid.island[area.nodes]) if grid.island.max() else np.zeros(0)
        members = (grid.island == islands[:, None]).astype(float)
        per_node = np.vstack([grid.ptdf(area.nodes), members[:, area.nodes]])
        per_link = per_node @ -grid.incidence[area.links].toarray()[:, area.nodes].T
        per_link[area.links, np.arange(len(area.links))] += 1
        return cls(
            book,
            node_zone=pd.Index(area.zones).get_indexer(grid.zone[area.nodes]),
            bid_node=np.searchsorted(area.nodes, book.nodal_bids.node),
            island_members=members,
            rows=_with_islands(book.limits, len(islands)),
            state_per_node=per_node,
            state_per_link=per_link,
        )

    @property
    def lower_mw(self) -> np.ndarray:
        """By row."""
        return self.rows.lower_mw

    @property
    def upper_mw(self) -> np.ndarray:
        """By row."""
        return self.rows.upper_mw

    @cached_property
    def severity(self) -> np.ndarray:
        """By `rows.element`: what a MW beyond its limit counts for."""
        islands = len(self.island_members)
        return np.repeat([1.0, ISLAND_SEVERITY], [self.rows.element_count - islands, islands])

    @cached_property
    def per_node(self) -> np.ndarray:
        """Rows × nodes: MW on the row for each MW injected. Only a model that writes every row out needs it."""
        check_written_size(self.book, self.rows, len(self.node_zone))
        return self.rows.weights @ self.state_per_node

    @cached_property
    def per_link(self) -> np.ndarray:
        """Rows × the area's DC links."""
        return self.rows.weights @ self.state_per_link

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
    def state_per_move(self) -> np.ndarray:
        """State × an injection at each of `bid_nodes`, then a rise on each link, then a fall on each."""
        return np.hstack([self.state_per_node[:, self.bid_nodes], self.state_per_link, -self.state_per_link])

    @cached_property
    def position_range_mw(self) -> list[np.ndarray]:
        """The least, then the most, that each of `bid_zones` can deliver."""
        bids = self.book.nodal_bids
        zone = self.node_zone[self.bid_node]
        return [side * np.bincount(zone, bids.quantity_mw * (bids.sign == side))[self.bid_zones] for side in (-1, 1)]

    def state_mw(self, flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """From the grid's flows and the changes of injection, DC links included. Give a column for each case."""
        return np.concatenate([flow_mw, self.island_members @ injection_mw])

    def loading_mw(self, flow_mw: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
        """Each row's value, from the same."""
        return self.rows.loading_mw(self.state_mw(flow_mw, injection_mw))

    def added_rows(self, state_per_variable: np.ndarray, variables: np.ndarray, slack: np.ndarray | int) -> AddedRows:
        """For a program that gets each row once it breaks it. `slack` is by `rows.element`, or one for all."""
        by_row = slack[self.rows.element] if isinstance(slack, np.ndarray) else slack
        return AddedRows(self.rows, np.zeros(len(self.lower_mw)), state_per_variable, variables, by_row)


def _with_islands(limits: WatchedLimits, count: int) -> WatchedLimits:
    if not count:
        return limits
    branches = limits.weights.shape[1]
    wider = sparse.hstack([limits.weights, sparse.csr_array((len(limits.names), count))], format="csr")
    surplus = sparse.eye_array(count, branches + count, k=branches, format="csr")
    islands = WatchedLimits(["AC island"] * count, surplus, np.zeros(count), np.zeros(count))
    return replace(limits, weights=wider).joined(islands)
