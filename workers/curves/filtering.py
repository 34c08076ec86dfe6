"""Which bids are unsafe to activate towards the hub: each by itself, and all in merit order."""

from functools import cached_property

import numpy as np

from workers.curves.book import Book
from workers.curves.response import flows_to_hub
from workers.tables.bid_links import NONE, Pairs, spread

HARMLESS_MW = 1e-6


class BidFilter:
    """A bid harms a limit if it overloads it, or adds to its overload. Bids without a node harm none."""

    def __init__(self, book: Book, hub: int) -> None:
        self.bids = bids = book.nodal_bids
        self.base_flow_mw = book.snapshot.base_flow_mw
        nodes, place = np.unique(bids.node, return_inverse=True)
        whole_mw = bids.sign * bids.quantity_mw * (bids.node >= 0)
        self.change_mw = flows_to_hub(book, hub, nodes).T[place] * whole_mw[:, None]  # bids × branches
        sides = [self.change_mw[bids.sign == sign] for sign in (1, -1)]
        fall_mw = np.minimum(*(side.clip(max=0).sum(axis=0) for side in sides))
        rise_mw = np.maximum(*(side.clip(min=0).sum(axis=0) for side in sides))
        self.limits = book.limits.only(book.limits.breakable(self.base_flow_mw + fall_mw, self.base_flow_mw + rise_mw))

    @cached_property
    def base_mw(self) -> np.ndarray:
        return self.limits.loading_mw(self.base_flow_mw)

    def safe_alone(self) -> tuple[np.ndarray, np.ndarray]:
        """By bid: the most of it that does no harm, and the row of `limits` that allows no more, or NONE."""
        fall_mw = self.change_mw.min(axis=0, initial=0)
        rise_mw = self.change_mw.max(axis=0, initial=0)
        near = np.flatnonzero(self.limits.breakable(self.base_flow_mw + fall_mw, self.base_flow_mw + rise_mw))
        weights = self.limits.weights[near]
        above_mw = (self.limits.upper_mw - self.base_mw)[near].clip(min=0)
        below_mw = (self.base_mw - self.limits.lower_mw)[near].clip(min=0)
        share = np.ones(len(self.bids))
        limit = np.full(len(self.bids), NONE)
        for bid, change_mw in enumerate(self.change_mw):
            push_mw = weights @ change_mw
            room_mw = np.where(push_mw > 0, above_mw, below_mw)
            if len(harmed := np.flatnonzero(np.abs(push_mw) > room_mw + HARMLESS_MW)):
                shares = room_mw[harmed] / np.abs(push_mw[harmed])
                # Among limits with no room at all, the one that is pushed hardest.
                tightest = np.lexsort((-np.abs(push_mw[harmed]).round(6), shares.round(9)))[0]
                share[bid] = shares[tightest]
                limit[bid] = near[harmed[tightest]]
        return share * self.bids.quantity_mw, limit

    def withheld(self, place: np.ndarray, requirements: Pairs, count: int) -> dict[int, int]:
        """The bids to withhold, each with the row of `limits` that it, or a bid it depends on, would harm.

        In each direction, the area's bids are activated whole and in merit order. One that does harm is passed over.

        Args:
            place: of each of the area's bids among the `count` that the requirements, and the answer, refer to.
            requirements: pairs of a bid and one that it cannot be accepted without.
            count: how many bids there are.
        """
        limits = self.limits
        withheld: dict[int, int] = {}
        for sign in (1, -1):
            loading_mw = self.base_mw
            excess_mw = limits.excess_mw(loading_mw)
            side = np.flatnonzero(self.bids.sign == sign)
            for bid in side[np.argsort(self.bids.cost_eur_per_mwh[side], kind="stable")]:
                if place[bid] in withheld:
                    continue
                after_mw = loading_mw + limits.weights @ self.change_mw[bid]
                excess_after_mw = limits.excess_mw(after_mw)
                harm_mw = excess_after_mw - excess_mw
                if harm_mw.max(initial=0) > HARMLESS_MW:
                    gone = spread(np.arange(count) == place[bid], *requirements[::-1])
                    withheld = dict.fromkeys(np.flatnonzero(gone).tolist(), int(harm_mw.argmax())) | withheld
                else:
                    loading_mw = after_mw
                    excess_mw = excess_after_mw
        return dict(sorted(withheld.items()))
