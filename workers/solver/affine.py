"""The robust counterpart of a compiled LP whose variables follow its parameters by an affine rule.

The parameters are low + rise, with 0 <= rise <= width and their sum between two totals. The rule is a plan for each of
the two totals, interpolated, plus `follow @ rise` for the variables that adapt. By LP duality, the most that
slopes @ rise reaches at one total is the least `price * sum(rise) + width @ excess` with excess >= slopes - price, 0.
"""

import math
import time

import numpy as np
from scipy import sparse

from workers.solver.matrices import Matrices
from workers.solver.parametric import Parametric
from workers.solver.program import Program

ADDED_AT_ONCE = 100
Sides = tuple[np.ndarray, np.ndarray]  # weights on the columns, and the most that each weighted sum may be


def affine_rule(
    lp: Parametric,
    box: tuple[np.ndarray, np.ndarray],
    totals: tuple[float, float],
    adapting: np.ndarray,
    lazy_rows: np.ndarray,
    deadline: float,
    further: Sides | None = None,
) -> tuple[float, float]:
    """At the two totals, a line that the rule's cost never exceeds. NaN if no rule was found by the deadline.

    The rows in `lazy_rows`, and the `further` sides that the LP lacks, are left out until a rule breaks them.
    """
    count = lp.matrix.shape[1]
    lower, upper = lp.program.bounds()
    rows = np.vstack([np.eye(count)[adapting], lp.matrix])
    members = np.concatenate([adapting, count + np.arange(len(lp.matrix))])
    equal = lower[members] == upper[members]
    weights = np.vstack([rows[~equal], -rows[~equal]])
    most = np.concatenate([upper[members][~equal], -lower[members][~equal]])
    lazy = np.tile(np.isin(members, count + lazy_rows)[~equal], 2)
    if further:
        weights = np.vstack([weights, further[0]])
        most = np.append(most, further[1])
        lazy = np.append(lazy, np.ones(len(further[1]), dtype=bool))
    weights, most, lazy = (values[np.isfinite(most)] for values in (weights, most, lazy))

    # The plans hold the parameters at their low corner, and leave the bounds of what adapts to the robust rows.
    lower, upper, level = lower[:count].copy(), upper[:count].copy(), upper[members][equal]
    lower[adapting], upper[adapting] = -np.inf, np.inf
    lower[lp.parameters] = upper[lp.parameters] = box[0]
    rule = _Counterpart(lp, box[1] - box[0], np.array(totals) - box[0].sum(), adapting, lower, upper)
    while (seconds := deadline - time.monotonic()) > 0:
        matrices = rule.matrices((weights[~lazy], most[~lazy]), (rows[equal], level))
        solution = Program(matrices, solver="ipm", run_crossover="on").solve(seconds)
        if not solution.optimal:
            break
        excess = rule.highest(solution.values, weights) - most
        broken = np.flatnonzero(lazy & (excess > 1e-6))
        if not len(broken):
            return solution.values[-2], solution.values[-1]
        lazy[broken[np.argsort(-excess[broken], kind="stable")[:ADDED_AT_ONCE]]] = False
    return math.nan, math.nan


class _Counterpart:
    """Columns: the two plans, `follow` by variable and parameter, a price per row, the excesses, the two costs."""

    def __init__(
        self,
        lp: Parametric,
        width: np.ndarray,
        rises: np.ndarray,
        adapting: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> None:
        self.cost = lp.program.matrices.cost
        self.adapting = adapting
        self.lower = lower
        self.upper = upper
        self.parameters = lp.parameters[width > 0]
        self.width = width[width > 0]
        self.rises = rises

    def matrices(self, sides: Sides, equalities: Sides) -> Matrices:
        """The cost is one more side, whose limits are the last two columns. An equality has no excess."""
        weights = np.vstack([self.cost, sides[0], equalities[0]])
        most = np.concatenate([[0], sides[1], equalities[1]])
        rows = len(weights)
        robust = 1 + len(sides[0])
        size = len(self.width)
        is_equality = np.arange(rows) >= robust
        each_row, with_excess = sparse.eye_array(rows), sparse.eye_array(rows, robust)
        plans = sparse.block_diag([sparse.csr_array(weights)] * 2)
        at_totals = [
            plans,
            None,
            sparse.kron(self.rises[:, None], each_row),
            sparse.kron(np.ones((2, 1)), sparse.kron(with_excess, self.width[None, :])),
            -sparse.kron(np.eye(2), sparse.eye_array(rows, 1)),
        ]
        by_parameter = [
            None,
            sparse.kron(sparse.csr_array(weights[:, self.adapting]), sparse.eye_array(size), "csr"),
            -sparse.kron(each_row, np.ones((size, 1))),
            -sparse.kron(with_excess, sparse.eye_array(size), "csr"),
            None,
        ]
        matrix = sparse.block_array([at_totals, by_parameter], format="csc")
        matrix.eliminate_zeros()
        row_upper = np.concatenate([most, most, -weights[:, self.parameters].ravel()])
        is_fixed = np.concatenate([is_equality, is_equality, np.repeat(is_equality, size)])
        free = np.full(len(self.adapting) * size + rows, -np.inf)
        lower = np.concatenate([self.lower, self.lower, free, np.zeros(robust * size), [-np.inf, -np.inf]])
        upper = np.concatenate([self.upper, self.upper, np.full(len(lower) - 2 * len(self.lower), np.inf)])
        cost = np.append(np.zeros(len(lower) - 2), [1, 1])
        row_lower = np.where(is_fixed, row_upper, -np.inf)
        return Matrices(cost, lower, upper, matrix, row_lower, row_upper, np.zeros(len(cost), dtype=bool))

    def highest(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """No less than the most that each weighted sum reaches under the rule that these values describe."""
        count, size = len(self.lower), len(self.width)
        plans = values[: 2 * count].reshape(2, count)
        follow = values[2 * count :][: len(self.adapting) * size].reshape(len(self.adapting), size)
        slopes = weights[:, self.adapting] @ follow + weights[:, self.parameters]
        highest = np.full(len(weights), np.inf)
        for price in slopes.T if size else np.zeros((1, len(weights))):
            at_totals = plans @ weights.T + self.rises[:, None] * price
            excess = np.maximum(slopes - price[:, None], 0) @ self.width
            highest = np.minimum(highest, at_totals.max(axis=0) + excess)
        return highest
