"""Curves and operating points, read back from the result tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.curves.curve import Curve, Piece
from workers.curves.rsf import absorbed_at_hub
from workers.curves.setting import Setting
from workers.curves.worst_case.ties import tied_imbalance_mw
from workers.tables.schema import Tables

POINT_TABLES = ("points", "redispatch", "tie_flows", "link_flows")


def curve_of(table: pd.DataFrame, zone: str, column: str = "cost_eur_per_h") -> Curve:
    """A zone's rows of `curves`, `merit_order` or `bounds`."""
    rows = table[table["zone"] == zone]
    exports = rows["export_mw"].to_numpy()
    costs = rows[column].to_numpy()
    starts = np.flatnonzero(np.diff(rows.get("piece", []))) + 1
    return Curve(tuple(map(Piece, np.split(exports, starts), np.split(costs, starts))) if len(rows) else ())


def offers_nothing(overview: pd.DataFrame) -> pd.Series:
    """By row of `overview`: whether the zone has no offer, or one of no MW."""
    return overview["up_mw"] + overview["down_mw"] == 0


@dataclass(frozen=True)
class States:
    """The grid at some of a zone's points, with a column for each point."""

    accepted_mw: np.ndarray  # by bid of the book
    activated_mw: np.ndarray  # by node of the grid, signed
    tie_mw: np.ndarray  # by tie line of the area, as exports; zero but in the worst case
    unbalanced_mw: np.ndarray  # by AC island, what nothing absorbs
    flow_mw: np.ndarray  # by branch of the grid; in the worst case, those outside the area keep their base flow


def states(setting: Setting, results: Tables, zone: str, points: np.ndarray) -> States:
    """By a power flow of the activations listed for its period, which shares nothing with the LP that chose them."""
    grid = setting.grid
    book = setting.book
    area = setting.area

    def matrix(table: str, key: str, names: pd.Index, value: str) -> np.ndarray:
        rows = results[table][(results[table]["zone"] == zone) & results[table]["point"].isin(points)]
        cells = np.zeros((len(names), len(points)))
        cells[names.get_indexer(rows[key]), pd.Index(points).get_indexer(rows["point"])] = rows[value]
        return cells

    accepted_mw = matrix("redispatch", "bid", pd.Index(book.nodal_bids.rows["bid"]), "accepted_mw")
    activated_mw = book.nodal_bids.injection @ accepted_mw
    change_mw = matrix("tie_flows", "branch", grid.branch_names, "change_mw")
    tie_mw = change_mw[area.tie_lines] * area.tie_sign[:, None]
    change_mw += matrix("link_flows", "branch", grid.branch_names, "change_mw")
    injected_mw = activated_mw - grid.incidence.T @ change_mw
    if setting.is_worst_case:
        flows_on = area.own_grid
        injected_mw = injected_mw[area.nodes]
        if setting.imbalance_mw is not None:
            injected_mw += tied_imbalance_mw(area, setting.imbalance_mw)[:, None]
        change_mw[area.internal] += flows_on.flow_changes(injected_mw)
    else:
        if setting.imbalance_mw is not None:
            # An imbalance with no path to the hub is absorbed in its own island, and is not the area's to carry.
            carried = book.islands_joined_to(setting.hub)[grid.island]
            injected_mw += (setting.imbalance_mw * carried)[:, None]
            change_mw += grid.flow_changes(setting.imbalance_mw * ~carried)[:, None]
        flows_on = grid
        injected_mw = absorbed_at_hub(book, setting.hub, injected_mw)
        change_mw += grid.flow_changes(injected_mw)
    unbalanced_mw = np.array([injected_mw[flows_on.island == k].sum(axis=0) for k in range(len(flows_on.reference))])
    return States(accepted_mw, activated_mw, tie_mw, unbalanced_mw, book.snapshot.base_flow_mw[:, None] + change_mw)
