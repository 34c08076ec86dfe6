"""A case's options as written: `study.toml`, or a workbook's sheet `study`."""

import re
import tomllib
from typing import Any

from workers.phrases import quoted
from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.options import as_period
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import Sheet, slug

SETTINGS_SHEETS = ("study", "studytoml", "options", "settings")
# A date or time as people type it and TOML has no form for, such as 5.5.2026 or 17:00.
_UNQUOTED_TIME = re.compile(
    r"(?m)^([ \t]*\w+[ \t]*=[ \t]*)(\d{1,4}[./]\d\d?[./]\d{1,4}|\d\d?-\d\d?-\d{4}|\d\d?:\d\d)(?=[ \t]*(?:#|$))"
)
_NO_SECONDS = re.compile(r"(?m)^([ \t]*\w+[ \t]*=[ \t]*\d{4}-\d\d-\d\d[T ]\d\d:\d\d)(?![:\d])")


def read_settings(file: str, content: bytes, reading: Reading) -> dict[str, Any]:
    limits.enforce_size(len(content), limits.SETTINGS_BYTES, "The file of options", file)
    return _parsed(file, utf8(file, content, reading).decode())


def sheet_settings(sheet: Sheet) -> dict[str, Any]:
    """Rows of an option and its value, or the lines of `study.toml` in one column."""
    limits.enforce(len(sheet.rows), 1000, "options", sheet.file)
    columns = [sheet.cells(position, "") for position in range(min(len(sheet.columns), 2))]
    rows = [[cells.text(at) for cells in columns] for at in range(len(sheet.rows))]
    if len(columns) == 1:
        return _parsed(sheet.file, "\n".join(row[0] for row in rows))
    settings: dict[str, Any] = {}
    for number, (label, value) in zip(sheet.rows, rows, strict=True):
        name = slug(label)
        if name in settings:
            raise refusal(f"The option {quoted(name)} is given twice.", sheet.file, int(number))
        if value and value.lower() != "value":
            settings[name] = _value(value, sheet.file)
    return settings


def _value(text: str, file: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith(("[", '"')):
        return _parsed(file, f"value = {text}")["value"]
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]+\.[0-9]*[1-9]", text) else text


def _parsed(file: str, text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    # The parser takes quadratic time over a dotted key.
    limits.enforce(max(line.count(".") for line in text.split("\n")), 1000, "values in one line", file)
    try:
        settings = tomllib.loads(_UNQUOTED_TIME.sub(r'\1"\2"', _NO_SECONDS.sub(r"\1:00", text)))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        message = f'This is not valid TOML ({cause[:80]}). Write lines such as kind = "clearing" or efficiency = 0.95.'
        raise refusal(message, file, int(line[1]) if line else None) from None
    settings = {name: as_period(value) for name, value in settings.items()}
    for name, value in settings.items():
        if not all(isinstance(item, str | int | float) for item in (value if isinstance(value, list) else [value])):
            message = "An option is text, a number, true, false or a list of those, with no [section] above it."
            raise refusal(message, file, column=name[:60])
    return settings
