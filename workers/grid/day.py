"""A day on a grid: each period's snapshot, with its schedules and without the branches that are out of service."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workers.grid.network import Grid
from workers.grid.samples import natural_order
from workers.grid.snapshot import Snapshot
from workers.phrases import listed, some
from workers.tables.inputs import BRANCH_SETTINGS, DAY_TABLES
from workers.tables.problems import LISTED_PER_CAUSE, Problem, row_problems
from workers.tables.rows import in_period
from workers.tables.schema import Tables

KEPT_GRIDS = 3  # an outage lasts for many periods, and what a network derives can be large
# What rounding may leave over in a schedule: this much, or this share of the generation.
UNBALANCED_MW = 0.5
UNBALANCED_SHARE = 1e-4
FLOW_SETTINGS = ["base_flow_mw", "shift_deg", "reactance_pu"]


class Day:
    """Periods with the same planned outages and branch schedules share one network, and so its factorisation."""

    def __init__(self, tables: Tables) -> None:
        self.grid = Grid(tables)  # with every branch in service
        given = [tables[table.name] if table.name in tables else table.frame() for table in DAY_TABLES]
        self.schedules, self.branch_schedules, self.outages = given
        self._scheduled_rows = self.schedules.groupby("period").indices
        self._scheduled_node = self.grid.node_names.get_indexer(self.schedules["node"])
        self._grids: dict[tuple[bytes, ...], Grid] = {}

    def out_of_service(self, period: str) -> np.ndarray:
        """Positions among the branches of `grid`."""
        return np.unique(self.grid.branch_names.get_indexer(in_period(self.outages, period)["branch"]))

    def scheduled(self, period: str, column: str) -> np.ndarray:
        """By node: its `injection_mw` or `load_mw` in this period."""
        values = self.grid.nodes[column].to_numpy().copy()
        rows = self._schedule_rows(period)
        rows = rows[self.schedules[column].notna().to_numpy()[rows]]
        values[self._scheduled_node[rows]] = self.schedules[column].to_numpy()[rows]
        return values

    def branches(self, period: str) -> pd.DataFrame:
        """All branches of `grid`, with the set points, taps and ratings of this period."""
        if not len(self.branch_schedules) or (rows := in_period(self.branch_schedules, period)).empty:
            return self.grid.branches
        given = rows.set_index("branch")[BRANCH_SETTINGS].reindex(self.grid.branch_names).reset_index(drop=True)
        return self.grid.branches.assign(**given.fillna(self.grid.branches[BRANCH_SETTINGS]))

    def tables(self, period: str) -> Tables:
        """The grid's tables, with `nodes` and `branches` as they are in this period."""
        snapshot = self.snapshot(period)
        nodes = self.grid.nodes.assign(injection_mw=snapshot.injection_mw, load_mw=snapshot.load_mw)
        branches = snapshot.grid.branches.assign(base_flow_mw=snapshot.given_flow_mw)
        return snapshot.grid.tables | {"nodes": nodes, "branches": branches}

    def snapshot(self, period: str) -> Snapshot:
        """A given flow on an AC branch yields to a schedule, and is rerouted around a planned outage."""
        whole = Snapshot.of(self.grid, period)
        branches = self.branches(period)
        is_scheduled = branches is not self.grid.branches
        changes_flows = is_scheduled and not branches[FLOW_SETTINGS].equals(self.grid.branches[FLOW_SETTINGS])
        if changes_flows or len(self._schedule_rows(period)):
            whole = replace(
                whole,
                injection_mw=self.scheduled(period, "injection_mw"),
                load_mw=self.scheduled(period, "load_mw"),
                given_flow_mw=np.where(self.grid.is_ac, np.nan, branches["base_flow_mw"]),
            )
        out = self.out_of_service(period)
        if not len(out) and not is_scheduled:
            return whole
        grid = self._network(branches, out)
        given_flow_mw = np.delete(whole.given_flow_mw, out)
        if not np.isnan(whole.given_flow_mw[self.grid.is_ac]).all():
            rerouted_mw = grid.flow_changes(self.grid.incidence[out].T @ whole.base_flow_mw[out])
            given_flow_mw = np.delete(whole.base_flow_mw, out) + rerouted_mw
        return replace(whole, grid=grid, given_flow_mw=given_flow_mw)

    def problems(self, periods: list[str]) -> list[Problem]:
        """The planned outages that split the grid in these periods, and the schedules that do not balance."""
        problems: dict[tuple[str, int | None], Problem] = {}  # a row with no period is wrong only once
        for period in periods if len(self.schedules) or len(self.outages) or len(self.branch_schedules) else ():
            for problem in self._splitting(period) or self._unbalanced(period) or self._unmatched_links(period):
                problems.setdefault((problem.file, problem.row), problem)
        more = len(problems) - LISTED_PER_CAUSE
        rest = [Problem(f"{more:,} more rows of schedules and outages have such a problem.")] if more > 0 else []
        return list(problems.values())[:LISTED_PER_CAUSE] + rest

    def _schedule_rows(self, period: str) -> np.ndarray:
        found = (self._scheduled_rows.get(name, []) for name in {"", period})
        return np.sort(np.concatenate(list(found))).astype(int)

    def _network(self, branches: pd.DataFrame, out: np.ndarray) -> Grid:
        key = out.tobytes(), branches[BRANCH_SETTINGS].to_numpy().tobytes()
        if key not in self._grids:
            if len(self._grids) == KEPT_GRIDS:
                del self._grids[next(iter(self._grids))]
            groups = self.grid.line_groups
            # A group's limits may stand in the very row of the branch that goes.
            groups = groups.assign(**groups.groupby("group")[["min_mw", "max_mw"]].transform("first"))
            kept = groups[~groups["branch"].isin(self.grid.branch_names[out])]
            self._grids[key] = Grid(self.grid.tables | {"branches": branches.drop(out), "line_groups": kept})
        return self._grids[key]

    def _held_mw(self, branches: pd.DataFrame) -> np.ndarray:
        """By branch: what each DC link carries."""
        return np.where(self.grid.is_ac, 0, np.nan_to_num(branches["base_flow_mw"].to_numpy()))

    def _splitting(self, period: str) -> list[Problem]:
        grid = self.grid
        out = self.out_of_service(period)
        if not len(out):
            return []
        left = grid.tripped(out)
        # A DC link between islands may go if it is idle, or if the period's schedule makes up for it.
        is_missed = (self._held_mw(grid.branches)[out] != 0) & (len(self._schedule_rows(period)) == 0)
        splitting = out[left.between_islands(out) & (grid.is_ac[out] | is_missed)]

        def message(row: pd.Series) -> str:
            branch = grid.branch_names.get_loc(row["branch"])
            sides = (left.island == left.island[ends[branch]] for ends in (grid.from_node, grid.to_node))
            cut_off = some("node", natural_order(grid.node_names[min(sides, key=np.sum)]))
            return (
                f"{_when(period)}, this outage splits the grid: with {listed(grid.branch_names[out])} out, "
                f"no AC branch leads to {cut_off}. Remove the outage, or what it cuts off."
            )

        rows = in_period(self.outages, period)
        return row_problems("outages", rows, rows["branch"].isin(grid.branch_names[splitting]), "branch", message)

    def _unbalanced(self, period: str) -> list[Problem]:
        """One problem for each AC island that the schedule names, at its first row."""
        grid = self.grid
        places = self._schedule_rows(period)
        rows = self.schedules.iloc[places]
        injection_mw = self.scheduled(period, "injection_mw")
        held_mw = self._held_mw(self.branches(period))
        held_mw[self.out_of_service(period)] = 0
        left_mw = np.bincount(grid.island, injection_mw - grid.incidence.T @ held_mw)
        allowed_mw = np.maximum(UNBALANCED_MW, UNBALANCED_SHARE * np.bincount(grid.island, injection_mw.clip(0)))
        island = pd.Series(grid.island[self._scheduled_node[places]], rows.index)

        def message(row: pd.Series) -> str:
            where = f" in the island of node {row['node']}, less what DC links carry away," * (len(left_mw) > 1)
            return (
                f"{_when(period)}, the schedule does not balance: the injections{where} sum to "
                f"{left_mw[island[row.name]]:+,.2f} MW. Nodes that it does not list count as in nodes."
            )

        wrong = (np.abs(left_mw) > allowed_mw)[island.to_numpy()] & ~island.duplicated()
        return row_problems("schedules", rows, wrong, "injection_mw", message)

    def _unmatched_links(self, period: str) -> list[Problem]:
        """A new flow between two islands needs a schedule in each, which `_unbalanced` then checks."""
        if (rows := in_period(self.branch_schedules, period)).empty:
            return []
        grid = self.grid
        change_mw = self._held_mw(self.branches(period)) - self._held_mw(grid.branches)
        unmatched = np.abs(np.bincount(grid.island, grid.incidence.T @ change_mw)) > UNBALANCED_MW
        unmatched[grid.island[self._scheduled_node[self._schedule_rows(period)]]] = False
        wrong = (change_mw != 0) & (unmatched[grid.island[grid.from_node]] | unmatched[grid.island[grid.to_node]])
        message = f"{_when(period)}, this changes what an AC island imports, but schedules has no row for that island."
        wrong_rows = rows["branch"].isin(grid.branch_names[wrong])
        return row_problems("branch_schedules", rows, wrong_rows, "base_flow_mw", message)


def _when(period: str) -> str:
    return f"In period {period}" if period else "In every period"


def unapplied_warnings(tables: Tables) -> list[str]:
    """For a study that takes the grid as `nodes` and `branches` give it."""
    given = [table.name for table in DAY_TABLES if len(tables.get(table.name, ()))]
    return (
        [f"This study does not apply {listed(given, last='or')}; offer curves and the design comparison do."]
        if given
        else []
    )
