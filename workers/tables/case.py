"""A case: the files a user brings, read into typed tables and raw options."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from workers.phrases import quoted
from workers.tables import limits
from workers.tables.case_reader import CaseReader
from workers.tables.frames import frame_sheet
from workers.tables.grids.recognition import find_grids
from workers.tables.inputs import CASE_TABLES
from workers.tables.joining import check_assumed_zones, note_moved_bids, with_references_matched
from workers.tables.problems import InputError, Problem, Question
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.series.preview import Preview, lacking_prices, previews
from workers.tables.sources import HEAD_BYTES, Source, case_files, printable, unpacked
from workers.tables.time_spellings import time_zone
from workers.tables.validation import check_tables

log = logging.getLogger(__name__)
NOTHING_FOUND = "No table was found. Name each file or sheet for its table, as in bids.csv; the tables are: {}."


@dataclass
class Case:
    """What the readers made of some files or frames."""

    settings: dict[str, Any] = field(default_factory=dict)  # study.toml as written, `kind` included
    tables: Tables = field(default_factory=dict)  # only those found; rows carry their FILE and ROW
    notes: list[Problem] = field(default_factory=list)  # the import report: what was ignored, assumed or counted
    questions: list[Question] = field(default_factory=list)  # choices made by default, which the user may change
    previews: list[Preview] = field(default_factory=list)  # of the profile and the prices
    learnt: dict[str, dict[str, str]] = field(default_factory=dict)  # the answers to remember, by layout


def files_by_name(named: Iterable[tuple[str, bytes]]) -> dict[str, bytes]:
    """Names and contents as `read_files` takes them, or InputError if a name comes twice."""
    files: dict[str, bytes] = {}
    for name, content in named:
        if name in files:
            raise refusal("Two files have this name.", name)
        files[name] = content
    return files


def read_files(
    files: Mapping[str, bytes],
    answers: Mapping[str, str] | None = None,
    *,
    table: str = "",
    known: Tables | None = None,
    progress: Callable[[float], None] | None = None,
    timezone: str = "",
    memory: Mapping[str, Mapping[str, str]] | None = None,
    replacing: bool = False,
) -> Case:
    """Read files by name, or raise InputError with every problem found.

    `table` says which table the files hold, whatever their names. `known` holds tables already stored beside the
    new ones, such as the zones whose EIC codes a bid document uses. `timezone` overrides the option of that name.
    `memory` holds what earlier cases `learnt`. `replacing` says that the new tables will take the stored ones' place.
    Tables that could be read are returned unchecked: that is for `check_tables`, once it is known what they join.
    """
    if table and table not in CASE_TABLES:
        raise refusal(_no_such_table(table), column="table")
    limits.enforce(len(files), limits.FILES, "files in the upload")
    limits.enforce_size(sum(map(len, files.values())), limits.UPLOAD_BYTES, "The upload")
    sources = [Source(printable(name), partial(files.__getitem__, name), table) for name in files]
    return _read(
        sources, Reading(answers or {}, timezone=timezone, memory=memory or {}), known or {}, progress, replacing
    )


def read_case(path: Path, answers: Mapping[str, str] | None = None, timezone: str = "") -> Case:
    """Read a folder, a zip, a workbook or any other single file."""
    reading = Reading(answers or {}, timezone=timezone)
    paths = sorted(file for file in path.iterdir() if file.is_file()) if path.is_dir() else [path]
    sources = [
        Source(printable(file.name), partial(file_bytes, file), peek=partial(_file_head, file)) for file in paths
    ]
    return _read(case_files(sources, path.name, reading) if path.is_dir() else sources, reading, {}, None)


def read_frames(
    frames: Mapping[str, pd.DataFrame],
    answers: Mapping[str, str] | None = None,
    *,
    known: Tables | None = None,
    timezone: str = "",
) -> Case:
    """Read frames by the name of their table, as `read_files` reads files. One without rows is left out."""
    reading = Reading(answers or {}, timezone=timezone)
    sources = []
    for name, frame in frames.items():
        if name not in CASE_TABLES:
            reading.refuse(_no_such_table(name))
        elif not isinstance(frame, pd.DataFrame):
            reading.refuse(f"This is a {type(frame).__name__}; a pandas DataFrame is needed.", name)
        elif len((sheet := frame_sheet(CASE_TABLES[name], frame)).rows):
            sources.append(Source(name, bytes, name, sheet=sheet))
    return _read(sources, reading, known or {}, None) if sources or reading.problems else Case()


def _no_such_table(name: object) -> str:
    return f"There is no table {quoted(name)}. Choose from: {', '.join(CASE_TABLES)}."


def file_bytes(path: Path) -> bytes:
    """A file's content, unless it is larger than an upload may be."""
    limits.enforce_size(path.stat().st_size, limits.UPLOAD_BYTES, "This file", path.name)
    return path.read_bytes()


def _file_head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def _read(
    sources: list[Source],
    reading: Reading,
    known: Tables,
    progress: Callable[[float], None] | None,
    replacing: bool = False,
) -> Case:
    sources = list(unpacked(sources, reading))
    reading.lone = sum(not source.is_settings for source in sources) == 1
    grids, sources = find_grids(sources)
    reader = CaseReader(reading, known, beside_grid=bool(grids), replacing=replacing)
    # The options first, for their time zone; then the files named for a table, to which the others give way.
    for done, source in enumerate(
        sorted(sources, key=lambda source: (source.stem != "study", not source.is_settings, not source.named))
    ):
        try:
            reader.read(source)
        except InputError as error:
            reading.absorb(error)
        if len(reading.problems) > limits.PROBLEMS:
            break
        if progress:
            progress((done + 1) / (len(sources) + 1))
    reader.read_grid(grids)
    tables = with_references_matched(reader.tables(), known, reading)
    check_assumed_zones(tables | reader.series.times, known, reading)
    note_moved_bids(tables, known, reading)
    if not tables and not reader.settings and not reading.problems:
        reading.problems += [*reading.notes, Problem(NOTHING_FOUND.format(", ".join(CASE_TABLES)))]
    # While only questions are open, the tables are as their suggested answers would give them.
    zone = reader.series.zone or time_zone(reading.timezone)
    shown = previews(tables, zone) if reading.doubts.issuperset(reading.problems) else []
    if reader.series.times:
        reading.notes += [*(Problem(str(preview)) for preview in shown), *lacking_prices(shown)]
    notes = _capped(reading.notes, "notes")
    if reading.problems:
        whole = {name: frame for name, frame in tables.items() if name not in reader.broken}
        stored = {name: frame for name, frame in known.items() if name not in reader.broken and len(frame)}
        problems = _capped(_by_place(reading.problems + check_tables(whole, stored)), "problems")
        raise InputError(problems, reading.questions.values(), shown, notes if shown else ())
    log.info("Read %s", {name: len(frame) for name, frame in tables.items()})
    return Case(reader.settings, tables, notes, list(reading.questions.values()), shown, reading.learnt)


def _by_place(problems: list[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.file, problem.row or float("inf")))


def _capped(items: list[Problem], noun: str) -> list[Problem]:
    more = [Problem(f"{len(items) - limits.PROBLEMS:,} more {noun} are not listed.")] * (len(items) > limits.PROBLEMS)
    return [replace(item, column=item.column[:100]) for item in items[: limits.PROBLEMS]] + more
