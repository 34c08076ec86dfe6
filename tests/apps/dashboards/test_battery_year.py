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
from workers.microgrid import SIZING, site_of
from workers.registry import prepare
from workers.tables import InputError, read_options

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


def changed(page, sizing=None, **options):
    """The same result under other options or with other sizes, which saves solving it again."""
    other = copy(page)
    other.options = page.options | options
    other.result = lambda name: page.result(name) if name != "sizing" or sizing is None else sizing
    return other


def performed(page, slug, dashboard=PLAN, **given):
    action = services.named(dashboard.actions, slug)
    return action.perform(page, read_options(action.fields, given))


@pytest.fixture(scope="module")
def plan():
    """Four hours across midnight, at the default reserve price. Only the step in the price pays without reserve."""
    given = tables(profile=profile(16, START, price=[50.0] * 8 + [400.0] * 8))
    return page_of(given, **OPTIONS, timezone="UTC", battery_eur_per_kwh=450, lifetime_years=15)


def test_a_saving_on_a_flat_reserve_price_says_so_and_gives_the_figure_without_reserve(plan, rollout):
    unsold = page_of(plan.inputs.tables, **OPTIONS, timezone="UTC", battery_eur_per_kwh=450, reserve_eur_per_kw=0)
    size = unsold.result("sizing").iloc[0]
    assumed = "That assumes the default reserve price of 0.70 €/kW a day, not market prices. Without reserve,"
    figures = f"saves {size['yearly_saving_eur']:,.0f} € a year and pays back in {size['payback_years']:.1f} years"
    assert answer(view(PLAN, "sizing"), plan).endswith(f"{assumed} it {figures}.")
    assert assumed in answer(PLAN.views[0], plan)
    assert "a flat reserve price of 0.50 €/kW" in answer(PLAN.views[0], changed(plan, reserve_eur_per_kw=0.5))
    assert "assumes" not in answer(view(PLAN, "sizing"), unsold) + answer(CONTROL.views[0], rollout)
    assert "Without reserve, the battery saves" in answer(PLAN.views[0], unsold)
    assert "What reserve adds to the same battery" in PLAN.headline(unsold)[1].hint
    flat = page_of(tables(profile=profile(8)), kind="reserve_control", reserve_kw=4)
    assert assumed in answer(CONTROL.views[0], flat)


def test_a_plan_admits_its_foresight_and_leads_to_a_rollout_named_for_its_days(plan):
    assert "knows every load and price beforehand" in blocks("sizing", plan, Note, PLAN)[0].text
    for slug in ("offer", "sizing"):
        link = blocks(slug, plan, Links, PLAN)[0].items[0]
        assert link.label == "Roll out all 2 days without reserve"
        assert link.url == "/actions/year/?battery_eur_per_kwh=450&reserve_kw=0"
    assert performed(plan, "year", reserve_kw=0).name == "Run, for 2 days without reserve"


def test_sizing_keeps_the_runs_purchase_price_and_asks_for_one_that_is_missing(plan, rollout):
    assert "battery_eur_per_kwh=450&lifetime_years=15" in blocks("sizing", plan, Links, PLAN)[-1].items[0].url
    settings = performed(plan, "size").settings
    assert (settings["battery_eur_per_kwh"], settings["lifetime_years"]) == (450, 15)
    with pytest.raises(InputError, match="no price yet"):
        performed(rollout, "size", CONTROL)


def test_the_saving_page_gives_the_payback_and_explains_the_tolerance(rollout):
    # 6.76 € in four hours are 14,804 € a year.
    assert answer(CONTROL.views[0], changed(rollout, battery_eur_per_kwh=450)).endswith(
        "it saves 14,804 € a year and, bought for 45,000 €, pays back in 3.0 years before interest."
    )
    note = blocks("saving", changed(rollout, battery_kw=7), Note)[0].text.replace("\xa0", " ")
    assert "owes 75 % of a call" in note and "a battery of 7 kW can sell more than its power" in note


def test_sizes_tell_payback_from_interest_and_speak_of_the_owners_size(rollout):
    size = {"battery_kwh": 50, "battery_kw": 9.6, "yearly_saving_eur": 15_000, "payback_years": 8.2, "npv_eur": -685}
    sizes = SIZING.frame([size, size | {"battery_kwh": 200, "npv_eur": -9000}])
    page = changed(rollout, sizes.fillna(0), battery_eur_per_kwh=450)
    assert answer(view(CONTROL, "sizing"), page).endswith(
        "pays back in 8.2 years before interest, but over 10 years at 5 % interest it ends 685.00 € short. "
        "Your own size, 100 kWh and 9.6 kW, saves 14,804 € a year and pays back in 3.0 years."
    )
    assert "sees only a day ahead" in blocks("sizing", page, Note)[-1].text


def test_tables_start_with_the_answer(plan, rollout):
    sizes = blocks("sizing", plan, Listing, PLAN)[0].frame
    assert list(sizes)[:4] == ["battery_kwh", "yearly_saving_eur", "payback_years", "npv_eur"]
    assert [blocks(slug, rollout, Listing)[0].frame.columns[1] for slug in ("saving", "days")] == ["saving_eur"] * 2
