"""A meter's export as registers of mean power, with a question for whatever the file leaves open."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.phrases import counted, listed, quoted
from workers.tables.headers import column_named
from workers.tables.inputs import PROFILE
from workers.tables.reading import Reading, refusal
from workers.tables.series import running_totals, words
from workers.tables.series.channels import Channel, Channels
from workers.tables.series.meter_units import chosen_units, mean_kw
from workers.tables.series.prices import in_euros
from workers.tables.series.roles import ROLES, chosen_roles, follows_the_sun, is_mapped
from workers.tables.series.running_totals import DAILY_TOTAL, INTERVAL, Comparison, ValuesGuess
from workers.tables.series.timing import END, START, Stamps, Timing, chosen_edge, intervals, timing
from workers.tables.series.words import FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR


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
    looks = running_totals.looks_of(channels, walls)
    totals = {channel for channel, look in looks.items() if look.values != INTERVAL}
    roles = chosen_roles(channels, walls, totals, reading)
    if not roles:
        raise refusal("No column holds a load, a feed-in or a solar output.", block.file)
    channels.report(list(roles), reading)
    metered = [channel for channel, role in roles.items() if role != PRICE]
    mapped = [channel for channel in roles if is_mapped(channel, block.scope, reading)]
    # What is called a power counts up only if it is in units of energy, and plainly does.
    looks |= {channel: ValuesGuess(INTERVAL, True) for channel in mapped if not (looks[channel].sure and channel.units)}
    counting = running_totals.chosen_values({channel: looks[channel] for channel in metered}, channels, reading)

    plain = [channel for channel in metered if counting[channel] == INTERVAL]
    compared = {channel: running_totals.compared(channel, totals, walls) for channel in plain}
    shown = next((each for each in compared.values() if each.edge), Comparison())
    edge = END  # a reading ends the interval before it
    if plain or not metered or stamps.column.minutes is not None:
        edge = chosen_edge(stamps, reading, shown.edge, usual=START if _has_own_time(stamps, reading) else "")
    when = timing(stamps, edge, channels.used_rows(list(roles)), channels.keys, reading)
    units = chosen_units(
        {channel: roles[channel] for channel in metered}, counting, shown.ratio, channels, stamps, reading
    )

    found: dict[str, Register] = {}
    for channel, role in roles.items():
        if role == PRICE:
            part = intervals(channel, when, reading)
            part["value"] *= in_euros(channel, channels, reading, bool(mapped)) or np.nan
        else:
            if channel in compared:
                part = intervals(running_totals.with_zeros(channel, compared[channel].still, reading), when, reading)
            else:
                part = running_totals.between_readings(channel, when, counting[channel] == DAILY_TOTAL, reading)
            sign = 1 if channel in mapped else _sign(channel, role, stamps, reading)
            part["value"] = sign * mean_kw(part, units[channel]) + 0.0
        if len(part):
            found.setdefault(role, Register(role, block.file, [], channel.label, channel in mapped)).parts.append(part)
    _note_empty_ends(metered, when, reading)
    _describe(roles, units, counting, when, reading)
    return list(found.values()), when


def _sign(channel: Channel, role: str, stamps: Stamps, reading: Reading) -> int:
    """An output may be written below zero. So may an offtake, but then it may as well be a feed-in."""
    block = stamps.block
    if role in (FEED_IN, SOLAR) and channel.numbers.sum() < 0:
        reading.note("Written as negative numbers, and read as an output.", block.file, column=channel.name)
        return -1
    if role not in (LOAD, OFFTAKE) or channel.numbers.max() > 0 or not channel.numbers.any():
        return 1
    doubt = channel.place(f"No value of {quoted(channel.name)} is above zero.")
    suggested = FEED_IN if follows_the_sun(channel, stamps.walls, is_total=False) else OFFTAKE
    choices = {each: ROLES[each] for each in (OFFTAKE, FEED_IN)}
    prompt = f"What is a negative value of {block.file}?"
    return -1 if reading.choose(block.scope, "negative", prompt, choices, doubt, suggested=suggested) == OFFTAKE else 1


def _has_own_time(stamps: Stamps, reading: Reading) -> bool:
    """Whether the file uses the profile's own names, by which a time is a start."""
    block = stamps.block
    timed = [column for column in block.columns if column.position in stamps.column.positions]
    said = [column.answer(block.scope, reading) for column in timed]
    named = {column_named(PROFILE, column.heading) for column in block.columns}
    return "time" in said or {"time", "load_kw"} <= named


def _note_empty_ends(metered: list[Channel], when: Timing, reading: Reading) -> None:
    """These leave no gap in the profile, by which they would be named."""
    for channel in metered[:1]:
        times = pd.Series(when.times[channel.rows])
        in_column = [each.valued for each in metered if each.column is channel.column]
        valued = pd.Series(when.times[np.concatenate(in_column)])
        if (outside := ((times < valued.min()) | (times > valued.max())).to_numpy()).any():
            message = f"Left out, before the first value or after the last: {counted(int(outside.sum()), 'empty row')}."
            reading.notes.append(channel.column.cells.problem(int(channel.rows[outside][0]), message))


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
