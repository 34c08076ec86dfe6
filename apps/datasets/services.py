"""Changes to datasets as a whole. Each takes the dataset's lock, so a run never sees half an edit."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from django.db import transaction
from django.http import Http404

from apps.accounts.models import Workspace
from apps.datasets import bulk, frozen
from apps.datasets.models import Dataset, FrozenTable
from workers.tables import Table, Tables
from workers.tables.inputs import INPUT_TABLES


def lock(dataset: Dataset) -> None:
    """Hold the dataset until the transaction ends, and bring this copy of it up to date."""
    try:
        dataset.refresh_from_db(from_queryset=type(dataset).objects.select_for_update())
    except dataset.DoesNotExist:
        raise Http404 from None


def mark_changed(dataset: Dataset, table: Table) -> None:
    outdated = list(dataset.frozen.filter(name=table.name))
    dataset.frozen.remove(*outdated)
    frozen.release(outdated)
    dataset.row_counts[table.name] = dataset.rows(table).count()
    dataset.revision += 1
    dataset.save()


def own_tables(kind: type[Dataset], tables: Tables) -> Tables:
    return {table.name: tables[table.name][table.names] for table in kind.tables if table.name in tables}


@transaction.atomic
def create(kind: type[Dataset], workspace: Workspace, name: str, tables: Tables) -> Dataset:
    dataset = kind.objects.create(workspace=workspace, name=name)
    replace_tables(dataset, tables)
    return dataset


@transaction.atomic
def replace_tables(dataset: Dataset, tables: Tables) -> None:
    """Store those of the checked tables that belong in this dataset."""
    lock(dataset)
    for name, frame in own_tables(type(dataset), tables).items():
        table = INPUT_TABLES[name]
        dataset.rows(table).delete()
        bulk.insert(dataset, table, frame)
        mark_changed(dataset, table)
        _keep(dataset, table, frame)


def freeze(dataset: Dataset, tables: Iterable[Table] | None = None) -> list[FrozenTable]:
    """The dataset's tables that have rows, as they stand."""
    wanted = [table for table in (dataset.tables if tables is None else tables) if table in dataset.tables]

    def current() -> dict[Table, FrozenTable | None]:
        kept = {table.name: table for table in dataset.frozen.all()}
        return {table: kept.get(table.name) for table in wanted if dataset.row_counts.get(table.name)}

    if all((found := current()).values()):
        return list(filter(None, found.values()))
    with transaction.atomic():
        lock(dataset)
        return [
            kept or _keep(dataset, table, bulk.select(table, dataset.rows(table))) for table, kept in current().items()
        ]


def load(dataset: Dataset, tables: Iterable[Table] | None = None) -> Tables:
    return {table.name: frozen.read(table, INPUT_TABLES[table.name]) for table in freeze(dataset, tables)}


def copy(dataset: Dataset, name: str) -> Dataset:
    return create(type(dataset), dataset.workspace, name, load(dataset))


def rename(owned: Any, name: str) -> None:
    owned.name = name
    owned.save(update_fields=["name", "used_at"])


@transaction.atomic
def delete(dataset: Dataset) -> None:
    """Scenarios that use it lose it; past runs keep their own snapshot."""
    lock(dataset)
    kept = list(dataset.frozen.all())
    dataset.delete()
    frozen.release(kept)


def _keep(dataset: Dataset, table: Table, frame: pd.DataFrame) -> FrozenTable:
    kept = FrozenTable.of(table.name, frame)
    kept.save(force_insert=True)
    dataset.frozen.add(kept)
    return kept
