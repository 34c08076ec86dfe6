"""Step 4b: of all node prices that support a delivery, those nearest to the platform's."""

import numpy as np
import pyomo.core as pyo

from workers.errors import StudyError
from workers.hierarchical.disaggregation import LINK_PRICE, Delivery
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.solver import Program, compile_model
from workers.solver.sums import weighted_sum

AT_BOUND_MW = 1e-6
# A node without load still gets the nearest price, where that costs the others nothing.
LEAST_WEIGHT = 1e-5


def node_price(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equations 32 and 33: a node's price is its zone's value less the congestion that an injection there adds."""
    model.price = pyo.Var(range(len(sensitivities.node_zone)))
    model.zone_value = pyo.Var(range(len(sensitivities.book.area.zones)))
    model.congestion = pyo.Var(range(len(sensitivities.lower_mw)))
    model.node_price = pyo.ConstraintList()
    for node, zone in enumerate(sensitivities.node_zone.tolist()):
        congestion = weighted_sum(sensitivities.per_node[:, node], model.congestion)
        model.node_price.add(model.price[node] - model.zone_value[zone] + congestion == 0)


def link_indifference(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 33 for a DC link: moving it gains nothing."""
    model.link_indifference = pyo.ConstraintList()
    for effect in sensitivities.per_link.T:
        if np.abs(effect).max(initial=0) > 1e-9:
            model.link_indifference.add((-LINK_PRICE, weighted_sum(effect, model.congestion), LINK_PRICE))


def price_distance(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 27. Each sample sets the right-hand side to the platform's prices."""
    nodes = range(len(sensitivities.node_zone))
    model.above = pyo.Var(nodes, bounds=(0, None))
    model.below = pyo.Var(nodes, bounds=(0, None))
    model.price_distance = pyo.Constraint(nodes, rule=lambda m, n: m.price[n] - m.above[n] + m.below[n] == 0)
    load_mw = sensitivities.book.grid.nodes["load_mw"].to_numpy()[sensitivities.book.area.nodes].clip(0)
    weight = np.maximum(load_mw / (load_mw.mean() or 1), LEAST_WEIGHT)
    model.distance = pyo.Objective(expr=weighted_sum(weight, model.above) + weighted_sum(weight, model.below))


def bid_consistency(sensitivities: AreaSensitivities, accepted_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations 28 to 31, as the range of each node's price in which no bid there would rather move."""
    bids = sensitivities.book.nodal_bids
    used = accepted_mw > AT_BOUND_MW
    left = accepted_mw < bids.quantity_mw - AT_BOUND_MW
    could_lower = np.where(bids.sign > 0, used, left)
    could_raise = np.where(bids.sign > 0, left, used)
    low = np.full(len(sensitivities.node_zone), -np.inf)
    high = np.full(len(sensitivities.node_zone), np.inf)
    np.maximum.at(low, sensitivities.bid_node[could_lower], bids.price[could_lower])
    np.minimum.at(high, sensitivities.bid_node[could_raise], bids.price[could_raise])
    return np.minimum(low, high), high


def limit_consistency(sensitivities: AreaSensitivities, loading_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations 34 to 37: only a limit that is reached has a price. An exceeded one counts as widened to its flow."""
    at_lower = loading_mw <= sensitivities.lower_mw + AT_BOUND_MW
    at_upper = loading_mw >= sensitivities.upper_mw - AT_BOUND_MW
    return np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)


def pricing_model(sensitivities: AreaSensitivities) -> pyo.ConcreteModel:
    """The supporting prices with the least load-weighted distance to the platform's."""
    model = pyo.ConcreteModel()
    for family in (node_price, link_indifference, price_distance):
        family(model, sensitivities)
    return model


class Pricing:
    """Compiled once, then solved for each delivery."""

    def __init__(self, sensitivities: AreaSensitivities) -> None:
        model = pricing_model(sensitivities)
        matrices = compile_model(model)
        self.sensitivities = sensitivities
        self.program = Program(matrices)
        self.price = matrices.index(model.price)
        self.congestion = matrices.index(model.congestion)
        self.targets = matrices.index(model.price_distance)

    def solve(self, delivery: Delivery, zone_price: np.ndarray) -> np.ndarray:
        """A price for each node of the area. Where the platform gave a zone none, any supporting price will do."""
        sensitivities = self.sensitivities
        program = self.program
        target = zone_price[sensitivities.node_zone]
        unset = np.isnan(target)
        program.set_row_bounds(self.targets, np.where(unset, -np.inf, target), np.where(unset, np.inf, target))
        program.set_bounds(self.congestion, *limit_consistency(sensitivities, delivery.loading_mw))
        low, high = bid_consistency(sensitivities, delivery.accepted_mw)
        for margin in (0, 1e-6, 1e-4):  # the delivery is optimal only to the solver's tolerance
            program.set_bounds(self.price, low - margin, high + margin)
            if (solution := program.solve()).optimal:
                return solution.values[self.price]
        raise StudyError(
            f"The solver found no prices that support the activations of area {sensitivities.book.area.name}."
        )
