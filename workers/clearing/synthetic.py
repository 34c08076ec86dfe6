"""A synthetic day in 25 European zones. Only the zones and which of them are neighbours are real."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from workers.tables.inputs import BIDS, BORDERS, NEEDS, UNITS, ZONES
from workers.tables.schema import Tables

Row = dict[str, Any]
START = "2025-07-01T00:00:00Z"
# Each zone's place in the picture, its usual imbalance in MW, and its AC and DC neighbours later in the alphabet.
MAP = {
    "AT": (10.2, 47.4, 90, "CH CZ DE HU IT SI", ""),
    "BE": (2.4, 50.2, 110, "FR NL", "DE GB"),
    "CH": (5.2, 46.4, 90, "DE FR IT", ""),
    "CZ": (10.8, 50.2, 80, "DE PL SK", ""),
    "DE": (6.8, 51.2, 320, "DK FR NL PL", "NO SE"),
    "DK": (7.6, 56.2, 60, "SE", "NL NO"),
    "EE": (18.2, 59.8, 25, "LV", "FI"),
    "ES": (-2.6, 40.4, 240, "FR PT", ""),
    "FI": (17.6, 63.0, 80, "SE", ""),
    "FR": (1.2, 46.2, 300, "IT", "GB"),
    "GB": (-1.8, 53.2, 260, "", "NL"),
    "GR": (15.6, 39.4, 90, "", "IT"),
    "HR": (12.6, 43.2, 35, "HU SI", ""),
    "HU": (14.2, 46.0, 70, "RO SK", ""),
    "IT": (7.8, 42.2, 280, "SI", ""),
    "LT": (16.6, 54.8, 30, "LV", "PL SE"),
    "LV": (18.8, 57.0, 25, "", ""),
    "NL": (3.4, 53.4, 130, "", "NO"),
    "NO": (5.4, 61.0, 150, "SE", ""),
    "PL": (13.8, 52.4, 170, "SK", "SE"),
    "PT": (-6.4, 39.6, 70, "", ""),
    "RO": (18.2, 45.2, 70, "", ""),
    "SE": (11.4, 60.4, 140, "", ""),
    "SI": (10.2, 44.7, 30, "", ""),
    "SK": (14.6, 48.9, 45, "", ""),
}
CENTRAL = ("GR", "IT", "PL")
PLANTS = ("Gas", "Hydro", "Steam")
PROVIDERS = ("Alder Energy", "Birch Power", "Cedar Storage", "Larch Hydro", "Rowan Flex", "Willow Industries")
STEPS = 14  # bids in each zone and direction


def european_day(periods: int = 96, seed: int = 7) -> Tables:
    rng = np.random.default_rng(seed)
    names = list(pd.date_range(START, periods=periods, freq="15min").strftime("%Y-%m-%dT%H:%M:%SZ"))
    zones = [
        {"zone": zone, "x": round(1.3 * x, 1), "y": y, "scheduling": "central" if zone in CENTRAL else "self"}
        for zone, (x, y, *_) in MAP.items()
    ]
    return {
        "zones": ZONES.frame(zones),
        "borders": BORDERS.frame(_borders(rng, names)),
        "bids": BIDS.frame(bid for zone in MAP for side in ("up", "down") for bid in _ladder(rng, zone, side)),
        "needs": NEEDS.frame(need for zone in MAP for need in _needs(rng, zone, names)),
        "units": UNITS.frame(row for zone in CENTRAL for plant in PLANTS for row in _unit(rng, zone, plant, names)),
    }


def _swell(rng: np.random.Generator, count: int) -> np.ndarray:
    """A smooth random curve over the day, mostly within ±1.5."""
    turns = np.outer([1, 2, 3, 5, 8], np.arange(count)) * 2 * np.pi / 96
    return np.array([0.8, 0.6, 0.4, 0.3, 0.2]) @ np.sin(turns + rng.uniform(0, 2 * np.pi, (5, 1)))


def _borders(rng: np.random.Generator, periods: list[str]) -> Iterator[Row]:
    """What trading has left of each border: the more it uses one way, the more room there is the other way."""
    for zone, (_, _, size_mw, ac, dc) in MAP.items():
        for other in (*ac.split(), *dc.split()):
            capacity_mw = 40 + 0.9 * min(size_mw, MAP[other][2])
            traded = np.clip(_swell(rng, len(periods)), -1, 1)
            border = {"border": f"{zone}-{other}", "from_zone": zone, "to_zone": other}
            kind = {"kind": "dc", "loss_factor": 0.02} if other in dc.split() else {}
            for period, share in zip(periods, traded, strict=True):
                room = {"forward_mw": round(capacity_mw * (1 - share)), "backward_mw": round(capacity_mw * (1 + share))}
                yield border | kind | room | {"period": period}


def _ladder(rng: np.random.Generator, zone: str, direction: str) -> Iterator[Row]:
    """Standing bids that grow dearer: mostly simple ones, and one of each linked kind."""
    size_mw, depth = MAP[zone][2], np.sort(rng.uniform(0, 1, STEPS))
    start, steep = rng.uniform(-8, 8), rng.uniform(0.6, 1.6)
    prices = 76 + start + steep * 260 * depth**2 if direction == "up" else 58 + start - steep * 75 * depth**1.5
    stem, providers = f"{zone}-{direction}", rng.choice(PROVIDERS, STEPS)
    links: dict[int, Row] = {
        **{step: {"exclusive_group": f"{stem}-either", "provider": providers[1]} for step in (1, 3)},
        **{step: {"multipart_group": f"{stem}-steps", "provider": providers[2]} for step in (2, 7)},
        **{step: {"inclusive_group": f"{stem}-both", "provider": providers[8]} for step in (8, 9)},
        4: {"parent": f"{stem}-6", "provider": providers[5]},
    }
    for step, price in enumerate(prices):
        quantity_mw = max(round(size_mw * (rng.uniform(0.15, 0.4) if step < STEPS - 1 else 2)), 3)
        least = 1 if step == 5 else rng.choice([0, 0, 0, 0.5, 1]) if step < STEPS - 2 else 0
        bid = {"bid": f"{stem}-{step + 1}", "zone": zone, "direction": direction, "price": round(price, 2)}
        bid |= {"quantity_mw": quantity_mw, "min_quantity_mw": round(least * quantity_mw), "provider": providers[step]}
        if zone in CENTRAL and step < STEPS - 2:
            yield bid | {"min_quantity_mw": 0, "unit": f"{zone} {PLANTS[step % 3]}", "provider": PROVIDERS[step % 3]}
        else:
            yield bid | links.get(step, {})


def _needs(rng: np.random.Generator, zone: str, periods: list[str]) -> Iterator[Row]:
    size_mw = MAP[zone][2]
    shortage_mw = size_mw * (_swell(rng, len(periods)) + rng.normal(0, 0.12, len(periods)))
    for period, mw in zip(periods, shortage_mw.round().tolist(), strict=True):
        need = {"period": period, "zone": zone, "direction": "up" if mw > 0 else "down"}
        yield need | {"need": f"{zone}-firm", "quantity_mw": abs(mw), "tolerance_mw": round(size_mw / 20)}
        if abs(mw) > size_mw:
            yield need | {"need": f"{zone}-elastic", "quantity_mw": abs(mw) // 6, "price": 95 if mw > 0 else 35}


def _unit(rng: np.random.Generator, zone: str, plant: str, periods: list[str]) -> Iterator[Row]:
    """A schedule that strays to the unit's limits. The gas plant starts up in the morning and stops at night."""
    max_mw = 10 * round(MAP[zone][2] * rng.uniform(0.24, 0.3))
    min_mw = round(0.3 * max_mw)
    ramp = round(max_mw * {"Gas": 0.025, "Hydro": 0.06, "Steam": 0.012}[plant], 1)
    schedule_mw = np.clip(max_mw * (0.65 + 0.17 * _swell(rng, len(periods))), min_mw, max_mw).round()
    states = ["dispatch"] * len(periods)
    if plant == "Gas":
        cycle = ["off"] * 16 + ["sync"] * 2 + ["soak"] * 2 + ["dispatch"] * 70 + ["desync"] * 2 + ["off"] * 4
        step = np.arange(len(periods)) % len(cycle)
        states = [cycle[k] for k in step]
        schedule_mw = np.minimum(schedule_mw, min_mw + 10 * ramp * np.minimum(step - 20, 89 - step)).round()
        schedule_mw = np.where(np.isin(states, ["soak", "desync"]), round(0.6 * min_mw), schedule_mw)
        schedule_mw[np.isin(states, ["off", "sync"])] = 0
    unit = {"unit": f"{zone} {plant}", "zone": zone, "min_mw": min_mw, "max_mw": max_mw}
    unit |= {"ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    for k, (period, state) in enumerate(zip(periods, states, strict=True)):
        row = unit | {"period": period, "state": state, "schedule_mw": schedule_mw[k]}
        row["initial_mw"] = schedule_mw[max(k - 1, 0)]
        if state in ("soak", "desync"):
            row["fixed_mw"] = schedule_mw[k]
        if plant != "Gas" and k // 16 % 2:
            row |= dict.fromkeys(("fcr_up_mw", "fcr_down_mw"), round(0.03 * max_mw))
            row |= dict.fromkeys(("afrr_up_mw", "afrr_down_mw"), round(0.1 * max_mw))
            row |= {"agc": plant == "Hydro", "agc_min_mw": round(0.36 * max_mw), "agc_max_mw": round(0.94 * max_mw)}
        yield row
