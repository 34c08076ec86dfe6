"""The nodal optimum: the cheapest way to cover a sample of imbalances on the whole grid, with no border limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.errors import StudyError
from workers.grid.limits import WatchedLimits
from workers.grid.model import CompiledFlows, add_activation, add_flow_limits, add_flows, add_node_balance
from workers.grid.network import Grid
from workers.grid.priorities import LEEWAYS_MW, Priorities
from workers.grid.snapshot import Snapshot
from workers.solver import compile_model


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
        self._flows = CompiledFlows(model, self._matrices)
        self._shortfall = index(model.shortfall_mw)
        self.restart()

    def restart(self) -> None:
        """Forget earlier solves. Call it at the start of a part, so that ties between optima fall the same way."""
        columns = np.arange(len(self._matrices.cost))
        totals = [np.isin(columns, slack) for slack in (self._shortfall, self._flows.overload)]
        self._program = Priorities(self._matrices, totals, self._flows.deferred_rows(), LEEWAYS_MW)

    def solve(self, imbalance_mw: np.ndarray) -> Dispatch:
        """`imbalance_mw` follows `grid.nodes`; positive is a surplus."""
        self._program.set_row_bounds(self._balance, -imbalance_mw, -imbalance_mw)
        if not (solution := self._program.solve()):
            raise StudyError(
                "The nodal optimum could not be found. Look for extreme reactances or contradictory limits."
            )
        accepted_mw = solution.values[self._accepted].clip(0, self.snapshot.bids.quantity_mw)
        flow_mw = self.snapshot.base_flow_mw + self._flows.change_mw(solution)
        return Dispatch(
            float(self.snapshot.bids.cost_eur_per_mwh @ accepted_mw),
            accepted_mw,
            flow_mw,
            solution.duals[self._balance],
            solution.values[self._shortfall].reshape(-1, 2) @ np.array([1, -1]),
            self.limits.overload_mw(flow_mw),
            not self._program.slack_used,
        )


def _model(snapshot: Snapshot, limits: WatchedLimits) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    nodes = range(len(snapshot.grid.nodes))
    model.shortfall_mw = pyo.Var(nodes, ["deficit", "surplus"], bounds=(0, 0))
    uncovered = {node: model.shortfall_mw[node, "deficit"] - model.shortfall_mw[node, "surplus"] for node in nodes}
    add_activation(model, snapshot.bids)
    add_flows(model, snapshot)
    add_node_balance(model, snapshot.grid, snapshot.bids, uncovered)
    add_flow_limits(model, snapshot, limits, defer=True)
    model.cost = pyo.Objective(expr=model.activation_cost)
    return model
