import pytest

from tests.workers.clearing.markets import accepted, bid, cleared, market, need
from workers.clearing import study
from workers.registry import prepare

TIMES = ["2025-01-01T23:30:00Z", "2025-01-01T23:45:00Z", "2025-01-02T00:00:00Z", "2025-01-02T00:15:00Z"]


@pytest.fixture(autouse=True)
def one_period_a_batch(monkeypatch):
    monkeypatch.setitem(study.PART_WEIGHT, "fast", 1)


def linked_day(period, **link):
    """In the first period `won` is activated and `lost` is not."""
    first = [bid("won", 10, 10, period=TIMES[0]), bid("lost", 500, 10, period=TIMES[0])]
    bids = [*first, bid("spare", 90, 10), bid("linked", 20, 10, period=TIMES[period], **link)]
    return market(bids, [need(5, period=time) for time in TIMES])


@pytest.mark.parametrize(
    ("period", "link", "taken"),
    [
        (1, {"availability": "unavailable"}, False),
        (1, {"if_activated": "won"}, False),
        (2, {"if_activated": "lost|won"}, False),
        (3, {"if_activated": "won"}, True),
        (1, {"if_activated": "lost", "if_not_activated": "won"}, True),
        (1, {"if_not_activated": "lost"}, False),
        (2, {"availability": "unavailable", "if_activated": "won"}, True),
        (1, {"availability": "unavailable", "if_not_activated": "won"}, False),
    ],
)
def test_a_link_that_fires_turns_availability_round(period, link, taken):
    result = cleared(linked_day(period, **link))
    assert accepted(result, TIMES[period]) == {"linked" if taken else "spare": 5}
    assert ("unavailable" in set(result.tables["activations"]["status"])) != taken
    assert bool(result.data["warnings"]) == (period == 3)


def test_only_linked_periods_share_a_batch():
    _, inputs = prepare({"kind": "clearing"}, linked_day(2, if_activated="won"))
    assert [part.data["periods"] for part in study.split(inputs, [])] == [TIMES[:3], TIMES[3:]]


def test_an_unavailable_bid_takes_its_inclusive_group_and_its_children_with_it():
    bids = [
        bid("out", 1, 10, inclusive_group="i", availability="unavailable"),
        bid("partner", 1, 10, inclusive_group="i"),
        bid("child", 1, 10, parent="partner"),
        bid("spare", 90, 10),
    ]
    assert accepted(cleared(market(bids, [need(5)]))) == {"spare": 5}
