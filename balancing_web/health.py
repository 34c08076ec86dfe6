"""The route that a monitor asks. It answers in time even when what it asks about does not."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_safe

from apps.runs import queue

log = logging.getLogger(__name__)
PATH = "/health/"
PATIENCE_S = 3.0


class Probe:
    """A question asked in a thread of its own. While one is unanswered, later requests wait for that same one."""

    def __init__(self, question: Callable[[], Any]) -> None:
        self.question = question
        self.pending: Future | None = None
        self.guard = threading.Lock()

    def ask(self) -> Future:
        """Its answer to come, which is None if it fails."""
        with self.guard:
            if self.pending is None or self.pending.done():
                self.pending = Future()
                threading.Thread(target=self._answer, args=[self.pending], daemon=True).start()
            return self.pending

    def _answer(self, pending: Future) -> None:
        answer = None
        try:
            answer = self.question()
        except Exception as error:
            log.warning("The health check failed: %s", error)
        finally:
            pending.set_result(answer)
            connection.close()


PROBES = Probe(lambda: queue.live_workers().count()), Probe(lambda: queue.broker_reachable())


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    asked = [probe.ask() for probe in PROBES]
    wait(asked, PATIENCE_S)
    workers, broker = (answer.result() if answer.done() else None for answer in asked)
    database = workers is not None
    status = "failing" if not (database and broker) else "ok" if workers else "no_worker"
    report = {"status": status, "database": database, "broker": bool(broker), "workers": workers or 0}
    return JsonResponse(report, status=503 if status == "failing" else 200)
