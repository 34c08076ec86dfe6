"""The pages of offer curves.

Read in this order:

1. `common`, `figures`, `overview`: a zone's curve.
2. `offers`, `point`: its steps, and one point of it on the grid.
3. `comparison`, `actions`: runs side by side, and what a curve can become.
"""

from apps.dashboards import terms
from apps.dashboards.curves import actions, comparison, offers, overview, point
from apps.dashboards.curves.common import headline
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("curve", "Curve", overview.curve_view),
        View("point", "On the grid", point.point_view, point.has_points),
        View("offers", "Offers", offers.offers_view, offers.has_offers),
    ),
    headline=headline,
    compare=comparison.compare,
    sweeps=(actions.DOMAINS, actions.METHODS),
    actions=(actions.DESIGNS, actions.AT_DOMAIN),
    exports=(offers.BID_DOCUMENT,),
    terms=terms.CURVES,
)
