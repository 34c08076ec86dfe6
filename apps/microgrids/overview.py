"""A stored site at a glance: its load, solar output and prices over time."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.kit.blocks import Answer, Block, Chart, Stat, Stats
from apps.kit.charts import DOWN, INK, UP, series_colour
from apps.kit.clock import on_clock, zone_name
from apps.kit.pages import Page
from apps.kit.time_axis import instants, time_figure
from workers.tables import Tables

POWERS = {"load_kw": "Load", "pv_kw": "Solar", "actual_load_kw": "Actual load", "actual_pv_kw": "Actual solar"}
SIDES = {"up": UP, "down": DOWN}


def blocks(page: Page, tables: Tables) -> list[Block]:
    profile = tables["profile"].sort_values("time")
    prices = profile.set_index("time")["price"].dropna().combine_first(tables["day_ahead"].set_index("time")["price"])
    found: list[Block] = [Answer("This site has no profile yet.")]
    if len(profile):
        first, last = map(on_clock, profile["time"].iloc[[0, -1]])
        stats = [
            Stat("Peak load", profile["load_kw"].max(), "kW"),
            Stat("Mean load", profile["load_kw"].mean(), "kW"),
            Stat("Peak solar output", profile["pv_kw"].max(), "kW"),
            Stat("Mean price", prices.mean(), "€/MWh", hint="" if len(prices) else "Upload day-ahead prices"),
        ]
        lines = [
            _line(profile.set_index("time")[name], label, series_colour(position), "kW")
            for position, (name, label) in enumerate(POWERS.items())
            if profile[name].fillna(0).any()
        ]
        found = [
            Answer(f"The profile runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} {zone_name()}."),
            Stats(stats),
            Chart("Load and solar output", time_figure("Power (kW)", *lines, showlegend=True)),
        ]
    if len(prices):
        line = _line(prices.sort_index(), "Price", INK, "€/MWh")
        found.append(Chart("Day-ahead price", time_figure("Price (€/MWh)", line, height=260)))
    market = tables["reserve_market"].set_index("time").sort_index()
    for title, suffix, unit in (("Capacity price", "capacity_price", "€/MW/h"), ("Activation price", "price", "€/MWh")):
        given = {side: market[f"{side}_{suffix}"].dropna() for side in SIDES}
        if lines := [_line(rows, side.capitalize(), SIDES[side], unit) for side, rows in given.items() if len(rows)]:
            found.append(Chart(title, time_figure(f"Price ({unit})", *lines, height=260, showlegend=True)))
    return found


def _line(values: pd.Series, name: str, colour: str, unit: str) -> go.Scatter:
    return step_line(instants(values.index), values.to_numpy(), name, colour, unit)


def step_line(times: list[str], values: Any, name: str, colour: str, unit: str) -> go.Scatter:
    """Each value holds until the next time."""
    return go.Scatter(
        x=times,
        y=values,
        name=name,
        mode="lines",
        line={"shape": "hv", "color": colour, "width": 1.3},
        hovertemplate=f"%{{x}}: %{{y:,.2f}} {unit}",
    )
