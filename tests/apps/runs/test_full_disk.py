"""A failure is told by its real cause."""

import errno

import pytest
from django.db import OperationalError, connection
from django.test import Client

from apps.datasets.models import FrozenTable
from apps.runs import jobs, queue, steps, tasks
from apps.runs import services as runs
from apps.runs.models import Part
from tests.apps import market


@pytest.fixture
def run(workspace, user):
    return runs.start(market.stored(workspace), user)


def find_no_room(*_, **__):
    """The database's own error for a full disk, as Django hands it on."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DO $$ BEGIN RAISE disk_full; END $$")
        cursor.execute("PRAGMA max_page_count = 1")
        try:
            cursor.execute("CREATE TABLE filler AS SELECT zeroblob(50000000)")
        finally:
            connection.connection.execute("PRAGMA max_page_count = 1000000000")


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_a_full_database_fails_the_run_at_once_by_that_name_and_a_retry_finishes_it(run, work, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(FrozenTable.objects, "bulk_create", find_no_room)
        work()
    run.refresh_from_db()
    assert (run.status, run.error, run.results.count()) == ("failed", tasks.DISK_IS_FULL, 0)
    assert jobs.retry(run)
    work()
    run.refresh_from_db()
    assert run.status == "succeeded"


@pytest.mark.parametrize(
    ("error", "told"), [(OSError(errno.ENOSPC, "No space"), "disk is full"), (MemoryError(), "memory ran out")]
)
def test_so_are_a_full_folder_and_a_full_memory(run, work, monkeypatch, error, told):
    monkeypatch.setattr(steps, "perform", raising(error))
    work()
    run.refresh_from_db()
    assert told in run.error


def test_a_database_that_keeps_failing_is_tried_again_and_then_named(run, work, monkeypatch, settings):
    monkeypatch.setattr(steps, "perform", raising(OperationalError("disk I/O error")))
    for _ in range(settings.MAX_ATTEMPTS - 1):
        with pytest.raises(OperationalError):
            work()
        queue.hand_back(Part.objects.all(), blameless=False)
    work()
    run.refresh_from_db()
    assert run.error == tasks.DATABASE_FAILED


@pytest.mark.parametrize(
    ("fail", "status", "told"),
    [(find_no_room, 507, "disk is full"), (raising(OperationalError()), 503, "database")],
)
def test_pages_and_the_api_name_it_too(run, user, monkeypatch, fail, status, told):
    client = Client(raise_request_exception=False)
    client.force_login(user)
    monkeypatch.setattr(jobs, "submit", fail)
    for address in (f"/scenarios/{run.scenario_id}/run/", f"/api/v1/scenarios/{run.scenario_id}/runs/"):
        response = client.post(address)
        assert (response.status_code, told in response.text) == (status, True)


def test_a_run_can_still_be_read(run, signed_in, monkeypatch):
    monkeypatch.setattr("apps.runs.sweep.requeue_stale", raising(OperationalError("database or disk is full")))
    assert signed_in.get(f"/api/v1/runs/{run.pk}/").json()["status"] == "queued"


def test_a_result_too_large_for_the_database_says_what_to_do(run, work, monkeypatch):
    monkeypatch.setitem(steps.LARGEST_VALUE_BYTES, connection.vendor, 100)
    work()
    run.refresh_from_db()
    assert "take more than the database's" in run.error and not run.has_result


def test_a_database_lost_after_a_full_disk_is_not_waited_on_for_room(run, work, monkeypatch):
    monkeypatch.setattr(steps, "perform", raising(OSError(errno.ENOSPC, "No space")))
    monkeypatch.setattr(jobs, "end", raising(OperationalError("the connection is closed")))
    monkeypatch.setattr(tasks.time, "sleep", lambda _: pytest.fail("It waits for room."))
    with pytest.raises(OperationalError):
        work()
