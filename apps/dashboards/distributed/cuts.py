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
from workers.distributed import CUTS, SLOPE, CostMesh, System, ZoneCost, heights
from workers.phrases import counted, listed
from workers.study import Bundle

NAMED_CUTS = 6
DRAWN_CUTS = 60


def cuts_view(run: RunPage) -> list[Block]:
    """The cuts are in the result. The true cost takes hundreds of LPs, so a worker is asked for it."""
    sample = picked_sample(run)
    system = System(run.inputs)
    zone = run.pick("zone", "Zone", [zone.name for zone in system.zones])
    cuts = run.result("cuts")
    made = run.rows("cuts", sample=sample.sample, zone=zone)["iteration"].unique()
    stages = {"": "All iterations"} | {f"{k:.0f}": f"Up to iteration {k:.0f}" if k else "In advance" for k in made[:-1]}
    until = float(run.pick("until", "Cuts made", stages) or "inf")
    exchanges = run.rows("exchanges", sample=sample.sample)["flow_mw"].to_numpy()
    flow_mw = exchanges if len(exchanges) else system.borders.idle_mw
    zone_cost = ZoneCost(system, sample.sample, zone, flow_mw, cuts[cuts["iteration"] <= until])
    axes = _picked_axes(run, zone_cost)
    blocks: list[Block] = [Answer(_answer(run, sample, zone, zone_cost))]
    if axes and zone_cost.is_optimality.any():
        asked = {"sample": sample.sample, "zone": zone, "flow_mw": flow_mw.tolist(), "axes": axes}
        found = run.detail("cost_mesh", asked, f"Working out the true cost of {zone}")
        blocks += (
            _charts(zone_cost, axes, len(exchanges) > 0, CostMesh.of(found)) if isinstance(found, Bundle) else [found]
        )
    return [*blocks, _listing(zone_cost, zone)]


def _charts(zone_cost: ZoneCost, axes: list[int], chosen: bool, mesh: CostMesh) -> list[Block]:
    title = f"Cuts under the true cost of {zone_cost.zone.name}"
    held = " The other exchanges stay as chosen." if len(zone_cost.free_axes) > len(axes) else ""
    if len(axes) == 1:
        caption = "Each cut touches the true cost where it was made. The master knows only the highest of them."
        return [Chart(title, _curve(zone_cost, axes[0], chosen, mesh), caption + held)]
    surface = Surface(zone_cost, axes, chosen, mesh)
    under = "The mesh is the true cost. Each facet is the cut that is highest there."
    gaps = "The cuts are exact where it is white. In the grey part the zone cannot be balanced."
    return [
        Chart(title, surface.in_space(), under + held, half=True),
        Chart("What the cuts leave out", surface.from_above(), gaps, half=True),
    ]


def _picked_axes(run: RunPage, zone_cost: ZoneCost) -> list[int]:
    axis_of = {zone_cost.neighbours[axis]: axis for axis in zone_cost.free_axes}
    if len(axis_of) < 2:
        return zone_cost.free_axes
    first = run.pick("neighbour", "Export to", list(axis_of))
    others = [name for name in axis_of if name != first]
    second = run.pick("second", "And to", {**{name: name for name in others}, "": "No other: a curve"}, others[0])
    return [axis_of[name] for name in (first, second) if name]


def _answer(run: RunPage, sample: Any, zone: str, zone_cost: ZoneCost) -> str:
    kinds = {"optimality": int(zone_cost.is_optimality.sum()), "feasibility": int((~zone_cost.is_optimality).sum())}
    sent = listed(counted(amount, f"{kind} cut") for kind, amount in kinds.items() if amount) or "no cuts"
    text = f"{opening(run, sample)} master has {sent} from {zone}."
    for row in run.rows("zone_costs", sample=sample.sample, zone=zone).itertuples():
        trade = f"{'exports' if row.export_mw >= 0 else 'imports'} {number(abs(row.export_mw), 'MW')}"
        text += f" In the end the zone {trade} net, at a cost of {rate(row.cost_eur_per_h)}."
    return text


def _curve(zone_cost: ZoneCost, axis: int, chosen: bool, mesh: CostMesh) -> go.Figure:
    [low] = mesh.low_mw
    [high] = mesh.high_mw
    x = mesh.points[:, 0]
    cost = mesh.cost_eur_per_h
    planes = zone_cost.planes([axis])
    lines = heights(planes[zone_cost.is_optimality], x[:, None])
    iterations = zone_cost.cuts["iteration"][zone_cost.is_optimality].tolist()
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
    bottom = np.nanmin(shown) - room
    top = np.nanmax(shown) + room / 2
    for trace in traces:
        trace.update(mode="lines", hovertemplate="%{y:,.2f} €/h at %{x:,.1f} MW")
    if chosen:
        at = zone_cost.export_mw[[axis]]
        point = go.Scatter(x=at, y=mesh.chosen_cost_eur_per_h, name="Chosen", mode="markers", marker=CHOSEN)
        traces.append(point.update(hovertemplate="%{y:,.2f} €/h at %{x:,.2f} MW", cliponaxis=False))
    traces += _ruled_out(planes[~zone_cost.is_optimality], low, high, bottom, top)
    axes = {"xaxis_range": [low, high], "yaxis": {"range": [bottom, top], "tickformat": ",~f"}}
    return figure(export_title(zone_cost, axis), COST_AXIS, *traces, height=440, legend_traceorder="normal", **axes)


def _ruled_out(planes: np.ndarray, low: float, high: float, bottom: float, top: float) -> list[go.Scatter]:
    sloped = planes[np.abs(planes[:, 1]) > 1e-9]
    edges = -sloped[:, 0] / sloped[:, 1]
    rising = sloped[:, 1] > 0
    spans = [(low, edges[~rising].max(initial=low)), (edges[rising].min(initial=high), high)]
    x = [value for start, end in spans if end > start for value in (start, start, end, end, None)]
    style = {"mode": "none", "fill": "toself", "fillcolor": translucent(CONGESTED, 0.12), "hoverinfo": "skip"}
    y = [bottom, top, top, bottom, None] * (len(x) // 5)
    return [go.Scatter(x=x, y=y, name="Ruled out by feasibility cuts", **style)] if x else []


def _listing(zone_cost: ZoneCost, zone: str) -> Listing:
    slopes = {f"slope_{k}": zone_cost.cuts[SLOPE + other] for k, other in enumerate(zone_cost.neighbours)}
    return Listing(
        f"Cuts of {zone}",
        pd.DataFrame({**zone_cost.cuts[["iteration", "kind", "constant"]], **slopes}),
        CUTS,
        "An optimality cut is a floor under the cost: a constant in €/h, plus a slope in €/MWh on the export to each "
        "neighbour. A feasibility cut, in MW, must not exceed zero. Cuts made in advance have iteration 0.",
        labels={name: f"Slope to {other}" for name, other in zip(slopes, zone_cost.neighbours, strict=True)},
        decimals=dict.fromkeys(["constant", *slopes], 2),
        empty="This zone made no cuts.",
    )
