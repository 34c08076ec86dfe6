"""What a heading of the user's own is likely to stand for. A guess is shown to be confirmed, and never acted on."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from workers.tables.schema import Field, Table
from workers.tables.sheets import squashed
from workers.tables.units import UNITS, split_unit

# The trade's other words for a word in a column's name.
SYNONYMS = {
    "bid": "offer order",
    "need": "demand request",
    "zone": "area country region",
    "node": "bus substation",
    "branch": "line",
    "direction": "dir side updown",
    "quantity": "volume capacity amount size qty",
    "period": "start from time timestamp date datetime mtu isp interval quarter",
    "time": "start from timestamp date datetime period mtu interval zeit zeitstempel",
    "provider": "bsp supplier company participant owner",
    "unit": "asset plant resource generator",
    "load": "consumption demand usage verbrauch",
    "pv": "solar generation production erzeugung",
    "rating": "limit capacity",
    "min": "minimum",
    "max": "maximum",
}
ID_WORDS = {"id", "name", "code", "no", "nr", "number", "ref", "reference"}
NAMING = ("text", "choice")
Fit = tuple[int, bool]  # how many words of a column's name a heading has, and whether it ends in one


def likely_columns(table: Table, headings: Mapping[int, str], free: list[str]) -> dict[int, str]:
    """The free column that each heading fits best. A column goes to one heading: the best, and then the first."""
    best = [(found, at) for at, heading in headings.items() if (found := _end_column(table, heading[:60]))]
    best += [(found, at) for at, heading in headings.items() if (found := _best_column(table, heading[:60]))]
    taken: dict[str, int] = {}
    for (_, name), at in sorted(best, key=lambda item: item[0][0], reverse=True):
        if name in free and at not in taken.values():
            taken.setdefault(name, at)
    return {at: name for name, at in taken.items()}


def _end_column(table: Table, heading: str) -> tuple[Fit, str] | None:
    """In a table of connections, a bare `from` or `to` is an end rather than a time."""
    word = squashed(heading)
    ends = [name for name in table.names if word in ("from", "to") and name.startswith(f"{word}_")]
    return ((1, True), ends[0]) if ends else None


def _best_column(table: Table, heading: str) -> tuple[Fit, str] | None:
    stem, unit = split_unit(heading)
    words = _words(heading, stem)
    named = [word for word in words if word not in ID_WORDS]
    if words and not named and table.column(table.key[0]).type == "text":
        return (0, True), table.key[0]
    columns = [column for column in table.columns if not unit or _takes(column, unit)]
    if fits := [(fit, column.name) for column in columns if (fit := _fit(column, named))]:
        return max(fits, key=lambda found: found[0])
    by_unit = [column.name for column in columns if unit and (column.required or column.name == "price")]
    return ((0, False), by_unit[0]) if len(by_unit) == 1 else None


def _words(heading: str, stem: str) -> list[str]:
    """Those that make up the stem, which is the heading without its unit."""
    if stem == "updown":
        return [stem]
    words = [squashed(word) for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading))]
    return [word for word in words if word in stem]


def _takes(column: Field, unit: str) -> bool:
    given, wanted = UNITS[unit][0], UNITS.get(column.unit, ("other", 1))[0]
    return given == wanted or (given, column.unit) == ("energy", "kW")


def _fit(column: Field, words: list[str]) -> Fit | None:
    parts = _words(column.name, split_unit(column.name)[0])
    if not all(any(_means(word, part) for word in words) for part in parts):
        return None
    if column.type in ("time", "period") and {"end", "to"} & set(words):
        return None
    # The last word says what a heading is: a bid type is not a bid, and a price area is an area.
    last = any(_means(words[-1], part) for part in parts)
    return (len(parts), last) if last or column.type not in NAMING else None


def _means(word: str, part: str) -> bool:
    spellings = [part, *SYNONYMS.get(part, "").split()]
    return word in spellings or (len(word) > 4 and bool(get_close_matches(word, spellings, 1, 0.85)))
