"""Clear, price, remove the paradoxically accepted bids, and clear again until there are none."""

import math
import time
from dataclasses import dataclass

import numpy as np

from workers.clearing.auction import Dispatch, Solver, Unbalanced, Volumes
from workers.clearing.prices import Pricing, price_dispatch, reprice
from workers.phrases import listed

SHORT_MW = 1e-5


@dataclass(frozen=True)
class ClearingResult:
    """A cleared market. Arrays by bid follow the solver's market, whatever part of it the dispatch was found on."""

    dispatch: Volumes
    accepted_mw: np.ndarray
    price: np.ndarray  # by zone; NaN where nothing bounds it
    first_cost_eur_per_h: float
    rounds: int
    repriced: bool
    removed_in_round: np.ndarray  # by the loop, whatever a later search did; 0 if the bid stayed
    removed_at_price: np.ndarray
    gap_eur_per_h: float  # how much cheaper a result without a paradox could be, where a limit ended the search
    timed_out: bool = False
    proved_best: bool = False
    # Where a search went on from the loop, what the loop itself came to. NaN if it came to nothing.
    loop_cost_eur_per_h: float = math.nan
    loop_shortfall_mw: float = math.nan
    loop_repriced: bool = False
    withheld_bands: int = 0  # for blocks, in a market of many zones


@dataclass(frozen=True)
class Round:
    """One pass of the loop: a dispatch and its prices."""

    dispatch: Dispatch
    pricing: Pricing


def leaves_more_short(one: Volumes, other: Volumes) -> bool:
    return one.shortfall_mw.sum() > other.shortfall_mw.sum() + SHORT_MW


def clear(solver: Solver, time_limit_s: float = math.inf) -> ClearingResult:
    """The paper's loop, from its first round to its last."""
    return Loop(solver, time.monotonic() + time_limit_s).run()


class Loop:
    """It starts by clearing the first round. Past its deadline, each round takes the first valid activation."""

    def __init__(self, solver: Solver, deadline: float) -> None:
        self.solver = solver
        self.deadline = deadline
        self.removed_in = np.zeros(len(solver.market.bids), dtype=int)
        self.removed_at = np.full(len(solver.market.bids), np.nan)
        self.closed_bands = np.zeros(len(solver.market.needs.name), dtype=bool)
        self.timed_out = False
        self.rounds = 1
        dispatch = self._solve(self.removed_in > 0, self.closed_bands)
        self.first = self.last = Round(dispatch, price_dispatch(dispatch))

    @property
    def bound_eur_per_h(self) -> float:
        """What any activation costs at least."""
        return self.first.dispatch.cost_eur_per_h - self.first.dispatch.gap_eur_per_h

    def run(self) -> ClearingResult:
        moved = None
        while moved is None and not self.last.pricing.sound:
            moved = self._next_round()
        dispatch = self.last.dispatch
        return ClearingResult(
            dispatch,
            accepted_mw=dispatch.in_book(dispatch.accepted_mw),
            price=self.last.pricing.price if moved is None else moved,
            first_cost_eur_per_h=self.first.dispatch.cost_eur_per_h,
            rounds=self.rounds,
            repriced=moved is not None,
            removed_in_round=self.removed_in,
            removed_at_price=self.removed_at,
            gap_eur_per_h=max(dispatch.cost_eur_per_h - self.bound_eur_per_h, 0.0) if self.timed_out else 0.0,
            timed_out=self.timed_out,
            proved_best=self.rounds == 1 and moved is None and not self.timed_out,
            loop_cost_eur_per_h=dispatch.cost_eur_per_h,
            loop_shortfall_mw=dispatch.shortfall_mw.sum(),
            loop_repriced=moved is not None,
        )

    def _next_round(self) -> np.ndarray | None:
        """Go on without the losers; or stay, and return the moved prices, if the needs depend on them."""
        bids = self.solver.market.bids
        dispatch = self.last.dispatch
        pricing = self.last.pricing
        losing = dispatch.in_book(pricing.paradoxical)
        closed = self.closed_bands if pricing.bands_in_the_way is None else self.closed_bands | pricing.bands_in_the_way
        try:
            following = self._solve((self.removed_in > 0) | losing, closed)
        except Unbalanced as error:
            if (moved := reprice(dispatch, pricing.price)) is not None:
                return moved
            if losing.any():
                cause = f"No prices cover the losses of {listed(bids.name[losing])}, so they are removed."
            else:
                cause = "No prices go with the use of a tolerance band, so it is closed."
            raise Unbalanced(f"{cause} {error}") from None
        if leaves_more_short(following, dispatch) and (moved := reprice(dispatch, pricing.price)) is not None:
            return moved
        self.removed_in[losing] = self.rounds
        self.removed_at[losing] = pricing.price[bids.zone[losing]]
        self.closed_bands = closed
        self.rounds += 1
        self.last = Round(following, price_dispatch(following))
        return None

    def _solve(self, removed: np.ndarray, closed_bands: np.ndarray) -> Dispatch:
        more = {"closed_bands": closed_bands} if closed_bands.any() else {}
        dispatch = self.solver.solve(removed, self.deadline, **more)
        self.timed_out |= dispatch.gap_eur_per_h > 0
        return dispatch
