"""Small systems, and the undecomposed model written again with distribution factors, as in the paper."""

import numpy as np
from scipy.optimize import linprog

from tests.support import tables


def system(nodes, branches, bids, imbalances, borders=(), **more):
    """Tables from tuples. A node's zone is its first letter, in upper case."""

    def rows(names, given):
        return [dict(zip(names.split(), row, strict=False)) for row in given]

    return tables(
        zones={"zone": sorted({node[0].upper() for node in nodes})},
        nodes=[{"node": node, "zone": node[0].upper()} for node in nodes],
        branches=rows("branch from_node to_node reactance_pu rating_mw kind", branches),
        bids=rows("bid node direction price quantity_mw period", bids),
        imbalances=[
            {"sample": str(number), "node": node, "imbalance_mw": mw}
            for number, sample in enumerate(imbalances, 1)
            for node, mw in sample.items()
        ],
        borders=rows("border from_zone to_zone forward_mw backward_mw min_flow_mw", borders),
        **more,
    )


def two_zones(*imbalances, capacity_mw=30, **changed):
    """100 MW at 20 €/MWh in A, and 50 MW at 70 €/MWh in B."""
    parts = {
        "nodes": ["a", "b"],
        "branches": [("ab", "a", "b", 0.1)],
        "bids": [("cheap", "a", "up", 20, 100), ("dear", "b", "up", 70, 50)],
        "borders": [("A-B", "A", "B", capacity_mw, capacity_mw)],
    }
    return system(imbalances=imbalances, **parts | changed)


def random_system(seed):
    random = np.random.default_rng(seed)
    zones = [[f"{letter}{k}" for k in range(random.integers(1, 5))] for letter in "abcd"[: random.integers(2, 5)]]
    nodes = [node for zone in zones for node in zone]
    pairs = [(zone[random.integers(k)], zone[k]) for zone in zones for k in range(1, len(zone))]
    pairs += [(random.choice(zones[random.integers(k)]), random.choice(zones[k])) for k in range(1, len(zones))]
    pairs += [tuple(random.choice(nodes, 2, replace=False)) for _ in range(len(nodes) // 2)]
    branches = [(f"L{k}", *pair, random.uniform(0.05, 0.5), random.uniform(10, 90)) for k, pair in enumerate(pairs)]
    offering = [node for zone in zones if zone is zones[0] or random.random() < 0.7 for node in zone]
    bids = [
        (f"{node}-{direction}{k}", node, direction, random.uniform(*prices), random.uniform(5, 40))
        for node in offering
        for direction, prices in (("up", (40, 120)), ("down", (-20, 50)))
        for k in range(2)
    ]
    neighbours = sorted({(start[0].upper(), end[0].upper()) for start, end in pairs if start[0] != end[0]})
    borders = [(f"{start}-{end}", start, end, *random.uniform(0, 70, 2)) for start, end in neighbours]
    samples = [dict(zip(nodes, random.normal(0, mw, len(nodes)), strict=True)) for mw in (8, 15, 35)]
    return system(nodes, branches, bids, samples, borders)


def undecomposed_cost(given, sample):
    """NaN if the sample cannot be balanced. The columns are the bids, then the borders."""
    bids, borders, branches = given["bids"], given["borders"], given["branches"]
    zone_of = dict(zip(given["nodes"]["node"], given["nodes"]["zone"], strict=True))
    imbalance = given["imbalances"].query("sample == @sample").set_index("node")["imbalance_mw"]
    sign = np.where(bids["direction"] == "up", 1, -1)
    balances, deficits, flows, room = [], [], [], []
    for zone in given["zones"]["zone"]:
        seen = {node: node if other == zone else other for node, other in zone_of.items()}
        lines = [line for line in branches.itertuples() if zone in (zone_of[line.from_node], zone_of[line.to_node])]
        names = np.array(sorted({seen[node] for line in lines for node in (line.from_node, line.to_node)}))
        ends = np.array([1.0 * (names == seen[line.from_node]) - (names == seen[line.to_node]) for line in lines])
        weighted = ends / np.array([[line.reactance_pu] for line in lines])
        ptdf = weighted @ np.linalg.pinv(ends.T @ weighted)
        columns = [s * (names == node) for s, node in zip(sign, bids["node"], strict=True)]
        for start, end in zip(borders["from_zone"], borders["to_zone"], strict=True):
            columns.append(1.0 * (end == zone) * (names == start) - 1.0 * (start == zone) * (names == end))
        injection, fixed = np.array(columns).T, imbalance.reindex(names, fill_value=0).to_numpy()
        ratings = np.array([line.rating_mw for line in lines])
        balances.append(injection.sum(axis=0))
        deficits.append(-fixed.sum())
        flows += [ptdf @ injection, -ptdf @ injection]
        room += [ratings - ptdf @ fixed, ratings + ptdf @ fixed]
    bounds = [
        *((0, mw) for mw in bids["quantity_mw"]),
        *zip(-borders["backward_mw"], borders["forward_mw"], strict=True),
    ]
    cost = np.append(sign * bids["price"], np.zeros(len(borders)))
    best = linprog(cost, np.vstack(flows), np.concatenate(room), balances, deficits, bounds)
    return best.fun if best.status == 0 else np.nan
