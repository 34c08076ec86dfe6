from functools import cache

import pytest

from apps.dashboards.forms import DeclaredForm
from apps.dashboards.hierarchical import STUDY as DASHBOARD
from apps.dashboards.hierarchical.actions import APPLY_TIE_BOUNDS
from apps.dashboards.hierarchical.comparison import BREAKPOINTS_SWEEP
from apps.dashboards.kit.blocks import Answer, Chart, Heading, Listing
from apps.dashboards.kit.pages import Page, RunPage
from apps.scenarios.bundled import examples
from tests.support import solve
from tests.workers.hierarchical.cases import BIDS, chain
from workers.errors import StudyError
from workers.hierarchical.study import STUDY
from workers.tables.options import read_options

VIEWS = {view.slug: view.build for view in DASHBOARD.views}


@cache
def example():
    bundled = examples()["six-node-designs"]
    return solve(bundled.read_tables(), **bundled.settings | {"samples": 20})


def page(solved=None, name="Run", **params):
    return RunPage.of(STUDY, *(solved or example()), name, **params)


def small(given=None, **settings):
    return solve(given or chain(), **{"kind": "hierarchical", "area": "Home"} | settings)


def listing(blocks, title):
    return next(block for block in blocks if isinstance(block, Listing) and block.title.startswith(title))


def test_the_example_shows_merit_order_overloading_a_line_that_the_others_protect_at_a_cost():
    result = example()[1]
    means = result.tables["designs"].set_index("design")
    aware = means.loc[["bid_filtering", "tight", "loose", "tight_clairvoyant", "worst_case"]]
    assert result.data["audit_passed"]
    assert means.at["merit_order", "area_overloaded_pct"] == 100
    assert (aware["area_overloaded_pct"] == 0).all()
    assert (aware["system_cost_eur_per_h"] > means.at["merit_order", "system_cost_eur_per_h"] + 1000).all()


def test_the_comparison_leads_with_the_overload_and_the_price_of_removing_it():
    answer = VIEWS["comparison"](page(small(designs="opf,merit_order,bid_filtering,tight")))[0].text
    assert " ".join(answer.split()) == (
        "Merit order overloads Home in the one sample. “Tight curve” removes every overload there, for 600 €/h more."
    )


def test_an_overloaded_branch_links_to_its_worst_sample():
    overloads = listing(VIEWS["comparison"](page()), "Overloads")
    row = overloads.frame[overloads.frame["design"] == "Merit order"].iloc[0]
    assert overloads.links["worst_sample"](row) == f"/steps/?design=merit_order&sample={row['worst_sample']}"


@pytest.mark.parametrize(
    ("design", "sections"),
    [("opf", 5), ("bid_filtering", 6), ("tight_clairvoyant", 6), ("worst_case", 6), ("distributed", 3)],
)
def test_a_sample_is_followed_through_the_steps_that_its_design_has(design, sections):
    blocks = VIEWS["steps"](page(design=design, sample="3"))
    assert blocks[0].text.startswith("In sample 3 ")
    assert sum(isinstance(block, Heading) for block in blocks) == sections
    assert all(block.figure.data for block in blocks if isinstance(block, Chart))


@pytest.mark.parametrize(
    ("given", "designs"),
    [(chain(), "opf"), (chain({"c": -999}), "distributed"), (chain({"c": -999}, BIDS[:1]), "worst_case")],
)
def test_every_view_leads_with_an_answer_whatever_the_run_lacks(given, designs):
    solved = small(given, designs=designs)
    assert all(isinstance(build(page(solved))[0], Answer) for build in VIEWS.values())


def test_applied_tie_bounds_are_those_shown_and_their_share_of_fresh_samples_is_reported():
    shown = listing(VIEWS["ties"](page(design="tight", coverage="0.8")), "Bounds").frame
    values = read_options(APPLY_TIE_BOUNDS.fields, {"design": "tight", "coverage": 0.8, "samples": 30})
    new = APPLY_TIE_BOUNDS.perform(page(), values)
    assert list(new.tables["tie_bounds"]["max_change_mw"]) == list(shown["max_change_mw"])
    assert new.settings["seed"] != example()[0].options["seed"]

    settings = example()[0].options | new.settings | {"kind": "hierarchical", "designs": "worst_case"}
    fresh = solve(example()[0].tables | new.tables, **settings)
    changes = fresh[1].tables["tie_changes"].merge(new.tables["tie_bounds"], on="branch")
    inside = changes["change_mw"].between(changes["min_change_mw"], changes["max_change_mw"])
    share = 100 * inside.groupby(changes["sample"]).all().mean()
    assert fresh[1].tables["designs"]["within_domain_pct"].item() == pytest.approx(share)
    assert f"given tie bounds hold the tie flows of {share:.0f}" in VIEWS["ties"](page(fresh))[0].text


def test_the_form_for_tie_bounds_offers_the_designs_by_their_labels():
    form = DeclaredForm(
        None, APPLY_TIE_BOUNDS.fields, None, {"design": ["tight"]}, menus=APPLY_TIE_BOUNDS.menus(page())
    )
    assert '<option value="tight" selected>Tight curve</option>' in str(form["design"])


def test_bounds_from_a_design_that_was_not_run_are_refused():
    with pytest.raises(StudyError, match="Choose from"):
        APPLY_TIE_BOUNDS.perform(page(), read_options(APPLY_TIE_BOUNDS.fields, {"design": "best"}))


def test_the_sweep_shows_positions_settling_as_the_curve_gets_finer():
    given = chain({"c": -90}, [*BIDS[:2], ("abroad", "c", "up", 35, 100)])
    variants = BREAKPOINTS_SWEEP.variants({"designs": ["tight", "worst_case"]}, {"breakpoints": [11, 2]})
    runs = [page(small(given, **settings), name) for name, settings in variants.items()]
    table = listing(DASHBOARD.compare(Page(), runs), "Net position").frame
    assert list(table["run"]) == ["Nodal optimum", "2 breakpoints", "11 breakpoints", "Exact curve"]
    assert list(table["zone_1_mw"]) == [30, 90, 30, 30]
