"""How a long computation reports progress and learns that it should stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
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


@contextmanager
def handling(number: int, handler: Callable[..., object]) -> Iterator[None]:
    """Give a signal to this handler meanwhile, unless it is ignored or this thread gets no signals."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(number) in (signal.SIG_IGN, None):
        yield
        return
    usual = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


@contextmanager
def deferred_ctrl_c() -> Iterator[list[bool]]:
    """A list that fills when Ctrl-C is pressed. It takes effect afterwards, as no exception may pass through HiGHS."""
    pressed: list[bool] = []
    raises = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with handling(signal.SIGINT, lambda *_: pressed.append(True)) if raises else nullcontext():
        yield pressed
    if pressed:
        raise KeyboardInterrupt
