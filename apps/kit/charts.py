"""One look for every figure. A colour means one thing everywhere, and the set is safe for colour-blind readers."""

from typing import Any

import plotly.graph_objects as go

UP = "#0072b2"
DOWN = "#e69f00"
CONGESTED = "#c2281d"  # also overloads, shortfalls and anything else past its limit
PARADOXICAL = "#cc79a7"
INK = "#1c2733"  # the reference: a need, a price, the optimum
MUTED = "#8793a0"  # context: rejected bids, the merit order behind a curve
FAINT = "#e3e8ed"
# For series with no meaning of their own, such as designs or runs. Beyond these, use a heat map or pick some out.
SERIES = ("#117764", "#5b3f9e", "#56b4e9", "#882255", "#999933", "#44c2a0", "#7a4a1d", "#3d4f63", "#b79be0")
SCALE = "Viridis"  # prices and other magnitudes
NAMES_DOWNWARDS = {"type": "category", "autorange": "reversed", "showgrid": False, "ticklabelstandoff": 6}  # a y axis

_AXIS = {
    "gridcolor": FAINT,
    "zerolinecolor": "#b9c2cc",
    "linecolor": FAINT,
    "automargin": True,
    "title": {"standoff": 10, "font": {"size": 12, "color": "#556371"}},
    "ticks": "",
    "ticklabelstandoff": 4,
    "separatethousands": True,
    "exponentformat": "none",
}
# Applied in the browser, so that building a figure does not pay for validating it.
TEMPLATE = {
    "layout": {
        "font": {"family": "Inter, system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 8, "r": 8, "t": 16, "b": 8},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "hoverlabel": {"bgcolor": "white", "bordercolor": MUTED, "font": {"color": INK}, "namelength": -1},
    }
}


def figure(x_title: str = "", y_title: str = "", *traces: Any, height: int = 360, **layout: Any) -> go.Figure:
    """Give each axis its unit: "Export (MW)". An axis of names needs `xaxis_type="category"`, or 007 becomes 7."""
    made = go.Figure(list(traces), {"template": "none", "height": height})
    return made.update_layout(xaxis_title=x_title, yaxis_title=y_title, **layout)


def bars_height(rows: int, per_row: int = 30) -> int:
    """In pixels, for a chart of horizontal bars."""
    return max(110 + per_row * rows, 220)


def names_across(names: int) -> dict[str, Any]:
    """The layout of an x axis that leaves out none of its names. On a phone, many make the chart scroll sideways."""
    many = names > 12
    axis = {"type": "category", "dtick": 1, "tickfont": {"size": 10 if many else 12}}
    return {"xaxis": axis, "meta": {"phone_width": min(80 + 24 * names, 1200) * many}}


def series_colour(position: int) -> str:
    """The colours repeat once all are used."""
    return SERIES[position % len(SERIES)]


def translucent(colour: str, opacity: float) -> str:
    """A hex colour as `rgba(…)`."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
