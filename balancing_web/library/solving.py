"""Running a study on this machine."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from balancing_web.library.case import Case, Solved
from balancing_web.library.reading import Source, open_questions_only, read_case
from balancing_web.library.result import AuditError, Result
from workers.intake import completed_case
from workers.phrases import listed
from workers.registry import prepare, study_of
from workers.runner import run_study
from workers.study import Bundle, Inputs, Study
from workers.tables import OPTIONS_FILE, InputError, Problem, Tables, read_frames, read_options, without_origins
from workers.tables.adjustments import as_tables, merged, stored_rows, typed_rows, with_values
from workers.tables.inputs import ADJUSTMENTS
from workers.tables.names import Names

Progress = Callable[[float], None]
Adjustments: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any] | None


def solve(
    case: Case | Source,
    *,
    jobs: int = 1,
    progress: bool | Progress = False,
    adjustments: Adjustments = None,
    **options: Any,
) -> Result:
    """Run a study, and audit its result.

    Args:
        case: a `Case`, or anything that `read_case` takes, such as a path or a dict of frames. It is never changed.
        jobs: how many processes share the work. Beyond Linux, a script that uses several needs a `__main__` guard.
        progress: True shows a bar. A function is called with the share done.
        adjustments: rows of the table `adjustments`, to follow the case's own or replace those of the same name; or
            else, by name, other values for those that the case has.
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
        >>> less = dict(adjustment="less need", table="needs", operation="scale", column="quantity_mw", value=0.5)
        >>> result = bw.solve({"zones": zones, "bids": bids, "needs": needs}, kind="clearing", adjustments=[less])
        >>> result.tables["prices"]["price"].tolist()
        [40.0]
    """
    check_jobs(jobs)
    return TypedCase.of(case, options).adjusted(adjustments).run(options, jobs, progress)


@dataclass(frozen=True)
class TypedCase:
    """A case whose frames have been read, ready to be run with any options."""

    case: Case
    tables: Tables
    notes: list[str]  # on the frames that were read just now, which the user has had no chance to see
    findings: list[str]  # on a grid among them

    @classmethod
    def of(cls, given: Case | Source, options: Mapping[str, Any]) -> "TypedCase":
        """Of the options, only the time zone bears on the reading."""
        if isinstance(given, Mapping):
            given = Case(dict(given))
        try:
            if not isinstance(given, Case):
                given = read_case(given, timezone=str(options.get("timezone") or ""), check=False)
            with open_questions_only():
                return cls._read(given, str(options.get("timezone") or given.options.get("timezone") or ""))
        except InputError as error:
            case = given if isinstance(given, Case) else Case()
            whole = InputError(
                error.problems + _option_problems(case, options), error.questions, error.previews, error.notes
            )
            if error.questions:
                whole.add_note(
                    "Give the answers to read_case(..., answers={key: answer}), and solve the case it returns."
                )
            raise whole from None

    @classmethod
    def _read(cls, case: Case, timezone: str) -> "TypedCase":
        as_read = without_origins(case.origin.tables)
        same = {
            name: case.origin.tables[name]
            for name, frame in case.tables.items()
            if name in as_read and as_read[name].equals(frame)
        }
        edited = {name: frame for name, frame in case.tables.items() if name not in same}
        read = read_frames(edited, known=same, timezone=timezone)
        notes = [str(note) for note in read.notes]
        if timezone and (others := case.origin.assumed_timezones - {timezone}):
            notes.append(
                f"Times without an offset were read as {listed(sorted(others))} when the case was read, and stay so. "
                f"To read them as {timezone}, give read_case that time zone."
            )
        tables = same | read.tables
        findings = []
        if {"nodes", "branches"} & edited.keys():
            findings = [str(note) for note in completed_case(replace(read, tables=tables, notes=[]), {}).notes]
        return cls(case, tables, notes, findings)

    def adjusted(self, given: Adjustments) -> "TypedCase":
        """With more adjustments, or with other values for its own."""
        own = self.tables.get(ADJUSTMENTS.name)
        if not (asked := rows_or_values(given)):
            return self
        if isinstance(asked, dict):
            frame = with_values(own, {name: plain(value) for name, value in asked.items()})
            return replace(self, tables=self.tables | {ADJUSTMENTS.name: frame})
        rows = merged([] if own is None else stored_rows(own), typed_rows(asked))
        return replace(self, tables=self.tables | as_tables(rows))

    def prepare(self, options: Mapping[str, Any]) -> tuple[Study, Inputs]:
        """The study and its checked inputs, with these options in place of the case's."""
        settings = _settings(self.case, options)
        try:
            return prepare(settings, self.tables)
        except InputError as error:
            raise InputError(_placed(problem, self.case, settings) for problem in error.problems) from None

    def run(self, options: Mapping[str, Any], jobs: int, progress: bool | Progress) -> Result:
        """The audited result with these options."""
        study, inputs = self.prepare(options)
        with progress_shown(progress, study.title) as report:
            found = run_study(study, inputs, int(jobs), report)
        # A case may hold the options of several studies, but a keyword is meant for this one.
        unused = [name for name in options if name not in ("kind", "timezone", *inputs.options)]
        ignored = [f"Ignored, as this study has no such option: {listed(unused)}."] if unused else []
        names = Names.of(inputs.tables)
        result = Result(
            {name: names.beside(frame) for name, frame in found.tables.items()},
            summary=found.data,
            warnings=[*self.notes, *ignored, *found.data.get("warnings", ())],
            options={"kind": study.kind, **inputs.options},
            notes=list(dict.fromkeys(self.case.report + self.findings)),
            case_path=self.case.origin.path,
            source=self._solved(inputs, found),
        )
        if not result.summary["audit_passed"]:
            raise AuditError(result)
        result.documents = study.documents(inputs, found)
        return result

    def _solved(self, inputs: Inputs, found: Bundle) -> Solved:
        """Without what the solver compiled, and apart from the frames and summary that the user may change."""
        adjustments = stored_rows(self.tables.get(ADJUSTMENTS.name, ADJUSTMENTS.frame()))
        kept = Bundle(deepcopy(found.data), {name: frame.copy(deep=False) for name, frame in found.tables.items()})
        return Solved(self.case.name, self.case.description, Inputs(inputs.options, inputs.tables), adjustments, kept)


def rows_or_values(given: Adjustments) -> list[Any] | dict[str, Any]:
    """Adjustments as a list of rows, or else as values by name."""
    if isinstance(given, pd.DataFrame):
        return list(given.to_dict("records"))
    if isinstance(given, Mapping):
        return [given] if {"table", "operation"} <= given.keys() else dict(given)
    if given is not None and (isinstance(given, str) or not isinstance(given, Iterable)):
        raise InputError([Problem("Give rows, or values by the names of the case's own.", ADJUSTMENTS.name)])
    return list(given or ())


def _settings(case: Case, options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain(value) for name, value in {**case.options, **options}.items()}


def _option_problems(case: Case, options: Mapping[str, Any]) -> list[Problem]:
    """Those that can be told without the tables."""
    settings = _settings(case, options)
    try:
        if "kind" in settings:
            read_options(study_of(settings).options, settings)
    except InputError as error:
        return [_placed(problem, case, settings) for problem in error.problems]
    return []


def _placed(problem: Problem, case: Case, settings: Mapping[str, Any]) -> Problem:
    """`study.toml` is not to blame for an option that it does not hold."""
    written = case.origin.options
    from_file = written and written.get(problem.column) == settings.get(problem.column)
    return replace(problem, file="options") if problem.file == OPTIONS_FILE and not from_file else problem


def plain(value: Any) -> Any:
    """An option's value without the types of NumPy and pandas."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, pd.Timestamp) and not value.tz and value == value.normalize():
        return value.date()
    if value is pd.NA:
        return math.nan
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
