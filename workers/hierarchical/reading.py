"""The long result tables read back as arrays, some samples at a time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from workers.hierarchical.results import ITEMS
from workers.hierarchical.setting import Setting
from workers.tables.schema import Tables


class Reader:
    def __init__(self, setting: Setting, tables: Tables) -> None:
        self.tables, grid = tables, setting.grid
        self.designs = pd.Index(list(setting.designs))
        self.samples = pd.Index(setting.samples.names)
        self.keys = {
            "bid": pd.Index(setting.bids["bid"]),
            "node": grid.node_names,
            "branch": grid.branch_names,
            "zone": setting.zones,
            "border": pd.Index(setting.borders["border"]),
            "item": pd.Index(ITEMS),
        }
        self._sorted: dict[str, tuple[pd.DataFrame, np.ndarray, np.ndarray]] = {}

    def read(self, table: str, column: str, design: str, numbers: np.ndarray, missing: float) -> np.ndarray:
        """These samples × the names in the table's third column."""
        frame, slot, key = self._by_slot(table)
        first, last = self.designs.get_loc(design) * len(self.samples) + np.array([numbers.min(), numbers.max()])
        rows = slice(*np.searchsorted(slot, np.array([first, last + 1], slot.dtype)))
        values = np.full((last + 1 - first, len(self.keys[frame.columns[2]])), missing)
        values[slot[rows] - first, key[rows]] = frame[column].to_numpy()[rows]
        return values[numbers - numbers.min()]

    def curves(self, design: str, samples: pd.Index) -> Iterator[tuple[slice, int, np.ndarray, np.ndarray]]:
        """Each curve offered in these samples: for which of them, its zone's position, its exports and its costs."""
        export_mw, cost = (self.tables["offer_curves"][name].to_numpy() for name in ("export_mw", "cost_eur_per_h"))
        for at, sample in enumerate(["", *samples.tolist()]):
            for zone, rows in self._curves.get((design, sample), ()):
                yield slice(at - 1, at) if sample else slice(None), zone, export_mw[rows], cost[rows]

    @cached_property
    def _curves(self) -> dict[tuple[str, str], list[tuple[int, np.ndarray]]]:
        found: dict[tuple[str, str], list[tuple[int, np.ndarray]]] = {}
        for key, rows in self.tables["offer_curves"].groupby(["design", "sample", "zone"]).indices.items():
            found.setdefault(key[:2], []).append((self.keys["zone"].get_loc(key[2]), rows))
        return found

    def _by_slot(self, table: str) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """The table in the order of design and sample, each row's number in that order, and its third name's."""
        if table not in self._sorted:
            frame = self.tables[table]
            known = (self.designs, self.samples, self.keys[frame.columns[2]])
            design, sample, key = (_positions(frame.iloc[:, k], names) for k, names in enumerate(known))
            slot = design.astype(np.int32) * len(self.samples) + sample
            order = slice(None) if (slot[1:] >= slot[:-1]).all() else np.argsort(slot)
            self._sorted[table] = frame.iloc[order], slot[order], key[order]
        return self._sorted[table]


def _positions(column: pd.Series, names: pd.Index) -> np.ndarray:
    codes, distinct = column.array.factorize()
    return names.get_indexer(distinct).astype(np.min_scalar_type(-len(names)))[codes]
