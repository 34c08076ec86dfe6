"""What-ifs and comparisons on the market of tests/apps/market.py.

Its TSOs pay 50 × 40 / 4 less a rent of 30 × 30 / 4, then 20 × 10 / 4: 325 €. With half the border South's price is
40 in both periods, and they pay 70 × 40 / 4 less twice 15 × 30 / 4: 475 €.
"""

import html
import re

import pandas as pd
import pytest

from apps.accounts.services import set_timezone
from apps.datasets import services as datasets
from apps.runs import services as runs
from apps.runs.models import Run
from apps.runs.what_if import Asked, Baseline
from apps.scenarios import bundled
from apps.scenarios import services as scenarios
from apps.scenarios.models import Scenario
from tests.apps import market
from tests.apps.reading import charts_of, table_of, text_of
from tests.apps.showing import solved
from workers.registry import prepare
from workers.tables import read_files
from workers.tables.adjustments import as_tables

HALF_BORDER = {"subject": "border", "which": "N-S", "operation": "scale", "values": "0.5"}
NEEDS = {"subject": "needs", "which": "", "operation": "scale"}


@pytest.fixture
def scenario(workspace):
    return market.stored(workspace)


@pytest.fixture
def run(scenario, user, work):
    return solved(scenario, user, work)


def form_of(source):
    return f"{source.get_absolute_url()}sweeps/what-if/"


@pytest.fixture
def compared(signed_in, work):
    """A function that asks a what-if, and returns the address of its comparison."""

    def ask(source, asked):
        response = signed_in.post(form_of(source), asked)
        assert response.status_code == 302, text_of(response)
        work()
        return response.url

    return ask


def test_half_a_border_opens_a_comparison_that_says_what_changed_and_where(signed_in, run, scenario, compared):
    before = scenarios.load_tables(scenario)
    assert "subject=border&amp;which=N-S" in signed_in.get(f"/runs/{run.pk}/network/").text
    address = compared(run, HALF_BORDER)
    page = signed_in.get(address)
    assert f"From “Run {run.pk}” to “Border N-S × 0.5”, the TSOs’ payment rises by 150 € (46.2 %) to 475 €." in text_of(
        page
    )
    assert "forward_mw and backward_mw of borders, where border = N-S" in text_of(page)
    payment = table_of(signed_in, address, "differences")[0]
    assert [float(payment[name]) for name in ("baseline", "variant", "difference")] == [325, 475, 150]
    assert charts_of(page)[0]["data"][0]["y"] == [112.5, 37.5]
    moved = {row["bid"]: float(row["difference"]) for row in table_of(signed_in, address, "bids-that-moved-most")}
    assert moved == {"cheap": -5, "dear": 5}
    for name, frame in scenarios.load_tables(Scenario.objects.get()).items():
        pd.testing.assert_frame_equal(frame, before[name])
    assert not any(each.outdated for each in Run.objects.all())


def test_the_form_counts_the_rows_before_anything_runs(signed_in, run):
    page = signed_in.post(form_of(run), NEEDS | {"values": "1.1; 1.2", "preview": ""})
    assert "It touches 2 rows of needs. 2 runs: Needs × 1.1 and Needs × 1.2." in text_of(page)
    assert Run.objects.count() == 1


def test_a_sweep_plots_any_figure_against_its_values_with_the_baseline_among_them(signed_in, run, compared):
    address = compared(run, NEEDS | {"values": "2; 0.5"})
    line = charts_of(signed_in.get(address))[0]["data"][0]
    assert (line["x"], line["y"]) == ([0.5, 1, 2], [87.5, 325, 950])
    line = charts_of(signed_in.get(address + "&figure=Activated up (MWh)"))[0]["data"][0]
    assert line["y"] == [8.75, 17.5, 35]
    assert [float(row["difference"]) for row in table_of(signed_in, address, "headline-figures")] == [0, 625, -237.5]


def test_a_scenario_that_never_ran_gets_its_baseline_once(scenario, compared):
    compared(scenario, HALF_BORDER)
    compared(scenario, {"subject": "option", "which": "coupled", "values": "no"})
    assert sorted(Run.objects.values_list("label", flat=True)) == ["", "Border N-S × 0.5", "Coupled: No"]


def test_a_what_if_on_a_what_if_keeps_both_and_so_does_running_it_again(signed_in, run, compared, work):
    compared(run, HALF_BORDER)
    compared(Run.objects.latest("pk"), HALF_BORDER)
    quarter = Run.objects.latest("pk")
    assert quarter.label == "Border N-S × 0.5; Border N-S (2) × 0.5"
    assert quarter.summary["net_cost_eur"] == pytest.approx((15 * 10 + 55 * 40) / 4)
    signed_in.post(f"/runs/{quarter.pk}/again/")
    work()
    again = Run.objects.latest("pk")
    assert (again.pk > quarter.pk, again.label, again.summary) == (True, quarter.label, quarter.summary)


def test_a_kept_variant_follows_its_baselines_data_and_can_drop_its_adjustment(signed_in, run, scenario, user, work):
    signed_in.post(form_of(run), HALF_BORDER | {"keep": ""})
    variant = Scenario.objects.latest("pk")
    assert variant.name == "Two zones, Border N-S × 0.5"
    needs = scenarios.load_tables(scenario)["needs"]
    scenarios.store_tables(scenario, {"needs": needs.assign(quantity_mw=20.0)})
    assert solved(variant, user, work).summary["net_cost_eur"] == pytest.approx(2 * (15 * 10 + 5 * 40) / 4)
    signed_in.post(f"/scenarios/{variant.pk}/data/", {"drop": "Border N-S"})
    later = solved(Scenario.objects.latest("pk"), user, work)
    assert (later.summary["net_cost_eur"], later.label) == (pytest.approx(100), "Without Border N-S")


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        (HALF_BORDER | {"values": "0,5"}, "'0,5' is unclear"),
        (HALF_BORDER | {"values": "50 %"}, "is unclear"),
        (HALF_BORDER | {"values": "half"}, "'half'"),
        (HALF_BORDER | {"values": ""}, "Give a value."),
        (HALF_BORDER | {"which": "N-X"}, "There is no 'N-X'."),
        (NEEDS | {"values": "1; -1"}, "'Needs'"),
        (NEEDS | {"values": ";".join(map(str, range(1, 102)))}, "That makes 101 runs; give from 1 to 100."),
        ({"subject": "rows", "table": "bids", "operation": "remove", "where": "zone = East"}, "'Bids, zone = East'"),
        ({"subject": "rows", "table": "bids", "operation": "remove", "where": "cheap"}, "'Bids, cheap'"),
        ({"subject": "option", "which": "price_cap", "values": "-3"}, "below the least allowed"),
    ],
)
def test_a_bad_what_if_says_why_and_starts_nothing(signed_in, scenario, asked, said):
    assert said in text_of(signed_in.post(form_of(scenario), asked))
    assert not Run.objects.exists()


@pytest.mark.parametrize("example", ["three-zones", "six-node-designs", "three-areas", "workshop-control"])
def test_every_subject_that_the_form_offers_changes_the_inputs(workspace, example):
    snapshot = runs.Snapshot.of(bundled.load_example(workspace, example))
    baseline, stored = Baseline(snapshot), snapshot.read()
    before = prepare(snapshot.settings, stored)[1]
    assert len(baseline.subjects) >= 5
    for slug, subject in baseline.subjects.items():
        if slug not in ("option", "rows"):
            asked = Asked(slug, next(iter(baseline.choices(subject))), "scale", "1.25")
            [changes] = baseline.variants(asked).values()
            adjustments = as_tables(changes.pop("adjustments", []))
            after = prepare(snapshot.settings | changes, stored | adjustments)[1]
            same_tables = all(frame.equals(before.tables[name]) for name, frame in after.tables.items())
            assert (after.options != before.options) == same_tables == (slug == "battery"), slug


def test_editing_a_clone_never_changes_its_original(signed_in, scenario):
    form = signed_in.get(f"/scenarios/{scenario.pk}/clone/").context["form"]
    signed_in.post(f"/scenarios/{scenario.pk}/clone/", {name: form[name].value() or "" for name in form.fields})
    clone = Scenario.objects.latest("pk")
    assert clone != scenario and not set(clone.held) & set(scenario.held)


def test_a_clone_that_follows_its_original_takes_a_copy_before_an_upload_changes_it(signed_in, scenario):
    signed_in.post(f"/scenarios/{scenario.pk}/clone/", {"name": "Follower", "kind": "clearing", "tables": "shared"})
    clone = Scenario.objects.get(name="Follower")
    row_page = signed_in.get(f"{clone.bid_book.get_absolute_url()}bids/new/")
    assert "An edit changes each of these scenarios: Follower , Two zones" in text_of(row_page)
    bids = scenarios.load_tables(clone)["bids"]
    scenarios.store_tables(clone, {"bids": bids.assign(price=99.0)})
    assert list(datasets.load(scenario.bid_book)["bids"]["price"]) == [10, 40]
    assert list(scenarios.load_tables(Scenario.objects.get(name="Follower"))["bids"]["price"]) == [99, 99]


def test_a_run_is_named_after_what_was_edited_and_can_be_renamed(signed_in, run, scenario, user, work):
    scenarios.store_tables(scenario, {"bids": scenarios.load_tables(scenario)["bids"].assign(price=5.0)})
    later = solved(Scenario.objects.get(), user, work)
    assert later.label == "Edited bids"
    signed_in.post(f"/runs/{later.pk}/rename/", {"name": "Two zones", "label": "All at <5>"})
    assert "to “All at <5>”" in text_of(signed_in.get(f"/runs/compare/?run={run.pk}&run={later.pk}"))


def test_runs_over_different_periods_are_said_not_to_be_like_for_like(signed_in, run, compared):
    address = compared(run, {"subject": "rows", "table": "needs", "operation": "remove", "where": "period = 2"})
    assert f"not like for like. They cover 2 periods from 1 to 2 in Run {run.pk}; period 1 in" in text_of(
        signed_in.get(address)
    )


def test_of_the_runs_ticked_in_a_list_the_one_that_is_no_variant_is_the_baseline(signed_in, scenario, compared):
    address = compared(scenario, HALF_BORDER)
    for order in ("pk", "-pk"):
        ticked = {"run": list(Run.objects.order_by(order).values_list("pk", flat=True)), "ticked": 1}
        assert signed_in.get("/runs/compare/", ticked).url == address


def test_coupling_is_not_credited_with_another_difference(signed_in, run, compared):
    apart = {"subject": "option", "which": "coupled", "values": "no"}
    assert "Coupling lowers the net cost by 375 €" in text_of(signed_in.get(compared(run, apart)))
    compared(Run.objects.latest("pk"), NEEDS | {"values": "1.5"})
    page = text_of(signed_in.get(f"/runs/compare/?run={run.pk}&run={Run.objects.latest('pk').pk}"))
    assert "rises by 725 €" in page and "Coupling lowers" not in page


def test_a_payment_that_falls_as_need_goes_unserved_says_both(signed_in, run, compared):
    page = signed_in.get(compared(run, {"subject": "bids", "which": "", "operation": "scale", "values": "0"}))
    assert "to 0 €, and the unserved need rises by 17.5 MWh" in text_of(page)


def test_as_many_other_periods_are_not_like_for_like(signed_in, run, compared):
    later = {"subject": "rows", "table": "needs", "operation": "set", "column": "period", "where": "period = 1"}
    assert "2 periods from 2 to 3" in text_of(signed_in.get(compared(run, later | {"values": "3"})))


def test_running_a_variant_again_keeps_what_its_scenario_has_gained_under_the_same_name(
    signed_in, run, scenario, compared, work
):
    compared(run, NEEDS | {"values": "2"})
    signed_in.post(form_of(scenario), NEEDS | {"values": "0.25", "keep": ""})
    signed_in.post(f"/runs/{Run.objects.latest('pk').pk}/again/")
    work()
    assert Run.objects.latest("pk").summary["up_mwh"] == pytest.approx(70 * 0.25 * 2 / 4)


def test_a_period_is_typed_on_the_workspaces_clock(signed_in, workspace):
    set_timezone(workspace, "Europe/Oslo")
    day = bundled.load_example(workspace, "secure-day")
    signed_in.post(form_of(day), {"subject": "option", "which": "bid_period", "values": "2026-03-02 13:00", "keep": ""})
    assert Scenario.objects.get().options["bid_period"] == "2026-03-02T12:00:00Z"


def test_a_worst_case_explains_other_tie_ratings_and_a_lost_offer_once(signed_in, workspace, compared):
    grid = bundled.load_example(workspace, "six-node")
    lines = {"subject": "line", "operation": "scale"}
    assert "harder test" in text_of(signed_in.get(compared(grid, lines | {"which": "L7", "values": "2"})))
    page = text_of(signed_in.get(compared(grid, lines | {"which": "L1", "values": "0.01"})))
    reason = Run.objects.latest("pk").summary["zones"][0]["reason"]
    assert reason and page.count(reason) == 1
    assert "harder test" not in page and "where it has an offer" in page


def test_another_what_if_joins_the_comparison(signed_in, run, compared, work):
    address = compared(run, HALF_BORDER)
    for factor in ("1.1", "1.2"):
        another = re.search(r'href="([^"]+)">Another what-if', signed_in.get(address).text)[1]
        address = signed_in.post(html.unescape(another), NEEDS | {"values": factor}).url
        work()
    names = [name for name, _ in signed_in.get(address).context["named"]]
    assert names == [f"Run {run.pk}", "Border N-S × 0.5", "Needs × 1.1", "Needs × 1.2"]


def test_a_comparison_says_when_an_elastic_need_buys_less(signed_in, workspace, user, work, compared):
    """At 45 €/MWh the need takes South's bid at 40, but not at 60: 20 MW of a quarter-hour go without."""
    case = read_files(market.files(needs="need,zone,direction,quantity_mw,price\nn,South,up,50,45\n"))
    run = solved(scenarios.create(workspace, "Elastic", case.settings, case.tables), user, work)
    dearer = {"subject": "rows", "table": "bids", "column": "price", "operation": "scale", "values": "1.5"}
    assert f"go without 0 MWh in Run {run.pk}, and 5 MWh in" in text_of(signed_in.get(compared(run, dearer)))
