"""Creating, changing and checking scenarios."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from django.core.cache import cache
from django.db import transaction

from apps.accounts.models import Workspace
from apps.datasets import services as datasets
from apps.datasets.kinds import KINDS
from apps.datasets.models import Dataset
from apps.scenarios.models import DATASET_FIELDS, Scenario, dataset_kinds
from workers.registry import all_studies, get_study, prepare, study_of
from workers.tables.options import read_options
from workers.tables.problems import InputError, Problem
from workers.tables.schema import Tables
from workers.tables.writing import case_zip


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
    with transaction.atomic():
        for kind in dataset_kinds(scenario.study):
            if getattr(scenario, kind.role) is None:
                setattr(scenario, kind.role, datasets.create(kind, scenario.workspace, scenario.name, {}))
        scenario.save()
    return scenario


@transaction.atomic
def store_tables(scenario: Scenario, tables: Tables) -> None:
    """Put checked tables in the scenario's datasets, creating those that it lacks."""
    for kind in KINDS.values():
        if not (own := datasets.own_tables(kind, tables)):
            continue
        if dataset := getattr(scenario, kind.role):
            datasets.replace_tables(dataset, own)
        else:
            setattr(scenario, kind.role, datasets.create(kind, scenario.workspace, scenario.name, own))
    save(scenario)


def create(workspace: Workspace, name: str, settings: Mapping[str, Any], tables: Tables, **fields: Any) -> Scenario:
    scenario = Scenario(workspace=workspace, name=name, kind=settings["kind"], options=dict(settings), **fields)
    store_tables(scenario, tables)
    return scenario


def copy_of(scenario: Scenario) -> Scenario:
    """An unsaved scenario on the same datasets."""
    same = {name: getattr(scenario, name) for name in ("workspace", "kind", "description", *DATASET_FIELDS)}
    return Scenario(name=f"{scenario.name[:190]} (copy)", options=dict(scenario.options), **same)


@transaction.atomic
def save_with_own_tables(scenario: Scenario) -> Scenario:
    """Store it on copies of its datasets, so that editing them leaves other scenarios alone."""
    for dataset in scenario.datasets:
        setattr(scenario, dataset.role, datasets.copy(dataset, scenario.name))
    return save(scenario)


def load_tables(scenario: Scenario) -> Tables:
    return {name: frame for dataset in scenario.held for name, frame in datasets.load(dataset).items()}


def as_case(scenario: Scenario) -> bytes:
    return case_zip(scenario.settings, load_tables(scenario))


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


@transaction.atomic
def delete(scenario: Scenario, with_data: bool = False) -> None:
    """Its runs stay. With `with_data`, the datasets that no other scenario uses go too."""
    own = [dataset for dataset in scenario.held if with_data and not is_shared(scenario, dataset)]
    scenario.delete()
    for dataset in own:
        datasets.delete(dataset)
