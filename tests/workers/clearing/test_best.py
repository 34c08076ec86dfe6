"""The best result against the paper's loop, and the prices that go with it."""

import numpy as np
import pytest

from tests.workers.clearing import brute_force, properties
from tests.workers.clearing.markets import ZONES, accepted, bid, border, cleared, market, need, prices, random_blocks
from workers.clearing import paradox_free, ties
from workers.clearing.auction import Auction
from workers.clearing.day import Day
from workers.clearing.market import Bids
from workers.clearing.price_bounds import PriceBounds
from workers.registry import prepare


def blocks_that_lose_together():
    """The first round takes c, d and e, and a marginal b makes all three lose. Without b's price they would not."""
    divisible = [bid("a", 84, 15), bid("b", 95, 20), bid("peak", 1000, 500)]
    blocks = [bid("c", 100, 10, least=10), bid("d", 131, 30, least=30), bid("e", 143, 30, least=30)]
    return market([*divisible, *blocks], [need(104)])


def period_of(result):
    return result.tables["periods"].iloc[0]


@pytest.mark.parametrize("seed", range(4))
def test_books_of_blocks_in_one_and_three_zones_have_the_cost_and_prices_of_brute_force(seed):
    properties.blocks_match_brute_force(seed, periods=5)


@pytest.mark.parametrize("seed", [6, 20, 21, 22])
def test_books_of_tied_bids_are_proved_to_cost_what_brute_force_finds(seed):
    properties.tied_bids_match_brute_force(seed, periods=7)


@pytest.mark.parametrize("seed", [0, 1, 2, 41])
def test_mixed_markets_ignore_row_order_an_unconnected_zone_and_a_far_bid(seed):
    properties.mixed_markets_ignore_what_cannot_matter(seed)


def test_the_quick_rules_on_prices_change_no_cost(monkeypatch):
    day = random_blocks(1, 20, ZONES)
    quick = cleared(day).tables["periods"]
    monkeypatch.setattr(PriceBounds, "conflicts", lambda *_: iter(()))
    monkeypatch.setattr(PriceBounds, "tighten", lambda *_: True)
    plain = cleared(day, search_steps=20_000).tables["periods"]
    assert (quick["loop_cost_eur"] > quick["net_cost_eur"]).any() and plain["proved_best"].all()
    assert plain["net_cost_eur"].tolist() == pytest.approx(quick["net_cost_eur"].tolist())


def test_the_best_result_keeps_blocks_that_the_loop_removes():
    best = cleared(blocks_that_lose_together())
    assert accepted(best) == {"a": 15, "b": 20, "d": 30, "e": 30, "peak": 9}
    assert best.data["net_cost_eur"] == (15 * 84 + 20 * 95 + 30 * 131 + 30 * 143 + 9 * 1000) / 4
    assert best.data["saved_eur"] == 18_040 - 5_095 and period_of(best)["proved_best"]


@pytest.mark.parametrize("options", [{"paradoxes": "remove"}, {"algorithm": "literal"}], ids=str)
def test_the_papers_loop_stays_reachable(options):
    looped = cleared(blocks_that_lose_together(), **options)
    assert accepted(looped) == {"a": 15, "b": 20, "peak": 69}
    assert not period_of(looped)["proved_best"]


def test_a_search_that_runs_out_of_steps_states_a_gap_that_covers_the_optimum(monkeypatch):
    monkeypatch.setattr(paradox_free.Search, "repair", lambda *_: None)
    monkeypatch.setattr("workers.clearing.best.SMALL_ISLAND_FACTOR", 1)
    day = random_blocks(7, 6, ZONES)
    periods = cleared(day, search_steps=1).tables["periods"]
    assert not periods["proved_best"].all() and not periods["timed_out"].any()
    for row in periods.itertuples():
        best_eur = brute_force.best_of_blocks(day, row.period).cost_eur
        assert row.net_cost_eur - row.gap_eur - 1e-3 <= best_eur <= row.net_cost_eur + 1e-3
        assert row.net_cost_eur <= row.loop_cost_eur + 1e-6


def test_a_small_island_gets_the_steps_to_prove_a_hard_book():
    day, options = properties.mixed_day(1018, 40)
    proved, hurried = (cleared(day, **options, **more).tables["periods"] for more in ({}, {"search_steps": 30}))
    assert not proved["gap_eur"].any()
    assert proved["net_cost_eur"].sum() < hurried["net_cost_eur"].sum()


def test_the_loop_reprices_where_the_best_result_finds_another_way_to_serve_the_need():
    bids = [bid("cheap", 10, 15), bid("block", 60, 20, least=20), bid("exact", 70, 15, least=15)]
    given = market(bids[:2], [need(30)])
    assert period_of(cleared(given))["repriced"] and prices(cleared(given)) == {"A": 60}
    best = cleared(market(bids, [need(30)]))
    assert accepted(best) == {"cheap": 15, "exact": 15} and not period_of(best)["repriced"]


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_a_rejected_block_bounds_the_price_as_a_divisible_bid_would(direction, sign):
    bids = [bid(name, sign * price, 10, direction, least=10) for name, price in (("a", 20), ("b", 30))]
    result = cleared(market([*bids, bid("peak", sign * 9999, 50, direction)], [need(10, direction)]))
    assert prices(result) == {"A": sign * 25}


def test_a_closed_border_keeps_one_zones_repricing_from_the_other():
    bids = [bid(f"{zone}-block", 60, 20, zone=zone, least=20) for zone in "AB"]
    bids += [bid(f"{zone}-cheap", 10, 15, zone=zone) for zone in "AB"] + [bid("dear", 100, 50, zone="B")]
    for paradoxes in ("best", "remove"):
        result = cleared(market(bids, [need(30), need(30, zone="B")], [border(mw=0)]), paradoxes=paradoxes)
        assert prices(result) == {"A": 60, "B": 100}
        assert result.tables["prices"]["repriced"].tolist() == [True, False, False]


def test_a_bid_that_is_shut_out_as_screenings_stand_ins_are_takes_no_share_of_a_tie():
    _, inputs = prepare({"kind": "clearing"}, market([bid("in", 50, 100), bid("out", 50, 100)], [need(40)]))
    dispatch = Auction(Day(inputs).period("1", {}).market).solve(np.array([False, True]))
    assert dispatch.accepted_mw.tolist() == [40, 0]


def counterfactuals(bids, mw):
    return cleared(market(bids, [need(mw)])).tables["counterfactuals"].set_index("bid")


def test_a_block_that_would_raise_the_cost_has_that_cost():
    found = counterfactuals([bid("margin", 50, 100), bid("big", 45, 30, least=30), bid("sink", 5, 50, "down")], 10)
    assert found.loc["big", ["net_cost_eur", "extra_cost_eur", "cheapest"]].tolist() == [312.5, 187.5, True]


def test_a_block_that_would_lower_the_cost_has_those_who_would_lose():
    found = counterfactuals([bid("margin", 50, 100), bid("block", 45, 8, least=8), bid("low", 40, 5)], 10)
    # 8 MW at 45 and 2 at 40, against 5 at 40 and 5 at 50. The price would be 40.
    assert found.loc["block", ["extra_cost_eur", "losers", "loss_eur"]].tolist() == [-2.5, "block", 10]


@pytest.mark.parametrize("seed", [0, 1])
def test_each_counterfactual_costs_what_brute_force_finds_with_the_block_in(seed):
    day = random_blocks(seed, 4, ZONES if seed else ZONES[:1])
    found = cleared(day).tables["counterfactuals"]
    assert len(found) and found["cheapest"].all()
    for row in found.itertuples():
        place = day["bids"]["bid"][day["bids"]["period"] == row.period].tolist().index(row.bid)
        cheapest = next(choice for choice in brute_force.choices(day, row.period) if choice.on[place])
        assert row.net_cost_eur == pytest.approx(cheapest.cost_eur, abs=1e-3)


@pytest.mark.parametrize("names", [("b25", "b26"), ("b6", "b10"), ("b36", "b47"), ("b1", "b5")])
def test_of_two_equal_blocks_the_lower_lot_wins_however_close_the_lots_are(names):
    ones = np.ones(2)
    lots = ties.lots(
        Bids.of(np.array(names), zone=np.zeros(2, int), sign=ones, price=ones, quantity_mw=ones).lot_numbers
    )
    assert 0 < np.ptp(lots) < 0.015
    for others in ([], [bid("far", 9000, 7, least=7)]):
        given = market([*(bid(name, 40, 10, least=10) for name in names), *others], [need(10)])
        assert accepted(cleared(given)) == {names[lots.argmin()]: 10}


def test_the_ways_out_of_a_paradox_are_not_searched_again_in_another_order():
    """No prices suit an up block with down children here, and each of many volumes could be the one that blocks."""
    family = [bid("block", 104.16, 8, zone="C", least=4)]
    family += [
        bid(name, *terms, "down", "C", parent="block") for name, *terms in (("x", -58.76, 20), ("y", -53.97, 18))
    ]
    others = [bid("p", 55.56, 18, zone="C"), bid("q", 105.06, 15, zone="C", parent="p"), bid("r", 22.33, 1, zone="C")]
    borders = [border(mw=8, backward_mw=40), border("C", "A", 40, backward_mw=8)]
    given = market([*family, *others, bid("s", 102.83, 23)], [need(6, price=9.38), need(11, "down")], borders)
    period = period_of(cleared(given))
    assert period["repriced"] and period["proved_best"]


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
def test_a_parent_shares_pro_rata_while_its_child_takes_nothing_whether_or_not_screening_keeps_it(algorithm):
    filling = [bid(f"other{k}", 50 + k, 10) for k in range(50)]
    tied = [bid("parent", 40, 30), bid("child", 900, 5, parent="parent"), bid("rival", 40, 10)]
    assert accepted(cleared(market([*tied, *filling], [need(20)]), algorithm=algorithm)) == {"parent": 15, "rival": 5}
