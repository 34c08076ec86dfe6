"""One zone's worst-case problem, and its compiled model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workers.curves.book import Book
from workers.curves.redispatch import Compiled
from workers.curves.response import Response, over_ties
from workers.curves.worst_case.ties import Box, tie_ranges


class Formulation(NamedTuple):
    compiled: Compiled
    group: np.ndarray  # for each tie line, the model's exchange that it is part of


@dataclass
class Exposure:
    book: Book
    zone: str
    domain: float
    coordination: str
    algorithm: str
    time_limit_s: float

    @cached_property
    def box(self) -> Box:
        return tie_ranges(self.book.area, self.domain)

    @cached_property
    def range_mw(self) -> tuple[float, float]:
        """The exports that both the ties and the zone's bids allow. The first is the larger if there are none."""
        low, high = self.book.reach_mw(self.zone)
        return max(low, float(self.box.low_mw.sum())), min(high, float(self.box.high_mw.sum()))

    @cached_property
    def response(self) -> Response:
        return over_ties(self.book)

    @cached_property
    def full(self) -> Formulation:
        return Formulation(Compiled(self.book, self.response), np.arange(len(self.box.low_mw)))

    @cached_property
    def reduced(self) -> Formulation:
        """Without the limits that cannot be reached, and with ties that load the others alike as one.

        It holds for any narrower domain too.
        """
        usable = self.book.usable_mw(self.zone, self.coordination)
        response = self.response.only(self.response.reachable(*self.response.swing_mw(self.book, usable, *self.box)))
        effect = np.vstack([response.per_exchange.round(11), response.exchange_island])
        _, first, group = np.unique(effect.T + 0.0, axis=0, return_index=True, return_inverse=True)
        merged = replace(
            response, per_exchange=response.per_exchange[:, first], exchange_island=response.exchange_island[first]
        )
        return Formulation(Compiled(self.book, merged), group.ravel())
