"""A zone's cuts under its true cost: the paper's Figures 6 and 7."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.distributed.common import COST_AXIS, opening, picked_sample, rate
from apps.dashboards.distributed.surface import CHOSEN, Surface, cut_name, export_title
from apps.kit.blocks import Answer, Block, Chart, Listing
from apps.kit.charts import (
    CONGESTED,
    INK,
    MUTED,
    figure,
    series_colour,
    translucent,
)
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.distributed.landscape import Landscape, heights
from workers.distributed.results import CUTS, SLOPE
from workers.distributed.system import System
from workers.phrases import counted, listed

CURVE_POINTS = 81
NAMED_CUTS, DRAWN_CUTS = 6, 60


def cuts_view(run: RunPage) -> list[Block]:
    sample, system = picked_sample(run), System(run.inputs)
    zone = run.pick("zone", "Zone", [zone.name for zone in system.zones])
    cuts = run.result("cuts")
    made = run.rows("cuts", sample=sample.sample, zone=zone)["iteration"].unique()
    stages = {"": "All iterations"} | {f"{k:.0f}": f"Up to iteration {k:.0f}" if k else "In advance" for k in made[:-1]}
    until = float(run.pick("until", "Cuts made", stages) or "inf")
    exchanges = run.rows("exchanges", sample=sample.sample)["flow_mw"].to_numpy()
    flow_mw = exchanges if len(exchanges) else system.borders.idle_mw
    land = Landscape(system, sample.sample, zone, flow_mw, cuts[cuts["iteration"] <= until])
    axes = _picked_axes(run, land)
    chosen = len(exchanges) > 0
    blocks: list[Block] = [Answer(_answer(run, sample, zone, land))]
    held = " The other exchanges stay as chosen." if len(land.free_axes) > len(axes) else ""
    if len(axes) == 1 and land.is_optimality.any():
        caption = "Each cut touches the true cost where it was made. The master knows only the highest of them."
        blocks.append(Chart(f"Cuts under the true cost of {zone}", _curve(land, axes[0], chosen), caption + held))
    elif land.is_optimality.any() and axes:
        surface = Surface(land, axes, chosen)
        under = "The mesh is the true cost. Each facet is the cut that is highest there."
        gaps = "The cuts are exact where it is white. In the grey part the zone cannot be balanced."
        blocks += [
            Chart(f"Cuts under the true cost of {zone}", surface.in_space(), under + held, half=True),
            Chart("What the cuts leave out", surface.from_above(), gaps, half=True),
        ]
    return [*blocks, _listing(land, zone)]


def _picked_axes(run: RunPage, land: Landscape) -> list[int]:
    axis_of = {land.neighbours[axis]: axis for axis in land.free_axes}
    if len(axis_of) < 2:
        return land.free_axes
    first = run.pick("neighbour", "Export to", list(axis_of))
    others = [name for name in axis_of if name != first]
    second = run.pick("second", "And to", {**{name: name for name in others}, "": "No other: a curve"}, others[0])
    return [axis_of[name] for name in (first, second) if name]


def _answer(run: RunPage, sample: Any, zone: str, land: Landscape) -> str:
    kinds = {"optimality": int(land.is_optimality.sum()), "feasibility": int((~land.is_optimality).sum())}
    sent = listed(counted(amount, f"{kind} cut") for kind, amount in kinds.items() if amount) or "no cuts"
    text = f"{opening(run, sample)} master has {sent} from {zone}."
    for row in run.rows("zone_costs", sample=sample.sample, zone=zone).itertuples():
        trade = f"{'exports' if row.export_mw >= 0 else 'imports'} {number(abs(row.export_mw), 'MW')}"
        text += f" In the end the zone {trade} net, at a cost of {rate(row.cost_eur_per_h)}."
    return text


def _curve(land: Landscape, axis: int, chosen: bool) -> go.Figure:
    (low,), (high,) = land.window_mw([axis])
    x = np.unique(np.append(np.linspace(low, high, CURVE_POINTS), land.export_mw[axis].clip(low, high)))
    cost, planes = land.true_cost([axis], x[:, None]), land.planes([axis])
    lines = heights(planes[land.is_optimality], x[:, None])
    iterations = land.cuts["iteration"][land.is_optimality].tolist()
    named = len(lines) <= NAMED_CUTS
    drawn = range(len(lines)) if len(lines) <= DRAWN_CUTS else np.unique(lines.argmax(axis=0))
    traces = [
        go.Scatter(
            x=x,
            y=lines[k],
            name=cut_name(iterations[k]) if named else "Cuts",
            line={"color": series_colour(k) if named else translucent(MUTED, 0.5), "width": 1.5 if named else 1},
            showlegend=named or bool(k == drawn[0]),
            legendgroup="" if named else "cuts",
        )
        for k in drawn
    ]
    if not named:
        traces.append(go.Scatter(x=x, y=lines.max(axis=0), name="Highest cut", line_color=series_colour(0)))
    traces.append(go.Scatter(x=x, y=cost, name="True cost", line={"color": INK, "width": 2.5, "dash": "dot"}))
    shown = np.append(cost, lines.max(axis=0))
    room = 0.12 * max(np.nanmax(shown) - np.nanmin(shown), 1)
    bottom, top = np.nanmin(shown) - room, np.nanmax(shown) + room / 2
    for trace in traces:
        trace.update(mode="lines", hovertemplate="%{y:,.2f} €/h at %{x:,.1f} MW")
    if chosen:
        at = land.export_mw[[axis]]
        point = go.Scatter(x=at, y=land.true_cost([axis], at[:, None]), name="Chosen", mode="markers", marker=CHOSEN)
        traces.append(point.update(hovertemplate="%{y:,.2f} €/h at %{x:,.2f} MW", cliponaxis=False))
    traces += _ruled_out(planes[~land.is_optimality], low, high, bottom, top)
    axes = {"xaxis_range": [low, high], "yaxis": {"range": [bottom, top], "tickformat": ",~f"}}
    return figure(export_title(land, axis), COST_AXIS, *traces, height=440, legend_traceorder="normal", **axes)


def _ruled_out(planes: np.ndarray, low: float, high: float, bottom: float, top: float) -> list[go.Scatter]:
    sloped = planes[np.abs(planes[:, 1]) > 1e-9]
    edges, rising = -sloped[:, 0] / sloped[:, 1], sloped[:, 1] > 0
    spans = [(low, edges[~rising].max(initial=low)), (edges[rising].min(initial=high), high)]
    x = [value for start, end in spans if end > start for value in (start, start, end, end, None)]
    style = {"mode": "none", "fill": "toself", "fillcolor": translucent(CONGESTED, 0.12), "hoverinfo": "skip"}
    y = [bottom, top, top, bottom, None] * (len(x) // 5)
    return [go.Scatter(x=x, y=y, name="Ruled out by feasibility cuts", **style)] if x else []


def _listing(land: Landscape, zone: str) -> Listing:
    slopes = {f"slope_{k}": land.cuts[SLOPE + other] for k, other in enumerate(land.neighbours)}
    return Listing(
        f"Cuts of {zone}",
        pd.DataFrame({**land.cuts[["iteration", "kind", "constant"]], **slopes}),
        CUTS,
        "An optimality cut is a floor under the cost: a constant in €/h, plus a slope in €/MWh on the export to each "
        "neighbour. A feasibility cut, in MW, must not exceed zero. Cuts made in advance have iteration 0.",
        labels={name: f"Slope to {other}" for name, other in zip(slopes, land.neighbours, strict=True)},
        decimals=dict.fromkeys(["constant", *slopes], 2),
        empty="This zone made no cuts.",
    )
