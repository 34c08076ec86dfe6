"""What the plan's pages and the rollout's share: the site's clock, and charts over time."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.kit import charts, time_axis
from apps.kit.blocks import Chart
from apps.kit.clock import is_repeated
from apps.kit.pages import RunPage
from apps.kit.settings import option_text
from apps.kit.wording import number
from workers.microgrid import STEP, STEP_MINUTES, Site, site_of
from workers.tables import Field

# Past this many calls in a chart, their bands would hide the lines.
MOST_BANDS = 100
DAY_MS = 86_400_000
MOST_DAYS_AT_ONCE = 35
# What a battery's saving comes from: in a sentence, and in a chart.
SOURCES = {
    "reserve": ("reserve", charts.SERIES[0]),
    "peak": ("the peak", charts.SERIES[1]),
    "energy": ("energy", charts.SERIES[2]),
}


def is_plan(run: RunPage) -> bool:
    return run.study.kind == "reserve_plan"


def site_studied(run: RunPage) -> Site:
    return site_of(run.inputs, whole_days=is_plan(run))


def sentences(*texts: str) -> str:
    """Those that are not blank."""
    return " ".join(filter(None, texts))


def columns_first(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    """A phone shows only a table's first few columns, so the answer goes there."""
    return frame[[*names, *frame.columns.drop(list(names))]]


def colour(run: RunPage) -> str:
    return charts.UP if run.options["direction"] == "up" else charts.DOWN


def money(eur: float) -> str:
    return number(eur, "€", 2 if abs(eur) < 1000 else 0)


def local(run: RunPage, times: pd.Series) -> pd.Series:
    """As the site's clocks show them."""
    return times.dt.tz_convert(run.summary["timezone"]).dt.tz_localize(None)


def on_axis(run: RunPage, times: pd.Series) -> list[str]:
    return time_axis.instants(times.dt.tz_convert(run.summary["timezone"]))


def moment_labels(run: RunPage, times: pd.Series, label: Callable[[pd.Timestamp], str]) -> list[str]:
    """On the site's clock. The hour that comes twice in autumn says which of the two it is."""
    shown = times.dt.tz_convert(run.summary["timezone"])
    return [label(time) + f" {time:%Z}" * is_repeated(time) for time in shown]


def day_label(day: Any) -> str:
    date = pd.Timestamp(day)
    return f"{date:%a} {date.day} {date:%b}"


def month_label(month: str) -> str:
    return f"{pd.Timestamp(month):%b %Y}"


def time_label(time: pd.Timestamp) -> str:
    return f"{day_label(time)}, {time:%H:%M}"


def on_chosen_day(run: RunPage, rows: pd.DataFrame) -> pd.DataFrame:
    days = run.result("reserve")["day"]
    if len(days) == 1:
        return rows
    labels = {day: day_label(day) + f" {day[:4]}" * (len(days) > MOST_DAYS_AT_ONCE) for day in days}
    day = run.pick("day", "Day", {"all": "All days"} | labels if len(days) <= MOST_DAYS_AT_ONCE else labels)
    return rows if day == "all" else rows[local(run, rows["time"]).dt.normalize() == day]


def named_for(run: RunPage, done: str, fields: Iterable[Field], values: Mapping[str, Any]) -> str:
    """Such as "Workshop, sized for 16, 32 kWh", in the place of an earlier such ending."""
    given = [f"{option_text(field, values[field.name])} {field.unit}" for field in fields if values.get(field.name)]
    return f"{run.name.partition(f', {done}')[0][:110]}, {done}" + f" for {' and '.join(given)}" * bool(given)


def step_line(
    run: RunPage, rows: pd.DataFrame, values: Any, name: str, colour: str, unit: str = "kW", **line: Any
) -> go.Scatter:
    """Each value holds through its quarter-hour."""
    return _line(run, rows["time"], list(values), name, unit, {"color": colour, "shape": "hv", **line})


def energy_line(run: RunPage, rows: pd.DataFrame, name: str, colour: str, **line: Any) -> go.Scatter:
    return _line(run, rows["time"], list(rows["soe_kwh"]), name, "kWh", {"color": colour, **line})


def _line(run: RunPage, times: pd.Series, values: list[float], name: str, unit: str, line: dict) -> go.Scatter:
    return go.Scatter(
        x=on_axis(run, times),
        y=[round(value, 3) for value in values],
        name=name,
        mode="lines",
        line={"width": 1.6, **line},
        hovertemplate=f"%{{y:,.2f}} {unit}",
    )


def time_figure(run: RunPage, y_title: str, traces: Iterable[go.Scatter], height: int = 340) -> go.Figure:
    return time_axis.time_figure(
        y_title,
        *traces,
        minutes=STEP_MINUTES,
        zone=run.summary["timezone"],
        height=height,
        hovermode="x unified",
        showlegend=True,
        xaxis_hoverformat="%a %-d %b, %H:%M",
        xaxis_tickformatstops=[{"dtickrange": [DAY_MS, None], "value": "%a %-d %b"}],
    )


def with_calls(run: RunPage, figure: go.Figure, rows: pd.DataFrame) -> go.Figure:
    """The figure with a band behind each call among these rows."""
    called = rows["requested_kw"] > 0
    starts = on_axis(run, rows["time"][called & ~called.shift(fill_value=False)])
    ends = on_axis(run, rows["time"][called & ~called.shift(-1, fill_value=False)] + STEP)
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    band |= {"fillcolor": charts.translucent(colour(run), 0.13), "name": "Call", "legendgroup": "call"}
    spans = list(zip(starts, ends, strict=True))[:MOST_BANDS]
    return figure.update_layout(
        shapes=[band | {"x0": a, "x1": b, "showlegend": k == 0} for k, (a, b) in enumerate(spans)]
    )


def source_bars(names: list[str], rows: pd.DataFrame, total: str, keys: list[str] | None = None) -> list[Any]:
    """To be stacked: each row's saving by source, and a mark for their sum. A click gives the row's key."""
    style = {"x": names, "customdata": [[key] for key in keys or ()], "hovertemplate": "%{y:,.2f} €"}
    bars = [
        go.Bar(y=rows[f"{source}_saving_eur"].round(2).tolist(), name=source.capitalize(), marker_color=hue, **style)
        for source, (_, hue) in SOURCES.items()
    ]
    mark = {"color": charts.INK, "symbol": "diamond", "size": 9, "line": {"color": "white", "width": 1}}
    return [*bars, go.Scatter(y=rows[total].round(2).tolist(), name="Together", mode="markers", marker=mark, **style)]


def waterfall(savings_eur: pd.Series, total: str) -> go.Figure:
    steps = go.Waterfall(
        orientation="h",
        y=[*savings_eur.index, total],
        x=[*savings_eur.round(2), 0],
        measure=["relative"] * len(savings_eur) + ["total"],
        text=[money(eur) for eur in (*savings_eur, savings_eur.sum())],
        textposition="auto",
        cliponaxis=False,
        increasing_marker_color=charts.SERIES[0],
        decreasing_marker_color=charts.SERIES[3],
        totals_marker_color=charts.INK,
        connector_line={"color": charts.MUTED, "width": 1},
        hovertemplate="%{y}: %{text}<extra></extra>",
    )
    height = charts.bars_height(len(savings_eur) + 1, 34)
    return charts.figure("Saving (€)", "", steps, yaxis=charts.NAMES_DOWNWARDS, height=height)


def battery_charts(run: RunPage, rows: pd.DataFrame, name: str, other: pd.DataFrame, other_name: str) -> list[Chart]:
    """Battery power and state of energy of a schedule, over those of another if it has rows."""
    series = [(other, other_name, charts.MUTED)] * bool(len(other)) + [(rows, name, colour(run))]
    power = [step_line(run, frame, frame["charge_kw"] - frame["discharge_kw"], *style) for frame, *style in series]
    energy = [energy_line(run, frame, *style) for frame, *style in series]
    most_kw, most_kwh = run.options["battery_kw"], run.options["battery_kwh"]
    power_figure = time_figure(run, "Battery power (kW)", power, 280).update_yaxes(
        range=[-1.08 * most_kw, 1.08 * most_kw]
    )
    energy_figure = time_figure(run, "State of energy (kWh)", energy, 280).update_yaxes(range=[0, 1.04 * most_kwh])
    return [
        Chart("Battery power", with_calls(run, power_figure, rows), "Above zero it charges."),
        Chart("State of energy", with_calls(run, energy_figure, rows), f"Full at {number(most_kwh, 'kWh')}."),
    ]
