import copy
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from tests.support import solve
from tests.workers.distributed.systems import random_system, system, two_zones
from workers.distributed import procedure as procedure_module
from workers.distributed import study
from workers.errors import StudyError
from workers.tables.problems import InputError


def run(given, **options):
    result = solve(given, kind="distributed", **options)[1]
    assert result.data["audit_passed"], result.tables["audit"].to_string()
    return result


def cost(result):
    return result.data["mean_cost_eur_per_h"]


def warnings(result):
    return " ".join(result.data["warnings"])


def loop():
    """A's export to B also flows through C, over a weak line that A and B do not see."""
    lines = [("ab", "a", "b", 0.3), ("ac", "a", "c1", 0.1), ("weak", "c1", "c2", 0.1, 10), ("cb", "c2", "b", 0.1)]
    return two_zones({"b": -40}, capacity_mw=100, nodes=["a", "b", "c1", "c2"], branches=lines)


def test_a_full_border_leaves_the_rest_to_the_dear_bid():
    result = run(two_zones({"b": -70}))
    assert cost(result) == pytest.approx(30 * 20 + 40 * 70)
    assert result.data["mean_nodal_gap_eur_per_h"] == pytest.approx(40 * 50)
    assert list(result.tables["dispatch"]["accepted_mw"]) == pytest.approx([30, 40])
    assert list(result.tables["cuts"]) == ["sample", "iteration", "zone", "kind", "constant", "slope_A", "slope_B"]


def test_a_loop_flow_overloads_a_line_and_undercuts_the_nodal_optimum():
    result = run(loop())
    assert result.tables["branch_flows"].set_index("branch")["overload_mw"]["weak"] == pytest.approx(10)
    assert result.data["mean_nodal_gap_eur_per_h"] == pytest.approx(-20 * 50)
    assert "no border, so they exchange nothing: A–C and B–C" in warnings(result)


def test_a_zone_that_the_borders_cannot_relieve_is_named():
    with pytest.raises(StudyError, match=r"Zone B cannot be balanced within the border limits: at least 20\.00 MW"):
        run(two_zones({"b": -100}))


def test_zones_that_are_short_together_are_named_together():
    with pytest.raises(StudyError, match=r"Zones A and B cannot all be balanced .* 10\.00 MW"):
        run(two_zones({"a": -90, "b": -70}))


def test_an_overload_that_no_exchange_relieves_names_its_zone_and_branch():
    lines = [("ab", "a", "b", 0.1), ("spur", "b", "b2", 0.1, 5)]
    with pytest.raises(StudyError, match=r"Zone B cannot be balanced by any exchange.* 3\.00 MW of overload on spur"):
        run(two_zones({"b2": -8}, nodes=["a", "b", "b2"], branches=lines))


def test_one_impossible_sample_does_not_cost_the_others():
    result = run(two_zones({"b": -100}, {"b": -10}))
    assert list(result.tables["samples"]["status"]) == ["unbalanced", "optimal"]
    assert cost(result) == pytest.approx(200)
    assert warnings(result).startswith("Sample 1: Zone B")


def test_a_run_that_reaches_its_iteration_limit_gives_the_remaining_gap():
    result = run(two_zones({"b": -40}), max_iterations=1)
    (sample,) = result.tables["samples"].itertuples()
    assert (sample.status, sample.cost_eur_per_h) == ("stopped", pytest.approx(2800))
    assert f"remaining gap of {2800 - sample.lower_bound_eur_per_h:,.2f} €/h" in warnings(result)
    with pytest.raises(StudyError, match="before finding an exchange that balances B"):
        run(two_zones({"b": -70}), max_iterations=1)


def test_a_grid_that_would_explode_is_refused_before_the_run_and_the_default_one_fits():
    others = "bcdefghijk"
    star = system(
        ["a", *others],
        [(node, "a", node, 0.1) for node in others],
        [(node, node, "up", 10 + k, 5) for k, node in enumerate(others)],
        [{"a": -7}],
        [(node, "A", node.upper(), 10, 10) for node in others],
    )
    with pytest.raises(InputError, match="grid_points: Zone A has 10 neighbours"):
        run(star, procedure="two_step", grid_points=3)
    result = run(star, procedure="two_step")
    assert cost(result) == pytest.approx(5 * 10 + 2 * 11)
    assert "coarser for zones with many neighbours: A" in warnings(result)


def test_a_dc_link_carries_the_exchange_between_islands_up_to_its_rating():
    result = run(two_zones({"b": -40}, branches=[("link", "a", "b", None, 25, "dc")]))
    assert list(result.tables["branch_flows"]["flow_mw"]) == pytest.approx([25])
    assert not warnings(result)


def test_an_exchange_between_islands_that_only_the_merged_node_allows_is_reported():
    lines = [("one", "a", "b", 0.1), ("other", "a2", "b2", 0.1)]
    given = two_zones({"a2": -10}, nodes=["a", "a2", "b", "b2"], branches=lines)
    assert "leaves an island out of balance" in warnings(run(given))


def test_a_line_group_binds_in_the_zones_that_see_it():
    group = [{"group": "g", "branch": "ab", "coefficient": 2, "max_mw": 30}]
    assert cost(run(two_zones({"b": -40}, line_groups=group))) == pytest.approx(15 * 20 + 25 * 70)


def test_parallel_borders_add_up_and_a_required_flow_is_kept():
    borders = [("one", "A", "B", 10, 0), ("two", "B", "A", 9, 5)]
    assert cost(run(two_zones({"b": -40}, borders=borders))) == pytest.approx(15 * 20 + 25 * 70)
    assert cost(run(two_zones({"a": -40}, borders=[("back", "B", "A", 30, 30, 10)]))) == pytest.approx(30 * 20 + 700)


@pytest.mark.parametrize("procedure", ["iterative", "two_step"])
def test_a_lone_zone_balances_itself(procedure):
    given = system(["a", "a2"], [("line", "a", "a2", 0.1)], [("bid", "a", "up", 20, 50)], [{"a2": -10}])
    assert cost(run(given, procedure=procedure)) == pytest.approx(200)


def test_the_bids_of_one_period_are_used():
    given = two_zones({"a": -10}, bids=[("bid", "a", "up", 20, 50, "1"), ("bid", "a", "up", 30, 50, "2")])
    assert (cost(run(given)), cost(run(given, bid_period="2"))) == pytest.approx((200, 300))
    with pytest.raises(InputError, match="No bid is for period '3'"):
        run(given, bid_period="3")


def test_a_bid_without_a_node_is_refused_by_row():
    given = two_zones({"b": -10})
    given["bids"].loc[1, ["node", "zone"]] = "", "B"
    with pytest.raises(InputError, match="bids, row 3, column node"):
        run(given)


def test_neither_the_order_of_rows_nor_the_split_changes_the_result(monkeypatch):
    given = random_system(2)
    whole = run(given)
    monkeypatch.setattr(study, "NODES_PER_PART", 1)
    turned = run({name: frame[::-1].reset_index(drop=True) for name, frame in given.items()})
    for name in ("dispatch", "branch_flows"):
        pd.testing.assert_frame_equal(whole.tables[name], turned.tables[name], atol=1e-6)


@pytest.mark.parametrize(
    ("table", "column", "change", "failing"),
    [
        ("exchanges", "flow_mw", 5, {"Exchanges", "Every"}),
        ("dispatch", "accepted_mw", 60, {"Activations", "Every", "Each", "The cost"}),
        ("samples", "lower_bound_eur_per_h", 1, {"The bounds"}),
        ("cuts", "constant", 1, {"No cut"}),
        ("branch_flows", "flow_mw", 1, {"The full"}),
    ],
)
def test_the_audit_catches_a_changed_result(table, column, change, failing):
    inputs, result = solve(two_zones({"b": -70}, branches=[("ab", "a", "b", 0.1, 32)]), kind="distributed")
    changed = copy.deepcopy(result)
    changed.tables[table][column] += change
    failed = [check.check for check in study.STUDY.audit(inputs, changed) if not check.passed]
    assert all(any(check.startswith(start) for check in failed) for start in failing)


@pytest.mark.parametrize(("jobs", "pools"), [(1, []), (2, [2])])
def test_large_zones_share_no_more_threads_than_there_are_jobs(monkeypatch, jobs, pools):
    started = []
    monkeypatch.setattr(procedure_module, "PARALLEL_FROM_NODES", 1)
    monkeypatch.setattr(procedure_module, "ThreadPoolExecutor", lambda n: started.append(n) or ThreadPoolExecutor(n))
    run(two_zones({"b": -70}), jobs=jobs)
    assert started == pools
