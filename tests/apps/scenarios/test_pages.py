import pandas as pd
import pytest
from django.urls import reverse
from pandas.testing import assert_frame_equal

from apps.accounts import services as accounts
from apps.accounts.models import Membership, Role
from apps.bids.models import BidBook
from apps.datasets import services as datasets
from apps.networks.models import Network
from apps.runs import services as runs
from apps.runs.models import Run
from apps.runs.results import open_run
from apps.scenarios import bundled, services
from apps.scenarios.models import Scenario
from tests.apps.setting_up import files, market, queries_of, text_of
from tests.support import tables
from workers.registry import KINDS


def as_shown(form):
    """What a browser sends if nothing in the form is touched."""
    return {field.name: field.value() for field in form if field.value() not in (None, False)}


def test_one_click_on_an_example_leads_to_its_dashboard_and_a_second_reuses_the_run(signed_in, work):
    assert reverse("example", args=["six-node"]) in signed_in.get("/").content.decode()
    first = signed_in.post(reverse("example", args=["six-node"]))
    work()
    assert "438.75" in text_of(signed_in.get(first.url, follow=True))
    assert signed_in.post(reverse("example", args=["six-node"])).url == first.url
    assert Run.objects.count() == 1


def test_an_example_that_was_changed_runs_anew(signed_in):
    first = signed_in.post(reverse("example", args=["six-node"]))
    scenario = Scenario.objects.get()
    scenario.options["domain"] = 0.5
    services.save(scenario)
    assert signed_in.post(reverse("example", args=["six-node"])).url != first.url


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_scenario_names_each_table_it_lacks_and_does_not_run(signed_in, kind):
    page = signed_in.post(reverse("scenario-new"), {"name": "Mine", "kind": kind}, follow=True)
    scenario = Scenario.objects.get()
    places = {obstacle.place for obstacle in page.context["obstacles"] if obstacle.mends}
    assert places >= {table.label for table in scenario.study.required}
    assert "has not started" in text_of(signed_in.post(reverse("scenario-run", args=[scenario.pk]), follow=True))
    assert not Run.objects.exists()


def test_a_problem_with_a_stored_row_links_to_that_row(signed_in, workspace):
    scenario = market(workspace)
    datasets.replace_tables(scenario.network, tables(zones={"zone": ["North"]}, borders=[]))
    [obstacle] = signed_in.get(scenario.get_absolute_url()).context["obstacles"]
    assert "There is no zone 'South'" in obstacle.message
    assert signed_in.get(obstacle.mends[0][1]).context["row"].bid == "cheap"


def test_run_saves_the_options_as_shown_first(signed_in, workspace):
    url = market(workspace).get_absolute_url()
    signed_in.post(url, as_shown(signed_in.get(url).context["form"]) | {"algorithm": "literal", "run": ""})
    assert Run.objects.get().options["algorithm"] == "literal"
    assert Scenario.objects.get().options == {"algorithm": "literal"}


def test_sending_the_options_of_any_example_untouched_changes_nothing(signed_in, workspace):
    for example in {example.study.kind: example for example in bundled.examples().values()}.values():
        scenario = services.create(workspace, example.slug, example.settings, {})
        url = scenario.get_absolute_url()
        assert signed_in.post(url, as_shown(signed_in.get(url).context["form"])).status_code == 302
        assert Scenario.objects.get(pk=scenario.pk).options == scenario.options


def test_an_unreadable_option_is_marked_and_an_emptied_one_takes_its_default(signed_in, workspace):
    scenario = services.create(workspace, "Curve", {"kind": "curves", "domain": 0.3}, {})
    refused = signed_in.post(scenario.get_absolute_url(), {"domain": "wide", "run": ""})
    assert refused.context["form"].errors == {"domain": ["'wide' is not a number."]}
    assert Scenario.objects.get().options == {"domain": 0.3}
    signed_in.post(scenario.get_absolute_url(), {"domain": ""})
    assert Scenario.objects.get().options.get("domain", 0.1) == 0.1


@pytest.mark.parametrize(("choice", "books"), [("shared", 1), ("own", 2)])
def test_a_clone_shares_its_tables_or_has_its_own(signed_in, workspace, choice, books):
    original = market(workspace)
    signed_in.post(reverse("scenario-clone", args=[original.pk]), {"name": "Two", "kind": "clearing", "tables": choice})
    assert BidBook.objects.count() == books
    assert_frame_equal(*(services.load_tables(scenario)["bids"] for scenario in Scenario.objects.all()))


def test_a_clone_as_another_study_keeps_the_options_that_both_have(signed_in, workspace):
    curves = bundled.load_example(workspace, "six-node")
    page = signed_in.get(curves.get_absolute_url())
    assert "hierarchical" in [study.kind for study in page.context["other_studies"]]
    form = {"name": "Designs", "kind": "hierarchical", "tables": "shared"}
    clone = signed_in.post(reverse("scenario-clone", args=[curves.pk]), form, follow=True).context["scenario"]
    assert (clone.options["area"], clone.network) == ("North", curves.network)
    assert services.problems_of(clone) == []


def test_a_downloaded_scenario_uploads_to_the_same_result(signed_in, user, workspace, work):
    original = market(workspace, "Zürich <b>")
    original.options = {"algorithm": "literal"}
    services.save(original)
    case = signed_in.get(reverse("scenario-download", args=[original.pk])).content
    signed_in.post(reverse("upload-new"), {"file": files(case_zip=case)})
    work()
    for scenario in Scenario.objects.all():
        runs.start(scenario, user)
    work()
    first, second = map(open_run, Run.objects.all())
    assert first.options == second.options
    assert sorted(first.result("activations")["accepted_mw"]) == pytest.approx([10, 20])
    for table in first.study.results:
        assert_frame_equal(first.result(table.name), second.result(table.name))


def test_deleting_a_scenario_asks_first_and_keeps_its_results_and_shared_data(signed_in, user, workspace, work):
    scenario = market(workspace)
    services.create(workspace, "Other", {"kind": "clearing"}, {}, network=scenario.network)
    run = runs.start(scenario, user)
    work()
    url = reverse("scenario-delete", args=[scenario.pk])
    assert "past results stay" in text_of(signed_in.get(url))
    assert Scenario.objects.count() == 2
    signed_in.post(url, {"with_data": "on"})
    assert [found.name for found in (*Scenario.objects.all(), *Network.objects.all(), *BidBook.objects.all())] == [
        "Other",
        "Market",
        "Other",
    ]
    kept = open_run(Run.objects.get(pk=run.pk))
    assert len(kept.input("bids")) == len(kept.result("activations")) == 2


def test_a_scenario_started_on_a_bid_book_gets_its_zones_and_is_told_of_missing_needs(signed_in, workspace):
    bids = tables(bids=[{"bid": "a", "zone": "North", "direction": "up", "price": 1, "quantity_mw": 1}])
    book = datasets.create(BidBook, workspace, "Offers", bids)
    url = f"{reverse('scenario-new')}?bid_book={book.pk}"
    page = signed_in.post(url, {"name": "Mine", "kind": "clearing"}, follow=True)
    assert (page.context["scenario"].bid_book, page.context["obstacles"]) == (book, [])
    assert "No TSO asks for energy yet" in text_of(page)


@pytest.mark.parametrize(("options", "advised"), [({}, True), ({"coupled": False}, False)])
def test_zones_without_a_border_are_pointed_out_unless_they_are_meant_to_be_apart(
    signed_in, workspace, options, advised
):
    scenario = services.create(workspace, "Apart", {"kind": "clearing"} | options, tables(zones={"zone": ["N", "S"]}))
    assert ("No border joins the zones" in text_of(signed_in.get(scenario.get_absolute_url()))) == advised
    assert "No border joins" not in text_of(signed_in.get(market(workspace).get_absolute_url()))


def test_a_site_without_prices_is_offered_their_upload(signed_in, workspace):
    profile = {"time": pd.date_range("2026-05-04", periods=96, freq="15min", tz="UTC"), "load_kw": [1.0] * 96}
    scenario = services.create(workspace, "Site", {"kind": "reserve_plan"}, tables(profile=profile))
    [obstacle] = signed_in.get(scenario.get_absolute_url()).context["obstacles"]
    assert [url.rpartition("&")[2] for _, url in obstacle.mends] == ["table=day_ahead", "#id_fixed_price"]


def test_a_new_name_reaches_the_data_that_is_not_shared(signed_in, workspace):
    scenario = market(workspace)
    services.create(workspace, "Other", {"kind": "clearing"}, {}, network=scenario.network)
    signed_in.post(reverse("scenario-rename", args=[scenario.pk]), {"name": "Winter"})
    scenario = Scenario.objects.get(pk=scenario.pk)
    assert (scenario.name, scenario.bid_book.name, scenario.network.name) == ("Winter", "Winter", "Market")


def test_data_of_another_workspace_cannot_be_chosen(signed_in, workspace):
    scenario, other = market(workspace), market(workspace, "Other")
    foreign = market(accounts.own_workspace(accounts.ensure_user("outsider")).workspace)
    url = reverse("scenario-data", args=[scenario.pk])
    refused = signed_in.post(url, {"network": foreign.network_id, "bid_book": other.bid_book_id})
    assert list(refused.context["form"].errors) == ["network"]
    signed_in.post(url, {"network": scenario.network_id, "bid_book": other.bid_book_id})
    assert Scenario.objects.get(pk=scenario.pk).bid_book == other.bid_book


def test_a_viewer_is_offered_no_edit_and_is_refused_each(signed_in, workspace):
    scenario = market(workspace)
    Membership.objects.update(role=Role.VIEWER)
    book = ["bid-books", scenario.bid_book_id]
    row = [*book, "bids", scenario.bid_book.bids.first().pk]
    edits = [
        *(reverse(f"scenario-{name}", args=[scenario.pk]) for name in ("run", "data", "clone", "rename", "delete")),
        *(reverse(f"dataset-{name}", args=book) for name in ("rename", "copy", "delete")),
        *(reverse(name, args=row[:3]) for name in ("row-new", "rows-delete")),
        *(reverse(name, args=row) for name in ("row", "row-delete")),
        *(reverse("scenario-new"), reverse("upload-new"), reverse("example", args=["six-node"])),
    ]
    pages = ["/", reverse("scenarios"), scenario.get_absolute_url(), reverse("rows", args=row[:3])]
    shown = "".join(signed_in.get(page).content.decode() for page in pages)
    assert "cheap" in shown
    assert [url for url in edits if url in shown] == []
    assert {signed_in.post(url).status_code for url in [*edits, scenario.get_absolute_url()]} == {403}


def test_lists_take_as_many_queries_for_many_as_for_one(signed_in, user, workspace):
    first = market(workspace)
    runs.start(first, user)
    urls = ["/", reverse("scenarios"), first.get_absolute_url(), first.network.get_absolute_url()]
    urls += [reverse("datasets", args=[slug]) for slug in ("networks", "bid-books")]
    few = [queries_of(signed_in, url) for url in urls]
    for number in range(4):
        runs.start(market(workspace, f"Market {number}"), user)
        runs.start(first, user)
        services.save(services.copy_of(first))
    assert [queries_of(signed_in, url) for url in urls] == few


def test_the_list_filters_by_name_and_study(signed_in, workspace):
    market(workspace, "Winter")
    market(workspace, "Summer")
    services.create(workspace, "Winter grid", {"kind": "curves"}, {})
    page = signed_in.get(reverse("scenarios"), {"search": "wint", "kind": "clearing"}).context["page"]
    assert [scenario.name for scenario in page] == ["Winter"]


def test_a_list_offers_its_search_only_when_there_is_something_to_find_or_undo(signed_in):
    lists = [reverse("scenarios"), reverse("runs"), reverse("datasets", args=[BidBook.slug])]

    def searchable(**query):
        return [b'type="search"' in signed_in.get(address, query).content for address in lists]

    assert not any(searchable())
    assert all(searchable(search="nothing"))
    signed_in.post(reverse("example", args=["six-node"]))
    assert all(searchable())


def test_a_new_scenario_keeps_its_bands_for_blocks_and_folds_its_rare_options_away(signed_in):
    form = signed_in.post(reverse("scenario-new"), {"name": "Mine", "kind": "clearing"}, follow=True).context["form"]
    assert Scenario.objects.get().options == {"tolerance_use": "blocks"}
    assert [field.name for field in form.everyday()] == ["coupled", "tolerance", "tolerance_use", "paradoxes"]
    assert not form.rare_in_use()


def test_a_run_from_before_the_best_result_existed_opens_and_repeats_as_the_papers_loop(user, workspace):
    run = runs.start(market(workspace), user)
    del run.options["paradoxes"]
    assert open_run(run).options["paradoxes"] == runs.start(run, user).options["paradoxes"] == "remove"
    assert runs.start(run.scenario, user).options["paradoxes"] == "best"
