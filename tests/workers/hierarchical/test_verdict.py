"""What counts as an overload, whose doing it is, how designs rank, and what a solver's failure does to a run."""

import numpy as np
import pytest
from pytest import approx

from tests.support import shared, solve, tables
from tests.workers.grid.test_limits import twin_lines
from tests.workers.hierarchical.cases import BIDS, chain, compare, only_sample, values
from tests.workers.hierarchical.test_safe_designs import sold_twice
from workers.errors import StudyError
from workers.hierarchical import Setting, audit, study
from workers.hierarchical.disaggregation import Delivery, Disaggregation
from workers.hierarchical.pricing import Pricing
from workers.hierarchical.ranking import ranking
from workers.intake import completed_case
from workers.solver import Program, Solution
from workers.tables import read_case

GROUP = tables(line_groups={"group": "cut", "branch": ["one", "other"], "coefficient": 1, "max_mw": 40})


def test_a_line_group_counts_in_every_overload_figure():
    result = compare(twin_lines() | GROUP, designs="merit_order,tight")
    figures = ["area_overload_mw", "system_overload_mw", "line_group_excess_mw"]
    assert only_sample(result, "merit_order")[figures].tolist() == approx([10] * 3)
    assert list(result.tables["designs"]["area_overloaded_pct"]) == [100, 0]
    assert result.tables["overloads"][["branch", "line_group", "in_area"]].to_numpy().tolist() == [["cut", True, True]]
    assert result.data["best"] == ["tight"]


def test_a_branch_counts_once_by_its_worst_outage_which_is_named():
    result = compare(twin_lines(), designs="merit_order", security="n-1", emergency_factor=0.5)
    worst = result.tables["overloads"].set_index("branch")
    assert only_sample(result, "merit_order")["area_overload_mw"] == approx(35 + 35)
    assert worst["contingency"].to_dict() == {"one": "other", "other": "one"}


def test_every_design_but_merit_order_keeps_the_limits_after_an_outage():
    designs = "opf,merit_order,bid_filtering,tight,loose_clairvoyant,worst_case,distributed,bid_blocking,limited,hybrid"
    samples = compare(twin_lines(), designs=designs, security="n-1").tables["samples"].set_index("design")
    assert samples["area_overload_mw"].to_dict() == approx(
        {name: 40 * (name == "merit_order") for name in samples.index}
    )
    assert samples["system_cost_eur_per_h"].drop(["merit_order", "bid_filtering"]).tolist() == approx([1100] * 8)


def test_a_limit_that_is_reached_is_listed_and_one_that_is_passed_is_not():
    reached = compare(chain(), designs="merit_order,tight").tables["reached_limits"]
    assert reached[["design", "branch", "contingency"]].to_numpy().tolist() == [["tight", "inner", ""]]


def test_the_audit_catches_an_overload_after_an_outage_that_was_not_reported():
    inputs, result = solve(twin_lines(), kind="hierarchical", area="Home", designs="merit_order")
    secure = study.STUDY.prepare(inputs.options | {"security": "n-1"}, twin_lines())
    assert [check.check for check in audit.audit(secure, result) if not check.passed] == [audit.OVERLOADS.claim]


def transit(through_mw, own_mw):
    """w – a –(30 MW)– b – c. A surplus in the west flows through, and the area's bid at a covers the rest."""
    return chain(
        {"w": through_mw, "c": -through_mw - own_mw},
        [BIDS[0], BIDS[2]],
        nodes={"node": list("abcw"), "zone": ["Home", "Home", "Away", "Away"], "load_mw": [0, 0, 400, 0]},
        branches={
            "branch": ["inner", "tie", "west"],
            "from_node": list("abw"),
            "to_node": list("bca"),
            "reactance_pu": 0.1,
            "rating_mw": [30, 200, 200],
        },
    )


@pytest.mark.parametrize(("through_mw", "own_mw", "split"), [(0, 50, (20, 0)), (50, 0, (0, 20)), (45, 10, (10, 15))])
def test_an_overload_is_split_into_the_areas_doing_and_what_flowed_through(through_mw, own_mw, split):
    result = compare(transit(through_mw, own_mw), designs="merit_order")
    assert only_sample(result, "merit_order")[["own_overload_mw", "through_overload_mw"]].tolist() == approx(split)
    assert result.tables["overloads"][["own_mw", "through_mw"]].iloc[0].tolist() == approx(split)


def means(cost, unsafe_pct=0, overload_mw=0, **others):
    figures = {"unsafe_pct": unsafe_pct, "area_overloaded_pct": unsafe_pct, "area_overload_mw": overload_mw}
    return {"samples": 100, "system_cost_eur_per_h": cost, "shortfall_mw": 0} | figures | others


def test_designs_rank_by_safety_then_cost_and_equal_ones_tie():
    designs = {
        "opf": means(0),
        "often": means(1, 9, 1),
        "badly": means(2, 5, 8),
        "slightly": means(3, 5, 1),
        "gives up": means(0, 5, 0, samples=95),
        "dear": means(900),
        "twin": means(500.0001),
        "safe": means(500),
        "silent": means(0, offered=False),
    }
    assert ranking(designs) == [["twin", "safe"], ["dear"], ["slightly"], ["badly"], ["gives up"], ["often"]]


def test_equal_designs_share_the_first_rank():
    result = compare(chain({"c": -20}), designs="opf,merit_order,tight,hybrid")
    assert result.data["best"] == ["merit_order", "tight", "hybrid"]
    assert result.tables["designs"]["rank"].tolist()[1:] == [1, 1, 1]


def test_a_design_without_an_offer_is_never_the_best_though_it_overloads_nothing():
    given = chain()
    given["branches"].loc[1, "rating_mw"] = None
    result = compare(given, designs="merit_order,worst_case")
    assert result.tables["designs"]["offered"].tolist() == [True, False]
    assert result.data["best"] == ["merit_order"]
    assert "No design is safe" in result.data["notes"][0]


def test_the_tso_loses_the_rent_of_a_line_that_a_narrow_border_leaves_idle():
    """East sends 10 MW at 20 to West at 50. Their line could carry 90 MW more, and West's bid has 70 to give up."""
    given = sold_twice([-80])
    given["borders"].loc[0, "forward_mw"] = 10
    given["bids"].loc[1, "price"] = 50
    row = only_sample(compare(given, designs="tight"), "tight")
    assert row[["tso_lost_at_nodal_prices_eur", "tso_lost_at_zonal_prices_eur"]].tolist() == approx([70 * 30] * 2)


def test_node_prices_inside_one_zone_leave_the_tso_nothing_to_gain():
    result = compare(chain(), designs="tight")
    assert values(result, "node_prices", "tight", "node", "price") == approx({"a": 10, "b": 40})
    assert only_sample(result, "tight")["tso_lost_at_nodal_prices_eur"] == approx(0)


def give_up(*_, **__):
    raise StudyError("The solver gave up (Unknown).")


def test_a_sample_that_the_solver_gives_up_on_is_noted_and_the_rest_go_on(monkeypatch):
    usual = Disaggregation.solve
    monkeypatch.setattr(
        Disaggregation, "solve", lambda self, mw, *more: (give_up if mw.sum() == approx(80) else usual)(self, mw, *more)
    )
    result = compare(sold_twice([-50, -80, -90]), designs="opf,tight")
    assert result.tables["designs"]["samples"].tolist() == [3, 2]
    assert any("Sample 2: The solver gave up" in warning for warning in result.data["warnings"])


@pytest.mark.parametrize("design", ["limited", "hybrid"])
def test_a_sample_without_prices_is_not_settled_and_still_counts_as_safe(monkeypatch, design):
    usual = Pricing.solve

    def solve_unless_80(self, delivery, *more):
        return (give_up if delivery.accepted_mw.sum() == approx(80) else usual)(self, delivery, *more)

    monkeypatch.setattr(Pricing, "solve", solve_unless_80)
    result = compare(sold_twice([-80, -50, -90]), designs=design)
    assert result.tables["designs"][["samples", "unsafe_pct"]].iloc[0].tolist() == [3, 0]
    assert list(result.tables["samples"]["system_cost_eur_per_h"]) == approx([1600, 1000, 1800])
    assert list(result.tables["settlement"]["sample"].unique()) == ["2", "3"]
    assert any("in 1 sample: The solver found no node prices" in warning for warning in result.data["warnings"])


def test_prices_that_a_spoilt_basis_calls_unbounded_are_found_from_a_cold_start(monkeypatch):
    setting = Setting(study.STUDY.prepare({"area": "Home"}, chain()))
    pricing = Pricing(setting.sensitivities)
    monkeypatch.setattr(pricing.program, "solve", lambda: Solution("unbounded", np.nan, np.nan, None))
    monkeypatch.setattr(pricing.program, "forget_basis", monkeypatch.undo)
    delivery = Delivery(np.array([30.0, 20.0]), np.zeros(0), np.array([30.0, 50.0]))
    assert list(pricing.solve(delivery, np.array([40.0]))) == approx([10, 40])


def test_merit_order_keeps_its_outcome_where_only_its_delivery_cost_cannot_be_found(monkeypatch):
    monkeypatch.setattr(Disaggregation, "solve", give_up)
    result = compare(chain(), designs="merit_order")
    assert only_sample(result, "merit_order")["area_overload_mw"] == approx(20)
    assert result.tables["cost_gaps"].empty
    assert any("no delivery cost" in warning for warning in result.data["warnings"])


def test_a_design_whose_offer_the_solver_gives_up_on_is_noted_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr(study, "rsf_offers", give_up)
    result = compare(chain(), designs="merit_order,tight,hybrid")
    assert result.tables["designs"]["samples"].tolist() == [1, 0, 1]
    assert "Tight curve: The solver gave up (Unknown)." in result.data["warnings"]
    assert result.data["best"] == ["hybrid"]


def test_a_delivery_that_the_solver_cannot_call_infeasible_gets_its_least_overload(monkeypatch):
    usual = Program.solve

    def undecided(self, *limits):
        solution = usual(self, *limits)
        return give_up() if solution.status == "infeasible" else solution

    monkeypatch.setattr(Program, "solve", undecided)
    result = compare(chain(bids=[BIDS[0], BIDS[2]]), designs="merit_order")
    assert only_sample(result, "merit_order")["delivery_cost_eur_per_h"] == approx(500)


def test_the_588_node_grid_finishes_from_its_bare_file():
    answers = {"dispatch": "least_cost"}
    given = completed_case(read_case(shared("data/grids/pglib_opf_case588_sdet.m"), answers), answers).tables
    result = solve(given, kind="hierarchical", designs="merit_order,bid_filtering,tight,loose")[1]
    assert result.data["audit_passed"]
    assert (result.tables["designs"]["samples"] == 100).all()
