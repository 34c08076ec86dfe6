"""Which part a worker takes next.

A message only says "look for work". So a lost one costs a delay until the next sweep, a doubled one costs nothing,
and the order of work is decided here rather than by the broker.
"""

import logging
import uuid
from datetime import timedelta

from django.db import transaction
from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.utils import timezone

from apps.runs.celery import app
from apps.runs.models import ACTIVE, Job, Part, Status, Worker

log = logging.getLogger(__name__)
WAITING, CLAIMED = Part.State.WAITING, Part.State.CLAIMED
WORKER_SILENCE = timedelta(seconds=12)


def live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(seen_at__gt=timezone.now() - WORKER_SILENCE)


def capacity() -> int:
    """How many parts of one job may be worked on at once; 0 if no worker has reported in."""
    return live_workers().aggregate(slots=Sum("slots"))["slots"] or 0


def anyone_listening() -> bool:
    beating = Part.objects.filter(state=CLAIMED, heartbeat_at__gt=timezone.now() - WORKER_SILENCE)
    return live_workers().exists() or beating.exists()


def claimable_jobs() -> QuerySet[Job]:
    """Jobs with a part to take: the least served first, so that a large one cannot starve a small one."""
    waiting = Part.objects.filter(job=OuterRef("pk"), state=WAITING)
    jobs = Job.objects.filter(Exists(waiting), status__in=ACTIVE)
    served = jobs.annotate(busy=Count("parts", filter=Q(parts__state=CLAIMED)))
    # Each worker has one process more than its slots, which this cap keeps free for a newcomer.
    capped = served.filter(busy__lt=slots) if (slots := capacity()) else served
    return capped.order_by("busy", F("served_at").asc(nulls_first=True), "pk")


def claim_next(worker: str) -> Part | None:
    while job_id := claimable_jobs().values_list("pk", flat=True).first():
        now, claim = timezone.now(), uuid.uuid4()
        with transaction.atomic():
            running = {"status": Status.RUNNING, "served_at": now, "started_at": Coalesce("started_at", now)}
            if not Job.objects.filter(pk=job_id, status__in=ACTIVE).update(**running):
                continue
            parts = Part.objects.filter(job=job_id)
            first = parts.filter(state=WAITING).order_by("position").values_list("pk", flat=True).first()
            if 0 < capacity() <= parts.filter(state=CLAIMED).count():
                continue
            taken = {"claim": claim, "worker": worker, "heartbeat_at": timezone.now(), "attempts": F("attempts") + 1}
            if first and parts.filter(pk=first, state=WAITING).update(state=CLAIMED, **taken):
                return Part.objects.select_related("job").get(pk=first)
    return None


def held(part: Part) -> QuerySet[Part]:
    """The part, if its claim still stands."""
    return Part.objects.filter(pk=part.pk, claim=part.claim, state=CLAIMED)


def hand_back(parts: QuerySet[Part], blameless: bool = True) -> int:
    """Put claimed parts back in the queue. Unless they were to blame, the attempt does not count."""
    attempts = F("attempts") - int(blameless)
    return parts.filter(state=CLAIMED).update(state=WAITING, claim=None, share_done=0, attempts=attempts)


def wake(count: int = 1) -> None:
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            for _ in range(count):
                app.send_task("balancing.work", connection=broker, retry=False)
    except Exception as error:  # each transport has its own; the work is stored, and a sweep will call again
        log.warning("The broker cannot be reached: %s", error)


def wake_on_commit(count: int = 1) -> None:
    transaction.on_commit(lambda: wake(count))


def broker_reachable() -> bool:
    try:
        with app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
    except Exception:
        return False
    return True
