"""Solves a large book exactly on the few bids that can matter.

The bids left out of a zone and direction are replaced by one stand-in: divisible, as large as all of them together
and cheaper than the cheapest. No activation of the whole book can beat this market's best, so if that leaves every
stand-in unused, it is the whole book's best too. Otherwise bids are brought back and the market is solved again.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from workers.clearing.auction import Auction, Dispatch
from workers.clearing.market import DOWN, NONE, TINY_MW, UP, Bids, Market, by_side
from workers.solver import Matrices, Program

# How many bids just out of the money are kept at first, in each direction of an area with one price.
NEAR_BIDS = 8
NEAR_BIDS_PER_ZONE = 1
MORE_BIDS = 4  # how many a side gets back at first
SMALL_BOOK = 5  # a book of no more than this many times NEAR_BIDS is kept whole
UNDERCUT = 1e-2  # €/MWh; so a bid that merely ties with the optimum comes back too, and the tie rules see it


class Screened:
    def __init__(self, market: Market) -> None:
        bids = market.bids
        self.market = market
        self._sides = 2 * len(market.zones)
        self._widened = np.zeros(self._sides, dtype=int)
        if len(bids) <= SMALL_BOOK * NEAR_BIDS:
            self._price = np.zeros(len(market.zones))
            self.keep(np.ones(len(bids), dtype=bool))
            return
        self._price = rough_prices(market)
        needs = market.needs
        may_use_band = bids.overshoots & np.isin(bids.side, needs.side[(needs.tolerance_mw > 0) & market.block_bands])
        pay = by_side(self._price)[bids.side]
        certain = bids.protected | may_use_band | (bids.merit <= pay)
        within_losses = bids.merit <= pay + np.abs(pay) * 2 * market.borders.loss_factor.max(initial=0)  # of two links
        self.keep(certain | within_losses | self._nearest(~certain, np.ones(self._sides, dtype=bool)))

    def solve(
        self, removed: np.ndarray, deadline: float = math.inf, closed_bands: np.ndarray | None = None
    ) -> Dispatch:
        while True:
            shut = self.in_model(removed)
            found = self.auction.search(shut, deadline, closed_bands)
            if found.values is None and not self.kept.all():
                self.keep(np.ones_like(self.kept))  # so that the error speaks of the real bids
                continue
            if found.values is None or not (wanting := self.wanting(found.values)).any():
                dispatch = self.of_book(self.auction.settle(shut | self.stand_in, found, closed_bands))
                if not (wanting := self.unbounded(dispatch)).any():
                    return dispatch
            self.widen(wanting)

    def in_model(self, chosen: np.ndarray) -> np.ndarray:
        """A mask by bid of the book, as one by bid of the screened market."""
        return np.append(chosen[self.kept], np.zeros(len(self._stand_in_side), dtype=bool))

    def of_book(self, dispatch: Dispatch) -> Dispatch:
        return replace(dispatch, kept=self.kept, screened_from=self.market.bids)

    def wanting(self, values: np.ndarray) -> np.ndarray:
        """The sides whose stand-in these values of the model use."""
        wanting = np.zeros(self._sides, dtype=bool)
        wanting[self._stand_in_side] = values[self.stand_in_columns] > TINY_MW
        return wanting

    def unbounded(self, dispatch: Dispatch) -> np.ndarray:
        """The sides where a tied bid that was left out could bound the price. Prices allow for the plain ones."""
        bids, accepted_mw = self.market.bids, dispatch.in_book(dispatch.accepted_mw)
        spare = bids.plain & (accepted_mw < bids.quantity_mw - TINY_MW)
        left_out = self._best(self._free(accepted_mw > 0) & ~self.kept & ~bids.plain)
        return np.isfinite(left_out) & (left_out <= self._best(spare))

    def widen(self, wanting: np.ndarray) -> None:
        """Bring back the next bids of these sides and their areas, and more of them each time."""
        bids = self.market.bids
        left_out = ~self.kept & (bids.quantity_mw > 0)
        counts = np.where(wanting, np.minimum(MORE_BIDS * 2.0**self._widened, len(bids)), 0)
        self._widened += wanting
        own = _first(left_out, bids.side, bids.merit, counts)
        self.keep(self.kept | own | self._nearest(left_out, wanting, max(self._widened.sum() - 1, 1)))

    def keep(self, kept: np.ndarray) -> None:
        """Build the market of these bids, of those that they need, and of the tied bids that could bound a price."""
        bids = self.market.bids
        spare = bids.plain & (bids.quantity_mw > 0) & (bids.merit > by_side(self._price)[bids.side])
        reach = self._best(spare & (bids.merit > self._best(spare)[bids.side]))
        bounding = self._free(bids.with_required(kept)) & ~bids.plain & (bids.merit <= reach[bids.side])
        self.kept = bids.with_required(kept | bounding)
        left_out = ~self.kept & (bids.quantity_mw > 0)
        self._stand_in_side = sides = np.unique(bids.side[left_out])
        sign = np.where(sides % 2, UP, DOWN)
        stand_ins = Bids.of(
            np.full(len(sides), ""),
            zone=sides // 2,
            sign=sign,
            price=sign * (self._best(left_out)[sides] - UNDERCUT),
            quantity_mw=np.bincount(bids.side[left_out], bids.quantity_mw[left_out])[sides],
        )
        self.auction = Auction(replace(self.market, bids=bids.take(self.kept) + stand_ins))
        self.stand_in = np.arange(len(self.auction.market.bids)) >= self.kept.sum()
        self.stand_in_columns = self.auction.compiled.bid[self.stand_in]

    def _nearest(self, candidates: np.ndarray, wanting: np.ndarray, times: int = 1) -> np.ndarray:
        """The best candidates of each area and direction that has a wanting side."""
        bids = self.market.bids
        _, area, zones = np.unique(self._price.round(6), return_inverse=True, return_counts=True)
        group_of_side = 2 * area.repeat(2) + np.arange(self._sides) % 2
        counts = np.zeros(2 * len(zones))
        wanted = group_of_side[wanting]
        counts[wanted] = times * (NEAR_BIDS + NEAR_BIDS_PER_ZONE * zones[wanted // 2])
        return _first(candidates, group_of_side[bids.side], bids.merit, counts)

    def _free(self, on: np.ndarray) -> np.ndarray:
        """The bids that can move while only these are switched on."""
        bids = self.market.bids
        return ~bids.with_dependent(bids.switched & ~on & (bids.quantity_mw > 0)) & (bids.quantity_mw > 0)

    def _best(self, chosen: np.ndarray) -> np.ndarray:
        return self.market.bids.best_merit(chosen, self._sides)


def _first(candidates: np.ndarray, group: np.ndarray, merit: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """In each group, its count of the candidates with the best merit."""
    order = np.flatnonzero(candidates & (counts[group] > 0))
    order = order[np.lexsort((merit[order], group[order]))]
    place = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    first = np.zeros(len(group), dtype=bool)
    first[order[place < counts[group[order]]]] = True
    return first


def rough_prices(market: Market) -> np.ndarray:
    """Prices as if every bid were divisible and stood alone, and no link lost power. They only say where to look."""
    bids = market.bids
    needs = market.needs
    borders = market.borders
    merit = np.where(
        bids.parent == NONE, bids.merit, np.maximum(bids.merit, (bids.merit + bids.merit[bids.parent]) / 2)
    )
    order = np.argsort(merit, kind="stable")
    _, best_of_group = np.unique(bids.exclusive[order], return_index=True)
    counted = bids.exclusive == NONE
    counted[order[best_of_group]] = True
    zone = np.concatenate([bids.zone[counted], needs.zone, needs.zone])
    sign = np.concatenate([bids.sign[counted], needs.sign, -needs.sign])
    cost = np.concatenate([merit[counted], market.unserved_price, np.zeros(len(needs.zone) + len(borders.name))])
    band_mw = needs.tolerance_mw * (not market.block_bands)
    upper = np.concatenate([bids.quantity_mw[counted], needs.quantity_mw, band_mw, borders.highest_mw])
    lower = np.append(np.zeros(len(zone)), borders.lowest_mw)
    flows, ones = len(zone) + np.arange(len(borders.name)), np.ones(len(borders.name))
    rows = np.concatenate([zone, borders.from_zone, borders.to_zone])
    columns = np.concatenate([np.arange(len(zone)), flows, flows])
    matrix = sparse.csc_array((np.concatenate([sign, -ones, ones]), (rows, columns)), (len(market.zones), len(cost)))
    wanted = market.net_need_mw - market.must_take_mw
    transport = Matrices(cost, lower, upper, matrix, wanted, wanted, np.zeros(len(cost), dtype=bool))
    solution = Program(transport, presolve="off", simplex_scale_strategy=0).solve()
    return solution.duals if solution.optimal and len(cost) else np.zeros(len(market.zones))
