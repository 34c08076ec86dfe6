"""Times on the workspace's clock."""

import pandas as pd
import pytest

from apps.accounts.services import set_timezone
from apps.scenarios import services as scenarios
from tests.apps import market
from tests.apps.reading import charts_of, text_of
from tests.apps.showing import solved
from workers.tables.case import read_files


def oslo_day(day):
    """Its quarter-hours."""
    return pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=1), freq="15min", tz="Europe/Oslo")[:-1]


@pytest.fixture
def run_of(workspace, user, work):
    set_timezone(workspace, "Europe/Oslo")

    def run(times):
        rows = "".join(f"{time.isoformat()},n,South,up,{20 + 20 * (k % 2)}\n" for k, time in enumerate(times))
        case = read_files(market.files(needs="period,need,zone,direction,quantity_mw\n" + rows))
        return solved(scenarios.create(workspace, "A day", case.settings, case.tables), user, work)

    return run


def test_a_price_holds_from_the_start_of_its_quarter_hour_to_the_end(signed_in, run_of):
    run = run_of(oslo_day("2026-07-01")[:8])
    chart = charts_of(signed_in.get(run.get_absolute_url()))[0]
    steps, last = (trace for trace in chart["data"] if trace.get("legendgroup") == chart["data"][0]["legendgroup"])
    assert (steps["x"][:2], steps["line"]["shape"]) == (["2026-07-01 00:00", "2026-07-01 00:15"], "hv")
    assert last["x"][:2] == ["2026-07-01 01:45", "2026-07-01 02:00"]
    assert chart["layout"]["xaxis"]["title"]["text"] == "Time (Europe/Oslo)"
    assert b"2026-06-30T22:00" in signed_in.get(f"/runs/{run.pk}/tables/prices.csv").content


@pytest.mark.parametrize(
    ("day", "count", "before", "after"),
    [("2026-03-29", 92, "01:45 CET", "03:00 CEST"), ("2026-10-25", 100, "02:45 CEST", "02:00 CET")],
)
def test_a_day_with_a_clock_change_shows_each_quarter_hour_once_and_in_order(
    signed_in, run_of, day, count, before, after
):
    run = run_of(oslo_day(day))
    for chart in charts_of(signed_in.get(run.get_absolute_url())):
        places = chart["data"][0]["x"]
        assert set(pd.to_datetime(places).diff()[1:]) == {pd.Timedelta(minutes=15)}
        read = [chart["layout"]["xaxis"]["labelalias"][place].removeprefix(f"{day} ") for place in places]
        assert (len(set(read)), read[0][:5], read[-1][:5]) == (count, "00:00", "23:45")
        assert read[read.index(before) + 1] == after
    assert f"{day} {before} {day} {after}" in text_of(signed_in.get(f"/runs/{run.pk}/network/"))
