"""One round of the auction: the cheapest activation of a market, with the tie rules applied."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from workers.clearing import ties
from workers.clearing.columns import Compiled, with_supply
from workers.clearing.market import TINY_MW, Market
from workers.clearing.search import Found, Tree, search_literal
from workers.errors import StudyError
from workers.solver import Matrices, Program


class Unbalanced(StudyError):
    """No activation balances every zone."""


@dataclass(frozen=True)
class Dispatch:
    market: Market
    accepted_mw: np.ndarray
    unserved_mw: np.ndarray
    tolerance_mw: np.ndarray
    flow_mw: np.ndarray
    gap_eur_per_h: float  # how much cheaper the optimum could be; above zero only after a time limit
    compiled: Compiled
    values: np.ndarray  # of the compiled model's columns
    upper: np.ndarray  # their upper bounds in this round
    kept: np.ndarray | None = None  # after screening: the bids of the whole book that its market starts with

    def in_book(self, values: np.ndarray) -> np.ndarray:
        """Values by bid of its own market, as values by bid of the whole book."""
        if self.kept is None:
            return values
        whole = np.zeros(len(self.kept), dtype=values.dtype)
        whole[self.kept] = values[: self.kept.sum()]
        return whole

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
        activation = (bids.sign * bids.price) @ self.accepted_mw + bids.fixed_eur_per_h @ (self.accepted_mw > 0)
        elastic_value = np.nansum(needs.sign * needs.price * self.served_mw)
        return float(activation - elastic_value + self.market.price_cap * self.shortfall_mw.sum())


class Solver(Protocol):
    @property
    def market(self) -> Market: ...

    def solve(self, removed: np.ndarray, deadline: float = math.inf) -> Dispatch: ...


class Auction:
    """A market compiled once, to be solved without some of its bids, or again after `load`."""

    def __init__(self, market: Market, literal: bool = False) -> None:
        self.compiled, self.literal = Compiled(market), literal
        self._tie_costs = self.compiled.tie_costs()
        self._relaxed = replace(self.compiled.matrices, integer=np.zeros_like(self.compiled.matrices.integer))
        self._program = Program(self._relaxed, presolve="choose" if literal else "off")
        self._tree = Tree(self.compiled, self._program)
        self._columns, self._rows = np.arange(len(self._relaxed.cost)), np.arange(len(self._relaxed.row_lower))
        self._last = np.zeros(len(self._columns))

    @property
    def market(self) -> Market:
        return self.compiled.market

    def load(self, market: Market) -> None:
        """Take the same market with other need quantities, must-take volumes, or plain bids' prices and quantities."""
        self.compiled.load(market)

    def solve(self, removed: np.ndarray, deadline: float = math.inf) -> Dispatch:
        found = self.search(removed, deadline) if len(self.compiled.switches) else Found(self._last)
        return self.settle(removed, found)

    def search(self, removed: np.ndarray, deadline: float = math.inf) -> Found:
        """The best on/off decisions, found by `time.monotonic()`'s deadline."""
        matrices = replace(self.compiled.without(removed), cost=self.compiled.search_cost())
        if self.literal:
            return search_literal(matrices, deadline)
        self._reset(matrices)
        return self._tree.search(matrices, deadline)

    def settle(self, removed: np.ndarray, found: Found) -> Dispatch:
        """The volumes that go with the on/off decisions. A search that ran out of time falls back on the last ones."""
        compiled, matrices = self.compiled, self.compiled.without(removed)
        shut = compiled.on[self.market.bids.with_dependent(removed)[self.market.bids.switched]]
        if found.values is None and not found.timed_out:
            raise self._unbalanced(matrices)
        start = (self._last if found.values is None else found.values).copy()
        if found.values is None:
            start[shut] = 0
        start[compiled.switches] = np.round(start[compiled.switches])
        values = self._volumes(matrices, start)
        if values is None and found.timed_out:
            raise StudyError("No activation was found within the time limit. Raise it.")
        if values is None:
            raise self._unbalanced(matrices)
        # A bid that is on but takes nothing is switched off, which may free the step before it.
        while (compiled.with_switches(values)[compiled.on] < values[compiled.on] - 0.5).any():
            freed = self._volumes(matrices, compiled.with_switches(values))
            if freed is None:
                break
            values = freed
        self._last = values
        accepted_mw = ties.pro_rata(self.market.bids, compiled.accepted_mw(values))
        gap = max(matrices.cost @ values - self._bound(matrices, found), TINY_MW) if found.timed_out else 0.0
        unserved_mw, tolerance_mw = _clean(values[compiled.unserved]), _clean(values[compiled.tolerance])
        flow_mw = _clean(values[compiled.forward] - values[compiled.backward])
        return Dispatch(
            self.market, accepted_mw, unserved_mw, tolerance_mw, flow_mw, gap, compiled, values, matrices.upper
        )

    def _volumes(self, matrices: Matrices, decided: np.ndarray) -> np.ndarray | None:
        """Least cost, then the tie rules in their order, with every switch fixed."""
        program, switches = self._program, self.compiled.switches
        self._reset(matrices)
        program.set_bounds(switches, decided[switches], decided[switches])
        solution = program.solve()
        if not solution.optimal:
            return None
        for cost in self._tie_costs:
            ties.keep_optimal(program, solution)
            program.set_cost(self._columns, cost)
            solution = program.solve()
            if not solution.optimal:
                raise StudyError("The tie rules could not be applied. Look for extremely large or small numbers.")
        return solution.values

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
        rows, signs = np.tile(self.compiled.balance, 2), np.repeat([1.0, -1.0], len(zones))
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
