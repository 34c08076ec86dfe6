"""Zones and the flows over their borders."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.kit.network.picture import AT_LIMIT_MW, network_figure
from apps.kit.network.traces import Span
from apps.kit.wording import number
from workers.tables.formats.outlines import centre, usual_name

LABELLED_UP_TO = 12  # zones or borders; a larger picture has fewer labels
LIMIT_LABELS = {"lowest_mw": "Lowest allowed", "highest_mw": "Highest allowed"}


def zone_figure(
    zones: pd.DataFrame, borders: pd.DataFrame, value_title: str = "", value_span: Span | None = None
) -> go.Figure:
    """`zones` are the points of `network_figure`, named by `zone`.

    `borders` are rows of that input table with `flow_mw`, `lowest_mw` and `highest_mw`. Those at a limit are red,
    unless a column `congested` says which.
    """
    flow_mw = borders["flow_mw"]
    priced = "congested" in borders
    room_mw = np.minimum(flow_mw - borders["lowest_mw"], borders["highest_mw"] - flow_mw)
    labels = [number(round(abs(mw), 1 if abs(mw) >= 1 else 4), "MW") for mw in flow_mw]
    links = borders.rename(columns={"border": "name", "from_zone": "start", "to_zone": "end"}).assign(
        congested=borders["congested"] if priced else room_mw < AT_LIMIT_MW,
        dashed=borders["kind"] == "dc",
        label=np.where((len(borders) <= LABELLED_UP_TO) & (flow_mw.abs() > AT_LIMIT_MW), labels, ""),
        text=[f"Allowed: {number(row.lowest_mw)} to {number(row.highest_mw, 'MW')}" for row in borders.itertuples()],
    )
    return network_figure(
        on_the_map(zones),
        links,
        value_title=value_title,
        congested_name="Congested" if priced else "At its limit",
        height=620 if len(zones) > LABELLED_UP_TO else None,
        value_span=value_span,
    )


def on_the_map(zones: pd.DataFrame) -> pd.DataFrame:
    """The zones as points. Those that their name or `eic` shows to be bidding zones get their place and outline."""
    usual = list(map(usual_name, zones["zone"], zones.get("eic", [""] * len(zones))))
    middles = np.array(list(map(centre, usual)), complex)
    return zones.rename(columns={"zone": "name"}).assign(outline=usual, longitude=middles.real, latitude=middles.imag)
