"""Each bus's injection, with each island's slack taking up the difference between generation and load."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from workers.phrases import counted, listed
from workers.tables.grids.grid_file import SLACK, Bus, GridFile
from workers.tables.grids.topology import ac_graph, called
from workers.tables.reading import Reading

ISLANDS_NAMED = 10


def balanced(file: GridFile, reading: Reading) -> tuple[np.ndarray, dict[str, float]]:
    """By bus, its injection; and by slack bus, how much of that it takes up. All of `file` is in service."""
    buses = list(file.buses.values())
    if shunts := [called(bus) for bus in buses if bus.shunt_mw]:
        message = f"Shunt conductance counts as load, at nominal voltage, at these buses: {listed(shunts)}."
        reading.note(message, file.name)
    position = {name: k for k, name in enumerate(file.buses)}
    injection_mw = np.array([-bus.load_mw - bus.shunt_mw - bus.other_mw for bus in buses])
    for unit in file.generators:
        injection_mw[position[unit.bus]] += unit.output_mw
    imported_mw = np.zeros(len(buses))
    for link in (link for link in file.links if not link.is_ac):
        injection_mw[position[link.end]] -= link.lost_mw
        imported_mw[position[link.start]] -= link.sent_mw
        imported_mw[position[link.end]] += link.sent_mw
    slack_mw = _slacks(file, injection_mw + imported_mw, reading)
    return (injection_mw + [slack_mw.get(name, 0.0) for name in position]).round(8) + 0.0, slack_mw


def _slacks(file: GridFile, left_mw: np.ndarray, reading: Reading) -> dict[str, float]:
    """As MATPOWER does: the slack bus if a generator runs there, or else the first voltage-controlled one that has."""
    buses = list(file.buses.values())
    island = connected_components(ac_graph(file), directed=False)[1]
    claim: dict[str, float] = defaultdict(float)  # of each bus with a generator, to stand in for a missing slack
    for place, unit in enumerate(file.generators):
        claim[unit.bus] += unit.edges_mw[-1] if file.stand_in == "largest generator" else 0.0
        if file.stand_in == "first generator":
            claim[unit.bus] = max(claim[unit.bus], len(file.generators) - place)
    slack_mw, notes = {}, []

    def rank(bus: Bus) -> tuple[bool, int, float]:
        return (False, -bus.type, -claim[bus.name]) if bus.name in claim else (True, 0, -bus.load_mw)

    for members in pd.Series(island).groupby(island).indices.values():
        own = [buses[k] for k in members]
        slack = min(own, key=rank)
        slack_mw[slack.name] = change_mw = -float(left_mw[members].sum())
        if abs(change_mw) < 0.005 or not file.is_dispatched:
            continue
        where = f" in the island of bus {called(own[0])}" if len(own) < len(buses) else ""
        note = f"Generation is {abs(change_mw):,.2f} MW {'below' if change_mw > 0 else 'above'} load{where}."
        if slack.name not in claim:
            note += f" No generator runs there, so the difference is taken off the load at bus {called(slack)}."
        elif slack.type != SLACK:
            note += f" No generator runs at a slack bus, so bus {called(slack)} takes up the difference."
        else:
            note += f" The slack, bus {called(slack)}, takes up the difference."
        if spare := [called(bus) for bus in own if bus.type == SLACK and bus.name in claim and bus is not slack]:
            note += f" The other slack buses keep their output: {listed(spare)}."
        notes.append((note, slack.line))
    for note, line in notes[:ISLANDS_NAMED]:
        reading.note(note, file.name, line)
    if len(notes) > ISLANDS_NAMED:
        reading.note(f"The same is done in {counted(len(notes) - ISLANDS_NAMED, 'more island')}.", file.name)
    return slack_mw
