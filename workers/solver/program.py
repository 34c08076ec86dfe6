"""A linear or mixed-integer program held by HiGHS, to be changed and solved again from a warm start."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from workers.errors import StudyError
from workers.solver.matrices import Matrices
from workers.solver.watch import checkpoint, deferred_ctrl_c, stop_signal

log = logging.getLogger(__name__)
Status = Literal["optimal", "infeasible", "unbounded", "time_limit", "node_limit"]

# One thread, because a process forked after a threaded solve hangs. No relative gap, because firm needs priced at
# the cap make the objective so large that the default gap hides dear activations.
DEFAULTS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kObjectiveBound: "infeasible",  # set `objective_bound` only above every feasible cost
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "node_limit",
}
# What to try, each from a cold start, while the status stays open. A stale basis or presolve is the usual cause.
RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_strategy": 4},  # primal simplex
    {"presolve": "on", "simplex_scale_strategy": 0, "random_seed": 1},
)
# A callback per iteration would double the time of a small LP, which ends at once anyway.
INTERRUPTIBLE_NONZEROS = 50_000


@contextmanager
def own_scheduler() -> Iterator[None]:
    """For solving in a process where others use HiGHS too, such as a notebook with PyPSA.

    HiGHS keeps the threads of its first solve, and refuses any other number until they are let go.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@dataclass
class Solution:
    """Check `optimal` first. After a limit, a MIP's values are its best so far, if `objective` is finite."""

    status: Status
    objective: float
    bound: float
    _raw: Any

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"

    @cached_property
    def values(self) -> np.ndarray:
        """By column."""
        return _array(self._raw.col_value)

    @cached_property
    def row_values(self) -> np.ndarray:
        """Each row's left-hand side."""
        return _array(self._raw.row_value)

    @cached_property
    def duals(self) -> np.ndarray:
        """The change in the objective per unit rise of each row's binding bound."""
        return _array(self._raw.row_dual)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        """The change in the objective per unit rise of each column."""
        return _array(self._raw.col_dual)


class Program:
    """Columns and rows are those of its `matrices`. Changes keep the last basis."""

    def __init__(self, matrices: Matrices, **options: Any) -> None:
        """`options` are HiGHS's own."""
        self.matrices = matrices
        self._integer = matrices.integer.copy()
        self._is_mip = bool(self._integer.any())
        self._highs = highspy.Highs()
        self.set_options(**DEFAULTS | options)
        matrix = matrices.matrix.tocsc()
        self._accept(
            self._highs.passModel(
                *(matrix.shape[1], matrix.shape[0], matrix.nnz),
                *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), matrices.offset),
                *(matrices.cost, matrices.lower, matrices.upper, matrices.row_lower, matrices.row_upper),
                *(matrix.indptr, matrix.indices, matrix.data, self._integer.astype(np.int32)),
            )
        )

    def index(self, items: Any) -> np.ndarray:
        """The columns or rows of a Pyomo component."""
        return self.matrices.index(items)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses {name} = {value!r}")

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._accept(self._highs.changeColsBounds(*_aligned(columns, lower, upper)))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._accept(self._highs.changeRowsBounds(*_aligned(rows, lower, upper)))

    def set_cost(self, columns: ArrayLike, cost: ArrayLike) -> None:
        self._accept(self._highs.changeColsCost(*_aligned(columns, cost)))

    def set_integer(self, columns: ArrayLike, integer: bool) -> None:
        count, indices = _aligned(columns)
        self._integer[indices] = integer
        self._is_mip = bool(self._integer.any())
        self._accept(self._highs.changeColsIntegrality(count, indices, np.full(count, integer, dtype=np.uint8)))

    def add_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        """Append rows, such as cuts, and return their indices."""
        rows = sparse.csr_array(matrix)
        count, indices, low, high = _aligned(np.arange(rows.shape[0]) + self._highs.getNumRow(), lower, upper)
        self._accept(self._highs.addRows(count, low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data))
        return indices

    def add_columns(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        """Append continuous columns that cost nothing, and return their indices."""
        columns = sparse.csc_array(matrix)
        count, indices, *values = _aligned(np.arange(columns.shape[1]) + len(self._integer), 0, lower, upper)
        self._accept(
            self._highs.addCols(count, *values, columns.nnz, columns.indptr[:-1], columns.indices, columns.data)
        )
        self._integer = np.append(self._integer, np.zeros(count, dtype=bool))
        return indices

    def delete_rows(self, rows: ArrayLike) -> None:
        """Later rows move up. The start stays warm if these rows were slack."""
        self._accept(self._highs.deleteRows(*_aligned(rows)))

    def basis(self) -> object:
        """The last solution's, for `start_from`."""
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        """A basis that `basis` gave."""
        self._accept(self._highs.setBasis(basis))

    def forget_basis(self) -> None:
        """The next solve starts cold."""
        self._highs.clearSolver()

    def suggest(self, values: np.ndarray) -> None:
        """Give a MIP a solution to improve on."""
        self._highs.setSolution(*_aligned(np.arange(len(values)), values))

    def solve(self, time_limit_s: float = math.inf, cutoff: float | None = None) -> Solution:
        """An LP that is seen to cost more than `cutoff` may be called infeasible."""
        checkpoint()
        if cutoff is not None:
            self._highs.setOptionValue("objective_bound", cutoff)
        is_mip = self._is_mip
        # An LP's limit counts all earlier runs of this instance too; a MIP's does not.
        self._highs.setOptionValue("time_limit", time_limit_s + (0 if is_mip else self._highs.getRunTime()))
        status = self._run(is_mip) or self._run_afresh(is_mip)
        if cutoff is not None:
            self._highs.setOptionValue("objective_bound", math.inf)
        objective = bound = self._highs.getObjectiveValue() if status == "optimal" else math.nan
        if is_mip and status in ("time_limit", "node_limit"):
            info = self._highs.getInfo()
            objective = info.objective_function_value
            bound = info.mip_dual_bound
        return Solution(status, objective, bound, self._highs.getSolution())

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The present lower and upper bounds: of the columns, then of the rows."""
        columns, rows = (np.arange(n, dtype=np.int32) for n in (self._highs.getNumCol(), self._highs.getNumRow()))
        lower, upper = self._highs.getCols(len(columns), columns)[3:5]
        row_lower, row_upper = self._highs.getRows(len(rows), rows)[2:4]
        return np.concatenate([lower, row_lower]), np.concatenate([upper, row_upper])

    def basic(self) -> np.ndarray:
        """Whether each column, then each row, is basic in the last solution."""
        columns = self._highs.getNumCol()
        status, members = self._highs.getBasicVariables()
        self._accept(status)
        basic = np.zeros(columns + len(members), dtype=bool)
        basic[np.where(members >= 0, members, columns - 1 - members)] = True
        return basic

    def basis_row(self, column: int) -> np.ndarray | None:
        """The row of the last basis's inverse that belongs to a column; None if the column is not basic."""
        place = (self._highs.getBasicVariables()[1] == column).nonzero()[0]
        return self._highs.getBasisInverseRow(place[0])[1] if len(place) else None

    def _run(self, is_mip: bool) -> Status | None:
        if is_mip or self._highs.getNumNz() > INTERRUPTIBLE_NONZEROS:
            with deferred_ctrl_c() as pressed, self._interruptible(pressed):
                self._highs.run()
            checkpoint()
        else:
            self._highs.run()
        return STATUSES.get(self._highs.getModelStatus())

    def _run_afresh(self, is_mip: bool) -> Status:
        for settings in RETRIES:
            log.debug("HiGHS left a status open; solving afresh with %s", settings)
            usual = {name: self._highs.getOptionValue(name)[1] for name in settings}
            self.forget_basis()
            self.set_options(**settings)
            status = self._run(is_mip)
            self.set_options(**usual)
            if status:
                return status
        reason = self._highs.modelStatusToString(self._highs.getModelStatus())
        raise StudyError(f"The solver gave up ({reason}). Look for extremely large or small numbers in the input.")

    @contextmanager
    def _interruptible(self, pressed: list[bool]) -> Iterator[None]:
        stopped = stop_signal()

        def ask(event: Any) -> None:
            if pressed or (stopped and stopped()):
                event.interrupt()

        hooks = self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt
        for hook in hooks:
            hook.subscribe(ask)
        try:
            yield
        finally:
            for hook in hooks:
                hook.unsubscribe(ask)

    @staticmethod
    def _accept(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise StudyError("The solver refused the model. Look for extremely large numbers in the input.")


def _array(values: list[float]) -> np.ndarray:
    return np.fromiter(values, float, len(values))


def _aligned(indices: ArrayLike, *values: ArrayLike) -> tuple[Any, ...]:
    """Indices and values as HiGHS wants them: a count, then arrays of that length."""
    where = np.asarray(indices, dtype=np.int32).ravel()
    aligned = np.empty((len(values), len(where)))
    for row, value in enumerate(values):
        aligned[row] = value
    return len(where), where, *aligned
