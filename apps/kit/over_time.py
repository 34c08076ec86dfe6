"""Periods in words and on the axis of a chart."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from apps.kit.charts import figure
from apps.kit.clock import on_clock
from apps.kit.time_axis import time_figure

FEW_PERIODS = 4


def when(period: str, with_date: bool = True) -> str:
    """ "in period 7", or "at 10:00 UTC on 2024-09-01"."""
    if "T" not in period:
        return f"in period {period}"
    return f"at {on_clock(period):%H:%M %Z}" + f" on {on_clock(period):%Y-%m-%d}" * with_date


def times(periods: Iterable[str]) -> list[str | int]:
    return [period[:16].replace("T", " ") if "T" in period else int(period) for period in periods]


def over_time(periods: pd.Series, y_title: str, *traces: Any, minutes: float = 15, **layout: Any) -> Any:
    """A figure whose x values are `times(periods)`."""
    if "T" in periods.iloc[0]:
        axis: dict[str, Any] = {"showgrid": False}
        if periods.nunique() <= FEW_PERIODS:  # or the ticks would fall between the quarter-hours
            axis |= {"tickvals": times(periods.unique()), "tickformat": "%H:%M\n%-d %b %Y"}
        return time_figure(y_title, *traces, minutes=minutes, xaxis=axis, **layout)
    axis = {"tickformat": "d", "showgrid": False, **({"dtick": 1} if periods.nunique() <= 12 else {})}
    if periods.nunique() == 1:
        axis |= {"tickvals": times(periods.unique()), "zeroline": False}
    return figure("Period", y_title, *traces, xaxis=axis, **layout)


def series(rows: pd.DataFrame, values: Any, name: str, unit: str, kind: str = "bar", **style: Any) -> dict[str, Any]:
    """A trace over the rows' periods. A click on it yields the period."""
    return {
        "type": kind,
        "x": times(rows["period"]),
        "y": np.asarray(values, dtype=float).round(3),
        "name": name,
        "customdata": [[period] for period in rows["period"]],
        "hovertemplate": f"%{{y:,.2~f}} {unit}",
        **style,
    }
