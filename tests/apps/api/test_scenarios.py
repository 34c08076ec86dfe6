import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.networks.models import Network
from apps.scenarios.models import Scenario
from tests.apps.market import COSTS_EUR, uploaded
from tests.workers.tables.meters import doubtful_export

BAD_BIDS = "bid,zone,direction,price,quantity_mw\na,North,up,10,5\nb,North,up,ten,5\n"


def costs(api, work, scenario_id):
    run = api.ok("post", f"scenarios/{scenario_id}/runs/")
    work()
    return [row["net_cost_eur"] for row in api.ok("get", f"runs/{run['id']}/results/periods/")["results"]]


def test_an_uploaded_case_is_stored_with_its_report(api, scenario):
    assert (scenario["name"], scenario["kind"], scenario["problems"]) == ("Two zones", "clearing", [])
    assert scenario["report"]["tables"] == {"zones": 2, "borders": 1, "bids": 2, "needs": 2}
    assert api.ok("get", f"bid-books/{scenario['bid_book']}/")["row_counts"] == {"bids": 2, "needs": 2}


def test_a_bad_case_names_file_row_and_column_and_stores_nothing(api):
    refusal = api.ok("post", "scenarios/", {"file": uploaded(bids=BAD_BIDS)}, 400)
    assert [(one["file"], one["row"], one["column"]) for one in refusal["problems"]] == [("bids.csv", 3, "price")]
    assert not Scenario.objects.exists() and not Network.objects.exists()


def test_the_same_file_twice_gives_two_names(api):
    sent = [{"file": SimpleUploadedFile("zones.csv", b"zone\nN\n")} for _ in range(2)]
    assert [api.ok("post", "scenarios/", body)["name"] for body in sent] == ["zones", "zones (2)"]


def test_validating_stores_nothing(api):
    assert (
        api.ok("post", "scenarios/", {"file": uploaded(), "validate_only": True}, 200)["report"]["tables"]["bids"] == 2
    )
    body = {"name": "N", "tables": {"zones": [{"zone": "A"}]}, "validate_only": True}
    assert api.ok("post", "networks/", body, 200)["report"]["tables"] == {"zones": 1}
    assert not Scenario.objects.exists() and not Network.objects.exists()


def test_a_downloaded_scenario_imports_to_the_same_result(api, scenario, work):
    case = api.ok("get", f"scenarios/{scenario['id']}/case.zip")
    again = api.ok("post", "scenarios/", {"file": SimpleUploadedFile("case.zip", case)})
    assert costs(api, work, again["id"]) == pytest.approx(COSTS_EUR)


def test_a_scenario_can_be_given_as_json_rows(api, work):
    tables = {
        "zones": [{"zone": "007"}],
        "bids": [{"bid": "NA", "zone": "007", "direction": "up", "price": 20, "quantity_mw": 10}],
        "needs": [{"need": "n", "zone": "007", "direction": "up", "quantity_mw": 4}],
    }
    assert costs(api, work, api.ok("post", "scenarios/", {"kind": "clearing", "tables": tables})["id"]) == [20]


def test_a_scenario_on_stored_datasets_says_what_it_lacks(api, scenario):
    made = api.ok("post", "scenarios/", {"kind": "clearing", "network": scenario["network"]})
    assert made["network"] == scenario["network"]
    assert "bids" in {problem["file"] for problem in made["problems"]}


def test_a_clone_takes_other_options_and_leaves_the_original(api, scenario, work):
    clone = api.ok("post", f"scenarios/{scenario['id']}/clone/", {"options": {"coupled": False}})
    assert costs(api, work, clone["id"]) == pytest.approx([50 * 40 / 4, 20 * 40 / 4])
    assert api.ok("patch", f"scenarios/{clone['id']}/", {"options": {"coupled": None}})["options"] == {}
    assert api.ok("get", f"scenarios/{scenario['id']}/")["options"] == {}


@pytest.mark.parametrize(
    ("body", "column"),
    [
        ({"optoins": {}}, "optoins"),
        ({"options": {"cupled": 1}}, "cupled"),
        ({"options": {"price_cap": "x"}}, "price_cap"),
    ],
)
def test_a_misspelt_field_or_option_is_refused(api, scenario, body, column):
    assert api.ok("patch", f"scenarios/{scenario['id']}/", body, 400)["problems"][0]["column"] == column


def test_lists_are_paged_and_filtered(api, scenario):
    api.ok("post", "scenarios/", {"kind": "curves", "name": "Curve"})
    page = api.ok("get", "scenarios/?page_size=1")
    assert (page["count"], [one["name"] for one in api.ok("get", page["next"])["results"]]) == (2, ["Two zones"])
    assert [one["name"] for one in api.ok("get", "scenarios/?kind=curves")["results"]] == ["Curve"]
    assert [one["name"] for one in api.ok("get", "scenarios/?search=ZONES")["results"]] == ["Two zones"]
    api.ok("get", "scenarios/?knd=curves", status=400)


def test_rows_are_added_changed_filtered_and_deleted(api, scenario):
    bids = f"bid-books/{scenario['bid_book']}/tables/bids/"
    row = api.ok("post", bids, {"bid": "x", "zone": "North", "direction": "down", "price": -5, "quantity_mw": 1}, 201)
    assert api.ok("patch", f"{bids}{row['id']}/", row | {"price": 25})["price"] == 25
    assert [one["bid"] for one in api.ok("get", f"{bids}?price_from=20&sort=-price")["results"]] == ["dear", "x"]
    assert api.ok("patch", f"{bids}{row['id']}/", {"zone": "West"}, 400)["problems"][0]["column"] == "zone"
    api.ok("delete", f"{bids}{row['id']}/", status=204)
    assert len(api.ok("get", f"{bids[:-1]}.csv").splitlines()) == 3


def test_added_tables_replace_or_extend_the_stored_ones(api, scenario):
    book = f"bid-books/{scenario['bid_book']}/"
    tables = {"bids": [{"bid": "x", "zone": "North", "direction": "up", "price": 1, "quantity_mw": 1}]}
    api.ok("post", f"{book}tables/", {"tables": tables, "append": True})
    assert api.ok("get", book)["row_counts"]["bids"] == 3
    api.ok("post", f"scenarios/{scenario['id']}/tables/", {"tables": tables})
    assert api.ok("get", book)["row_counts"] == {"bids": 1, "needs": 2}


def test_deleting_what_is_in_use_asks_first_and_keeps_past_results(api, scenario, run):
    network = f"networks/{scenario['network']}/"
    zone = api.ok("get", f"{network}tables/zones/")["results"][0]
    api.ok("delete", f"{network}tables/zones/{zone['id']}/", status=409)
    api.ok("delete", network, status=409)
    api.ok("delete", f"{network}?confirm=true", status=204)
    api.ok("delete", f"scenarios/{scenario['id']}/", status=204)
    assert api.ok("get", f"runs/{run['id']}/results/prices/")["count"] == 4
    assert api.ok("post", "runs/", {"run": run["id"]}, 201)["scenario"] is None


def test_a_worker_reads_an_upload_and_reports_its_problems(api, work):
    good, bad = (api.ok("post", "uploads/", {"file": uploaded(**bids)}, 202) for bids in ({}, {"bids": BAD_BIDS}))
    work()
    good, bad = (api.ok("get", f"uploads/{upload['id']}/") for upload in (good, bad))
    assert costs(api, work, good["scenario"]) == pytest.approx(COSTS_EUR)
    assert (bad["status"], bad["stored"], bad["report"]["problems"][0]["row"]) == ("failed", False, 3)


def test_an_ambiguous_number_is_asked_about_and_read_as_answered(api, work):
    bids = "bid;zone;direction;price;quantity_mw\na;North;up;1,250;5\n"
    upload = api.ok("post", "uploads/", {"file": uploaded(bids=bids)})
    work()
    (question,) = api.ok("get", f"uploads/{upload['id']}/")["report"]["questions"]
    prices = set()
    for answer in question["choices"]:
        made = api.ok(
            "post", "scenarios/", {"file": uploaded(bids=bids), "answers": f'{{"{question["key"]}": "{answer}"}}'}
        )
        prices.add(api.ok("get", f"bid-books/{made['bid_book']}/tables/bids/")["results"][0]["price"])
    assert prices == {1.25, 1250}
    api.ok("post", f"uploads/{upload['id']}/answers/", {"answers": {question["key"]: answer}}, 202)
    work()
    assert api.ok("get", f"uploads/{upload['id']}/")["stored"]


def test_filtered_rows_are_deleted_together_once_confirmed(api, scenario):
    bids = f"bid-books/{scenario['bid_book']}/tables/bids/"
    api.ok("delete", f"{bids}?price_from=20", status=409)
    api.ok("delete", f"{bids}?prize_from=20&confirm=true", status=400)
    api.ok("delete", f"{bids}?price_from=20&confirm=true", status=204)
    assert [row["bid"] for row in api.ok("get", bids)["results"]] == ["cheap"]


def test_borders_are_derived_from_an_examples_ties(api):
    network = f"networks/{api.ok('post', 'examples/six-node/')['network']}/"
    api.ok("delete", f"{network}tables/borders/?confirm=true", status=204)
    assert api.ok("post", f"{network}borders/derive/")["row_counts"]["borders"] == 1


def test_a_meters_export_is_refused_with_suggestions_and_a_preview_until_it_is_answered(api):
    export, load, right = doubtful_export()

    def sent(status, **more):
        body = {"name": "Site", "file": SimpleUploadedFile("export.csv", export.encode()), **more}
        return api.ok("post", "sites/", body, status)

    refusal = sent(400)
    assert {asked["key"]: asked["suggested"] for asked in refusal["questions"] if asked["default"] is None} == right
    assert refusal["previews"][0]["net_kwh"] == pytest.approx(load.sum() / 4)
    assert sent(201, answers=json.dumps(right))["report"]["previews"] == refusal["previews"]
    assert sent(201)["report"]["previews"] == refusal["previews"]


def test_a_table_with_accents_has_no_byte_order_mark(api):
    network = api.ok("post", "networks/", {"name": "N", "tables": {"zones": [{"zone": "Łódź"}]}}, 201)
    assert api.ok("get", f"networks/{network['id']}/tables/zones.csv").startswith(b"zone,")
