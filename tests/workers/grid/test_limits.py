"""The one table of limits: its measure, snapshots that share a grid, and a kind of limit that no study knows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from tests.support import solve
from tests.workers.hierarchical.cases import chain, only_sample, power_flow, random_case, values
from workers.grid import Grid, Snapshot, WatchedLimits, network
from workers.registry import get_study


@pytest.mark.parametrize("seed", range(5))
def test_overloads_by_limit_and_by_branch_follow_from_the_tables(seed):
    grid = Grid(random_case(seed))
    limits = Snapshot.of(grid).limits
    flow_mw = np.random.default_rng(seed).normal(0, 50, (4, len(grid.branches)))
    beyond_rating = np.maximum(np.abs(flow_mw) - grid.branches["rating_mw"].to_numpy(), 0)
    beyond_group = np.maximum(np.abs(flow_mw[:, grid.branch_names.isin(["l0", "l9"])].sum(axis=1)) - 35, 0)
    assert limits.overload_mw(flow_mw) == pytest.approx(np.column_stack([beyond_rating, beyond_group]))
    assert limits.by_branch(limits.overload_mw(flow_mw)) == pytest.approx(beyond_rating)
    assert limits.by_branch(limits.overload_mw(flow_mw[0])) == pytest.approx(beyond_rating[0])


def test_a_line_group_is_told_from_a_branch_of_the_same_name():
    given = chain(line_groups={"group": ["inner"], "branch": "tie", "coefficient": 1, "max_mw": 5})
    assert Snapshot.of(Grid(given)).limits.in_words() == "branches inner and tie, and line group inner"


def test_snapshots_share_their_grids_factorisation(monkeypatch):
    factorised = []
    monkeypatch.setattr(network, "splu", lambda matrix, splu=network.splu: factorised.append(1) or splu(matrix))
    given = random_case(0)
    first = Snapshot.of(Grid(given))
    for seed in range(3):
        change_mw = given["nodes"].set_index("node")["load_mw"] * 0 + np.random.default_rng(seed).normal(0, 20, 9)
        change_mw -= change_mw.mean()
        later = replace(first, injection_mw=change_mw[first.grid.node_names].to_numpy())
        assert later.base_flow_mw == pytest.approx(power_flow(given, change_mw)[first.grid.branch_names].to_numpy())
    assert len(factorised) == 1


def twin_lines():
    """a =(two lines of 30 MW)= b – c. Intact they carry 60 MW, but after the loss of either only 30."""
    branches = {
        "branch": ["one", "other", "tie"],
        "from_node": list("aab"),
        "to_node": list("bbc"),
        "reactance_pu": 0.1,
        "rating_mw": [30, 30, 100],
    }
    return chain(branches=branches)


@pytest.fixture
def with_outage(monkeypatch):
    """The only change that the new kind of limit needs: a row more in `Snapshot.limits`."""
    intact = Snapshot.limits.func

    def limits(snapshot):
        both = snapshot.grid.branch_names.isin(["one", "other"])
        if not both.any():
            return intact(snapshot)
        bounds = np.array([[-30.0], [30.0]])
        row = WatchedLimits(["one"], sparse.csr_array(1.0 * both[None]), *bounds, np.flatnonzero(both)[:1], ["other"])
        return intact(snapshot).joined(row)

    monkeypatch.setattr(Snapshot, "limits", property(limits))


@pytest.mark.parametrize("method", ["rsf", "worst_case"])
def test_curves_respect_and_name_a_new_kind_of_limit(with_outage, method):
    result = solve(twin_lines(), kind="curves", area="Home", method=method, domain=1)[1]
    assert result.data["audit_passed"]
    assert result.tables["offers"][["price", "quantity_mw"]].iloc[0].tolist() == pytest.approx([10, 30])
    assert "one after the loss of other" in set(result.tables["binding"]["limit"])


def test_the_designs_respect_or_report_a_new_kind_of_limit(with_outage):
    designs = ["opf", "merit_order", "bid_filtering", "tight", "distributed"]
    result = solve(twin_lines(), kind="hierarchical", area="Home", designs=designs)[1]
    assert result.data["audit_passed"]
    for design in ("opf", "tight", "distributed"):
        assert values(result, "dispatch", design, "bid", "accepted_mw") == pytest.approx({"cheap": 30, "dear": 20})
    assert only_sample(result, "merit_order")["area_overload_mw"] == pytest.approx(20)
    assert values(result, "branch_flows", "merit_order", "branch", "overload_mw")["one"] == pytest.approx(20)
    assert result.tables["filtered_bids"]["limit"].tolist() == ["one after the loss of other"]


@pytest.mark.parametrize("kind", ["curves", "hierarchical", "distributed"])
def test_audits_catch_a_result_that_ignores_a_new_kind_of_limit(request, kind):
    inputs, result = solve(twin_lines(), kind=kind, area="Home")
    assert result.data["audit_passed"]
    request.getfixturevalue("with_outage")
    checks = get_study(kind).audit(replace(inputs, cache={}), result)
    assert [check for check in checks if not check.passed and check.detail.startswith("Off by")]
