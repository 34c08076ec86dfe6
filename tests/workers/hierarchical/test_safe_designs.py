"""The hybrid, limited and blocking designs, and every design under N-1."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import shared, solve, tables
from tests.workers.hierarchical.cases import BID, BIDS, chain, compare, only_sample, random_case, values
from tests.workers.hierarchical.platform_oracle import PlatformOracle, loaded_case
from workers.grid import Grid
from workers.hierarchical.designs import ALL_DESIGNS

ON_THE_PLATFORM = [name for name, design in ALL_DESIGNS.items() if design.uses_platform]
SEEDS = range(8)
QUICK = {"samples": 6, "spread": 0.12, "domain": 0.15, "fitting_samples": 10, "try_tie_bounds": False}


@cache
def compared(seed):
    given, options = loaded_case(seed)
    found = compare(given, designs=list(ALL_DESIGNS), **QUICK, **options).tables
    return PlatformOracle(given, options), found


def imbalances(oracle, found, sample):
    return oracle.by_node(found["node_imbalances"].query("sample == @sample"), "imbalance_mw")


@pytest.mark.parametrize("seed", SEEDS)
def test_hybrid_has_the_least_overload_within_the_borders_and_then_the_least_cost(seed):
    oracle, found = compared(seed)
    for row in found["samples"].query("design == 'hybrid'").itertuples():
        best = oracle.hybrid(imbalances(oracle, found, row.sample))
        assert (best is None) == (row.shortfall_mw > 1e-6)
        if best:
            assert row.area_overload_mw == approx(best[0], abs=1e-4)
            assert row.system_cost_eur_per_h == approx(best[1], abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_on_the_platform_is_safe_and_cheaper_than_hybrid(seed):
    samples = compared(seed)[1]["samples"].query("design in @ON_THE_PLATFORM")
    hybrid = samples.query("design == 'hybrid'").set_index("sample")
    safe = samples.query("area_overload_mw + shortfall_mw < 1e-6")
    assert (safe["sample"].map(hybrid["area_overload_mw"]) < 1e-5).all()
    assert (safe["system_cost_eur_per_h"] > safe["sample"].map(hybrid["system_cost_eur_per_h"]) - 1e-3).all()


def test_the_random_grids_have_samples_of_every_kind():
    samples = pd.concat(compared(seed)[1]["samples"] for seed in SEEDS)
    overloaded = (samples["area_overload_mw"] > 1e-3).groupby(samples["design"]).sum()
    assert 3 < overloaded["hybrid"] < overloaded["tight"] < overloaded["merit_order"] < 6 * len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_designs_overload_is_that_of_a_plain_power_flow_for_each_outage(seed):
    oracle, found = compared(seed)
    for row in found["samples"].dropna(subset="area_overload_mw").itertuples():
        dispatch, shortfalls = (
            found[name][(found[name]["design"] == row.design) & (found[name]["sample"] == row.sample)]
            for name in ("dispatch", "shortfalls")
        )
        accepted_mw = dispatch.set_index("bid")["accepted_mw"].reindex(oracle.given["bids"]["bid"], fill_value=0)
        change_mw = oracle.injection @ accepted_mw.to_numpy() + oracle.by_node(shortfalls, "shortfall_mw")
        expected_mw = oracle.overload_mw(change_mw + imbalances(oracle, found, row.sample))
        assert row.area_overload_mw == approx(expected_mw, abs=1e-4)


@pytest.mark.parametrize("seed", [*SEEDS, 152])  # in the last, two bids that were cleared against each other are cut
def test_blocking_keeps_each_zones_position_and_adds_neither_volume_nor_overload(seed):
    oracle, found = compared(seed)
    rows = found["dispatch"].merge(oracle.given["bids"].drop(columns="zone"), on="bid")
    rows = rows.merge(oracle.given["nodes"], on="node")
    volumes = rows.pivot_table("accepted_mw", ["sample", "zone", "direction"], "design", "sum", fill_value=0)
    cut_mw = (volumes["merit_order"] - volumes["bid_blocking"]).unstack(fill_value=0)
    assert list(cut_mw["up"]) == approx(list(cut_mw["down"]), abs=1e-4)
    assert cut_mw["up"].min() > -1e-4
    overload_mw = found["samples"].pivot(index="sample", columns="design", values="area_overload_mw")
    assert (overload_mw["bid_blocking"] <= overload_mw["merit_order"] + 1e-5).all()


@pytest.mark.parametrize("seed", [1, 2])
def test_writing_every_limit_out_changes_nothing(seed):
    given, options = loaded_case(seed)
    settings = QUICK | options | {"samples": 3, "breakpoints": 9, "designs": "tight,bid_blocking,hybrid"}
    fast, literal = (compare(given, algorithm=name, **settings).tables["samples"] for name in ("fast", "literal"))
    columns = ["system_cost_eur_per_h", "area_overload_mw", "delivery_cost_eur_per_h"]
    pd.testing.assert_frame_equal(fast[columns], literal[columns], atol=1e-3)


@pytest.mark.parametrize("seed", [3, 4, 5])
def test_the_new_designs_pass_the_audit_with_dc_links(seed):
    settings = QUICK | {"security": "n-1", "min_room": 0.3, "designs": "tight,bid_blocking,limited,hybrid"}
    means = compare(random_case(seed, dc=True), **settings).tables["designs"].set_index("design")
    assert (means["samples"] == 6).all()
    assert means.at["hybrid", "area_overload_mw"] <= means.at["bid_blocking", "area_overload_mw"] + 1e-5


@pytest.mark.parametrize("seed", [15, 33, 35])
def test_hybrid_has_prices_and_is_the_cheapest_where_dc_links_join_ac_islands(seed):
    given, random = random_case(seed), np.random.default_rng(seed)
    given["branches"]["kind"] = np.where(random.random(12) < 0.4, "dc", "ac")
    assert len(Grid(given).reference) > 1
    samples = compare(given, designs="tight,bid_blocking,hybrid", samples=6, spread=0.1).tables["samples"]
    hybrid = samples.query("design == 'hybrid'").set_index("sample")
    safe = samples.query("design != 'hybrid' and area_overload_mw + shortfall_mw < 1e-6")
    assert hybrid["tso_position_eur"].notna().all()
    assert (safe["system_cost_eur_per_h"] - safe["sample"].map(hybrid["system_cost_eur_per_h"])).min() > -1e-3


def test_the_optimum_and_hybrid_match_the_secure_reference():
    result = solve(shared("cases/rts-73-secure"), kind="hierarchical", designs=["opf", "hybrid"])[1]
    expected = pd.read_csv(shared("cases/rts-73-secure/expected/samples.csv"), dtype={"sample": str}, index_col=0)
    assert result.data["audit_passed"]
    for row in result.tables["samples"].itertuples():
        cost = expected.at[row.sample, f"{row.design}_cost_eur_per_h"]
        assert np.isnan(cost) == (row.area_overload_mw + row.shortfall_mw > 1e-3)
        assert np.isnan(cost) or row.system_cost_eur_per_h == approx(cost, abs=0.02)


def sold_twice(imbalances_mw=(-200,)):
    """Two zones behind one line of 100 MW, which each one's curve offers in full."""
    return tables(
        zones={"zone": ["East", "West", "Away"], "area": ["Home", "Home", "Away"]},
        nodes={"node": list("1243"), "zone": ["East", "West", "West", "Away"], "load_mw": [0, 0, 0, 300]},
        branches={
            "branch": ["a", "neck", "tie"],
            "from_node": list("124"),
            "to_node": list("243"),
            "reactance_pu": 0.1,
            "rating_mw": [500, 100, 500],
        },
        borders=[
            {"border": a + b, "from_zone": a, "to_zone": b, "forward_mw": 500, "backward_mw": 500}
            for a, b in (("East", "West"), ("West", "Away"))
        ],
        bids=[
            dict(zip(BID, bid, strict=True))
            for bid in (("east", "1", "up", 20, 100), ("west", "2", "up", 20, 100), ("far", "3", "up", 100, 300))
        ],
        imbalances=[{"sample": str(k), "node": "3", "imbalance_mw": mw} for k, mw in enumerate(imbalances_mw, 1)],
    )


def test_a_line_that_two_zones_offer_is_sold_once_by_hybrid_and_limited():
    result = compare(sold_twice(), designs="tight,limited,hybrid")
    assert list(result.tables["samples"]["area_overload_mw"]) == approx([100, 0, 0])
    assert list(result.tables["samples"]["system_cost_eur_per_h"]) == approx([4000, 12000, 12000])
    assert values(result, "designs", "limited", "design", "border_factor") == {"limited": 0.2}
    assert any("fitted to the table's own" in warning for warning in result.data["warnings"])


def test_hybrid_prices_each_side_of_the_full_line_at_its_own_bid():
    result = compare(sold_twice(), designs="hybrid")
    assert values(result, "node_prices", "hybrid", "node", "price")["2"] == approx(20)
    assert values(result, "zone_prices", "hybrid", "zone", "price")["Away"] == approx(100)


@pytest.mark.parametrize(("risk", "factor"), [(0, 0.2), (0.24, 0.2), (0.25, 1)])
def test_the_borders_open_fully_once_the_stated_risk_allows_the_overloads(risk, factor):
    means = compare(sold_twice([-50, -80, -90, -200]), designs="limited", risk=risk).tables["designs"]
    assert means[["border_factor", "risk_pct"]].iloc[0].tolist() == [factor, 25 * (factor == 1)]


def test_an_overload_that_closed_borders_leave_does_not_count_against_the_factor():
    row = compare(chain({"a": 50, "b": -50}), designs="limited", risk=0).tables["designs"].iloc[0]
    assert row[["border_factor", "area_overloaded_pct", "risk_pct"]].tolist() == [1, 100, 0]


def test_borders_that_cannot_be_opened_at_all_are_no_offer():
    given = sold_twice()
    given["branches"].loc[1, "base_flow_mw"] = 100
    given["nodes"].loc[0, "zone"] = "Away"  # its bid now reaches the load only through the area
    result = compare(given | tables(borders=given["borders"].assign(forward_mw=0.0).head(1)), designs="limited")
    assert not result.tables["designs"]["offered"].item()
    assert result.data["best"] == []


@pytest.mark.parametrize("case", ["rts-73", "nordic-44", "sdet-588"])
def test_limited_keeps_its_risk_on_fresh_samples(case):
    """Under stress, as by default these grids keep the risk with their borders wide open."""
    settings = {"kind": "hierarchical", "designs": "limited", "samples": 200, "fitting_samples": 200}
    stress = {"security": "n-1", "min_room": 0.1, "spread": 0.1}
    row = solve(shared(f"cases/{case}"), **settings, **stress)[1].tables["designs"].iloc[0]
    assert 0 < row["border_factor"] < 1
    assert row["fitted_risk_pct"] <= 5
    assert row["risk_pct"] <= 5 + 2 * 100 * (2 * 0.05 * 0.95 / 200) ** 0.5


def test_blocking_cuts_what_overloads_and_pays_the_replacement_its_price():
    result = compare(chain(), designs="bid_blocking")
    replaced = result.tables["replaced_bids"][["bid", "cleared_mw", "accepted_mw"]]
    assert replaced.to_numpy().tolist() == [["cheap", 50, 30], ["dear", 0, 20]]
    assert values(result, "settlement", "bid_blocking", "item", "bsp_eur")["bsp_payments"] == approx(300 + 800)
    assert only_sample(result, "bid_blocking")["tso_position_eur"] == approx(-600)


def test_blocking_runs_no_bid_against_another_where_a_delivery_does():
    given = chain({"a": 50, "c": -50}, [*BIDS, ("less", "a", "down", 5, 100)])
    result = compare(given, designs="bid_blocking,tight")
    assert list(result.tables["samples"]["area_overload_mw"]) == approx([0, 20])


def test_hybrid_takes_no_bid_from_an_island_that_nothing_joins_to_the_need():
    given = chain()
    result = compare(given | {"branches": given["branches"].tail(1)}, designs="merit_order,hybrid")
    assert list(result.tables["samples"]["shortfall_mw"]) == approx([100, 0])
    assert values(result, "dispatch", "hybrid", "bid", "accepted_mw") == approx({"dear": 50})
