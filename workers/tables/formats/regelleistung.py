"""The anonymous lists of energy bids that regelleistung.net publishes."""

import re
from collections import Counter
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import counted, listed, quoted
from workers.tables.cells import typed_frame
from workers.tables.clocks import NO_TIME, TIME, clock_times
from workers.tables.formats.bid_series import MFRR
from workers.tables.formats.reserves import wanted_reserves
from workers.tables.inputs import BIDS
from workers.tables.layout import rows_below
from workers.tables.problems import FILE, InputError, Problem
from workers.tables.reading import Reading
from workers.tables.sheets import TEXT, Cells, Sheet, squashed, text_series
from workers.tables.time_zones import MARKET_TIME
from workers.tables.times import QUARTER_HOUR, period_texts, read_times
from workers.tables.validation import UNREAD

DATE = "DELIVERY_DATE"
PRODUCT = "PRODUCT"
PRICE = "ENERGY_PRICE_[EUR/MWh]"
PAYMENT = "ENERGY_PRICE_PAYMENT_DIRECTION"
OFFERED = "OFFERED_CAPACITY_[MW]"
ALLOCATED = "ALLOCATED_CAPACITY_[MW]"
RESERVE, COUNTRY = "TYPE_OF_RESERVES", "COUNTRY"
_HEADINGS = {squashed(name): name for name in (DATE, PRODUCT, PRICE, PAYMENT, OFFERED, ALLOCATED, RESERVE, COUNTRY)}
_HEADINGS["datefrom"] = DATE
PAID_TO_PROVIDER = {"gridtoprovider": 1.0, "providertogrid": -1.0}


def recognises(sheet: Sheet) -> bool:
    return _header_position(sheet) is not None


def _header_position(sheet: Sheet) -> int | None:
    for position, row in enumerate(sheet.head):
        if any(cell[:6].upper() == "ENERGY" and squashed(cell) == squashed(PAYMENT) for cell in row):
            return position
    return None


class BidLists:
    """The lists have no ids, so bids are numbered within their product, on through every sheet and file."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._numbered: Counter[int] = Counter()
        self._read: list[tuple[pd.DataFrame, np.ndarray]] = []  # bids, and the reserve of each

    def wanted(self, joining: bool, named: bool) -> list[pd.DataFrame]:
        """The bids of the reserves that are wanted.

        Args:
            joining: the book has other bids too.
            named: the user has called the list the table of bids. If it is all of one reserve, that is the book's.
        """
        found = Counter(dict(pd.Series(np.concatenate([[], *(each for _, each in self._read)])).value_counts()))
        file = listed(dict.fromkeys(bids[FILE].iloc[0] for bids, _ in self._read if len(bids)), 3)
        if named and not joining and len(found) == 1:
            return [bids for bids, _ in self._read]
        wanted = wanted_reserves(found, file, self.reading, None if joining else "include")
        kept = [np.isin(reserves, wanted) for _, reserves in self._read]
        return [
            bids if mask.all() else bids[mask].reset_index(drop=True)
            for (bids, _), mask in zip(self._read, kept, strict=True)
        ]

    def read(self, sheet: Sheet) -> pd.DataFrame:
        reading, position = self.reading, _header_position(sheet) or 0
        header = sheet.head[position]
        places = {_HEADINGS[squashed(cell)]: at for at, cell in enumerate(header) if squashed(cell) in _HEADINGS}
        if missing := [name for name in (DATE, PRODUCT, PRICE, OFFERED) if name not in places]:
            message = "A list of energy bids from regelleistung.net needs this column."
            raise InputError(Problem(message, sheet.file, int(sheet.rows[position]), name) for name in missing)
        body = rows_below(sheet, position, reading, short_rows=True)
        cells = {name: body.cells(at, header[at]) for name, at in places.items()}
        given = {"price": PRICE, "quantity_mw": OFFERED, "min_quantity_mw": ALLOCATED, "zone": COUNTRY}
        bids = typed_frame(
            BIDS, body, {name: cells[heading] for name, heading in given.items() if heading in cells}, reading
        )
        if bids.empty:
            self._read.append((bids, np.array([], object)))
            return bids
        up, times = _products(cells[PRODUCT], _day_starts(cells[DATE], reading), reading)
        paid = np.array([PAID_TO_PROVIDER.get(squashed(text), 0) for text in cells[PAYMENT].texts])[
            cells[PAYMENT].codes
        ]
        unpaid = (paid == 0) & (bids["price"] != 0).to_numpy()
        cells[PAYMENT].refuse(
            reading, unpaid, lambda text: f"{quoted(text)} is not GRID_TO_PROVIDER or PROVIDER_TO_GRID."
        )
        signed = (bids["price"] < 0).to_numpy()
        cells[PRICE].refuse(reading, signed, lambda text: f"{quoted(text)} has a sign, which only {PAYMENT} may give.")
        self._report(
            sheet.file, bids, cells, [name for at, name in enumerate(header) if name and at not in places.values()]
        )
        bids = bids.assign(
            bid=self._ids(up, times),
            zone=bids["zone"] if COUNTRY in cells else "DE",
            direction=text_series(pa.array(["down", "up"], TEXT).take(up.astype("int8"))),
            price=bids["price"] * paid * np.where(up, 1, -1) + 0.0,
            period=text_series(period_texts(times)),
            min_quantity_mw=0.0,
        )
        bids = bids.assign(**{UNREAD + "period": np.isnat(times)}) if np.isnat(times).any() else bids
        self._read.append((bids, _reserves(cells.get(RESERVE), len(bids))))
        return bids

    def _ids(self, up: np.ndarray, times: np.ndarray) -> pd.Series:
        codes, products = pd.factorize(times.astype("int64") // 10**6 + up)
        before = np.array([self._numbered[product] for product in products.tolist()])
        self._numbered.update(dict(zip(products.tolist(), np.bincount(codes).tolist(), strict=True)))
        numbers = pa.array(pd.Series(codes).groupby(codes).cumcount().to_numpy() + before[codes] + 1).cast(TEXT)
        sides = pa.array(["NEG", "POS"], TEXT).take(up.astype("int8"))
        return text_series(pc.binary_join_element_wise(sides, pc.utf8_lpad(numbers, 4, "0"), pa.scalar("-", TEXT)))

    def _report(self, file: str, bids: pd.DataFrame, cells: dict[str, Cells], unused: list[str]) -> None:
        kinds = listed(text[:20] for text in cells[RESERVE].texts) + " " if RESERVE in cells else ""
        read = f"Read {counted(len(bids), f'{kinds}bid')} of a regelleistung.net list."
        self.reading.note(f"{read} It gives no ids or minimums, so the bids are numbered and fully divisible.", file)
        if ALLOCATED in cells and (partly := int((bids["min_quantity_mw"] < bids["quantity_mw"]).sum())):
            self.reading.note(f"Not allocated in full, but imported as offered: {counted(partly, 'bid')}.", file)
        if unused := [name[:60] for name in unused if squashed(name) != "note"]:
            self.reading.note(f"Ignored columns: {listed(unused)}.", file)


def _reserves(cells: Cells | None, count: int) -> np.ndarray:
    """MRL is the German name of mFRR."""
    if cells is None:
        return np.full(count, MFRR, object)
    return np.array([MFRR if squashed(text) in ("", "mfrr", "mrl") else text[:20] for text in cells.texts], object)[
        cells.codes
    ]


def _day_starts(cells: Cells, reading: Reading) -> np.ndarray:
    """Each row's delivery date, as midnight on the clock."""
    own = Reading(reading.answers, reading.lone, "UTC", reading.problems, questions={})
    own.answers = {key: value for key, value in reading.answers.items() if not key.endswith("timezone")}
    days = read_times(replace(cells, header=DATE), own, among=np.ones(len(cells.values), bool), wanted="a date")
    reading.questions |= {key: question for key, question in own.questions.items() if key.endswith("dates")}
    timed = ~np.isnat(days) & (days != days.astype("datetime64[D]"))
    cells.refuse(reading, timed, lambda text: f"{quoted(text)} is not a date without a time.")
    return days.astype("datetime64[D]").astype(TIME)


def _products(cells: Cells, days: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Whether each row is up, and the start of its quarter-hour, counted from local midnight."""
    parts = [re.fullmatch(r"(POS|NEG)[_ ]([0-9]{1,3})", text.upper()) for text in cells.texts]
    up = np.array([bool(part and part[1] == "POS") for part in parts])[cells.codes]
    quarter = np.array([int(part[2]) if part else 0 for part in parts])[cells.codes]
    cells.refuse(
        reading, quarter == 0, lambda text: f"{quoted(text)} is not a quarter-hour's product, such as POS_001."
    )
    distinct, codes = np.unique(days, return_inverse=True)
    start, end = (
        clock_times(distinct + np.timedelta64(later, "D"), ZoneInfo(MARKET_TIME))[0][codes] for later in (0, 1)
    )
    times = start + (quarter - 1) * QUARTER_HOUR
    late = times >= end
    cells.refuse(reading, late, lambda text: f"{quoted(text)} lies beyond the end of its delivery day.")
    return up, np.where(late | (quarter == 0), NO_TIME, times)
