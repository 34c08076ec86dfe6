"""Two parallel lines of 100 MW carry 80 MW from a to b, and a tie leads on to x. After a loss, 20 MW is left."""

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import balancing_web as bw
from tests.support import shared, solve, tables
from tests.workers.curves.test_study import bid, branch, rows, run
from workers.curves import REMEDIES, day_bids
from workers.curves import study as curves_study
from workers.curves.reading import curve_of
from workers.curves.study import STUDY
from workers.errors import StudyError
from workers.grid import contingencies
from workers.solver.parametric import Parametric
from workers.study import Bundle
from workers.tables import InputError, read_files
from workers.tables.case import read_case

ONE, OTHER, TIE = branch("one", "a", "b", 100), branch("other", "a", "b", 100), branch("tie", "b", "x", 500)
PARTIES = {"sender_eic": "10XDE-VE-TRANSMK", "receiver_eic": "10V000000000008F"}
TIMES = [f"2026-03-02T14:{minute}:00Z" for minute in ("00", "15", "30")]


def case(**changed):
    given = {
        "zones": {"zone": ["Z", "X"]},
        "nodes": {"node": ["a", "b", "x"], "zone": ["Z", "Z", "X"], "injection_mw": [80, 0, -80]},
        "branches": [ONE, OTHER, TIE],
        "bids": [bid("g", "a", "up", 30, 200)],
    }
    return tables(**given | changed)


def schedule(*sent_mw, periods="123"):
    pairs = zip(periods, sent_mw, strict=False)
    return [{"period": p, "node": n, "injection_mw": way * mw} for p, mw in pairs for n, way in (("a", 1), ("x", -1))]


def up_mw(given, **settings):
    return (
        run(given, **{"security": "n-1", "bid_period": "all"} | settings).tables["overview"]["up_mw"].round(6).tolist()
    )


@pytest.mark.parametrize("algorithm", ["fast", "literal"])
@pytest.mark.parametrize("method", ["rsf", "worst_case"])
def test_either_of_two_parallel_lines_must_carry_everything(method, algorithm):
    settings = {"method": method, "algorithm": algorithm, "domain": 1, "breakpoints": 5}
    assert up_mw(case(), security="intact", **settings) == [120]
    result = run(case(), security="n-1", **settings)
    [zone] = result.data["zones"]
    assert zone["up_mw"] == pytest.approx(20)
    if algorithm == "fast":
        assert zone["up_limit"] in ("one after the loss of other", "other after the loss of one")


@pytest.mark.parametrize(
    ("changed", "settings", "expected"),
    [
        ({}, {"emergency_factor": 1.3}, 50),
        ({"branches": [ONE | {"emergency_rating_mw": 110}, OTHER, TIE]}, {"emergency_factor": 1.3}, 30),
        ({}, {"min_room": 0.35}, 35),
        ({"schedules": schedule(150)}, {}, 0),
        ({"schedules": schedule(150)}, {"min_room": 0.05}, 5),
        ({"contingencies": [{"contingency": "far", "branch": "tie"}]}, {}, 120),
        ({"contingencies": [{"contingency": "both", "branch": name} for name in ("one", "other")]}, {}, 120),
        ({"schedules": schedule(250)}, {"existing_overloads": "tolerate", "min_room": 0.05, "security": "intact"}, 10),
        ({"branches": [ONE, OTHER | {"kind": "dc", "base_flow_mw": 30}, TIE]}, {}, 120),
        (
            {
                "branches": [ONE, OTHER | {"kind": "dc", "base_flow_mw": 30}, TIE],
                "contingencies": [{"contingency": "pole", "branch": "other"}],
            },
            {},
            20,
        ),
    ],
)
def test_ratings_room_and_contingency_lists_set_what_is_left(changed, settings, expected):
    assert up_mw(case(**changed), **settings) == [expected]


def test_the_schedules_violations_and_the_outages_that_split_the_grid_are_listed():
    result = run(case(schedules=schedule(150)), security="n-1")
    assert rows(result, "violations", "limit", "contingency", "flow_mw", "overload_mw") == [
        ["other", "one", 150, 50],
        ["one", "other", 150, 50],
    ]
    assert rows(result, "skipped_contingencies", "contingency", "reason") == [["tie", "It splits the grid."]]


def test_a_bid_is_safe_alone_but_withheld_after_a_cheaper_one_and_takes_its_child_along():
    bids = [bid("first", "a", "up", 10, 15), bid("second", "a", "up", 20, 15), bid("large", "a", "up", 30)]
    bids += [bid("child", "b", "up", 40, parent="second"), bid("beyond", "b", "up", 50)]
    safety = run(case(bids=bids), security="n-1").tables["bid_safety"].set_index("bid")
    assert safety["safe_mw"].to_dict() == pytest.approx(
        {"first": 15, "second": 15, "large": 20, "child": 50, "beyond": 50}
    )
    assert set(safety.index[safety["withheld"]]) == {"second", "large", "child"}
    assert set(safety.loc["large", ["limit", "contingency"]]) == {"one", "other"}


@pytest.mark.parametrize("method", ["rsf", "worst_case"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_each_period_has_its_own_schedule_and_outages(method, jobs):
    given = case(schedules=schedule(80, 10, 40), outages=[{"branch": "other", "period": "3"}])
    settings = {"kind": "curves", "area": "Z", "security": "n-1", "method": method, "domain": 1}
    day = solve(given, jobs, bid_period="all", **settings)[1]
    assert day.data["audit_passed"]
    assert rows(day, "overview", "period", "up_mw") == [["1", 20], ["2", 90], ["3", 60]]
    alone = solve(given, bid_period="2", **settings)[1]
    for table in STUDY.results:
        of_day = day.tables[table.name].query("period == '2'").reset_index(drop=True)
        pd.testing.assert_frame_equal(of_day, alone.tables[table.name])


def test_given_flows_yield_to_a_schedule_and_are_rerouted_around_an_outage():
    branches = [ONE | {"base_flow_mw": 30}, OTHER | {"base_flow_mw": 35}, TIE | {"base_flow_mw": 65}]
    assert up_mw(case(branches=branches)) == [35]
    assert up_mw(case(branches=branches, outages=[{"branch": "one"}])) == [35]
    assert up_mw(case(branches=branches, schedules=schedule(10))) == [90]


def test_a_line_group_keeps_its_limit_when_the_branch_that_states_it_is_out():
    groups = [{"group": "g", "branch": "one", "coefficient": 1, "max_mw": 90}]
    groups.append({"group": "g", "branch": "other", "coefficient": 1})
    assert up_mw(case(line_groups=groups, outages=[{"branch": "one"}])) == [10]


def test_a_period_without_an_offer_is_a_warning_and_costs_no_other():
    result = run(case(schedules=schedule(80, 250, 40)), bid_period="all")
    assert rows(result, "overview", "offered", "up_mw", "remedy") == [
        [True, 120, ""],
        [False, 0, "min_room"],
        [True, 160, ""],
    ]
    assert result.data["warnings"][0].startswith("In period 2: Zone Z has no offer")
    assert result.data["warning_label"] == "Some offers missing"


def test_a_period_that_the_solver_gives_up_on_costs_no_other(monkeypatch):
    def failing(setting, zone, solve=curves_study._residual_supply):
        if setting.period == "2":
            raise StudyError("The solver gave up.")
        return solve(setting, zone)

    monkeypatch.setattr(curves_study, "_residual_supply", failing)
    result = run(case(schedules=schedule(80, 10, 40)), bid_period="all")
    assert rows(result, "overview", "up_mw", "reason") == [[120, ""], [0, "The solver gave up."], [160, ""]]


def test_an_area_with_too_many_limits_is_told_to_list_its_outages(monkeypatch):
    monkeypatch.setattr(contingencies, "MOST_LIMITS", 5)
    with pytest.raises(StudyError, match="List the outages that matter"):
        run(case(), security="n-1")


@pytest.mark.parametrize(
    ("changed", "settings", "words"),
    [
        (
            {"contingencies": [{"contingency": "c", "branch": "onw"}]},
            {},
            "contingencies, row 2, column branch: There is",
        ),
        (
            {"outages": [{"branch": "L9", "period": "2"}]},
            {},
            "row 2, column branch: There is no branch 'L9' in branches, named for period 2",
        ),
        (
            {"schedules": [{"node": "q", "period": "3", "injection_mw": 0}]},
            {},
            "no node 'q' in nodes, named for period 3",
        ),
        (
            {"schedules": schedule(80, 10)[:-1]},
            {},
            "row 4, column injection_mw: In period 2, the schedule does not balance: the injections sum to -70.00 MW",
        ),
        (
            {"outages": [{"branch": "one", "period": "1"}, {"branch": "tie", "period": "2"}]},
            {},
            "outages, row 3, column branch: In period 2, this outage splits the grid",
        ),
        ({"outages": [{"branch": "one"}, {"branch": "other", "period": "2"}]}, {}, "no AC branch leads to node a"),
        (
            {"branches": [ONE, TIE | {"kind": "dc", "base_flow_mw": 80}], "outages": [{"branch": "tie"}]},
            {},
            "splits the grid",
        ),
        ({"resources": [{"unit": "u", "node": "q"}]}, {}, "resources, row 2, column node"),
        ({}, {"sender_eic": "10XSHORT"}, "'10XSHORT' is not an EIC code"),
        (
            {
                "bids": [bid("g", "a", "up", 1, period=p) for p in "12"],
                "imbalances": [{"sample": "1", "node": "a", "imbalance_mw": -5}],
            },
            {"kind": "distributed"},
            "one period at a time",
        ),
    ],
)
def test_bad_input_is_refused_with_its_row_and_period(changed, settings, words):
    with pytest.raises(InputError) as refusal:
        run(case(**changed), bid_period="all", **settings)
    assert words in str(refusal.value)


@pytest.mark.parametrize("typed", ["2026-03-02T14:15Z", "2026-03-02T15:15+01:00", "2026-03-02 14:15 UTC"])
def test_a_period_may_be_spelled_as_in_a_file_or_on_a_page(typed):
    assert up_mw(case(schedules=schedule(80, 10, periods=TIMES)), bid_period=typed) == [90]


def test_a_bid_that_no_branch_joins_to_the_hub_is_withheld():
    nodes = {"node": ["a", "b", "x", "isle"], "zone": ["Z", "Z", "X", "Z"]}
    result = run(case(nodes=nodes, bids=[bid("g", "a", "up", 30), bid("stranded", "isle", "up", 1)]))
    assert rows(result, "bid_safety", "bid", "safe_mw", "withheld") == [["g", 50, False], ["stranded", 0, True]]


@pytest.mark.parametrize(
    ("changed", "settings", "warning"),
    [
        ({"branches": [ONE | {"base_flow_mw": 45}, OTHER, TIE], "schedules": schedule(1)}, {}, "not from base_flow_mw"),
        ({"outages": [{"branch": "one"}]}, {"security": "n-1"}, "No contingency can be studied"),
        ({}, {"sender_eic": PARTIES["sender_eic"]}, "only one is set"),
        ({}, PARTIES, "gives zone Z by name"),
        ({}, PARTIES, "from the next quarter-hour"),
        ({}, PARTIES | {"price_limit": 29}, "beyond ±29 €/MWh"),
    ],
)
def test_what_could_mislead_comes_with_a_warning(changed, settings, warning):
    assert warning in " ".join(run(case(**changed), **settings).data["warnings"])


def test_the_import_tells_of_bids_that_their_unit_moves_to_another_zone():
    given = case(bids=[bid("g", "", "up", 30, unit="u", zone="X")], resources=[{"unit": "u", "node": "a"}])
    assert "unit u count in the zone of the unit's node" in bw.solve(given, kind="curves").warnings[0]


def test_a_study_that_does_not_apply_schedules_says_so():
    given = case(schedules=schedule(10), imbalances=[{"sample": "1", "node": "a", "imbalance_mw": -5}])
    warnings = solve(given, kind="distributed", bid_period="all")[1].data["warnings"]
    assert "This study does not apply schedules; offer curves and the design comparison do." in warnings


def test_resources_place_bids_and_those_of_unknown_units_are_listed_once():
    bids = [bid("g", "", "up", 30, 200, unit="known"), bid("moved", "", "up", 40, unit="near", zone="X")]
    bids += [bid("lost", "", "up", 1, unit="unknown", zone="Z", period=period) for period in "123"]
    resources = {"unit": ["known", "near"], "node": ["a", "b"]}
    result = run(case(bids=bids, resources=resources), security="n-1", bid_period="all")
    assert rows(result, "overview", "up_mw") == [[70]] * 3
    [warning] = result.data["warnings"]
    assert "3 bids of 1 unit, unknown." in warning
    for given in (bids[2:], [row | {"zone": ""} for row in bids]):
        with pytest.raises(InputError) as refusal:
            run(case(bids=given, resources=resources))
        assert str(refusal.value).count("unknown") == 1


@pytest.mark.parametrize(
    ("changed", "settings", "remedy"),
    [
        ({"schedules": schedule(250), "bids": [bid("g", "b", "up", 30)]}, {}, "tolerate"),
        ({"schedules": schedule(250)}, {}, "min_room"),
        ({"schedules": schedule(150)}, {"security": "n-1"}, "min_room"),
        ({"branches": [ONE, OTHER, TIE | {"rating_mw": None}]}, {"method": "worst_case"}, "rsf"),
        (
            {"branches": [ONE, OTHER, TIE, branch("back", "x", "a", 500)]},
            {"method": "worst_case", "domain": 1},
            "fit_domain",
        ),
    ],
)
def test_a_zone_without_an_offer_names_the_change_that_gives_it_one(changed, settings, remedy):
    [before] = run(case(**changed), **settings).data["zones"]
    [after] = run(case(**changed), **settings | REMEDIES[remedy].options).data["zones"]
    assert (before["up_mw"], before["remedy"]) == (0, remedy)
    assert (after["up_mw"] > 0, after["remedy"]) == (True, "")


def test_a_forecast_takes_up_room_on_the_lines_and_on_the_ties_of_the_worst_case():
    settings = {"method": "worst_case", "sample": "s"}
    given = case(imbalances=[{"sample": "s", "node": "a", "imbalance_mw": 12}])
    assert up_mw(given, domain=1, **settings) == [20 - 12]
    assert up_mw(given, domain=0.1, security="intact", **settings) == [50 - 12]


@pytest.mark.parametrize(
    ("table", "column", "failing"),
    [("redispatch", "accepted_mw", "each contingency taken out"), ("bid_safety", "safe_mw", "safe part of each bid")],
)
def test_the_audit_catches_what_is_unsafe_only_after_an_outage_in_one_period(table, column, failing):
    inputs, result = solve(case(schedules=schedule(80, 10)), kind="curves", area="Z", security="n-1", bid_period="all")
    frame = result.tables[table]
    changed = frame.assign(**{column: frame[column] + 3 * (frame["period"] == "2")})
    [check] = (
        c for c in STUDY.audit(inputs, Bundle(result.data, result.tables | {table: changed})) if failing in c.check
    )
    assert check.detail.startswith("Off by 3 MW")
    assert "in period 2" in check.detail


@pytest.mark.parametrize("seed", range(20))
def test_whole_mw_bids_never_sum_to_more_nor_ask_less_than_the_steps(seed):
    random = np.random.default_rng(seed)
    steps = {"quantity_mw": random.exponential(1.5, 30), "price": random.normal(50, 20, 30).cumsum() / 10}
    offers = pd.concat(pd.DataFrame(steps).assign(direction=way, zone="Z", period="") for way in ("up", "down"))
    offers["price"] *= np.where(offers["direction"] == "up", 1, -1) * np.tile(random.choice([1, 1, 0.5], 30), 2)
    bids = day_bids(offers, keep_order=bool(seed % 2), price_limit=120)
    for direction, sign in (("up", 1), ("down", -1)):
        own, given = (frame[frame["direction"] == direction] for frame in (bids, offers))
        assert len(own) and (own["quantity_mw"] % 1 == 0).all() and (own["quantity_mw"] >= 1).all()
        assert own["price"].abs().max() <= 120
        within = given[(given["price"].abs() <= 120).cummin()]
        assert own["quantity_mw"].sum() == np.floor(within["quantity_mw"].sum())
        exports = np.linspace(0, own["quantity_mw"].sum(), 200)
        asked, cost = (
            np.interp(
                exports, np.r_[0, x["quantity_mw"].cumsum()], np.r_[0, (sign * x["price"] * x["quantity_mw"]).cumsum()]
            )
            for x in (own, given)
        )
        assert (np.diff(asked) >= np.diff(cost) - 1e-6).all()


def test_the_literal_algorithm_keeps_its_many_limits_sparse(monkeypatch):
    monkeypatch.setattr(Parametric, "matrix", property(lambda _: pytest.fail("The LP was made dense")))
    assert up_mw(case(), algorithm="literal", breakpoints=3) == [20]


def assert_valid(document):
    schema = etree.XMLSchema(etree.parse(shared("data/schemas/iec62325-451-7-reservebiddocument_v7_4.xsd")))
    schema.assertValid(etree.fromstring(document))


@pytest.mark.parametrize(("periods", "eic"), [(TIMES, "10YDE-VE-------2"), ("123", "")])
def test_the_days_document_is_valid_and_reads_back_in(tmp_path, periods, eic):
    given = case(zones={"zone": ["Z", "X"], "eic": [eic, ""]}, schedules=schedule(79.5, 150, 10.25, periods=periods))
    settings = {"kind": "curves", "area": "Z", "security": "n-1", "bid_period": "all"}
    assert not bw.solve(given, **settings).documents
    document = (bw.solve(given, **settings, **PARTIES).write(tmp_path) / "offers.xml").read_bytes()
    assert_valid(document)
    assert all(f">{code}<".encode() in document for code in (*PARTIES.values(), eic or "Z"))
    bids = read_files({"offers.xml": document}, known={"zones": given["zones"]}).tables["bids"]
    assert bids[["zone", "price", "quantity_mw"]].to_numpy().tolist() == [["Z", 30, 20], ["Z", 30, 89]]
    assert bids["bid"].is_unique
    assert np.diff(pd.to_datetime(bids["period"])) == [pd.Timedelta(minutes=30)]
    assert_valid(bw.solve(given, **settings, **PARTIES, price_limit=29).documents["offers.xml"])


def test_a_grid_file_and_bid_documents_need_only_resources(tmp_path):
    documents = sorted(shared("data/bids").glob("S[NV]*_Simple_ReserveBid*.xml"))
    for path in (shared("data/grids/N44_BC.raw"), *documents):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with pytest.raises(InputError) as refusal:
        bw.solve(tmp_path, kind="curves")
    assert [problem.file for problem in refusal.value.problems] == ["resources"]
    units = bw.read_case(tmp_path, check=False).tables["bids"]["unit"].unique()
    pd.DataFrame({"unit": units, "node": "3000"}).to_csv(tmp_path / "resources.csv", index=False)
    result = bw.solve(tmp_path, kind="curves", bid_period="all", security="n-1", min_room=0.05)
    assert result.summary["area"] == "SE3"
    assert result.summary["bids"] == len(result.tables["bid_safety"]) > 0
    assert result.tables["offers"]["quantity_mw"].sum() > 0


@pytest.mark.parametrize("method", ["rsf", "worst_case"])
def test_the_secure_rts_matches_its_reference(method):
    result = solve(shared("cases/rts-73-secure"), method=method)[1]
    assert result.data["audit_passed"]
    expected = pd.read_csv(shared("cases/rts-73-secure/expected/curves.csv"))
    for zone, own in expected[expected["method"] == method].groupby("zone"):
        costs = curve_of(result.tables["curves"], zone).cost(own["export_mw"])
        np.testing.assert_allclose(costs, own["cost_eur_per_h"], rtol=0, atol=0.01)  # NaN must meet NaN


def test_the_german_day_matches_its_reference_and_its_document_is_valid():
    expected = pd.read_csv(shared("cases/german-grid-day/expected/curves.csv"))
    given = read_case(shared("cases/german-grid-day"))
    for name in ("bids", "schedules"):
        given.tables[name] = given.tables[name][given.tables[name]["period"].isin(expected["period"])]
    inputs, result = solve(given.tables, **given.settings, **PARTIES)
    assert result.data["audit_passed"]
    for period, own in expected.groupby("period"):
        curves = result.tables["curves"]
        costs = curve_of(curves[curves["period"] == period], "50Hertz").cost(own["export_mw"])
        np.testing.assert_allclose(costs, own["cost_eur_per_h"], rtol=0, atol=0.01)
    assert_valid(STUDY.documents(inputs, result)["offers.xml"])
