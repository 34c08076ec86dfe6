"""A synthetic year of a workshop with solar panels, and of the markets around it, hour by hour."""

import numpy as np
import pandas as pd

from workers.tables import Tables
from workers.tables.inputs import PROFILE, RESERVE_MARKET

ZONE = "Europe/Copenhagen"


def tables() -> Tables:
    """Prices follow the time of day, the sun and a wind that lasts for days. Reserve is dear when that is short."""
    times = pd.date_range("2025-01-01", "2026-01-01", freq="h", tz=ZONE, inclusive="left")
    random = np.random.default_rng(2025)
    hour = times.hour.to_numpy() + 0.5
    day = times.day_of_year.to_numpy() - 1
    summer = (1 - np.cos(2 * np.pi * (day + 10) / 365)) / 2
    is_working = (times.day_of_week < 5) & (hour > 7) & (hour < 17)
    load_kw = 7 + 3 * (1 - summer) + is_working * random.gamma(16, 1, len(times)) + random.normal(0, 0.4, len(times))
    daylight = np.cos(np.pi * ((hour - 12.8) / (7.5 + 9 * summer)).clip(-0.5, 0.5))
    sun = daylight * (0.25 + 0.75 * summer) * random.uniform(0.3, 1, 365)[day]
    wind = np.convolve(random.normal(0, 1, len(times)), np.ones(60) / 60**0.5, "same")
    price = 78 + 30 * _bump(hour, 8) + 65 * _bump(hour, 19) - 95 * sun - 24 * wind + random.normal(0, 6, len(times))
    is_short = random.random(len(times)) < 0.3
    has_surplus = ~is_short & (random.random(len(times)) < 0.6)
    scarcity = random.lognormal(1.5, 0.9, 365)[day] * np.exp(-0.3 * wind)
    market = {
        "up_capacity_price": scarcity * (0.7 + 2 * _bump(hour, 8) + 3 * _bump(hour, 19)),
        "down_capacity_price": 0.3 + 4 * sun,
        "up_price": price + is_short * random.lognormal(3.9, 1, len(times)),
        "down_price": price - has_surplus * random.lognormal(3.2, 0.8, len(times)),
        "up_activated_mw": is_short * random.uniform(10, 250, len(times)),
        "down_activated_mw": has_surplus * random.uniform(10, 300, len(times)),
    }
    site = {"load_kw": load_kw, "pv_kw": 22 * sun, "price": price}
    return {
        table.name: table.frame(pd.DataFrame(columns).round(2).assign(time=times.tz_convert("UTC")))
        for table, columns in ((PROFILE, site), (RESERVE_MARKET, market))
    }


def _bump(hour: np.ndarray, peak: float) -> np.ndarray:
    return np.exp(-(((hour - peak) / 2) ** 2))
