"""The rows of another tool's tables, read cell by cell, so that a refusal names the element and the column."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workers.phrases import quoted
from workers.tables import limits
from workers.tables.grids.grid_file import Bus, GridFile
from workers.tables.problems import InputError
from workers.tables.reading import refusal

FLAGS = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Row:
    file: str
    kind: str  # such as "line"
    id: str
    cells: Mapping[str, Any]
    line: int = 0

    def text(self, column: str) -> str:
        return as_text(self.cells.get(column))

    def has(self, column: str) -> bool:
        return self.text(column) != ""

    def number(self, column: str, default: float | None = None) -> float:
        value = self.limit(column)
        if value != value and default is not None:
            return default
        if not abs(value) <= limits.MAGNITUDE:
            raise self.refusal(f"{column} is {'missing' if value != value else f'{value:g}, which is too large'}.")
        return value

    def limit(self, column: str) -> float:
        """A number that may be missing or endless."""
        value = self.cells.get(column)
        try:
            return math.nan if value is None or value == "" else float(value)
        except (TypeError, ValueError, OverflowError):
            raise self.refusal(f"{column} is {quoted(value)}, which is not a number.") from None

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) < 1e-9:
            raise self.refusal(f"{column} is {value:g}, but must be positive.")
        return value

    def rating(self, column: str) -> float:
        """NaN for no limit, which is also written as zero or as a huge number."""
        if (value := self.limit(column)) < 0:
            raise self.refusal(f"{column} is {value:g}, but must not be negative.")
        return value if 0 < value <= limits.MAGNITUDE else math.nan

    def flag(self, column: str, default: bool) -> bool:
        text = self.text(column).lower()
        if text and text not in FLAGS:
            raise self.refusal(f"{column} is {quoted(text)}, which is neither true nor false.")
        return FLAGS.get(text, default)

    def bus(self, column: str, file: GridFile) -> Bus:
        if (name := self.text(column)) not in file.buses:
            raise self.refusal(f"{column} is {quoted(name)}, but there is no such bus.")
        return file.buses[name]

    def refusal(self, message: str) -> InputError:
        return refusal(f"In {self.kind} {quoted(self.id)}, {message}", self.file, self.line)


def as_text(value: Any) -> str:
    """Blank for a missing value, and without the `.0` that a column with gaps gives to whole numbers."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def parsed_json(file: str, text: bytes | str) -> Any:
    """Plain lists, dicts and values: no object that the text names is ever built."""
    limits.enforce_size(len(text), limits.JSON_BYTES, "This JSON", file)
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise refusal(f"This is not whole JSON, or it is cut short: {error.msg}.", file, error.lineno) from None
    except (RecursionError, ValueError):
        raise refusal("This JSON is nested too deeply, or holds a number that is too long.", file) from None
