"""The only place that touches HiGHS."""

from workers.solver import start_up  # noqa: F401  (before anything imports Pyomo)
from workers.solver.matrices import Matrices, compile_model
from workers.solver.program import Program, Solution
from workers.solver.watch import checkpoint, watching

__all__ = ["Matrices", "Program", "Solution", "checkpoint", "compile_model", "watching"]
