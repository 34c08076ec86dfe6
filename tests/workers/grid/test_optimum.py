import numpy as np
import pandas as pd
import pytest

from tests.support import shared, tables
from workers.grid import Grid
from workers.grid.optimum import NodalOptimum
from workers.grid.samples import imbalance_matrix, natural_order
from workers.tables.case import read_case


def two_towns(kind="ac", **more):
    """A cheap plant at a, a dear one at b, and 30 MW of room between them."""
    given = tables(
        zones={"zone": ["Z"]},
        nodes={"node": ["a", "b"], "zone": "Z"},
        branches=[
            {"branch": "ab", "from_node": "a", "to_node": "b", "reactance_pu": 0.1, "rating_mw": 40, "kind": kind}
            | {"base_flow_mw": 10}
        ],
        bids={
            "bid": ["cheap", "dear", "withdrawn"],
            "node": ["a", "b", "b"],
            "direction": "up",
            "price": [20, 70, 1],
            "quantity_mw": [100, 50, 50],
            "availability": ["available", "available", "unavailable"],
        },
        **more,
    )
    return NodalOptimum(Grid(given), given["bids"])


@pytest.mark.parametrize("kind", ["ac", "dc"])
def test_a_full_line_splits_the_price(kind):
    dispatch = two_towns(kind).solve(np.array([0, -50.0]))
    assert dispatch.feasible
    assert dispatch.accepted_mw == pytest.approx([30, 20, 0])
    assert dispatch.node_price == pytest.approx([20, 70])
    assert dispatch.flow_mw == pytest.approx([40])
    assert dispatch.cost_eur_per_h == pytest.approx(2000)


def test_a_line_group_binds_like_a_rating():
    group = [{"group": "g", "branch": "ab", "coefficient": 2, "max_mw": 50}]
    assert two_towns(line_groups=group).solve(np.array([0, -50.0])).accepted_mw == pytest.approx([15, 35, 0])


def test_a_line_is_overloaded_before_load_is_left_uncovered_and_the_next_sample_is_strict_again():
    optimum = two_towns()
    strained, short, easy = (optimum.solve(np.array([0, -need])) for need in (100.0, 170.0, 10.0))
    assert (strained.feasible, short.feasible, easy.feasible) == (False, False, True)
    assert strained.overload_mw == pytest.approx([20], abs=1e-5)
    assert strained.shortfall_mw == pytest.approx([0, 0], abs=1e-5)
    assert short.shortfall_mw == pytest.approx([0, 20], abs=1e-5)
    assert easy.cost_eur_per_h == pytest.approx(200)


def test_a_dc_link_is_never_overloaded():
    dispatch = two_towns("dc").solve(np.array([0, -100.0]))
    assert dispatch.flow_mw == pytest.approx([40])
    assert dispatch.shortfall_mw == pytest.approx([0, 20], abs=1e-5)


def test_a_lone_node_without_bids_is_left_short():
    given = tables(zones={"zone": ["Z"]}, nodes={"node": ["a"], "zone": "Z"}, branches=[], bids=[])
    assert NodalOptimum(Grid(given), given["bids"]).solve(np.array([5.0])).shortfall_mw == pytest.approx([-5])


def test_samples_are_ordered_as_people_count():
    assert natural_order(["s10", "s2", "10", "9", "s2"]) == ["9", "10", "s2", "s10"]


@pytest.mark.parametrize("name", ["six-node", "rts-73", "nordic-44", "sdet-588"])
def test_the_reference_costs_are_matched(name):
    given = read_case(shared(f"cases/{name}")).tables
    expected = pd.read_csv(shared(f"cases/{name}/expected/samples.csv"))
    grid = Grid(given)
    optimum = NodalOptimum(grid, given["bids"])
    costs = [optimum.solve(sample).cost_eur_per_h for sample in imbalance_matrix(grid, given["imbalances"])[1]]
    assert costs == pytest.approx(list(expected["opf_cost_eur_per_h"]), abs=0.01)
