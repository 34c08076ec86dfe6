"""What an optimal basis says about an LP when some of its fixed columns, the parameters, take other values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workers.errors import StudyError
from workers.solver.program import Program, Solution
from workers.solver.sums import NOISE

PIVOT = 1e-9  # a smaller entry of the tableau is rounding error
PIVOTS_PER_BASIS = 300  # then HiGHS supplies a fresh one, which ends any drift or cycle
NUDGE = 1e-6


@dataclass(frozen=True)
class Region:
    """The parameters p with rates @ p <= room. One basis is optimal at all of them."""

    rates: np.ndarray
    room: np.ndarray


class Parametric:
    """A program small enough for dense algebra. Its rows count as variables too, numbered after the columns."""

    def __init__(self, program: Program, parameters: np.ndarray) -> None:
        self.program, self.parameters = program, parameters

    @cached_property
    def matrix(self) -> np.ndarray:
        """Not made until a basis is read: with a slack for each of many limits, it would fill the memory."""
        return self.program.matrices.matrix.toarray()

    def solve(self, point: np.ndarray | float) -> Solution:
        self.program.set_bounds(self.parameters, point, point)
        return self.solve_again()

    def solve_again(self) -> Solution:
        """With the bounds and costs as they stand."""
        return self.program.solve()

    def add_rows(self, weights: np.ndarray, upper: np.ndarray) -> None:
        """Weighted sums of the columns, and the most that each may be."""
        weights = np.where(np.abs(weights) <= NOISE, 0, weights)  # as HiGHS would, or its basis would not fit
        self.program.add_rows(weights, -np.inf, upper)
        self.matrix = np.vstack([self.matrix, weights])

    def optimum(self, point: np.ndarray | float) -> Solution | None:
        """None if there is none, or the solver cannot tell: at the rim of the feasible set, duals can be huge."""
        try:
            solution = self.solve(point)
        except StudyError:
            return None
        return solution if solution.optimal else None

    def region(self, solution: Solution) -> Region:
        """Where the basis of the last solution stays feasible, and so optimal."""
        basic, (lower, upper) = self.program.basic(), self.program.bounds()
        values = np.concatenate([solution.values, solution.row_values])
        moved = self._moved_parameters(len(basic))
        # A parameter that is itself basic has to keep up with its own moving bounds.
        rates = self._basic_rates(basic, moved) - moved[basic]
        at_zero = values[basic] - rates @ values[self.parameters]
        room = np.concatenate([upper[basic] - at_zero, at_zero - lower[basic]])
        finite = np.isfinite(room)
        return Region(np.vstack([rates, -rates])[finite], room[finite])

    def column_rates(self) -> np.ndarray:
        """Columns × parameters: how the last solution follows them within its region."""
        basic = self.program.basic()
        rates = self._moved_parameters(len(basic))
        rates[basic] = self._basic_rates(basic, rates)
        return rates[: self.matrix.shape[1]]

    def _moved_parameters(self, variables: int) -> np.ndarray:
        moved = np.zeros((variables, len(self.parameters)))
        moved[self.parameters, np.arange(len(self.parameters))] = 1
        return moved

    def trace(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """The least cost at every feasible value of the one parameter, as breakpoints, from the last solution on.

        Each breakpoint takes one dual simplex pivot instead of a call to the solver.
        """
        start = float(solution.values[self.parameters[0]]), solution.objective
        tableau = self._tableau(solution)
        falling, rising = (self._walk(each, start, way) for each, way in ((tableau.copy(), -1), (tableau, 1)))
        places, costs = np.array([*falling[::-1], start, *rising]).T
        return places, costs

    def _walk(self, tableau: "_Tableau", start: tuple[float, float], way: int) -> list[tuple[float, float]]:
        points = [start]
        for _ in range(10_000):
            if tableau.walk(points, way):
                return points[1:]
            place = points[-1][0] + way * NUDGE
            if not (solution := self.optimum(place)):
                return points[1:]
            points.append((place, solution.objective))
            tableau = self._tableau(solution)
        raise StudyError(
            "The cost curve could not be followed. Look for extremely large or small numbers in the input."
        )

    def _tableau(self, solution: Solution) -> "_Tableau":
        basic, (lower, upper) = self.program.basic(), self.program.bounds()
        values = np.concatenate([solution.values, solution.row_values])
        parameter = self.parameters[0]
        movable = np.flatnonzero(~basic & (lower < upper))
        moved = np.zeros((len(basic), len(movable) + 1))
        moved[np.append(movable, parameter), np.arange(len(movable) + 1)] = 1
        rates = self._basic_rates(basic, moved) - moved[basic]
        costs = np.concatenate([solution.reduced_costs, solution.duals])[np.append(movable, parameter)]
        bounded = np.isfinite(lower[basic]) | np.isfinite(upper[basic])
        rows = np.flatnonzero(basic)[bounded]
        return _Tableau(np.vstack([rates[bounded], costs]), rows, movable, values, lower, upper)

    def _basic_rates(self, basic: np.ndarray, moved: np.ndarray) -> np.ndarray:
        """How the basic variables follow each of several moves of the others."""
        count = self.matrix.shape[1]
        columns, tight = basic[:count], ~basic[count:]
        pushed = self.matrix @ np.where(columns[:, None], 0, moved[:count])
        rates = np.linalg.solve(self.matrix[tight][:, columns], moved[count:][tight] - pushed[tight])
        return np.vstack([rates, self.matrix[~tight][:, columns] @ rates + pushed[~tight]])


@dataclass
class _Tableau:
    """`rates` has a row per basic variable, then the cost; and a column per non-basic one, then the parameter."""

    rates: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def copy(self) -> "_Tableau":
        return _Tableau(self.rates.copy(), self.rows.copy(), self.columns.copy(), self.values, self.lower, self.upper)

    def walk(self, points: list[tuple[float, float]], way: int) -> bool:
        """Append the breakpoints that follow the last. True if that reached the end of the feasible range."""
        rates = self.rates
        rows = self.rows
        columns = self.columns
        lower = self.lower
        upper = self.upper
        above, below = upper[rows] - self.values[rows], self.values[rows] - lower[rows]
        may_rise = self.values[columns] < upper[columns] - PIVOT
        may_fall = self.values[columns] > lower[columns] + PIVOT
        place, cost = points[-1]
        for _ in range(PIVOTS_PER_BASIS):
            speed = way * rates[:-1, -1]
            moving = (np.abs(speed) > PIVOT).nonzero()[0]
            distances = np.where(speed > 0, above, -below)[moving] / speed[moving]
            nearest = distances.argmin()
            row, distance = moving[nearest], max(float(distances[nearest]), 0.0)
            if distance > 0:
                place = place + way * distance
                cost = cost + way * distance * float(rates[-1, -1])
                points.append((place, cost))
                above -= distance * speed
                below += distance * speed

            at_upper = speed[row] > 0
            relief = -rates[row, :-1] if at_upper else rates[row, :-1]
            able = ((relief > PIVOT) & may_rise | (relief < -PIVOT) & may_fall).nonzero()[0]
            if not len(able):
                return True
            # Among equally cheap reliefs, the strongest keeps the numbers sound.
            strength = relief[able]
            column = able[(rates[-1, able] / strength + 1e-10 / np.abs(strength)).argmin()]

            entering, leaving = columns[column], rows[row]
            width = upper[entering] - lower[entering]
            above[row] = width if may_rise[column] else 0.0
            below[row] = width if may_fall[column] else 0.0
            movable = lower[leaving] < upper[leaving]
            may_rise[column], may_fall[column] = movable and not at_upper, movable and at_upper
            rows[row], columns[column] = entering, leaving
            _pivot(rates, row, column)
        return False


def _pivot(rates: np.ndarray, row: int, column: int) -> None:
    pivot = rates[row, column]
    across, down = rates[row] / -pivot, rates[:, column].copy()
    across[column] = 1 / pivot
    rates[:, column] = 0
    rates += down[:, None] * across
    rates[row] = across
