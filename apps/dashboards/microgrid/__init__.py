"""The pages of a microgrid's reserve plan and of its rollout.

Read in this order:

1. `common`, `payback`, `onward`, `bill`: what both studies show.
2. `plan`, `schedules`, `sweep`: the plan.
3. `saving`, `days`, `promise`, `rollout`, `calls`, `replanning`: the rollout.
4. `sizing`, `comparison`, `actions`: sizes and runs side by side, and a plan as bids.
"""

from apps.dashboards import terms
from apps.dashboards.microgrid import (
    actions,
    bill,
    calls,
    comparison,
    days,
    plan,
    replanning,
    rollout,
    saving,
    schedules,
    sizing,
    sweep,
)
from apps.kit.dashboard import Dashboard, View

SIZES = View("sizing", "Sizes", sizing.sizing_view)
PLAN = Dashboard(
    views=(
        View("offer", "Offer", plan.offer_view),
        View("schedules", "Schedules", schedules.schedules_view),
        View("sweep", "Price sweep", sweep.sweep_view),
        SIZES,
    ),
    headline=plan.headline,
    compare=comparison.plans,
    measure=comparison.measure_plans,
    actions=(actions.BID, actions.ROLL_OUT, actions.REPLAY, sweep.SWEEP, sizing.SIZE, actions.YEAR),
    exports=(actions.BID_DOCUMENT,),
    terms=terms.MICROGRID,
)
CONTROL = Dashboard(
    views=(
        View("saving", "Saving", saving.saving_view, rollout.is_against_no_battery, shows_warnings=True),
        View("calls", "Calls", calls.calls_view),
        View("days", "Days", days.days_view, rollout.is_against_no_battery),
        View("exchange", "Exchange", rollout.exchange_view),
        View("replanning", "Replanning", replanning.replanning_view),
        View("bill", "Bill", bill.bill_view),
        SIZES,
    ),
    headline=rollout.headline,
    compare=comparison.rollouts,
    measure=comparison.measure_rollouts,
    actions=(actions.TRY_CALL, sizing.SIZE, actions.YEAR),
    terms=terms.MICROGRID,
)
