"""A grid small enough for arithmetic: a cheap node behind a 30 MW line, and a dear node beside the tie lines."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support import solve, tables
from tests.workers.curves.oracle import random_case
from workers.curves.platform_bids import platform_bids
from workers.curves.reading import curve_of
from workers.curves.study import STUDY
from workers.curves.worst_case import edges, steps
from workers.packing import pack_bundle, unpack_bundle
from workers.study import Bundle
from workers.tables.problems import InputError


def branch(name, start, end, rating=None, **more):
    return {"branch": name, "from_node": start, "to_node": end, "reactance_pu": 0.1, "rating_mw": rating, **more}


def bid(name, node, direction, price, quantity=50, **more):
    return {"bid": name, "node": node, "direction": direction, "price": price, "quantity_mw": quantity, **more}


LINE, TIE, SECOND_TIE = branch("line", "a", "b", 30), branch("tie", "b", "x", 100), branch("back", "x", "a", 100)
BIDS = [
    bid("cheap", "a", "up", 10),
    bid("dear", "b", "up", 40),
    bid("low", "a", "down", 5),
    bid("lower", "b", "down", 2),
]


def case(**changed):
    given = {
        "zones": {"zone": ["Z", "X"]},
        "nodes": {"node": ["a", "b", "x"], "zone": ["Z", "Z", "X"]},
        "branches": [LINE, TIE],
        "bids": BIDS,
    }
    return tables(**given | changed)


def run(given, **settings):
    result = solve(given, **{"kind": "curves", "area": "Z"} | settings)[1]
    assert result.data["audit_passed"], result.tables["audit"].to_dict("records")
    return result


def rows(result, table, *columns):
    return result.tables[table][list(columns)].round(6).to_numpy().tolist()


def test_a_blank_area_is_one_with_bids_in_the_period_that_is_studied():
    given = case(bids=[bid("early", "a", "up", 10, period="1"), bid("late", "x", "up", 10, period="2")])
    assert [run(given, area="", bid_period=period).data["area"] for period in "12"] == ["Z", "X"]


def test_the_merit_order_ignores_the_grid():
    offers = rows(run(case(), method="merit_order"), "offers", "direction", "price", "quantity_mw")
    assert offers == [["up", 10, 50], ["up", 40, 50], ["down", 5, 50], ["down", 2, 50]]


def test_the_rsf_offers_the_cheap_bid_only_as_far_as_the_line_carries_it():
    result = run(case())
    assert rows(result, "curves", "export_mw", "cost_eur_per_h") == [
        [-80, -250],
        [-30, -150],
        [0, 0],
        [30, 300],
        [80, 2300],
    ]
    assert list(result.tables["stretches"]["binding"]) == ["line", "", "", "line"]
    assert rows(result, "ends", "cause") == [["limits"], ["limits"]]
    assert "branch line" in result.tables["ends"]["reason"][1]
    point = result.tables["stretches"]["point"].iloc[-1]
    assert result.tables["binding"].set_index("point")["shadow_price"][point] == pytest.approx(40 - 10)


def test_a_clairvoyant_rsf_leaves_room_for_the_imbalance():
    result = run(case(imbalances=[{"sample": "s", "node": "a", "imbalance_mw": 20}]), sample="s")
    assert rows(result, "offers", "price", "quantity_mw")[0] == [10, 10]


def test_a_price_far_above_the_dearest_bid_still_counts_as_manageable():
    """Each MW more of export needs 10 MW up and 9 MW down, as the two nodes load the line almost alike."""
    branches = [branch("line", "a", "x", 10, reactance_pu=0.45), branch("ab", "a", "b", reactance_pu=0.05)]
    bids = [bid("up", "b", "up", 40, 500), bid("down", "a", "down", 5, 500)]
    result = run(case(branches=[*branches, branch("bx", "b", "x", reactance_pu=0.5)], bids=bids))
    assert result.tables["offers"].query("direction == 'up'")["price"].max() == pytest.approx(11 * 40 - 10 * 5)


def test_transit_over_two_ties_makes_a_fixed_cost():
    """40 MW may enter at a and leave at b. The line takes 30, so 10 go down at a and up at b."""
    result = run(case(branches=[LINE, TIE, SECOND_TIE]), method="worst_case", domain=0.4)
    assert result.data["zones"][0]["fixed_cost_eur_per_h"] == pytest.approx(10 * (40 - 5))
    zero = result.tables["points"].query("export_mw == 0")["point"].item()
    ties = result.tables["tie_flows"][result.tables["tie_flows"]["point"] == zero]
    assert ties[["branch", "change_mw", "export_mw"]].to_numpy().tolist() == [["back", 40, -40], ["tie", 40, 40]]


def test_tie_bounds_replace_the_domain_and_follow_the_branch_direction():
    bounds = [{"branch": "back", "min_change_mw": 0, "max_change_mw": 15}]
    result = run(case(branches=[LINE, TIE, SECOND_TIE], tie_bounds=bounds), method="worst_case", domain=0.2)
    assert rows(result, "ends", "export_mw", "cause") == [[-35, "ties"], [20, "ties"]]


def test_an_unmanageable_zero_names_the_branch_and_the_largest_domain():
    result = run(case(branches=[LINE, TIE, SECOND_TIE]), method="worst_case", domain=0.9)
    [zone] = result.data["zones"]
    assert zone["largest_domain"] == pytest.approx((30 + 50) / 100, abs=2e-4)
    assert "branch line" in zone["reason"]
    assert result.data["warnings"] == [zone["reason"]]
    assert result.tables["offers"].empty


@pytest.mark.parametrize(
    ("changed", "method", "words"),
    [
        ({"branches": [LINE, branch("tie", "b", "x")]}, "worst_case", "Tie line tie has neither a rating nor bounds"),
        ({"branches": [TIE, SECOND_TIE]}, "worst_case", "is not connected: node b"),
        ({"branches": [LINE]}, "worst_case", "has no tie lines"),
        ({"branches": [LINE | {"base_flow_mw": 200}, TIE]}, "worst_case", "No domain works"),
        ({"branches": [LINE | {"base_flow_mw": 200}, TIE]}, "rsf", "no redispatch relieves branch line"),
        ({"tie_bounds": [{"branch": "tie", "min_change_mw": 5, "max_change_mw": 9}]}, "worst_case", "export of zero"),
        (
            {"tie_bounds": [{"branch": "tie", "min_change_mw": 500, "max_change_mw": 900}]},
            "worst_case",
            "cannot deliver",
        ),
    ],
)
def test_a_zone_without_an_offer_says_why(changed, method, words):
    [zone] = run(case(**changed), method=method).data["zones"]
    assert not zone["offered"]
    assert words in zone["reason"]


def test_tie_bounds_that_are_too_wide_get_the_share_that_works():
    bounds = [{"branch": name, "min_change_mw": -160, "max_change_mw": 160} for name in ("tie", "back")]
    [zone] = run(case(branches=[LINE, TIE, SECOND_TIE], tie_bounds=bounds), method="worst_case").data["zones"]
    assert "no offer within the tie bounds" in zone["reason"]
    assert "50 % of each tie line's range works" in zone["reason"]


def test_a_dc_link_inside_the_area_adds_its_rating():
    result = run(case(branches=[LINE, TIE, branch("link", "a", "b", 15, kind="dc")]))
    assert rows(result, "offers", "price", "quantity_mw")[0] == [10, 45]


def test_a_dc_link_out_of_the_area_holds_its_flow_in_the_rsf():
    result = run(case(branches=[LINE, TIE | {"kind": "dc"}]))
    assert rows(result, "ends", "export_mw", "cause") == [[0, "path"], [0, "path"]]


@pytest.mark.parametrize("method", ["merit_order", "rsf", "worst_case"])
def test_an_area_without_bids_has_nothing_to_offer(method):
    result = run(case(), area="X", method=method)
    assert rows(result, "curves", "export_mw", "cost_eur_per_h") == [[0, 0]]


def test_indivisible_bids_are_counted_and_other_periods_left_out():
    bids = [bid("a", "a", "up", 10, min_quantity_mw=50, period="1"), bid("a", "a", "up", 99, period="2")]
    first, second = (run(case(bids=bids), bid_period=period) for period in ("", "2"))
    assert first.data["bids_treated_as_divisible"] == 1
    assert "1 of the area's 1" in first.data["warnings"][0]
    assert [rows(result, "offers", "price") for result in (first, second)] == [[[10]], [[99]]]


@pytest.mark.parametrize(
    ("changed", "settings", "words"),
    [
        ({}, {"hub": "a"}, "lies inside area Z"),
        ({}, {"area": "Y"}, "no area 'Y'"),
        ({}, {"sample": "s"}, "no sample 's'"),
        ({"bids": [{**BIDS[0], "node": "", "zone": "Z"}]}, {}, "needs its node"),
        ({"tie_bounds": [{"branch": "line", "min_change_mw": 0, "max_change_mw": 1}]}, {}, "not a tie line"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changed, settings, words):
    with pytest.raises(InputError) as refusal:
        run(case(**changed), **settings)
    assert words in refusal.value.problems[0].message


@pytest.mark.parametrize(("algorithm", "step"), [("fast", "edges"), ("literal", "levels")])
def test_parts_that_are_stored_and_solved_in_any_order_give_the_same_curve(algorithm, step, monkeypatch):
    given, settings = (
        random_case(15, ties=4),
        {"area": "own", "method": "worst_case", "algorithm": algorithm, "domain": 0.2},
    )
    whole = run(given, **settings)
    monkeypatch.setattr(steps, "LPS_PER_PART", 100)
    monkeypatch.setattr(steps, "FEW_TIES", 0)
    for module in (steps, edges):
        monkeypatch.setattr(module, "block_count", lambda ties: min(4, 2**ties))
    inputs, stages = STUDY.prepare(settings, given), []
    while parts := STUDY.split(inputs, stages):
        inputs.cache.clear()
        outputs = [STUDY.solve(inputs, unpack_bundle(pack_bundle(part))) for part in reversed(parts)]
        stages.append([unpack_bundle(pack_bundle(output)) for output in reversed(outputs)])
    assert sum(output.data["step"] == step for output in stages[1]) > 2
    curves = STUDY.finish(inputs, stages).tables["curves"]
    pd.testing.assert_frame_equal(curves, whole.tables["curves"], atol=1e-4)


def test_too_many_ties_give_bounds_that_are_marked_as_such(monkeypatch):
    monkeypatch.setattr(steps, "RULE_SLABS", 3)
    ring = [f"n{k:02}" for k in range(40)]
    given = tables(
        zones={"zone": ["Z", "X"]},
        nodes={"node": [*ring, "x"], "zone": ["Z"] * 40 + ["X"]},
        branches=[
            *(branch(f"r{k}", ring[k - 1], node, 25 if k in (0, 13) else None) for k, node in enumerate(ring)),
            *(branch(f"t{node}", node, "x", 30 + k) for k, node in enumerate(ring)),
        ],
        bids=[
            bid(f"{way}{k}", ring[k], way, k + 50 * (way == "up"), 20)
            for k in range(0, 40, 4)
            for way in ("up", "down")
        ],
    )
    result = run(given, method="worst_case", domain=0.08)
    [zone], bounds = result.data["zones"], result.tables["bounds"]
    assert (zone["status"], zone["offered"]) == ("bounded", True)
    assert result.tables["curves"]["upper_bound"].all()
    assert zone["gap_eur_per_h"] == pytest.approx((bounds["upper_eur_per_h"] - bounds["lower_eur_per_h"]).max())
    assert "upper bound" in result.data["warnings"][0]


@pytest.mark.parametrize(
    ("table", "column", "change", "failing"),
    [
        ("curves", "cost_eur_per_h", 1, "cost what the curve says"),
        ("curves", "cost_eur_per_h", -900, "cheaper than without a grid"),
        ("curves", "export_mw", 60, "within the reach"),
        ("offers", "price", 0.1, "add up to the curve"),
        ("redispatch", "accepted_mw", -1, "within their limits"),
        ("redispatch", "accepted_mw", 1, "delivers the export"),
        ("redispatch", "accepted_mw", 50, "within the bids"),
        ("tie_flows", "change_mw", 1, "within their bounds"),
    ],
)
def test_the_audit_catches_a_changed_result(table, column, change, failing, transit):
    inputs, result = transit
    changed = result.tables[table].assign(**{column: result.tables[table][column] + change})
    checks = STUDY.audit(inputs, Bundle(result.data, result.tables | {table: changed}))
    assert any(failing in check.check and not check.passed for check in checks)


@pytest.fixture(scope="module")
def transit():
    return solve(case(branches=[LINE, TIE, SECOND_TIE]), kind="curves", area="Z", method="worst_case", domain=0.4)


def test_platform_bids_keep_the_order_and_never_ask_less_than_the_curve():
    offers = pd.DataFrame(
        {
            "zone": "Z",
            "direction": ["up"] * 4 + ["down"] * 4,
            "price": [18, 33, 22, 35, 20, 25, 15, -1e6],
            "quantity_mw": [5, 10, 1 / 3, 1e-5, 1, 2, 3, 4],
        }
    )
    bids = platform_bids(offers)[["direction", "price", "quantity_mw"]].to_numpy().tolist()
    assert bids == [["up", 20, 5], ["up", 33, 10.333], ["down", 20, 3], ["down", 15, 3]]
    np.testing.assert_array_equal(platform_bids(offers, keep_order=False)["price"], [18, 33, 22, 20, 25, 15])


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
def test_a_known_imbalance_behind_a_dc_link_takes_up_its_room(algorithm):
    imbalances = [{"sample": "1", "node": "a", "imbalance_mw": 20}]
    given = case(branches=[LINE | {"kind": "dc"}, TIE], imbalances=imbalances)
    [piece] = curve_of(run(given, sample="1", algorithm=algorithm, breakpoints=17).tables["curves"], "Z").pieces
    # The surplus leaves the cheap bid 10 of the link's 30 MW.
    assert np.interp([10, 60], *piece) == pytest.approx([100, 2100])
    assert piece.export_mw[-1] == pytest.approx(60)


def test_a_known_imbalance_with_no_path_to_the_hub_changes_nothing():
    nodes = {"node": ["a", "b", "x", "isle"], "zone": ["Z", "Z", "X", "Z"]}
    imbalances = [{"sample": "1", "node": "isle", "imbalance_mw": 20}]
    given = case(nodes=nodes, bids=[*BIDS, bid("stranded", "isle", "up", 1)], imbalances=imbalances)
    pd.testing.assert_frame_equal(run(given, sample="1").tables["curves"], run(given).tables["curves"])


@pytest.mark.parametrize(
    ("changed", "warning"),
    [
        ({"branches": [LINE, TIE | {"kind": "dc"}]}, "DC ties hold their flow"),
        ({"bids": [bid("abroad", "x", "up", 1)]}, "Area Z has no available bids"),
        ({"bids": [bid("a", "a", "up", 1, period=period) for period in ("10", "9")]}, "the earliest, 9, is used"),
        ({"bids": [*BIDS, bid("linked", "a", "up", 1, if_activated="cheap")]}, "which 1 of the area's 5 is not"),
    ],
)
def test_a_curve_that_could_mislead_comes_with_a_warning(changed, warning):
    [found] = run(case(**changed)).data["warnings"]
    assert warning in found


@pytest.mark.parametrize("typed", ["2024-09-01T10:15:00Z", "2024-09-01T12:15:00+02:00", '"2024-09-01T10:15:00Z"'])
def test_a_period_can_be_typed_as_a_toml_time(typed):
    bids = [bid("a", "a", "up", price, period=f"2024-09-01T10:{price}:00Z") for price in ("00", "15")]
    result = run(case(bids=bids), **tomllib.loads(f"bid_period = {typed}"))
    assert result.tables["offers"]["price"].tolist() == pytest.approx([15])
