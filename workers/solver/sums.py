"""Weighted sums of Pyomo variables, built as linear expressions that Pyomo need not expand again."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

NOISE = 1e-9  # HiGHS drops a weight no larger than this


def linear_sum(terms: Iterable[tuple[float, Any]]) -> Any:
    """The sum of each weight times its variable."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if abs(term[0]) > NOISE])


def weighted_sum(weights: ArrayLike, variables: Any) -> Any:
    """`variables` is a list of them, or a Var in the order of its index."""
    members: Iterable[Any] = variables.values() if hasattr(variables, "values") else variables
    return linear_sum(zip(np.asarray(weights, dtype=float).tolist(), members, strict=True))


def weighted_sums(weights: sparse.sparray, variables: Sequence[Any]) -> list[Any]:
    """`weights @ variables`: a sum for each row."""
    rows = sparse.csr_array(weights)
    terms = [MonomialTermExpression((w, variables[k])) for w, k in zip(rows.data.tolist(), rows.indices, strict=True)]
    return [LinearExpression(terms[first:last]) for first, last in pairwise(rows.indptr)]
