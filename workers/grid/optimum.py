"""The nodal optimum: the cheapest way to cover a sample of imbalances on the whole grid, with no border limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.errors import StudyError
from workers.grid.limits import WatchedLimits
from workers.grid.model import add_activation, add_flow_limits, add_flows, add_node_balance
from workers.grid.network import Grid
from workers.grid.snapshot import Snapshot
from workers.solver import Program, Solution, compile_model

LEEWAYS_MW = (1e-7, 1e-5, 1e-3)  # tried in turn when a least total becomes a limit, as rounding may put it out of reach


@dataclass
class Dispatch:
    """The optimum of one sample."""

    cost_eur_per_h: float
    accepted_mw: np.ndarray  # by bid, in the order given
    flow_mw: np.ndarray  # by branch, base flow and DC links included
    node_price: np.ndarray  # the cost of one more MW of deficit
    shortfall_mw: np.ndarray  # by node: the deficit left uncovered, or if negative the surplus
    overload_mw: np.ndarray  # by entry of `NodalOptimum.limits`
    feasible: bool  # neither shortfall nor overload was needed


class NodalOptimum:
    """Compiled once, then solved for each sample from the last one's basis.

    Where not every limit can hold it gives the least shortfall, then the least overload, then the least cost.
    """

    def __init__(
        self, grid: Grid | Snapshot, bids: pd.DataFrame | None = None, limits: WatchedLimits | None = None
    ) -> None:
        """The bids and limits are the snapshot's unless given."""
        self.snapshot = Snapshot.of(grid, bids=bids)
        self.limits = limits or self.snapshot.limits
        model = _model(self.snapshot, self.limits)
        self._matrices = compile_model(model)
        index = self._matrices.index
        self._accepted = index(model.accepted_mw)
        self._balance = index(model.node_balance)
        self._flow_terms = model.flow_terms
        self._flow_columns = index(model.flow_variables)
        self._shortfall = index(model.shortfall_mw)
        self._overload = index(model.overload_mw)
        self.restart()

    def restart(self) -> None:
        """Forget earlier solves. Call it at the start of a part, so that ties between optima fall the same way."""
        self._strict = Program(self._matrices)
        self._lenient: _Lenient | None = None

    def solve(self, imbalance_mw: np.ndarray) -> Dispatch:
        """`imbalance_mw` follows `grid.nodes`; positive is a surplus."""
        self._strict.set_row_bounds(self._balance, -imbalance_mw, -imbalance_mw)
        solution = self._strict.solve()
        feasible = solution.optimal
        if not feasible:
            self._lenient = self._lenient or _Lenient(Program(self._matrices), [self._shortfall, self._overload])
            self._lenient.program.set_row_bounds(self._balance, -imbalance_mw, -imbalance_mw)
            solution = self._lenient.solve()
        accepted_mw = solution.values[self._accepted].clip(0, self.snapshot.bids.quantity_mw)
        flow_mw = self.snapshot.base_flow_mw + self._flow_terms @ solution.values[self._flow_columns]
        return Dispatch(
            float(self.snapshot.bids.cost_eur_per_mwh @ accepted_mw),
            accepted_mw,
            flow_mw,
            solution.duals[self._balance],
            solution.values[self._shortfall].reshape(-1, 2) @ np.array([1, -1]),
            self.limits.overload_mw(flow_mw),
            feasible,
        )


def _model(snapshot: Snapshot, limits: WatchedLimits) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    nodes = range(len(snapshot.grid.nodes))
    model.shortfall_mw = pyo.Var(nodes, ["deficit", "surplus"], bounds=(0, 0))
    uncovered = {node: model.shortfall_mw[node, "deficit"] - model.shortfall_mw[node, "surplus"] for node in nodes}
    add_activation(model, snapshot.bids)
    add_flows(model, snapshot)
    add_node_balance(model, snapshot.grid, snapshot.bids, uncovered)
    add_flow_limits(model, snapshot, limits)
    model.cost = pyo.Objective(expr=model.activation_cost)
    return model


class _Lenient:
    """A program whose slacks are let go: the total of each kind is minimised in turn, and then the cost."""

    def __init__(self, program: Program, slacks: list[np.ndarray]) -> None:
        self.program = program
        self.columns = np.arange(len(program.matrices.cost))
        self.totals = np.array([np.isin(self.columns, slack) for slack in slacks], dtype=float)
        self.rows = program.add_rows(self.totals, 0, np.inf)
        program.set_bounds(np.concatenate(slacks), 0, np.inf)

    def solve(self) -> Solution:
        for leeway_mw in LEEWAYS_MW:
            self.program.set_row_bounds(self.rows, -np.inf, np.inf)
            for row, total in zip(self.rows, self.totals, strict=True):
                least = self._minimise(total)
                if not least.optimal:
                    break
                self.program.set_row_bounds([row], -np.inf, least.objective + leeway_mw)
            else:
                if (cheapest := self._minimise(self.program.matrices.cost)).optimal:
                    return cheapest
        raise StudyError("The nodal optimum could not be found. Look for extreme reactances or contradictory limits.")

    def _minimise(self, cost: np.ndarray) -> Solution:
        self.program.set_cost(self.columns, cost)
        return self.program.solve()
