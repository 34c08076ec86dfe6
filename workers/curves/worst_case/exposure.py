"""One zone's worst-case problem, and its compiled model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workers.curves.book import Book
from workers.curves.redispatch import Compiled, Redispatch
from workers.curves.response import Response, over_ties
from workers.curves.worst_case.ties import Box, tie_ranges, tied_imbalance_mw


class Formulation(NamedTuple):
    compiled: Compiled
    group: np.ndarray  # for each tie line, the model's exchange that it is part of


@dataclass
class Exposure:
    """Known imbalances leave the area over its ties too. `box` and the exchanges count without them."""

    book: Book
    zone: str
    domain: float
    coordination: str
    algorithm: str
    time_limit_s: float
    imbalance_mw: np.ndarray | None = None  # by node of the grid

    @cached_property
    def tie_imbalance_mw(self) -> np.ndarray:
        """By tie: what to add to its exchange to get its flow. Any split would do, so the first takes it all."""
        return self._own_imbalance_mw.sum() * (np.arange(len(self.book.area.tie_lines)) == 0)

    def box_at(self, domain: float) -> Box:
        """The exchanges that a domain allows."""
        return Box(*(ends - self.tie_imbalance_mw for ends in tie_ranges(self.book.area, domain)))

    @cached_property
    def box(self) -> Box:
        return self.box_at(self.domain)

    @cached_property
    def range_mw(self) -> tuple[float, float]:
        """The exports that both the ties and the zone's bids allow. The first is the larger if there are none."""
        low, high = self.book.reach_mw(self.zone)
        return max(low, float(self.box.low_mw.sum())), min(high, float(self.box.high_mw.sum()))

    @cached_property
    def response(self) -> Response:
        return self._loaded(over_ties(self.book, defer=True))

    @cached_property
    def full(self) -> Formulation:
        return Formulation(Compiled(self.book, self._loaded(over_ties(self.book))), np.arange(len(self.box.low_mw)))

    @cached_property
    def reduced(self) -> Formulation:
        """Without the limits that cannot be reached, and with ties that load the others alike as one.

        It holds for any narrower domain too.
        """
        scope = self.book, self.book.usable_mw(self.zone, self.coordination), *self.box
        response = self.response.only(self.response.reachable(*self.response.swing_mw(*scope)))
        effects = [response.per_exchange]
        if deferred := response.deferred:
            deferred = deferred.within(*response.branch_swing_mw(deferred, *scope))
            effects.append(deferred.flow_per_exchange[np.unique(deferred.limits.weights.indices)])
        effect = np.vstack([np.vstack(effects).round(11), response.exchange_island])
        _, first, group = np.unique(effect.T + 0.0, axis=0, return_index=True, return_inverse=True)
        merged = replace(
            response,
            per_exchange=response.per_exchange[:, first],
            exchange_island=response.exchange_island[first],
            deferred=deferred and replace(deferred, flow_per_exchange=deferred.flow_per_exchange[:, first]),
        )
        return Formulation(Compiled(self.book, merged), group.ravel())

    def redispatch(self, compiled: Compiled) -> Redispatch:
        """The zone's LPs on one of the formulations."""
        island = self.book.area.own_grid.island
        surplus_mw = None if self.imbalance_mw is None else np.bincount(island, self._known_injection_mw)
        return Redispatch(compiled, self.zone, self.coordination, surplus_mw=surplus_mw)

    @cached_property
    def _own_imbalance_mw(self) -> np.ndarray:
        area = self.book.area
        return np.zeros(len(area.nodes)) if self.imbalance_mw is None else tied_imbalance_mw(area, self.imbalance_mw)

    @cached_property
    def _known_injection_mw(self) -> np.ndarray:
        """By node of the area: the imbalances, less what the ties carry away of them."""
        area = self.book.area
        landings = np.searchsorted(area.nodes, area.tie_node)
        return self._own_imbalance_mw - np.bincount(landings, self.tie_imbalance_mw, len(area.nodes))

    def _loaded(self, response: Response) -> Response:
        if self.imbalance_mw is None:
            return response
        area = self.book.area
        change_mw = np.zeros(len(self.book.grid.branches))
        change_mw[area.internal] = area.own_grid.flow_changes(self._known_injection_mw)
        change_mw[area.tie_lines] = area.tie_sign * self.tie_imbalance_mw
        base_mw = response.base_mw + response.limits.loading_mw(change_mw)
        return replace(response, base_mw=base_mw, deferred=response.deferred and response.deferred.loaded(change_mw))
