"""A Pyomo model compiled to arrays, once, so that hot loops need not go through Pyomo."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import EqualityExpression
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse


@dataclass
class Matrices:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and lower <= x <= upper.

    Each constraint is one row, with its constants moved to the bounds. Pyomo picks the side on which the terms of
    `a == b` end up, so write a row whose dual or bounds matter as `terms == constant` or `(low, terms, high)`.
    """

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    integer: np.ndarray
    offset: float = 0.0
    variables: list[Any] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._position = {id(item): k for items in (self.variables, self.constraints) for k, item in enumerate(items)}

    def index(self, items: Any) -> np.ndarray:
        """The columns of a Var or the rows of a Constraint, in the order of its index; or those of a list."""
        items = items.values() if hasattr(items, "values") else items
        return np.array([self._position[id(item)] for item in items], dtype=np.int32)

    def with_columns(self, cost: np.ndarray, upper: np.ndarray | float, entries: Any = None) -> "Matrices":
        """With more continuous columns that start at zero. `entries` are rows × those columns; by default none."""
        entries = sparse.csc_array((len(self.row_lower), len(cost))) if entries is None else entries
        return replace(
            self,
            cost=np.concatenate([self.cost, cost]),
            lower=np.concatenate([self.lower, np.zeros(len(cost))]),
            upper=np.concatenate([self.upper, np.broadcast_to(upper, len(cost))]),
            matrix=sparse.hstack([self.matrix, entries], format="csc"),
            integer=np.concatenate([self.integer, np.zeros(len(cost), dtype=bool)]),
        )


def compile_model(model: pyo.ConcreteModel) -> Matrices:
    """Every variable that is not fixed gets a column, and every active constraint a row, even if it is empty."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM)
    variables = list(form.columns)
    variables += [var for var in _others(model, pyo.Var, variables) if not var.fixed]
    constraints = [row.constraint for row in form.rows]
    rhs = np.asarray(form.rhs, dtype=float)
    width = np.asarray(form.rhs_range, dtype=float)
    is_floor = np.array([row.bound_type == -1 for row in form.rows], dtype=bool)
    row_lower = np.where(is_floor, rhs, rhs - width)
    row_upper = np.where(is_floor, np.inf, rhs)

    empty = [row for row in _others(model, pyo.Constraint, constraints) if row.active]
    if any(row.lb is None and row.ub is None for row in empty):
        raise ValueError("Give each constraint a finite bound; Program.set_row_bounds can lift it afterwards.")
    empty_lower, empty_upper = _bounds([(row.lb, row.ub) for row in empty])

    matrix = sparse.csc_array(form.A, dtype=float)
    matrix.resize((len(constraints) + len(empty), len(variables)))
    cost = np.zeros(len(variables))
    if form.c.shape[0]:
        cost[: len(form.columns)] = form.c.toarray()[0]
    return Matrices(
        cost,
        *_bounds([var.bounds for var in variables]),
        matrix,
        np.concatenate([row_lower, np.minimum(empty_lower, 0)]),
        np.concatenate([row_upper, np.maximum(empty_upper, 0)]),
        np.array([not var.is_continuous() for var in variables], dtype=bool),
        float(form.c_offset[0]) if len(form.c_offset) else 0.0,
        variables,
        constraints + empty,
    )


class Rows(NamedTuple):
    """lower <= matrix @ x <= upper"""

    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


def compile_rows(matrices: Matrices, relations: Sequence[Any]) -> Rows:
    """More rows on the columns of a compiled model, from relations such as `x + y <= 1` and `x == y`."""
    starts = [0]
    variables = []
    weights = []
    limits = []
    for relation in relations:
        # Side by side, as their difference would be an expression that Pyomo must expand.
        left, right = (generate_standard_repn(side, quadratic=False) for side in relation.args)
        variables += [*left.linear_vars, *right.linear_vars]
        weights += [*left.linear_coefs, *(-weight for weight in right.linear_coefs)]
        starts.append(len(weights))
        limits.append(right.constant - left.constant)
    upper = np.array(limits, dtype=float)
    is_equation = np.array([isinstance(relation, EqualityExpression) for relation in relations], dtype=bool)
    entries = np.array(weights, dtype=float), matrices.index(variables), starts
    matrix = sparse.csr_array(entries, (len(upper), len(matrices.cost)))
    matrix.sum_duplicates()
    return Rows(matrix, np.where(is_equation, upper, -np.inf), upper)


def _others(model: pyo.ConcreteModel, kind: type, used: list[Any]) -> list[Any]:
    """The variables or constraints that the compiler left out."""
    components = list(model.component_objects(kind, active=True if kind is pyo.Constraint else None))
    if sum(map(len, components)) == len(used):
        return []
    known = set(map(id, used))
    return [item for component in components for item in component.values() if id(item) not in known]


def _bounds(pairs: list[tuple[float | None, float | None]]) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)
