"""Whether a sheet holds series in time, and which table they suggest."""

import hashlib
from dataclasses import dataclass

import numpy as np

from workers.tables.clocks import time_of_day
from workers.tables.currencies import currencies_in
from workers.tables.headers import IGNORE, header_position
from workers.tables.inputs import RESERVE_MARKET
from workers.tables.reading import Reading
from workers.tables.series import nem12, prices, reserve_prices, volumes, words
from workers.tables.series.blocks import Block, find_blocks
from workers.tables.series.channels import Channels, channels_of
from workers.tables.series.day_rows import by_interval
from workers.tables.series.kinds import kind_of
from workers.tables.series.reshaping import with_dates_in_a_column
from workers.tables.series.roles import role_named, role_of_file
from workers.tables.series.time_columns import time_column
from workers.tables.series.timing import Stamps
from workers.tables.series.words import EITHER_WAY, FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR
from workers.tables.sheets import Sheet
from workers.tables.steps import FINEST_MINUTES, HOUR_MINUTES, spacings_of
from workers.tables.time_spellings import spelling

SERIES_TABLES = ("profile", "day_ahead", "needs", "reserve_market")
LEAST_TIMES = 3


@dataclass(frozen=True)
class Found:
    """The series of a sheet, before any question is asked."""

    sheet: Sheet
    blocks: list[tuple[Channels, Stamps]]  # none if the sheet has only days or months
    table: str  # that they suggest, or ""
    findings: Reading  # they count once the sheet is read as series
    suggested: str = ""  # the table, where that is in doubt

    @property
    def is_output(self) -> bool:
        """Whether it holds only a solar output or a feed-in."""
        return self._roles() <= {SOLAR, FEED_IN, words.OTHER} and self.table == "profile"

    @property
    def is_clear(self) -> bool:
        """Whether it is surely meant for its table, though it lies among other files."""
        series = [channel for channels, _ in self.blocks for channel in channels.found]
        texts = [text for channels, _ in self.blocks for text in channels.block.titles]
        texts += [text for channel in series for text in (channel.label, *channel.remarks)]
        is_named = bool(self._roles() - {"", words.OTHER}) or any(words.units_in(text) - {"MW"} for text in texts)
        return bool(self.table and self.blocks) and (self.table != "profile" or is_named)

    def _roles(self) -> set[str]:
        return {role_named(each) or role_of_file(channels) for channels, _ in self.blocks for each in channels.found}


def find_series(sheet: Sheet, reading: Reading) -> Found | None:
    """None unless the sheet has numbers at regular times, and is not in a table's own columns."""
    if _is_in_own_columns(sheet):
        return None
    sheet = with_dates_in_a_column(sheet)
    findings = reading.tentative()
    blocks = nem12.blocks(sheet) if nem12.recognises(sheet) else list(map(by_interval, find_blocks(sheet, findings)))
    blocks = [block for block in blocks if len(block.body.rows) >= LEAST_TIMES and block.of_kind("number")]
    if blocks:
        reading.layouts[sheet.scope] = _layout(blocks[0])
    found = list(filter(None, (_series_of(block, findings) for block in blocks)))
    fine = [(channels, stamps) for channels, stamps in found if stamps.step <= HOUR_MINUTES]
    if not fine:
        reading.layouts.pop(sheet.scope, None)
        is_metered = any(words.units_in(" ".join([*block.titles, *block.preview[0]])) for block in blocks)
        is_daily = len(found) == len(blocks) or not any(time_column(block, findings) for block in blocks)
        return Found(sheet, [], "profile", findings) if blocks and is_metered and is_daily else None
    if len(fine) < len(blocks):
        findings.note("Passed over a table of days or months beside the data.", sheet.file)
    table, sure = _likely_table(fine[0][0])
    return Found(sheet, fine, table if sure else "", findings, table)


def _is_in_own_columns(sheet: Sheet) -> bool:
    """Such a file says all by its header, unless it has more to say or its first time ends an interval."""
    position = header_position(sheet)
    header = [heading.lower() for heading in sheet.head[position]]
    if len(header) > 1 and "time" in header and set(header) <= set(RESERVE_MARKET.names):
        return True
    if not ({"time", "load_kw"} <= set(header) or header == ["time", "price"]):
        return False
    if {"unit", "currency"} & set(header):
        return False
    texts = [row[header.index("time")] for row in sheet.head[position + 1 : position + 3]]
    clocks = [
        spelt.clock for text in texts if kind_of(text) != "text" and (spelt := spelling(text)) and text[-1] != "Z"
    ]
    return not (len(clocks) == 2 and clocks[0] and clocks[1] == 2 * clocks[0])


def _series_of(block: Block, findings: Reading) -> tuple[Channels, Stamps] | None:
    if not (time := time_column(block, findings)):
        return None
    channels = channels_of(block, time, findings)
    stamps = Stamps.of(block, time, findings)
    walls = stamps.walls[~np.isnat(stamps.walls)]
    spacings = spacings_of(walls)
    if not channels.found or channels.repeats > 0.7 or len(spacings) + 1 < LEAST_TIMES:
        return None
    if stamps.step > HOUR_MINUTES and not time_of_day(walls).any():
        return channels, stamps
    is_regular = (spacings % min(stamps.step, FINEST_MINUTES) == 0).mean() > 0.9
    return (channels, stamps) if is_regular else None


def _layout(block: Block) -> str:
    """The same for the next export of the same kind, but not for one that its name or titles give another role."""
    around = words.role_around(block.titles), words.role_around([f"{block.body.name} file"])
    marks = sorted({mark for title in block.titles for mark in words.units_in(title) | currencies_in(title)})
    texts = [*(words.lasting(column.heading) for column in block.columns), *around, *marks]
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:24]


def _likely_table(channels: Channels) -> tuple[str, bool]:
    """The table that the series suggest, and whether that is beyond doubt."""
    found, block = channels.found, channels.block
    roles = [role_named(channel) for channel in found]
    has_prices = any(map(prices.is_day_ahead, found))
    units = {unit for channel in found for unit in words.units_in(" ".join([channel.label, *channel.remarks]))}
    if words.is_gas(block.body.name) and words.is_gas(" ".join([block.body.name, *block.preview[0]])):
        return IGNORE, False
    if any(volumes.is_activated(channel, channels) for channel in found):
        return "needs", not has_prices
    if any(map(reserve_prices.is_reserve_price, found)) and not has_prices and not units - {"MW", "MWh"}:
        return "reserve_market", True
    if any(words.direction_in(channel.label) for channel in found) and not units - {"MW", "MWh"}:
        return "", False
    unnamed = [channel for channel, role in zip(found, roles, strict=True) if not role]
    if {LOAD, OFFTAKE, FEED_IN, SOLAR, EITHER_WAY} & set(roles):
        # An exchange lists a country's volumes beside its prices.
        others = [each for each, role in zip(found, roles, strict=True) if role != PRICE]
        is_market = has_prices and all(words.units_in(each.label) & {"MW", "MWh"} for each in others)
        return ("day_ahead", False) if is_market else ("profile", True)
    has_unit = any(words.units_in(" ".join([each.label, *each.remarks])) - {"MW", "MWh"} for each in unnamed)
    if not has_unit and (has_prices or (unnamed and role_of_file(channels) == PRICE)):
        return "day_ahead", True
    is_described = has_unit or any([*block.titles, *block.preview[0]]) or bool(role_of_file(channels))
    return "profile" if unnamed else "", is_described  # bare numbers may as well be prices
