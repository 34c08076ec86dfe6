import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import shared, solve, tables
from tests.workers.hierarchical.cases import chain, compare
from workers.hierarchical.study import STUDY
from workers.hierarchical.tie_bounds import suggest_bounds
from workers.tables.inputs import TIE_BOUNDS
from workers.tables.problems import InputError

TIMES = pd.date_range("2026-03-02", periods=50, freq="15min", tz="UTC")


def suggested(result, design="worst_case"):
    return result.tables["suggested_tie_bounds"].query("design == @design")[TIE_BOUNDS.names]


@pytest.mark.parametrize("case", ["rts-73", "nordic-44"])
def test_suggested_bounds_hold_the_share_aimed_for_and_stated_once_applied(case):
    settings = {"kind": "hierarchical", "designs": "worst_case", "fitting_samples": 300}
    inputs, result = solve(shared(f"cases/{case}"), samples=20, **settings)
    again = inputs.options | settings | {"samples": 300, "seed": 9, "try_tie_bounds": False}
    held = solve(inputs.tables | {"tie_bounds": suggested(result)}, **again)[1].tables["designs"].iloc[0]
    assert held["offered"]
    assert held["within_domain_pct"] == approx(90, abs=6)
    assert held["within_domain_pct"] == approx(result.tables["tie_coverage"]["applied_pct"].item(), abs=6)


def test_bounds_grow_with_the_trade_that_they_allow():
    """A domain of 1 MW hides that the area would cover every deficit abroad."""
    result = compare(chain(), designs="worst_case", samples=20, domain=0.01, area_imbalances=False, fitting_samples=200)
    assert result.tables["tie_changes"]["change_mw"].max() == approx(1)
    assert result.tables["tie_coverage"]["applied_pct"].item() >= 85
    assert suggested(result)["max_change_mw"].item() >= 1


def test_bounds_stay_within_the_room_left_and_say_what_that_costs():
    given = chain()
    given["branches"].loc[1, "base_flow_mw"] = 97
    result = compare(given, designs="merit_order,worst_case", samples=50, fitting_samples=50)
    assert result.tables["tie_changes"]["change_mw"].max() > 10
    assert result.tables["suggested_tie_bounds"]["max_change_mw"].tolist() == approx([3, 3])


def test_what_one_tie_has_no_room_for_is_made_up_on_the_others():
    change_mw = np.random.default_rng(0).normal(0, 10, (2000, 2))
    low_mw, high_mw = suggest_bounds(change_mw, 0.9, (np.array([-99.0, -99]), np.array([15.0, 99])))
    assert high_mw[0] == 15
    assert ((change_mw >= low_mw) & (change_mw <= high_mw)).all(axis=1).mean() == approx(0.9, abs=0.005)


def history(**columns):
    flow_mw = 40 + np.linspace(-12, 12, 50)
    return tables(tie_flows={"time": TIMES, "branch": "tie", "flow_mw": flow_mw, "scheduled_mw": 40} | columns)


@pytest.mark.parametrize(("scheduled_mw", "ends_mw"), [(40, [-12, 12]), (np.nan, [0, 52])])
def test_bounds_are_fitted_to_the_measured_less_the_scheduled_flows(scheduled_mw, ends_mw):
    result = compare(chain() | history(scheduled_mw=scheduled_mw), designs="worst_case", coverage=1)
    assert suggested(result, "history").iloc[0, 1:].tolist() == approx(ends_mw)
    assert result.tables["tie_coverage"].set_index("design").at["history", "applied_pct"] == 100


def test_a_history_without_the_areas_ties_is_refused():
    with pytest.raises(InputError, match="No row is of a tie line of area Home"):
        STUDY.prepare({"area": "Home"}, chain() | history(branch="inner"))


def test_a_history_far_beyond_the_rating_is_warned_of():
    warnings = compare(chain() | history(flow_mw=40_000), designs="merit_order").data["warnings"]
    assert "The history has flows far beyond the rating of tie line tie. Check that they are in MW." in warnings


def test_narrower_bounds_are_not_advised_to_an_area_whose_own_grid_is_in_pieces():
    given = chain()
    given["branches"].loc[0, "to_node"] = "c"
    note = compare(given, designs="worst_case", samples=10, fitting_samples=10).tables["tie_coverage"]["note"].item()
    assert "is not connected" in note
    assert "Narrower" not in note
