import numpy as np
import pytest

from apps.dashboards.curves import STUDY as DASHBOARD
from apps.dashboards.kit.blocks import Answer, Chart, Links, Listing, Note
from apps.dashboards.kit.pages import Page, RunPage
from tests.support import ROOT, solve
from workers.curves.reading import curve_of
from workers.curves.study import STUDY
from workers.errors import StudyError
from workers.registry import prepare
from workers.tables.case import read_files

EXAMPLES = ROOT / "apps/scenarios/examples"
VIEWS = {view.slug: view for view in DASHBOARD.views}
SETTINGS = {
    "worst": {},
    "narrow": {"domain": 0.25},
    "too wide": {"domain": 3},
    "rsf": {"method": "rsf"},
    "clairvoyant": {"method": "rsf", "sample": "1", "breakpoints": 11},
    "merit order": {"method": "merit_order"},
}


@pytest.fixture(scope="module")
def page():
    solved = {name: solve(EXAMPLES / "six-node", **settings) for name, settings in SETTINGS.items()}
    solved["two zones"] = solve(EXAMPLES / "rts-73")
    return lambda name, **params: RunPage.of(STUDY, *solved[name], name, **params)


def titled(blocks, title):
    return next(block for block in blocks if isinstance(block, Chart | Listing) and block.title == title)


@pytest.mark.parametrize("name", [*SETTINGS, "two zones"])
def test_every_view_leads_with_an_answer_about_the_zone(page, name):
    for view in DASHBOARD.views:
        run = page(name)
        first = view.build(run)[0]
        assert run.pickers["zone"].choices == {zone["zone"]: zone["zone"] for zone in run.summary["zones"]}
        assert isinstance(first, Answer)
        assert ("West-138" if name == "two zones" else "North") in first.text


def test_the_curve_is_drawn_over_the_merit_order(page):
    blocks = VIEWS["curve"].build(page("worst"))
    assert "438.75" in blocks[0].text
    merit_order, worst, *_ = titled(blocks, "Cost of export").figure.data
    at_zero = [np.interp(0, trace.x[:-1], trace.y[:-1]) for trace in (merit_order, worst)]
    assert at_zero == pytest.approx([0, 438.75], abs=0.01)


def test_the_merit_order_is_drawn_only_somewhat_beyond_a_short_curve(page):
    merit_order = titled(VIEWS["curve"].build(page("narrow")), "Cost of export").figure.data[0]
    assert np.nanmax(merit_order.x) == pytest.approx(112.5 + 225 / 4)


def test_stretches_on_which_the_same_limits_bind_are_one_row(page):
    table = titled(VIEWS["curve"].build(page("worst")), "What binds").frame
    assert list(table["binding"]) == ["Nothing", "L1", "Nothing"]
    assert table["from_mw"].tolist() == pytest.approx([-400, -190.625, 290.625], abs=0.001)


def test_clicking_a_point_shows_its_tie_flows_redispatch_and_binding_branch(page):
    chart = titled(VIEWS["curve"].build(page("worst")), "Cost of export")
    congested = chart.figure.data[-1]
    clicked = dict(zip(chart.click, congested.customdata[list(congested.x).index(0)], strict=True))
    blocks = VIEWS[chart.click_view].build(page("worst", **clicked))
    assert sorted(titled(blocks, "Worst tie flows").frame["change_mw"]) == [-200, 200]
    assert list(titled(blocks, "Binding limits").frame["limit"]) == ["L1"]
    redispatch = titled(blocks, "Redispatch").frame
    signed = np.where(redispatch["direction"] == "up", 1, -1) * redispatch["accepted_mw"]
    assert (signed.sum(), signed @ redispatch["price"]) == pytest.approx((0, 438.75), abs=0.01)
    assert "Binding" in [trace.name for trace in titled(blocks, "Area North and its tie lines").figure.data]


@pytest.mark.parametrize(("typed", "words"), [("much", "not a number"), ("nan", "not a number"), ("1e30", "nearest")])
def test_an_export_that_is_no_point_gets_a_note(page, typed, words):
    blocks = VIEWS["point"].build(page("worst", export=typed))
    assert any(words in block.text for block in blocks if isinstance(block, Note))


def test_a_domain_that_is_too_wide_links_to_the_largest_that_works(page):
    run = page("too wide")
    links = next(block for block in VIEWS["curve"].build(run) if isinstance(block, Links))
    assert links.items[0].url == f"/actions/domain/?domain={run.summary['zones'][0]['largest_domain']}"
    with pytest.raises(StudyError, match="no bids to write"):
        DASHBOARD.exports[0].build(run)


def test_the_comparison_overlays_each_run_and_explains_a_missing_curve(page):
    blocks = DASHBOARD.compare(Page(), [page(name) for name in ("narrow", "worst", "too wide", "rsf")])
    for title in ("Cost of export", "Marginal price"):
        legend = sorted(titled(blocks, title).figure.data, key=lambda trace: trace.legendrank)
        assert [trace.name for trace in legend] == ["Merit order", "narrow", "worst", "rsf"]
    assert blocks[1].text.startswith("too wide: Zone North has no offer")


def test_the_comparison_names_curves_that_hide_one_another(page):
    twin = page("rsf")
    twin.name = "twin"
    blocks = DASHBOARD.compare(Page(), [page("worst"), page("rsf"), twin])
    assert titled(blocks, "Cost of export").caption.endswith("ends. rsf and twin coincide.")


def test_sweeps_and_actions_yield_settings_that_are_valid(page):
    run = page("worst")
    domains, methods = (sweep.variants(run.options, {"domains": []}) for sweep in DASHBOARD.sweeps)
    assert [changed["domain"] for changed in domains.values()] == [0.25, 0.5, 1]
    assert [changed["method"] for changed in methods.values()] == ["rsf", "rsf", "worst_case"]
    onward = [action.perform(run, {"domain": 0.5}).settings for action in DASHBOARD.actions]
    tables = {name: table for name, table in run.inputs.tables.items() if name != "imbalances"}
    changes = [*domains.values(), *methods.values(), *onward]
    kinds = [prepare({"kind": "curves"} | run.options | changed, tables)[0].kind for changed in changes]
    assert kinds.count("hierarchical") == 1


@pytest.mark.parametrize("name", ["worst", "two zones"])
def test_the_bid_document_reimports_as_bids_that_cover_the_curve(page, name):
    run = page(name)
    document = DASHBOARD.exports[0].build(run)
    bids = read_files({document.name: document.content}, known={"zones": run.input("zones")}).tables["bids"]
    for zone in run.summary["zones"]:
        curve = curve_of(run.result("curves"), zone["zone"])
        for direction, way in (("up", 1), ("down", -1)):
            own = bids[(bids["zone"] == zone["zone"]) & (bids["direction"] == direction)]
            own = own.sort_values("price", ascending=way > 0)
            assert own["quantity_mw"].sum() == np.floor(zone[f"{direction}_mw"] + 1e-6)
            asked = zone["fixed_cost_eur_per_h"] + way * (own["price"] * own["quantity_mw"]).cumsum()
            surplus = (asked - curve.cost(way * own["quantity_mw"].cumsum())).to_numpy()
            assert (surplus > -1e-6).all()
            if zone["convex"]:  # each bid may take up to a MW from the steps before it, and round up to a cent
                assert (surplus <= abs(own["price"] - own["price"].iloc[0]) + 1 + 0.01 * own["quantity_mw"].sum()).all()
