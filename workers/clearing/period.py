"""Clears one period: island by island, through the paper's loop and on to the best result."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from workers.clearing.auction import Auction, Unbalanced, Volumes
from workers.clearing.bands import in_merit_order, with_usable_bands, withheld_bands, without_bands
from workers.clearing.best import SEARCH_STEPS, best_outcome, improved, unproved
from workers.clearing.counterfactuals import SMALL_MARKET, Counterfactual, Counterfactuals, unproved_ones
from workers.clearing.islands import Island, islands
from workers.clearing.loop import ClearingResult, Loop
from workers.clearing.market import Market
from workers.clearing.screening import Screened
from workers.errors import StudyError

LOOP_SHARE = 0.75  # of the time; the rest is kept for finding a valid result should the loop run out of it
MOST_IMPROVEMENTS = 3


@dataclass(frozen=True)
class Method:
    literal: bool = False
    best: bool = True  # False stops at the paper's loop
    search_steps: int = SEARCH_STEPS
    time_limit_s: float = math.inf

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Method":
        literal = options["algorithm"] == "literal"
        best = options["paradoxes"] == "best" and not literal
        return cls(literal, best, options["search_steps"], options["time_limit_s"])


@dataclass(frozen=True)
class ClearedPeriod(ClearingResult):
    """The outcomes of a period's islands together. Its dispatch is on the whole book."""

    repriced_zones: np.ndarray = field(kw_only=True)
    counterfactuals: list[Counterfactual] = field(kw_only=True)


def clear_period(market: Market, method: Method) -> ClearedPeriod:
    """Each island may take its share of the time that is left, so a hard one starves no other."""
    deadline = time.monotonic() + method.time_limit_s
    waiting = [island for island in islands(market) if not _is_empty(island.market)]
    cleared = []
    for done, island in enumerate(waiting):
        now = time.monotonic()
        cleared.append((island, *_with_bands(island.market, method, now + (deadline - now) / (len(waiting) - done))))
    return _joined(market, cleared)


def _is_empty(market: Market) -> bool:
    return not (len(market.bids) or len(market.needs.name) or len(market.borders.name) or market.must_take_mw.any())


def _with_bands(market: Market, method: Method, deadline: float) -> tuple[ClearingResult, list[Counterfactual]]:
    """Bands for blocks go first to those that could use them without a loss, and to any if the needs depend on it."""
    if not market.block_bands or not market.needs.tolerance_mw.any():
        return _clear_island(market, method, deadline)
    for_any = with_usable_bands(market)
    in_order = with_usable_bands(in_merit_order(market))
    withheld = withheld_bands(in_order)
    banded = np.isin(market.bids.side, market.needs.side[for_any.needs.tolerance_mw > 0])
    if (in_order.bids.overshoots == for_any.bids.overshoots)[banded].all() and not withheld.any():
        return _clear_island(for_any, method, deadline)
    try:
        outcome, explained = _clear_island(
            without_bands(in_order, withheld), method, deadline, asked_of=without_bands(for_any, withheld)
        )
    except Unbalanced:
        return _clear_island(for_any, method, deadline)
    if withheld.any():
        outcome = replace(outcome, withheld_bands=int(withheld.sum()))
        explained = unproved_ones(explained)
    if outcome.timed_out or not (outcome.repriced or outcome.dispatch.shortfall_mw.any()):
        return outcome, explained
    wider = _clear_island(for_any, method, deadline)
    return wider if not wider[0].timed_out else (outcome, explained)


def _clear_island(
    market: Market, method: Method, deadline: float, asked_of: Market | None = None
) -> tuple[ClearingResult, list[Counterfactual]]:
    """`asked_of` is the market in which to try the rejected blocks, if it is a wider one."""
    now = time.monotonic()
    solver = Auction(market, literal=True) if method.literal else Screened(market)
    loop = Loop(solver, now + LOOP_SHARE * (deadline - now))
    try:
        looped: ClearingResult | Unbalanced = loop.run()
    except Unbalanced as error:
        if not method.best:
            raise
        looped = error
    if isinstance(looped, ClearingResult) and not method.best and not looped.timed_out:
        return looped, []
    screened = solver if isinstance(solver, Screened) else Screened(market)
    if isinstance(looped, ClearingResult) and looped.proved_best:
        outcome = looped
    else:
        try:
            outcome = best_outcome(loop, looped, screened, method.search_steps, deadline)
        except StudyError:
            if isinstance(looped, Unbalanced):
                raise
            outcome = unproved(loop, looped)  # the solver gave up, but the loop's result stands
    if not method.best or time.monotonic() > deadline:
        return outcome, []
    return _explained(outcome, screened, asked_of or market)


def _explained(
    outcome: ClearingResult, screened: Screened, asked_of: Market
) -> tuple[ClearingResult, list[Counterfactual]]:
    """Trying each rejected block may turn up a result that an unfinished search missed, which is then taken."""
    exact = asked_of is screened.market
    if not exact and len(asked_of.bids) <= SMALL_MARKET:
        screened = Screened(asked_of)
        exact = True
    for _ in range(MOST_IMPROVEMENTS):
        trials = Counterfactuals(screened, outcome.dispatch, outcome.accepted_mw, outcome.price)
        try:
            explained = trials.explain(outcome.removed_in_round > 0)
        except StudyError:
            break
        if trials.better is None:
            return outcome, explained if exact else unproved_ones(explained)
        outcome = improved(outcome, trials.better)
    return outcome, []


def _joined(market: Market, cleared: list[tuple[Island, ClearingResult, list[Counterfactual]]]) -> ClearedPeriod:
    bids = len(market.bids)
    zones = len(market.zones)
    accepted_mw = np.zeros(bids)
    removed_in_round = np.zeros(bids, dtype=int)
    removed_at_price = np.full(bids, np.nan)
    unserved_mw, tolerance_mw = np.zeros((2, len(market.needs.name)))
    flow_mw = np.zeros(len(market.borders.name))
    price = np.full(zones, np.nan)
    repriced = np.zeros(zones, dtype=bool)
    for island, outcome, _ in cleared:
        accepted_mw[island.bids] = outcome.accepted_mw
        removed_in_round[island.bids] = outcome.removed_in_round
        removed_at_price[island.bids] = outcome.removed_at_price
        unserved_mw[island.needs] = outcome.dispatch.unserved_mw
        tolerance_mw[island.needs] = outcome.dispatch.tolerance_mw
        flow_mw[island.borders] = outcome.dispatch.flow_mw
        price[island.zones] = outcome.price
        repriced[island.zones] = outcome.repriced
    outcomes = [outcome for _, outcome, _ in cleared]
    return ClearedPeriod(
        Volumes(market, accepted_mw, unserved_mw, tolerance_mw, flow_mw),
        accepted_mw,
        price,
        first_cost_eur_per_h=sum(outcome.first_cost_eur_per_h for outcome in outcomes),
        rounds=max((outcome.rounds for outcome in outcomes), default=1),
        repriced=bool(repriced.any()),
        removed_in_round=removed_in_round,
        removed_at_price=removed_at_price,
        gap_eur_per_h=sum(outcome.gap_eur_per_h for outcome in outcomes),
        timed_out=any(outcome.timed_out for outcome in outcomes),
        proved_best=all(outcome.proved_best for outcome in outcomes),
        loop_cost_eur_per_h=sum(outcome.loop_cost_eur_per_h for outcome in outcomes),
        loop_shortfall_mw=sum(outcome.loop_shortfall_mw for outcome in outcomes),
        loop_repriced=any(outcome.loop_repriced for outcome in outcomes),
        withheld_bands=sum(outcome.withheld_bands for outcome in outcomes),
        repriced_zones=repriced,
        counterfactuals=[counterfactual for _, _, explained in cleared for counterfactual in explained],
    )
