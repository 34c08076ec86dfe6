"""The auction solved by trying every on/off choice. It shares no code with the model."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

SIGN = {"up": 1, "down": -1}
ZONES = "ABC"
GROUPS = ("multipart_group", "inclusive_group")


@dataclass
class Choice:
    """The cheapest volumes for one choice. Columns: bids, each need's served and tolerance MW, borders' flows."""

    cost_eur: float
    shortfall_mw: float
    values: np.ndarray
    on: tuple
    costs: np.ndarray
    bounds: np.ndarray
    equal: np.ndarray  # the zones' balances come first
    at_most: np.ndarray


def rows_of(tables, period):
    return [list(tables[name][tables[name]["period"] == period].itertuples()) for name in ("bids", "needs", "borders")]


def choices(tables, period, without=(), price_cap=99_999):
    """Every feasible one, cheapest first."""
    bids, needs, borders = rows_of(tables, period)
    options = [(False,) if bid.bid in without else (True, False) if _decides(bid, bids) else (True,) for bid in bids]
    found = []
    for on in itertools.product(*options):
        groups = [bid.exclusive_group for bid, is_on in zip(bids, on, strict=True) if is_on and bid.exclusive_group]
        if len(groups) == len(set(groups)):
            found += [_solved(bids, on, needs, borders, way, price_cap) for way in _ways(borders)]
    return sorted(filter(None, found), key=lambda choice: choice.cost_eur)


def least_cost_eur(tables, period, without=(), price_cap=99_999):
    return min((choice.cost_eur for choice in choices(tables, period, without, price_cap)), default=math.inf)


def best_without_paradox(tables, period, price_cap=99_999):
    """The first round; the cheapest choice with no paradox; and whether one such serves as much. No border is lossy."""
    first, *_ = every = choices(tables, period, price_cap=price_cap)
    bids, needs, _ = rows_of(tables, period)
    best = next(choice for choice in every if _has_sound_prices(choice, bids, needs))
    serving = (choice for choice in every if choice.shortfall_mw <= first.shortfall_mw + 1e-6)
    return first, best, any(_has_sound_prices(choice, bids, needs) for choice in serving)


def best_of_blocks(tables, period):
    """For bids with minimums only: a choice has no paradox if dropping its minimums would not make it cheaper."""
    bids, needs, borders = rows_of(tables, period)
    relaxed = [bid._replace(min_quantity_mw=0) for bid in bids]
    for choice in choices(tables, period):
        if _solved(relaxed, choice.on, needs, borders, {}, 99_999).cost_eur > choice.cost_eur - 1e-6:
            return choice
    raise AssertionError("The empty choice has no paradox.")


def prices_of_blocks(tables, period, accepted_mw, flow_mw):
    """For bids with minimums only: the middle of the prices that suit the volumes and at which the least is missed."""
    bids, _, borders = rows_of(tables, period)
    unit = np.eye(len(ZONES) + len(bids))  # the prices, then each bid's missed profit
    price = dict(zip(ZONES, unit, strict=False))
    rows = []  # weights, and the most that they may add up to
    for bid, missed in zip(bids, unit[len(ZONES) :], strict=True):
        pay, asked, mw = (
            SIGN[bid.direction] * price[bid.zone],
            SIGN[bid.direction] * bid.price,
            accepted_mw.get(bid.bid, 0),
        )
        rows += [(-pay, -asked)] * (mw > 0)
        rows += [(pay, asked)] * ((mw > 0 or not bid.min_quantity_mw) and mw < bid.quantity_mw - 1e-6)
        rows += [(bid.quantity_mw * pay - missed, bid.quantity_mw * asked)] * (mw == 0)
    for border in borders:
        rise = price[border.to_zone] - price[border.from_zone]
        rows += [(rise, 0)] * (flow_mw[border.border] < border.forward_mw - 1e-6)
        rows += [(-rise, 0)] * (flow_mw[border.border] > 1e-6 - border.backward_mw)

    def least(weights):
        bounds = [(None, None)] * len(ZONES) + [(0, None)] * len(bids)
        return linprog(weights, [row for row, _ in rows], [most for _, most in rows], bounds=bounds).fun

    total = unit[len(ZONES) :].sum(axis=0)
    rows.append((total, least(total) + 1e-7))
    return {zone: (least(price[zone]) - least(-price[zone])) / 2 for zone in {bid.zone for bid in bids}}


def _decides(bid, bids):
    """A divisible first step of a multipart bid answers to the price like any divisible bid."""
    steps = [other for other in bids if bid.multipart_group and other.multipart_group == bid.multipart_group]
    return bid.min_quantity_mw > 0 or bid.exclusive_group or any(_after(bid, other) for other in steps)


def _ways(borders):
    """Which way each border may flow. With a lossy link, power only runs down some order of the zones."""
    if not any(border.loss_factor for border in borders):
        return [{}]
    ways = {
        tuple(
            (border.border, np.sign(order.index(border.to_zone) - order.index(border.from_zone))) for border in borders
        )
        for order in itertools.permutations(ZONES)
    }
    return [dict(way) for way in sorted(ways)]


def _solved(bids, on, needs, borders, way, price_cap):
    columns = []  # cost, lowest, highest, what it adds to each zone
    for bid, is_on in zip(bids, on, strict=True):
        steps = [(other, flag) for other, flag in zip(bids, on, strict=True) if other.multipart_group]
        later = [flag for other, flag in steps if other.multipart_group == bid.multipart_group and _after(other, bid)]
        if any(later) and not is_on and bid.quantity_mw:
            return None
        lowest = bid.quantity_mw if any(later) else bid.min_quantity_mw
        sign = SIGN[bid.direction]
        columns.append((sign * bid.price, lowest * is_on, bid.quantity_mw * is_on, {bid.zone: sign}))
    firm = {len(bids) + 2 * k: need.quantity_mw for k, need in enumerate(needs) if math.isnan(need.price)}
    for need in needs:
        sign = SIGN[need.direction]
        value = price_cap if math.isnan(need.price) else sign * need.price
        columns += [(-value, 0, need.quantity_mw, {need.zone: -sign}), (0, 0, need.tolerance_mw, {need.zone: -sign})]
    for border in borders:
        kept, forward = 1 - border.loss_factor, way.get(border.border, 0)
        adds = {border.from_zone: -kept if forward < 0 else -1, border.to_zone: kept if forward > 0 else 1}
        columns.append((0, -border.backward_mw * (forward <= 0), border.forward_mw * (forward >= 0), adds))
    equal = [[column[3].get(zone, 0) for column in columns] for zone in ZONES]
    at_most, unit = [np.zeros(len(columns))], np.eye(len(columns))
    share = {bid.bid: unit[k] / bid.quantity_mw if bid.quantity_mw else 0 * unit[k] for k, bid in enumerate(bids)}
    for bid, other in itertools.permutations(bids, 2):
        if bid.parent == other.bid:
            at_most.append(share[bid.bid] - share[other.bid])
        if bid.inclusive_group and bid.inclusive_group == other.inclusive_group and bid.quantity_mw * other.quantity_mw:
            equal.append(share[bid.bid] - share[other.bid])
    costs, bounds = np.array([column[0] for column in columns]), np.array([column[1:3] for column in columns], float)
    found = linprog(costs, at_most, np.zeros(len(at_most)), equal, np.zeros(len(equal)), bounds)
    if not found.success:
        return None
    cost_eur = (found.fun + price_cap * sum(firm.values())) / 4
    shortfall_mw = sum(firm.values()) - found.x[list(firm)].sum()
    return Choice(cost_eur, shortfall_mw, found.x, on, costs, bounds, np.array(equal), np.array(at_most))


def _has_sound_prices(choice, bids, needs):
    """Whether some optimal duals, with the tolerance volumes fixed, let no accepted bid lose with its family."""
    values, (lowest, highest) = choice.values, choice.bounds.T
    for bid, is_on, mw in zip(bids, choice.on, values, strict=False):
        if _decides(bid, bids) and is_on and bid.quantity_mw and mw < 1e-6:
            return False  # it is the same result as the choice with that bid off
    movable = np.ones(len(values), dtype=bool)
    movable[len(bids) + 1 : len(bids) + 2 * len(needs) : 2] = False
    binding = choice.at_most[np.abs(choice.at_most @ values) < 1e-7]
    earns = np.vstack([choice.equal, binding]).T  # what a unit of each column earns from each dual
    may_rise, may_fall = movable & (values < highest - 1e-6), movable & (values > lowest + 1e-6)
    rows = [*earns[may_rise], *-earns[may_fall], np.zeros(earns.shape[1])]
    most = [*choice.costs[may_rise], *-choice.costs[may_fall], 0]
    for head in np.flatnonzero(values[: len(bids)] > 1e-6):
        family = _family(head, bids, values)
        paid = np.zeros(earns.shape[1])
        paid[: len(ZONES)] = choice.equal[: len(ZONES), family] @ values[family]
        rows.append(-paid)
        most.append(-choice.costs[family] @ values[family])
    bounds = [(None, None)] * len(choice.equal) + [(None, 0)] * len(binding)
    return linprog(np.zeros(earns.shape[1]), rows, most, bounds=bounds).success


def _family(head, bids, values):
    family = [head]
    for bid in (bids[k] for k in family):
        for k, other in enumerate(bids):
            groups = (getattr(bid, name) and getattr(bid, name) == getattr(other, name) for name in GROUPS)
            if k not in family and values[k] > 1e-6 and (other.parent == bid.bid or any(groups)):
                family.append(k)
    return family


def _after(one, other):
    return (SIGN[one.direction] * one.price, one.bid) > (SIGN[other.direction] * other.price, other.bid)
