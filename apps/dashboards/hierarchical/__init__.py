"""The design comparison's pages: from the means of all designs down to one sample of one.

Read in this order:

1. `common`, `overview`, `verdict`, `trade_off`, `cost_gaps`: the designs' means.
   `day`, `periods`: those of a day, and one period of it.
2. `overloads`, `money`, `samples`: one side of them each. `tie_suggestion`, `ties`: bounds for the worst case.
3. `walk`, `steps`, `step_charts`: one sample, step by step.
4. `comparison`, `actions`: runs side by side, and the next run.
"""

from apps.dashboards import terms
from apps.dashboards.hierarchical import actions, comparison, money, overview, samples, steps, ties, verdict
from apps.dashboards.periods import is_day
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("comparison", "Comparison", overview.overview_view),
        View("period", "One period", overview.period_view, is_day),
        View("samples", "Samples", samples.samples_view),
        View("steps", "Step by step", steps.steps_view),
        View("money", "Who pays", money.money_view, money.has_money),
        View("ties", "Tie bounds", ties.ties_view, ties.has_ties, in_report=False),
    ),
    headline=verdict.headline,
    compare=comparison.compare,
    measure=comparison.measure,
    sweeps=(comparison.BREAKPOINTS_SWEEP,),
    actions=(actions.APPLY_TIE_BOUNDS, actions.REDRAW, actions.WIDEN),
    terms=terms.HIERARCHICAL,
)
