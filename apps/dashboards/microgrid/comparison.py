"""Plans, or rollouts, side by side."""

from collections.abc import Callable, Sequence
from functools import partial

import plotly.graph_objects as go

from apps.dashboards.microgrid import plan, rollout
from apps.dashboards.microgrid.common import (
    MOST_DAYS_AT_ONCE,
    day_label,
    energy_line,
    money,
    time_figure,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Note, Stat
from apps.kit.dashboard import Breakdown, Measures
from apps.kit.forms import in_words
from apps.kit.pages import Page, RunPage


def measure_plans(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    guaranteed = all(plan.worst_cost(run) == "any_time_cost_eur" for run in runs)
    cost = "any_time_cost_eur" if guaranteed else "worst_case_cost_eur"
    return [_measures(run, "Site’s bill at worst", run.summary[cost], _plan_breakdowns) for run in runs]


def measure_rollouts(page: Page, runs: Sequence[RunPage]) -> list[Measures]:
    return [_measures(run, "Site’s bill", run.summary["cost_eur"], _rollout_breakdowns) for run in runs]


def _measures(run: RunPage, label: str, eur: float, breakdowns: Callable[[RunPage], list[Breakdown]]) -> Measures:
    covers = f"days from {run.result('reserve')['day'][0]}"  # `_caution` tells of their number
    return Measures([Stat(label, eur, "€", decimals=2)], partial(breakdowns, run), covers)


def _plan_breakdowns(run: RunPage) -> list[Breakdown]:
    reserve_kw = run.result("reserve").set_index("day")["reserve_kw"]
    return [
        Breakdown("Reserve over time", reserve_kw, "The reserve to offer", "kW", absent_is_zero=False),
        Breakdown("Days that moved most", reserve_kw, "Reserve to offer", "kW", movers=True, absent_is_zero=False),
    ]


def _rollout_breakdowns(run: RunPage) -> list[Breakdown]:
    by_day = run.result("days").set_index("day")["cost_eur"]
    parts = run.result("bill").set_index("component")["cost_eur"].rename(index=in_words)
    return [
        Breakdown("Bill over time", by_day, "Each day’s bill", "€", absent_is_zero=False),
        Breakdown("Parts of the bill that moved most", parts, "Cost; income is below zero", "€", movers=True),
        Breakdown("Days that moved most", by_day, "Each day’s bill", "€", movers=True, absent_is_zero=False),
    ]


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
        if run.summary["days"] <= MOST_DAYS_AT_ONCE
    ]
    best = max(runs, key=rollout.saving_eur)
    return [
        Answer(f"“{best.name}” saves most against no reserve: {money(rollout.saving_eur(best))}."),
        *_caution(runs),
        *[Chart("State of energy", time_figure(runs[0], "State of energy (kWh)", lines))] * bool(lines),
    ]


def _caution(runs: Sequence[RunPage]) -> list[Block]:
    days = sorted({run.summary["days"] for run in runs})
    text = f"These runs cover from {days[0]:,} to {days[-1]:,} days, so their savings are not like for like."
    return [Note(text, "warning")] if len(days) > 1 else []
