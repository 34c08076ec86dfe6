import subprocess
import sys

import pandas as pd
import pytest

from tests.support import shared, solve


def assert_expected(case, result):
    assert result.data["audit_passed"]
    for file in (case / "expected").glob("*.csv"):
        expected = pd.read_csv(file, dtype={"period": str}).drop(columns="rule", errors="ignore")
        keys = list(expected.select_dtypes("str"))
        found = result.tables[file.stem][list(expected)]
        if file.stem == "activations":
            assert len(found[found["accepted_mw"] > 0]) == len(expected)
        pd.testing.assert_frame_equal(expected[keys].merge(found), expected, check_dtype=False, atol=1e-3, rtol=0)


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
def test_each_of_the_nineteen_rules_gives_its_expected_values(algorithm):
    case = shared("cases/clearing-rules")
    _, result = solve(case, algorithm=algorithm)
    assert_expected(case, result)
    periods = result.tables["periods"].set_index("period")
    assert periods.index[periods["repriced"]].tolist() == ["19"]
    assert periods["rounds"][periods["rounds"] > 1].to_dict() == {"5": 2}
    assert periods["shortfall_mw"][periods["shortfall_mw"] > 0].to_dict() == {"15": 30}
    assert "unserved in A (period 15)" in result.data["warnings"][0]


def test_conversion_cuts_the_papers_bid_of_120_mw_to_71():
    case = shared("cases/clearing-central")
    _, result = solve(case)
    assert_expected(case, result)
    assert result.tables["activations"].loc[0, ["quantity_mw", "offered_mw"]].tolist() == [120, 71]


def test_the_german_day_gives_its_prices_and_costs():
    case = shared("cases/german-day")
    _, result = solve(case)
    assert result.data["bids"] == 112_344
    assert_expected(case, result)


def test_the_first_eight_european_periods_reach_the_optimum(tmp_path):
    subprocess.run([sys.executable, shared("tools/make_europe_day.py"), tmp_path, "--periods", "8"], check=True)
    _, result = solve(tmp_path)
    expected = pd.read_csv(shared("cases/europe-day/expected/periods.csv")).head(8)
    assert result.data["audit_passed"]
    found = result.tables["periods"]["first_round_cost_eur"]
    assert found.tolist() == pytest.approx(expected["first_round_cost_eur"].tolist(), abs=0.05, rel=0)
