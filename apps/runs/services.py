"""Starting, cancelling and deleting runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import Workspace
from apps.datasets import frozen
from apps.datasets import services as datasets
from apps.datasets.models import FrozenTable
from apps.kit.settings import settings_text
from apps.runs import jobs
from apps.runs.models import ACTIVE, Run, Status
from apps.scenarios import services as scenarios
from apps.scenarios.models import Scenario
from workers.phrases import listed
from workers.registry import prepare
from workers.tables import OPTIONS_FILE, InputError, Problem, Tables, as_run, read_options, with_defaults
from workers.tables.adjustments import Rows, as_tables, merged, unused_name
from workers.tables.inputs import ADJUSTMENTS, INPUT_TABLES

MOST_RUNS_AT_ONCE = 100
MOST_COMPARED = MOST_RUNS_AT_ONCE + 1  # a sweep and its baseline


@dataclass(frozen=True)
class Snapshot:
    """A scenario's inputs and options at one moment."""

    workspace: Workspace
    scenario: Scenario | None
    name: str
    settings: dict[str, Any]
    state: dict[str, Any]
    tables: list[FrozenTable]
    adjustments: Rows = field(default_factory=list)

    @classmethod
    def of(cls, source: Scenario | Run) -> "Snapshot":
        if isinstance(source, Run):
            settings = {"kind": source.kind, **as_run(source.study.options, source.options)}
            tables = list(source.inputs.all())
            state = source.scenario_state
            return cls(source.workspace, source.scenario, source.name, settings, state, tables, source.adjustments)
        with transaction.atomic():
            for dataset in source.datasets:
                datasets.lock(dataset)
            tables = [table for dataset in source.datasets for table in datasets.freeze(dataset, source.study.tables)]
        return cls(source.workspace, source, source.name, source.settings, source.state, tables, source.adjustments)

    def read(self) -> Tables:
        stored = {table.name: frozen.read(table, INPUT_TABLES[table.name]) for table in self.tables}
        return stored | as_tables(self.adjustments)


def start(
    source: Scenario | Run, user: User, options: Mapping[str, Any] | None = None, adjustments: Rows | None = None
) -> Run:
    """Queue a run of a scenario as it stands, or of a past run's snapshot. InputError if it cannot run."""
    given = options or {}
    changed = [option for option in source.study.options if option.name in given]
    label = settings_text(changed, read_options(changed, given), adjustments or [])
    return start_variants(source, user, {label: {**given, **as_changes(adjustments or [])}})[0]


def as_changes(adjustments: Rows) -> dict[str, Any]:
    """A variant holds its adjustments beside its options."""
    return {ADJUSTMENTS.name: adjustments} if adjustments else {}


def current_run(scenario: Scenario) -> Run | None:
    """Its latest run, if that is of the scenario as it stands."""
    usable = scenario.runs.filter(varied=False, status__in=[*ACTIVE, Status.SUCCEEDED]).order_by("-pk").first()
    return usable if usable and usable.scenario_state == scenario.state else None


def baseline_of(source: Scenario | Run, user: User) -> Run:
    """What its variants are set against. A scenario that has not run as it stands is started."""
    return source if isinstance(source, Run) else current_run(source) or start(source, user)


def keep(source: Scenario | Run, variants: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """Put a variant's changes in the scenario; or, from a run, in a new one that borrows its scenario's tables."""
    scenario = source if isinstance(source, Scenario) else source.scenario
    if len(variants) != 1 or scenario is None:
        raise InputError([Problem("A scenario keeps one value. Give just that.", OPTIONS_FILE, column="values")])
    [(label, changes)] = variants.items()
    options, adjustments = _split(changes)
    if isinstance(source, Run):
        name = scenarios.unused_name(source.workspace, f"{source.title[:100]}, {label[:90]}")
        scenario = scenarios.copy_of(scenario)
        scenario.name = name
        scenario.kind = source.kind
        scenario.adjustments = source.adjustments
        scenario.options = chosen_options(source)
    scenario.options |= options
    scenario.adjustments = merged(scenario.adjustments, adjustments)
    prepare(scenario.settings, scenarios.load_tables(scenario))
    return scenarios.save(scenario)


def chosen_options(run: Run) -> dict[str, Any]:
    """Those that are not at their default."""
    defaults = with_defaults(run.study.options, {})
    return {name: value for name, value in run.options.items() if value != defaults.get(name)}


def own_options(run: Run) -> dict[str, Any]:
    """Those in which it differed from its scenario."""
    then = with_defaults(run.study.options, run.scenario_state.get("settings", {}))
    return {name: value for name, value in run.options.items() if value != then.get(name)}


def own_adjustments(run: Run) -> Rows:
    """Those in which it differed from its scenario. None displaces one that the scenario has gained since."""
    then = run.scenario_state.get("adjustments", [])
    now = run.scenario.adjustments if run.scenario else run.adjustments
    gained = {row["adjustment"] for row in now} - {row["adjustment"] for row in then}
    own = [row for row in run.adjustments if row not in then]
    return [
        row | {"adjustment": unused_name(row["adjustment"], now + own)}
        if row["adjustment"] in gained and row not in now
        else row
        for row in own
    ]


def rename(run: Run, **names: str) -> None:
    """Give it another `name`, `label` or both."""
    for part, text in names.items():
        setattr(run, part, text)
    run.save(update_fields=list(names))


def start_variants(source: Scenario | Run, user: User, variants: Mapping[str, Mapping[str, Any]]) -> list[Run]:
    """Queue a run for each label, with its options and `adjustments` changed: all of them, or none."""
    if not 0 < len(variants) <= MOST_RUNS_AT_ONCE:
        raise InputError([Problem(f"That makes {len(variants):,} runs; give from 1 to {MOST_RUNS_AT_ONCE}.")])
    while True:
        snapshot = Snapshot.of(source)
        try:
            tables = snapshot.read()
        except FrozenTable.DoesNotExist:
            continue  # edited this very moment
        runs = [_checked(source, snapshot, tables, label, changes) for label, changes in variants.items()]
        with transaction.atomic():
            held = FrozenTable.objects.select_for_update().filter(pk__in=[table.pk for table in snapshot.tables])
            if len(held.order_by("pk")) < len(snapshot.tables):
                continue
            for run in runs:
                run.created_by = user
                jobs.submit(run)
                run.inputs.set(snapshot.tables)
        if snapshot.scenario:
            Scenario.objects.filter(pk=snapshot.scenario.pk).update(used_at=timezone.now())
        return runs


def _checked(source: Scenario | Run, snapshot: Snapshot, tables: Tables, label: str, changes: Mapping[str, Any]) -> Run:
    options, added = _split(changes)
    adjustments = merged(snapshot.adjustments, added)
    settings = {**snapshot.settings, **options, "kind": snapshot.settings["kind"]}
    study, inputs = prepare(settings, tables | as_tables(adjustments))
    run = Run(
        workspace=snapshot.workspace,
        scenario=snapshot.scenario,
        scenario_state=snapshot.state,
        name=snapshot.name,
        varied=bool(label or changes) or getattr(source, "varied", False),
        kind=study.kind,
        options=inputs.options,
        adjustments=adjustments,
    )
    if isinstance(source, Run) and _only_adds(source, run):
        label = "; ".join(dict.fromkeys(filter(None, [source.label, label])))
    run.label = (label or _since_first_run(run, snapshot.tables))[:200]
    return run


def _split(changes: Mapping[str, Any]) -> tuple[dict[str, Any], Rows]:
    options = dict(changes)
    return options, options.pop(ADJUSTMENTS.name, [])


def _only_adds(source: Run, run: Run) -> bool:
    """Whether all that sets the source apart from its scenario still holds, so that its label does too."""
    kept = all(run.options.get(name) == value for name, value in own_options(source).items())
    return source.varied and kept and all(row in run.adjustments for row in source.adjustments)


def _since_first_run(run: Run, tables: list[FrozenTable]) -> str:
    """What has changed in its scenario since that first ran."""
    first = run.scenario and run.scenario.runs.filter(varied=False, kind=run.kind).order_by("pk").first()
    if not first or first.scenario_state == run.scenario_state:
        return ""
    before = as_run(run.study.options, first.options)
    options = [option for option in run.study.options if run.options[option.name] != before[option.name]]
    names = {row["adjustment"] for row in run.adjustments}
    dropped = [f"Without {row['adjustment']}" for row in first.adjustments if row["adjustment"] not in names]
    digests = set(first.inputs.values_list("name", "digest")) ^ {(table.name, table.digest) for table in tables}
    edited = sorted({INPUT_TABLES[name].label.lower() for name, _ in digests})
    made = settings_text(options, run.options, [row for row in run.adjustments if row not in first.adjustments])
    return "; ".join(filter(None, [made, *dropped, f"Edited {listed(edited)}" * bool(edited)]))


@transaction.atomic
def delete(run: Run) -> None:
    if jobs.lock(run.pk):
        tables = [*run.inputs.all(), *run.results.all()]
        run.delete()
        frozen.release(tables)
