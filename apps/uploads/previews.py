"""The totals and the first week of a profile or its prices, shown before anything is stored."""

from datetime import datetime

import plotly.graph_objects as go

from apps.kit.blocks import Answer, Block, Chart, Stat, Stats
from apps.kit.charts import INK, series_colour
from apps.kit.time_axis import time_figure
from apps.kit.wording import number
from apps.microgrids.overview import POWERS, step_line
from workers.phrases import counted
from workers.tables import Preview

DAY, MOMENT = "%d %b %Y", "%a %d %b %H:%M"


def blocks(previews: list[Preview]) -> list[Block]:
    found: list[Block] = []
    for preview in previews:
        if preview.table == "profile":
            found += [_answer(preview), _totals(preview), _powers(preview)]
        if "price" in preview.values:
            found.append(_prices(preview))
    return found


def _when(time: str | None, form: str) -> str:
    return format(datetime.fromisoformat(time or ""), form)


def _covered(preview: Preview) -> str:
    return f"from {_when(preview.start, f'{DAY} %H:%M')} to {_when(preview.end, f'{DAY} %H:%M')}"


def _decimals(preview: Preview) -> int:
    return int(max(preview.drawn_kwh or 0, preview.fed_kwh or 0) < 1000)


def _answer(preview: Preview) -> Answer:
    fed = f" and feeds in {number(preview.fed_kwh, 'kWh', _decimals(preview))}" if preview.fed_kwh else ""
    draws = f"The site draws {number(preview.drawn_kwh, 'kWh', _decimals(preview))}{fed} {_covered(preview)}."
    return Answer(f"{draws} Hold that against your bill.")


def _totals(preview: Preview) -> Stats:
    filled = f"; {preview.filled:,} filled" if preview.filled else ""
    peak_at = _when(preview.peak_start, MOMENT) if (preview.peak_kw or 0) > 0 else ""
    return Stats(
        [
            Stat("Drawn from the grid", preview.drawn_kwh, "kWh", decimals=_decimals(preview)),
            Stat("Fed into the grid", preview.fed_kwh, "kWh", decimals=_decimals(preview)),
            Stat("Peak", preview.peak_kw, "kW", hint=peak_at),
            Stat("Step", preview.minutes, "min", hint=counted(preview.intervals, "interval") + filled, decimals=0),
        ]
    )


def _powers(preview: Preview) -> Chart:
    times, values = preview.times, preview.values
    traces = [
        step_line(times, values[name], label, series_colour(position), "kW")
        for position, (name, label) in enumerate(POWERS.items())
        if name in values
    ]
    if filled := [at for at, mark in enumerate(values.get("filled", ())) if mark]:
        marks = {"x": [times[at] for at in filled], "y": [values["load_kw"][at] for at in filled]}
        traces.append(go.Scatter(**marks, name="Filled", mode="markers", marker={"color": INK, "size": 6}))
    drawn = time_figure("Power (kW)", *traces, zone=preview.timezone, height=280, showlegend=len(traces) > 1)
    drawn.update_yaxes(rangemode="tozero")
    feeds_in = any(value is not None and value < 0 for value in values["load_kw"])
    return Chart("The first week, as it was read", drawn, "Below zero, the site feeds into the grid." * feeds_in)


def _prices(preview: Preview) -> Chart:
    line = step_line(preview.times, preview.values["price"], "Price", INK, "€/MWh")
    caption = f"The mean is {number(preview.mean_price, '€/MWh')}, {_covered(preview)}."
    return Chart(
        "The first week’s prices", time_figure("Price (€/MWh)", line, zone=preview.timezone, height=220), caption
    )
