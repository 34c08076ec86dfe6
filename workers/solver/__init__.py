"""The only place that touches HiGHS. Read in this order:

1. `sums`, `matrices`: a Pyomo model, compiled to arrays once.
2. `program`, `watch`: those arrays in HiGHS, solved again from a warm start; progress and cancelling.
3. `parametric`, `penalties`, `affine`: what a basis tells without another solve, and an LP's robust counterpart.
4. `start_up`: a quicker import of Pyomo.
"""

from workers.solver import start_up  # noqa: F401  (before anything imports Pyomo)
from workers.solver.matrices import Matrices, Rows, compile_model, compile_rows
from workers.solver.program import Program, Solution, own_scheduler
from workers.solver.watch import checkpoint, watching

__all__ = [
    "Matrices",
    "Program",
    "Rows",
    "Solution",
    "checkpoint",
    "compile_model",
    "compile_rows",
    "own_scheduler",
    "watching",
]
