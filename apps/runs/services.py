"""Starting, cancelling and deleting runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from apps.accounts.models import Workspace
from apps.datasets import frozen
from apps.datasets import services as datasets
from apps.datasets.models import FrozenTable
from apps.runs import jobs
from apps.runs.models import Run
from apps.runs.wording import options_text
from apps.scenarios.models import Scenario
from workers.registry import prepare
from workers.tables import InputError, Problem, Tables, as_run, read_options
from workers.tables.inputs import INPUT_TABLES

MOST_RUNS_AT_ONCE = 100


@dataclass(frozen=True)
class Snapshot:
    """A scenario's inputs and options at one moment."""

    workspace: Workspace
    scenario: Scenario | None
    name: str
    settings: dict[str, Any]
    state: dict[str, Any]
    tables: list[FrozenTable]

    @classmethod
    def of(cls, source: Scenario | Run) -> "Snapshot":
        if isinstance(source, Run):
            settings = {"kind": source.kind, **as_run(source.study.options, source.options)}
            tables = list(source.inputs.all())
            return cls(source.workspace, source.scenario, source.name, settings, source.scenario_state, tables)
        with transaction.atomic():
            for dataset in source.datasets:
                datasets.lock(dataset)
            tables = [table for dataset in source.datasets for table in datasets.freeze(dataset, source.study.tables)]
        return cls(source.workspace, source, source.name, source.settings, source.state, tables)

    def read(self) -> Tables:
        return {table.name: frozen.read(table, INPUT_TABLES[table.name]) for table in self.tables}


def start(source: Scenario | Run, user: User, options: Mapping[str, Any] | None = None) -> Run:
    """Queue a run of a scenario as it stands, or of a past run's snapshot. InputError if it cannot run."""
    given = options or {}
    changed = [option for option in source.study.options if option.name in given]
    return start_variants(source, user, {options_text(changed, read_options(changed, given)): given})[0]


def start_variants(source: Scenario | Run, user: User, variants: Mapping[str, Mapping[str, Any]]) -> list[Run]:
    """Queue a run for each label, with its options changed: all of them, or none."""
    if not 0 < len(variants) <= MOST_RUNS_AT_ONCE:
        raise InputError([Problem(f"That makes {len(variants):,} runs; give from 1 to {MOST_RUNS_AT_ONCE}.")])
    while True:
        snapshot = Snapshot.of(source)
        try:
            tables = snapshot.read()
        except FrozenTable.DoesNotExist:
            continue  # edited this very moment
        runs = [_checked(snapshot, tables, label, changes) for label, changes in variants.items()]
        with transaction.atomic():
            held = FrozenTable.objects.select_for_update().filter(pk__in=[table.pk for table in snapshot.tables])
            if len(held.order_by("pk")) < len(snapshot.tables):
                continue
            for run in runs:
                run.created_by = user
                jobs.submit(run)
                run.inputs.set(snapshot.tables)
        return runs


def _checked(snapshot: Snapshot, tables: Tables, label: str, changes: Mapping[str, Any]) -> Run:
    study, inputs = prepare({**snapshot.settings, **changes, "kind": snapshot.settings["kind"]}, tables)
    return Run(
        workspace=snapshot.workspace,
        scenario=snapshot.scenario,
        scenario_state=snapshot.state,
        name=snapshot.name,
        label=label[:200],
        kind=study.kind,
        options=inputs.options,
    )


@transaction.atomic
def delete(run: Run) -> None:
    if jobs.lock(run.pk):
        tables = [*run.inputs.all(), *run.results.all()]
        run.delete()
        frozen.release(tables)
