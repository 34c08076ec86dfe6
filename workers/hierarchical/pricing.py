"""Step 4b: of all node prices that support a delivery, those nearest to the platform's."""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo

from workers.clearing.market import NONE, Bids
from workers.errors import StudyError
from workers.hierarchical.disaggregation import LINK_PRICE, Bounds, Delivery
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.solver import Program, compile_model
from workers.solver.sums import weighted_sum

AT_BOUND_MW = 1e-6
# A node without load still gets the nearest price, where that costs the others nothing.
LEAST_WEIGHT = 1e-5


def node_price(model: pyo.ConcreteModel, sensitivities: AreaSensitivities, defer: bool = False) -> None:
    """Equations 32 and 33: a node's price is its zone's value less the congestion that an injection there adds.

    With `defer`, no limit has a column yet.
    """
    per_node = np.zeros((0, len(sensitivities.node_zone))) if defer else sensitivities.per_node
    model.price = pyo.Var(range(len(sensitivities.node_zone)))
    model.zone_value = pyo.Var(range(len(sensitivities.book.area.zones)))
    model.congestion = pyo.Var(range(len(per_node)))
    model.node_price = pyo.ConstraintList()
    for node, zone in enumerate(sensitivities.node_zone.tolist()):
        congestion = weighted_sum(per_node[:, node], model.congestion)
        model.node_price.add(model.price[node] - model.zone_value[zone] + congestion == 0)


def link_indifference(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 33 for a DC link: moving it gains nothing."""
    per_link = sensitivities.per_link[: len(model.congestion)]
    model.link_gain = pyo.Var(range(per_link.shape[1]), bounds=(-LINK_PRICE, LINK_PRICE))
    model.link_indifference = pyo.ConstraintList()
    for link, effect in enumerate(per_link.T):
        model.link_indifference.add(weighted_sum(effect, model.congestion) - model.link_gain[link] == 0)


def linked_pay(model: pyo.ConcreteModel, sensitivities: AreaSensitivities, bids: Bids | None) -> None:
    """What a MWh of each bid with a minimum or a link is paid. One may hand some of its gain to a bid that it needs."""
    model.linked_pay = pyo.ConstraintList()
    model.handed = pyo.Var(range(0 if bids is None else len(bids.requirements[0])), bounds=(0, None))
    if bids is None:
        return
    dependent, required = bids.requirements
    for bid in np.flatnonzero(~bids.plain).tolist():
        received = weighted_sum((1.0 * (required == bid) - (dependent == bid)) / bids.quantity_mw[bid], model.handed)
        model.linked_pay.add(float(bids.sign[bid]) * model.price[sensitivities.bid_node[bid]] + received == 0)


def price_distance(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 27. Each sample sets the right-hand side to the platform's prices."""
    nodes = range(len(sensitivities.node_zone))
    model.above = pyo.Var(nodes, bounds=(0, None))
    model.below = pyo.Var(nodes, bounds=(0, None))
    model.price_distance = pyo.Constraint(nodes, rule=lambda m, n: m.price[n] - m.above[n] + m.below[n] == 0)
    load_mw = sensitivities.book.snapshot.load_mw[sensitivities.book.area.nodes].clip(0)
    weight = np.maximum(load_mw / (load_mw.mean() or 1), LEAST_WEIGHT)
    model.distance = pyo.Objective(expr=weighted_sum(weight, model.above) + weighted_sum(weight, model.below))


def bid_consistency(
    sensitivities: AreaSensitivities, accepted_mw: np.ndarray, bounds_mw: Bounds | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Equations 28 to 31, as the range of each node's price in which no bid there would rather move."""
    bids = sensitivities.book.nodal_bids
    used, left = _may_move(accepted_mw, bounds_mw or (0 * bids.quantity_mw, bids.quantity_mw))
    could_lower = np.where(bids.sign > 0, used, left)
    could_raise = np.where(bids.sign > 0, left, used)
    low = np.full(len(sensitivities.node_zone), -np.inf)
    high = np.full(len(sensitivities.node_zone), np.inf)
    np.maximum.at(low, sensitivities.bid_node[could_lower], bids.price[could_lower])
    np.minimum.at(high, sensitivities.bid_node[could_raise], bids.price[could_raise])
    return np.minimum(low, high), high


def limit_consistency(sensitivities: AreaSensitivities, loading_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations 34 to 37: only a limit that is reached has a price. One that is passed counts as widened.

    All limits of a branch are widened alike, by its overload.
    """
    rows = sensitivities.rows
    excess_mw = rows.excess_mw(loading_mw)
    widened_mw = rows.by_element(excess_mw)[rows.element] if excess_mw.any() else 0.0
    at_lower = loading_mw <= rows.lower_mw - widened_mw + AT_BOUND_MW
    at_upper = loading_mw >= rows.upper_mw + widened_mw - AT_BOUND_MW
    return np.where(at_lower, -np.inf, 0), np.where(at_upper, np.inf, 0)


def pricing_model(sensitivities: AreaSensitivities, bids: Bids | None = None, defer: bool = False) -> pyo.ConcreteModel:
    """The supporting prices with the least load-weighted distance to the platform's."""
    model = pyo.ConcreteModel()
    node_price(model, sensitivities, defer)
    link_indifference(model, sensitivities)
    linked_pay(model, sensitivities, bids)
    price_distance(model, sensitivities)
    return model


class Pricing:
    """Compiled once, then solved for each delivery."""

    def __init__(self, sensitivities: AreaSensitivities, bids: Bids | None = None, defer: bool = False) -> None:
        """`bids` are the area's, if their rules hold. With `defer`, a limit gets its column once it is reached."""
        self.bids = None if bids is None or bids.plain.all() else bids
        model = pricing_model(sensitivities, self.bids, defer)
        matrices = compile_model(model)
        self.sensitivities = sensitivities
        self.program = Program(matrices)
        # Columns
        self.price = matrices.index(model.price)
        self.handed = matrices.index(model.handed)
        self.congestion = matrices.index(model.congestion)
        self.priced = np.arange(len(self.congestion))  # the limit of each of those
        # Rows
        self.targets = matrices.index(model.price_distance)
        self.linked_pay = matrices.index(model.linked_pay)
        self._congested = np.append(matrices.index(model.node_price), matrices.index(model.link_indifference))

    def solve(self, delivery: Delivery, zone_price: np.ndarray, congestion: np.ndarray | float = 0.0) -> np.ndarray:
        """A price for each node of the area. Where the platform gave a zone none, any supporting price will do.

        `congestion` is how far from its zone's the platform itself priced each node.
        """
        sensitivities = self.sensitivities
        program = self.program
        target = zone_price[sensitivities.node_zone] + congestion
        unset = np.isnan(target)
        program.set_row_bounds(self.targets, np.where(unset, -np.inf, target), np.where(unset, np.inf, target))
        lowest, highest = limit_consistency(sensitivities, delivery.loading_mw)
        self._add_columns(lowest < highest)
        program.set_bounds(self.congestion, lowest[self.priced], highest[self.priced])
        for bounds_mw in self._each_reading_of_the_rules(delivery):
            low, high = bid_consistency(sensitivities, delivery.accepted_mw, bounds_mw)
            for margin in (0, 1e-6, 1e-4):  # the delivery is optimal only to the solver's tolerance
                program.set_bounds(self.price, low - margin, high + margin)
                solution = program.solve()
                if solution.status == "unbounded":  # no distance is: vast prices have spoilt the basis
                    program.forget_basis()
                    solution = program.solve()
                if solution.optimal:
                    return solution.values[self.price]
        raise StudyError(
            f"The solver found no prices that support the activations of area {sensitivities.book.area.name}."
        )

    def _add_columns(self, reached: np.ndarray) -> None:
        sensitivities = self.sensitivities
        reached[self.priced] = False
        if len(new := np.flatnonzero(reached)):
            weights = sensitivities.rows.weights[new]
            effects = np.hstack([weights @ sensitivities.state_per_node, weights @ sensitivities.state_per_link])
            columns = np.zeros((len(self.program.matrices.row_lower), len(new)))
            columns[self._congested] = effects.T
            self.congestion = np.append(self.congestion, self.program.add_columns(columns, 0, 0))
            self.priced = np.append(self.priced, new)

    def _each_reading_of_the_rules(self, delivery: Delivery) -> Iterator[Bounds | None]:
        """Sets the rows of the linked bids, whose on/off decisions are fixed, and gives the bounds of the others.

        First no accepted bid may lose; then one may at its minimum; and at last only the plain bids count.
        """
        if (bids := self.bids) is None:
            yield delivery.bounds_mw
            return
        accepted_mw = delivery.accepted_mw
        least_mw, most_mw = delivery.bounds_mw or (0 * bids.quantity_mw, bids.quantity_mw)
        on = accepted_mw > AT_BOUND_MW
        most_mw = most_mw * (on | ~bids.switched)
        held_mw = np.maximum(least_mw, on * bids.minimum_mw)
        in_full = bids.previous[on & (bids.previous != NONE)]
        held_mw[in_full] = bids.quantity_mw[in_full]
        dependent, required = bids.requirements
        share = accepted_mw / bids.quantity_mw
        self.program.set_bounds(self.handed, 0, np.where(share[dependent] > share[required] - 1e-7, np.inf, 0))
        linked = ~bids.plain
        for bounds_mw in ((least_mw, most_mw), (held_mw, most_mw), (accepted_mw, accepted_mw)):
            used, left = _may_move(accepted_mw, bounds_mw)
            pay = np.where(used, bids.merit, -np.inf), np.where(left, bids.merit, np.inf)
            self.program.set_row_bounds(self.linked_pay, pay[0][linked], pay[1][linked])
            yield np.where(linked, accepted_mw, least_mw), np.where(linked, accepted_mw, most_mw)


def _may_move(accepted_mw: np.ndarray, bounds_mw: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """By bid: whether less of it could be accepted, and whether more."""
    return accepted_mw > bounds_mw[0] + AT_BOUND_MW, accepted_mw < bounds_mw[1] - AT_BOUND_MW
