"""The tables that the series of an upload make together."""

from datetime import UTC, tzinfo

import pandas as pd

from workers.tables.formats.day_ahead import Prices
from workers.tables.inputs import DAY_AHEAD
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.reading import Reading
from workers.tables.schema import Tables
from workers.tables.series import prices, reserve_prices, volumes
from workers.tables.series.finding import Found
from workers.tables.series.meters import Register, registers
from workers.tables.series.profile import own_registers, profile_of
from workers.tables.series.timing import Timing
from workers.tables.series.words import LOAD, OFFTAKE, SOLAR
from workers.tables.steps import QUARTER_MINUTES
from workers.tables.times import utc_series

TOO_COARSE = "A table here has a row for each day or month. One is needed for each hour or less."


class SeriesReader:
    """Give `read` each sheet that holds series, then ask for each of their tables."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.zone: tzinfo | None = None  # the clock of the first file that has one
        self.times: Tables = {}  # of each file, as some leave no row of their own in the profile
        self._prices: list[tuple[str, pd.DataFrame, bool]] = []  # the file, its rows, and whether they are `price`
        self._registers: list[Register] = []
        self._volumes: list[volumes.Volume] = []
        self._market: list[reserve_prices.Series] = []

    @property
    def has_load(self) -> bool:
        return any(register.role in (LOAD, OFFTAKE) for register in self._registers)

    @property
    def has_reserve_prices(self) -> bool:
        return bool(self._market)

    def read(self, found: Found, table: str, zones: list[str]) -> None:
        reading = self.reading
        reading.adopt(found.findings)
        if not found.blocks:
            raise InputError([Problem(TOO_COARSE, found.sheet.file)])
        with reading.following_suggestions():
            for channels, stamps in found.blocks:
                if table == "needs":
                    self._volumes += volumes.volumes(channels, stamps, zones, reading)
                elif table == "reserve_market":
                    series, when = reserve_prices.market_series(channels, stamps, reading)
                    self._market += series
                    self._note_times(when)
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

    def reserve_market(self, own: list[pd.DataFrame]) -> list[pd.DataFrame]:
        """The published series, joined with the tables in its `own` columns."""
        with self.reading.following_suggestions():
            frames = own + reserve_prices.market_table(self._market, self.reading)
        return [reserve_prices.joined_by_column(frames)] if frames else []

    def _note_times(self, when: Timing) -> None:
        file = when.stamps.block.file
        self.zone = self.zone or (None if when.zone is UTC else when.zone)
        self.times[f"times of {file}"] = pd.DataFrame({"time": utc_series(when.times), FILE: file})
