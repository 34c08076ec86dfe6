"""The records of a PSS/E raw file, by section, and where each version keeps its fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from workers.phrases import quoted
from workers.tables.grids.grid_file import Bus, GridFile
from workers.tables.grids.matlab import NUMBER
from workers.tables.problems import InputError
from workers.tables.reading import refusal

SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "transformer", "area", "two-terminal DC", "VSC DC"),
    *("impedance correction", "multi-terminal DC", "multi-section line", "zone", "inter-area transfer", "owner"),
    *("FACTS", "switched shunt", "GNE", "induction machine"),
)
LATER_SECTIONS = (*SECTIONS[:5], "switching device", *SECTIONS[5:], "substation")
SUBSTATION_PARTS = ("substation node", "substation switch", "substation terminal")
REFUSED = ("multi-terminal DC", "GNE", "induction machine")  # they move active power in ways that are not modelled
_PLAIN = r"""|'(?:[^']|'')*+'|"[^"]*"|/.*|,|[^\s,/]+"""
TOKEN = re.compile(_PLAIN[1:])
# Between commas, a name may also hold a quote mark that is not doubled: the closing one is that before the comma.
TOKEN_BETWEEN_COMMAS = re.compile(
    r"""'(?:[^']|'')*+'(?=\s*(?:,|$))|'[^']*+(?:'[^',]*+){0,6}?'(?=\s*(?:,|$))""" + _PLAIN
)


@dataclass(frozen=True)
class Layout:
    """The positions that differ between versions."""

    sections: tuple[str, ...] = SECTIONS
    generator_status: int = 14
    generator_max: int = 16  # the minimum follows
    branch_name: int | None = None
    branch_rating: int = 6  # the emergency rating follows
    branch_conductance: int = 9
    branch_status: int = 13
    distributed_generation: int | None = None  # at a load; its switch comes two later


_LAYOUT_34 = Layout(LATER_SECTIONS, 14, 16, 6, 7, 19, 23, 14)
LAYOUTS = {32: Layout(), 33: Layout(), 34: _LAYOUT_34, 35: replace(_LAYOUT_34, generator_status=15, generator_max=17)}


@dataclass(frozen=True)
class Record:
    """One line's fields. Those left empty or off the end take their defaults."""

    file: GridFile
    line: int
    fields: list[str]  # as written, quote marks and all
    where: str = ""  # said in place of a line

    def text(self, position: int) -> str:
        text = self.fields[position] if position < len(self.fields) else ""
        return (text[1:-1].replace("''", "'") if text[:1] in ("'", '"') else text).strip()

    def number(self, position: int, name: str, default: float | None = 0.0) -> float:
        text = self.text(position)
        if not text and default is not None:
            return default
        if not NUMBER.fullmatch(text):
            raise self.refusal(f"{name} is {quoted(text)}, which is not a number." if text else f"{name} is missing.")
        return self.file.finite(float(text.lower().replace("d", "e")), self.where + name, self.line)

    def whole(self, position: int, name: str, default: float | None = 0) -> int:
        return self.file.whole(self.number(position, name, default), self.where + name, self.line)

    def code(self, position: int, name: str, highest: int, lowest: int = 0, default: int = 1) -> int:
        if not lowest <= (value := self.whole(position, name, default)) <= highest:
            raise self.refusal(f"{name} is {value}, but must be from {lowest} to {highest}.")
        return value

    def bus(self, position: int) -> Bus:
        """A minus sign only marks the metered end."""
        if (name := str(abs(self.whole(position, "The bus number", None)))) not in self.file.buses:
            raise self.refusal(f"There is no bus {name}.")
        return self.file.buses[name]

    def refusal(self, message: str) -> InputError:
        return refusal(self.where + message, self.file.name, self.line)


# Each section's items, with the lines of each. A part of a substation starts with the substation's number.
Sections = dict[str, list[list[Record]]]


def parsed(file: GridFile, text: str) -> tuple[Record, Sections]:
    """The first line, and the rest."""
    lines = [(line, text) for line, text in enumerate(re.split(r"\r\n|\r|\n", text), 1) if not text.startswith("@!")]
    header = _record(file, *lines[0]) if lines else Record(file, 1, [])
    layout = layout_of(header)
    records = [record for line in lines[3:] if (record := _record(file, *line)).fields]  # after two lines of title
    if layout.sections is LATER_SECTIONS and records and not _is_bus(records[0]):  # system-wide data come first
        records = records[next((at + 1 for at, record in enumerate(records) if record.fields == ["0"]), len(records)) :]
    return header, _sections(file.name, iter(records), layout)


def layout_of(header: Record) -> Layout:
    version = re.fullmatch(r"(\d{1,3})(\.\d*)?", header.text(2))
    if not version or int(version[1]) not in LAYOUTS:
        found = f"version {version[1]}" if version else "no version"
        raise header.refusal(f"Versions 32 to 35 of the PSS/E format are read; this file gives {found}.")
    return LAYOUTS[int(version[1])]


def _is_bus(record: Record) -> bool:
    return record.text(0).isdigit() and record.fields != ["0"]


def _record(file: GridFile, line: int, text: str) -> Record:
    fields, expected = [], True
    for token in (TOKEN_BETWEEN_COMMAS if "," in text else TOKEN).findall(text):
        if token == "," and expected:
            fields.append("")
        elif token[0] in "'\"" and not token[1:].endswith(token[0]):
            raise refusal("A quote mark opened here is never closed. The file may be cut short.", file.name, line)
        elif token[0] not in ",/":
            fields.append(token)
        expected = token == ","
    return Record(file, line, fields)


def _sections(name: str, records: Iterator[Record], layout: Layout) -> Sections:
    """A 0 ends a section, and a Q all that are left."""
    sections: Sections = {section: [] for section in (*LATER_SECTIONS, *SUBSTATION_PARTS)}
    for section in layout.sections:
        items = sections[section]
        while True:
            first = next(records, None)
            if first is None and not items and layout.sections.index(section) > layout.sections.index("FACTS"):
                return sections
            if first is None:
                raise refusal(f"The file ends in the {section} data. It may be cut short.", name)
            if first.fields == ["Q"]:
                return sections
            if first.fields == ["0"]:
                break
            if section in REFUSED:
                raise unmodelled(first, section)
            more = 2 if section.endswith(" DC") else 0
            if section == "transformer":
                more = 4 if first.whole(2, "K") else 3
            items.append([first, *(record for _, record in zip(range(more), records, strict=False))])
            if len(items[-1]) <= more:
                raise first.refusal(f"The file ends within this {section} record. It may be cut short.")
            for part in SUBSTATION_PARTS if section == "substation" else ():
                sections[part] += _parts(first, records)
    return sections


def unmodelled(record: Record, section: str) -> InputError:
    return record.refusal(f"The file has {section} data, which would change the flows and is not read.")


def _parts(substation: Record, records: Iterator[Record]) -> Iterator[list[Record]]:
    for record in records:
        if record.fields == ["0"]:
            return
        yield [replace(record, fields=[substation.fields[0], *record.fields])]
    raise substation.refusal("The file ends within this substation. It may be cut short.")
