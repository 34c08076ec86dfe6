"""Zone prices for a dispatch, and the accepted bids that lose money at them."""

from dataclasses import dataclass

import numpy as np

from workers.clearing.auction import Dispatch
from workers.clearing.market import DOWN, NONE, UP, Bids, reached_from
from workers.clearing.missed_profit import missed_profit_rows, tempted
from workers.clearing.price_space import SLACK, PriceSpace, Rows
from workers.clearing.supporting import Conditions, supporting_conditions
from workers.errors import StudyError

LOSS_EUR_PER_MWH = 1e-5  # a smaller loss is rounding


@dataclass(frozen=True)
class Pricing:
    price: np.ndarray  # by zone; NaN where nothing bounds it
    paradoxical: np.ndarray  # the dispatch's bids that must go
    bands_in_the_way: np.ndarray | None = None  # by need: the bands for blocks whose use holds back a trade

    @property
    def sound(self) -> bool:
        return self.bands_in_the_way is None and not self.paradoxical.any()


def price_dispatch(dispatch: Dispatch) -> Pricing:
    """The prices at which no bid loses or, failing that, the middle of the supporting prices with the least loss."""
    bids = dispatch.market.bids
    nobody = np.zeros(len(bids), dtype=bool)
    conditions = supporting_conditions(dispatch)
    if (price := sound_price(dispatch, conditions)) is not None:
        return Pricing(price, nobody)
    in_use = (dispatch.tolerance_mw > 0) & dispatch.market.block_bands
    if (price := _least_loss_price(dispatch, conditions, or_free=not in_use.any())) is not None:
        return Pricing(price, losing(dispatch, price))
    if in_use.any():
        conditions = supporting_conditions(dispatch, with_band_rules=True)
        if (price := _least_loss_price(dispatch, conditions, or_free=True, whole_book=False)) is not None:
            return Pricing(price, nobody, in_use)
    raise StudyError("No prices support the activations. Look for extremely large or small numbers in the input.")


def sound_price(dispatch: Dispatch, conditions: Conditions | None = None) -> np.ndarray | None:
    """Of the supporting prices at which no bid loses, the middle of those at which rejected bids miss the least."""
    conditions = conditions or supporting_conditions(dispatch)
    no_loss, _ = _no_loss(dispatch, *_judged(dispatch))
    firm = no_loss + _left_out(dispatch)
    space = _space(dispatch, conditions, ~conditions.of_cap, firm)
    if not space.hold_idle_links():
        return None
    low, high = space.ranges()
    book, accepted_mw = dispatch.book, dispatch.in_book(dispatch.accepted_mw)
    chosen = tempted(book, accepted_mw, np.column_stack([-low, high]).ravel())
    winners = (book.exclusive != NONE) & (accepted_mw > 0)
    if chosen.any() and (high - low > SLACK)[book.zone[chosen | winners]].any():
        rows, columns = missed_profit_rows(book, accepted_mw, chosen, len(conditions.dual_lowest))
        space = _space(dispatch, conditions, ~conditions.of_cap, firm, (rows, np.ones(len(rows))), columns)
        space.hold_idle_links(or_free=True)
        space.keep_least_loss()
        low, high = space.ranges()
    return _centre(dispatch, space, low, high)


def losing(dispatch: Dispatch, price: np.ndarray) -> np.ndarray:
    """The bids that lose money at these prices, both alone and with the bids judged with them."""
    bids = dispatch.market.bids
    head, member = _judged(dispatch)
    margin = np.nan_to_num(bids.sign * (price[bids.zone] - bids.price))
    gain = np.bincount(head, (margin * dispatch.accepted_mw)[member], len(bids))
    loses = gain < -LOSS_EUR_PER_MWH * np.bincount(head, dispatch.accepted_mw[member], len(bids))
    return loses & (margin < 0)


def _least_loss_price(
    dispatch: Dispatch, conditions: Conditions, or_free: bool, whole_book: bool = True
) -> np.ndarray | None:
    firm = _left_out(dispatch)
    firm = firm.take(np.full(len(firm), whole_book))
    space = _space(dispatch, conditions, ~conditions.of_cap, firm, _no_loss(dispatch, *_judged(dispatch)))
    if not space.hold_idle_links(or_free):
        return None
    space.keep_least_loss()
    return _centre(dispatch, space, *space.ranges())


def reprice(dispatch: Dispatch, price: np.ndarray) -> np.ndarray | None:
    """The nearest prices at which no accepted order loses and the border conditions hold; None if there are none."""
    bids = dispatch.market.bids
    needs = dispatch.market.needs
    conditions = supporting_conditions(dispatch)
    accepted = (dispatch.accepted_mw > 0) & ~bids.protected
    no_loss, _ = _no_loss(dispatch, *families(bids, dispatch.accepted_mw, accepted))
    served = np.flatnonzero(~needs.firm & (dispatch.served_mw > 0))
    short = np.flatnonzero(dispatch.shortfall_mw)
    within_limit = Rows.single(needs.zone[served], needs.sign[served], -np.inf, (needs.sign * needs.price)[served])
    at_cap = Rows.single(short, 1.0, price[short], price[short])
    space = _space(dispatch, conditions, conditions.of_border, no_loss + within_limit + at_cap)
    if not space.hold_idle_links():
        return None
    space.keep_nearest(price)
    return np.where(np.isnan(price), np.nan, _centre(dispatch, space, *space.ranges()))


def families(bids: Bids, accepted_mw: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a head and each accepted bid judged with it: itself, its descendants and their groups."""
    dependent, required = bids.requirements
    steps = np.flatnonzero(bids.previous != NONE)
    source = np.concatenate([required, steps])
    target = np.concatenate([dependent, bids.previous[steps]])
    live = (accepted_mw > 0) | (bids.quantity_mw == 0)
    linked = live[source] & live[target]
    reached = reached_from(np.flatnonzero(heads), source[linked], target[linked])
    pairs = [(head, bid) for head, family in reached.items() for bid in family]
    head_of, member = np.array(pairs, dtype=int).reshape(-1, 2).T
    return head_of, member


def _judged(dispatch: Dispatch) -> tuple[np.ndarray, np.ndarray]:
    """The families that could lose at supporting prices. A plain bid cannot."""
    bids = dispatch.market.bids
    return families(bids, dispatch.accepted_mw, (dispatch.accepted_mw > 0) & ~bids.plain & ~bids.protected)


def _left_out(dispatch: Dispatch) -> Rows:
    """No price may pay more than is asked by a plain bid that screening left out of the model."""
    book = dispatch.book
    outside = np.zeros(len(book), dtype=bool) if dispatch.kept is None else ~dispatch.kept
    asked = book.best_merit(outside & book.plain & (book.quantity_mw > 0), 2 * len(dispatch.market.zones))
    sides = np.flatnonzero(np.isfinite(asked))
    return Rows.single(sides // 2, np.where(sides % 2, UP, DOWN), -np.inf, asked[sides])


def _no_loss(dispatch: Dispatch, head: np.ndarray, member: np.ndarray) -> tuple[Rows, np.ndarray]:
    """A row for each family, on its gain per MW, and each family's volume."""
    bids, zones = dispatch.market.bids, len(dispatch.market.zones)
    heads, family = np.unique(head, return_inverse=True)
    volume_mw = np.bincount(family, dispatch.accepted_mw[member], len(heads))
    share = (bids.sign * dispatch.accepted_mw)[member] / volume_mw[family]
    cells, cell = np.unique(family * zones + bids.zone[member], return_inverse=True)
    weight = np.bincount(cell, share, len(cells))
    asked = np.bincount(family, share * bids.price[member], len(heads))
    return Rows(cells // zones, cells % zones, weight, asked, np.full(len(heads), np.inf)), volume_mw


def _space(
    dispatch: Dispatch,
    conditions: Conditions,
    chosen: np.ndarray,
    firm: Rows,
    losses: tuple[Rows, np.ndarray] | None = None,
    more_columns: int = 0,
) -> PriceSpace:
    rows = Rows(conditions.condition, conditions.dual, conditions.weight, conditions.lowest, conditions.highest)
    idle = conditions.idle_link != NONE
    lower = np.append(conditions.dual_lowest, np.zeros(more_columns))
    upper = np.append(conditions.dual_highest, np.full(more_columns, np.inf))
    return PriceSpace(
        len(dispatch.market.zones),
        (lower, upper),
        rows.take(chosen & ~idle) + firm,
        (rows.take(idle), conditions.idle_link[idle]),
        losses,
    )


def _centre(dispatch: Dispatch, space: PriceSpace, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Each zone's midpoint, or the one end it has. The price cap limits a range but does not close an open one."""
    bids, cap = dispatch.market.bids, dispatch.market.price_cap
    low, high = (np.where(np.isfinite(end), np.clip(end, -cap, cap), np.nan) for end in (low, high))
    target = np.where(np.isnan(low), high, np.where(np.isnan(high), low, (low + high) / 2))
    unpaid = (dispatch.accepted_mw > 0) & np.isnan(target)[bids.zone]
    target[bids.zone[unpaid]] = bids.price[unpaid]
    return space.nearest(target, first=~np.isnan(low + high)).round(9) + 0.0
