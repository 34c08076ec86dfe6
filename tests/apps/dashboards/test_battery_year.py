"""The owner's pages of a rollout, the plan's guarantee, and sizes."""

from copy import copy

import pandas as pd
import pytest

from apps.dashboards import services
from apps.dashboards.microgrid import CONTROL, PLAN
from apps.datasets import services as datasets
from apps.kit.blocks import Chart, Heading, Links, Listing, Note
from apps.runs import services as runs
from apps.runs.results import open_run
from apps.scenarios import services as scenarios
from apps.scenarios.examples import examples
from tests.apps.dashboards.test_microgrid import OPTIONS, answer, page_of
from tests.support import tables
from tests.workers.microgrid.sites import market, profile
from tests.workers.microgrid.test_year import spikes
from workers.microgrid import site_of
from workers.registry import prepare

START = pd.Timestamp("2026-04-30T22:00Z")
ROLLOUT = {"kind": "reserve_control", "timezone": "UTC", "activation_minutes": 30, "peak_eur_per_kw": 0}
ROLLOUT |= {"reserve_kw": 8, "efficiency": 1, "battery_kwh": 100}


def site():
    """Four hours across the end of April, with two calls in May."""
    published = market(16, START, up_capacity_price=100.0, up_price=spikes(16, at9=1000, at14=1000))
    return tables(profile=profile(16, START), reserve_market=published)


def view(dashboard, slug):
    return services.named(dashboard.views, slug)


def blocks(slug, page, kind, dashboard=CONTROL):
    return [block for block in view(dashboard, slug).build(page) if isinstance(block, kind)]


@pytest.fixture(scope="module")
def rollout():
    return page_of(site(), **ROLLOUT)


def test_the_page_opens_with_the_saving_its_sources_and_the_calls(rollout):
    # 3.20 € for capacity and 4 € for 4 kWh, which cost 0.05 € each in wear and 0.06 € as deviations.
    assert answer(CONTROL.views[0], rollout) == (
        "Over 2 days the battery saves 6.76 € (7.20 € from reserve, less 0.44 € lost on energy), "
        "and the site was called twice and never fell short."
    )
    assert "more than once on 1 of 2 days" in blocks("saving", rollout, Note)[0].text


def test_months_and_days_lead_to_a_days_exchange(rollout):
    [months] = blocks("saving", rollout, Listing)
    by_month, by_day, _ = blocks("saving", rollout, Chart)
    assert months.frame["saving_eur"].tolist() == pytest.approx([1.6, 5.16])
    assert (by_month.click_view, by_day.click_view, by_day.figure.data[0].customdata[1][0]) == (
        "days",
        "exchange",
        "2026-05-01",
    )
    day = copy(rollout)
    day.params, day.pickers = {"day": ["2026-05-01"], "month": ["2026-05"]}, {}
    assert (
        answer(view(CONTROL, "exchange"), day)
        == "On Fri 1 May the site had 2 calls and met all, and the battery saved 5.16 €."
    )
    assert answer(view(CONTROL, "days"), day).startswith("In May 2026 the bill is −3.16 €, against 2.00 €")


def test_the_gap_to_the_plans_promise_is_explained(rollout):
    text = blocks("saving", rollout, Heading)[0].caption.replace("\xa0", " ")
    assert "promised 3.20 € if never called, and the rollout saved 6.76 €" in text
    assert "largest difference is 4.00 €, under “Income from calls" in text


def test_a_site_with_no_battery_is_told_that_and_not_that_the_price_is_too_low():
    given = tables(profile=profile(8))
    for dashboard, kind in ((PLAN, "reserve_plan"), (CONTROL, "reserve_control")):
        page = page_of(given, **OPTIONS | {"kind": kind, "battery_kwh": 0, "simultaneous": False})
        assert answer(dashboard.views[0], page).startswith("This site has no battery")


def test_a_plan_leads_with_its_guarantee_and_says_when_the_papers_figure_is_lower():
    page = page_of(tables(profile=profile(12)), **OPTIONS | {"peak_eur_per_kw": 1})
    guaranteed_eur, paper_eur = page.summary["any_time_cost_eur"], page.summary["worst_case_cost_eur"]
    assert PLAN.headline(page)[0].value == guaranteed_eur > paper_eur + 1
    assert f"at most {guaranteed_eur:.2f} €; the paper's {paper_eur:.2f} € holds only" in answer(PLAN.views[0], page)


def test_a_stored_rollout_is_sized_and_rolled_out_for_all_its_days(workspace, user, work, signed_in):
    scenario = scenarios.create(workspace, "Bakery", ROLLOUT | {"days": 1}, site())
    assert datasets.load(scenario.site)["reserve_market"]["up_price"].max() == 1000
    assert "Capacity price" in signed_in.get(scenario.site.get_absolute_url()).text
    run = runs.start(scenario, user)
    work()
    run.refresh_from_db()
    sized = services.perform_action(run, user, "size", {"sweep_battery_kw": "4.8, 9.6", "battery_eur_per_kw": 100})
    whole = services.perform_action(run, user, "year", {})
    work()
    sized.refresh_from_db()
    whole.refresh_from_db()
    page = open_run(sized)
    assert answer(view(CONTROL, "sizing"), page).startswith(
        "The best size is 100 kWh and 9.6 kW: it saves 584.00 € a year"
    )
    assert "scaled up from 1 day, 0.3\xa0% of a year" in blocks("sizing", page, Note)[0].text
    assert whole.summary["days"] == 2
    assert [link.label for link in blocks("saving", open_run(whole), Links)[0].items] == ["Size the battery"]


def test_the_bundled_year_is_whole_and_called_synthetic():
    example = examples()["workshop-year"]
    year = site_of(prepare(example.settings, example.read_tables())[1], whole_days=False)
    assert (len(year.day_names), year.market.sets_calls, year.warnings) == (365, True, ())
    assert "synthetic" in example.title and "synthetic" in example.summary
