"""One period's prices, flows and congested borders."""

import numpy as np
import pandas as pd

from apps.dashboards.clearing.common import PRICE, pick_period
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, total_row
from apps.kit.network.traces import span_of
from apps.kit.network.zones import LABELLED_UP_TO, LIMIT_LABELS, zone_figure
from apps.kit.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.clearing import BALANCES, FLOWS
from workers.phrases import counted, listed
from workers.tables import flow_limits_mw, in_period


def network_view(run: RunPage) -> list[Block]:
    period = pick_period(run)
    zones = run.rows("prices", period=period).merge(run.rows("balances", period=period))
    borders = run.rows("flows", period=period).merge(in_period(run.input("borders"), period).drop(columns="period"))
    lowest, highest = flow_limits_mw(borders)
    borders = borders.assign(lowest_mw=lowest * run.options["coupled"], highest_mw=highest * run.options["coupled"])
    by_zone = zones[["zone", "price", "need_mw", "tolerance_mw", "up_mw", "down_mw", "import_mw"]]
    ends = ["border", "from_zone", "to_zone"]
    by_border = borders[[*ends, "flow_mw", "lowest_mw", "highest_mw", "congested", "congestion_rent_eur"]]
    by_border = by_border.sort_values(["congested", "congestion_rent_eur"], ascending=False, kind="stable")
    caption = "Arrows show the balancing flow. Red borders would carry more if they could."
    return [
        Answer(_answer(period, zones, borders)),
        Chart("Prices and flows", _picture(run, zones, borders), caption),
        Listing(
            "Borders",
            by_border,
            FLOWS,
            labels=LIMIT_LABELS,
            badges={"congested": {True: "bad"}},
            total=total_row(by_border, "congestion_rent_eur"),
            empty="This period has no borders, so each zone balances alone.",
        ),
        Listing("Zones", by_zone, BALANCES, links=run.link_by("merit-order", "zone", period=period)),
        Links([Link("Download this period's model", run.export_link("model", period=period))]),
    ]


def _answer(period: str, zones: pd.DataFrame, borders: pd.DataFrame) -> str:
    priced = zones[~zones["short"]].dropna(subset="price")
    congested = int(borders["congested"].sum())
    text = f"{congested or 'None'} of {counted(len(borders), 'border')} {'are' if congested > 1 else 'is'} congested"
    text = f"{text} {when(period)}." if len(borders) else f"No border joins the zones {when(period)}."
    if priced["price"].round(2).nunique() > 1:
        low, high = (priced[priced["price"] == end] for end in (priced["price"].min(), priced["price"].max()))
        text += f" Prices run from {number(low['price'].min(), PRICE, 2)} in {listed(low['zone'], 3)}"
        text += f" to {number(high['price'].max(), PRICE, 2)} in {listed(high['zone'], 3)}."
    elif len(priced):
        text += f" The price is {number(priced['price'].iloc[0], PRICE)}."
    if zones["short"].any():
        text += f" Firm need is unserved in {listed(zones['zone'][zones['short']])}."
    return text


def _picture(run: RunPage, zones: pd.DataFrame, borders: pd.DataFrame) -> object:
    zones = zones.merge(run.input("zones")[["zone", "eic", "x", "y"]])
    decimals = 2 if len(zones) <= LABELLED_UP_TO else 0
    points = zones[["zone", "eic", "x", "y"]].assign(
        value=zones["price"].mask(zones["short"]),
        label=np.where(zones["short"], "short", [number(price, decimals=decimals) for price in zones["price"]]),
        text=[
            f"Need {number(row.need_mw, 'MW')}\nUp {number(row.up_mw, 'MW')}, down {number(row.down_mw, 'MW')}"
            for row in zones.itertuples()
        ],
    )
    prices = run.result("prices").query("not short")["price"].to_numpy()
    # One scale for all periods, so that a colour keeps its price as they slide by. A few spikes would flatten it.
    return zone_figure(points, borders, f"Price ({PRICE})", span_of(prices, 0.02 * (len(prices) > len(zones))))
