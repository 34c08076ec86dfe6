"""Step 4b: of all node prices that support a delivery, those nearest to the platform's."""

import numpy as np
import pyomo.environ as pyo

from workers.errors import StudyError
from workers.hierarchical.disaggregation import LINK_PRICE, Delivery
from workers.hierarchical.levers import Levers
from workers.solver import Program, compile_model
from workers.solver.sums import weighted_sum

AT_BOUND_MW = 1e-6
# A node without load still gets the nearest price, where that costs the others nothing.
LEAST_WEIGHT = 1e-5


def node_price(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equations 32 and 33: a node's price is its zone's value less the congestion that an injection there adds."""
    model.price = pyo.Var(range(len(levers.zone)))
    model.zone_value = pyo.Var(range(len(levers.area.zones)))
    model.congestion = pyo.Var(range(len(levers.lower_mw)))
    model.node_price = pyo.ConstraintList()
    for node, zone in enumerate(levers.zone.tolist()):
        congestion = weighted_sum(levers.per_node[:, node], model.congestion)
        model.node_price.add(model.price[node] - model.zone_value[zone] + congestion == 0)


def link_indifference(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equation 33 for a DC link: moving it gains nothing."""
    model.link_indifference = pyo.ConstraintList()
    for effect in levers.per_link.T:
        if np.abs(effect).max(initial=0) > 1e-9:
            model.link_indifference.add((-LINK_PRICE, weighted_sum(effect, model.congestion), LINK_PRICE))


def price_distance(model: pyo.ConcreteModel, levers: Levers) -> None:
    """Equation 27. Each sample sets the right-hand side to the platform's prices."""
    nodes = range(len(levers.zone))
    model.above, model.below = pyo.Var(nodes, bounds=(0, None)), pyo.Var(nodes, bounds=(0, None))
    model.price_distance = pyo.Constraint(nodes, rule=lambda m, n: m.price[n] - m.above[n] + m.below[n] == 0)
    weight = np.maximum(levers.load_mw / (levers.load_mw.mean() or 1), LEAST_WEIGHT)
    model.distance = pyo.Objective(expr=weighted_sum(weight, model.above) + weighted_sum(weight, model.below))


def bid_consistency(levers: Levers, accepted_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations 28 to 31, as the range of each node's price in which no bid there would rather move."""
    used, left = accepted_mw > AT_BOUND_MW, accepted_mw < levers.quantity_mw - AT_BOUND_MW
    could_lower, could_raise = np.where(levers.sign > 0, [used, left], [left, used])
    low, high = np.full(len(levers.zone), -np.inf), np.full(len(levers.zone), np.inf)
    np.maximum.at(low, levers.node[could_lower], levers.price[could_lower])
    np.minimum.at(high, levers.node[could_raise], levers.price[could_raise])
    return np.minimum(low, high), high


def limit_consistency(levers: Levers, loading_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations 34 to 37: only a limit that is reached has a price. An exceeded one counts as widened to its flow."""
    at_lower, at_upper = loading_mw <= levers.lower_mw + AT_BOUND_MW, loading_mw >= levers.upper_mw - AT_BOUND_MW
    return np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)


def pricing_model(levers: Levers) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    for family in (node_price, link_indifference, price_distance):
        family(model, levers)
    return model


class Pricing:
    def __init__(self, levers: Levers) -> None:
        model = pricing_model(levers)
        matrices = compile_model(model)
        self.levers, self.program = levers, Program(matrices)
        self.price, self.congestion = matrices.index(model.price), matrices.index(model.congestion)
        self.targets = matrices.index(model.price_distance)

    def solve(self, delivery: Delivery, zone_price: np.ndarray) -> np.ndarray:
        """A price for each node of the area. Where the platform gave a zone none, any supporting price will do."""
        levers, program = self.levers, self.program
        target = zone_price[levers.zone]
        unset = np.isnan(target)
        program.set_row_bounds(self.targets, np.where(unset, -np.inf, target), np.where(unset, np.inf, target))
        program.set_bounds(self.congestion, *limit_consistency(levers, delivery.loading_mw))
        low, high = bid_consistency(levers, delivery.accepted_mw)
        for margin in (0, 1e-6, 1e-4):  # the delivery is optimal only to the solver's tolerance
            program.set_bounds(self.price, low - margin, high + margin)
            if (solution := program.solve()).optimal:
                return solution.values[self.price]
        raise StudyError(f"The solver found no prices that support the activations of area {levers.area.name}.")
