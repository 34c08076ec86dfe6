"""Any table of times and prices as day-ahead prices in euros per MWh."""

import re

import numpy as np
import pandas as pd

from workers.phrases import listed, quoted
from workers.tables.currencies import CURRENCIES, EURO, currencies_in, per_euro
from workers.tables.headers import IGNORE, column_named
from workers.tables.inputs import DAY_AHEAD
from workers.tables.reading import Reading, refusal
from workers.tables.series import words
from workers.tables.series.channels import Channel, Channels
from workers.tables.series.roles import given_column, role_named
from workers.tables.series.timing import START, Stamps, Timing, chosen_edge, intervals, timing

# How many of the currency per MWh each is.
PRICE_UNITS = {"MWh": 1, "kWh": 1000, "cents_per_kWh": 10}
USUAL_EUR_PER_MWH = 80
DEAREST_EUR_PER_MWH = 1500  # as a mean
_CENTS = re.compile(r"\b(ct|cts|c|cents?|centim\w+|eurocents?|snt|sentt?ia?|ore|oere|p|pence|rp|rappen|gr)\b")
_NOT_DAY_AHEAD = re.compile(r"frr|fcr|reserve|imbalance|ausgleich|rebap|intraday|capacity|regul")


def is_day_ahead(channel: Channel) -> bool:
    label = channel.label
    is_price = role_named(channel) == words.PRICE or (currencies_in(label) and not words.units_in(label) - {"MWh"})
    is_cost = words.is_money(label)
    return bool(is_price and not is_cost and not words.direction_in(label) and not _NOT_DAY_AHEAD.search(label.lower()))


def day_ahead(channels: Channels, stamps: Stamps, reading: Reading) -> tuple[pd.DataFrame, Timing, bool]:
    """The chosen series with the columns of `intervals`, its timing, and whether it is called `price`.

    It is empty while a rate is lacking.
    """
    channel = _chosen(channels, reading)
    channels.report([channel], reading)
    edge = chosen_edge(stamps, reading, usual=START)
    when = timing(stamps, edge, channels.used_rows([channel]), channels.keys, reading)
    found = intervals(channel, when, reading)
    mapped = bool(given_column(channel, channels.block.scope, reading) or column_named(DAY_AHEAD, channel.label))
    factor = in_euros(channel, channels, reading, mapped)
    if factor != 1:
        found = found.assign(value=(found["value"] * factor).round(9)) if factor else found[:0]
    return found, when, mapped


def _chosen(channels: Channels, reading: Reading) -> Channel:
    block = channels.block
    given = {channel: given_column(channel, block.scope, reading) for channel in channels.found}
    free = [channel for channel in channels.found if given[channel] != IGNORE]
    found = (
        [channel for channel in free if given[channel] == words.PRICE]
        or [channel for channel in free if channel.label.lower() == words.PRICE]
        or [channel for channel in free if is_day_ahead(channel)]
        or [channel for channel in free if role_named(channel) in ("", words.PRICE)]
    )
    if not found:
        raise refusal("No column holds a price.", block.file)
    found = [channel for channel in found if _currencies(channel, channels) == {EURO}] or found
    found = [channel for channel in found if np.ptp(channel.numbers) or is_day_ahead(channel)] or found
    if len(found) > 1:
        by_register = len({channel.column for channel in found}) == 1
        names = [channel.register if by_register else _short(channel, found) for channel in found]
        names = names if len(set(names)) == len(names) else [f"{at + 1} {name}" for at, name in enumerate(names)]
        doubt = found[0].place(f"There are several prices: {listed(map(quoted, names), 4)}.")
        prompt = f"Which of the prices of {block.file} are wanted?"
        choices = dict(zip(names, names, strict=True))
        name = reading.choose(block.scope, "area", prompt, choices, doubt, None, block.preview, names[0])
        found = [found[names.index(name or names[0])]]
    if len(channels.found) > 1:
        reading.note(f"The price is {quoted(found[0].name)}. The other series are not used.", block.file)
    return found[0]


def _short(channel: Channel, among: list[Channel]) -> str:
    """Its label without the unit and whatever follows that, if the others can do without theirs."""
    names = [re.split(r" ?[\[(]", each.name)[0][:60] for each in among]
    return names[among.index(channel)] if len(set(names)) == len(names) and all(names) else channel.name[:100]


def _texts(channel: Channel, channels: Channels) -> list[list[str]]:
    """What may name a series' currency and unit, the nearest first."""
    return [[channel.label, *channel.remarks], [*channel.column.captions], channels.block.titles]


def _currencies(channel: Channel, channels: Channels) -> set[str]:
    found = ({code for text in texts for code in currencies_in(text)} for texts in _texts(channel, channels))
    unknown = re.findall(r"\b([A-Z]{2,3}) ?/ ?[kM]Wh", channel.label)
    return next(filter(None, found), {code for code in unknown if not _CENTS.search(code.lower())})


def in_euros(channel: Channel, channels: Channels, reading: Reading, mapped: bool) -> float | None:
    """What turns the series into €/MWh; None while a rate is lacking.

    `mapped` says that its heading or the user calls it `price`, which is in €/MWh unless the file says otherwise.
    """
    stated = _currencies(channel, channels)
    texts = next((texts for texts in _texts(channel, channels) if any(map(words.units_in, texts))), [channel.label])
    per = {unit for text in texts for unit in words.units_in(text)}
    cents = any(_CENTS.search(words.folded(text)) or "¢" in text for text in texts)
    if mapped and not stated and per == {"kWh"} and cents:
        stated = {EURO}
    currency, rate = currency_and_rate(channel, channels, reading, mapped, stated)
    unit = "MWh" if per == {"MWh"} else ("cents_per_kWh" if cents else "kWh") if per == {"kWh"} else ""
    # Cents have more names than are known here.
    if unit == "kWh" and np.abs(channel.numbers).mean() * PRICE_UNITS[unit] / (rate or np.inf) > DEAREST_EUR_PER_MWH:
        unit = _chosen_unit(channel, channels, currency, rate, False, False, reading)
    unit = unit or _chosen_unit(channel, channels, currency, rate, bool(stated), mapped, reading)
    return PRICE_UNITS[unit] / rate if rate else None


def currency_and_rate(
    channel: Channel, channels: Channels, reading: Reading, mapped: bool, stated: set[str] | None = None
) -> tuple[str, float | None]:
    """The series' currency, and how much of it a euro buys if that is known."""
    block, stated = channels.block, stated or _currencies(channel, channels)
    currency = min(stated) if len(stated) == 1 else ""
    if not currency or reading.answer(block.scope, "currency", own=True):
        doubt = channel.place(f"Nothing says which currency {quoted(channel.name)} is in.")
        default = currency or (EURO if mapped and not stated else None)
        choices = {code: code for code in dict.fromkeys([*CURRENCIES, *stated])}
        prompt = f"Which currency are the prices of {block.file} in?"
        suggested = min(stated - {EURO}, default=EURO)
        currency = reading.choose(block.scope, "currency", prompt, choices, doubt, default, (), suggested) or suggested
    return currency, per_euro(currency, block.scope, channel.place(), reading)


def _chosen_unit(
    channel: Channel, channels: Channels, currency: str, rate: float | None, named: bool, mapped: bool, reading: Reading
) -> str:
    """With its currency `named`, a price is per MWh or per kWh, and these lie too far apart to be mistaken."""
    size = float(np.abs(channel.numbers).mean())
    candidates = ["MWh", "kWh"] if named else list(PRICE_UNITS)
    in_eur = max(size, 1e-9) / (rate or 5)
    likely = min(candidates, key=lambda unit: abs(np.log(in_eur * PRICE_UNITS[unit] / USUAL_EUR_PER_MWH)))
    default = "MWh" if mapped or (named and likely == "MWh") else None
    mean = f"{channel.numbers.mean():,.4g}"
    choices = {"MWh": f"{currency} per MWh", "kWh": f"{currency} per kWh", "cents_per_kWh": "Cents per kWh"}
    block = channels.block
    doubt = channel.place(f"It is not clear which unit {quoted(channel.name)} is in.")
    prompt = f"Which unit are the prices of {block.file} in? Their mean is {mean}."
    return reading.choose(block.scope, "price_unit", prompt, choices, doubt, default, (), likely) or likely
