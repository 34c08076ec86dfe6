"""One period of a day, seen as a run of its own."""

import json
from typing import Any

from apps.dashboards.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices


def is_day(run: RunPage) -> bool:
    return run.summary.get("periods", 1) > 1


class PeriodPage(RunPage):
    """Its result tables and zones are those of the period, and its links stay in it."""

    def __init__(self, day: RunPage, period: str) -> None:
        vars(self).update(vars(day))
        self.period = period
        self.result = lambda table: day.rows(table, period=period)
        overview = self.result("overview")
        zones = json.loads(overview.to_json(orient="records"))
        self.summary = day.summary | {"period": period, "hub": zones[0]["hub"], "zones": zones}

    def link(self, view: str, **params: Any) -> str:
        return super().link(view, **{"period": self.period, **params})


def pick_period(run: RunPage) -> RunPage:
    """By default the period with least to offer. A run of one period stays as it is."""
    if not is_day(run):
        return run
    overview = run.result("overview")
    offered_mw = (overview["up_mw"] + overview["down_mw"]).groupby(overview["period"], sort=False).sum()
    return PeriodPage(run, run.pick("period", "Period", period_choices(offered_mw.index), str(offered_mw.idxmin())))


def dated(run: RunPage, sentence: str) -> str:
    """A sentence about one period of a day, led by its time."""
    if not is_day(run):
        return sentence
    time = when(run.summary["period"])
    return f"{time[0].upper()}{time[1:]}, {sentence[0].lower()}{sentence[1:]}"
