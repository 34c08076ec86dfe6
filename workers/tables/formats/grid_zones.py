"""The zone of each bus of a grid file: from one of its columns, or made up."""

from collections import deque

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from workers.phrases import counted, listed
from workers.tables.problems import Problem
from workers.tables.reading import Reading

SPLIT_ZONES = 3


def chosen_zones(file: str, columns: dict[str, list[str]], graph: sparse.csr_array, reading: Reading) -> list[str]:
    """`columns` holds each bus's `area` and `zone`."""
    names = {column: sorted(set(values), key=lambda name: (len(name), name)) for column, values in columns.items()}
    choices = {
        column: f"The {column} column: {counted(len(found), 'zone')} ({listed(found)})"
        for column, found in names.items()
    }
    if graph.shape[0] >= 2 * SPLIT_ZONES:
        choices["split"] = f"Neither: split the grid into {SPLIT_ZONES} made-up zones of neighbouring buses"
    default = "zone" if len(names["area"]) == 1 < len(names["zone"]) else "area"
    doubt = Problem("The zones are not settled.", file)
    chosen = reading.choose("", "zones", "Which column holds the zones?", choices, doubt, default) or default
    if chosen == "split":
        return split_zones(graph)
    if len(names[chosen]) == 1:
        reading.note(
            "All buses lie in one zone, so there are no tie lines. Choose another source of zones for some.", file
        )
    return columns[chosen]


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
