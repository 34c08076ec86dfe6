"""Cases from files, from frames and from the bundled examples."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path

import pandas as pd

from apps.scenarios import examples as bundled
from balancing_web.library.case import Case, Origin
from workers import tables
from workers.intake import add_named_zones, completed_case
from workers.phrases import listed, quoted
from workers.tables import InputError, Problem, Question

FilePath = str | os.PathLike[str]
Source = FilePath | Sequence[FilePath] | Mapping[str, pd.DataFrame]


def examples() -> list[str]:
    """The names of the bundled examples. `example` reads each, and `solve` takes each.

    Example:
        >>> bw.examples()[:3]
        ['three-zones', 'secure-day', 'workshop-year']
    """
    return list(bundled.examples())


def example(name: str) -> Case:
    """A bundled example, as a case of your own to edit.

    Args:
        name: one of `examples()`.

    Raises:
        InputError: if there is no such example.

    Example:
        >>> bw.example("six-node").options["kind"]
        'curves'
    """
    if name not in bundled.examples():
        raise InputError([Problem(f"There is no example {quoted(name)}. Choose from: {', '.join(examples())}.")])
    found = bundled.examples()[name]
    case = _case_of(tables.Case(found.settings, found.read_tables()), name, bundled.FOLDER / name, {})
    case.description = f"{found.title}. {found.summary} {found.credit}".strip()
    return case


def read_case(
    source: Source,
    answers: Mapping[str, object] | None = None,
    *,
    table: str = "",
    timezone: str = "",
    check: bool = True,
) -> Case:
    """Read whatever an upload takes. It need not be a whole case, nor name a kind of study.

    Args:
        source: a folder, a zip, a workbook or any lone file, such as a grid or a meter export; a list of files; an
            example's name; or frames by the name of their table.
        answers: to what the files leave open, by the keys of `InputError.questions` and `Case.questions`.
        table: which table the files hold, whatever their names.
        timezone: of times without an offset. It becomes the case's option of that name.
        check: False lets values through that can be read but are wrong, so that you can mend them before `solve`.

    Raises:
        InputError: with every problem found, and the questions that must be answered.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("meter.csv").write_text("time,load_kw,price\\n2026-03-02 06:00,12.5,80\\n")
        >>> case = bw.read_case("meter.csv", answers={"timezone": "Europe/Berlin"})
        >>> case.tables["profile"]["time"][0]
        Timestamp('2026-03-02 05:00:00+0000', tz='UTC')
    """
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    given = {key: _answer(answer) for key, answer in (answers or {}).items() if answer is not None}
    if path and (name := _example_at(path)):
        case = example(name)
    else:
        with open_questions_only():
            read = completed_case(_read(path or source, given, table, timezone), given)
        if "kind" not in read.settings:
            add_named_zones(read, {})
        if check and (problems := tables.check_tables(read.tables)):
            raise InputError(problems)
        case = _case_of(read, path.name if path else "", path, given)
    if timezone:
        case.options["timezone"] = timezone
    if unasked := [quoted(key) for key in given if not any(_settles(key, asked) for asked in case.questions)]:
        case.report.append(f"No file raised a question that these answers are for: {listed(unasked)}.")
    return case


def _answer(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _settles(key: str, question: Question) -> bool:
    """A key may or may not begin with the name of its file."""
    return f".{key}".endswith(f".{question.key}") or question.key.endswith(f".{key}")


@contextmanager
def open_questions_only() -> Iterator[None]:
    """An upload's form also shows the choices that were made by default. An exception has only those left open."""
    try:
        yield
    except InputError as error:
        open_ones = [asked for asked in error.questions if asked.default is None]
        raise InputError(error.problems, open_ones, error.previews, error.notes) from None


def _example_at(path: Path) -> str:
    """The example that a name or folder stands for, or "". Some of their folders hold no tables."""
    if path.exists():
        path = path.resolve()
        return path.name if path.parent == bundled.FOLDER.resolve() and path.name in bundled.examples() else ""
    return str(path) if str(path) in bundled.examples() else ""


def _read(source: Source, answers: dict[str, str], table: str, timezone: str) -> tables.Case:
    if isinstance(source, Mapping):
        return tables.read_frames(source, answers, timezone=timezone)
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(paths, Sequence) or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise TypeError('A case is read from paths, or from frames by the name of their table: {"bids": frame, …}.')
    found = [Path(path).expanduser() for path in paths]
    if missing := [path for path in found if not path.exists()]:
        raise InputError(Problem("There is no such file, folder or example.", str(path)) for path in missing)
    try:
        if len(found) == 1 and not table:
            return tables.read_case(found[0], answers, timezone)
        files = tables.files_by_name((path.name, tables.file_bytes(path)) for path in found)
        return tables.read_files(files, answers, table=table, timezone=timezone)
    except OSError as error:
        raise InputError([Problem(f"{error.strerror}.", str(error.filename))]) from None


def _case_of(read: tables.Case, name: str, path: Path | None, answers: Mapping[str, str]) -> Case:
    unanswered = [asked for asked in read.questions if not any(_settles(key, asked) for key in answers)]
    assumed = frozenset(str(asked.default) for asked in unanswered if _settles("timezone", asked))
    return Case(
        tables=tables.without_origins(read.tables),
        options=deepcopy(read.settings),
        report=[str(note) for note in read.notes],
        questions=read.questions,
        name=name,
        previews=read.previews,
        origin=Origin(read.tables, read.settings, path.resolve() if path else None, assumed),
    )
