import io
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.accounts import services as accounts
from apps.accounts.models import Invitation, UsedLink
from apps.bids.models import BidBook
from apps.datasets.models import FrozenTable
from apps.networks.models import Network
from apps.runs import services as runs
from apps.runs.models import Job, Run
from apps.scenarios import services as scenarios
from apps.scenarios.models import Scenario
from apps.uploads import services as uploads
from apps.uploads.importing import Import
from balancing_web import clean_up
from balancing_web.clean_up import Deleted, delete_old
from tests.apps import market


def ago(days):
    return timezone.now() - timedelta(days=days)


def age_everything(days):
    Job.objects.exclude(finished_at=None).update(finished_at=ago(days))
    Job.objects.update(created_at=ago(days))
    Scenario.objects.update(used_at=ago(days))
    for kind in (Network, BidBook):
        kind.objects.update(changed_at=ago(days), used_at=ago(days))


@pytest.fixture
def old(workspace, user, work):
    """A scenario and its run, both untouched for 40 days."""
    scenario = market.stored(workspace)
    runs.start(scenario, user)
    work()
    age_everything(40)
    return scenario


def test_nothing_is_deleted_unless_a_retention_is_set(old, settings):
    age_everything(4000)
    assert delete_old(settings.KEEP_RUNS_DAYS, settings.KEEP_UPLOADS_DAYS) == Deleted(0, 0, 0)


def test_only_runs_that_ended_before_the_retention_go(old, user, work, signed_in):
    waiting = runs.start(old, user)
    age_everything(40)
    assert delete_old(41, None) == Deleted(0, 0, 0)
    assert delete_old(39, None) == Deleted(1, 0, 0)
    work()
    assert list(Run.objects.all()) == [waiting]
    assert signed_in.get(waiting.get_absolute_url(), follow=True).status_code == 200


def test_a_run_outlives_its_scenario_and_the_last_to_go_takes_the_tables(old, signed_in):
    assert delete_old(None, 30) == Deleted(0, 1, 2)
    assert signed_in.get(f"/api/v1/runs/{Run.objects.get().pk}/case.zip").status_code == 200
    delete_old(30, None)
    assert not FrozenTable.objects.exists()


def test_a_dry_run_counts_what_would_go(old):
    told = io.StringIO()
    call_command("clean_up", "--keep-runs-days=30", "--keep-uploads-days=30", "--dry-run", stdout=told)
    assert told.getvalue() == "Would delete 1 run, 1 scenario and 2 datasets.\n"
    assert delete_old(30, 30) == Deleted(1, 1, 2)


@pytest.mark.parametrize("days", ["0", "-1", "nan", "a month"])
def test_a_retention_that_would_take_everything_or_means_nothing_is_refused(db, days):
    with pytest.raises(CommandError, match="above 0"):
        call_command("clean_up", f"--keep-runs-days={days}")


@pytest.mark.parametrize("use", ["run", "options", "tables", "upload"])
def test_a_scenario_in_use_stays_with_all_its_data(old, user, workspace, use):
    if use == "run":
        runs.start(old, user)
    elif use == "options":
        scenarios.save(old)
    elif use == "tables":
        scenarios.store_tables(old, {"bids": scenarios.load_tables(old)["bids"][:1]})
    else:
        uploads.submit(Import(workspace, old.bid_book), market.files(), user)
    assert delete_old(None, 30) == Deleted(0, 0, 0)


def test_data_stay_while_a_newer_scenario_shares_them(old):
    scenarios.save(scenarios.copy_of(old))
    assert delete_old(None, 30) == Deleted(0, 1, 0)


def test_data_that_a_scenario_has_just_let_go_of_stay(old, workspace):
    old.network = market.stored(workspace).network
    scenarios.save(old)
    assert delete_old(None, 30) == Deleted(0, 0, 0)
    age_everything(40)
    scenarios.delete(old)
    assert delete_old(None, 30).datasets == 2  # its first network, and the other scenario's bids


def test_what_has_expired_goes_whatever_the_retention(signed_in, workspace):
    for digest, days in (("old", 2), ("new", 0.5)):
        UsedLink.objects.create(digest=digest)
        UsedLink.objects.filter(pk=digest).update(used_at=ago(days))
    accounts.invite(workspace, "viewer")
    Invitation.objects.update(expires_at=ago(1))
    accounts.invite(workspace, "editor")
    Session.objects.create(session_key="old", expire_date=ago(1))
    clean_up.delete_expired()
    assert (UsedLink.objects.get().digest, Invitation.objects.get().role) == ("new", "editor")
    assert Session.objects.get().session_key == signed_in.session.session_key


def test_the_pages_warn_of_a_retention(signed_in, settings):
    assert "server deletes" not in signed_in.get("/runs/").text + signed_in.get("/scenarios/").text
    settings.KEEP_RUNS_DAYS, settings.KEEP_UPLOADS_DAYS = 30.0, 1.0
    assert "deletes a run 30 days after" in signed_in.get("/runs/").text
    assert "after 1 day without" in signed_in.get("/scenarios/").text
