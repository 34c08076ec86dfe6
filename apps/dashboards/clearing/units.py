"""What limits the offer of each centrally scheduled unit."""

import numpy as np
import pandas as pd

from apps.dashboards.clearing import common
from apps.dashboards.clearing.common import steps, with_gaps
from apps.kit.blocks import Answer, Block, Chart, Listing, Note
from apps.kit.charts import DOWN, NAMES_DOWNWARDS, SERIES, UP, bars_height, figure, translucent
from apps.kit.over_time import over_time, series, when
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.clearing import CONVERSION, LIMITS, Day

CAUSES = {
    "state": "its state, as it is starting, stopping or off",
    "technical": "its technical limit less the reserves it holds",
    "shutdown": "its coming shutdown",
    "agc": "its AGC limit less the aFRR it holds",
    "ramp": "its ramp rate",
    "next_reserves": "the next period's limits and reserves",
    "next_agc": "the next period's AGC limit",
}


def units_view(run: RunPage) -> list[Block]:
    converted = run.result("conversion")
    if converted.empty:
        return [Note("No bids were converted. Mark a zone as centrally scheduled and list its units.")]
    offers = run.rows("conversion", period=common.dearest_period(run)).set_index("unit")[["up_mw", "down_mw"]]
    largest = str(offers.sum(axis=1).idxmax()) if len(offers) else ""
    unit = run.pick("unit", "Unit", sorted(converted["unit"].unique()), largest)
    period = common.pick_period(run)
    rows = run.rows("conversion", unit=unit)
    table = rows[["period", "up_mw", "up_limit", "down_mw", "down_limit", "mandatory_mw"]]
    table = table.assign(up_limit=table["up_limit"].map(LIMITS), down_limit=table["down_limit"].map(LIMITS))
    labels = {"up_mw": "Up offer", "down_mw": "Down offer", "mandatory_mw": "Mandatory move"}
    labels |= {"up_limit": "Up limited by", "down_limit": "Down limited by"}
    links = run.link_by("units", "period", unit=unit)
    chart = _day(unit, with_gaps(run, rows))
    whole_day: list[Block] = [chart, Listing("By period", table, CONVERSION, links=links, labels=labels)]
    if period not in set(rows["period"]):
        return [Note(f"{unit} is not listed {when(period)}."), *whole_day]
    now = rows[rows["period"] == period].iloc[0]
    bids = common.period_bids(run, period, unit=unit, zone=now["zone"])
    columns = "bid status direction bid_price quantity_mw offered_mw accepted_mw"
    listing = common.bid_listing(run, "Its bids", bids, columns, empty="It has no bids in this period.")
    limits = [] if now["up_limit"] == "state" else [_limits(run, unit, period, now)]
    return [Answer(_answer(unit, period, now)), *limits, listing, *whole_day]


def _answer(unit: str, period: str, now: pd.Series) -> str:
    up, down = (f"{number(now[f'{side}_mw'], 'MW')} {side}" for side in ("up", "down"))
    up_cause, down_cause = CAUSES[now["up_limit"]], CAUSES[now["down_limit"]]
    text = f"{unit} can offer {up}, limited by {up_cause}, and {down}, limited by {down_cause}"
    text = f"{unit} can offer {up} and {down}, limited by {up_cause}" if up_cause == down_cause else text
    text += f", {when(period)}."
    if move := now["mandatory_mw"]:
        text += f" It must first move {number(abs(move), 'MW')} {'up' if move > 0 else 'down'} to be feasible."
    return text + " No output meets all of its limits." * bool(now["conflicting"])


def _limits(run: RunPage, unit: str, period: str, now: pd.Series) -> Chart:
    conversion = Day(run.inputs).conversion(period)
    assert conversion is not None
    k, traces = conversion.unit.tolist().index(unit), []
    for side, room, sign, colour in (("down", conversion.room_down_mw, -1, DOWN), ("up", conversion.room_up_mw, 1, UP)):
        applies = np.isfinite(room[:, k])
        names = np.array(list(LIMITS))[applies]
        mw = room[applies, k] - sign * now["mandatory_mw"]
        binds = names == now[f"{side}_limit"]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": f"Room {side}",
                "y": [LIMITS[name] for name in names],
                "x": sign * mw.clip(0),
                "text": [number(round(value, 1)) for value in mw],
                "textposition": "outside",
                "textangle": 0,
                "constraintext": "none",
                "cliponaxis": False,
                "marker": {"color": [colour if b else translucent(colour, 0.3) for b in binds]},
                "hoverinfo": "skip",
            }
        )
    height = bars_height(len(traces[-1]["y"]), 44)
    chart = figure(
        "← Down · room (MW) · Up →",
        "",
        *traces,
        yaxis=NAMES_DOWNWARDS,
        barmode="overlay",
        height=height,
        showlegend=False,
    )
    reach = 1.7 * max(1, *(np.abs(trace["x"]).max() for trace in traces))
    chart.update_layout(xaxis_range=[-reach, reach])
    return Chart(
        "What limits its offer",
        chart,
        "The room that each limit leaves. The shortest bar on each side, the dark one, is the offer.",
    )


def _day(unit: str, rows: pd.DataFrame) -> Chart:
    traces = []
    for side, sign, colour in (("up", 1, UP), ("down", -1, DOWN)):
        offer = series(rows, sign * rows[f"{side}_mw"], f"{side.capitalize()} offer", "MW", marker={"color": colour})
        hover = {
            "hovertext": rows[f"{side}_limit"].map(LIMITS).fillna("").tolist(),
            "hovertemplate": "%{y:,.2~f} MW: %{hovertext}",
        }
        traces.append(offer | hover)
    if rows["mandatory_mw"].any():
        traces.append(steps(rows, rows["mandatory_mw"], "Mandatory move", "MW", SERIES[1]))
    chart = over_time(rows["period"], "Power (MW)", *traces, barmode="relative", hovermode="x unified", height=320)
    return Chart(f"Offers of {unit}", chart, "Click a period to see its limits.", click=("period",))
