"""What MATPOWER and PSS/E files have in common: buses, lines and generators, turned into the grid's tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from workers.phrases import counted, listed
from workers.tables import limits
from workers.tables.formats.grid_zones import chosen_zones
from workers.tables.inputs import BRANCHES, GENERATORS, NODES
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

PV, SLACK, ISOLATED = 2, 3, 4
JUMPER_REACTANCE_PU = 1e-5
ISLANDS_NAMED = 10


@dataclass
class Bus:
    line: int
    name: str
    type: int
    area: str
    zone: str
    load_mw: float = 0.0
    shunt_mw: float = 0.0  # and other losses that are placed here


@dataclass
class Link:
    line: int
    name: str
    start: str
    end: str
    in_service: bool
    rating_mw: float  # NaN: no limit
    reactance_pu: float = np.nan  # on 100 MVA, with its tap ratio; NaN for a DC link
    shift_deg: float = 0.0
    sent_mw: float = np.nan  # by a DC link
    lost_mw: float = 0.0


@dataclass
class Generator:
    line: int
    name: str
    bus: str
    in_service: bool
    output_mw: float
    edges_mw: np.ndarray  # of the steps of its cost, from its minimum to its maximum
    prices: np.ndarray  # of each step; NaN where the file has no costs


@dataclass
class GridFile:
    name: str
    buses: dict[str, Bus] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    generators: list[Generator] = field(default_factory=list)

    def add_bus(self, bus: Bus) -> None:
        if bus.name in self.buses:
            raise refusal(f"Bus {bus.name} is already on line {self.buses[bus.name].line}.", self.name, bus.line)
        if bus.type not in (1, PV, SLACK, ISOLATED):
            raise refusal(f"The type of bus {bus.name} is {bus.type}; it must be 1, 2, 3 or 4.", self.name, bus.line)
        self.buses[bus.name] = bus

    def bus(self, name: str, line: int) -> Bus:
        if name not in self.buses:
            raise refusal(f"There is no bus {name}.", self.name, line)
        return self.buses[name]

    def whole(self, value: float, what: str, line: int) -> int:
        if not float(value).is_integer():
            raise refusal(f"{what} is {value:g}, which is not a whole number.", self.name, line)
        return int(value)

    def finite(self, value: float, what: str, line: int) -> float:
        if not abs(value) <= limits.MAGNITUDE:
            raise refusal(f"{what} is {value:g}, but must lie within ±{limits.MAGNITUDE:,.0f}.", self.name, line)
        return value

    def rating(self, value: float, line: int) -> float:
        """Both formats write no limit as zero."""
        if not value >= 0:
            raise refusal(f"The rating is {value:g}, but must be positive, or 0 for no limit.", self.name, line)
        return value if 0 < value <= limits.MAGNITUDE else np.nan


def grid_tables(file: GridFile, reading: Reading) -> Tables:
    """`nodes`, `branches` and `generators` of what is in service, with each island's slack taking up its difference."""
    reading.count_rows(len(file.buses) + len(file.links) + len(file.generators), file.name)
    buses, links, generators = _in_service(file, reading)
    if shunts := [bus.name for bus in buses if bus.shunt_mw]:
        reading.note(
            f"Shunt conductance counts as load, at nominal voltage, at these buses: {listed(shunts)}.", file.name
        )
    position = {bus.name: k for k, bus in enumerate(buses)}
    start, end = (np.array([position[getattr(link, side)] for link in links], int) for side in ("start", "end"))
    is_ac = np.array([np.isnan(link.sent_mw) for link in links], bool)
    graph = sparse.csr_array((np.ones(is_ac.sum()), (start[is_ac], end[is_ac])), shape=(len(buses), len(buses)))
    injection_mw = np.array([-bus.load_mw - bus.shunt_mw for bus in buses])
    np.add.at(injection_mw, [position[unit.bus] for unit in generators], [unit.output_mw for unit in generators])
    np.subtract.at(injection_mw, end, [link.lost_mw for link in links])
    left_mw = injection_mw.copy()
    for at, sign in ((start, -1), (end, 1)):
        np.add.at(left_mw, at[~is_ac], [sign * link.sent_mw for link in links if not np.isnan(link.sent_mw)])
    slack_mw = _slacks(file.name, buses, generators, connected_components(graph, directed=False)[1], left_mw, reading)
    zonings = {"area": [bus.area for bus in buses], "zone": [bus.zone for bus in buses]}
    nodes = {
        "node": list(position),
        "zone": chosen_zones(file.name, zonings, graph, reading),
        "load_mw": [bus.load_mw for bus in buses],
        "injection_mw": (injection_mw + [slack_mw.get(name, 0.0) for name in position]).round(8) + 0.0,
    }
    return {
        "nodes": NODES.frame(nodes).assign(**{FILE: file.name, ROW: [bus.line for bus in buses]}),
        "branches": _branches(file.name, links, reading),
        GENERATORS: _steps(file.name, generators, slack_mw),
    }


def _in_service(file: GridFile, reading: Reading) -> tuple[list[Bus], list[Link], list[Generator]]:
    def live(line: int, *names: str) -> bool:
        return ISOLATED not in [file.bus(name, line).type for name in names]

    buses = [bus for bus in file.buses.values() if bus.type != ISOLATED]
    links = [link for link in file.links if live(link.line, link.start, link.end) and link.in_service]
    generators = [unit for unit in file.generators if live(unit.line, unit.bus) and unit.in_service]
    if not buses:
        raise refusal("The file has no bus in service.", file.name)
    for link in links:
        if link.start == link.end:
            raise refusal(f"Both ends of this branch are bus {link.start}.", file.name, link.line)
    kinds: list[tuple[str, Any, Any]] = [
        ("Buses left out as isolated", file.buses.values(), buses),
        ("Branches left out as out of service", file.links, links),
        ("Generators left out as out of service", file.generators, generators),
    ]
    for what, every, kept in kinds:
        names = {item.name for item in kept}
        if dropped := [item.name for item in every if item.name not in names]:
            reading.note(f"{what}: {listed(dropped)}.", file.name)
    return buses, links, generators


def _slacks(
    file: str, buses: list[Bus], generators: list[Generator], island: np.ndarray, left_mw: np.ndarray, reading: Reading
) -> dict[str, float]:
    """As MATPOWER does: the slack bus if a generator runs there, or else the first voltage-controlled one that has."""
    generating, slack_mw, notes = {unit.bus for unit in generators}, {}, []

    def rank(bus: Bus) -> tuple[bool, int, float]:
        return (False, -bus.type, 0) if bus.name in generating else (True, 0, -bus.load_mw)

    for members in pd.Series(island).groupby(island).indices.values():
        own = [buses[k] for k in members]
        slack = min(own, key=rank)
        slack_mw[slack.name] = change_mw = -float(left_mw[members].sum())
        if abs(change_mw) < 0.005:
            continue
        where = f" in the island of bus {own[0].name}" if len(own) < len(buses) else ""
        note = f"Generation is {abs(change_mw):,.2f} MW {'below' if change_mw > 0 else 'above'} load{where}."
        if slack.name not in generating:
            note += f" No generator runs there, so the difference is taken off the load at bus {slack.name}."
        elif slack.type != SLACK:
            note += f" No generator runs at a slack bus, so bus {slack.name} takes up the difference."
        else:
            note += f" The slack, bus {slack.name}, takes up the difference."
        if spare := [bus.name for bus in own if bus.type == SLACK and bus.name in generating and bus is not slack]:
            note += f" The other slack buses keep their output: {listed(spare)}."
        notes.append((note, slack.line))
    for note, line in notes[:ISLANDS_NAMED]:
        reading.note(note, file, line)
    if len(notes) > ISLANDS_NAMED:
        reading.note(f"The same is done in {counted(len(notes) - ISLANDS_NAMED, 'more island')}.", file)
    return slack_mw


def _branches(file: str, links: list[Link], reading: Reading) -> pd.DataFrame:
    jumpers = {link.name: link for link in links if abs(link.reactance_pu) < limits.LEAST_REACTANCE_PU}
    if jumpers:
        reading.note(f"Branches without reactance are given {JUMPER_REACTANCE_PU:.5f} pu: {listed(jumpers)}.", file)
    rows = {
        "branch": [link.name for link in links],
        "from_node": [link.start for link in links],
        "to_node": [link.end for link in links],
        "reactance_pu": [JUMPER_REACTANCE_PU if link.name in jumpers else link.reactance_pu for link in links],
        "rating_mw": [link.rating_mw for link in links],
        "base_flow_mw": [link.sent_mw for link in links],
        "kind": ["ac" if np.isnan(link.sent_mw) else "dc" for link in links],
        "shift_deg": [link.shift_deg for link in links],
    }
    return BRANCHES.frame(rows).assign(**{FILE: file, ROW: np.array([link.line for link in links], int)})


def _steps(file: str, generators: list[Generator], slack_mw: dict[str, float]) -> pd.DataFrame:
    """`output_mw` is the file's; `slack_mw` is added to it, for the first generator of a slack bus."""
    untaken, rows = dict(slack_mw), []
    for unit in generators:
        taken_mw = untaken.pop(unit.bus, 0.0)
        steps = zip(unit.edges_mw[:-1], unit.edges_mw[1:], unit.prices, strict=True)
        rows += [(unit.name, unit.bus, unit.output_mw, taken_mw, *step, file, unit.line) for step in steps]
    numbers = ["output_mw", "slack_mw", "from_mw", "to_mw", "price"]
    return pd.DataFrame(rows, columns=["generator", "node", *numbers, FILE, ROW]).astype(dict.fromkeys(numbers, float))
