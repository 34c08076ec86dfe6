"""What the area offered its activation for, against what delivering it cost."""

import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import decimals, labelled, link_by_label
from apps.kit.blocks import Block, Chart, Heading, Listing
from apps.kit.charts import INK, NAMES_DOWNWARDS, SERIES, bars_height, figure
from apps.kit.pages import RunPage


def cost_gap_section(run: RunPage) -> list[Block]:
    gaps = run.result("cost_gaps").drop(columns="period")
    gaps = labelled(run, gaps[gaps["design"] != "hybrid"])  # it is cleared at its delivery cost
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
    links = {"design": link_by_label(run, "samples")}
    places = decimals(frame) | {"gap_pct": 1}
    return [*blocks, Listing("The cost gap", frame, labels=labels, links=links, decimals=places)]
