"""Which sheets hold series, and the tables that the series of an upload make together."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from workers.tables.clocks import time_of_day
from workers.tables.currencies import currencies_in
from workers.tables.formats.day_ahead import Prices
from workers.tables.headers import IGNORE, header_position
from workers.tables.inputs import DAY_AHEAD
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.reading import Reading
from workers.tables.schema import Tables
from workers.tables.series import nem12, prices, volumes, words
from workers.tables.series.blocks import Block, find_blocks
from workers.tables.series.channels import Channels, channels_of
from workers.tables.series.day_rows import by_interval
from workers.tables.series.kinds import kind_of
from workers.tables.series.meters import Register, registers
from workers.tables.series.profile import own_registers, profile_of
from workers.tables.series.reshaping import with_dates_in_a_column
from workers.tables.series.roles import role_named, role_of_file
from workers.tables.series.time_columns import time_column
from workers.tables.series.timing import Stamps, Timing
from workers.tables.series.words import EITHER_WAY, FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR
from workers.tables.sheets import Sheet
from workers.tables.steps import HOUR_MINUTES, QUARTER_MINUTES
from workers.tables.time_spellings import spelling
from workers.tables.times import utc_series

SERIES_TABLES = ("profile", "day_ahead", "needs")
LEAST_TIMES = 3
TOO_COARSE = "A table here has a row for each day or month. One is needed for each hour or less."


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
        return bool(self.table) and (self.table != "profile" or is_named)

    def _roles(self) -> set[str]:
        return {role_named(each) or role_of_file(channels) for channels, _ in self.blocks for each in channels.found}


def find_series(sheet: Sheet, reading: Reading) -> Found | None:
    """None unless the sheet has numbers at regular times, and is not in a table's own columns."""
    if _is_in_own_columns(sheet):
        return None
    sheet = with_dates_in_a_column(sheet)
    findings = replace(reading, problems=[], notes=[], questions={}, doubts=set(), hopeful=True)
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
    return Found(sheet, fine, table * sure, findings, table)


def _is_in_own_columns(sheet: Sheet) -> bool:
    """Such a file says all by its header, unless it has more to say or its first time ends an interval."""
    position = header_position(sheet)
    header = [heading.lower() for heading in sheet.head[position]]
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
    if not channels.found or channels.repeats > 0.7 or len(np.unique(walls)) < LEAST_TIMES:
        return None
    if stamps.step > HOUR_MINUTES and not time_of_day(walls).any():
        return channels, stamps
    is_regular = (
        stamps.step > 0 and (np.diff(np.unique(walls)) % np.timedelta64(min(stamps.step, 5), "m") == 0).mean() > 0.9
    )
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
    # Bare numbers may as well be prices.
    return "profile" * bool(unnamed), has_unit or any([*block.titles, *block.preview[0]]) or bool(
        role_of_file(channels)
    )


class SeriesReader:
    """Give `read` each sheet that holds series, then ask for the `profile`, `day_ahead` and `needs`."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.zone: tzinfo | None = None  # the clock of the first file that has one
        self.times: Tables = {}  # of each file, as some leave no row of their own in the profile
        self._prices: list[tuple[str, pd.DataFrame, bool]] = []  # the file, its rows, and whether they are `price`
        self._registers: list[Register] = []
        self._volumes: list[volumes.Volume] = []

    @property
    def has_load(self) -> bool:
        return any(register.role in (LOAD, OFFTAKE) for register in self._registers)

    def read(self, found: Found, table: str, zones: list[str]) -> None:
        reading = self.reading
        reading.notes += found.findings.notes
        reading.problems += [each for each in found.findings.problems if each not in found.findings.doubts]
        for question in found.findings.questions.values():
            reading.ask(question, next(iter(found.findings.doubts), Problem("")))
        if not found.blocks:
            raise InputError([Problem(TOO_COARSE, found.sheet.file)])
        with reading.following_suggestions():
            for channels, stamps in found.blocks:
                if table == "needs":
                    self._volumes += volumes.volumes(channels, stamps, zones, reading)
                elif table == "day_ahead" or found.table == "day_ahead":
                    rows, when, mapped = prices.day_ahead(channels, stamps, reading)
                    self._prices.append((found.sheet.file, rows, mapped))
                    self._note_times(when)
                else:
                    metered, when = registers(channels, stamps, reading)
                    self._registers += metered
                    self._note_times(when)

    def profile(self, own: list[pd.DataFrame], stored: pd.DataFrame | None) -> list[pd.DataFrame]:
        """The exports, with the tables in the profile's `own` columns. A solar output alone joins a stored load."""
        found = self._registers
        if not found:
            return own
        found = [register for frame in own for register in own_registers(frame)] + found
        if {register.role for register in found} == {SOLAR} and stored is not None and len(stored) > 1:
            found = [each for each in own_registers(stored, "stored profile") if each.role != SOLAR] + found
        return [profile_of(found, self.reading)]

    def day_ahead(self, others: Prices) -> pd.DataFrame | None:
        """Joined with the `others`. A lone table that calls its column `price` keeps its own rows."""
        if len(self._prices) == 1 and others.is_empty:
            file, rows, mapped = self._prices[0]
            if mapped and len(rows) and not (rows["minutes"] % QUARTER_MINUTES).any() and rows["start"].is_unique:
                given = {"time": utc_series(rows["start"].to_numpy()), "price": rows["value"].to_numpy()}
                return DAY_AHEAD.frame(given).assign(**{FILE: file, ROW: rows[ROW].to_numpy()})
        for file, rows, _ in self._prices:
            others.add(file, rows)
        return others.table()

    def needs(self, bids: list[pd.DataFrame]) -> list[pd.DataFrame]:
        if not self._volumes:
            return []
        with self.reading.following_suggestions():
            periods = {period for frame in bids for period in frame["period"].unique()}
            return [volumes.needs(self._volumes, periods, self.reading)]

    def _note_times(self, when: Timing) -> None:
        file = when.stamps.block.file
        self.zone = self.zone or (None if when.zone is UTC else when.zone)
        self.times[f"times of {file}"] = pd.DataFrame({"time": utc_series(when.times), FILE: file})
