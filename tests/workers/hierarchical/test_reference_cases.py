from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.support import shared, solve
from tests.workers.hierarchical.cases import power_flow
from workers.hierarchical.designs import DESIGNS

pytestmark = pytest.mark.parametrize("case", ["six-node", "rts-73", "nordic-44"])


@cache
def solved(case):
    inputs, result = solve(shared(f"cases/{case}"), kind="hierarchical")
    return inputs.tables, result.tables


def costs(case):
    return solved(case)[1]["samples"].pivot(index="sample", columns="design", values="system_cost_eur_per_h")


def activations(case):
    given, found = solved(case)
    rows = found["dispatch"].merge(given["bids"], on="bid")
    return rows.assign(mw=rows["accepted_mw"].where(rows["direction"] == "up", -rows["accepted_mw"]))


def test_every_design_balances_every_sample_and_passes_the_audit(case):
    found = solved(case)[1]
    assert list(found["designs"]["design"]) == list(DESIGNS)
    assert (found["designs"]["samples"] == 11).all()
    assert found["audit"]["passed"].all()


@pytest.mark.parametrize("design", ["opf", "distributed"])
def test_costs_match_the_reference(case, design):
    expected = pd.read_csv(shared(f"cases/{case}/expected/samples.csv"), dtype={"sample": str}, index_col="sample")
    assert costs(case)[design].to_dict() == pytest.approx(expected[f"{design}_cost_eur_per_h"].to_dict(), abs=0.02)


def test_no_design_without_overload_or_shortfall_is_cheaper_than_the_optimum(case):
    samples = solved(case)[1]["samples"].query("design != 'opf' and system_overload_mw + shortfall_mw < 1e-6")
    assert len(samples) > 10
    assert (samples["system_cost_eur_per_h"] >= samples["sample"].map(costs(case)["opf"]) - 1e-3).all()


def test_overloads_equal_an_independent_power_flow_on_the_dispatch(case):
    given, found = solved(case)
    branches, area = given["branches"].set_index("branch"), found["node_prices"]["node"].unique()
    in_area = branches["from_node"].isin(area) | branches["to_node"].isin(area)
    activated = activations(case).groupby(["design", "sample", "node"])["mw"].sum()
    imbalances = given["imbalances"].set_index(["sample", "node"])["imbalance_mw"].sort_index()
    for row in found["samples"].itertuples():
        change_mw = activated[row.design, row.sample].add(imbalances[row.sample], fill_value=0)
        overload_mw = (power_flow(given, change_mw).abs() - branches["rating_mw"]).clip(lower=0)
        expected = overload_mw.sum(), overload_mw[in_area].sum()
        assert (row.system_overload_mw, row.area_overload_mw) == pytest.approx(expected, abs=1e-3)
    assert found["samples"]["system_overload_mw"].max() > 1


def test_every_settlement_row_sums_to_zero(case):
    money = solved(case)[1]["settlement"].filter(like="_eur")
    assert money.shape == (8 * 11 * 5, 5)
    assert money.abs().max().min() > 1
    assert money.sum(axis=1).abs().max() < 1e-5


def test_node_prices_leave_no_provider_a_lost_opportunity(case):
    given, found = solved(case)
    prices = found["node_prices"].query("design not in ('merit_order', 'bid_filtering')")
    rows = prices.merge(given["bids"], on="node", suffixes=("", "_asked"))
    rows = rows.merge(found["dispatch"], on=["design", "sample", "bid"], how="left").fillna({"accepted_mw": 0})
    margin = (rows["price"] - rows["price_asked"]) * np.where(rows["direction"] == "up", 1, -1)
    assert rows["design"].nunique() == 6
    assert (margin.clip(lower=0) * rows["quantity_mw"] - margin * rows["accepted_mw"]).max() < 1e-3
    assert found["samples"]["lost_at_nodal_prices_eur"].max() < 1e-3
