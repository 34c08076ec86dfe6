"""From files to stored tables, in two steps: check everything, then store everything."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import Workspace
from apps.datasets import rows
from apps.datasets import services as datasets
from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from apps.kit.clock import on_clock
from apps.scenarios import services as scenarios
from apps.scenarios.models import Scenario
from workers.intake import add_named_zones, completed_case
from workers.registry import prepare
from workers.tables import (
    FILE,
    OPTIONS_FILE,
    ROW,
    Case,
    InputError,
    Problem,
    Tables,
    check_tables,
    files_by_name,
    read_files,
)
from workers.tables.adjustments import Rows, as_tables, merged, read_adjustments, stored_rows
from workers.tables.inputs import ADJUSTMENTS, CASE_TABLES

# A case with no study.toml is given the first kind whose telling table it has.
KIND_BY_TABLE = {
    "calls": "reserve_control",
    "reserve_market": "reserve_control",
    "profile": "reserve_plan",
    "day_ahead": "reserve_plan",
}
KIND_BY_TABLE |= {"needs": "clearing", "imbalances": "hierarchical", "branches": "curves"}
LAYOUTS_REMEMBERED = 200
EXTENSIONS = re.compile(r"(\.[A-Za-z]{1,4}){1,2}$")  # as in bids.csv.gz; a date's dots belong to the name


@dataclass
class Import:
    """Where files are to go, and how they are to be read."""

    workspace: Workspace
    target: Scenario | Dataset | None = None  # None: a new scenario
    name: str = ""
    kind: str = ""
    table: str = ""
    append: bool = False
    answers: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    in_browser: bool = False  # a new scenario without a study.toml then starts with the recommended options
    adjustments: Rows = field(default_factory=list)  # of a new scenario, after any that its files hold

    def check(self, files: Mapping[str, bytes], progress: Callable[[float], None] | None = None) -> Case:
        """The case as it would be stored, or InputError with every problem."""
        stored = self._stored_tables()
        case = read_files(
            files,
            self.answers,
            table=self.table,
            known=stored,
            progress=progress,
            memory=dict(Workspace.objects.get(pk=self.workspace.pk).remembered_answers),
            replacing=not self.append,
        )
        return self.check_case(completed_case(case, self.answers, stored), stored)

    def check_case(self, case: Case, stored: Tables | None = None) -> Case:
        stored = self._stored_tables() if stored is None else stored
        if not isinstance(self.target, Dataset) and "kind" not in case.settings and "zones" not in stored:
            add_named_zones(case, stored)
        if self.adjustments:
            own = stored_rows(case.tables.get(ADJUSTMENTS.name, ADJUSTMENTS.frame()))
            case.tables |= as_tables(merged(own, self.adjustments))
        try:
            read_adjustments(case.tables)
            if self.target is None:
                self._check_new_scenario(case)
            else:
                self._check_addition(case, stored)
        except InputError as error:
            raise InputError(error.problems, [*error.questions, *case.questions]) from None
        return case

    @transaction.atomic
    def store(self, case: Case) -> Scenario | Dataset:
        _remember(self.workspace, case.learnt)
        if self.target is None:
            return scenarios.create(self.workspace, self.name, case.settings, case.tables)
        tables = dict(case.tables)
        if self.append:
            # Merged under the lock, so that rows added while the files were being checked are kept.
            self.target.refresh_from_db()
            for dataset in self._datasets():
                datasets.lock(dataset)
            tables = _appended(self._stored_tables(), tables)
        if isinstance(self.target, Dataset):
            datasets.replace_tables(self.target, tables)
        else:
            self.target.refresh_from_db()
            self.target.options = self.target.options | case.settings
            scenarios.store_tables(self.target, tables)
        return self.target

    def _datasets(self) -> list[Dataset]:
        if isinstance(self.target, Scenario):
            return self.target.held
        return [self.target] if self.target else []

    def _stored_tables(self) -> Tables:
        tables = rows.referred_tables(self.target) if isinstance(self.target, Dataset) else {}
        tables |= as_tables(self.target.adjustments) if isinstance(self.target, Scenario) else {}
        return tables | {name: frame for held in self._datasets() for name, frame in datasets.load(held).items()}

    def _check_new_scenario(self, case: Case) -> None:
        whole = "kind" in case.settings
        guess = next((kind for table, kind in KIND_BY_TABLE.items() if table in case.tables), "clearing")
        case.settings = {"kind": guess, **case.settings, **self.options, **({"kind": self.kind} if self.kind else {})}
        if whole:
            prepare(case.settings, case.tables)
        elif self.in_browser:
            case.settings = scenarios.starting_settings(case.settings["kind"]) | case.settings
        # Loose tables may be only a start; the scenario's page says what is still missing.
        scenarios.typed_options(case.settings)
        _refuse(check_tables(case.tables))

    def _check_addition(self, case: Case, stored: Tables) -> None:
        if isinstance(self.target, Dataset):
            noun = self.target.noun()
            for name in [name for name in case.tables if not isinstance(self.target, HOLDER.get(name, Scenario))]:
                del case.tables[name]
                holder = HOLDER[name].noun() if name in HOLDER else "scenario"
                case.notes.append(Problem(f"Not stored: it belongs in a {holder}, not a {noun}.", name))
            if case.settings:
                case.notes.append(Problem(f"Not stored: options belong to a scenario, not a {noun}.", OPTIONS_FILE))
            if not case.tables:
                raise InputError([*case.notes, Problem(f"The files hold no table for a {noun}.")])
        elif self.target:
            if case.settings.pop("kind", self.target.kind) != self.target.kind:
                case.notes.append(Problem("The scenario keeps its kind of study.", OPTIONS_FILE, column="kind"))
            scenarios.typed_options(self.target.settings | case.settings)
        new = _appended(stored, case.tables) if self.append else case.tables
        # A stored table that the new ones no longer fit is no reason to refuse: it may be the next to be replaced.
        found = check_tables({name: _as_stored(name, frame) for name, frame in stored.items()} | new)
        elsewhere = {_stored_name(name) for name in stored.keys() - new.keys()}
        _refuse([problem for problem in found if problem.file not in elsewhere])
        case.notes += [problem for problem in found if problem.file in elsewhere][:10]


def report_of(case: Case) -> dict[str, Any]:
    return {
        "tables": {name: len(case.tables[name]) for name in CASE_TABLES if name in case.tables},
        "notes": [asdict(note) for note in case.notes],
        "questions": [asdict(question) for question in case.questions],
        "previews": [asdict(preview) for preview in case.previews],
    }


def files_of(uploaded: Iterable[Any]) -> dict[str, bytes]:
    """A request's files by name."""
    files = files_by_name((file.name, file.read()) for file in uploaded)
    if not files:
        raise InputError([Problem("No file was sent.", column="file")])
    return files


def default_name(files: Iterable[str]) -> str:
    names = [name for name in files if name != OPTIONS_FILE]
    dated = f"Case of {on_clock(timezone.now()):%Y-%m-%d %H:%M}"
    return (EXTENSIONS.sub("", names[0])[:190] if len(names) == 1 else "") or dated


def _remember(workspace: Workspace, learnt: Mapping[str, Mapping[str, str]]) -> None:
    if learnt:
        workspace = Workspace.objects.select_for_update().get(pk=workspace.pk)
        memory = dict(workspace.remembered_answers)
        for layout, answers in learnt.items():
            memory[layout] = memory.pop(layout, {}) | dict(answers)
        workspace.remembered_answers = list(memory.items())[-LAYOUTS_REMEMBERED:]
        workspace.save(update_fields=["remembered_answers"])


def _stored_name(table: str) -> str:
    return f"stored {table}"


def _as_stored(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**{FILE: _stored_name(table), ROW: frame.index + 2})


def _appended(stored: Tables, added: Tables) -> Tables:
    tables = {}
    for name, frame in added.items():
        table = CASE_TABLES[name]
        old = _as_stored(name, stored.get(name, table.frame()))
        new = frame if FILE in frame else frame.assign(**{FILE: name, ROW: frame.index + 1})
        tables[name] = table.merged(old, new)
    return tables


def _refuse(problems: list[Problem]) -> None:
    if problems:
        raise InputError(problems)
