"""All samples of a run, and several runs side by side."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.distributed.common import rate
from apps.dashboards.kit.blocks import Answer, Block, Chart, Listing
from apps.dashboards.kit.charts import CONGESTED, MUTED, figure, series_colour
from apps.dashboards.kit.dashboard import Sweep
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.wording import count
from workers.distributed.results import SAMPLES

PROCEDURES = Sweep(
    "procedures",
    "Compare procedures",
    "Runs the iterative procedure, the two-step one, and iterations that start from the cuts of the two-step one.",
    lambda options, values: {
        "Iterative": {"procedure": "iterative", "warm_start": False},
        "Two-step": {"procedure": "two_step", "warm_start": False},
        "Warm start": {"procedure": "iterative", "warm_start": True},
    },
)
BY_SAMPLE = {"type": "category", "showgrid": False}


def samples_view(run: RunPage) -> list[Block]:
    samples, summary = run.result("samples"), run.summary
    text = (
        f"{summary['balanced_samples']:,} of {count(summary['samples'], 'sample')} are balanced, at a mean cost of "
        f"{rate(summary['mean_cost_eur_per_h'])}. "
        f"Loop flows overload the grid in {summary['overloaded_samples'] or 'none'}."
    )
    gap, overload = _bars(samples, "nodal_gap_eur_per_h", "€/h", MUTED), _bars(samples, "overload_mw", "MW", CONGESTED)
    charts = [
        ("Gap to the nodal optimum", "Gap (€/h)", gap, "Border limits raise the cost; unseen overloads lower it."),
        ("Overload in a full power flow", "Overload (MW)", overload, "Click a bar to see that sample's flows."),
    ]
    hidden = ["upper_bound_eur_per_h"] * (summary["procedure"] != "two_step") + ["note"] * (not any(samples["note"]))
    return [
        Answer(text),
        *(
            Chart(title, figure("Sample", axis, bars, xaxis=BY_SAMPLE), caption, True, ("sample",), "flows")
            for title, axis, bars, caption in charts
        ),
        Listing(
            "Samples",
            samples.drop(columns=hidden),
            SAMPLES,
            links={"sample": lambda row: run.link("convergence", sample=row["sample"])},
            labels={"nodal_cost_eur_per_h": "Nodal optimum", "nodal_gap_eur_per_h": "Gap to it"},
            badges={"status": {"optimal": "good", "bounded": "plain", "stopped": "warning", "unbalanced": "bad"}},
        ),
    ]


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    means = pd.Series({run.name: run.summary["mean_cost_eur_per_h"] for run in runs})
    text = f"Every run costs {rate(means.min())}."
    if (spread := means.max() - means.min()) > 0.01:
        text = f"{means.idxmin()} costs least, {rate(means.min())}; {means.idxmax()} costs {rate(spread)} more."
    charts = [
        ("Gap to the nodal optimum", "Gap (€/h)", "nodal_gap_eur_per_h", "€/h"),
        ("Iterations", "Iterations", "iterations", ""),
    ]
    blocks: list[Block] = [Answer(text)]
    for title, axis, column, unit in charts:
        bars = [
            _bars(run.result("samples"), column, unit, series_colour(k)).update(name=run.name)
            for k, run in enumerate(runs)
        ]
        across = BY_SAMPLE | {"visible": any(run.summary["samples"] > 1 for run in runs)}
        blocks.append(Chart(title, figure("Sample", axis, *bars, xaxis=across, bargroupgap=0.1), half=True))
    return blocks


def _bars(samples: pd.DataFrame, column: str, unit: str, colour: str) -> go.Bar:
    hover = f"Sample %{{x}}: %{{y:,}} {unit}<extra></extra>"
    names, values = samples["sample"], samples[column].round(2)
    return go.Bar(x=names, y=values, customdata=names, marker_color=colour, hovertemplate=hover)
