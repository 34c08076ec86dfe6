"""What a power flow tells about a grid, in words."""

import numpy as np

from workers.grid.network import ROUNDING_MW, Grid
from workers.grid.samples import natural_order
from workers.grid.snapshot import Snapshot
from workers.phrases import counted, listed, some

ISLANDS_NAMED = 5


def findings(grid: Grid | Snapshot) -> list[str]:
    """What anyone about to study this grid should know: islands, leftovers, unrated branches, overloads."""
    snapshot = Snapshot.of(grid)
    return [*_islands(snapshot.grid), *_leftovers(snapshot), *_unrated(snapshot.grid), *base_overloads(snapshot)]


def _islands(grid: Grid) -> list[str]:
    if len(grid.reference) == 1:
        return []
    members = sorted(grid.nodes["node"].groupby(grid.island).agg(list), key=len, reverse=True)
    smaller = [some("node", natural_order(nodes)) for nodes in members[1:]]
    rest = f"; and {len(smaller) - ISLANDS_NAMED:,} more" if len(smaller) > ISLANDS_NAMED else ""
    return [
        f"The grid has {len(members):,} islands that no AC branch joins. Apart from the largest, of "
        f"{counted(len(members[0]), 'node')}, they are: {'; '.join(smaller[:ISLANDS_NAMED])}{rest}."
    ]


def _leftovers(snapshot: Snapshot) -> list[str]:
    grid = snapshot.grid
    if not np.isnan(snapshot.given_flow_mw[grid.is_ac]).any():
        return []
    left_mw = snapshot.injection_mw - grid.incidence.T @ np.where(grid.is_ac, 0, snapshot.base_flow_mw)
    sums = zip(np.bincount(grid.island, left_mw), grid.node_names[grid.reference], strict=True)
    absorbed = [f"{mw:+,.2f} MW at node {node}" for mw, node in sums if abs(mw) >= ROUNDING_MW]
    return [f"The injections do not sum to zero, so the largest load absorbs {listed(absorbed)}."] if absorbed else []


def _unrated(grid: Grid) -> list[str]:
    names = natural_order(grid.branch_names[np.isinf(grid.rating_mw)])
    return [f"Unrated, and so without a limit: {_branches(len(names), grid)} ({listed(names)})."] if names else []


def base_overloads(grid: Grid | Snapshot) -> list[str]:
    """The finding that names the branches overloaded before balancing, if there are any."""
    snapshot = Snapshot.of(grid)
    grid = snapshot.grid
    overload_mw = snapshot.base_overload_mw
    flow_mw = np.abs(snapshot.base_flow_mw)
    worst = np.argsort(-overload_mw, kind="stable")[: (overload_mw >= ROUNDING_MW).sum()]
    named = [f"{grid.branch_names[k]} ({flow_mw[k]:,.1f} of {grid.rating_mw[k]:,.6g} MW)" for k in worst]
    return (
        [f"Overloaded in the base case: {_branches(len(named), grid)}, worst first: {listed(named)}."] if named else []
    )


def _branches(count: int, grid: Grid) -> str:
    return f"{count:,} of {len(grid.branches):,} branches"
