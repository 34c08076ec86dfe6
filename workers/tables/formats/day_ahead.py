"""Day-ahead prices of any files as one table, and the ENTSO-E Transparency Platform's XML and CSV layouts."""

import re
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import counted, listed, quoted
from workers.tables.clocks import TIME, clock_times
from workers.tables.currencies import EURO, per_euro
from workers.tables.formats.areas import NAMES
from workers.tables.formats.market_documents import check_units, fault, number, points, resolution
from workers.tables.inputs import DAY_AHEAD
from workers.tables.layout import rows_below
from workers.tables.markup import document
from workers.tables.numbers import read_numbers
from workers.tables.problems import FILE, ROW, Problem, row_problems
from workers.tables.reading import Reading, refusal
from workers.tables.series.overlaps import on_grid
from workers.tables.sheets import TEXT, Cells, Sheet, matches, squashed
from workers.tables.steps import QUARTER_MINUTES, span
from workers.tables.time_spellings import spelling, zone_in_header
from workers.tables.times import QUARTER_HOUR, read_times, utc_series
from workers.tables.units import UNITS, unit_in

DAY_AHEAD_CONTRACT = "A01"
MAIN_AUCTION = "1"  # the coupled European auction; 2 is EXAA's, earlier the same morning
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
UNPUBLISHED = r"(?i)^(-|n/?[ae])?$"
COLUMNS = ["time", "price", "area", "auction", "minutes", FILE, ROW]


def recognises(sheet: Sheet) -> bool:
    return _header_position(sheet) is not None


def _header_position(sheet: Sheet) -> int | None:
    for position, row in enumerate(sheet.head):
        if any(cell[:3].upper() == "MTU" for cell in row) and _place(row, "dayaheadprice") is not None:
            return position
    return None


def _place(header: list[str], start: str) -> int | None:
    return next((at for at, cell in enumerate(header) if squashed(cell).startswith(start)), None)


class Prices:
    """Gathers quarter-hours from every file, then keeps one area and one auction."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._found: list[pd.DataFrame] = []

    @property
    def is_empty(self) -> bool:
        return not self._found

    def read_document(self, file: str, content: bytes) -> None:
        rows, intraday = [], 0
        rates: dict[str, float] = {}
        for series in document(file, content, self.reading):
            if series.name == "type" and series.text.strip() != "A44":
                message = f"This document is of type {quoted(series.text.strip())}, not A44, which holds prices."
                raise refusal(message, file, series.line, "type")
            if series.name != "TimeSeries":
                continue
            if series.get("contract_MarketAgreement.type") not in ("", DAY_AHEAD_CONTRACT):
                intraday += 1
                continue
            currency = series.get("currency_Unit.name").upper()[:10] or EURO
            check_units(file, series, currency)
            if currency not in rates:
                rates[currency] = per_euro(currency, "", Problem("", file, series.line), self.reading) or np.nan
            code = series.get("in_Domain.mRID")
            auction = series.get(SEQUENCE) or MAIN_AUCTION
            if not series.find("Period"):
                raise fault(file, series, "Period", "This TimeSeries has no Period.")
            for period in series.all("Period"):
                facts = NAMES.get(code, [code])[0], auction, resolution(file, period) // timedelta(minutes=1), file
                for time, point in points(file, series, period, self.reading):
                    rows.append((time, number(file, point, "price.amount") / rates[currency], *facts, point.line))
        if not rows:
            raise refusal("The document has no day-ahead prices" + (", only intraday ones." if intraday else "."), file)
        if intraday:
            self.reading.note(f"Left out, as intraday prices: {intraday:,} time series.", file)
        if not np.isnan(list(rates.values())).any():
            self._found.append(pd.DataFrame(rows, columns=COLUMNS).astype({"time": "datetime64[us, UTC]"}))

    def read_sheet(self, sheet: Sheet) -> None:
        reading, position = self.reading, _header_position(sheet) or 0
        header = sheet.head[position]
        body = rows_below(sheet, position, reading, short_rows=True)
        if not len(body.rows):
            raise refusal("The export has no rows.", sheet.file)

        def column(start: str) -> Cells | None:
            at = _place(header, start)
            return None if at is None else body.cells(at, header[at])

        def texts(start: str, default: str = "") -> np.ndarray:
            cells = column(start)
            return np.array(cells.texts, object)[cells.codes] if cells else np.full(len(body.rows), default, object)

        labels, amounts = column("mtu"), column("dayaheadprice")
        assert labels and amounts
        foreign = {unit_in(amounts.header), *map(str.upper, set(texts("currency")))} - {"", "€/MWh", "MWh", EURO}
        if len(foreign) > 1 or foreign & UNITS.keys():
            raise refusal(
                f"The prices are in {listed(map(quoted, foreign))}; one currency per MWh is read.", sheet.file
            )
        if not (rate := per_euro(min(foreign, default=EURO)[:10], sheet.scope, Problem("", sheet.file), reading)):
            return
        amounts = replace(amounts, values=pc.if_else(matches(amounts.values, UNPUBLISHED), "", amounts.values))
        prices = read_numbers({"price": (amounts, "€/MWh")}, reading)["price"][0] / rate
        old_area = next((cell for cell in header if "|" in cell), "")
        areas = np.array([text.rpartition("|")[2] for text in texts("area", old_area)], object)
        auctions = np.array([re.sub(r"\D", "", text) or MAIN_AUCTION for text in texts("sequence")], object)
        # With intraday prices beside them, a day-ahead price is repeated for each intraday period.
        intraday = texts("intradayperiod")
        labels, minutes = _intervals(labels, np.isnan(prices), reading)
        times = read_times(labels, reading, lambda at: [areas[at], auctions[at], intraday[at]], in_order=True)
        read = pd.DataFrame(
            dict(
                zip(COLUMNS, [utc_series(times), prices, areas, auctions, minutes, sheet.file, body.rows], strict=True)
            )
        )
        read = read[~np.isnat(times) & (minutes > 0)]
        reading.count_repeats(int((read["minutes"] // 15 - 1).sum()), sheet.file)
        read = read.loc[read.index.repeat(read["minutes"] // 15)]
        self._found.append(read.assign(time=read["time"] + read.groupby(level=0).cumcount() * QUARTER_HOUR))

    def add(self, file: str, rows: pd.DataFrame) -> None:
        """One series of any other source, with each row's start, minutes, value and ROW."""
        self.reading.count_repeats(int((rows["minutes"] // QUARTER_MINUTES - 1).clip(lower=0).sum()), file)
        for layer in on_grid([rows], file, QUARTER_MINUTES):
            quarters = {"time": utc_series(layer.index.to_numpy()).array, "price": layer["value"].round(9)}
            self._found.append(layer.assign(**quarters, area="", auction=MAIN_AUCTION)[COLUMNS])

    def table(self) -> pd.DataFrame | None:
        """One price for each quarter-hour that has one. Gaps are named and left empty."""
        if not self._found or (found := pd.concat(self._found, ignore_index=True)).empty:
            return None
        file = listed(found[FILE].unique(), 3)
        unplaced = found["area"] == ""
        if not unplaced.all():
            found = pd.concat([self._one(found[~unplaced], "area", file, "bidding zone", None), found[unplaced]])
            found = found.reset_index(drop=True)
        found = self._one(found, "auction", file, "auction", MAIN_AUCTION)
        if found.empty:
            return None
        first, last = found["time"].min(), found["time"].max()
        found = found.dropna(subset="price")
        if found.empty:
            self.reading.refuse(f"No price is published yet for {_span(first, last)}.", file)
            return None
        found = self._one_resolution(found, file).drop_duplicates(["time", "price"])
        clash = found.duplicated("time")
        message = "Another row gives {:%Y-%m-%dT%H:%MZ} a different price."
        self.reading.problems += row_problems(
            "day_ahead", found, clash, "price", lambda row: message.format(row["time"])
        )
        found = found[~clash].sort_values("time", ignore_index=True)
        edges = pd.Series([first - QUARTER_HOUR, *found["time"], last + QUARTER_HOUR])
        gaps = np.flatnonzero(edges.diff() > QUARTER_HOUR)
        if len(gaps):
            spans = listed(_span(edges[at - 1] + QUARTER_HOUR, edges[at] - QUARTER_HOUR) for at in gaps)
            self.reading.note(f"No price is published for {spans}. Those intervals are left out.", file)
        return DAY_AHEAD.frame(found[["time", "price"]]).join(found[[FILE, ROW]])

    def _one(self, found: pd.DataFrame, topic: str, file: str, noun: str, default: str | None) -> pd.DataFrame:
        labels = {"1": "Sequence 1, the European day-ahead auction"} if default else {}
        choices = {
            name: labels.get(name, f"Sequence {name}" if default else name) for name in sorted(set(found[topic]))
        }
        if len(choices) == 1 and (default is None or default in choices):
            return found
        doubt = Problem(f"The prices are of {noun} {listed(name[:30] for name in choices)}.", file)
        default = default if default in choices else None
        chosen = self.reading.choose("", topic, f"Which {noun}'s prices are wanted?", choices, doubt, default)
        if chosen and (others := int((found[topic] != chosen).sum())):
            left_out = f"Left out, as of another {noun}: {counted(others, 'quarter-hour')}."
            self.reading.note(f"Read the prices of {choices[chosen]}. {left_out}", file)
        return found[found[topic] == chosen]

    def _one_resolution(self, found: pd.DataFrame, file: str) -> pd.DataFrame:
        """Where a time has prices at two resolutions, that of the European auction: hourly until October 2025."""
        minutes = found.groupby("time")["minutes"]
        hourly = found["time"] < pd.Timestamp("2025-09-30T22:00Z")
        kept = found["minutes"] == minutes.transform("max").where(hourly, minutes.transform("min"))
        if not kept.all():
            message = "Some times have prices at two resolutions. Read those of the European day-ahead auction:"
            self.reading.note(f"{message} hourly until September 2025, and by quarter-hour since.", file)
        return found[kept]


def _span(first: pd.Timestamp, last: pd.Timestamp) -> str:
    return span(first, last + QUARTER_HOUR)


def _intervals(labels: Cells, unpriced: np.ndarray, reading: Reading) -> tuple[Cells, np.ndarray]:
    """The labels' starts, spelt so that day and month are in no doubt, and each row's length in minutes."""
    zone = ZoneInfo(name) if "/" in (name := zone_in_header(labels.header)) else None
    starts = []
    lengths = []
    walls = []
    for text in labels.texts:
        start, _, end = re.sub(r"\b(\d\d?)/(\d\d?)/(\d{4})", r"\1.\2.\3", text.replace("–", "-")).partition(" - ")
        begins, ends = (spelt and spelt.wall() for spelt in (spelling(start), spelling(end)))
        # A clock change adds or takes a whole hour, and no market time unit is longer than one.
        minutes = ((ends - begins) // timedelta(minutes=1) - 1) % 60 + 1 if begins and ends else 0
        too_long = begins and ends and abs(ends - begins) > timedelta(hours=2)
        starts.append(start)
        walls.append(begins)
        lengths.append(0 if minutes % 15 or too_long or (begins and begins.minute % 15) else minutes)
    length = np.array(lengths)[labels.codes]
    example = "01/09/2024 10:00 - 01/09/2024 10:15"
    labels.refuse(reading, length == 0, lambda text: f"{quoted(text)} is not an interval such as {example}.")
    # The old layout has an empty row for the hour that the spring night lacks.
    skipped = np.isnat(clock_times(np.array(walls, TIME), zone)[0])[labels.codes] & unpriced if zone else False
    codes = np.where(skipped | (length == 0), len(starts), labels.codes)
    return replace(labels, values=pa.array([*starts, ""], TEXT), codes=codes), length
