"""Deletes what has expired or is past its retention, and gives the space back."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import Error, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from apps.accounts.sign_in import purge_expired
from apps.datasets import services as datasets
from apps.datasets.kinds import KINDS
from apps.datasets.models import Dataset
from apps.runs import downloads, jobs, queue
from apps.runs import services as runs
from apps.runs.models import ACTIVE, Job, Run, Worker
from apps.scenarios.models import DATASET_FIELDS, Scenario
from apps.uploads import services as uploads
from apps.uploads.models import Upload
from workers.phrases import counted, listed
from workers.tables.limits import MB

log = logging.getLogger(__name__)
# Rewriting an SQLite file holds up every writer, so it must be worth it.
WORTH_FREE_SHARE = 0.25
WORTH_FREE_BYTES = 20 * MB


@dataclass(frozen=True)
class Deleted:
    runs: int
    scenarios: int
    datasets: int

    def __str__(self) -> str:
        return listed(
            [counted(self.runs, "run"), counted(self.scenarios, "scenario"), counted(self.datasets, "dataset")]
        )


def hourly() -> None:
    """What each worker does by itself, in a thread of its own."""
    try:
        delete_expired()
        deleted = delete_old(settings.KEEP_RUNS_DAYS, settings.KEEP_UPLOADS_DAYS)
        if any(vars(deleted).values()):
            log.info("Retention deleted %s", deleted)
        if _worth_compacting() and not busy():
            compact()
    except Error as error:
        log.error("The clean-up failed: %s", error)
    finally:
        connection.close()


def delete_expired() -> None:
    """What nobody can use any more, whatever the retention."""
    Worker.objects.exclude(pk__in=queue.live_workers()).delete()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    purge_expired()
    uploads.purge_old()
    downloads.purge_old()


def delete_old(runs_days: float | None, uploads_days: float | None, dry_run: bool = False) -> Deleted:
    """Each is locked and looked at again, as somebody may just have taken it up."""
    old_runs = _old_runs(_since(runs_days))
    old_scenarios = _old_scenarios(_since(uploads_days))
    old_datasets = [_old_datasets(kind, _since(uploads_days), old_scenarios) for kind in KINDS.values()]
    if dry_run:
        return Deleted(old_runs.count(), old_scenarios.count(), sum(kind.count() for kind in old_datasets))
    return Deleted(
        _delete(old_runs, runs.delete),
        _delete(old_scenarios, Scenario.delete),  # not by its service, which would count as a use of its data
        sum(_delete(kind, datasets.delete) for kind in old_datasets),
    )


def _since(days: float | None) -> datetime:
    """Nothing is older than this if there is no retention."""
    return timezone.now() - timedelta(days=days) if days else datetime.fromtimestamp(0, UTC)


def _old_runs(since: datetime) -> QuerySet[Run]:
    return Run.objects.filter(finished_at__lt=since).exclude(status__in=ACTIVE)


def _old_scenarios(since: datetime) -> QuerySet[Scenario]:
    """Neither they nor their tables have been changed or run since."""
    old = Scenario.objects.filter(used_at__lt=since).exclude(pk__in=_awaiting_upload("scenario"))
    for role in DATASET_FIELDS:
        old = old.exclude(**{f"{role}__changed_at__gte": since})
        old = old.exclude(**{f"{role}__in": _awaiting_upload(role)})
    return old


def _old_datasets(kind: type[Dataset], since: datetime, old_scenarios: QuerySet[Scenario]) -> QuerySet:
    staying = Scenario.objects.exclude(pk__in=old_scenarios).exclude(**{kind.role: None})
    unchanged = kind._default_manager.filter(changed_at__lt=since, used_at__lt=since)
    return unchanged.exclude(pk__in=staying.values(kind.role)).exclude(pk__in=_awaiting_upload(kind.role))


def _awaiting_upload(target: str) -> QuerySet:
    return Upload.objects.filter(stored=False).exclude(**{target: None}).values(target)


def _delete(old: QuerySet, delete: Callable[[Any], object]) -> int:
    """One to a transaction, so that other writers get their turn."""
    count = 0
    for pk in list(old.values_list("pk", flat=True)):
        with transaction.atomic():
            if old.model is Run:
                jobs.lock(pk)
            else:
                old.model.objects.select_for_update().filter(pk=pk).first()
            if found := old.filter(pk=pk).first():
                delete(found)
                count += 1
    return count


def busy() -> bool:
    """Whether compacting would hold up a job."""
    return Job.objects.filter(status__in=ACTIVE).exists() and queue.anyone_listening()


def compact() -> None:
    """Rewrite the database without its gaps. Until then it uses them again, but the disk does not get them back."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("VACUUM")
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            for table in connection.introspection.django_table_names(only_existing=True):
                cursor.execute(f"VACUUM FULL {connection.ops.quote_name(table)}")


def size_bytes() -> int:
    if connection.vendor == "sqlite":
        return _value("PRAGMA page_count") * _value("PRAGMA page_size")
    return _value("SELECT pg_database_size(current_database())")


def _worth_compacting() -> bool:
    """Never on PostgreSQL, where it would hold up the readers too."""
    if connection.vendor != "sqlite":
        return False
    free_bytes = _value("PRAGMA freelist_count") * _value("PRAGMA page_size")
    needed_bytes = 2 * (size_bytes() - free_bytes)  # a copy, and the log of writing it back
    room_bytes = shutil.disk_usage(Path(connection.settings_dict["NAME"]).parent).free
    return free_bytes > max(WORTH_FREE_BYTES, WORTH_FREE_SHARE * size_bytes()) and room_bytes > needed_bytes


def _value(query: str) -> int:
    with connection.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchone()[0]
