"""The Celery application. Run as a module, it is the worker that the `worker` and `serve` commands supervise."""

import os
import signal
import sys
import threading

from celery import Celery
from celery.signals import worker_ready

from balancing_web.cli import configure

configure()
app = Celery("balancing_web", include=["apps.runs.tasks"])
app.config_from_object("django.conf:settings", namespace="CELERY")


def _end_with_supervisor() -> None:
    """The supervisor holds the other end of standard input, which closes however it dies."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    from balancing_web.celery import app as shared_app  # the instance that the tasks register with

    # Only the word that it is ready may go down the supervisor's pipe, which nobody empties.
    to_supervisor = os.dup(1)
    os.dup2(2, 1)
    worker_ready.connect(lambda **_: os.write(to_supervisor, b"ready"), weak=False)
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    shared_app.start(["--quiet", "worker", "--concurrency", sys.argv[1], "--hostname", sys.argv[2], *alone])
