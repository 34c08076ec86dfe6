"""A stored bid book at a glance: what is offered and needed in a period."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit.blocks import Answer, Block, Chart, Listing, Stat, Stats
from apps.kit.charts import DOWN, UP, figure
from apps.kit.pages import Page
from apps.kit.wording import period_choices
from workers.phrases import counted
from workers.tables import Tables, in_period, period_order
from workers.tables.rows import completed

DIRECTIONS = {"up": UP, "down": DOWN}


def blocks(page: Page, tables: Tables) -> list[Block]:
    bids, needs = completed(tables)["bids"], tables["needs"]
    if bids.empty:
        return [Answer("This book has no bids yet.")]
    periods = period_order(bids["period"].unique())
    zones = sorted(filter(None, bids["zone"].unique()))
    scope = [
        f" in {counted(len(zones), 'zone')}" * bool(zones),
        f" over {counted(len(periods), 'period')}" * bool(periods),
    ]
    answer = Answer(f"{counted(len(bids), 'bid')}{''.join(scope)}.")
    if len(periods) > 1:
        period = page.pick("period", "Period", period_choices(periods))
        bids, needs = in_period(bids, period), in_period(needs, period)
    by_zone = Listing("Offered and needed, by zone", _volumes(bids, needs, zones))
    if len(zones) > 1 and (zone := page.pick("zone", "Zone", {"": "All zones"} | {zone: zone for zone in zones})):
        bids, needs = bids[bids["zone"] == zone], needs[needs["zone"] == zone]
    stats = [
        Stat(f"{what} {direction}", rows["quantity_mw"][rows["direction"] == direction].sum(), "MW")
        for what, rows in (("Offered", bids), ("Needed", needs))
        for direction in DIRECTIONS
        if len(rows)
    ]
    chart = figure("Volume offered (MW)", "Price (€/MWh)", *(_steps(bids, direction) for direction in DIRECTIONS))
    caption = "Bids in the order in which they would be taken, leaving aside their links and the grid."
    return [answer, Stats(stats), Chart("Merit order", chart, caption), *([by_zone] if len(zones) > 1 else [])]


def _steps(bids: pd.DataFrame, direction: str) -> go.Scatter:
    volume_mw = bids[bids["direction"] == direction].groupby("price")["quantity_mw"].sum()
    volume_mw = volume_mw.sort_index(ascending=direction == "up")
    prices = volume_mw.index.to_numpy()
    return go.Scatter(
        x=np.concatenate([[0], volume_mw.cumsum()]),
        y=np.concatenate([prices[:1], prices]),
        name=direction.capitalize(),
        mode="lines",
        line={"shape": "vh", "color": DIRECTIONS[direction]},
        hovertemplate="%{y:,.2f} €/MWh up to %{x:,.1f} MW",
    )


def _volumes(bids: pd.DataFrame, needs: pd.DataFrame, zones: list[str]) -> pd.DataFrame:
    volumes = {
        f"{what}_{direction}_mw": rows[rows["direction"] == direction].groupby("zone")["quantity_mw"].sum()
        for what, rows in (("offered", bids), ("needed", needs))
        for direction in DIRECTIONS
        if len(rows)
    }
    return pd.DataFrame(volumes, index=pd.Index(zones, name="zone")).fillna(0.0).reset_index()
