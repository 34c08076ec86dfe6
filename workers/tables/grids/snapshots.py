"""Several snapshots of one grid as that grid, with its schedules and planned outages."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import cast

import pandas as pd
from scipy.cluster.hierarchy import DisjointSet

from workers.phrases import listed
from workers.tables.grids.balance import balanced
from workers.tables.grids.grid_file import ISOLATED, Bus, Generator, GridFile, Link
from workers.tables.grids.periods import Periods, in_periods, periods_of_snapshots, scheduled
from workers.tables.grids.tabulate import branches_table, grid_tables, nodes_table, one_way_links, steps_table
from workers.tables.grids.topology import called, in_service
from workers.tables.inputs import GENERATORS, OUTAGES, SNAPSHOTS
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

SHARED_BUSES = 0.5  # of each snapshot's, or the files are of different grids


def timed_tables(files: list[GridFile], reading: Reading) -> Tables:
    """The tables of files that TSOs exchange, each for its own time. Without times they are numbered as given."""
    if len(files) == 1:
        return grid_tables(files[0], reading)
    for file in files[1:]:
        if len(file.buses.keys() & files[0].buses.keys()) < SHARED_BUSES * max(len(file.buses), len(files[0].buses)):
            raise refusal(f"This is another grid than that of {files[0].name}. A case has one grid.", file.name)
    if not all(file.time for file in files) or len({file.time for file in files}) == 1:
        order = listed(file.name for file in files)
        reading.note(
            f"The files give no times that tell them apart, so they are periods 1, 2, …: {order}.", files[0].name
        )
        return day_tables(files, [[str(number)] for number in range(1, len(files) + 1)], reading)
    files = sorted(files, key=lambda file: cast(datetime, file.time))
    for earlier, later in pairwise(files):
        if earlier.time == later.time:
            raise refusal(f"{earlier.name} is for the same time. Keep one of the two.", later.name)
    times = [cast(datetime, file.time) for file in files]
    return day_tables(files, periods_of_snapshots(files[0].name, times, reading, centred=True), reading)


def day_tables(files: list[GridFile], periods: Periods, reading: Reading) -> Tables:
    """The grid has whatever is in service in any snapshot. The report tells how the first one balances."""
    name = files[0].name
    unheard = Reading()
    files = _switched(files, reading)
    in_service(_ever(files), reading)  # for the report, of what is left out all day
    files = _rerouted([in_service(file, unheard) for file in files], reading)
    buses = {name: bus for file in files for name, bus in file.buses.items()} | files[0].buses
    links = {link.name: link for file in files for link in file.links} | {link.name: link for link in files[0].links}
    whole = replace(files[0], buses=buses, links=list(links.values()))
    reading.count_rows(sum(map(len, periods)) * (len(buses) + len(whole.generators)), name)
    tables = {"nodes": nodes_table(whole, reading), "branches": branches_table(whole, reading)}
    absent = [_absent(whole, file) for file in files]
    _note_absent(name, absent, reading)
    snapshots = []
    steps = []
    slacks_mw = []
    for at, (file, (_, idle)) in enumerate(zip(files, absent, strict=True)):
        injection_mw, slack_mw = balanced(file, unheard if at else reading)
        load_mw = [bus.load_mw for bus in file.buses.values()]
        nodes = pd.DataFrame({"node": list(file.buses), "injection_mw": injection_mw, "load_mw": load_mw})
        snapshots.append({"nodes": nodes, "branches": branches_table(replace(file, links=file.links + idle), unheard)})
        steps.append(steps_table(file, slack_mw))
        slacks_mw.append(sum(slack_mw.values()))
    if whole.is_dispatched and max(slacks_mw) - min(slacks_mw) >= 0.005:
        reading.note(f"Over the snapshots, the slack adds {min(slacks_mw):,.2f} to {max(slacks_mw):,.2f} MW.", name)
    firsts = [own[:1] for own in periods]
    outages = [pd.DataFrame({"branch": [link.name for link in out]}, dtype="str") for out, _ in absent]
    tables = scheduled(tables, snapshots, periods) | one_way_links(files, reading)
    tables["outages"] = OUTAGES.frame(in_periods(outages, periods)).assign(**{FILE: name, ROW: 0})
    tables[GENERATORS] = in_periods(steps, firsts)
    tables[SNAPSHOTS] = in_periods([pd.DataFrame({"snapshot": first}) for first in firsts], periods)
    return tables


def _switched(files: list[GridFile], reading: Reading) -> list[GridFile]:
    """A switch that is closed in only some snapshots cannot merge its buses, so it becomes a branch."""
    closed = [{switch.name for switch in file.switches if switch.closed} for file in files]
    if not (operated := set.union(*closed) - set.intersection(*closed)):
        return files
    links = [
        [
            Link(0, switch.name, switch.start, switch.end, switch.closed, float("nan"), 0.0, label=switch.label)
            for switch in file.switches
            if switch.name in operated
        ]
        for file in files
    ]
    names = sorted({called(link) for own in links for link in own})
    reading.note(f"Switches that open or close between snapshots become branches: {listed(names)}.", files[0].name)
    return [
        replace(file, links=file.links + own, switches=[one for one in file.switches if one.name not in operated])
        for file, own in zip(files, links, strict=True)
    ]


def _rerouted(files: list[GridFile], reading: Reading) -> list[GridFile]:
    """A branch that moves to another busbar is one branch for each pair of ends, each out while the other is in."""
    routes: dict[str, list[tuple[str, str]]] = defaultdict(list)
    moved = set()

    def routed(link: Link) -> Link:
        if (ends := (link.start, link.end)) not in routes[link.name]:
            routes[link.name].append(ends)
        if not (number := routes[link.name].index(ends)):
            return link
        moved.add(called(link))
        return replace(link, name=f"{link.name} ({number + 1})", label=link.label and f"{link.label} ({number + 1})")

    files = [replace(file, links=list(map(routed, file.links))) for file in files]
    if moved:
        reading.note(f"Branches that change their busbar get a row for each: {listed(sorted(moved))}.", files[0].name)
    return files


def _ever(files: list[GridFile]) -> GridFile:
    """Every element as in the first snapshot that has it in service, or else as out of service."""
    buses: dict[str, Bus] = {}
    for bus in (bus for file in files for bus in file.buses.values()):
        if bus.name not in buses or buses[bus.name].type == ISOLATED:
            buses[bus.name] = bus
    links: dict[str, Link] = {}
    generators: dict[str, Generator] = {}
    for file in files:
        for link in file.links:
            if link.name not in links or not links[link.name].in_service:
                links[link.name] = link
        for unit in file.generators:
            if unit.name not in generators or not generators[unit.name].in_service:
                generators[unit.name] = unit
    return replace(files[0], buses=buses, links=list(links.values()), generators=list(generators.values()))


def _absent(whole: GridFile, file: GridFile) -> tuple[list[Link], list[Link]]:
    """The branches that are out in a snapshot, and those that stay in its grid, as an outage may not split that.

    One of the latter joins each part that is cut off, and so carries nothing. It is rated zero, so that no balancing
    energy crosses it either.
    """
    present = {link.name for link in file.links}
    absent = [link for link in whole.links if link.name not in present]
    islands = DisjointSet(whole.buses if absent else ())
    for link in (link for link in file.links if absent and link.is_ac):
        islands.merge(link.start, link.end)
    idle = {link.name: link for link in absent if link.is_ac and islands.merge(link.start, link.end)}
    out = [link for link in absent if link.name not in idle]
    return out, [replace(link, rating_mw=0.0, emergency_rating_mw=0.0) for link in idle.values()]


def _note_absent(file: str, absent: list[tuple[list[Link], list[Link]]], reading: Reading) -> None:
    if out := sorted({called(link) for own, _ in absent for link in own}):
        reading.note(f"Out of service in only some snapshots, and so in outages: {listed(out)}.", file)
    if idle := sorted({called(link) for _, own in absent for link in own}):
        kept = "An outage may not split the grid, so these stay in it, and are rated zero while they are out"
        reading.note(f"{kept}: {listed(idle)}.", file)
