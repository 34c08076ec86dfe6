import pytest
from django.urls import reverse

from apps.accounts.models import Workspace
from apps.bids.models import Bid
from apps.datasets import services as datasets
from apps.networks.models import Network
from apps.runs.models import Part
from apps.scenarios.models import Scenario
from apps.uploads import services
from apps.uploads.importing import Import, default_name
from apps.uploads.models import Upload, UploadedFile
from apps.uploads.wording import label_and_help
from tests.apps.setting_up import files, market, text_of
from tests.support import shared
from tests.workers.tables.files import unzipped
from tests.workers.tables.meters import assert_series, doubtful_export
from workers.registry import KINDS
from workers.tables import InputError, Question

HEADER = "bid,zone,direction,price,quantity_mw,period\n"


@pytest.fixture
def send(signed_in, work):
    """Upload files and let a worker read them; gives the upload's page."""

    def sent(query="", form=None, **contents):
        url = signed_in.post(reverse("upload-new") + query, {"file": files(**contents), **(form or {})}).url
        work()
        return signed_in.get(url)

    return sent


@pytest.fixture
def answer(signed_in, work):
    """Press Store with some answers changed, and the others as shown."""

    def answered(page, **changed):
        form = page.context["form"]
        values = {field.html_name: changed.get(field.name, field.value() or "") for field in form}
        url = signed_in.post(page.request["PATH_INFO"], values | {"store": ""}).url
        work()
        return signed_in.get(url)

    return answered


def test_the_page_comes_back_before_the_files_are_read_and_can_cancel(signed_in, work):
    page = signed_in.post(reverse("upload-new"), {"file": files(bids_csv=HEADER + "a,N,up,1,1,1")}, follow=True)
    assert "Waiting for a worker" in text_of(page) and "No worker is listening" in text_of(page)
    cancelled = signed_in.post(reverse("upload-cancel", args=[Upload.objects.get().pk]), follow=True)
    work()
    assert "Nothing was stored" in text_of(cancelled)
    assert not Scenario.objects.exists()


def test_every_problem_is_listed_by_file_row_and_column_and_nothing_is_stored(send):
    page = send(
        zones_csv="zone\nN\n",
        bids_csv=HEADER + "a,N,up,cheap,1,1\nb,N,sideways,1,1,1\n",
        needs_csv="need,zone,direction,quantity_mw\nn,S,up,5\n",
    )
    for place in ("bids.csv 2 price", "bids.csv 3 direction", "needs.csv 2 zone"):
        assert place in text_of(page)
    assert not (Scenario.objects.exists() or Network.objects.exists() or Bid.objects.exists())


def test_a_bid_list_alone_makes_a_scenario_with_the_zones_it_names(send):
    page = send(bids_csv=HEADER + "a,N,up,1,1,1\nb,S,up,1,1,1\n")
    assert "one is made of those named: N and S" in text_of(page)
    assert list(Scenario.objects.get().network.zones.values_list("zone", flat=True)) == ["N", "S"]
    assert not UploadedFile.objects.exists()


def test_the_same_file_twice_gives_two_names(send):
    for _ in range(2):
        send(zones_csv="zone\nN\n")
    assert [scenario.name for scenario in Scenario.objects.all()] == ["zones (2)", "zones"]


def test_an_ambiguous_number_is_asked_about_and_read_as_answered(send, answer):
    page = send(bids_csv="bid;zone;direction;price;quantity_mw\na;N;up;1,250;5\n")
    [question] = page.context["form"].questions
    assert not Bid.objects.exists()
    answer(page, **{question.key: "comma"})
    assert Bid.objects.get().price == 1.25


def test_unknown_headers_are_previewed_and_mapped(send, answer):
    page = send(form={"table": "bids"}, offers_csv="Ref,Where,Way,Ask,Size\nfirst,N,up,12.5,7\n")
    assert "first N up 12.5 7" in text_of(page)
    assert "column.ref" not in text_of(page)
    mapping = {"bid": "Ref", "zone": "Where", "direction": "Way", "price": "Ask", "quantity_mw": "Size"}
    answer(page, **{f"column.{header.lower()}": name for name, header in mapping.items()})
    assert list(Bid.objects.values_list(*mapping)) == [("first", "N", "up", 12.5, 7)]


def test_a_grid_file_waits_for_its_choices_and_then_can_run(send, answer):
    page = send(grid_m=shared("data/grids/pglib_opf_case73_ieee_rts__api.m").read_bytes())
    assert not Scenario.objects.exists()
    stored = answer(page, areas="West = 1, 2")
    assert "ready to run" in text_of(stored)
    scenario = Scenario.objects.get()
    assert (scenario.kind, scenario.network.zones.filter(area="West").count()) == ("curves", 2)


def test_an_overloaded_grid_is_advised_a_dispatch_that_relieves_it(send, answer):
    page = send(grid_m=shared("data/grids/pglib_opf_case39_epri.m").read_bytes())
    assert "“At least cost within the ratings” is likely to serve you better" in text_of(page)
    assert "Overloaded" in text_of(page)
    assert "Overloaded" not in text_of(answer(page, dispatch="least_cost"))


def test_checking_only_stores_nothing_until_asked(send, answer):
    page = send(form={"validate_only": "on"}, bids_csv=HEADER + "a,N,up,1,1,1\n")
    assert "Nothing is stored yet" in text_of(page) and not Bid.objects.exists()
    answer(page)
    assert Bid.objects.count() == 1


@pytest.mark.parametrize(
    ("append", "prices"), [("", {"cheap": 1, "new": 2}), ("yes", {"dear": 50, "cheap": 1, "new": 2})]
)
def test_a_table_replaces_the_stored_one_or_is_merged_into_it(send, workspace, append, prices):
    query = f"?scenario={market(workspace).pk}"
    send(query, {"append": append}, bids_csv=HEADER + "cheap,South,up,1,1,1\nnew,North,up,2,1,1\n")
    assert dict(Bid.objects.values_list("bid", "price")) == prices


def test_a_refused_table_leaves_the_stored_one_and_can_be_discarded(signed_in, send, workspace):
    page = send(f"?bid_book={market(workspace).bid_book_id}", bids_csv=HEADER + "a,East,up,1,1,1\n")
    assert "There is no zone 'East'" in text_of(page)
    signed_in.post(reverse("upload-discard", args=[Upload.objects.get().pk]))
    assert (Bid.objects.count(), Upload.objects.count(), UploadedFile.objects.count()) == (2, 0, 0)


def test_the_home_page_links_to_a_refused_upload_until_another_is_sent(signed_in, send):
    send(bids_csv=HEADER + "a,N,up,cheap,1,1\n")
    assert "The upload bids is not stored" in text_of(signed_in.get("/"))
    send(bids_csv=HEADER + "a,N,up,1,1,1\n")
    assert "The upload" not in text_of(signed_in.get("/"))


def test_no_file_is_refused_on_the_form(signed_in):
    assert "No file was sent" in text_of(signed_in.post(reverse("upload-new")))


def test_a_filled_in_template_uploads(signed_in, send):
    template = signed_in.get(reverse("table-template", args=["zones"])).content
    send(zones_csv=template + b"North,,,,,\n")
    assert Network.objects.get().zones.get().zone == "North"


@pytest.mark.parametrize("kind", KINDS)
def test_the_empty_workbook_of_each_study_is_refused_for_its_empty_tables_alone(signed_in, send, kind):
    page = send(case_xlsx=signed_in.get(reverse("case-template", args=[kind])).content)
    problems = page.context["upload"].report["problems"]
    assert problems and all(
        " need" in problem["message"] or "no " in problem["message"].lower() for problem in problems
    )


OWN_HEADERS = "Offer ID;Bidding zone;Up/Down;Volume [MW];Offer price [EUR/MWh]\nfirst;N;up;7;12.5\n"


def test_guessed_answers_are_filled_in_instead_of_listed_as_problems_and_stay_on_record(send, answer):
    page = send(export_csv=OWN_HEADERS)
    for _ in ("the table", "its columns"):
        assert "guessed from the headers" in text_of(page) and "Problems" not in text_of(page)
        assert not Bid.objects.exists()
        page = answer(page)
    assert list(Bid.objects.values_list("bid", "zone", "quantity_mw", "price")) == [("first", "N", 7, 12.5)]
    assert "What does column 'Volume [MW]' hold? Quantity (MW)" in text_of(page)


def test_a_needed_column_that_no_heading_suggests_is_still_a_problem(send):
    page = send(bids_csv=OWN_HEADERS.replace("Up/Down", "Way"))
    assert [problem["column"] for problem in page.context["problems"]] == ["direction"]


def test_an_ignored_column_that_seems_to_matter_is_pointed_out(send):
    page = send(bids_csv="bid,zone,direction,price,quantity_mw,Min volume\na,N,up,1,5,2\n")
    assert "“Min quantity (MW)” is likely to serve you better" in text_of(page)


@pytest.mark.parametrize(
    "contents",
    [
        {"zones_csv": "zone\nN\n", "bud_csv": "Retning;Pris\nopp;5\n"},
        {"bids_csv": HEADER.replace("period", "MTU") + "a,N,up,1,1,1\n"},
    ],
)
def test_a_file_or_its_periods_are_left_out_only_by_choice(signed_in, send, answer, contents):
    page = send(**contents)
    [field] = page.context["form"]
    assert not field.value()
    assert "choose to ignore it" in text_of(signed_in.post(page.request["PATH_INFO"], {"store": ""}))
    assert "are stored" in text_of(answer(page, **{field.name: "ignore"}))


def test_a_question_that_starts_with_its_file_starts_with_a_capital():
    assert label_and_help(Question("encoding", "a.csv is not UTF-8.", file="a.csv"))[0] == "This file is not UTF-8."


def test_wrong_cells_are_listed_before_the_questions_that_are_settled(send):
    text = text_of(send(export_csv=HEADER + "a,N,up,ten,1,1\n"))
    assert text.index("'ten' is not a number") < text.index("Which table")


def test_while_rows_are_stored_the_page_counts_them_and_shows_no_percentage(signed_in):
    url = signed_in.post(reverse("upload-new"), {"file": files(zones_csv="zone\nN\nS\n")}).url
    Upload.objects.update(status="running")
    Part.objects.update(state=Part.State.CLAIMED)
    assert "Reading and checking the files 0" in text_of(signed_in.get(url))
    services.perform(Part.objects.get())
    text = text_of(signed_in.get(url))
    assert "Storing 2 rows" in text and "%" not in text and "Cancel" not in text


@pytest.mark.parametrize("file", ["Offers 14.01.2026.csv", "Offers 14.01.2026.csv.gz"])
def test_a_name_keeps_the_dots_of_a_date(file):
    assert default_name([file]) == "Offers 14.01.2026"


@pytest.mark.parametrize(
    ("more", "options"), [({}, {"tolerance_use": "blocks"}), ({"study_toml": 'kind = "clearing"'}, {})]
)
def test_loose_tables_start_with_the_recommended_options_and_a_whole_case_keeps_its_own(send, more, options):
    send(bids_csv=HEADER + "b,North,up,10,5,1\n", zones_csv="zone\nNorth\n", **more)
    assert Scenario.objects.get().options == options


def stored_load():
    return datasets.load(Scenario.objects.latest("pk").site)["profile"].set_index("time")["load_kw"]


def test_a_meters_export_is_drawn_as_suggested_and_stored_at_one_press(send, answer):
    export, load, _ = doubtful_export()
    page = send(export_csv=export)
    assert f"draws {load.sum() / 4:.1f}" in text_of(page) and "The first week, as it was read" in text_of(page)
    assert "leave 2 questions open" in text_of(page) and not Scenario.objects.exists()
    assert "are stored" in text_of(answer(page))
    assert_series(stored_load(), load)


def test_another_answer_is_drawn_before_it_is_stored_and_is_then_remembered(send, answer):
    export, load, _ = doubtful_export()
    page = answer(send(export_csv=export), unit="kW")
    assert f"draws {load.sum() / 16:.1f}" in text_of(page) and not Scenario.objects.exists()
    assert not Workspace.objects.get().remembered_answers
    answer(page)
    again = send(next_csv=export.replace("01.2025", "02.2025"))
    assert "as for an earlier file" in text_of(again) and "The files can be read" in text_of(again)
    answer(again)
    assert stored_load().tolist() == pytest.approx((load / 4).tolist())
    with pytest.raises(InputError, match="Answer unit"):
        Import(Workspace.objects.create(name="Other")).check({"export.csv": export.encode()})


def test_the_browsers_tables_open_in_excel_with_their_accents(send, signed_in):
    send(zones_csv="zone\nŁódź\n")
    scenario = Scenario.objects.get()
    table = signed_in.get(reverse("rows-download", args=["networks", scenario.network.pk, "zones"])).content
    zipped = unzipped(signed_in.get(reverse("scenario-download", args=[scenario.pk])).content)
    assert table == zipped["zones.csv"] and table.startswith("\ufeffzone".encode())
    assert zipped["study.toml"].isascii()


def test_a_file_that_seems_to_hold_a_lacking_table_is_offered_as_that(send):
    page = send(zones_csv="zone\nN\n", bud_csv="Bid;Zone;Direction;MW;Price\nb;N;up;5;1\n")
    assert page.context["form"]["bud.table"].value() == "bids"
