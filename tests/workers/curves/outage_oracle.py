"""Curves under N-1 by brute force: a plain power flow for each outage, and one LP with every limit, for SciPy."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.support import tables
from tests.workers.curves.oracle import INSIDE, random_case


def secure_case(seed, ties=None):
    """A random grid, which has bridges, with a parallel line. Some get emergency ratings, a shift or a list."""
    case = random_case(seed, ties, plain=seed % 3 > 0)
    case = {name: table for name, table in case.items() if name not in ("tie_bounds", "line_groups")}
    random = np.random.default_rng(seed)
    branches = case["branches"].to_dict("records")
    branches.append(branches[random.integers(3)] | {"branch": "twin", "reactance_pu": 0.3})
    for branch in branches:
        branch["rating_mw"] += random.integers(0, 25)
        if random.random() < 0.2 and branch["kind"] == "ac":
            branch["emergency_rating_mw"] = branch["rating_mw"] * random.choice([0.9, 1.3])
    branches[1]["shift_deg"] = random.choice([0, 0, 1.5])
    more = {}
    if seed % 4 == 3:
        names = [branch["branch"] for branch in branches]
        members = [random.choice(names, random.integers(1, 3), replace=False) for _ in range(6)]
        more["contingencies"] = [{"contingency": f"c{k}", "branch": b} for k, lost in enumerate(members) for b in lost]
    options = {
        "security": "n-1",
        "min_room": float(random.choice([0, 0.05, 0.3])),
        "emergency_factor": float(random.choice([1, 1.2])),
        "existing_overloads": str(random.choice(["relieve", "tolerate"])),
        "coordination": str(random.choice(["tight", "loose"])),
    }
    return case | tables(branches=branches, **more), {"kind": "curves", "area": "own", "hub": "x0", **options}


def plain_flow(nodes, branches, injected, held):
    """By branch name. `held` gives the DC links' flows. None if the AC branches do not join all nodes."""
    place = {node: k for k, node in enumerate(nodes)}
    admittance = np.zeros((len(nodes), len(nodes)))
    net = np.array([injected.get(node, 0.0) for node in nodes], dtype=float)
    terms = {}
    for branch in branches:
        ends = np.zeros(len(nodes))
        ends[[place[branch["from_node"]], place[branch["to_node"]]]] = [1, -1]
        susceptance = 100 / branch["reactance_pu"] if branch["kind"] == "ac" else 0
        fixed = -susceptance * np.radians(branch["shift_deg"]) if susceptance else held.get(branch["branch"], 0.0)
        admittance += susceptance * np.outer(ends, ends)
        net -= fixed * ends
        terms[branch["branch"]] = susceptance * ends, fixed
    if np.linalg.matrix_rank(admittance) < len(nodes) - 1:
        return None
    angles = np.append(0, np.linalg.solve(admittance[1:, 1:], net[1:]))
    return {name: weights @ angles + fixed for name, (weights, fixed) in terms.items()}


class OutageOracle:
    """Variables: a MW per bid, a flow per DC link, then what is drawn at the hub or at each tie's landing."""

    def __init__(self, case, options, zone="A", own_grid=False, imbalance=None):
        self.options = options
        nodes = list(case["nodes"]["node"])
        branches = case["branches"].to_dict("records")
        own = set(case["nodes"]["node"][case["nodes"]["zone"].isin(INSIDE)])
        self.bids = case["bids"].to_dict("records")
        self.zone = zone
        self.links = [branch for branch in branches if branch["kind"] == "dc"]
        self.ties = [b for b in branches if (b["from_node"] in own) != (b["to_node"] in own)]
        injected = dict(zip(nodes, case["nodes"]["injection_mw"], strict=True))
        self.imbalance = {node: mw for node, mw in (imbalance or {}).items() if node in own}
        self.drawn_at = [options["hub"]]
        if own_grid:
            whole = plain_flow(nodes, branches, injected, {})
            self.drawn_at = [tie["from_node"] if tie["from_node"] in own else tie["to_node"] for tie in self.ties]
            for tie, node in zip(self.ties, self.drawn_at, strict=True):
                injected[node] -= whole[tie["branch"]] * (1 if tie["from_node"] == node else -1)
            nodes = sorted(own)
            branches = [b for b in branches if b["from_node"] in own and b["to_node"] in own]
        watched = [b for b in branches if b["from_node"] in own or b["to_node"] in own]
        outages = {b["branch"]: [b["branch"]] for b in watched if b["kind"] == "ac"}
        if "contingencies" in case:
            outages = case["contingencies"].groupby("contingency")["branch"].agg(list).to_dict()
        self.rows, self.skipped, self.violations = [], set(), {}
        for name, lost in {"": [], **outages}.items():
            left = [branch for branch in branches if branch["branch"] not in lost]
            if (lost and len(left) == len(branches)) or not (base := plain_flow(nodes, left, injected, {})):
                self.skipped.add(name)
                continue
            moves = [({bid["node"]: 1 if bid["direction"] == "up" else -1}, {}) for bid in self.bids]
            moves += [({}, {link["branch"]: 1}) for link in self.links] + [({n: -1}, {}) for n in self.drawn_at]
            moved = [
                plain_flow(nodes, left, {n: injected[n] + more.get(n, 0) for n in nodes}, held)
                for more, held in [*moves, (self.imbalance, {})]
            ]
            for branch in (branch for branch in watched if branch in left):
                key = branch["branch"]
                self._watch(branch, name, base[key], np.array([flows[key] - base[key] for flows in moved]))

    def _watch(self, branch, outage, base, changes):
        limit = branch["rating_mw"]
        if outage:
            limit = np.nan_to_num(branch["emergency_rating_mw"], nan=limit * self.options["emergency_factor"])
        if np.isnan(limit):
            return
        if abs(base) >= limit + 0.01:
            self.violations[branch["branch"], outage] = base
        is_widened = outage or self.options["existing_overloads"] == "tolerate"
        for way in (1, -1):
            room = max(limit - way * base, self.options["min_room"] * limit if is_widened else -np.inf)
            self.rows.append((way * changes[:-1], room - way * changes[-1]))

    def least_cost(self, drawn):
        sign = np.array([1 if bid["direction"] == "up" else -1 for bid in self.bids])
        others = np.array([bid["zone"] != self.zone for bid in self.bids])
        frozen = others & (self.options["coordination"] == "loose")
        bounds = [(0, 0 if stays else bid["quantity_mw"]) for bid, stays in zip(self.bids, frozen, strict=True)]
        bounds += [(None, None)] * len(self.links) + [(mw, mw) for mw in drawn]
        padding = (0, len(bounds) - len(sign))
        equal = [np.pad(sign, padding), np.pad(sign * others, padding)]
        cost = np.pad(sign * [bid["price"] for bid in self.bids], padding)
        weights, rooms = zip(*self.rows, strict=True)
        solved = linprog(cost, weights, rooms, equal, [sum(drawn) - sum(self.imbalance.values()), 0], bounds)
        return solved.fun if solved.status == 0 else np.nan

    def rsf(self, export_mw):
        return self.least_cost([export_mw + sum(self.imbalance.values())])

    def worst_case(self, export_mw, domain):
        total = export_mw + sum(self.imbalance.values())
        ranges = [domain * tie["rating_mw"] * np.array([-1, 1]) for tie in self.ties]
        vertices = {
            (*corner[:free], total - sum(corner), *corner[free:])
            for free, (low, high) in enumerate(ranges)
            for corner in product(*ranges[:free], *ranges[free + 1 :])
            if low - 1e-9 <= total - sum(corner) <= high + 1e-9
        }
        return np.max([self.least_cost(vertex) for vertex in vertices] or [np.nan])

    def safe_mw(self, bid):
        sign = 1 if self.bids[bid]["direction"] == "up" else -1
        pushes = [(weights[bid] + sign * weights[-1], max(room, 0)) for weights, room in self.rows]
        return min([self.bids[bid]["quantity_mw"], *(room / push for push, room in pushes if push > 1e-9)])
