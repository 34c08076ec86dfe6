"""The auction of one period in Pyomo, one function per family of constraints. Costs are in €/h.

Equation numbers are those of Roumkos, Biskas and Marneris (2021).
"""

from typing import Any, TypeAlias

import numpy as np
import pyomo.core as pyo

from workers.clearing.market import NONE, Bids, Borders, Market
from workers.solver.sums import linear_sum
from workers.tables.bid_links import members

Model: TypeAlias = pyo.ConcreteModel
Term: TypeAlias = tuple[float, Any]  # a weight and a variable


def build_model(market: Market, without_loops: bool = False, one_way: bool = True) -> Model:
    """Only negative prices make it pay to burn energy, so a search that checks its flows may leave those rules out."""
    model = Model("auction")
    bid_rules(model, market.bids)
    need_volumes(model, market)
    border_capacity(model, market.borders)
    one_way_links(model, market.borders, one_way)
    if without_loops:
        no_loops(model, market)
    zone_balance(model, market)
    bands_for_blocks(model, market)
    net_cost(model, market)
    return model


def bid_rules(model: Model, bids: Bids) -> None:
    """The bids' volumes and all that ties them, whatever they are then balanced against."""
    for family in (bid_volumes, minimum_quantity, exclusive_groups, parent_child, multipart_order, inclusive_groups):
        family(model, bids)


def bid_volumes(model: Model, bids: Bids) -> None:
    """Equations 13 and 15. An indivisible bid needs no volume beside its on/off decision."""
    quantity = bids.quantity_mw.tolist()
    model.on = pyo.Var(_where(bids.switched), domain=pyo.Binary)
    model.volume = pyo.Var(_where(~bids.indivisible), bounds=lambda _, bid: (0, quantity[bid]))
    # Each bid's accepted volume, as the MW that one unit of a variable stands for.
    model.terms = [
        (quantity[bid], model.on[bid]) if whole else (1.0, model.volume[bid])
        for bid, whole in enumerate(bids.indivisible.tolist())
    ]


def minimum_quantity(model: Model, bids: Bids) -> None:
    """Equations 14 and 16: nothing, or between the minimum and the quantity."""
    quantity, minimum = bids.quantity_mw.tolist(), bids.minimum_mw.tolist()

    def beyond_mw(bid: int, limit_mw: float) -> Any:
        return linear_sum([(1.0, model.volume[bid]), (-limit_mw, model.on[bid])])

    model.at_most = pyo.Constraint(
        _where(bids.switched & ~bids.indivisible), rule=lambda _, bid: beyond_mw(bid, quantity[bid]) <= 0
    )
    model.at_least = pyo.Constraint(
        _where((bids.minimum_mw > 0) & ~bids.indivisible), rule=lambda _, bid: beyond_mw(bid, minimum[bid]) >= 0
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
            return linear_sum([(float(bids.quantity_mw[previous]), m.on[bid]), _accepted(m, previous, -1.0)]) <= 0
        return m.on[bid] - m.on[previous] <= 0 if bids.switched[previous] else pyo.Constraint.Skip

    model.step = pyo.Constraint(_where(bids.previous != NONE), rule=after_previous)


def inclusive_groups(model: Model, bids: Bids) -> None:
    """Every member has the share of the first."""
    groups = members(np.where(bids.quantity_mw > 0, bids.inclusive, NONE))
    first = {bid: group[0] for group in groups for bid in group[1:].tolist()}
    model.inclusive = pyo.Constraint(list(first), rule=lambda m, bid: _lead_mw(m, bids, bid, first[bid]) == 0)


def need_volumes(model: Model, market: Market) -> None:
    """What is left of each need, and its tolerance band (equation 37)."""
    quantity = market.needs.quantity_mw.tolist()
    band = market.needs.tolerance_mw.tolist()
    model.unserved = pyo.Var(range(len(quantity)), bounds=lambda _, need: (0, quantity[need]))
    model.tolerance = pyo.Var(range(len(band)), bounds=lambda _, need: (0, band[need]))


def border_capacity(model: Model, borders: Borders) -> None:
    """Equations 35, 36 and 38, on the flow at the sending end."""
    low, high = borders.lowest_mw.tolist(), borders.highest_mw.tolist()
    model.forward = pyo.Var(range(len(low)), bounds=lambda _, k: (max(low[k], 0), max(high[k], 0)))
    model.backward = pyo.Var(range(len(low)), bounds=lambda _, k: (max(-high[k], 0), max(-low[k], 0)))


def one_way_links(model: Model, borders: Borders, enforced: bool = True) -> None:
    """A lossy link flows one way at a time; both at once would burn energy whenever prices are negative."""
    low = borders.lowest_mw.tolist()
    high = borders.highest_mw.tolist()
    links = _where(borders.reversible & enforced)
    model.runs_forward = pyo.Var(links, domain=pyo.Binary)
    model.forward_only = pyo.Constraint(links, rule=lambda m, k: m.forward[k] - high[k] * m.runs_forward[k] <= 0)
    model.backward_only = pyo.Constraint(links, rule=lambda m, k: m.backward[k] - low[k] * m.runs_forward[k] <= -low[k])


def no_loops(model: Model, market: Market) -> None:
    """The zones are put in an order, and power beyond a requested flow only goes to a later one."""
    directions, zones = market.borders.directions, len(market.zones)
    least, most = directions.least_mw.tolist(), directions.most_mw.tolist()
    sent = [*model.forward.values(), *model.backward.values()]
    free = _where(directions.free)
    model.place = pyo.Var(range(zones), bounds=(0, zones - 1))
    model.carries = pyo.Var(free, domain=pyo.Binary)
    model.if_carrying = pyo.Constraint(
        free, rule=lambda m, k: sent[k] - (most[k] - least[k]) * m.carries[k] <= least[k]
    )

    def onward(m: Model, k: int) -> Any:
        return m.place[directions.sender[k]] - m.place[directions.receiver[k]] + zones * m.carries[k] <= zones - 1

    model.onward = pyo.Constraint(free, rule=onward)


def zone_balance(model: Model, market: Market) -> None:
    """Equations 33 and 34. The row's dual is the zone's price."""
    bids, needs = market.bids, market.needs
    must_take, net_need = market.must_take_mw.tolist(), market.net_need_mw.tolist()
    model.must_take = pyo.Var(range(len(must_take)), bounds=lambda _, zone: (must_take[zone], must_take[zone]))
    supply = _imports(model, market)
    for zone, volume in model.must_take.items():
        supply[zone].append((1.0, volume))
    for bid, (zone, sign) in enumerate(zip(bids.zone.tolist(), bids.sign.tolist(), strict=True)):
        supply[zone].append(_accepted(model, bid, sign))
    for need, (zone, sign) in enumerate(zip(needs.zone.tolist(), needs.sign.tolist(), strict=True)):
        supply[zone] += [(sign, model.unserved[need]), (-sign, model.tolerance[need])]
    model.balance = pyo.Constraint(range(len(supply)), rule=lambda _, zone: linear_sum(supply[zone]) == net_need[zone])


def bands_for_blocks(model: Model, market: Market) -> None:
    """A band takes only what minimum volumes overshoot. The paper has no such rule.

    While a band is in use its need is served in full, the bids of its zone and direction stand at their minimums or
    at nothing, and the zone imports nothing in that direction beyond the requested flows.
    """
    bids = market.bids
    needs = market.needs
    directions = market.borders.directions
    banded = _where((needs.tolerance_mw > 0) & market.block_bands)
    model.band_used = pyo.Var(banded, domain=pyo.Binary)
    model.band_rules = pyo.ConstraintList()
    imports = _imports(model, market) if banded else []
    for need in banded:
        zone, sign = needs.zone[need], float(needs.sign[need])
        own = bids.side == needs.side[need]
        minimums = [(-float(bids.minimum_mw[bid]), model.on[bid]) for bid in _where(own & bids.overshoots)]
        bands = [(1.0, model.tolerance[other]) for other in _where(needs.side == needs.side[need])]
        model.band_rules.add(model.tolerance[need] - float(needs.tolerance_mw[need]) * model.band_used[need] <= 0)
        model.band_rules.add(linear_sum(bands + minimums) <= 0)
        inward = (directions.receiver if sign > 0 else directions.sender) == zone
        # Each sum, with its limit while the band is in use and a limit that it keeps anyway.
        for terms, in_use_mw, anyway_mw in (
            ([(1.0, model.unserved[need])], 0.0, needs.quantity_mw[need]),
            ([_accepted(model, bid) for bid in _where(own)] + minimums, 0.0, bids.quantity_mw[own].sum()),
            (
                [(sign * weight, flow) for weight, flow in imports[zone]],
                max(sign * market.forced_import_mw()[zone], 0.0),
                directions.most_mw[inward].sum(),
            ),
        ):
            switch = (float(anyway_mw - in_use_mw), model.band_used[need])
            model.band_rules.add(linear_sum([*terms, switch]) <= float(anyway_mw))


def net_cost(model: Model, market: Market) -> None:
    """Equation 12 with its sign turned. A firm need costs the price cap where it is unserved."""
    bids, needs = market.bids, market.needs
    terms = [_accepted(model, bid, merit) for bid, merit in enumerate(bids.merit.tolist())]
    terms += [(float(bids.fixed_eur_per_h[bid]), model.on[bid]) for bid in _where(bids.fixed_eur_per_h != 0)]
    terms += [(price, model.unserved[need]) for need, price in enumerate(market.unserved_price.tolist())]
    elastic_value = float(np.nansum(needs.sign * needs.price * needs.quantity_mw))
    model.net_cost = pyo.Objective(expr=linear_sum(terms) - elastic_value)


def _accepted(model: Model, bid: int, weight: float = 1.0) -> Term:
    mw, variable = model.terms[bid]
    return weight * mw, variable


def _imports(model: Model, market: Market) -> list[list[Term]]:
    """By zone: what arrives over its borders, less what leaves."""
    directions = market.borders.directions
    sent = [*model.forward.values(), *model.backward.values()]
    ends = directions.sender.tolist(), directions.receiver.tolist()
    imports: list[list[Term]] = [[] for _ in market.zones]
    for flow, sender, receiver, delivered in zip(sent, *ends, directions.delivered.tolist(), strict=True):
        imports[sender].append((-1.0, flow))
        imports[receiver].append((delivered, flow))
    return imports


def _lead_mw(model: Model, bids: Bids, bid: int, other: int) -> Any:
    """How far a bid is accepted beyond the share of another. A bid of 0 MW has no share."""
    terms = [_accepted(model, bid)]
    if bids.quantity_mw[other] > 0:
        terms.append(_accepted(model, other, -float(bids.quantity_mw[bid] / bids.quantity_mw[other])))
    return linear_sum(terms)


def _where(mask: np.ndarray) -> list[int]:
    return np.flatnonzero(mask).tolist()
