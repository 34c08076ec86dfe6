"""The pages of distributed balancing."""

from apps.dashboards import terms
from apps.dashboards.distributed import comparison, convergence, cuts, flows, samples
from apps.dashboards.distributed.common import headline
from apps.kit.dashboard import Dashboard, View

STUDY = Dashboard(
    views=(
        View("samples", "Samples", samples.samples_view, lambda run: run.summary["samples"] > 1),
        View("convergence", "Convergence", convergence.convergence_view),
        View("cuts", "Cuts", cuts.cuts_view),
        View("flows", "Flows", flows.flows_view),
    ),
    headline=headline,
    compare=comparison.compare,
    sweeps=(comparison.PROCEDURES,),
    terms=terms.DISTRIBUTED,
)
