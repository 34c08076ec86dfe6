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
