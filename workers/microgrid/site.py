"""A site's meter data and prices joined on one run of quarter-hours, cut into local days."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from workers.microgrid.days import is_midnight, window, zone_of
from workers.microgrid.options import STEP, STEPS_PER_DAY, option_error
from workers.microgrid.reserve_market import (
    NO_MARKET,
    ReserveMarket,
    covered,
    market_gaps,
    market_series,
    market_warnings,
)
from workers.microgrid.series import by_quarter_hour, file_of, gaps, off_its_step, off_the_quarter_hour
from workers.phrases import counted
from workers.study import Inputs
from workers.tables.inputs import RESERVE_MARKET
from workers.tables.problems import InputError, Problem


@dataclass(frozen=True)
class Site:
    times: pd.DatetimeIndex  # each interval's start, in local time
    day: np.ndarray  # each interval's place among `day_names`
    forecast_kw: np.ndarray  # load less solar output
    actual_kw: np.ndarray
    price_eur_per_kwh: np.ndarray
    warnings: tuple[str, ...] = ()
    market: ReserveMarket = NO_MARKET
    cut_shares: np.ndarray | None = None  # of days cut out of a longer study: their `day_shares` there

    def __len__(self) -> int:
        return len(self.times)

    @property
    def timezone(self) -> str:
        return str(self.times.tz)

    @cached_property
    def day_starts(self) -> np.ndarray:
        """Each day's first interval, and then the end of the last day."""
        return np.searchsorted(self.day, np.arange(self.day[-1] + 2))

    @cached_property
    def day_names(self) -> list[str]:
        return list(self.times[self.day_starts[:-1]].strftime("%Y-%m-%d"))

    @cached_property
    def day_shares(self) -> np.ndarray:
        """How much of each day is studied. A lone day counts whole, wherever it starts."""
        if self.cut_shares is not None:
            return self.cut_shares
        shares = np.ones(len(self.day_names))
        for day, edge in ((0, self.times[0]), (-1, self.times[-1] + STEP)):
            if len(shares) > 1 and not is_midnight(edge):
                shares[day] = np.diff(self.day_starts)[day] / STEPS_PER_DAY
        return shares

    @cached_property
    def step_shares(self) -> np.ndarray:
        """Each interval's share of a whole day."""
        return (self.day_shares / np.diff(self.day_starts))[self.day]

    @cached_property
    def month(self) -> np.ndarray:
        """Each interval's place among `month_names`."""
        return np.unique([name[:7] for name in self.day_names], return_inverse=True)[1][self.day]

    @cached_property
    def month_names(self) -> list[str]:
        return sorted({name[:7] for name in self.day_names})

    def steps_of(self, days: range) -> slice:
        return slice(int(self.day_starts[days.start]), int(self.day_starts[days.stop]))

    def cut(self, days: range) -> "Site":
        """These days alone."""
        steps = self.steps_of(days)
        return replace(
            self,
            times=self.times[steps],
            day=self.day[steps] - days.start,
            forecast_kw=self.forecast_kw[steps],
            actual_kw=self.actual_kw[steps],
            price_eur_per_kwh=self.price_eur_per_kwh[steps],
            market=self.market.cut(steps),
            cut_shares=self.day_shares[days.start : days.stop],
        )


def site_of(inputs: Inputs, whole_days: bool) -> Site:
    """The days that the options choose. InputError names every gap in them: none is filled here."""
    key = "site", whole_days
    if key not in inputs.cache:
        inputs.cache[key] = _joined(inputs, whole_days)
    return inputs.cache[key]


def profile_days(inputs: Inputs) -> int:
    """How many local dates the whole profile touches."""
    times = inputs.tables["profile"]["time"]
    first, last = (time.tz_convert(zone_of(inputs.options["timezone"], times)) for time in (times.min(), times.max()))
    return (last.date() - first.date()).days + 1


def _joined(inputs: Inputs, whole_days: bool) -> Site:
    profile, day_ahead = inputs.tables["profile"], inputs.tables["day_ahead"]
    published = inputs.tables["reserve_market"] if "reserve_market" in inputs.tables else RESERVE_MARKET.frame()
    problems = off_its_step(profile) + off_the_quarter_hour("day_ahead", day_ahead)
    if problems := problems + off_the_quarter_hour("reserve_market", published):
        raise InputError(problems)
    zone = zone_of(inputs.options["timezone"], profile["time"])
    metered = by_quarter_hour(profile, zone)
    if metered.empty:
        raise InputError([Problem("No quarter-hour is covered in full.", file_of(profile, "profile"), column="time")])
    sets_calls = not whole_days and not len(inputs.tables.get("calls", ()))
    series = market_series(published, inputs.options["direction"], sets_calls, metered.index)
    times, warnings = window(metered.index, inputs.options, whole_days, covered(series))
    metered = metered.reindex(times)
    problems = gaps(metered["load_kw"], "The profile has no row", file_of(profile, "profile"), "time")

    own, market = (by_quarter_hour(frame.dropna(subset="price"), zone)["price"] for frame in (profile, day_ahead))
    # A blank takes the day-ahead table's price. Only without one does an hourly price reach over the blanks after it.
    price = metered["price"].fillna(market).fillna(own)
    if len(own) or len(market):
        file = file_of(day_ahead, "day_ahead") if len(market) else file_of(profile, "profile")
        problems += gaps(price.mask(metered["load_kw"].isna(), 0), "There is no day-ahead price", file, "price")
    elif inputs.options["fixed_price"] is None:
        message = "The site has no prices. Add a price column or a file of day-ahead prices, or set a fixed price."
        problems += option_error("fixed_price", message).problems
    else:
        price = price.fillna(inputs.options["fixed_price"])
    if problems := problems + market_gaps(series, times):
        raise InputError(problems)

    if filled := int(metered["filled"].eq(True).sum()):
        warnings.append(
            f"The meter had no value for {counted(filled, 'quarter-hour')} of these days, filled on upload."
        )
    actual = metered["actual_load_kw"].fillna(metered["load_kw"]) - metered["actual_pv_kw"].fillna(metered["pv_kw"])
    day = pd.factorize(times.date)[0]
    if whole_days and len(times) <= STEPS_PER_DAY:
        day[:] = 0  # up to 24 hours are one day of reserve, wherever they start
    forecast = metered["load_kw"] - metered["pv_kw"]
    market = ReserveMarket.of(series, times, inputs.options["direction"])
    if len(published):
        warnings += market_warnings(market, inputs.options["direction"], sets_calls)
    if not whole_days and not sets_calls and published[f"{inputs.options['direction']}_price"].notna().any():
        warnings.append(
            "The site's own calls are used, not the reserve market's. Remove them to be called by its prices."
        )
    return Site(times, day, forecast.to_numpy(), actual.to_numpy(), price.to_numpy() / 1000, tuple(warnings), market)
