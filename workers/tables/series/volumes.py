"""Published volumes of activated balancing energy as needs, so that a real day can be cleared again."""

import re

import numpy as np
import pandas as pd

from workers.phrases import counted, listed, quoted
from workers.tables.currencies import currencies_in
from workers.tables.formats.areas import NAMES
from workers.tables.headers import IGNORE
from workers.tables.inputs import NEEDS
from workers.tables.problems import FILE, ROW, Problem, Question
from workers.tables.reading import Reading, refusal
from workers.tables.series import words
from workers.tables.series.blocks import Block
from workers.tables.series.channels import Channel, Channels, RoleQuestion
from workers.tables.series.overlaps import joined_by_time, on_grid
from workers.tables.series.timing import START, Stamps, chosen_edge, intervals, timing
from workers.tables.sheets import Sheet, squashed, text_series
from workers.tables.steps import HOUR_MINUTES, QUARTER_MINUTES
from workers.tables.times import period_texts
from workers.tables.units import UNITS

SIGNED = "signed"
ROLES = {"up": "Activated up", "down": "Activated down", SIGNED: "Activated, with a sign", IGNORE: "Ignore this"}
SIGNS = {"up": "Up: the zone was short", "down": "Down: the zone had a surplus"}
_USED = re.compile(r"activat|aktivi?er|abruf|geactiveerd")
_ACTIVATED = re.compile(_USED.pattern + r"|mfrr|balancing|regul|imbalance|\bnrv\b|\bneeds?\b")
_NOT_ACTIVATED = re.compile(r"offer|procur|capacit|accepted|available|vorgehalten|angebot|demand|bids?\b|contract")
_OTHER_RESERVE = re.compile(r"afrr|a frr|\bfcr|\brr\b|\bsrl\b|\bprl\b|secondary|primary|automatic|igcc")
_WAY_OF_ACTIVATION = re.compile(r"\b(sa|da|scheduled|direct)\b")  # these add up
_ZONES = {squashed(name): names[0] for code, names in reversed(NAMES.items()) for name in (code, names[0])}
Volume = tuple[str, str, str, pd.DataFrame]  # zone, direction, file, and the columns of `intervals` in MW


def is_activated(channel: Channel, channels: Channels) -> bool:
    """Whether its words make it a volume of balancing energy that was used."""
    label = words.folded(channel.label)
    is_small = words.units_in(channel.label) - {"MW", "MWh"} and not _ACTIVATED.search(label)
    is_metered = words.role_in(channel.column.heading) or is_small
    if not _is_volume(channel) or _NOT_ACTIVATED.search(label) or is_metered:
        return False
    around = words.folded(" ".join([*channel.remarks, *channels.block.titles[:5], channels.block.body.name]))
    return bool(words.direction_in(channel.label) or _ACTIVATED.search(f"{label} {around}"))


def tells_of_activations(sheet: Sheet) -> bool:
    """Whether its name or its first rows speak of energy that was used. A word such as mFRR heads bids as well."""
    text = words.folded(" ".join([sheet.name, *(cell[:60] for row in sheet.head[:5] for cell in row)]))
    return bool(_USED.search(text))


def _is_volume(channel: Channel) -> bool:
    return words.role_in(channel.label) != words.PRICE and not currencies_in(channel.label)


def volumes(channels: Channels, stamps: Stamps, zones: list[str], reading: Reading) -> list[Volume]:
    """`zones` are those that the case has so far."""
    block = channels.block
    roles = _chosen_roles(channels, zones, reading)
    if not roles:
        raise refusal("No column holds an activated volume.", block.file)
    channels.report(list(roles), reading)
    edge = chosen_edge(stamps, reading, usual=START)
    when = timing(stamps, edge, channels.used_rows(list(roles)), channels.keys, reading)
    names = listed(quoted(channel.name) for channel in roles)
    reading.note(f"The needs are the activated volumes {names}, in steps of {stamps.step} minutes.", block.file)
    found = []
    for channel, role in roles.items():
        part = intervals(channel, when, reading)
        volume_mw = in_mw(part, channel, channels, reading)
        zone = zone_named(channel, zones) or _asked_zone(channel, channels, zones, reading)
        if role == SIGNED:
            volume_mw *= 1 if _positive(channel, channels, reading) == "up" else -1
            sides = {"up": volume_mw.clip(lower=0), "down": (-volume_mw).clip(lower=0)}
        else:
            sides = {role: volume_mw.abs()}
            if (volume_mw > 0).any() and (volume_mw < 0).any():
                reading.problems.append(channel.place(f"{quoted(channel.name)} has both signs, but one direction."))
        found += [(zone, side, block.file, part.assign(value=values)) for side, values in sides.items()]
    return found


def in_mw(part: pd.DataFrame, channel: Channel, channels: Channels, reading: Reading) -> pd.Series:
    """The values of a series' `intervals`."""
    kind, size = UNITS[_unit(channel, channels, reading)]
    return part["value"] * size / 10**6 * (HOUR_MINUTES / part["minutes"] if kind == "energy" else 1)


def _chosen_roles(channels: Channels, zones: list[str], reading: Reading) -> dict[Channel, str]:
    block = channels.block
    candidates = [channel for channel in channels.found if _is_volume(channel)]
    fitting = [channel for channel in candidates if is_activated(channel, channels)] or candidates
    manual = [channel for channel in fitting if not is_other_reserve(channel, block)]
    rivals: dict[tuple[str, str], list[Channel]] = {}
    for channel in manual or fitting:
        role = next(filter(None, map(words.direction_in, [channel.label, *channel.remarks])), SIGNED)
        rivals.setdefault((zone_named(channel, zones), role), []).append(channel)
    guesses = dict.fromkeys(candidates, (IGNORE, True))
    for (zone, role), alike in rivals.items():
        if role != SIGNED or not {(zone, "up"), (zone, "down")} <= rivals.keys():
            best = [channel for channel in alike if words.is_total(channel.label)] or alike
            sure = bool(manual) and len(best) == 1
            ways = [channel for channel in best if _WAY_OF_ACTIVATION.search(words.folded(channel.label))]
            guesses |= {channel: (role if channel in (ways or best[:1]) else IGNORE, sure) for channel in alike}
    questions = []
    for channel, (guess, sure) in guesses.items():
        cause = "is not of mFRR" if is_other_reserve(channel, block) else "may or may not be the volume that is wanted"
        questions.append(RoleQuestion(channel, guess, guess if sure else None, f"{quoted(channel.name)} {cause}."))
    chosen = channels.ask_roles(ROLES, questions, reading)
    return {channel: role for channel, role in chosen.items() if role != IGNORE}


def is_other_reserve(channel: Channel, block: Block) -> bool:
    """By the nearest words that name a reserve."""
    for texts in ([channel.label, *channel.remarks], block.titles, [block.body.name]):
        text = words.folded(" ".join(texts))
        if _OTHER_RESERVE.search(text) or "mfrr" in text.replace(" ", ""):
            return bool(_OTHER_RESERVE.search(text))
    return False


def zone_named(channel: Channel, zones: list[str]) -> str:
    """A zone of the case or of Europe, in its register, its rows or its heading. Any register will do as a name."""
    own = _ZONES | {squashed(zone): zone for zone in zones}
    for text in (channel.register, *channel.remarks, channel.column.heading, *channel.column.captions):
        parts = [text, text.rpartition("|")[2], *re.findall(r"[^\W_]+(?:-[^\W_]+)*", text)]
        exact = [
            part
            for part in parts
            if squashed(part) in own and (part in zones or not part.islower() or part[-1].isdigit())
        ]
        if exact:
            return own.get(squashed(own[squashed(exact[0])]), "")
    is_place = channel.register and not (
        words.direction_in(channel.register) or _ACTIVATED.search(channel.register.lower())
    )
    return channel.register if is_place else ""


def _asked_zone(channel: Channel, channels: Channels, zones: list[str], reading: Reading) -> str:
    block = channels.block
    key = reading.key(block.scope, "zone")
    zone = reading.answer(block.scope, "zone") or (zones[0] if len(zones) == 1 else None)
    doubt = channel.place(f"Nothing says which zone {quoted(channel.name)} is of. Answer {key} with its name.")
    choices = {name: name for name in zones}
    reading.ask(Question(key, f"Which zone are the volumes of {block.file} of?", choices, zone, file=block.file), doubt)
    return zone or ""


def _unit(channel: Channel, channels: Channels, reading: Reading) -> str:
    block = channels.block
    for texts in ([channel.label], channel.remarks, channel.column.captions, block.titles):
        if len(units := {unit for text in texts for unit in words.units_in(text)}) == 1:
            return units.pop()
    choices = {"MW": "Mean MW", "MWh": "MWh in each interval"}
    doubt = channel.place(f"Nothing says which unit {quoted(channel.name)} is in.")
    prompt = f"Which unit are the volumes of {block.file} in?"
    return reading.choose(block.scope, "unit", prompt, choices, doubt, suggested="MW") or "MW"


def _positive(channel: Channel, channels: Channels, reading: Reading) -> str:
    """An activation is mostly positive upwards, and an imbalance in a surplus."""
    block = channels.block
    suggested = "down" if "imbalance" in words.folded(channel.label) else "up"
    doubt = channel.place(f"Nothing says which way a positive {quoted(channel.name)} goes.")
    prompt = f"Which way was energy activated where a volume of {block.file} is positive?"
    return reading.choose(block.scope, "sign", prompt, SIGNS, doubt, suggested=suggested) or suggested


def needs(found: list[Volume], bid_periods: set[str], reading: Reading) -> pd.DataFrame:
    """A firm need for each zone, direction and quarter-hour with a volume. By default, only where there are bids."""
    frames = []
    for zone, direction in dict.fromkeys((zone, direction) for zone, direction, _, _ in found):
        files: dict[str, list[pd.DataFrame]] = {}
        for _, _, file, part in (volume for volume in found if volume[:2] == (zone, direction)):
            files.setdefault(file, []).append(part)
        layers = [layer for file, parts in files.items() for layer in on_grid(parts, file, QUARTER_MINUTES)]
        rows = joined_by_time(layers, f"{direction} volume", QUARTER_MINUTES, reading)
        rows = rows[rows["value"] > 0]
        period = text_series(period_texts(rows.index.to_numpy()))
        given = {"need": f"{zone} {direction}", "zone": zone, "direction": direction, "period": period}
        frame = NEEDS.frame(given | {"quantity_mw": rows["value"].round(9).to_numpy()})
        frames.append(frame.join(rows[[FILE, ROW]].reset_index(drop=True)))
    every = pd.concat(frames).sort_values("period", kind="stable", ignore_index=True)
    return _beside_bids(every, bid_periods, found[0][2], reading)


def _beside_bids(every: pd.DataFrame, bid_periods: set[str], file: str, reading: Reading) -> pd.DataFrame:
    served = every["period"].isin(bid_periods).to_numpy()
    if served.all() or not any(period.endswith("Z") for period in bid_periods):
        return every
    choices = {"bids": "Those in which there are bids", "all": "All of them"}
    doubt = Problem("No activated volume lies in a quarter-hour that has bids.", file)
    default = "bids" if served.any() else None
    if reading.choose("", "periods", "Which quarter-hours' volumes are wanted?", choices, doubt, default) != "bids":
        return every
    reading.note(f"Left out, in quarter-hours that have no bids: {counted(int(np.sum(~served)), 'need')}.", file)
    return every[served].reset_index(drop=True)
