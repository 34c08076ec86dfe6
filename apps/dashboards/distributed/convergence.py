"""The bounds closing, and the exchanges proposed on the way: the paper's Figures 4 and 5."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.distributed.common import COST_AXIS, headline, opening, picked_sample, rate
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Stat, Stats
from apps.kit.charts import CONGESTED, INK, MUTED, NAMES_DOWNWARDS, SERIES, figure, translucent
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT
from workers.distributed import ITERATIONS
from workers.phrases import counted

LOWER, UPPER = SERIES[:2]
MARKED_UP_TO = 30  # iterations
GAP_CHART_FROM = 8
COLOURED_BORDERS = 6
HOVER = "%{y:,.2f} €/h"


def convergence_view(run: RunPage) -> list[Block]:
    sample = picked_sample(run)
    steps = run.rows("iterations", sample=sample.sample)
    proposals = run.rows("proposals", sample=sample.sample)
    steps = steps.assign(gap_eur_per_h=(steps["upper_bound_eur_per_h"] - steps["lower_bound_eur_per_h"]).clip(lower=0))
    blocks: list[Block] = [
        Answer(_answer(run, sample)),
        Stats(headline(run) if run.summary["samples"] == 1 else _stats(sample)),
    ]
    if steps["cost_eur_per_h"].notna().any():
        bounds = _bounds(steps) if len(steps) > 1 else _single_bounds(steps.iloc[0])
        caption = (
            "A coordinator, the master, proposes exchanges, and each zone answers with a cut: a floor under its cost. "
            "The cuts give the lower bound, and the best proposal so far the upper."
        )
        blocks.append(Chart("Bounds on the total cost", bounds, caption, half=not proposals.empty))
    if not proposals.empty:
        caption = "Positive from a border's first zone to its second."
        if len(steps) > 1 and proposals["border"].nunique() > COLOURED_BORDERS:
            caption += f" The {COLOURED_BORDERS} borders with the largest last proposal are coloured."
        blocks.append(Chart("Proposed exchanges", _proposals(proposals), caption, half=True))
    if len(steps) >= GAP_CHART_FROM and (steps["gap_eur_per_h"] > HALF_CENT).any():
        blocks.append(Chart("Gap between the bounds", _gap(steps), "On a logarithmic scale, down to one cent."))
    return [
        *blocks,
        Listing(
            "Iterations",
            steps.drop(columns="sample"),
            ITERATIONS,
            "A proposal has no true cost if some zone cannot manage it; that zone answers with a feasibility cut.",
            labels={"cost_eur_per_h": "True cost of the proposal"},
            decimals={name: 2 for name in steps if name != "iteration"},
            empty="The zones' first cuts already rule out every exchange.",
        ),
        Links(
            [
                Link("See each zone's cuts", run.link("cuts", sample=sample.sample)),
                Link("See the flows on the grid", run.link("flows", sample=sample.sample)),
            ]
        ),
    ]


def _answer(run: RunPage, sample: Any) -> str:
    start, cost = opening(run, sample), rate(sample.cost_eur_per_h)
    if pd.isna(sample.cost_eur_per_h):
        return f"Sample {sample.sample} is not balanced. {sample.note}"
    if sample.status == "stopped":
        return f"{start} best exchanges found cost {cost}. {sample.note}"
    if run.options["procedure"] == "two_step":
        lower = rate(sample.lower_bound_eur_per_h)
        upper = rate(sample.upper_bound_eur_per_h)
        return f"{start} exchanges chosen in two steps cost {cost}, between the bounds of {lower} and {upper}."
    return f"{start} cheapest exchanges cost {cost}. The bounds meet after {counted(sample.iterations, 'iteration')}."


def _stats(sample: Any) -> list[Stat]:
    return [
        Stat("Cost", sample.cost_eur_per_h, "€/h"),
        Stat("Iterations", sample.iterations),
        Stat("Lower bound", sample.lower_bound_eur_per_h, "€/h"),
        Stat("Gap to the nodal optimum", sample.nodal_gap_eur_per_h, "€/h"),
    ]


def _iteration_axis(iterations: int) -> dict[str, Any]:
    return {"dtick": 1 if iterations <= 12 else None, "range": [0.7, iterations + 0.3], "showgrid": False}


def _bounds(steps: pd.DataFrame) -> go.Figure:
    x = steps["iteration"]
    mode = "lines+markers" if len(steps) <= MARKED_UP_TO else "lines"
    both = steps.dropna(subset="gap_eur_per_h")
    refused = steps[steps["cost_eur_per_h"].isna()]
    band = go.Scatter(
        x=[*both["iteration"], *both["iteration"][::-1]],
        y=[*both["upper_bound_eur_per_h"], *both["lower_bound_eur_per_h"][::-1]],
        mode="none",
        fill="toself",
        fillcolor=translucent(MUTED, 0.12),
        hoverinfo="skip",
        showlegend=False,
    )
    traces = [
        go.Scatter(x=x, y=steps[f"{side}_bound_eur_per_h"], name=f"{side.title()} bound", mode=mode, line_color=colour)
        for side, colour in (("upper", UPPER), ("lower", LOWER))
    ]
    rings = {"symbol": "circle-open", "size": 11 if len(steps) <= MARKED_UP_TO else 5, "color": INK}
    traces.append(go.Scatter(x=x, y=steps["cost_eur_per_h"], name="True cost", mode="markers", marker=rings))
    crosses = go.Scatter(
        x=refused["iteration"],
        y=refused["lower_bound_eur_per_h"],
        name="Not manageable",
        mode="markers",
        marker={"symbol": "x", "size": 0.9 * rings["size"], "color": CONGESTED},  # type: ignore[operator]
        hovertemplate="by some zone",
    )
    traces = [band, *(trace.update(hovertemplate=HOVER) for trace in traces), crosses]
    layout: dict[str, Any] = {
        "xaxis": _iteration_axis(len(steps)),
        "hovermode": "x unified",
        "legend_traceorder": "normal",
    }
    return figure("Iteration", COST_AXIS, *traces, yaxis_tickformat=",~f", **layout)


def _single_bounds(step: pd.Series) -> go.Figure:
    costs = step[["lower_bound_eur_per_h", "cost_eur_per_h", "upper_bound_eur_per_h"]].astype(float)
    dots = go.Scatter(
        x=["Lower bound", "True cost", "Upper bound"],
        y=costs,
        mode="markers+text",
        marker={"size": 14, "color": [LOWER, INK, UPPER]},
        texttemplate="%{y:,.2f}",
        textposition="top center",
        hovertemplate=HOVER + "<extra></extra>",
    )
    room = 0.2 * max(costs.max() - costs.min(), 1)
    y_axis = {"range": [costs.min() - room, costs.max() + room], "tickformat": ",~f"}
    return figure("", COST_AXIS, dots, xaxis={"range": [-0.5, 2.5], "showgrid": False}, yaxis=y_axis)


def _proposals(proposals: pd.DataFrame) -> go.Figure:
    flows = proposals.pivot(index="iteration", columns="border", values="flow_mw")
    if len(flows) == 1:
        bars = go.Bar(y=flows.columns, x=flows.iloc[0], orientation="h", marker_color=MUTED)
        bars.update(hovertemplate="%{y}: %{x:,.2f} MW<extra></extra>")
        return figure(
            "Exchange (MW)", "", bars, yaxis=NAMES_DOWNWARDS, height=max(360, 18 * flows.shape[1]), bargap=0.5
        )
    coloured = sorted(flows.iloc[-1].abs().nlargest(COLOURED_BORDERS).index)
    grey = {"mode": "lines", "line": {"color": translucent(MUTED, 0.4), "width": 1}, "showlegend": False}
    styles = {border: grey for border in flows if border not in coloured}
    mode = "lines+markers" if len(flows) <= MARKED_UP_TO else "lines"
    styles |= {border: {"mode": mode, "line_color": SERIES[k]} for k, border in enumerate(coloured)}
    lines = [
        go.Scatter(x=flows.index, y=flows[border], name=border, hovertemplate="%{y:,.2f} MW", **style)
        for border, style in styles.items()
    ]
    return figure("Iteration", "Exchange (MW)", *lines, xaxis=_iteration_axis(len(flows)), showlegend=True)


def _gap(steps: pd.DataFrame) -> go.Figure:
    line = go.Scatter(x=steps["iteration"], y=steps["gap_eur_per_h"].clip(lower=0.01), line_color=INK)
    line.update(hovertemplate=HOVER + "<extra></extra>")
    y_axis = {"type": "log", "dtick": 1, "tickformat": ",~f"}
    return figure("Iteration", "Gap (€/h)", line, xaxis=_iteration_axis(len(steps)), yaxis=y_axis, height=260)
