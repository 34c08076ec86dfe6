"""The TSO's lost opportunity cost: the congestion rent that its grid could still earn at the prices paid."""

import math
from contextlib import suppress

import numpy as np
import pyomo.core as pyo

from workers.errors import StudyError
from workers.grid.added_rows import LimitedProgram
from workers.hierarchical.setting import Setting
from workers.solver import compile_model

SAME_PRICE = 1e-6


def transfer_model(nodes: int, links: int) -> pyo.ConcreteModel:
    """Power bought at some of the area's nodes and sold at others. Each sample sets the prices, bounds and limits."""
    model = pyo.ConcreteModel()
    model.bought = pyo.Var(range(nodes))
    model.link = pyo.Var(range(2 * links), bounds=(0, None))
    model.overload = pyo.Var(bounds=(0, 0))
    model.balance = pyo.Constraint(expr=sum(model.bought.values()) == 0)
    return model


class TsoOpportunity:
    """The TSO may carry more between nodes as far as their bids reach, within the limits. No overload may grow."""

    def __init__(self, setting: Setting) -> None:
        self.sensitivities = sensitivities = setting.sensitivities
        self.price_cap = setting.market.price_cap
        self.nodes = setting.area.nodes[sensitivities.bid_nodes]
        model = transfer_model(len(self.nodes), len(setting.area.links))
        matrices = compile_model(model)
        self.bought = matrices.index(model.bought)
        moves = np.append(self.bought, matrices.index(model.link))
        self.added = sensitivities.added_rows(
            sensitivities.state_per_move, moves, matrices.index(model.overload).item()
        )
        self.program = LimitedProgram(matrices, self.added)
        bids = setting.market_bids
        self.reach_mw = [setting.activation_mw(bids.quantity_mw * (bids.sign == side))[self.nodes] for side in (-1, 1)]

    def lost_eur_per_h(self, price: np.ndarray, activation_mw: np.ndarray, flow_mw: np.ndarray) -> float:
        """Prices and activations are by node of the grid. NaN if the solver gives up, or a price passes the cap."""
        if (np.abs(price[self.nodes]) > self.price_cap).any():  # rounding error in a flow would then be worth a fortune
            return math.nan
        priced = ~np.isnan(price[self.nodes])
        self.added.load(self.sensitivities.loading_mw(flow_mw, 0 * activation_mw), widened=True)
        least_mw, most_mw = ((reach_mw - activation_mw[self.nodes]) * priced for reach_mw in self.reach_mw)
        self.program.set_bounds(self.bought, least_mw.clip(max=0), most_mw.clip(min=0))
        self.program.set_cost(self.bought, np.where(priced, price[self.nodes], 0))
        with suppress(StudyError):
            if (solution := self.program.solve()).optimal:
                return max(-solution.objective, 0.0)
        return math.nan


def prices_differ(price: np.ndarray) -> bool:
    """Where they do not, nothing can be earned."""
    known = price[~np.isnan(price)]
    return len(known) > 1 and bool(known.max() - known.min() > SAME_PRICE)
