import io

import pandas as pd
import pytest

from apps.runs.models import Run
from tests.apps.market import COSTS_EUR, uploaded
from workers.registry import KINDS


def test_results_come_as_json_csv_and_workbook(api, run):
    assert (run["status"], run["progress"], run["summary"]["audit_passed"]) == ("succeeded", 1, True)
    links = api.ok("get", f"runs/{run['id']}/results/")["tables"]["periods"]
    frames = [
        pd.DataFrame(api.ok("get", links["json"])["results"]),
        pd.read_csv(io.BytesIO(api.ok("get", links["csv"]))),
        pd.read_excel(io.BytesIO(api.ok("get", f"runs/{run['id']}/results.xlsx")), "periods", engine="openpyxl"),
    ]
    for frame in frames:
        assert list(frame["net_cost_eur"]) == pytest.approx(COSTS_EUR)


def test_result_rows_are_filtered_and_sorted(api, run):
    prices = f"runs/{run['id']}/results/prices/"
    assert [row["price"] for row in api.ok("get", f"{prices}?zone=South&sort=price")["results"]] == [10, 40]
    assert [row["zone"] for row in api.ok("get", f"{prices}?period=1&price_from=11")["results"]] == ["South"]
    api.ok("get", f"{prices}?zoen=South", status=400)


def test_a_waiting_run_has_no_result_and_can_be_cancelled_and_retried(api, scenario, work):
    run = f"runs/{api.ok('post', 'runs/', {'scenario': scenario['id']})['id']}/"
    assert api.ok("get", run)["worker_listening"] is False
    api.ok("get", f"{run}results/", status=409)
    assert api.ok("post", f"{run}cancel/")["status"] == "cancelled"
    assert api.ok("post", f"{run}retry/")["status"] == "queued"
    work()
    assert api.ok("get", "runs/?status=succeeded")["count"] == 1
    api.ok("post", f"{run}cancel/", status=409)


def test_a_run_with_other_options_is_labelled_as_the_form_words_them(api, scenario):
    run = api.ok("post", "runs/", {"scenario": scenario["id"], "options": {"coupled": "false", "algorithm": "literal"}})
    assert set(run["label"].split("; ")) == {"Coupled: No", "Algorithm: Literal"}
    assert api.ok("post", "runs/", {"scenario": scenario["id"]})["label"] == ""


def test_a_retried_post_starts_one_run(api, scenario):
    key = {"headers": {"Idempotency-Key": "monday"}}
    api.ok("post", "runs/", {"scenario": 0}, 400, **key)
    first, second = (api.ok("post", "runs/", {"scenario": scenario["id"]}, 201, **key) for _ in range(2))
    assert first == second and Run.objects.count() == 1
    api.ok("post", "runs/", {"scenario": scenario["id"], "options": {"coupled": False}}, 409, **key)


def test_a_retried_upload_makes_one_scenario_but_other_bytes_are_noticed(api):
    key = {"headers": {"Idempotency-Key": "case"}}
    assert len({api.ok("post", "scenarios/", {"file": uploaded()}, 201, **key)["id"] for _ in range(2)}) == 1
    api.ok("post", "scenarios/", {"file": uploaded(zones="zone\nNorth\nSouth\nWest\n")}, 409, **key)


def test_editing_a_scenario_marks_its_run_outdated(api, scenario, run):
    api.ok("patch", f"scenarios/{scenario['id']}/", {"options": {"coupled": False}})
    assert (run["outdated"], api.ok("get", f"runs/{run['id']}/")["outdated"]) == (False, True)


def test_a_sweep_is_compared_side_by_side(api, scenario, work):
    sweep = api.ok("get", "studies/clearing/")["sweeps"][0]["slug"]
    runs = api.ok("post", f"scenarios/{scenario['id']}/sweeps/{sweep}/", status=201)["results"]
    work()
    compared = api.ok("get", "runs/compare/", {"run": [run["id"] for run in runs]})
    assert "coupled" in compared["differences"]["options"]
    assert "chart" in {block["type"] for block in compared["blocks"]}


def test_every_view_and_export_of_the_dashboard_is_served(api, run):
    study = api.ok("get", "studies/clearing/")
    for view in study["views"]:
        assert api.ok("get", f"runs/{run['id']}/views/{view['slug']}/")["blocks"]
    for export in study["exports"]:
        assert b"cheap" in api.ok("get", f"runs/{run['id']}/exports/{export['slug']}/")


@pytest.mark.parametrize("kind", KINDS)
def test_every_study_describes_itself(api, kind):
    study = api.ok("get", f"studies/{kind}/")
    assert "algorithm" in {option["name"] for option in study["options"]}
    assert study["results"][-1]["name"] == "audit"
