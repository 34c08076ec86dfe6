"""The pages of distributed balancing.

Read in this order:

1. `common`, `samples`, `convergence`: the samples, and the iterations of one.
2. `cuts`, `surface`: a zone's cuts under its true cost.
3. `flows`, `comparison`: the result on the grid, and runs side by side.
"""

from apps.dashboards import terms
from apps.dashboards.distributed import comparison, convergence, cuts, flows, samples
from apps.dashboards.distributed.common import headline
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("samples", "Samples", samples.samples_view, lambda run: run.summary["samples"] > 1),
        View("convergence", "Convergence", convergence.convergence_view),
        View("cuts", "Cuts", cuts.cuts_view, in_report=False),
        View("flows", "Flows", flows.flows_view),
    ),
    headline=headline,
    compare=comparison.compare,
    measure=comparison.measure,
    sweeps=(comparison.PROCEDURES,),
    terms=terms.DISTRIBUTED,
)
