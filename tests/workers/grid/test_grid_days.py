"""Several snapshots of one grid: each period must carry the flows of its snapshot read alone."""

import re

import numpy as np
import pytest

from tests.support import solve, tables
from tests.workers.grid.exchange_files import flows_in, imported_files, pypsa, ucte
from tests.workers.grid.grid_files import report
from tests.workers.tables.files import zipped
from workers.grid.day import Day
from workers.tables.grids.grid_file import Bus, GridFile, Link
from workers.tables.grids.snapshots import day_tables
from workers.tables.problems import InputError
from workers.tables.reading import Reading
from workers.tables.validation import check_tables

HOURS = [{}, {"load_mw": 450, "direct": 8}, {"tap": 4, "amperes": 700}, {"coupler": 7, "stub": 8}]
DIRECT = "BNORTH11 BSOUTH11 1"


def by_hand(load_mw=300, direct=0, coupler=2, tap=0, **_):
    """The direct line's flow, from the angles of north, west, the two southern busbars and Lille."""
    half_turn = np.arctan(0.005 * tap / 2)
    ohms = {(0, 1): 10, (0, 2): 10 if direct == 0 else 1e12, (1, 3): 10, (1, 2): 30, (2, 4): 20, (3, 4): 20}
    ohms[2, 3] = 1e-7 if coupler == 2 else 1e12
    matrix = np.zeros((5, 5))
    for ends, ohm in ohms.items():
        matrix[np.ix_(ends, ends)] += 380**2 / ohm * np.array([[1, -1], [-1, 1]])
    pushed_mw = 380**2 / 10 * 2 * half_turn  # a positive tap advances the regulated side, which is the west
    angles = np.linalg.solve(matrix[:4, :4], [load_mw - pushed_mw, pushed_mw, 0, 0])
    return 380**2 / ohms[0, 2] * (angles[0] - angles[2])


@pytest.fixture(scope="module")
def day():
    files = {
        f"20260329_{hour:02}30_FO7_BE0.uct": ucte(**changes) for hour, changes in zip((0, 1, 3, 4), HOURS, strict=True)
    }
    return imported_files({"day.zip": zipped(files)})


def test_hourly_ucte_files_give_each_hour_its_own_flows_across_the_change_of_clocks(day):
    starts = ["2026-03-28T23", "2026-03-29T00", "2026-03-29T01", "2026-03-29T02"]
    assert check_tables(day.tables) == [] and day.tables["schedules"]["period"].nunique() == 16
    for start, changes in zip(starts, HOURS, strict=True):
        # The coupler, as a branch, has a trace of reactance.
        assert flows_in(day, f"{start}:45:00Z").get(DIRECT, 0) == pytest.approx(by_hand(**changes), abs=0.1)


def test_what_is_out_in_some_hours_is_an_outage_unless_it_would_split_the_grid(day):
    outages = day.tables["outages"].groupby("branch")["period"].first().to_dict()
    assert outages == {DIRECT: "2026-03-29T00:00:00Z", "BSOUTH11 BSOUTH12 1": "2026-03-29T02:00:00Z"}
    assert "rated zero while they are out: BWEST_11 BSTUB_11 1" in report(day)
    assert "left out" not in report(day)


def test_the_day_is_ready_for_secure_offers_with_each_hours_rating(day):
    result = solve(day.tables, kind="curves", area="BE", bid_period="all", security="n-1")[1]
    assert result.data["audit_passed"] and len(result.tables["overview"]) == 16
    grid = Day(day.tables).snapshot("2026-03-29T01:00:00Z").grid
    assert grid.rating_mw[grid.branch_names.get_loc(DIRECT)] == pytest.approx(3**0.5 * 380 * 0.7, abs=0.001)
    for period in ("2026-03-29T00:45:00Z", "2026-03-29T01:15:00Z"):  # which repeat an earlier one
        alone = solve(day.tables, kind="curves", area="BE", bid_period=period, security="n-1")[1].tables["curves"]
        among = result.tables["curves"].query("period == @period")
        assert among["cost_eur_per_h"].to_numpy() == pytest.approx(alone["cost_eur_per_h"].to_numpy())


def snapshot(loads_mw, **ends):
    buses = {name: Bus(0, name, 1, "Z", "Z", load_mw) for name, load_mw in zip("abcd", loads_mw, strict=False)}
    return GridFile("day", buses, [Link(0, name, *pair, True, np.nan, 0.1) for name, pair in ends.items()])


def test_no_balancing_energy_crosses_a_branch_whose_outage_would_cut_off_load():
    files = [snapshot([-90, 90, -5, 5], ab="ab", cd="cd"), snapshot([-90, 80, 5, 5], ab="ab", cd="cd", bc="bc")]
    found = Day(day_tables(files, [["1"], ["2"]], Reading()))
    assert [found.snapshot(period).grid.rating_mw[1] for period in "12"] == [0, np.inf]
    assert [found.snapshot(period).base_flow_mw[1] for period in "12"] == pytest.approx([0, 10])


def test_a_line_that_moves_to_another_node_is_two_branches_in_turn():
    files = [snapshot([-90, 0, 90], ab="ab", bc="bc", moves=ends) for ends in ("ac", "ab")]
    found = Day(day_tables(files, [["1"], ["2"]], Reading()))
    flows = [dict(zip(own.grid.branch_names, own.base_flow_mw, strict=True)) for own in map(found.snapshot, "12")]
    assert flows[0] == pytest.approx({"ab": 30, "bc": 30, "moves": 60})
    assert flows[1] == pytest.approx({"ab": 45, "bc": 90, "moves (2)": 45})


def test_files_of_two_grids_are_not_a_day():
    with pytest.raises(InputError, match=r"b\.uct: This is another grid than that of a\.uct"):
        imported_files({"a.uct": ucte(), "b.uct": re.sub(r"\bB[NWS]", "BA", ucte())})


def test_pypsa_snapshots_each_have_their_own_schedule_bids_and_borders():
    case = imported_files(pypsa())
    assert flows_in(case, "2026-03-02T06:45:00Z") == pytest.approx({"ab": 30, "ac": 60, "bc": 30})
    assert flows_in(case, "2026-03-02T07:00:00Z") == pytest.approx({"ab": 60, "ac": 120, "bc": 60})
    assert list(case.tables["bids"].query("bid == 'cheap-up1'")["quantity_mw"]) == [310] * 4 + [220] * 4
    assert list(case.tables["nodes"]["zone"]) == ["BE", "NL", "DE-LU"]
    assert list(case.tables["borders"].query("border == 'BE-NL'")["forward_mw"]) == [70] * 4 + [40] * 4


def test_a_network_without_a_dispatch_gets_one_at_least_cost_in_each_snapshot():
    case = imported_files(pypsa(generators__p_set=None))
    assert flows_in(case, "2026-03-02T06:00:00Z")["ac"] == pytest.approx(60)
    assert flows_in(case, "2026-03-02T07:00:00Z")["ac"] == pytest.approx(
        90
    )  # of its 100 MW; the dear unit adds the rest


def with_island(links, generators="gas,GB,50,90\n", **answers):
    """The triangle with 90 MW of load, and 200 MW more on an island. There is no dispatch."""
    files = pypsa(
        buses="name,v_nom,country\nA,100,BE\nB,100,BE\nC,100,BE\nGB,100,GB\n",
        generators="name,bus,p_nom,marginal_cost\ncheap,A,400,10\n" + generators,
        loads="name,bus,p_set\ntown,C,90\nisland,GB,200\n",
        links="name,bus0,bus1,p_nom,p_min_pu\n" + links,
        **dict.fromkeys(["generators__p_set", "loads__p_set", "snapshots"]),
    )
    return imported_files(files, **answers)


@pytest.mark.parametrize(
    ("links", "generators", "sent_mw", "border_mw"),
    [
        ("dc,A,GB,1000,-1\n", "gas,GB,50,90\n", 200, [800, 1200]),
        ("dc,A,GB,1000,-1\n", "", 200, [800, 1200]),
        ("dc,A,GB,1000,0\n", "gas,GB,250,90\n", 200, [800, 200]),
        ("dc,GB,A,1000,0\n", "gas,GB,250,90\n", 0, [0, 1000]),
        ("dc,A,GB,0,-1\n", "gas,GB,250,90\n", 0, [0, 0]),
    ],
    ids=["too little of its own", "none of its own", "one way", "the wrong way", "not built"],
)
def test_an_island_is_served_over_a_dc_link_as_far_as_that_allows(links, generators, sent_mw, border_mw):
    case = with_island(links, generators)
    assert flows_in(case)["dc"] == pytest.approx(sent_mw) and "outside their range" not in report(case)
    assert case.tables["borders"][["forward_mw", "backward_mw"]].to_numpy().tolist() == [border_mw]


def test_load_that_no_dispatch_can_serve_is_reported():
    assert "the shortfall at bus GB by 200 MW" in report(with_island("dc,A,GB,10,-1\n", ""))


def test_a_rating_of_zero_in_one_hour_is_not_taken_for_none():
    case = imported_files(pypsa(lines__s_max_pu=",ab\n0,1\n1,0\n"))
    assert list(case.tables["branch_schedules"]["rating_mw"]) == [100] * 4 + [0] * 4


def test_a_solved_networks_results_of_zero_stay_zero():
    generators = "name,bus,p_nom,p_set,p_nom_extendable,p_nom_opt\ncheap,A,400,0,False,400\nunbuilt,C,900,60,True,0\n"
    case = imported_files(pypsa(generators=generators, generators__p=",cheap\n0,90\n1,180\n"))
    assert flows_in(case, "2026-03-02T06:00:00Z")["ac"] == pytest.approx(60)
    assert set(case.tables["bids"]["unit"]) == {"cheap"}


def test_a_border_closes_while_its_boundary_line_is_out_and_an_x_node_keeps_its_export():
    def alone(status):
        """Belgium by itself: both its boundary lines lead to the first X-node, which takes 300 MW."""
        lines = [
            line for line in ucte().splitlines() if "FLILLE" not in line and not line.startswith(("##ZFR", "XBE_FR12"))
        ]
        text = "\n".join(lines).replace("XBE_FR12", "XBE_FR11").replace("XBE_FR11 1 0", f"XBE_FR11 1 {status}") + "\n"
        return re.sub(r"(?m)^(XBE_FR11.{25}).{7}", r"\1  300.0", text)

    case = imported_files({"1.uct": alone(0), "2.uct": alone(8)})
    assert flows_in(case, "1")["BSOUTH11 XBE_FR11 1"] == pytest.approx(150)
    borders = case.tables["borders"].set_index("period")
    assert list(borders["border"]) == ["BE-XX"] * 2
    assert list(borders["forward_mw"]) == pytest.approx([2 * 658.2 - 300, 0], abs=0.1)


def test_one_day_of_many_is_chosen():
    hours = range(72)
    series = "".join(f"{hour},{hour + 1}\n" for hour in hours)
    snapshots = ",snapshot\n" + "".join(f"{hour},2026-03-0{1 + hour // 24} {hour % 24:02}:00\n" for hour in hours)
    files = pypsa(snapshots=snapshots, loads__p_set=",town\n" + series, generators__p_set=",cheap\n" + series)
    case = imported_files(files, day="2026-03-02", derive_bids="no")
    assert case.tables["schedules"]["period"].iloc[[0, -1]].tolist() == ["2026-03-02T00:00:00Z", "2026-03-02T23:45:00Z"]
    assert flows_in(case, "2026-03-02T05:30:00Z")["ac"] == pytest.approx(30 * 2 / 3)


def two_islands(**rows):
    return tables(
        nodes=[{"node": "a", "zone": "A", "injection_mw": 50}, {"node": "b", "zone": "B", "injection_mw": -50}],
        branches=[{"branch": "link", "from_node": "a", "to_node": "b", "kind": "dc", "base_flow_mw": 50}],
        branch_schedules=[{"period": "2", "branch": "link", "base_flow_mw": 80}],
        **rows,
    )


def test_a_new_flow_between_islands_needs_the_schedules_that_go_with_it():
    assert "changes what an AC island imports" in Day(two_islands()).problems(["2"])[0].message
    schedules = [{"period": "2", "node": node, "injection_mw": mw} for node, mw in (("a", 80), ("b", -80))]
    day = Day(two_islands(schedules=schedules))
    assert day.problems(["1", "2"]) == [] and [day.snapshot(period).base_flow_mw[0] for period in "12"] == [50, 80]


def test_only_a_dc_link_can_be_given_a_flow_by_period():
    given = two_islands()
    given["branches"] = given["branches"].assign(kind="ac", reactance_pu=0.1)
    assert [problem.column for problem in check_tables(given)] == ["base_flow_mw"]
