"""Cost and marginal price against export, over the merit order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.curves.common import method_name
from apps.kit.blocks import Chart
from apps.kit.charts import CONGESTED, INK, MUTED, figure, series_colour
from apps.kit.pages import RunPage
from workers.curves import Curve, Piece, curve_of

EXPORT = "Export (MW); negative is an import"
MOST_VERTICES = 4000
SLIVER_MW = 0.005  # a stretch too short to see, whose price would only draw a spike
TAIL_STEPS = 8  # of 200: the share at each end of a curve that may run off a chart
Path = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Line:
    name: str
    curve: Curve
    colour: str
    dash: str = "solid"


def lines_of(run: RunPage, zone: str, name: str = "", position: int = 0) -> list[Line]:
    """The run's curve, or its two bounds."""
    name, colour = name or method_name(run.summary), series_colour(position)
    curve = curve_of(run.result("curves"), zone)
    lower = curve_of(run.result("bounds"), zone, "lower_eur_per_h")
    if not lower.pieces:
        return [Line(name, curve, colour)]
    return [Line(f"{name}: upper bound", curve, colour), Line(f"{name}: lower bound", lower, colour, "dot")]


def merit_order_line(run: RunPage, zone: str) -> Line:
    return Line("Merit order", curve_of(run.result("merit_order"), zone), MUTED, "dash")


def cost_figure(merit_order: Line, lines: Sequence[Line], height: int = 400) -> go.Figure:
    return _figure("Cost", "€/h", [merit_order, *lines], lambda piece: piece, height)


def price_chart(merit_order: Line, lines: Sequence[Line], half: bool = True) -> Chart:
    def stairs(piece: Piece) -> Path:
        seen = np.diff(piece.export_mw) > SLIVER_MW
        ends = np.column_stack([piece.export_mw[:-1], piece.export_mw[1:]])
        return ends[seen].ravel(), np.repeat(piece.prices[seen], 2)

    prices = _figure("Marginal price", "€/MWh", [merit_order, *lines], stairs, 340)
    return framed(Chart("Marginal price", prices, "The slope of the cost, which the platform is offered.", half))


def premium_chart(merit_order: Line, lines: Sequence[Line]) -> Chart:
    """What the grid adds, which is often too small to see beside the whole cost."""
    [base] = merit_order.curve.pieces

    def above(piece: Piece) -> Path:
        within = base.export_mw[(base.export_mw > piece.export_mw[0]) & (base.export_mw < piece.export_mw[-1])]
        exports = np.union1d(piece.export_mw, within)
        return exports, (np.interp(exports, *piece) - np.interp(exports, *base)).round(4)

    premiums = _figure("Extra cost", "€/h", [merit_order, *lines], above, 340)
    return framed(Chart("What the grid adds", premiums, "The cost less that of the merit order.", half=True))


def framed(chart: Chart) -> Chart:
    """Zoomed in on nearly all exports, if the last few MW are so steep that they would flatten the rest."""
    drawn = [(np.asarray(trace.x, float), np.asarray(trace.y, float)) for trace in chart.figure.data if len(trace.x)]
    usual, every = [], []
    for x, y in ((x[~np.isnan(x)], y[~np.isnan(x)]) for x, y in drawn if not np.isnan(x).all()):
        order = np.argsort(x, kind="stable")
        inner = np.linspace(x.min(), x.max(), 201)[TAIL_STEPS:-TAIL_STEPS]
        usual += np.interp(inner, x[order], y[order]).tolist()
        every += y.tolist()
    if usual and 0 < 4 * np.ptp(usual) < np.ptp(every):
        margin = 0.3 * np.ptp(usual)
        chart.figure.update_yaxes(range=[max(min(usual) - margin, min(every) - margin / 6), max(usual) + margin])
        chart.caption = f"{chart.caption} The steep ends run off the chart; its Autoscale button shows them.".strip()
    return chart


def add_points(chart: go.Figure, zone: str, points: pd.DataFrame, binding: pd.DataFrame) -> go.Figure:
    """The points that can be picked. A click yields the zone and the export."""
    # Only the points answer to the pointer, so that a click near the curve always picks one.
    chart.update_traces(hoverinfo="skip", hovertemplate=None)
    congested = points["point"].isin(binding["point"])
    for name, rows, colour in (
        ("Nothing binds", points[~congested], series_colour(0)),
        ("A limit binds", points[congested], CONGESTED),
    ):
        chart.add_scatter(
            x=rows["export_mw"].to_numpy(),
            y=rows["cost_eur_per_h"].to_numpy(),
            customdata=[[zone, export_param(export_mw)] for export_mw in rows["export_mw"]],
            mode="markers",
            marker={"color": colour, "size": 6 if len(points) <= 80 else 4},
            name=name,
            showlegend=colour == CONGESTED and len(rows) > 0,
            hovertemplate="%{x:,.2f} MW: %{y:,.2f} €/h<br>%{fullData.name}. Click to see the grid.<extra></extra>",
        )
    return chart.update_layout(hoverdistance=60)


def add_ring(chart: go.Figure, export_mw: float, cost_eur_per_h: float) -> go.Figure:
    marker = {"symbol": "circle-open", "size": 16, "color": INK, "line": {"width": 2}}
    return chart.add_scatter(
        x=[export_mw], y=[cost_eur_per_h], mode="markers", marker=marker, name="Shown", hoverinfo="skip"
    )


def export_param(export_mw: float) -> str:
    return np.format_float_positional(round(export_mw, 6) + 0.0, trim="-")


def _figure(title: str, unit: str, lines: Sequence[Line], path: Callable[[Piece], Path], height: int) -> go.Figure:
    """The first line is the merit order."""
    traces, lines = [], [_cropped(lines[0], lines[1:]), *lines[1:]]
    # Curves often coincide, so the shortest is drawn last, and each has its ends marked.
    for line in sorted((line for line in lines if line.curve.pieces), key=_span_mw, reverse=True):
        paths = [path(_thinned(piece.simplified())) for piece in line.curve.pieces]
        # A blank after each piece leaves the unmanageable exports undrawn.
        x, y = (np.concatenate([np.append(each[axis], np.nan) for each in paths]) for axis in (0, 1))
        is_end = np.isnan(np.roll(x, 1)) | np.isnan(np.roll(x, -1))
        traces.append(
            go.Scatter(
                x=x,
                y=y,
                name=line.name,
                legendrank=[other.name for other in lines].index(line.name) + 1,
                mode="lines" if line.colour == MUTED else "lines+markers",
                marker={"symbol": "diamond", "size": 9 * is_end, "opacity": 1, "line": {"width": 0}},
                line={"color": line.colour, "dash": line.dash, "width": 1.5 if line.colour == MUTED else 2},
                hovertemplate=f"%{{fullData.name}}<br>%{{x:,.2f}} MW: %{{y:,.2f}} {unit}<extra></extra>",
            )
        )
    return figure(EXPORT, f"{title} ({unit})", *traces, height=height, hovermode="closest", showlegend=True)


def _cropped(merit_order: Line, lines: Sequence[Line]) -> Line:
    """Only somewhat beyond the curves, as the bids may reach many times further than the grid allows."""
    ends = [0.0, *(end for line in lines for piece in line.curve.pieces for end in piece.export_mw[[0, -1]])]
    if not np.ptp(ends):
        return merit_order
    [whole], margin = merit_order.curve.pieces, 0.25 * np.ptp(ends)
    exports = np.unique(np.clip(whole.export_mw, min(ends) - margin, max(ends) + margin))
    return replace(merit_order, curve=Curve((Piece(exports, np.interp(exports, *whole)),)))


def _span_mw(line: Line) -> float:
    return round(line.curve.pieces[-1].export_mw[-1] - line.curve.pieces[0].export_mw[0], 3)


def _thinned(piece: Piece) -> Piece:
    kept = np.unique(np.linspace(0, len(piece.export_mw) - 1, MOST_VERTICES).round().astype(int))
    return Piece(piece.export_mw[kept], piece.cost_eur_per_h[kept])
