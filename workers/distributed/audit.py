"""Checks of a distributed result, from the inputs and the result tables alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from workers.audit import Check, Miss, Rule, checks
from workers.distributed.results import SLOPE
from workers.distributed.system import System
from workers.study import Bundle, Inputs

TOLERANCE = 0.01  # MW, and €/h
COST_SHARE = 1e-7  # added to the tolerance of a cost


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    """The balanced samples' exchanges, dispatch, costs, cuts and flows."""
    found = _Found(System.of(inputs), result)
    return checks(
        [
            found.exchanges_within_borders(),
            found.activations_within_bids(),
            found.zones_balance(),
            found.own_limits_hold(),
            found.costs_add_up(),
            found.bounds_enclose(),
            found.cuts_hold(),
            found.flows_follow(),
        ]
    )


class _Found:
    """The balanced samples as matrices, with a row for each."""

    def __init__(self, system: System, result: Bundle) -> None:
        self.system = system
        self.tables = result.tables
        self.outcomes = result.tables["samples"].dropna(subset="cost_eur_per_h")
        self.samples = pd.Index(self.outcomes["sample"])
        self.cost = self.outcomes["cost_eur_per_h"].to_numpy()
        self.exchange_mw = self._matrix(self.tables["exchanges"], "border", system.borders.names, "flow_mw")
        self.accepted_mw = self._matrix(self.tables["dispatch"], "bid", system.bids["bid"], "accepted_mw")
        imbalance_mw = system.imbalance_mw[pd.Index(system.samples).get_indexer(self.samples)]
        self.injection_mw = imbalance_mw + self.accepted_mw @ system.snapshot.bids.injection.T
        self.export_mw = [self.exchange_mw @ exports.T for exports in system.borders.exports]
        self.zones = [zone.name for zone in system.zones]

    def exchanges_within_borders(self) -> Miss:
        borders = self.system.borders
        excess = np.maximum(self.exchange_mw - borders.upper_mw, borders.lower_mw - self.exchange_mw)
        return self._miss("Exchanges are within the border limits", excess, borders.names)

    def activations_within_bids(self) -> Miss:
        excess = np.maximum(self.accepted_mw - self.system.snapshot.bids.quantity_mw, -self.accepted_mw)
        return self._miss("Activations are within their bids", excess, self.system.bids["bid"].tolist())

    def zones_balance(self) -> Miss:
        left = [
            self.injection_mw[:, zone.nodes].sum(axis=1) - export_mw.sum(axis=1)
            for zone, export_mw in zip(self.system.zones, self.export_mw, strict=True)
        ]
        return self._miss("Every zone is balanced", np.abs(left).T, self.zones)

    def own_limits_hold(self) -> Miss:
        overloads = []
        names = []
        plans = self.tables["dc_plans"]
        for zone, export_mw in zip(self.system.zones, self.export_mw, strict=True):
            grid = zone.grid
            injection_mw = np.zeros((len(self.samples), len(grid.nodes)))
            injection_mw[:, zone.internal] = self.injection_mw[:, zone.nodes]
            injection_mw[:, zone.external] = -export_mw
            planned_mw = self._matrix(plans[plans["zone"] == zone.name], "branch", grid.branch_names, "flow_mw")
            change_mw = np.where(grid.is_ac, 0, planned_mw - zone.snapshot.base_flow_mw)
            change_mw += grid.flow_changes((injection_mw - change_mw @ grid.incidence).T).T
            overloads.append(zone.limits.overload_mw(zone.snapshot.base_flow_mw + change_mw))
            names += zone.limits.labels
        return self._miss("Each zone's own power flow is within its limits", np.hstack(overloads), names)

    def costs_add_up(self) -> Miss:
        excess = np.abs(self.accepted_mw @ self.system.snapshot.bids.cost_eur_per_mwh - self.cost)
        return self._cost_miss("The cost is that of the activations", excess)

    def bounds_enclose(self) -> Miss:
        lower, upper = (self.outcomes[f"{side}_bound_eur_per_h"].to_numpy() for side in ("lower", "upper"))
        return self._cost_miss("The bounds enclose the cost", np.fmax(lower - self.cost, self.cost - upper))

    def cuts_hold(self) -> Miss:
        excess = np.zeros(len(self.samples))
        cuts = self.tables["cuts"]
        for zone, export_mw in zip(self.system.zones, self.export_mw, strict=True):
            own = cuts[(cuts["zone"] == zone.name) & cuts["sample"].isin(self.samples)]
            sample = self.samples.get_indexer(own["sample"])
            slopes = own[[SLOPE + other for other in zone.neighbours]].to_numpy(float)
            cost = self.accepted_mw[:, zone.bids] @ zone.snapshot.bids.cost_eur_per_mwh
            most = np.where(own["kind"] == "optimality", cost[sample], 0)
            np.maximum.at(excess, sample, own["constant"].to_numpy() + (slopes * export_mw[sample]).sum(axis=1) - most)
        return self._cost_miss("No cut lies above a zone's cost or excludes its exchanges", excess)

    def flows_follow(self) -> Miss:
        grid = self.system.grid
        flow_mw = self._matrix(self.tables["branch_flows"], "branch", grid.branch_names, "flow_mw")
        left = np.abs((flow_mw - self.system.snapshot.base_flow_mw) @ grid.incidence - self.injection_mw)
        if len(grid.reference) > 1:
            left[:, grid.reference] = 0  # what an island is left with is a finding, and the result warns of it
        return self._miss("The full power flow balances at every node", left, grid.node_names.tolist())

    def _matrix(self, frame: pd.DataFrame, key: str, names: Sequence[str] | np.ndarray, value: str) -> np.ndarray:
        matrix = np.zeros((len(self.samples), len(names)))
        matrix[self.samples.get_indexer(frame["sample"]), pd.Index(names).get_indexer(frame[key])] = frame[value]
        return matrix

    def _cost_miss(self, claim: str, excess: np.ndarray) -> Miss:
        return self._miss(claim, (excess - COST_SHARE * np.abs(self.cost))[:, None], ["the cost"], "€/h")

    def _miss(self, claim: str, excess: np.ndarray, names: Sequence[str] | np.ndarray, unit: str = "MW") -> Miss:
        return Miss(Rule(claim, unit, TOLERANCE), excess, lambda row, at: f"sample {self.samples[row]}, {names[at]}")
