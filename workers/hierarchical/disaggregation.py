"""Step 4a: the activations that deliver each zone's cleared position within the area's limits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyomo.core as pyo

from workers.clearing.market import TINY_MW, Bids, side_of
from workers.clearing.model import bid_rules
from workers.errors import StudyError
from workers.grid.links import link_room_mw
from workers.grid.model import add_limits
from workers.grid.priorities import Priorities
from workers.hierarchical.sensitivities import AreaSensitivities
from workers.solver import compile_model
from workers.solver.sums import linear_sum, weighted_sum

# Moving a DC link is all but free; this keeps it at its setpoint unless moving helps.
LINK_PRICE = 1e-6
Bounds = tuple[np.ndarray, np.ndarray]  # by bid: the least and the most that may be accepted


@dataclass(frozen=True)
class Delivery:
    """How the area delivers its positions."""

    accepted_mw: np.ndarray  # per bid of the area
    link_change_mw: np.ndarray  # per DC link inside it
    loading_mw: np.ndarray  # per limit
    bounds_mw: Bounds | None = None  # where bids outside the area narrow those inside
    proved: bool = True  # False if a search among on/off decisions was cut short


def nodal_injection(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equations 20 and 23."""
    bids = sensitivities.book.nodal_bids
    model.accepted = pyo.Var(range(len(bids)), bounds=lambda _, bid: (0, bids.quantity_mw[bid]))
    model.injection = pyo.Var(range(len(sensitivities.bid_nodes)))
    model.nodal_injection = pyo.ConstraintList()
    for k, node in enumerate(sensitivities.bid_nodes):
        activation = weighted_sum(bids.sign * (sensitivities.bid_node == node), model.accepted)
        model.nodal_injection.add(activation - model.injection[k] == 0)


def linked_bids(model: pyo.ConcreteModel, bids: Bids) -> None:
    """Minimums, groups and parents hold as in the auction."""
    model.rules = pyo.Block()
    bid_rules(model.rules, bids.take(~bids.plain))
    model.linked_volume = pyo.ConstraintList()
    for bid, term in zip(np.flatnonzero(~bids.plain).tolist(), model.rules.terms, strict=True):
        model.linked_volume.add(linear_sum([term, (-1.0, model.accepted[bid])]) == 0)


def zone_position(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 22. Each sample sets the right-hand side. A deviation from it is held at zero until it is let go."""
    zones = range(len(sensitivities.bid_zones))
    model.below = pyo.Var(zones, bounds=(0, 0))
    model.above = pyo.Var(zones, bounds=(0, 0))
    model.overshoot = pyo.Var(zones, bounds=(0, 0))
    model.zone_position = pyo.ConstraintList()
    for k, zone in enumerate(sensitivities.bid_zones):
        delivered = weighted_sum(sensitivities.node_zone[sensitivities.bid_nodes] == zone, model.injection)
        model.zone_position.add(delivered + model.below[k] - model.above[k] == 0)
    # Each sample lifts the row of the side that lies towards zero.
    model.overshoot_up = pyo.Constraint(zones, rule=lambda m, k: m.above[k] - m.overshoot[k] <= 0)
    model.overshoot_down = pyo.Constraint(zones, rule=lambda m, k: m.below[k] - m.overshoot[k] <= 0)


def upward_volume(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Each zone's upward activation. Bounding it lets bids be replaced, but none run against another."""
    bids = sensitivities.book.nodal_bids
    side = side_of(sensitivities.node_zone[sensitivities.bid_node], bids.sign)
    model.upward = pyo.Var(range(len(sensitivities.bid_zones)), bounds=(0, None))
    model.upward_volume = pyo.ConstraintList()
    for k, zone in enumerate(sensitivities.bid_zones):
        model.upward_volume.add(weighted_sum(side == side_of(zone, 1), model.accepted) - model.upward[k] == 0)


def flow_limits(model: pyo.ConcreteModel, sensitivities: AreaSensitivities, defer: bool = False) -> None:
    """Equations 24 to 26. Each sample sets the room that imbalances and activations outside have left.

    A branch or line group has one overload, the largest over its limits. With `defer` no row is written out.
    """
    links = range(len(sensitivities.book.area.links))
    model.link_up = pyo.Var(links, bounds=(0, None))
    model.link_down = pyo.Var(links, bounds=(0, None))
    model.worst = pyo.Var(range(sensitivities.rows.element_count), bounds=(0, None))
    if defer:
        return
    variables = [*model.injection.values(), *model.link_up.values(), *model.link_down.values()]
    weights = np.hstack([sensitivities.per_bid_node, sensitivities.per_link, -sensitivities.per_link])
    changes = [weighted_sum(row, variables) for row in weights]
    rows = range(len(changes))
    element = sensitivities.rows.element.tolist()
    model.over = pyo.Var(rows, bounds=(0, None))
    model.under = pyo.Var(rows, bounds=(0, None))
    model.at_most_worst = pyo.Constraint(rows, rule=lambda m, k: m.over[k] + m.under[k] - m.worst[element[k]] <= 0)
    overloads = [model.over[row] - model.under[row] for row in rows]
    add_limits(model, changes, sensitivities.lower_mw, sensitivities.upper_mw, overloads)


def overload_budget(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """No overload, or else the least that is possible."""
    model.overload = pyo.Var(bounds=(0, 0))
    model.overload_budget = pyo.Constraint(expr=weighted_sum(sensitivities.severity, model.worst) - model.overload == 0)


def delivery_cost(model: pyo.ConcreteModel, sensitivities: AreaSensitivities) -> None:
    """Equation 19."""
    moved = sum(model.link_up.values()) + sum(model.link_down.values())
    cost = weighted_sum(sensitivities.book.nodal_bids.cost_eur_per_mwh, model.accepted) + LINK_PRICE * moved
    model.cost = pyo.Objective(expr=cost + 0 * model.overload)


def disaggregation_model(
    sensitivities: AreaSensitivities, bids: Bids | None = None, defer: bool = False
) -> pyo.ConcreteModel:
    """The cheapest activations at the least overload. `bids` are the area's, if their rules are to hold."""
    model = pyo.ConcreteModel()
    for family in (nodal_injection, zone_position, upward_volume):
        family(model, sensitivities)
    linked_bids(model, Bids.of([], zone=0, sign=0, price=0, quantity_mw=0) if bids is None else bids)
    flow_limits(model, sensitivities, defer)
    overload_budget(model, sensitivities)
    delivery_cost(model, sensitivities)
    return model


class Disaggregation:
    """Compiled once, then solved for each sample from the last one's basis."""

    def __init__(self, sensitivities: AreaSensitivities, bids: Bids | None = None, defer: bool = False) -> None:
        """With `defer`, a limit gets its row only once a solution breaks it."""
        self.sensitivities = sensitivities
        model = disaggregation_model(sensitivities, bids, defer)
        self.matrices = matrices = compile_model(model)
        # Columns
        self.accepted = matrices.index(model.accepted)
        self.injection = matrices.index(model.injection)
        self.link_up = matrices.index(model.link_up)
        self.link_down = matrices.index(model.link_down)
        self.moves = np.concatenate([self.injection, self.link_up, self.link_down])
        self.overload = matrices.index(model.overload)
        self.upward = matrices.index(model.upward)
        self.below = matrices.index(model.below)
        self.above = matrices.index(model.above)
        self.overshoot = matrices.index(model.overshoot)
        self.on = matrices.index(model.rules.on)
        self.switched = self.accepted[:0] if bids is None else self.accepted[bids.switched]
        # Rows
        self.positions = matrices.index(model.zone_position)
        self.overshoot_sides = np.append(matrices.index(model.overshoot_up), matrices.index(model.overshoot_down))
        self.limits = self.positions[:0] if defer else matrices.index(model.flow_limit)
        slack = matrices.index(model.worst)
        self.added = sensitivities.added_rows(sensitivities.state_per_move, self.moves, slack) if defer else None
        self.program = Priorities(matrices, [self._total(self.overload)], self.added)
        self._nearest_values: np.ndarray | None = None

    def nearest_deliverable_mw(self, position_mw: np.ndarray, bounds_mw: Bounds | None = None) -> np.ndarray:
        """By zone: the nearest position that the bids' rules allow. Of two as near, the one with less volume."""
        zones = self.sensitivities.bid_zones
        program = self._nearest
        program.set_row_bounds(self.positions, position_mw[zones], position_mw[zones])
        towards_zero = np.append(position_mw[zones] < 0, position_mw[zones] > 0)
        program.set_row_bounds(self.overshoot_sides, -np.inf, np.where(towards_zero, np.inf, 0))
        if bounds_mw:
            program.set_bounds(self.accepted, *bounds_mw)
        if not (solution := program.solve(self._decided)):
            raise StudyError(f"No activation in area {self.sensitivities.book.area.name} keeps the rules of its bids.")
        self._nearest_values = solution.values
        nearest_mw = position_mw.copy()
        nearest_mw[zones] += solution.values[self.above] - solution.values[self.below]
        return nearest_mw

    def solve(
        self,
        position_mw: np.ndarray,
        loading_mw: np.ndarray,
        link_flow_mw: np.ndarray,
        bounds_mw: Bounds | None = None,
        upward_mw: np.ndarray | None = None,
        start_mw: np.ndarray | None = None,
    ) -> Delivery:
        """The least overload, and then the least cost.

        Args:
            position_mw: by zone of the area; the bids must be able to deliver it.
            loading_mw: by row, before the area acts.
            link_flow_mw: by DC link of the area, likewise.
            bounds_mw: narrower ones than the bids' own.
            upward_mw: by zone, the most that may be activated upward.
            start_mw: by bid, an activation that delivers the positions, where finding one could be hard.
        """
        sensitivities = self.sensitivities
        self._load(position_mw, loading_mw, link_flow_mw)
        if bounds_mw:
            self.program.set_bounds(self.accepted, *bounds_mw)
        if upward_mw is not None:
            self.program.set_bounds(self.upward, 0, upward_mw[sensitivities.bid_zones])
        start = self._nearest_values
        if start_mw is not None and len(self.on):
            start = np.zeros(len(self.matrices.cost))
            start[self.accepted] = start_mw
        if not (solution := self.program.solve(self._decided, start)):
            raise StudyError(
                f"The solver found no way to deliver the positions of area {sensitivities.book.area.name}."
            )
        values = solution.values
        return Delivery(
            values[self.accepted].clip(0, sensitivities.book.nodal_bids.quantity_mw),
            values[self.link_up] - values[self.link_down],
            loading_mw + sensitivities.rows.loading_mw(sensitivities.state_per_move @ values[self.moves]),
            bounds_mw,
            self.program.proved and (self._nearest_values is None or self._nearest.proved),
        )

    def _load(self, position_mw: np.ndarray, loading_mw: np.ndarray, link_mw: np.ndarray) -> None:
        sensitivities = self.sensitivities
        program = self.program
        position_mw = position_mw[sensitivities.bid_zones].clip(*sensitivities.position_range_mw)
        program.set_row_bounds(self.positions, position_mw, position_mw)
        if self.added:
            self.added.load(loading_mw)
        else:
            room_mw = sensitivities.lower_mw - loading_mw, sensitivities.upper_mw - loading_mw
            program.set_row_bounds(self.limits, *room_mw)
        if len(link_mw):
            fall_mw, rise_mw = link_room_mw(sensitivities.book.grid.rating_mw[sensitivities.book.area.links], link_mw)
            program.set_bounds(self.link_up, 0, rise_mw)
            program.set_bounds(self.link_down, 0, fall_mw)

    @cached_property
    def _nearest(self) -> Priorities:
        """The same model with no regard for limits or cost."""
        totals = [self._total(np.append(self.below, self.above)), self._total(self.overshoot)]
        program = Priorities(replace(self.matrices, cost=0 * self.matrices.cost), totals)
        program.set_bounds(self.overload, 0, np.inf)
        return program

    def _total(self, columns: np.ndarray) -> np.ndarray:
        return np.bincount(columns, minlength=len(self.matrices.cost))

    def _decided(self, values: np.ndarray) -> np.ndarray:
        """A bid is on only if it takes something."""
        decided = values.copy()
        decided[self.on] = values[self.switched] > 100 * TINY_MW
        return decided
