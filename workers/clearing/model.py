"""The auction of one period in Pyomo, one function per family of constraints. Costs are in €/h.

Equation numbers are those of Roumkos, Biskas and Marneris (2021).
"""

from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from workers.clearing.market import NONE, Bids, Borders, Market, members

Model: TypeAlias = pyo.ConcreteModel


def build_model(market: Market) -> Model:
    model = Model("auction")
    bid_volumes(model, market.bids)
    minimum_quantity(model, market.bids)
    exclusive_groups(model, market.bids)
    parent_child(model, market.bids)
    multipart_order(model, market.bids)
    inclusive_groups(model, market.bids)
    need_volumes(model, market)
    border_capacity(model, market.borders)
    one_way_links(model, market.borders)
    zone_balance(model, market)
    net_cost(model, market)
    return model


def bid_volumes(model: Model, bids: Bids) -> None:
    """Equations 13 and 15. An indivisible bid needs no volume beside its on/off decision."""
    quantity = bids.quantity_mw.tolist()
    model.on = pyo.Var(_where(bids.switched), domain=pyo.Binary)
    model.volume = pyo.Var(_where(~bids.indivisible), bounds=lambda _, bid: (0, quantity[bid]))
    model.accepted = [
        quantity[bid] * model.on[bid] if whole else model.volume[bid]
        for bid, whole in enumerate(bids.indivisible.tolist())
    ]


def minimum_quantity(model: Model, bids: Bids) -> None:
    """Equations 14 and 16: nothing, or between the minimum and the quantity."""
    quantity, minimum = bids.quantity_mw.tolist(), bids.minimum_mw.tolist()
    model.at_most = pyo.Constraint(
        _where(bids.switched & ~bids.indivisible), rule=lambda m, bid: m.volume[bid] - quantity[bid] * m.on[bid] <= 0
    )
    model.at_least = pyo.Constraint(
        _where((bids.minimum_mw > 0) & ~bids.indivisible),
        rule=lambda m, bid: m.volume[bid] - minimum[bid] * m.on[bid] >= 0,
    )


def exclusive_groups(model: Model, bids: Bids) -> None:
    """Equations 17 to 24, as one row for a group whatever its members' types."""
    groups = members(bids.exclusive)
    model.exclusive = pyo.Constraint(
        range(len(groups)), rule=lambda m, group: sum(m.on[bid] for bid in groups[group].tolist()) <= 1
    )


def parent_child(model: Model, bids: Bids) -> None:
    """Equations 25 to 32: a child's share is at most its parent's."""
    model.child = pyo.Constraint(
        _where((bids.parent != NONE) & (bids.quantity_mw > 0)),
        rule=lambda m, bid: _lead_mw(m, bids, bid, bids.parent[bid]) <= 0,
    )


def multipart_order(model: Model, bids: Bids) -> None:
    """A step is on only if the one before it is accepted in full."""

    def after_previous(m: Model, bid: int) -> Any:
        previous = bids.previous[bid]
        if bids.quantity_mw[previous] > 0:
            return float(bids.quantity_mw[previous]) * m.on[bid] - m.accepted[previous] <= 0
        return m.on[bid] - m.on[previous] <= 0 if bids.switched[previous] else pyo.Constraint.Skip

    model.step = pyo.Constraint(_where(bids.previous != NONE), rule=after_previous)


def inclusive_groups(model: Model, bids: Bids) -> None:
    """Every member has the share of the first."""
    groups = members(np.where(bids.quantity_mw > 0, bids.inclusive, NONE))
    first = {bid: group[0] for group in groups for bid in group[1:].tolist()}
    model.inclusive = pyo.Constraint(list(first), rule=lambda m, bid: _lead_mw(m, bids, bid, first[bid]) == 0)


def need_volumes(model: Model, market: Market) -> None:
    """What is left of each need, and its tolerance band (equation 37)."""
    quantity, band = market.needs.quantity_mw.tolist(), market.needs.tolerance_mw.tolist()
    model.unserved = pyo.Var(range(len(quantity)), bounds=lambda _, need: (0, quantity[need]))
    model.tolerance = pyo.Var(range(len(band)), bounds=lambda _, need: (0, band[need]))


def border_capacity(model: Model, borders: Borders) -> None:
    """Equations 35, 36 and 38, on the flow at the sending end."""
    low, high = borders.lowest_mw.tolist(), borders.highest_mw.tolist()
    model.forward = pyo.Var(range(len(low)), bounds=lambda _, k: (max(low[k], 0), max(high[k], 0)))
    model.backward = pyo.Var(range(len(low)), bounds=lambda _, k: (max(-high[k], 0), max(-low[k], 0)))


def one_way_links(model: Model, borders: Borders) -> None:
    """A lossy link flows one way at a time; both at once would burn energy whenever prices are negative."""
    low, high, links = borders.lowest_mw.tolist(), borders.highest_mw.tolist(), _where(borders.reversible)
    model.runs_forward = pyo.Var(links, domain=pyo.Binary)
    model.forward_only = pyo.Constraint(links, rule=lambda m, k: m.forward[k] - high[k] * m.runs_forward[k] <= 0)
    model.backward_only = pyo.Constraint(links, rule=lambda m, k: m.backward[k] - low[k] * m.runs_forward[k] <= -low[k])


def zone_balance(model: Model, market: Market) -> None:
    """Equations 33 and 34. The row's dual is the zone's price."""
    bids, needs, borders = market.bids, market.needs, market.borders
    must_take, net_need = market.must_take_mw.tolist(), market.net_need_mw.tolist()
    model.must_take = pyo.Var(range(len(must_take)), bounds=lambda _, zone: (must_take[zone], must_take[zone]))
    supply = [[volume] for volume in model.must_take.values()]
    for zone, sign, accepted in zip(bids.zone.tolist(), bids.sign.tolist(), model.accepted, strict=True):
        supply[zone].append(sign * accepted)
    for need, (zone, sign) in enumerate(zip(needs.zone.tolist(), needs.sign.tolist(), strict=True)):
        supply[zone] += [sign * model.unserved[need], -sign * model.tolerance[need]]
    for k, delivered in enumerate((1 - borders.loss_factor).tolist()):
        supply[borders.from_zone[k]] += [-model.forward[k], delivered * model.backward[k]]
        supply[borders.to_zone[k]] += [delivered * model.forward[k], -model.backward[k]]
    model.balance = pyo.Constraint(range(len(supply)), rule=lambda _, zone: sum(supply[zone]) == net_need[zone])


def net_cost(model: Model, market: Market) -> None:
    """Equation 12 with its sign turned. A firm need costs the price cap where it is unserved."""
    bids, needs = market.bids, market.needs
    terms = [price * mw for price, mw in zip((bids.sign * bids.price).tolist(), model.accepted, strict=True)]
    terms += [float(bids.fixed_eur_per_h[bid]) * model.on[bid] for bid in _where(bids.fixed_eur_per_h != 0)]
    terms += [price * model.unserved[need] for need, price in enumerate(market.unserved_price.tolist())]
    elastic_value = float(np.nansum(needs.sign * needs.price * needs.quantity_mw))
    model.net_cost = pyo.Objective(expr=sum(terms) - elastic_value)


def _lead_mw(model: Model, bids: Bids, bid: int, other: int) -> Any:
    """How far a bid is accepted beyond the share of another. A bid of 0 MW has no share."""
    if bids.quantity_mw[other] == 0:
        return model.accepted[bid]
    return model.accepted[bid] - float(bids.quantity_mw[bid] / bids.quantity_mw[other]) * model.accepted[other]


def _where(mask: np.ndarray) -> list[int]:
    return np.flatnonzero(mask).tolist()
