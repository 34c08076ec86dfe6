import numpy as np
import pandas as pd
import pytest
from django.http import QueryDict

from apps.dashboards.kit.blocks import Listing
from apps.dashboards.listings import ShownListing
from workers.tables.inputs import BIDS


def shown(columns, query="", **more):
    return ShownListing(Listing("T", pd.DataFrame(columns), **more), "t", QueryDict(query))


def cells(listing, position=0):
    return [row[position]["text"] for row in listing.rows()]


def test_headings_and_units_come_from_the_declaration_the_name_or_the_labels():
    columns = {"price": [1.0], "missed_profit_eur": [1.0], "x_mw": [1.0]}
    listing = shown(columns, declared=BIDS, labels={"x_mw": "Export (MW)"})
    assert [(column.label, column.unit) for column in listing.columns] == [
        ("Price", "€/MWh"),
        ("Missed profit", "€"),
        ("Export", "MW"),
    ]


@pytest.mark.parametrize(
    ("name", "values", "texts"),
    [
        ("flow_mw", [1200.0, -3.0, np.nan, 4.0], ["1,200", "−3", "–", "4"]),
        ("flow_mw", [1.5, 2.0, -1e-12], ["1.5", "2.0", "0.0"]),
        ("price", [1.5, 2000.0, 3000.0], ["1.50", "2,000.00", "3,000.00"]),
        ("cost_eur", [123456.78, 9999.4], ["123,457", "9,999"]),
        ("reactance_pu", [0.00123, 0.0045], ["0.00123", "0.00450"]),
        ("limit_mw", [np.inf, 1.0], ["∞", "1"]),
        ("passed", [True, False], ["Yes", "No"]),
        ("period", ["2024-09-01T10:00:00Z", ""], ["2024-09-01 10:00 UTC", ""]),
        ("time", pd.to_datetime(["2024-09-01T10:15Z", None]), ["2024-09-01 10:15", "–"]),
        ("bid", ["007", "my_bid"], ["007", "my_bid"]),
        ("mixed", [1234.5, "none", None], ["1,234", "none", "–"]),
    ],
)
def test_cells_read_as_people_write_them(name, values, texts):
    assert cells(shown({name: values})) == texts


def test_names_sort_by_their_number_and_blanks_come_last():
    names = {"node": ["N10", "", "n2", "N1"]}
    assert cells(shown(names, "t.sort=node")) == ["N1", "n2", "N10", ""]
    assert cells(shown(names, "t.sort=-node")) == ["N10", "n2", "N1", ""]
    assert cells(shown({"period": ["10", "9"]}, "t.sort=period")) == ["9", "10"]
    assert cells(shown({"price": [2.0, np.nan, 10.0]}, "t.sort=-price")) == ["10", "2", "–"]


def test_a_search_needs_every_word_and_reads_cells_as_they_are_shown():
    columns = {"bid": ["a.1", "ax1", "a.2"], "period": ["2024-09-01T10:00:00Z"] * 2 + ["2024-09-01T11:00:00Z"]}
    assert cells(shown(columns, "t.search=A.")) == ["a.1", "a.2"]
    assert cells(shown(columns, "t.search=a.+11:00+utc")) == ["a.2"]


def test_a_search_hides_the_total_that_no_longer_adds_up():
    columns, total = {"zone": ["A", "B"], "cost_eur": [1.0, 2.0]}, {"zone": "All", "cost_eur": 3.0}
    assert [cell["text"] for cell in shown(columns, total=total).total()] == ["All", "3"]
    assert shown(columns, "t.search=a", total=total).total() == []


def test_pages_cover_the_sorted_rows_once_whatever_the_index():
    frame = pd.DataFrame({"count": np.random.default_rng(1).permutation(90)}, index=[7] * 90)
    pages = [cells(shown(frame, f"t.sort=count&t.page={page}")) for page in (1, 2, 3, 4)]
    assert [text for page in pages for text in page] == list(map(str, range(90)))


def test_nonsense_in_the_address_is_passed_over():
    assert cells(shown({"zone": ["B", "A"]}, "t.sort=--nothing&t.page=x")) == ["B", "A"]
