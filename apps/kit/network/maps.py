"""What makes a network picture a map: a projection, and the bidding zones' outlines as filled shapes.

Plotly's own map traces would fetch their shapes from another host. Positions are complex numbers.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from plotly.colors import sample_colorscale

from apps.kit.charts import MUTED, SCALE
from apps.kit.network.traces import Trace
from workers.grid.layout import is_placed
from workers.tables.formats import outlines

LAND = "#f6f7f9", "#d5dbe1"  # its fill and its edge
HOME = "#edf1f4", "#97a3af"  # where the grid's own zones lie
FILL_OPACITY = 0.5  # light enough for names and arrows to stand out
STEPS_ACROSS = 400  # of the outlines, over the width of what is drawn
CREDIT = {
    "text": outlines.CREDIT,
    **{"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"},
    **{"showarrow": False, "font": {"size": 10, "color": "#556371"}, "bgcolor": "rgba(255,255,255,0.7)"},
}


@dataclass(frozen=True)
class Map:
    """Lambert's equal-area projection about the middle of what is drawn. Its unit is about a degree of latitude."""

    middle: complex  # longitude + i latitude
    across: float

    @classmethod
    def around(cls, degrees: np.ndarray) -> "Map | None":
        """None unless most points have a place."""
        if not is_placed(degrees):
            return None
        known = degrees[np.isfinite(degrees)]
        middle = complex(known.real.min() + known.real.max(), known.imag.min() + known.imag.max()) / 2
        at = cls(middle, 0.0).project(known)
        return cls(middle, float(max(np.ptp(at.real), np.ptp(at.imag))))

    def project(self, degrees: np.ndarray) -> np.ndarray:
        east = np.radians(degrees.real - self.middle.real)
        north = np.radians(degrees.imag)
        tilt = np.radians(self.middle.imag)
        nearness = np.sin(tilt) * np.sin(north) + np.cos(tilt) * np.cos(north) * np.cos(east)
        up = np.cos(tilt) * np.sin(north) - np.sin(tilt) * np.cos(north) * np.cos(east)
        return np.degrees(np.sqrt(2 / (1 + nearness).clip(1e-6))) * (np.cos(north) * np.sin(east) + 1j * up)

    def outline(self, zones: Iterable[str]) -> np.ndarray:
        """The edges of those pieces of the zones that may be in view, with a gap after each."""
        step_deg = outlines.FINE_DEG * 2 ** round(np.log2(max(self.across / STEPS_ACROSS / outlines.FINE_DEG, 0.5)))
        pieces = [self.project(ring) for zone in zones for ring in outlines.rings(zone, step_deg)]
        reach = 1.5 * self.across + 1
        near = [piece for piece in pieces if np.abs(piece).min() < reach or _surrounds_origin(piece)]
        return np.concatenate([np.zeros(0, complex), *(np.append(piece, complex(np.nan, np.nan)) for piece in near)])

    def land(self, home: Iterable[str], filled: Iterable[str]) -> list[Trace]:
        """The zones that are not `filled`, with those of `home` stronger. One shape would leave holes at overlaps."""
        own, covered = ({part for zone in zones for part in outlines.PARTS.get(zone, ())} for zones in (home, filled))
        zones = sorted(outlines.FILES.keys() - covered, key=lambda zone: (zone in own, zone))
        shapes = ((self.outline([zone]), HOME if zone in own else LAND) for zone in zones)
        return [_shape(shape, *colours) for shape, colours in shapes if len(shape)]

    def fills(self, zones: pd.Series, values: np.ndarray, low: float, high: float) -> list[Trace]:
        """Each zone in the colour of its value on the scale from `low` to `high`; grey without one."""
        traces = []
        for zone, value in zip(zones[zones != ""], values[zones != ""], strict=True):
            share = float(np.clip((value - low) / (high - low), 0, 1))
            colour = sample_colorscale(SCALE, [share])[0] if share == share else MUTED
            if len(shape := self.outline([zone])):
                traces.append(_shape(shape, colour, "white") | {"opacity": FILL_OPACITY if share == share else 0.25})
        return traces


def unstacked(at: np.ndarray, gap: float) -> np.ndarray:
    """Points in one place, such as a substation's voltage levels, are set in a ring this far apart."""
    stacks = pd.DataFrame({"x": at.real, "y": at.imag}).groupby(["x", "y"])["x"]
    count = stacks.transform("size").to_numpy()
    radius = gap / (2 * np.sin(np.pi / count.clip(2)))
    offset = (count > 1) * radius * np.exp(2j * np.pi * stacks.cumcount().to_numpy() / count)
    return at + offset + offset.real  # wider than tall, as names are


def _surrounds_origin(ring: np.ndarray) -> bool:
    return bool(ring.real.min() < 0 < ring.real.max() and ring.imag.min() < 0 < ring.imag.max())


def _shape(edge: np.ndarray, fill: str, line: str) -> Trace:
    style = {"fill": "toself", "fillcolor": fill, "line": {"color": line, "width": 0.8}, "hoverinfo": "skip"}
    x, y = edge.real.astype(np.float32), edge.imag.astype(np.float32)
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "showlegend": False, **style}
