import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, shared, solve
from workers.curves.reading import curve_of
from workers.tables.case import read_case

SIX_NODE = ROOT / "apps/scenarios/examples/six-node"


@pytest.mark.parametrize("name", ["six-node", "rts-73", "nordic-44", "sdet-588"])
def test_costs_and_unmanageable_exports_match_the_reference(name):
    case = read_case(shared(f"cases/{name}"))
    expected = pd.read_csv(shared(f"cases/{name}/expected/curves.csv")).fillna({"domain": 0})
    for (method, coordination, domain), rows in expected.groupby(["method", "coordination", "domain"]):
        changed = {"kind": "curves", "method": method, "coordination": coordination, "domain": domain}
        _, result = solve(case.tables, **case.settings | changed)
        assert result.data["audit_passed"]
        assert set(result.tables["overview"]["status"]) == {"exact"}
        for zone, own in rows.groupby("zone"):
            costs = curve_of(result.tables["curves"], zone).cost(own["export_mw"])
            np.testing.assert_allclose(costs, own["cost_eur_per_h"], rtol=0, atol=0.01)  # NaN must meet NaN


def test_six_node_has_a_fixed_cost_and_is_not_convex():
    _, result = solve(SIX_NODE)
    [north] = result.data["zones"]
    assert north["fixed_cost_eur_per_h"] == pytest.approx(438.75, abs=0.005)
    assert not north["convex"]
    up = result.tables["offers"].query("direction == 'up'")
    assert up["price"].diff().min() < -10


def test_the_literal_worst_case_agrees_with_the_exact_one_at_every_mw():
    exact, literal = (solve(SIX_NODE, algorithm=algorithm)[1] for algorithm in ("fast", "literal"))
    exports = np.arange(-401, 402)
    costs = [curve_of(result.tables["curves"], "North").cost(exports) for result in (exact, literal)]
    np.testing.assert_allclose(*costs, rtol=0, atol=1e-4)
    assert literal.data["zones"][0]["status"] == "sampled"
    assert literal.data["audit_passed"]
