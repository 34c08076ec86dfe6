import pytest

from tests.support import ROOT, solve
from tests.workers.clearing.markets import bid, border, market, need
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


def solved(*given, **options):
    inputs, result = solve(market(*given), kind="clearing", **options)
    assert failed(inputs, result.tables) == ""
    return inputs, result.tables


def test_a_price_that_a_rejected_block_would_have_bounded_fails():
    inputs, tables = solved([bid("a", 20, 10, least=10), bid("b", 30, 10, least=10), bid("peak", 9999, 50)], [need(10)])
    assert "needless missed profit" in failed(inputs, changed(tables, "prices", "zone == 'A'", price=5009.5))


def test_the_loops_result_fails_as_the_best_where_a_rejected_block_would_fit():
    blocks = [bid("c", 100, 10, least=10), bid("d", 131, 30, least=30), bid("e", 143, 30, least=30)]
    inputs, tables = solved([bid("a", 90, 35), bid("peak", 1000, 500), *blocks], [need(104)], paradoxes="remove")
    assert "would fit" in failed(Inputs(inputs.options | {"paradoxes": "best"}, inputs.tables), tables)


def test_a_result_dearer_than_the_loops_fails():
    inputs, tables = solved([bid("a", 20, 10)], [need(10)])
    assert "the loop's" in failed(inputs, changed(tables, "periods", "rounds == 1", loop_cost_eur=49.0))


def test_a_free_band_fails_as_a_band_for_blocks():
    inputs, tables = solved([bid("a", 20, 100, "down")], [need(1, "down", tolerance_mw=50)])
    assert "overshoot" in failed(Inputs(inputs.options | {"tolerance_use": "blocks"}, inputs.tables), tables)


def test_power_round_a_loop_fails():
    inputs, tables = solved([bid("a", 20, 10)], [need(5)], [border("A", "B"), border("B", "C"), border("C", "A")])
    assert failed(inputs, changed(tables, "flows", "flow_mw == 0", flow_mw=7.0)).startswith("No power goes round")


def test_repricing_an_island_that_does_not_need_it_fails():
    bids = [bid("block", 60, 20, least=20), bid("cheap", 10, 15), bid("plenty", 100, 50, zone="B")]
    inputs, tables = solved(bids, [need(30), need(30, zone="B")])
    assert "island" in failed(inputs, changed(tables, "prices", "zone == 'B'", repriced=True))


def test_a_bid_that_its_link_to_a_group_rules_out_fails():
    inputs, tables = solved([bid("a", 30, 9, period="1", inclusive_group="g"), bid("c", 40, 9, period="2")], [need(8)])
    linked = Inputs(inputs.options, changed(inputs.tables, "bids", "bid == 'c'", if_activated="g"))
    assert "available" in failed(linked, tables)


@pytest.mark.parametrize("limit", ["max_duration_min", "resting_min"])
def test_a_resource_that_runs_too_long_or_rests_too_little_fails(limit):
    inputs, tables = solved([bid("a", 20, 10)], [need(mw, period=str(k)) for k, mw in enumerate([8, 8, 8, 0, 8], 1)])
    limited = Inputs(inputs.options, changed(inputs.tables, "bids", "bid == 'a'", **{limit: 30.0}))
    assert "duration and their rest" in failed(limited, tables)
