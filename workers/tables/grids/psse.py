"""PSS/E power flow data of versions 32 to 35."""

import math
import re
from collections import Counter

from workers.tables.decoding import utf8
from workers.tables.grids import costs
from workers.tables.grids.grid_file import ISOLATED, Bus, Generator, GridFile, Link, Switch
from workers.tables.grids.matlab import NUMBER
from workers.tables.grids.psse_records import Layout, Record, Sections, layout_of, parsed
from workers.tables.grids.psse_substations import BRANCH, Substations
from workers.tables.grids.tabulate import grid_tables
from workers.tables.reading import Reading
from workers.tables.schema import Tables

NO_LIMIT_MW = 9999.0
NO_IMPEDANCE_PU = 0.0001  # PSS/E's own threshold, and a switching device's default
WINDING_OUT = {4: 0, 2: 1, 3: 2}  # by the status of a three-winding transformer


def read(name: str, content: bytes, reading: Reading) -> Tables:
    file = GridFile(name)
    header, sections = parsed(file, utf8(name, content, reading).decode())
    return case_tables(file, header, sections, layout_of(header), reading)


def case_tables(file: GridFile, header: Record, sections: Sections, layout: Layout, reading: Reading) -> Tables:
    if header.whole(0, "IC"):
        raise header.refusal("This file holds changes to another case (IC is not 0). Save the whole case.")
    if not (base_mva := header.number(1, "SBASE", 100.0)) >= 1e-6:
        raise header.refusal("SBASE must be a positive number.")
    areas, zones = _names(sections["area"], 4), _names(sections["zone"], 1)
    for (record,) in sections["bus"]:
        area, zone = record.whole(4, "AREA", 1), record.whole(5, "ZONE", 1)
        name = str(record.whole(0, "The bus number", None))
        placed = areas.get(area, f"Z{area}"), zones.get(zone, f"Z{zone}")
        bus = Bus(record.line, name, record.whole(3, "IDE", 1), *placed, label=record.text(1))
        bus.voltage_kv = record.number(2, "BASKV")
        file.add_bus(bus)
    _Equipment(file, base_mva, layout, Substations(file, sections, reading), reading).add(sections)
    return grid_tables(file, reading)


class _Equipment:
    """Adds what is connected to the buses."""

    def __init__(self, file: GridFile, base_mva: float, layout: Layout, wiring: Substations, reading: Reading) -> None:
        self.file = file
        self.base_mva = base_mva
        self.layout = layout
        self.bus_of = wiring.bus_of
        self.reading = reading

    def add(self, sections: Sections) -> None:
        for (record,) in sections["load"]:
            self._load(record)
        for (record,) in sections["fixed shunt"]:
            bus = self.bus_of(record.bus(0), "F", record.text(1))
            bus.shunt_mw += record.code(2, "STATUS", 1) * record.number(3, "GL")
        for number, (record,) in enumerate(sections["generator"], 1):
            self._generator(f"G{number}", record)
        for number, (record,) in enumerate(sections["branch"], 1):
            self._branch(f"L{number}", record)
        for number, (record,) in enumerate(sections["switching device"], 1):
            self._switching_device(f"S{number}", record)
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

    def _load(self, record: Record) -> None:
        bus = self.bus_of(record.bus(0), "L", record.text(1))
        status = record.code(2, "STATUS", 1)
        parts_mw = record.number(5, "PL") + record.number(7, "IP") + record.number(9, "YP")  # at 1 pu of voltage
        bus.load_mw += status * parts_mw
        if (at := self.layout.distributed_generation) and record.whole(at + 2, "DGENM"):
            bus.other_mw -= status * record.number(at, "DGENP")

    def _generator(self, name: str, record: Record) -> None:
        output_mw = record.number(2, "PG")
        high = record.number(self.layout.generator_max, "PT", NO_LIMIT_MW)
        low = record.number(self.layout.generator_max + 1, "PB")
        high = output_mw if high == NO_LIMIT_MW else high
        low = min(output_mw, 0) if low == -NO_LIMIT_MW else low
        running = bool(record.code(self.layout.generator_status, "STAT", 1))
        bus = self.bus_of(record.bus(0), "M", record.text(1))
        steps = costs.unpriced(costs.span(output_mw, low, high))
        self.file.generators.append(Generator(record.line, name, bus.name, running, output_mw, *steps))

    def _ends(self, record: Record, count: int, circuit: str) -> list[Bus]:
        buses = [record.bus(k) for k in range(count)]
        return [self.bus_of(bus, BRANCH, circuit, *buses[:k], *buses[k + 1 :]) for k, bus in enumerate(buses)]

    def _add_link(self, link: Link, ratings: Record, position: int, label: str, circuit: str) -> None:
        """The second rating is the emergency one. A branch without a name is called as PSS/E's users know it."""
        link.rating_mw = self.file.rating(ratings.number(position, "The rating"), ratings.line)
        link.emergency_rating_mw = self.file.rating(max(ratings.number(position + 1, "Rating B"), 0), ratings.line)
        link.label = label or self.file.between(link) + _circuit(circuit)
        self.file.links.append(link)

    def _branch(self, name: str, record: Record) -> None:
        layout = self.layout
        start, end = self._ends(record, 2, record.text(2))
        label = record.text(layout.branch_name) if layout.branch_name else ""
        if NUMBER.fullmatch(label) and label in record.fields[6:7]:  # not in quote marks
            raise record.refusal(
                "The seventh field is a number as in version 33, but the first line gives a later one."
            )
        closed = bool(record.code(layout.branch_status, "ST", 1))
        reactance_pu = record.number(4, "X", None) * 100 / self.base_mva
        link = Link(record.line, name, start.name, end.name, closed, math.nan, reactance_pu)
        self._add_link(link, record, layout.branch_rating, label, record.text(2))
        if closed and ISOLATED not in (start.type, end.type):
            start.shunt_mw += record.number(layout.branch_conductance, "GI") * self.base_mva
            end.shunt_mw += record.number(layout.branch_conductance + 2, "GJ") * self.base_mva

    def _switching_device(self, name: str, record: Record) -> None:
        start, end = self._ends(record, 2, record.text(2))
        closed = bool(record.code(16, "STATUS", 2))
        if abs(reactance_pu := record.number(3, "X")) <= NO_IMPEDANCE_PU:
            self.file.switches.append(Switch(name, start.name, end.name, closed))
        else:
            link = Link(record.line, name, start.name, end.name, closed, math.nan, reactance_pu * 100 / self.base_mva)
            self._add_link(link, record, 4, record.text(20), record.text(2))

    def _transformer(self, name: str, head: Record, impedances: Record, *windings: Record) -> None:
        """Three windings become three branches to a star node, which is named after the transformer."""
        label = head.text(10)
        circuit = head.text(3)
        status = head.code(11, "STAT", 4)
        buses = self._ends(head, len(windings), circuit)
        ratios = [self._ratio(head, winding, bus) for winding, bus in zip(windings, buses, strict=True)]
        if status and WINDING_OUT.get(status) != 0:
            magnetising = head.number(7, "MAG1")
            buses[0].shunt_mw += magnetising * (self.base_mva if head.code(6, "CM", 2, 1) == 1 else 1e-6)
        if len(windings) == 2:
            legs = [(name, buses[1].name, bool(status), self._reactance(head, impedances, 0) * ratios[1], label)]
        else:
            between = [self._reactance(head, impedances, pair) for pair in range(3)]
            label = label or " – ".join(bus.label or bus.name for bus in buses) + _circuit(circuit)
            star = buses[0].beside(name, f"{label} star point", bool(status))
            star.line, star.voltage_kv = head.line, math.nan
            self.file.add_bus(star)
            star_pu = [sum(between) / 2 - between[(k + 1) % 3] for k in range(3)]
            legs = [
                (f"{name}.{k + 1}", name, WINDING_OUT.get(status) != k, star_pu[k], f"{label} winding {k + 1}")
                for k in range(3)
            ]
        for (leg, end, closed, reactance_pu, own), bus, ratio, winding in zip(
            legs, buses, ratios, windings, strict=False
        ):
            link = Link(head.line, leg, bus.name, end, closed, math.nan, reactance_pu * ratio, winding.number(2, "ANG"))
            self._add_link(link, winding, 3, own, circuit)

    def _ratio(self, head: Record, winding: Record, bus: Bus) -> float:
        """In per unit of the bus's base voltage. CW says if it is given so, in kV, or per unit of the winding's."""
        unit = head.code(4, "CW", 3, 1)
        base_kv = bus.voltage_kv
        nominal_kv = winding.number(1, "NOMV")
        if unit == 1 or (unit == 3 and not nominal_kv):
            return winding.number(0, "WINDV", 1.0) or 1.0
        if base_kv < 1e-6:
            raise winding.refusal(f"This ratio needs the base voltage of bus {bus.name}, which is not given.")
        voltage_kv = winding.number(0, "WINDV", base_kv) if unit == 2 else winding.number(0, "WINDV", 1.0) * nominal_kv
        return voltage_kv / base_kv or 1.0

    def _reactance(self, head: Record, record: Record, pair: int) -> float:
        """On 100 MVA. CZ says if it is given on the system's base, on the winding's, or as load loss and impedance."""
        unit = head.code(5, "CZ", 3, 1)
        reactance_pu = record.number(3 * pair + 1, "X", None)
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
        self._add_dc(name, "D", head, rectifier, inverter, bool(mode), sent_mw, 0.0)

    def _vsc_line(self, name: str, head: Record, one: Record, other: Record) -> None:
        """One converter holds the voltage (type 1); the other (type 2) feeds DCSET into its bus."""
        types = [converter.code(1, "TYPE", 2) for converter in (one, other)]
        running = bool(head.code(1, "MDC", 1)) and 0 not in types
        if running and sorted(types) != [1, 2]:
            raise head.refusal("One converter of this line must control the voltage, and the other the power.")
        sent_mw = -one.number(3, "DCSET") if types[0] == 2 else other.number(3, "DCSET")
        rating_mw = min(filter(None, (converter.number(8, "SMAX") for converter in (one, other))), default=0.0)
        self._add_dc(name, "V", head, one, other, running, sent_mw, rating_mw)

    def _add_dc(
        self,
        name: str,
        kind: str,
        head: Record,
        start: Record,
        end: Record,
        running: bool,
        sent_mw: float,
        rating_mw: float,
    ) -> None:
        label = head.text(0)
        one, other = (self.bus_of(converter.bus(0), kind, label).name for converter in (start, end))
        limit_mw = abs(rating_mw or sent_mw)
        self.file.links.append(Link(head.line, name, one, other, running, limit_mw, sent_mw=sent_mw, label=label))
        if running:
            rated = "" if rating_mw else ", and is rated at that as the file gives no rating"
            self.reading.note(f"{name} carries {abs(sent_mw):,g} MW without losses{rated}.", self.file.name, head.line)


def _circuit(circuit: str) -> str:
    return "" if circuit in ("", "1") else f" #{circuit}"


def _names(items: list[list[Record]], position: int) -> dict[int, str]:
    """By number, the names that tell their area or zone from every other."""
    names = {record.whole(0, "The number", None): " ".join(record.text(position).split()) for (record,) in items}
    uses = Counter(names.values())
    return {
        number: name
        for number, name in names.items()
        if name and uses[name] == 1 and name.isprintable() and not re.fullmatch(r"Z-?\d+", name)
    }
