"""PSS/E's RAWX: the data of version 35 as JSON, here laid out again as the records of a raw file."""

from typing import Any

from workers.tables.decoding import utf8
from workers.tables.grids.grid_file import GridFile
from workers.tables.grids.psse import case_tables
from workers.tables.grids.psse_records import LAYOUTS, REFUSED, Record, Sections, layout_of, unmodelled
from workers.tables.grids.records import as_text, parsed_json
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

_WINDING = "windv{0} nomv{0} ang{0} wdg{0}rate1 wdg{0}rate2"
_CONVERTER = "ibus{0} type{0} - dcset{0} - - - - smax{0}"
# For each section: its table, and the fields of each line of a record. Those marked - are not read.
TABLES = {
    "bus": ("bus", "ibus name baskv ide area zone"),
    "load": ("load", "ibus loadid stat - - pl - ip - yp - - - - dgenp - dgenm"),
    "fixed shunt": ("fixshunt", "ibus shntid stat gl"),
    "generator": ("generator", "ibus machid pg" + " -" * 12 + " stat - pt pb"),
    "branch": ("acline", "ibus jbus ckt - xpu - name rate1 rate2" + " -" * 10 + " gi - gj - stat"),
    "switching device": ("sysswd", "ibus jbus ckt xpu rate1 rate2" + " -" * 10 + " stat - - - name"),
    "transformer": (
        "transformer",
        "ibus jbus kbus ckt cw cz cm mag1 - - name stat",
        "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1",
        *map(_WINDING.format, (1, 2, 3)),
    ),
    "area": ("area", "iarea - - - arname"),
    "zone": ("zone", "izone zoname"),
    "two-terminal DC": ("twotermdc", "name mdc - setvl vschd", "ipr", "ipi"),
    "VSC DC": ("vscdc", "name mdc", *map(_CONVERTER.format, (1, 2))),
    "impedance correction": ("impcor", "itable"),
    "FACTS": ("facts", "name ibus jbus mode"),
    "multi-terminal DC": ("ntermdc", "name"),
    "GNE": ("gne", "name"),
    "induction machine": ("indmach", "ibus"),
    "substation": ("sub", "isub name lati long"),
    "substation node": ("subnode", "isub inode name ibus stat"),
    "substation switch": ("subswd", "isub inode jnode - - - stat"),
    "substation terminal": ("subterm", "isub ibus inode type jbus kbus eqid"),
}
TEXTS = ("name", "arname", "zoname", "ckt", "loadid", "shntid", "machid", "eqid", "type")


def read(name: str, content: bytes, reading: Reading) -> Tables:
    file = GridFile(name)
    whole = parsed_json(name, utf8(name, content, reading))
    network = whole.get("network") if isinstance(whole, dict) else None
    if not isinstance(network, dict) or not (headers := _records(file, network, "caseid", "ic sbase rev")):
        raise refusal("This is not a RAWX file: it has no network with a caseid.", name)
    layout_of(headers[0][0])
    sections: Sections = {section: _records(file, network, *table) for section, table in TABLES.items()}
    for section in (section for section in REFUSED if sections[section]):
        raise unmodelled(sections[section][0][0], section)
    sections["transformer"] = [lines if lines[0].whole(2, "kbus") else lines[:4] for lines in sections["transformer"]]
    for (record,) in sections["substation terminal"]:  # a raw file names only the far buses that there are
        record.fields[4:6] = [bus for bus in record.fields[4:6] if bus not in ("", "0")]
    return case_tables(file, headers[0][0], sections, LAYOUTS[35], reading)


def _records(file: GridFile, network: dict[str, Any], table: str, *lines: str) -> list[list[Record]]:
    given = network.get(table, {"fields": []})
    if not isinstance(given, dict) or not all(isinstance(given.get(key, []), list) for key in ("fields", "data")):
        raise refusal(f"{table} is not a table with fields and data.", file.name)
    names = [str(name).lower() for name in given.get("fields", [])]
    data = given.get("data", [])
    items = []
    for number, row in enumerate(data if not data or isinstance(data[0], list) else [data], 1):
        where = f"In row {number} of {table}: "
        if not isinstance(row, list) or len(row) > len(names):
            raise refusal(f"{where}There are more values than fields.", file.name)
        cells = {name: _written(name, value) for name, value in zip(names, row, strict=False)}
        items.append([Record(file, 0, [cells.get(name, "") for name in line.split()], where) for line in lines])
    return items


def _written(name: str, value: Any) -> str:
    return "'" + as_text(value).replace("'", "''") + "'" if name in TEXTS else as_text(value)
