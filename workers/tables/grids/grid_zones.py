"""The zone of each bus of a grid file: from one of its columns, from where it lies, or made up."""

from collections import Counter, deque

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from workers.phrases import counted, listed
from workers.tables.formats.outlines import zones_at
from workers.tables.grids.grid_file import GridFile
from workers.tables.grids.topology import ac_graph
from workers.tables.problems import Problem
from workers.tables.reading import Reading

SPLIT_ZONES = 3
ONLY_ZONE = "Z1"
ABROAD = "XX"  # UCTE's code for the nodes on a border
SOURCES = {
    "country": "The countries",
    "area": "The area column",
    "zone": "The zone column",
    "location": "The bidding zones on the map",
}


def zones_of(file: GridFile, reading: Reading) -> list[str]:
    """By bus. The boundary nodes of a grid with one zone form another, so that the lines to them are its ties."""
    buses = list(file.buses.values())
    columns = {name: [" ".join(getattr(bus, name).split()) for bus in buses] for name in ("country", "area", "zone")}
    located = zones_at(np.array([complex(bus.longitude, bus.latitude) for bus in buses]))
    if 2 * located.count("") < len(located):
        columns["location"] = located
    columns = {name: values for name, values in columns.items() if any(values)} or {"area": [ONLY_ZONE] * len(buses)}
    has_boundary = any(bus.is_abroad for bus in buses)
    default = "country" if has_boundary and "country" in columns else ""
    zones = chosen_zones(file.name, columns, ac_graph(file), reading, default)
    if len(set(zones)) > 1:
        return zones
    if has_boundary:
        reading.note(f"All buses lie in one zone, so the boundary nodes form the zone {ABROAD}.", file.name)
    else:
        advice = "Choose another source of zones for some."
        reading.note(f"All buses lie in one zone, so there are no tie lines. {advice}", file.name)
    return [ABROAD if bus.is_abroad else zone for bus, zone in zip(buses, zones, strict=True)]


def chosen_zones(
    file: str, columns: dict[str, list[str]], graph: sparse.csr_array, reading: Reading, default: str = ""
) -> list[str]:
    """`columns` holds each bus's zone by each of the `SOURCES` that the file has; blank where that does not tell."""
    names = {key: [name for name, _ in Counter(values).most_common() if name] for key, values in columns.items()}
    choices = {key: f"{SOURCES[key]}: {counted(len(found), 'zone')} ({listed(found)})" for key, found in names.items()}
    if graph.shape[0] >= 2 * SPLIT_ZONES:
        choices["split"] = f"Split the grid into {SPLIT_ZONES} made-up zones of neighbouring buses"
    stated = [key for key in names if key != "location"] or list(names)
    default = default or next((key for key in stated if len(names[key]) > 1), stated[0])
    doubt = Problem("The zones are not settled.", file)
    chosen = reading.choose("", "zones", "Where do the zones come from?", choices, doubt, default) or default
    if chosen == "split":
        return split_zones(graph)
    if chosen == "location":
        reading.note("Each bus is put in the bidding zone in which its coordinates lie.", file)
    if blank := columns[chosen].count(""):
        reading.note(f"Buses without a zone take that of the nearest bus that has one: {blank:,}.", file)
        return _filled(columns[chosen], graph)
    return columns[chosen]


def _filled(zones: list[str], graph: sparse.csr_array) -> list[str]:
    """An island with no zone at all joins the largest."""
    known = [bus for bus, zone in enumerate(zones) if zone]
    nearest = dijkstra(graph, False, known, return_predecessors=True, unweighted=True, min_only=True)[2]
    largest = max(sorted(set(zones) - {""}), key=zones.count)
    return [zones[source] if source >= 0 else largest for source in nearest]


def split_zones(graph: sparse.csr_array) -> list[str]:
    """Zones grow in turn from buses far apart, which keeps each connected and their sizes alike."""
    graph = sparse.csr_array(graph + graph.T)
    island = connected_components(graph)[1]
    seeds = [int(np.argmax(island == np.bincount(island).argmax()))]
    for _ in range(SPLIT_ZONES):
        distance = dijkstra(graph, indices=seeds[1:] or seeds, unweighted=True, min_only=True)
        seeds.append(int(np.nan_to_num(distance, posinf=-1).argmax()))
    zone: dict[int, int] = {}
    fronts = [deque([seed]) for seed in seeds[1:]]
    while any(fronts):
        for number, front in enumerate(fronts):
            while front and front[0] in zone:
                front.popleft()
            if front:
                bus = front.popleft()
                zone[bus] = number
                front += graph.indices[graph.indptr[bus] : graph.indptr[bus + 1]].tolist()
    return [f"Z{zone.get(bus, 0) + 1}" for bus in range(graph.shape[0])]
