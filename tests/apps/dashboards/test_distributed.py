import numpy as np
import pytest

from apps.dashboards.distributed import STUDY as DASHBOARD
from apps.dashboards.figures import plain_figure, script_json
from apps.dashboards.kit.blocks import Answer, Chart
from apps.dashboards.kit.pages import Page, RunPage
from tests.support import ROOT, solve
from tests.workers.distributed.systems import system, two_zones
from workers.distributed.landscape import clipped
from workers.distributed.study import STUDY

VIEWS = {view.slug: view.build for view in DASHBOARD.views}


@pytest.fixture(scope="module")
def paper():
    return solve(ROOT / "apps/scenarios/examples/three-areas")


def shown(solved, view, **params):
    """The page's answer, and each chart's traces by name."""
    page = RunPage.of(STUDY, *solved, **params)
    blocks = VIEWS[view](page)
    assert all(isinstance(label, str) for picker in page.pickers.values() for _, label in picker.options)
    figures = [block.figure for block in blocks if isinstance(block, Chart)]
    assert isinstance(blocks[0], Answer) and all(script_json(plain_figure(figure)) for figure in figures)
    return blocks[0].text, [{trace.name: trace for trace in figure.data} for figure in figures]


def test_the_bounds_close_and_the_proposals_settle(paper):
    answer, (bounds, proposals) = shown(paper, "convergence")
    assert "meet after 5 iterations" in answer
    assert bounds["Lower bound"].y[-1] == pytest.approx(bounds["Upper bound"].y[-1])
    assert list(bounds["Not manageable"].x) == [2]
    assert proposals["NO1-SE3"].y[-1] == pytest.approx(-87.5)


def test_a_zone_with_one_neighbour_shows_each_cut_touching_its_true_cost_from_below(paper):
    _, (curve,) = shown(paper, "cuts", zone="SE3")
    gaps = [curve["True cost"].y - trace.y for name, trace in curve.items() if name.startswith("Cut of")]
    assert len(gaps) == 4 and all(-1e-6 < gap.min() < 1 for gap in gaps)
    assert "Cut of iteration 3" not in shown(paper, "cuts", zone="SE3", until="2")[1][0]


def test_a_zone_with_two_neighbours_shows_a_surface_that_ends_at_its_feasibility_cut(paper):
    answer, (surface, from_above) = shown(paper, "cuts", zone="NO1")
    assert "3 optimality cuts and 1 feasibility cut" in answer
    x, y, cost = surface["True cost"].customdata.T
    assert np.isnan(cost[x + y < -77.6]).all() and np.isfinite(cost[np.abs(x + y) < 20]).any()
    wall = from_above["Feasibility cut"]
    assert (wall.x + wall.y)[:2] == pytest.approx([-77.5, -77.5])


def test_the_flows_page_gives_the_gap_to_the_nodal_optimum(paper):
    assert "keeps every limit. The cost is 146.77" in shown(paper, "flows")[0]


@pytest.mark.parametrize(
    ("given", "options"),
    [
        (two_zones({"b": -100}, {"b": -40}), {"max_iterations": 2}),
        (two_zones({"b": -10}, {"b": -100}, borders=[]), {"procedure": "two_step"}),
        (system(["a", "a2"], [("line", "a", "a2", 0.1)], [("bid", "a", "up", 20, 50)], [{"a2": -10}]), {}),
        (two_zones({"b": -40}), {"procedure": "two_step"}),
    ],
    ids=["unbalanced and stopped", "no borders", "one zone", "two steps"],
)
def test_every_view_opens_whatever_became_of_the_sample(given, options):
    solved = solve(given, kind="distributed", **options)
    for sample in solved[1].tables["samples"]["sample"][:2]:
        for view in VIEWS:
            answer = shown(solved, view, sample=sample, zone="B")[0]
            assert "nan" not in answer and "–" not in answer


def test_several_samples_open_on_their_means_and_a_samples_page_has_its_own_figures():
    run = RunPage.of(STUDY, *solve(two_zones({"b": -40}, {"b": -10}), kind="distributed"), sample="2")
    first, second = run.result("samples")["cost_eur_per_h"]
    opening = next(view for view in DASHBOARD.views if view.shown(run))
    assert opening.build(run)[1].items[0].value == pytest.approx((first + second) / 2)
    assert VIEWS["convergence"](run)[1].items[0].value == second != first


def test_runs_are_compared_by_cost():
    solved = {
        name: solve(two_zones({"b": -40}, capacity_mw=mw), kind="distributed") for name, mw in (("A", 30), ("B", 20))
    }
    blocks = DASHBOARD.compare(Page(), [RunPage.of(STUDY, *run, name) for name, run in solved.items()])
    assert blocks[0].text.replace("\xa0", " ") == "A costs least, 1,300 €/h; B costs 500 €/h more."


def test_a_square_is_clipped_to_the_side_that_a_plane_allows():
    square = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])
    assert clipped(square, np.array([[-1, 1, 1]])).tolist() == [[0, 0], [1, 0], [0, 1]]
    assert not len(clipped(square, np.array([[1, 0, 0], [0, 1, 0]])))
