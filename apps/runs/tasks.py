"""The one Celery task: take parts and do them."""

import logging
import os
import socket
import time
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from celery.signals import setup_logging, worker_init
from django.conf import settings
from django.db import OperationalError, close_old_connections, transaction

from apps.runs import jobs, queue
from apps.runs.celery import app
from apps.runs.heartbeat import Heartbeat
from apps.runs.models import Part, Status
from workers.errors import OUT_OF_MEMORY, Cancelled, StudyError, is_disk_full
from workers.registry import all_studies
from workers.solver import watching

log = logging.getLogger(__name__)

TURN_S = 20  # then the process goes back to Celery, which may want to replace or stop it
A_BUG = "An unexpected error stopped this ({name}). It is a fault of the program; the worker's log has the details."
DISK_IS_FULL = "The server's disk is full. Once there is room, Retry keeps the parts that are finished."
DATABASE_FAILED = "The database failed again and again; the worker's log says how. Retry keeps the finished parts."


@app.task(name="balancing.work")
def work() -> None:
    """Do parts until there are none, or the turn is over."""
    close_old_connections()
    deadline = time.monotonic() + TURN_S
    while work_once():
        if time.monotonic() > deadline:
            queue.wake()
            return


def work_once() -> bool:
    """Do the next part, if there is one."""
    part = queue.claim_next(os.environ.get("BALANCING_WORKER", socket.gethostname()))
    if part:
        do(part)
    return part is not None


def do(part: Part) -> None:
    """Do a claimed part, and store its outcome or its failure."""
    started = time.monotonic()
    cause = None
    try:
        with Heartbeat(part) as heartbeat, watching(heartbeat.lost.is_set, heartbeat.report):
            store = resolve_name(settings.JOB_HANDLERS[part.job.handler])(part)
        _if_still_held(part, store)
        log.debug("job=%s stage=%s part=%s %.2f s", part.job_id, part.stage, part.position, time.monotonic() - started)
    except Cancelled:
        log.debug("job=%s part=%s stopped", part.job_id, part.position)
    except Exception as error:
        if isinstance(error, OperationalError) and not is_disk_full(error) and part.attempts < settings.MAX_ATTEMPTS:
            log.exception("job=%s: the database failed; the sweep will requeue the part", part.job_id)
            raise
        if not isinstance(error, StudyError) and queue.held(part).exists():
            log.exception("job=%s stage=%s part=%s", part.job_id, part.stage, part.position)
        cause = _cause(error)
    if cause is not None:  # out here, or an error in storing it would inherit this one as its context
        _fail(part, cause)


def _cause(error: Exception) -> str:
    if isinstance(error, StudyError):
        return str(error)
    if is_disk_full(error):
        return DISK_IS_FULL
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return DATABASE_FAILED if isinstance(error, OperationalError) else A_BUG.format(name=type(error).__name__)


def _fail(part: Part, message: str) -> None:
    """On a full disk even this may have to wait for room. The sweep would blame a dead worker."""
    while True:
        try:
            return _if_still_held(part, lambda: jobs.end(part.job_id, Status.FAILED, message))
        except OperationalError as error:
            if not is_disk_full(error):
                raise
            time.sleep(settings.HEARTBEAT_S)


@transaction.atomic
def _if_still_held(part: Part, store: Callable[[], object]) -> None:
    """A part that was cancelled, deleted or given to another worker meanwhile leaves no trace."""
    if jobs.lock(part.job_id) and queue.held(part).exists():
        store()


@worker_init.connect
def _import_before_forking(**_: Any) -> None:
    all_studies()
    for handler in settings.JOB_HANDLERS.values():
        resolve_name(handler)


@setup_logging.connect
def _keep_django_logging(**_: Any) -> None:
    """Celery leaves logging alone if anything listens to this signal."""
