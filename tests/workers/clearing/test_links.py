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


@pytest.mark.parametrize("group", ["inclusive_group", "exclusive_group", "multipart_group"])
@pytest.mark.parametrize(("price", "taken"), [(10, "spare"), (500, "linked")])
def test_a_link_may_name_a_group_which_is_activated_if_a_member_was(group, price, taken):
    members = [bid(name, price, 10, period="1", **{group: "pair"}) for name in ("one", "two")]
    bids = [*members, bid("spare", 90, 10), bid("linked", 20, 10, period="2", if_activated="pair")]
    result = cleared(market(bids, [need(5)]))
    assert accepted(result, "2") == {taken: 5} and not result.data["warnings"]


def test_a_day_of_links_is_split_wherever_the_chain_is_broken():
    bids = [bid(f"b{k}", 10, 10, period=str(k), if_activated=f"b{k - 1}" * (k not in (1, 4))) for k in range(1, 7)]
    _, inputs = prepare({"kind": "clearing"}, market(bids, [need(5)]))
    assert [part.data["periods"] for part in study.split(inputs, [])] == [list("123"), list("456")]


def pump_day(needs_mw, **limits):
    pump = [bid(f"p{k}", 20, 10, period=str(k), technical_link="pump", **limits) for k in range(1, len(needs_mw) + 1)]
    return market([*pump, bid("spare", 90, 10)], [need(mw, period=str(k)) for k, mw in enumerate(needs_mw, 1)])


@pytest.mark.parametrize(
    ("limits", "needs_mw", "fates"),
    [
        ({"max_duration_min": 30}, [5] * 6, "on on max_duration on on max_duration"),
        ({"max_duration_min": 40, "resting_min": 20}, [5] * 6, "on on max_duration resting on on"),
        ({"resting_min": 45}, [5, 5, 0, 5, 5, 5], "on on off resting resting on"),
        ({"max_duration_min": 30}, [5, 0, 5, 5, 5], "on off on on max_duration"),
        ({"max_duration_min": 10}, [5, 5], "max_duration max_duration"),
    ],
)
def test_a_resource_stops_after_its_duration_and_then_rests(limits, needs_mw, fates):
    rows = cleared(pump_day(needs_mw, **limits), jobs=2).tables["activations"].query("bid != 'spare'").set_index("bid")
    rows = rows.reindex([f"p{k}" for k in range(1, len(needs_mw) + 1)]).fillna({"stopped_by": "", "accepted_mw": 0})
    assert [row.stopped_by or ("on" if row.accepted_mw else "off") for row in rows.itertuples()] == fates.split()
