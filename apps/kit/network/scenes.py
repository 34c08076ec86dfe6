"""Where a network's points stand and what lies behind them: a plain sheet, or a map where their places are known."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from apps.kit.charts import MUTED
from apps.kit.network.maps import CREDIT, Map, unstacked
from apps.kit.network.traces import CROWDED_FROM, DARK_LINE, LABELLED_UP_TO, MapStyle, Span, Trace, group_labels
from workers.grid.layout import place
from workers.tables.formats.outlines import usual_name

LEAST_SHARE = 0.03  # of the points on a map, for a zone to be named and to stand out
BEYOND_MIDDLES = 4.5  # degrees of the outer zones that are shown, so that the far north does not shrink the rest


@dataclass
class Scene:
    at: np.ndarray  # each point's position, x + iy
    layout: dict[str, Any]  # the height, axes and annotations
    look: MapStyle = field(default_factory=MapStyle)
    behind: list[Trace] = field(default_factory=list)
    is_map: bool = False


def scene_of(points: pd.DataFrame, start: np.ndarray, end: np.ndarray, span: Span, height: int | None) -> Scene:
    """`start` and `end` number the points at the ends of each link. A map finds its own height."""
    group = pd.factorize(points["group"], sort=True)[0]
    degrees = _complex(points["longitude"], points["latitude"])
    if drawn := Map.around(degrees):
        return _map(points, place(drawn.project(degrees), start, end, group), drawn, span)
    given = _complex(points["x"], points["y"])
    return _sheet(points, place(given, start, end, group), bool(np.isfinite(given).all()), height)


def _sheet(points: pd.DataFrame, at: np.ndarray, is_given: bool, height: int | None) -> Scene:
    small = len(points) <= LABELLED_UP_TO
    across, down = (float(np.ptp(axis)) if len(at) else 0.0 for axis in (at.real, at.imag))
    two_lines = (points["label"] != "").any()  # such names would run into the legend
    share = (0.28 if two_lines else 0.14) if len(points) <= 12 else 0.06 if small else 0.03
    margin = (max(across, down) or 1.0) * share
    tallest = 360 if len(points) <= 8 else 520 if len(points) <= 150 else 620
    # Given positions keep their proportions. A crowded automatic layout has none to keep, and fills its screen.
    stretched = len(points) > 12 and not is_given and across < 4 * down
    fitting = 1000 * (down + 2 * margin) / (across + 2 * margin)
    flat = len(points) <= 8 and down < 0.1 * across  # points in a row need little height
    layout = {
        "height": height or (180 if flat else int(np.clip(fitting, 240, tallest))),
        "xaxis": {"visible": False, "range": _range(at.real, margin)},
        "yaxis": {
            "visible": False,
            "range": _range(at.imag, share * down if stretched else margin / 3 if flat else margin),
            "scaleanchor": False if stretched else "x",
        },
        "annotations": [] if small else group_labels(points["group"], at),
    }
    return Scene(at, layout)


def _map(points: pd.DataFrame, at: np.ndarray, drawn: Map, span: Span) -> Scene:
    small = len(points) <= LABELLED_UP_TO
    at = unstacked(at, drawn.across * (0.13 if small else 0.004))
    shares = points["group"][~points["faded"]].value_counts(normalize=True)
    home = list(map(usual_name, shares.index[shares >= LEAST_SHARE]))
    fills = drawn.fills(points["outline"], points["value"].mask(points["faded"]).to_numpy(), *span)
    behind = [*drawn.land(home, points["outline"]), *fills]
    edges = np.concatenate([at, *(_complex(fill["x"], fill["y"]) for fill in fills)])
    edges = edges[np.isfinite(edges)]
    east = edges.real.clip(*_range(at.real, BEYOND_MIDDLES))
    north = edges.imag.clip(*_range(at.imag, BEYOND_MIDDLES))
    margin = max(np.ptp(east), np.ptp(north)) * (0.1 if small and not fills else 0.04 if not small else 0.02)
    fitting = 1000 * (np.ptp(north) + 2 * margin) / (np.ptp(east) + 2 * margin)
    tallest = 440 if len(points) <= 8 else 860 if fills and len(points) > 12 else 720
    layout = {
        "height": int(np.clip(fitting, 360, tallest)),
        "xaxis": {"visible": False, "range": _range(east, margin)},
        "yaxis": {"visible": False, "range": _range(north, margin), "scaleanchor": "x"},
        "annotations": [*([] if small else group_labels(points["group"], at, LEAST_SHARE)), *[CREDIT] * bool(behind)],
    }
    look = MapStyle(
        line=DARK_LINE if fills else MUTED,
        largest_point=11 if small else 6 if len(points) <= CROWDED_FROM else 3,
        colours_groups=small or not all(home),  # where outlines tell the zones apart, colour is left to the loading
        colours_loading=True,
    )
    return Scene(at, layout, look, behind, is_map=True)


def _complex(real: Any, imaginary: Any) -> np.ndarray:
    return np.asarray(real, float) + 1j * np.asarray(imaginary, float)


def _range(values: np.ndarray, margin: float) -> list[float]:
    return [float(values.min()) - margin, float(values.max()) + margin] if len(values) else [0, 1]
