"""A pandas frame as a sheet of text, so that it is read and checked as a file is."""

from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.problems import FILE, ROW
from workers.tables.schema import Table
from workers.tables.sheets import TEXT, TYPED, Sheet

WHOLE_BELOW = 1e18


def frame_sheet(table: Table, frame: pd.DataFrame) -> Sheet:
    """Its rows are numbered from 1. An index counts as a column if it has a name, or holds the table's times."""
    index = frame.index
    labels = list(index.names)
    if labels == [None] and (index.dtype.kind == "M" or isinstance(index, pd.PeriodIndex)):
        labels = [name for name in ("time", "period") if name in table.names]
    named = [
        (label, pd.Series(index.get_level_values(level)))
        for level, label in enumerate(labels)
        if label is not None and label not in frame.columns
    ]
    named += [(label, column) for label, column in frame.items() if label not in (FILE, ROW)]
    columns = [pa.chunked_array([_texts(column)], TEXT) for _, column in named]
    header = tuple(str(label).strip() for label, _ in named)
    return Sheet(table.name, table.name, columns, np.arange(1, len(frame) + 1), header=header).without_blank_rows()


def _texts(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.StringDtype):
        texts = pa.chunked_array(pa.array(column, TEXT, from_pandas=True)).combine_chunks()
        return pc.replace_substring(texts.fill_null(""), TYPED, "")
    if column.dtype == object or column.dtype.type in (list, dict):  # unhashable, or True would share a code with 1
        return pa.array([_text(value) for value in column], TEXT)
    codes, distinct = column.array.factorize()
    numbers = np.asarray(distinct)
    values = numbers if numbers.dtype.kind == "f" else distinct  # through pandas, a float32 would widen
    return pa.array([*map(_text, values), ""], TEXT).take(np.where(codes < 0, len(distinct), codes))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace(TYPED, "").encode(errors="replace").decode()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating):
        # Whole ids turn to floats as soon as one is missing.
        return str(int(value)) if value.is_integer() and abs(float(value)) < WHOLE_BELOW else f"{value!s}{TYPED}"
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return _text(value.decode(errors="replace"))
    return f"{value}{TYPED}" if isinstance(value, Decimal) else str(value)
