"""Small random grids, and the papers' models written out with angles for SciPy, to check the curves against."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.support import tables
from workers.grid import Grid
from workers.study import completed

INSIDE = ("A", "B")


def random_case(seed, ties=None, plain=False):
    """Area "own" of zones A and B, and zone X outside. Unless plain, some get a DC link, a line group or tie bounds."""
    random = np.random.default_rng(seed)
    own = [f"n{k}" for k in range(random.integers(3, 8))]
    far = ["x0", "x1", "x2"]
    zone = {name: "A" if k < 2 else random.choice(["A", "A", "B"]) for k, name in enumerate(own)}
    zone |= dict.fromkeys(far, "X")
    inner = [(own[k], own[random.integers(k)]) for k in range(1, len(own))]
    inner += [tuple(random.choice(own, 2, replace=False)) for _ in range(random.integers(1, 4))]
    crossing = [
        (random.choice(own), random.choice(far))[:: random.choice([1, -1])]
        for _ in range(ties or random.integers(1, 5))
    ]
    ends = [*inner, *crossing, ("x0", "x1"), ("x1", "x2")]
    branches = [
        {"branch": f"b{k:02}", "from_node": a, "to_node": b, "reactance_pu": random.integers(1, 6) / 10}
        for k, (a, b) in enumerate(ends)
    ]
    injection = random.integers(-30, 30, len(zone))
    injection[0] -= injection.sum()
    given = {
        "zones": {"zone": ["A", "B", "X"], "area": ["own", "own", "X"]},
        "nodes": {"node": list(zone), "zone": list(zone.values()), "injection_mw": injection},
        "branches": branches,
        "bids": [
            {
                "bid": f"o{k:02}",
                "node": random.choice(own),
                "direction": ("up", "down")[k % 2],
                "price": 5 * random.integers(5, 12) - 25 * (k % 2),  # few values, so that prices are often equal
                "quantity_mw": 5 * random.integers(1, 9),
            }
            for k in range(random.integers(6, 24))
        ],
    }
    flows = Grid(tables(**given)).base_flow_mw
    for k, (branch, flow) in enumerate(zip(branches[:-2], flows, strict=False)):
        branch["rating_mw"] = np.ceil(abs(flow)) + random.integers(*((-1, 40) if k < len(inner) else (10, 40))) + 1
    if not plain and random.random() < 0.25:
        start, end = random.choice(own, 2, replace=False)
        branches.append({"branch": "dc", "from_node": start, "to_node": end, "kind": "dc", "rating_mw": 8})
    if not plain and random.random() < 0.25:
        members = random.choice(len(inner) + len(crossing), 2, replace=False)
        base = flows[members] @ [1, -0.5]
        given["line_groups"] = [
            {"group": "g", "branch": f"b{k:02}", "coefficient": weight, "min_mw": base - 20, "max_mw": base + 12}
            for k, weight in zip(members, [1, -0.5], strict=True)
        ]
    if not plain and random.random() < 0.25:
        low, high = -random.integers(0, 15), random.integers(0, 15)
        given["tie_bounds"] = [{"branch": f"b{len(inner):02}", "min_change_mw": low, "max_change_mw": high}]
    return completed(tables(**given))


class Oracle:
    """Variables: a MW per bid, an angle per node, and a change of flow per branch."""

    def __init__(self, case, zone, coordination):
        self.case, self.nodes = case, list(case["nodes"]["node"])
        self.branches, self.bids = case["branches"].to_dict("records"), case["bids"].to_dict("records")
        self.own = set(case["nodes"]["node"][case["nodes"]["zone"].isin(INSIDE)])
        grid = Grid(case)
        self.base = dict(zip(grid.branch_names, grid.base_flow_mw, strict=True))
        self.ties = [b for b in self.branches if (b["from_node"] in self.own) != (b["to_node"] in self.own)]
        self.sign = np.array([1 if bid["direction"] == "up" else -1 for bid in self.bids])
        self.others = self.sign * np.array([bid["zone"] != zone for bid in self.bids])
        self.usable = [bid["quantity_mw"] * (bid["zone"] == zone or coordination == "tight") for bid in self.bids]

    def rsf(self, export_mw, hub, imbalance=None):
        imbalance = {node: mw for node, mw in (imbalance or {}).items() if node in self.own}
        return self._least_cost(self.nodes, imbalance | {hub: -export_mw - sum(imbalance.values())}, {})

    def at_ties(self, exports_mw):
        held = {tie["branch"]: self._way(tie) * mw for tie, mw in zip(self.ties, exports_mw, strict=True)}
        return self._least_cost(sorted(self.own), {}, held)

    def worst_case(self, export_mw, domain):
        """The highest cost over every vertex; NaN if there is none, or one has no redispatch."""
        listed = self.case["tie_bounds"].set_index("branch").T.to_dict("list") if "tie_bounds" in self.case else {}
        ranges = [
            sorted(self._way(tie) * np.array(listed.get(tie["branch"], domain * tie["rating_mw"] * np.array([-1, 1]))))
            for tie in self.ties
        ]
        vertices = set()
        for free, (low, high) in enumerate(ranges):
            for corner in product(*ranges[:free], *ranges[free + 1 :]):
                if low - 1e-9 <= export_mw - sum(corner) <= high + 1e-9:
                    vertices.add((*corner[:free], export_mw - sum(corner), *corner[free:]))
        return np.max([self.at_ties(vertex) for vertex in vertices] or [np.nan])

    def _way(self, tie):
        return 1 if tie["from_node"] in self.own else -1

    def _least_cost(self, known, injected, held):
        first_angle, first_flow = len(self.bids), len(self.bids) + len(self.nodes)
        size = first_flow + len(self.branches)
        balance = np.zeros((len(self.nodes), size))
        for k, bid in enumerate(self.bids):
            balance[self.nodes.index(bid["node"]), k] = self.sign[k]
        equal = [np.pad(self.others, (0, size - first_angle))]
        bounds = [(0, mw) for mw in self.usable] + [(None, None)] * len(self.nodes)
        for k, branch in enumerate(self.branches):
            name, ends = branch["branch"], [branch["from_node"], branch["to_node"]]
            places = np.array([self.nodes.index(node) for node in ends])
            balance[places, first_flow + k] = [-1, 1]
            rating = np.nan_to_num(branch["rating_mw"], nan=1e6)
            bounds.append((held[name],) * 2 if name in held else (-rating - self.base[name], rating - self.base[name]))
            if branch["kind"] == "ac" and name not in held:
                equal.append(np.zeros(size))
                equal[-1][[*first_angle + places, first_flow + k]] = [1, -1, -branch["reactance_pu"]]
        group, room = np.zeros((2, size)), [0, 0]
        if (members := self.case.get("line_groups")) is not None:
            names = [branch["branch"] for branch in self.branches]
            group[:, [first_flow + names.index(b) for b in members["branch"]]] = np.outer(
                [1, -1], members["coefficient"]
            )
            base = members["branch"].map(self.base) @ members["coefficient"]
            room = [members["max_mw"][0] - base, base - members["min_mw"][0]]
        cost = np.pad(self.sign * [bid["price"] for bid in self.bids], (0, size - first_angle))
        rows = np.vstack([balance[[self.nodes.index(node) for node in known]], *equal])
        levels = [-injected.get(node, 0) for node in known] + [0] * len(equal)
        solved = linprog(cost, group, room, rows, levels, bounds)
        return solved.fun if solved.status == 0 else np.nan
