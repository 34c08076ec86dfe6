"""The pages of a day, and the buttons that run a change, on the two parallel lines of the engine's tests."""

import io
from itertools import permutations

import pandas as pd
import pytest
from django.urls import reverse

import balancing_web as bw
from apps.dashboards.curves import STUDY as DASHBOARD
from apps.dashboards.curves.changes import other_scopes
from apps.dashboards.curves.safety import WITHHELD
from apps.kit.blocks import Answer, Links
from apps.kit.pages import Page, RunPage
from apps.runs import services as runs
from apps.runs.models import Run
from apps.scenarios import services as scenarios
from apps.uploads.importing import Import
from tests.apps.dashboards.test_curves import VIEWS, titled
from tests.browser.test_secure_day import files as day_files
from tests.support import shared, solve
from tests.workers.curves.test_secure_day import PARTIES, TIMES, case, schedule
from workers.curves import study as curves_study
from workers.curves.study import STUDY
from workers.errors import StudyError
from workers.intake import completed_case
from workers.tables import read_case, read_files

SETTINGS = {"kind": "curves", "area": "Z", "security": "n-1", "bid_period": "all"}


def day():
    return case(schedules=schedule(80, 250, 40, periods=TIMES), outages=[{"branch": "other", "period": TIMES[2]}])


@pytest.fixture(scope="module")
def page():
    solved = solve(day(), **SETTINGS)
    return lambda **params: RunPage.of(STUDY, *solved, **params)


def test_the_day_shows_the_safe_range_against_the_bids_and_a_click_opens_that_period(page):
    blocks = VIEWS["day"].build(page())
    assert "0 to 60" in blocks[0].text
    chart = titled(blocks, "Zone Z")
    traces = {trace.name: trace for trace in chart.figure.data[::-1]}
    assert list(traces["Safe up"].y) == [20, 0, 60]
    assert list(traces["Bid"].y) == [200] * 3
    assert [traces[name].customdata[0][0] for name in ("No offer", "Planned outage")] == TIMES[1:]
    clicked = dict(zip(chart.click, traces["Safe up"].customdata[0], strict=False))
    answer = VIEWS[chart.click_view].build(page(**clicked))[0].text
    assert answer.startswith("At 14:00 UTC on 2026-03-02, zone Z can export 20")
    assert "after the loss of" in answer


@pytest.mark.parametrize("method", ["merit_order", "rsf", "worst_case"])
def test_every_view_of_every_period_leads_with_an_answer_even_where_the_solver_gave_up(method, monkeypatch):
    def failing(setting, report=curves_study.security_tables):
        if setting.period == TIMES[0]:
            raise StudyError("The solver gave up.")
        return report(setting)

    monkeypatch.setattr(curves_study, "security_tables", failing)
    solved = solve(day(), **SETTINGS, method=method)
    for period in TIMES:
        for view in DASHBOARD.views:
            assert isinstance(view.build(RunPage.of(STUDY, *solved, period=period))[0], Answer)
        pages = [RunPage.of(STUDY, *solved, name) for name in "ab"]
        assert isinstance(DASHBOARD.compare(Page({"period": [period]}), pages)[0], Answer)


def test_the_days_bids_to_withhold_download_as_one_file_with_their_providers():
    tables = day()
    tables["bids"]["provider"] = tables["bids"]["bid"] + " & Co"
    run = RunPage.of(STUDY, *solve(tables, **SETTINGS))
    found = pd.read_csv(io.BytesIO(WITHHELD.build(run).content))
    assert len(found) == run.summary["bids_withheld"] and set(found["period"]) == set(TIMES)
    assert list(found["provider"]) == list(found["bid"] + " & Co")


def test_an_area_that_was_picked_for_the_user_is_said_to_be_one_of_several():
    tables = bw.example("six-node").tables
    for area, is_said in (("", True), ("North", False)):
        notes = other_scopes(RunPage.of(STUDY, *solve(tables, kind="curves", area=area)))
        assert ("is studied, and not the bids of area" in notes[0].text) == is_said


def test_the_unsafe_bids_and_violations_are_those_of_the_period(page):
    withheld = titled(
        VIEWS["bids"].build(page(period=TIMES[2])), "Bids to withhold in zone Z at 14:30 UTC on 2026-03-02"
    ).frame
    assert withheld[["bid", "safe_mw", "limit"]].to_numpy().tolist() == [["g", pytest.approx(60), "one"]]
    answers = [VIEWS["violations"].build(page(period=period))[0].text for period in TIMES[:2]]
    assert "no limit on the intact grid, and has 0 violations" in answers[0]
    assert "2 limits on the intact grid, and has 2 violations" in answers[1]


def test_the_document_takes_a_period_a_price_limit_and_the_codes(page):
    def bids(**params):
        document = DASHBOARD.exports[0].build(page(**params))
        return read_files({"b.xml": document.content}).tables["bids"]["quantity_mw"].tolist()

    assert bids() == [20, 60]
    assert bids(period=TIMES[2], **PARTIES) == [60]
    for params, words in (
        ({"price_limit": "29"}, "no bids"),
        ({"price_limit": "x"}, "number"),
        ({"sender_eic": "x"}, "EIC"),
    ):
        with pytest.raises(StudyError, match=words):
            bids(**params)


@pytest.fixture
def started(user, workspace, work):
    def start(tables, **settings):
        run = runs.start(scenarios.create(workspace, "Grid", {"kind": "curves"} | settings, tables), user)
        work()
        return Run.objects.get(pk=run.pk)

    return start


def press(client, work, run, label):
    """The run that a button of the first page starts."""
    client.get(run.get_absolute_url())
    work()  # what the page waits for
    blocks = [shown.block for shown in client.get(run.get_absolute_url()).context["dashboard"].blocks]
    [button] = (link for block in blocks if isinstance(block, Links) for link in block.items if label in link.label)
    assert client.post(button.url, button.sends).status_code == 302
    work()
    return Run.objects.latest("pk")


def test_buttons_lead_from_one_intact_period_to_the_secure_day(signed_in, work, started):
    run = started(day(), area="Z")
    assert "intact grid only" in signed_in.get(run.get_absolute_url()).text
    run = press(signed_in, work, press(signed_in, work, run, "N-1"), "every period")
    assert (run.summary["security"], run.summary["periods"]) == ("n-1", 3)
    assert '<span class="badge warning">Some offers missing' in signed_in.get(run.get_absolute_url()).text
    run = press(signed_in, work, run, "of each limit open")
    assert run.summary["zones"][0]["periods_without_offer"] == 0


@pytest.mark.parametrize(
    ("file", "method", "label"),
    [
        ("pglib_opf_case39_epri.m", "rsf", "Tolerate"),
        ("pglib_opf_case39_epri.m", "worst_case", "of each limit open"),
        ("pglib_opf_case588_sdet.m", "worst_case", "at least cost"),
        ("powermodels_case7_tplgy.m", "worst_case", "Split the grid"),
        ("powermodels_case14.m", "worst_case", "residual supply function"),
    ],
)
def test_one_button_leads_from_a_bare_grid_file_to_an_offer(signed_in, work, started, file, method, label):
    run = started(completed_case(read_case(shared(f"data/grids/{file}")), {}).tables, method=method)
    assert run.summary["warning_label"] == "No offer"
    run = press(signed_in, work, run, label)
    assert (run.status, run.summary["warning_label"]) == ("succeeded", "")


def test_a_workspace_remembers_the_parties_codes_for_new_scenarios_and_earlier_runs(signed_in, workspace, started):
    earlier = started(case(), area="Z")
    coded = scenarios.create(workspace, "Coded", {"kind": "curves", **PARTIES}, case())
    assert scenarios.create(workspace, "Next", {"kind": "curves"}, case()).options == PARTIES
    assert scenarios.create(workspace, "Other", {"kind": "clearing"}, case()).options == {}
    changed = PARTIES | {"sender_eic": "10XDE-EON-NETZ-C"}
    scenarios.create(workspace, "Changed", {"kind": "curves", **changed}, case())
    scenarios.save(coded)  # unchanged, so it brings back nothing
    document = signed_in.get(reverse("run-export", args=[earlier.pk, "bid-document"])).text
    assert all(code in document for code in changed.values())


def test_the_examples_planned_outage_narrows_its_offer():
    before, during = (bw.solve("secure-day", bid_period=f"2026-03-02T{at}:00Z") for at in ("08:45", "09:00"))
    assert (during.tables["overview"]["up_mw"] < 0.7 * before.tables["overview"]["up_mw"]).all()
    assert 0 < during.summary["bids_withheld"] < during.summary["bids"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_grid_its_bid_document_and_resources_may_be_uploaded_in_any_order(workspace, order):
    """A document that comes after the grid and before the resources is asked for its zone."""
    scenario = None
    for file in (day_files()[place] for place in order):
        plan = Import(workspace, scenario, "Day", answers={"zone.10y1001a1001a83f": "Z2"})
        scenario = plan.store(plan.check({file["name"]: file["buffer"]}))
    result = solve(scenarios.load_tables(scenario), kind="curves", security="n-1", bid_period="all")[1]
    assert result.tables["overview"]["up_mw"].tolist() == pytest.approx([30, 40, 50, 60])


def test_the_document_of_a_period_without_an_offer_is_refused_and_not_that_of_the_others(page):
    with pytest.raises(StudyError, match="no bids to write"):
        DASHBOARD.exports[0].build(page(period=TIMES[1]))


def test_a_day_of_merit_orders_is_not_called_secure():
    blocks = VIEWS["day"].build(RunPage.of(STUDY, *solve(day(), **SETTINGS, method="merit_order")))
    assert "with the grid ignored" in blocks[0].text
    assert not any("Safe" in trace.name for trace in titled(blocks, "Zone Z").figure.data)
