"""Numbers and dates as spreadsheets and people write them, and the reference cases of files that were misread."""

import pandas as pd
import pytest

from tests.support import shared, solve
from tests.workers.tables.files import read, refused
from workers.tables import for_excel


def price(cell):
    return {"bids.csv": f'bid;zone;direction;price;quantity_mw\na;A;up;"{cell}";5\n'}


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, -15.5) for cell in ("(15.5)", "(15,5)", "( 15.5 )", "15.5-", "(€15.50)", "€ (15.50)", "(15,50 €)")),
        ("(1,250.50)", -1250.5),
        ("1.250,50- €", -1250.5),
        ("€ -  ", 0),
    ],
)
def test_accounting_negatives_are_read(cell, value):
    assert read(price(cell)).tables["bids"]["price"].tolist() == [value]


@pytest.mark.parametrize("cell", ["(-15.5)", "-(15.5)", "-15.5-", "(15.5", "1(5)", "()", "-", "($15.5)"])
def test_a_doubtful_sign_is_refused(cell):
    assert "is not a number" in str(refused(price(cell)))


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("2026-05-05", "2026-05-05"),
        ("5.5.2026  # a Tuesday", "5.5.2026"),
        ("13/05/2026", "13/05/2026"),
        ("17:00", "17:00"),
        ("17:00:00", "17:00:00"),
        ("2025-07-01T02:15+02:00", "2025-07-01T00:15:00Z"),
        ("[2026-05-05]", ["2026-05-05"]),
        ("0.5", 0.5),
    ],
)
def test_dates_and_times_in_the_options_need_no_quotes(typed, text):
    assert read({"study.toml": f"option = {typed}\n"}).settings == {"option": text}


def test_only_a_file_with_accents_gets_a_byte_order_mark_and_only_one():
    assert for_excel(b"zone\nA\n") == b"zone\nA\n"
    assert for_excel(for_excel("zone\nŁódź\n".encode())) == "\ufeffzone\nŁódź\n".encode()


def expected(fault):
    return pd.read_csv(shared("faults/expected.csv")).set_index("case").loc[f"file-{fault}", "low"]


@pytest.mark.parametrize("fault", ["one-id-two-bids", "accounting-minus"])
def test_each_market_file_gives_its_price(fault):
    assert solve(shared(f"faults/file-{fault}"))[1].tables["prices"]["price"].tolist() == [expected(fault)]


def test_a_headers_zone_outranks_the_option():
    summary = solve(shared("faults/file-zone-in-the-header"))[1].data
    assert summary["cost_without_reserve_eur"] == pytest.approx(expected("zone-in-the-header"))


def test_an_unquoted_first_day_is_the_day_that_is_planned():
    """The reference is rounded: the paper's LP sells 17 W more, by charging and discharging at once."""
    reserve = solve(shared("faults/file-date-in-options"))[1].tables["reserve"]
    assert reserve["day"].tolist() == ["2026-05-05"]
    assert reserve["reserve_kw"].round(1).tolist() == [expected("date-in-options")]
