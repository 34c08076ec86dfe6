import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from workers.solver import Program, compile_model
from workers.solver.branching import branch_and_bound


def cover(costs, sizes, low, high):
    model = pyo.ConcreteModel()
    model.taken = pyo.Var(range(len(costs)), bounds=(0, 1))
    model.size = pyo.Constraint(expr=(low, sum(size * model.taken[k] for k, size in enumerate(sizes)), high))
    model.cost = pyo.Objective(expr=sum(cost * model.taken[k] for k, cost in enumerate(costs)))
    program = Program(compile_model(model))
    return program, program.index(model.taken)


@pytest.mark.parametrize("most_nodes", [2000, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_what_trying_every_choice_finds(seed, most_nodes):
    costs, sizes = np.random.default_rng(seed).uniform(1, 9, (2, 8))
    choices = np.array(list(itertools.product([0, 1], repeat=8)))
    fitting = choices[(choices @ sizes >= 15) & (choices @ sizes <= 18)]
    program, binaries = cover(costs, sizes, 15, 18)
    solution = branch_and_bound(program, binaries, most_nodes)
    assert solution.objective == pytest.approx((fitting @ costs).min())
    assert set(program.solve().values[binaries]) <= {0, 1}


def test_a_program_that_only_fractions_satisfy_is_infeasible():
    assert branch_and_bound(*cover([1, 1], [4, 4], 5, 6)).status == "infeasible"
