"""Bids, needs and borders as an analyst keeps them, rather than as the templates have them."""

from datetime import date, datetime, time

import pytest

from tests.workers.tables.files import read, refused, report, times, workbook

BID = "bid;zone;direction;price;quantity_mw"
QUARTERS = ["2027-01-04T00:00:00Z", "2027-01-04T00:15:00Z"]


def bids(headings, *cells):
    return {"bids.csv": f"{BID};{headings}\n" + "".join(f"b{at};N;up;1;5;{each}\n" for at, each in enumerate(cells))}


def periods(case, table="bids"):
    return case.tables[table]["period"].tolist()


def suggestions(error):
    return {question.key: question.suggested for question in error.questions if question.default is None}


@pytest.mark.parametrize(
    "files",
    [
        bids("Date;Time", "04.01.2027;00:00", "04.01.2027;00:15"),
        bids("Uhrzeit;Datum", "00:00;04.01.2027", "00:15;04.01.2027"),
        bids("Day;Period", "2027-01-04;00:00-00:15", "2027-01-04;00:15-00:30"),
        bids("Date;End;Start", "2027-01-04;00:15;00:00", "2027-01-04;00:30;00:15"),
        bids("Date;Time (CET)", "04.01.2027;01:00", "04.01.2027;01:15"),
        {
            "bids.xlsx": workbook(
                s=[
                    [*BID.split(";"), "Date", "Time"],
                    ["a", "N", "up", 1, 5, date(2027, 1, 4), time(0, 0)],
                    ["a", "N", "up", 1, 5, datetime(2027, 1, 4), time(0, 15)],
                ]
            )
        },
    ],
)
def test_a_date_and_a_time_of_day_make_the_period(files):
    assert periods(read(files)) == QUARTERS


def test_they_make_the_time_of_a_table_that_has_one():
    case = read({"calls.csv": "Date;Time (UTC);power_kw;minutes\n04.01.2027;10:00;1;15\n"})
    assert times(case.tables["calls"]) == ["2027-01-04T10:00Z"]


def test_one_half_under_another_heading_is_not_read_without_the_other():
    files = bids("Delivery day;Slot", "04.01.2027;00:00", "04.01.2027;00:15")
    answers = {"column.delivery_day": "period"}
    assert suggestions(refused(files, answers)) == {"column.slot": "period"}
    assert periods(read(files, answers | {"column.slot": "period"})) == QUARTERS


def test_a_date_without_its_time_or_with_a_numbered_hour_is_not_taken_for_midnight():
    assert refused(bids("Date;Time", "04.01.2027;00:00", "04.01.2027;")).problems[0].row == 3
    files = bids("Date;Hour", "04.01.2027;10", "04.01.2027;11")
    assert suggestions(refused(files, {"column.date": "period"})) == {"column.hour": "period"}
    assert "Write the time of day" in str(refused(files, {"column.date": "period", "column.hour": "period"}))


@pytest.mark.parametrize(
    ("clock", "option", "hour"),
    [("CET", "", 10), ("CET", "UTC", 10), ("CET", "+01:00", 11), ("EET", "", 9)],
)
def test_a_lone_abbreviation_in_a_heading_names_the_clock(clock, option, hour):
    files = bids(f"Delivery start ({clock})", "2027-07-04 12:00")
    case = read(files, {f"column.delivery_start_{clock.lower()}": "period"}, timezone=option)
    assert periods(case) == [f"2027-07-04T{hour:02}:00:00Z"]
    assert "were read as" in report(case)


GRID = {"nodes.csv": "node,zone\n1,N\n", "resources.csv": "unit,node\nu,1\n"}


def test_a_unit_places_a_bid_if_resources_has_it():
    files = {"bids.csv": "bid,unit,direction,quantity_mw,price\nb,u,up,5,1\n"}
    assert read(files | GRID).tables["bids"]["unit"].tolist() == ["u"]
    assert "resources places. It lacks" in str(refused(files))


def test_a_heading_that_seems_to_be_the_node_is_asked_for_in_place_of_the_zone():
    error = refused({"bids.csv": "bid,unit,Bus,direction,quantity_mw,price\nb,u,1,up,5,1\n"})
    assert [problem.column for problem in error.problems] == ["node"]


NEEDS = "period,zone,direction,quantity_mw\n" + "".join(f"2027-01-04 10:{at},S,up,{at}\n" for at in (15, 30, 45))


@pytest.mark.parametrize("file", ["needs.csv", "monday.csv"])
def test_rows_without_ids_are_named_and_share_one_clock(file):
    files = {
        "bids.csv": "period,zone,direction,price,quantity_mw\n2027-01-04 10:15,N,up,1,5\n",
        "borders.csv": "from_zone,to_zone,forward_mw,backward_mw\nN,S,1,1\n",
    }
    case = read(files | {file: NEEDS})
    names = [case.tables[f"{key}s"][key][0] for key in ("bid", "need", "border")]
    assert names == ["bids-2", f"{file[:-4]}-2", "N-S"]
    assert report(case).count("so each is named") == 3
    assert periods(case)[0] == periods(case, "needs")[0]


def test_ids_are_needed_where_something_depends_on_them():
    linked = {"bids.csv": "zone,direction,price,quantity_mw,parent\nN,up,1,5,\n"}
    assert "Add a column bid with an id for each row, for parent" in str(refused(linked))
    stored = read({"needs.csv": NEEDS}).tables
    assert "those that are stored" in str(refused({"needs.csv": NEEDS}, known=stored))
    assert len(read({"needs.csv": NEEDS}, known=stored, replacing=True).tables["needs"]) == 3


def test_without_ids_a_heading_that_seems_to_be_the_period_is_asked_about():
    assert suggestions(refused({"needs.csv": NEEDS[:60].replace("period", "MTU")})) == {"column.mtu": "period"}


def test_from_and_to_suggest_a_borders_zones():
    error = refused({"borders.csv": "from,to,forward_mw,backward_mw\nN,S,1,1\n"})
    assert suggestions(error) == {"column.from": "from_zone", "column.to": "to_zone"}


def test_activated_volumes_bring_the_zones_of_the_other_files_and_suggest_their_clock_for_them():
    volumes = "Start,Area,Activated up (MW)\n" + "".join(f"2027-01-04 00:{at},S,5\n" for at in ("00", 15, 30))
    files = bids("period", "2027-01-04 00:00") | {"needs.csv": volumes}
    answers = suggestions(refused(files))
    assert answers["bids.timezone"] == answers["needs.timezone"] == "Europe/Berlin"
    assert read(files, answers | {"needs.zone": "S"}).tables["zones"]["zone"].tolist() == ["N", "S"]


@pytest.mark.parametrize("ids", ["", "Bid;"])
def test_a_file_that_seems_to_hold_the_lacking_bids_is_pointed_out_and_not_taken_for_needs(ids):
    rows = "".join(f"{'b;' * bool(ids)}04.01.2027;10:{at};u;UP;5;1,5\n" for at in (15, 30, 45))
    files = GRID | {"bud.csv": f"{ids}Date;Time;Unit;Direction;MW;Price\n{rows}"}
    case = read(files)
    assert {question.key: question.suggested for question in case.questions}["bud.table"] == "bids"
    assert any("If it holds bids, name it so" in str(note) for note in case.notes)
    assert len(set(periods(read(files, {"bud.table": "bids", "bud.column.mw": "quantity_mw"})))) == 3


def test_the_total_beside_a_meters_unit_is_that_of_every_tariff_drawn():
    header = "Start (UTC);Injection (kWh);Offtake night (kWh);Offtake day (kWh)\n"
    case = read({"meter.csv": header + "".join(f"2027-01-04 10:{at};1;2;4\n" for at in (15, 30, 45))})
    unit = next(question for question in case.questions if question.key == "unit")
    assert unit.choices["kWh"] == "kWh in each interval: 18.0 kWh of offtake"
