"""Random grids under N-1, against a plain power flow for each outage."""

import numpy as np
import pytest

from tests.support import solve, tables
from tests.workers.curves.oracle import INSIDE
from tests.workers.curves.outage_oracle import OutageOracle, secure_case
from tests.workers.curves.test_properties import telling_exports
from workers.curves.reading import curve_of
from workers.curves.worst_case import steps


def run(case, options, **changed):
    result = solve(case, **options | changed)[1]
    assert result.data["audit_passed"], result.tables["audit"].to_dict("records")
    return result.tables


def with_forecast(case, options, seed):
    """Every third case gets one."""
    if seed % 3 != 1:
        return case, options, None
    imbalance = dict(zip(case["nodes"]["node"], np.random.default_rng(seed).normal(0, 2, 20), strict=False))
    rows = {"sample": "s", "node": list(imbalance), "imbalance_mw": list(imbalance.values())}
    return case | tables(imbalances=rows), options | {"sample": "s"}, imbalance


@pytest.mark.parametrize("seed", range(16))
def test_the_secure_rsf_equals_one_lp_with_every_outage(seed):
    case, options, imbalance = with_forecast(*secure_case(seed), seed)
    curve = curve_of(run(case, options)["curves"], "A")
    oracle = OutageOracle(case, options, imbalance=imbalance)
    exports = telling_exports(curve, np.random.default_rng(seed))
    np.testing.assert_allclose(curve.cost(exports), [oracle.rsf(x) for x in exports], atol=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_secure_worst_case_equals_enumeration_at_its_fitted_domain(seed, monkeypatch):
    monkeypatch.setattr(steps, "FEW_TIES", 8 * (seed % 2))  # every other goes the way of a large area
    case, options, imbalance = with_forecast(*secure_case(seed), seed)
    found = run(case, options, method="worst_case", domain=0.9, fit_domain=True)
    curve = curve_of(found["curves"], "A")
    domain = found["overview"]["domain"][0]
    oracle = OutageOracle(case, options, own_grid=True, imbalance=imbalance)
    exports = telling_exports(curve, np.random.default_rng(seed))
    np.testing.assert_allclose(curve.cost(exports), [oracle.worst_case(x, domain) for x in exports], atol=1e-3)
    assert set(found["skipped_contingencies"]["contingency"]) == oracle.skipped
    if domain < 0.9:
        assert curve.offered
        assert np.isnan(oracle.worst_case(0, 1.002 * domain + 1e-4))


@pytest.mark.parametrize("seed", range(6))
def test_secure_bounds_enclose_the_exact_worst_case(seed, monkeypatch):
    case, options = secure_case(seed, ties=5)
    options |= {"method": "worst_case", "min_room": 0.3, "existing_overloads": "tolerate"}
    fitted = float(run(case, options, domain=2, fit_domain=True)["overview"]["domain"].min())
    exports = np.linspace(-60, 60, 241)
    exact = curve_of(run(case, options, domain=0.9 * fitted)["curves"], "A").cost(exports)
    for name, value in {"FEW_TIES": 0, "MOST_PARTS": 0, "RULE_SLABS": 3}.items():
        monkeypatch.setattr(steps, name, value)
    upper = curve_of(run(case, options, domain=0.9 * fitted)["curves"], "A").cost(exports)
    assert np.isfinite(upper).any()
    assert (np.nan_to_num(exact, nan=np.inf) <= np.nan_to_num(upper, nan=np.inf) + 1e-3).all()


@pytest.mark.parametrize("method", ["rsf", "worst_case"])
@pytest.mark.parametrize("seed", range(5))
def test_n_minus_1_is_never_cheaper_than_intact_and_literal_agrees(seed, method):
    case, options = secure_case(seed, ties=2)
    options |= {"method": method, "domain": 0.15}
    secure = curve_of(run(case, options)["curves"], "A")
    intact = curve_of(run(case, options, security="intact")["curves"], "A")
    exports = np.linspace(-80, 80, 321)
    dear, cheap = (np.nan_to_num(curve.cost(exports), nan=np.inf) for curve in (secure, intact))
    assert (dear >= cheap - 1e-4).all()
    literal = run(case, options, algorithm="literal", breakpoints=9)["curves"].query("zone == 'A'")
    np.testing.assert_allclose(secure.cost(literal["export_mw"]), literal["cost_eur_per_h"], atol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_safe_volumes_violations_and_skipped_outages_equal_those_of_plain_power_flows(seed):
    case, options = secure_case(seed)
    found = run(case, options)
    oracle = OutageOracle(case, options)
    safety = found["bid_safety"].set_index("bid")
    expected = {bid["bid"]: oracle.safe_mw(k) for k, bid in enumerate(oracle.bids) if bid["zone"] in INSIDE}
    assert safety["safe_mw"].to_dict() == pytest.approx(expected, abs=1e-4)
    assert set(found["skipped_contingencies"]["contingency"]) == oracle.skipped

    listed = found["violations"].set_index(["limit", "contingency"])["flow_mw"].to_dict()
    assert listed == pytest.approx({key: oracle.violations[key] for key in listed})
    assert all((branch, "") in listed for branch, outage in oracle.violations.keys() - listed.keys())

    for direction, sign in (("up", 1), ("down", -1)):
        forwarded = [
            b["quantity_mw"] * (b["direction"] == direction) * (not safety["withheld"][b["bid"]]) for b in oracle.bids
        ]
        moves = np.r_[forwarded, np.zeros(len(oracle.links)), sign * sum(forwarded)]
        assert all(weights @ moves <= max(room, 0) + 1e-4 for weights, room in oracle.rows)
