"""Networks as scatter plots. A click on a point or a link yields its name, then "point" or "link"."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit.charts import MUTED, figure
from apps.kit.network.maps import CREDIT, Map, unstacked
from apps.kit.network.traces import (
    DARK_LINE,
    LABELLED_UP_TO,
    LINE,
    Span,
    group_labels,
    link_traces,
    point_traces,
    span_of,
)
from apps.kit.wording import number
from workers.grid import Grid
from workers.grid.layout import place
from workers.tables.formats.outlines import usual_name
from workers.tables.names import Names

AT_LIMIT_MW = 1e-3
NAMED_WIDTH_PX = 580  # many names need this much room; on a phone the picture scrolls sideways
MAP_HEIGHT_PX = 720
LEAST_SHARE = 0.03  # of the points on a map, for a zone to be named and to stand out
BEYOND_MIDDLES = 4.5  # degrees of the zones that are shown, so that the far north does not shrink the rest
POINT_DEFAULTS = {"x": np.nan, "y": np.nan, "group": "", "value": np.nan, "label": "", "text": "", "faded": False}
POINT_DEFAULTS |= {
    "title": "",
    "longitude": np.nan,
    "latitude": np.nan,
    "outline": "",
    "plain": False,
    "change_mw": 0.0,
}
LINK_DEFAULTS = {"flow_mw": np.nan, "congested": False, "marked": False, "dashed": False, "label": "", "text": ""}
LINK_DEFAULTS |= {"title": "", "loading": np.nan, "lost": False}


def network_figure(
    points: pd.DataFrame,
    links: pd.DataFrame,
    *,
    value_title: str = "",
    congested_name: str = "At its limit",
    height: int | None = None,
    value_span: Span | None = None,
) -> go.Figure:
    """Any points and the links between them; links to unknown points are left out.

    `points` has `name`, and may have `x`, `y` (else laid out automatically), `group` (colours it), `value` (colours
    it instead, on a scale titled `value_title`), `label` (written under the
    name in a small network), `text` (added on hover), `faded` (drawn as context) and `change_mw` (an up or down
    triangle of that size).

    `links` has `name`, `start` and `end`, and may have `flow_mw` (arrow and width), `congested` (red), `marked`
    (a tie line), `dashed` (DC), `label` (written beside it if few links have one), `lost` (crossed out) and `text`.

    Both may have a `title`, which is shown in place of the name. If most points have a `longitude` and `latitude`, the
    picture is a map: a point's `outline` names the bidding zone to fill, and a link's `loading` colours it.
    """
    points = _with_defaults(points, POINT_DEFAULTS).drop_duplicates("name", ignore_index=True)
    names = pd.Index(points["name"])
    links = _with_defaults(links, LINK_DEFAULTS)
    links = links[links["start"].isin(names) & links["end"].isin(names)].reset_index(drop=True)
    start = names.get_indexer(links["start"])
    end = names.get_indexer(links["end"])
    for rows in (points, links):
        rows["title"] = rows["title"].mask(rows["title"] == "", rows["name"])
    links = links.assign(start_title=points["title"].to_numpy()[start], end_title=points["title"].to_numpy()[end])
    degrees = _complex(points["longitude"], points["latitude"])
    drawn = Map.around(degrees)
    given = drawn.project(degrees) if drawn else _complex(points["x"], points["y"])
    at = place(given, start, end, pd.factorize(points["group"], sort=True)[0])
    small = len(points) <= LABELLED_UP_TO
    span = value_span or span_of(points["value"].to_numpy())
    land, fills = [], []
    if drawn:
        at = unstacked(at, drawn.across * (0.13 if small else 0.004))
        shares = points["group"].value_counts(normalize=True)
        home = list(map(usual_name, shares.index[shares >= LEAST_SHARE]))
        land = drawn.land(home, points["outline"])
        # Where the outlines tell the zones apart, colour is left to the loading.
        points["plain"] = not small and all(home)
        fills = drawn.fills(points["outline"], points["value"].mask(points["faded"]).to_numpy(), *span)
    links["loading"] = links["loading"] if drawn else np.nan
    traces = [
        *land,
        *fills,
        *link_traces(
            links, at[start], at[end], len(points), congested_name, DARK_LINE if fills else MUTED if drawn else LINE
        ),
        *point_traces(points, at, start, end, value_title, span, (11 if small else 3) if drawn else 26),
    ]
    layout = _map_layout(at, fills, small) if drawn else _layout(points, at, given)
    is_wide = small and len(points) > 12
    return figure(
        "",
        "",
        *traces,
        **layout | ({"height": height} if height and not drawn else {}),
        annotations=([] if small else group_labels(points["group"], at, LEAST_SHARE * bool(drawn)))
        + [CREDIT] * bool(land or fills),
        hovermode="closest",
        legend={"itemsizing": "constant"},
        showlegend=True,
        meta={"phone_width": NAMED_WIDTH_PX * is_wide, "is_network": True, "is_map": bool(drawn)},
    )


def _layout(points: pd.DataFrame, at: np.ndarray, given: np.ndarray) -> dict[str, Any]:
    across, down = (float(np.ptp(axis)) if len(at) else 0.0 for axis in (at.real, at.imag))
    two_lines = (points["label"] != "").any()  # such names would run into the legend
    share = (0.28 if two_lines else 0.14) if len(points) <= 12 else 0.06 if len(points) <= LABELLED_UP_TO else 0.03
    margin = (max(across, down) or 1.0) * share
    tallest = 360 if len(points) <= 8 else 520 if len(points) <= 150 else 620
    # Given positions keep their proportions. A crowded automatic layout has none to keep, and fills its screen.
    stretched = len(points) > 12 and not np.isfinite(given).all() and across < 4 * down
    fitting = 1000 * (down + 2 * margin) / (across + 2 * margin)
    flat = len(points) <= 8 and down < 0.1 * across  # points in a row need little height
    return {
        "height": 180 if flat else int(np.clip(fitting, 240, tallest)),
        "xaxis": {"visible": False, "range": _span(at.real, margin)},
        "yaxis": {
            "visible": False,
            "range": _span(at.imag, share * down if stretched else margin / 3 if flat else margin),
            "scaleanchor": False if stretched else "x",
        },
    }


def _map_layout(at: np.ndarray, fills: list[dict[str, Any]], has_names: bool) -> dict[str, Any]:
    edges = np.concatenate([at, *(_complex(fill["x"], fill["y"]) for fill in fills)])
    edges = edges[np.isfinite(edges)]
    seen = _complex(edges.real.clip(*_span(at.real, BEYOND_MIDDLES)), edges.imag.clip(*_span(at.imag, BEYOND_MIDDLES)))
    margin = max(np.ptp(seen.real), np.ptp(seen.imag)) * (0.1 if has_names and not fills else 0.02)
    fitting = 1000 * (np.ptp(seen.imag) + 2 * margin) / (np.ptp(seen.real) + 2 * margin)
    return {
        "height": int(np.clip(fitting, 360, MAP_HEIGHT_PX)),
        "xaxis": {"visible": False, "range": _span(seen.real, margin)},
        "yaxis": {"visible": False, "range": _span(seen.imag, margin), "scaleanchor": "x"},
    }


def _complex(real: Any, imaginary: Any) -> np.ndarray:
    return np.asarray(real, float) + 1j * np.asarray(imaginary, float)


def grid_figure(
    grid: Grid,
    flow_mw: np.ndarray | None = None,
    *,
    change_mw: np.ndarray | None = None,
    congested: Iterable[str] | None = None,
    congested_name: str = "At or over its rating",
    zones: Collection[str] | None = None,
    branch_labels: dict[str, str] | None = None,
    lost: Iterable[str] = (),
) -> go.Figure:
    """A grid with its zones, tie lines and flows. Arrays follow `grid.nodes` and `grid.branches`; NaN is unknown.

    `change_mw` marks redispatch. `congested` names the branches to draw red, in place of those at their rating.
    `zones` shows only those zones and the far ends of their tie lines. `lost` are those whose outage is the cause.
    """
    names = Names(grid.nodes, grid.branches)
    flow = np.full(len(grid.branches), np.nan) if flow_mw is None else np.asarray(flow_mw, dtype=float)
    inside = np.ones(len(grid.nodes), bool) if zones is None else np.isin(grid.zone, list(zones))
    drawn = inside[grid.from_node] | inside[grid.to_node]
    reached = inside.copy()
    reached[grid.from_node[drawn]] = reached[grid.to_node[drawn]] = True
    points = grid.nodes[["x", "y", "longitude", "latitude"]].assign(
        name=grid.nodes["node"],
        title=grid.nodes["node"].map(names.node),
        group=grid.nodes["zone"],
        text="Zone " + grid.nodes["zone"] + [f", {kv:g} kV" if kv > 0 else "" for kv in grid.nodes["voltage_kv"]],
        change_mw=0.0 if change_mw is None else change_mw,
        faded=~inside,
    )
    at_rating = np.abs(flow) >= grid.rating_mw - AT_LIMIT_MW
    links = pd.DataFrame(
        {
            "name": grid.branches["branch"],
            "title": grid.branches["branch"].map(names.branch),
            "start": grid.branches["from_node"],
            "end": grid.branches["to_node"],
            "flow_mw": flow,
            "congested": at_rating if congested is None else grid.branch_names.isin(list(congested)),
            "marked": grid.zone[grid.from_node] != grid.zone[grid.to_node],
            "lost": grid.branch_names.isin(list(lost)),
            "loading": np.abs(flow) / np.where(grid.rating_mw > 0, grid.rating_mw, np.inf),
            "dashed": ~grid.is_ac,
            "label": grid.branches["branch"].map(branch_labels or {}),
            "text": list(map(_loading, flow.tolist(), grid.rating_mw.tolist())),
        }
    )
    return network_figure(points[reached], links[drawn], congested_name=congested_name)


def _loading(flow_mw: float, rating_mw: float) -> str:
    if rating_mw == np.inf:
        return "No rating"
    if flow_mw != flow_mw or not rating_mw:
        return f"Rated {number(rating_mw, 'MW')}"
    return f"{abs(flow_mw) / rating_mw:.0%} of its {number(rating_mw, 'MW')}"


def _with_defaults(frame: pd.DataFrame, defaults: dict) -> pd.DataFrame:
    filled = {
        name: frame[name].astype(object).fillna(blank).astype(type(blank)) if name in frame else blank
        for name, blank in defaults.items()
    }
    return frame.assign(**filled)


def _span(values: np.ndarray, margin: float) -> list[float]:
    return [float(values.min()) - margin, float(values.max()) + margin] if len(values) else [0, 1]
