"""Networks as scatter plots. A click on a point or a link yields its name, then "point" or "link"."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit.charts import figure
from apps.kit.network.traces import LABELLED_UP_TO, group_labels, link_traces, point_traces
from apps.kit.wording import number
from workers.grid import Grid
from workers.grid.layout import place

AT_LIMIT_MW = 1e-3
NAMED_WIDTH_PX = 580  # many names need this much room; on a phone the picture scrolls sideways
POINT_DEFAULTS = {"x": np.nan, "y": np.nan, "group": "", "value": np.nan, "label": "", "text": "", "faded": False}
LINK_DEFAULTS = {"flow_mw": np.nan, "congested": False, "marked": False, "dashed": False, "label": "", "text": ""}


def network_figure(
    points: pd.DataFrame,
    links: pd.DataFrame,
    *,
    value_title: str = "",
    congested_name: str = "At its limit",
    height: int | None = None,
) -> go.Figure:
    """Any points and the links between them; links to unknown points are left out.

    `points` has `name`, and may have `x`, `y` (else laid out automatically), `group` (colours it), `value` (colours
    it instead, on a scale titled `value_title`), `label` (written under the
    name in a small network), `text` (added on hover), `faded` (drawn as context) and `change_mw` (an up or down
    triangle of that size).

    `links` has `name`, `start` and `end`, and may have `flow_mw` (arrow and width), `congested` (red), `marked`
    (a tie line), `dashed` (DC), `label` (written beside it if few links have one) and `text`.
    """
    points = _with_defaults(points, POINT_DEFAULTS | {"change_mw": 0.0}).drop_duplicates("name", ignore_index=True)
    names = pd.Index(points["name"])
    links = _with_defaults(links, LINK_DEFAULTS)
    links = links[links["start"].isin(names) & links["end"].isin(names)].reset_index(drop=True)
    start = names.get_indexer(links["start"])
    end = names.get_indexer(links["end"])
    given = points["x"].to_numpy(float) + 1j * points["y"].to_numpy(float)
    group = pd.factorize(points["group"], sort=True)[0]
    at = place(given, start, end, group)
    traces = [
        *link_traces(links, at[start], at[end], len(points), congested_name),
        *point_traces(points, at, start, end, value_title),
    ]
    small = len(points) <= LABELLED_UP_TO
    across, down = (float(np.ptp(axis)) if len(at) else 0.0 for axis in (at.real, at.imag))
    two_lines = (points["label"] != "").any()  # such names would run into the legend
    share = (0.28 if two_lines else 0.14) if len(points) <= 12 else 0.06 if small else 0.03
    margin = (max(across, down) or 1.0) * share
    tallest = 360 if len(points) <= 8 else 520 if len(points) <= 150 else 620
    # A map keeps its proportions. A crowded automatic layout has none to keep, and fills the screen it is given.
    stretched = len(points) > 12 and not np.isfinite(given).all() and across < 4 * down
    fitting = 1000 * (down + 2 * margin) / (across + 2 * margin)
    flat = len(points) <= 8 and down < 0.1 * across  # points in a row need little height
    return figure(
        "",
        "",
        *traces,
        height=height or (180 if flat else int(np.clip(fitting, 240, tallest))),
        xaxis={"visible": False, "range": _span(at.real, margin)},
        yaxis={
            "visible": False,
            "range": _span(at.imag, share * down if stretched else margin / 3 if flat else margin),
            "scaleanchor": False if stretched else "x",
        },
        annotations=[] if small else group_labels(points["group"], at),
        hovermode="closest",
        legend={"itemsizing": "constant"},
        showlegend=True,
        meta={"phone_width": NAMED_WIDTH_PX if small and len(points) > 12 else 0},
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
) -> go.Figure:
    """A grid with its zones, tie lines and flows. Arrays follow `grid.nodes` and `grid.branches`; NaN is unknown.

    `change_mw` marks redispatch. `congested` names the branches to draw red, in place of those at their rating.
    `zones` shows only those zones and the far ends of their tie lines.
    """
    flow = np.full(len(grid.branches), np.nan) if flow_mw is None else np.asarray(flow_mw, dtype=float)
    inside = np.ones(len(grid.nodes), bool) if zones is None else np.isin(grid.zone, list(zones))
    drawn = inside[grid.from_node] | inside[grid.to_node]
    reached = inside.copy()
    reached[grid.from_node[drawn]] = reached[grid.to_node[drawn]] = True
    points = grid.nodes[["node", "x", "y", "zone"]].rename(columns={"node": "name", "zone": "group"})
    points = points.assign(
        text="Zone " + points["group"],
        change_mw=0.0 if change_mw is None else change_mw,
        faded=~inside,
    )
    at_rating = np.abs(flow) >= grid.rating_mw - AT_LIMIT_MW
    links = pd.DataFrame(
        {
            "name": grid.branches["branch"],
            "start": grid.branches["from_node"],
            "end": grid.branches["to_node"],
            "flow_mw": flow,
            "congested": at_rating if congested is None else grid.branch_names.isin(list(congested)),
            "marked": grid.zone[grid.from_node] != grid.zone[grid.to_node],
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
