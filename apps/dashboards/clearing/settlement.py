"""Who pays whom, by zone."""

from apps.dashboards.clearing.common import cleared_periods
from apps.kit.blocks import Answer, Block, Chart, Listing, total_row
from apps.kit.charts import SERIES, figure, names_across
from apps.kit.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number, period_label
from workers.clearing import SETTLEMENT

PARTIES = {"bsp_eur": "Providers", "tso_eur": "TSO", "congestion_rent_eur": "Congestion rent"}


def settlement_view(run: RunPage) -> list[Block]:
    rows, periods = run.result("settlement"), cleared_periods(run)["period"]
    period = run.pick("span", "Period", {"all": "All periods"} | {name: period_label(name) for name in periods})
    rows = rows if period == "all" else rows[rows["period"] == period]
    zones = rows.groupby("zone", as_index=False)[list(PARTIES)].sum()
    bsp, tso, rent = zones[list(PARTIES)].sum()
    text = f"TSOs {_side(tso)}, providers {_side(bsp)}, and the borders earn {number(rent, '€')} of congestion rent"
    if (zones[list(PARTIES)].abs() < HALF_CENT).all(axis=None):
        return [Answer(f"No money changes hands{'' if period == 'all' else ' ' + when(period)}.")]
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": zones["zone"].tolist(),
            "y": zones[column].to_numpy(),
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.0f} €",
        }
        for (column, name), colour in zip(PARTIES.items(), SERIES, strict=False)
    ]
    chart = figure("", "Received (€)", *traces, hovermode="x unified", **names_across(len(zones)))
    zones["net_eur"] = zones[list(PARTIES)].sum(axis=1)
    caption = "Everything is settled at the zone's price. Payments are negative."
    if run.summary["shortfall_mwh"] > 0:
        caption += " A zone that is short settles at the price cap. The penalty for unserved need is paid to nobody."
    if run.result("balances")["mandatory_mw"].any():
        caption += " Providers are paid for their units' mandatory moves too, which the Providers tab leaves out."
    return [
        Answer(f"{text}{'' if period == 'all' else ' ' + when(period)}."),
        Chart("Money by zone", chart, caption),
        Listing(
            "Settlement",
            zones,
            SETTLEMENT,
            "A zone's sum is what it receives from the other zones, so all of them add up to zero.",
            links=run.link_by("balance", "zone"),
            labels={"net_eur": "Sum"},
            total=total_row(zones, *PARTIES, "net_eur") | {"net_eur": round(zones["net_eur"].sum(), 2)},
            decimals=dict.fromkeys([*PARTIES, "net_eur"], 2),
        ),
    ]


def _side(received_eur: float) -> str:
    return f"{'receive' if received_eur > 0 else 'pay'} {number(abs(received_eur), '€')}"
