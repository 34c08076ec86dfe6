"""How the flows that an area watches respond to its bids, and to the power it exchanges with the outside."""

from dataclasses import dataclass, replace

import numpy as np

from workers.curves.book import Book
from workers.grid import WatchedLimits

NOISE = 1.001e-9  # HiGHS drops a smaller sensitivity, and whoever reads its basis must see the same matrix


@dataclass(frozen=True)
class Response:
    """Watched flow = base_mw + per_injection @ injections + per_transfer @ transfers + per_exchange @ exchanges.

    An exchange takes power out of the area: at the hub, or over a tie line. A transfer is the change on a DC link.
    """

    limits: WatchedLimits
    base_mw: np.ndarray  # by limit
    per_injection: np.ndarray  # limits × `nodes`
    per_transfer: np.ndarray  # limits × the area's DC links
    per_exchange: np.ndarray  # limits × exchanges
    nodes: np.ndarray  # where injections can change, as sorted positions in the grid
    node_island: np.ndarray  # the AC island of each of `nodes`
    exchange_island: np.ndarray  # and of each exchange

    @property
    def islands(self) -> np.ndarray:
        """The AC islands that must balance."""
        return np.union1d(self.node_island, self.exchange_island)

    def only(self, limits: np.ndarray) -> "Response":
        """With only the limits that a mask selects."""
        by_limit = ("base_mw", "per_injection", "per_transfer", "per_exchange")
        return replace(
            self, limits=self.limits.only(limits), **{name: getattr(self, name)[limits] for name in by_limit}
        )

    def swing_mw(
        self, book: Book, usable_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How far each flow can fall and rise, over all balanced activations and all exchanges within these bounds."""
        at_bid = self.per_injection[:, np.searchsorted(self.nodes, book.nodal_bids.node)]
        weights = np.hstack([at_bid, -self.per_exchange])
        signed = book.nodal_bids.sign * usable_mw
        low = np.append(np.minimum(signed, 0), -high_mw)
        high = np.append(np.maximum(signed, 0), -low_mw)
        # Any flow may be reached where the area has a DC link; those are rare enough not to be worth more care.
        free = np.where(len(book.area.links) > 0, np.inf, 0.0)
        rise, fall = ((side * greedy_point(side, low, high, 0.0)).sum(axis=1) for side in (weights, -weights))
        return -fall - free, rise + free

    def reachable(self, fall_mw: np.ndarray, rise_mw: np.ndarray) -> np.ndarray:
        """Whether a swing this wide can break each limit."""
        return (self.base_mw + rise_mw > self.limits.upper_mw) | (self.base_mw + fall_mw < self.limits.lower_mw)


def greedy_point(weights: np.ndarray, low: np.ndarray, high: np.ndarray, total: float) -> np.ndarray:
    """For each row of weights, the vertex of {low <= x <= high, sum(x) = total} at which weights @ x is highest."""
    order = np.argsort(-weights, axis=-1, kind="stable")
    widths = (high - low)[order]
    raised = np.clip(total - low.sum() - (np.cumsum(widths, axis=-1) - widths), 0, widths)
    point = np.empty(weights.shape)
    np.put_along_axis(point, order, raised, axis=-1)
    return low + point


def through_hub(book: Book, hub: int) -> Response:
    """The whole grid carries the export to the hub. Every branch with an end in the area is watched."""
    grid = book.grid
    nodes = _controlled_nodes(book)
    flows = grid.ptdf(np.append(nodes, hub))
    if (beside := grid.island[nodes] == grid.island[hub]).any():
        flows[:, np.flatnonzero(beside)] -= flows[:, [-1]]
        flows[:, -1] = 0
    return _response(book, book.limits, flows[:, :-1], -flows[:, -1:], grid.island[nodes], grid.island[[hub]])


def over_ties(book: Book) -> Response:
    """Only the area's own grid is known, and each tie line draws its export from the node where it lands."""
    area = book.area
    nodes = _controlled_nodes(book)
    places = np.searchsorted(area.nodes, np.append(nodes, area.tie_node))
    flows = np.zeros((len(book.grid.branches), len(places)))
    flows[area.internal] = book.own_grid.ptdf(places)
    injected = flows[:, : len(nodes)]
    drawn = -flows[:, len(nodes) :]
    drawn[area.tie_lines, np.arange(len(area.tie_lines))] = area.tie_sign
    island = book.own_grid.island[places]
    return _response(book, book.own_limits, injected, drawn, *np.split(island, [len(nodes)]))


def _controlled_nodes(book: Book) -> np.ndarray:
    links = book.area.links
    return np.unique(np.concatenate([book.nodal_bids.node, book.grid.from_node[links], book.grid.to_node[links]]))


def _response(
    book: Book,
    limits: WatchedLimits,
    flow_per_injection: np.ndarray,
    flow_per_exchange: np.ndarray,
    node_island: np.ndarray,
    exchange_island: np.ndarray,
) -> Response:
    per_injection = limits.weights @ flow_per_injection
    per_exchange = limits.weights @ flow_per_exchange
    return Response(
        limits,
        base_mw=limits.loading_mw(book.snapshot.base_flow_mw),
        per_injection=np.where(np.abs(per_injection) < NOISE, 0, per_injection),
        per_transfer=limits.weights[:, book.area.links].toarray(),
        per_exchange=np.where(np.abs(per_exchange) < NOISE, 0, per_exchange),
        nodes=_controlled_nodes(book),
        node_island=node_island,
        exchange_island=exchange_island,
    )
