"""Runs a study on this machine, without a database or broker."""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any

from workers.errors import StudyError
from workers.phrases import counted
from workers.registry import get_study
from workers.solver import own_scheduler, watching
from workers.study import Bundle, Inputs, Study

log = logging.getLogger(__name__)
Progress = Callable[[float], None]
PROGRESS_EVERY_S = 0.5
MOST_JOBS_ON_WINDOWS = 61
KILLED = "A solver process was killed, perhaps for lack of memory. Try fewer jobs."
UNGUARDED = ' In a script, several jobs also need the calls to stand under `if __name__ == "__main__":`.'
_given: tuple[Study, Inputs, Any]


def usable_cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_study(study: Study, inputs: Inputs, jobs: int = 1, progress: Progress = lambda share: None) -> Bundle:
    """The audited result. With more than one job, parts are solved in that many processes."""
    started = time.monotonic()
    stages: list[list[Bundle]] = []
    with own_scheduler(), _Pool(study, inputs, jobs) as pool:
        while parts := study.split(inputs, stages):
            log.info("%s: stage %d has %s", study.title, len(stages) + 1, counted(len(parts), "part"))
            inputs.cores = jobs if len(parts) == 1 else 1
            solve = pool.solve if jobs > 1 and len(parts) > 1 else partial(_solve_here, study, inputs)
            stages.append(solve(parts, lambda share: progress(study.progress(len(stages), share))))
        result = study.finish(inputs, stages)
    log.info("%s: solved and audited in %.2f s", study.title, time.monotonic() - started)
    progress(1.0)
    return result


def _solve_here(study: Study, inputs: Inputs, parts: list[Bundle], progress: Progress) -> list[Bundle]:
    outputs: list[Bundle] = []
    with watching(progress=lambda share: progress((len(outputs) + share) / len(parts))):
        for part in parts:
            outputs.append(study.solve(inputs, part))
            progress(len(outputs) / len(parts))
    return outputs


class _Pool:
    """Processes that start with the first parallel stage, and are stopped at once if the run fails."""

    def __init__(self, study: Study, inputs: Inputs, jobs: int) -> None:
        # Forking shares the inputs without copying them. Only on Linux is it safe, and a program may have declined it.
        self.forks = sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"
        self.context = multiprocessing.get_context("fork" if self.forks else "spawn")
        self.given = (study.kind, inputs.options, inputs.tables)
        self.jobs = min(jobs, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
        self.executor: ProcessPoolExecutor | None = None

    def __enter__(self) -> "_Pool":
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        if self.executor:
            if failure:
                for process in list(self.executor._processes.values()):
                    process.kill()
            self.executor.shutdown(cancel_futures=True)

    def solve(self, parts: list[Bundle], progress: Progress) -> list[Bundle]:
        if not self.executor:
            self.parts_done = self.context.Value("d")  # of a stage, with the shares that parts in hand have reported
            self.executor = ProcessPoolExecutor(
                self.jobs, self.context, _receive, (self._handed_over(), self.parts_done)
            )
        self.parts_done.value = 0.0
        try:
            futures = [self.executor.submit(_solve_given, part) for part in parts]
            waiting = set(futures)
            while waiting:
                done, waiting = wait(waiting, PROGRESS_EVERY_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                # Read without the lock, which a killed process may still hold.
                progress(min(self.parts_done.get_obj().value / len(parts), 1))
        except (BrokenProcessPool, BrokenPipeError):
            raise StudyError(KILLED if self.forks else KILLED + UNGUARDED) from None
        return [future.result() for future in futures]

    def _handed_over(self) -> Any:
        """In shared memory for a spawned process. Through its pipe, one that died at its start would hang this one."""
        if self.forks:
            return self.given
        pickled = pickle.dumps(self.given)
        shared = self.context.RawArray("c", len(pickled))
        shared.raw = pickled
        return shared


def _receive(given: Any, parts_done: Any) -> None:
    global _given
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()
    kind, options, tables = given if isinstance(given, tuple) else pickle.loads(given)
    _given = get_study(kind), Inputs(options, tables), parts_done


def _end_with_parent() -> None:
    """However that ends, and even in the middle of a solve."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _solve_given(part: Bundle) -> Bundle:
    study, inputs, parts_done = _given
    reported = 0.0

    def advance(share: float) -> None:
        nonlocal reported
        if share > reported:
            with parts_done.get_lock():
                parts_done.value += share - reported
            reported = share

    with watching(progress=advance):
        output = study.solve(inputs, part)
    advance(1.0)
    return output
