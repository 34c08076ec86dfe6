"""Step 4a: the activations that deliver each zone's cleared position within the area's limits."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from workers.errors import StudyError
from workers.hierarchical.levers import Levers
from workers.solver import Program, Solution, compile_model
from workers.solver.sums import weighted_sum

# Moving a DC link is all but free; this keeps it at its setpoint unless moving helps.
LINK_PRICE = 1e-6


@dataclass(frozen=True)
class Delivery:
    accepted_mw: np.ndarray  # per bid of the area
    link_change_mw: np.ndarray  # per DC link inside it
    loading_mw: np.ndarray  # per limit


def nodal_injection(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equations 20 and 23."""
    model.accepted = pyo.Var(range(len(levers.price)), bounds=lambda _, bid: (0, levers.quantity_mw[bid]))
    model.injection = pyo.Var(range(len(levers.bid_nodes)))
    model.nodal_injection = pyo.ConstraintList()
    for k, node in enumerate(levers.bid_nodes):
        activation = weighted_sum(levers.sign * (levers.node == node), model.accepted)
        model.nodal_injection.add(activation - model.injection[k] == 0)


def zone_position(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equation 22. Each sample sets the right-hand side."""
    model.zone_position = pyo.ConstraintList()
    for zone in levers.bid_zones:
        model.zone_position.add(weighted_sum(levers.zone[levers.bid_nodes] == zone, model.injection) == 0)


def flow_limits(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equations 24 to 26. Each sample sets the room that imbalances and activations outside have left."""
    limits, links = range(len(levers.lower_mw)), range(len(levers.links))
    model.link_up, model.link_down = pyo.Var(links, bounds=(0, None)), pyo.Var(links, bounds=(0, None))
    model.over, model.under = pyo.Var(limits, bounds=(0, None)), pyo.Var(limits, bounds=(0, None))
    model.flow_limits = pyo.ConstraintList()
    for k in limits:
        by_bids = weighted_sum(levers.per_node[k, levers.bid_nodes], model.injection)
        by_links = weighted_sum(levers.per_link[k], model.link_up) - weighted_sum(levers.per_link[k], model.link_down)
        model.flow_limits.add(by_bids + by_links - model.over[k] + model.under[k] == 0)


def overload_budget(model: pyo.ConcreteModel, levers: Levers) -> None:
    """No overload, or else the least that is possible."""
    model.overload = pyo.Var(bounds=(0, 0))
    total = weighted_sum(levers.severity, model.over) + weighted_sum(levers.severity, model.under)
    model.overload_budget = pyo.Constraint(expr=total - model.overload == 0)


def delivery_cost(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equation 19."""
    moved = sum(model.link_up.values()) + sum(model.link_down.values())
    model.cost = pyo.Objective(expr=weighted_sum(levers.sign * levers.price, model.accepted) + LINK_PRICE * moved)


def disaggregation_model(levers: Levers) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    for family in (nodal_injection, zone_position, flow_limits, overload_budget, delivery_cost):
        family(model, levers)
    return model


class Disaggregation:
    def __init__(self, levers: Levers) -> None:
        model = disaggregation_model(levers)
        matrices = compile_model(model)
        self.levers, self.matrices = levers, matrices
        self.accepted, self.injection = matrices.index(model.accepted), matrices.index(model.injection)
        self.link_up, self.link_down = matrices.index(model.link_up), matrices.index(model.link_down)
        self.positions, self.limits = matrices.index(model.zone_position), matrices.index(model.flow_limits)
        self.overload = matrices.index(model.overload)
        self.cheapest = Program(matrices)
        self.safest: Program | None = None

    def solve(self, position_mw: np.ndarray, loading_mw: np.ndarray, link_flow_mw: np.ndarray) -> Delivery:
        """`loading_mw` and `link_flow_mw` are as they stand before the area acts."""
        levers, sample = self.levers, (position_mw, loading_mw, link_flow_mw)
        self._load(self.cheapest, *sample)
        solution = self._within(0)
        if not solution.optimal:
            least_mw = self._least_overload(*sample)
            attempts = (self._within(least_mw + margin * (1 + least_mw)) for margin in (0, 1e-9, 1e-7, 1e-5))
            solution = next((attempt for attempt in attempts if attempt.optimal), solution)
        if not solution.optimal:
            raise StudyError(f"The solver found no way to deliver the positions of area {levers.area.name}.")
        values = solution.values
        moved = values[self.link_up] - values[self.link_down]
        change = levers.per_bid_node @ values[self.injection] + levers.per_link @ moved
        return Delivery(values[self.accepted].clip(0, levers.quantity_mw), moved, loading_mw + change)

    def _load(self, program: Program, position_mw: np.ndarray, loading_mw: np.ndarray, link_mw: np.ndarray) -> None:
        levers = self.levers
        position_mw = position_mw[levers.bid_zones].clip(*levers.position_range_mw)
        program.set_row_bounds(self.positions, position_mw, position_mw)
        program.set_row_bounds(self.limits, levers.lower_mw - loading_mw, levers.upper_mw - loading_mw)
        if len(link_mw):
            program.set_bounds(self.link_up, 0, np.maximum(levers.link_rating_mw - link_mw, 0))
            program.set_bounds(self.link_down, 0, np.maximum(levers.link_rating_mw + link_mw, 0))

    def _within(self, overload_mw: float) -> Solution:
        self.cheapest.set_bounds(self.overload, 0, overload_mw)
        return self.cheapest.solve()

    def _least_overload(self, *sample: np.ndarray) -> float:
        # A second instance of the same model, so that each objective keeps its own warm start.
        if self.safest is None:
            self.safest = Program(self.matrices)
            self.safest.set_cost(np.arange(len(self.matrices.cost)), 0)
            self.safest.set_cost(self.overload, 1)
            self.safest.set_bounds(self.overload, 0, np.inf)
        self._load(self.safest, *sample)
        solution = self.safest.solve()
        if not solution.optimal:
            raise StudyError(f"The bids of area {self.levers.area.name} cannot deliver its cleared positions.")
        return max(solution.objective, 0)
