import pytest

from tests.support import ROOT, solve
from workers.clearing.audit import audit
from workers.study import Bundle, Inputs

BUSY, SURPLUS = "2025-03-03T07:45:00Z", "2025-03-03T08:45:00Z"


@pytest.fixture(scope="module")
def run():
    return solve(ROOT / "apps/scenarios/examples/three-zones")


def changed(tables, name, where, **values):
    frame = tables[name].copy()
    rows = frame.eval(where)
    assert rows.any()
    frame.loc[rows, list(values)] = list(values.values())
    return tables | {name: frame}


def failed(inputs, tables):
    return " ".join(check.check for check in audit(inputs, Bundle({}, tables)) if not check.passed)


def test_an_untouched_result_passes(run):
    assert failed(run[0], run[1].tables) == ""


@pytest.mark.parametrize(
    ("table", "where", "values", "check"),
    [
        ("activations", "bid == 'hydro-3'", {"accepted_mw": 11.0}, "Every zone balances"),
        ("activations", "bid == 'hydro-3'", {"bid": "nobody"}, "has one result"),
        ("activations", "bid == 'mill-half'", {"accepted_mw": 20.0}, "between minimum and quantity"),
        ("activations", "bid == 'mill-full'", {"accepted_mw": 50.0}, "Exclusive"),
        ("activations", "bid == 'turbine-start'", {"accepted_mw": 0.0}, "parent"),
        ("activations", "bid == 'hydro-1'", {"accepted_mw": 59.0}, "multipart"),
        ("flows", "border == 'North-South'", {"flow_mw": 81.0}, "borders' limits"),
        ("served", "need == 'south'", {"tolerance_mw": 6.0}, "tolerance bands"),
        ("served", "need == 'south'", {"served_mw": 200.0}, "priced at the cap"),
        ("served", "need == 'south'", {"served_mw": float("nan")}, "has one result"),
        ("conversion", "unit == 'Steam'", {"up_mw": 500.0}, "converted offers"),
        ("prices", "zone == 'South'", {"price": 96.0}, "loses money"),
        ("prices", "zone == 'North'", {"price": 131.0}, "in the money is left"),
        ("prices", "zone == 'Island'", {"price": 110.0}, "Prices differ"),
        ("periods", "rounds == 1", {"net_cost_eur": 1.0}, "Net costs"),
        ("settlement", "zone == 'South'", {"congestion_rent_eur": 0.0}, "Settlement"),
    ],
)
def test_a_tampered_result_fails_the_check_that_it_breaks(run, table, where, values, check):
    inputs, result = run
    assert check in failed(inputs, changed(result.tables, table, f"period == '{BUSY}' and {where}", **values))


def test_unequal_shares_in_an_inclusive_group_fail(run):
    inputs, result = run
    tampered = changed(result.tables, "activations", f"period == '{SURPLUS}' and bid == 'boiler-a'", accepted_mw=9.0)
    assert "inclusive" in failed(inputs, tampered)


def test_accepting_an_unavailable_bid_fails(run):
    inputs, result = run
    stricter = Inputs(inputs.options, changed(inputs.tables, "bids", "bid == 'hydro-3'", if_activated="hydro-1"))
    assert "available" in failed(stricter, result.tables)
