import subprocess
import sys
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from tests.support import ROOT
from workers.errors import Cancelled, StudyError
from workers.solver import Matrices, Program, compile_model, watching
from workers.solver.penalties import Penalties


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


def test_an_open_status_is_retried_with_other_settings_and_only_then_given_up(monkeypatch):
    program, run, unknown = Program(compile_model(two_plants())), Program._run, [True, True]
    monkeypatch.setattr(Program, "_run", lambda self, mip: None if unknown and unknown.pop() else run(self, mip))
    assert program.solve().objective == pytest.approx(20 * 9.5 + 70 * 5.5 + 1)
    unknown += [True] * 10
    with pytest.raises(StudyError, match="gave up"):
        program.solve()


def test_a_penalty_is_never_more_than_moving_the_column_costs_and_often_just_that():
    exact = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        matrix = sparse.csc_array(rng.integers(-2, 4, (4, 12)) * (rng.random((4, 12)) < 0.6), dtype=float)
        middle = matrix @ np.full(12, 5.0)
        row_lower = np.where(np.arange(4) < 2, middle, -np.inf)
        given = Matrices(
            rng.normal(size=12), np.zeros(12), np.full(12, 10.0), matrix, row_lower, middle, np.zeros(12) > 0
        )
        program = Program(given, presolve="off")
        solution = program.solve()
        column = np.minimum(solution.values, 10 - solution.values).argmax()
        value = solution.values[column]
        penalties = Penalties(program, given).of_moving(column, value, 10 - value, solution, *program.bounds())
        for end, penalty in zip((0, 10), penalties, strict=True):
            program.set_bounds([column], end, end)
            if (moved := program.solve()).optimal:
                assert penalty <= moved.objective - solution.objective + 1e-7
                exact += penalty > max(moved.objective - solution.objective - 1e-7, 0)
    assert exact > 20


def test_the_solver_starts_without_scipys_statistics_which_still_load_later():
    script = "import sys, workers.solver; assert 'scipy.stats' not in sys.modules; from scipy.stats import norm"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
