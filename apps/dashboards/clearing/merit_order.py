"""A zone's bids in price order, and what became of each."""

import numpy as np
import pandas as pd

from apps.dashboards.clearing import common
from apps.dashboards.clearing.common import PRICE, SIDES, STATUS_COLOURS
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Note
from apps.kit.charts import INK, MUTED, figure, translucent
from apps.kit.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.clearing import STATUSES
from workers.phrases import counted
from workers.tables import signs

RANGES = {"near": "Near the price", "all": "All bids"}
BEYOND = 8  # bids shown past the last one that matters
MOST_BARS = 1500


def merit_order_view(run: RunPage) -> list[Block]:
    period, zone = common.pick_period(run), common.pick_zone(run)
    whole = run.pick("range", "Chart", RANGES) == "all"
    bids = common.period_bids(run, period, zone=zone)
    if bids.empty:
        return [Note(f"{zone} has no bids {when(period)}. Choose another zone or period.")]
    priced = run.rows("prices", period=period, zone=zone).iloc[0]
    listed = bids.assign(far=(bids["status"] == "rejected") * (1 + (bids["price"] - priced["price"]).abs().fillna(0)))
    columns = "bid status direction bid_price quantity_mw min_quantity_mw accepted_mw"
    return [
        Answer(_answer(period, zone, bids, priced)),
        merit_chart(bids, np.nan if priced["short"] else priced["price"], whole),
        common.bid_listing(
            run,
            "Bids",
            listed.sort_values("far", kind="stable"),
            columns + " provider" * bool((bids["provider"] != "").any()),
            labels={"min_quantity_mw": "Minimum"},
            caption="Open a bid to read why it was or was not taken.",
        ),
        Links([Link("Download this period's model", run.export_link("model", period=period))]),
    ]


def merit_chart(bids: pd.DataFrame, price: float, whole: bool = False, marked: str = "") -> Chart:
    """`bids` in merit order. Up bids run right from zero and down bids left, each as wide as its offer."""
    bids = bids[bids["offered_mw"] > 0]
    sides = [_reach(bids[bids["direction"] == direction], whole, marked) for direction in SIDES]
    drawn = pd.concat([side.assign(start_mw=side["offered_mw"].cumsum() - side["offered_mw"]) for side in sides])
    left = drawn.assign(
        start_mw=drawn["start_mw"] + drawn["accepted_mw"], mw=drawn["offered_mw"] - drawn["accepted_mw"]
    )
    kind = left["status"].where(left["status"].isin(STATUS_COLOURS), "rejected")
    layers = [
        (f"Accepted {direction}", colour, drawn[drawn["direction"] == direction].assign(mw=drawn["accepted_mw"]))
        for direction, (_, colour) in SIDES.items()
    ]
    for status, colour in STATUS_COLOURS.items():
        layers.append(
            (STATUSES[status], translucent(colour, 0.45) if colour == MUTED else colour, left[kind == status])
        )
    traces = [_bars(name, colour, rows[rows["mw"] > 0]) for name, colour, rows in layers if (rows["mw"] > 0).any()]
    span = [-sides[1]["offered_mw"].sum(), sides[0]["offered_mw"].sum()]
    if not np.isnan(price):
        line = {"color": INK, "width": 1.5, "dash": "dash"}
        name = f"Price, {number(price, PRICE)}"
        traces.append({"type": "scatter", "mode": "lines", "x": span, "y": [price] * 2, "line": line, "name": name})
    pointers = [
        {
            "x": side * (row.start_mw + row.offered_mw / 2),
            "y": max(row.price, 0),
            "text": "This bid",
            "ax": 0,
            "ay": -28,
        }
        for row, side in zip(drawn.itertuples(), signs(drawn), strict=True)
        if row.bid == marked
    ]
    chart = figure("← Down · offered (MW) · Up →", f"Bid price ({PRICE})", *traces, height=400, barmode="overlay")
    chart.update_layout(annotations=pointers, showlegend=True)
    cut = f"{len(drawn):,} of {counted(len(bids), 'bid')} are drawn. " * (len(drawn) < len(bids))
    caption = f"{cut}Each bar is a bid, as wide as its offer. Click one to read why it was or was not taken."
    return Chart("Merit order", chart, caption, click=("bid", "period"), click_view="bid")


def _reach(side: pd.DataFrame, whole: bool, marked: str) -> pd.DataFrame:
    matters = np.flatnonzero((side["status"] != "rejected") | (side["bid"] == marked))
    near = matters.max(initial=-1) + 1
    return side.head(max(near, MOST_BARS) if whole else near + max(BEYOND, near // 3))


def _bars(name: str, colour: str, rows: pd.DataFrame) -> dict:
    outcome = rows["status"].map(STATUSES)
    hatched = {"shape": "/", "fillmode": "overlay", "fgcolor": INK, "size": 6}
    return {
        "type": "bar",
        "name": name,
        "x": (signs(rows) * (rows["start_mw"] + rows["mw"] / 2)).to_numpy(),
        "y": rows["price"].to_numpy(),
        "width": rows["mw"].to_numpy(),
        "marker": {"color": colour, "line": {"color": "white", "width": 0.7 if len(rows) < 120 else 0}},
        "marker_pattern": hatched if name == STATUSES["removed_as_paradoxical"] else None,
        "customdata": rows[["bid", "period", "accepted_mw", "offered_mw"]].assign(outcome=outcome).to_numpy().tolist(),
        "hovertemplate": (
            f"%{{customdata[0]}}: %{{y:,.2f}} {PRICE}\n"
            "%{customdata[4]}: %{customdata[2]:,.2~f} of %{customdata[3]:,.2~f} MW<extra></extra>"
        ),
    }


def _answer(period: str, zone: str, bids: pd.DataFrame, priced: pd.Series) -> str:
    taken = bids[bids["accepted_mw"] > 0]
    volumes = [
        f"{number(mw, 'MW')} {side}" for side, mw in taken.groupby("direction")["accepted_mw"].sum()[::-1].items()
    ]
    price = "has no price" if np.isnan(priced["price"]) else f"clears at {number(priced['price'], PRICE)}"
    text = f"{zone} {'is short and ' * bool(priced['short'])}{price} {when(period)}"
    text += (
        f", taking {' and '.join(volumes)} from {counted(len(taken), 'bid')}."
        if volumes
        else ", taking none of its bids."
    )
    for status, fate in (
        ("removed_as_paradoxical", "removed as paradoxical"),
        ("paradoxically_rejected", "rejected in the money"),
    ):
        if found := int((bids["status"] == status).sum()):
            text += f" {counted(found, 'bid was', 'bids were')} {fate}."
    return text
