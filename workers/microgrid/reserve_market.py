"""The reserve market's published prices and volumes in one direction, laid out on a site's intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.microgrid.options import HOURS, STEP
from workers.microgrid.series import by_quarter_hour, gaps
from workers.tables.problems import InputError, Problem

WORDS = {"capacity_price": "capacity price", "price": "activation price", "activated_mw": "activated volume"}
Series = dict[str, pd.Series]  # by the keys of WORDS; each is named for its column


@dataclass(frozen=True)
class ReserveMarket:
    """By interval; None where the study has no such series."""

    capacity_eur_per_kw: np.ndarray | None = None  # for holding a kW through the interval
    activation_eur_per_kwh: np.ndarray | None = None  # what delivery earns; for down reserve, minus the price
    activated: np.ndarray | None = None  # whether any was; all true where no volumes are given

    @classmethod
    def of(cls, series: Series, times: pd.DatetimeIndex, direction: str) -> "ReserveMarket":
        values = {name: rows.reindex(times).fillna(0).to_numpy() for name, rows in series.items()}
        capacity = HOURS * values["capacity_price"] / 1000 if "capacity_price" in values else None
        if "price" not in values:
            return cls(capacity)
        sign = 1 if direction == "up" else -1
        return cls(capacity, sign * values["price"] / 1000, values.get("activated_mw", np.ones(len(times))) > 0)

    @property
    def is_given(self) -> bool:
        return self.capacity_eur_per_kw is not None or self.sets_calls

    @property
    def sets_calls(self) -> bool:
        return self.activation_eur_per_kwh is not None

    def cut(self, steps: slice) -> "ReserveMarket":
        return ReserveMarket(*(None if values is None else values[steps] for values in vars(self).values()))


NO_MARKET = ReserveMarket()


def market_series(rows: pd.DataFrame, direction: str, sets_calls: bool, metered: pd.Index) -> Series:
    """The columns that the study uses, by local quarter-hour. InputError says if one misses the profile altogether."""
    has_calls = sets_calls and rows[f"{direction}_price"].notna().any()
    found = {}
    for name in WORDS if has_calls else ["capacity_price"]:
        column = f"{direction}_{name}"
        if len(given := rows[["time", column]].dropna()):
            found[name] = by_quarter_hour(given, metered.tz)[column]
    if "activated_mw" in found:  # some publish no price where nothing was activated, which is no gap
        idle = found["activated_mw"][found["activated_mw"] == 0]
        found["price"] = found["price"].combine_first(idle).rename(f"{direction}_price")
    for name, series in found.items():
        if series.index[0] > metered[-1] or series.index[-1] < metered[0]:
            message = (
                f"The {WORDS[name]} runs {_span(series.index)}, and the profile {_span(metered)}. They do not overlap."
            )
            raise InputError([Problem(message, "reserve_market", column=str(series.name))])
    return found


def _span(times: pd.Index) -> str:
    return f"from {times[0]:%Y-%m-%d %H:%M} to {times[-1] + STEP:%Y-%m-%d %H:%M %Z}"


def covered(series: Series) -> pd.Index | None:
    """The first and the last quarter-hour that all of them reach."""
    if not series:
        return None
    return pd.Index([max(rows.index[0] for rows in series.values()), min(rows.index[-1] for rows in series.values())])


def market_gaps(series: Series, times: pd.DatetimeIndex) -> list[Problem]:
    """Named by table and column, as a row may come from several files."""
    return [
        problem
        for name, rows in series.items()
        for problem in gaps(rows.reindex(times), f"There is no {WORDS[name]}", "reserve_market", str(rows.name))
    ]


def market_warnings(market: ReserveMarket, direction: str, sets_calls: bool) -> list[str]:
    """What a study with a reserve market does for want of a column."""
    warnings = []
    if market.capacity_eur_per_kw is None:
        warnings.append(f"The reserve market has no {direction} capacity price, so the option's reserve price is paid.")
    if sets_calls and not market.sets_calls:
        warnings.append(f"The reserve market has no {direction} activation price, so the site is never called.")
    return warnings
