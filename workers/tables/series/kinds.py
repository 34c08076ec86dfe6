"""What a cell or a column holds, by its form alone."""

import re
from collections import Counter
from functools import lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from workers.tables.clocks import ANY_DAY
from workers.tables.sheets import PADDING, TYPED, Cells
from workers.tables.time_spellings import spelling

Kind = Literal["empty", "moment", "date", "clock", "number", "text"]
DATED: tuple[Kind, ...] = ("moment", "date")
SAMPLE = 200
NO_VALUE = r"(?i)^([-–—?]*|n\.? ?/?[aev]\.?|nan|null|none|k\.? ?a\.?)$"
EPOCH = r"^1[2-9]\d{8}(000)?$"  # seconds or milliseconds since 1970, from 2008 to 2033
_NUMBER = re.compile(r"[-+−(]?[€£$]? ?\d[\d.,'’ \xa0\u202f]*([eE][+-]?\d+)?[-)]? ?([kKM]?W[hH]?|€|EUR)?|[-+]?[.,]\d+")
_RANGE = re.compile(r" ?[-–] ?| (?:to|bis|tot|à) ")


def unwrapped(values: pa.Array) -> pa.Array:
    """Without the ="…" that keeps a spreadsheet from changing a cell, and with "" for each sign of no value."""
    values = pc.replace_substring_regex(values, r'^="(.*)"$', r"\1")
    return pc.if_else(pc.match_substring_regex(values, NO_VALUE), "", values)


@lru_cache(20_000)
def kind_of(text: str) -> Kind:
    text = re.sub(r'^="(.*)"$', r"\1", text[:200].strip(PADDING + TYPED))
    if re.match(NO_VALUE, text):
        return "empty"
    may_be_time = not text.isdigit() or re.fullmatch(r"20\d{6}(\d{4}|\d{6})?", text)
    if may_be_time and (spelt := spelling(as_range(text))) and (spelt.wall() or spelt.swapped().wall()):
        return "moment" if spelt.clock or re.search(r"\d:\d\d|^\d{12}| 0?0\.00$", text) else "date"
    if clock_range(text):
        return "clock"
    return "number" if _NUMBER.fullmatch(text) and not re.search(r"^\d{1,2}\.\d\d?\.\d$", text) else "text"


def as_range(text: str) -> str:
    """Two times in one cell, joined as `start - end` however they were."""
    joined = r"(?<=:\d\d)(?: ?[-–] ?(?=\d{1,4}[./-]\d\d?[./-])| (?:to|bis|tot|à) (?=\d)|/(?=\d{4}-))"
    return re.sub(r"^(\S+[./]\S+ \d\d?:\d\d)[-–](?=\d\d:\d\d$)", r"\1 - ", re.sub(joined, " - ", text))


@lru_cache(4096)
def clock_range(text: str) -> tuple[str, str] | None:
    """A time of day, and the second one if the cell holds two: `00:00-00:15`, or hours as `00-01`."""
    text = re.sub(r"^(1899-12-3\d|1900-01-01) ?", "", text)  # a workbook's time may come with a date of its own
    text = "24:00" if text == "1 day, 0:00:00" else " ".join(text.split())
    text = re.sub(r"^(\d\d?)\.(\d\d)( ?[-–] ?)(\d\d?)\.(\d\d)$", r"\1:\2\3\4:\5", text)
    if hours := re.fullmatch(r"(\d\d?) ?[-–] ?(\d\d?)", text):
        return (f"{hours[1]}:00", f"{hours[2]}:00") if (int(hours[2]) - int(hours[1])) % 24 == 1 else None
    for parts in (_RANGE.split(text, 1), [text]):
        if all(re.match(r"\d\d?([:h]\d\d| ?[apAP][mM])", part) and spelling(f"{ANY_DAY} {part}") for part in parts):
            return parts[0], "".join(parts[1:])
    return None


def column_kind(cells: Cells) -> Kind:
    """By a sample of the rows that hold something. Text among times or numbers is refused when they are read."""
    filled = np.flatnonzero(pc.not_equal(unwrapped(cells.values), "").to_numpy(zero_copy_only=False)[cells.codes])
    sample = cells.values.take(cells.codes[filled[:: len(filled) // SAMPLE + 1]]).to_pylist()
    counts = Counter(map(kind_of, sample))
    if not sample:
        return "empty"
    if 2 * counts["clock"] > len(sample):
        return "clock"
    if 2 * (counts["moment"] + counts["date"]) > len(sample):
        return "moment" if counts["moment"] else "date"
    return "number" if 5 * counts["number"] >= len(sample) else "text"
