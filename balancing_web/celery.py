"""Run as a module, this is the Celery worker that the `worker` and `serve` commands supervise."""

import os
import signal
import sys
import threading

from celery.signals import worker_ready

from balancing_web.cli import configure

configure()

from apps.runs.celery import app  # noqa: E402  (Celery looks for Django's settings when the application is made)


def _end_with_supervisor() -> None:
    """The supervisor holds the other end of standard input, which closes however it dies."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    # Only the word that it is ready may go down the supervisor's pipe, which nobody empties.
    to_supervisor = os.dup(1)
    os.dup2(2, 1)
    worker_ready.connect(lambda **_: os.write(to_supervisor, b"ready"), weak=False)
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", "--concurrency", sys.argv[1], "--hostname", sys.argv[2], *alone])
