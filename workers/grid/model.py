"""Balancing on a grid as a linear program, in changes from the base case. Bids count as fully divisible."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from workers.grid.added_rows import AddedRows
from workers.grid.bids import NodalBids
from workers.grid.limits import WatchedLimits
from workers.grid.links import link_room_mw
from workers.grid.network import BASE_MVA, Grid
from workers.grid.snapshot import Snapshot
from workers.solver import Matrices, Solution
from workers.solver.sums import weighted_sums

BEYOND_ANY_FLOW_MW = 1e6  # over the grid's largest reactance


def add_activation(block: pyo.Block, offers: NodalBids) -> None:
    """`accepted_mw` for each bid, and their `activation_cost`."""
    quantity_mw = offers.quantity_mw.tolist()
    block.accepted_mw = pyo.Var(range(len(quantity_mw)), bounds=lambda _, bid: (0, quantity_mw[bid]))
    costs = zip(offers.cost_eur_per_mwh.tolist(), block.accepted_mw.values(), strict=True)
    block.activation_cost = pyo.Expression(expr=sum(cost * accepted for cost, accepted in costs))


def add_flows(block: pyo.Block, grid: Grid | Snapshot) -> None:
    """`flow_terms` maps the angles, then the DC links' changes, to the change of every branch's flow."""
    snapshot = Snapshot.of(grid)
    grid = snapshot.grid
    references = set(grid.reference.tolist())
    links = np.flatnonzero(~grid.is_ac)
    # Angles are in hundredths of a radian, which keeps the coefficients near one.
    # Their bounds never bind, but with free angles the dual simplex method often fails to prove infeasibility.
    widest = BEYOND_ANY_FLOW_MW * BASE_MVA / float(np.abs(grid.susceptance[grid.is_ac]).min(initial=np.inf))
    block.angle = pyo.Var(range(len(grid.nodes)), bounds=lambda _, n: (0, 0) if n in references else (-widest, widest))
    fall_mw, rise_mw = link_room_mw(grid.rating_mw, snapshot.base_flow_mw)
    block.dc_change_mw = pyo.Var(links.tolist(), bounds=lambda _, link: (-float(fall_mw[link]), float(rise_mw[link])))
    through_ac = sparse.diags_array(grid.susceptance / BASE_MVA) @ grid.incidence
    through_dc = sparse.eye_array(len(grid.branches), format="csc")[:, links]
    block.flow_terms = sparse.hstack([through_ac, through_dc], format="csr")
    block.flow_variables = [*block.angle.values(), *block.dc_change_mw.values()]


def add_node_balance(block: pyo.Block, grid: Grid, offers: NodalBids, other_supply: dict[int, pyo.Expression]) -> None:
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


def add_flow_limits(block: pyo.Block, grid: Grid | Snapshot, limits: WatchedLimits, defer: bool = False) -> None:
    """The limits on the flows of `add_flows`, less what the base case uses.

    With `defer`, a branch that has limits after an outage is left to `deferred_rows`, with one slack for them all.
    """
    base_flow_mw = Snapshot.of(grid).base_flow_mw
    later = defer & np.isin(limits.element, limits.element[limits.after_outage])
    block.deferred = limits.only(later)
    block.deferred_base_mw = block.deferred.loading_mw(base_flow_mw)
    block.deferred_overload_mw = pyo.Var(range(block.deferred.element_count), bounds=(0, 0))
    written = limits.only(~later)
    base_mw = written.loading_mw(base_flow_mw)
    changes = weighted_sums(written.weights @ block.flow_terms, block.flow_variables)
    add_limits(block, changes, written.lower_mw - base_mw, written.upper_mw - base_mw)


class CompiledFlows:
    """Where the flows and limits of `add_flows` and `add_flow_limits` lie in a compiled model."""

    def __init__(self, block: pyo.Block, matrices: Matrices) -> None:
        self._terms = block.flow_terms
        self._columns = matrices.index(block.flow_variables)
        self._deferred = block.deferred, block.deferred_base_mw
        self._deferred_slack = matrices.index(block.deferred_overload_mw)
        self.overload = np.append(matrices.index(block.overload_mw), self._deferred_slack)  # the slacks' columns

    def change_mw(self, solution: Solution) -> np.ndarray:
        """By branch."""
        return self._terms @ solution.values[self._columns]

    def deferred_rows(self) -> AddedRows | None:
        """A fresh start on the limits that were not written out, if there are any."""
        limits, base_mw = self._deferred
        if not limits.names:
            return None
        return AddedRows(limits, base_mw, self._terms, self._columns, self._deferred_slack[limits.element])


def add_limits(
    block: pyo.Block,
    changes: Sequence[Any],
    lower_mw: np.ndarray,
    upper_mw: np.ndarray,
    overloads: Sequence[Any] | None = None,
) -> None:
    """A row `flow_limit` that keeps each change of loading within its room. Every grid model has its limits from here.

    `overloads` are how far each limit is passed, upward if positive. A model that brings none gets `overload_mw`,
    above and below each limit, which is held at zero until it is let go.
    """
    lower = lower_mw.tolist()
    upper = upper_mw.tolist()
    rows = np.flatnonzero(np.isfinite(lower_mw) | np.isfinite(upper_mw)).tolist()
    if overloads is None:
        block.overload_mw = pyo.Var(rows, ["above", "below"], bounds=(0, 0))

    def rule(block: pyo.Block, row: int) -> Any:
        passed = overloads[row] if overloads else block.overload_mw[row, "above"] - block.overload_mw[row, "below"]
        return lower[row], changes[row] - passed, upper[row]

    block.flow_limit = pyo.Constraint(rows, rule=rule)
