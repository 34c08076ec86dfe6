"""The day at a glance: each zone's safe range against what was bid, and what ends it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from apps.dashboards.curves.changes import other_scopes, remedy
from apps.dashboards.curves.common import pick_zone, security_words
from apps.dashboards.curves.document import document_links
from apps.dashboards.curves.overview import curve_view
from apps.dashboards.curves.periods import PeriodPage
from apps.dashboards.curves.safety import withheld_link
from apps.dashboards.periods import is_day
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.charts import CONGESTED, DOWN, INK, MUTED, UP
from apps.kit.over_time import over_time, series, when
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.curves import OVERVIEW, offers_nothing
from workers.phrases import counted, some

MOST_CHARTS = 4
WAYS = (("up", 1, UP), ("down", -1, DOWN))


def day_view(run: RunPage) -> list[Block]:
    if not is_day(run):
        return curve_view(run)
    overview = run.result("overview")
    if overview["zone"].nunique() > MOST_CHARTS:
        overview = run.rows("overview", zone=pick_zone(run)["zone"])
    zones = {str(zone): rows for zone, rows in overview.groupby("zone")}
    without = overview[offers_nothing(overview)]
    blocks: list[Block] = [Answer(_answer(run, zones))]
    if len(mendable := without[without["remedy"] != ""]):
        first = mendable.iloc[0]
        blocks += remedy(PeriodPage(run, first["period"]), first.to_dict())
    blocks += other_scopes(run)
    blocks.append(Stats(_stats(run, overview, without)))
    blocks += [_chart(run, zone, rows) for zone, rows in zones.items()]
    compare = Link("Compare market designs over this day", run.action_link("designs"))
    blocks.append(Links([*document_links(run), withheld_link(run), compare]))
    if len(planned := run.input("outages")["branch"].unique()):
        blocks.append(Note(f"Out of service in some or all periods: {some('branch', planned, 'branches')}."))
    return [*blocks, _limits(run, overview), _by_period(run, overview)]


def _answer(run: RunPage, zones: dict[str, pd.DataFrame]) -> str:
    def span(values: pd.Series) -> str:
        least, most = (number(value, decimals=0) for value in (values.min(), values.max()))
        return f"{most}\N{NO-BREAK SPACE}MW" if least == most else f"{least} to {most}\N{NO-BREAK SPACE}MW"

    ranges = [
        f"zone {zone} can offer {span(rows['up_mw'])} up and {span(rows['down_mw'])} down"
        if not offers_nothing(rows).all()
        else f"zone {zone} has no offer"
        for zone, rows in zones.items()
    ]
    scope = "with the grid ignored" if run.summary["method"] == "merit_order" else security_words(run.summary)
    return f"Over {counted(run.summary['periods'], 'period')} {scope}, {'; '.join(ranges)}."


def _stats(run: RunPage, overview: pd.DataFrame, without: pd.DataFrame) -> list[Stat]:
    stats = []
    for way, _, _ in WAYS:
        shares = (100 * overview[f"{way}_mw"] / overview[f"{way}_bids_mw"]).fillna(100)
        bid_mw = overview[f"{way}_bids_mw"].sum()
        share = 100 * overview[f"{way}_mw"].sum() / bid_mw if bid_mw else None
        tightest = when(overview["period"][shares.idxmin()], with_date=False)
        hint = f"Only {number(shares.min(), '%', 0)} {tightest}" if shares.min() < 99.5 else ""
        stats.append(Stat(f"Of the {way} bids, offered", share, "%", hint, decimals=0))
    missing = without["period"].nunique()
    withheld = f"Of the area's {run.summary['bids']:,}, counted by period"
    return [
        *stats,
        Stat("Bids to withhold", run.summary["bids_withheld"], hint=withheld),
        Stat("Periods with no offer", missing, hint="In any zone", tone="warning" if missing else "good"),
    ]


def _chart(run: RunPage, zone: str, rows: pd.DataFrame) -> Chart:
    def trace(rows: pd.DataFrame, values: Any, name: str, remarks: Any, kind: str, **style: Any) -> dict[str, Any]:
        data = [[period, zone, remark] for period, remark in zip(rows["period"], remarks, strict=True)]
        return series(rows, values, name, "MW", kind, **style) | {"customdata": data}

    is_safe = run.summary["method"] != "merit_order"
    traces = []
    for way, sign, colour in WAYS:
        ends = [f", ended by {limit}" if limit else "" for limit in rows[f"{way}_limit"]]
        offered = trace(
            rows,
            sign * rows[f"{way}_mw"],
            f"Safe {way}" if is_safe else f"Offered {way}",
            ends,
            "bar",
            marker_color=colour,
        )
        line = {"color": MUTED, "width": 1.5, "shape": "hvh"}
        bid = trace(rows, sign * rows[f"{way}_bids_mw"], "Bid", ends, "scatter", mode="lines", line=line)
        traces += [
            offered | {"hovertemplate": "%{y:,.0f} MW%{customdata[2]}"},
            bid | {"hovertemplate": "%{y:,.0f} MW", "legendgroup": "bid", "showlegend": sign < 0},
        ]
    marks = {
        "Planned outage": (rows["period"].isin(run.input("outages")["period"]), "square", 4, INK),
        "No offer": (offers_nothing(rows), "x", 9, CONGESTED),
    }
    for name, (chosen, symbol, size, colour) in marks.items():
        if len(marked := rows[chosen]):
            marker = {"symbol": symbol, "size": size, "color": colour}
            mark = trace(marked, 0 * marked["up_mw"], name, marked["zone"], "scatter", mode="markers", marker=marker)
            traces.append(mark | {"hovertemplate": f"{name}<extra></extra>"})
    picture = over_time(rows["period"], "Export (MW)", *traces, hovermode="x unified", showlegend=True, height=340)
    picture.update_layout(barmode="relative", bargap=0.15)
    bars = "what the grid allows" if is_safe else "the offer"
    caption = f"The bars are {bars}, and the lines what was bid. Click a period to open its curve."
    return Chart(f"Zone {zone}", picture, caption, click=("period", "zone"), click_view="curve")


def _curve_link(run: RunPage) -> dict[str, Any]:
    def address(row: Mapping[str, Any]) -> str:
        return run.link("curve", period=row["period"], zone=row["zone"])

    return {"period": address}


def _limits(run: RunPage, overview: pd.DataFrame) -> Listing:
    ends = pd.concat(
        overview[["zone", "period"]].assign(direction=way, limit=overview[f"{way}_limit"], mw=overview[f"{way}_mw"])
        for way, _, _ in WAYS
    )
    ends = ends[ends["limit"] != ""].sort_values("mw", kind="stable")
    table = ends.groupby(["limit", "zone", "direction"], as_index=False).agg(
        periods=("period", "size"), least_offered_mw=("mw", "first"), period=("period", "first")
    )
    return Listing(
        "What ends the offer",
        table.sort_values("periods", ascending=False, kind="stable"),
        caption="The limits that end an offer before the bids run out, the most frequent first.",
        links=_curve_link(run),
        labels={"period": "Tightest period"},
        decimals={"least_offered_mw": 0},
        empty="No limit ends an offer in any period.",
    )


def _by_period(run: RunPage, overview: pd.DataFrame) -> Listing:
    columns = ["period", "zone", "up_mw", "up_bids_mw", "up_limit", "down_mw", "down_bids_mw", "down_limit"]
    labels = {"up_mw": "Offered up", "up_bids_mw": "Bid up", "down_mw": "Offered down", "down_bids_mw": "Bid down"}
    return Listing(
        "Period by period",
        overview[columns],
        OVERVIEW,
        "Open a period for its curve and its unsafe bids.",
        links=_curve_link(run),
        labels=labels | {"up_limit": "Upward limit", "down_limit": "Downward limit"},
        decimals=dict.fromkeys(labels, 0),
    )
