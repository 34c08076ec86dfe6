"""The pages of offer curves.

Read in this order:

1. `common`, `figures`, `overview`: a zone's curve.
2. `offers`, `document`, `point`: its steps, the bid document, and one point of it on the grid.
3. `day`, `periods`: a day at a glance, and one period of it. `safety`: the unsafe bids and the schedule's violations.
4. `comparison`, `actions`, `changes`: runs side by side, and what a curve can become.
"""

from apps.dashboards import terms
from apps.dashboards.curves import actions, changes, comparison, day, document, offers, overview, periods, point, safety
from apps.dashboards.curves.common import headline
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("day", "Day", day.day_view, periods.is_day),
        View("curve", "Curve", overview.curve_view),
        View("point", "On the grid", point.point_view, point.has_points),
        View("offers", "Offers", offers.offers_view, document.has_offers),
        View("bids", "Unsafe bids", safety.bids_view, safety.knows_safety),
        View("violations", "Violations", safety.violations_view, safety.knows_safety),
    ),
    headline=headline,
    compare=comparison.compare,
    measure=comparison.measure,
    sweeps=(actions.DOMAINS, actions.METHODS),
    actions=(actions.DESIGNS, actions.AT_DOMAIN, changes.CHANGE),
    exports=(document.BID_DOCUMENT, safety.WITHHELD),
    terms=terms.CURVES,
)
