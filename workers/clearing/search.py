"""The search for the best on/off decisions."""

import heapq
import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workers.clearing import ties
from workers.clearing.columns import Compiled
from workers.solver import Matrices, Program

MOST_NODES = 1000  # a longer search is left to HiGHS, which starts slowly but has cuts
WHOLE, FEASIBLE_MW, GAP_EUR_PER_H = 1e-9, 1e-7, 1e-6
UNTRIED_EUR_PER_H = 1e4  # so that every open decision is tried once before its cost is trusted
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
    bound: float = -math.inf  # after a time limit, what the optimum costs at least
    timed_out: bool = False


def search_literal(matrices: Matrices, deadline: float, **options: object) -> Found:
    solution = Program(matrices, **options).solve(max(deadline - time.monotonic(), 0.0))
    if not math.isfinite(solution.objective):
        return Found(None, timed_out=solution.status == "time_limit")
    return Found(solution.values, solution.bound, not solution.optimal)


class Tree:
    """Best-first branch and bound on the warm relaxation.

    It branches only where rounding would break a rule, and searches zones that no open border joins one by one.
    """

    def __init__(self, compiled: Compiled, relaxation: Program) -> None:
        self.compiled, self.relaxation = compiled, relaxation
        # What switching each decision off, and on, has added to the cost per unit of movement.
        self._rate = np.full((2, len(compiled.switches)), UNTRIED_EUR_PER_H)
        self._last: dict[int, tuple[bytes, Found]] = {}  # an island that is unchanged is not searched again
        # A trifle for each bid that is on keeps idle ones off and settles ties. It would slow HiGHS's own search.
        bids, self._trifle = compiled.market.bids, np.zeros(len(compiled.matrices.cost))
        self._trifle[compiled.on] = ties.SWITCH_EUR_PER_H * (0.2 + ties.lots(bids.rank[bids.switched]))

    def search(self, matrices: Matrices, deadline: float) -> Found:
        """The relaxation must hold these costs and bounds."""
        on = self.compiled.on
        self.relaxation.set_cost(on, matrices.cost[on] + self._trifle[on])
        root = self.relaxation.solve()
        if not root.optimal:
            return Found(None)
        values, doubtful = self._round(matrices, root.values)
        timed_out = False
        for island in np.unique(self._islands[self.compiled.switches[doubtful]]) if doubtful.any() else ():
            columns = self._islands == island
            terms = np.concatenate([matrices.cost[columns], matrices.upper[columns], matrices.row_lower]).tobytes()
            if island not in self._last or self._last[island][0] != terms or self._last[island][1].timed_out:
                self._last[island] = terms, self._branch(matrices, columns, root.values, deadline)
            found = self._last[island][1]
            if found.values is None:
                return replace(found, bound=root.objective)
            values[columns], timed_out = found.values[columns], timed_out or found.timed_out
        return Found(values, root.objective, timed_out)

    def _branch(self, matrices: Matrices, columns: np.ndarray, root: np.ndarray, deadline: float) -> Found:
        switches, program = self.compiled.switches, self.relaxation
        cost, mine = (matrices.cost + self._trifle) * columns, columns[switches]
        start = held = np.array([matrices.lower[switches], matrices.upper[switches]])
        best, least, nodes = None, math.inf, 0
        # Each node: its parent's cost, its age, its bounds, and the side, decision and distance of its last branch.
        waiting: list[tuple[float, int, np.ndarray, tuple[int, int, float] | None]] = [(-math.inf, 0, start, None)]
        while waiting and waiting[0][0] < least - GAP_EUR_PER_H:
            if (late := time.monotonic() > deadline) or nodes == MOST_NODES:
                program.set_bounds(switches, *start)
                alone = replace(matrices, integer=matrices.integer & columns)
                found = Found(None, timed_out=True) if late else search_literal(alone, deadline, **LEAN)
                return found if found.values is not None else replace(found, values=best)
            parent_cost, _, limits, branch = heapq.heappop(waiting)
            nodes, values = nodes + 1, root
            if branch:
                changed = (limits != held).any(axis=0).nonzero()[0]
                program.set_bounds(switches[changed], *limits[:, changed])
                held, solution = limits, program.solve()
                if not solution.optimal:
                    continue
                values = solution.values
            node_cost = cost @ values
            if branch:
                self._rate[branch[:2]] = (node_cost - parent_cost) / branch[2]
            if node_cost >= least - GAP_EUR_PER_H:
                continue
            rounded, doubtful = self._round(matrices, values)
            if not len(candidates := (doubtful & mine).nonzero()[0]):
                best, least = rounded, node_cost
                continue
            shares = values[switches[candidates]]
            moves = np.array([shares, 1 - shares])
            k = np.maximum(self._rate[:, candidates] * moves, 1e-3).prod(axis=0).argmax()
            for side in (0, 1):
                child = limits.copy()
                child[:, candidates[k]] = side
                heapq.heappush(waiting, (node_cost, -2 * nodes - side, child, (side, candidates[k], moves[side, k])))
        program.set_bounds(switches, *start)
        return Found(best)

    def _round(self, matrices: Matrices, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values with whole decisions, and the decisions that cannot be rounded for nothing."""
        compiled, rounded = self.compiled, self.compiled.rounded(values, WHOLE)
        shares = values[compiled.switches]
        undecided = (shares > WHOLE) & (shares < 1 - WHOLE)
        if not undecided.any():
            return rounded, undecided
        activity = matrices.matrix @ rounded
        broken = (activity < matrices.row_lower - FEASIBLE_MW) | (activity > matrices.row_upper + FEASIBLE_MW)
        in_broken_row = np.zeros(len(values), dtype=bool)
        in_broken_row[compiled.entries.col[broken[compiled.entries.row]]] = True
        return rounded, undecided & (in_broken_row[compiled.switches] | compiled.costly)

    @cached_property
    def _islands(self) -> np.ndarray:
        """A label for each column, shared by those that rows join. A closed border joins nothing."""
        compiled, entries = self.compiled, self.compiled.entries
        closed = np.zeros(entries.shape[1], dtype=bool)
        flows = np.append(compiled.forward, compiled.backward)
        closed[flows] = compiled.matrices.lower[flows] == compiled.matrices.upper[flows]
        row, column = entries.row[~closed[entries.col]], entries.col[~closed[entries.col]]
        label = np.arange(entries.shape[1])
        while True:
            of_row, before = np.full(entries.shape[0], len(label)), label.copy()
            np.minimum.at(of_row, row, label[column])
            np.minimum.at(label, column, of_row[row])
            if ((label := label[label]) == before).all():
                return label
