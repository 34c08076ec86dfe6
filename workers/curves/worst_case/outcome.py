"""What the parts of one zone's worst case add up to."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from workers.curves.curve import Curve, Piece
from workers.curves.phrases import some
from workers.curves.worst_case.domain import largest_domain
from workers.curves.worst_case.envelope import runs
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.policy import SLAB_COLUMNS, best_bounds, gaps, upper_curve
from workers.curves.worst_case.search import Search
from workers.curves.worst_case.steps import NO_GAP_EUR_PER_H, enumerated, is_settled, of_step
from workers.study import Bundle

DOMAIN_SHARE = 0.1  # of the time limit


@dataclass
class Outcome:
    curve: Curve = field(default_factory=Curve)  # if not exact, the upper bound, which is safe to offer
    lower: Curve | None = None  # the lower bound, if not exact; beyond it every export is unmanageable
    reason: str = ""  # why there is no offer
    largest_domain: float | None = None  # given when there is none
    search: Search | None = None  # it knows the worst tie flows

    @property
    def exact(self) -> bool:
        return self.lower is None


def conclude(exposure: Exposure, outputs: Sequence[Bundle]) -> Outcome:
    if any(output.data.get("no_exports") for output in outputs):
        low, high = exposure.box.low_mw.sum(), exposure.box.high_mw.sum()
        return Outcome(
            reason=f"The tie bounds allow only exports from {low:,.6g} to {high:,.6g} MW, "
            f"which the bids of zone {exposure.zone} cannot deliver."
        )
    by_levels = enumerated(outputs, "levels")
    search = Search(exposure, exposure.full if by_levels else exposure.reduced)
    for output in outputs:
        if "cuts" in output.tables:
            search.learn(output.tables["cuts"])
    if by_levels:
        outcome = Outcome(_through_levels(of_step(outputs, "levels")))
    else:
        outcome = Outcome(search.curve()) if is_settled(outputs) else _bounded(search, outputs)
    outcome.search = search
    if not outcome.curve.offered:
        outcome.reason, outcome.largest_domain = _why_no_offer(exposure, search)
    return outcome


def _through_levels(outputs: Sequence[Bundle]) -> Curve:
    levels = pd.concat([output.tables["levels"] for output in outputs]).sort_values("export_mw")
    exports, costs = levels.to_numpy().T
    return Curve(tuple(Piece(exports[a : b + 1], costs[a : b + 1]).simplified() for a, b in runs(~np.isnan(costs))))


def _bounded(search: Search, outputs: Sequence[Bundle]) -> Outcome:
    ends = of_step(outputs, "survey")[0].tables["bounds"][SLAB_COLUMNS[:2]].to_numpy()
    costs = best_bounds(ends, pd.concat([output.tables["bounds"] for output in outputs if "bounds" in output.tables]))
    lower = search.curve()
    if not lower.pieces or (gaps(search, ends, costs) <= NO_GAP_EUR_PER_H).all():
        return Outcome(lower)
    return Outcome(upper_curve(ends, costs), lower)


def _why_no_offer(exposure: Exposure, search: Search) -> tuple[str, float | None]:
    zone, domain = exposure.zone, exposure.domain
    if not exposure.range_mw[0] <= 0 <= exposure.range_mw[1]:
        return f"Zone {zone} has no offer: the tie bounds do not let the changes add up to an export of zero.", None
    works, ceiling = largest_domain(exposure, time.monotonic() + DOMAIN_SHARE * exposure.time_limit_s)
    if search.may_manage(0):
        cause = "there are too many tie lines to show within the time limit that zero export is manageable"
    else:
        limits = search.redispatch.obstacles(search.merged(search.overload.worst_flows(0)))
        overload = f"overload {some('limit', limits)}" if limits else "unbalance a part of the grid"
        cause = f"even at zero export, some tie flows {overload} whatever is redispatched"
    if ceiling is None:
        advice = "No domain works, not even zero. Relieve these limits in the schedule, or add bids that can."
    elif works == ceiling:
        advice = f"The largest domain that works is {works:g}."
    else:
        shown = "No domain was shown to work" if works is None else f"A domain of {works:g} is shown to work"
        advice = f"{shown}; none above {ceiling:.4g} does." if ceiling < domain else f"{shown}."
    return f"Zone {zone} has no offer at a domain of {domain:g}: {cause}. {advice}", works
