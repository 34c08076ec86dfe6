"""A grid file's generators: how they share the load, and the bids that their headroom makes."""

from itertools import pairwise

import numpy as np
import pandas as pd

from workers.grid.network import Grid
from workers.grid.snapshot import Snapshot
from workers.tables.inputs import BIDS
from workers.tables.problems import FILE, ROW
from workers.tables.schema import Tables

SMALLEST_BID_MW = 0.01
# Where a file has no costs, the price rises over a generator's range by this much, through this level at its output.
SYNTHETIC_PRICE = 50.0
SYNTHETIC_RISE = 60.0
SYNTHETIC_STEPS = 3


class Fleet:
    """Holds each generator's output, and keeps the injections of `tables` in step with it."""

    def __init__(self, tables: Tables, steps: pd.DataFrame) -> None:
        self.tables = dict(tables)
        self.synthetic = bool(steps["price"].isna().any())
        self.steps = _with_synthetic_prices(steps) if self.synthetic else steps
        units = self.steps.groupby("generator", sort=False)
        self.node = units["node"].first()
        self.name = units["name" if "name" in steps else "generator"].first()
        self.scheduled_mw = units["output_mw"].first()
        self.min_mw = units["from_mw"].min()
        self.max_mw = units["to_mw"].max()
        self.output_mw = self.scheduled_mw + units["slack_mw"].first()

    def beyond_limits_mw(self) -> pd.Series:
        """For each generator that runs outside its range, by how much."""
        beyond = (self.output_mw - self.output_mw.clip(self.min_mw, self.max_mw)).abs()
        return beyond[beyond > 0.5].sort_values(ascending=False)

    def share_difference(self) -> None:
        """Move each island's generators in proportion to their headroom. The slack keeps what they cannot take."""
        grid = Grid(self.tables)
        island = grid.island[grid.node_names.get_indexer(self.node)]
        within_mw = self.scheduled_mw.clip(self.min_mw, self.max_mw)
        needed_mw = (self.output_mw - within_mw).groupby(island).transform("sum")
        room_mw = (self.max_mw - within_mw).where(needed_mw > 0, self.min_mw - within_mw)
        moved_mw = room_mw * (needed_mw / room_mw.groupby(island).transform("sum")).fillna(0).clip(-1, 1)
        left_mw = needed_mw - moved_mw.groupby(island).transform("sum")
        slacks = (self.output_mw - self.scheduled_mw).abs().groupby(island).idxmax()
        self._move_to(within_mw + moved_mw + left_mw * left_mw.index.isin(slacks))

    def dispatch_at_least_cost(self) -> float | None:
        """The share of the ratings that the new dispatch keeps within; None if it can only make overloads least."""
        from workers.grid import least_cost  # Pyomo is slow to import, and most imports need none

        self.share_difference()
        grid = Grid(self.tables)
        bids = self.bids()
        snapshot = Snapshot.of(grid, bids=bids)
        # What an AC island's own generators cannot give may come over a DC link. If not, its slack keeps it.
        starts_mw = [self.output_mw]
        if grid.between_islands(np.flatnonzero(~grid.is_ac)).any():
            starts_mw.insert(0, self.output_mw.clip(self.min_mw, self.max_mw))
        for start_mw in starts_mw:
            imbalance_mw = (start_mw - self.output_mw).groupby(self.node).sum().reindex(grid.node_names, fill_value=0.0)
            best, loading = least_cost.least_cost_dispatch(snapshot, imbalance_mw.to_numpy())
            if np.abs(best.shortfall_mw).max() < SMALLEST_BID_MW:
                break
        change_mw = pd.Series(best.accepted_mw * snapshot.bids.sign)
        self._move_to(start_mw.add(change_mw.groupby(bids["unit"]).sum(), fill_value=0))
        self.tables["branches"] = least_cost.with_link_flows(self.tables["branches"], grid, best.flow_mw)
        return loading

    def bids(self) -> pd.DataFrame:
        """Each step of cost above a generator's output is an up bid, and each below it a down bid."""
        steps = self.steps
        output_mw = steps["generator"].map(self.output_mw).astype(float).clip(steps["from_mw"], steps["to_mw"])
        up = steps.assign(direction="up", quantity_mw=steps["to_mw"] - output_mw)
        down = steps.assign(direction="down", quantity_mw=output_mw - steps["from_mw"])[::-1]
        place = pd.Series(range(len(self.node)), self.node.index)
        rows = pd.concat([up, down]).sort_values("generator", key=lambda units: units.map(place), kind="stable")
        rows = rows[rows["quantity_mw"] >= SMALLEST_BID_MW].reset_index(drop=True)
        numbers = rows.groupby(["generator", "direction"]).cumcount() + 1
        bids = rows[["node", "direction", "price", "quantity_mw"]].round(4)
        bids["bid"] = list(map("{}-{}{}".format, rows["generator"].map(self.name), rows["direction"], numbers))
        return BIDS.frame(bids.assign(unit=rows["generator"])).join(rows[[FILE, ROW]])

    def _move_to(self, output_mw: pd.Series) -> None:
        output_mw = output_mw.reindex(self.output_mw.index)
        nodes = self.tables["nodes"]
        change_mw = (output_mw - self.output_mw).groupby(self.node).sum().reindex(nodes["node"], fill_value=0.0)
        self.tables["nodes"] = nodes.assign(injection_mw=(nodes["injection_mw"] + change_mw.to_numpy()).round(8) + 0.0)
        self.output_mw = output_mw


def _with_synthetic_prices(steps: pd.DataFrame) -> pd.DataFrame:
    """Equal steps on either side of the output, so that no up bid is cheaper than a down bid."""
    low = steps["from_mw"]
    high = steps["to_mw"]
    output_mw = (steps["output_mw"] + steps["slack_mw"]).clip(low, high)
    shares = np.linspace(0, 1, SYNTHETIC_STEPS + 1)
    edges = [low + share * (output_mw - low) for share in shares[:-1]]
    edges += [output_mw + share * (high - output_mw) for share in shares]
    pieces = []
    for start, end in pairwise(edges):
        along = (((start + end) / 2 - output_mw) / (high - low)).fillna(0)
        pieces.append(steps.assign(from_mw=start, to_mw=end, price=(SYNTHETIC_PRICE + SYNTHETIC_RISE * along).round(2)))
    return pd.concat(pieces).sort_index(kind="stable").reset_index(drop=True)
