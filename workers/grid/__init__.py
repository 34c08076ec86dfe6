"""The grid as every study sees it. Read in this order:

1. `network`: topology, factorisation and sensitivities. `area`: one TSO's part of it.
2. `limits`: the one table of what must hold, and the one measure of overload.
   `security`, `contingencies`: which outages it must hold after, and the limits that follow.
3. `bids`, `snapshot`: a period's bids as arrays, with its injections, flows and limits.
   `day`: the snapshots that schedules and planned outages make.
4. `links`, `samples`: power flows in which DC links move, and samples of imbalance.
5. `model`, `added_rows`, `priorities`: the constraints that the studies share, and how programs keep or pass them.
   `optimum`, `least_cost`: the nodal optimum, and a schedule from it.
6. `completion`, `generators`, `grouping`, `splitting`, `ties`, `findings`: what a bare grid file lacks or tells.
7. `layout`: where to draw nodes that have no coordinates.

Those of 5 and 7 are slow to import, and reading a grid needs none of them, so they are left out here.
"""

from workers.grid.area import Area
from workers.grid.bids import NodalBids
from workers.grid.limits import WatchedLimits
from workers.grid.network import Grid
from workers.grid.samples import natural_order
from workers.grid.security import Security
from workers.grid.snapshot import Snapshot
from workers.grid.ties import borders_from_ties

__all__ = ["Area", "Grid", "NodalBids", "Security", "Snapshot", "WatchedLimits", "borders_from_ties", "natural_order"]
