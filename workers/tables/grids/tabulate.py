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
from workers.tables.inputs import BRANCHES, GENERATORS, LINE_GROUPS, NODES
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading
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
    } | one_way_links([file], reading)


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


def one_way_links(snapshots: list[GridFile], reading: Reading) -> Tables:
    """A rating holds both ways, so a DC link with a narrower range gets a line group, wide enough for each snapshot."""
    rows = [
        (link.name, link.rating_mw, min(link.range_mw[0], link.sent_mw, 0), max(link.range_mw[1], link.sent_mw, 0))
        for file in snapshots
        for link in file.links
    ]
    links = pd.DataFrame(rows, columns=["branch", "rating_mw", "min_mw", "max_mw"]).dropna()
    links = links.groupby("branch", sort=False).agg({"rating_mw": "max", "min_mw": "min", "max_mw": "max"})
    narrower = (
        links[["min_mw", "max_mw"]].where(lambda ends: ends.abs().lt(links["rating_mw"], axis=0)).dropna(how="all")
    )
    if narrower.empty:
        return {}
    file = snapshots[0].name
    reading.note(
        f"Line groups hold these DC links to the direction and range they have: {listed(narrower.index)}.", file
    )
    groups = (narrower + 0.0).reset_index().assign(group=narrower.index + " range", coefficient=1.0)
    return {"line_groups": LINE_GROUPS.frame(groups).assign(**{FILE: file, ROW: 0})}


def steps_table(file: GridFile, slack_mw: dict[str, float]) -> pd.DataFrame:
    """`output_mw` is the file's; `slack_mw` is added to it, for the first generator of a slack bus.

    `name` starts the ids of its bids. A step whose price no market would take, as for shedding load, makes none.
    """
    untaken, rows = dict(slack_mw), []
    uses = Counter(name for unit in file.generators for name in {called(unit), unit.name})
    for unit in file.generators:
        name = _name(unit)[:100] if called(unit) != unit.name and uses[called(unit)] == 1 else unit.name
        steps = list(zip(unit.edges_mw[:-1], unit.edges_mw[1:], unit.prices, strict=True))
        steps = [step for step in steps if not abs(step[2]) > limits.PRICE_MAGNITUDE]
        given = unit.name, name, unit.bus, unit.output_mw, untaken.pop(unit.bus, 0.0)
        rows += [(*given, *step, file.name, unit.line) for step in steps or [(unit.output_mw, unit.output_mw, 0.0)]]
    for bus, missing_mw in untaken.items() if rows and not file.is_dispatched else ():
        # An island without a generator. A dispatch may yet serve it over a DC link.
        rows.append((f"shortfall at {bus}", "the shortfall", bus, 0.0, missing_mw, 0.0, 0.0, 0.0, file.name, 0))
    numbers = ["output_mw", "slack_mw", "from_mw", "to_mw", "price"]
    table = pd.DataFrame(rows, columns=["generator", "name", "node", *numbers, FILE, ROW])
    return table.astype(dict.fromkeys(numbers, float)).assign(period="", is_dispatched=file.is_dispatched)


def _name(item: Bus | Link | Generator) -> str:
    """On one line, and blank if it only repeats the id."""
    name = "".join(filter(str.isprintable, " ".join(item.label.split())))[: limits.NAME_CHARACTERS].strip()
    return "" if name == item.name else name
