import pytest

from tests.support import tables
from tests.workers.clearing.markets import accepted, bid, border, cleared, market, need


def bands(result, column="tolerance_mw"):
    rows = result.tables["served"]
    return {name: mw for name, mw in zip(rows["need"], rows[column], strict=True) if mw}


def test_the_published_band_supplies_energy_that_nobody_produces_and_the_result_says_so():
    bids = [bid("a", 20, 100, "down"), bid("b", 100, 100, zone="B")]
    given = market(bids, [need(1, "down", tolerance_mw=50), need(50, zone="B")], [border()])
    published, for_blocks = cleared(given), cleared(given, tolerance_use="blocks")
    assert bands(published, "free_tolerance_mw") == {"A-down": 50} and published.data["free_tolerance_mwh"] == 12.5
    assert accepted(for_blocks) == {"b": 49} and not bands(for_blocks)


@pytest.mark.parametrize("use", ["published", "blocks"])
def test_either_band_takes_a_blocks_overshoot_which_is_no_free_energy(use):
    given = market([bid("block", 40, 35, least=35), bid("dear", 90, 100)], [need(30, tolerance_mw=10)])
    result = cleared(given, tolerance_use=use)
    assert accepted(result) == {"block": 35} and bands(result) == {"A-up": 5}
    assert not bands(result, "free_tolerance_mw")


@pytest.mark.parametrize(
    ("bids", "terms", "taken"),
    [
        ([bid("partly", 50, 60, "down", least=32)], {}, {"partly": 32}),
        ([bid("plain", 50, 60, "down")], {}, {"plain": 30}),
        ([bid("abroad", 50, 35, "down", "B", least=35), bid("home", 10, 60, "down")], {}, {"home": 30}),
        ([bid("block", 50, 10, "down", least=10)], {"price": 80}, {}),
    ],
    ids=["only up to a minimum", "no divisible volume", "no import", "no unserved elastic need"],
)
def test_a_band_for_blocks_is_not_filled_to_earn_money(bids, terms, taken):
    given = market(bids, [need(30, "down", tolerance_mw=10, **terms)], [border()])
    assert accepted(cleared(given, tolerance_use="blocks")) == taken
    assert sum(accepted(cleared(given)).values()) > sum(taken.values())


@pytest.mark.parametrize(("divisible", "withheld", "taken_mw"), [(True, 1, 30), (False, 0, 35)])
def test_among_many_zones_a_band_that_would_only_earn_money_is_offered_if_the_need_depends_on_it(
    divisible, withheld, taken_mw
):
    bids = [bid("block", 50, 35, "down", least=35), *[bid("plain", 45, 60, "down", "B")] * divisible]
    borders = [border("A", zone) for zone in "BCDE"]
    given = tables(zones={"zone": list("ABCDE")}, bids=bids, needs=[need(30, "down", tolerance_mw=10)], borders=borders)
    result = cleared(given, tolerance_use="blocks")
    assert result.tables["periods"]["withheld_bands"].tolist() == [withheld]
    assert sum(accepted(result).values()) == taken_mw and result.data["shortfall_mwh"] == 0
