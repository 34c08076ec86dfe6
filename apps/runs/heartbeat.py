"""A thread that keeps a part's claim alive, and notices when it is gone."""

import logging
import os
import threading

from billiard.process import current_process
from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from apps.runs import queue
from apps.runs.models import Part

log = logging.getLogger(__name__)
GRACE_S = 3


class Heartbeat:
    def __init__(self, part: Part) -> None:
        self.part = part
        self.share_done = 0.0
        self.lost = threading.Event()
        self._ended = threading.Event()

    def __enter__(self) -> "Heartbeat":
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def report(self, share_done: float) -> None:
        self.share_done = min(float(share_done), 1.0)

    def _beat(self) -> None:
        while not self._ended.wait(settings.HEARTBEAT_S) and self._still_held():
            pass
        connection.close()
        self.lost.set()
        # Building a model or presolving cannot be interrupted. Celery replaces a pool process that exits.
        if not self._ended.wait(GRACE_S) and current_process().daemon:
            log.warning("job=%s did not stop when asked; ending its process", self.part.job_id)
            os._exit(1)

    def _still_held(self) -> bool:
        try:
            return bool(queue.held(self.part).update(heartbeat_at=timezone.now(), share_done=self.share_done))
        except Error as error:
            log.warning("job=%s missed a heartbeat: %s", self.part.job_id, error)
            connection.close()
            return True
