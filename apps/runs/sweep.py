"""Recovery from dead workers and lost messages. Each worker sweeps, and so does a page that waits for a job."""

import logging
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.core.cache import cache
from django.db import OperationalError, transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from apps.runs import jobs, queue
from apps.runs.models import Job, Part, Status

log = logging.getLogger(__name__)
GIVEN_UP = (
    "A worker stopped {attempts} times on the same part, perhaps for lack of memory. "
    "Retry keeps the parts that are finished."
)


def requeue_stale() -> None:
    silent_since = timezone.now() - timedelta(seconds=settings.STALE_AFTER_S)
    stale = Part.objects.filter(state=Part.State.CLAIMED, heartbeat_at__lt=silent_since)
    for part_id, job_id, attempts in stale.values_list("pk", "job", "attempts"):
        with transaction.atomic():
            if jobs.lock(job_id) and queue.hand_back(stale.filter(pk=part_id), blameless=False):
                log.warning("job=%s part=%s lost its worker on attempt %s", job_id, part_id, attempts)
                if attempts >= settings.MAX_ATTEMPTS:
                    jobs.end(job_id, Status.FAILED, GIVEN_UP.format(attempts=attempts))


def sweep(wake: bool = True) -> None:
    requeue_stale()
    if not queue.anyone_listening():
        busy = Part.objects.filter(job=OuterRef("pk"), state=Part.State.CLAIMED)
        if (abandoned := Job.objects.filter(~Exists(busy), status=Status.RUNNING)).exists():
            abandoned.update(status=Status.QUEUED)
    if wake and queue.claimable_jobs().exists():
        idle = queue.capacity() + queue.live_workers().count() - Part.objects.filter(state=Part.State.CLAIMED).count()
        queue.wake(max(idle, 0) if queue.capacity() else 1)


def sweep_if_unattended() -> None:
    """For pages and the API, which must not leave a job "running" when every worker is gone."""
    if cache.add("swept", True, 2) and not queue.live_workers().exists():
        with suppress(OperationalError):  # on a full disk, reading still works
            sweep(wake=cache.add("woken", True, 30))
