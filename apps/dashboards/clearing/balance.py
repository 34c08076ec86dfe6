"""How one zone's needs were met over the day."""

from apps.dashboards.clearing.common import energy, pick_zone, steps, with_gaps
from apps.kit.blocks import Answer, Block, Chart, Listing, Stats
from apps.kit.charts import CONGESTED, DOWN, INK, MUTED, SERIES, UP
from apps.kit.over_time import over_time, series
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.clearing import BALANCES, HOURS, SERVED


def balance_view(run: RunPage) -> list[Block]:
    zone = pick_zone(run)
    rows = run.rows("balances", zone=zone).merge(run.rows("prices", zone=zone))
    needs = run.rows("served", zone=zone)
    served = {side: HOURS * needs["served_mw"][needs["direction"] == side].sum() for side in ("up", "down")}
    imported, exported = (HOURS * (side * rows["import_mw"]).clip(lower=0).sum() for side in (1, -1))
    up, down, short = HOURS * rows[["up_mw", "down_mw", "shortfall_mw"]].sum()
    text = f"{zone} meets {_mwh(served['up'])} of up need and {_mwh(served['down'])} of down need."
    text += f" Its own bids deliver {_mwh(up)} up and {_mwh(down)} down."
    stats = [
        energy("Imported", imported),
        energy("Exported", exported),
        energy("Tolerance used", HOURS * rows["tolerance_mw"].abs().sum(), "Taken beyond the needs"),
        energy("Mandatory moves", HOURS * rows["mandatory_mw"].abs().sum(), "Of centrally scheduled units"),
        energy("Unserved need", short, "Firm need only", "bad" if short else "plain"),
    ]
    rows = with_gaps(run, rows)
    sources = [
        ("Up bids", rows["up_mw"], UP),
        ("Down bids", -rows["down_mw"], DOWN),
        ("Mandatory moves", rows["mandatory_mw"], SERIES[1]),
        ("Import (+) or export (−)", rows["import_mw"], MUTED),
        ("Unserved", rows["shortfall_mw"].where(rows["price"] > 0, -rows["shortfall_mw"]), CONGESTED),
    ]
    asked_mw = rows["need_mw"] + sources[-1][1]
    traces = [series(rows, mw, name, "MW", marker={"color": colour}) for name, mw, colour in sources if mw.any()]
    traces.append(steps(rows, asked_mw, "Need", "MW", INK, width=2))
    if rows["tolerance_mw"].any():
        traces.append(steps(rows, asked_mw + rows["tolerance_mw"], "With tolerance", "MW", INK, width=1, dash="dot"))
    chart = over_time(rows["period"], "Power (MW)", *traces, barmode="relative", hovermode="x unified", height=400)
    chart.update_traces(customdata=[[period, zone] for period in rows["period"]])
    caption = "The bars add up to the need plus the tolerance used. Up is positive. Click one to see its bids."
    used = [name for name in BALANCES.names[2:] if rows[name].any() or name == "need_mw"]
    links = run.link_by("merit-order", "period", zone=zone)
    return [
        Answer(text),
        Stats(stats),
        Chart(f"Balance of {zone}", chart, caption, click=("period", "zone"), click_view="merit-order"),
        Listing("By period", rows[["period", "price", *used]].dropna(subset="need_mw"), BALANCES, links=links),
        Listing(
            "Needs",
            needs[["period", "need", "direction", "quantity_mw", "served_mw", "tolerance_mw"]],
            SERVED,
            empty=f"{zone} has no needs.",
        ),
    ]


def _mwh(mwh: float) -> str:
    return number(round(mwh, 1), "MWh")
