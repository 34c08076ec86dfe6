"""What a market would have cost with a rejected block in, and who would then have lost money."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from workers.clearing.auction import Dispatch, Volumes
from workers.clearing.market import HOURS
from workers.clearing.missed_profit import SAME_PRICE, missed_eur_per_h
from workers.clearing.paradox_free import ParadoxFreeResult
from workers.clearing.prices import price_dispatch
from workers.clearing.screening import Screened
from workers.clearing.tree import BranchAndBound, Relaxation, dive
from workers.errors import StudyError

MOST_BIDS = 30  # of one market; those that miss the most profit come first
SMALL_MARKET = 48  # on/off decisions; in a larger one the other rejected blocks stay out
STEPS = 600  # of search, for all the bids of a small market
CHEAPER_EUR_PER_H = 0.005 / HOURS


@dataclass(frozen=True)
class Counterfactual:
    bid: str
    extra_cost_eur_per_h: float  # NaN if no activation can take it
    extra_shortfall_mw: float
    cheapest: bool  # no activation with the bid in costs less
    losses_eur_per_h: dict[str, float] = field(default_factory=dict)  # by bid; looked for only if it costs no more


def unproved_ones(found: list[Counterfactual]) -> list[Counterfactual]:
    """What still holds of them in a market that allows more than the one they were found in."""
    return [replace(one, cheapest=False) for one in found if not math.isnan(one.extra_cost_eur_per_h)]


class Counterfactuals:
    """Of a result's rejected blocks that its prices do not already account for."""

    def __init__(self, screened: Screened, result: Volumes, accepted_mw: np.ndarray, price: np.ndarray) -> None:
        """`accepted_mw` is by bid of the whole book."""
        self.screened = screened
        self.result = result
        self.accepted_mw = accepted_mw
        self.price = price
        self.better: ParadoxFreeResult | None = None  # an unfinished search may have missed it
        self._steps = 0

    def explain(self, removed: np.ndarray) -> list[Counterfactual]:
        screened, bids = self.screened, self.screened.market.bids
        margin = np.nan_to_num(bids.sign * self.price[bids.zone] - bids.merit)
        missed = missed_eur_per_h(bids, margin, self.accepted_mw)
        small = len(screened.auction.compiled.decisions) <= SMALL_MARKET
        open_question = removed | (missed > 0) | (small & (margin >= -SAME_PRICE))
        blocks = np.flatnonzero(open_question & (self.accepted_mw == 0) & bids.switched & (bids.quantity_mw > 0))
        blocks = blocks[np.lexsort((-missed[blocks], ~removed[blocks]))][:MOST_BIDS]
        if not len(blocks):
            return []
        if not screened.kept[blocks].all():
            screened.keep(screened.kept | np.isin(np.arange(len(bids)), blocks))
        compiled = screened.auction.compiled
        relaxation = Relaxation(compiled, replace(compiled.matrices, cost=compiled.search_cost()))
        found = (self._with_block(relaxation, block, small) for block in blocks.tolist())
        return [counterfactual for counterfactual in found if counterfactual]

    def _with_block(self, relaxation: Relaxation, block: int, small: bool) -> Counterfactual | None:
        screened = self.screened
        compiled = relaxation.compiled
        bids = self.screened.market.bids
        node = relaxation.root.fixing(compiled.gate[screened.kept[:block].sum()], 1)
        if small and self._steps < STEPS:
            tree = BranchAndBound(relaxation, [node.child()])
            tree.run(STEPS - self._steps)
            self._steps += tree.steps
            if tree.finished and tree.best is None:
                return Counterfactual(bids.name[block], math.nan, math.nan, cheapest=True)
            if tree.finished and tree.best is not None and not screened.wanting(tree.best).any():
                return self._priced(block, tree.best, cheapest=True)
        allowed = bids.with_required((self.accepted_mw > 0) | (np.arange(len(bids)) == block))
        node.upper[compiled.gate[screened.in_model(bids.switched & ~allowed) | screened.stand_in]] = 0
        values = dive(relaxation, node)
        return None if values is None else self._priced(block, values, cheapest=False)

    def _priced(self, block: int, values: np.ndarray, cheapest: bool) -> Counterfactual | None:
        screened, compiled = self.screened, self.screened.auction.compiled
        accepted_mw = compiled.accepted_mw(values)
        unserved_mw = values[compiled.unserved]
        if not accepted_mw[screened.kept[:block].sum()]:
            return None  # it has no minimum, and is of no use even when it is on
        volumes = Volumes(compiled.market, accepted_mw, unserved_mw, np.zeros(0), np.zeros(0))
        found = Counterfactual(
            screened.market.bids.name[block],
            extra_cost_eur_per_h=volumes.cost_eur_per_h - self.result.cost_eur_per_h,
            extra_shortfall_mw=volumes.shortfall_mw.sum() - self.result.shortfall_mw.sum(),
            cheapest=cheapest,
        )
        if found.extra_cost_eur_per_h > CHEAPER_EUR_PER_H:
            return found
        dispatch = screened.auction.settle_as_found(screened.stand_in, values)
        return None if dispatch is None else self._with_losses(found, dispatch)

    def _with_losses(self, found: Counterfactual, dispatch: Dispatch) -> Counterfactual | None:
        screened = self.screened
        whole = screened.of_book(dispatch)
        try:
            pricing = price_dispatch(whole)
        except StudyError:
            return None  # a bid that screening left out would have taken part
        if pricing.sound and found.extra_cost_eur_per_h < -CHEAPER_EUR_PER_H:
            cheaper = self.better is None or whole.cost_eur_per_h < self.better.dispatch.cost_eur_per_h
            if cheaper and not screened.unbounded(whole).any():
                self.better = ParadoxFreeResult(whole, pricing.price)
            return None
        bids, losers = dispatch.market.bids, pricing.paradoxical
        losses = ((bids.merit - bids.sign * pricing.price[bids.zone]) * dispatch.accepted_mw)[losers]
        return replace(found, losses_eur_per_h=dict(zip(bids.name[losers].tolist(), losses.tolist(), strict=True)))
