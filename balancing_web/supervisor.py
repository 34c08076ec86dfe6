"""Keeps a Celery worker running, reports it as listening, sweeps and cleans up.

This is a process apart from Celery's own, because that one forks, and must not do so with a database open.
"""

import logging
import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from apps.runs import queue
from apps.runs.models import Part, Worker
from apps.runs.sweep import sweep
from balancing_web import clean_up

log = logging.getLogger(__name__)
ROUND_S = 2
PURGE_EVERY_S = 3600
IGNORING_WORK_S = 10


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C or a request to terminate sets."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # honour nohup
            signal.signal(number, lambda *_: stop.set())
    return stop


class Supervisor:
    """Of one Celery worker that solves `slots` parts of a job at once."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.name = f"{socket.gethostname()[:150]}-{uuid.uuid4().hex[:8]}"
        self.next_purge = 0.0
        self.last_attentive = time.monotonic()

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. Celery is started again whenever it ends or takes no work."""
        celery = self._spawn()
        try:
            while not stop.is_set():
                try:
                    if fault := self._fault_of(celery):
                        log.error("Celery %s; starting it again", fault)
                        self._halt(celery, blameless=False)
                        celery = self._spawn()
                    self._round(celery)
                except Error as error:
                    log.error("The database cannot be used: %s", error)
                    connection.close()
                stop.wait(ROUND_S if _is_ready(celery) else ROUND_S / 8)
        finally:
            with suppress(Error):
                self._halt(celery, blameless=True)

    def _spawn(self) -> subprocess.Popen:
        log.info("Worker %s starts with %s slots", self.name, self.slots)
        paths = filter(None, [str(settings.PACKAGE_DIR.parent), os.environ.get("PYTHONPATH")])
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "balancing_web.celery", str(self.slots + 1), self.name],
            env=os.environ | {"BALANCING_WORKER": self.name, "PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def _fault_of(self, celery: subprocess.Popen) -> str:
        if celery.poll() is not None:
            return f"ended with status {celery.returncode}"
        # A pool process that is killed while it waits for a task takes the pool's lock with it, for good.
        idle = _is_ready(celery) and not Part.objects.filter(worker=self.name, state=Part.State.CLAIMED).exists()
        if not (idle and queue.claimable_jobs().exists() and queue.broker_reachable()):
            self.last_attentive = time.monotonic()
        waited = time.monotonic() - self.last_attentive
        return "takes no work" if waited > min(IGNORING_WORK_S, settings.STALE_AFTER_S) else ""

    def _halt(self, celery: subprocess.Popen, blameless: bool) -> None:
        """Nothing is lost by killing it: a part is stored whole or not at all."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(celery.pid, signal.SIGKILL)
        celery.communicate()
        if blameless:
            queue.hand_back(Part.objects.filter(worker=self.name))
        Worker.objects.filter(name=self.name).delete()

    def _round(self, celery: subprocess.Popen) -> None:
        if not _is_ready(celery):
            return
        if queue.broker_reachable():
            Worker.objects.update_or_create(name=self.name, defaults={"slots": self.slots, "seen_at": timezone.now()})
        sweep()
        if time.monotonic() > self.next_purge:
            self.next_purge = time.monotonic() + PURGE_EVERY_S
            threading.Thread(target=clean_up.hourly, daemon=True).start()  # it may outlast many rounds


def _is_ready(celery: subprocess.Popen) -> bool:
    """It writes to its standard output once it takes messages. That is never read, so it stays readable."""
    return bool(celery.stdout and not celery.stdout.closed and select.select([celery.stdout], [], [], 0)[0])
