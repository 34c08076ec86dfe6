"""One round of the auction: the cheapest activation of a market, with the tie rules applied."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from workers.clearing import ties
from workers.clearing.circulation import blocked, burning_loop
from workers.clearing.columns import Compiled, with_supply
from workers.clearing.market import TINY_MW, Bids, Market
from workers.clearing.search import Found, Milp, Tree, cheapest_of
from workers.clearing.tree import Relaxation, dive
from workers.errors import StudyError
from workers.solver import Matrices, Program


class Unbalanced(StudyError):
    """No activation balances every zone."""


@dataclass(frozen=True)
class Volumes:
    """What a market activates, serves and exchanges."""

    market: Market
    accepted_mw: np.ndarray
    unserved_mw: np.ndarray
    tolerance_mw: np.ndarray
    flow_mw: np.ndarray

    @property
    def served_mw(self) -> np.ndarray:
        return self.market.needs.quantity_mw - self.unserved_mw

    @property
    def shortfall_mw(self) -> np.ndarray:
        """Firm need left unserved, by zone."""
        needs = self.market.needs
        return self.market.by_zone(needs.zone, self.unserved_mw * needs.firm)

    @property
    def cost_eur_per_h(self) -> float:
        bids, needs = self.market.bids, self.market.needs
        activation = bids.merit @ self.accepted_mw + bids.fixed_eur_per_h @ (self.accepted_mw > 0)
        elastic_value = np.nansum(needs.sign * needs.price * self.served_mw)
        return float(activation - elastic_value + self.market.price_cap * self.shortfall_mw.sum())


@dataclass(frozen=True)
class Dispatch(Volumes):
    """Volumes with the model that they were found in, from which their prices follow."""

    gap_eur_per_h: float  # how much cheaper the optimum could be; above zero only after a time limit
    compiled: Compiled
    values: np.ndarray  # of the compiled model's columns
    upper: np.ndarray  # their upper bounds in this round
    kept: np.ndarray | None = None  # after screening: the bids of the whole book that its market starts with
    screened_from: Bids | None = None  # and that book
    blocked: np.ndarray | None = None  # by direction: held idle, so that no power goes round a loop

    @property
    def book(self) -> Bids:
        return self.market.bids if self.screened_from is None else self.screened_from

    def in_book(self, values: np.ndarray) -> np.ndarray:
        """Values by bid of its own market, as values by bid of the whole book."""
        if self.kept is None:
            return values
        whole = np.zeros(len(self.kept), dtype=values.dtype)
        whole[self.kept] = values[: self.kept.sum()]
        return whole


class Solver(Protocol):
    @property
    def market(self) -> Market: ...

    def solve(
        self, removed: np.ndarray, deadline: float = math.inf, closed_bands: np.ndarray | None = None
    ) -> Dispatch: ...


class Auction:
    """A market compiled once, to be solved without some of its bids, or again after `load`."""

    def __init__(self, market: Market, literal: bool = False) -> None:
        self.compiled = Compiled(market, one_way=literal or bool((market.bids.price < 0).any()))
        self.literal = literal
        self._tie_costs = self.compiled.tie_costs()
        relaxed = replace(self.compiled.matrices, integer=np.zeros_like(self.compiled.matrices.integer))
        self._program = Program(relaxed, presolve="choose" if literal else "off")
        self._tree = Tree(self.compiled, self._program)
        self._milp = Milp(self.compiled)
        self._columns = np.arange(len(relaxed.cost))
        self._rows = np.arange(len(relaxed.row_lower))

    @property
    def market(self) -> Market:
        return self.compiled.market

    def load(self, market: Market) -> None:
        """Take the same market with other need quantities, must-take volumes, or plain bids' prices and quantities."""
        self.compiled.load(market)

    def solve(
        self, removed: np.ndarray, deadline: float = math.inf, closed_bands: np.ndarray | None = None
    ) -> Dispatch:
        if len(self.compiled.switches) or self.market.borders.loss_factor.any():
            found = self.search(removed, deadline, closed_bands)
        else:
            found = Found(np.zeros(len(self._columns)))
        return self.settle(removed, found, closed_bands)

    def search(self, removed: np.ndarray, deadline: float = math.inf, closed_bands: np.ndarray | None = None) -> Found:
        """The best on/off decisions, found by `time.monotonic()`'s deadline."""
        matrices = replace(self.compiled.without(removed, closed_bands), cost=self.compiled.search_cost())
        if not self.literal:
            self._reset(matrices)
            return self._tree.search(matrices, deadline)
        found = self._milp.search(matrices, deadline)
        if not found.timed_out:
            return found
        relaxation = Relaxation(self.compiled, matrices)
        return replace(found, values=cheapest_of(matrices.cost, found.values, dive(relaxation, relaxation.root)))

    def settle(self, removed: np.ndarray, found: Found, closed_bands: np.ndarray | None = None) -> Dispatch:
        """The cheapest volumes that go with the on/off decisions."""
        matrices = self.compiled.without(removed, closed_bands)
        dispatch = None if found.values is None else self._dispatch(matrices, found.values, matrices.upper)
        if dispatch is None and found.timed_out:
            raise StudyError("No activation was found within the time limit. Raise it.")
        if dispatch is None:
            raise self._unbalanced(matrices)
        if not found.timed_out:
            return dispatch
        gap = matrices.cost @ dispatch.values - self._bound(matrices, found)
        return replace(dispatch, gap_eur_per_h=max(gap, TINY_MW))

    def settle_as_found(self, removed: np.ndarray, values: np.ndarray) -> Dispatch | None:
        """As `settle`, but the bands keep their volumes and idle lossy links stay idle: prices take those as given."""
        compiled, directions = self.compiled, self.market.borders.directions
        matrices = compiled.without(removed)
        lower, upper = matrices.lower.copy(), matrices.upper.copy()
        lower[compiled.tolerance] = upper[compiled.tolerance] = values[compiled.tolerance].clip(0)
        upper[compiled.sent[directions.lossy & (values[compiled.sent] <= TINY_MW)]] = 0
        return self._dispatch(replace(matrices, lower=lower, upper=upper), values, matrices.upper)

    def _dispatch(self, matrices: Matrices, decided: np.ndarray, upper: np.ndarray) -> Dispatch | None:
        compiled, decisions = self.compiled, self.compiled.decisions
        values, held_idle = self._without_loops(matrices, decided)
        if values is None:
            return None
        # A bid or band that is on but takes nothing is switched off, which may free other volumes.
        while (compiled.with_switches(values)[decisions] < values[decisions] - 0.5).any():
            freed = self._without_loops(matrices, compiled.with_switches(values))
            if freed[0] is None:
                break
            values, held_idle = freed[0], freed[1]
        return Dispatch(
            self.market,
            accepted_mw=ties.pro_rata(self.market.bids, compiled.accepted_mw(values), upper[compiled.bid] > 0),
            unserved_mw=_clean(values[compiled.unserved]),
            tolerance_mw=_clean(values[compiled.tolerance]),
            flow_mw=_clean(values[compiled.forward] - values[compiled.backward]),
            gap_eur_per_h=0.0,
            compiled=compiled,
            values=values,
            upper=upper,
            blocked=held_idle,
        )

    def _without_loops(self, matrices: Matrices, decided: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The volumes, and the directions that had to be held idle. The decided flows go round no loop."""
        sent, directions = self.compiled.sent, self.market.borders.directions
        values, _ = self._volumes(matrices, decided)
        if values is None or not burning_loop(directions, values[sent]):
            return values, None
        favoured = np.zeros(len(sent), dtype=bool)
        while True:
            held_idle = blocked(directions, decided[sent], favoured)
            upper = matrices.upper.copy()
            upper[sent[held_idle]] = directions.least_mw[held_idle]
            values, price = self._volumes(replace(matrices, upper=upper), decided)
            if values is None:
                return None, None
            # At a positive price no loop pays, so such a direction gets the first turn.
            arriving = directions.delivered * price[directions.receiver]
            wanted = held_idle & ~favoured & (arriving > np.maximum(price[directions.sender], 0) + ties.ZERO_PRICE)
            if not wanted.any():
                return values, held_idle
            favoured |= wanted
            decided = values

    def _volumes(self, matrices: Matrices, decided: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
        """Least cost, then the tie rules in their order, with every bid and band on or off. Also the zones' duals."""
        program, decisions = self._program, self.compiled.decisions
        self._reset(matrices)
        program.set_bounds(decisions, decided[decisions].round(), decided[decisions].round())
        solution = cheapest = program.solve()
        if not solution.optimal:
            return None, np.zeros(0)
        for cost in self._tie_costs:
            ties.keep_optimal(program, solution)
            program.set_cost(self._columns, cost)
            if not (tidier := program.solve()).optimal:
                break  # rounding has left no room, and the volumes so far are as cheap
            solution = tidier
        return solution.values, cheapest.duals[self.compiled.balance]

    def _bound(self, matrices: Matrices, found: Found) -> float:
        if math.isfinite(found.bound):
            return found.bound
        self._reset(matrices)
        return self._program.solve().objective

    def _reset(self, matrices: Matrices) -> None:
        self._program.set_cost(self._columns, matrices.cost)
        self._program.set_bounds(self._columns, matrices.lower, matrices.upper)
        self._program.set_row_bounds(self._rows, matrices.row_lower, matrices.row_upper)

    def _unbalanced(self, matrices: Matrices) -> Unbalanced:
        """Name the zones, from the least power that would have to be added or taken away."""
        zones, cost = self.market.zones, np.zeros(len(matrices.cost))
        rows = np.tile(self.compiled.balance, 2)
        signs = np.repeat([1.0, -1.0], len(zones))
        elastic = with_supply(replace(matrices, cost=cost), rows, signs, np.ones(len(rows)), np.full(len(rows), np.inf))
        solution = Program(elastic).solve(time_limit_s=60)
        added, taken = solution.values[len(cost) :].reshape(2, -1) if solution.optimal else np.zeros((2, len(zones)))
        causes = [
            f"{zone} has {abs(mw):,.6g} MW too {'little' if mw > 0 else 'much'}"
            for zone, mw in zip(zones, added - taken, strict=True)
            if abs(mw) > TINY_MW
        ]
        return Unbalanced(
            f"The bids cannot balance the requested flows and mandatory moves: {', '.join(causes) or 'no zone fits'}. "
            "Add bids there, or ease the borders' lowest and highest flows or the units' schedules."
        )


def _clean(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) > TINY_MW, values, 0.0)
