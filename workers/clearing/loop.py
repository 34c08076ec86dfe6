"""Clear, price, remove the paradoxically accepted bids, and clear again until there are none."""

import math
import time
from dataclasses import dataclass

import numpy as np

from workers.clearing.auction import Dispatch, Solver, Unbalanced
from workers.clearing.prices import price_dispatch, reprice
from workers.phrases import listed

SHORT_MW = 1e-5


@dataclass(frozen=True)
class Outcome:
    """A cleared period. Arrays by bid follow the solver's market, whatever part of it the dispatch was found on."""

    dispatch: Dispatch
    accepted_mw: np.ndarray
    price: np.ndarray  # by zone; NaN where nothing bounds it
    first_cost_eur_per_h: float
    rounds: int
    repriced: bool
    removed_in_round: np.ndarray  # 0 if the bid stayed
    removed_at_price: np.ndarray
    gap_eur_per_h: float  # the largest of any round; above zero only after a time limit


def clear(solver: Solver, time_limit_s: float = math.inf) -> Outcome:
    bids, deadline = solver.market.bids, time.monotonic() + time_limit_s
    removed_in, removed_at = np.zeros(len(bids), dtype=int), np.full(len(bids), np.nan)
    dispatch = solver.solve(removed_in > 0, deadline)
    first_cost, gap, rounds, repriced = dispatch.cost_eur_per_h, dispatch.gap_eur_per_h, 1, False
    while True:
        pricing = price_dispatch(dispatch)
        price, losing = pricing.price, dispatch.in_book(pricing.paradoxical)
        if not losing.any():
            break
        try:
            following = solver.solve((removed_in > 0) | losing, deadline)
            gap = max(gap, following.gap_eur_per_h)
        except Unbalanced as error:
            if (moved := reprice(dispatch, price)) is None:
                names = listed(bids.name[losing])
                raise Unbalanced(f"No prices cover the losses of {names}, so they are removed. {error}") from None
            price, repriced = moved, True
            break
        shorter = following.shortfall_mw.sum() > dispatch.shortfall_mw.sum() + SHORT_MW
        if shorter and (moved := reprice(dispatch, price)) is not None:
            price, repriced = moved, True
            break
        removed_in[losing], removed_at[losing] = rounds, price[bids.zone[losing]]
        dispatch, rounds = following, rounds + 1
    accepted_mw = dispatch.in_book(dispatch.accepted_mw)
    return Outcome(dispatch, accepted_mw, price, first_cost, rounds, repriced, removed_in, removed_at, gap)
