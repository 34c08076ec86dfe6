"""The search for the best on/off decisions."""

import math
import time
from dataclasses import dataclass

import numpy as np

from workers.clearing.columns import Compiled
from workers.solver import Matrices, Program

LEAN = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


@dataclass(frozen=True)
class Found:
    values: np.ndarray | None  # None: there is no solution, or none was found in time
    cost: float = math.inf
    bound: float = -math.inf
    timed_out: bool = False


def search_literal(matrices: Matrices, deadline: float, **options: object) -> Found:
    solution = Program(matrices, **options).solve(max(deadline - time.monotonic(), 0.0))
    if not math.isfinite(solution.objective):
        return Found(None, timed_out=solution.status == "time_limit")
    return Found(solution.values, solution.objective, solution.bound, not solution.optimal)


def search_fast(compiled: Compiled, matrices: Matrices, relaxation: Program, deadline: float) -> Found:
    return search_literal(matrices, deadline, **LEAN)
