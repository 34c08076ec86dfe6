import copy

import pandas as pd
import pytest
from pytest import approx

from tests.support import solve, tables
from tests.workers.grid.test_limits import twin_lines
from tests.workers.hierarchical.cases import BID, BIDS, chain, compare
from tests.workers.hierarchical.platform_oracle import loaded_case
from workers.hierarchical import audit
from workers.hierarchical.designs import ALL_DESIGNS
from workers.hierarchical.results import PER_PERIOD
from workers.hierarchical.study import STUDY
from workers.tables.problems import InputError


def day():
    """The twin lines have 60 MW of room in period 1, 40 in period 2, and 30 with one of them out in period 3."""
    schedules = [
        {"period": period, "node": node, "injection_mw": sign * mw}
        for period, mw in (("1", 0), ("2", 20), ("3", 0))
        for node, sign in (("a", 1), ("c", -1))
    ]
    return twin_lines() | tables(schedules=schedules, outages=[{"branch": "other", "period": "3"}])


def test_each_period_has_its_own_schedule_and_outages_and_the_totals_add_them_up():
    result = compare(day(), designs="opf,merit_order,hybrid", bid_period="all", hours=0.25)
    merit = result.tables["samples"].query("design == 'merit_order'")
    assert merit[["period", "area_overload_mw"]].to_numpy().tolist() == [["1", 0], ["2", 10], ["3", 20]]
    totals = result.tables["totals"].set_index("design")
    assert totals["overloaded_h"].tolist() == [0, 0.5, 0]
    assert totals["system_cost_eur"].tolist() == approx([(500 + 800 + 1100) / 4, 1500 / 4, (500 + 800 + 1100) / 4])
    assert (result.data["periods"], result.data["best"]) == (3, ["hybrid"])


def test_a_period_of_a_day_is_what_it_is_alone_on_any_number_of_workers():
    given, options = loaded_case(1)
    loads = given["nodes"][["node", "injection_mw", "load_mw"]]
    given |= tables(
        schedules=pd.concat(loads.assign(period=str(k), load_mw=loads["load_mw"] / k) for k in (1, 2)),
        outages=[{"branch": "l10", "period": "2"}, {"branch": "l11", "period": "2"}],
    )
    options |= {"designs": list(ALL_DESIGNS), "samples": 3, "fitting_samples": 8, "try_tie_bounds": False}
    whole = compare(given, bid_period="all", jobs=2, **options).tables
    alone = compare(given, bid_period="2", **options).tables
    for table in PER_PERIOD:
        rows = whole[table.name].query("period == '2'").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, alone[table.name], check_dtype=False)
    spreads = whole["node_imbalances"].groupby("period")["imbalance_mw"].std()
    assert spreads["1"] == approx(2 * spreads["2"], rel=1e-3)


def test_a_period_in_which_the_area_has_no_bids_is_told_and_the_day_goes_on():
    bids = [dict(zip(BID, bid, strict=True)) | {"period": "1" if bid[1] != "c" else ""} for bid in BIDS]
    result = compare(day() | {"bids": chain(bids=bids)["bids"]}, designs=list(ALL_DESIGNS), bid_period="all")
    means = result.tables["designs"]
    assert (means["samples"] == 1).all()
    assert means.groupby("period")["offered"].any().tolist() == [True, False, False]
    assert any(warning.startswith("Hybrid: In 2 of 3 periods") for warning in result.data["warnings"])


def test_the_audit_names_the_period():
    inputs, result = solve(day(), kind="hierarchical", area="Home", designs="merit_order", bid_period="all")
    result = copy.deepcopy(result)
    result.tables["samples"].loc[1, "area_cost_eur_per_h"] += 1
    [failed] = [check for check in audit.audit(inputs, result) if not check.passed]
    assert failed.detail.endswith("Merit order, sample 1, period 2.")


def test_a_schedule_that_does_not_balance_is_refused_with_its_period():
    given = day()
    given["schedules"].loc[2, "injection_mw"] = 99
    with pytest.raises(InputError, match="In period 2, the schedule does not balance"):
        STUDY.prepare({"area": "Home", "bid_period": "all"}, given)


def test_a_bid_of_an_unknown_unit_is_left_out_and_listed():
    lost = {"bid": "lost", "zone": "Home", "unit": "u", "direction": "up", "price": 1, "quantity_mw": 99}
    result = compare(chain(bids=[*BIDS, lost]), designs="merit_order")
    assert result.tables["dispatch"]["bid"].tolist() == ["cheap"]
    assert any("1 bid of 1 unit, u." in warning for warning in result.data["warnings"])
