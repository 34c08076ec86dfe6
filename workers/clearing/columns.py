"""A market's model compiled to arrays, and where each quantity is found in them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from workers.clearing import ties
from workers.clearing.market import NONE, TINY_MW, Market
from workers.clearing.model import Model, build_model
from workers.solver import Matrices, compile_model


class Compiled:
    def __init__(self, market: Market, without_loops: bool = False, one_way: bool = True) -> None:
        self.market = market
        with PauseGC():  # the collector would walk every expression again and again for as long as the model lives
            self._read(build_model(market, without_loops, one_way))

    def _read(self, model: Model) -> None:
        market = self.market
        bids = self.market.bids
        matrices = compile_model(model)
        # Columns.
        self.on = matrices.index(model.on)
        self.runs_forward = matrices.index(model.runs_forward)
        self.band_used = matrices.index(model.band_used)
        self.decisions = np.concatenate([self.on, self.band_used])  # the switches, less the links' directions
        self.unserved = matrices.index(model.unserved)
        self.tolerance = matrices.index(model.tolerance)
        self.forward = matrices.index(model.forward)
        self.backward = matrices.index(model.backward)
        self.sent = np.concatenate([self.forward, self.backward])  # by direction
        self.must_take = matrices.index(model.must_take)
        self.switches = np.flatnonzero(matrices.integer)
        # Each bid's column, and the MW that one unit of it stands for.
        self.bid = np.zeros(len(bids), dtype=np.int32)
        self.bid[bids.switched] = self.on
        self.bid[~bids.indivisible] = matrices.index(model.volume)
        self.bid_mw = np.where(bids.indivisible, bids.quantity_mw, 1.0)
        # The column that shuts each bid out at zero: its on/off decision if it has one.
        self.gate = self.bid.copy()
        self.gate[bids.switched] = self.on
        # Rows.
        self.balance = matrices.index(model.balance)
        self.one_way = np.concatenate([matrices.index(model.forward_only), matrices.index(model.backward_only)])
        # The row that keeps each bid's volume within its own decision, or else within its parent's share.
        self.volume_limit = np.full(len(bids), NONE)
        for rows in (model.child, model.at_most):
            self.volume_limit[list(rows)] = matrices.index(rows)
        self.band_rules = matrices.index(model.band_rules)

        self.matrices = replace(matrices, offset=0.0, variables=[], constraints=[])
        self.entries = matrices.matrix.tocoo()
        self.banded = np.fromiter(model.band_used, dtype=int)  # the needs whose band has an on/off decision
        self._two_way = self.forward[market.borders.reversible], self.backward[market.borders.reversible]

    @property
    def named_columns(self) -> np.ndarray:
        """In an order that is the same whichever constraints against loops the model has."""
        volumes = self.bid, self.unserved, self.tolerance, self.sent, self.must_take
        return np.concatenate([*volumes, self.decisions])

    def load(self, market: Market) -> None:
        """Take other need quantities, must-take volumes, and prices and quantities of plain bids."""
        old = self.market.bids
        new = market.bids
        matrices = self.matrices
        if new is not old:
            if ((old.price != new.price) | (old.quantity_mw != new.quantity_mw))[~old.plain].any():
                raise ValueError("Only plain bids may change in a compiled market.")
            matrices.cost[self.bid[old.plain]] = (new.sign * new.price)[old.plain]
            matrices.upper[self.bid[old.plain]] = new.quantity_mw[old.plain]
        matrices.upper[self.unserved] = market.needs.quantity_mw
        matrices.lower[self.must_take] = matrices.upper[self.must_take] = market.must_take_mw
        matrices.row_lower[self.balance] = matrices.row_upper[self.balance] = market.net_need_mw
        self.market = market

    def without(self, removed: np.ndarray, closed_bands: np.ndarray | None = None) -> Matrices:
        """The model with some bids, and the bands of some needs, shut out."""
        upper = self.matrices.upper.copy()
        upper[self.bid[removed]] = 0
        if closed_bands is not None:
            upper[self.tolerance[closed_bands]] = 0
        return replace(self.matrices, upper=upper)

    @cached_property
    def _lots(self) -> np.ndarray:
        return ties.spread_lots(self.market.bids)

    def search_cost(self) -> np.ndarray:
        """The cost with the small terms that make the search respect the tie rules."""
        switched = self.market.bids.switched
        cost = self.matrices.cost.copy()
        cost[self.sent] += ties.FLOW_EUR_PER_MWH
        cost[self.unserved] += ties.UNSERVED_EUR_PER_MWH
        cost[self.tolerance] += ties.TOLERANCE_EUR_PER_MWH
        cost[self.bid[switched]] += ties.BLOCK_EUR_PER_MWH * (0.2 + self._lots) * self.bid_mw[switched]
        return cost

    def tie_costs(self) -> tuple[np.ndarray, np.ndarray]:
        """Total cross-border flow; then needs before bids before tolerance, with fixed lots for what is left."""
        flow, rest = np.zeros((2, len(self.matrices.cost)))
        flow[self.sent] = 1
        rest[self.forward] = rest[self.backward] = 0.1 * ties.lots(np.arange(len(self.forward)))
        rest[self.bid] = 1 + ties.lots(self.market.bids.lot_numbers)
        rest[self.tolerance] = 4 + ties.lots(np.arange(len(self.tolerance)))
        rest[self.unserved] = 8 + 8 * self.market.needs.firm + ties.lots(np.arange(len(self.unserved)))
        return flow, rest

    def accepted_mw(self, values: np.ndarray) -> np.ndarray:
        accepted = values[self.bid] * self.bid_mw
        return np.where(accepted > TINY_MW, accepted, 0.0)

    def rounded(self, values: np.ndarray, least: float = 0.5) -> np.ndarray:
        """Values with every bid on that is more than `least` on, and each band and link set to how it is used."""
        whole = values.copy()
        whole[self.on] = values[self.on] > least
        whole[self.band_used] = values[self.tolerance[self.banded]] > TINY_MW
        if len(self.runs_forward):
            net_mw = values[self._two_way[0]] - values[self._two_way[1]]
            whole[self.runs_forward] = np.where(np.abs(net_mw) > TINY_MW, net_mw > 0, values[self.runs_forward] > 0.5)
        return whole

    def with_switches(self, values: np.ndarray) -> np.ndarray:
        """Values whose on/off decisions follow from their volumes: a bid is on if it, or a later step, is accepted."""
        bids, decided = self.market.bids, self.rounded(values)
        on = self.accepted_mw(values) > 0
        if (bids.quantity_mw == 0).any():
            on = bids.with_required(on) & (on | (bids.quantity_mw == 0) & (bids.previous >= 0))
        decided[self.on] = on[bids.switched]
        return decided


def with_supply(matrices: Matrices, rows: np.ndarray, sign: np.ndarray, cost: np.ndarray, mw: np.ndarray) -> Matrices:
    """The model with more columns, each a divisible volume in one balance row."""
    added = sparse.csc_array((sign, rows, np.arange(len(rows) + 1)), shape=(len(matrices.row_lower), len(rows)))
    return matrices.with_columns(cost, mw, added)
