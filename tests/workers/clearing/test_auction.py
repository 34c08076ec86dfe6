import math

import highspy
import pytest

from tests.support import ROOT, solve
from tests.workers.clearing.markets import accepted, bid, border, cleared, market, need, prices
from workers.clearing.day import Day
from workers.clearing.export import model_file
from workers.clearing.synthetic import european_day
from workers.errors import StudyError
from workers.tables.problems import InputError

LOSSY = {"kind": "dc", "loss_factor": 0.1}


def column(result, table, key, name):
    return dict(zip(result.tables[table][key], result.tables[table][name], strict=True))


def test_a_later_step_waits_for_the_earlier_one_even_if_it_would_fit_better():
    steps = [bid("one", 10, 30, least=30, multipart_group="m"), bid("two", 20, 10, multipart_group="m")]
    assert accepted(cleared(market([*steps, bid("dear", 90, 50)], [need(10)]))) == {"dear": 10}


def test_a_multipart_group_is_judged_as_a_whole():
    steps = [bid("one", 10, 10, multipart_group="m"), bid("two", 60, 10, least=10, multipart_group="m")]
    result = cleared(market([*steps, bid("margin", 50, 5), bid("dear", 200, 50)], [need(22)]))
    assert accepted(result) == {"one": 10, "two": 10, "margin": 2}
    assert prices(result) == {"A": 50}


def test_an_inclusive_group_takes_one_share_and_sets_its_mean_price():
    members = [bid("cheap", 10, 10, inclusive_group="i"), bid("dear", 50, 30, inclusive_group="i")]
    result = cleared(market(members, [need(20)]))
    assert (accepted(result), prices(result)) == ({"cheap": 5, "dear": 15}, {"A": 40})


def test_a_range_open_at_one_end_gives_the_other_and_an_idle_zone_has_no_price():
    assert prices(cleared(market([bid("only", 20, 10)], [need(10)]))) == {"A": 20}


def test_the_price_cap_limits_a_range():
    bids = [bid("taken", 500, 10), bid("beyond", 5000, 10)]
    assert prices(cleared(market(bids, [need(10)]), price_cap=1000)) == {"A": 750}


def test_a_zone_with_an_unserved_down_need_is_priced_at_minus_the_cap():
    assert prices(cleared(market([bid("b", 5, 10, "down")], [need(30, "down")]), price_cap=800)) == {"A": -800}


def test_a_bid_beyond_the_cap_that_a_requested_flow_needs_does_not_lose():
    bids = [bid("dear", 150, 20), bid("sink", 10, 20, "down", "B")]
    result = cleared(market(bids, [need(10)], [border(kind="dc", min_flow_mw=4)]), price_cap=100)
    assert (accepted(result), prices(result)["A"]) == ({"dear": 4, "sink": 4}, 150)


def test_an_idle_lossy_link_does_not_remove_a_block_that_needs_a_negative_price():
    given = market([bid("block", -20, 10, "down", least=10)], [need(10, "down")], [border(**LOSSY)])
    result = cleared(given)
    assert (accepted(result), prices(result)["A"]) == ({"block": 10}, -20)
    assert not result.tables["periods"]["repriced"].any()


def test_repricing_carries_over_a_border_with_room():
    bids = [bid("block", 500, 45, least=45), bid("small", 50, 10, zone="B")]
    result = cleared(market(bids, [need(50)], [border()]))
    assert prices(result) == {"A": 500, "B": 500}
    assert result.tables["periods"]["repriced"].all()


def test_a_block_is_removed_after_all_if_no_price_suits_both_it_and_its_buyer():
    result = cleared(market([bid("block", 500, 45, least=45), bid("buyer", 10, 20, "down")], [need(30)]))
    assert accepted(result) == {}
    assert column(result, "activations", "bid", "status")["block"] == "removed_as_paradoxical"


def test_a_divisible_parent_is_removed_with_the_child_that_drags_it_into_loss():
    family = [bid("parent", 75, 4), bid("child", 50, 14, least=7, parent="parent")]
    result = cleared(market([*family, bid("buyer", -40, 16, "down")], [need(8)]))
    assert set(result.tables["activations"].query("removed_in_round == 1")["bid"]) == {"parent", "child"}


def test_a_down_band_is_used_when_down_bids_pay_for_it():
    given = market([bid("b", 30, 50, "down")], [need(10, "down", tolerance_mw=8)])
    assert cleared(given).tables["served"]["tolerance_mw"].tolist() == [8]
    assert accepted(cleared(given, tolerance=False)) == {"b": 10}


def test_a_full_border_earns_rent_that_its_zones_share():
    given = market([bid("home", 90, 100), bid("abroad", 50, 100, zone="B")], [need(50)], [border(mw=20)])
    result = cleared(given)
    money = result.tables["settlement"].set_index("zone").drop(columns="period")
    assert money.to_numpy().tolist() == [[675, -1125, 100], [250, 0, 100], [0, 0, 0]]
    assert column(result, "flows", "border", "congested") == {"AB": True}
    assert accepted(cleared(given, coupled=False)) == {"home": 50}


def test_among_equally_cheap_blocks_the_one_at_home_is_taken():
    bids = [bid("abroad", 50, 10, zone="B", least=10), bid("home", 50, 10, least=10)]
    assert accepted(cleared(market(bids, [need(10)], [border()]))) == {"home": 10}


def test_missed_profit_counts_an_exclusive_group_once_and_a_child_net_of_its_parent():
    bids = [
        bid("margin", 100, 50),
        bid("x1", 60, 40, least=40, exclusive_group="x"),
        bid("x2", 80, 40, least=40, exclusive_group="x"),
        bid("parent", 110, 40, least=40),
        bid("child", 20, 10, parent="parent"),
    ]
    missed = column(cleared(market(bids, [need(10)])), "activations", "bid", "missed_profit_eur")
    assert missed == {"margin": 0, "x1": 400, "x2": 0, "child": 100}


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
def test_reaching_the_time_limit_is_said_with_a_gap_that_covers_the_optimum(algorithm):
    blocks = [bid(f"b{k}", 20 + k, 7 + 3 * k, least=7 + 3 * k) for k in range(12)]
    given = market([*blocks, bid("dear", 300, 200)], [need(101.5)])
    result, best = cleared(given, algorithm=algorithm, time_limit_s=0), cleared(given)
    period = result.tables["periods"].iloc[0]
    assert period["timed_out"]
    assert period["net_cost_eur"] - period["gap_eur"] <= best.data["first_round_cost_eur"] < period["net_cost_eur"]
    assert "time limit" in result.data["warnings"][0]


def test_a_requested_flow_that_no_bid_can_carry_names_the_period_and_zone():
    given = market([bid("b", 10, 100)], borders=[border(kind="dc", min_flow_mw=30)])
    with pytest.raises(StudyError, match=r"Period 1: .*B has 30 MW too much"):
        cleared(given)


@pytest.mark.parametrize(
    ("bids", "rows", "cause"),
    [
        ([bid("a", 1, 1, parent="b"), bid("b", 1, 1, parent="a"), bid("c", 1, 1, parent="a")], [2, 3], "cycle"),
        ([bid("a", 1, 1, period="1"), bid("b", 1, 1, parent="a", period="2")], [3], "no bid 'a'"),
        ([bid("a", 1, 1), bid("b", 1, 1, zone="B", parent="a")], [3], "another zone"),
        ([bid("a", 1, 1, multipart_group="m"), bid("b", 2, 1, "down", multipart_group="m")], [3], "one direction"),
    ],
)
def test_impossible_ties_between_bids_are_refused_by_row(bids, rows, cause):
    with pytest.raises(InputError) as refusal:
        cleared(market(bids))
    assert [problem.row for problem in refusal.value.problems if cause in problem.message] == rows


def test_a_parent_for_every_period_serves_a_child_of_one():
    bids = [bid("parent", 30, 10, least=10), bid("child", 5, 10, parent="parent", period="2")]
    result = cleared(market(bids, [need(10, period="1"), need(20, period="2")]))
    assert accepted(result, "2") == {"parent": 10, "child": 10}


@pytest.mark.parametrize("file_format", ["lp", "mps"])
def test_an_exported_model_solves_to_the_periods_first_and_final_cost(file_format, tmp_path):
    inputs, result = solve(ROOT / "apps/scenarios/examples/three-zones")
    period = result.tables["periods"].query("rounds > 1").iloc[0]
    removed = result.tables["activations"].query("removed_in_round > 0")["bid"].tolist()
    auction, file = Day(inputs).period(period["period"], {}).market, tmp_path / f"model.{file_format}"
    for without, cost in (((), period["first_round_cost_eur"]), (removed, period["net_cost_eur"])):
        file.write_bytes(model_file(auction, file_format, without))
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.readModel(str(file))
        highs.run()
        assert math.isclose(highs.getObjectiveValue(), cost, abs_tol=1e-3)


def test_the_synthetic_day_has_25_zones_and_units_in_greece_italy_and_poland():
    result = cleared(european_day(periods=3))
    assert result.data["zones"] == 25
    assert set(result.tables["conversion"]["zone"]) == {"GR", "IT", "PL"}
    assert result.data["warnings"] == []


def test_the_shortfall_warning_says_when_an_order_takes_the_price_beyond_the_cap():
    needs = [need(5), need(10, need="elastic", price=150)]
    result = cleared(market([bid("a", 50, 5)], needs), price_cap=100)
    assert prices(result) == {"A": 150}
    assert "an accepted order beyond it" in result.data["warnings"][0]
