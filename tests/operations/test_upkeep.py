"""Backup, restore and clean-up, on both databases."""

import lzma
import sqlite3
from contextlib import closing

import psycopg

from tests.stack import wait_for
from tests.stored.make import FOLDER

AGE_AND_FATTEN = """
import os
from datetime import timedelta
from django.db.models import F
from apps.runs.models import Run
run = Run.objects.earliest("pk")
run.results.filter(name="prices").update(content=os.urandom(30_000_000))
Run.objects.filter(pk=run.pk).update(finished_at=F("finished_at") - timedelta(days=31))
"""


def serving(stack):
    stack.app = stack.serve("--no-examples", "--jobs", 1)
    stack.authorise()
    return stack


def test_a_backup_of_a_running_server_comes_back_whole_and_a_bad_one_changes_nothing(new_stack, database_url):
    first = serving(new_stack(database_url))
    run = first.solved_market()
    prices = first.call("GET", f"{run}results/prices.csv")
    backup = first.folder / "backup"
    first.manage("backup", backup)
    assert backup.stat().st_mode & 0o077 == 0
    assert "there already" in first.refusal("backup", backup)
    first.solved_market()
    assert "Stop the server" in first.refusal("restore", backup, "--replace")
    first.stop(first.app)

    (cut_short := first.folder / "cut").write_bytes(backup.read_bytes()[: backup.stat().st_size * 9 // 10])
    assert "--replace" in first.refusal("restore", backup)
    assert "not a backup" in first.refusal("restore", first.log, "--replace")
    first.refusal("restore", cut_short, "--replace")
    assert first.manage("shell", "-v0", "-c", "from apps.runs.models import Run; print(Run.objects.count())") == "2"
    assert first.manage("restore", backup, "--replace") == "Restored 1 scenario and 1 run."

    second = new_stack(database_url)
    second.manage("restore", backup)
    second.serve("--no-examples", "--jobs", 1)
    second.api.headers.update(first.api.headers)
    assert second.call("GET", f"{run}results/prices.csv") == prices
    assert second.solved_market() != run


def test_a_backup_of_an_earlier_release_is_migrated_and_one_of_a_later_is_refused(new_stack, postgres_url):
    stack = new_stack()
    (backup := stack.folder / "backup").write_bytes(lzma.decompress((FOLDER / "format-1.sqlite3.xz").read_bytes()))
    assert "is a backup of SQLite" in new_stack(postgres_url).refusal("restore", backup)
    stack.manage("restore", backup)
    stack.manage("migrate", "--check")
    with closing(sqlite3.connect(backup)) as later, later:
        later.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('runs', '9999_later', '')")
    assert "later version" in stack.refusal("restore", backup, "--replace")


def test_the_copy_of_a_live_sqlite_file_replaces_a_damaged_one_with_what_is_in_its_log(new_stack):
    live, damaged = new_stack(), new_stack()
    live.manage("migrate")
    with closing(sqlite3.connect(source := live.folder / "data/balancing.sqlite3")) as holding_the_log:
        holding_the_log.execute("SELECT * FROM auth_user")
        live.manage("sign_in_link", "late")
        (damaged.folder / "data").mkdir()
        (damaged.folder / "data/balancing.sqlite3").write_bytes(b"noise" * 1000)
        assert "--replace" in damaged.refusal("restore", source)
        damaged.manage("restore", source, "--replace")
    assert damaged.manage("api_token", "late")
    assert (damaged.folder / "data/damaged-balancing.sqlite3").read_bytes().startswith(b"noise")


def test_restore_spares_another_applications_tables(new_stack, postgres_url):
    stack = new_stack(postgres_url)
    stack.manage("migrate")
    stack.manage("backup", "backup")
    with psycopg.connect(stack.env["DATABASE_URL"]) as other:
        other.execute("CREATE TABLE ledger (id int)")
    assert "such as ledger" in stack.refusal("restore", "backup")


def test_clean_up_gives_an_old_runs_space_back(new_stack, database_url):
    stack = serving(new_stack(database_url))
    stack.solved_market()
    recent = stack.solved_market()
    stack.manage("shell", "-c", AGE_AND_FATTEN)
    deleted, sizes = stack.manage("clean_up", "--keep-runs-days", "30").splitlines()
    before_mb, after_mb = (float(word) for word in sizes.split() if word[0].isdigit())
    assert deleted.startswith("Deleted 1 run,") and before_mb - after_mb > 29
    assert [f"runs/{run['id']}/" for run in stack.call("GET", "runs/")["results"]] == [recent]
    assert stack.call("GET", f"{recent}results/prices.csv")


def test_a_worker_does_that_by_itself_once_a_retention_is_set(new_stack):
    stack = serving(new_stack())
    stack.solved_market()
    stack.stop(stack.app)
    stack.manage("shell", "-c", AGE_AND_FATTEN)

    def used_mb():
        return sum(file.stat().st_size for file in (stack.folder / "data").glob("*.sqlite3*")) / 1e6

    assert used_mb() > 30
    stack.env["BALANCING_KEEP_RUNS_DAYS"] = "30"
    stack.start("worker", "--jobs", 1)
    wait_for(lambda: used_mb() < 5, "the space to come back", 60)
    assert "Retention deleted 1 run" in stack.log.read_text()
