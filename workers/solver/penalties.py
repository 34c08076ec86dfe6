"""What it costs at least to move a basic column of a solved linear program, without solving it again."""

import numpy as np

from workers.solver.matrices import Matrices
from workers.solver.program import Program, Solution

NO_EFFECT = 1e-9


class Penalties:
    """Driebeck's penalties, with each nonbasic column kept within its range. Rows count as columns, after them."""

    def __init__(self, program: Program, matrices: Matrices) -> None:
        matrix = matrices.matrix
        self._program = program
        self._transposed = matrix.T
        # Where a row's own bound is open, it goes as far as its columns allow.
        column = np.arange(matrix.shape[1]).repeat(np.diff(matrix.indptr))
        ends = matrix.data * matrices.lower[column], matrix.data * matrices.upper[column]
        self._lowest = np.append(matrices.lower, np.bincount(matrix.indices, np.minimum(*ends), matrix.shape[0]))
        self._highest = np.append(matrices.upper, np.bincount(matrix.indices, np.maximum(*ends), matrix.shape[0]))

    def of_moving(
        self, column: int, fall: float, rise: float, solution: Solution, lower: np.ndarray, upper: np.ndarray
    ) -> tuple[float, float]:
        """For the fall, then for the rise. The solution must be the program's last, found within these bounds."""
        weights = self._program.basis_row(column)
        if weights is None:
            return 0.0, 0.0
        effect = np.concatenate([self._transposed @ -weights, weights])  # on this column, of raising each other one
        effect[column] = 0
        moving = (np.abs(effect) > NO_EFFECT).nonzero()[0]
        price = np.abs(np.concatenate([solution.reduced_costs, solution.duals])[moving] / effect[moving])
        order = price.argsort()
        moving, price = moving[order], price[order]
        effect = effect[moving]
        value = np.concatenate([solution.values, solution.row_values])[moving]
        by_rising = effect * (np.minimum(upper, self._highest)[moving] - value)
        by_falling = effect * (np.maximum(lower, self._lowest)[moving] - value)
        prices = price.tolist()
        return (
            _cheapest(fall, (-np.minimum(by_rising, by_falling)).tolist(), prices),
            _cheapest(rise, np.maximum(by_rising, by_falling).tolist(), prices),
        )


def _cheapest(distance: float, reaches: list[float], prices: list[float]) -> float:
    """The cost of a distance, or of as much of it as can be gone, by moves that are in order of price."""
    cost = 0.0
    for reach, price in zip(reaches, prices, strict=True):
        if reach >= distance:
            return cost + distance * price
        cost += reach * price
        distance -= reach
    return cost
