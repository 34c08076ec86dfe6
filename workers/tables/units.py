"""Units that a header names, such as `Load (kWh)`, and their conversion to the column's own."""

import re
import unicodedata

import pandas as pd

from workers.tables.currencies import EURO, currencies_in
from workers.tables.reading import Reading
from workers.tables.schema import Field
from workers.tables.sheets import Cells, squashed

# What each unit measures, and its size in the smallest unit of that kind.
UNITS = {
    "€/MWh": ("price", 1),
    "ct/kWh": ("price", 10),
    "€/kWh": ("price", 1000),
    "MW/min": ("ramp", 1),
    "Wh": ("energy", 1),
    "kWh": ("energy", 10**3),
    "MWh": ("energy", 10**6),
    "W": ("power", 1),
    "kW": ("power", 10**3),
    "MW": ("power", 10**6),
    "GW": ("power", 10**9),
}
_SPELLINGS = {squashed(unit): unit for unit in UNITS}
UNITS |= {"%": ("share", 1), "": ("share", 100)}


def _words(header: str) -> list[str]:
    text = unicodedata.normalize("NFKC", header).casefold().replace("€", " eur ")
    return [word for word in re.findall(r"[^\W_]+|[£$]", text) if word not in ("per", "in")]


def split_unit(header: str) -> tuple[str, str]:
    """A header as its squashed name and its unit: `Price [EUR/MWh]` is ("price", "€/MWh")."""
    words = _words(header)
    for length in (2, 1):
        if unit := _SPELLINGS.get("".join(words[-length:])):
            return "".join(words[:-length]), unit
    return "".join(words), ""


def unit_in(header: str) -> str:
    """The unit that a header ends in, or the currency that it names if that is not the euro."""
    foreign = sorted(currencies_in(header) - {EURO})
    return foreign[0] if foreign else "%" if "%" in header else split_unit(header)[1]


def converted(values: pd.Series, cells: Cells, column: Field, times: pd.Series | None, reading: Reading) -> pd.Series:
    """Values in the header's unit, turned to the column's. A meter's energy per interval becomes its mean power."""
    unit, file = unit_in(cells.header), cells.sheet.file
    (given, size), (wanted, own_size) = UNITS.get(unit, ("currency", 1)), UNITS.get(column.unit, ("other", 1))
    message, per_hour = f"Converted from {unit} to {column.unit or 'a fraction'}.", 1.0
    if (given, wanted) == ("energy", "power") and times is not None:
        if times.isna().any():
            return values  # the times have their own problems
        steps = times.drop_duplicates().sort_values().diff().dropna()
        # Two hourly steps in a row among quarter-hours are a change of step rather than a gap.
        hourly = steps == pd.Timedelta(hours=1)
        if len(steps) and (steps.min() >= pd.Timedelta(hours=1) or not (hourly & hourly.shift(fill_value=False)).any()):
            given, per_hour = "power", pd.Timedelta(hours=1) / steps.min()
            message = f"Converted from {unit} in {60 / per_hour:g} minutes to mean {column.unit}."
    if given != wanted:
        message = f"This is in {unit}, which cannot be turned into the {column.unit} that {column.name} is in."
        reading.refuse(message, file, column=cells.header)
        return values
    reading.note(message, file, column=cells.header)
    return (values * (size * per_hour) / own_size).round(12)
