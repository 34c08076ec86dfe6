import pytest

from tests.workers.clearing.markets import accepted, bid, cleared, market, need
from workers.tables.problems import InputError

CHILD = bid("child", 6, 10, parent="parent")


def test_a_child_with_no_period_follows_each_periods_parent():
    parents = [bid("parent", 5, 10, period="1"), bid("parent", 9, 20, period="2")]
    result = cleared(market([CHILD, *parents], [need(15)]))
    assert accepted(result, "1") == {"parent": 10, "child": 5}
    assert accepted(result, "2") == {"parent": 10, "child": 5}


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (bid("other", 5, 10), "no bid 'parent' that holds in period 2"),
        (bid("parent", 5, 10, zone="B"), "another zone"),
        (bid("parent", 5, 10, parent="child"), "cycle"),
    ],
)
def test_a_child_with_no_period_is_checked_in_every_period(second, cause):
    with pytest.raises(InputError, match=cause) as error:
        cleared(market([CHILD, bid("parent", 5, 10, period="1"), second | {"period": "2"}]))
    assert 2 in [problem.row for problem in error.value.problems]
