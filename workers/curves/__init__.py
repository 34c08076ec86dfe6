"""Offer curves: what it costs a zone to change its net position without overloading its area's grid.

Read in this order:

1. `study`, `options`, `results`, `setting`: what goes in and what comes out, for one period or a day.
   `memory`: what that takes.
2. `book`, `curve`: an area's bids and limits, and a cost of export.
3. `response`, `model`, `redispatch`: how the limits respond to bids and exchanges, and the LP on that.
   `deferred`: the limits after an outage, which the LP gets as it breaks them.
4. `rsf`: the residual supply function. `worst_case`: its worst-case variant. `filtering`: the unsafe bids.
5. `explanation`, `report`, `security_report`, `remedies`, `caveats`, `summary`: what is told of the curves.
   `platform_bids`: the bids and the document that stand for them.
6. `reading`, `audit`, `outage_audit`: the result tables read back, and their checks.
"""

from workers.curves.curve import Curve, Piece
from workers.curves.options import BREAKPOINTS, DOCUMENT_PRICE_LIMIT, DOMAIN, RECEIVER, SENDER, party_problems
from workers.curves.platform_bids import day_bids
from workers.curves.reading import POINT_TABLES, States, curve_of, offers_nothing, states
from workers.curves.remedies import REMEDIES, SOME_ROOM
from workers.curves.results import BID_SAFETY, BINDING, ENDS, OFFERS, OVERVIEW, SKIPPED_CONTINGENCIES, VIOLATIONS
from workers.curves.setting import Setting
from workers.curves.study import STUDY
from workers.curves.worst_case.ties import tie_ranges

__all__ = [
    "BID_SAFETY",
    "BINDING",
    "BREAKPOINTS",
    "DOCUMENT_PRICE_LIMIT",
    "DOMAIN",
    "ENDS",
    "OFFERS",
    "OVERVIEW",
    "POINT_TABLES",
    "RECEIVER",
    "REMEDIES",
    "SENDER",
    "SKIPPED_CONTINGENCIES",
    "SOME_ROOM",
    "STUDY",
    "VIOLATIONS",
    "Curve",
    "Piece",
    "Setting",
    "States",
    "curve_of",
    "day_bids",
    "offers_nothing",
    "party_problems",
    "states",
    "tie_ranges",
]
