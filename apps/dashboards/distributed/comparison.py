"""Runs side by side, and the sweep over the procedures."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from apps.dashboards.distributed.common import rate
from apps.dashboards.distributed.samples import BY_SAMPLE, sample_bars
from apps.kit.blocks import Answer, Block, Chart, Stat
from apps.kit.charts import figure, series_colour
from apps.kit.dashboard import Breakdown, Measures, Sweep
from apps.kit.pages import Page, RunPage
from apps.kit.wording import periods_text
from workers.phrases import counted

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


def measure(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    label = "Mean cost" if any(run.summary["samples"] > 1 for run in runs) else "Cost"
    return [
        Measures(
            [Stat(label, run.summary["mean_cost_eur_per_h"], "€/h")],
            partial(_breakdowns, run),
            _covers(run),
        )
        for run in runs
    ]


def _covers(run: RunPage) -> str:
    samples = counted(run.summary["balanced_samples"], "balanced sample")
    return f"{samples}, for {periods_text([run.summary['period']])}"


def _breakdowns(run: RunPage) -> list[Breakdown]:
    def mean(table: str, key: str, column: str) -> pd.Series:
        return run.result(table).groupby(key)[column].sum() / max(run.summary["balanced_samples"], 1)

    by_sample = run.result("samples").set_index("sample")["cost_eur_per_h"]
    return [
        Breakdown("Cost by zone", mean("zone_costs", "zone", "cost_eur_per_h"), "The mean cost", "€/h"),
        Breakdown("Cost by sample", by_sample, "The cost", "€/h", absent_is_zero=False),
        Breakdown("Bids that moved most", mean("dispatch", "bid", "accepted_mw"), "Mean activation", "MW", movers=True),
        Breakdown("Lines that moved most", mean("branch_flows", "branch", "flow_mw"), "Mean flow", "MW", movers=True),
    ]


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    means = pd.Series({run.name: run.summary["mean_cost_eur_per_h"] for run in runs})
    text = f"Every run costs {rate(means.min())}."
    if (spread := means.max() - means.min()) > 0.01:
        text = f"{means.idxmin()} costs least, {rate(means.min())}; {means.idxmax()} costs {rate(spread)} more."
    iterations = pd.Series({run.name: run.summary["mean_iterations"] for run in runs}).round(1)
    if iterations.nunique() > 1:
        fewest, most = (f"{iterations[name]:g} ({name})" for name in (iterations.idxmin(), iterations.idxmax()))
        text += f" Iterations run from {fewest} to {most}."
    charts = [
        ("Gap to the nodal optimum", "Gap (€/h)", "nodal_gap_eur_per_h", "€/h"),
        ("Iterations", "Iterations", "iterations", ""),
    ]
    blocks: list[Block] = [Answer(text)]
    has_samples = any(run.summary["samples"] > 1 for run in runs)
    for title, axis, column, unit in charts if has_samples or len(runs) > 2 else ():  # two bars say less than a table
        bars = [
            sample_bars(run.result("samples"), column, unit, series_colour(k)).update(name=run.name)
            for k, run in enumerate(runs)
        ]
        across = BY_SAMPLE | {"visible": has_samples}
        blocks.append(Chart(title, figure("Sample", axis, *bars, xaxis=across, bargroupgap=0.1), half=True))
    return blocks
