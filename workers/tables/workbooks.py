"""An xlsx workbook's sheets as text. Typed numbers and dates keep their meaning, whatever the user's locale."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables import limits
from workers.tables.archives import member_bytes, member_chunks, open_zip
from workers.tables.markup import Element, elements
from workers.tables.problems import InputError
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import TEXT, TYPED, UNCALCULATED, Sheet

ROWS_AT_ONCE = 50_000
DAMAGED = "This is not an xlsx workbook, or it is damaged."
# A cell that is far out, an error or a formula, or that is not written the usual way.
_UNUSUAL_CELL = re.compile(
    rb'<(?:c(?! r="[A-Z][1-2]?\d{1,5}"(?: s="\d+")?(?: t="(?:n|s|b|inlineStr)")? ?/?>)|f)[\s/>]|<!'
)


class Workbook:
    def __init__(self, file: str, content: bytes, reading: Reading) -> None:
        import python_calamine  # only workbooks need it

        self.file, self.reading = file, reading
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise refusal("This is an old .xls workbook, or has a password. Save it as a plain .xlsx.", file)
        if not content.startswith(b"PK"):
            raise refusal(DAMAGED, file)
        self.archive = open_zip(file, content, reading)
        self.members = {member.filename.lower().replace("\\", "/"): member for member in self.archive.infolist()}
        if len(self.members) < len(self.archive.infolist()) or {"xl/workbook.bin", "content.xml"} & set(self.members):
            raise refusal(DAMAGED, file)
        self.paths, self.hidden = self._sheet_paths()
        self.string_sizes = self._string_sizes()
        with self._parsing():
            self.book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    @property
    def names(self) -> list[str]:
        return list(self.paths)

    def sheet(self, name: str, scope: str = "") -> Sheet | None:
        """The sheet's cells, or None if it has none. `scope` names it in the keys of questions."""
        file = f"{self.file}, sheet {name}" if len(self.paths) > 1 else self.file
        faults = self._survey(file, self.paths[name])
        with self._parsing():
            cells = self.book.get_sheet_by_name(name)
            if cells.start is None:
                return None
            left, (bottom, right) = cells.start[1], cells.end or (0, 0)
            self.reading.count_rows(bottom + 1, file)
            limits.enforce(right + 1, limits.COLUMNS, "columns", file)
            chunks: list[list[pa.Array]] = [[] for _ in range(right + 1 - left)]
            rows, count = cells.iter_rows(), 0
            while batch := list(islice(rows, ROWS_AT_ONCE)):
                for at, row in enumerate(batch, count) if faults else ():
                    for column, fault in faults.get(at, {}).items():
                        if left <= column <= right:
                            row[column - left] = fault
                for column_chunks, values in zip(chunks, zip(*batch, strict=True), strict=True):
                    column_chunks.append(_texts(values))
                count += len(batch)
        columns = [pa.chunked_array(column_chunks, TEXT) for column_chunks in chunks]
        sheet = Sheet(file, scope or name, columns, np.arange(1, count + 1)).without_blank_rows()
        return sheet if len(sheet.rows) else None

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # a panic in the parser is no Exception
            raise refusal(DAMAGED, self.file) from None

    def _elements(self, path: str, depth: int) -> Iterator[Element]:
        if path not in self.members:
            raise refusal(DAMAGED, self.file)
        try:
            yield from elements(self.file, member_chunks(self.file, self.archive, self.members[path]), depth, "utf-8")
        except limits.LimitError:
            raise
        except InputError:
            raise refusal(DAMAGED, self.file) from None

    def _sheet_paths(self) -> tuple[dict[str, str], set[str]]:
        targets = {
            link.attributes.get("Id"): link.attributes.get("Target", "").lower().lstrip("/").removeprefix("xl/")
            for link in islice(self._elements("xl/_rels/workbook.xml.rels", 1), limits.FILES)
        }
        paths, hidden = {}, set()
        for sheet in self._elements("xl/workbook.xml", 2):
            if sheet.name == "sheet":
                facts = {key.rpartition(":")[2]: value for key, value in sheet.attributes.items()}
                if facts.get("name", "") in paths:
                    raise refusal(DAMAGED, self.file)
                paths[facts.get("name", "")] = f"xl/{targets.get(facts.get('id'))}"
                hidden |= {facts.get("name", "")} if facts.get("state", "visible") != "visible" else set()
                limits.enforce(len(paths), limits.SHEETS, "sheets", self.file)
        return paths, hidden

    def _string_sizes(self) -> np.ndarray:
        """The size of each text that cells share."""
        if "xl/sharedstrings.xml" not in self.members:
            return np.zeros(1, int)
        content = member_bytes(self.file, self.archive, self.members["xl/sharedstrings.xml"])
        counts = re.findall(rb"""uniqueCount\s*=\s*["']\+?0*(\d{1,30})""", content)
        limits.enforce(max(map(int, counts), default=0), limits.SHEET_CELLS, "texts", self.file)
        starts = np.fromiter((match.start() for match in re.finditer(rb"<(?:\w+:)?si[\s/>]", content)), int)
        limits.enforce(len(starts), limits.SHEET_CELLS, "texts", self.file)
        return np.diff(starts, append=len(content)) if len(starts) else np.zeros(1, int)

    def _survey(self, file: str, path: str) -> dict[int, dict[int, str]]:
        """Errors and formulas with no result, by row and column: the parser would give them as empty cells.

        The parser also fills the whole rectangle of a sheet, and copies a shared text for each use, so the memory
        that it will take is checked here.
        """
        if path in self.members and self._is_plain(path):
            return {}
        faults: dict[int, dict[int, str]] = {}
        row = height = width = text_bytes = 0
        for line in self._elements(path, 2):
            if line.name != "row":
                if line.name == "c" or line.find("c") or line.find("row"):
                    raise refusal(DAMAGED, self.file)
                continue
            row, column = _whole(line.attributes.get("r", "")) or row + 1, 0
            for cell in line.children:
                if cell.name != "c" or cell.find("c"):
                    continue
                place = re.fullmatch(r"([A-Z]{1,3})([0-9]{1,9})", cell.attributes.get("r", "").upper())
                if "r" in cell.attributes and not place:
                    raise refusal(DAMAGED, self.file)
                column = _column_number(place[1]) if place else column + 1
                if not cell.children:
                    continue
                at = int(place[2]) if place else row
                height = max(height, at)
                width = max(width, column)
                kind = cell.attributes.get("t")
                if kind == "s":
                    text_bytes += int(self.string_sizes[min(_whole(cell.get("v")), len(self.string_sizes) - 1)])
                elif kind == "e" or (cell.find("f") and not cell.get("v") and (kind != "str" or not cell.find("v"))):
                    faults.setdefault(at - 1, {})[column - 1] = cell.get("v") or UNCALCULATED
            limits.enforce(width, limits.COLUMNS, "columns", file)
            limits.enforce(height * width, limits.SHEET_CELLS, "cells from A1 to the sheet's last", file)
            limits.enforce_size(text_bytes, 2 * limits.UPLOAD_BYTES, "The sheet's text", file)
        return faults

    def _is_plain(self, path: str) -> bool:
        """A quick proof that the full survey would find nothing."""
        rest = b""
        shared = 0
        longest = int(self.string_sizes.max())
        for chunk in member_chunks(self.file, self.archive, self.members[path]):
            text, _, rest = (rest + chunk).rpartition(b"<")
            rest = b"<" + rest
            shared += text.count(b't="s"') if longest else 0
            prefixed = b":" in text and re.search(rb":c[\s/>]", text)
            if prefixed or len(rest) > limits.LINE_CHARACTERS or _UNUSUAL_CELL.search(text):
                return False
        return shared * longest <= limits.UPLOAD_BYTES


def _whole(text: str) -> int:
    return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else 0


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _texts(values: tuple[Any, ...]) -> pa.Array:
    kinds = set(map(type, values))
    if kinds == {str}:
        return pc.replace_substring(pa.array(values, TEXT), TYPED, "")
    if bool in kinds:  # True is equal to 1, so the two would share an entry below
        return pa.array([_text(value) for value in values], TEXT)
    texts = {value: _text(value) for value in set(values)}
    return pa.array([texts[value] for value in values], TEXT)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else f"{value!r}{TYPED}"
    if isinstance(value, datetime):  # a day's fraction is not exact, so 10:15 may be stored as 10:14:59.999
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return value.isoformat() if isinstance(value, date) else str(value).replace(TYPED, "")
