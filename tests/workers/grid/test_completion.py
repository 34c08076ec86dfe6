import pytest

from tests.support import tables
from tests.workers.grid.grid_files import TRIANGLE, flows, imported, raw, report
from workers.grid import Grid
from workers.intake import completed_case
from workers.tables.case import Case, read_files
from workers.tables.problems import InputError


def rows(case, table, *columns):
    return case.tables[table][list(columns)].to_numpy().tolist()


def test_the_report_names_the_difference_the_unrated_branches_and_the_overloads():
    text = report(imported(TRIANGLE))
    assert "20.00 MW below load. The slack, bus 1, takes up the difference" in text
    assert "without a limit: 1 of 3 branches (L1)" in text
    assert "L2 (60.0 of 50 MW)" in text


def test_every_choice_is_put_as_a_question_with_its_default():
    defaults = {question.key: question.default for question in imported(TRIANGLE).questions}
    assert defaults == {"zones": "area", "areas": "", "dispatch": "file", "derive_bids": "yes", "derive_borders": "yes"}


def test_a_dispatch_at_least_cost_is_suggested_only_where_the_base_case_is_overloaded():
    for text, expected in ((TRIANGLE, {"least_cost"}), (TRIANGLE.replace("  50 ", " 150 "), set())):
        assert {question.suggested for question in imported(text).questions} - {""} == expected


def test_the_user_picks_the_zone_column_and_groups_the_zones():
    case = imported(TRIANGLE, zones="zone", areas="North = 7, z8")
    assert rows(case, "zones", "zone", "area") == [["Z7", "North"], ["Z8", "North"], ["Z9", ""]]


@pytest.mark.parametrize(
    ("areas", "cause"), [("North", "not an area's name"), ("N = 5", "no zone '5'"), ("N = 1; S = 1", "in both")]
)
def test_a_wrong_grouping_is_refused_and_asked_again(areas, cause):
    with pytest.raises(InputError, match=cause) as refused:
        imported(TRIANGLE, areas=areas)
    assert {"zones", "areas"} <= {question.key for question in refused.value.questions}


def test_a_grid_without_zones_can_be_split_into_connected_ones():
    buses = "".join(f"{k} 1 0 0 0 0 1 1 0 0 1;" for k in range(1, 10))
    chain = "".join(f"{k} {k + 1} 0 0.1 0 9 0 0 0 0 1;" for k in range(1, 9))
    case = imported(f"mpc.baseMVA = 100; mpc.bus = [{buses}]; mpc.gen = []; mpc.branch = [{chain}];", zones="split")
    assert list(case.tables["nodes"]["zone"].value_counts()) == [3, 3, 3]
    assert len(case.tables["borders"]) == 2


def test_bids_are_the_steps_of_cost_on_either_side_of_the_output():
    assert rows(imported(TRIANGLE), "bids", "bid", "node", "price", "quantity_mw") == [
        ["G1-up1", "1", 20, 10],
        ["G1-down1", "1", 20, 80],
        ["G2-up1", "2", 30, 30],
        ["G2-up2", "2", 50, 60],
    ]


def test_the_steps_of_a_quadratic_cost_add_up_to_it():
    bids = imported(TRIANGLE.replace("1 0 0 3 0 0 30", "2 0 0 3 0.1 15 7")).tables["bids"].query("node == '2'")
    assert bids["price"] @ bids["quantity_mw"] == pytest.approx(0.1 * 90**2 + 15 * 90)


def test_synthetic_prices_do_not_cross():
    prices = imported(raw(), "case.raw").tables["bids"].groupby("direction")["price"]
    assert prices.max()["down"] < prices.min()["up"]


def test_a_border_has_what_the_base_flows_leave_of_its_ties():
    assert rows(imported(TRIANGLE), "borders", "border", "forward_mw", "backward_mw") == [["Z1-Z2", 60, 240]]


def test_the_difference_can_be_shared_by_headroom():
    assert list(imported(TRIANGLE, dispatch="shared").tables["nodes"]["injection_mw"]) == pytest.approx([75, 15, -90])


def test_a_dispatch_at_least_cost_leaves_a_tenth_of_the_ratings_and_the_bids_follow_it():
    case = imported(TRIANGLE, dispatch="least_cost")
    assert flows(case) == pytest.approx({"L1": 0, "L2": 45, "L3": 45})
    assert case.tables["bids"].query("direction == 'down'").groupby("node")["quantity_mw"].sum().tolist() == [35, 45]


def test_nothing_derived_replaces_what_the_user_has_or_declines():
    assert set(imported(TRIANGLE, derive_bids="no", derive_borders="no").tables) == {"zones", "nodes", "branches"}
    known = imported(TRIANGLE, areas="All = 1, 2").tables
    again = imported(TRIANGLE, known=known)
    assert "bids" not in again.tables and list(again.tables["zones"]["area"]) == ["All", "All"]
    files = {"grid.m": TRIANGLE.encode(), "bids.csv": b"bid,node,direction,price,quantity_mw\nmine,2,up,1,1\n"}
    assert rows(completed_case(read_files(files), {}), "bids", "bid") == [["mine"]]


def line(injection_mw):
    nodes = {"node": ["a", "b", "c"], "zone": "Z", "load_mw": [0, 5, 0], "injection_mw": injection_mw}
    return tables(nodes=nodes, branches=[{"branch": "ab", "from_node": "a", "to_node": "b", "reactance_pu": 0.1}])


def test_a_grid_given_as_tables_is_reported_on_and_asks_nothing():
    case = completed_case(Case(tables=line([8, -5, 0])), {})
    assert "2 islands" in report(case) and "absorbs +3.00 MW at node b" in report(case)
    assert not case.questions


def test_what_rounding_leaves_over_goes_to_the_first_node():
    assert Grid(line([5.001, -5, 0])).base_flow_mw == pytest.approx([5], abs=1e-9)
