"""Balancing on a grid as a linear program, in changes from the base case. Bids count as fully divisible."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from workers.grid.area import Limits
from workers.grid.network import BASE_MVA, Grid
from workers.solver.sums import weighted_sums
from workers.tables.rows import signs

BEYOND_ANY_FLOW_MW = 1e6  # over the grid's largest reactance


class Offers:
    """Bids as arrays, in the order given. An unavailable bid offers nothing."""

    def __init__(self, grid: Grid, bids: pd.DataFrame) -> None:
        self.node = grid.node_names.get_indexer(bids["node"])
        self.sign = signs(bids)
        self.cost_eur_per_mwh = self.sign * bids["price"].to_numpy()
        self.quantity_mw = np.where(bids["availability"] == "available", bids["quantity_mw"], 0.0)
        cells = self.node, np.arange(len(bids))
        self.injection = sparse.csr_array((self.sign, cells), shape=(len(grid.nodes), len(bids)))  # nodes × bids


def add_activation(block: pyo.Block, offers: Offers) -> None:
    quantity_mw = offers.quantity_mw.tolist()
    block.accepted_mw = pyo.Var(range(len(quantity_mw)), bounds=lambda _, bid: (0, quantity_mw[bid]))
    costs = zip(offers.cost_eur_per_mwh.tolist(), block.accepted_mw.values(), strict=True)
    block.activation_cost = pyo.Expression(expr=sum(cost * accepted for cost, accepted in costs))


def add_flows(block: pyo.Block, grid: Grid) -> None:
    """`flow_terms` maps the angles, then the DC links' changes, to the change of every branch's flow."""
    references, links = set(grid.reference.tolist()), np.flatnonzero(~grid.is_ac)
    # Angles are in hundredths of a radian, which keeps the coefficients near one.
    # Their bounds never bind, but with free angles the dual simplex method often fails to prove infeasibility.
    widest = BEYOND_ANY_FLOW_MW * BASE_MVA / float(np.abs(grid.susceptance[grid.is_ac]).min(initial=np.inf))
    block.angle = pyo.Var(range(len(grid.nodes)), bounds=lambda _, n: (0, 0) if n in references else (-widest, widest))
    lower, upper = dc_range_mw(grid)
    block.dc_change_mw = pyo.Var(links.tolist(), bounds=lambda _, link: (float(lower[link]), float(upper[link])))
    through_ac = sparse.diags_array(grid.susceptance / BASE_MVA) @ grid.incidence
    through_dc = sparse.eye_array(len(grid.branches), format="csc")[:, links]
    block.flow_terms = sparse.hstack([through_ac, through_dc], format="csr")
    block.flow_variables = [*block.angle.values(), *block.dc_change_mw.values()]


def dc_range_mw(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """How far each branch's flow may fall and rise within its rating; holding it is always possible."""
    return np.minimum(-grid.rating_mw - grid.base_flow_mw, 0), np.maximum(grid.rating_mw - grid.base_flow_mw, 0)


def add_node_balance(block: pyo.Block, grid: Grid, offers: Offers, other_supply: dict[int, pyo.Expression]) -> None:
    """Activation less outflow covers the node's deficit, which is the row's bound and is set for each sample."""
    activation = weighted_sums(offers.injection, list(block.accepted_mw.values()))
    inflow = weighted_sums(-grid.incidence.T @ block.flow_terms, block.flow_variables)
    block.node_balance = pyo.Constraint(
        range(len(grid.nodes)),
        rule=lambda _, node: (
            0,
            activation[node] + inflow[node] + other_supply.get(node, 0) + 0 * block.angle[node],
            0,
        ),
    )


def add_flow_limits(block: pyo.Block, grid: Grid, limits: Limits) -> None:
    """Ratings and line groups, less what the base case uses. Overloads are held at zero until they are let go."""
    base_mw = limits.weights @ grid.base_flow_mw
    lower, upper = (limits.lower_mw - base_mw).tolist(), (limits.upper_mw - base_mw).tolist()
    bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)).tolist()
    change = weighted_sums(limits.weights @ block.flow_terms, block.flow_variables)
    block.overload_mw = pyo.Var(bounded, ["above", "below"], bounds=(0, 0))
    block.flow_limit = pyo.Constraint(
        bounded,
        rule=lambda b, k: (lower[k], change[k] - b.overload_mw[k, "above"] + b.overload_mw[k, "below"], upper[k]),
    )
