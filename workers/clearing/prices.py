"""Zone prices for a dispatch, and the accepted bids that lose money at them."""

from dataclasses import dataclass

import numpy as np

from workers.clearing.auction import Dispatch
from workers.clearing.market import NONE, Bids
from workers.clearing.price_space import PriceSpace, Rows
from workers.clearing.supporting import Conditions, supporting_conditions
from workers.errors import StudyError

LOSS_EUR_PER_MWH = 1e-5  # a smaller loss is rounding


@dataclass(frozen=True)
class Pricing:
    price: np.ndarray  # by zone; NaN where nothing bounds it
    paradoxical: np.ndarray  # the dispatch's bids that must go


def price_dispatch(dispatch: Dispatch) -> Pricing:
    """The middle of the supporting prices at which no bid loses or, failing that, of those with the least loss."""
    bids, conditions = dispatch.market.bids, supporting_conditions(dispatch)
    head, member = families(bids, dispatch.accepted_mw, (dispatch.accepted_mw > 0) & ~bids.plain & ~bids.protected)
    no_loss, volume_mw = _no_loss(dispatch, head, member)
    space = _space(dispatch, conditions, ~conditions.of_cap, no_loss)
    if space.hold_idle_links():
        return Pricing(_centre(dispatch, space), np.zeros(len(bids), dtype=bool))
    space = _space(dispatch, conditions, ~conditions.of_cap, no_loss, loss_weight=volume_mw)
    if not space.hold_idle_links(or_free=True):
        raise StudyError("No prices support the activations. Look for extremely large or small numbers in the input.")
    space.keep_least_loss()
    price = _centre(dispatch, space)
    margin = np.nan_to_num(bids.sign * (price[bids.zone] - bids.price))
    gain = np.bincount(head, (margin * dispatch.accepted_mw)[member], len(bids))
    loses = gain < -LOSS_EUR_PER_MWH * np.bincount(head, dispatch.accepted_mw[member], len(bids))
    return Pricing(price, loses & (margin < 0))


def reprice(dispatch: Dispatch, price: np.ndarray) -> np.ndarray | None:
    """The nearest prices at which no accepted order loses and the border conditions hold; None if there are none."""
    bids, needs, conditions = dispatch.market.bids, dispatch.market.needs, supporting_conditions(dispatch)
    accepted = (dispatch.accepted_mw > 0) & ~bids.protected
    no_loss, _ = _no_loss(dispatch, *families(bids, dispatch.accepted_mw, accepted))
    served, short = np.flatnonzero(~needs.firm & (dispatch.served_mw > 0)), np.flatnonzero(dispatch.shortfall_mw)
    within_limit = Rows.single(needs.zone[served], needs.sign[served], -np.inf, (needs.sign * needs.price)[served])
    at_cap = Rows.single(short, 1.0, price[short], price[short])
    space = _space(dispatch, conditions, conditions.of_border, no_loss + within_limit + at_cap)
    if not space.hold_idle_links():
        return None
    space.keep_nearest(price)
    return np.where(np.isnan(price), np.nan, _centre(dispatch, space))


def families(bids: Bids, accepted_mw: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a head and each accepted bid judged with it: itself, its descendants and their groups."""
    dependent, required = bids.requirements
    steps = np.flatnonzero(bids.previous != NONE)
    source, target = np.concatenate([required, steps]), np.concatenate([dependent, bids.previous[steps]])
    live = (accepted_mw > 0) | (bids.quantity_mw == 0)
    linked = live[source] & live[target]
    onward: dict[int, list[int]] = {}
    for start, end in zip(source[linked].tolist(), target[linked].tolist(), strict=True):
        onward.setdefault(start, []).append(end)
    pairs = []
    for head in np.flatnonzero(heads).tolist():
        family, waiting = {head}, [head]
        while waiting:
            new = set(onward.get(waiting.pop(), ())) - family
            family |= new
            waiting += new
        pairs += [(head, bid) for bid in sorted(family)]
    head_of, member = np.array(pairs, dtype=int).reshape(-1, 2).T
    return head_of, member


def _no_loss(dispatch: Dispatch, head: np.ndarray, member: np.ndarray) -> tuple[Rows, np.ndarray]:
    """A row for each family, on its gain per MW, and each family's volume."""
    bids, zones = dispatch.market.bids, len(dispatch.market.zones)
    heads, family = np.unique(head, return_inverse=True)
    volume_mw = np.bincount(family, dispatch.accepted_mw[member], len(heads))
    share = (bids.sign * dispatch.accepted_mw)[member] / volume_mw[family]
    cells, cell = np.unique(family * zones + bids.zone[member], return_inverse=True)
    weight, asked = np.bincount(cell, share, len(cells)), np.bincount(family, share * bids.price[member], len(heads))
    return Rows(cells // zones, cells % zones, weight, asked, np.full(len(heads), np.inf)), volume_mw


def _space(
    dispatch: Dispatch, conditions: Conditions, chosen: np.ndarray, more: Rows, loss_weight: np.ndarray | None = None
) -> PriceSpace:
    rows = Rows(conditions.condition, conditions.dual, conditions.weight, conditions.lowest, conditions.highest)
    idle = conditions.idle_link != NONE
    firm = rows.take(chosen & ~idle)
    return PriceSpace(
        len(dispatch.market.zones),
        (conditions.dual_lowest, conditions.dual_highest),
        firm + more if loss_weight is None else firm,
        (rows.take(idle), conditions.idle_link[idle]),
        None if loss_weight is None else (more, loss_weight),
    )


def _centre(dispatch: Dispatch, space: PriceSpace) -> np.ndarray:
    """Each zone's midpoint, or the one end it has. The price cap limits a range but does not close an open one."""
    bids, cap = dispatch.market.bids, dispatch.market.price_cap
    low, high = (np.where(np.isfinite(end), np.clip(end, -cap, cap), np.nan) for end in space.ranges())
    target = np.where(np.isnan(low), high, np.where(np.isnan(high), low, (low + high) / 2))
    unpaid = (dispatch.accepted_mw > 0) & np.isnan(target)[bids.zone]
    target[bids.zone[unpaid]] = bids.price[unpaid]
    return space.nearest(target, first=~np.isnan(low + high)).round(9) + 0.0
