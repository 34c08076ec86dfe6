"""One period of a day, seen as a run of its own."""

from typing import Any

from apps.kit.over_time import when
from apps.kit.pages import RunPage


def is_day(run: RunPage) -> bool:
    return run.summary.get("periods", 1) > 1


class OnePeriod(RunPage):
    """Its result tables are those of the period, and its links stay in it."""

    def __init__(self, day: RunPage, period: str) -> None:
        vars(self).update(vars(day))
        self.period = period
        self.result = lambda table: day.rows(table, period=period)
        self.summary = day.summary | {"period": period}

    def link(self, view: str, **params: Any) -> str:
        return super().link(view, **{"period": self.period, **params})


def is_whole_day(run: RunPage) -> bool:
    """Rather than one period of it."""
    return is_day(run) and not isinstance(run, OnePeriod)


def dated(run: RunPage, sentence: str) -> str:
    """A sentence about one period of a day, led by its time."""
    if not is_day(run):
        return sentence
    time = when(run.summary["period"])
    return f"{time[0].upper()}{time[1:]}, {sentence[0].lower()}{sentence[1:]}"
