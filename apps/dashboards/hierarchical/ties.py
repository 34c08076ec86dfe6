"""Bounds on the tie flows that hold a chosen share of the samples, for use as the worst case's domain."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import decimals, pick_design
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.charts import CONGESTED, INK, MUTED, NAMES_DOWNWARDS, SERIES, bars_height, figure, translucent
from apps.kit.pages import RunPage
from apps.kit.wording import domain_label, number
from workers.curves import tie_ranges
from workers.grid import Area, Grid
from workers.hierarchical import held_out_share, suggest_bounds, tie_changes, within
from workers.phrases import counted

SHARES = (0.5, 0.8, 0.9, 0.95, 0.99, 1.0)
MOST_POINTS = 4000
SHIFTING = "New bounds change the offer, and so these flows. Once applied they may hold far fewer samples: test them."


def designs_with_ties(run: RunPage) -> list[str]:
    return list(run.result("tie_coverage")["design"])


def usual_source(names: list[str]) -> str:
    """The design whose flows are most like those that a worst case with new bounds will meet."""
    worst_cases = [name for name in names if name.startswith("worst_case")]
    return next(name for name in (*worst_cases, "tight", "merit_order", *names) if name in names)


def has_ties(run: RunPage) -> bool:
    return bool(designs_with_ties(run))


def ties_view(run: RunPage) -> list[Block]:
    if not (names := designs_with_ties(run)):
        return [Answer(f"No flow on a tie line of {run.summary['area']} was seen, so there are no bounds to suggest.")]
    design = pick_design(run, names, usual_source(names), "Flows of design")
    shares = {f"{share:g}": f"{100 * share:g} %" for share in sorted({*SHARES, run.options["coverage"]})}
    share = float(run.pick("coverage", "Share to cover", shares, f"{run.options['coverage']:g}"))
    changes = tie_changes(run.result("tie_changes"), design.name)
    change_mw = changes.to_numpy()
    low_mw, high_mw = suggest_bounds(change_mw, share)
    covered, fresh = within(change_mw, low_mw, high_mw), 100 * held_out_share(change_mw, share)

    area = Area(Grid(run.inputs.tables), run.summary["area"])
    domain = design.domain if design.method == "worst_case" else run.options["domain"]
    now_low, now_high = np.sort(np.array(tie_ranges(area, domain)) * area.tie_sign, axis=0)
    now = 100 * within(change_mw, now_low, now_high).mean()
    given = area.grid.branch_names[area.tie_lines].isin(run.input("tie_bounds")["branch"]).all()
    present = "The given tie bounds" if given else f"A domain of {domain_label(domain)}"
    branches = area.grid.branches.iloc[area.tie_lines]
    frame = branches[["branch", "from_node", "to_node", "rating_mw"]].assign(
        min_change_mw=low_mw, max_change_mw=high_mw, now_min_mw=now_low, now_max_mw=now_high
    )
    frame = frame.replace([np.inf, -np.inf], np.nan)

    answer = (
        f"{present} {'hold' if given else 'holds'} the tie flows of {number(now, '%', 0)} of these "
        f"{counted(len(changes), 'sample')}. The bounds suggested below hold {number(100 * covered.mean(), '%', 0)}"
        + ("." if np.isnan(fresh) else f", and {number(fresh, '%', 0)} of samples that they were not fitted to.")
    )
    stats = [
        Stat("Covered now", now, "%", present, decimals=0),
        Stat("Covered by the suggestion", 100 * covered.mean(), "%", "On all tie lines at once", decimals=0),
        Stat("Covered outside the fit", fresh, "%", "Each tenth of the samples left out in turn", decimals=0),
    ]
    blocks: list[Block] = [Answer(answer), Stats(stats)]
    if len(changes) < 100:
        blocks.append(Note("Bounds fitted to fewer than 100 samples carry over poorly. Draw more first.", "warning"))
    blocks.append(Note(SHIFTING))
    apply = run.action_link("apply-tie-bounds", design=design.name, coverage=f"{share:g}", seed=run.options["seed"] + 1)
    labels = {
        "min_change_mw": "Suggested lowest",
        "max_change_mw": "Suggested highest",
        "now_min_mw": "Lowest now",
        "now_max_mw": "Highest now",
    }
    return [
        *blocks,
        Links(
            [
                Link("Apply these bounds and test them on fresh samples", apply),
                Link("Draw other samples", run.action_link("redraw")),
            ]
        ),
        Chart(
            "Changes of flow on the tie lines",
            _figure(changes, covered, frame, design.name),
            "A sample is covered only if every tie line stays within its bounds. Wider bounds are safer, but make "
            "the worst-case offer dearer or rule it out. Click a sample to open it.",
            click=("design", "sample"),
            click_view="steps",
        ),
        Listing(
            "Bounds by tie line",
            frame,
            caption="A positive change runs from the first node to the second.",
            labels=labels,
            decimals=decimals(frame),
        ),
    ]


def _figure(changes: pd.DataFrame, covered: np.ndarray, bounds: pd.DataFrame, design: str) -> go.Figure:
    place = np.arange(len(bounds))
    suggested = go.Bar(
        y=place,
        base=bounds["min_change_mw"],
        x=bounds["max_change_mw"] - bounds["min_change_mw"],
        orientation="h",
        name="Suggested bounds",
        marker={"color": translucent(SERIES[0], 0.15), "line": {"color": SERIES[0], "width": 1}},
        width=0.7,
        hoverinfo="skip",
    )
    now = go.Scatter(
        x=[*bounds["now_min_mw"], *bounds["now_max_mw"]],
        y=np.tile(place, 2),
        mode="markers",
        name="Bounds now",
        marker={"symbol": "line-ns", "size": 22, "line": {"color": INK, "width": 2}},
        hovertemplate="Bound now: %{x:,.1f} MW<extra></extra>",
    )
    shown = np.arange(len(changes)) < MOST_POINTS // len(place)
    jitter = (np.arange(len(changes)) * 0.618034 % 1 - 0.5) * 0.5
    points = [
        go.Scatter(
            x=changes.to_numpy()[some].ravel(),
            y=(jitter[some, None] + place).ravel(),
            mode="markers",
            name=name,
            marker={"color": fill, "size": 5, "opacity": 0.6},
            customdata=[[design, sample] for sample in changes.index[some].repeat(len(place))],
            hovertemplate="Sample %{customdata[1]}: %{x:,.1f} MW<extra></extra>",
        )
        for some, name, fill in (
            (shown & covered, "Sample covered", MUTED),
            (shown & ~covered, "Outside on some tie line", CONGESTED),
        )
        if some.any()
    ]
    names = bounds["branch"] + " (" + bounds["from_node"] + " → " + bounds["to_node"] + ")"
    axis = NAMES_DOWNWARDS | {"type": "linear", "tickvals": place, "ticktext": list(names), "zeroline": False}
    return figure("Change of flow (MW)", "", suggested, now, *points, height=bars_height(len(place), 48), yaxis=axis)
