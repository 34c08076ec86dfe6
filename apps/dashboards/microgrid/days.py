"""A rollout's bill day by day, for one month at a time."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.microgrid.common import columns_first, day_label, money, month_label, sentences
from apps.dashboards.microgrid.rollout import reserve_assumption
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Listing
from apps.kit.pages import RunPage
from workers.microgrid import DAYS
from workers.phrases import counted


def days_view(run: RunPage) -> list[Block]:
    months, days = run.result("months").set_index("month"), run.result("days")
    if months.empty:
        return [Answer("This run has no bill by day. Run its scenario again to get one.")]
    labels = {name: month_label(name) for name in months.index}
    month = run.pick("month", "Month", labels) if len(months) > 1 else months.index[0]
    days = days[days["day"].str.startswith(month)]
    bill, without = (money(months[name][month]) for name in ("cost_eur", "cost_without_battery_eur"))
    best = days.loc[days["saving_eur"].idxmax()]
    decimals = {name: 2 for name in DAYS.names if name.endswith("_eur")} | {"peak_kw": 1}
    answer = (
        f"In {labels[month]} the bill is {bill}, against {without} without a battery. "
        f"The best day, {day_label(best['day'])}, saves {money(best['saving_eur'])}."
    )
    table = columns_first(days, "day", "saving_eur")
    return [
        Answer(sentences(answer, reserve_assumption(run))),
        daily_chart(days),
        Listing("The bill by day", table, DAYS, links=run.link_by("exchange", "day"), decimals=decimals),
    ]


def daily_chart(days: pd.DataFrame) -> Chart:
    figure = charts.figure(
        "",
        "Saving (€)",
        height=300,
        showlegend=bool(days["calls_short"].any()),
        xaxis_type="date",
        barmode="overlay",
        bargap=0.15,
    )
    for rows, name, colour in (
        (days[days["calls_short"] == 0], "No shortfall", charts.MUTED),
        (days[days["calls_short"] > 0], "Fell short", charts.CONGESTED),
    ):
        bars = go.Bar(
            x=rows["day"].tolist(),
            y=rows["saving_eur"].round(2).tolist(),
            customdata=[[day, counted(calls, "call")] for day, calls in zip(rows["day"], rows["calls"], strict=True)],
            name=name,
            marker_color=colour,
            width=0.8 * 86_400_000,
            hovertemplate="%{x|%a %-d %b %Y}: %{y:,.2f} €, %{customdata[1]}<extra></extra>",
        )
        figure.add_traces([bars] * bool(len(rows)))
    if len(days) <= 14:
        figure.update_xaxes(
            tickvals=days["day"].tolist(), ticktext=[day_label(day).replace(" ", "\n", 1) for day in days["day"]]
        )
    return Chart(
        "Saving by day",
        figure.update_layout(hovermode="x"),
        "Click a day to see what the battery did.",
        click=("day",),
        click_view="exchange",
    )
