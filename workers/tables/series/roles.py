"""What each series of a meter's export is: load, offtake, feed-in, solar output, a price, or nothing of use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.clocks import time_of_day
from workers.tables.headers import IGNORE, column_named
from workers.tables.inputs import PROFILE
from workers.tables.reading import Reading
from workers.tables.series import words
from workers.tables.series.channels import Channel, Channels, RoleQuestion
from workers.tables.series.rivals import among_prices, among_registers
from workers.tables.series.words import EITHER_WAY, FEED_IN, LOAD, OFFTAKE, OTHER, PRICE, SOLAR

ACTUAL_LOAD, ACTUAL_SOLAR = "actual_load_kw", "actual_pv_kw"
ROLES = {
    LOAD: "The site's consumption",
    OFFTAKE: "Drawn from the grid",
    FEED_IN: "Fed into the grid",
    SOLAR: "Solar output",
    PRICE: "The price",
    IGNORE: "Ignore this",
}
# The profile's own columns, as a heading or an answer may name them.
OWN_COLUMNS = {"load_kw": LOAD, "pv_kw": SOLAR, "price": PRICE, ACTUAL_LOAD: ACTUAL_LOAD, ACTUAL_SOLAR: ACTUAL_SOLAR}
OWN_POWERS = OWN_COLUMNS.keys() - {"price"}
ACTUALS = {name: PROFILE.column(name).label for name in (ACTUAL_LOAD, ACTUAL_SOLAR)}
NIGHT = np.timedelta64(22, "h"), np.timedelta64(4, "h")


@dataclass
class Guess:
    role: str
    sure: bool
    contested: str = ""  # the role that other series may have instead


def role_named(channel: Channel) -> str:
    """By its heading and register; or else by what all its rows, or the cells above it, say."""
    if (own := column_named(PROFILE, channel.label)) in OWN_COLUMNS:
        return OWN_COLUMNS[own]
    heading = words.role_in(channel.column.heading)
    register = words.role_in(channel.register)
    register = "" if register == PRICE and words.is_tariff(channel.register) else register  # rows at the peak price
    if heading in (OTHER, PRICE) or register:
        return heading if heading in (OTHER, PRICE) else register
    if any(map(words.is_other_unit, channel.remarks)):
        return OTHER
    said = words.role_around([*channel.remarks]) or words.role_around([*channel.column.captions])
    # A column headed Consumption may hold whatever register was exported.
    return said if not heading or (heading == LOAD and said in (FEED_IN, OFFTAKE)) else heading


def role_of_file(channels: Channels) -> str:
    """What its titles or its name say, for the series that have no name of their own."""
    block = channels.block
    name = "" if block.body.name in ("profile", "day_ahead") else f"{block.body.name} "
    return words.role_around(block.titles) or words.role_around([name + "file"])


def follows_the_sun(channel: Channel, walls: np.ndarray, is_total: bool) -> bool:
    series = pd.Series(channel.numbers, walls[channel.valued]).sort_index()
    sizes = (series.diff().clip(lower=0).fillna(0) if is_total else series.abs()).to_numpy()
    hours = time_of_day(series.index.to_numpy())
    night = (hours >= NIGHT[0]) | (hours < NIGHT[1])
    every = time_of_day(walls[~np.isnat(walls)])
    has_night = ((every >= NIGHT[0]) | (every < NIGHT[1])).any()
    return bool(has_night and sizes.any() and sizes[night].sum() < 0.005 * sizes.sum())


def given_column(channel: Channel, scope: str, reading: Reading) -> str:
    """The answer about a series, under any key that may stand for it."""
    own = (reading.answer(scope, channel.topic) or "").lower()
    return own or ("" if channel.register else channel.column.answer(scope, reading))


def is_mapped(channel: Channel, scope: str, reading: Reading) -> bool:
    """Whether its heading or the user names a column of the profile for it, and so that column's unit."""
    return given_column(channel, scope, reading) in OWN_POWERS or column_named(PROFILE, channel.label) in OWN_COLUMNS


def chosen_roles(channels: Channels, walls: np.ndarray, totals: set[Channel], reading: Reading) -> dict[Channel, str]:
    """The role of each series that is used. `totals` are those that count up."""
    block = channels.block
    given = {channel: given_column(channel, block.scope, reading) for channel in channels.found}
    answers = {channel: OWN_COLUMNS.get(answer, answer) for channel, answer in given.items() if answer}
    # Whoever names the profile's own columns maps the whole file.
    by_hand = any(answer in OWN_POWERS for answer in given.values())
    chosen: dict[Channel, str] = {}
    questions = []
    for channel, guess in _guesses(channels, walls, totals).items():
        chosen[channel] = guess.role
        is_own = column_named(PROFILE, channel.label) in OWN_COLUMNS
        if is_own and guess.sure and channel not in answers:
            continue
        is_passed_over = (by_hand and not is_own) or (not guess.sure and guess.contested in answers.values())
        default = IGNORE if is_passed_over else guess.role if guess.sure else None
        more = ACTUALS if by_hand or is_own else {}
        questions.append(RoleQuestion(channel, guess.role, default, given=answers.get(channel), more_choices=more))
    chosen |= channels.ask_roles(ROLES, questions, reading)
    if unused := [quoted(channel.name) for channel, role in chosen.items() if role == IGNORE]:
        reading.note(f"Not used: {listed(unused)}.", block.file)
    return {channel: role for channel, role in chosen.items() if role != IGNORE}


def _guesses(channels: Channels, walls: np.ndarray, totals: set[Channel]) -> dict[Channel, Guess]:
    named = {channel: role_named(channel) for channel in channels.found}
    if not {LOAD, OFFTAKE, FEED_IN, SOLAR} & set(named.values()) and (around := role_of_file(channels)) != PRICE:
        named = {channel: role or around for channel, role in named.items()}
    guesses = {
        channel: _guess(channel, named, follows_the_sun(channel, walls, channel in totals), channel in totals)
        for channel in named
    }
    for role in {guess.role for guess in guesses.values()} - {IGNORE}:
        rivals = [channel for channel, guess in guesses.items() if guess.role == role]
        if len(rivals) > 1 and not channels.block.adding:
            kept, sure = among_prices(rivals) if role == PRICE else among_registers(rivals, totals, walls)
            for channel in rivals:
                is_kept = channel in kept
                guesses[channel] = Guess(
                    role if is_kept else IGNORE, sure and (guesses[channel].sure or not is_kept), role
                )
    return guesses


def _guess(channel: Channel, named: dict[Channel, str], is_sunny: bool, is_total: bool) -> Guess:
    """Words are trusted as far as the values bear them out: a load is hardly ever nil all night."""
    role, present = named[channel], set(named.values())
    has_load = bool({LOAD, OFFTAKE} & present)
    is_sunny &= not words.is_tariff(channel.label)
    if role == OTHER or _is_spare(channel, named):
        return Guess(IGNORE, True)
    if role == EITHER_WAY and FEED_IN in present:
        return Guess(IGNORE, False) if has_load else Guess(OFFTAKE, True)
    if role == EITHER_WAY:
        return Guess(FEED_IN if is_sunny or has_load else OFFTAKE, False)
    if role in (FEED_IN, SOLAR) and not words.role_in(channel.label):  # a title may name a street or a firm
        return Guess(role, True) if is_sunny or not channel.numbers.any() else Guess(LOAD, False)
    if role:
        return Guess(role, not (is_sunny and role in (LOAD, OFFTAKE)))
    if is_sunny:
        return Guess(IGNORE if {FEED_IN, SOLAR} <= present else SOLAR if FEED_IN in present else FEED_IN, False)
    if has_load:
        return Guess(IGNORE, is_total or not channel.numbers.any() or not words.units_in(channel.label))
    return Guess(LOAD, True)


def _is_spare(channel: Channel, named: dict[Channel, str]) -> bool:
    """Of a site's consumption and its offtake, the offtake is used only if there is a feed-in to go with it."""
    spare, other = (LOAD, OFFTAKE) if FEED_IN in named.values() else (OFFTAKE, LOAD)
    stand_ins = [each for each, role in named.items() if role == other]
    return named[channel] == spare and any(4 * len(each.numbers) > len(channel.numbers) for each in stand_ins)
