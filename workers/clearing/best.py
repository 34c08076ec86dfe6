"""The best result of a market: the cheapest in which no accepted bid loses money."""

import time
from dataclasses import replace

import numpy as np

from workers.clearing.auction import Dispatch, Unbalanced
from workers.clearing.bands import FEW_ZONES
from workers.clearing.loop import ClearingResult, Loop, leaves_more_short
from workers.clearing.market import HOURS
from workers.clearing.paradox_free import ParadoxFreeResult, Search
from workers.clearing.prices import reprice
from workers.clearing.screening import Screened

SEARCH_STEPS = 300
SMALL_ISLAND_FACTOR = 10  # its steps are quick, and few of its searches need them all
PROVED_EUR_PER_H = 0.005 / HOURS  # a gap of under half a cent is none
WORTH_REPAIR_EUR_PER_H = 100 / HOURS  # a repair takes hundreds of steps, and seldom narrows a smaller gap


def best_outcome(
    loop: Loop, looped: ClearingResult | Unbalanced, screened: Screened, steps: int, deadline: float
) -> ClearingResult:
    """Search on from the loop's result, or from its failure.

    The first round's activation is repriced only if every result without a paradox leaves more firm need unserved.
    """
    if len(screened.market.zones) <= FEW_ZONES:
        steps *= SMALL_ISLAND_FACTOR
    first = loop.first
    start = ParadoxFreeResult(loop.last.dispatch, loop.last.pricing.price) if loop.last.pricing.sound else None
    best = start
    moved = None
    if (start is None or leaves_more_short(start.dispatch, first.dispatch)) and not first.pricing.sound:
        moved = reprice(first.dispatch, first.pricing.price)
    if moved is not None:
        serving = _searched(Search(screened, None, first.dispatch.shortfall_mw.sum()), steps, deadline, loop)
        if serving.best is None:
            repriced = _outcome(loop, looped, first.dispatch, moved, first.dispatch.gap_eur_per_h, deadline)
            return replace(repriced, repriced=True, proved_best=repriced.proved_best and not serving.gap_eur_per_h)
        best = min(filter(None, [start, serving.best]), key=lambda sound: sound.search_cost)

    search = _searched(Search(screened, best), steps, deadline, loop)
    if search.best is None:
        if isinstance(looped, Unbalanced):
            raise looped
        return unproved(loop, looped)
    gap = min(search.gap_eur_per_h, search.best.dispatch.cost_eur_per_h - loop.bound_eur_per_h)
    return _outcome(loop, looped, search.best.dispatch, search.best.price, gap, deadline)


def unproved(loop: Loop, looped: ClearingResult) -> ClearingResult:
    """The loop's result, with its gap to the first round."""
    return replace(looped, gap_eur_per_h=max(looped.dispatch.cost_eur_per_h - loop.bound_eur_per_h, 0.0))


def improved(outcome: ClearingResult, better: ParadoxFreeResult) -> ClearingResult:
    dispatch = better.dispatch
    gap = outcome.gap_eur_per_h - (outcome.dispatch.cost_eur_per_h - dispatch.cost_eur_per_h)
    return replace(
        outcome,
        dispatch=dispatch,
        accepted_mw=dispatch.in_book(dispatch.accepted_mw),
        price=better.price,
        repriced=False,
        gap_eur_per_h=gap if gap >= PROVED_EUR_PER_H else 0.0,
        proved_best=gap < PROVED_EUR_PER_H,
    )


def _searched(search: Search, steps: int, deadline: float, loop: Loop) -> Search:
    """In a market that was too hard for the loop, the tree is unlikely to reach any result, so it comes last."""
    if loop.timed_out:
        search.repair(deadline)
    search.explore(steps, deadline)
    gap = min(search.gap_eur_per_h, search.tree.cutoff - loop.bound_eur_per_h)
    if not loop.timed_out and not search.tree.finished and gap > WORTH_REPAIR_EUR_PER_H:
        search.repair(deadline)
    return search


def _outcome(
    loop: Loop, looped: ClearingResult | Unbalanced, dispatch: Dispatch, price: np.ndarray, gap: float, deadline: float
) -> ClearingResult:
    proved = gap < PROVED_EUR_PER_H
    return ClearingResult(
        dispatch,
        accepted_mw=dispatch.in_book(dispatch.accepted_mw),
        price=price,
        first_cost_eur_per_h=loop.first.dispatch.cost_eur_per_h,
        rounds=loop.rounds,
        repriced=False,
        removed_in_round=loop.removed_in,
        removed_at_price=loop.removed_at,
        gap_eur_per_h=0.0 if proved else gap,
        timed_out=loop.timed_out or (not proved and time.monotonic() > deadline),
        proved_best=proved,
        loop_cost_eur_per_h=looped.loop_cost_eur_per_h if isinstance(looped, ClearingResult) else np.nan,
        loop_shortfall_mw=looped.loop_shortfall_mw if isinstance(looped, ClearingResult) else np.nan,
        loop_repriced=isinstance(looped, ClearingResult) and looped.repriced,
    )
