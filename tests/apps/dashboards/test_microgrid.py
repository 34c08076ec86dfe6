from copy import copy

import numpy as np
import pytest

from apps.dashboards import services
from apps.dashboards.kit.blocks import Answer
from apps.dashboards.kit.pages import RunPage
from apps.dashboards.microgrid import CONTROL, PLAN
from apps.datasets import services as datasets
from apps.runs import services as runs
from apps.runs.results import open_run
from apps.scenarios import services as scenarios
from apps.scenarios.bundled import examples
from tests.support import solve, tables
from tests.workers.microgrid.sites import at, profile
from workers.errors import StudyError
from workers.registry import get_study, prepare
from workers.tables.case import read_files
from workers.tables.problems import InputError

OPTIONS = {"kind": "reserve_plan", "activation_minutes": 30, "peak_eur_per_kw": 0}


def page_of(given, **settings):
    return RunPage.of(get_study(settings["kind"]), *solve(given, **settings))


def answer(view, page):
    return next(block.text for block in view.build(page) if isinstance(block, Answer)).replace("\xa0", " ")


@pytest.mark.parametrize(("direction", "price"), [("up", 400), ("down", -400)])
def test_a_meter_file_goes_to_a_plan_a_bid_a_clearing_and_a_rollout(direction, price, workspace, user, work, signed_in):
    def finished(run):
        work()
        run.refresh_from_db()
        assert run.status == "succeeded", run.error
        return run

    meter = profile(16, actual_load_kw=20 + 0.3 * np.sin(np.arange(16))).drop(columns="price").to_csv(index=False)
    site = read_files({"profile.csv": meter.encode()}).tables
    settings = OPTIONS | {"fixed_price": 50, "direction": direction, "sweep_reserve_eur_per_kw": [0, 0.7]}
    plan = finished(runs.start(scenarios.create(workspace, "Bakery", settings, site), user))
    reserve_kw = open_run(plan).result("reserve")["reserve_kw"].item()

    # A rival's 1 MW is cheaper, so the pool of 100 gets the rest of the need: half of its bid.
    need = {"need": "N", "zone": "HR", "direction": direction, "quantity_mw": 1 + reserve_kw / 20}
    market = tables(
        zones=[{"zone": "HR"}],
        bids=[{"bid": "Rival", "zone": "HR", "direction": direction, "price": price / 4, "quantity_mw": 1}],
        needs=[need | {"period": f"{at(step):%Y-%m-%dT%H:%M:%SZ}"} for step in (8, 9)],
    )
    auction = scenarios.create(workspace, "Market", {"kind": "clearing"}, market)
    book = services.perform_action(plan, user, "bid", {"zone": "HR", "sites": 100}, auction.bid_book)
    bids = datasets.load(book)["bids"].query("provider == 'Bakery'")
    assert bids[["price", "quantity_mw"]].to_numpy() == pytest.approx(np.tile([price, reserve_kw / 10], (16, 1)))

    clearing = finished(runs.start(auction, user))
    rollout = finished(services.perform_action(plan, user, "replay", {"clearing": clearing.pk}))
    steps = open_run(rollout).result("control")
    assert steps["requested_kw"].tolist() == pytest.approx([0] * 8 + [reserve_kw / 2] * 2 + [0] * 6, abs=1e-4)
    assert (steps["delivered_kw"] >= 0.75 * steps["requested_kw"]).all()
    for run, dashboard in ((plan, PLAN), (rollout, CONTROL)):
        for view in dashboard.views * (direction == "up"):
            assert signed_in.get(f"{run.get_absolute_url()}{view.slug}/").status_code == 200
        for action in dashboard.actions * (direction == "up"):
            assert signed_in.get(open_run(run).action_link(action.slug)).status_code == 200


@pytest.fixture(scope="module")
def plan():
    return page_of(tables(profile=profile(16)), **OPTIONS)


def test_the_plan_leads_with_the_offer_and_its_saving(plan):
    assert answer(PLAN.views[0], plan).startswith("Offer 12.8 kW of up reserve. Over 1 day that saves 8.96 € at worst")


def test_a_reserve_beyond_the_batterys_power_is_explained(plan):
    assert "battery's 9.6 kW, as delivering 75 %" in PLAN.views[0].build(plan)[2].caption.replace("\xa0", " ")


def test_a_price_sweep_waits_and_then_opens_on_its_own_tab(workspace, user, work, signed_in):
    run = runs.start(scenarios.create(workspace, "Bakery", OPTIONS, tables(profile=profile(8))), user)
    work()
    address = signed_in.post(f"{run.get_absolute_url()}actions/sweep/", {"sweep_reserve_eur_per_kw": "0.1"}).url
    assert "<progress" in signed_in.get(address).text
    work()
    assert "Over the sweep" in signed_in.get(address).text


def test_savings_over_different_numbers_of_days_are_compared_with_a_warning(plan):
    week = copy(plan)
    week.summary = plan.summary | {"days": 7}
    assert "from 1 to 7 days" in PLAN.compare(plan, [plan, week])[1].text
    assert len(PLAN.compare(plan, [plan, plan])) == 2


def test_the_bid_document_imports_as_the_same_bids(plan):
    action, export = PLAN.actions[0], PLAN.exports[0]
    made = action.perform(plan, {field.name: [] if field.many else field.default for field in action.fields})
    read = read_files({"bids.xml": export.build(plan).content}).tables["bids"]
    columns = ["bid", "zone", "direction", "price", "quantity_mw", "period"]
    assert read[columns].to_numpy().tolist() == made.tables["bids"][columns].to_numpy().tolist()
    assert read["quantity_mw"].tolist() == [0.0128] * 16


def test_a_call_is_tried_at_a_local_time_for_the_whole_reserve(plan):
    roll_out = services.named(PLAN.actions, "roll-out")
    values = dict.fromkeys(field.name for field in roll_out.fields)
    scenario = roll_out.perform(plan, values | {"time": "2:15"})
    assert scenario.tables["calls"].to_numpy().tolist() == [[at(9), 12.8, 30]]
    with pytest.raises(InputError, match="No quarter-hour"):
        roll_out.perform(plan, values | {"time": "noon"})


def test_a_clearing_without_the_sites_bids_is_not_replayed(plan):
    bids = [{"bid": "Other", "zone": "HR", "direction": "up", "price": 1, "quantity_mw": 1}]
    needs = [{"need": "N", "zone": "HR", "direction": "up", "quantity_mw": 1}]
    clearing = page_of(tables(zones=[{"zone": "HR"}], bids=bids, needs=needs), kind="clearing")
    with pytest.raises(StudyError, match="cleared no bids"):
        services.named(PLAN.actions, "replay").perform(plan, {"clearing": clearing, "name": None})


def test_a_shortfall_is_set_beside_the_calls_that_asked_for_more_than_was_sold():
    given = tables(profile=profile(12), calls=[{"time": at(6), "power_kw": 40.0, "minutes": 30}])
    text = answer(CONTROL.views[0], page_of(given, kind="reserve_control", reserve_kw=4))
    assert "short in its call; 1 call asked for more than was sold." in text


def test_pages_say_so_when_nothing_is_sold_or_called():
    given = tables(profile=profile(12))
    unsold = page_of(given, **OPTIONS | {"reserve_eur_per_kw": 0.01, "activation_eur_per_kwh": 0})
    uncalled = page_of(given, kind="reserve_control", reserve_kw=4)
    assert answer(PLAN.views[0], unsold).startswith("Offer no reserve")
    assert answer(CONTROL.views[1], uncalled).startswith("No call came")
    for dashboard, page in ((PLAN, unsold), (CONTROL, uncalled)):
        assert all(answer(view, page) for view in dashboard.views)
        assert dashboard.compare(page, [page, page])


@pytest.mark.parametrize("slug", ["workshop-plan", "workshop-control"])
def test_the_bundled_site_is_ready_to_run(slug):
    example = examples()[slug]
    assert len(prepare(example.settings, example.read_tables())[1].tables["profile"]) == 672
