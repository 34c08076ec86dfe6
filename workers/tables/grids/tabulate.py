"""A grid file as the tables `nodes`, `branches` and `generators`."""

from collections import Counter

import numpy as np
import pandas as pd

from workers.phrases import counted, listed
from workers.tables import limits
from workers.tables.grids.balance import balanced
from workers.tables.grids.grid_file import Bus, Generator, GridFile, Link
from workers.tables.grids.grid_zones import zones_of
from workers.tables.grids.topology import called, in_service
from workers.tables.inputs import BRANCHES, GENERATORS, NODES
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

JUMPER_REACTANCE_PU = 1e-5


def grid_tables(file: GridFile, reading: Reading) -> Tables:
    """`nodes`, `branches` and `generators` of what is in service, with each island's slack taking up its difference."""
    reading.count_rows(len(file.buses) + len(file.links) + len(file.generators), file.name)
    file = in_service(file, reading)
    injection_mw, slack_mw = balanced(file, reading)
    return {
        "nodes": nodes_table(file, reading).assign(injection_mw=injection_mw),
        "branches": branches_table(file, reading),
        GENERATORS: steps_table(file, slack_mw),
    }


def nodes_table(file: GridFile, reading: Reading) -> pd.DataFrame:
    """Without injections."""
    buses = list(file.buses.values())
    numbers = ("load_mw", "x", "y", "voltage_kv", "longitude", "latitude")
    rows = {"node": list(file.buses), "zone": zones_of(file, reading), "name": list(map(_name, buses))}
    nodes = NODES.frame(rows | {column: [getattr(bus, column) for bus in buses] for column in numbers})
    placed = nodes[["longitude", "latitude"]].notna().all(axis=1) & nodes[["longitude", "latitude"]].any(axis=1)
    on_earth = (nodes["longitude"].abs() <= 180) & (nodes["latitude"].abs() <= 90)
    if (wrong := placed & ~on_earth).any():
        reading.note(
            f"Coordinates that are not degrees are left out, at {counted(wrong.sum(), 'bus', 'buses')}.", file.name
        )
    nodes.loc[~(placed & on_earth), ["longitude", "latitude"]] = np.nan  # 0° north, 0° east stands for unknown
    nodes["voltage_kv"] = nodes["voltage_kv"].where(nodes["voltage_kv"] > 0)
    return nodes.assign(**{FILE: file.name, ROW: [bus.line for bus in buses]})


def branches_table(file: GridFile, reading: Reading) -> pd.DataFrame:
    links = file.links
    jumpers = {link.name: called(link) for link in links if abs(link.reactance_pu) < limits.LEAST_REACTANCE_PU}
    if jumpers:
        given = f"Branches without reactance are given {JUMPER_REACTANCE_PU:.5f} pu"
        reading.note(f"{given}: {listed(jumpers.values())}.", file.name)
    if stricter := [called(link) for link in links if link.emergency_rating_mw < link.rating_mw - 0.01]:
        kept = "These emergency ratings lie below the normal ones, and are kept so"
        reading.note(f"{kept}: {listed(stricter)}. Blank them in branches if that is not meant.", file.name)
    rows = {
        "branch": [link.name for link in links],
        "from_node": [link.start for link in links],
        "to_node": [link.end for link in links],
        "reactance_pu": [JUMPER_REACTANCE_PU if link.name in jumpers else link.reactance_pu for link in links],
        "rating_mw": [link.rating_mw for link in links],
        "base_flow_mw": [link.sent_mw for link in links],
        "kind": ["ac" if link.is_ac else "dc" for link in links],
        "shift_deg": [link.shift_deg + 0.0 for link in links],
        "emergency_rating_mw": [link.emergency_rating_mw for link in links],
        "name": list(map(_name, links)),
    }
    return BRANCHES.frame(rows).assign(**{FILE: file.name, ROW: np.array([link.line for link in links], int)})


def steps_table(file: GridFile, slack_mw: dict[str, float]) -> pd.DataFrame:
    """`output_mw` is the file's; `slack_mw` is added to it, for the first generator of a slack bus.

    `name` starts the ids of its bids.
    """
    untaken, rows = dict(slack_mw), []
    uses = Counter(name for unit in file.generators for name in {called(unit), unit.name})
    for unit in file.generators:
        if (np.abs(unit.prices) > limits.PRICE_MAGNITUDE).any():
            message = f"The marginal cost of {called(unit)} is beyond ±{limits.PRICE_MAGNITUDE:,.0f} per MWh."
            raise refusal(message, file.name, unit.line)
        name = _name(unit)[:100] if called(unit) != unit.name and uses[called(unit)] == 1 else unit.name
        taken_mw = untaken.pop(unit.bus, 0.0)
        steps = zip(unit.edges_mw[:-1], unit.edges_mw[1:], unit.prices, strict=True)
        rows += [(unit.name, name, unit.bus, unit.output_mw, taken_mw, *step, file.name, unit.line) for step in steps]
    numbers = ["output_mw", "slack_mw", "from_mw", "to_mw", "price"]
    table = pd.DataFrame(rows, columns=["generator", "name", "node", *numbers, FILE, ROW])
    return table.astype(dict.fromkeys(numbers, float)).assign(period="", is_dispatched=file.is_dispatched)


def _name(item: Bus | Link | Generator) -> str:
    """On one line, and blank if it only repeats the id."""
    name = "".join(filter(str.isprintable, " ".join(item.label.split())))[: limits.NAME_CHARACTERS].strip()
    return "" if name == item.name else name
