import copy

import numpy as np
import pytest

from tests.support import solve, tables
from tests.workers.hierarchical.cases import BIDS, chain, compare
from workers.hierarchical import audit
from workers.hierarchical.setting import Setting
from workers.hierarchical.study import STUDY
from workers.tables.problems import InputError


def drawn(**settings):
    samples = Setting(STUDY.prepare({"area": "Home"} | settings, chain())).samples
    return samples.imbalance_mw(range(len(samples)))


def test_drawn_imbalances_spread_with_the_load():
    imbalance_mw = drawn(samples=2000)
    assert imbalance_mw.std(axis=0) == pytest.approx([5, 15, 20], rel=0.05)
    assert np.abs(imbalance_mw.mean(axis=0)).max() < 1.5


def test_more_samples_extend_the_same_draw_and_another_seed_changes_it():
    assert (drawn(samples=9)[:4] == drawn(samples=4)).all()
    assert (drawn(samples=4, seed=2) != drawn(samples=4)).all()


def test_imbalances_inside_the_area_can_be_switched_off():
    assert (drawn(samples=3, area_imbalances=False) == drawn(samples=3) * [0, 0, 1]).all()


def test_a_case_without_imbalances_borders_or_an_area_runs_on_drawn_samples_and_says_so():
    given = {name: frame for name, frame in chain().items() if name not in ("imbalances", "borders")}
    summary = compare(given, area=None, designs="merit_order").data
    assert (summary["area"], summary["samples"]) == ("Home", 100)
    assert "synthetic" in summary["warnings"][0]
    assert "no borders" in summary["warnings"][1]


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (
            chain(bids=[*BIDS, {"bid": "x", "zone": "Away", "direction": "up", "price": 1, "quantity_mw": 1}]),
            {},
            "node",
        ),
        (chain(bids=BIDS[2:]), {}, "no available bids"),
        (chain(), {"hub": "a"}, "inside area"),
        (chain(), {"price_cap": 50}, "above every bid"),
        (chain(), {"designs": ["best"]}, "not one of"),
        (chain() | tables(nodes={"node": list("abc"), "zone": ["Home", "Home", "Away"]}), {"samples": 5}, "loads"),
    ],
)
def test_input_that_cannot_be_compared_is_refused_with_the_cause(given, settings, message):
    with pytest.raises(InputError, match=message):
        STUDY.prepare({"area": "Home"} | settings, given)


OFFERING = ["merit_order", "tight", "loose_clairvoyant", "worst_case"]


@pytest.fixture(scope="module")
def sound():
    return solve(chain(), kind="hierarchical", area="Home", designs=["opf", *OFFERING])


@pytest.mark.parametrize(
    ("rule", "table", "column", "design", "change"),
    [
        (audit.BIDS, "dispatch", "accepted_mw", "tight", 200),
        (audit.NODES, "dispatch", "accepted_mw", "tight", 1),
        (audit.PHYSICS, "branch_flows", "flow_mw", "tight", -1),
        (audit.OVERLOADS, "samples", "area_overload_mw", "tight", 1),
        (audit.COSTS, "samples", "system_cost_eur_per_h", "tight", 1),
        (audit.COSTS, "samples", "delivery_cost_eur_per_h", "tight", 1),
        *((audit.OFFERS, "samples", "offer_cost_eur_per_h", name, change) for name in OFFERING for change in (-1, 1)),
        *((audit.OFFERS, "offer_curves", "cost_eur_per_h", name, 1) for name in OFFERING[1:]),
        (audit.ZONES, "border_flows", "flow_mw", "tight", 1),
        (audit.BORDERS, "border_flows", "flow_mw", "tight", 60),
        (audit.OPTIMUM, "samples", "system_cost_eur_per_h", "opf", 1),
        (audit.LEDGER, "settlement", "tso_eur", "tight", 1),
        (audit.PAYMENTS, "settlement", "bsp_eur", "tight", 1),
        (audit.PRICES, "node_prices", "price", "tight", 1),
    ],
)
def test_the_audit_catches_a_falsified_result(sound, rule, table, column, design, change):
    inputs, result = sound[0], copy.deepcopy(sound[1])
    frame = result.tables[table]
    frame.loc[frame["design"] == design, column] += change
    [check] = [check for check in audit.audit(inputs, result) if check.check == rule.claim]
    assert not check.passed
    assert "sample 1" in check.detail


def test_the_audit_does_not_depend_on_the_order_of_rows(sound):
    inputs, result = sound[0], copy.deepcopy(sound[1])
    for name in ("samples", "dispatch", "branch_flows", "settlement", "node_prices", "border_flows"):
        result.tables[name] = result.tables[name][::-1]
    assert [check for check in audit.audit(inputs, result) if not check.passed] == []
