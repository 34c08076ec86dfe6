"""Published capacity prices, activation prices and activated volumes as one table of the reserve market."""

import re
from typing import NamedTuple

import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.currencies import EURO, currencies_in
from workers.tables.headers import IGNORE, column_named
from workers.tables.inputs import RESERVE_MARKET
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading, refusal
from workers.tables.series import prices, volumes, words
from workers.tables.series.channels import Channel, Channels, RoleQuestion
from workers.tables.series.overlaps import joined_by_time, on_grid
from workers.tables.series.roles import given_column
from workers.tables.series.timing import START, Stamps, Timing, chosen_edge, intervals, timing
from workers.tables.steps import QUARTER_MINUTES
from workers.tables.times import utc_series

ROLES = {column.name: column.label for column in RESERVE_MARKET.columns[1:]} | {IGNORE: "Ignore this"}
_CAPACITY = re.compile(r"capacit|kapa[cz]it|procur|leistungspreis|\bcm\b")
_ENERGY = re.compile(r"activat|aktivi?er|arbeitspreis|energy|(\b|frr)(sa|da|eam)\b")
_PER_POWER = re.compile(r"(/|per) ?[kM]W(?![hH])")
_PER_QUARTER = re.compile(r"(?i)W\)? ?(/|per) ?(isp|mtu|ptu|15 ?min|quarter)")
_DIRECT = re.compile(r"(\b|frr)(da|direct)\b")  # priced apart, and only in the few quarter-hours that have one


class Series(NamedTuple):
    column: str  # of the table
    file: str
    zone: str  # blank if the file names none
    rows: pd.DataFrame  # with the columns of `intervals`


def is_reserve_price(channel: Channel) -> bool:
    label = channel.label
    return bool(_direction(channel) and (words.role_in(label) == words.PRICE or currencies_in(label)))


def _direction(channel: Channel) -> str:
    return next(filter(None, map(words.direction_in, [channel.label, *channel.remarks])), "")


def market_series(channels: Channels, stamps: Stamps, reading: Reading) -> tuple[list[Series], Timing]:
    block = channels.block
    roles = _chosen_roles(channels, _of_one_zone(channels, reading), reading)
    if not roles:
        raise refusal("No column holds a price or an activated volume of upward or downward reserve.", block.file)
    if twice := [role for role in ROLES if list(roles.values()).count(role) > 1]:
        names = listed(quoted(channel.name) for channel, role in roles.items() if role == twice[0])
        raise refusal(f"{names} are all taken as {twice[0]}. Keep one, and ignore the others.", block.file)
    channels.report(list(roles), reading)
    edge = chosen_edge(stamps, reading, usual=START)
    when = timing(stamps, edge, channels.used_rows(list(roles)), channels.keys, reading)
    read = listed((f"{quoted(channel.name)} as {role}" for channel, role in roles.items()), len(ROLES))
    reading.note(f"Read for the reserve market: {read}.", block.file)
    found = []
    for channel, role in roles.items():
        part = intervals(channel, when, reading)
        if role.endswith("_mw"):
            values = volumes.in_mw(part, channel, channels, reading).abs()
        else:
            values = part["value"] * _in_euros(channel, channels, reading)
        found.append(Series(role, block.file, volumes.zone_named(channel, []), part.assign(value=values.round(9))))
    return found, when


def _in_euros(channel: Channel, channels: Channels, reading: Reading) -> float:
    """Markets publish per MW or MWh, so only a price that names another unit is looked into."""
    if words.units_in(channel.label) - {"MW", "MWh"} == {"kWh"}:
        return prices.in_euros(channel, channels, reading, mapped=True) or 0
    per_mw = 1000 if "kW" in words.units_in(channel.label) else 1
    per_mw *= 4 if _PER_QUARTER.search(channel.label) else 1
    rate = prices.currency_and_rate(channel, channels, reading, bool(column_named(RESERVE_MARKET, channel.label)))[1]
    return per_mw / rate if rate else 0


def _of_one_zone(channels: Channels, reading: Reading) -> list[Channel]:
    block = channels.block
    zone_of = {channel: volumes.zone_named(channel, []) for channel in channels.found}
    if len(zones := sorted(set(zone_of.values()) - {""})) < 2:
        return channels.found
    doubt = channels.found[0].place(f"There are several zones: {listed(map(quoted, zones), 4)}.")
    prompt = f"Which zone of {block.file} does the site lie in?"
    zone = reading.choose(
        block.scope, "area", prompt, dict(zip(zones, zones, strict=True)), doubt, None, block.preview, zones[0]
    )
    return [channel for channel in channels.found if zone_of[channel] in ("", zone or zones[0])]


def _chosen_roles(channels: Channels, candidates: list[Channel], reading: Reading) -> dict[Channel, str]:
    block = channels.block
    rivals: dict[str, list[Channel]] = {}
    guesses = dict.fromkeys(candidates, (IGNORE, True))
    for channel in candidates:
        role, sure = _guess(channel, channels)
        guesses[channel] = IGNORE, sure
        rivals.setdefault(role, []).append(channel)
    for role, alike in rivals.items():
        best = _best(alike, channels)
        for channel in alike:
            sure = guesses[channel][1] and len(best) == 1 and not volumes.is_other_reserve(best[0], block)
            guesses[channel] = (role if channel is best[0] else IGNORE), sure or role == IGNORE or channel not in best
    questions = [
        RoleQuestion(channel, guess, guess if sure else None, given=given_column(channel, block.scope, reading) or None)
        for channel, (guess, sure) in guesses.items()
    ]
    chosen = channels.ask_roles(ROLES, questions, reading)
    return {channel: role for channel, role in chosen.items() if role != IGNORE}


def _guess(channel: Channel, channels: Channels) -> tuple[str, bool]:
    """The table's column that a series seems to be, and whether that is beyond doubt."""
    if (own := column_named(RESERVE_MARKET, channel.label)) and own.replace("_", " ") == channel.label.replace(
        "_", " "
    ):
        return own, True
    direction, block = _direction(channel), channels.block
    if not is_reserve_price(channel):
        is_volume = direction and volumes.is_activated(channel, channels)
        return f"{direction}_activated_mw" if is_volume else IGNORE, True
    others = [each.label for each in channels.found if each is not channel]
    if _PER_POWER.search(channel.label):
        return f"{direction}_capacity_price", True
    for texts in ([channel.label, *channel.remarks], others, [*block.titles, block.body.name]):
        text = words.folded(" ".join(texts))
        is_capacity = bool(_CAPACITY.search(text))
        if is_capacity != bool(_ENERGY.search(text)):
            return f"{direction}_capacity_price" if is_capacity else f"{direction}_price", True
    # Capacity is priced "per MWh" too, so only an activated volume beside it settles that.
    return f"{direction}_price", any(volumes.is_activated(each, channels) for each in channels.found)


def _best(alike: list[Channel], channels: Channels) -> list[Channel]:
    """Of several for one column: mFRR, in euros, the total, and not of direct activation."""
    tests = (
        lambda channel: not volumes.is_other_reserve(channel, channels.block),
        lambda channel: currencies_in(channel.label) == {EURO},
        lambda channel: words.is_total(channel.label),
        lambda channel: not _DIRECT.search(words.folded(channel.label)),
    )
    for test in tests:
        alike = list(filter(test, alike)) or alike
    return alike


def market_table(found: list[Series], reading: Reading) -> list[pd.DataFrame]:
    """A frame for each column, by quarter-hour."""
    if len(zones := {each.zone: each.file for each in found if each.zone}) > 1:
        files = listed(f"{quoted(zone)} in {file}" for zone, file in zones.items())
        raise refusal(f"The reserve market's files are of different zones: {files}.", found[-1].file)
    frames = []
    for name in dict.fromkeys(each.column for each in found):
        own = [each for each in found if each.column == name]
        layers = [layer for each in own for layer in on_grid([each.rows], each.file, QUARTER_MINUTES)]
        rows = joined_by_time(layers, ROLES[name].lower(), QUARTER_MINUTES, reading)
        frame = RESERVE_MARKET.frame({"time": utc_series(rows.index.to_numpy()), name: rows["value"].to_numpy()})
        frames.append(frame.join(rows[[FILE, ROW]].reset_index(drop=True)))
    return frames


def joined_by_column(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One row for each time. Rows that give a column twice stay apart, for validation to name."""
    rows = pd.concat(frames, ignore_index=True)
    if len(frames) == 1:
        return rows
    counts = rows.groupby("time")[RESERVE_MARKET.names[1:]].transform("nunique")
    clashing = (counts > 1).any(axis=1) | rows["time"].isna()
    merged = rows[~clashing].groupby("time", as_index=False).first()
    return pd.concat([merged, rows[clashing]], ignore_index=True)
