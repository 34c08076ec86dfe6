import json
from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from apps.dashboards.distributed.cuts import cuts_view
from apps.kit.pages import RunPage
from apps.runs import details, services
from apps.runs.models import Detail, Job, Run, Worker
from apps.scenarios.bundled import load_example
from tests.support import solve
from workers.errors import StudyError
from workers.registry import get_study


@pytest.fixture
def run(workspace, user, work):
    started = services.start(load_example(workspace, "three-areas"), user)
    work()
    return Run.objects.get(pk=started.pk)


def cuts_page(client, run, **params):
    return client.get(f"/runs/{run.pk}/cuts/", params).content.decode()


def test_the_cuts_page_lists_the_cuts_at_once_and_draws_them_when_a_worker_has_the_true_cost(signed_in, run, work):
    for _ in range(2):
        waiting = cuts_page(signed_in, run, zone="NO1")
    assert "Working out the true cost of NO1" in waiting and "data-live" in waiting and "Cuts of NO1" in waiting
    assert "No worker is listening" in waiting and 'class="chart' not in waiting
    work()
    for until in ("", "2"):
        drawn = cuts_page(signed_in, run, zone="NO1", until=until)
        assert "What the cuts leave out" in drawn and "data-live" not in drawn
    assert Detail.objects.count() == 1


@pytest.mark.parametrize("zone", ["NO1", "SE3"])
def test_a_workers_true_cost_is_that_of_the_engine_alone(signed_in, run, work, zone):
    address = f"/api/v1/runs/{run.pk}/views/cuts/?zone={zone}"
    assert signed_in.get(address).json()["blocks"][1]["type"] == "waiting"
    work()
    solved = solve(services.Snapshot.of(run).read(), kind="distributed")
    expected = cuts_view(RunPage.of(run.study, *solved, zone=zone))[1].figure
    assert signed_in.get(address).json()["blocks"][1]["figure"] == json.loads(expected.to_json())


def test_a_quick_worker_answers_within_the_request(run, work, monkeypatch):
    Worker.objects.create(name="one", slots=1, seen_at=timezone.now())
    monkeypatch.setattr(details.time, "sleep", lambda _: work())
    asked = {
        "sample": run.results.get(name="samples").read()["sample"][0],
        "zone": "SE3",
        "flow_mw": [0, 0],
        "axes": [0],
    }
    assert len(details.load(run, "cost_mesh", asked, "Waiting").data["points"]) >= 81


def test_a_failure_is_shown_and_tried_again_later(signed_in, run, work, monkeypatch):
    def refuse(*_):
        raise StudyError("The solver gave up.")

    with monkeypatch.context() as patch:
        patch.setattr(Run, "study", replace(get_study("distributed"), details={"cost_mesh": refuse}))
        cuts_page(signed_in, run)
        work()
    assert "The solver gave up." in cuts_page(signed_in, run)
    Detail.objects.update(finished_at=timezone.now() - timedelta(hours=1))
    assert "data-live" in cuts_page(signed_in, run)
    work()
    assert "Cuts under the true cost" in cuts_page(signed_in, run)


def test_details_go_with_their_run(signed_in, run):
    cuts_page(signed_in, run)
    assert Job.objects.count() == 2
    services.delete(run)
    assert not Job.objects.exists()
