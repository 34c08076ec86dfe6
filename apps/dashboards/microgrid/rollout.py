"""A rollout: the exchange against its declaration, how the plan moved, and the bill."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.kit import charts
from apps.dashboards.kit.blocks import Answer, Block, Chart, Listing, Stat, Stats
from apps.dashboards.kit.pages import Page, RunPage
from apps.dashboards.kit.wording import count, number
from apps.dashboards.microgrid.calls import delivery_sentence
from apps.dashboards.microgrid.common import (
    battery_charts,
    colour,
    energy_line,
    local,
    money,
    on_chosen_day,
    step_line,
    time_figure,
    time_label,
    with_calls,
)
from workers.microgrid.results import BILL
from workers.microgrid.site import STEP

EARLIER, LATER = charts.SERIES[2], charts.SERIES[1]


def saving_eur(run: RunPage) -> float:
    return run.summary["cost_without_reserve_eur"] - run.summary["cost_eur"]


def headline(run: RunPage) -> list[Stat]:
    summary = run.summary
    met = f"{summary['calls_met']:,} of {summary['calls']:,}" if summary["calls"] else "No calls"
    asked = f"Of {number(summary['requested_kwh'], 'kWh', 1)} called"
    return [
        Stat("Saving", saving_eur(run), "€", "Against no reserve", decimals=2),
        Stat("Calls met", met, tone="bad" if summary["calls_met"] < summary["calls"] else "plain"),
        Stat("Delivered", summary["delivered_kwh"], "kWh", asked, decimals=1),
        Stat("Reserve sold", summary["mean_reserve_kw"], "kW", f"Mean of {count(summary['days'], 'day')}"),
        Stat("Peak", summary["peak_kw"], "kW", decimals=1),
    ]


def _saving_sentence(run: RunPage) -> str:
    outcome = "saved" if saving_eur(run) > -0.005 else "cost an extra"
    return f"Selling reserve {outcome} {money(abs(saving_eur(run)))} over {count(run.summary['days'], 'day')}."


def exchange_view(run: RunPage) -> list[Block]:
    rows, without = (on_chosen_day(run, run.result(name)) for name in ("control", "without_reserve"))
    lines = [
        step_line(run, rows, rows["declared_kw"], "Declared", charts.INK, width=1.2),
        step_line(run, rows, rows["grid_kw"], "Actual", colour(run)),
    ]
    exchange = with_calls(run, time_figure(run, "Grid exchange (kW)", lines), rows)
    return [
        Answer(f"{delivery_sentence(run)} {_saving_sentence(run)}"),
        Stats(headline(run)),
        Chart("Declared and actual exchange", exchange, "Above zero the site draws from the grid."),
        *battery_charts(run, rows, "With reserve", without, "Without reserve"),
    ]


def replanning_view(run: RunPage) -> list[Block]:
    outlooks, control = run.result("outlooks"), run.result("control")
    moments = outlooks["planned_at"].drop_duplicates()
    by_key = dict(zip(moments.dt.strftime("%Y%m%dT%H%M"), moments, strict=True))
    labels = dict(zip(by_key, map(time_label, local(run, moments)), strict=True))
    before, after = _telling_pair(run, by_key)
    keys = run.pick("from", "Plan made at", labels, before), run.pick("to", "Compared with", labels, after)
    plans = [outlooks[outlooks["planned_at"] == by_key[key]] for key in keys]
    span = pd.concat(plans)["time"]
    actual = control[control["time"].between(span.min() - 8 * STEP, span.max())]
    styles = [(f"Planned {labels[key]}", hue) for key, hue in zip(keys, (EARLIER, LATER), strict=True)]

    energy = [energy_line(run, actual, "As it went", charts.MUTED, width=2.4)]
    grid = [step_line(run, actual, actual["grid_kw"], "As it went", charts.MUTED, width=2.4)]
    for plan, style in zip(plans, styles, strict=True):
        energy.append(energy_line(run, plan, *style))
        grid.append(step_line(run, plan, plan["grid_kw"], *style))
    energy_figure = time_figure(run, "State of energy (kWh)", energy).update_yaxes(rangemode="tozero")
    return [
        Answer(_change_sentence(run, plans, [labels[key] for key in keys])),
        Chart(
            "State of energy",
            with_calls(run, energy_figure, actual),
            "The controller plans anew every quarter-hour, as far as prices are known. Plans assume no further call.",
        ),
        Chart("Grid exchange", with_calls(run, time_figure(run, "Grid exchange (kW)", grid), actual)),
    ]


def _telling_pair(run: RunPage, moments: dict[str, pd.Timestamp]) -> tuple[str, str]:
    """The plans on either side of the first call's announcement, or else the first and the longest."""
    keys, calls = list(moments), run.result("deliveries")["time"]
    if len(calls):
        unaware = [key for key in keys if moments[key] < calls.iloc[0] - STEP] or keys[:1]
        aware = [key for key in keys if moments[key] >= calls.iloc[0]]
        return unaware[-1], (aware or keys[-1:])[0]
    longest = run.result("outlooks")["planned_at"].value_counts().idxmax()
    return keys[0], next((key for key in keys[1:] if moments[key] == longest), keys[len(keys) // 2])


def _change_sentence(run: RunPage, plans: list[pd.DataFrame], labels: list[str]) -> str:
    first, second = (plan.set_index("time")["soe_kwh"] for plan in plans)
    change = (second - first).dropna()
    if change.empty:
        return "These two plans have no time in common. Choose two that are closer together."
    when = change.abs().idxmax()
    if abs(change[when]) < 0.05:
        return "These two plans agree on the state of energy wherever they overlap."
    amount = f"{number(abs(change[when]), 'kWh', 1)} {'more' if change[when] > 0 else 'less'}"
    return f"The plan of {labels[1]} holds up to {amount} in the battery than that of {labels[0]}."


def bill_view(run: RunPage) -> list[Block]:
    bill = run.result("bill")
    bill = bill.assign(saving_eur=bill["cost_without_reserve_eur"] - bill["cost_eur"])
    steps = go.Waterfall(
        orientation="h",
        y=[*bill["component"], "Saving"],
        x=[*bill["saving_eur"].round(2), 0],
        measure=["relative"] * len(bill) + ["total"],
        text=[money(eur) for eur in (*bill["saving_eur"], saving_eur(run))],
        textposition="auto",
        cliponaxis=False,
        increasing_marker_color=charts.SERIES[0],
        decreasing_marker_color=charts.SERIES[3],
        totals_marker_color=charts.INK,
        connector_line={"color": charts.MUTED, "width": 1},
        hovertemplate="%{y}: %{text}<extra></extra>",
    )
    figure = charts.figure("Saving (€)", "", steps, yaxis={"type": "category", "autorange": "reversed"})
    paid, without = money(run.summary["cost_eur"]), money(run.summary["cost_without_reserve_eur"])
    return [
        Answer(f"{_saving_sentence(run)} The bill is {paid}, against {without} without reserve."),
        Chart("Where the saving comes from", figure),
        Listing(
            "The bill",
            bill,
            BILL,
            "Income is negative. Energy gained or lost by the battery is valued at the mean day-ahead price.",
            total={"component": "Total", **bill.drop(columns="component").sum()},
            decimals=dict.fromkeys(bill.columns[1:], 2),
        ),
    ]


def compare(page: Page, runs: Sequence[RunPage]) -> list[Block]:
    lines = [
        energy_line(runs[0], run.result("control"), run.name, charts.series_colour(position))
        for position, run in enumerate(runs)
    ]
    best = max(runs, key=saving_eur)
    return [
        Answer(f"“{best.name}” does best against no reserve: {money(saving_eur(best))}."),
        Chart("State of energy", time_figure(runs[0], "State of energy (kWh)", lines)),
    ]
