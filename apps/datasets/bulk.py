"""Whole tables into and out of their rows, without a model instance per row."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from django.db import connection

from apps.datasets.models import Dataset
from workers.tables import Table

CHUNK = 50_000


def insert(dataset: Dataset, table: Table, frame: pd.DataFrame) -> None:
    quote = connection.ops.quote_name
    columns = ", ".join(map(quote, ["dataset_id", *table.names]))
    target = f"{quote(dataset.row_model(table)._meta.db_table)} ({columns})"
    with connection.cursor() as cursor:
        for rows in _chunks(dataset, table, frame):
            if connection.vendor == "postgresql":
                with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            else:
                cursor.executemany(f"INSERT INTO {target} VALUES (%s{', %s' * len(table.names)})", rows)


def select(table: Table, rows: Any) -> pd.DataFrame:
    """A query's rows as a typed frame."""
    frames, chunk = [], []
    for row in rows.values_list(*table.names).iterator(CHUNK):
        chunk.append(row)
        if len(chunk) == CHUNK:
            frames.append(table.frame(pd.DataFrame(chunk, columns=table.names)))
            chunk = []
    return pd.concat([*frames, table.frame(pd.DataFrame(chunk, columns=table.names))], ignore_index=True)


def plain_values(values: pd.Series) -> list[Any]:
    """Python's own types, with None for a blank number."""
    if values.dtype.kind == "M":
        return [None if pd.isna(moment) else moment.to_pydatetime() for moment in values]
    return values.astype(object).where(values.notna(), None).tolist() if values.hasnans else values.tolist()


def _chunks(dataset: Dataset, table: Table, frame: pd.DataFrame) -> Iterator[list[tuple[Any, ...]]]:
    for start in range(0, len(frame), CHUNK):
        chunk = frame.iloc[start : start + CHUNK]
        columns = [[dataset.pk] * len(chunk)]
        for column in table.columns:
            values = plain_values(chunk[column.name])
            adapt = connection.ops.adapt_datetimefield_value
            columns.append(list(map(adapt, values)) if column.type == "time" else values)
        yield list(zip(*columns, strict=True))
