"""A synthetic day on the tables of the example `rts-73`."""

from pathlib import Path

import numpy as np
import pandas as pd

from workers.tables import Tables, read_case
from workers.tables.inputs import BIDS, OUTAGES, SCHEDULES

START = pd.Timestamp("2026-03-02T00:00Z")
OUT_OF_SERVICE = "L24"
OUT_HOURS = (9, 15)
WIND_NODE = "122"
WIND_MW = 120.0


def tables() -> Tables:
    """Load and generation follow a daily shape. Wind rises and falls at one node, and the East makes up for it."""
    given = read_case(Path(__file__).parent / "rts-73").tables
    nodes = given["nodes"]
    bids = given["bids"]
    west = nodes["node"][nodes["zone"].str.startswith("West")]
    # One bid for each node and direction keeps the day small: the volume of its bids, at their mean price.
    own = bids[bids["node"].isin(west)].groupby(["node", "direction"], as_index=False)
    units = own.agg(price=("price", "mean"), quantity_mw=("quantity_mw", "sum"))
    units["unit"] = "U" + units["node"]
    is_up = units["direction"] == "up"
    east_share = (nodes["zone"] == "East") * nodes["load_mw"] / nodes["load_mw"][nodes["zone"] == "East"].sum()
    random = np.random.default_rng(96)
    schedules, day_bids, outages = [], [], []
    for hour in np.arange(96) / 4:
        period = f"{START + pd.Timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"
        level = 0.6 + 0.27 * _bump(hour, 11, 4) + 0.33 * _bump(hour, 18.5, 2.8)
        wind_mw = WIND_MW * _bump(hour, 3, 4)
        injection_mw = (level * nodes["injection_mw"] + wind_mw * ((nodes["node"] == WIND_NODE) - east_share)).round(1)
        injection_mw.iloc[-1] = round(injection_mw.iloc[-1] - injection_mw.sum(), 1)
        load_mw = (level * nodes["load_mw"]).round(1)
        schedules.append(nodes[["node"]].assign(period=period, injection_mw=injection_mw, load_mw=load_mw))
        headroom = np.where(is_up, 1.7 - level, level) * random.uniform(0.95, 1.05, len(units))
        day_bids.append(
            units.drop(columns="node").assign(
                bid=units["unit"] + "-" + units["direction"],
                period=period,
                price=(units["price"] * (0.5 + 0.6 * level) + random.normal(0, 0.5, len(units))).round(2),
                quantity_mw=(units["quantity_mw"] * headroom).round(),
            )
        )
        outages += [{"branch": OUT_OF_SERVICE, "period": period}] if OUT_HOURS[0] <= hour < OUT_HOURS[1] else []
    return {name: given[name] for name in ("zones", "borders", "nodes", "branches")} | {
        "resources": units[["unit", "node"]].drop_duplicates(ignore_index=True),
        "schedules": SCHEDULES.frame(pd.concat(schedules)),
        "outages": OUTAGES.frame(outages),
        "bids": BIDS.frame(pd.concat(day_bids)),
    }


def _bump(hour: float, peak: float, width: float) -> float:
    return float(np.exp(-(((hour - peak) / width) ** 2)))
