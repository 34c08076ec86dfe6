"""Limits on how long a resource may be activated, and on how soon again."""

import math
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.clearing.conversion import MINUTES

STOPS = ("max_duration", "resting")


@dataclass(frozen=True)
class Limits:
    max_duration_min: float = math.inf
    resting_min: float = 0.0


def period_number(period: str) -> int:
    """Consecutive periods have consecutive numbers."""
    return int(pd.Timestamp(period).timestamp() // (60 * MINUTES)) if "T" in period else int(period)


def resource_names(bids: pd.DataFrame) -> pd.Series:
    """A bid without a technical link is one resource with the bids of its id in other periods."""
    return ("link " + bids["technical_link"]).mask(bids["technical_link"] == "", "bid " + bids["bid"])


class Resources:
    """Those that have limits. In each period the strictest on its bids hold, or else the last that were given."""

    def __init__(self, bids: pd.DataFrame, periods: list[str], positions: Callable[[str], np.ndarray]) -> None:
        """`positions` gives the rows of a period's bids."""
        self.limited = np.zeros(len(bids), dtype=bool)  # by row of the bids
        self.of_bid: dict[str, dict[str, str]] = {period: {} for period in periods}
        self.limits: dict[str, dict[str, Limits]] = {period: {} for period in periods}
        given = (bids["max_duration_min"].notna() | bids["resting_min"].notna()).to_numpy()
        if not given.any():
            return
        names = resource_names(bids)
        self.limited = names.isin(names[given]).to_numpy()
        self.number = {period: period_number(period) for period in periods}
        self.period_at = {number: period for period, number in self.number.items()}
        last: dict[str, Limits] = {}
        for period in periods:
            rows = positions(period)[self.limited[positions(period)]]
            own = bids.take(rows).assign(resource=names.take(rows))
            self.of_bid[period] = dict(zip(own["bid"], own["resource"], strict=True))
            strictest = own.groupby("resource").agg({"max_duration_min": "min", "resting_min": "max"})
            for name, longest, resting in strictest.itertuples():
                before = last.get(name, Limits())
                self.limits[period][name] = last[name] = Limits(
                    before.max_duration_min if math.isnan(longest) else longest,
                    before.resting_min if math.isnan(resting) else resting,
                )

    def stopped(self, period: str, activated: Mapping[str, Set[str]]) -> dict[str, str]:
        """The ids of the bids that cannot be accepted, each with one of STOPS."""
        running: dict[str, set[str]] = {}

        def ran(name: str, earlier: str) -> bool:
            if earlier not in running:
                running[earlier] = {self.of_bid[earlier].get(bid, "") for bid in activated.get(earlier, ())}
            return name in running[earlier]

        stops = {}
        for name in self.limits[period]:
            full_run = self._run_before(period, name)
            rest = self._rest_before(period, name)
            if full_run is not None and all(ran(name, earlier) for earlier in full_run):
                stops[name] = "max_duration"
            elif any(ran(name, earlier) for earlier in rest):
                previous = self.period_at.get(self.number[period] - 1)
                if previous is None or not ran(name, previous):
                    stops[name] = "resting"
        return {bid: stops[name] for bid, name in self.of_bid[period].items() if name in stops}

    def depends_on(self, period: str) -> set[str]:
        """The earlier periods whose results could stop one of this period's resources."""
        found: set[str] = set()
        for name in self.limits[period]:
            found.update(self._run_before(period, name) or (), self._rest_before(period, name))
        return found

    def _run_before(self, period: str, name: str) -> list[str] | None:
        """The periods that would use up its duration, if it bids in all of them."""
        longest = self.limits[period][name].max_duration_min
        if longest / MINUTES > len(self.number):
            return None
        run = self._offered(period, name, int(longest // MINUTES))
        return run if len(run) == longest // MINUTES else None

    def _rest_before(self, period: str, name: str) -> list[str]:
        """The periods after which it would still be resting. The one just before only says whether it has stopped."""
        rest = self._offered(period, name, math.ceil(self.limits[period][name].resting_min / MINUTES))
        return rest if any(self.number[earlier] < self.number[period] - 1 for earlier in rest) else []

    def _offered(self, period: str, name: str, count: int) -> list[str]:
        """Those of so many periods before in which it bids."""
        now = self.number[period]
        numbers = range(now - count, now) if count < len(self.number) else self.period_at
        window = (
            self.period_at[number] for number in numbers if now - count <= number < now and number in self.period_at
        )
        return [earlier for earlier in window if name in self.limits[earlier]]
