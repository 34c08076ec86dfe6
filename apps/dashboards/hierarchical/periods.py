"""One period of a day's comparison."""

from apps.dashboards.periods import OnePeriod, is_day
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices
from workers.hierarchical import by_design


def pick_period(run: RunPage) -> RunPage:
    """By default the period with most overload in the area. A run of one period stays as it is."""
    if not is_day(run):
        return run
    overload_mw = run.result("designs").groupby("period", sort=False)["area_overload_mw"].sum()
    page = OnePeriod(run, run.pick("period", "Period", period_choices(overload_mw.index), str(overload_mw.idxmax())))
    page.summary["designs"] = by_design(page.result("designs"))
    return page
