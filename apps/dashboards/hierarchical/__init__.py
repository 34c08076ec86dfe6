"""The design comparison's pages: from the means of all designs down to one sample of one.

Read in this order:

1. `common`, `overview`, `verdict`, `trade_off`, `cost_gaps`: the designs' means.
2. `overloads`, `money`, `ties`, `samples`: one side of them each.
3. `walk`, `steps`, `step_charts`: one sample, step by step.
4. `comparison`, `actions`: runs side by side, and the next run.
"""

from apps.dashboards import terms
from apps.dashboards.hierarchical import actions, comparison, money, overview, samples, steps, ties, verdict
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("comparison", "Comparison", overview.overview_view),
        View("samples", "Samples", samples.samples_view),
        View("steps", "Step by step", steps.steps_view),
        View("money", "Who pays", money.money_view, money.has_money),
        View("ties", "Tie bounds", ties.ties_view, ties.has_ties),
    ),
    headline=verdict.headline,
    compare=comparison.compare,
    sweeps=(comparison.BREAKPOINTS_SWEEP,),
    actions=(actions.APPLY_TIE_BOUNDS, actions.REDRAW),
    terms=terms.HIERARCHICAL,
)
