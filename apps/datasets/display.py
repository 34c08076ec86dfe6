"""A page of stored rows as people read them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from apps.datasets.models import row_noun
from apps.kit.forms import as_typed, in_words
from apps.kit.wording import period_label
from workers.tables import Field, Table
from workers.tables.inputs import BRANCH, NAME, NODE
from workers.tables.names import Names

MOST_DECIMALS = 6


@dataclass
class Heading:
    column: Field
    numeric: bool
    order: str  # "ascending", "descending" or ""
    sort: str  # what a click on it asks for


def headings(table: Table, rows: Sequence[Any], sort: str) -> list[Heading]:
    """An optional column is left out while every row shown has its default. A name stands beside its id."""
    return [
        Heading(
            column,
            column.dtype == "float64",
            {column.name: "ascending", f"-{column.name}": "descending"}.get(sort, ""),
            f"-{column.name}" if sort == column.name else column.name,
        )
        for column in sorted(table.columns, key=lambda column: (column is not table.columns[0], column is not NAME))
        if column.required
        or column.name == sort.removeprefix("-")
        or any(getattr(row, column.name) not in (None, "", column.default) for row in rows)
    ]


def cells(shown: Sequence[Heading], rows: Sequence[Any], names: Names | None = None) -> list[list[tuple[str, bool]]]:
    """Each row's texts, and whether each is a number. A node or branch that a row refers to goes by its name."""
    columns = [_texts(heading.column, [getattr(row, heading.column.name) for row in rows]) for heading in shown]
    for at, heading in enumerate(shown):
        if names and heading.column.refers in (NODE, BRANCH):
            columns[at] = list(map(names.of_column(heading.column.name), columns[at]))
    return [
        [(text, heading.numeric) for text, heading in zip(line, shown, strict=True)]
        for line in zip(*columns, strict=True)
    ]


def a_row(table: Table) -> str:
    noun = row_noun(table)
    return f"{'an' if noun[0] in 'aeio' else 'a'} {noun}"


def row_name(table: Table, row: Any) -> str:
    return ", ".join(period_label(as_typed(getattr(row, name))) for name in table.key)


def _texts(column: Field, values: list[Any]) -> list[str]:
    if column.dtype == "float64":
        # The column shares as many decimals as its values need, so that they line up and none is rounded away.
        needed = [len(f"{value:.{MOST_DECIMALS}f}".rstrip("0").partition(".")[2]) for value in values if value]
        decimals = max(needed, default=0)
        return ["" if value is None else f"{value + 0:,.{decimals}f}".replace("-", "−") for value in values]
    if column.type == "flag":
        return ["Yes" if value else "No" for value in values]
    if column.type in ("time", "period"):
        return [period_label(as_typed(value)) or "Every" for value in values]
    return list(map(in_words, values)) if column.choices else values
