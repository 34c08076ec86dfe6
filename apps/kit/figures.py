"""A figure as the JSON that static/scripts/charts.js draws."""

import html
from typing import Any

import numpy as np
import pandas as pd
from django.utils.safestring import SafeString, mark_safe
from plotly.io.json import to_json_plotly

from apps.kit.charts import TEMPLATE

DEFAULT_HEIGHT = 360
TEMPLATES = ("hovertemplate", "texttemplate")


def escaped(value: Any) -> Any:
    """Plotly reads tags and links in any string, so each is escaped wherever it stands."""
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, dict):
        return {key: _template(item) if key in TEMPLATES else escaped(item) for key, item in value.items()}
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        value = np.asarray(value)
    if isinstance(value, np.ndarray):
        return escaped(value.tolist()) if value.dtype.kind in "OUT" else value
    return [escaped(item) for item in value] if isinstance(value, list | tuple) else value


def _template(written: Any) -> Any:
    return written.replace("\n", "<br>") if isinstance(written, str) else written


def plain_figure(figure: Any) -> dict[str, Any]:
    """The traces and layout, escaped and in the product's look."""
    given = figure if isinstance(figure, dict) else figure.to_dict()
    layout = {"height": DEFAULT_HEIGHT, **given.get("layout", {}), "template": None}
    traces = [trace if isinstance(trace, dict) else trace.to_plotly_json() for trace in given.get("data", ())]
    if "unified" not in str(layout.get("hovermode")):
        # Plotly gives every entry of a legend the width of the longest, but a group only its own.
        traces = [{"legendgroup": f"trace {position}", **trace} for position, trace in enumerate(traces)]
    return {"data": escaped(traces), "layout": escaped(layout) | {"template": TEMPLATE}}


def script_json(value: Any) -> SafeString:
    """JSON that cannot close the script element it stands in."""
    return mark_safe(to_json_plotly(value).replace("<", "\\u003c"))
