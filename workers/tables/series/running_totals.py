"""Registers that count up: telling them from values per interval, and the energy between their readings."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from workers.phrases import counted, quoted
from workers.tables.problems import ROW
from workers.tables.reading import Reading, refusal
from workers.tables.series import words
from workers.tables.series.channels import Channel, Channels
from workers.tables.series.timing import END, START, Timing
from workers.tables.steps import HOUR_MINUTES, MINUTE, minutes_by_spacing, usual_minutes

INTERVAL = "interval"
TOTAL = "total"
DAILY_TOTAL = "daily_total"
SURE_RISES = 8  # a load may rise a few times in a row, but not this often without ever falling
FAR_FROM_ZERO = 50  # intervals' worth
VALUES = {
    INTERVAL: "Each interval's own amount",
    TOTAL: "A running total, as on the meter's display",
    DAILY_TOTAL: "A total that begins again each day",
}
LONGEST_SPREAD_MINUTES = 120  # between two readings, over which their difference may be spread


class ValuesGuess(NamedTuple):
    values: str  # a key of VALUES
    sure: bool


@dataclass(frozen=True)
class Comparison:
    """What a running total in the same rows shows of a series."""

    edge: str = ""  # that its times mark; "" if the two do not agree
    ratio: float = np.nan  # its values for each unit of the total
    still: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # the rows at which the total stood still


def looks_of(channels: Channels, walls: np.ndarray) -> dict[Channel, ValuesGuess]:
    """A power or a price never counts up. A register that hardly moves does, if the one beside it plainly does."""
    looks = dict.fromkeys(channels.found, ValuesGuess(INTERVAL, True))
    energies = [
        channel
        for channel in channels.found
        if all(unit.endswith("h") for unit in channel.units)
        and words.role_in(channel.label) not in (words.PRICE, words.OTHER)
    ]
    looks |= {channel: _look(channel, walls) for channel in energies}
    if leading := [channel for channel in energies if looks[channel].values == TOTAL and np.ptp(channel.numbers)]:
        rise = max(np.ptp(channel.numbers) / len(channel.numbers) for channel in leading)
        sure = any(looks[channel].sure for channel in leading)
        for channel in energies:
            values = channel.numbers[np.argsort(walls[channel.valued], kind="stable")]
            is_register = looks[channel].values == TOTAL or values[0] > FAR_FROM_ZERO * rise or not values.any()
            if is_register and (np.diff(values) >= 0).all():
                looks[channel] = ValuesGuess(TOTAL, sure or looks[channel] == (TOTAL, True))
    return looks


def chosen_values(looks: dict[Channel, ValuesGuess], channels: Channels, reading: Reading) -> dict[Channel, str]:
    """The question is about the series that seem to count up, or about all if none does."""
    block = channels.block
    counted_up = [channel for channel, (look, _) in looks.items() if look != INTERVAL]
    found = dict.fromkeys(looks, INTERVAL)
    if not looks or not (counted_up or reading.answer(block.scope, "values", own=True)):
        return found
    asked = counted_up or list(looks)
    look = looks[asked[0]].values
    sure = all(looks[channel] == (look, True) for channel in asked)
    doubt = asked[0].place(f"The values of {quoted(asked[0].name)} hardly ever fall, so they may be a running total.")
    prompt = f"What are the values of {block.file}?"
    chosen = reading.choose(block.scope, "values", prompt, VALUES, doubt, look if sure else None, (), look, shown=True)
    return found | {channel: looks[channel].values if chosen == look else chosen or look for channel in asked}


def _look(channel: Channel, walls: np.ndarray) -> ValuesGuess:
    times = walls[channel.valued]
    order = np.argsort(times, kind="stable")
    # The repeated autumn hour is out of order on the clock.
    once = ~pd.Series(times[order]).duplicated(keep=False).to_numpy()
    values, times = channel.numbers[order][once], times[order][once]
    changes = np.diff(values)
    rises, falls = changes > 0, changes < 0
    named = words.is_reading(channel.label)
    if not rises.any() or values.min() < 0:
        return ValuesGuess(TOTAL, not falls.any()) if named else ValuesGuess(INTERVAL, True)
    far = values[0] > FAR_FROM_ZERO * np.median(changes[rises])
    if rises.sum() < SURE_RISES and not (named or far):
        return ValuesGuess(INTERVAL, True)
    if not falls.any():
        return ValuesGuess(TOTAL, bool(named or (far and rises.sum() >= SURE_RISES)))
    if named or (falls.sum() <= 0.05 * rises.sum() and far):
        return ValuesGuess(TOTAL, False)
    # A total that begins again each day falls only in the first interval after midnight.
    days = times.astype("datetime64[D]"), (times - MINUTE).astype("datetime64[D]")
    new_day = (np.diff(days[0]) > 0) | (np.diff(days[1]) > 0)
    if rises.sum() >= SURE_RISES and not (falls & ~new_day).any():
        return ValuesGuess(DAILY_TOTAL, False)
    return ValuesGuess(TOTAL, False) if falls.sum() <= 0.02 * rises.sum() else ValuesGuess(INTERVAL, True)


def between_readings(channel: Channel, when: Timing, daily: bool, reading: Reading) -> pd.DataFrame:
    valued = channel.valued[~np.isnat(when.times[channel.valued])]
    times = when.times[valued]
    if (stated := when.stamps.column.minutes) is not None and not when.ends:
        times = times + stated[valued] * MINUTE  # beside a start and an end, a reading is that of the end
    found = _differences(times, channel.values[np.searchsorted(channel.rows, valued)], daily)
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


def _differences(times: np.ndarray, readings: np.ndarray, daily: bool) -> pd.DataFrame:
    """The `energy` from each reading's `start` to the next, which is NaN where the register fell. `at` is that next."""
    order = np.lexsort((readings, times))
    if not daily:
        order = order[~_glitches(readings[order])]
    times, readings = times[order], readings[order]
    energy = np.diff(readings).round(9)
    energy = np.where(energy >= 0, energy, readings[1:] if daily else np.nan)
    found = pd.DataFrame({"start": times[:-1], "minutes": np.diff(times) // MINUTE, "energy": energy, "at": order[1:]})
    return found[found["minutes"] > 0]


def _glitches(readings: np.ndarray) -> np.ndarray:
    """Readings that lie outside their neighbours', and zeros that stand for no reading."""
    wrong = (readings == 0) & (np.maximum.accumulate(readings) > 0)
    kept = np.flatnonzero(~wrong)
    before = readings[kept[:-2]]
    own = readings[kept[1:-1]]
    after = readings[kept[2:]]
    wrong[kept[1:-1]] = (before <= after) & ((own < before) | (own > after))
    return wrong


def compared(values: Channel, totals: set[Channel], walls: np.ndarray) -> Comparison:
    order = np.argsort(walls[values.rows], kind="stable")
    own = values.values[order]
    alongside = [total for total in totals if total is not values and total.rows is values.rows]
    for total in sorted(alongside, key=lambda total: total.column.position):
        readings = total.values[order]
        for edge, change in ((END, np.diff(readings, prepend=np.nan)), (START, np.diff(readings, append=np.nan))):
            both = (change > 0) & (own > 0)
            ratios = own[both] / change[both]
            is_telling = both.sum() >= SURE_RISES and len(np.unique(own[both])) > 3
            if is_telling and np.isclose(ratios, np.median(ratios), rtol=0.02).mean() > 0.8:
                return Comparison(edge, float(np.median(ratios)), values.rows[order][change == 0])
    return Comparison()


def with_zeros(channel: Channel, still: np.ndarray, reading: Reading) -> Channel:
    zeros = np.isnan(channel.values) & np.isin(channel.rows, still)
    if zeros.any():
        message = f"Read as zero, as the running total stood still: {counted(int(zeros.sum()), 'empty cell')}."
        reading.notes.append(channel.column.cells.problem(int(channel.rows[zeros][0]), message))
    return replace(channel, values=np.where(zeros, 0.0, channel.values))
