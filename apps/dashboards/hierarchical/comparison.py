"""The opening page: every design beside the nodal optimum."""

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import (
    NAMES_DOWNWARDS,
    bars_height,
    decimals,
    designs_of,
    labelled,
    labels_of,
    link_by_label,
)
from apps.dashboards.hierarchical.trade_off import trade_off_figure
from apps.dashboards.hierarchical.verdict import headline, verdict
from apps.dashboards.kit.blocks import Answer, Block, Chart, Heading, Link, Links, Listing, Note, Stats
from apps.dashboards.kit.charts import CONGESTED, FAINT, INK, SERIES, figure, translucent
from apps.dashboards.kit.pages import RunPage
from apps.dashboards.kit.wording import number
from workers.hierarchical.statistics import NOTICEABLE_MW

MOST_BRANCHES = 8


def comparison(run: RunPage) -> list[Block]:
    means = run.result("designs")
    blocks: list[Block] = [Answer(verdict(run)), Stats(headline(run)), *_trade_offs(run, means[means["samples"] > 0])]
    return [*blocks, _table(run, means), _explained(run), *_cost_gaps(run), *_overloads(run), _onwards(run)]


def _explained(run: RunPage) -> Listing:
    rows = [(design.label, design.help) for design in designs_of(run).values()]
    frame = pd.DataFrame(rows, columns=["design", "how_it_works"])
    return Listing("What the designs are", frame, tools=False)


def _table(run: RunPage, means: pd.DataFrame) -> Listing:
    columns = {
        "area_cost_eur_per_h": "Area cost",
        "system_cost_eur_per_h": "System cost",
        "extra_cost_eur_per_h": "Above optimum",
        "area_overload_mw": "Area overload",
        "system_overload_mw": "System overload",
        "shortfall_mw": "Shortfall",
        "ads_position_eur": "ADS position",
        "tso_position_eur": "TSO position",
    }
    frame = means[["design", *columns]].dropna(axis="columns", how="all")
    if not means["shortfall_mw"].gt(NOTICEABLE_MW).any():
        frame = frame.drop(columns="shortfall_mw", errors="ignore")
    caption = (
        f"Means over the samples. A design can undercut the optimum only by overloading or leaving a shortfall. "
        f"Positions are cash received in {number(60 * run.options['hours'], 'minutes')}; the TSO's includes that of "
        "its aggregation and disaggregation service (ADS)."
    )
    title, links = "Each design beside the nodal optimum", {"design": link_by_label(run, "samples")}
    return Listing(title, labelled(run, frame), None, caption, links, columns, decimals=decimals(frame, 2))


def _trade_offs(run: RunPage, means: pd.DataFrame) -> list[Block]:
    if means.empty:
        return []
    how = "Means with 95 % intervals. Lower left is better. Click a point for its samples."
    scopes = [("area_overload_mw", f"in {run.summary['area']}", how)]
    if (means["system_overload_mw"] - means["area_overload_mw"]).max() > NOTICEABLE_MW:
        why = "An area's offers protect only its own branches, so others may still be overloaded."
        scopes.append(("system_overload_mw", "on the whole grid", why))
    return [
        Chart(
            f"Cost against overload {where}",
            trade_off_figure(run, means, measure, f"Overload {where} (MW)"),
            caption,
            half=len(scopes) == 2,
            click=("design",),
            click_view="samples",
        )
        for measure, where, caption in scopes
    ]


def _cost_gaps(run: RunPage) -> list[Block]:
    gaps = labelled(run, run.result("cost_gaps"))
    if gaps.empty:
        return []
    caption = (
        "The offer cost is what the platform took the area's activation to cost; the delivery cost is what it takes "
        "within the area's limits. A negative gap means that the area offered too cheaply."
    )
    blocks: list[Block] = [Heading("Offer cost against delivery cost", caption)]
    sides = [side for side in ("export", "import") if (gaps["side"] == side).any()]
    for side in sides:
        rows = gaps[gaps["side"] == side]
        bars = [
            go.Bar(
                y=rows["design"],
                x=rows[column],
                name=name,
                orientation="h",
                marker_color=fill,
                hovertemplate="%{y}<br>%{fullData.name}: %{x:,.0f} €/h<extra></extra>",
            )
            for column, name, fill in (
                ("offer_cost_eur_per_h", "Offer", SERIES[5]),
                ("delivery_cost_eur_per_h", "Delivery", INK),
            )
        ]
        height = bars_height(gaps["design"].nunique(), 34)
        made = figure("Mean cost (€/h)", "", *bars, height=height, yaxis=NAMES_DOWNWARDS, bargap=0.3)
        only = "" if len(sides) == 2 else f"It {'imports' if side == 'export' else 'exports'} in no sample."
        blocks.append(Chart(f"When {run.summary['area']} {side}s", made, only, half=len(sides) == 2))
    labels = {"area_export_mw": "Mean export", "gap_pct": "Gap", "covered_pct": "Offer covers delivery"}
    frame = gaps.sort_values("side", kind="stable").assign(side=gaps["side"].str.capitalize())
    links, places = {"design": link_by_label(run, "samples")}, decimals(frame) | {"gap_pct": 1}
    return [*blocks, Listing("The cost gap", frame, labels=labels, links=links, decimals=places)]


def _overloads(run: RunPage) -> list[Block]:
    found, labels, area = run.result("overloads"), labels_of(run), run.summary["area"]
    heading = Heading("Branches overloaded most often", "From a DC power flow of each design's final activations.")
    if found.empty:
        return [heading, Note("No design overloads any branch in any sample.", "good")]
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
        colorscale=[[0, translucent(FAINT, 0.4)], [1e-6, "#fbe9e7"], [1, CONGESTED]],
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
        peaks.set_index("branch")[["worst_overload_mw", "design", "worst_sample"]]
    )
    frame = frame.assign(in_area=frame["in_area"].map({True: area, False: "Outside"})).reset_index()
    headings = {
        "in_area": "Where",
        "overloaded_pct": "Highest share of samples",
        "design": "Under",
        "worst_sample": "In sample",
    }
    links = {"worst_sample": link_by_label(run, "steps", "worst_sample")}
    return [
        heading,
        Chart("Share of samples with an overload", made, caption, click=("design", "sample"), click_view="steps"),
        Listing("Overloads by branch", frame, labels=headings, links=links, decimals=decimals(frame)),
    ]


def _onwards(run: RunPage) -> Links:
    links = [
        Link("Follow one sample step by step", run.link("steps")),
        Link("Draw other samples", run.action_link("redraw")),
    ]
    if any(design.method == "rsf" for design in designs_of(run).values()):
        links.append(Link("See how many breakpoints a curve needs", run.sweep_link("breakpoints")))
    return Links(links)
