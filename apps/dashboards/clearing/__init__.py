"""The pages of market clearing.

Read in this order:

1. `common`, `overview`: the day.
2. `merit_order`, `network`, `balance`, `settlement`, `providers`, `units`: one side of it each.
3. `bids`, `reasons`, `with_it_in`, `rules`: why a bid fared as it did, and what the rule for paradoxes changed.
4. `comparison`, `export`: runs side by side, and a period's model as a file.
"""

from apps.dashboards import terms
from apps.dashboards.clearing import (
    balance,
    bids,
    comparison,
    export,
    merit_order,
    network,
    overview,
    providers,
    rules,
    settlement,
    units,
)
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("overview", "Overview", overview.overview_view),
        View("network", "Network", network.network_view, lambda run: run.summary["zones"] > 1),
        View("merit-order", "Merit order", merit_order.merit_order_view),
        View("balance", "Balance", balance.balance_view),
        View("bids", "Bids", bids.bids_view),
        View("bid", "Bid", bids.bid_view, lambda run: False),
        View("providers", "Providers", providers.providers_view),
        View("units", "Units", units.units_view, lambda run: run.summary["units"] > 0),
        View("settlement", "Settlement", settlement.settlement_view),
    ),
    headline=overview.headline,
    compare=comparison.compare,
    measure=comparison.measure,
    sweeps=(comparison.COUPLING, rules.BANDS),
    exports=(export.MODEL,),
    terms=terms.CLEARING,
)
