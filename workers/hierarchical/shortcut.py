"""The auction's result from one warm LP, where all bids are divisible and the prices are unique.

That is the usual sample. It saves the LPs of the tie rules and of the price ranges, which take most of a clearing.
"""

from typing import NamedTuple

import numpy as np

from workers.clearing.columns import Compiled
from workers.clearing.market import TINY_MW, Bids
from workers.clearing.ties import ZERO_PRICE, pro_rata
from workers.solver import Program

RANK = 1e3  # how much each aim outweighs the next: cost, cross-border flow, and the last tie rules


class Result(NamedTuple):
    accepted_mw: np.ndarray
    unserved_mw: np.ndarray
    flow_mw: np.ndarray
    price: np.ndarray


class Shortcut:
    """For a compiled market of plain bids and lossless borders. It follows whatever is loaded into that market."""

    def __init__(self, compiled: Compiled) -> None:
        self.compiled = compiled
        self.program = Program(compiled.matrices, presolve="off")
        flow, rest = compiled.tie_costs()
        self.tie_cost = flow + rest / RANK
        self.supply = compiled.matrices.matrix.toarray()[compiled.balance].T  # columns × zones
        self.moving = np.concatenate([compiled.unserved, compiled.must_take])
        self.bids: Bids | None = None

    def clear(self) -> Result | None:
        """None unless the result is proved to be the cheapest, and its prices the only ones that support it."""
        compiled, matrices = self.compiled, self.compiled.matrices
        self._load()
        if not (solution := self.program.solve()).optimal:
            return None
        values, borders = solution.values, compiled.market.borders
        may_rise = values < matrices.upper - TINY_MW
        may_fall = values > matrices.lower + TINY_MW
        flow_mw = values[compiled.forward] - values[compiled.backward]
        marginal = may_rise & may_fall
        marginal[compiled.forward] = (borders.lowest_mw + TINY_MW < flow_mw) & (flow_mw < borders.highest_mw - TINY_MW)
        price, _, rank, _ = np.linalg.lstsq(self.supply[marginal], matrices.cost[marginal])
        loss = matrices.cost - self.supply @ price
        if rank < len(price) or (may_rise & (loss < -ZERO_PRICE) | may_fall & (loss > ZERO_PRICE)).any():
            return None
        accepted_mw = compiled.accepted_mw(values)
        at_price = np.abs(loss[compiled.bid]) <= ZERO_PRICE
        if np.bincount(compiled.market.bids.zone[at_price], minlength=1).max() > 1:
            accepted_mw = pro_rata(compiled.market.bids, accepted_mw)
        return Result(accepted_mw, (values * may_fall)[compiled.unserved], flow_mw, price.round(9) + 0.0)

    def _load(self) -> None:
        compiled = self.compiled
        matrices = self.compiled.matrices
        columns = self.moving
        if compiled.market.bids is not self.bids:
            self.bids, columns = compiled.market.bids, np.arange(len(matrices.cost))
            self.program.set_cost(columns, RANK * matrices.cost + self.tie_cost)
        self.program.set_bounds(columns, matrices.lower[columns], matrices.upper[columns])
        need_mw = matrices.row_lower[compiled.balance]
        self.program.set_row_bounds(compiled.balance, need_mw, need_mw)
