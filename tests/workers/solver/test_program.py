import time

import numpy as np
import pyomo.environ as pyo
import pytest

from workers.errors import Cancelled
from workers.solver import Program, compile_model, watching


def two_plants():
    model = pyo.ConcreteModel()
    model.output = pyo.Var(range(2), bounds=(0, 10))
    model.unused = pyo.Var(bounds=(1, 2))
    model.balance = pyo.Constraint(expr=model.output[0] + model.output[1] + 5 == 20)
    model.band = pyo.Constraint(expr=(-3, model.output[0] - model.output[1], 4))
    model.floor = pyo.Constraint(expr=model.output[1] >= 1)
    model.empty = pyo.Constraint(expr=(-1, 0 * model.output[0], 1))
    model.cost = pyo.Objective(expr=20 * model.output[0] + 70 * model.output[1] + 1)
    return model


def hard_knapsack():
    weights = np.random.default_rng(1).integers(0, 100, (5, 40))
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(40), within=pyo.Binary)
    model.miss = pyo.Var(range(5), bounds=(0, None))
    model.split = pyo.Constraint(
        range(5), rule=lambda m, r: sum(weights[r, k] * m.take[k] for k in m.take) + m.miss[r] == weights[r].sum() // 2
    )
    model.cost = pyo.Objective(expr=sum(model.miss.values()))
    return Program(compile_model(model))


def test_a_compiled_model_gives_the_values_and_duals_of_arithmetic():
    model = two_plants()
    program = Program(compile_model(model))
    solution = program.solve()
    assert solution.values[program.index(model.output)] == pytest.approx([9.5, 5.5])
    assert solution.objective == pytest.approx(576)
    assert solution.duals[program.index(model.balance)] == pytest.approx([45])
    assert 1 <= solution.values[program.index(model.unused)][0] <= 2


def test_a_deleted_row_no_longer_binds_and_a_kept_basis_breaks_ties_as_it_did():
    model = two_plants()
    program = Program(compile_model(model), presolve="off")
    columns, bases = program.index(model.output), []
    for cost in ([20, 70], [70, 20]):
        program.set_cost(columns, cost)
        bases.append((program.solve().values[columns], program.basis()))
    program.set_cost(columns, [20, 20])
    for output, basis in bases:
        program.start_from(basis)
        assert program.solve().values[columns] == pytest.approx(output)
    program.set_cost(columns, [20, 70])
    program.delete_rows(program.index(model.band))
    assert program.solve().values[columns] == pytest.approx([10, 5])


def test_bounds_costs_and_rows_can_change_between_solves():
    model = two_plants()
    program = Program(compile_model(model))
    columns = program.index(model.output)
    program.set_row_bounds(program.index(model.balance), 4, 4)
    assert program.solve().values[columns] == pytest.approx([3, 1])
    program.set_cost(columns[::-1], [1, 2])
    assert program.solve().values[columns] == pytest.approx([0.5, 3.5])
    program.set_integer(columns, True)
    assert program.solve().values[columns] == pytest.approx([1, 3])
    program.set_bounds(columns[::-1], 0, [2, 10])
    assert program.solve().values[columns] == pytest.approx([2, 2])
    program.add_rows(np.eye(3)[columns[:1]], 5, np.inf)
    assert program.solve().status == "infeasible"


def test_an_empty_row_can_still_be_made_infeasible():
    model = two_plants()
    program = Program(compile_model(model))
    program.set_row_bounds(program.index(model.empty), 1, 2)
    assert program.solve().status == "infeasible"


def test_a_time_limit_gives_the_best_so_far_and_its_bound():
    solution = hard_knapsack().solve(time_limit_s=0.3)
    assert solution.status == "time_limit"
    assert solution.bound <= solution.objective


def test_a_stop_signal_interrupts_a_solve_that_would_take_hours():
    program, deadline = hard_knapsack(), time.monotonic() + 0.2
    with watching(stopped=lambda: time.monotonic() > deadline), pytest.raises(Cancelled):
        program.solve()
