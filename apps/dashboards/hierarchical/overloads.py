"""Which branches and line groups each design overloads, how often, and whose doing that is."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import decimals, labelled, labels_of, link_by_label
from apps.kit.blocks import Block, Chart, Heading, Listing, Note
from apps.kit.charts import CONGESTED, FAINT, MUTED, NAMES_DOWNWARDS, bars_height, figure, translucent
from apps.kit.pages import RunPage
from workers.hierarchical import NOTICEABLE_MW

MOST_BRANCHES = 8
OVERLOAD_SCALE = [[0, translucent(FAINT, 0.4)], [1e-6, "#fbe9e7"], [1, CONGESTED]]


def split_chart(run: RunPage) -> list[Block]:
    """Older runs did not split their overloads."""
    means = pd.DataFrame(run.summary["designs"]).T.reindex(columns=["own_overload_mw", "through_overload_mw"])
    means = means.astype(float).dropna()
    if not (means.sum(axis=1) > NOTICEABLE_MW).any():
        return []
    bars = [
        go.Bar(
            y=means.index.map(labels_of(run)),
            x=means[column],
            name=name,
            orientation="h",
            marker_color=fill,
            hovertemplate="%{y}<br>%{fullData.name}: %{x:,.2f} MW<extra></extra>",
        )
        for column, name, fill in (
            ("own_overload_mw", "Caused by the area's activations", CONGESTED),
            ("through_overload_mw", "Flowed through", MUTED),
        )
    ]
    layout = {"barmode": "stack", "yaxis": NAMES_DOWNWARDS, "legend_traceorder": "normal", "bargap": 0.3}
    made = figure("Mean overload (MW)", "", *bars, height=bars_height(len(means)), **layout)
    caption = (
        "What flowed through would be there had the area activated nothing. It includes what the schedule and the "
        "area's own imbalances bring."
    )
    return [Chart(f"What overloads {run.summary['area']}", made, caption)]


def overload_section(run: RunPage) -> list[Block]:
    found = run.result("overloads")
    labels = labels_of(run)
    area = run.summary["area"]
    after = ", after the worst outage for each branch" * (run.summary.get("security") == "n-1")
    heading = Heading("Overloads", f"From a DC power flow of each design's final activations{after}.")
    if found.empty:
        return [heading, Note("No design overloads any branch or line group in any sample.", "good")]
    found = found.assign(branch=found["branch"].mask(found["line_group"], "Line group " + found["branch"]))
    ranked = found.drop_duplicates("branch").sort_values("in_area", ascending=False, kind="stable").set_index("branch")
    # The area's own branches come first, but leave room for the worst ones outside it.
    inside_count = max(MOST_BRANCHES // 2, MOST_BRANCHES - (~ranked["in_area"]).sum())
    branches = pd.concat([ranked[ranked["in_area"]].head(inside_count), ranked[~ranked["in_area"]]]).head(MOST_BRANCHES)
    names = [name for name in labels if run.summary["designs"][name]["samples"]]
    share, worst = (
        found.pivot(index="design", columns="branch", values=column).reindex(index=names, columns=branches.index)
        for column in ("overloaded_pct", "worst_sample")
    )
    inside = branches["in_area"].map({True: area, False: "outside"})
    heat = go.Heatmap(
        z=share.fillna(0).to_numpy(),
        x=list(branches.index + " (" + inside + ")"),
        y=[labels[name] for name in names],
        text=[
            ["" if pd.isna(pct) else f"{pct:.0f} %" if pct >= 1 else "<1 %" for pct in row] for row in share.to_numpy()
        ],
        texttemplate="%{text}",
        customdata=[[[name, sample] for sample in worst.loc[name].fillna("")] for name in names],
        hovertemplate="%{y}<br>%{x}<br>Overloaded in %{z:.1f} % of samples<extra></extra>",
        colorscale=OVERLOAD_SCALE,
        zmin=0,
        showscale=False,
        xgap=3,
        ygap=3,
    )
    columns = {"range": [-0.5, max(len(branches), 3) - 0.5]}
    across = {"type": "category", "side": "top", "showgrid": False, "showline": False, **columns}
    made = figure("", "", heat, height=bars_height(len(names)), xaxis=across, yaxis=NAMES_DOWNWARDS)
    caption = "Click a cell for the sample with the worst overload."
    in_order = pd.concat([found[found["design"] == name] for name in names]).round({"worst_overload_mw": 4})
    peaks = labelled(run, in_order).sort_values("worst_overload_mw", ascending=False, kind="stable")
    peaks = peaks.drop_duplicates("branch")
    frame = ranked[["in_area", "rating_mw", "overloaded_pct"]].join(
        peaks.set_index("branch")[["worst_overload_mw", "contingency", "design", "worst_sample"]]
    )
    frame = frame if frame["contingency"].any() else frame.drop(columns="contingency")
    frame = frame.assign(in_area=frame["in_area"].map({True: area, False: "Outside"})).reset_index()
    headings = {
        "in_area": "Where",
        "overloaded_pct": "Highest share of samples",
        "contingency": "After the loss of",
        "design": "Under",
        "worst_sample": "In sample",
    }
    links = {"worst_sample": link_by_label(run, "steps", "worst_sample")}
    return [
        heading,
        *split_chart(run),
        Chart("Share of samples with an overload", made, caption, click=("design", "sample"), click_view="steps"),
        Listing("Overloads by branch", frame, labels=headings, links=links, decimals=decimals(frame)),
    ]
