"""Single rows: finding, checking and changing them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.db import transaction
from django.db.models import F, Q
from django.db.models.functions import Length

from apps.datasets import bulk, services
from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from workers.tables import FILE, ROW, Field, InputError, Problem, Table, Tables, check_tables, read_rows
from workers.tables.inputs import INPUT_TABLES

NEW_ROW = "the new row"
STORED_ROW = "a stored row"


def network_of(dataset: Dataset) -> Dataset | None:
    """The network whose zones and nodes the dataset's rows name, if there is just one."""
    networks = HOLDER["zones"]
    if isinstance(dataset, networks):
        return dataset
    found = list(networks.objects.filter(**{f"scenarios__{dataset.role}": dataset}).distinct()[:2])
    return found[0] if len(found) == 1 else None


def referred_tables(dataset: Dataset) -> Tables:
    network = network_of(dataset)
    names = {column.refers.split(".")[0] for table in dataset.tables for column in table.columns if column.refers}
    names |= {"resources"} if "nodes" in names else set()  # they place the bids that name only a unit
    return services.load(network, [INPUT_TABLES[name] for name in names]) if network else {}


def read_value(column: Field, text: str) -> Any:
    """One cell as it is stored."""
    alone = Table("filter", "", (column,))
    return bulk.plain_values(read_rows(alone, [{column.name: text}])[column.name])[0]


def matching(dataset: Dataset, table: Table, params: Mapping[str, str]) -> Any:
    """The rows that `search`, `COLUMN`, `COLUMN_from` and `COLUMN_to` select, in the order of `sort`."""
    found = dataset.rows(table)
    if search := params.get("search", "").strip():
        texts = [Q(**{f"{column.name}__icontains": search}) for column in table.columns if column.type == "text"]
        found = found.filter(Q(*texts, _connector=Q.OR)) if texts else found
    for column in table.columns:
        for name, lookup in filters_of(column).items():
            if text := params.get(name, "").strip():
                found = found.filter(**{f"{column.name}__{lookup}": read_value(column, text)})
    sort = params.get("sort", "")
    if sort.removeprefix("-") in table.names:
        by = F(sort.removeprefix("-"))
        keys: list[Any] = [by.desc(nulls_last=True) if sort[0] == "-" else by.asc(nulls_last=True)]
        if sort.endswith("period"):  # so that 10 comes after 9
            keys.insert(0, Length("period").desc() if sort[0] == "-" else Length("period"))
        found = found.order_by(*keys, "pk")
    return found


def filters_of(column: Field) -> dict[str, str]:
    """The query parameters that filter on a column, each with its comparison."""
    if column.type in ("number", "integer", "time"):
        return {f"{column.name}_from": "gte", f"{column.name}_to": "lte"}
    return {column.name: "exact"}


def values_of(table: Table, row: Any) -> dict[str, Any]:
    return {name: getattr(row, name) for name in table.names}


@transaction.atomic
def save_row(dataset: Dataset, table: Table, values: dict[str, Any], row: Any = None) -> Any:
    """Add a row, or change one. Rows that name a renamed zone, node or branch follow it."""
    services.lock(dataset)
    try:
        frame = read_rows(table, [values])[table.names]
    except InputError as error:
        raise _about_one_row(table, error.problems) from None
    typed = {name: bulk.plain_values(frame[name])[0] for name in table.names}
    _check(dataset, table, frame, typed, row)
    if row and getattr(row, table.key[0]) != typed[table.key[0]]:
        for holder, other, column in _referrers(dataset, table):
            services.lock(holder)
            if (
                holder.rows(other)
                .filter(**{column: getattr(row, table.key[0])})
                .update(**{column: typed[table.key[0]]})
            ):
                services.mark_changed(holder, other)
    saved = dataset.row_model(table)(pk=row.pk if row else None, dataset=dataset, **typed)
    saved.save()
    services.mark_changed(dataset, table)
    return saved


def uses_of(dataset: Dataset, table: Table, row: Any) -> dict[str, int]:
    """How many rows of each table name this one."""
    uses: dict[str, int] = {}
    for holder, other, column in _referrers(dataset, table):
        if count := holder.rows(other).filter(**{column: getattr(row, table.key[0])}).count():
            uses[other.label] = uses.get(other.label, 0) + count
    return uses


def delete_row(dataset: Dataset, table: Table, row: Any, with_uses: bool = False) -> None:
    delete_rows(dataset, table, dataset.rows(table).filter(pk=row.pk), with_uses)


@transaction.atomic
def delete_rows(dataset: Dataset, table: Table, found: Any, with_uses: bool = False) -> int:
    """With `with_uses`, the rows that name them go too, and so on down."""
    services.lock(dataset)
    for holder, other, column in _referrers(dataset, table) if with_uses else ():
        naming = holder.rows(other).filter(**{f"{column}__in": found.values(table.key[0])})
        delete_rows(holder, other, naming, with_uses)
    if count := found.delete()[0]:
        services.mark_changed(dataset, table)
    return count


def _referrers(dataset: Dataset, table: Table) -> list[tuple[Dataset, Table, str]]:
    if not isinstance(dataset, HOLDER["zones"]):
        return []
    books = HOLDER["bids"].objects.filter(**{f"scenarios__{dataset.role}": dataset}).distinct().order_by("pk")
    return [
        (holder, other, column.name)
        for holder in [dataset, *(book for book in books if network_of(book) == dataset)]
        for other in holder.tables
        for column in other.columns
        if column.refers == f"{table.name}.{table.key[0]}"
    ]


def _check(dataset: Dataset, table: Table, frame: pd.DataFrame, typed: dict[str, Any], row: Any) -> None:
    """Check the row against the few stored rows that it could clash with, however large the table is."""
    others = dataset.rows(table).exclude(pk=row.pk if row else 0)
    namesakes = others.filter(**{name: typed[name] for name in table.key})
    if typed.get("period"):
        namesakes = namesakes.filter(period__in=["", typed["period"]])
    if namesakes.exists():
        name = " and ".join(table.column(name).label.lower() for name in table.key)
        within = " in this period" if "period" in table.names else ""
        raise InputError([Problem(f"Another row has the same {name}{within}.", table.name, None, table.key[-1])])
    rivals = bulk.select(table, (others.exclude(period="") if "period" in table.names else others)[:1])
    together = pd.concat([rivals, frame], ignore_index=True)
    referred = referred_tables(dataset)
    before = set(map(str, check_tables(referred | {table.name: _marked(rivals)})))
    after = check_tables(referred | {table.name: _marked(together, last_is_new=True)})
    if problems := [found for found in after if found.file in (NEW_ROW, STORED_ROW) and str(found) not in before]:
        raise _about_one_row(table, problems)


def _marked(frame: pd.DataFrame, last_is_new: bool = False) -> pd.DataFrame:
    files = [STORED_ROW] * (len(frame) - last_is_new) + [NEW_ROW] * last_is_new
    return frame.assign(**{FILE: pd.Series(files, dtype="str"), ROW: 1})


def _about_one_row(table: Table, problems: list[Problem]) -> InputError:
    return InputError(Problem(problem.message, table.name, None, problem.column) for problem in problems)
