"""Networks as scatter plots. A click on a point or a link yields its name, then "point" or "link"."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit.charts import figure
from apps.kit.network.scenes import scene_of
from apps.kit.network.traces import (
    LABELLED_UP_TO,
    Span,
    link_traces,
    point_traces,
    span_of,
)
from apps.kit.wording import number
from workers.grid import Grid
from workers.tables.names import Names

AT_LIMIT_MW = 1e-3
NAMED_WIDTH_PX = 580  # many names need this much room; on a phone the picture scrolls sideways
CROWDED_LABELS = 60  # characters in all
POINT_DEFAULTS = {"x": np.nan, "y": np.nan, "group": "", "value": np.nan, "label": "", "text": "", "faded": False}
POINT_DEFAULTS |= {"title": "", "longitude": np.nan, "latitude": np.nan, "outline": "", "change_mw": 0.0}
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
    span = value_span or span_of(points["value"].to_numpy())
    scene = scene_of(points, start, end, span, height)
    is_wide = 12 < len(points) <= LABELLED_UP_TO
    return figure(
        "",
        "",
        *scene.behind,
        *link_traces(links, scene.at[start], scene.at[end], len(points), congested_name, scene.look),
        *point_traces(points, scene.at, start, end, value_title, span, scene.look),
        **scene.layout,
        hovermode="closest",
        legend={"itemsizing": "constant"},
        showlegend=True,
        meta={"phone_width": NAMED_WIDTH_PX * is_wide, "is_network": True, "is_map": scene.is_map},
    )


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
    A crowded picture shows only the first few of `branch_labels`.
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
    labels = branch_labels or {}
    if reached.sum() > LABELLED_UP_TO:
        written = np.cumsum(list(map(len, labels.values())))
        labels = dict(list(labels.items())[: max(2, (written <= CROWDED_LABELS).sum())])
    at_rating = np.abs(flow) >= np.maximum(grid.rating_mw - AT_LIMIT_MW, AT_LIMIT_MW)  # one rated zero is out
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
            "label": grid.branches["branch"].map(labels),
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
