import pandas as pd
import pytest
from pytest import approx

from tests.support import tables
from tests.workers.hierarchical.cases import BID, BIDS, chain, compare, only_sample, random_case, values
from workers.hierarchical import study


@pytest.fixture(scope="module")
def exporting():
    return compare(chain())


def test_merit_order_overloads_the_line_and_offers_below_its_delivery_cost(exporting):
    row = only_sample(exporting, "merit_order")
    assert (row["system_cost_eur_per_h"], row["area_overload_mw"]) == approx((500, 20))
    assert (row["offer_cost_eur_per_h"], row["delivery_cost_eur_per_h"]) == approx((500, 1100))
    assert values(exporting, "cost_gaps", "merit_order", "side", "gap_pct") == approx({"export": -100 * 600 / 1100})
    assert values(exporting, "overloads", "merit_order", "branch", "overloaded_pct") == {"inner": 100}


def test_filtering_withholds_the_whole_bid_that_would_overload(exporting):
    assert exporting.tables["filtered_bids"].to_numpy().tolist() == [["cheap", "inner"]]
    assert values(exporting, "dispatch", "bid_filtering", "bid", "accepted_mw") == approx({"dear": 50})


@pytest.mark.parametrize("design", ["opf", "tight", "loose", "loose_clairvoyant", "worst_case", "distributed"])
def test_a_grid_aware_design_uses_the_cheap_bid_up_to_the_line_rating(exporting, design):
    assert values(exporting, "dispatch", design, "bid", "accepted_mw") == approx({"cheap": 30, "dear": 20})
    assert only_sample(exporting, design)["system_overload_mw"] == 0


def test_node_prices_part_at_the_congested_line_and_the_ads_keeps_the_difference(exporting):
    row = only_sample(exporting, "tight")
    assert values(exporting, "zone_prices", "tight", "zone", "price") == approx({"Home": 40, "Away": 40})
    assert values(exporting, "node_prices", "tight", "node", "price") == approx({"a": 10, "b": 40})
    assert (row["ads_position_eur"], only_sample(exporting, "opf")["tso_position_eur"]) == approx((900, 900))
    assert values(exporting, "lost_opportunity", "tight", "provider", "at_zonal_prices_eur") == approx({"cheap": 2100})


def test_zonal_pricing_leaves_the_ads_nothing():
    result = compare(chain(), designs="tight", pricing="zonal", hours=0.25)
    assert only_sample(result, "tight")["ads_position_eur"] == approx(0)
    assert result.tables["settlement"]["bsp_eur"].sum() == approx(0.25 * 50 * 40)


def test_the_tso_gets_half_the_rent_of_a_full_border():
    result = compare(chain(border_mw=20), designs="tight")
    assert values(result, "settlement", "tight", "item", "tso_eur")["border_rent"] == approx(20 * (70 - 10) / 2)


def test_measures_that_do_not_apply_to_the_distributed_design_are_blank(exporting):
    assert only_sample(exporting, "distributed").filter(regex="offer|delivery|position|lost").isna().all()
    assert "distributed" not in set(exporting.tables["settlement"]["design"])


def test_a_clairvoyant_curve_that_excludes_zero_must_be_taken_to_its_nearest_end():
    given = chain({"a": 50, "c": -50}, [("less", "a", "down", 5, 100), BIDS[2]])
    result = compare(given, designs="tight,tight_clairvoyant")
    assert values(result, "dispatch", "tight_clairvoyant", "bid", "accepted_mw") == approx({"less": 20, "abroad": 20})
    assert only_sample(result, "tight_clairvoyant")["area_overload_mw"] == 0
    assert only_sample(result, "tight")["area_overload_mw"] == approx(20)


def test_a_volume_that_nobody_can_take_leaves_the_sample_without_an_outcome():
    given = chain({"a": 50, "b": -50}, [("less", "a", "down", 5, 100), ("idle", "c", "down", 5, 1)], border_mw=0)
    result = compare(given, designs="opf,tight_clairvoyant")
    assert "Home" in only_sample(result, "tight_clairvoyant")["note"]
    assert any("no outcome in 1 of 1" in warning for warning in result.data["warnings"])


def test_an_undeliverable_position_gets_the_least_overload_and_then_the_least_cost():
    bids = [BIDS[0], ("dear", "b", "up", 40, 10), ("dearer", "a", "up", 20, 100), BIDS[2]]
    result = compare(chain({"a": 20, "c": -60}, bids), designs="tight")
    assert values(result, "dispatch", "tight", "bid", "accepted_mw") == approx({"cheap": 30, "dear": 10}, abs=1e-4)
    assert only_sample(result, "tight")["area_overload_mw"] == approx(20, abs=1e-4)
    assert values(result, "node_prices", "tight", "node", "price")["a"] == approx(10)


def test_a_node_price_with_room_to_move_stays_at_the_platforms():
    result = compare(chain(bids=[("cheap", "a", "up", 10, 20), BIDS[2]]), designs="tight")
    assert values(result, "node_prices", "tight", "node", "price") == approx({"a": 70, "b": 70})


def test_a_shortfall_is_shed_where_the_deficit_is_and_priced_at_the_cap():
    result = compare(chain({"c": -150}, border_mw=20), designs="merit_order", price_cap=5000)
    assert values(result, "shortfalls", "merit_order", "node", "shortfall_mw") == approx({"c": 30})
    assert values(result, "zone_prices", "merit_order", "zone", "price")["Away"] == approx(5000)
    assert any("unbalanced" in warning for warning in result.data["warnings"])


def test_a_bid_whose_parent_is_withheld_or_unavailable_goes_with_it():
    child = dict(zip(BID, ("child", "b", "up", 20, 10), strict=True))
    off = child | {"bid": "off", "availability": "unavailable"}
    result = compare(
        chain(bids=[*BIDS, child | {"parent": "cheap"}, off, child | {"bid": "orphan", "parent": "off"}]),
        designs="opf,bid_filtering",
    )
    assert list(result.tables["filtered_bids"]["bid"]) == ["cheap", "child"]
    assert not {"off", "orphan"} & set(result.tables["dispatch"]["bid"])


def test_the_platform_keeps_to_an_indivisible_bid():
    whole = dict(zip(BID, ("whole", "c", "up", 1, 60), strict=True)) | {"min_quantity_mw": 60}
    result = compare(chain(bids=[*BIDS, whole]), designs="opf,tight")
    assert values(result, "dispatch", "opf", "bid", "accepted_mw") == approx({"whole": 50})
    assert values(result, "dispatch", "tight", "bid", "accepted_mw") == approx({"cheap": 30, "dear": 20})


def test_a_worst_case_that_cannot_be_built_offers_nothing_and_says_why():
    given = chain()
    given["branches"].loc[1, "rating_mw"] = None
    result = compare(given, designs="worst_case")
    assert values(result, "dispatch", "worst_case", "bid", "accepted_mw") == approx({"abroad": 50})
    assert any("neither a rating nor bounds" in warning for warning in result.data["warnings"])


def test_each_domain_is_a_design_and_tie_bounds_replace_them():
    exports = compare(chain(), designs="worst_case", domains=[0.4, 0.1]).tables["designs"].set_index("design")
    assert exports["area_export_mw"].to_dict() == approx({"worst_case_0.1": 10, "worst_case_0.4": 40})
    bounds = tables(tie_bounds=[{"branch": "tie", "min_change_mw": 0, "max_change_mw": 25}])
    assert only_sample(compare(chain() | bounds, designs="worst_case"), "worst_case")["area_export_mw"] == approx(25)


def test_a_dc_tie_carries_the_platforms_exchange():
    given = chain()
    given["branches"].loc[1, "kind"] = "dc"
    result = compare(given, designs="merit_order,distributed")
    assert values(result, "branch_flows", "merit_order", "branch", "flow_mw") == approx({"inner": 50, "tie": 50})


@pytest.mark.parametrize(("seed", "dc"), [(0, False), (2, False), (3, True)])
def test_random_congested_grids_pass_the_audit_and_no_delivery_undercuts_the_raw_bids(seed, dc):
    samples = compare(random_case(seed, dc), samples=5, spread=0.15, domain=0.2).tables["samples"].set_index("design")
    raw = samples.loc["merit_order"]
    assert (raw["delivery_cost_eur_per_h"] >= raw["offer_cost_eur_per_h"] - 1e-3).all()
    assert raw["system_overload_mw"].max() > 0
    assert samples["lost_at_nodal_prices_eur"].max() < 0.01


def test_literal_and_fast_agree():
    settings = {
        "samples": 2,
        "spread": 0.15,
        "breakpoints": 9,
        "designs": "opf,merit_order,bid_filtering,tight,loose_clairvoyant",
    }
    fast, literal = (compare(random_case(0), algorithm=name, **settings) for name in ("fast", "literal"))
    pd.testing.assert_frame_equal(fast.tables["samples"], literal.tables["samples"], atol=1e-3)


def test_batches_and_workers_change_nothing(monkeypatch):
    settings = {"samples": 6, "spread": 0.15, "designs": "merit_order,worst_case", "domain": 0.2}
    whole = compare(random_case(2), **settings)
    monkeypatch.setattr(study, "BATCH", 4)
    shuffled = {name: frame.iloc[::-1].reset_index(drop=True) for name, frame in random_case(2).items()}
    split = compare(shuffled, jobs=2, **settings)
    for name in ("samples", "dispatch", "branch_flows"):
        pd.testing.assert_frame_equal(whole.tables[name], split.tables[name], atol=1e-4)


def test_an_area_with_only_dc_ties_is_told_why_its_residual_supply_is_empty():
    given = chain()
    given["branches"].loc[1, "kind"] = "dc"
    result = compare(given, designs=["tight"])
    assert only_sample(result, "tight")["area_export_mw"] == 0
    assert "DC ties hold their flow" in result.tables["designs"]["note"][0]


def test_a_period_that_only_the_borders_name_can_be_chosen():
    border = {"border": "out", "from_zone": "Home", "to_zone": "Away", "backward_mw": 0}
    borders = [border | {"period": "1", "forward_mw": 100}, border | {"period": "2", "forward_mw": 20}]
    result = compare(chain(borders=borders), designs=["tight"], bid_period="2")
    assert only_sample(result, "tight")["area_export_mw"] == pytest.approx(20)
