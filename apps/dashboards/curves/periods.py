"""One period of a day's curves."""

import json

from apps.dashboards.periods import OnePeriod, is_day
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices


class PeriodPage(OnePeriod):
    """Its zones are those of the period too."""

    def __init__(self, day: RunPage, period: str) -> None:
        super().__init__(day, period)
        zones = json.loads(self.result("overview").to_json(orient="records"))
        self.summary |= {"hub": zones[0]["hub"], "zones": zones}


def pick_period(run: RunPage) -> RunPage:
    """By default the period with least to offer. A run of one period stays as it is."""
    if not is_day(run):
        return run
    overview = run.result("overview")
    offered_mw = (overview["up_mw"] + overview["down_mw"]).groupby(overview["period"], sort=False).sum()
    return PeriodPage(run, run.pick("period", "Period", period_choices(offered_mw.index), str(offered_mw.idxmin())))
