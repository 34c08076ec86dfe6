"""A result's report and figures, in the library and from `solve`."""

import subprocess
import sys

import pytest

import balancing_web as bw
from tests.apps import market
from tests.apps.reading import charts_of, text_of
from tests.apps.showing import MARKUP
from tests.support import ROOT


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    for name, content in market.files().items():
        (tmp_path / "case" / name).write_bytes(content)
    return tmp_path / "case"


def test_solve_writes_a_report_with_no_settings_and_no_data_folder(folder, tmp_path):
    (folder / "adjustments.csv").write_text("adjustment,table,operation,column,value\nmore,needs,scale,quantity_mw,2\n")
    command = [sys.executable, "manage.py", "solve", folder, "--out", tmp_path / "out", "--report"]
    subprocess.run(command, cwd=ROOT, check=True, env={"BALANCING_DATA_DIR": str(tmp_path / "data")})
    said = text_of((tmp_path / "out" / "report.html").read_bytes())
    for part in ("net cost of 950 €", "more needs Scale quantity_mw 2", "Price cap", "passes all", bw.__version__):
        assert part in said
    assert not (tmp_path / "data").exists()


def test_the_figures_are_the_reports_charts_whatever_is_done_to_the_tables(folder, tmp_path):
    result = bw.solve(folder)
    result.tables["prices"]["price"] = 0.0
    figures = result.figures()
    prices = {trace.name: list(trace.y) for trace in figures["Prices by zone"].data if trace.name}
    assert prices == {"North": [10, 10], "South": [40, 10]}
    assert len(charts_of(result.report(tmp_path / "new" / "report.html").read_bytes())) == len(figures)


def test_names_stay_text_in_a_report(folder, tmp_path):
    case = bw.read_case(folder)
    case.description = MARKUP
    case.tables = {name: frame.replace({"South": MARKUP, "cheap": MARKUP}) for name, frame in case.tables.items()}
    more = {"adjustment": MARKUP, "table": "needs", "operation": "add", "column": "quantity_mw", "value": 1}
    html = bw.solve(case, adjustments=[more]).report(tmp_path / "report.html", title=MARKUP).read_text("utf-8")
    assert "<img src=x" not in html and text_of(html).count(MARKUP) > 5


def test_a_report_refuses_an_unknown_zone_and_a_folder(folder, tmp_path):
    result = bw.solve(folder)
    with pytest.raises(bw.InputError, match="'Oslo/Europe' is not a time zone"):
        result.report(tmp_path / "report.html", timezone="Oslo/Europe")
    with pytest.raises(bw.InputError, match="This is a folder"):
        result.report(tmp_path)
    assert not (tmp_path / "report.html").exists()
