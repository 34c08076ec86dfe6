"""How the flows that an area watches respond to its bids, and to the power it exchanges with the outside."""

from dataclasses import dataclass, replace

import numpy as np

from workers.curves.book import Book
from workers.grid import Limits

NOISE = 1.001e-9  # HiGHS drops a smaller sensitivity, and whoever reads its basis must see the same matrix


@dataclass(frozen=True)
class Response:
    """Watched flow = base_mw + per_injection @ injections + per_transfer @ transfers + per_exchange @ exchanges.

    An exchange takes power out of the area: at the hub, or over a tie line. A transfer is the change on a DC link.
    """

    names: np.ndarray  # of the limits: rated branches, then line groups
    lower_mw: np.ndarray
    upper_mw: np.ndarray
    base_mw: np.ndarray
    per_injection: np.ndarray
    per_transfer: np.ndarray
    per_exchange: np.ndarray
    nodes: np.ndarray  # where injections can change, as sorted indices into the grid
    node_island: np.ndarray
    exchange_island: np.ndarray

    @property
    def islands(self) -> np.ndarray:
        """The AC islands that must balance."""
        return np.union1d(self.node_island, self.exchange_island)

    def only(self, limits: np.ndarray) -> "Response":
        by_limit = ("names", "lower_mw", "upper_mw", "base_mw", "per_injection", "per_transfer", "per_exchange")
        return replace(self, **{name: getattr(self, name)[limits] for name in by_limit})

    def swing_mw(
        self, book: Book, usable_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How far each flow can fall and rise, over all balanced activations and all exchanges within these bounds."""
        at_bid = self.per_injection[:, np.searchsorted(self.nodes, book.node)]
        weights = np.hstack([at_bid, -self.per_exchange])
        signed = book.sign * usable_mw
        low, high = np.append(np.minimum(signed, 0), -high_mw), np.append(np.maximum(signed, 0), -low_mw)
        # Any flow may be reached where the area has a DC link; those are rare enough not to be worth more care.
        free = np.where(len(book.links) > 0, np.inf, 0.0)
        rise, fall = ((side * greedy_point(side, low, high, 0.0)).sum(axis=1) for side in (weights, -weights))
        return -fall - free, rise + free

    def reachable(self, fall_mw: np.ndarray, rise_mw: np.ndarray) -> np.ndarray:
        return (self.base_mw + rise_mw > self.upper_mw) | (self.base_mw + fall_mw < self.lower_mw)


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
    limits = Limits.on(grid, book.area.branches)
    return _bounded(_response(book, limits, flows[:, :-1], -flows[:, -1:], grid.island[nodes], grid.island[[hub]]))


def over_ties(book: Book) -> Response:
    """Only the area's own grid is known, and each tie line draws its export from the node where it lands."""
    grid, area, own = book.grid, book.area, book.own_grid
    nodes = _controlled_nodes(book)
    places = np.searchsorted(area.nodes, np.append(nodes, area.tie_node))
    flows = np.zeros((len(grid.branches), len(places)))
    flows[area.internal] = own.ptdf(places)
    injected, drawn = flows[:, : len(nodes)], -flows[:, len(nodes) :]
    drawn[area.tie_lines, np.arange(len(area.tie_lines))] = area.tie_sign
    island = own.island[places]
    response = _response(book, Limits.on(grid, area.branches), injected, drawn, *np.split(island, [len(nodes)]))
    return _bounded(response.only(book.without_tie_ratings(len(response.names))))


def _bounded(response: Response) -> Response:
    return response.only(np.isfinite(response.lower_mw) | np.isfinite(response.upper_mw))


def _controlled_nodes(book: Book) -> np.ndarray:
    return np.unique(np.concatenate([book.node, book.grid.from_node[book.links], book.grid.to_node[book.links]]))


def _response(
    book: Book,
    limits: Limits,
    flow_per_injection: np.ndarray,
    flow_per_exchange: np.ndarray,
    node_island: np.ndarray,
    exchange_island: np.ndarray,
) -> Response:
    per_injection, per_exchange = limits.weights @ flow_per_injection, limits.weights @ flow_per_exchange
    return Response(
        np.array(limits.names, dtype=object),
        limits.lower_mw,
        limits.upper_mw,
        limits.weights @ book.grid.base_flow_mw,
        np.where(np.abs(per_injection) < NOISE, 0, per_injection),
        limits.weights[:, book.links].toarray(),
        np.where(np.abs(per_exchange) < NOISE, 0, per_exchange),
        _controlled_nodes(book),
        node_island,
        exchange_island,
    )
