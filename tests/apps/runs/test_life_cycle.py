"""Faults at exact moments, which real processes cannot be made to hit."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from apps.datasets import services as datasets
from apps.datasets.models import FrozenTable
from apps.runs import jobs, queue, services, tasks
from apps.runs.models import Part, Run, Status, Worker
from apps.runs.results import open_run
from apps.runs.sweep import sweep
from tests.apps import market
from workers.audit import Check
from workers.errors import StudyError
from workers.registry import get_study
from workers.study import Bundle

CLEARING = get_study("clearing")


@pytest.fixture
def scenario(workspace):
    return market.stored(workspace)


@pytest.fixture
def run(scenario, user):
    return services.start(scenario, user)


@pytest.fixture
def study(monkeypatch):
    """Replaces functions of the clearing study."""
    return lambda **functions: monkeypatch.setattr(Run, "study", replace(CLEARING, **functions))


@pytest.fixture
def solved(study):
    """Makes a run count out five parts, and lists those that were solved."""
    numbers = []
    study(
        split=lambda inputs, stages: [] if stages else [Bundle({"number": number}) for number in range(5)],
        solve=lambda inputs, part: numbers.append(part.data["number"]) or part,
        combine=lambda inputs, stages: Bundle({"numbers": [output.data["number"] for output in stages[0]]}),
        audit=lambda inputs, result: [],
    )
    return numbers


def now(run):
    return Run.objects.get(pk=run.pk)


def lose_worker():
    Part.objects.update(heartbeat_at=timezone.now() - timedelta(hours=1))
    sweep(wake=False)


def test_a_part_delivered_twice_counts_once(run, solved, work):
    tasks.work_once()
    slow = queue.claim_next("slow")
    lose_worker()
    tasks.work_once()
    tasks.do(slow)
    work()
    assert solved == [0, 0, 1, 2, 3, 4]
    assert now(run).summary["numbers"] == [0, 1, 2, 3, 4]


def test_a_part_that_keeps_killing_its_worker_fails_the_run_and_a_retry_keeps_the_rest(run, solved, work, settings):
    for _ in range(3):
        tasks.work_once()
    for _ in range(settings.MAX_ATTEMPTS):
        queue.claim_next("doomed")
        lose_worker()
    assert (now(run).status, "A worker stopped 3 times" in now(run).error) == (Status.FAILED, True)
    assert jobs.retry(run)
    work()
    assert solved == now(run).summary["numbers"] == [0, 1, 2, 3, 4]


def test_a_part_that_ends_after_the_cancel_stores_nothing(run, work):
    part = queue.claim_next("late")
    jobs.end(run.pk, Status.CANCELLED)
    tasks.do(part)
    work()
    assert (now(run).status, run.parts.count(), now(run).has_result) == (Status.CANCELLED, 1, False)


def test_a_run_without_any_worker_goes_back_to_queued(run):
    queue.claim_next("gone")
    assert now(run).status == Status.RUNNING
    lose_worker()
    assert now(run).status == Status.QUEUED


def test_a_newcomer_is_served_before_a_large_run_goes_on(run, solved, scenario, user):
    Worker.objects.create(name="one", slots=2, seen_at=timezone.now())
    tasks.work_once()
    assert [queue.claim_next("one") is not None for _ in range(3)] == [True, True, False]
    small = services.start(scenario, user)
    assert queue.claim_next("one").job_id == small.pk


def test_deleting_the_inputs_in_mid_run_changes_nothing(run, scenario, work):
    tasks.work_once()
    for dataset in scenario.datasets:
        datasets.delete(dataset)
    scenario.delete()
    work()
    assert list(open_run(now(run)).result("periods")["net_cost_eur"]) == pytest.approx(market.COSTS_EUR)
    services.delete(run)
    assert not FrozenTable.objects.exists()


@pytest.mark.parametrize(
    ("error", "told"), [(StudyError("Zone A is cut off."), "Zone A is cut off."), (KeyError("secret"), "a fault of")]
)
def test_an_expected_failure_is_told_from_a_bug(run, study, work, error, told):
    def fail(inputs, part):
        raise error

    study(solve=fail)
    work()
    assert now(run).status == Status.FAILED and told in now(run).error and "secret" not in now(run).error


def test_a_result_that_fails_its_audit_is_kept_but_is_no_success(run, study, work):
    study(audit=lambda inputs, result: [Check("Zones balance", False, "off by 1 MW")])
    work()
    assert (now(run).status, now(run).has_result) == (Status.FAILED, True)
    assert "Zones balance" in now(run).error
