"""The chart of cost against overload, with each design named beside its point."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.optimize import isotonic_regression

from apps.dashboards.hierarchical.common import SYMBOLS, colour, cost_measure, family, labels_of
from apps.kit.charts import INK, MUTED, figure, translucent
from apps.kit.pages import RunPage
from workers.hierarchical import interval_name

HEIGHT, PLOT_HEIGHT, LINE_HEIGHT = 400, 330, 15  # pixels


def trade_off_figure(run: RunPage, means: pd.DataFrame, overload: str, x_title: str) -> go.Figure:
    (cost, y_title), labels = cost_measure(run), labels_of(run)
    across, up = (means[interval_name(name)].fillna(0) for name in (overload, cost))
    reach = max((means[overload] + across).max(), 1.0)
    low, high = (means[cost] - up).min(), (means[cost] + up).max()
    margin = 0.1 * max(high - low, 10)
    low, high = low - margin, high + margin
    # Designs with the same outcome would hide one another, so they share a point.
    alike = means.groupby([means[overload].round(3), means[cost].round(1)], sort=False)
    points = means.assign(names=alike["design"].transform(lambda same: "\n".join(labels[name] for name in same)))
    points = points.drop_duplicates("names").sort_values(cost, ascending=False)

    height = (high - points[cost].to_numpy()) / (high - low) * PLOT_HEIGHT
    lines = points["names"].str.count("\n").to_numpy() + 1
    leftwards = (points[overload] > 0.55 * reach).to_numpy()
    shift = _apart(height, LINE_HEIGHT * lines + 3) - height
    # Long intervals would strike through names set beside the points, so the names then get a column of their own.
    in_column = across.max() > 0.1 * reach
    leftwards = leftwards & (not in_column)
    notes = [
        {
            "x": row[overload],
            "y": row[cost],
            "text": row["names"],
            "ax": 1.08 * reach if in_column else -34 if left else 34,
            "axref": "x" if in_column else "pixel",
            "ay": down,
            "xanchor": "right" if left else "left",
            "align": "right" if left else "left",
            "arrowcolor": translucent(MUTED, 0.6),
            "arrowwidth": 0.7,
            "arrowhead": 0,
            "standoff": 7,
            "bgcolor": "white" if in_column else None,
            "font": {"color": INK, "size": 11},
        }
        for (_, row), left, down in zip(points.iterrows(), leftwards, shift, strict=True)
    ]
    traces = [_point(row, overload, cost) for _, row in points.iterrows()]
    ranges = {"xaxis_range": [-0.06 * reach, (1.9 if in_column else 1.06) * reach], "yaxis_range": [low, high]}
    return figure(x_title, y_title, *traces, height=HEIGHT, showlegend=False, annotations=notes, **ranges)


def _apart(wanted: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Centres for labels of these sizes, in their order, as near to the wanted ones as they can be without overlap."""
    stacked = size.cumsum() - size / 2
    return isotonic_regression(wanted - stacked).x.clip(0, max(PLOT_HEIGHT - size.sum(), 0)) + stacked


def _point(row: pd.Series, overload: str, cost: str) -> go.Scatter:
    shade, across = colour(row["design"]), row[interval_name(overload)]
    bar = {"color": translucent(shade, 0.4), "thickness": 1.5, "width": 3}
    return go.Scatter(
        x=[row[overload]],
        y=[row[cost]],
        name=row["names"],
        mode="markers",
        marker={
            "color": shade,
            "symbol": SYMBOLS[family(row["design"])],
            "size": 12,
            "line": {"color": "white", "width": 1},
        },
        error_x=bar | {"array": [across], "arrayminus": [min(across, row[overload])], "symmetric": False},
        error_y=bar | {"array": [row[interval_name(cost)]]},
        customdata=[[row["design"]]],
        hovertemplate="<b>%{fullData.name}</b><br>%{y:,.0f} €/h<br>%{x:,.2f} MW of overload<extra></extra>",
    )
