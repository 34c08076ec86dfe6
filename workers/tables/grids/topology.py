"""What is in service in a grid file, with the buses that closed switches join made one."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from workers.phrases import listed, quoted
from workers.tables import limits
from workers.tables.grids.grid_file import ISOLATED, Bus, Generator, GridFile, Link
from workers.tables.names import SHORT_ID
from workers.tables.reading import Reading, refusal


def in_service(file: GridFile, reading: Reading) -> GridFile:
    """The same grid with no switch, and nothing that is out of service. The report says what went."""

    def live(line: int, *names: str) -> bool:
        return ISOLATED not in [file.bus(name, line).type for name in names]

    uses = Counter(link.name for link in file.links)
    for link in (link for link in file.links if uses[link.name] > 1):
        raise refusal(f"Two branches have the id {quoted(link.name)}.", file.name, link.line)
    buses = {name: bus for name, bus in file.buses.items() if bus.type != ISOLATED}
    links = [link for link in file.links if live(link.line, link.start, link.end) and link.in_service]
    generators = [unit for unit in file.generators if live(unit.line, unit.bus) and unit.in_service]
    if not buses:
        raise refusal("The file has no bus in service.", file.name)
    live_names = set(map(called, buses.values()))  # a bay that is switched off goes by the name of its busbar
    others = {called(bus): bus for bus in file.buses.values() if called(bus) not in live_names}
    _note_left_out("Buses left out as isolated", others.values(), [], file, reading)
    _note_left_out("Branches left out as out of service", file.links, links, file, reading)
    _note_left_out("Generators left out as out of service", file.generators, generators, file, reading)
    if dear := [called(unit) for unit in generators if max(map(abs, unit.prices)) > limits.PRICE_MAGNITUDE]:
        reading.note(f"Costs beyond ±{limits.PRICE_MAGNITUDE:,.0f} per MWh make no bids: {listed(dear)}.", file.name)
    closed = [(switch.start, switch.end) for switch in file.switches if switch.closed]
    if into := _merged_into(buses, [ends for ends in closed if live(0, *ends)]):
        merged = listed(f"{called(buses[name])} into {called(buses[kept])}" for name, kept in into.items())
        reading.note(f"Buses that closed switches join are merged, without the switches' limits: {merged}.", file.name)
        buses = _merged(buses, into)
        links = [_moved(link, into) for link in links]
        generators = [replace(unit, bus=into.get(unit.bus, unit.bus)) for unit in generators]
    apart = [link for link in links if link.start != link.end]
    _note_left_out("Branches left out as both their ends are one bus", links, apart, file, reading)
    return replace(file, buses=buses, links=apart, generators=generators, switches=[])


def ac_graph(file: GridFile) -> sparse.csr_array:
    """Buses × buses, in the file's order."""
    position = {name: k for k, name in enumerate(file.buses)}
    ends = np.array([(position[link.start], position[link.end]) for link in file.links if link.is_ac], int)
    return sparse.csr_array((np.ones(len(ends)), tuple(ends.reshape(-1, 2).T)), shape=(len(position),) * 2)


def called(item: Bus | Link | Generator) -> str:
    """For the report: a short id is what users look for in their file, but a long one tells them nothing."""
    return item.label if item.label and len(item.name) > SHORT_ID else item.name


def _note_left_out(what: str, every: Iterable, kept: Iterable, file: GridFile, reading: Reading) -> None:
    names = {item.name for item in kept}
    if dropped := [called(item) for item in every if item.name not in names]:
        reading.note(f"{what}: {listed(dropped)}.", file.name)


def _merged_into(buses: dict[str, Bus], closed: list[tuple[str, str]]) -> dict[str, str]:
    """For each bus that goes, the one that stays: the first of its group in the file."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and every offer curve loads this module

    groups = DisjointSet(buses if closed else ())
    for start, end in closed:
        groups.merge(start, end)
    first: dict[str, str] = {}
    into = {name: first.setdefault(groups[name], name) for name in groups}
    return {name: kept for name, kept in into.items() if name != kept}


def _merged(buses: dict[str, Bus], into: dict[str, str]) -> dict[str, Bus]:
    left = {name: replace(bus) for name, bus in buses.items() if name not in into}
    for name, kept in into.items():
        left[kept].load_mw += buses[name].load_mw
        left[kept].shunt_mw += buses[name].shunt_mw
        left[kept].other_mw += buses[name].other_mw
        left[kept].type = max(left[kept].type, buses[name].type)
    return left


def _moved(link: Link, into: dict[str, str]) -> Link:
    return replace(link, start=into.get(link.start, link.start), end=into.get(link.end, link.end))
