import csv
import io
import random

import openpyxl
import pandas as pd
import pytest

from tests.support import ROOT, tables
from tests.workers.tables.files import assert_same, read
from workers.tables import workbook_writing
from workers.tables.case import read_case, read_files
from workers.tables.inputs import INPUT_TABLES
from workers.tables.templates import template_csv, template_workbook
from workers.tables.workbook_writing import workbook_bytes
from workers.tables.writing import case_zip, csv_bytes

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", "＝A1", "'=A1", "''+1"]
NAMES = [
    *FORMULAS,
    "007",
    "1e5",
    "-5",
    "NA",
    "TRUE",
    "a,b",
    "a;b;c",
    'say "x"',
    "# note",
    "<r>x</r>",
    "_x0041_",
    "Ærø",
    "bid",
    "MW",
    "1,250",
    "Total",
]


def awkward(seed):
    rng = random.Random(seed)
    names = rng.sample(NAMES, rng.randint(1, len(NAMES)))
    numbers = [1.25, 1.125, 0.1 + 0.2, 1e-9, 123456.789, rng.random()]
    return tables(
        zones={"zone": names},
        bids=[
            {
                "bid": name,
                "zone": rng.choice(names),
                "direction": "up",
                "price": -rng.choice(numbers),
                "quantity_mw": rng.choice(numbers),
                "period": rng.choice(["", "7"]),
            }
            for name in names
        ],
        profile={
            "time": pd.date_range("2026-10-25", periods=9, freq="15min", tz="UTC"),
            "load_kw": rng.choice(numbers),
        },
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_downloaded_case_reads_back_exactly(seed):
    settings, given = {"kind": "curves", "area": 'a "b"', "list": [1.5, 2.0]}, awkward(seed)
    case = read({"case.zip": case_zip(settings, given)})
    assert case.settings == settings and not case.notes and not case.questions
    assert_same(case.tables, given)


@pytest.mark.parametrize("seed", range(3))
def test_a_workbook_reads_back_to_a_spreadsheets_precision_over_several_sheets(monkeypatch, seed):
    monkeypatch.setattr(workbook_writing, "SHEET_ROWS", 8)
    given = awkward(seed)
    case = read({"case.xlsx": workbook_bytes(given)})
    for name, frame in given.items():
        pd.testing.assert_frame_equal(case.tables[name][frame.columns], frame, rtol=1e-15, atol=0)


def test_every_bundled_example_reads_back_exactly():
    for path in sorted((ROOT / "apps/scenarios/examples").glob("*/study.toml")):
        case = read_case(path.parent)
        again = read_files({"case.zip": case_zip(case.settings, case.tables)})
        assert again.settings == case.settings
        assert_same(again.tables, {name: frame for name, frame in case.tables.items() if len(frame)})


def test_no_name_becomes_a_formula():
    frame = pd.DataFrame({"=head": [*FORMULAS, "\t=1", " =1"], "cost_eur": -1.5})
    rows = list(csv.reader(io.StringIO(csv_bytes(frame).decode())))
    assert all(row[0].startswith("'") for row in rows) and rows[1][1] == "-1.5"
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"t": frame}))).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"} and sheet["A2"].value == "=1+1"


def test_results_are_written_without_noise_or_exponents():
    frame = pd.DataFrame({"flow_mw": [-1e-12, 0.00001234, 2.00000000001, None], "ok": [True, False, True, True]})
    assert csv_bytes(frame) == b"flow_mw,ok\n0,true\n0.00001234,false\n2,true\n,true\n"
    assert csv_bytes(frame[:0]) == b"flow_mw,ok\n"


def test_templates_read_as_empty_tables():
    files = {f"{name}.csv": template_csv(table) for name, table in INPUT_TABLES.items()}
    for upload in (files, {"case.xlsx": template_workbook(INPUT_TABLES.values(), {"kind": "clearing"})}):
        case = read(upload)
        assert_same(case.tables, {name: table.frame() for name, table in INPUT_TABLES.items()})
        assert not case.notes and not case.questions
    assert case.settings == {"kind": "clearing"}
