"""Markets whose wrong result once passed the audit. The reference material gives the range of each right value."""

import pandas as pd
import pytest

from tests.support import shared, solve

FAULTS = [
    "price-of-rejected-block",
    "removal-too-dear",
    "band-as-free-energy",
    "loop-burns-energy",
    "islands-interfere",
    "time-limit-loses-answer",
    "link-to-a-group",
    "duration-and-rest",
]


@pytest.mark.parametrize("fault", FAULTS)
def test_each_market_gives_its_right_values(fault):
    _, result = solve(shared(f"faults/market-{fault}"))
    expected = pd.read_csv(shared("faults/expected.csv"), keep_default_na=False)
    expected = expected[expected["case"] == f"market-{fault}"]
    assert result.data["audit_passed"] and len(expected)
    for row in expected.itertuples():
        found = result.tables[row.table]
        key, _, value = row.where.partition("=")
        [value] = (found[found[key] == value] if key else found)[row.column]
        assert row.low - 1e-6 <= value <= row.high + 1e-6, row
