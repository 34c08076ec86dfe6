"""Creating, changing and checking scenarios."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.core.cache import cache
from django.db import transaction
from django.utils import timezone

from apps.accounts.models import Workspace
from apps.bids.models import BidBook
from apps.datasets import services as datasets
from apps.datasets.kinds import KINDS
from apps.datasets.models import Dataset
from apps.scenarios.models import DATASET_FIELDS, Scenario, dataset_kinds
from workers.intake import named_zones
from workers.phrases import unused
from workers.registry import all_studies, get_study, prepare, study_of
from workers.study import Study
from workers.tables import InputError, Problem, Tables, case_zip, read_options, recommended
from workers.tables.adjustments import as_tables, read_adjustments, stored_rows
from workers.tables.inputs import ADJUSTMENTS, ZONES


def typed_options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options among the settings, checked and typed. Those of other kinds are kept if they are sound."""
    study = study_of(settings)
    given = {name for name, value in settings.items() if value not in (None, "", [])}
    options = read_options([option for option in study.options if option.name in given], settings)
    foreign = given - {"kind", *options}
    for option in (option for other in (all_studies() if foreign else ()) for option in other.options):
        if option.name in foreign:
            with suppress(InputError):
                options |= read_options([option], settings)
    return options


def options_for(kind: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of another study's options that this kind has too, and can take."""
    kept: dict[str, Any] = {}
    for option in get_study(kind).options:
        if option.name in options:
            with suppress(InputError):
                kept |= read_options([option], options)
    return kept


def save(scenario: Scenario) -> Scenario:
    """Store a new or changed scenario. It gets an empty dataset of each kind that it needs and lacks."""
    scenario.options = typed_options(scenario.options | {"kind": scenario.kind})
    read_adjustments(as_tables(scenario.adjustments))
    with transaction.atomic():
        for kind in dataset_kinds(scenario.study):
            if getattr(scenario, kind.role) is None:
                setattr(scenario, kind.role, datasets.create(kind, scenario.workspace, scenario.name, {}))
        _remember(scenario)
        _mark_data_used(scenario)
        scenario.save()
    return scenario


def _mark_data_used(scenario: Scenario) -> None:
    """The datasets that it has held until now. Retention counts from here, should it let go of them."""
    for kind in KINDS.values():
        held = Scenario.objects.filter(pk=scenario.pk).values(kind.role)
        kind._default_manager.filter(pk__in=held).update(used_at=timezone.now())


def remembered_options(workspace_id: int, study: Study) -> dict[str, Any]:
    """The workspace's last value of each of the study's options that it remembers."""
    names = [option.name for option in study.options if option.remembered]
    kept = Workspace.objects.get(pk=workspace_id).remembered_options if names else {}
    return {name: kept[name] for name in names if name in kept}


def _remember(scenario: Scenario) -> None:
    """A new scenario starts with the workspace's values, and the workspace takes those that a scenario changes."""
    names = [option.name for option in scenario.study.options if option.remembered]
    if not scenario.pk:
        scenario.options = remembered_options(scenario.workspace_id, scenario.study) | scenario.options
    if given := {name: scenario.options[name] for name in names if name in scenario.options}:
        before = Scenario.objects.filter(pk=scenario.pk).values_list("options", flat=True).first() or {}
        workspace = Workspace.objects.select_for_update(no_key=True).get(pk=scenario.workspace_id)
        workspace.remembered_options |= {name: value for name, value in given.items() if value != before.get(name)}
        workspace.save(update_fields=["remembered_options"])


@transaction.atomic
def store_tables(scenario: Scenario, tables: Tables) -> None:
    """Put checked tables in the scenario's datasets, creating those that it lacks."""
    if ADJUSTMENTS.name in tables:
        scenario.adjustments = stored_rows(tables[ADJUSTMENTS.name])
    for kind in KINDS.values():
        if not (own := datasets.own_tables(kind, tables)):
            continue
        if dataset := getattr(scenario, kind.role):
            if is_borrowed(scenario, dataset):
                dataset = take_copy(scenario, dataset)
            datasets.replace_tables(dataset, own)
        else:
            setattr(scenario, kind.role, datasets.create(kind, scenario.workspace, scenario.name, own))
    save(scenario)


def create(workspace: Workspace, name: str, settings: Mapping[str, Any], tables: Tables, **fields: Any) -> Scenario:
    scenario = Scenario(workspace=workspace, name=name, kind=settings["kind"], options=dict(settings), **fields)
    store_tables(scenario, tables)
    return scenario


def starting_settings(kind: str) -> dict[str, Any]:
    """Of a scenario that is made in the browser."""
    return {"kind": kind, **recommended(get_study(kind).options)}


def create_on(dataset: Dataset, name: str, kind: str) -> Scenario:
    """A scenario on a stored dataset. A bid book comes with a network of the zones that it names."""
    zones = named_zones(datasets.load(dataset)) if isinstance(dataset, BidBook) else []
    tables = {ZONES.name: ZONES.frame({"zone": zones})} if zones else {}
    return create(dataset.workspace, name, starting_settings(kind), tables, **{dataset.role: dataset})


@transaction.atomic
def rename(scenario: Scenario, name: str, description: str) -> None:
    """Datasets that are its own, and named after it, take the new name too."""
    for dataset in scenario.held:
        if dataset.name == scenario.name and not is_shared(scenario, dataset):
            datasets.rename(dataset, name)
    scenario.name = name
    scenario.description = description
    scenario.save(update_fields=["name", "description", "used_at"])


def unused_name(workspace: Workspace, name: str) -> str:
    taken = set(Scenario.objects.filter(workspace=workspace, name__startswith=name).values_list("name", flat=True))
    return unused(name, taken)


def copy_of(scenario: Scenario) -> Scenario:
    """An unsaved scenario that borrows the same datasets."""
    names = ("workspace", "kind", "description", "adjustments", *DATASET_FIELDS)
    same = {name: getattr(scenario, name) for name in names} | {"borrowed": [held.role for held in scenario.held]}
    return Scenario(name=f"{scenario.name[:190]} (copy)", options=dict(scenario.options), **same)


def use(scenario: Scenario, role: str, dataset: Dataset | None) -> None:
    """A dataset that is chosen for it is shared on purpose."""
    if dataset != getattr(scenario, role):
        scenario.borrowed = [other for other in scenario.borrowed if other != role]
    setattr(scenario, role, dataset)


def take_copy(scenario: Scenario, dataset: Dataset) -> Dataset:
    """Put a copy in the place of one of its datasets. The scenario is still to be saved."""
    use(scenario, dataset.role, datasets.copy(dataset, scenario.name))
    return getattr(scenario, dataset.role)


@transaction.atomic
def save_with_own_tables(scenario: Scenario, only: list[Dataset] | None = None) -> Scenario:
    """Store it on copies of its datasets, so that editing them leaves other scenarios alone."""
    for dataset in scenario.datasets if only is None else only:
        take_copy(scenario, dataset)
    return save(scenario)


def load_tables(scenario: Scenario) -> Tables:
    stored = {name: frame for dataset in scenario.held for name, frame in datasets.load(dataset).items()}
    return stored | as_tables(scenario.adjustments)


def as_case(scenario: Scenario, excel: bool = False) -> bytes:
    return case_zip(scenario.settings, load_tables(scenario), excel)


def problems_of(scenario: Scenario) -> list[Problem]:
    """What keeps the scenario from running."""

    def find() -> list[Problem]:
        try:
            prepare(scenario.settings, load_tables(scenario))
        except InputError as error:
            return error.problems
        return []

    state = repr((scenario.created_at, scenario.state)).encode()
    return cache.get_or_set(f"problems:{hashlib.sha256(state).hexdigest()}", find, 3600) or []


def is_shared(scenario: Scenario, dataset: Dataset) -> bool:
    return dataset.scenarios.exclude(pk=scenario.pk).exists()


def is_borrowed(scenario: Scenario, dataset: Dataset) -> bool:
    return dataset.role in scenario.borrowed and is_shared(scenario, dataset)


@transaction.atomic
def delete(scenario: Scenario, with_data: bool = False) -> None:
    """Its runs stay. With `with_data`, the datasets that no other scenario uses go too."""
    own = [dataset for dataset in scenario.held if with_data and not is_shared(scenario, dataset)]
    _mark_data_used(scenario)
    scenario.delete()
    for dataset in own:
        datasets.delete(dataset)
