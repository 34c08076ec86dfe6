"""Distributed balancing: zones solve their own grids, and a master picks the exchanges from their cuts.

Read in this order:

1. `study`, `options`, `results`, `system`, `memory`: what goes in, what comes out, and what that takes.
2. `zone`, `subproblem`: what a zone knows, and its answer to a proposed exchange.
3. `borders`, `master`: the exchanges, and their choice from the cuts.
4. `procedure`, `two_step`: the iterations, and the cuts made in advance.
5. `power_flow`, `tabulate`, `caveats`, `audit`: the result on the whole grid, and its checks.
6. `zone_cost`: a zone's true cost beside its cuts, worked out when a page asks.
"""

from workers.distributed.results import BRANCH_FLOWS, CUTS, ITERATIONS, SAMPLES, SLOPE, ZONE_COSTS
from workers.distributed.study import STUDY
from workers.distributed.system import System
from workers.distributed.zone_cost import TOLERANCE, CostMesh, ZoneCost, clipped, heights

__all__ = [
    "BRANCH_FLOWS",
    "CUTS",
    "ITERATIONS",
    "SAMPLES",
    "SLOPE",
    "STUDY",
    "TOLERANCE",
    "ZONE_COSTS",
    "CostMesh",
    "System",
    "ZoneCost",
    "clipped",
    "heights",
]
