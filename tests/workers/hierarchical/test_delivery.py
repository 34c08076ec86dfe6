"""Delivery by bids with minimums and links, and over parallel DC links."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from tests.workers.hierarchical.cases import BID, BIDS, chain, compare, only_sample, random_case, values
from workers.grid import priorities
from workers.hierarchical.disaggregation import Disaggregation
from workers.hierarchical.setting import Setting
from workers.hierarchical.study import STUDY


def bid(*fields, **rules):
    return dict(zip(BID, fields, strict=True)) | rules


BLOCK = bid("block", "b", "up", 30, 100, min_quantity_mw=100)
FAR = bid("far", "c", "up", 90, 200)


def test_half_a_block_is_not_delivered_and_the_flexible_bid_sets_the_price():
    result = compare(chain(bids=[BLOCK, bid("flexible", "b", "up", 80, 100), FAR]), designs="tight")
    assert values(result, "dispatch", "tight", "bid", "accepted_mw") == approx({"flexible": 50})
    assert values(result, "node_prices", "tight", "node", "price")["b"] == approx(80)


@pytest.mark.parametrize(("need_mw", "delivered_mw"), [(40, 0), (50, 0), (60, 100)])
def test_a_position_that_no_block_fits_is_missed_least_and_then_with_less_volume(need_mw, delivered_mw):
    result = compare(chain({"c": -need_mw}, [BLOCK, FAR]), designs="tight")
    assert only_sample(result, "tight")[["area_export_mw", "shortfall_mw"]].tolist() == approx(
        [delivered_mw, abs(need_mw - delivered_mw)]
    )
    assert values(result, "zone_prices", "tight", "zone", "undelivered_mw")["Home"] == approx(need_mw - delivered_mw)


def test_a_tie_between_downward_deviations_goes_to_less_volume_too():
    bids = [bid("block", "b", "down", 30, 100, min_quantity_mw=100), bid("far", "c", "down", 1, 200)]
    assert only_sample(compare(chain({"c": 50}, bids), designs="tight"), "tight")["area_export_mw"] == approx(0)


def test_the_position_comes_before_the_overload():
    result = compare(chain({"c": -30}, [bid("block", "a", "up", 10, 40, min_quantity_mw=40), FAR]), designs="tight")
    assert only_sample(result, "tight")["area_export_mw"] == approx(40)


def test_a_block_that_is_delivered_is_priced_without_a_loss_where_that_can_be():
    bids = [
        bid("cheap", "b", "up", 10, 60, min_quantity_mw=60),
        bid("fits", "b", "up", 30, 50, min_quantity_mw=50),
        FAR,
    ]
    result = compare(chain(bids=bids), designs="tight")
    assert values(result, "zone_prices", "tight", "zone", "price")["Home"] == approx(10)
    assert values(result, "node_prices", "tight", "node", "price")["b"] == approx(30)


def test_a_bid_whose_exclusive_group_is_taken_abroad_is_not_delivered():
    bids = [bid("here", "b", "up", 20, 50, exclusive_group="g"), bid("there", "c", "up", 5, 10, exclusive_group="g")]
    result = compare(chain(bids=[*bids, BIDS[1], FAR]), designs="tight")
    assert values(result, "dispatch", "tight", "bid", "accepted_mw") == approx({"there": 10, "dear": 40})


def with_rules(seed):
    """Eight bids in the area, with every kind of rule."""
    given, random = random_case(seed), np.random.default_rng(seed)
    own = [
        bid(
            f"k{k}",
            f"n{random.integers(3)}",
            "down" if k == 7 else "up",
            random.integers(20, 70),
            random.integers(5, 30),
        )
        for k in range(8)
    ]
    for row in own:
        row["min_quantity_mw"] = row["quantity_mw"] * random.choice([0, 0.5, 1, 1])
    own[0]["exclusive_group"] = own[1]["exclusive_group"] = "either"
    own[3]["parent"] = "k2"
    for row in own[4:6]:
        row |= {"inclusive_group": "both", "price": 45} if seed % 2 else {"multipart_group": "steps"}
    bids = given["bids"]
    return given | {"bids": chain(bids=[*own, *bids[bids["node"] > "n5"][list(BID)].to_dict("records")])["bids"]}


def brute_force(setting, position_mw, loading_mw):
    """Deviation, overshoot, overload and cost, each least in turn, over every choice of bids that are on."""
    rows, sensitivities = setting.bids[setting.own], setting.sensitivities
    sign, most_mw = setting.book.nodal_bids.sign, rows["quantity_mw"].to_numpy()
    effect = sensitivities.per_node[:, sensitivities.bid_node] * sign
    share, slack = np.diag(1 / most_mw), np.eye(len(effect))
    first, second = sorted((4, 5), key=lambda k: rows["price"].iloc[k])
    ties = [share[3] - share[2], *([share[4] - share[5], share[5] - share[4]] if rows["inclusive_group"].any() else [])]
    limits = np.block([[effect, -slack], [-effect, -slack], [np.array(ties), np.zeros((len(ties), len(slack)))]])
    room_mw = [*sensitivities.upper_mw - loading_mw, *loading_mw - sensitivities.lower_mw, *[0] * len(ties)]
    net, cost = (np.pad(weights, (0, len(slack))) for weights in (sign, sign * rows["price"]))
    overload = np.pad(np.ones(len(slack)), (8, 0))
    choices = []
    for on in map(np.array, itertools.product([0, 1], repeat=8)):
        least_mw = on * rows["min_quantity_mw"].to_numpy()
        if rows["multipart_group"].any() and on[second]:
            least_mw[first] = most_mw[first]
        bounds = [*zip(least_mw, on * most_mw, strict=True), *[(0, None)] * len(slack)]
        needless = ((1 - on) * (rows["min_quantity_mw"] == 0)).iloc[[2, 3, 6, 7]].any()
        if not (on[0] and on[1]) and not needless and (low := linprog(net, limits, room_mw, bounds=bounds)).success:
            high = linprog(-net, limits, room_mw, bounds=bounds)
            choices.append((np.clip(position_mw, low.fun, -high.fun), bounds))
    nearest_mw = min((mw for mw, _ in choices), key=lambda mw: (round(abs(mw - position_mw), 6), abs(mw)))
    found = []
    for bounds in (bounds for mw, bounds in choices if abs(mw - nearest_mw) < 1e-7):
        safest = linprog(overload, limits, room_mw, [net], [nearest_mw], bounds).fun
        cheapest = linprog(cost, [*limits, overload], [*room_mw, safest + 1e-9], [net], [nearest_mw], bounds).fun
        found.append((round(safest, 6), cheapest))
    return nearest_mw, *min(found)


@pytest.mark.parametrize("seed", range(6))
def test_delivery_with_every_kind_of_rule_is_that_of_brute_force(seed):
    setting, random = Setting(STUDY.prepare({"area": "Home"}, with_rules(seed))), np.random.default_rng(seed)
    limits = setting.sensitivities.rows
    disaggregation = Disaggregation(setting.sensitivities, setting.own_bids, defer=True)
    for position_mw in (random.uniform(-8, 8), random.uniform(10, 70)):
        loading_mw = limits.upper_mw * random.uniform(-0.8, 0.8, len(limits.names))
        nearest_mw = disaggregation.nearest_deliverable_mw(np.array([position_mw, 0]))
        delivery = disaggregation.solve(nearest_mw, loading_mw, np.zeros(0))
        cost = setting.bid_cost[setting.own] @ delivery.accepted_mw
        found = nearest_mw[0], limits.excess_mw(delivery.loading_mw).sum(), cost
        assert found == approx(brute_force(setting, position_mw, loading_mw), abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_every_design_on_the_platform_keeps_the_rules_and_has_prices(seed):
    designs = "merit_order,tight,loose_clairvoyant,bid_blocking,hybrid"
    result = compare(with_rules(seed), designs=designs, samples=4, spread=0.12)
    assert result.tables["samples"]["rule_breach_mw"].max() < 1e-4
    assert not result.tables["samples"]["note"].str.contains("solver").any()


def test_a_search_that_is_cut_short_still_keeps_the_rules_and_says_so(monkeypatch):
    monkeypatch.setattr(priorities, "MOST_NODES", 1)
    sizes = np.random.default_rng(0).uniform(10, 20, 30).round(3)
    blocks = [bid(f"k{k}", "b", "up", 20 + k, mw, min_quantity_mw=mw) for k, mw in enumerate(sizes)]
    result = compare(chain({"c": -77.7777}, [*blocks, FAR]), designs="tight")
    assert only_sample(result, "tight")["shortfall_mw"] < 10
    assert any("cut short" in warning for warning in result.data["warnings"])


def poles(base_flows_mw, need_mw, kind="dc"):
    """Two links of 500 MW from b to c, the second drawn the other way."""
    return chain(
        {"c": -need_mw},
        [("up", "a", "up", 20, 900), ("down", "a", "down", 15, 900)],
        branches={
            "branch": ["inner", "first", "second"],
            "from_node": list("abc"),
            "to_node": list("bcb"),
            "reactance_pu": 0.1,
            "rating_mw": [2000, 500, 500],
            "kind": ["ac", "dc", "dc"],
            "base_flow_mw": [0, *base_flows_mw],
        },
        borders=[
            {"border": "out", "from_zone": "Home", "to_zone": "Away", "forward_mw": 900, "backward_mw": 900}
            | {"kind": kind}
        ],
    )


@pytest.mark.parametrize("design", ["merit_order", "tight", "bid_blocking", "hybrid"])
@pytest.mark.parametrize(
    ("base_flows_mw", "need_mw", "flows_mw"),
    [((500, 0), 200, (500, -200)), ((400, -200), 200, (450, -350)), ((500, 0), -300, (300, 100))],
)
def test_parallel_dc_links_share_an_exchange_by_their_room(design, base_flows_mw, need_mw, flows_mw):
    given = poles(base_flows_mw, need_mw)
    design = "worst_case" if design == "tight" else design  # a residual supply function holds DC ties still
    found = values(compare(given, designs=design, try_tie_bounds=False), "branch_flows", design, "branch", "flow_mw")
    assert (found["first"], found["second"]) == approx(flows_mw, abs=1e-5)


def test_parallel_dc_links_inside_a_zone_share_by_their_room_too():
    given = poles((500, 0), 200)
    given["nodes"]["zone"] = "Home"
    found = values(compare(given, designs="merit_order"), "branch_flows", "merit_order", "branch", "flow_mw")
    assert (found["first"], found["second"]) == approx((500, -200), abs=1e-5)


def test_nobody_is_paid_for_a_position_that_was_not_delivered():
    result = compare(chain({"c": -40}, [BLOCK, FAR]), designs="tight")
    assert result.tables["settlement"].filter(like="_eur").abs().max(axis=None) == approx(0)
    assert not any("at its cap" in warning for warning in result.data["warnings"])


def test_a_distributed_design_that_splits_a_block_is_not_ranked():
    result = compare(chain(bids=[BLOCK, FAR]), designs="merit_order,distributed")
    assert only_sample(result, "distributed")["rule_breach_mw"] == approx(50)
    assert result.data["best"] == ["merit_order"]


def test_hybrid_takes_the_cheapest_blocks_whether_or_not_a_line_is_full():
    """The block loses at the price of 10 that the small bid sets, so the usual clearing removes it."""
    bids = [bid("block", "b", "up", 20, 40, min_quantity_mw=40), bid("small", "a", "up", 10, 20), FAR]
    costs = compare(chain(bids=bids), designs="merit_order,hybrid").tables["samples"]["system_cost_eur_per_h"]
    assert list(costs) == approx([200 + 30 * 90, 800 + 100])
