"""What a plan costs at most whenever the calls come, worked out from its response to each call alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from workers.microgrid.any_time_model import windows
from workers.microgrid.bill import bill, step_costs
from workers.microgrid.options import HOURS, STEPS_PER_DAY
from workers.microgrid.peaks import Peaks
from workers.microgrid.plan import Planner
from workers.microgrid.plan_model import call_starts
from workers.microgrid.results import ANY_TIME_CALLS, ANY_TIME_SCHEDULES, NO_CALL
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms

COLUMNS = ANY_TIME_SCHEDULES.names[2:]
NO_COST_EUR = 1e-5
Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Guarantee:
    site: Site
    terms: Terms
    reserve_kw: np.ndarray
    contracted_kw: float
    no_call: Columns  # by interval
    called: Columns  # by the call's start, then by interval since

    @classmethod
    def of(cls, planner: Planner, first: np.ndarray) -> "Guarantee":
        """For what a planner of calls at any time has decided."""
        site = planner.site
        terms = planner.terms
        reserve_kw = planner.reserve_kw(first)
        schedule, steps = planner.no_call(first)[0], windows(len(site))
        no_call = {name: schedule[name].to_numpy() for name in COLUMNS}
        battery = np.array([response for _, (_, response) in planner.responses(first)]).clip(0) + 0.0
        called = dict(zip(("charge_kw", "discharge_kw", "soe_kwh"), battery.swapaxes(0, 1), strict=True))
        called["grid_kw"] = site.forecast_kw[steps] + called["charge_kw"] - called["discharge_kw"]
        called["requested_kw"] = requests_kw(site, terms, reserve_kw)
        response_kw = terms.sign * (no_call["grid_kw"][steps] - called["grid_kw"])
        called["delivered_kw"] = response_kw.clip(0, called["requested_kw"]) + 0.0
        return cls(site, terms, reserve_kw, planner.contracted_peak_kw(first), no_call, called)

    @classmethod
    def read(
        cls, site: Site, terms: Terms, reserve_kw: np.ndarray, contracted_kw: float, table: pd.DataFrame
    ) -> "Guarantee":
        """From what `table` gave."""
        no_call = {name: table[name].to_numpy()[: len(site)] for name in COLUMNS}
        called = {name: table[name].to_numpy()[len(site) :].reshape(len(site), -1) for name in COLUMNS}
        return cls(site, terms, reserve_kw, contracted_kw, no_call, called)

    @cached_property
    def steps(self) -> np.ndarray:
        return windows(len(self.site))

    @cached_property
    def extra_eur(self) -> np.ndarray:
        """What each call adds to the no-call cost, less its activation income."""
        declared_kw = self.no_call["grid_kw"]
        uncalled = step_costs(self.site, self.terms, self.no_call | {"declared_kw": declared_kw})
        called = step_costs(self.site, self.terms, self.called | {"declared_kw": declared_kw[self.steps]}, self.steps)
        return (np.sum([*called.values()], axis=0) - np.sum([*uncalled.values()], axis=0)[self.steps]).sum(axis=1)

    @cached_property
    def dearest_starts(self) -> list[int]:
        """The calls, 24 hours or more apart, whose extra costs add up to most: a longest path."""
        extra_eur, count = self.extra_eur.tolist(), len(self.site)
        ahead_eur = [0.0] * (count + STEPS_PER_DAY)
        for start in reversed(range(count)):
            ahead_eur[start] = max(ahead_eur[start + 1], extra_eur[start] + ahead_eur[start + STEPS_PER_DAY])
        starts, start = [], 0
        while start < count:
            is_taken = ahead_eur[start] > ahead_eur[start + 1] and extra_eur[start] > NO_COST_EUR
            starts += [start] * is_taken
            start += STEPS_PER_DAY if is_taken else 1
        return starts

    @property
    def cost_eur(self) -> float:
        """The no-call bill, under a peak that covers every call, and the dearest calls."""
        highest_kw = self.no_call["grid_kw"].copy()
        np.maximum.at(highest_kw, self.steps, self.called["grid_kw"])
        peak_eur = Peaks.of(self.site, self.terms).cost_eur(highest_kw, self.contracted_kw).sum()
        uncalled = self._bill(self.no_call) | {"peak": peak_eur}
        return float(sum(uncalled.values()) + self.extra_eur[self.dearest_starts].sum())

    def daily(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The cost and the schedule without a call, and with one at the same time every day."""
        starts = {NO_CALL: [], **lawful_call_starts(self.site)}
        schedules = {name: self.schedule(calls) for name, calls in starts.items()}
        costs = {"scenario": list(starts), "cost_eur": [sum(self._bill(each).values()) for each in schedules.values()]}
        rows = {name: np.concatenate([each[name] for each in schedules.values()]) for name in COLUMNS}
        times = self.site.times.tz_convert("UTC")[np.tile(np.arange(len(self.site)), len(starts))]
        return pd.DataFrame(costs), pd.DataFrame(
            {"scenario": np.repeat(list(starts), len(self.site)), "time": times, **rows}
        )

    def schedule(self, starts: list[int]) -> Columns:
        """Under these calls, whose 24 hours must not overlap."""
        schedule = {name: values.copy() for name, values in self.no_call.items()}
        for name, values in schedule.items():
            values[self.steps[starts]] = self.called[name][starts]
        return schedule

    def table(self) -> pd.DataFrame:
        times, (count, length) = self.site.times.tz_convert("UTC"), self.steps.shape
        called_at = times.take(np.append(np.full(count, -1), np.repeat(np.arange(count), length)), fill_value=pd.NaT)
        rows = {name: np.append(self.no_call[name], self.called[name]) for name in COLUMNS}
        return ANY_TIME_SCHEDULES.frame(
            {"called_at": called_at, "time": times[np.append(np.arange(count), self.steps)], **rows}
        )

    def calls(self) -> pd.DataFrame:
        columns = {
            "time": self.site.times.tz_convert("UTC"),
            "extra_cost_eur": self.extra_eur,
            "delivered_kwh": HOURS * self.called["delivered_kw"].sum(axis=1),
            "in_worst_case": np.isin(np.arange(len(self.site)), self.dearest_starts),
        }
        return ANY_TIME_CALLS.frame(columns)

    def _bill(self, schedule: Columns) -> dict[str, float]:
        declared = schedule | {"declared_kw": self.no_call["grid_kw"]}
        return bill(self.site, self.terms, declared, self.reserve_kw, self.contracted_kw)


def requests_kw(site: Site, terms: Terms, reserve_kw: np.ndarray) -> np.ndarray:
    """By the call's start, then by interval since."""
    return np.outer(reserve_kw[site.day], np.arange(min(len(site), STEPS_PER_DAY)) < terms.call_steps)


def lawful_call_starts(site: Site) -> dict[str, list[int]]:
    """Those of `call_starts`, less any call that a clock change brings within 24 hours of another."""
    lawful = {}
    for name, starts in call_starts(site).items():
        kept = starts[:1]
        for start in starts[1:]:
            if min(start - kept[-1], len(site) + kept[0] - start) >= STEPS_PER_DAY:
                kept.append(start)
        lawful[name] = kept
    return lawful
