"""Empty tables to fill in, with each column's help."""

import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from workers.tables.schema import Field, Table
from workers.tables.workbook_writing import SHEET_ROWS, add_sheet, new_workbook, write_rows
from workers.tables.writing import csv_bytes

TEMPLATE_COMMENT = "# "


def _help(column: Field) -> str:
    facts = [column.unit, "needed" if column.required else "optional", " or ".join(column.choices)]
    if column.type == "flag":
        facts.append("true or false")
    elif column.type == "time":
        facts.append("such as 2024-09-01T10:00:00Z")
    if column.default is not None:
        facts.append(f"blank means {str(column.default).lower().removesuffix('.0')}")
    return f"{column.help} ({', '.join(filter(None, facts))})"


def template_csv(table: Table) -> bytes:
    """The header, then a comment line for each column, which the reader passes over."""
    lines = [f"{TEMPLATE_COMMENT}{column.name}: {_help(column)}" for column in table.columns]
    comments = table.frame().astype("str").reindex(range(len(lines))).assign(**{table.names[0]: lines})
    return b"\xef\xbb\xbf" + csv_bytes(comments)  # the mark makes Excel show € and ° rightly


def template_workbook(tables: Iterable[Table], settings: Mapping[str, Any] | None = None) -> bytes:
    """A whole case to fill in: the options, an empty sheet for each table, and a sheet of help."""
    tables = list(tables)
    output = io.BytesIO()
    with new_workbook(output) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        plain = book.add_format({"bottom": 1})
        as_text = book.add_format({"num_format": "@"})
        if settings:
            values = [json.dumps(value) if isinstance(value, list | tuple) else value for value in settings.values()]
            options = pd.DataFrame({"option": list(settings), "value": pd.Series(values, dtype=object)})
            write_rows(add_sheet(book, "study"), options, bold)
        for table in tables:
            sheet = add_sheet(book, table.name)
            for position, column in enumerate(table.columns):
                # Text cells keep ids such as 007 or 1-2 from turning into numbers and dates.
                sheet.set_column(
                    position, position, max(len(column.name) + 3, 12), as_text if column.type == "text" else None
                )
                sheet.write_string(0, position, column.name, bold if column.required else plain)
                hint = {"validate": "any", "input_title": column.name[:32], "input_message": _help(column)[:255]}
                choices = {"validate": "list", "source": list(column.choices)} if column.choices else {}
                sheet.data_validation(1, position, SHEET_ROWS, position, hint | choices)
        rows = [(table.name, column.name, _help(column)) for table in tables for column in table.columns]
        sheet = add_sheet(book, "help")
        write_rows(sheet, pd.DataFrame(rows, columns=["sheet", "column", "what to write"]), bold)
        sheet.set_column(2, 2, 120)
    return output.getvalue()
