"""The search for the cheapest activation that some prices support with no accepted bid losing money."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from workers.clearing.auction import Dispatch
from workers.clearing.columns import Compiled
from workers.clearing.escapes import Escapes
from workers.clearing.loop import SHORT_MW
from workers.clearing.market import by_side
from workers.clearing.price_bounds import NOTICED, PriceBounds
from workers.clearing.prices import sound_price
from workers.clearing.screening import Screened
from workers.clearing.search import Milp
from workers.clearing.tree import ROUNDING_EUR_PER_H, BranchAndBound, Node, Relaxation, dive
from workers.solver import Matrices, Solution

# A step is one linear program of the tree. Other work counts for as many steps as it takes time.
PRICING_STEPS = 8
WIDENING_STEPS = 25
PATIENCE = 25  # how often nodes may lean on stand-ins before the bids behind them come back
REPAIR_ROUNDS = 6
REPAIR_STEPS = 100  # for each round, before HiGHS takes it over
REPAIR_NODES = 200  # HiGHS's
SOME_MW = 1e-4


@dataclass(frozen=True)
class ParadoxFreeResult:
    """An activation with prices at which no bid loses."""

    dispatch: Dispatch
    price: np.ndarray

    @property
    def search_cost(self) -> float:
        return self.dispatch.compiled.search_cost() @ self.dispatch.values


class MoreBids(Exception):
    """The search has reached bids that screening left out."""

    def __init__(self, sides: np.ndarray) -> None:
        self.sides = sides


class Search:
    """It keeps the best result so far, and moves its tree to a larger model when screening brings bids back."""

    def __init__(self, screened: Screened, best: ParadoxFreeResult | None, most_shortfall_mw: float = math.inf) -> None:
        self.screened = screened
        self.best = best
        self.most_shortfall_mw = most_shortfall_mw
        self.tree = ParadoxFreeTree(self)

    @property
    def gap_eur_per_h(self) -> float:
        """How much cheaper than the best a result could be. Infinite while there might be one and none is known."""
        bound = min(self.tree.bound, self.tree.unresolved)
        return 0.0 if bound >= self.tree.cutoff else self.tree.cutoff - bound

    def explore(self, steps: float, deadline: float) -> None:
        """Until it has taken this many steps in all."""
        self._widening(lambda: self.tree.run(steps, deadline))

    def repair(self, deadline: float) -> None:
        """Look for a good result without the tree: one that forces no bid on, and one that pays the losers."""
        self._widening(self._take_what_fits)
        self._widening(lambda: self._pay_the_losers(deadline))

    def offer(self, values: np.ndarray) -> bool:
        """Whether an activation is free of paradox. It becomes the best if it is cheaper."""
        screened = self.screened
        if (wanting := screened.wanting(values)).any():
            raise MoreBids(wanting)
        self.tree.steps += PRICING_STEPS
        dispatch = screened.auction.settle_as_found(screened.stand_in, values)
        if dispatch is None or dispatch.shortfall_mw.sum() > self.most_shortfall_mw + SHORT_MW:
            return False
        dispatch = screened.of_book(dispatch)
        if (wanting := screened.unbounded(dispatch)).any():
            raise MoreBids(wanting)
        if (price := sound_price(dispatch)) is None:
            return False
        found = ParadoxFreeResult(dispatch, price)
        self.tree.cutoff = min(self.tree.cutoff, found.search_cost)
        if self.best is None or (
            found.search_cost < self.best.search_cost - ROUNDING_EUR_PER_H
            and dispatch.cost_eur_per_h < self.best.dispatch.cost_eur_per_h + ROUNDING_EUR_PER_H
        ):
            self.best = found
        return True

    def _widening(self, work: Callable[[], None]) -> None:
        while True:
            try:
                return work()
            except MoreBids as wanted:
                kept = self.screened.kept
                self.screened.widen(wanted.sides)
                self.tree = self.tree.widened(kept[self.screened.kept])

    def _take_what_fits(self) -> None:
        relaxation = self.tree.relaxation
        if (values := dive(relaxation, relaxation.root)) is not None:
            self.offer(values)

    def _pay_the_losers(self, deadline: float) -> None:
        """Where the loop removes a bid that loses, this bounds the prices so that it would not, and clears again."""
        tree, relaxation = self.tree, self.tree.relaxation
        node = relaxation.root.child()
        for _ in range(REPAIR_ROUNDS):
            if time.monotonic() > deadline or not tree.bounds.tighten(node):
                return
            plain = BranchAndBound(relaxation, [node.child()], tree.cutoff)
            plain.run(REPAIR_STEPS, deadline)
            tree.steps += plain.steps
            values = plain.best
            if not plain.finished:
                matrices = replace(relaxation.within(node), cost=relaxation.compiled.matrices.cost)
                values = Milp(relaxation.compiled).solve(matrices, deadline, values, mip_max_nodes=REPAIR_NODES).values
            if values is None:
                return
            values = relaxation.compiled.rounded(values)
            if self.offer(values) or not tree.bounds.pay_losers(node, values):
                return


class ParadoxFreeTree(BranchAndBound):
    """Beside on/off decisions it branches on prices, and as a last resort on every way out of a paradox."""

    def __init__(self, search: Search) -> None:
        compiled = search.screened.auction.compiled
        relaxation = Relaxation(compiled, _with_shortfall_limit(compiled, search.most_shortfall_mw))
        super().__init__(relaxation, [relaxation.root.child()], search.best.search_cost if search.best else math.inf)
        self.search = search
        self.priced = ~search.screened.stand_in
        self.bounds = PriceBounds(compiled, self.priced)
        self.unresolved = math.inf  # the cheapest node that rounding kept from being either priced or split
        self._leaning = np.zeros(2 * len(compiled.market.zones), dtype=int)  # by side: nodes that used its stand-in
        self._turn: np.ndarray | None = None  # by zone

    def widened(self, known: np.ndarray) -> "ParadoxFreeTree":
        """This tree in the search's new model, of whose kept bids it knows these."""
        tree = ParadoxFreeTree(self.search)
        tree.steps = self.steps + WIDENING_STEPS
        tree.unresolved = self.unresolved
        tree._turn = self._turn
        tree._area_size = self._area_size
        tree._waiting.clear()
        old = _branched_columns(self.relaxation.compiled, np.arange(known.sum()))
        new = _branched_columns(tree.relaxation.compiled, np.flatnonzero(known))
        for node in self.open_nodes():
            moved = replace(tree.relaxation.root.child(), least_pay=node.least_pay, bound=node.bound)
            moved.lower[new] = node.lower[old]
            moved.upper[new] = node.upper[old]
            tree.add(moved)
        return tree

    def visit(self, node: Node) -> list[Node]:
        return super().visit(node) if self.bounds.tighten(node) else []

    def branches(self, node: Node, relaxed: Solution) -> list[Node]:
        relaxation = self.relaxation
        screened = self.search.screened
        values = relaxed.values
        price = relaxed.duals[relaxation.compiled.balance]
        if values[screened.stand_in_columns].any():
            self._leaning += screened.wanting(values)
            if self._leaning.sum() > PATIENCE:
                raise MoreBids(self._leaning > 0)
        if price.min() <= 0 and (loop := relaxation.loop(values)):
            return relaxation.split_loop(node, loop)
        doubtful = relaxation.doubtful(node, values)
        if not len(doubtful):
            values = relaxation.rounded(values)
        turn, pay = self._turns(price), by_side(price)
        turns = turn[relaxation.decisions.zone[doubtful]]
        first = turns.min(initial=np.inf)
        excess = node.least_pay - pay
        sources = (excess > NOTICED).nonzero()[0].tolist()
        sources = [side for side in sources if turn[side // 2] <= first]
        sources.sort(key=lambda side: (turn[side // 2], -excess[side]))
        for conflict in self.bounds.conflicts(node, values, pay, sources):
            if children := self.bounds.split(node, values, conflict):
                children[-1].relaxed = relaxed
                return children
        if len(doubtful):
            return self.split_one_of(node, relaxed, doubtful[turns == first])
        return self.bounds.split_kin(node, values, pay) or self._last_resort(node, values)

    def _turns(self, price: np.ndarray) -> np.ndarray:
        """The root's price areas take turns, smallest first. One that is settled multiplies the others' work least."""
        if self._turn is None:
            _, area, size = np.unique(price.round(1), return_inverse=True, return_counts=True)
            self._turn = size[area] + area / len(size)
        return self._turn

    def _last_resort(self, node: Node, values: np.ndarray) -> list[Node]:
        """For an activation in which the quick rules see no paradox."""
        if loop := self.relaxation.loop(values):
            return self.relaxation.split_loop(node, loop)
        if self.search.offer(values):
            return []
        if (escapes := Escapes(self.relaxation, node, values, self.priced).branches()) is not None:
            return escapes
        if children := self._split_idle(node, values):
            return children
        if not self.priced.all():
            raise MoreBids(np.ones(len(self._leaning), dtype=bool))  # a bid that was left out may bound the price
        self.unresolved = min(self.unresolved, node.bound)
        return []

    def _split_idle(self, node: Node, values: np.ndarray) -> list[Node]:
        """A bid that is on but takes nothing holds earlier steps in place for no reason. It is off, or takes some."""
        compiled, bids = self.relaxation.compiled, self.relaxation.compiled.market.bids
        idle = bids.switched & (values[compiled.gate] > 0.5) & (compiled.accepted_mw(values) == 0)
        for bid in np.flatnonzero(idle & (bids.quantity_mw > SOME_MW))[:1].tolist():
            taking = node.fixing(compiled.gate[bid], 1)
            taking.lower[compiled.bid[bid]] = SOME_MW
            return [node.fixing(compiled.gate[bid], 0), taking]
        return []


def _with_shortfall_limit(compiled: Compiled, most_mw: float) -> Matrices:
    matrices = replace(compiled.matrices, cost=compiled.search_cost())
    if math.isinf(most_mw):
        return matrices
    shortfall = np.zeros((1, len(matrices.cost)))
    shortfall[0, compiled.unserved[compiled.market.needs.firm]] = 1
    return replace(
        matrices,
        matrix=sparse.vstack([matrices.matrix, shortfall], format="csc"),
        row_lower=np.append(matrices.row_lower, -np.inf),
        row_upper=np.append(matrices.row_upper, most_mw),
    )


def _branched_columns(compiled: Compiled, bids: np.ndarray) -> np.ndarray:
    return np.concatenate(
        [compiled.bid[bids], compiled.gate[bids], compiled.unserved, compiled.sent, compiled.band_used]
    )
