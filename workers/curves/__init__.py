"""Offer curves: what it costs a zone to change its net position without overloading its area's grid.

Read in this order:

1. `study`, `options`, `results`, `setting`: what goes in and what comes out.
2. `book`, `curve`: an area's bids and limits, and a cost of export.
3. `response`, `model`, `redispatch`: how the limits respond to bids and exchanges, and the LP on that.
4. `rsf`: the residual supply function. `worst_case`: its worst-case variant.
5. `explanation`, `report`, `caveats`, `platform_bids`: what is told of a curve, and the bids that stand for it.
6. `reading`, `audit`: the result tables read back, and their checks.
"""

from workers.curves.curve import Curve, Piece
from workers.curves.options import BREAKPOINTS, DOMAIN
from workers.curves.platform_bids import PRICE_LIMIT
from workers.curves.platform_bids import platform_bids as bids_for_platform
from workers.curves.reading import POINT_TABLES, States, curve_of, states
from workers.curves.results import BINDING, ENDS, OFFERS, OVERVIEW
from workers.curves.setting import Setting
from workers.curves.study import STUDY
from workers.curves.worst_case.ties import tie_ranges

__all__ = [
    "BINDING",
    "BREAKPOINTS",
    "DOMAIN",
    "ENDS",
    "OFFERS",
    "OVERVIEW",
    "POINT_TABLES",
    "PRICE_LIMIT",
    "STUDY",
    "Curve",
    "Piece",
    "Setting",
    "States",
    "bids_for_platform",
    "curve_of",
    "states",
    "tie_ranges",
]
