"""The design comparison's pages: from the means of all designs down to one sample of one."""

from apps.dashboards.hierarchical.actions import APPLY_TIE_BOUNDS, REDRAW
from apps.dashboards.hierarchical.comparison import comparison
from apps.dashboards.hierarchical.money import has_money, money
from apps.dashboards.hierarchical.resolution import BREAKPOINTS_SWEEP, side_by_side
from apps.dashboards.hierarchical.samples import samples
from apps.dashboards.hierarchical.steps import steps
from apps.dashboards.hierarchical.ties import has_ties, ties
from apps.dashboards.hierarchical.verdict import headline
from apps.dashboards.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("comparison", "Comparison", comparison),
        View("samples", "Samples", samples),
        View("steps", "Step by step", steps),
        View("money", "Who pays", money, has_money),
        View("ties", "Tie bounds", ties, has_ties),
    ),
    headline=headline,
    compare=side_by_side,
    sweeps=(BREAKPOINTS_SWEEP,),
    actions=(APPLY_TIE_BOUNDS, REDRAW),
)
