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
STEP_MW = 150.0
OFFERED_SHARE = 0.5  # of the volume in `rts-73`


def tables() -> Tables:
    """Load and generation follow a daily shape. Wind rises and falls at one node, and the East makes up for it."""
    given = read_case(Path(__file__).parent / "rts-73").tables
    nodes = given["nodes"]
    bids = given["bids"]
    west = nodes["node"][nodes["zone"].str.startswith("West")]
    units = _steps(bids[bids["node"].isin(west)])
    is_up = units["direction"] == "up"
    east_share = (nodes["zone"] == "East") * nodes["load_mw"] / nodes["load_mw"][nodes["zone"] == "East"].sum()
    random = np.random.default_rng(96)
    schedules = []
    day_bids = []
    outages = []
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


def _steps(bids: pd.DataFrame) -> pd.DataFrame:
    """A few equal bids for each node and direction, which keeps the day small, from the mean of its prices on."""
    by_node = bids.groupby(["node", "direction"], as_index=False)
    totals = by_node.agg(price=("price", "mean"), quantity_mw=("quantity_mw", "sum"))
    counts = np.ceil(totals["quantity_mw"] / STEP_MW).astype(int)
    steps = totals.assign(quantity_mw=OFFERED_SHARE * totals["quantity_mw"] / counts).loc[totals.index.repeat(counts)]
    number = steps.groupby(level=0).cumcount()
    return steps.assign(
        unit="U" + steps["node"],
        bid="U" + steps["node"] + "-" + steps["direction"] + (number + 1).astype("str"),
        price=steps["price"] * (1 + 0.15 * number).where(steps["direction"] == "up", 1 - 0.15 * number),
    ).reset_index(drop=True)


def _bump(hour: float, peak: float, width: float) -> float:
    return float(np.exp(-(((hour - peak) / width) ** 2)))
