"""Which table a sheet holds where its name does not say, and which sheets of a workbook to read."""

from collections.abc import Collection

from workers.tables.formats import regelleistung
from workers.tables.headers import IGNORE, columns_named, fitting_tables, has_id, header_position
from workers.tables.inputs import BIDS, CASE_TABLES, NEEDS
from workers.tables.problems import InputError, Problem
from workers.tables.reading import Reading
from workers.tables.series.finding import SERIES_TABLES, Found, find_series
from workers.tables.series.volumes import tells_of_activations
from workers.tables.sheets import Sheet, slug
from workers.tables.sources import Source


def series_in(sheet: Sheet, table: str, reading: Reading) -> Found | None:
    """The sheet as series in time, unless it is meant as another table or has that table's columns."""
    if table not in ("", *SERIES_TABLES):
        return None
    if table in ("", "needs") and (_is_mapped(reading) or _has_own_columns(sheet, table)):
        return None
    return find_series(sheet, reading)


def _is_mapped(reading: Reading) -> bool:
    own = ("need", "direction", "quantity_mw")
    return any("column." in key and answer in own for key, answer in reading.answers.items())


def _has_own_columns(sheet: Sheet, table: str) -> bool:
    """Whether it is laid out as the needs that it is said to be, or else as any table that is no series."""
    columns = columns_named(NEEDS, sheet.head[header_position(sheet, NEEDS)])
    if (table and "need" in columns) or {"period", "zone", "direction", "quantity_mw"} <= columns:
        return True
    fitting = {*fitting_tables(sheet), *fitting_tables(sheet, guess=True)}
    # Published activations have no ids either, and may have a row for each zone and direction, with a price.
    if NEEDS.name in fitting and not has_id(NEEDS, sheet):
        fitting.remove(NEEDS.name)
    if BIDS.name in fitting and not has_id(BIDS, sheet) and tells_of_activations(sheet):
        fitting.remove(BIDS.name)
    return table in fitting if table else bool(fitting - {"profile", "day_ahead", "reserve_market", "zones", "outages"})


def _guessed_table(sheet: Sheet, named: Collection[str]) -> str:
    """The one that its headings suggest, and rather one that has no file yet."""
    guessed = fitting_tables(sheet, guess=True)
    guessed = [name for name in guessed if name not in named] or guessed
    if guessed == [BIDS.name, NEEDS.name]:
        return BIDS.name  # every bid has a price, and few needs do
    return guessed[0] if len(guessed) == 1 else ""


def table_of(source: Source, sheet: Sheet, series: Found | None, named: Collection[str], reading: Reading) -> str:
    """The one that its series or its header fit, or else the user's choice. `named` have files of their own."""
    fitting = [] if series else fitting_tables(sheet)
    is_free = len(fitting) == 1 and (fitting[0] not in named or CASE_TABLES[fitting[0]].joined_by_column)
    likely = fitting[0] if is_free else None
    likely = series.table or None if series else likely
    answer = reading.answer(sheet.scope, "table")
    table: str | None = IGNORE
    guessed = "" if likely or answer or series else _guessed_table(sheet, named)
    # Almost any list passes for the zones, or for outages.
    seems_lacking = guessed not in ("", "zones", "outages", *named)
    if source.wanted or answer or series:
        table = reading.choose(
            sheet.scope,
            "table",
            f"Which table does {sheet.file} hold?",
            {name: table.label for name, table in CASE_TABLES.items()} | {IGNORE: "None: ignore it"},
            Problem("Neither its name nor its header says which table this holds.", sheet.file),
            likely or (IGNORE if named and not series else None),
            series.blocks[0][0].block.preview if series and series.blocks else sheet.preview(header_position(sheet)),
            series.suggested if series else guessed,
        )
    if table == IGNORE:
        hint = f". If it holds {likely or guessed}, name it so" if likely or seems_lacking else ""
        reading.note(f"Ignored: it is not named for a table{hint}.", sheet.file)
    elif table and not answer and not series:
        reading.note(f"Read as the table {table}, which its header fits.", sheet.file)
    return table if table and table != IGNORE else ""


def sheets_to_read(source: Source, sheets: dict[str, Sheet], reading: Reading) -> list[str]:
    """Of a workbook whose sheets are not named for tables. Beside a meter's data lie summaries and remarks."""
    fitting = {name: fitting_tables(sheet) for name, sheet in sheets.items()}
    found = {name: series_in(sheet, source.named, Reading(reading.answers)) for name, sheet in sheets.items()}
    series = [name for name, each in found.items() if each and each.blocks]
    if not source.named:
        return [name for name in sheets if not series or name in series or (fitting[name] and not found[name])]
    if lists := [name for name, sheet in sheets.items() if regelleistung.recognises(sheet)]:
        return lists
    likely = [name for name in sheets if source.named in fitting[name]] or series
    doubt = Problem(f"It is not clear which sheet holds {source.named}.", source.file)
    prompt = f"Which sheet of {source.file} holds {source.named}?"
    default = likely[0] if len(likely) == 1 else None
    if not (
        name := reading.choose(slug(source.stem), "sheet", prompt, {name: name for name in sheets}, doubt, default)
    ):
        raise InputError([])
    return [name]
