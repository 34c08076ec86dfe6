from dataclasses import replace

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.datasets import services as datasets
from apps.runs import services
from apps.runs.models import Run, Worker
from apps.runs.results import open_run
from tests.apps.showing import bids, market, refuse, show_with_this_dashboard, solved
from tests.support import tables
from workers.audit import Check
from workers.clearing.study import STUDY


@pytest.fixture(autouse=True)
def _dashboard(monkeypatch):
    show_with_this_dashboard(monkeypatch)


@pytest.fixture
def scenario(workspace):
    return market(workspace)


def test_an_empty_list_says_what_to_do(signed_in):
    assert "See the examples" in signed_in.get("/runs/").text


def test_the_list_takes_the_same_queries_for_one_run_as_for_many(workspace, user, work, signed_in):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert signed_in.get("/runs/").status_code == 200
        return len(made)

    solved(market(workspace), user, work)
    few = queries()
    for _ in range(4):
        solved(market(workspace), user, work)
    assert queries() == few <= 6


def test_the_list_filters_by_name_status_and_scenario(workspace, scenario, user, work, signed_in):
    done, waiting = solved(scenario, user, work), services.start(market(workspace, "Winter day"), user)

    def found(**params):
        return [run for run, _ in signed_in.get("/runs/", params).context["runs"]["rows"]]

    assert found() == [waiting, done]
    assert found(search="day winter") == found(status="queued") == [waiting]
    assert found(scenario=scenario.pk) == [done]
    assert found(kind="curves") == []


def test_a_waiting_run_says_when_no_worker_is_listening(scenario, user, signed_in):
    pages = [services.start(scenario, user).get_absolute_url(), "/runs/"]
    assert all("No worker is listening" in signed_in.get(page).text for page in pages)
    Worker.objects.create(name="w", slots=1, seen_at=timezone.now())
    assert not any("No worker is listening" in signed_in.get(page).text for page in pages)


def test_a_cancelled_run_is_retried_to_its_result(scenario, user, work, signed_in):
    address = services.start(scenario, user).get_absolute_url()
    assert "<progress" in signed_in.get(f"{address}audit/").text
    assert signed_in.get(f"{address}results.xlsx").status_code == 404
    assert "was cancelled" in signed_in.post(f"{address}cancel/", follow=True).text
    assert "<progress" in signed_in.post(f"{address}retry/", follow=True).text
    work()
    assert "Showing North." in signed_in.get(address).text
    assert "already ended" in signed_in.post(f"{address}cancel/", follow=True).text
    assert "nothing left to retry" in signed_in.post(f"{address}retry/", follow=True).text


def test_a_failed_run_shows_its_cause_and_offers_a_retry(scenario, user, work, signed_in, monkeypatch):
    monkeypatch.setattr("workers.clearing.study.STUDY", replace(STUDY, solve=refuse))
    address = solved(scenario, user, work).get_absolute_url()
    page = signed_in.get(address).text
    assert "South has no price." in page
    assert f"{address}retry/" in page


def test_a_result_that_fails_its_audit_is_never_shown_as_a_success(scenario, user, work, signed_in, monkeypatch):
    checks = [Check("Sums agree", True), Check("Zones balance", False, "North is 3 MW short.")]
    monkeypatch.setattr("workers.clearing.study.STUDY", replace(STUDY, audit=lambda *_: checks))
    address = solved(scenario, user, work).get_absolute_url()
    assert "Do not rely on this result" in signed_in.get(address).text
    assert "fails 1 of 2 checks: “Zones balance”" in signed_in.get(f"{address}audit/").text
    assert "Failed its audit" in signed_in.get("/runs/").text
    assert f"{address}actions/" not in signed_in.get(address).text
    assert "nothing can be built on it" in signed_in.post(f"{address}actions/rebid/").text


def test_an_outdated_run_runs_again_on_the_edits_with_its_own_options(scenario, user, work, signed_in):
    address = solved(scenario, user, work, price_cap=500).get_absolute_url()
    assert "Outdated" not in signed_in.get(address).text
    datasets.replace_tables(scenario.bid_book, tables(bids=bids(5)))
    assert "Outdated" in signed_in.get(address).text
    signed_in.post(f"{address}again/")
    again = Run.objects.first()
    assert (again.options["price_cap"], len(open_run(again).input("bids")), again.outdated) == (500, 5, False)


def test_a_run_outlives_its_scenario_and_runs_again_from_its_own_inputs(scenario, user, work, signed_in):
    address = solved(scenario, user, work).get_absolute_url()
    scenario.delete()
    assert "its scenario has been deleted" in signed_in.get(address).text
    again = signed_in.post(f"{address}again/").url
    work()
    assert again != address
    assert "Showing North." in signed_in.get(again).text


def test_deleting_asks_first_and_takes_only_the_chosen_runs(scenario, user, signed_in):
    first, second, third, kept = (services.start(scenario, user) for _ in range(4))
    for address in (f"{first.get_absolute_url()}delete/", f"/runs/delete/?run={second.pk}&run={third.pk}"):
        before = Run.objects.count()
        assert "which will be stopped" in signed_in.get(address).text
        assert Run.objects.count() == before
        signed_in.post(address)
    assert list(Run.objects.all()) == [kept]
