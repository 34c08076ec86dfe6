"""The pages of a microgrid's reserve plan and of its rollout.

Read in this order:

1. `common`, `bill`: what both studies show.
2. `plan`, `schedules`, `sweep`: the plan.
3. `rollout`, `calls`, `replanning`: the rollout.
4. `comparison`, `actions`: runs side by side, and a plan as bids.
"""

from apps.dashboards import terms
from apps.dashboards.microgrid import actions, bill, calls, comparison, plan, replanning, rollout, schedules, sweep
from apps.kit.dashboard import Dashboard, View

PLAN = Dashboard(
    views=(
        View("offer", "Offer", plan.offer_view),
        View("schedules", "Schedules", schedules.schedules_view),
        View("sweep", "Price sweep", sweep.sweep_view),
    ),
    headline=plan.headline,
    compare=comparison.plans,
    actions=(actions.BID, actions.ROLL_OUT, actions.REPLAY, sweep.SWEEP),
    exports=(actions.BID_DOCUMENT,),
    terms=terms.MICROGRID,
)
CONTROL = Dashboard(
    views=(
        View("exchange", "Exchange", rollout.exchange_view),
        View("calls", "Calls", calls.calls_view),
        View("replanning", "Replanning", replanning.replanning_view),
        View("bill", "Bill", bill.bill_view),
    ),
    headline=rollout.headline,
    compare=comparison.rollouts,
    actions=(actions.TRY_CALL,),
    terms=terms.MICROGRID,
)
