"""PSS/E's node-breaker data: where each substation lies, and the sections into which open switches part a bus."""

from collections import defaultdict

from scipy.cluster.hierarchy import DisjointSet

from workers.phrases import listed
from workers.tables.grids.grid_file import ISOLATED, Bus, GridFile, Switch
from workers.tables.grids.psse_records import Record, Sections
from workers.tables.reading import Reading

BRANCH = "B"
FAR_ENDS = {"B": 1, "2": 1, "3": 2}  # by the type of a terminal, how many other buses its record names
LEADING_AWAY = (BRANCH, "D", "V")
Node = tuple[int, int]  # its substation's number, and its own
Terminal = tuple[str, str, str, frozenset[str]]  # the bus, the kind of equipment, its id and its other buses


class Substations:
    """The largest section of a bus keeps its number, and each other one becomes a bus `NUMBER.NODE`."""

    def __init__(self, file: GridFile, sections: Sections, reading: Reading) -> None:
        self._file = file
        self._moved: dict[Terminal, Bus] = {}
        self._nodes = {_node(record, 1): record for (record,) in sections["substation node"]}
        places = {record.whole(0, "IS"): record for (record,) in sections["substation"]}
        for (number, _), record in self._nodes.items():
            if place := places.get(number):
                record.bus(3).latitude, record.bus(3).longitude = place.number(2, "LATI"), place.number(3, "LONG")
        self._joined = DisjointSet(self._nodes)
        couplers = []
        for (record,) in sections["substation switch"]:
            ends = self._known(record, 1), self._known(record, 2)
            if record.code(6, "STATUS", 2) and all(self._nodes[end].code(4, "STATUS", 1) for end in ends):
                if self._nodes[ends[0]].bus(3) is self._nodes[ends[1]].bus(3):
                    self._joined.merge(*ends)
                else:
                    couplers.append(ends)
        self._section_bus = self._parted(sections["substation terminal"], {end for ends in couplers for end in ends})
        for ends in couplers:
            start, end = (self._section_bus[self._joined[node]].name for node in ends)
            file.switches.append(Switch(f"{start}-{end}", start, end, True))
        if parted := [bus.name for bus in self._section_bus.values() if "." in bus.name and bus.type != ISOLATED]:
            reading.note(f"Open switches part these sections from their buses: {listed(parted)}.", file.name)

    def bus_of(self, bus: Bus, kind: str, name: str, *others: Bus) -> Bus:
        """Where a piece of equipment that the file puts at this bus is connected."""
        return self._moved.get((bus.name, kind, name or "1", frozenset(other.name for other in others)), bus)

    def _known(self, record: Record, position: int) -> Node:
        if (node := _node(record, position)) not in self._nodes:
            raise record.refusal(f"Substation {node[0]} has no node {node[1]}.")
        return node

    def _parted(self, records: list[list[Record]], coupled: set[Node]) -> dict[Node, Bus]:
        """The bus of each section."""
        terminals: dict[Node, list[Terminal]] = {self._joined[node]: [] for node in coupled}
        for (record,) in records:
            far = FAR_ENDS.get(record.text(3), 0)
            others = frozenset(record.bus(4 + k).name for k in range(far))
            terminal = record.bus(1).name, BRANCH if far else record.text(3), record.text(4 + far) or "1", others
            terminals.setdefault(self._joined[self._known(record, 2)], []).append(terminal)
        by_bus = defaultdict(list)
        for section in sorted(terminals, key=lambda section: -len(terminals[section])):
            by_bus[self._nodes[section].bus(3).name].append(section)
        buses = {}
        for name, (largest, *rest) in by_bus.items():
            buses[largest] = bus = self._file.buses[name]
            for section in rest:
                own = terminals[section]
                members = self._joined.subset(section)
                is_live = bool(members & coupled) or (len(own) > 1 and any(kind in LEADING_AWAY for _, kind, *_ in own))
                buses[section] = bus.beside(f"{name}.{min(members)[1]}", bus.label, is_live and bus.type != ISOLATED)
                self._file.add_bus(buses[section])
                self._moved |= dict.fromkeys(own, buses[section])
        return buses


def _node(record: Record, position: int) -> Node:
    return record.whole(0, "IS"), record.whole(position, "The node's number", None)
