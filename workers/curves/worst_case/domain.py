"""The largest domain at which a zone can still hold its net position."""

import math
import time
from collections.abc import Callable

import numpy as np

from workers.curves.worst_case.edges import block_count, moving_ties, settle_block
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.policy import affine_rule_bound, fixed_rule_bounds
from workers.curves.worst_case.search import Search
from workers.curves.worst_case.ties import Box

DOMAIN_SHARE = 0.1  # of the time limit
ZERO = np.zeros((1, 2))
MOST_TIES = 24  # beyond this, not even the vertices of one export are worth starting on


def largest_domain(exposure: Exposure, deadline: float) -> tuple[float | None, float | None]:
    """The largest domain shown to work, and the one above which none does. None: not even zero.

    They are the same unless the ties are too many to enumerate.
    """
    return _largest(exposure, exposure.box_at(0), exposure.domain, deadline)


def fitted_domain(exposure: Exposure) -> float:
    """The largest domain, up to the exposure's own, at which zero export is manageable. Its own if there is none."""
    works = largest_domain(exposure, time.monotonic() + DOMAIN_SHARE * exposure.time_limit_s)[0]
    return exposure.domain if works in (None, _rounded_down(exposure.domain)) else works or 0.0


def largest_share(exposure: Exposure, deadline: float) -> float | None:
    """The largest share of every tie's range, given bounds included, that is shown to work."""
    nearest_zero = np.clip(-exposure.tie_imbalance_mw, *exposure.box)
    return _largest(exposure, Box(nearest_zero, nearest_zero), 1.0, deadline)[0]


def _largest(exposure: Exposure, fixed: Box, top: float, deadline: float) -> tuple[float | None, float | None]:
    """On a scale along which the box grows from `fixed` at zero to the exposure's own at `top`."""
    whole = exposure.box

    def box(domain: float) -> Box:
        share = domain / top if top else 0.0
        return Box(*(narrow + share * (wide - narrow) for narrow, wide in zip(fixed, whole, strict=True)))

    def at(domain: float) -> Search:
        return Search(exposure, exposure.reduced, box(domain), (0.0, 0.0))

    def escapes(cuts: np.ndarray, domain: float) -> bool:
        return bool((cuts[:, 0] + box(domain).highest(cuts[:, 1:], 0)).max() <= 0)

    # Tie bounds that exclude no change need the other ties to make up for them.
    least = _last(lambda domain: not box(domain).low_mw.sum() <= 0 <= box(domain).high_mw.sum(), 0, top)
    least = 0.0 if least is None else least + 1e-9
    ceiling: float | None = top
    while ceiling is not None and least <= ceiling:
        search = at(ceiling)
        search.ascend(0.0)
        if search.may_manage(0) and _proved(search, deadline) and search.may_manage(0):
            return _rounded_down(ceiling), _rounded_down(ceiling)
        if search.may_manage(0):
            works = _last(lambda domain: _has_fixed_rule(at(domain)), least, ceiling, halvings=12)
            return None if works is None else _rounded_down(works), ceiling
        cuts = search.overload.cuts
        ceiling = _last(lambda domain: escapes(cuts, domain), least, ceiling)  # noqa: B023 (called at once)
    return None, None


def _proved(search: Search, deadline: float) -> bool:
    """Whether the question was settled, either way."""
    if _has_fixed_rule(search):
        return True
    ties, halfway = len(moving_ties(search)), (time.monotonic() + deadline) / 2
    if ties <= MOST_TIES and all(settle_block(search, block, ZERO, halfway) for block in range(block_count(ties))):
        return True
    return bool(affine_rule_bound(search, 0, 0, deadline).notna().all(axis=None)) or not search.may_manage(0)


def _has_fixed_rule(search: Search) -> bool:
    return bool(fixed_rule_bounds(search, ZERO, math.inf).notna().all(axis=None))


def _last(holds: Callable[[float], bool], low: float, high: float, halvings: int = 50) -> float | None:
    """The highest value at which something holds that holds up to a point. None if it does not at `low`."""
    if not holds(low):
        return None
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _rounded_down(domain: float) -> float:
    """To four significant digits, so that the figure shown works when typed in."""
    if domain < 1e-7:
        return 0.0
    decimals = 3 - math.floor(math.log10(domain))
    return round(math.floor(domain * 10**decimals) / 10**decimals, decimals)
