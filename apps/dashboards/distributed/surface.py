"""A zone's cost over its exports to two neighbours. It is projected here, as the pages do without WebGL."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from apps.kit.charts import (
    CONGESTED,
    FAINT,
    INK,
    MUTED,
    SERIES,
    figure,
    series_colour,
    translucent,
)
from apps.kit.wording import number
from workers.distributed import TOLERANCE, CostMesh, ZoneCost, clipped, heights

MESH_LINE_EVERY = 3
MOST_FACETS = 25  # of more cuts, only those that are highest at some point of the mesh are drawn
NAMED_FACETS = 6
# Where a whole axis points on the page, as x + iy. The cheapest corner is nearest, so the surface faces the reader.
RIGHT = 1 + 0.3j
LEFT = -0.8 + 0.36j
RISE = 0.85j
CHOSEN = {"symbol": "diamond", "size": 12, "color": INK, "line": {"color": "white", "width": 1.5}}
GAP = complex(np.nan, np.nan)


def cut_name(iteration: float) -> str:
    """A cut as a legend names it."""
    return f"Cut of iteration {iteration:.0f}" if iteration else "Cut made in advance"


def export_title(zone_cost: ZoneCost, axis: int) -> str:
    """An axis as a chart names it."""
    return f"Export to {zone_cost.neighbours[axis]} (MW)"


class Surface:
    """The true cost and the cuts, drawn in space and from above."""

    def __init__(self, zone_cost: ZoneCost, axes: list[int], chosen: bool, mesh: CostMesh | None = None) -> None:
        mesh = mesh or zone_cost.mesh(axes)
        self.titles = [export_title(zone_cost, axis) for axis in axes]
        self.low = mesh.low_mw
        self.high = mesh.high_mw
        self.points = mesh.points
        self.cost = mesh.cost_eur_per_h
        self.x, self.y = np.linspace(self.low, self.high, math.isqrt(len(self.points))).T
        planes = zone_cost.planes(axes)
        self.floors = planes[zone_cost.is_optimality]
        self.walls = planes[~zone_cost.is_optimality]
        self.iterations = zone_cost.cuts["iteration"][zone_cost.is_optimality].tolist()
        self.chosen = zone_cost.export_mw[None, axes] if chosen else np.empty((0, 2))
        self.chosen_cost = mesh.chosen_cost_eur_per_h[: len(self.chosen)]
        self.box = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], self.high, self.low)
        self.allowed = clipped(self.box, self.walls)
        self.estimates = heights(self.floors, self.points)
        inside = (heights(self.walls, self.points) <= TOLERANCE).all(axis=0)
        shown = np.concatenate([self.cost, self.estimates.max(axis=0)[inside | ~inside.any()], self.chosen_cost])
        self.bottom = np.nanmin(shown)
        self.top = max(np.nanmax(shown), np.nanmin(shown) + 1)
        self.falling = self.floors[:, 1:].mean(axis=0) < 0

    def in_space(self) -> go.Figure:
        """The true cost as a mesh over the facets of the highest cuts."""
        frame, labels = self._frame()
        mesh = self._project(self.points, self.cost).reshape(len(self.y), -1)
        lines = np.vstack([mesh[::MESH_LINE_EVERY], mesh.T[::MESH_LINE_EVERY]])
        path = np.c_[lines, np.full(len(lines), GAP)].ravel()
        hover = "%{customdata[2]:,.2f} €/h at %{customdata[0]:,.1f} MW and %{customdata[1]:,.1f} MW"
        unseen = {"mode": "markers", "marker": {"opacity": 0, "color": INK}, "showlegend": False}
        chosen = {"mode": "markers", "marker": CHOSEN, "customdata": np.c_[self.chosen, self.chosen_cost]}
        traces = [
            *frame,
            *self._facets(),
            _path(path, name="True cost", line={"color": translucent(INK, 0.75), "width": 1}, hoverinfo="skip"),
            _path(
                mesh.ravel(), name="True cost", customdata=np.c_[self.points, self.cost], hovertemplate=hover, **unseen
            ),
            _path(self._project(self.chosen, self.chosen_cost), name="Chosen", hovertemplate=hover, **chosen),
        ]
        hidden = {"visible": False, "fixedrange": True}
        axes = {"xaxis": hidden | {"range": [-1.12, 1.22]}, "yaxis": hidden | {"range": [-0.2, 1.56]}}
        return figure("", "", *traces, height=460, annotations=labels, hovermode="closest", **axes)

    def from_above(self) -> go.Figure:
        """How far the true cost lies above the highest cut, as a heat map."""
        gap = np.maximum(self.cost - self.estimates.max(axis=0), 0)
        bar = {"orientation": "h", "y": 1.01, "yanchor": "bottom", "x": 0, "xanchor": "left", "thickness": 10}
        title = {"text": "True cost above the highest cut (€/h)", "side": "top"}
        tiles = go.Heatmap(
            x=self.x,
            y=self.y,
            z=gap.reshape(len(self.y), -1),
            zmin=0,
            zmax=max(np.nan_to_num(gap).max(), 1),
            colorscale=[[0, "white"], [1, SERIES[1]]],
            colorbar=bar | {"title": title, "len": 260, "lenmode": "pixels", "outlinewidth": 0, "tickformat": ",~f"},
            hoverongaps=False,
            hovertemplate="%{z:,.2f} €/h at %{x:,.1f} MW and %{y:,.1f} MW<extra></extra>",
        )
        edges = np.c_[self.allowed @ [1, 1j], np.roll(self.allowed @ [1, 1j], -1), np.full(len(self.allowed), GAP)]
        middles = (self.allowed + np.roll(self.allowed, -1, axis=0)) / 2
        on_wall = (np.abs(heights(self.walls, middles)) <= TOLERANCE).any(axis=0)
        walls = _path(edges[on_wall].ravel(), name="Feasibility cut", line_color=CONGESTED, hoverinfo="skip")
        chosen = _path(self.chosen @ [1, 1j], name="Chosen", mode="markers", marker=CHOSEN, cliponaxis=False)
        chosen.update(hovertemplate="%{x:,.2f} MW and %{y:,.2f} MW")
        ranges = zip(("xaxis", "yaxis"), self.low, self.high, strict=True)
        axes = {name: {"range": [low, high], "showgrid": False, "zeroline": False} for name, low, high in ranges}
        layout = {"plot_bgcolor": FAINT, "legend": {"y": 0, "yref": "container"}, "showlegend": True, **axes}
        return figure(self.titles[0], self.titles[1], tiles, walls, chosen, height=460, **layout)

    def _facets(self) -> list[go.Scatter]:
        highest = (
            np.unique(self.estimates.argmax(axis=0)) if len(self.floors) > MOST_FACETS else range(len(self.floors))
        )
        pieces = {k: clipped(self.allowed, self.floors[highest] - self.floors[k]) for k in highest}
        pieces = {k: corners for k, corners in pieces.items() if len(corners) > 2}
        named = len(self.floors) <= NAMED_FACETS
        return [
            _path(
                self._project(corners, heights(self.floors[[k]], corners)[0])[[*range(len(corners)), 0]],
                name=cut_name(self.iterations[k]) if named else "Cuts",
                fill="toself",
                fillcolor=translucent(series_colour(k), 0.45)
                if named
                else translucent(SERIES[0], 0.2 + order % 4 / 10),
                line={"color": "white", "width": 1},
                showlegend=named or not order,
                legendgroup="" if named else "cuts",
                hoverinfo="skip",
            )
            for order, (k, corners) in enumerate(pieces.items())
        ]

    def _project(self, points: np.ndarray, cost: Any) -> np.ndarray:
        share = (points - self.low) / (self.high - self.low)
        return np.where(self.falling, 1 - share, share) @ [RIGHT, LEFT] + RISE * self._height(cost)

    def _height(self, cost: Any) -> Any:
        return (cost - self.bottom) / (self.top - self.bottom)

    def _frame(self) -> tuple[list[go.Scatter], list[dict[str, Any]]]:
        """The floor and the two far walls with their grid lines, and the labels of the three axes."""
        lines = []
        labels = []
        sides = ((RIGHT, LEFT, 0.07 - 0.04j), (LEFT, RIGHT, -0.08 - 0.04j))
        for axis, (along, across, outward) in enumerate(sides):
            for value in _ticks(self.low[axis], self.high[axis]):
                share = (value - self.low[axis]) / (self.high[axis] - self.low[axis])
                foot = along * (1 - share if self.falling[axis] else share)
                lines += [foot, foot + across, foot + across + RISE, GAP]
                labels.append(_label(foot + outward, number(value)))
            labels.append(_label(0.72 * along.real - 0.1j, self.titles[axis], 12))
        for value in _ticks(self.bottom, self.top):
            level = RISE * self._height(value)
            lines += [LEFT + level, LEFT + RIGHT + level, RIGHT + level, GAP]
            labels.append(_label(LEFT + level - 0.02, number(value)) | {"xanchor": "right"})
        labels.append(_label(LEFT + RISE + 0.12j - 0.05, "Cost (€/h)", 12))
        style = {"showlegend": False, "hoverinfo": "skip"}
        grid = _path(np.array(lines), line={"color": FAINT, "width": 1}, **style)
        return [
            grid,
            _path(np.array([LEFT + RISE, LEFT, 0, RIGHT]), line={"color": MUTED, "width": 1}, **style),
        ], labels


def _ticks(low: float, high: float) -> np.ndarray:
    """Two to five round values."""
    power = 10 ** np.floor(np.log10((high - low) / 5))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if (high - low) / (power * multiple) < 5)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step


def _label(at: complex, text: str, size: int = 11) -> dict[str, Any]:
    return {"x": at.real, "y": at.imag, "text": text, "showarrow": False, "font": {"size": size}}


def _path(at: np.ndarray, **style: Any) -> go.Scatter:
    return go.Scatter(x=at.real, y=at.imag, **{"mode": "lines", **style})
