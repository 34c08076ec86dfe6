"""Checks of a comparison, made from the inputs and the result tables alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from workers.hierarchical.designs import Design
from workers.hierarchical.results import ITEMS, PARTIES
from workers.hierarchical.setting import Setting
from workers.study import Bundle, Check, Inputs
from workers.tables.schema import Tables

# What must hold, the unit of a miss, and the miss that rounding can explain.
RULES = {
    "bids": ("Every activation lies within its bid", "MW", 1e-4),
    "nodes": ("Every node is in balance", "MW", 1e-3),
    "physics": ("Branch flows obey the DC power flow", "MW", 1e-3),
    "overloads": ("Reported overloads follow from the flows and ratings", "MW", 1e-3),
    "costs": ("Reported costs follow from the activations", "€/h", 0.05),
    "zones": ("Each zone's activations deliver its scheduled exchanges", "MW", 1e-3),
    "borders": ("Exchanges stay within the border limits", "MW", 1e-3),
    "optimum": ("No design without overload or shortfall is cheaper than the nodal optimum", "€/h", 0.05),
    "ledger": ("Every settlement row sums to zero", "€", 0.01),
    "payments": ("Providers are paid their price for their activations", "€", 0.05),
    "prices": ("Node prices leave no provider a lost opportunity", "€/MWh", 1e-3),
}
CELLS = 100_000  # samples are checked in blocks of this many numbers, so that memory does not grow with them
Misses = Iterator[tuple[str, np.ndarray]]  # a rule, and by how much each sample misses it


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    setting = Setting(inputs)
    reader = _Reader(setting, result.tables)
    size = max(CELLS // max(len(setting.bids), len(setting.grid.branches), len(setting.grid.nodes)), 1)
    samples = result.tables["samples"].dropna(subset="system_cost_eur_per_h")
    worst: dict[str, tuple[float, str]] = {}
    for name, design in setting.designs.items():
        own = samples[samples["design"] == name]
        for first in range(0, len(own), size):
            block = _Block(setting, design, reader, own.iloc[first : first + size])
            for rule, miss in block.misses():
                miss = np.nan_to_num(miss, nan=np.inf)
                if miss.max() >= worst.get(rule, (0, ""))[0]:
                    worst[rule] = float(miss.max()), f"{design.label}, sample {block.names[miss.argmax()]}"
    checks = []
    for rule, (words, unit, tolerance) in RULES.items():
        if rule in worst:
            most, where = worst[rule]
            checks.append(
                Check(words, most <= tolerance, f"Off by {most:,.6g} {unit}: {where}." if most > 1e-6 else "")
            )
    return checks


def _largest(values: np.ndarray) -> np.ndarray:
    return values.max(axis=1, initial=0)


def _summed(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Samples × members as samples × groups."""
    return values @ sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), groups))


class _Block:
    """Some samples of one design, read back from the tables as arrays with a row for each."""

    def __init__(self, setting: Setting, design: Design, reader: "_Reader", rows: pd.DataFrame) -> None:
        self.setting, self.design, self.reader, self.rows = setting, design, reader, rows
        self.names, nodes = pd.Index(rows["sample"]), setting.grid.node_names
        self.numbers = reader.samples.get_indexer(self.names)
        self.accepted = self._read("dispatch", "accepted_mw")
        self.activation = _summed(self.accepted * setting.market_bids.sign, setting.bid_node, len(nodes))
        imbalance = setting.samples.imbalance_mw(self.numbers.tolist())
        self.before_shortfall = self.activation + imbalance
        self.injection = self.before_shortfall + self._read("shortfalls", "shortfall_mw")

    def misses(self) -> Misses:
        yield from self._grid()
        yield from self._costs()
        if self.design.method != "opf":
            yield from self._exchanges()
        if self.design.method != "distributed":
            yield from self._money()

    def _grid(self) -> Misses:
        grid, area = self.setting.grid, self.setting.area
        yield "bids", _largest(np.maximum(-self.accepted, self.accepted - self.setting.market_bids.quantity_mw))
        flow = self._read("branch_flows", "flow_mw", np.nan)
        change = flow - grid.base_flow_mw
        yield "nodes", _largest(np.abs(self.injection - change @ grid.incidence))
        through_ac = self.injection - (change * ~grid.is_ac) @ grid.incidence
        yield "physics", _largest(np.abs(grid.flow_changes(through_ac.T).T - change * grid.is_ac))
        overload = np.maximum(np.abs(flow) - grid.rating_mw, 0)
        yield "overloads", self._off("system_overload_mw", overload)
        yield "overloads", self._off("area_overload_mw", overload[:, area.branches])
        listed = self._read("branch_flows", "overload_mw")
        yield "overloads", _largest(np.abs(overload - listed))

    def _costs(self) -> Misses:
        cost, samples = self.accepted * self.setting.bid_cost, self.reader.tables["samples"]
        yield "costs", self._off("system_cost_eur_per_h", cost)
        yield "costs", self._off("area_cost_eur_per_h", cost[:, self.setting.own])
        if "opf" in self.setting.designs and self.design.method != "opf":
            optimum = samples[samples["design"] == "opf"].set_index("sample")["system_cost_eur_per_h"]
            sound = self.rows[["system_overload_mw", "line_group_excess_mw", "shortfall_mw"]].sum(axis=1) <= 1e-6
            yield "optimum", np.where(sound, optimum.reindex(self.names).to_numpy() - cost.sum(axis=1), 0).clip(0)

    def _exchanges(self) -> Misses:
        setting, borders, count = self.setting, self.setting.market.borders, len(self.setting.zones)
        flow = self._read("border_flows", "flow_mw", np.nan)
        yield "borders", _largest(np.maximum(flow - borders.highest_mw, borders.lowest_mw - flow))
        export = _summed(flow, borders.from_zone, count) - _summed(flow, borders.to_zone, count)
        unmet = np.abs(_summed(self.before_shortfall, setting.node_zone, count) - export).sum(axis=1)
        yield "zones", (unmet - self.rows["shortfall_mw"].to_numpy()).clip(0)

    def _money(self) -> Misses:
        setting, bids = self.setting, self.setting.market_bids
        ledger = {party.name: self._read("settlement", party.name, np.nan) for party in PARTIES}
        yield "ledger", _largest(np.abs(sum(ledger.values())))
        paid = price = self._read("node_prices", "price")
        if self.design.uses_platform and setting.options["pricing"] == "zonal":
            paid = self._read("zone_prices", "price")[:, setting.node_zone] * setting.area.inside
        due = setting.options["hours"] * np.nansum(paid * self.activation, axis=1)
        yield "payments", (np.abs(ledger["bsp_eur"].sum(axis=1) - due) - 1e-7 * np.abs(due)).clip(0)
        if not self.design.offers_bids:
            margin = (bids.sign * (price[:, setting.bid_node] - bids.price))[:, setting.own]
            accepted, quantity = self.accepted[:, setting.own], bids.quantity_mw[setting.own]
            yield "prices", _largest(np.maximum(margin * (accepted < quantity - 1e-5), -margin * (accepted > 1e-5)))

    def _off(self, measure: str, terms: np.ndarray) -> np.ndarray:
        return np.abs(self.rows[measure].to_numpy() - terms.sum(axis=1))

    def _read(self, table: str, column: str, missing: float = 0.0) -> np.ndarray:
        return self.reader.read(table, column, self.design.name, self.numbers, missing)


class _Reader:
    """Finds the rows of some samples in the long tables. Their names are looked up once."""

    def __init__(self, setting: Setting, tables: Tables) -> None:
        self.tables, grid = tables, setting.grid
        self.designs, self.samples = pd.Index(list(setting.designs)), pd.Index(setting.samples.names)
        self.keys = {
            "bid": pd.Index(setting.bids["bid"]),
            "node": grid.node_names,
            "branch": grid.branch_names,
            "zone": setting.zones,
            "border": pd.Index(setting.borders["border"]),
            "item": pd.Index(ITEMS),
        }
        self._found: dict[str, list[np.ndarray]] = {}

    def read(self, table: str, column: str, design: str, numbers: np.ndarray, missing: float) -> np.ndarray:
        """These samples × the names in the table's third column."""
        frame = self.tables[table]
        names = self.keys[frame.columns[2]]
        if table not in self._found:
            known = (self.designs, self.samples, names)
            self._found[table] = [_positions(frame.iloc[:, k], index) for k, index in enumerate(known)]
        of_design, sample, key = self._found[table]
        row_of = np.full(len(self.samples), -1)
        row_of[numbers] = np.arange(len(numbers))
        rows = np.flatnonzero((of_design == self.designs.get_loc(design)) & (row_of >= 0)[sample])
        values = np.full((len(numbers), len(names)), missing)
        values[row_of[sample[rows]], key[rows]] = frame[column].to_numpy()[rows]
        return values


def _positions(column: pd.Series, names: pd.Index) -> np.ndarray:
    codes, distinct = column.array.factorize()
    return names.get_indexer(distinct).astype(np.min_scalar_type(-len(names)))[codes]
