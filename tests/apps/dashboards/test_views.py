import io
import zipfile
from html import unescape

import pandas as pd
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.accounts import services as accounts
from apps.bids.models import BidBook
from apps.dashboards import comparison, services
from apps.datasets import services as datasets
from apps.runs import services as runs
from apps.runs.models import Run
from apps.runs.results import open_run
from apps.scenarios.models import Scenario
from tests.apps.showing import MARKUP, bids, market, show_with_this_dashboard, solved
from tests.support import tables
from workers.tables.problems import InputError


@pytest.fixture(autouse=True)
def _dashboard(monkeypatch):
    show_with_this_dashboard(monkeypatch)


@pytest.fixture
def run(workspace, user, work):
    return solved(market(workspace), user, work)


@pytest.fixture
def read(signed_in):
    def text(address, **params):
        response = signed_in.get(address, params)
        assert response.status_code == 200
        return unescape(response.text)

    return text


@pytest.fixture
def foreign_run(work):
    outsider = accounts.ensure_user("outsider")
    return solved(market(accounts.own_workspace(outsider).workspace), outsider, work)


def at(run, path=""):
    return run.get_absolute_url() + path


def test_a_run_opens_on_its_first_view_and_a_choice_follows_to_the_other_tabs(run, read):
    assert "Showing North." in read(at(run))
    page = read(at(run), zone="South")
    assert "Showing South." in page
    assert at(run, "audit/?zone=South") in page
    assert ">Hidden<" not in page


def test_a_viewer_is_offered_nothing_that_they_would_be_refused(run, workspace, read):
    paths = ["sweeps/caps/", "actions/cap/", "again/", "delete/"]
    assert all(at(run, path) in read(at(run)) for path in paths)
    workspace.memberships.update(role="viewer")
    assert not any(at(run, path) in read(at(run)) for path in paths)


def test_a_warning_stays_with_its_result_in_every_view_and_comparison(run, user, work, read):
    Run.objects.update(summary=run.summary | {"warnings": ["Time ran out at 2025-03-03T08:45:00Z."]})
    other = solved(run.scenario, user, work)
    assert "Time ran out at 2025-03-03 08:45 UTC." in read(at(run, "audit/"))
    assert f"Run {run.pk}: Time ran out at 2025-03-03 08:45 UTC." in read("/runs/compare/", run=[run.pk, other.pk])


def test_a_view_that_the_study_refuses_says_why_and_an_unknown_one_is_not_found(run, read, signed_in):
    assert "South has no price." in read(at(run, "hidden/"))
    for path in ("nothing/", "exports/nothing/", "actions/nothing/", "sweeps/nothing/", "tables/no.csv", "?csv=no"):
        assert signed_in.get(at(run, path)).status_code == 404


def test_names_holding_markup_stay_text_in_every_block_tab_and_header(workspace, user, work, signed_in):
    run = solved(market(workspace, MARKUP, MARKUP), user, work)
    other = solved(run.scenario, user, work)
    pages = [at(run, path) for path in ("", "inputs/", "actions/offer/", "exports/zone/?choose=1", "delete/")]
    for address in [*pages, "/runs/", f"/runs/compare/?run={run.pk}&run={other.pk}"]:
        page = signed_in.get(address).text
        assert "<img src=x" not in page
        assert "&lt;img src=x" in page
    assert not set("<>/") & set(signed_in.get(at(run, "results.xlsx"))["Content-Disposition"])


def test_every_study_gets_its_audit_inputs_and_downloads(run, read):
    assert f"passes all {len(open_run(run).result('audit'))} checks" in read(at(run, "audit/"))
    inputs = read(at(run, "inputs/"), input="bids")
    assert ">b3<" in inputs
    assert "Price cap (€/MWh)" in inputs
    assert "Exclusive group" not in inputs
    for table in run.study.results:
        assert at(run, f"tables/{table.name}.csv") in read(at(run, "downloads/"), result=table.name)


def test_a_table_the_workbook_and_the_case_download_whole(run, signed_in):
    def fetched(path):
        return io.BytesIO(signed_in.get(at(run, path)).content)

    sheets = pd.read_excel(fetched("results.xlsx"), sheet_name=None, engine="openpyxl")
    for table in run.study.results:
        frame = pd.read_csv(fetched(f"tables/{table.name}.csv"))
        assert list(frame.columns) == table.names
        assert len(frame) == len(sheets[table.name]) == len(open_run(run).result(table.name))
    assert set(zipfile.ZipFile(fetched("case.zip")).namelist()) == {"study.toml", "zones.csv", "bids.csv", "needs.csv"}


def test_a_listing_downloads_every_page_as_searched_and_sorted(workspace, user, work, read):
    run = solved(market(workspace, count=120), user, work)
    content = read(at(run), **{"csv": "offers", "offers.search": "b1", "offers.sort": "-price"})
    assert list(pd.read_csv(io.StringIO(content))["bid"]) == [f"b{k}" for k in range(120, 0, -1) if str(k)[0] == "1"]


def test_an_export_offers_its_choices_and_gives_the_chosen_file(run, read, signed_in):
    assert '<option value="South">' in read(at(run, "exports/zone/"), choose=1)
    assert read(at(run, "exports/zone/"), zone="South") == "South"
    assert "South has no price." in signed_in.get(at(run, "exports/refuse/")).text


def test_a_dashboard_takes_the_same_queries_however_large_the_run(workspace, user, work, signed_in):
    def queries(run):
        with CaptureQueriesContext(connection) as made:
            for path in ("", "audit/", "inputs/", "downloads/"):
                assert signed_in.get(at(run, path)).status_code == 200
        return len(made)

    small, large = (solved(market(workspace, count=count), user, work) for count in (2, 200))
    assert queries(small) == queries(large) <= 32


def test_a_comparison_of_runs_on_the_same_inputs_adds_no_query_for_each_run(run, user, work, read):
    def queries(ids):
        with CaptureQueriesContext(connection) as made:
            read("/runs/compare/", run=ids)
        return len(made)

    ids = [run.pk, *(solved(run.scenario, user, work).pk for _ in range(3))]
    assert queries(ids[:2]) == queries(ids)


def test_a_sweep_starts_its_runs_and_shows_them_side_by_side_when_they_end(run, signed_in, read, work):
    address = signed_in.post(at(run, "sweeps/caps/"), {"caps": "500, 1500"}).url
    assert "data-live" in read(address)
    work()
    page = read(address)
    assert "data-live" not in page
    assert "Comparing Cap 500 with Cap 1500." in page
    assert 'Price cap <span class="unit">(€/MWh)' in page
    assert page.count(">1,500<") == 2  # as a headline figure, and as the option that differs


@pytest.mark.parametrize(("caps", "cause"), [("500, x", "is not a number"), ("500, -1", "below the least allowed")])
def test_a_sweep_with_one_bad_value_starts_nothing(run, signed_in, caps, cause):
    assert cause in signed_in.post(at(run, "sweeps/caps/"), {"caps": caps}).text
    assert Run.objects.count() == 1


def test_differences_name_the_options_and_count_the_rows(run, user, work):
    changed = [bids(4)[3], bids(1)[0], bids(2)[1] | {"price": 21.0}]
    datasets.replace_tables(run.scenario.bid_book, tables(bids=changed))
    other = solved(Scenario.objects.get(), user, work, coupled=False)
    found = comparison.differences([run, other])
    assert found.names == [f"Run {run.pk}", "Coupled: No"]
    assert found.options == {"coupled": [True, False]}
    assert found.inputs == {"bids": ["3 rows", "1 row changed (price), 1 row added, 1 row removed"]}


def test_the_order_of_rows_is_no_difference(run, user, work):
    datasets.replace_tables(run.scenario.bid_book, tables(bids=bids()[::-1]))
    assert comparison.differences([run, solved(Scenario.objects.get(), user, work)]).inputs == {}


def test_runs_of_another_workspace_cannot_be_compared_deleted_or_named_in_an_action(run, foreign_run, signed_in, user):
    both = f"?run={run.pk}&run={foreign_run.pk}"
    assert signed_in.get(f"/runs/compare/{both}").status_code == 404
    assert signed_in.post(f"/runs/delete/{both}").status_code == 404
    assert services.perform_action(run, user, "names", {"others": [run.pk]}).content == b"Market"
    with pytest.raises(InputError, match="no finished run"):
        services.perform_action(run, user, "names", {"others": [run.pk, foreign_run.pk]})
    with pytest.raises(InputError, match="no such bid book"):
        services.perform_action(run, user, "offer", {"price": 1, "zone": "North"}, foreign_run.scenario.bid_book)


def test_an_action_starts_a_scenario_on_the_same_datasets(run, signed_in, read):
    assert 'value="77"' in read(at(run, "actions/cap/"), price_cap=77)
    response = signed_in.post(at(run, "actions/cap/"), {"price_cap": "77"})
    new = Run.objects.first()
    assert response.url == at(new)
    assert (new.name, new.options["price_cap"]) == ("Capped", 77)
    assert new.scenario.datasets == run.scenario.datasets


def test_an_action_taken_twice_gives_its_scenarios_different_names(run, user):
    names = [services.perform_action(run, user, "cap", {"price_cap": cap}).name for cap in (77, 88)]
    assert names == ["Capped", "Capped (2)"]


def test_an_action_builds_on_what_the_run_saw_and_not_on_later_edits(run, user):
    datasets.replace_tables(run.scenario.bid_book, tables(bids=bids(9)))
    new = services.perform_action(Run.objects.get(), user, "cap", {"price_cap": 77})
    assert len(open_run(new).input("bids")) == 3
    assert new.scenario.network == run.scenario.network


def test_an_action_that_changes_a_table_leaves_the_first_scenario_alone(run, user):
    new = services.perform_action(run, user, "rebid", {})
    assert new.scenario.bid_book.row_counts == {"bids": 2, "needs": 1}
    assert not Run.objects.get(pk=run.pk).outdated


def test_an_action_that_cannot_run_says_why_and_keeps_nothing(run, signed_in):
    assert "below the least allowed" in signed_in.post(at(run, "actions/cap/"), {"price_cap": "-5"}).text
    assert "South has no price." in signed_in.post(at(run, "actions/refuse/")).text
    assert Scenario.objects.count() == Run.objects.count() == 1


def test_new_bids_replace_their_namesakes_in_the_chosen_book_or_fill_a_new_one(run, signed_in):
    book, sent = run.scenario.bid_book, {"price": "5", "zone": "South"}
    assert signed_in.post(at(run, "actions/offer/"), sent | {"bid_book": book.pk}).url == book.get_absolute_url()
    assert dict(book.bids.values_list("bid", "price")) == {"b1": 5, "b2": 20, "b3": 30, "b9": 90}
    signed_in.post(at(run, "actions/offer/"), sent)
    assert BidBook.objects.get(name="Offers").bids.count() == 2


def test_new_bids_in_a_zone_that_the_book_lacks_are_refused(run, user):
    book = run.scenario.bid_book
    with pytest.raises(InputError, match="Atlantis"):
        services.perform_action(run, user, "offer", {"price": 5, "zone": "Atlantis"}, book)
    assert book.bids.count() == 3


def test_a_comparison_says_which_runs_have_no_result(run, user, signed_in, read):
    stopped = runs.start(run.scenario, user)
    signed_in.post(at(stopped, "cancel/"))
    page = read("/runs/compare/", run=[run.pk, stopped.pk])
    assert "leave out 1 run with no result" in page
    assert "the same options and inputs" in page
