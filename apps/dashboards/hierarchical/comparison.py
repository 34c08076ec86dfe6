"""The opening page: every design beside the nodal optimum."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import (
    NAMES_DOWNWARDS,
    SYMBOLS,
    bars_height,
    colour,
    cost_measure,
    designs_of,
    family,
    labelled,
    labels_of,
    link_by_label,
)
from apps.dashboards.kit.blocks import Answer, Block, Chart, Heading, Link, Links, Listing, Note, Stat, Stats
from apps.dashboards.kit.charts import CONGESTED, DOWN, FAINT, INK, UP, figure, translucent
from apps.dashboards.kit.pages import RunPage
from apps.dashboards.kit.wording import count, number
from workers.hierarchical.results import interval_name
from workers.hierarchical.statistics import NOTICEABLE_MW

MOST_BRANCHES = 10


def _outcomes(run: RunPage) -> dict[str, dict[str, Any]]:
    """The means of the designs other than the benchmark that have any."""
    return {name: means for name, means in run.summary["designs"].items() if name != "opf" and means["samples"]}


def _safest(run: RunPage) -> str | None:
    """Least shortfall and overload in the area, then least cost. Clairvoyance cannot be had, so it comes last."""
    designs, outcomes = designs_of(run), _outcomes(run)

    def rank(name: str) -> tuple[float, ...]:
        means = outcomes[name]
        measures = (round(means[key], 2) for key in ("shortfall_mw", "area_overload_mw", "system_cost_eur_per_h"))
        return designs[name].clairvoyant, -means["samples"], *measures

    return min(outcomes, key=rank, default=None)


def headline(run: RunPage) -> list[Stat]:
    summary, safest = run.summary, _safest(run)
    stats = [Stat("Samples", summary["samples"], hint="Drawn" if summary["drawn"] else "From the table", decimals=0)]
    if merit := _outcomes(run).get("merit_order"):
        share = merit["area_overloaded_pct"]
        hint = f"of samples, by {number(merit['area_overload_mw'], 'MW', 1)} on average over all"
        stats.append(Stat("Merit order overloads the area in", share, "%", hint, "bad" if share else "good", 0))
    if safest:
        means = summary["designs"][safest]
        share = means["area_overloaded_pct"]
        hint = f"Overloads the area in {number(share, '%', 0)} of samples" if share else "Never overloads the area"
        stats.append(Stat("Safest design", labels_of(run)[safest], hint=hint, tone="warning" if share else "good"))
        if means["extra_cost_eur_per_h"] is not None:
            stats.append(Stat("Its cost above the optimum", means["extra_cost_eur_per_h"], "€/h", "Mean", decimals=0))
    return stats


def _answer(run: RunPage) -> str:
    area, samples, outcomes = run.summary["area"], count(run.summary["samples"], "sample"), _outcomes(run)
    safest, merit, labels = _safest(run), outcomes.get("merit_order"), labels_of(run)
    if safest is None:
        optimum = run.summary["designs"].get("opf")
        if not optimum:
            return f"No design could balance any of the {samples}."
        return (
            f"Over {samples}, the nodal optimum costs {number(optimum['system_cost_eur_per_h'], '€/h', 0)} on average."
        )
    if not any(means["area_overloaded_pct"] for means in outcomes.values()):
        outside = any((means["system_overload_mw"] or 0) > NOTICEABLE_MW for means in outcomes.values())
        ending = " The overloads that occur lie outside it." if outside else ""
        return f"No design overloads {area} in any of the {samples}.{ending}"
    best = outcomes[safest]
    share = number(best["area_overloaded_pct"], "%", 0)
    if not merit or not merit["area_overloaded_pct"]:
        return f"The safest design is “{labels[safest]}”, which overloads {area} in {share} of {samples}."
    opening = f"Merit order overloads {area} in {number(merit['area_overloaded_pct'], '%', 0)} of {samples}"
    if merit["area_overload_mw"] - best["area_overload_mw"] <= NOTICEABLE_MW:
        return f"{opening}, and no design that can be run in practice does better."
    extra = best["system_cost_eur_per_h"] - merit["system_cost_eur_per_h"]
    effect = (
        f"cuts the mean overload from {number(merit['area_overload_mw'], '', 1)} to "
        f"{number(best['area_overload_mw'], 'MW', 1)}"
        if best["area_overloaded_pct"]
        else "removes every overload there"
    )
    price = f"{number(abs(extra), '€/h', 0)} {'more' if extra >= 0 else 'less'}"
    return f"{opening}. “{labels[safest]}” {effect}, for {price}."


def comparison(run: RunPage) -> list[Block]:
    means = run.result("designs")
    shown = means[means["samples"] > 0]
    blocks: list[Block] = [Answer(_answer(run)), Stats(headline(run))]
    if len(shown):
        blocks += [_cost_against_overload(run, shown, "area"), _cost_against_overload(run, shown, "system")]
    return [*blocks, _table(run, means), *_cost_gaps(run), *_overloads(run), _onwards(run)]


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
    frame = frame.round({name: 2 if name.endswith("_mw") else 0 for name in columns})
    links = {"design": link_by_label(run, "samples")}
    return Listing("Each design beside the nodal optimum", labelled(run, frame), None, caption, links, columns)


def _cost_against_overload(run: RunPage, means: pd.DataFrame, scope: str) -> Chart:
    (cost, cost_title), overload, labels = cost_measure(run), f"{scope}_overload_mw", labels_of(run)
    traces = []
    # Designs with the same outcome would hide one another, so they share a point.
    for _, same in means.groupby([means[overload].round(3), means[cost].round(1)], sort=False):
        row = same.iloc[0]
        bar = {"color": translucent(colour(row["design"]), 0.55), "thickness": 1.5, "width": 3}
        across = row[interval_name(overload)]
        names = [labels[name] for name in same["design"]]
        traces.append(
            go.Scatter(
                x=[row[overload]],
                y=[row[cost]],
                name=" = ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} alike",
                mode="markers",
                marker={
                    "color": colour(row["design"]),
                    "symbol": SYMBOLS[family(row["design"])],
                    "size": 13,
                    "line": {"color": "white", "width": 1},
                },
                error_x=bar | {"array": [across], "arrayminus": [min(across, row[overload])], "symmetric": False},
                error_y=bar | {"array": [row[interval_name(cost)]]},
                customdata=[[row["design"], "\n".join(names)]],
                hovertemplate="<b>%{customdata[1]}</b><br>%{y:,.0f} €/h<br>%{x:,.2f} MW of overload<extra></extra>",
            )
        )
    where = f"in {run.summary['area']}" if scope == "area" else "on the whole grid"
    reach = max((means[overload] + means[interval_name(overload)].fillna(0)).max(), 1.0)
    made = figure(f"Overload {where} (MW)", cost_title, *traces, height=400, showlegend=True)
    made.update_layout(xaxis_range=[-0.05 * reach, 1.05 * reach])
    caption = (
        "Means with 95 % intervals. Lower left is better. Click a design for its samples."
        if scope == "area"
        else "An area's offers protect only its own branches, so others may still be overloaded."
    )
    return Chart(f"Cost against overload {where}", made, caption, half=True, click=("design",), click_view="samples")


def _cost_gaps(run: RunPage) -> list[Block]:
    gaps = labelled(run, run.result("cost_gaps"))
    if gaps.empty:
        return []
    caption = (
        "The offer cost is what the platform took the area's activation to cost; the delivery cost is what it takes "
        "within the area's limits. A negative gap means that the area offered too cheaply."
    )
    blocks: list[Block] = [Heading("Offer cost against delivery cost", caption)]
    sides = [(side, shade) for side, shade in (("export", UP), ("import", DOWN)) if (gaps["side"] == side).any()]
    for side, shade in sides:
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
                ("offer_cost_eur_per_h", "Offer", shade),
                ("delivery_cost_eur_per_h", "Delivery", INK),
            )
        ]
        height = bars_height(gaps["design"].nunique(), 34)
        made = figure("Mean cost (€/h)", "", *bars, height=height, yaxis=NAMES_DOWNWARDS, bargap=0.3)
        blocks.append(Chart(f"When {run.summary['area']} {side}s", made, half=len(sides) == 2))
    labels = {"area_export_mw": "Mean export", "gap_pct": "Gap", "covered_pct": "Offer covers delivery"}
    frame = gaps.sort_values("side", kind="stable").assign(side=gaps["side"].str.capitalize())
    frame = frame.round(
        {"area_export_mw": 1, "gap_pct": 1, "covered_pct": 0, "offer_cost_eur_per_h": 0, "delivery_cost_eur_per_h": 0}
    )
    return [*blocks, Listing("The cost gap", frame, labels=labels, links={"design": link_by_label(run, "samples")})]


def _overloads(run: RunPage) -> list[Block]:
    found, labels, area = run.result("overloads"), labels_of(run), run.summary["area"]
    heading = Heading("Branches overloaded most often", "From a DC power flow of each design's final activations.")
    if found.empty:
        return [heading, Note("No design overloads any branch in any sample.", "good")]
    branches = found.drop_duplicates("branch").head(MOST_BRANCHES).set_index("branch")
    names = [name for name in labels if run.summary["designs"][name]["samples"]]
    share, worst = (
        found.pivot(index="design", columns="branch", values=column).reindex(index=names, columns=branches.index)
        for column in ("overloaded_pct", "worst_sample")
    )
    ends = run.input("branches").set_index("branch").loc[branches.index]
    inside = branches["in_area"].map({True: area, False: "outside"})
    heat = go.Heatmap(
        z=share.fillna(0).to_numpy(),
        x=[
            f"{name}\n{ends.at[name, 'from_node']}–{ends.at[name, 'to_node']}\n{inside[name]}"
            for name in branches.index
        ],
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
    across = {"type": "category", "side": "top", "showgrid": False}
    made = figure("", "", heat, height=bars_height(len(names)), xaxis=across, yaxis=NAMES_DOWNWARDS)
    caption = "Each branch with its end nodes, and where it lies. Click a cell for the sample with the worst overload."
    frame = labelled(run, found).assign(in_area=found["in_area"].map({True: area, False: "Outside"}))
    headings = {"in_area": "Where", "overloaded_pct": "Samples overloaded", "mean_overload_mw": "Mean when overloaded"}
    return [
        heading,
        Chart("Share of samples with an overload", made, caption, click=("design", "sample"), click_view="steps"),
        Listing(
            "Overloads",
            frame.round(1),
            labels=headings,
            links={"worst_sample": link_by_label(run, "steps", "worst_sample")},
        ),
    ]


def _onwards(run: RunPage) -> Links:
    links = [
        Link("Follow one sample step by step", run.link("steps")),
        Link("Draw other samples", run.action_link("redraw")),
    ]
    if any(design.method == "rsf" for design in designs_of(run).values()):
        links.append(Link("See how many breakpoints a curve needs", run.sweep_link("breakpoints")))
    return Links(links)
