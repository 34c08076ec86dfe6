"""A meter's export as registers of mean power, with a question for whatever the file leaves open."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workers.phrases import counted, listed, quoted
from workers.tables.headers import column_named
from workers.tables.inputs import PROFILE
from workers.tables.problems import ROW
from workers.tables.reading import Reading, refusal
from workers.tables.series import running_totals, words
from workers.tables.series.channels import Channel, Channels
from workers.tables.series.prices import in_euros
from workers.tables.series.roles import ROLES, chosen_roles, follows_the_sun, is_mapped
from workers.tables.series.running_totals import DAILY_TOTAL, INTERVAL, TOTAL
from workers.tables.series.timing import END, START, Stamps, Timing, chosen_edge, intervals, timing
from workers.tables.series.words import FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR
from workers.tables.steps import HOUR_MINUTES, MINUTE, minutes_by_spacing, usual_minutes
from workers.tables.units import UNITS

METER_UNITS = ("kWh", "kW", "Wh", "W", "MWh", "MW")
VALUES = {
    INTERVAL: "Each interval's own amount",
    TOTAL: "A running total, as on the meter's display",
    DAILY_TOTAL: "A total that begins again each day",
}
LONGEST_SPREAD_MINUTES = 120  # between two readings, over which their difference may be spread


@dataclass(frozen=True)
class Register:
    """One role in one block. Its parts add up, as tariffs do."""

    role: str
    file: str
    parts: list[pd.DataFrame]  # start, minutes, value in kW or €/MWh, filled, ROW
    label: str = ""
    is_mapped: bool = False  # it bears the name of one of the profile's columns, and means what that does


def registers(channels: Channels, stamps: Stamps, reading: Reading) -> tuple[list[Register], Timing]:
    block, walls = channels.block, stamps.walls
    looks = _looks(channels, walls)
    totals = {channel for channel, (look, _) in looks.items() if look != INTERVAL}
    roles = chosen_roles(channels, walls, totals, reading)
    if not roles:
        raise refusal("No column holds a load, a feed-in or a solar output.", block.file)
    channels.report(list(roles), reading)
    metered = [channel for channel, role in roles.items() if role != PRICE]
    mapped = [channel for channel in roles if is_mapped(channel, block.scope, reading)]
    # What is called a power counts up only if it is in units of energy, and plainly does.
    looks |= {channel: (INTERVAL, True) for channel in mapped if not (looks[channel][1] and _stated_units(channel))}
    counting = _chosen_values({channel: looks[channel] for channel in metered}, channels, reading)
    plain = [channel for channel in metered if counting[channel] == INTERVAL]
    shown = {channel: _beside_total(channel, totals, walls) for channel in plain}
    by_readings, ratio, _ = next((found for found in shown.values() if found[0]), ("", np.nan, None))
    if plain or stamps.column.minutes is not None or not metered:
        edge = chosen_edge(stamps, reading, by_readings, START * _has_own_time(stamps, reading))
    else:
        edge = END  # a reading ends the interval before it
    when = timing(stamps, edge, channels.used_rows(list(roles)), channels.keys, reading)
    units = _chosen_units(metered, counting, ratio, channels, stamps, reading)
    parts: dict[str, list[pd.DataFrame]] = {}
    for channel, role in roles.items():
        if role == PRICE:
            part = intervals(channel, when, reading)
            part["value"] *= in_euros(channel, channels, reading, bool(mapped)) or np.nan
        elif counting[channel] == INTERVAL:
            part = intervals(_with_zeros(channel, shown[channel][2], reading), when, reading)
            part["value"] = _mean_kw(part, units[channel])
        else:
            part = _between_readings(channel, when, counting[channel] == DAILY_TOTAL, reading)
            part["value"] = _mean_kw(part, units[channel])
        if role in (FEED_IN, SOLAR) and part["value"].sum() < 0 and channel not in mapped:
            reading.note("Written as negative numbers, and read as an output.", block.file, column=channel.name)
            part["value"] = -part["value"] + 0.0
        if role in (LOAD, OFFTAKE) and part["value"].max() <= 0 > part["value"].min() and channel not in mapped:
            part["value"] = part["value"] * _sign(channel, channels, walls, reading) + 0.0
        if len(part):
            parts.setdefault(role, []).append(part)
    _describe(roles, units, counting, when, reading)
    firsts = {role: channel for channel, role in reversed(roles.items())}
    return [Register(role, block.file, parts[role], firsts[role].label, firsts[role] in mapped) for role in parts], when


def _sign(channel: Channel, channels: Channels, walls: np.ndarray, reading: Reading) -> int:
    """Of a load that is never above zero."""
    block = channels.block
    doubt = channel.place(f"No value of {quoted(channel.name)} is above zero.")
    suggested = FEED_IN if follows_the_sun(channel, walls, is_total=False) else OFFTAKE
    choices = {role: ROLES[role] for role in (OFFTAKE, FEED_IN)}
    prompt = f"What is a negative value of {block.file}?"
    return -1 if reading.choose(block.scope, "negative", prompt, choices, doubt, suggested=suggested) == OFFTAKE else 1


def _looks(channels: Channels, walls: np.ndarray) -> dict[Channel, tuple[str, bool]]:
    """A power never counts up. A register that stands still does, if the others beside it do."""
    looks = {}
    for channel in channels.found:
        is_power = any(not unit.endswith("h") for unit in _stated_units(channel))
        is_other = words.role_in(channel.label) in (PRICE, words.OTHER)
        looks[channel] = (INTERVAL, True) if is_power or is_other else running_totals.counting(channel, walls)
    lively = [
        looks[channel] for channel in looks if np.ptp(channel.numbers) and words.role_in(channel.label) != words.OTHER
    ]
    if counted_up := next((look for look in lively if look[0] == TOTAL), None):
        only_totals = all(look == TOTAL for look, _ in lively)
        for channel in looks:
            rises = np.diff(channel.numbers[np.argsort(walls[channel.valued], kind="stable")])
            if looks[channel][0] == TOTAL and (TOTAL, True) in lively and (rises >= 0).all():
                looks[channel] = TOTAL, True
            elif not rises.any() and (only_totals or channel.numbers[0]) and words.role_in(channel.label) != PRICE:
                looks[channel] = counted_up if only_totals else (TOTAL, False)
    return looks


def _chosen_values(looks: dict[Channel, tuple[str, bool]], channels: Channels, reading: Reading) -> dict[Channel, str]:
    """The question is about the series that seem to count up, or about all if none does."""
    block = channels.block
    counted_up = [channel for channel, (look, _) in looks.items() if look != INTERVAL]
    found = dict.fromkeys(looks, INTERVAL)
    if not looks or not (counted_up or reading.answer(block.scope, "values", own=True)):
        return found
    asked = counted_up or list(looks)
    look = looks[asked[0]][0]
    sure = all(looks[channel] == (look, True) for channel in asked)
    doubt = asked[0].place(f"The values of {quoted(asked[0].name)} hardly ever fall, so they may be a running total.")
    prompt = f"What are the values of {block.file}?"
    chosen = reading.choose(block.scope, "values", prompt, VALUES, doubt, look if sure else None, (), look, shown=True)
    return found | {channel: looks[channel][0] if chosen == look else chosen or look for channel in asked}


def _beside_total(channel: Channel, totals: set[Channel], walls: np.ndarray) -> tuple[str, float, np.ndarray]:
    alongside = (total for total in totals if total is not channel and total.rows is channel.rows)
    found = (running_totals.beside(channel, total, walls) for total in alongside)
    return next((each for each in found if each[0]), ("", np.nan, channel.rows[:0]))


def _has_own_time(stamps: Stamps, reading: Reading) -> bool:
    """Whether the file uses the profile's own names, by which a time is a start."""
    block = stamps.block
    timed = [column for column in block.columns if column.position in stamps.column.positions]
    said = [column.answer(block.scope, reading) for column in timed]
    named = {column_named(PROFILE, column.heading) for column in block.columns}
    return "time" in said or {"time", "load_kw"} <= named


def _stated_units(channel: Channel) -> set[str]:
    """In its heading or register; or else in its rows."""
    for texts in ([channel.register], [channel.column.heading], channel.remarks):
        if units := {unit for text in texts for unit in words.units_in(text)}:
            return units
    return set()


def _chosen_units(
    metered: list[Channel],
    counting: dict[Channel, str],
    ratio: float,
    channels: Channels,
    stamps: Stamps,
    reading: Reading,
) -> dict[Channel, str]:
    """`ratio` is that of the values to the changes of a running total beside them."""
    block = channels.block
    units, doubtful = {}, set()
    for channel in metered:
        around = [*channel.column.captions] if any(map(words.units_in, channel.column.captions)) else block.titles
        stated = _stated_units(channel) or {unit for text in around for unit in words.units_in(text)}
        in_rows = {unit for text in channel.remarks for unit in words.units_in(text)}
        units[channel] = max(stated, key=len, default="")
        only_amounts = not _stated_units(channel) and all(words.is_amount(t) for t in around if words.units_in(t))
        if len(stated | in_rows) != 1 or only_amounts:
            doubtful.add(channel)
    asked = [channel for channel in metered if channel in doubtful] or metered
    mapped = all(is_mapped(channel, block.scope, reading) for channel in asked)
    if not asked or (not doubtful and (len(set(units.values())) > 1 or mapped)):
        return units
    first = asked[0]
    counts_up = counting[first] != INTERVAL
    suggested = _likely_unit(first, counts_up, ratio) if doubtful else units[first]
    default = units[first] if not doubtful else "kW" if mapped and not counts_up else None
    choices = {unit: _unit_label(unit, first, counts_up, stamps.step) for unit in METER_UNITS}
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


def _unit_label(unit: str, channel: Channel, counts_up: bool, step: int) -> str:
    kind, size = UNITS[unit]
    amount = np.ptp(channel.numbers) if counts_up else np.abs(channel.numbers).sum()
    total_kwh = amount * size / 1000 * (1 if kind == "energy" else step / HOUR_MINUTES)
    what = unit if counts_up else f"{unit} in each interval" if kind == "energy" else f"Mean {unit}"
    return f"{what}: {total_kwh:,.{1 if total_kwh < 1000 else 0}f} kWh in all"


def _with_zeros(channel: Channel, still: np.ndarray, reading: Reading) -> Channel:
    zeros = np.isnan(channel.values) & np.isin(channel.rows, still)
    if zeros.any():
        message = f"Read as zero, as the running total stood still: {counted(int(zeros.sum()), 'empty cell')}."
        reading.notes.append(channel.column.cells.problem(int(channel.rows[zeros][0]), message))
    return replace(channel, values=np.where(zeros, 0.0, channel.values))


def _between_readings(channel: Channel, when: Timing, daily: bool, reading: Reading) -> pd.DataFrame:
    valued = channel.valued[~np.isnat(when.times[channel.valued])]
    times = when.times[valued]
    if (stated := when.stamps.column.minutes) is not None and not when.ends:
        times = times + stated[valued] * MINUTE  # beside a start and an end, a reading is that of the end
    found = running_totals.differences(times, channel.values[np.searchsorted(channel.rows, valued)], daily)
    step = usual_minutes(times)
    if step > HOUR_MINUTES or found.empty:
        raise refusal("A reading is needed at least every hour.", when.stamps.block.file, column=channel.name)
    rows = valued[found["at"]]
    if (fell := found["energy"].isna().to_numpy()).any():
        message = f"The total falls here, as when a meter is exchanged: {counted(int(fell.sum()), 'interval')} unknown."
        reading.notes.append(channel.column.cells.problem(int(rows[fell][0]), message))
    # The energy across missing readings is known, but not when it flowed.
    spread = found["minutes"].to_numpy() > minutes_by_spacing(times, ends=True)[found["at"]]
    part = found.assign(value=found["energy"], filled=spread, **{ROW: when.stamps.block.body.rows[rows]})
    return part.loc[(found["minutes"] <= LONGEST_SPREAD_MINUTES) & ~fell, ["start", "minutes", "value", "filled", ROW]]


def _mean_kw(part: pd.DataFrame, unit: str) -> pd.Series:
    kind, size = UNITS[unit]
    if unit == "kW":
        return part["value"]
    return (part["value"] * size / 1000 * (HOUR_MINUTES / part["minutes"] if kind == "energy" else 1)).round(12)


def _describe(
    roles: dict[Channel, str], units: dict[Channel, str], counting: dict[Channel, str], when: Timing, reading: Reading
) -> None:
    stamps = when.stamps
    for role in dict.fromkeys(role for role in roles.values() if role != PRICE):
        alike = [channel for channel in roles if roles[channel] == role]
        unit, names = units[alike[0]], listed(quoted(channel.name) for channel in alike)
        what = f"{unit} in {stamps.step} minutes" if unit.endswith("h") else f"mean {unit} over {stamps.step} minutes"
        what += f", stamped at the {END if when.ends else START}"
        what = what if counting[alike[0]] == INTERVAL else f"a running total of {unit}"
        added = "the sum of " * (len(alike) > 1)
        reading.note(f"The {words.noun(role)} is {added}{names}, as {what}.", stamps.block.file)
