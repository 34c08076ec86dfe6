"""The network: its topology, its factorisation and its sensitivities. What flows on it is a `Snapshot`."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from workers.errors import StudyError
from workers.phrases import listed
from workers.tables.inputs import LINE_GROUPS
from workers.tables.schema import Tables

BASE_MVA = 100.0
ROUNDING_MW = 0.01
NO_LINE_GROUPS = LINE_GROUPS.frame()


class Grid:
    """Nodes and branches, sorted by name so that the order of rows changes nothing.

    Each AC island has one reference node, its largest load, which absorbs what the island's injections leave over.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.nodes = tables["nodes"].sort_values("node", ignore_index=True)
        self.branches = tables["branches"].sort_values("branch", ignore_index=True)
        self.line_groups = tables.get("line_groups", NO_LINE_GROUPS)
        self.node_names = pd.Index(self.nodes["node"])
        self.branch_names = pd.Index(self.branches["branch"])
        self.zone = self.nodes["zone"].to_numpy(object)
        self.from_node = self.node_names.get_indexer(self.branches["from_node"])
        self.to_node = self.node_names.get_indexer(self.branches["to_node"])
        self.is_ac = (self.branches["kind"] == "ac").to_numpy()
        self.rating_mw = self.branches["rating_mw"].fillna(np.inf).to_numpy()
        self.susceptance = np.zeros(len(self.branches))  # MW per radian; zero for a DC branch
        self.susceptance[self.is_ac] = BASE_MVA / self.branches["reactance_pu"].to_numpy()[self.is_ac]
        self.derived: dict[Any, Any] = {}  # what other modules work out from the network, once for all its snapshots

    def tripped(self, branches: np.ndarray) -> "Grid":
        """The network in which these branches carry nothing. It keeps their positions, and is factorised afresh."""
        left = copy(self)
        for name in ("island", "reference", "_free", "_flow_per_angle", "_factors"):
            vars(left).pop(name, None)
        left.derived = {}
        left.is_ac = self.is_ac.copy()
        left.is_ac[branches] = False
        left.susceptance = self.susceptance * left.is_ac
        return left

    @cached_property
    def area_of_zone(self) -> dict[str, str]:
        """The control area that each zone belongs to."""
        zones = self.tables["zones"]
        return {zone: area or zone for zone, area in zip(zones["zone"], zones["area"], strict=True)}

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Branches × nodes: +1 where a branch starts, −1 where it ends."""
        count = len(self.branches)
        cells = np.tile(np.arange(count), 2), np.concatenate([self.from_node, self.to_node])
        return sparse.csr_array((np.repeat([1.0, -1.0], count), cells), shape=(count, len(self.nodes)))

    def graph(self, branches: np.ndarray | slice) -> sparse.csr_array:
        """Nodes × nodes: how many of these branches lead from one to the other."""
        ends = self.from_node[branches], self.to_node[branches]
        return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(self.nodes),) * 2)

    @cached_property
    def island(self) -> np.ndarray:
        """For each node, the number of the AC island it lies in."""
        return connected_components(self.graph(self.is_ac), directed=False)[1]

    def between_islands(self, branches: np.ndarray) -> np.ndarray:
        """For each of these branches, whether its ends lie in different AC islands."""
        return self.island[self.from_node[branches]] != self.island[self.to_node[branches]]

    @cached_property
    def reference(self) -> np.ndarray:
        """The reference node of each island."""
        order = np.lexsort((-self.nodes["load_mw"].to_numpy(), self.island))
        return order[np.diff(self.island[order], prepend=-1) > 0]

    def flow_changes(self, injection_mw: np.ndarray) -> np.ndarray:
        """The AC flows that these changes of injection cause; one column per case if given several."""
        angles = np.zeros(injection_mw.shape)
        if len(self._free):
            angles[self._free] = self._factors.solve(np.asarray(injection_mw, dtype=float)[self._free])
        return self._flow_per_angle @ angles

    def ptdf(self, nodes: np.ndarray) -> np.ndarray:
        """Branches × the given nodes: the flow per MW injected there and absorbed at the island's reference."""
        unit = np.zeros((len(self.nodes), len(nodes)))
        unit[nodes, np.arange(len(nodes))] = 1
        return self.flow_changes(unit)

    def transfer_flows(self, branches: np.ndarray) -> np.ndarray:
        """Branches × the given branches: the AC flow per MW injected at one's start and withdrawn at its end."""
        return self.flow_changes(self.incidence[branches].T.toarray())

    @cached_property
    def _free(self) -> np.ndarray:
        return np.delete(np.arange(len(self.nodes)), self.reference)

    @cached_property
    def _flow_per_angle(self) -> sparse.csr_array:
        return sparse.diags_array(self.susceptance) @ self.incidence

    @cached_property
    def _factors(self) -> Any:
        admittance = (self.incidence.T @ self._flow_per_angle).tocsr()
        try:
            return splu(admittance[self._free][:, self._free].tocsc())
        except RuntimeError:
            negative = listed(self.branch_names[self.susceptance < 0])
            raise StudyError(f"The grid has no DC power flow: negative reactances cancel out ({negative}).") from None


def has_base_flows(branches: pd.DataFrame) -> bool:
    """Whether the AC flows are given, rather than left to follow from the injections."""
    return bool(branches["base_flow_mw"][branches["kind"] == "ac"].notna().any())
