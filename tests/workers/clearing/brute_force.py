"""The auction solved by trying every on/off choice. It shares no code with the model."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog

SIGN = {"up": 1, "down": -1}


def least_cost_eur(tables, period, without=(), price_cap=99_999):
    bids, needs, borders = (
        list(tables[name][tables[name]["period"] == period].itertuples()) for name in ("bids", "needs", "borders")
    )
    links = [border for border in borders if border.loss_factor]
    choices = [(False,) if bid.bid in without else (True, False) if _decides(bid) else (True,) for bid in bids]
    best = math.inf
    for on in itertools.product(*choices):
        groups = [bid.exclusive_group for bid, is_on in zip(bids, on, strict=True) if is_on and bid.exclusive_group]
        if len(groups) == len(set(groups)):
            for ways in itertools.product((1, -1), repeat=len(links)):
                way = {link.border: way for link, way in zip(links, ways, strict=True)}
                best = min(best, _cost(bids, on, needs, borders, way, price_cap))
    return best / 4


def _decides(bid):
    return bid.min_quantity_mw > 0 or bid.exclusive_group or bid.multipart_group


def _cost(bids, on, needs, borders, way, price_cap):
    """Columns: each bid's MW, then each need's served and tolerance MW, then each border's flow."""
    columns = []  # cost, lowest, highest, what it adds to each zone
    for bid, is_on in zip(bids, on, strict=True):
        steps = [(other, flag) for other, flag in zip(bids, on, strict=True) if other.multipart_group]
        later = [flag for other, flag in steps if other.multipart_group == bid.multipart_group and _after(other, bid)]
        if any(later) and not is_on and bid.quantity_mw:
            return math.inf
        lowest = bid.quantity_mw if any(later) else bid.min_quantity_mw
        sign = SIGN[bid.direction]
        columns.append((sign * bid.price, lowest * is_on, bid.quantity_mw * is_on, {bid.zone: sign}))
    constant = sum(price_cap * need.quantity_mw for need in needs if math.isnan(need.price))
    for need in needs:
        sign = SIGN[need.direction]
        value = price_cap if math.isnan(need.price) else sign * need.price
        columns += [(-value, 0, need.quantity_mw, {need.zone: -sign}), (0, 0, need.tolerance_mw, {need.zone: -sign})]
    for border in borders:
        kept, forward = 1 - border.loss_factor, way.get(border.border, 0)
        adds = {border.from_zone: -kept if forward < 0 else -1, border.to_zone: kept if forward > 0 else 1}
        columns.append((0, -border.backward_mw * (forward <= 0), border.forward_mw * (forward >= 0), adds))
    equal = [[column[3].get(zone, 0) for column in columns] for zone in "ABC"]
    at_most, unit = [np.zeros(len(columns))], np.eye(len(columns))
    share = {bid.bid: unit[k] / bid.quantity_mw if bid.quantity_mw else 0 * unit[k] for k, bid in enumerate(bids)}
    for bid, other in itertools.permutations(bids, 2):
        if bid.parent == other.bid:
            at_most.append(share[bid.bid] - share[other.bid])
        if bid.inclusive_group and bid.inclusive_group == other.inclusive_group and bid.quantity_mw * other.quantity_mw:
            equal.append(share[bid.bid] - share[other.bid])
    cost, bounds = [column[0] for column in columns], [column[1:3] for column in columns]
    found = linprog(cost, at_most, np.zeros(len(at_most)), equal, np.zeros(len(equal)), bounds)
    return found.fun + constant if found.success else math.inf


def _after(one, other):
    return (SIGN[one.direction] * one.price, one.bid) > (SIGN[other.direction] * other.price, other.bid)
