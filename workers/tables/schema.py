"""The declaration of a column or option. Validators, models, forms, the API and the reference are built from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import pandas as pd

Tables = dict[str, pd.DataFrame]
FieldType = Literal["text", "number", "integer", "flag", "choice", "period", "time"]

UNIT_SUFFIXES = {
    "_mw_per_min": "MW/min",
    "_eur_per_kwh": "€/kWh",
    "_eur_per_mwh": "€/MWh",
    "_eur_per_kw": "€/kW",
    "_eur_per_h": "€/h",
    "_eur": "€",
    "_mwh": "MWh",
    "_mw": "MW",
    "_kv": "kV",
    "_kwh": "kWh",
    "_kw": "kW",
    "_pct": "%",
    "_deg": "°",
    "_pu": "pu",
    "_min": "min",
    "_s": "s",
}
SPELLINGS = {word.lower(): word for word in "ADS aFRR AGC BRP BSP BSPs EIC FCR RR SoE TSO PV".split()}
DTYPES = {"number": "float64", "integer": "float64", "flag": "bool", "time": "datetime64[us, UTC]"}


def split_name(name: str) -> tuple[str, str]:
    """`accepted_mw` as people read it: ("Accepted", "MW")."""
    suffix = next((suffix for suffix in UNIT_SUFFIXES if name.endswith(suffix)), "")
    first, *rest = name.removesuffix(suffix).split("_")
    words = [SPELLINGS.get(first, first[:1].upper() + first[1:]), *(SPELLINGS.get(word, word) for word in rest)]
    return " ".join(words), UNIT_SUFFIXES.get(suffix, "€/MWh" if name.endswith("price") else "")


@dataclass(frozen=True)
class Field:
    """A column of a table, or an option of a study."""

    name: str
    type: FieldType
    help: str
    required: bool = False
    default: Any = None
    unit: str = ""  # default: read from the name's suffix
    label: str = ""  # default: the name in words
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    refers: str = ""  # "zones.zone": the value must be found in that table's column
    many: bool = False  # an option that holds a list
    recommended: Any = None  # what an option starts as in the browser's new scenarios, if not its default
    rare: bool = False  # an option that forms fold away
    formerly: Any = None  # what runs did before this option existed, if not its default
    remembered: bool = False  # an option whose last value a workspace gives to its new scenarios

    def __post_init__(self) -> None:
        label, unit = split_name(self.name)
        object.__setattr__(self, "label", self.label or label)
        object.__setattr__(self, "unit", self.unit or unit)

    @property
    def dtype(self) -> str:
        return DTYPES.get(self.type, "str")

    @property
    def blank(self) -> Any:
        """What an empty cell holds in a typed table."""
        if self.default is not None:
            return self.default
        return {"str": "", "bool": False, "float64": float("nan")}.get(self.dtype, pd.NaT)


@dataclass(frozen=True)
class Table:
    """An input or result table.

    A typed frame of it has every declared column and a default index. Text, choices and periods are `str` with ""
    for blank; numbers are float64 with NaN; flags are bool; times are UTC. A period is "7",
    "2024-09-01T10:00:00Z" or "" for every period.
    """

    name: str
    help: str
    columns: tuple[Field, ...]
    key: tuple[str, ...] = ()  # the columns that tell rows apart, beside `period`
    joined_by_column: bool = False  # its columns come in separate files, so a blank cell replaces no value

    @property
    def label(self) -> str:
        return split_name(self.name)[0]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Field:
        return {column.name: column for column in self.columns}[name]

    def frame(self, rows: pd.DataFrame | Mapping[str, Any] | Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
        """A typed frame from values that are already right; missing cells get their defaults. Checks nothing."""
        if not isinstance(rows, pd.DataFrame | Mapping) and not (rows := list(rows)):
            return self._empty.copy()
        return self._typed(pd.DataFrame(rows).reset_index(drop=True))

    @cached_property
    def _empty(self) -> pd.DataFrame:
        """Most tables of most cases are, and building one takes milliseconds."""
        return self._typed(pd.DataFrame(index=pd.RangeIndex(0)))

    def _typed(self, given: pd.DataFrame) -> pd.DataFrame:
        unknown = set(given.columns) - set(self.names)
        if unknown:
            raise KeyError(f"{self.name} has no columns {sorted(unknown)}")
        typed = {}
        for column in self.columns:
            if column.name not in given:
                typed[column.name] = pd.Series(column.blank, index=given.index, dtype=column.dtype)
            elif column.type == "flag":
                typed[column.name] = given[column.name].astype("boolean").fillna(column.blank).astype(bool)
            else:
                values = given[column.name]
                values = values if values.dtype == column.dtype else values.astype(column.dtype)
                typed[column.name] = values.fillna(column.blank) if values.hasnans else values
        return pd.DataFrame(typed)

    def merged(self, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        """Both frames' rows, where a new one replaces an old one with the same key and period."""
        key = [column for column in (*self.key, "period") if column in self.names]
        if self.joined_by_column:
            known = old.drop_duplicates(key).set_index(key).reindex(new.set_index(key).index)
            new = new.fillna(known.set_axis(new.index))
        replaced = pd.MultiIndex.from_frame(old[key]).isin(pd.MultiIndex.from_frame(new[key]))
        return pd.concat([old[~replaced], new], ignore_index=True)


def period_order(periods: Iterable[str]) -> list[str]:
    """The distinct named periods, earliest first."""
    return sorted(set(periods) - {""}, key=lambda period: (len(period), period))
