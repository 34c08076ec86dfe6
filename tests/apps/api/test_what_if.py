"""Adjustments, comparisons and reports through the API. tests/apps/runs/test_what_if.py works out the figures."""

import pytest

import balancing_web as bw
from tests.apps.market import uploaded
from tests.apps.reading import text_of

HALF = {"adjustment": "half", "table": "borders", "operation": "scale", "column": "forward_mw", "value": 0.5}
HALF_CSV = "adjustment,table,operation,column,value\nhalf,borders,scale,forward_mw,0.5\n"
HALF_COST_EUR = (30 * 10 + 40 * 40) / 4


def test_a_run_takes_adjustments_and_its_case_solves_alike_in_the_library(api, run, work, tmp_path):
    started = api.ok("post", "runs/", {"scenario": run["scenario"], "adjustments": [HALF]}, 201)
    work()
    variant = api.ok("get", f"runs/{started['id']}/")
    assert (variant["label"], variant["summary"]["net_cost_eur"]) == ("half × 0.5", pytest.approx(HALF_COST_EUR))
    assert api.ok("get", f"scenarios/{run['scenario']}/")["adjustments"] == []
    (tmp_path / "case.zip").write_bytes(api.ok("get", f"runs/{variant['id']}/case.zip"))
    assert bw.solve(tmp_path / "case.zip").summary["net_cost_eur"] == pytest.approx(HALF_COST_EUR)

    both = {"run": [run["id"], variant["id"]]}
    assert "rises by 150 €" in text_of(api.ok("get", "runs/compare/", both)["page"]["blocks"][0]["text"])
    assert "rises by 150 €" in text_of(api.ok("get", "runs/compare/", both | {"report": True}))
    assert api.ok("patch", f"runs/{variant['id']}/", {"label": "Storm"})["label"] == "Storm"
    assert "Two zones: Storm" in text_of(api.ok("get", f"runs/{variant['id']}/exports/report/"))


def test_an_uploaded_table_of_adjustments_is_kept_swept_and_exported(api, work, tmp_path):
    scenario = api.ok("post", "scenarios/", {"file": uploaded(adjustments=HALF_CSV), "name": "Halved"}, 201)
    asked = {"subject": "adjustment", "which": "half", "values": [0, 1]}
    api.ok("post", f"scenarios/{scenario['id']}/sweeps/what-if/", {"values": asked}, 201)
    work()
    costs = {run["label"]: run["summary"]["net_cost_eur"] for run in api.ok("get", "runs/")["results"]}
    assert costs == pytest.approx({"half × 0": 70 * 40 / 4, "half × 1": 325})
    (tmp_path / "case.zip").write_bytes(api.ok("get", f"scenarios/{scenario['id']}/case.zip"))
    case = bw.read_case(tmp_path / "case.zip")
    assert list(case.tables["borders"]["forward_mw"]) == [30]
    assert bw.solve(case).summary["net_cost_eur"] == pytest.approx(HALF_COST_EUR)


@pytest.mark.parametrize(
    "wrong", [{"table": "boarders"}, {"column": "mw"}, {"where": "border ~ N"}, {"where": "border = X"}, {"value": "x"}]
)
def test_a_wrong_adjustment_is_named_and_starts_nothing(api, scenario, wrong):
    refused = api.send("post", "runs/", {"scenario": scenario["id"], "adjustments": [HALF | wrong]})
    assert refused.status_code == 400 and "'half'" in refused.json()["problems"][0]["message"]
    assert api.ok("get", "runs/")["count"] == 0


def test_the_api_stays_in_utc_whatever_the_workspaces_zone(api, workspace, work):
    assert api.send("patch", f"workspaces/{workspace.pk}/", {"timezone": "Oslo/Europe"}).status_code == 400
    assert api.ok("patch", f"workspaces/{workspace.pk}/", {"timezone": "Europe/Oslo"})["timezone"] == "Europe/Oslo"
    needs = "period,need,zone,direction,quantity_mw\n2026-07-01T10:00Z,n,South,up,50\n"
    scenario = api.ok("post", "scenarios/", {"file": uploaded(needs=needs), "name": "Timed"}, 201)
    run = api.ok("post", "runs/", {"scenario": scenario["id"]}, 201)
    work()
    assert b"2026-07-01T10:00" in api.ok("get", f"runs/{run['id']}/results/prices.csv")
    assert "10:00 UTC" in str(api.ok("get", f"runs/{run['id']}/views/network/"))
    assert "12:00 CEST" in text_of(api.ok("get", f"runs/{run['id']}/exports/report/"))
