import pytest

from tests.workers.clearing.markets import accepted, bid, cleared, market, need
from workers.tables.problems import InputError

UNIT = {"unit": "U", "zone": "A", "schedule_mw": 300, "initial_mw": 300, "min_mw": 100, "max_mw": 400}
UNIT |= {"ramp_up_mw_per_min": 20, "ramp_down_mw_per_min": 20, "period": "1"}
SLOW = {"ramp_up_mw_per_min": 4, "ramp_down_mw_per_min": 6}
SPARE = [bid("spare-up", 900, 1000), bid("spare-down", -900, 1000, "down")]
AGC = {"agc": True, "agc_min_mw": 180, "agc_max_mw": 360}


def offers(now, then=None, following="2"):
    units = [UNIT | now, *([UNIT | {"period": following} | then] if then else [])]
    row = cleared(market(SPARE, units=units)).tables["conversion"].iloc[0]
    return tuple(row[["up_mw", "down_mw", "mandatory_mw", "up_limit", "down_limit"]])


@pytest.mark.parametrize(
    ("now", "then", "expected"),
    [
        ({"fcr_up_mw": 5, "afrr_up_mw": 10, "rr_up_mw": 20, "fcr_down_mw": 7}, None, (65, 193, 0, *["technical"] * 2)),
        (AGC | {"afrr_up_mw": 10, "afrr_down_mw": 20, "fcr_up_mw": 5}, None, (50, 100, 0, "agc", "agc")),
        (SLOW | {"initial_mw": 280}, None, (40, 110, 0, "ramp", "ramp")),
        (SLOW | {"initial_mw": 200}, None, (0, 150, -40, "ramp", "ramp")),
        ({"schedule_mw": 80}, None, (300, 0, 20, "technical", "technical")),
        (SLOW, {"afrr_up_mw": 150, "afrr_down_mw": 190}, (40, 70, 0, "next_reserves", "next_reserves")),
        (SLOW, {"agc": True, "agc_min_mw": 200, "agc_max_mw": 230}, (20, 90, 0, "next_agc", "ramp")),
        ({"schedule_mw": 120}, {"state": "desync", "fixed_mw": 50}, (0, 0, -20, "shutdown", "technical")),
        ({"state": "soak", "fixed_mw": 60, "schedule_mw": 50}, None, (0, 0, 10, "state", "state")),
        ({"state": "desync", "fixed_mw": 40, "schedule_mw": 50}, None, (0, 0, -10, "state", "state")),
        ({"state": "sync", "schedule_mw": 0, "initial_mw": 0}, None, (0, 0, 0, "state", "state")),
        (SLOW | {"state": "off", "schedule_mw": 30}, {"state": "dispatch"}, (0, 0, -30, "state", "state")),
    ],
)
def test_each_limit_bounds_the_offer_as_its_equation_says(now, then, expected):
    assert offers(now, then) == expected


def test_a_period_after_a_gap_does_not_limit_the_offer():
    assert offers(SLOW, {"afrr_up_mw": 150}, following="3") == (60, 90, 0, "ramp", "ramp")


def test_a_mandatory_move_counts_in_the_balance_and_is_paid_the_zones_price():
    result = cleared(market(SPARE, [need(50)], units=[UNIT | {"schedule_mw": 80}]))
    assert accepted(result) == {"spare-up": 30}
    assert result.tables["settlement"]["bsp_eur"][0] == 50 * 900 / 4


def test_limits_that_no_output_meets_are_reported():
    result = cleared(market(SPARE, units=[UNIT | {"afrr_up_mw": 200, "afrr_down_mw": 150}]))
    assert "No output meets all the limits of U" in result.data["warnings"][0]


@pytest.mark.parametrize(
    ("bids", "expected"),
    [
        ([bid("c", 30, 50), bid("a", 10, 70), bid("b", 20, 50)], {"a": 70, "b": 30}),
        ([bid("a", 10, 70), bid("b", 20, 50, least=40)], {"a": 70}),
        ([bid("a", 10, 120, least=120), bid("b", 20, 40)], {"b": 40}),
        ([bid("parent", 30, 80), bid("child", 20, 120, parent="parent")], {"parent": 80, "child": 20}),
        ([bid("a", 9, 9, availability="unavailable"), bid("b", 10, 99, parent="a"), bid("c", 20, 70)], {"c": 70}),
        ([bid("a", 10, 60, exclusive_group="x"), bid("b", 11, 130, exclusive_group="x")], {"b": 100}),
        ([bid("a", 10, 50, inclusive_group="i"), bid("b", 20, 100, inclusive_group="i")], {"a": 25, "b": 50}),
    ],
)
def test_a_units_bids_are_cut_to_its_offer_worst_price_first(bids, expected):
    result = cleared(market([*(row | {"unit": "U"} for row in bids), *SPARE], [need(300)], units=[UNIT]))
    assert accepted(result) == expected | {"spare-up": 300 - sum(expected.values())}


@pytest.mark.parametrize(
    ("offer", "unit", "cause"),
    [
        ({"unit": "V"}, {}, "needs a row for 'V'"),
        ({"unit": "U", "period": "2"}, {}, "needs a row for 'U' in this period"),
        ({"unit": "U"}, {"zone": "B"}, "in another zone"),
        ({}, {"state": "soak"}, "needs its fixed output"),
    ],
)
def test_a_bid_or_unit_that_cannot_be_converted_is_refused(offer, unit, cause):
    with pytest.raises(InputError, match=cause):
        cleared(market([bid("a", 10, 10, **offer)], units=[UNIT | unit]))
