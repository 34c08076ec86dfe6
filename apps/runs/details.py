"""What a page needs the solver for. A worker works it out once, as no request solves anything."""

import hashlib
import json
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.http import Http404
from django.utils import timezone

from apps.kit.blocks import Block, Note, Waiting
from apps.runs import jobs, queue
from apps.runs.models import Detail, Part, Run, Status
from apps.runs.steps import inputs_of
from apps.runs.sweep import sweep_if_unattended
from workers.packing import pack_bundle, unpack_bundle
from workers.study import Bundle

PATIENCE_S = 3.0  # most details take less, and then come with the page
POLL_S = 0.05
RETRY_AFTER = timedelta(minutes=1)  # a failure may have been the worker's


def load(run: Run, name: str, asked: dict[str, Any], meanwhile: str) -> Bundle | Block:
    """The answer; or else a block that says `meanwhile`, or why there is none."""
    detail = ask(run, name, asked)
    if detail.status == Status.SUCCEEDED:
        return unpack_bundle(bytes(detail.answer))
    if detail.active:
        return Waiting(meanwhile, queue.anyone_listening())
    return Note(f"{meanwhile} failed. {detail.error}", "warning")


def ask(run: Run, name: str, asked: dict[str, Any], model: type[Detail] = Detail) -> Detail:
    """The job for this question, which is started unless there is one. A new one is given a moment to finish."""
    digest = hashlib.sha256(json.dumps([name, asked], sort_keys=True).encode()).hexdigest()
    found = run.details.filter(digest=digest)
    detail = found.first()
    if detail and detail.finished_at and detail.error and timezone.now() - detail.finished_at > RETRY_AFTER:
        jobs.retry(detail)
        detail = found.first()
    deadline = time.monotonic() + (0 if detail else PATIENCE_S)
    detail = detail or _submit(model, run, name, asked, digest)
    while detail.active and time.monotonic() < deadline and queue.anyone_listening():
        time.sleep(POLL_S)
        detail = found.first() or detail
    if detail.active:
        sweep_if_unattended()
    return detail


@transaction.atomic
def _submit(model: type[Detail], run: Run, name: str, asked: dict[str, Any], digest: str) -> Detail:
    """Under the run's lock, so that two requests make one job."""
    if not jobs.lock(run.pk):
        raise Http404
    if not (detail := run.details.filter(digest=digest).first()):
        detail = model(workspace_id=run.workspace_id, name=name, about=run, asked=asked, digest=digest)
        jobs.submit(detail)
    return detail


def perform(part: Part) -> Callable[[], None]:
    """A worker's side of it."""
    detail = Detail.objects.get(pk=part.job_id)
    run = detail.about
    return storer(detail, pack_bundle(run.study.details[detail.name](inputs_of(run, run.created_at), detail.asked)))


def storer(detail: Detail, answer: bytes) -> Callable[[], None]:
    """What ends the job with this answer."""

    def store() -> None:
        Detail.objects.filter(pk=detail.pk).update(answer=answer)
        detail.parts.all().delete()
        jobs.end(detail.pk, Status.SUCCEEDED)

    return store
