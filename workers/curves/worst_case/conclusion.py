"""What the parts of one zone's worst case add up to."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from workers.curves.curve import Curve
from workers.curves.worst_case.domain import DOMAIN_SHARE, largest_domain, largest_share
from workers.curves.worst_case.envelope import runs
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.policy import best_bounds, gaps, upper_curve
from workers.curves.worst_case.search import Search
from workers.curves.worst_case.steps import NO_GAP_EUR_PER_H, enumerated, is_settled
from workers.curves.worst_case.ties import tie_ranges
from workers.study import Bundle


@dataclass
class ZoneCurve:
    """One zone's curve, how exact it is, and why there is no offer if there is none."""

    curve: Curve = field(default_factory=Curve)  # if not exact, the upper bound, which is safe to offer
    lower: Curve | None = None  # the lower bound, if not exact; beyond it every export is unmanageable
    reason: str = ""  # why there is no offer
    largest_domain: float | None = None  # given when there is none
    sampled: bool = False  # known at each whole MW only
    search: Search | None = None  # it knows the worst tie flows
    domain: float | None = None  # of a worst case

    @property
    def exact(self) -> bool:
        """False if the curve is only an upper bound."""
        return self.lower is None


def gathered(outputs: Sequence[Bundle]) -> Bundle:
    """All that the parts found, as one bundle to conclude from."""
    data = {
        "no_exports": any(output.data.get("no_exports") for output in outputs),
        "by_levels": enumerated(outputs, "levels"),
        "settled": is_settled(outputs),
    }
    tables = {}
    for name in ("cuts", "levels", "slabs", "bounds"):
        if found := [output.tables[name] for output in outputs if name in output.tables]:
            tables[name] = pd.concat(found, ignore_index=True)
    return Bundle(data, tables)


def conclude(exposure: Exposure, findings: Bundle) -> ZoneCurve:
    """The zone's curve from what `gathered` gave."""
    if findings.data["no_exports"]:
        low = exposure.box.low_mw.sum()
        high = exposure.box.high_mw.sum()
        return ZoneCurve(
            reason=f"The tie bounds allow only exports from {low:,.6g} to {high:,.6g} MW, "
            f"which the bids of zone {exposure.zone} cannot deliver.",
            domain=exposure.domain,
        )
    search = Search(exposure, exposure.full if findings.data["by_levels"] else exposure.reduced)
    search.learn(findings.tables["cuts"])
    if findings.data["by_levels"]:
        outcome = ZoneCurve(_through_levels(findings.tables["levels"]), sampled=True)
    else:
        outcome = ZoneCurve(search.curve()) if findings.data["settled"] else _bounded(search, findings)
    outcome.search = search
    outcome.domain = exposure.domain
    if not outcome.curve.offered:
        outcome.reason, outcome.largest_domain = _why_no_offer(exposure, search)
    return outcome


def _through_levels(levels: pd.DataFrame) -> Curve:
    exports, costs = levels.sort_values("export_mw").to_numpy().T
    return Curve.through((exports[a : b + 1], costs[a : b + 1]) for a, b in runs(~np.isnan(costs)))


def _bounded(search: Search, findings: Bundle) -> ZoneCurve:
    ends = findings.tables["slabs"].to_numpy()
    costs = best_bounds(ends, findings.tables["bounds"])
    lower = search.curve()
    if not lower.pieces or (gaps(search, ends, costs) <= NO_GAP_EUR_PER_H).all():
        return ZoneCurve(lower)
    return ZoneCurve(upper_curve(ends, costs), lower)


def _why_no_offer(exposure: Exposure, search: Search) -> tuple[str, float | None]:
    zone = exposure.zone
    domain = exposure.domain
    if not exposure.range_mw[0] <= 0 <= exposure.range_mw[1]:
        if imbalance_mw := exposure.tie_imbalance_mw.sum():
            cause = f"the tie flows may not change enough to carry the area's imbalance of {imbalance_mw:+,.6g} MW"
            return f"Zone {zone} has no offer: {cause}. Widen the domain, or the tie bounds.", None
        return f"Zone {zone} has no offer: the tie bounds do not let the changes add up to an export of zero.", None
    deadline = time.monotonic() + DOMAIN_SHARE * exposure.time_limit_s
    works, ceiling = largest_domain(exposure, deadline)
    if search.may_manage(0):
        cause = "there are too many tie lines to show within the time limit that zero export is manageable"
    else:
        limits = search.redispatch.blocking_limits(search.merged(search.overload.worst_flows(0))).in_words()
        overload = f"overload {limits}" if limits else "unbalance a part of the grid"
        cause = f"even at zero export, some tie flows {overload} whatever is redispatched"
    has_bounds = tie_ranges(exposure.book.area, 0).width_mw.any()
    if ceiling is None and has_bounds and (share := largest_share(exposure, deadline)) is not None:
        advice = f"Narrow them: {100 * share:.4g} % of each tie line's range works."
        return f"Zone {zone} has no offer within the tie bounds: {cause}. {advice}", None
    if ceiling is None:
        advice = "No domain works, not even zero. Relieve these limits in the schedule, or add bids that can."
    elif works == ceiling:
        advice = f"The largest domain that works is {works:g}."
    else:
        shown = "No domain was shown to work" if works is None else f"A domain of {works:g} is shown to work"
        advice = f"{shown}; none above {ceiling:.4g} does." if ceiling < domain else f"{shown}."
    return f"Zone {zone} has no offer at a domain of {domain:g}: {cause}. {advice}", works
