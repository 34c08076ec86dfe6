import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.support import tables
from tests.workers.hierarchical.cases import random_case
from workers.clearing.auction import Auction
from workers.clearing.loop import clear
from workers.curves.curve import Piece
from workers.hierarchical.offers import Offer
from workers.hierarchical.platform import Platform
from workers.hierarchical.setting import Setting
from workers.hierarchical.shortcut import Shortcut
from workers.hierarchical.study import STUDY


def setting_of(seed, **settings):
    """Whole megawatts throughout, so that an optimum lies on the whole numbers."""
    given = random_case(seed)
    given["borders"] = given["borders"].assign(forward_mw=8.0, backward_mw=5.0)
    return Setting(STUDY.prepare({"area": "Home"} | settings, given))


def random_offer(random):
    export_mw = np.concatenate([-random.integers(1, 6, 4).cumsum()[::-1], [0], random.integers(1, 6, 4).cumsum()])
    cost = np.append(0, (np.diff(export_mw) * random.uniform(0, 90, 8)).cumsum())
    return Offer(Piece(export_mw.astype(float), cost - cost[4] + random.choice([0, 30, 150])), strict=True)


def brute_force_cost(setting, offers, imbalance_mw):
    """Every whole flow on the three borders, each zone's position costed straight from its curve or its bids."""
    borders, bids = setting.market.borders, setting.bids[~setting.own]
    flows = np.array(list(itertools.product(range(-5, 9), repeat=3)))
    position = flows @ (np.eye(3)[borders.from_zone] - np.eye(3)[borders.to_zone]) - imbalance_mw
    total = np.zeros(len(flows))
    for zone, offer in offers.items():
        own = position[:, setting.zones.get_loc(zone)]
        total += np.where(own == 0, 0, np.interp(own, *offer.piece, left=np.inf, right=np.inf))
    each_mw = bids.loc[bids.index.repeat(bids["quantity_mw"].astype(int))].sort_values("price")
    down = each_mw["price"][each_mw["direction"] == "down"]
    costs = np.append(0, each_mw["price"].cumsum()) - down.sum()
    away = position[:, setting.zones.get_loc("Away")]
    return (total + np.interp(away, np.arange(len(costs)) - len(down), costs, np.inf, np.inf)).min()


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
@pytest.mark.parametrize("seed", range(5))
def test_non_convex_offers_clear_as_brute_force_does(seed, algorithm):
    random, setting = np.random.default_rng(seed), setting_of(seed, algorithm=algorithm)
    offers = {zone: random_offer(random) for zone in ("H1", "H2")}
    platform = Platform(setting, ~setting.own, offers)
    for imbalance_mw in random.integers(-8, 9, (8 if algorithm == "fast" else 3, 3)).astype(float):
        cleared = platform.clear(imbalance_mw)
        cost = setting.bid_cost @ cleared.accepted_mw
        cost += sum(offers[zone].cost_eur_per_h(cleared.position_mw[setting.zones.get_loc(zone)]) for zone in offers)
        assert not cleared.shortfall_mw.any()
        assert cost == pytest.approx(brute_force_cost(setting, offers, imbalance_mw), abs=1e-2)


def test_an_offer_is_never_taken_in_both_directions_even_where_that_would_pay():
    setting = setting_of(0)
    concave = Offer(Piece(np.array([-4.0, 0, 4]), np.array([-400.0, 0, 4])), strict=True)  # buys at 100, sells at 1
    platform = Platform(setting, ~setting.own, {"H1": concave})
    assert abs(platform.clear(np.zeros(3)).position_mw[1]) == pytest.approx(4)


def test_a_curve_that_loses_money_stays_accepted_and_its_loss_is_known():
    setting = setting_of(0)
    offer = Offer(Piece(np.array([0.0, 50]), np.array([200.0, 250])), strict=True)
    cleared = Platform(setting, ~setting.own, {"H1": offer}).clear(np.array([0.0, -20, 0]))
    position_mw, price = cleared.position_mw[1], cleared.price[1]
    assert position_mw >= 20
    assert price == pytest.approx(1)
    assert offer.loss_eur_per_h(position_mw, price) == pytest.approx(200)


def test_curves_loaded_into_a_compiled_auction_clear_as_in_a_new_one():
    random, setting = np.random.default_rng(1), setting_of(1)
    reused = Platform(setting, ~setting.own, {})
    for steps in (2, 9, 3, 20):
        export_mw = np.sort(random.uniform(-30, 30, steps + 1))
        cost = np.append(0, (np.diff(export_mw) * np.sort(random.uniform(0, 90, steps))).cumsum())
        offers, imbalance_mw = {"H2": Offer(Piece(export_mw, cost))}, random.uniform(-4, 4, 3)
        reused.offer(offers, spare=True)
        fresh = Platform(setting, ~setting.own, offers).clear(imbalance_mw)
        assert reused.clear(imbalance_mw).position_mw == pytest.approx(fresh.position_mw)


@pytest.mark.parametrize("seed", range(3))
def test_the_shortcut_gives_the_full_auctions_result_or_none(seed):
    random, given = np.random.default_rng(seed), random_case(seed)
    given["bids"]["price"] = given["bids"]["price"].round(-1) + random.choice([0, 0, 2e-4], 36)  # ties and near ties
    setting = Setting(STUDY.prepare({"area": "Home"}, given))
    auction = Auction(replace(setting.market, bids=setting.market_bids))
    shortcut, taken = Shortcut(auction.compiled), 0
    for imbalance_mw in random.normal(0, 70, (40, 3)).round() * (random.random((40, 3)) < 0.7):
        auction.load(auction.market.with_needs(np.append(imbalance_mw, -imbalance_mw).clip(0)))
        if quick := shortcut.clear():
            full, taken = clear(auction), taken + 1
            expected = full.accepted_mw, full.dispatch.unserved_mw, full.dispatch.flow_mw, full.price
            assert np.concatenate(quick) == pytest.approx(np.concatenate(expected), abs=1e-6)
    assert 10 < taken < 40


def test_a_zone_that_must_be_repriced_keeps_no_losing_block_in_a_zone_that_no_open_border_reaches():
    given = random_case(0)
    given["borders"] = given["borders"].assign(forward_mw=0.0, backward_mw=0.0)
    ladder = [("block", 60, 20, 20), ("cheap", 10, 15, 0)]
    rows = [(node, *bid) for node in ("n3", "n6") for bid in ladder] + [("n6", "dear", 100, 50, 0)]
    bids = [
        {"bid": node + name, "node": node, "direction": "up", "price": price, "quantity_mw": mw, "min_quantity_mw": low}
        for node, name, price, mw, low in rows
    ]
    setting = Setting(STUDY.prepare({"area": "Home"}, given | tables(bids=bids)))
    cleared = Platform(setting, np.ones(len(bids), dtype=bool), {}).clear(np.where(setting.zones == "H1", 0.0, -30))
    assert [cleared.price[setting.zones.get_loc(zone)] for zone in ("H2", "Away")] == [60, 100]
