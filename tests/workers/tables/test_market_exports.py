import csv

import pandas as pd
import pytest

from tests.support import shared
from tests.workers.tables.files import (
    LIST_HEADER,
    PRICE_CSV,
    listed_bid,
    places,
    price_xml,
    read,
    refused,
    report,
    text,
    times,
    workbook,
    zipped,
)
from workers.tables.case import read_case

PUBLISHED = {
    "BE_60M_15M_mix.xml": ("2024-10-05T22:00Z", 288),
    "DE_60M_15M_overlap.xml": ("2024-10-05T22:00Z", 192),
    "live_NL.xml": ("2024-09-01T22:00Z", 96),
    "new_gui_FI_2025-03-30_dst.csv": ("2025-03-29T23:00Z", 92),
    "new_gui_FI_2025-10-26_dst.csv": ("2025-10-25T22:00Z", 100),
    "new_gui_ITNorth_2025-01-01_unquoted.csv": ("2024-12-31T23:00Z", 96),
    "old_gui_DE_2024-03-31_dst.csv": ("2024-03-30T23:00Z", 92),
    "old_gui_FR_2022-10-30_dst.csv": ("2022-10-29T22:00Z", 100),
}


def prices(name, answers=None):
    return read_case(shared(f"data/prices/{name}"), answers).tables["day_ahead"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_prices_give_every_quarter_hour_of_their_days(name):
    start, count = PUBLISHED[name]
    frame = prices(name)
    assert frame["time"].tolist() == list(pd.date_range(start, periods=count, freq="15min"))
    if name.endswith(".csv"):
        _, *rows = csv.reader(shared(f"data/prices/{name}").read_text().splitlines())
        column, repeats = (1, 4) if name.startswith("old") else (3, 1)
        assert frame["price"].tolist() == [float(row[column]) for row in rows if row[column] for _ in range(repeats)]


def test_the_european_auction_is_told_from_the_other():
    coupled = prices("DE_60M_15M_overlap.xml")["price"]
    assert coupled[:5].tolist() == [67.04] * 4 + [63.97]
    assert coupled[52:60].nunique() == 1  # hour 15 is omitted
    assert prices("DE_60M_15M_overlap.xml", {"auction": "2"})["price"][:4].nunique() > 1


def test_a_day_that_is_not_published_is_named():
    content = shared("data/prices/old_gui_DE_2024-10-27_unpublished.csv").read_bytes()
    assert "published yet for 2024-10-26T22:00Z to 2024-10-27T23:00Z" in str(refused({"prices.csv": content}))


def test_omitted_points_repeat_only_where_the_curve_type_says_so():
    assert read({"p.xml": price_xml({1: 5, 3: -2})}).tables["day_ahead"]["price"].tolist() == [5, 5, -2, -2]
    case = read({"p.xml": price_xml({1: 5, 3: -2}, curve="A01")})
    assert case.tables["day_ahead"]["price"].tolist() == [5, -2] and "10:15Z to 2025-01-06T10:30Z" in report(case)


def test_a_gap_is_named_and_never_filled():
    case = read({"prices.csv": PRICE_CSV})
    assert case.tables["day_ahead"]["price"].tolist() == [10.5] * 4 + [-3] * 4
    assert "2025-01-06T00:00Z to 2025-01-06T01:00Z" in report(case)


def test_an_export_in_utc_is_not_shifted():
    assert times(read({"p.csv": PRICE_CSV.replace("CET/CEST", "UTC")}).tables["day_ahead"])[0] == "2025-01-06T00:00Z"


def test_prices_of_two_zones_are_asked_about():
    files = {"be.xml": price_xml({1: 5}), "nl.xml": price_xml({1: 7}, area="10YNL----------L")}
    assert list(refused(files).questions[0].choices) == ["BE", "NL"]
    assert set(read(files, {"area": "NL"}).tables["day_ahead"]["price"]) == {7}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"p.xml": price_xml({1: 5}, contract="A07")}, "only intraday"),
        ({"p.xml": price_xml({1: 5}), "q.xml": price_xml({1: 6})}, "different price"),
        ({"p.csv": PRICE_CSV.replace("EUR", "GBP")}, "GBP"),
    ],
)
def test_prices_that_are_not_one_day_ahead_series_in_euros_are_refused(files, cause):
    assert cause in str(refused(files))


def test_a_lists_prices_take_their_sign_from_the_direction_of_payment():
    rows = [
        listed_bid(product, "5,5", payment)
        for product in ("POS_001", "NEG_001")
        for payment in ("GRID_TO_PROVIDER", "PROVIDER_TO_GRID")
    ]
    bids = read({"RESULT_LIST.csv": text([LIST_HEADER, *rows], ";")}).tables["bids"]
    assert bids[["direction", "price"]].to_numpy().tolist() == [
        ["up", 5.5],
        ["up", -5.5],
        ["down", -5.5],
        ["down", 5.5],
    ]
    assert set(bids["period"]) == {"2024-08-31T22:00:00Z"} and set(bids["min_quantity_mw"]) == {0}


def test_a_lists_products_follow_the_local_day_through_clock_changes():
    rows = [listed_bid("POS_100", day="27.10.2024"), listed_bid("POS_092", day="31.03.2024")]
    assert read({"bids.csv": text([LIST_HEADER, *rows])}).tables["bids"]["period"].tolist() == [
        "2024-10-27T22:45:00Z",
        "2024-03-31T21:45:00Z",
    ]
    rows = [
        listed_bid("POS_093", day="2024-03-31"),
        listed_bid("POS_00_04"),
        listed_bid(payment="X"),
        listed_bid(day=""),
    ]
    assert [row for _, row, _ in places(refused({"bids.csv": text([LIST_HEADER, *rows])}))] == [2, 3, 4, 5]


def test_a_monthly_list_goes_on_through_its_sheets():
    book = workbook(**{name: [LIST_HEADER, listed_bid()] for name in ("001", "002")})
    case = read({"RESULT_LIST.xlsx.zip": zipped({"RESULT_LIST.xlsx": book})})
    assert case.tables["bids"]["bid"].tolist() == ["POS-0001", "POS-0002"]
    assert case.tables["zones"]["zone"].tolist() == ["DE"]


def test_the_real_german_day_has_the_published_counts_of_each_sign():
    bids = read_case(shared("cases/german-day")).tables["bids"]
    up, down = (bids["price"][bids["direction"] == side] for side in ("up", "down"))
    assert (len(up), len(down), bids["period"].nunique()) == (55_324 + 12, 56_178 + 830, 96)
    assert 0 < (up < 0).sum() <= 12 and 0 < (down > 0).sum() <= 830  # the rest of those are priced at zero


def test_metered_data_is_mapped_to_a_profile():
    answers = {"table": "profile", "column.site_b_load_kw": "load_kw", "column.da_de_lu_eur_mwh": "price"}
    profile = read_case(shared("data/sites/aew_smard_2019-05-06_5weeks_15min.csv"), answers).tables["profile"]
    assert len(profile) == 5 * 7 * 96 and profile.loc[0, ["load_kw", "price"]].tolist() == [5.7, 37.9]
