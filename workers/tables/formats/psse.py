"""PSS/E power flow raw data of version 33."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workers.phrases import quoted
from workers.tables.decoding import utf8
from workers.tables.formats.grid_file import ISOLATED, Bus, Generator, GridFile, Link, grid_tables
from workers.tables.formats.matlab import NUMBER
from workers.tables.problems import InputError
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

SECTIONS = (
    *("bus", "load", "fixed shunt", "generator", "branch", "transformer", "area", "two-terminal DC", "VSC DC"),
    *("impedance correction", "multi-terminal DC", "multi-section line", "zone", "inter-area transfer", "owner"),
    *("FACTS", "switched shunt", "GNE", "induction machine"),
)
REFUSED = ("multi-terminal DC", "GNE", "induction machine")  # they move active power in ways that are not modelled
TOKEN = re.compile(r"""'[^']*'|"[^"]*"|/.*|,|[^\s,/]+""")
NO_LIMIT_MW = 9999.0
WINDING_OUT = {4: 0, 2: 1, 3: 2}  # by the status of a three-winding transformer


@dataclass(frozen=True)
class Record:
    """One line's fields. Those left empty or off the end take their defaults."""

    file: GridFile
    line: int
    fields: list[str]

    def text(self, position: int) -> str:
        return self.fields[position] if position < len(self.fields) else ""

    def number(self, position: int, name: str, default: float | None = 0.0) -> float:
        text = self.text(position)
        if not text and default is not None:
            return default
        if not NUMBER.fullmatch(text):
            raise self.refusal(f"{name} is {quoted(text)}, which is not a number." if text else f"{name} is missing.")
        return self.file.finite(float(text.lower().replace("d", "e")), name, self.line)

    def whole(self, position: int, name: str, default: float | None = 0) -> int:
        return self.file.whole(self.number(position, name, default), name, self.line)

    def code(self, position: int, name: str, highest: int, lowest: int = 0, default: int = 1) -> int:
        if not lowest <= (value := self.whole(position, name, default)) <= highest:
            raise self.refusal(f"{name} is {value}, but must be from {lowest} to {highest}.")
        return value

    def bus(self, position: int) -> Bus:
        """A minus sign only marks the metered end."""
        return self.file.bus(str(abs(self.whole(position, "The bus number", None))), self.line)

    def refusal(self, message: str) -> InputError:
        return refusal(message, self.file.name, self.line)


def read(name: str, content: bytes, reading: Reading) -> Tables:
    file = GridFile(name)
    lines = re.split(r"\r\n|\r|\n", utf8(name, content, reading).decode())
    records = (Record(file, line, _fields(text)) for line, text in enumerate(lines, 1) if line > 3)
    raw = _Raw(file, _base_mva(Record(file, 1, _fields(lines[0]))), reading)
    raw.add(_sections(name, (record for record in records if record.fields)))
    return grid_tables(file, reading)


def _fields(text: str) -> list[str]:
    fields, expected = [], True
    for token in TOKEN.findall(text):
        if token == "," and expected:
            fields.append("")
        elif token[0] not in ",/":
            fields.append(token.strip("'\"").strip())
        expected = token == ","
    return fields


def _base_mva(header: Record) -> float:
    if header.text(2) != "33":
        found = f"version {header.text(2)}" if header.text(2).isdigit() else "no version"
        raise header.refusal(f"Only version 33 of the PSS/E raw format is read; the first line gives {found}.")
    if header.whole(0, "IC"):
        raise header.refusal("This file holds changes to another case (IC is not 0). Save the whole case.")
    if not (base_mva := header.number(1, "SBASE", 100.0)) >= 1e-6:
        raise header.refusal("SBASE must be a positive number.")
    return base_mva


def _sections(name: str, records: Iterator[Record]) -> dict[str, list[list[Record]]]:
    """Each section's items, with the lines of each. A 0 ends a section, and a Q all that are left."""
    sections: dict[str, list[list[Record]]] = {section: [] for section in SECTIONS}
    for section, items in sections.items():
        while True:
            first = next(records, None)
            if first is None and not items and SECTIONS.index(section) > SECTIONS.index("FACTS"):
                return sections
            if first is None:
                raise refusal(f"The file ends in the {section} data. It may be cut short.", name)
            if first.fields == ["Q"]:
                return sections
            if first.fields == ["0"]:
                break
            if section in REFUSED:
                raise first.refusal(f"The file has {section} data, which would change the flows and is not read.")
            more = 2 if section.endswith(" DC") else 0
            if section == "transformer":
                more = 4 if first.whole(2, "K") else 3
            items.append([first, *(record for _, record in zip(range(more), records, strict=False))])
            if len(items[-1]) <= more:
                raise first.refusal(f"The file ends within this {section} record. It may be cut short.")
    return sections


class _Raw:
    def __init__(self, file: GridFile, base_mva: float, reading: Reading) -> None:
        self.file, self.base_mva, self.reading = file, base_mva, reading
        self.base_kv: dict[str, float] = {}

    def add(self, sections: dict[str, list[list[Record]]]) -> None:
        areas, zones = _names(sections["area"], 4), _names(sections["zone"], 1)
        for (record,) in sections["bus"]:
            area, zone = record.whole(4, "AREA", 1), record.whole(5, "ZONE", 1)
            name = str(record.whole(0, "The bus number", None))
            placed = areas.get(area, f"Z{area}"), zones.get(zone, f"Z{zone}")
            self.file.add_bus(Bus(record.line, name, record.whole(3, "IDE", 1), *placed))
            self.base_kv[name] = record.number(2, "BASKV")
        for (record,) in sections["load"]:
            parts_mw = record.number(5, "PL") + record.number(7, "IP") + record.number(9, "YP")  # at 1 pu of voltage
            record.bus(0).load_mw += record.code(2, "STATUS", 1) * parts_mw
        for (record,) in sections["fixed shunt"]:
            record.bus(0).shunt_mw += record.code(2, "STATUS", 1) * record.number(3, "GL")
        for number, (record,) in enumerate(sections["generator"], 1):
            self._generator(f"G{number}", record)
        for number, (record,) in enumerate(sections["branch"], 1):
            self._branch(f"L{number}", record)
        for number, lines in enumerate(sections["transformer"], 1):
            self._transformer(f"T{number}", *lines)
        for number, lines in enumerate(sections["two-terminal DC"], 1):
            self._dc_line(f"DC{number}", *lines)
        for number, lines in enumerate(sections["VSC DC"], 1):
            self._vsc_line(f"VSC{number}", *lines)
        for (record,) in sections["FACTS"]:
            if record.whole(2, "J") and record.whole(3, "MODE", 1):
                raise record.refusal("This FACTS device lies in series, which would change the flows and is not read.")
        if sections["impedance correction"]:
            self.reading.note("Impedance correction tables are not applied to the transformers.", self.file.name)

    def _generator(self, name: str, record: Record) -> None:
        output_mw, high, low = record.number(2, "PG"), record.number(16, "PT", NO_LIMIT_MW), record.number(17, "PB")
        high, low = output_mw if high == NO_LIMIT_MW else high, min(output_mw, 0) if low == -NO_LIMIT_MW else low
        running, steps = bool(record.code(14, "STAT", 1)), (np.array([min(low, high), high]), np.array([np.nan]))
        self.file.generators.append(Generator(record.line, name, record.bus(0).name, running, output_mw, *steps))

    def _branch(self, name: str, record: Record) -> None:
        start, end, closed = record.bus(0), record.bus(1), bool(record.code(13, "ST", 1))
        rating_mw = self.file.rating(record.number(6, "RATEA"), record.line)
        reactance_pu = record.number(4, "X", None) * 100 / self.base_mva
        self.file.links.append(Link(record.line, name, start.name, end.name, closed, rating_mw, reactance_pu))
        if closed and ISOLATED not in (start.type, end.type):
            start.shunt_mw += record.number(9, "GI") * self.base_mva
            end.shunt_mw += record.number(11, "GJ") * self.base_mva

    def _transformer(self, name: str, head: Record, impedances: Record, *windings: Record) -> None:
        """Three windings become three branches to a star node, which is named after the transformer."""
        buses, status = [head.bus(k) for k in range(len(windings))], head.code(11, "STAT", 4)
        ratios = [self._ratio(head, winding, bus) for winding, bus in zip(windings, buses, strict=True)]
        if status and WINDING_OUT.get(status) != 0:
            magnetising = head.number(7, "MAG1")
            buses[0].shunt_mw += magnetising * (self.base_mva if head.code(6, "CM", 2, 1) == 1 else 1e-6)
        if len(windings) == 2:
            legs = [(name, buses[1].name, bool(status), self._reactance(head, impedances, 0) * ratios[1])]
        else:
            between = [self._reactance(head, impedances, pair) for pair in range(3)]
            self.file.add_bus(Bus(head.line, name, 1 if status else ISOLATED, buses[0].area, buses[0].zone))
            legs = [
                (f"{name}.{k + 1}", name, WINDING_OUT.get(status) != k, sum(between) / 2 - between[(k + 1) % 3])
                for k in range(3)
            ]
        for (leg, end, closed, reactance_pu), bus, ratio, winding in zip(legs, buses, ratios, windings, strict=False):
            rating_mw, shift_deg = self.file.rating(winding.number(3, "RATA"), winding.line), winding.number(2, "ANG")
            self.file.links.append(
                Link(head.line, leg, bus.name, end, closed, rating_mw, reactance_pu * ratio, shift_deg)
            )

    def _ratio(self, head: Record, winding: Record, bus: Bus) -> float:
        """In per unit of the bus's base voltage. CW says if it is given so, in kV, or per unit of the winding's."""
        unit, base_kv, nominal_kv = head.code(4, "CW", 3, 1), self.base_kv[bus.name], winding.number(1, "NOMV")
        if unit == 1 or (unit == 3 and not nominal_kv):
            return winding.number(0, "WINDV", 1.0) or 1.0
        if base_kv < 1e-6:
            raise winding.refusal(f"This ratio needs the base voltage of bus {bus.name}, which is not given.")
        voltage_kv = winding.number(0, "WINDV", base_kv) if unit == 2 else winding.number(0, "WINDV", 1.0) * nominal_kv
        return voltage_kv / base_kv or 1.0

    def _reactance(self, head: Record, record: Record, pair: int) -> float:
        """On 100 MVA. CZ says if it is given on the system's base, on the winding's, or as load loss and impedance."""
        unit, reactance_pu = head.code(5, "CZ", 3, 1), record.number(3 * pair + 1, "X", None)
        base_mva = self.base_mva if unit == 1 else record.number(3 * pair + 2, "SBASE", self.base_mva)
        if base_mva < 1e-6:
            raise record.refusal("The winding's SBASE must be a positive number.")
        if unit == 3:
            resistance_pu = record.number(3 * pair, "R") / 1e6 / base_mva
            if abs(resistance_pu) > reactance_pu:
                raise record.refusal("The load loss is more than the impedance allows.")
            reactance_pu = math.sqrt(reactance_pu**2 - resistance_pu**2)
        return reactance_pu * 100 / base_mva

    def _dc_line(self, name: str, head: Record, rectifier: Record, inverter: Record) -> None:
        mode, setting = head.code(1, "MDC", 2, default=0), abs(head.number(3, "SETVL"))
        sent_mw = setting * head.number(4, "VSCHD") / 1000 if mode == 2 else setting
        self._add_dc(name, head, rectifier, inverter, bool(mode), sent_mw, 0.0)

    def _vsc_line(self, name: str, head: Record, one: Record, other: Record) -> None:
        """One converter holds the voltage (type 1); the other (type 2) feeds DCSET into its bus."""
        types = [converter.code(1, "TYPE", 2) for converter in (one, other)]
        running = bool(head.code(1, "MDC", 1)) and 0 not in types
        if running and sorted(types) != [1, 2]:
            raise head.refusal("One converter of this line must control the voltage, and the other the power.")
        sent_mw = -one.number(3, "DCSET") if types[0] == 2 else other.number(3, "DCSET")
        rating_mw = min(filter(None, (converter.number(8, "SMAX") for converter in (one, other))), default=0.0)
        self._add_dc(name, head, one, other, running, sent_mw, rating_mw)

    def _add_dc(
        self, name: str, head: Record, start: Record, end: Record, running: bool, sent_mw: float, rating_mw: float
    ) -> None:
        ends = start.bus(0).name, end.bus(0).name
        self.file.links.append(Link(head.line, name, *ends, running, abs(rating_mw or sent_mw), sent_mw=sent_mw))
        if running:
            rated = "" if rating_mw else ", and is rated at that as the file gives no rating"
            self.reading.note(f"{name} carries {abs(sent_mw):,g} MW without losses{rated}.", self.file.name, head.line)


def _names(items: list[list[Record]], position: int) -> dict[int, str]:
    """By number, the names that tell their area or zone from every other."""
    names = {record.whole(0, "The number", None): " ".join(record.text(position).split()) for (record,) in items}
    uses = Counter(names.values())
    return {
        number: name
        for number, name in names.items()
        if name and uses[name] == 1 and name.isprintable() and not re.fullmatch(r"Z-?\d+", name)
    }
