"""Branch and bound on a warm LP. With few binaries it ends before HiGHS's MIP solver would have started."""

import math

import numpy as np

from workers.solver.program import Program, Solution

INTEGRAL = 1e-9
GAP = 1e-6


def branch_and_bound(program: Program, binaries: np.ndarray, most_nodes: int = 2000) -> Solution:
    """The optimum with these columns at 0 or 1, where they are left fixed. The program holds them as continuous.

    Their bounds at the start are those of the model. A search longer than `most_nodes` is left to HiGHS.
    """
    root = program.matrices.lower[binaries], program.matrices.upper[binaries]
    best, least = None, math.inf
    waiting = [(-math.inf, *root)]
    for _ in range(most_nodes):
        while waiting and waiting[-1][0] >= least - GAP:
            waiting.pop()
        if not waiting:
            return _fixed(program, binaries, best) if best is not None else program.solve()
        _, lower, upper = waiting.pop()
        program.set_bounds(binaries, lower, upper)
        relaxed = program.solve()
        if relaxed.status == "unbounded":
            break
        if not relaxed.optimal or relaxed.objective >= least - GAP:
            continue
        shares = relaxed.values[binaries]
        doubt = np.where(lower < upper, np.minimum(shares, 1 - shares), 0)
        if doubt.max(initial=0) <= INTEGRAL:
            best, least = shares, relaxed.objective
            continue
        column = doubt.argmax()
        raised, lowered = lower.copy(), upper.copy()
        raised[column], lowered[column] = 1, 0
        off, on = (relaxed.objective, lower, lowered), (relaxed.objective, raised, upper)
        waiting += [off, on] if shares[column] >= 0.5 else [on, off]
    program.set_bounds(binaries, *root)
    program.set_integer(binaries, True)
    solution = program.solve()
    program.set_integer(binaries, False)
    return _fixed(program, binaries, solution.values[binaries]) if solution.optimal else solution


def _fixed(program: Program, binaries: np.ndarray, shares: np.ndarray) -> Solution:
    program.set_bounds(binaries, shares.round(), shares.round())
    return program.solve()
