"""The 2,869-node grid, whose curves end so steeply that the solver gives up just beyond them."""

import pytest

from tests.support import shared, solve
from workers.intake import completed_case
from workers.tables.case import read_case


@pytest.fixture(scope="module")
def pegase():
    answers = {"zones": "zone"}
    return completed_case(read_case(shared("data/grids/pglib_opf_case2869_pegase.m"), answers), answers).tables


def test_the_zone_with_17_ties_gets_an_exact_worst_case(pegase):
    _, result = solve(pegase, kind="curves", area="Z4", method="worst_case")
    [zone] = result.data["zones"]
    assert (result.data["tie_lines"], zone["status"], zone["offered"]) == (17, "exact", True)
    assert result.data["audit_passed"]


def test_the_zone_with_54_ties_is_told_that_it_is_not_connected(pegase):
    _, result = solve(pegase, kind="curves", area="Z1", method="worst_case")
    assert result.data["tie_lines"] == 54
    assert "is not connected" in result.data["zones"][0]["reason"]


def test_an_rsf_with_nearly_vertical_ends_stays_convex_and_passes_its_audit(pegase):
    _, result = solve(pegase, kind="curves", area="Z4")
    assert result.tables["stretches"]["price"].abs().max() > 1e5
    assert result.data["zones"][0]["convex"]
    assert list(result.tables["ends"]["cause"]) == ["limits", "limits"]
    assert result.data["audit_passed"]
