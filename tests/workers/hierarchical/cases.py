"""Small grids whose answers can be worked out by hand, random ones, and a power flow that shares no code."""

import numpy as np
import pandas as pd

from tests.support import solve, tables

BID = ("bid", "node", "direction", "price", "quantity_mw")
BIDS = (("cheap", "a", "up", 10, 100), ("dear", "b", "up", 40, 100), ("abroad", "c", "up", 70, 100))


def chain(imbalances=None, bids=BIDS, border_mw=100, **replaced):
    """a –(30 MW)– b –(tie, 100 MW)– c, with a and b in the area Home."""
    given = {
        "zones": {"zone": ["Home", "Away"]},
        "nodes": {"node": list("abc"), "zone": ["Home", "Home", "Away"], "load_mw": [100, 300, 400]},
        "branches": {
            "branch": ["inner", "tie"],
            "from_node": list("ab"),
            "to_node": list("bc"),
            "reactance_pu": 0.1,
            "rating_mw": [30, 100],
        },
        "borders": [
            {"border": "out", "from_zone": "Home", "to_zone": "Away", "forward_mw": border_mw, "backward_mw": border_mw}
        ],
        "bids": [bid if isinstance(bid, dict) else dict(zip(BID, bid, strict=True)) for bid in bids],
        "imbalances": [
            {"sample": "1", "node": node, "imbalance_mw": mw} for node, mw in (imbalances or {"c": -50}).items()
        ],
    }
    return tables(**given | replaced)


def compare(given, **settings):
    """The result, which must pass its audit."""
    result = solve(given, **{"kind": "hierarchical", "area": "Home", "hours": 1, "domain": 1} | settings)[1]
    audit = result.tables["audit"]
    assert audit["passed"].all(), audit[~audit["passed"]].to_numpy()
    return result


def values(result, table, design, key, column):
    rows = result.tables[table]
    return rows[rows["design"] == design].set_index(key)[column].to_dict()


def only_sample(result, design):
    return result.tables["samples"].set_index("design").loc[design]


def random_case(seed, dc=False):
    """A ring of nine nodes with chords: the area Home has two zones, and Away is the third."""
    random, nodes = np.random.default_rng(seed), [f"n{k}" for k in range(9)]
    ends = [(k, (k + 1) % 9) for k in range(9)] + [(0, 2), (1, 4), (3, 7)]
    pairs = [("H1", "H2"), ("H2", "Away"), ("Away", "H1")]
    return tables(
        zones={"zone": ["H1", "H2", "Away"], "area": ["Home", "Home", "Away"]},
        nodes={"node": nodes, "zone": np.repeat(["H1", "H2", "Away"], 3), "load_mw": random.uniform(0, 400, 9)},
        branches={
            "branch": [f"l{k}" for k in range(12)],
            "from_node": [nodes[start] for start, _ in ends],
            "to_node": [nodes[end] for _, end in ends],
            "reactance_pu": random.uniform(0.05, 0.3, 12),
            "rating_mw": random.uniform(10, 60, 12),
            "kind": ["dc" if dc and k in (5, 8, 10, 11) else "ac" for k in range(12)],
        },
        line_groups={"group": "cut", "branch": ["l0", "l9"], "coefficient": 1, "min_mw": -35, "max_mw": 35},
        borders=[
            {"border": a + b, "from_zone": a, "to_zone": b, "forward_mw": 40, "backward_mw": random.uniform(5, 60)}
            for a, b in pairs
        ],
        bids={
            "bid": [f"b{k}" for k in range(36)],
            "node": random.choice(nodes, 36),
            "direction": ["up", "down"] * 18,
            "price": random.uniform([35, -5], [120, 40], (18, 2)).ravel().round(2),
            "quantity_mw": random.uniform(5, 40, 36).round(),
            "provider": random.choice(["p", "q", ""], 36),
        },
    )


def power_flow(given, change_mw):
    """Flows by branch on a connected AC grid, given changes of injection by node, from the Laplacian's inverse."""
    nodes, branches = given["nodes"].set_index("node"), given["branches"].set_index("branch")
    starts, ends = (branches[end].to_numpy()[:, None] == nodes.index.to_numpy() for end in ("from_node", "to_node"))
    incidence = 1.0 * starts - ends
    weighted = incidence / branches["reactance_pu"].to_numpy()[:, None]
    transfer = weighted @ np.linalg.pinv(incidence.T @ weighted)
    base_mw = branches["base_flow_mw"].fillna(pd.Series(transfer @ nodes["injection_mw"], branches.index))
    return base_mw + transfer @ change_mw.reindex(nodes.index, fill_value=0)
