"""The unit of a meter's values: where the file names it, what to suggest where it does not, and mean kW from it."""

import numpy as np
import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.reading import Reading
from workers.tables.series import words
from workers.tables.series.channels import Channel, Channels
from workers.tables.series.roles import is_mapped
from workers.tables.series.running_totals import INTERVAL
from workers.tables.series.timing import Stamps
from workers.tables.steps import HOUR_MINUTES
from workers.tables.units import UNITS

METER_UNITS = ("kWh", "kW", "Wh", "W", "MWh", "MW")


def chosen_units(
    metered: dict[Channel, str],
    counting: dict[Channel, str],
    ratio: float,
    channels: Channels,
    stamps: Stamps,
    reading: Reading,
) -> dict[Channel, str]:
    """`metered` gives each one's role. `ratio` is that of the values to the changes of a running total beside them."""
    block = channels.block
    units, doubtful = {}, set()
    for channel in metered:
        around = [*channel.column.captions] if any(map(words.units_in, channel.column.captions)) else block.titles
        stated = channel.units or {unit for text in around for unit in words.units_in(text)}
        in_rows = {unit for text in channel.remarks for unit in words.units_in(text)}
        units[channel] = max(stated, key=len, default="")
        only_amounts = not channel.units and all(words.is_amount(t) for t in around if words.units_in(t))
        if len(stated | in_rows) != 1 or only_amounts:
            doubtful.add(channel)
    asked = [channel for channel in metered if channel in doubtful] or list(metered)
    mapped = all(is_mapped(channel, block.scope, reading) for channel in asked)
    if not asked or (not doubtful and (len(set(units.values())) > 1 or mapped)):
        return units
    first = asked[0]
    counts_up = counting[first] != INTERVAL
    suggested = _likely_unit(first, counts_up, ratio) if doubtful else units[first]
    default = units[first] if not doubtful else "kW" if mapped and not counts_up else None
    # The total to hold against the bill is that of all tariffs, and of what is drawn rather than fed in.
    shown = next((channel for channel in asked if metered[channel] in (words.OFFTAKE, words.LOAD)), first)
    parts = [channel for channel in asked if metered[channel] == metered[shown]]
    amount = sum(np.abs(each.numbers).sum() if counting[each] == INTERVAL else np.ptp(each.numbers) for each in parts)
    whose = "in all" if len(parts) == len(metered) else f"of {words.noun(metered[shown])}"
    if len(parts) < list(metered.values()).count(metered[shown]):
        whose = f"in {listed(quoted(channel.name) for channel in parts)}"
    choices = {unit: f"{_unit_label(unit, amount, counts_up, stamps.step)} {whose}" for unit in METER_UNITS}
    choices = {unit: label for unit, label in choices.items() if unit.endswith("h") or not counts_up}
    doubt = first.place(f"Nothing says which unit {quoted(first.name)} is in.")
    prompt = f"Which unit are the values of {block.file} in?"
    unit = reading.choose(block.scope, "unit", prompt, choices, doubt, default, (), suggested, shown=not doubtful)
    return units | dict.fromkeys(asked, unit or suggested)


def _likely_unit(channel: Channel, counts_up: bool, ratio: float) -> str:
    """Meters count energy, and in whole numbers only if the unit is small."""
    numbers = np.diff(np.sort(channel.numbers)) if counts_up else channel.numbers
    is_small = bool((numbers == numbers.round()).all() and np.abs(numbers).mean() >= 20)
    is_power = words.is_power(channel.label) if np.isnan(ratio) else 1.5 < ratio < 100
    return ("W" if is_small else "kW") + "h" * (counts_up or not is_power)


def _unit_label(unit: str, amount: float, counts_up: bool, step: int) -> str:
    kind, size = UNITS[unit]
    total_kwh = amount * size / 1000 * (1 if kind == "energy" else step / HOUR_MINUTES)
    what = unit if counts_up else f"{unit} in each interval" if kind == "energy" else f"Mean {unit}"
    return f"{what}: {total_kwh:,.{1 if total_kwh < 1000 else 0}f} kWh"


def mean_kw(part: pd.DataFrame, unit: str) -> pd.Series:
    kind, size = UNITS[unit]
    if unit == "kW":
        return part["value"]
    return (part["value"] * size / 1000 * (HOUR_MINUTES / part["minutes"] if kind == "energy" else 1)).round(12)
