import numpy as np
import pytest

from tests.workers.distributed.systems import random_system, undecomposed_cost
from workers.distributed import procedure
from workers.distributed.procedure import Coordinator, Settings
from workers.distributed.subproblem import Answer
from workers.distributed.two_step import USUAL_GRID, export_grid, upper_bound
from workers.grid import Grid
from workers.grid.samples import imbalance_matrix


def outcomes(given, threads=1, **settings):
    grid = Grid(given)
    coordinator = Coordinator(grid, given["bids"], given["borders"], Settings(**settings))
    return [coordinator.solve(sample, threads) for sample in imbalance_matrix(grid, given["imbalances"])[1]]


@pytest.fixture(scope="module")
def cases():
    """Random systems, each with the undecomposed cost of its samples."""
    return [(given, [undecomposed_cost(given, name) for name in "123"]) for given in map(random_system, range(12))]


def test_iterating_agrees_with_the_undecomposed_lp_also_where_zones_cannot_balance_alone(cases):
    found = [outcome for given, _ in cases for outcome in outcomes(given)]
    expected = [cost for _, costs in cases for cost in costs]
    assert [outcome.cost_eur_per_h for outcome in found] == pytest.approx(expected, abs=0.01, nan_ok=True)
    assert sum(outcome.balanced and np.isnan(outcome.iterations[0].cost_eur_per_h) for outcome in found) >= 5
    assert sum(outcome.note.startswith("Zone") for outcome in found) == np.isnan(expected).sum() >= 3
    for outcome in found:
        assert (np.diff([step.lower_bound_eur_per_h for step in outcome.iterations[1:]]) > -1e-6).all()


@pytest.mark.parametrize("settings", [{"algorithm": "literal"}, {"warm_start": True, "grid_points": 2}])
def test_the_variants_reach_the_same_cost(cases, settings):
    for given, expected in cases[:2]:
        found = [outcome.cost_eur_per_h for outcome in outcomes(given, **settings)]
        assert found == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_the_two_step_bounds_enclose_the_true_cost_and_the_optimum(cases):
    statuses = set()
    for given, expected in cases[:5]:
        for outcome, optimum in zip(outcomes(given, procedure="two_step", grid_points=2), expected, strict=True):
            statuses.add(outcome.status)
            assert outcome.balanced == np.isfinite(optimum)
            rising = [outcome.lower_bound_eur_per_h, optimum, outcome.cost_eur_per_h, outcome.upper_bound_eur_per_h]
            assert not outcome.balanced or (np.diff(rising) > -1e-4).all()
    assert statuses == {"optimal", "bounded", "unbalanced"}


def test_zones_solved_side_by_side_give_the_same_dispatch(cases, monkeypatch):
    monkeypatch.setattr(procedure, "PARALLEL_FROM_NODES", 1)
    for given, _ in cases[:1]:
        for alone, together in zip(outcomes(given), outcomes(given, threads=3), strict=True):
            assert (list(together.accepted_mw), together.note) == (list(alone.accepted_mw), alone.note)


def test_the_upper_bound_interpolates_between_known_points_and_ends_with_them():
    known = [Answer(np.array([mw]), 0, cost, (), None, None) for mw, cost in ((0, 0), (10, 100), (20, 400))]
    assert upper_bound(known, np.array([15])) == pytest.approx(250)
    assert np.isnan(upper_bound(known, np.array([21])))


@pytest.mark.parametrize("neighbours", [0, 1, 4, 6, 9, 10, 40])
def test_the_grid_stays_small_however_many_neighbours_a_zone_has(neighbours):
    limits = -np.ones(neighbours), np.ones(neighbours)
    points = export_grid(limits, limits, np.zeros(neighbours), None)
    assert len(points) <= USUAL_GRID + 1 + 16 * neighbours
    assert (points.min(axis=0) == -1).all() and (points.max(axis=0) == 1).all()
