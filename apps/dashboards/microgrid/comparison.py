"""Plans, or rollouts, side by side."""

from collections.abc import Sequence

import plotly.graph_objects as go

from apps.dashboards.microgrid import plan, rollout
from apps.dashboards.microgrid.common import (
    day_label,
    energy_line,
    money,
    time_figure,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Note
from apps.kit.pages import Page, RunPage


def plans(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    bars = [
        go.Bar(
            x=[day_label(day) for day in run.result("reserve")["day"]],
            y=run.result("reserve")["reserve_kw"].round(3).tolist(),
            name=run.name,
            marker_color=charts.series_colour(position),
            hovertemplate="%{y:,.2f} kW",
        )
        for position, run in enumerate(runs)
    ]
    best = max(runs, key=lambda run: plan.saving_eur(run, plan.worst_cost(run)))
    return [
        Answer(f"“{best.name}” saves most at worst: {money(plan.saving_eur(best, plan.worst_cost(best)))}."),
        *_caution(runs),
        Chart("Reserve by day", charts.figure("", "Reserve (kW)", *bars, xaxis_type="category", hovermode="x unified")),
    ]


def rollouts(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    lines = [
        energy_line(runs[0], run.result("control"), run.name, charts.series_colour(position))
        for position, run in enumerate(runs)
    ]
    best = max(runs, key=rollout.saving_eur)
    return [
        Answer(f"“{best.name}” saves most against no reserve: {money(rollout.saving_eur(best))}."),
        *_caution(runs),
        Chart("State of energy", time_figure(runs[0], "State of energy (kWh)", lines)),
    ]


def _caution(runs: Sequence[RunPage]) -> list[Block]:
    days = sorted({run.summary["days"] for run in runs})
    text = f"These runs cover from {days[0]:,} to {days[-1]:,} days, so their savings are not like for like."
    return [Note(text, "warning")] if len(days) > 1 else []
