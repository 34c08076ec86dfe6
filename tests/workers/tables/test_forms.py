import gzip
from datetime import datetime

import pytest

from tests.workers.tables.files import (
    CLEAN,
    HEADER,
    ROWS,
    assert_same,
    places,
    read,
    refused,
    report,
    text,
    times,
    workbook,
    zipped,
)

SEMICOLONS = text([HEADER, *ROWS], ";")
TYPED = [
    HEADER,
    [datetime(2024, 9, 13, 10), "007", "NO", "up", 1250.5, 10, "Müller"],
    [datetime(2024, 9, 13, 10, 14, 59, 999000), "NA", "DE", "down", -70.25, 1200.0, None],
]
CSV_FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "tabs": text([HEADER, *ROWS], "\t"),
    "bars": text([HEADER, *ROWS], "|"),
    "stated delimiter": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1250.5", '"1250,5"').replace("-70.25", '"-70,25"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1250", "1.250").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"').replace("1200", '"1,200"'),
    "thousands spaces": CLEAN.replace("1250", "1\u202f250").replace("1200", "1 200"),
    "thousands apostrophes": CLEAN.replace("1250", "1'250"),
    "typographic minus": CLEAN.replace("-70", "−70"),
    "units in cells": CLEAN.replace("1200", "1200 MW").replace("1250.5", "1250.5 €/MWh"),
    "title": "Bids, by zone and price\nExported on Friday\n\n" + CLEAN,
    "padded title": "Bids;;;;;;\n;;;;;;\n" + SEMICOLONS,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "comments": CLEAN + "# checked\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "omitted last cell": CLEAN.replace("1200,", "1200"),
    "all quoted": text([[f'"{cell}"' for cell in row] for row in [HEADER, *ROWS]]),
    "spaces": text([[f" {cell}\xa0" for cell in row] for row in [HEADER, *ROWS]]),
    "letter case": CLEAN.replace("up", "UP").replace("down", "Down").replace("bid,zone", "BID,Zone"),
    "labels": CLEAN.replace("price", "Price [EUR/MWh]").replace("quantity_mw", "Quantity (MW)"),
    "kilowatts": CLEAN.replace("_mw", "_kw").replace(",10,", ",10000,").replace("1200", "1200000"),
    "row of units": text([HEADER, ["", "", "", "-", "€/MWh", "[MW]", ""], *ROWS]),
    "row of totals": CLEAN + "Total,,,,,1210,\n",
    "column order": text([row[::-1] for row in [HEADER, *ROWS]]),
    "index column": text([[str(at or ""), *row] for at, row in enumerate([HEADER, *ROWS])]),
    "offsets": CLEAN.replace("T10", "T12").replace("Z,", "+02:00,"),
    "dotted dates": CLEAN.replace("2024-09-13T", "13.09.2024 ").replace(":00Z", ""),
    "american dates": CLEAN.replace("2024-09-13T", "9/13/2024 ").replace("Z,", " AM,"),
    "named months": CLEAN.replace("2024-09-13T10", "13 Sep 2024 12").replace(":00Z", " CEST"),
}
FORMS = {name: {"bids.csv": content} for name, content in CSV_FORMS.items()} | {
    "other file name": {"Export (3).txt": CLEAN},
    "capital file name": {"BIDS.CSV": CLEAN},
    "gzip": {"bids.csv.gz": gzip.compress(CLEAN.encode())},
    "typed workbook": {"bids.xlsx": workbook(Sheet1=TYPED)},
    "workbook of text": {"bids.xlsx": workbook(Sheet1=[HEADER, *ROWS])},
    "workbook with a title": {"bids.xlsx": workbook(Sheet1=[[], ["Bids"], [], *([None, *row] for row in TYPED)])},
    "workbook with a cover": {"bids.xlsx": workbook(Cover=[["Read me"]], Data=TYPED)},
    "sheet named for the table": {"case.xlsx": workbook(Notes=[["Read me"]], Bids=TYPED)},
    "workbook named as text": {"bids.csv": workbook(Sheet1=TYPED)},
    "zipped in a folder": {"case.zip": zipped({"a/b/bids.csv": CLEAN, "__MACOSX/a/b/._bids.csv": b"\0"})},
    "zipped on windows": {"case.zip": zipped({"case\\bids.csv": CLEAN})},
    "zipped twice": {"case.zip": zipped({"bids.zip": zipped({"export.csv": CLEAN})})},
}


def test_a_clean_file_gives_typed_values_and_nothing_to_report():
    case = read({"bids.csv": CLEAN})
    assert case.tables["bids"][HEADER].to_numpy().tolist() == [
        ["2024-09-13T10:00:00Z", "007", "NO", "up", 1250.5, 10, "Müller"],
        ["2024-09-13T10:15:00Z", "NA", "DE", "down", -70.25, 1200, ""],
    ]
    assert not case.notes and not case.questions


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table_as_the_clean_file(form):
    assert_same(read(FORMS[form]).tables, read({"bids.csv": CLEAN}).tables)


@pytest.mark.parametrize(
    ("name", "page"), [("Łódź", "cp1250"), ("Αθήνα", "cp1253"), ("София", "cp1251"), ("Tromsø", "cp1252")]
)
def test_a_code_page_is_guessed_and_reported(name, page):
    case = read({"zones.csv": f"zone\n{name}\n".encode(page)})
    assert case.tables["zones"]["zone"].tolist() == [name]
    assert name in report(case) and name in case.questions[0].choices[page]


def test_the_user_can_choose_another_code_page():
    case = read({"zones.csv": "zone\nPlzeň\n".encode("cp1250")}, {"encoding": "cp1250"})
    assert case.tables["zones"]["zone"].tolist() == ["Plzeň"]


def test_a_number_that_could_be_either_is_asked_about():
    files = {"bids.csv": "bid;zone;direction;price;quantity_mw\na;A;up;1,250;5\n"}
    error = refused(files)
    assert places(error) == [("bids.csv", 2, "price")]
    assert [(question.key, question.default) for question in error.questions] == [("decimal", None)]
    prices = [read(files, {"decimal": mark}).tables["bids"]["price"][0] for mark in ("comma", "point")]
    assert prices == [1.25, 1250]
    assert "not an answer" in str(refused(files, {"decimal": "dot"}))


def test_a_typed_fraction_is_never_taken_for_thousands():
    rows = [["bid", "zone", "direction", "price", "quantity_mw"], ["a", "A", "up", 1.125, "2,5"]]
    assert read({"bids.xlsx": workbook(s=rows)}).tables["bids"].loc[0, ["price", "quantity_mw"]].tolist() == [
        1.125,
        2.5,
    ]


def test_a_date_that_could_be_either_is_asked_about():
    files = {"calls.csv": "time,power_kw,minutes\n03/04/2026 10:00 UTC,1,15\n"}
    assert "3 April 2026 (dmy) or 4 March 2026 (mdy)" in str(refused(files))
    assert times(read(files, {"dates": "dmy"}).tables["calls"]) == ["2026-04-03T10:00Z"]
    assert times(read(files, {"dates": "mdy"}).tables["calls"]) == ["2026-03-04T10:00Z"]


def test_a_lone_time_in_the_repeated_autumn_hour_is_asked_about():
    files = {"study.toml": 'timezone = "Europe/Zurich"', "calls.csv": "time,power_kw,minutes\n25.10.2026 02:30,1,15\n"}
    assert "came twice" in str(refused(files))
    assert times(read(files, {"repeated_hour": "first"}).tables["calls"]) == ["2026-10-25T00:30Z"]
    assert times(read(files, {"repeated_hour": "second"}).tables["calls"]) == ["2026-10-25T01:30Z"]


def test_hourly_meter_data_in_local_time_runs_through_the_autumn_night():
    rows = [["Date", "Time", "Load (kW)"], *(["25.10.2026", f"0{hour}:00", "1"] for hour in (0, 1, 2, 2, 3))]
    case = read({"profile.csv": text(rows, ";")})
    assert times(case.tables["profile"]) == [f"2026-10-{hour}:00Z" for hour in "24T22 24T23 25T00 25T01 25T02".split()]
    assert {question.key: question.default for question in case.questions} == {
        "timezone": "Europe/Berlin",
        "repeated_hour": "order",
    }


def test_a_time_that_the_spring_night_lacks_is_refused():
    files = {"profile.csv": "time,load_kw\n2026-03-29 00:00,1\n2026-03-29 02:00,1\n"}
    assert places(refused(files)) == [("profile.csv", 3, "time")]
    assert times(read(files, timezone="UTC").tables["profile"])[1] == "2026-03-29T02:00Z"


def test_a_header_may_name_the_time_zone():
    case = read({"profile.csv": "start_utc,load_kw\n2026-06-01 10:00,1\n"})
    assert times(case.tables["profile"]) == ["2026-06-01T10:00Z"] and not case.questions


def test_a_time_zone_is_asked_for_when_nothing_suggests_one():
    assert refused({"profile.csv": "time,load_kw\n2026-06-01 10:00,1\n"}).questions[0].key == "timezone"


def test_periods_without_an_offset_beside_others_are_asked_about_unless_only_utc_fits():
    needs = "period,need,zone,direction,quantity_mw\n2024-09-13 {}:00,n,NO,up,5\n"
    assert read({"bids.csv": CLEAN, "needs.csv": needs.format(10)}).tables["needs"]["period"][0] == ROWS[0][0]
    local = {"bids.csv": CLEAN, "needs.csv": needs.format(12)}
    assert [(question.key, question.default) for question in refused(local).questions] == [("needs.timezone", None)]
    assert read(local, {"needs.timezone": "Europe/Oslo"}).tables["needs"]["period"][0] == ROWS[0][0]


def test_a_meters_energy_becomes_mean_power():
    case = read({"profile.csv": "time,load_kwh,Price (ct/kWh)\n2026-06-01T10:00Z,2,4.1\n2026-06-01T10:15Z,3,5\n"})
    assert case.tables["profile"][["load_kw", "price"]].to_numpy().tolist() == [[8, 41], [12, 50]]
    assert "kWh in 15 minutes" in report(case)


@pytest.mark.parametrize(("heading", "column"), [("Energy (MWh)", "quantity_mw"), ("Price (NOK/MWh)", "price")])
def test_a_unit_that_cannot_be_converted_is_refused(heading, column):
    files = {"bids.csv": CLEAN.replace(column, heading)}
    assert "cannot be turned" in str(refused(files, {refused(files).questions[0].key: column}))


def test_unknown_headers_give_a_preview_and_can_be_mapped():
    files = {
        "export.csv": "Monday\n" + text([["Zeit", "Nr", "Gebiet", "Richtung", "Preis", "Menge", "Firma"], *ROWS], ";")
    }
    (which,) = refused(files).questions
    assert (which.key, which.preview[0][0], which.preview[1]) == ("table", "Zeit", ROWS[0])
    _, *columns = refused(files, {"table": "bids"}).questions
    assert [question.column for question in columns] == columns[0].preview[0]
    answers = {"table": "bids"} | {question.key: name for question, name in zip(columns, HEADER, strict=True)}
    assert_same(read(files, answers).tables, read({"bids.csv": CLEAN}).tables)


def test_a_first_row_of_data_cannot_be_mapped_as_a_header():
    answers = {"column.s": "sample", "column.n": "node", "column.5": "imbalance_mw"}
    assert "Add a header" in str(refused({"imbalances.csv": "s,n,5\nt,n,6\n"}, answers))


def test_an_ignored_column_is_reported_with_the_nearest_name():
    files = {"bids.csv": CLEAN.replace("provider", "provder")}
    case = read(files)
    assert (
        report(case)
        == "bids.csv, row 1, column provder: Ignored: bids has no such column. The nearest known name is provider."
    )
    assert (case.questions[0].default, case.questions[0].suggested) == ("ignore", "provider")
    assert read(files, {"column.provder": "provider"}).tables["bids"]["provider"][0] == "Müller"


def test_a_reference_in_another_letter_case_is_matched_and_reported():
    case = read({"bids.csv": CLEAN.replace("DE", "de"), "zones.csv": "zone\nDE\nNO\n"})
    assert case.tables["bids"]["zone"].tolist() == ["NO", "DE"] and "'de' was read as 'DE'" in report(case)
    assert refused({"bids.csv": CLEAN.replace("DE", "de"), "zones.csv": "zone\nDE\nDe\nNO\n"}).problems[0].row == 3


@pytest.mark.parametrize(
    ("content", "row", "cause"),
    [
        (CLEAN.replace("-70.25", "-70,25"), 3, "more cells"),
        (CLEAN.replace("Müller", '"Müller'), 2, "quotation mark"),
        (CLEAN.replace("price", "price,Price").replace("up,", "up,1,").replace("down,", "down,1,"), 1, "both stand"),
        (CLEAN.replace("quantity_mw", "quantty"), 1, "If 'quantty' holds it"),
        (SEMICOLONS.replace("-70.25", "-70,25"), 3, "decimal comma"),
        (CLEAN.replace("1200", "1e999"), 3, "not a number"),
        (CLEAN.replace("10:15", "10:20"), 3, "quarter-hour"),
        (CLEAN.encode() + b"\xe9\n", 4, "another encoding"),
    ],
)
def test_a_file_that_could_be_misread_is_refused_at_its_row(content, row, cause):
    (problem,) = refused({"bids.csv": content}).problems
    assert problem.row == row and cause in problem.message


def test_every_problem_of_every_file_is_listed_at_the_row_an_editor_shows():
    bids = "Title\n\n" + CLEAN.replace("1250.5", "x").replace("1200", "-1").replace("DE", "FR")
    error = refused({"bids.csv": bids, "zones.csv": "zone\nNO\nNO\n", "needs.csv": "", "study.toml": "kind = clearing"})
    assert places(error) == [
        ("bids.csv", 4, "price"),
        ("bids.csv", 5, "zone"),
        ("bids.csv", 5, "quantity_mw"),
        ("needs.csv", None, ""),
        ("study.toml", 1, ""),
        ("zones.csv", 3, "zone"),
    ]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_an_error_or_an_uncalculated_formula_is_not_taken_for_an_empty_cell(cell):
    rows = [[], [None, "need", "zone", "direction", "quantity_mw", "price"], [None, "n", "A", "up", 5, cell]]
    assert places(refused({"needs.xlsx": workbook(s=rows)})) == [("needs.xlsx", 3, "price")]


def test_a_percentage_becomes_a_fraction():
    content = "border,from_zone,to_zone,forward_mw,backward_mw,kind,Loss factor (%)\nb,A,B,1,1,dc,0.5\n"
    assert read({"borders.csv": content}).tables["borders"]["loss_factor"][0] == 0.005


def test_a_row_named_total_is_data_unless_it_sums_the_others():
    content = "branch,from_node,to_node,reactance_pu\na,1,2,0.5\nb,2,3,0.25\nTotal,3,5,{}\n"
    assert [len(read({"branches.csv": content.format(x)}).tables["branches"]) for x in (0.75, 0.1)] == [2, 3]


def test_a_file_of_one_column_has_no_delimiter():
    assert read({"zones.csv": "zone\nNorth;East\nWest\n"}).tables["zones"]["zone"].tolist() == ["North;East", "West"]


def test_the_suggested_columns_can_be_taken_together():
    files = {"profile.csv": "start_utc,site_a_load_kw,site_b_load_kw,da_ch_eur_mwh\n2026-06-01 10:00,1,2,30\n"}
    answers = {question.key: question.suggested for question in refused(files).questions}
    assert read(files, answers).tables["profile"].loc[0, ["load_kw", "price"]].tolist() == [1, 30]
