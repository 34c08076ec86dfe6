import numpy as np
import pytest

from tests.support import tables
from workers.grid import Area, Grid, Limits


def triangle(**more):
    """90 MW from a to c over a triangle, with d on an island of its own behind a DC link."""
    return Grid(
        tables(
            zones={"zone": ["N", "S"]},
            nodes={"node": list("abcd"), "zone": list("NNSS"), "injection_mw": [90, 0, -60, -30]},
            branches={
                "branch": ["ab", "ac", "cb", "cd"],
                "from_node": list("aacc"),
                "to_node": list("bcbd"),
                "reactance_pu": [0.1, 0.1, 0.1, None],
                "kind": ["ac", "ac", "ac", "dc"],
                "rating_mw": [20, None, 50, 40],
                "base_flow_mw": [None, None, None, 30],
            },
            **more,
        )
    )


def test_two_thirds_take_the_direct_line_and_a_dc_link_holds_its_flow():
    grid = triangle()
    assert grid.base_flow_mw == pytest.approx([30, 60, -30, 30])
    assert grid.overload_mw(grid.base_flow_mw) == pytest.approx([10, 0, 0, 0])
    assert list(grid.island) == [0, 0, 0, 1]


def test_an_area_knows_which_way_its_ties_export():
    north = Area(triangle(), "N")
    assert list(north.tie_lines) == [1, 2]
    assert north.tie_sign @ north.grid.base_flow_mw[north.tie_lines] == pytest.approx(90)


def test_limits_hold_ratings_and_line_groups():
    groups = {"group": ["cut", "cut"], "branch": ["ac", "cb"], "coefficient": [1, -1], "max_mw": [None, 80]}
    grid = triangle(line_groups=groups)
    limits = Limits.on(grid, np.array([0, 1]))
    assert limits.names == ["ab", "cut"]
    assert limits.weights @ grid.base_flow_mw == pytest.approx([30, 90])
    assert list(limits.upper_mw) == [20, 80]
    assert list(limits.lower_mw) == [-20, -np.inf]
