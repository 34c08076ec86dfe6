"""Tables written as CSV, as a workbook or as a case, and the empty templates. No name ever becomes a formula."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import tomli_w

from workers.tables.inputs import INPUT_TABLES
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import FILE, ROW
from workers.tables.schema import Field, Table, Tables
from workers.tables.sheets import TEXT

RESULT_DECIMALS = 8  # past these, a result holds only the solver's noise
ROWS_AT_ONCE = 250_000
SHEET_ROWS = 1_048_575  # below the header
# A name that already starts with guards gets one more, so that taking one off always gives it back.
FORMULA = r"'*(\s*[=+\-@＝＋－＠]|[\t\r])"
TEMPLATE_COMMENT = "# "


def guarded(texts: pa.Array) -> pa.Array:
    """An apostrophe before each text that a spreadsheet would run. A plain negative number is harmless."""
    risky = pc.and_not(
        pc.match_substring_regex(texts, f"^{FORMULA}"), pc.match_substring_regex(texts, r"^-\d+(\.\d+)?$")
    )
    return pc.if_else(risky, pc.utf8_replace_slice(texts, 0, 0, "'"), texts)


def unguarded(texts: pa.Array) -> pa.Array:
    return pc.if_else(pc.match_substring_regex(texts, f"^'{FORMULA}"), pc.utf8_slice_codeunits(texts, 1), texts)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 CSV. An input table keeps its numbers exactly; any other is rounded to eight decimals."""
    frame = _as_written(frame)
    parts = [",".join(_fields(pd.Series(frame.columns.map(str), dtype="str")).to_pylist()).encode() + b"\n"]
    comma, nothing, newline = (pa.scalar(text, TEXT) for text in (",", "", "\n"))
    for start in range(0, len(frame) if len(frame.columns) else 0, ROWS_AT_ONCE):
        columns = [_fields(column) for _, column in frame.iloc[start : start + ROWS_AT_ONCE].items()]
        columns[-1] = pc.binary_join_element_wise(columns[-1], nothing, newline)
        lines = pc.binary_join_element_wise(*columns, comma)
        parts.append(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes())
    return b"".join(parts)


def _as_written(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.drop(columns=[FILE, ROW], errors="ignore")
    columns = set(frame.columns)
    is_input = any(
        {column.name for column in table.columns if column.required} <= columns <= set(table.names)
        for table in INPUT_TABLES.values()
    )
    numbers = {name: frame[name] for name in frame.columns if frame[name].dtype.kind == "f"}
    for name, values in numbers.items():
        kept = values if is_input else values.mask(values.abs() < 1e15, values.clip(-1e15, 1e15).round(RESULT_DECIMALS))
        frame[name] = kept + 0.0  # no negative zero
    return frame


def _texts(column: pd.Series) -> tuple[pa.Array, pa.Array]:
    """Each row's place among the column's distinct values, and those as text."""
    codes, distinct = pd.factorize(column)
    if distinct.dtype.kind == "M":
        times = distinct.tz_convert(None) if distinct.tz else distinct
        texts = pa.array(np.datetime_as_string(times.to_numpy(), unit="s", timezone="UTC"), TEXT)
    elif distinct.dtype.kind in "fiub":
        texts = pa.array(distinct.to_numpy()).cast(TEXT)
        if distinct.dtype.kind == "f":
            scientific = pc.match_substring(texts, "e")
            plain = [np.format_float_positional(x, trim="-") for x in distinct[scientific.to_numpy(False)]]
            texts = pc.replace_with_mask(texts, scientific, pa.array(plain, TEXT))
    elif distinct.dtype == "str":
        texts = pa.chunked_array(pa.array(distinct.array)).cast(TEXT).combine_chunks()
    else:
        texts = pa.array([str(item).lower() if isinstance(item, bool) else str(item) for item in distinct], TEXT)
    return pa.array(np.where(codes < 0, len(texts), codes)), pa.concat_arrays([texts, pa.array([""], TEXT)])


def _fields(column: pd.Series) -> pa.Array:
    codes, texts = _texts(column)
    if column.dtype.kind not in "fiubM":
        texts = guarded(texts)
        quote, nothing = pa.scalar('"', TEXT), pa.scalar("", TEXT)
        in_quotes = pc.binary_join_element_wise(quote, pc.replace_substring(texts, '"', '""'), quote, nothing)
        texts = pc.if_else(pc.match_substring_regex(texts, '[",;\t\r\n]'), in_quotes, texts)
    return texts.take(codes)


def case_zip(settings: Mapping[str, Any], tables: Tables) -> bytes:
    """A case that reads back as the same options and tables. The same case always gives the same bytes."""
    options = tomli_w.dumps({name: value for name, value in settings.items() if value is not None})
    files = {f"{name}.csv": frame for name, frame in tables.items() if len(frame)}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name in [OPTIONS_FILE] * bool(settings) + list(files):
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            content = csv_bytes(files[name]) if name in files else options.encode()
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return output.getvalue()


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. One that is too long for a sheet goes on in `NAME part 2`."""
    output = io.BytesIO()
    with _workbook(output, constant_memory=True) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, frame in tables.items():
            frame = _as_written(frame)
            for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS), 1):
                sheet = _add_sheet(book, name, f" part {part}" if part > 1 else "")
                _write_rows(sheet, frame.iloc[start : start + SHEET_ROWS], bold)
    return output.getvalue()


def _workbook(output: io.BytesIO, constant_memory: bool = False) -> Any:
    import xlsxwriter  # slow to import, and `solve` never needs it

    options = {"constant_memory": constant_memory, "strings_to_formulas": False, "strings_to_urls": False}
    return xlsxwriter.Workbook(output, options | {"use_zip64": True})


def _add_sheet(book: Any, name: str, ending: str = "") -> Any:
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name) or "table"
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    while (title := name[: 31 - len(ending)] + ending).lower() in taken:
        ending += "_"
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 0)
    return sheet


def _write_rows(sheet: Any, frame: pd.DataFrame, bold: Any) -> None:
    columns = []
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "M":
            codes, texts = _texts(column)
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
    with _workbook(output) as book:
        bold, plain = book.add_format({"bold": True, "bottom": 1}), book.add_format({"bottom": 1})
        as_text = book.add_format({"num_format": "@"})
        if settings:
            values = [json.dumps(value) if isinstance(value, list | tuple) else value for value in settings.values()]
            options = pd.DataFrame({"option": list(settings), "value": pd.Series(values, dtype=object)})
            _write_rows(_add_sheet(book, "study"), options, bold)
        for table in tables:
            sheet = _add_sheet(book, table.name)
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
        sheet = _add_sheet(book, "help")
        _write_rows(sheet, pd.DataFrame(rows, columns=["sheet", "column", "what to write"]), bold)
        sheet.set_column(2, 2, 120)
    return output.getvalue()
