"""Step 4a: the activations that deliver each zone's cleared position within the area's limits."""

from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from workers.errors import StudyError
from workers.grid.links import link_room_mw
from workers.grid.model import add_limits
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.solver import Program, Solution, compile_model
from workers.solver.sums import weighted_sum

# Moving a DC link is all but free; this keeps it at its setpoint unless moving helps.
LINK_PRICE = 1e-6


@dataclass(frozen=True)
class Delivery:
    """How the area delivers its positions."""

    accepted_mw: np.ndarray  # per bid of the area
    link_change_mw: np.ndarray  # per DC link inside it
    loading_mw: np.ndarray  # per limit


def nodal_injection(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equations 20 and 23."""
    bids = sensitivities.book.nodal_bids
    model.accepted = pyo.Var(range(len(bids)), bounds=lambda _, bid: (0, bids.quantity_mw[bid]))
    model.injection = pyo.Var(range(len(sensitivities.bid_nodes)))
    model.nodal_injection = pyo.ConstraintList()
    for k, node in enumerate(sensitivities.bid_nodes):
        activation = weighted_sum(bids.sign * (sensitivities.bid_node == node), model.accepted)
        model.nodal_injection.add(activation - model.injection[k] == 0)


def zone_position(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 22. Each sample sets the right-hand side."""
    model.zone_position = pyo.ConstraintList()
    for zone in sensitivities.bid_zones:
        model.zone_position.add(
            weighted_sum(sensitivities.node_zone[sensitivities.bid_nodes] == zone, model.injection) == 0
        )


def flow_limits(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equations 24 to 26. Each sample sets the room that imbalances and activations outside have left."""
    links = range(len(sensitivities.book.area.links))
    model.link_up = pyo.Var(links, bounds=(0, None))
    model.link_down = pyo.Var(links, bounds=(0, None))
    variables = [*model.injection.values(), *model.link_up.values(), *model.link_down.values()]
    weights = np.hstack([sensitivities.per_bid_node, sensitivities.per_link, -sensitivities.per_link])
    changes = [weighted_sum(row, variables) for row in weights]
    rows = range(len(changes))
    model.over = pyo.Var(rows, bounds=(0, None))
    model.under = pyo.Var(rows, bounds=(0, None))
    overloads = [model.over[row] - model.under[row] for row in rows]
    add_limits(model, changes, sensitivities.lower_mw, sensitivities.upper_mw, overloads)


def overload_budget(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """No overload, or else the least that is possible."""
    model.overload = pyo.Var(bounds=(0, 0))
    total = weighted_sum(sensitivities.severity, model.over) + weighted_sum(sensitivities.severity, model.under)
    model.overload_budget = pyo.Constraint(expr=total - model.overload == 0)


def delivery_cost(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 19."""
    moved = sum(model.link_up.values()) + sum(model.link_down.values())
    model.cost = pyo.Objective(
        expr=weighted_sum(sensitivities.book.nodal_bids.cost_eur_per_mwh, model.accepted) + LINK_PRICE * moved
    )


def disaggregation_model(sensitivities: AreaSensitivities) -> pyo.ConcreteModel:
    """The cheapest activations at the least overload."""
    model = pyo.ConcreteModel()
    for family in (nodal_injection, zone_position, flow_limits, overload_budget, delivery_cost):
        family(model, sensitivities)
    return model


class Disaggregation:
    """Compiled once, then solved for each sample from the last one's basis."""

    def __init__(self, sensitivities: AreaSensitivities) -> None:
        self.sensitivities = sensitivities
        model = disaggregation_model(sensitivities)
        self.matrices = matrices = compile_model(model)
        # Columns
        self.accepted = matrices.index(model.accepted)
        self.injection = matrices.index(model.injection)
        self.link_up = matrices.index(model.link_up)
        self.link_down = matrices.index(model.link_down)
        self.overload = matrices.index(model.overload)
        # Rows
        self.positions = matrices.index(model.zone_position)
        self.limits = matrices.index(model.flow_limit)
        self.cheapest = Program(matrices)
        self.safest: Program | None = None

    def solve(self, position_mw: np.ndarray, loading_mw: np.ndarray, link_flow_mw: np.ndarray) -> Delivery:
        """`loading_mw` and `link_flow_mw` are as they stand before the area acts."""
        sensitivities = self.sensitivities
        sample = position_mw, loading_mw, link_flow_mw
        self._load(self.cheapest, *sample)
        solution = self._within(0)
        if not solution.optimal:
            least_mw = self._least_overload(*sample)
            attempts = (self._within(least_mw + margin * (1 + least_mw)) for margin in (0, 1e-9, 1e-7, 1e-5))
            solution = next((attempt for attempt in attempts if attempt.optimal), solution)
        if not solution.optimal:
            raise StudyError(
                f"The solver found no way to deliver the positions of area {sensitivities.book.area.name}."
            )
        values = solution.values
        moved = values[self.link_up] - values[self.link_down]
        change = sensitivities.per_bid_node @ values[self.injection] + sensitivities.per_link @ moved
        return Delivery(
            values[self.accepted].clip(0, sensitivities.book.nodal_bids.quantity_mw), moved, loading_mw + change
        )

    def _load(self, program: Program, position_mw: np.ndarray, loading_mw: np.ndarray, link_mw: np.ndarray) -> None:
        sensitivities = self.sensitivities
        position_mw = position_mw[sensitivities.bid_zones].clip(*sensitivities.position_range_mw)
        program.set_row_bounds(self.positions, position_mw, position_mw)
        program.set_row_bounds(self.limits, sensitivities.lower_mw - loading_mw, sensitivities.upper_mw - loading_mw)
        if len(link_mw):
            fall_mw, rise_mw = link_room_mw(sensitivities.book.grid.rating_mw[sensitivities.book.area.links], link_mw)
            program.set_bounds(self.link_up, 0, rise_mw)
            program.set_bounds(self.link_down, 0, fall_mw)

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
            raise StudyError(
                f"The bids of area {self.sensitivities.book.area.name} cannot deliver its cleared positions."
            )
        return max(solution.objective, 0)
