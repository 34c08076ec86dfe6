"""Balancing by brute force: a plain power flow for each outage, and one LP with every limit, for SciPy."""

import numpy as np
from scipy.optimize import linprog

from tests.workers.curves.outage_oracle import plain_flow
from tests.workers.hierarchical.cases import random_case


def loaded_case(seed):
    """With a schedule, and the options of some kind of security."""
    given, random = random_case(seed), np.random.default_rng([seed, 1])
    injection_mw = random.normal(0, 12, 9)
    given["nodes"]["injection_mw"] = injection_mw - injection_mw.mean()
    given["branches"]["rating_mw"] += 15 * (seed % 2)
    given["line_groups"] = given["line_groups"].assign(min_mw=-20.0, max_mw=20.0)
    options = {
        "security": "n-1" if seed % 2 else "intact",
        "min_room": float(random.choice([0, 0.1, 0.3])),
        "existing_overloads": str(random.choice(["relieve", "tolerate"])),
    }
    return given, options


class PlatformOracle:
    """For a connected AC grid. Each row is one side of one limit, with the branch or group that it belongs to."""

    def __init__(self, given, options):
        self.given = given
        self.nodes = list(given["nodes"]["node"])
        own = set(given["nodes"]["node"][given["nodes"]["zone"] != "Away"])
        branches = given["branches"].to_dict("records")
        watched = [b["branch"] for b in branches if b["from_node"] in own or b["to_node"] in own]
        scheduled = dict(zip(self.nodes, given["nodes"]["injection_mw"], strict=True))
        rows = []
        for lost in ["", *watched * (options["security"] == "n-1")]:
            left = [branch for branch in branches if branch["branch"] != lost]
            base = plain_flow(self.nodes, left, scheduled, {})
            unit = [plain_flow(self.nodes, left, {node: 1}, {}) for node in self.nodes]
            limits = [(b["branch"], [b["branch"]], b["rating_mw"]) for b in left if b["branch"] in watched]
            limits += [("cut", ["l0", "l9"], given["line_groups"]["max_mw"][0])] * (not lost)
            for name, members, limit in limits:
                is_widened = lost or options["existing_overloads"] == "tolerate"
                for way in (1, -1):
                    room = limit - way * sum(base[member] for member in members)
                    weights = [way * sum(flows[member] for member in members) for flows in unit]
                    rows.append((name, weights, max(room, options["min_room"] * limit) if is_widened else room))
        names, self.weights, self.room_mw = map(np.array, zip(*rows, strict=True))
        self.belongs = names[:, None] == np.unique(names)
        bids = given["bids"]
        self.sign = np.where(bids["direction"] == "up", 1, -1)
        self.injection = (np.array(self.nodes)[:, None] == bids["node"].to_numpy()) * self.sign

    def by_node(self, rows, column):
        return rows.set_index("node")[column].reindex(self.nodes, fill_value=0).to_numpy()

    def overload_mw(self, change_mw):
        return ((self.weights @ change_mw - self.room_mw).clip(0)[:, None] * self.belongs).max(axis=0).sum()

    def hybrid(self, imbalance_mw):
        """The least overload within the borders, and the least cost at that. None if the zones cannot be balanced."""
        bids, borders = self.given["bids"], self.given["borders"]
        zones = self.given["zones"]["zone"].to_numpy()[:, None]
        in_zone = zones == self.given["nodes"]["zone"].to_numpy()
        imports = 1.0 * (zones == borders["to_zone"].to_numpy()) - (zones == borders["from_zone"].to_numpy())
        slacks = self.belongs.shape[1]
        balance = np.hstack([in_zone @ self.injection, imports, np.zeros((3, slacks))]), -(in_zone @ imbalance_mw)
        limits = np.hstack([self.weights @ self.injection, np.zeros((len(self.weights), 3)), -1.0 * self.belongs])
        room_mw = self.room_mw - self.weights @ imbalance_mw
        bounds = [(0, mw) for mw in bids["quantity_mw"]]
        bounds += [*zip(-borders["backward_mw"], borders["forward_mw"], strict=True), *[(0, None)] * slacks]
        total = np.repeat([0, 1], [len(bids) + 3, slacks])
        safest = linprog(total, limits, room_mw, *balance, bounds)
        if safest.status:
            return None
        cost = np.pad(self.sign * bids["price"], (0, 3 + slacks))
        return safest.fun, linprog(cost, [*limits, total], [*room_mw, safest.fun + 1e-8], *balance, bounds).fun
