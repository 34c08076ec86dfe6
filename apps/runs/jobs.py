"""A job's life cycle: queued, running, then succeeded, failed or cancelled; and queued again by a retry."""

import logging
from typing import Any

from django.db import transaction
from django.utils import timezone

from apps.runs import queue
from apps.runs.models import ACTIVE, Job, Part, Status

log = logging.getLogger(__name__)


def lock(job_id: int) -> Job | None:
    """Hold the job until the transaction ends. Whoever also changes its parts takes this lock first."""
    return Job.objects.select_for_update(no_key=True).filter(pk=job_id).first()


@transaction.atomic
def submit(job: Job) -> None:
    job.handler = job.handled_by
    job.save()
    job.parts.create()
    queue.wake_on_commit()


@transaction.atomic
def end(job_id: int, status: Status, error: str = "") -> bool:
    """False if the job had ended already. Workers on its other parts find their claims gone, and stop."""
    changes: dict[str, Any] = {"status": status, "error": error, "finished_at": timezone.now()}
    if status == Status.SUCCEEDED:
        changes["progress"] = 1
    if not Job.objects.filter(pk=job_id, status__in=ACTIVE).update(**changes):
        return False
    queue.hand_back(Part.objects.filter(job=job_id))
    log.info("job=%s %s %s", job_id, status, error)
    return True


@transaction.atomic
def retry(job: Job) -> bool:
    """Queue the parts that are not done. False if the job is active or has nothing left to do."""
    locked = lock(job.pk)
    if not locked or locked.active or not job.parts.filter(state=Part.State.WAITING).update(attempts=0):
        return False
    Job.objects.filter(pk=job.pk).update(status=Status.QUEUED, error="", started_at=None, finished_at=None)
    queue.wake_on_commit(queue.capacity() or 1)
    return True
