"""The search for the cheapest on/off decisions: by the warm tree if that is quick, and otherwise by HiGHS."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from workers.clearing.circulation import burning_loop
from workers.clearing.columns import Compiled
from workers.clearing.tree import BranchAndBound, Relaxation, dive
from workers.solver import Matrices, Program

MOST_NODES = 1000  # a longer search is left to HiGHS, which starts slowly but has cuts
FOR_LOOPS = 20  # times as many where it has met loops, at which HiGHS is far slower
TIE_NODES = 300  # HiGHS's, while it also looks for the least flow
CHEAPER_EUR_PER_H = 1e-6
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
    bound: float = -math.inf  # after a limit, what the optimum costs at least
    timed_out: bool = False
    exhausted: bool = False  # a limit on the nodes ended it

    @property
    def complete(self) -> bool:
        return not self.timed_out and not self.exhausted


def search_literal(matrices: Matrices, deadline: float, start: np.ndarray | None = None, **options: object) -> Found:
    program = Program(matrices, **options)
    if start is not None:
        program.suggest(start)
    solution = program.solve(max(deadline - time.monotonic(), 0.0))
    values = solution.values if math.isfinite(solution.objective) else None
    bound = solution.bound if math.isfinite(solution.bound) else -math.inf
    if values is None and solution.status in ("time_limit", "node_limit"):
        values = start
    return Found(values, bound, solution.status == "time_limit", solution.status == "node_limit")


class Milp:
    """A compiled market in the hands of HiGHS. The constraints against loops are added once a result needs them."""

    def __init__(self, compiled: Compiled, **options: object) -> None:
        self.compiled = compiled
        self.options = options
        self._without_loops: Compiled | None = None

    def search(self, matrices: Matrices, deadline: float, start: np.ndarray | None = None) -> Found:
        """The cost is proved least. The tie rules get a limited effort, since their proof can take far longer."""
        found = self.solve(matrices, deadline, start, mip_max_nodes=TIE_NODES)
        if not found.exhausted:
            return found
        cost = self.compiled.matrices.cost
        cheapest = self.solve(replace(matrices, cost=cost), deadline, found.values)
        if cheapest.values is None:
            return cheapest
        if found.values is not None and cost @ found.values < cost @ cheapest.values + CHEAPER_EUR_PER_H:
            return replace(cheapest, values=found.values)
        tidied = self.solve(matrices, deadline, cheapest.values, mip_max_nodes=TIE_NODES)
        return replace(cheapest, values=tidied.values, timed_out=cheapest.timed_out or tidied.timed_out)

    def solve(self, matrices: Matrices, deadline: float, start: np.ndarray | None, **limits: object) -> Found:
        compiled, options = self.compiled, self.options | limits
        if self._without_loops is None:
            found = search_literal(matrices, deadline, start, **options)
            if found.values is None or not burning_loop(
                compiled.market.borders.directions, found.values[compiled.sent]
            ):
                return found
            self._without_loops = Compiled(compiled.market, without_loops=True)
        mine, theirs = compiled.named_columns, self._without_loops.named_columns
        larger = {name: getattr(self._without_loops.matrices, name).copy() for name in ("cost", "lower", "upper")}
        for name, values in larger.items():
            values[theirs] = getattr(matrices, name)[mine]
        found = search_literal(replace(self._without_loops.matrices, **larger), deadline, None, **options)
        if found.values is None:
            return replace(found, values=None if found.complete else start)
        values = np.zeros(len(matrices.cost))
        values[mine] = found.values[theirs]
        return replace(found, values=cheapest_of(matrices.cost, compiled.rounded(values), start))


class Tree:
    """The search of a compiled market on its warm relaxation, which learns from one search for the next."""

    def __init__(self, compiled: Compiled, relaxation: Program) -> None:
        self.compiled = compiled
        self.relaxation = relaxation
        self._milp = Milp(compiled, **LEAN)
        self._rates: dict[tuple[int, int], float] = {}

    def search(self, matrices: Matrices, deadline: float) -> Found:
        """The relaxation must hold these costs and bounds."""
        relaxation = Relaxation(self.compiled, matrices, self.relaxation)
        relaxation.rates = self._rates
        tree = BranchAndBound(relaxation, [relaxation.root.child()])
        tree.run(MOST_NODES, deadline)
        if tree.loops:
            tree.run(MOST_NODES * FOR_LOOPS, deadline)
        if tree.finished:
            return Found(tree.best)
        start = cheapest_of(matrices.cost, tree.best, dive(relaxation, relaxation.root))
        if time.monotonic() > deadline:
            return Found(start, tree.bound, timed_out=True)
        found = self._milp.search(matrices, deadline, start)
        return replace(found, bound=max(found.bound, tree.bound))


def cheapest_of(cost: np.ndarray, *activations: np.ndarray | None) -> np.ndarray | None:
    return min((values for values in activations if values is not None), key=cost.dot, default=None)
