"""How the flows that an area watches respond to its bids, and to the power it exchanges with the outside."""

from dataclasses import dataclass, replace

import numpy as np

from workers.curves.book import Book
from workers.curves.deferred import DeferredLimits
from workers.errors import StudyError
from workers.grid import WatchedLimits
from workers.grid.model import BEYOND_ANY_FLOW_MW
from workers.machine import memory_bytes

NOISE = 1.001e-9  # HiGHS drops a smaller sensitivity, and whoever reads its basis must see the same matrix
WEIGHT_BYTES = 400  # for each limit and node that is written out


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
    deferred: DeferredLimits | None = None  # further limits, which have no rows here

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
        fall_mw, rise_mw = self._swing_mw(self.per_injection, self.per_exchange, book, usable_mw, low_mw, high_mw)
        # Any flow may be reached where the area has a DC link; those are rare enough not to be worth more care.
        free = np.where(len(book.area.links) > 0, np.inf, 0.0)
        return fall_mw - free, rise_mw + free

    def branch_swing_mw(
        self, deferred: DeferredLimits, book: Book, usable_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same by branch, for those that the deferred limits weigh."""
        used = np.bincount(deferred.limits.weights.indices, minlength=len(book.grid.branches)) > 0
        per_injection = deferred.flow_per_injection[used]
        leaving = book.grid.incidence[book.area.links][:, self.nodes].toarray()
        reach_mw = np.abs(book.transfer_range_mw).max(axis=0).clip(max=BEYOND_ANY_FLOW_MW)
        by_links_mw = np.abs(deferred.flow_per_transfer[used] - per_injection @ leaving.T) @ reach_mw
        by_bids_mw = self._swing_mw(per_injection, deferred.flow_per_exchange[used], book, usable_mw, low_mw, high_mw)
        fall_mw, rise_mw = np.zeros((2, len(used)))
        fall_mw[used] = by_bids_mw[0] - by_links_mw
        rise_mw[used] = by_bids_mw[1] + by_links_mw
        return fall_mw, rise_mw

    def _swing_mw(
        self,
        per_injection: np.ndarray,
        per_exchange: np.ndarray,
        book: Book,
        usable_mw: np.ndarray,
        low_mw: np.ndarray,
        high_mw: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        weights = np.hstack([per_injection[:, np.searchsorted(self.nodes, book.nodal_bids.node)], -per_exchange])
        signed = book.nodal_bids.sign * usable_mw
        low = np.append(np.minimum(signed, 0), -high_mw)
        high = np.append(np.maximum(signed, 0), -low_mw)
        rise, fall = ((side * greedy_point(side, low, high, 0.0)).sum(axis=1) for side in (weights, -weights))
        return -fall, rise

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


def flows_to_hub(book: Book, hub: int, nodes: np.ndarray) -> np.ndarray:
    """Branches × nodes: the flow per MW sent from there to the hub, or in another AC island to its reference."""
    flows = book.grid.ptdf(np.append(nodes, hub))
    return flows[:, :-1] - flows[:, [-1]] * (book.grid.island[nodes] == book.grid.island[hub])


def through_hub(book: Book, hub: int, defer: bool = False) -> Response:
    """The whole grid carries the export to the hub. Every branch with an end in the area is watched.

    With `defer`, the limits after an outage are not written out.
    """
    grid = book.grid
    nodes = _controlled_nodes(book)
    is_beside = (grid.island[nodes] == grid.island[hub]).any()
    drawn = np.zeros((len(grid.branches), 1)) if is_beside else -grid.ptdf(np.array([hub]))
    return _response(
        book, book.limits, flows_to_hub(book, hub, nodes), drawn, grid.island[nodes], grid.island[[hub]], defer
    )


def over_ties(book: Book, defer: bool = False) -> Response:
    """Only the area's own grid is known, and each tie line draws its export from the node where it lands."""
    area = book.area
    nodes = _controlled_nodes(book)
    places = np.searchsorted(area.nodes, np.append(nodes, area.tie_node))
    flows = np.zeros((len(book.grid.branches), len(places)))
    flows[area.internal] = area.own_grid.ptdf(places)
    injected = flows[:, : len(nodes)]
    drawn = -flows[:, len(nodes) :]
    drawn[area.tie_lines, np.arange(len(area.tie_lines))] = area.tie_sign
    node_island, tie_island = np.split(area.own_grid.island[places], [len(nodes)])
    return _response(book, book.own_limits, injected, drawn, node_island, tie_island, defer)


def check_written_size(book: Book, limits: WatchedLimits, columns: int) -> None:
    """Refuse to write out more limits after an outage than memory holds. The estimate could only guess at them."""
    if any(limits.outage) and len(limits.names) * columns * WEIGHT_BYTES > memory_bytes():
        raise StudyError(
            f"Area {book.area.name} has {len(limits.names):,} limits, too many for the literal algorithm to write out. "
            "Use the fast one, or list fewer contingencies."
        )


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
    defer: bool,
) -> Response:
    deferred = None
    if defer and (later := limits.after_outage).any():
        flow_per_transfer = 1.0 * (np.arange(len(book.grid.branches))[:, None] == book.area.links)
        deferred = DeferredLimits(
            limits.only(later), book.snapshot.base_flow_mw, flow_per_injection, flow_per_transfer, flow_per_exchange
        )
        limits = limits.only(~later)
    check_written_size(book, limits, flow_per_injection.shape[1])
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
        deferred=deferred,
    )
