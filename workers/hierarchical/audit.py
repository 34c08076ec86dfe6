"""Checks of a comparison, made from the inputs and the result tables alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from workers.audit import Check, Miss, Rule, checks
from workers.curves.outage_audit import beyond_room
from workers.curves.setting import StudiedDay
from workers.hierarchical.balanced_sample import UNPRICED
from workers.hierarchical.designs import Design
from workers.hierarchical.reading import Reader
from workers.hierarchical.results import PARTIES, PER_PERIOD
from workers.hierarchical.setting import Setting
from workers.study import Bundle, Inputs
from workers.tables.schema import Tables

BIDS = Rule("Every activation lies within its bid", "MW", 1e-4)
RULES = Rule("Activations through the platform keep minimums, groups and parents", "MW", 1e-3)
NODES = Rule("Every node is in balance", "MW", 1e-3)
PHYSICS = Rule("Branch flows obey the DC power flow", "MW", 1e-3)
OVERLOADS = Rule("Reported overloads follow from the flows and ratings", "MW", 1e-3)
COSTS = Rule("Reported costs follow from the activations", "€/h", 0.05)
OFFERS = Rule("Offer costs follow from the offers and the cleared positions", "€/h", 0.05)
ZONES = Rule("Each zone's activations deliver its scheduled exchanges", "MW", 1e-3)
BORDERS = Rule("Exchanges stay within the border limits", "MW", 1e-3)
OPTIMUM = Rule("No design without overload or shortfall is cheaper than the nodal optimum", "€/h", 0.05)
HYBRID = Rule("With divisible bids, no safe design on the platform is cheaper than the hybrid one", "€/h", 0.05)
LEDGER = Rule("Every settlement row sums to zero", "€", 0.01)
PAYMENTS = Rule("Providers are paid their price for their activations", "€", 0.05)
PRICES = Rule("Node prices leave no provider a lost opportunity", "€/MWh", 1e-3)
CELLS = 100_000  # samples are checked in blocks of this many numbers, so that memory does not grow with them
NEARBY_MW = np.array([[-1e-5], [0], [1e-5]])  # where a curve is steep or jumps, rounding moves its cost far

Misses = Iterator[tuple[Rule, np.ndarray]]  # by how much each sample misses a rule


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    """Each period's and design's samples, a block at a time."""
    return checks(miss for period in _each_period(inputs, result.tables) for miss in _misses(*period))


def _each_period(inputs: Inputs, tables: Tables) -> Iterator[tuple[Setting, Tables, str]]:
    """With the words that place a sample in it."""
    periods = StudiedDay.of(inputs).periods
    if len(periods) == 1:
        yield Setting(inputs), tables, ""
        return
    rows = {table.name: tables[table.name].groupby("period").indices for table in PER_PERIOD}
    for period in periods:
        own = {name: tables[name].iloc[found.get(period, [])] for name, found in rows.items()}
        yield Setting(inputs, period), own, f", period {period}"


def _misses(setting: Setting, tables: Tables, when: str) -> Iterator[Miss]:
    reader = Reader(setting, tables)
    size = max(CELLS // max(len(setting.bids), len(setting.grid.branches), len(setting.grid.nodes)), 1)
    samples = tables["samples"].dropna(subset="system_cost_eur_per_h")
    block_of = reader.samples.get_indexer(samples["sample"]) // size
    for first in range(0, len(setting.samples), size):
        imbalance_mw = setting.samples.imbalance_mw(range(first, min(first + size, len(setting.samples))))
        for name, rows in samples[block_of == first // size].groupby("design", sort=False):
            drawn_mw = imbalance_mw[reader.samples.get_indexer(rows["sample"]) - first]
            block = _Block(setting, setting.designs[str(name)], reader, rows, drawn_mw)
            yield from (Miss(rule, amounts, partial(block.place, when)) for rule, amounts in block.misses())


def _largest(values: np.ndarray) -> np.ndarray:
    return values.max(axis=1, initial=0)


def _summed(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Samples × members as samples × groups."""
    return values @ sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), groups))


class _Block:
    """Some samples of one design, read back from the tables as arrays with a row for each."""

    def __init__(
        self, setting: Setting, design: Design, reader: Reader, rows: pd.DataFrame, imbalance_mw: np.ndarray
    ) -> None:
        self.setting = setting
        self.design = design
        self.reader = reader
        self.rows = rows
        self.names = pd.Index(rows["sample"])
        nodes = setting.grid.node_names
        self.numbers = reader.samples.get_indexer(self.names)
        self.accepted = self._read("dispatch", "accepted_mw")
        self.activation = _summed(self.accepted * setting.market_bids.sign, setting.bid_node, len(nodes))
        self.before_shortfall = self.activation + imbalance_mw
        self.injection = self.before_shortfall + self._read("shortfalls", "shortfall_mw")

    def place(self, when: str, row: int) -> str:
        return f"{self.design.label}, sample {self.names[row]}{when}"

    def misses(self) -> Misses:
        yield from self._grid()
        yield from self._costs()
        if self.design.uses_platform:
            yield RULES, self.setting.market_bids.breach_mw(self.accepted)
            yield from self._offers()
        if self.design.method != "opf":
            yield from self._exchanges()
        if self.design.method != "distributed":
            is_priced = ~self.rows["note"].str.contains(UNPRICED, regex=False).to_numpy()
            yield from ((rule, np.where(is_priced, amounts, 0)) for rule, amounts in self._money())

    def _grid(self) -> Misses:
        grid = self.setting.grid
        snapshot = self.setting.snapshot
        yield BIDS, _largest(np.maximum(-self.accepted, self.accepted - self.setting.market_bids.quantity_mw))
        flow = self._read("branch_flows", "flow_mw", np.nan)
        change = flow - snapshot.base_flow_mw
        yield NODES, _largest(np.abs(self.injection - change @ grid.incidence))
        through_ac = self.injection - (change * ~grid.is_ac) @ grid.incidence
        yield PHYSICS, _largest(np.abs(grid.flow_changes(through_ac.T).T - change * grid.is_ac))
        yield from self._overloads(flow)

    def _overloads(self, flow: np.ndarray) -> Misses:
        """After an outage by a power flow without the lost branches, not by the limits that the designs kept."""
        snapshot = self.setting.snapshot
        area = self.setting.area
        limits = replace(snapshot, security=replace(snapshot.security, area="")).limits
        by_limit = limits.overload_mw(flow)
        overload = limits.by_branch(by_limit)
        for _, branches, beyond_mw in beyond_room(snapshot, flow.T) if snapshot.security.area else ():
            overload[:, branches] = np.maximum(overload[:, branches], beyond_mw.T)
        groups = limits.is_line_group
        own_groups = groups & limits.is_around(area.branches)
        yield OVERLOADS, self._off("system_overload_mw", np.hstack([overload, by_limit[:, groups]]))
        yield OVERLOADS, self._off("area_overload_mw", np.hstack([overload[:, area.branches], by_limit[:, own_groups]]))
        yield OVERLOADS, self._off("area_overload_mw", self.rows[["own_overload_mw", "through_overload_mw"]].to_numpy())
        yield OVERLOADS, _largest(np.abs(overload - self._read("branch_flows", "overload_mw")))

    def _costs(self) -> Misses:
        cost = self.accepted * self.setting.bid_cost
        yield COSTS, self._off("system_cost_eur_per_h", cost)
        yield COSTS, self._off("area_cost_eur_per_h", cost[:, self.setting.own])
        if "opf" in self.setting.designs and self.design.method != "opf":
            yield OPTIMUM, self._saving_on("opf", "system_overload_mw", cost)
        # Between AC islands, the designs may share the DC links out differently.
        comparable = self.setting.market_bids.plain.all() and len(self.setting.grid.reference) == 1
        if "hybrid" in self.setting.designs and self.design.uses_platform and comparable:
            yield HYBRID, self._saving_on("hybrid", "area_overload_mw", cost)

    def _saving_on(self, design: str, overload: str, cost: np.ndarray) -> np.ndarray:
        """In the samples that have no such overload and no shortfall, and where that design has an outcome."""
        samples = self.reader.tables["samples"]
        theirs = samples[samples["design"] == design].set_index("sample")["system_cost_eur_per_h"].reindex(self.names)
        sound = (self.rows[overload] + self.rows["shortfall_mw"]).to_numpy() <= 1e-6
        return np.where(sound & theirs.notna(), theirs - cost.sum(axis=1), 0).clip(0)

    def _offers(self) -> Misses:
        """Raw bids are activated as offered, and a curve's position as it is cheapest to deliver."""
        setting = self.setting
        activated = (self.accepted * self.setting.bid_cost)[:, self.setting.own]
        if not self.design.offers_curves:
            cleared = (
                self.accepted + self._read("replaced_bids", "cleared_mw") - self._read("replaced_bids", "accepted_mw")
            )
            yield OFFERS, self._off("offer_cost_eur_per_h", (cleared * setting.bid_cost)[:, setting.own])
            return
        yield COSTS, self._off("delivery_cost_eur_per_h", activated)
        position_mw = _summed(self.activation, setting.node_zone, len(setting.zones))
        position_mw += self._read("zone_prices", "undelivered_mw")
        low, high, idle = np.zeros((3, len(self.names), len(setting.zones)))
        for rows, zone, export_mw, cost in self.reader.curves(self.design.name, self.names):
            near_mw = position_mw[rows, zone] + NEARBY_MW
            near = np.interp(near_mw, export_mw, cost)
            if self.design.method == "worst_case":
                near[1] *= np.abs(near_mw[1]) > NEARBY_MW.max()
            low[rows, zone] = near.min(axis=0)
            high[rows, zone] = near.max(axis=0)
            idle[rows, zone] = np.interp(0, export_mw, cost) * (export_mw[0] <= 0 <= export_mw[-1])
        stated = self.rows["offer_cost_eur_per_h"].to_numpy()
        if self.design.method == "rsf" and self.design.coordination == "tight":
            # Each zone's curve holds the same redispatch at zero, which is paid once.
            stated = stated + idle.sum(axis=1) - idle[np.arange(len(idle)), np.abs(idle).argmax(axis=1)]
        yield OFFERS, np.maximum(low.sum(axis=1) - stated, stated - high.sum(axis=1))

    def _exchanges(self) -> Misses:
        setting = self.setting
        means = self.reader.tables["designs"]
        factor = means["border_factor"][means["design"] == self.design.name].fillna(1.0).item()
        borders = setting.scaled_market(factor).borders
        count = len(self.setting.zones)
        flow = self._read("border_flows", "flow_mw", np.nan)
        yield BORDERS, _largest(np.maximum(flow - borders.highest_mw, borders.lowest_mw - flow))
        export = _summed(flow, borders.from_zone, count) - _summed(flow, borders.to_zone, count)
        unmet = np.abs(_summed(self.before_shortfall, setting.node_zone, count) - export).sum(axis=1)
        yield ZONES, (unmet - self.rows["shortfall_mw"].to_numpy()).clip(0)

    def _money(self) -> Misses:
        setting = self.setting
        bids = setting.market_bids
        ledger = {party.name: self._read("settlement", party.name, np.nan) for party in PARTIES}
        yield LEDGER, _largest(np.abs(sum(ledger.values())))
        paid = price = self._read("node_prices", "price")
        if self.design.uses_platform and setting.options["pricing"] == "zonal":
            paid = self._read("zone_prices", "price")[:, setting.node_zone] * setting.area.inside
        due = setting.options["hours"] * np.nansum(paid * self.activation, axis=1)
        if self.design.method == "bid_blocking":
            added = (self._read("replaced_bids", "accepted_mw") - self._read("replaced_bids", "cleared_mw")).clip(0)
            beyond_price = np.nan_to_num(bids.sign * (bids.price - price[:, setting.bid_node])).clip(0)
            due += setting.options["hours"] * (beyond_price * added).sum(axis=1)
        yield PAYMENTS, (np.abs(ledger["bsp_eur"].sum(axis=1) - due) - 1e-7 * np.abs(due)).clip(0)
        if not self.design.offers_bids:
            free = setting.own & (bids.plain | (self.design.method == "opf"))  # the others are not free to move
            margin = (bids.sign * (price[:, setting.bid_node] - bids.price))[:, free]
            accepted = self.accepted[:, free]
            quantity = bids.quantity_mw[free]
            yield PRICES, _largest(np.maximum(margin * (accepted < quantity - 1e-5), -margin * (accepted > 1e-5)))

    def _off(self, measure: str, terms: np.ndarray) -> np.ndarray:
        return np.abs(self.rows[measure].to_numpy() - terms.sum(axis=1))

    def _read(self, table: str, column: str, missing: float = 0.0) -> np.ndarray:
        return self.reader.read(table, column, self.design.name, self.numbers, missing)
