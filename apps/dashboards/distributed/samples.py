"""All samples of a run."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.distributed.common import headline, rate
from apps.kit.blocks import Answer, Block, Chart, Listing, Stats
from apps.kit.charts import CONGESTED, MUTED, figure
from apps.kit.pages import RunPage
from apps.kit.wording import of_samples
from workers.distributed import SAMPLES

BY_SAMPLE = {"type": "category", "showgrid": False}


def samples_view(run: RunPage) -> list[Block]:
    samples, summary = run.result("samples"), run.summary
    text = (
        f"The zones balance {of_samples(summary['balanced_samples'], summary['samples'])}, at a mean cost of "
        f"{rate(summary['mean_cost_eur_per_h'])}. "
        f"Loop flows overload the grid in {summary['overloaded_samples'] or 'none'} of them."
    )
    gap, overload = (
        sample_bars(samples, "nodal_gap_eur_per_h", "€/h", MUTED),
        sample_bars(samples, "overload_mw", "MW", CONGESTED),
    )
    charts = [
        ("Gap to the nodal optimum", "Gap (€/h)", gap, "Border limits raise the cost; unseen overloads lower it."),
        ("Overload in a full power flow", "Overload (MW)", overload, "Click a bar to see that sample's flows."),
    ]
    hidden = ["upper_bound_eur_per_h"] * (summary["procedure"] != "two_step") + ["note"] * (not any(samples["note"]))
    return [
        Answer(text),
        Stats(headline(run)),
        *(
            Chart(title, figure("Sample", axis, bars, xaxis=BY_SAMPLE), caption, True, ("sample",), "flows")
            for title, axis, bars, caption in charts
        ),
        Listing(
            "Samples",
            samples.drop(columns=hidden),
            SAMPLES,
            "Open a sample to see its iterations.",
            links=run.link_by("convergence", "sample"),
            labels={"nodal_cost_eur_per_h": "Nodal optimum", "nodal_gap_eur_per_h": "Gap to it"},
            badges={"status": {"optimal": "good", "bounded": "plain", "stopped": "warning", "unbalanced": "bad"}},
        ),
    ]


def sample_bars(samples: pd.DataFrame, column: str, unit: str, colour: str) -> go.Bar:
    hover = f"Sample %{{x}}: %{{y:,}} {unit}<extra></extra>"
    names, values = samples["sample"], samples[column].round(2)
    return go.Bar(x=names, y=values, customdata=names, marker_color=colour, hovertemplate=hover)
