"""Running a study on this machine."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from balancing_web.library.case import Case
from balancing_web.library.reading import Source, open_questions_only, read_case
from balancing_web.library.result import AuditError, Result
from workers.registry import prepare
from workers.runner import run_study
from workers.study import Inputs, Study
from workers.tables import OPTIONS_FILE, InputError, Problem, Tables, read_frames, without_origins

Progress = Callable[[float], None]


def solve(case: Case | Source, *, jobs: int = 1, progress: bool | Progress = False, **options: Any) -> Result:
    """Run a study, and audit its result.

    Args:
        case: a `Case`, or anything that `read_case` takes, such as a path or a dict of frames. It is never changed.
        jobs: how many processes share the work. Beyond Linux, a script that uses several needs a `__main__` guard.
        progress: True shows a bar. A function is called with the share done.
        **options: the study's options, `kind` among them, in place of the case's.

    Raises:
        InputError: with every problem in the tables and options.
        AuditError: if the result fails its audit. It carries the result.
        StudyError: if the study has no answer, saying why.

    Example:
        >>> import pandas as pd
        >>> zones = pd.DataFrame({"zone": ["DE"]})
        >>> bids = pd.DataFrame({"bid": [1, 2], "zone": "DE", "direction": "up", "price": [40, 90], "quantity_mw": 50})
        >>> needs = pd.DataFrame({"need": ["n"], "zone": "DE", "direction": "up", "quantity_mw": 70})
        >>> result = bw.solve({"zones": zones, "bids": bids, "needs": needs}, kind="clearing")
        >>> result.tables["prices"]["price"].tolist()
        [90.0]
    """
    check_jobs(jobs)
    typed = TypedCase.of(case, options)
    study, inputs = typed.prepare(options)
    with progress_shown(progress, study.title) as report:
        return typed.run(study, inputs, jobs, report)


@dataclass(frozen=True)
class TypedCase:
    """A case whose frames have been read, ready to be run with any options."""

    case: Case
    tables: Tables
    notes: list[str]  # on the frames that were read just now, which the user has had no chance to see

    @classmethod
    def of(cls, given: Case | Source, options: Mapping[str, Any]) -> "TypedCase":
        """Of the options, only the time zone matters yet."""
        if isinstance(given, Mapping):
            given = Case(dict(given))
        if not isinstance(given, Case):
            given = read_case(given, timezone=str(options.get("timezone") or ""), check=False)
        as_read = without_origins(given.origin.tables)
        same = {
            name: given.origin.tables[name]
            for name, frame in given.tables.items()
            if name in as_read and as_read[name].equals(frame)
        }
        edited = {name: frame for name, frame in given.tables.items() if name not in same}
        timezone = str(options.get("timezone") or given.options.get("timezone") or "")
        with open_questions_only():
            read = read_frames(edited, known=same, timezone=timezone)
        return cls(given, same | read.tables, [str(note) for note in read.notes])

    def prepare(self, options: Mapping[str, Any]) -> tuple[Study, Inputs]:
        """The study and its checked inputs, with these options in place of the case's."""
        settings = {name: plain(value) for name, value in {**self.case.options, **options}.items()}
        try:
            return prepare(settings, self.tables)
        except InputError as error:
            raise InputError(self._placed(problem, settings) for problem in error.problems) from None

    def run(self, study: Study, inputs: Inputs, jobs: int, progress: Progress) -> Result:
        """The result of what `prepare` gave."""
        found = run_study(study, inputs, int(jobs), progress)
        result = Result(
            found.tables,
            summary=found.data,
            warnings=[*self.notes, *found.data.get("warnings", ())],
            options={"kind": study.kind, **inputs.options},
            report=list(self.case.report),
            case_path=self.case.origin.path,
        )
        if not result.summary["audit_passed"]:
            raise AuditError(result)
        return result

    def _placed(self, problem: Problem, settings: Mapping[str, Any]) -> Problem:
        """`study.toml` is not to blame for an option that it does not hold."""
        written = self.case.origin.options
        from_file = written and written.get(problem.column) == settings.get(problem.column)
        return replace(problem, file="options") if problem.file == OPTIONS_FILE and not from_file else problem


def plain(value: Any) -> Any:
    """An option's value without the types of NumPy and pandas."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return value.tolist()
    return list(value) if isinstance(value, range) else value


def check_jobs(jobs: object) -> None:
    """Raise InputError unless this is a number of processes."""
    if not isinstance(jobs, Integral) or int(jobs) < 1:
        raise InputError([Problem(f"{jobs!r} is not a whole number of at least 1.", "jobs")])


@contextmanager
def progress_shown(progress: bool | Progress, title: str) -> Iterator[Progress]:
    """What to tell of the share done: the user's function, a bar on standard error, or nobody."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda share: None
        return
    from tqdm import tqdm  # slow to import

    class Bar(tqdm):
        monitor_interval = 0  # its watcher thread must not be there when the solver processes fork

    layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}"
    with Bar(desc=title, total=1.0, bar_format=layout, mininterval=0.5) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)
