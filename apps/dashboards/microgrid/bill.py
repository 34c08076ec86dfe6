"""A rollout's bill, against that without reserve."""

import plotly.graph_objects as go

from apps.dashboards.microgrid.common import (
    money,
)
from apps.dashboards.microgrid.rollout import saving_eur, saving_sentence
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Listing, total_row
from apps.kit.pages import RunPage
from workers.microgrid import BILL


def bill_view(run: RunPage) -> list[Block]:
    bill = run.result("bill")
    bill = bill.assign(saving_eur=bill["cost_without_reserve_eur"] - bill["cost_eur"])
    steps = go.Waterfall(
        orientation="h",
        y=[*bill["component"], "Saving"],
        x=[*bill["saving_eur"].round(2), 0],
        measure=["relative"] * len(bill) + ["total"],
        text=[money(eur) for eur in (*bill["saving_eur"], saving_eur(run))],
        textposition="auto",
        cliponaxis=False,
        increasing_marker_color=charts.SERIES[0],
        decreasing_marker_color=charts.SERIES[3],
        totals_marker_color=charts.INK,
        connector_line={"color": charts.MUTED, "width": 1},
        hovertemplate="%{y}: %{text}<extra></extra>",
    )
    figure = charts.figure("Saving (€)", "", steps, yaxis=charts.NAMES_DOWNWARDS)
    paid, without = money(run.summary["cost_eur"]), money(run.summary["cost_without_reserve_eur"])
    return [
        Answer(f"{saving_sentence(run)} The bill is {paid}, against {without} without reserve."),
        Chart("Where the saving comes from", figure),
        Listing(
            "The bill",
            bill,
            BILL,
            "Income is negative. Energy gained or lost by the battery is valued at the mean day-ahead price."
            + " It holds no fine for the shortfall." * (run.summary["shortfall_kwh"] > 0),
            total=total_row(bill, *bill.columns[1:]),
            decimals=dict.fromkeys(bill.columns[1:], 2),
        ),
    ]
