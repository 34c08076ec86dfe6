"""Hands each file of an upload to the reader of its format, and gathers the tables that come back."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from workers.phrases import quoted
from workers.tables import delimited
from workers.tables.archives import gunzipped
from workers.tables.formats import day_ahead, regelleistung
from workers.tables.formats.bid_documents import BidDocuments
from workers.tables.formats.market_documents import acknowledgement
from workers.tables.grids.recognition import MATPOWER, ONE_GRID, PSSE, GridSources
from workers.tables.headers import read_table
from workers.tables.inputs import CASE_TABLES, SITE_TABLES, SNAPSHOTS, ZONES
from workers.tables.joining import joined, note_lost_columns, with_zones_of
from workers.tables.markup import root_name
from workers.tables.problems import FILE, InputError, NotAGrid, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.series.finding import SERIES_TABLES, Found
from workers.tables.series.reader import SeriesReader
from workers.tables.settings import SETTINGS_SHEETS, read_settings, sheet_settings
from workers.tables.sheets import Sheet, slug, squashed
from workers.tables.sources import (
    TEXT_SUFFIXES,
    UNSUPPORTED_SUFFIXES,
    WORKBOOK_SUFFIXES,
    Source,
    table_named,
)
from workers.tables.table_choice import series_in, sheets_to_read, table_of
from workers.tables.workbooks import Workbook

GRID_FORMATS = "CGMES, UCTE-DEF, XIIDM, PSS/E, MATPOWER, pandapower or PyPSA"
FORMATS = f"Use CSV, xlsx or XML, or a grid from {GRID_FORMATS}, zipped or not."
Opened = TypeVar("Opened")


class CaseReader:
    """Give `read` each file in turn and `read_grid` those of a grid, then ask for `tables` and `settings`."""

    def __init__(self, reading: Reading, known: Tables, beside_grid: bool = False, replacing: bool = False) -> None:
        self.reading = reading
        self.beside_grid = beside_grid  # a set of CGMES files may come with other XML, such as a report
        self.known = known
        self.replacing = replacing  # the stored tables give way to the new ones, rather than take their rows
        self.settings: dict[str, Any] = {}
        self.broken: set[str] = set()  # tables with a file that could not be read at all
        self._settings_file = ""
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._grid: Tables = {}
        self._named: dict[str, str] = {}  # the file or sheet that is named for each table
        self._outside: dict[str, str] = {}  # the same, of outside formats, which may come in several files
        self._zones_from: set[str] = set()  # files of outside formats, which come without a table of zones
        self._bid_documents = BidDocuments(reading)
        self._prices = day_ahead.Prices(reading)
        self.series = SeriesReader(reading)
        self._lists = regelleistung.BidLists(reading)
        self._no_data: list[Problem] = []
        self._activations: list[tuple[Source, Sheet, Found]] = []  # whose table depends on the other files

    def read(self, source: Source) -> None:
        """One file or frame. If it fails, its table is marked as broken."""
        try:
            self._read(source)
        except InputError:
            self.broken.add(source.named)
            raise

    def read_grid(self, found: list[GridSources]) -> None:
        """After the other files, as a grid that only lies beside a case gives way to its table of nodes."""
        for grid in found:
            grid.sources = [source for source in grid.sources if not self._gives_way(source, "nodes")]
        # Where files of several formats lie side by side, the text that people edit comes first.
        found = [grid for grid in found if grid.sources]
        found.sort(key=lambda grid: (not grid.is_meant, grid.format not in (MATPOWER, PSSE)))
        try:
            if len(found) > 1 and found[1].is_meant:
                raise refusal(ONE_GRID, found[1].file)
            while found and not self._read_grid(found[0]):
                found.pop(0)
        except InputError as error:
            self.broken |= {"nodes", "branches"}
            self.reading.absorb(error)
            return
        for grid in found[1:]:
            self._ignore(grid.file, f"the grid is read from {found[0].file}")

    def tables(self) -> Tables:
        """Every table, once all files are read."""
        reading = self.reading
        frames = self._frames
        self._read_activations()
        if {"nodes", "branches", "schedules", "branch_schedules"} & frames.keys():
            self._grid.pop(SNAPSHOTS, None)  # the file's generators no longer explain each period
        for name, frame in self._grid.items():
            if frame.empty and name in ("branch_schedules", "outages") and not len(self.known.get(name, ())):
                continue
            if name in frames or name in self.broken:
                reading.note(f"Used in place of the {name} of the grid file.", self._named.get(name, name))
            else:
                frames[name].append(frame)
        zones = joined(frames["zones"]) if "zones" in frames else self.known.get("zones")
        self._join_bids(zones)
        if (prices := self.series.day_ahead(self._prices)) is not None:
            frames["day_ahead"].append(prices)
        self._join_series()
        tables = {name: joined(frames[name]) for name in [*CASE_TABLES, *self._grid] if name in frames}
        if self._zones_from and (zones is None or zones.empty) and "zones" not in self.broken:
            tables = with_zones_of(tables, self._zones_from, reading)
        # One empty page among others is no fault, but an answer with nothing else is.
        has_data = self._bid_documents.count or prices is not None
        (reading.notes if has_data else reading.problems).extend(self._no_data)
        return tables

    def _join_bids(self, zones: pd.DataFrame | None) -> None:
        frames = self._frames
        replaced = ("bids", "needs") if self.replacing else ()
        kept = {name: frame for name, frame in self.known.items() if name not in replaced}
        joining = bool(frames.get("bids") or self._bid_documents.count or len(kept.get("bids", ())))
        for bids in self._lists.wanted(joining, named="bids" in self._outside):
            frames["bids"].append(bids)
        if "zones" not in self.broken:
            grid = {name: joined(frames[name]) for name in ("nodes", "resources") if name in frames}
            for name, frame in self._bid_documents.tables(zones, kept | grid).items():
                frames[name].append(frame)
                self._zones_from |= set(frame[FILE].unique())

    def _join_series(self) -> None:
        frames = self._frames
        bids = [*frames.get("bids", ()), self.known.get("bids", CASE_TABLES["bids"].frame())]
        try:
            if profile := self.series.profile(frames.get("profile", []), self.known.get("profile")):
                frames["profile"] = profile
            if market := self.series.reserve_market(frames.get("reserve_market", [])):
                frames["reserve_market"] = market
                note_lost_columns("reserve_market", market[0], self.known if self.replacing else {}, self.reading)
            for needs in self.series.needs(bids):
                frames["needs"].append(needs)
                self._zones_from |= set(needs[FILE].unique())
        except InputError as error:
            self.broken |= {"profile", "needs", "reserve_market"}
            self.reading.absorb(error)

    def _read(self, source: Source) -> None:
        suffix = source.suffix
        meant = source.meant
        if source.sheet:
            self._add(source.table, source.sheet)
        elif source.is_settings:
            self._set(source.file, read_settings(source.file, source.load(), self.reading))
        elif suffix in UNSUPPORTED_SUFFIXES and (meant or table_named(source.stem) not in ("", *self._named)):
            but = ", but for a pandapower network or PSS/E's RAWX" * (suffix == ".json")
            raise refusal(f"{suffix} files are not read{but}. {FORMATS}", source.file)
        elif suffix in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".xml") or (meant and (self.reading.lone or not suffix)):
            self._read_content(source, source.load())
        elif source.file.lower().endswith(".csv.gz") and "reserve_market" in self._lacking(source):
            # A site's prices lie beside it as they were downloaded.
            if content := self._opened(source, lambda reading: gunzipped(source.file, source.load(), reading)):
                self._read_content(replace(source, file=source.file[:-3]), content)
        else:
            self._ignore(source.file, "it is not a file of a case")

    def _read_content(self, source: Source, content: bytes) -> None:
        """By what the file holds, as downloads often come with the wrong suffix."""
        if content.startswith(b"PK\x03\x04") or (source.suffix in WORKBOOK_SUFFIXES and not root_name(content)):
            if book := self._opened(source, lambda reading: Workbook(source.file, content, reading)):
                self._read_workbook(source, book)
        elif (root := root_name(content)) or source.suffix == ".xml":
            self._read_xml(source, content, root)
        elif sheet := self._opened(
            source, lambda reading: delimited.read_sheet(source.file, source.stem, content, reading)
        ):
            self._read_sheet(source, sheet, source.named)

    def _opened(self, source: Source, opener: Callable[[Reading], Opened]) -> Opened | None:
        """What `opener` gives. A file that only lies beside the case may fail to open, and is then ignored."""
        if source.meant or self.reading.answer(slug(source.stem), "table"):
            return opener(self.reading)
        try:
            return opener(Reading(self.reading.answers, lone=False))
        except InputError:
            self._ignore(source.file, "it is not named for a table")
            return None

    def _ignore(self, file: str, reason: str) -> None:
        self.reading.note(f"Ignored: {reason}.", file)

    def _gives_way(self, source: Source, table: str, file: str = "") -> bool:
        """Whether a file that only lies beside the case would add to a table that has its own file."""
        own = self._named.get(table) or self._outside.get(table)
        if source.meant or not own:
            return False
        self._ignore(file or source.file, f"{table} is read from {own}")
        return True

    def _set(self, file: str, settings: dict[str, Any]) -> None:
        if self._settings_file:
            self._ignore(file, f"the options are read from {self._settings_file}")
            return
        self.settings = settings
        self._settings_file = file
        self.reading.timezone = self.reading.timezone or str(settings.get("timezone", ""))

    def _read_grid(self, grid: GridSources) -> bool:
        """Whether it is one. A file that only lies beside the case may hold other data in the same format."""
        try:
            self._grid = grid.read(self.reading)
        except NotAGrid:
            if grid.is_meant:
                raise
            self._ignore(grid.file, "it is not a file of a case")
        return bool(self._grid)

    def _read_xml(self, source: Source, content: bytes, root: str) -> None:
        file = source.file
        if root == "ReserveBid_MarketDocument":
            self._expect(source, "a bid document", "bids", "needs")
            if not self._gives_way(source, "bids"):
                self._outside |= {"bids": file} if source.named == "bids" else {}
                self._bid_documents.read(file, content)
        elif root == "Publication_MarketDocument":
            self._expect(source, "day-ahead prices", "day_ahead", "profile")
            if not self._gives_way(source, "day_ahead"):
                self._outside |= {"day_ahead": file} if source.named else {}
                self._prices.read_document(file, content)
        elif root == "Acknowledgement_MarketDocument":
            problem = acknowledgement(file, content, self.reading)
            (self._no_data if source.meant else self.reading.notes).append(problem)
        elif source.named or (source.meant and not (self.beside_grid and root)):
            found = f"This is XML of the kind {quoted(root)}" if root else "This is not XML"
            needed = "a ReserveBid_MarketDocument, a Publication_MarketDocument, CGMES or XIIDM is needed"
            raise refusal(f"{found}; {needed}.", file)
        else:
            self._ignore(file, "it is neither a bid document nor day-ahead prices")

    def _expect(self, source: Source, found: str, *tables: str) -> None:
        if source.named and source.named not in tables:
            raise refusal(f"This holds {found}, not the table {source.named}.", source.file)

    def _read_workbook(self, source: Source, book: Workbook) -> None:
        # A table that is too long for one sheet goes on in `NAME part 2`.
        tables = {name: table_named(re.sub(r" part \d+$", "", name)) for name in book.names}
        own = [name for name in book.names if source.named and tables[name] == source.named]
        if own and (source.table or self._named or not self.reading.lone):
            tables = dict.fromkeys(own, source.named)
        elif not any(tables.values()) or (source.named and not own) or (not source.meant and self._named):
            self._read_unnamed_sheets(source, book)
            return
        self.reading.lone = self.reading.lone and len(set(filter(None, tables.values()))) == 1
        options = [name for name in book.names if squashed(name) in SETTINGS_SHEETS and name in tables]
        for name in options:
            if sheet := book.sheet(name):
                self._set(sheet.file, sheet_settings(sheet))
        for name in book.names:
            if name not in options and not tables.get(name) and name != "help":
                self._ignore(f"{source.file}, sheet {name}", "it is not a table of the case")
            elif table := tables.get(name, ""):
                try:
                    if sheet := book.sheet(name, table):
                        self._read_sheet(source, sheet, table, continued=not table_named(name))
                except InputError as error:
                    self.broken.add(table)
                    self.reading.absorb(error)

    def _read_unnamed_sheets(self, source: Source, book: Workbook) -> None:
        if not source.meant and "bids" in self._named | self._outside:  # only a list of bids could be of use
            self._ignore(source.file, "it is not named for a table")
            return
        names = [name for name in book.names if name not in book.hidden]
        alone = bool(source.named) or len(names) == 1
        sheets = {name: sheet for name in names if (sheet := book.sheet(name, source.stem if alone else name))}
        if not sheets and source.meant:
            raise refusal("The workbook is empty.", source.file)
        if len(sheets) > 1:
            chosen = sheets_to_read(source, sheets, self.reading)
            for name in [name for name in sheets if name not in chosen]:
                self._ignore(sheets.pop(name).file, f"{source.named or 'the data'} is read from sheet {chosen[0]}")
        self.reading.lone = self.reading.lone and len(sheets) == 1
        for sheet in sheets.values():
            self._read_sheet(source, sheet, source.named)

    def _read_sheet(self, source: Source, sheet: Sheet, table: str, continued: bool = False) -> None:
        if regelleistung.recognises(sheet):
            self._expect(source, "a list of bids", "bids")
            if not self._gives_way(source, "bids", sheet.file):
                self._lists.read(sheet)
                self._zones_from.add(sheet.file)
                self._outside |= {"bids": sheet.file} if table else {}
        elif day_ahead.recognises(sheet):
            self._expect(source, "day-ahead prices", "day_ahead", "profile")
            if not self._gives_way(source, "day_ahead", sheet.file):
                self._outside |= {"day_ahead": sheet.file} if table else {}
                self._prices.read_sheet(sheet)
        elif table:
            if table in self._named and not (continued or source.table or CASE_TABLES[table].joined_by_column):
                raise refusal(f"{self._named[table]} holds {table} too. Keep one of the two.", sheet.file)
            self._named.setdefault(table, sheet.file)
            self._add(table, sheet, series_in(sheet, table, self.reading))
        else:
            self._read_unnamed(source, sheet)

    def _read_unnamed(self, source: Source, sheet: Sheet) -> None:
        answer = (self.reading.answer(sheet.scope, "table") or "").lower()
        lacking = SERIES_TABLES if answer else self._lacking(source)
        found = series_in(sheet, answer, self.reading) if lacking or self.series.has_load else None
        if found and not answer and "needs" in (found.table, found.suggested):
            self._activations.append((source, sheet, found))
        else:
            self._read_found(source, sheet, found, bool(answer))

    def _read_activations(self) -> None:
        """Published activations are a clearing's needs, but a site's reserve market."""
        kind = str(self.settings.get("kind", ""))
        tables = {*self._frames, *self.known}
        has_site = self.series.has_load or self.series.has_reserve_prices or tables & {"profile", "reserve_market"}
        is_site = kind.startswith("reserve") if kind else has_site and not tables & {"bids", "zones"}
        for source, sheet, found in self._activations:
            if is_site:
                found = replace(found, table=found.table and "reserve_market", suggested="reserve_market")
            try:
                self._read_found(source, sheet, found, answered=False)
            except InputError as error:
                self.reading.absorb(error)

    def _read_found(self, source: Source, sheet: Sheet, found: Found | None, answered: bool) -> None:
        if found and not answered and (self._named or not source.wanted):
            lacking = self._lacking(source)
            adds_output = found.is_output and self.series.has_load
            found = found if found.is_clear and (found.table in lacking or adds_output) else None
        table = table_of(source, sheet, found, self._named, self.reading)
        if table:
            self._add(table, sheet, found if table in SERIES_TABLES else None)

    def _lacking(self, source: Source) -> list[str]:
        """The tables that a series under any name may give: not those that the case has, or has no use for."""
        kind = str(self.settings.get("kind", ""))
        has_site = any(table.name in self._named for table in SITE_TABLES)
        is_site = kind.startswith("reserve") if kind else has_site or not self._named
        lacking = {
            "profile": is_site,
            "day_ahead": is_site,
            "reserve_market": is_site,
            "needs": not kind.startswith("reserve"),
        }
        if not source.wanted:
            own = self._frames.get("profile", ())
            is_priced = "fixed_price" in self.settings or any(frame["price"].notna().all() for frame in own)
            lacking["profile"] &= "profile" not in self._named
            lacking["day_ahead"] &= not is_priced and "day_ahead" not in self._named | self._outside
        lacking["needs"] &= "needs" not in self._named
        return [table for table, lacks in lacking.items() if lacks]

    def _add(self, table: str, sheet: Sheet, series: Found | None = None) -> None:
        try:
            if series:
                zones = [*self._frames.get("zones", ()), self.known.get("zones", ZONES.frame())]
                self.series.read(series, table, list(dict.fromkeys(name for each in zones for name in each["zone"])))
            else:
                appending = not self.replacing and len(self.known.get(table, ())) > 0
                frame = read_table(CASE_TABLES[table], sheet, self.reading, appending)
                self._frames[table].append(frame)
        except InputError:
            self.broken.add(table)
            raise
