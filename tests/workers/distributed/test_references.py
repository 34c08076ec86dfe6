import pandas as pd
import pytest

from tests.support import ROOT, shared, solve

THREE_AREAS = ROOT / "apps/scenarios/examples/three-areas"
RUNNING_AT_MINIMUM = pd.Series({"NO1": 4802.35, "NO2": 0, "SE3": 1188.75})


@pytest.fixture(scope="module")
def paper():
    return solve(THREE_AREAS)[1].tables


def test_the_first_iteration_gives_the_papers_costs_and_slopes(paper):
    first = paper["cuts"].query("iteration == 1").set_index("zone")
    assert list((first["constant"] + RUNNING_AT_MINIMUM).round()) == [7246, 7643, 5216]
    # The bids are 1 MW steps of quadratic costs, so a slope is the price of a neighbouring step.
    assert list(first.filter(like="slope_").max(axis=1)) == pytest.approx([31.90, 39.01, 24.04], abs=0.06)


def test_the_papers_optimum_is_found_in_its_five_iterations(paper):
    (sample,) = paper["samples"].itertuples()
    assert round(sample.cost_eur_per_h + RUNNING_AT_MINIMUM.sum()) == 19642
    assert (sample.iterations, sample.status) == (5, "optimal")
    assert list(paper["exchanges"]["flow_mw"]) == pytest.approx([10, -87.5])


def test_the_papers_second_proposal_gets_a_feasibility_cut(paper):
    assert list(paper["proposals"].query("iteration == 2")["flow_mw"]) == [10, -150]
    (cut,) = paper["cuts"].query("kind == 'feasibility'").itertuples()
    assert (cut.iteration, cut.zone) == (2, "NO1")
    assert (cut.constant, cut.slope_NO2, cut.slope_SE3) == pytest.approx((-77.5, -1, -1))


@pytest.mark.parametrize("name", ["six-node", "rts-73", "nordic-44", "sdet-588"])
def test_the_reference_costs_are_matched(name):
    expected = pd.read_csv(shared(f"cases/{name}/expected/samples.csv"))
    result = solve(shared(f"cases/{name}"), kind="distributed")[1]
    samples = result.tables["samples"]
    assert result.data["audit_passed"]
    assert list(samples["cost_eur_per_h"]) == pytest.approx(list(expected["distributed_cost_eur_per_h"]), abs=0.01)
    assert list(samples["nodal_cost_eur_per_h"]) == pytest.approx(list(expected["opf_cost_eur_per_h"]), abs=0.01)
    assert (samples["overload_mw"][samples["nodal_gap_eur_per_h"] < -0.02] > 0).all()
