"""The plan over a range of prices and call lengths."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.microgrid.common import money, named_for, site_studied
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing
from apps.kit.dashboard import Action, NewScenario, Values
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.microgrid import SWEEP_OPTIONS, SWEEP_TABLE, SWEPT

USUAL_RESERVE_PRICES = (0.1, 0.3, 0.5, 0.7)
TABLE = SWEEP_TABLE


def _start(run: RunPage, values: Values) -> NewScenario:
    if site_studied(run).market.capacity_eur_per_kw is not None:  # they replace the reserve price
        values = values | {"sweep_reserve_eur_per_kw": []}
    return NewScenario(named_for(run, "swept", SWEEP_OPTIONS, values), values)


SWEEP = Action(
    "sweep",
    "Sweep the prices",
    "Plans the same days at every combination of these values, in parallel. A blank field keeps this plan's value.",
    _start,
    (replace(SWEEP_OPTIONS[0], default=USUAL_RESERVE_PRICES, required=True), *SWEEP_OPTIONS[1:]),
    opens="sweep",
)


def sweep_view(run: RunPage) -> list[Block]:
    sweep = run.result("sweep")
    again = Links([Link("Sweep other prices" if len(sweep) else "Sweep the prices", run.action_link("sweep"))])
    if sweep.empty:
        return [
            Answer("This plan is for one set of prices. A sweep shows what price makes the reserve worth selling."),
            again,
        ]
    without_eur = run.summary["cost_without_reserve_eur"]
    sweep = sweep.assign(
        saving_at_worst_eur=without_eur - sweep["worst_case_cost_eur"],
        saving_on_average_eur=without_eur - sweep["mean_cost_eur"],
    )
    # The chart runs along whatever was swept most finely, with a line for each combination of the rest.
    along = max(SWEPT, key=lambda name: sweep[name].nunique())
    daily = sweep["daily_reserve_kw"].map(lambda days: ",\xa0".join(f"{float(kw):.1f}" for kw in days.split("|")))
    table = sweep.drop(columns=["daily_reserve_kw", "worst_case_cost_eur", "mean_cost_eur"])
    return [
        Answer(_answer(sweep)),
        Chart("Reserve sold", _figure(sweep, along, "mean_reserve_kw", "Mean reserve", "kW"), half=True),
        Chart("Saving at worst", _figure(sweep, along, "saving_at_worst_eur", "Saving", "€"), half=True),
        Listing(
            "Every combination",
            table.assign(reserve_by_day_kw=daily) if run.summary["days"] > 1 else table,
            TABLE,
            f"Savings are against {money(without_eur)} without reserve.",
        ),
        again,
    ]


def _value(name: str, value: float) -> str:
    return f"{value:,.10g}\N{NO-BREAK SPACE}{TABLE.column(name).unit}"


def _answer(sweep: pd.DataFrame) -> str:
    low, high = (number(round(power, 1), "kW") for power in sweep["mean_reserve_kw"].agg(["min", "max"]))
    least, most = map(money, sweep["saving_at_worst_eur"].agg(["min", "max"]))
    reserve = f"stays at {high}" if low == high else f"ranges from {low} to {high}"
    saving = f"is {most}" if least == most else f"goes from {least} to {most}"
    return f"Over the sweep the mean reserve {reserve}, and the saving at worst {saving}."


def _figure(sweep: pd.DataFrame, along: str, column: str, title: str, unit: str) -> go.Figure:
    others = [name for name in SWEPT if name != along and sweep[name].nunique() > 1]
    labels = [
        ", ".join(f"{TABLE.column(name).label} {_value(name, row[name])}" for name in others) or title
        for _, row in sweep.iterrows()
    ]
    lines = [
        go.Scatter(
            x=rows[along].tolist(),
            y=rows[column].round(3).tolist(),
            name=label,
            mode="lines+markers",
            # Lines often coincide, so each has its own dashes and symbol.
            line={"color": charts.series_colour(position), "dash": ("solid", "dash", "dot")[position % 3]},
            marker={"symbol": position % 5, "size": 7},
            hovertemplate=f"%{{y:,.2f}} {unit}",
        )
        for position, (label, rows) in enumerate(sweep.groupby(pd.Series(labels), sort=False))
    ]
    axis = TABLE.column(along)
    return charts.figure(
        f"{axis.label} ({axis.unit})", f"{title} ({unit})", *lines, hovermode="x unified", yaxis_rangemode="tozero"
    )
