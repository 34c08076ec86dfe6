"""Tables written as CSV, alone or zipped as a case. No name ever becomes a formula."""

import io
import zipfile
from codecs import BOM_UTF8
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import tomli_w

from workers.tables.inputs import INPUT_TABLES
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import FILE, ROW
from workers.tables.schema import Tables
from workers.tables.sheets import TEXT

RESULT_DECIMALS = 8  # past these, a result holds only the solver's noise
ROWS_AT_ONCE = 250_000
# A name that already starts with guards gets one more, so that taking one off always gives it back.
FORMULA = r"'*(\s*[=+\-@＝＋－＠]|[\t\r])"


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
    frame = as_written(frame)
    parts = [",".join(_fields(pd.Series(frame.columns.map(str), dtype="str")).to_pylist()).encode() + b"\n"]
    comma, nothing, newline = (pa.scalar(text, TEXT) for text in (",", "", "\n"))
    for start in range(0, len(frame) if len(frame.columns) else 0, ROWS_AT_ONCE):
        columns = [_fields(column) for _, column in frame.iloc[start : start + ROWS_AT_ONCE].items()]
        columns[-1] = pc.binary_join_element_wise(columns[-1], nothing, newline)
        lines = pc.binary_join_element_wise(*columns, comma)
        parts.append(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()].to_pybytes())
    return b"".join(parts)


def for_excel(content: bytes) -> bytes:
    """Excel takes CSV for UTF-8 only after a byte-order mark. Plain ASCII needs none."""
    return content if content.isascii() or content.startswith(BOM_UTF8) else BOM_UTF8 + content


def as_written(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.drop(columns=[FILE, ROW], errors="ignore")
    columns = set(frame.columns)
    is_input = any(
        {column.name for column in table.columns if column.required} <= columns <= set(table.names)
        for table in INPUT_TABLES.values()
    )
    for name in [name for name, dtype in frame.dtypes.items() if dtype.kind == "f"]:
        values = frame[name].to_numpy()
        if not is_input:
            values = np.where(np.abs(values) < 1e15, values.clip(-1e15, 1e15).round(RESULT_DECIMALS), values)
        frame[name] = values + 0.0  # no negative zero
    return frame


def distinct_texts(column: pd.Series) -> tuple[pa.Array, pa.Array]:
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
    codes, texts = distinct_texts(column)
    if column.dtype.kind not in "fiubM":
        texts = guarded(texts)
        quote = pa.scalar('"', TEXT)
        nothing = pa.scalar("", TEXT)
        in_quotes = pc.binary_join_element_wise(quote, pc.replace_substring(texts, '"', '""'), quote, nothing)
        texts = pc.if_else(pc.match_substring_regex(texts, '[",;\t\r\n]'), in_quotes, texts)
    return texts.take(codes)


def case_zip(settings: Mapping[str, Any], tables: Tables, excel: bool = False) -> bytes:
    """A case that reads back as the same options and tables. The same case always gives the same bytes."""
    options = tomli_w.dumps({name: value for name, value in settings.items() if value is not None})
    files = {f"{name}.csv": frame for name, frame in tables.items() if len(frame)}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name in [OPTIONS_FILE] * bool(settings) + list(files):
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            content = csv_bytes(files[name]) if name in files else options.encode()
            content = for_excel(content) if excel and name in files else content
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=3)
    return output.getvalue()
