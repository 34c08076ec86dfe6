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
from workers.clearing.market import DOWN, NONE, TINY_MW, UP, Bids, Market
from workers.solver import Matrices, Program

NEAR_BIDS, NEAR_BIDS_PER_ZONE = 20, 4  # how many bids just out of the money are kept at first
UNDERCUT = 1e-2  # €/MWh; so a bid that merely ties with the optimum comes back too, and the tie rules see it


class Screened:
    def __init__(self, market: Market) -> None:
        bids = market.bids
        self.market, self._sides = market, 2 * len(market.zones)
        self._side, self._merit = 2 * bids.zone + (bids.sign > 0), bids.sign * bids.price
        self._distance = self._merit - bids.sign * rough_prices(market)[bids.zone]
        self._near = NEAR_BIDS + NEAR_BIDS_PER_ZONE * len(market.zones)
        self._keep(bids.protected | (self._distance <= 0), np.zeros(self._sides, dtype=bool))

    def solve(self, removed: np.ndarray, deadline: float = math.inf) -> Dispatch:
        while True:
            auction, kept = self._auction, self._kept
            stand_in = np.arange(len(auction.market.bids)) >= kept.sum()
            shut = np.append(removed[kept], np.zeros(stand_in.sum(), dtype=bool))
            found = auction.search(shut, deadline)
            wanting = np.zeros(self._sides, dtype=bool)
            if found.values is not None and not found.timed_out:
                wanting[self._stand_in_side] = auction.compiled.accepted_mw(found.values)[stand_in] > 0
            elif not kept.all() and not found.timed_out:
                self._keep(np.ones_like(kept), wanting)  # so that the error speaks of the real bids
                continue
            if not wanting.any():
                dispatch = replace(auction.settle(shut | stand_in, found), kept=kept)
                wanting = self._unbounded(dispatch.in_book(dispatch.accepted_mw))
                if not wanting.any():
                    return dispatch
            self._keep(kept, wanting)
            self._near *= 2

    def _keep(self, kept: np.ndarray, wanting: np.ndarray) -> None:
        """Build the market of these bids and of the nearest others, first of all on the sides that want more."""
        bids, side, merit = self.market.bids, self._side, self._merit
        distance = np.sort(self._distance[~kept])[: self._near]
        near = self._distance <= distance.max(initial=-np.inf)
        # A plain bid with room left shields its zone's price from every bid behind it, so each side keeps some.
        shields = bids.plain & (bids.quantity_mw > 0) & (self._distance > 0) & ~(kept & wanting[side])
        reach = self._best(shields & (merit > self._best(shields)[side]))[side]
        kept = kept | near | ((merit <= reach) & (self._free(kept | near) | wanting[side]))
        self._kept = bids.with_required(kept)
        left = ~self._kept & (bids.quantity_mw > 0)
        self._stand_in_side = sides = np.unique(side[left])
        sign = np.where(sides % 2, UP, DOWN)
        stand_ins = Bids.of(
            np.full(len(sides), ""),
            zone=sides // 2,
            sign=sign,
            price=sign * (self._best(left)[sides] - UNDERCUT),
            quantity_mw=np.bincount(side[left], bids.quantity_mw[left])[sides],
        )
        self._auction = Auction(replace(self.market, bids=bids.take(self._kept) + stand_ins))

    def _unbounded(self, accepted_mw: np.ndarray) -> np.ndarray:
        """The sides where a bid that was left out could bound the price, or share in a tie."""
        bids = self.market.bids
        spare = self._kept & bids.plain & (accepted_mw < bids.quantity_mw - TINY_MW)
        left_out = self._best(self._free(accepted_mw > 0) & ~self._kept)
        return np.isfinite(left_out) & (left_out <= self._best(spare))

    def _free(self, on: np.ndarray) -> np.ndarray:
        """The bids that can move while only these are switched on."""
        bids = self.market.bids
        return ~bids.with_dependent(bids.switched & ~on & (bids.quantity_mw > 0)) & (bids.quantity_mw > 0)

    def _best(self, chosen: np.ndarray) -> np.ndarray:
        """The best merit among the chosen bids of each side."""
        best = np.full(self._sides, np.inf)
        np.minimum.at(best, self._side[chosen], self._merit[chosen])
        return best


def rough_prices(market: Market) -> np.ndarray:
    """Prices as if every bid were divisible and stood alone. They only say where to look; no result rests on them."""
    bids, needs, borders = market.bids, market.needs, market.borders
    merit = bids.sign * bids.price
    merit = np.where(bids.parent == NONE, merit, np.maximum(merit, (merit + merit[bids.parent]) / 2))
    order = np.argsort(merit, kind="stable")
    _, best_of_group = np.unique(bids.exclusive[order], return_index=True)
    counted = bids.exclusive == NONE
    counted[order[best_of_group]] = True
    zone = np.concatenate([bids.zone[counted], needs.zone, needs.zone])
    sign = np.concatenate([bids.sign[counted], needs.sign, -needs.sign])
    cost = np.concatenate([merit[counted], market.unserved_price, np.zeros(len(needs.zone) + len(borders.name))])
    upper = np.concatenate([bids.quantity_mw[counted], needs.quantity_mw, needs.tolerance_mw, borders.highest_mw])
    lower = np.append(np.zeros(len(zone)), borders.lowest_mw)
    flows, ones = len(zone) + np.arange(len(borders.name)), np.ones(len(borders.name))
    rows = np.concatenate([zone, borders.from_zone, borders.to_zone])
    columns = np.concatenate([np.arange(len(zone)), flows, flows])
    matrix = sparse.csc_array((np.concatenate([sign, -ones, ones]), (rows, columns)), (len(market.zones), len(cost)))
    wanted = market.net_need_mw - market.must_take_mw
    transport = Matrices(cost, lower, upper, matrix, wanted, wanted, np.zeros(len(cost), dtype=bool))
    solution = Program(transport, presolve="off").solve()
    return solution.duals if solution.optimal and len(cost) else np.zeros(len(market.zones))
