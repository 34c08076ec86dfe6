"""How a long computation reports progress and learns that it should stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from workers.errors import Cancelled

_stopped: ContextVar[Callable[[], bool] | None] = ContextVar("stopped", default=None)
_progress: ContextVar[Callable[[float], None] | None] = ContextVar("progress", default=None)


@contextmanager
def watching(
    stopped: Callable[[], bool] | None = None, progress: Callable[[float], None] | None = None
) -> Iterator[None]:
    tokens = _stopped.set(stopped or _stopped.get()), _progress.set(progress)
    try:
        yield
    finally:
        _stopped.reset(tokens[0])
        _progress.reset(tokens[1])


def stop_signal() -> Callable[[], bool] | None:
    return _stopped.get()


def checkpoint(share_done: float | None = None) -> None:
    """Raise Cancelled if the run was stopped, and report how much of the current part is done.

    Every solve calls it. Call it too in a long loop that solves nothing.
    """
    if (stopped := _stopped.get()) and stopped():
        raise Cancelled
    if share_done is not None and (progress := _progress.get()):
        progress(share_done)
