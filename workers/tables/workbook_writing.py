"""Tables written as a workbook. Text is written as text, so no name ever becomes a formula."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from workers.tables.writing import as_written, distinct_texts

SHEET_ROWS = 1_048_575  # below the header


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. One that is too long for a sheet goes on in `NAME part 2`."""
    output = io.BytesIO()
    with new_workbook(output, constant_memory=True) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, frame in tables.items():
            frame = as_written(frame)
            for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS), 1):
                sheet = add_sheet(book, name, f" part {part}" if part > 1 else "")
                write_rows(sheet, frame.iloc[start : start + SHEET_ROWS], bold)
    return output.getvalue()


def new_workbook(output: io.BytesIO, constant_memory: bool = False) -> Any:
    import xlsxwriter  # slow to import, and `solve` never needs it

    options = {"constant_memory": constant_memory, "strings_to_formulas": False, "strings_to_urls": False}
    return xlsxwriter.Workbook(output, options | {"use_zip64": True})


def add_sheet(book: Any, name: str, ending: str = "") -> Any:
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name) or "table"
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    while (title := name[: 31 - len(ending)] + ending).lower() in taken:
        ending += "_"
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    return sheet


def write_rows(sheet: Any, frame: pd.DataFrame, bold: Any) -> None:
    columns = []
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "M":
            codes, texts = distinct_texts(column)
            values = texts.take(codes).to_pylist()
        else:
            values = column.astype(object).where(column.notna(), "").tolist()
        widest = max((len(str(value)) for value in [name, *values[:200]]), default=0)
        sheet.set_column(position, position, min(max(widest + 2, 10), 60))
        _write_text(sheet, 0, position, str(name), bold)
        columns.append(values)
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for position, value in enumerate(values):
            if isinstance(value, bool):
                sheet.write_boolean(row, position, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, position, value)
            elif value != "":
                _write_text(sheet, row, position, str(value))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own markup, and copy it into the sheet unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
