"""The worst-case residual supply function: the dearest redispatch over all tie flows that add up to the export.

Read in this order:

1. `ties`, `exposure`: the tie flows allowed for, and one zone's problem.
2. `steps`: its rounds of parts. `literal`: the paper's method.
3. `envelope`, `search`, `edges`: a lower bound from cuts, made exact by enumeration.
4. `policy`: upper bounds, where enumeration would take too long.
5. `conclusion`, `domain`: the curve, or the largest domain that would give one.
"""

from workers.curves.book import Book
from workers.curves.worst_case.conclusion import ZoneCurve, conclude, gathered
from workers.curves.worst_case.exposure import Exposure
from workers.curves.worst_case.steps import all_outputs
from workers.curves.worst_case.ties import why_no_worst_case

__all__ = ["ZoneCurve", "worst_case_curve"]


def worst_case_curve(
    book: Book,
    zone: str,
    domain: float,
    coordination: str = "loose",
    algorithm: str = "fast",
    time_limit_s: float = 300.0,
) -> ZoneCurve:
    """One zone's curve, with all its parts solved here, one after another."""
    if reason := why_no_worst_case(book.area, domain):
        return ZoneCurve(reason=reason)
    exposure = Exposure(book, zone, domain, coordination, algorithm, time_limit_s)
    return conclude(exposure, gathered(all_outputs(exposure)))
