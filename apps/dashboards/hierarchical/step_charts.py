"""The figures of one sample."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.hierarchical.common import SYMBOLS, colour
from apps.dashboards.hierarchical.walk import Walk
from apps.kit.charts import CONGESTED, DOWN, INK, MUTED, NAMES_DOWNWARDS, UP, bars_height, figure
from apps.kit.network.picture import grid_figure
from apps.kit.network.zones import zone_figure
from apps.kit.wording import number
from workers.curves import Piece
from workers.grid import natural_order
from workers.grid.contingencies import tripped_by
from workers.hierarchical import NOTICEABLE_MW

MOST_BRANCHES = 10
LONGEST_NAME = 48  # characters of a branch with its ends
MOST_OUTAGES = 6  # that are crossed out, of the worst overloads
MOST_NODES = 40
WHOLE_GRID_UP_TO = 300


def _merit_order(bids: pd.DataFrame) -> Piece:
    bids = bids.sort_values("price")
    down_mw = bids["quantity_mw"][bids["direction"] == "down"].sum()
    widths = np.append(0, bids["quantity_mw"])
    return Piece(widths.cumsum() - down_mw, (widths * np.append(0, bids["price"])).cumsum())


def _stairs(piece: Piece, name: str, **line: object) -> go.Scatter:
    return go.Scatter(
        x=piece.export_mw.repeat(2)[1:-1],
        y=piece.prices.repeat(2),
        mode="lines",
        name=name,
        line=line,
        hovertemplate="%{fullData.name}<br>%{y:,.2f} €/MWh at %{x:,.1f} MW<extra></extra>",
    )


def offer_figure(walk: Walk, zone: str) -> go.Figure:
    """The price of each MW of export, with the point at which the platform cleared it."""
    design = walk.design
    bids = walk.setting.bids[walk.setting.bids["zone"] == zone]
    raw = _merit_order(bids)
    traces = []
    if design.offers_curves or design.method == "bid_filtering":
        traces.append(_stairs(raw, "Raw bids", color=MUTED, width=1.5, dash="dot"))
    if not design.offers_curves:
        withheld = walk.run.result("filtered_bids")["bid"] if design.method == "bid_filtering" else []
        offered = _merit_order(bids[~bids["bid"].isin(withheld)])
    else:
        offered = walk.offers[zone].piece if zone in walk.offers else Piece(np.zeros(1), np.zeros(1))
    traces.append(_stairs(offered, "Offered", color=colour(design.name), width=2.5))
    position_mw, price = walk.zones.loc[zone, ["cleared_mw", "price"]]
    capped = abs(price) >= walk.run.options["price_cap"]
    cleared = go.Scatter(
        x=[position_mw],
        y=[np.nan if capped else price],
        mode="markers",
        name="Cleared",
        marker={"color": INK, "size": 11, "line": {"color": "white", "width": 1.5}},
        hovertemplate="Cleared %{x:,.1f} MW at %{y:,.2f} €/MWh<extra></extra>",
    )
    made = figure("Export (MW)", "Price (€/MWh)", *traces, cleared, height=300, showlegend=True)
    if not len(offered.prices) or not len(raw.prices):
        return made
    # A short curve would vanish among all the raw bids, and a last sliver that costs thousands would flatten the rest.
    start_mw, end_mw = offered.export_mw[[0, -1]] + np.array([-1, 1]) * np.ptp(offered.export_mw)
    in_view = (raw.export_mw[1:] > start_mw) & (raw.export_mw[:-1] < end_mw)
    usual = np.concatenate([raw.prices[in_view], [] if capped or np.isnan(price) else [price]])
    room = max(np.ptp(usual), 30)
    shown = np.append(usual, offered.prices.clip(usual.min() - room, usual.max() + room))
    margin = 0.08 * max(np.ptp(shown), 1)
    across = None if in_view.all() else [max(start_mw, raw.export_mw[0]), min(end_mw, raw.export_mw[-1])]
    return made.update_layout(xaxis_range=across, yaxis_range=[shown.min() - margin, shown.max() + margin])


def offer_caption(walk: Walk, zone: str) -> str:
    position_mw, delivered_mw, price = walk.zones.loc[zone, ["cleared_mw", "position_mw", "price"]]
    text = f"Cleared at {number(position_mw, 'MW', 1)}" + (
        "." if np.isnan(price) else f" and {number(price, '€/MWh')}."
    )
    if not walk.design.offers_curves:
        return text
    if (offer := walk.offers.get(zone)) is None:
        return "This zone has no offer."
    if abs(position_mw - delivered_mw) > NOTICEABLE_MW:
        return f"{text} The rules of its bids allow no nearer than {number(delivered_mw, 'MW', 1)}."
    if offer.must_take_mw:
        return f"{text} The platform must take {number(offer.must_take_mw, 'MW', 1)}, as zero would overload the area."
    if offer.strict and abs(offer.fixed_eur_per_h) >= 0.5:
        return f"{text} Accepting any of it costs a fixed {number(offer.fixed_eur_per_h, '€/h', 0)} more."
    return text


def exchange_figure(walk: Walk) -> go.Figure:
    zones = walk.zones
    borders = walk.setting.borders.merge(walk.rows("border_flows"), on="border")
    given = walk.run.input("zones").set_index("zone")[["x", "y"]]
    places = given if given.notna().all(axis=None) else walk.grid.nodes.groupby("zone")[["x", "y"]].mean()
    if len(zones) == 2:
        places = pd.DataFrame({"x": [0.0, 1.0], "y": 0.0}, zones.index)
    points = pd.DataFrame(
        {
            "zone": zones.index,
            "eic": walk.run.input("zones").set_index("zone")["eic"].reindex(zones.index).to_numpy(),
            "faded": ~zones.index.isin(walk.area.zones),
            "label": [number(price, "€/MWh") if price == price else "" for price in zones["price"]],
            "text": [f"Imbalance {number(mw, 'MW', 1)}" for mw in zones["imbalance_mw"]],
        }
    )
    limits = walk.setting.scaled_market(walk.border_factor).borders
    return zone_figure(
        points.join(places, on="zone"), borders.assign(lowest_mw=limits.lowest_mw, highest_mw=limits.highest_mw)
    )


def activation_figure(walk: Walk) -> go.Figure | None:
    """Beside the same sample under the optimum and a contrasting design, where the run has them."""
    contrast = "tight" if walk.design.offers_bids else "merit_order"
    compared = [name for name in (contrast, "opf") if name in walk.setting.designs and name != walk.design.name]
    columns = {"own": walk.activation_mw()} | {name: walk.activation_mw(name) for name in compared}
    nodes = pd.DataFrame(columns, walk.grid.node_names).iloc[walk.area.nodes]
    size_mw = nodes.abs().max(axis=1)
    nodes = nodes.loc[natural_order(size_mw[size_mw > NOTICEABLE_MW].nlargest(MOST_NODES).index)]
    if nodes.empty:
        return None
    nodes.index = nodes.index.map(walk.run.names.node)
    hover = "Node %{y}<br>%{fullData.name}: %{x:,.1f} MW<extra></extra>"
    bars = [
        go.Bar(
            y=nodes.index,
            x=nodes["own"].where(side),
            name=name,
            marker_color=fill,
            orientation="h",
            hovertemplate=hover,
        )
        for side, name, fill in ((nodes["own"] > 0, "Up", UP), (nodes["own"] < 0, "Down", DOWN))
        if side.any()
    ]
    marks = [
        go.Scatter(
            y=nodes.index,
            x=nodes[name],
            name=walk.setting.designs[name].label,
            mode="markers",
            marker={
                "symbol": SYMBOLS[name],
                "size": 10,
                "color": colour(name),
                "line": {"color": "white", "width": 1},
            },
            hovertemplate=hover,
        )
        for name in compared
    ]
    height = bars_height(len(nodes), 24)
    return figure(
        "Net activation (MW)",
        "Node",
        *bars,
        *marks,
        height=height,
        yaxis=NAMES_DOWNWARDS,
        barmode="overlay",
        bargap=0.35,
    )


def flow_figure(walk: Walk) -> go.Figure:
    over = walk.branches[walk.branches["overload_mw"] > NOTICEABLE_MW].sort_values("overload_mw", ascending=False)
    return grid_figure(
        walk.grid,
        walk.branches["flow_mw"].to_numpy(),
        change_mw=walk.activation_mw(),
        congested=over["branch"],
        congested_name="Overloaded",
        zones=walk.area.zones if len(walk.grid.nodes) > WHOLE_GRID_UP_TO else None,
        branch_labels={
            row.branch: f"{walk.run.names.branch(row.branch)}: {number(row.overload_mw, 'MW', 1)} over"
            for row in over.itertuples()
        },
        lost=tripped_by(walk.grid.tables, walk.overloads["contingency"][:MOST_OUTAGES]),
    )


def loading_figure(walk: Walk) -> go.Figure | None:
    rated = walk.branches.assign(base_flow_mw=walk.setting.snapshot.base_flow_mw)[walk.branches["rating_mw"] > 0]
    rated = rated.assign(pct=100 * rated["flow_mw"].abs() / rated["rating_mw"])
    # One that is overloaded only after an outage may be lightly loaded now.
    rated = rated.assign(over=rated["overload_mw"] > NOTICEABLE_MW).sort_values(["over", "pct"], ascending=False)
    rated = rated.head(MOST_BRANCHES)
    if rated.empty:
        return None
    outside = np.where(rated.index.isin(walk.area.branches), "", ", outside")
    by_ends = rated["branch"] + " (" + rated["from_node"] + "–" + rated["to_node"] + outside + ")"
    called = rated["branch"].map(walk.run.names.branch)
    rated["name"] = by_ends.where((rated["name"] == "") & (by_ends.str.len() <= LONGEST_NAME), called + outside)
    over = rated["over"]
    overloaded = "Overloaded" + ", intact or after an outage" * bool(walk.setting.snapshot.security.area)
    bars = [
        go.Bar(
            y=some["name"],
            x=some["pct"],
            name=name,
            orientation="h",
            marker_color=fill,
            customdata=some[["flow_mw", "rating_mw"]].abs().to_numpy(),
            hovertemplate="%{y}<br>%{customdata[0]:,.1f} of %{customdata[1]:,.0f} MW<extra></extra>",
        )
        for some, name, fill in ((rated[over], overloaded, CONGESTED), (rated[~over], "Within its limits", MUTED))
        if len(some)
    ]
    before = go.Scatter(
        y=rated["name"],
        x=100 * rated["base_flow_mw"].abs() / rated["rating_mw"],
        name="Before balancing",
        mode="markers",
        marker={"symbol": "line-ns", "size": 14, "line": {"color": INK, "width": 2}},
        hovertemplate="%{y}<br>%{x:.0f} % before balancing<extra></extra>",
    )
    made = figure("Loading (% of rating)", "", *bars, before, height=bars_height(len(rated), 24), yaxis=NAMES_DOWNWARDS)
    return made.update_layout(barmode="overlay", bargap=0.35).add_vline(
        100, line={"color": CONGESTED, "width": 1, "dash": "dot"}
    )


def price_figure(walk: Walk) -> go.Figure:
    rows = (
        walk.node_prices.set_index("node")
        .loc[natural_order(walk.node_prices["node"])]
        .sort_values("zone", kind="stable")
        .rename(index=walk.run.names.node)
    )
    place = np.arange(len(rows))
    nodes = go.Scatter(
        x=place,
        y=rows["price"],
        name="Node price",
        mode="markers",
        marker={"color": colour(walk.design.name), "size": 10 if len(rows) <= MOST_NODES else 5},
        text=rows.index + ", zone " + rows["zone"],
        hovertemplate="Node %{text}<br>%{y:,.2f} €/MWh<extra></extra>",
    )
    x = []
    y = []
    notes = []
    for zone, members in pd.Series(place).groupby(rows["zone"].to_numpy()):
        x += [members.min() - 0.4, members.max() + 0.4, None]
        y += [walk.zones.at[zone, "price"]] * 2 + [None]
        notes.append(
            {"x": members.mean(), "y": 1, "yref": "paper", "text": zone, "showarrow": False, "font": {"color": MUTED}}
        )
    platform = go.Scatter(
        x=x,
        y=y,
        name="Platform's price",
        mode="lines",
        line={"color": INK, "width": 2},
        hovertemplate="Platform: %{y:,.2f} €/MWh<extra></extra>",
    )
    every = -(-len(rows) // MOST_NODES)
    axis = {"tickvals": place[::every], "ticktext": list(rows.index[::every]), "showgrid": False, "zeroline": False}
    traces = [platform, nodes] if walk.design.uses_platform else [nodes]
    made = figure("Node", "Price (€/MWh)", *traces, height=300, xaxis=axis, annotations=notes, showlegend=True)
    if len(prices := pd.concat([rows["price"], walk.zones["price"][walk.area.zones]]).dropna()):
        margin = max(0.2 * (prices.max() - prices.min()), 1)
        made.update_layout(yaxis_range=[prices.min() - margin, prices.max() + margin])
    return made
