"""Charts over time, on the reader's clock, with each value drawn from the start of its interval to the end.

A figure is built on instants: text with an offset, or else in UTC. Plotly knows no time zones, so `on_the_clock` turns
them into what it can draw.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit import clock
from apps.kit.blocks import Block, Chart
from apps.kit.charts import figure

MINUTE = "%Y-%m-%d %H:%M"
# Up to this span a clock change is drawn true to scale. Beyond it an hour hardly shows, and ticks must follow a zoom.
TRUE_TO_SCALE = pd.Timedelta(days=8)
TICK_HOURS = (1, 2, 3, 4, 6, 12, 24, 48)
MOST_TICKS = 5  # as many as a phone has room for
BY_POINT = ("y", "customdata", "text", "hovertext")


def time_figure(y_title: str, *traces: Any, minutes: float = 0, zone: str = "", **layout: Any) -> go.Figure:
    """Each value lasts `minutes`, or else until the next. Without `zone`, the clock is the workspace's."""
    axis = {"type": "date", "hoverformat": MINUTE, **layout.pop("xaxis", {})}
    zone = zone or clock.zone_name()
    return figure(f"Time ({zone})", y_title, *traces, xaxis=axis, meta={"zone": zone, "minutes": minutes}, **layout)


def instants(times: Any) -> list[str]:
    """Times as a figure takes them. They read as their own clock shows them."""
    return [time.isoformat(" ", "minutes") for time in pd.DatetimeIndex(times).to_pydatetime()]


def on_the_clock(blocks: Iterable[Block]) -> list[Block]:
    """The blocks with each `time_figure` ready to be drawn."""
    return [replace(block, figure=_drawn(block.figure)) if isinstance(block, Chart) else block for block in blocks]


class _Axis:
    """Where each instant goes. Across a clock change it keeps the first offset, and relabels what follows."""

    def __init__(self, times: pd.DatetimeIndex, zone: tzinfo) -> None:
        self.zone = zone
        self.times = times.unique().sort_values()
        offsets = self._wall(self.times) - self.times.tz_localize(None)
        is_short = self.times[-1] - self.times[0] <= TRUE_TO_SCALE
        self.offset = offsets[0] if is_short and offsets.nunique() > 1 else None

    def places(self, times: pd.DatetimeIndex) -> list[str]:
        shown = self._wall(times) if self.offset is None else times.tz_localize(None) + self.offset
        return [text.replace("T", " ") for text in np.datetime_as_string(shown.to_numpy(), "m").tolist()]

    def labels(self) -> dict[str, Any]:
        if self.offset is None:
            return {}
        start, end = self.times[[0, -1]]
        hours = pd.date_range(start.floor("15min"), end + pd.Timedelta(minutes=15), freq="15min").tz_convert(self.zone)
        hours = hours[hours.minute == 0]
        counts = (self._wall(hours) - self._wall(hours)[:1].normalize().repeat(len(hours))) // pd.Timedelta(hours=1)
        ticks = next(each for step in TICK_HOURS if len(each := hours[counts % step == 0]) <= MOST_TICKS)
        texts = [_tick_text(tick, before) for before, tick in pairwise([None, *ticks])]
        read = self.times.tz_convert(self.zone).strftime(f"{MINUTE} %Z")
        aliases = dict(zip(self.places(self.times), read, strict=True))
        # Half a minute on, as a hover at a tick's very place would show the tick's text.
        places = [f"{place}:30" for place in self.places(ticks.tz_convert("UTC"))]
        return {"tickvals": places, "ticktext": texts, "tickangle": 0, "hoverformat": MINUTE, "labelalias": aliases}

    def _wall(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times.tz_convert(self.zone).tz_localize(None)


def _tick_text(tick: pd.Timestamp, before: pd.Timestamp | None) -> str:
    day = f"\n{tick.day} {tick:%b}" * (before is None or tick.day != before.day)
    return f"{tick:%H:%M}{day}" + f"\n{tick:%Z}" * (before is None or tick.tzname() != before.tzname())


def _drawn(given: go.Figure) -> go.Figure:
    if "zone" not in (given.layout.meta or {}):
        return given
    layout = given.layout.to_plotly_json()
    meta = layout.pop("meta")
    traces = [trace.to_plotly_json() for trace in given.data]
    timed = [(trace, _read(trace["x"])) for trace in traces if len(trace.get("x", ()))]
    if not timed:
        return given
    axis = _Axis(timed[0][1].append([times for _, times in timed[1:]]), clock.zone(meta["zone"]))
    for position, (trace, times) in enumerate(timed):
        gaps = times[1:] - times[:-1]
        step = pd.Timedelta(minutes=meta["minutes"]) or (gaps[-1] if len(gaps) else pd.Timedelta(minutes=15))
        if trace.get("line", {}).get("shape") in ("hv", "hvh"):
            trace.setdefault("legendgroup", f"steps {position}")
            traces.append(_as_steps(trace, times, step, axis, breaks=bool(meta["minutes"])))
            alignment = "start"
        else:
            trace["x"] = axis.places(times)
            alignment = "" if "lines" in trace.get("mode", "") else "middle"
        if alignment and meta["minutes"]:  # so that a hover anywhere in an interval shows it, under its start
            trace |= {"xperiod": step.total_seconds() * 1000, "xperiod0": trace["x"][0], "xperiodalignment": alignment}
    for shape in layout.get("shapes", ()):
        shape["x0"], shape["x1"] = axis.places(_read([shape["x0"], shape["x1"]]))
    if "tickvals" in layout["xaxis"]:
        layout["xaxis"]["tickvals"] = axis.places(_read(layout["xaxis"]["tickvals"]))
    layout["xaxis"] |= axis.labels()
    return go.Figure(traces, layout | {"template": "none"})


def _as_steps(trace: dict[str, Any], times: pd.DatetimeIndex, step: pd.Timedelta, axis: _Axis, breaks: bool) -> dict:
    """Makes the trace a staircase. Plotly leaves out the last step of each flight, so those are returned."""
    holes = np.flatnonzero(times[1:] - times[:-1] > step) if breaks else np.array([], int)
    rows = np.insert(np.arange(len(times)), holes + 1, holes)
    added = holes + 1 + np.arange(len(holes))
    for key in BY_POINT if len(holes) else ():
        if not isinstance(trace.get(key, ""), str):
            trace[key] = [trace[key][row] for row in rows]
    values = np.array(trace["y"], float)
    values[added] = np.nan
    times = times[rows] + step * np.isin(np.arange(len(rows)), added).astype(int)
    trace |= {"x": axis.places(times), "y": values, "mode": "lines", "line": trace["line"] | {"shape": "hv"}}
    last = np.flatnonzero(~np.isnan(values) & np.isnan(np.append(values[1:], np.nan)))
    ends = zip(axis.places(times[last]), axis.places(times[last] + step), strict=True)
    return {
        **{key: trace[key] for key in ("type", "mode", "line", "legendgroup")},
        "x": [place for start, end in ends for place in (start, end, None)],
        "y": [place for value in values[last].tolist() for place in (value, value, None)],
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _read(texts: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(list(texts), utc=True, format="ISO8601"))
