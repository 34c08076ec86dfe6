"""Published capacity prices, activation prices and volumes as the table of the reserve market."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.workers.tables.files import read, refused, report
from tests.workers.tables.meters import clock, lines, starts
from tests.workers.tables.test_price_tables import published
from workers.tables import read_case
from workers.tables.inputs import PROFILE, RESERVE_MARKET

HOURS, QUARTERS = starts("2025-10-26", 1, 60), starts("2025-10-26", 1)
ISO = "%Y-%m-%dT%H:%M:%S"
HOURLY, QUARTERLY = np.arange(25) + 0.5, np.arange(100) - 20.25
SITE = {"profile": PROFILE.frame()}


def utc(times, form=ISO):
    return clock(times.tz_convert("UTC"), form)


def market(case):
    return case.tables["reserve_market"][RESERVE_MARKET.names].set_index("time").sort_index()


CAPACITY = lines(
    "TimeUTC;PriceArea;UpProcuredMW;UpPriceEUR;UpPriceDKK", utc(HOURS), "DK1", "300", HOURLY, 7.46 * HOURLY
)
ACTIVATION = lines("TimeUTC;PriceArea;mFRRSAUpEUR;TotalmFRRUpMW", utc(QUARTERS), "DK1", QUARTERLY, "12")


def test_energinets_two_exports_join_by_time():
    (activation, quarters), (capacity, hours) = published("mfrr_activation"), published("mfrr_capacity")
    found = market(read(activation | capacity))
    expected = {
        "up_capacity_price": hours["UpPriceEUR"].repeat(4),
        "down_capacity_price": hours["DownPriceEUR"].repeat(4),
        "up_price": quarters["mFRRSAUpEUR"],
        "down_price": quarters["mFRRSADownEUR"],
        "up_activated_mw": quarters["TotalmFRRUpMW"],
        "down_activated_mw": quarters["TotalmFRRDownMW"],
    }
    assert found.index.equals(pd.DatetimeIndex(pd.to_datetime(quarters["TimeUTC"], utc=True)).as_unit("us"))
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


def test_activations_are_a_sites_market_but_otherwise_needs():
    assert list(read({"export.csv": ACTIVATION}, known=SITE).tables) == ["reserve_market"]
    assert "needs" in read({"export.csv": ACTIVATION}).tables
    case = read({"a.csv": ACTIVATION, "z.csv": CAPACITY})
    assert market(case)["up_capacity_price"].tolist() == HOURLY.repeat(4).tolist()
    assert "'mFRRSAUpEUR' as up_price and 'TotalmFRRUpMW' as up_activated_mw" in report(case)


def test_downloads_that_lie_beside_a_sites_case_are_read_as_they_are(tmp_path):
    (tmp_path / "study.toml").write_text('kind = "reserve_control"')
    (tmp_path / "mfrr_activation.csv.gz").write_bytes(gzip.compress(ACTIVATION.encode()))
    (tmp_path / "mFRRCapacityMarket.csv").write_text(CAPACITY)
    (tmp_path / "broken.csv.gz").write_bytes(b"not gzip")
    found = market(read_case(tmp_path))
    assert found["up_price"].tolist() == QUARTERLY.tolist() and found["up_capacity_price"].notna().all()


def test_a_download_of_two_zones_newest_first_asks_which_the_site_lies_in():
    prices = np.column_stack([HOURLY, HOURLY + 100]).ravel()[::-1]
    files = {
        "x.csv": lines(
            "TimeUTC;PriceArea;UpProcuredMW;UpPriceEUR",
            np.repeat(utc(HOURS), 2)[::-1],
            ["DK2", "DK1"] * 25,
            "9",
            prices,
        )
    }
    assert [list(each.choices) for each in refused(files).questions if each.default is None] == [["DK1", "DK2"]]
    assert market(read(files, {"area": "DK2"}))["up_capacity_price"].tolist() == (HOURLY + 100).repeat(4).tolist()


@pytest.mark.parametrize(
    ("name", "heading", "column"),
    [
        ("x", "Up price (EUR/MW/h)", "up_capacity_price"),
        ("x", "Down activation price (EUR/MWh)", "down_price"),
        ("mFRR capacity 2025", "Up price (EUR/MWh)", "up_capacity_price"),
    ],
)
def test_a_lone_price_is_known_by_its_words_its_unit_or_its_file(name, heading, column):
    found = market(read({f"{name}.csv": lines(f"Time (UTC);{heading}", utc(HOURS), HOURLY)}, known=SITE))
    assert found.dropna(axis=1).to_dict("list") == {column: HOURLY.repeat(4).tolist()}


def test_a_price_that_may_be_either_is_asked_about_and_kroner_need_a_rate():
    files = {"x.csv": lines("TimeUTC;UpPriceDKK", utc(HOURS), 7.5 * HOURLY)}
    assert "not clear what 'UpPriceDKK' holds" in str(refused(files)) and "in DKK" in str(refused(files))
    found = market(read(files, {"column.uppricedkk": "up_capacity_price", "rate": "7.5", "decimal": "comma"}))
    assert found["up_capacity_price"].tolist() == HOURLY.repeat(4).tolist()


def own(column, times, values):
    return lines(f"time,{column}", utc(times, f"{ISO}Z"), values, delimiter=",")


def test_files_in_the_tables_own_columns_join_and_a_clash_is_refused():
    files = {
        "reserve_market.csv": own("up_price", QUARTERS, QUARTERLY),
        "more.csv": own("up_capacity_price", HOURS, HOURLY),
    }
    found = market(read(files))
    assert (len(found), found["up_capacity_price"].dropna().tolist()) == (100, HOURLY.tolist())
    assert "more.csv" in str(refused(files | {"more.csv": own("up_price", HOURS, HOURLY)}))


def test_a_later_upload_keeps_the_columns_that_it_does_not_have():
    old, new = (read({"x.csv": text}, known=SITE).tables["reserve_market"] for text in (ACTIVATION, CAPACITY))
    merged = RESERVE_MARKET.merged(old, new[:8]).sort_values("time")
    assert merged["up_price"].tolist() == QUARTERLY.tolist() and merged["up_capacity_price"].count() == 8
    replacing = read({"x.csv": CAPACITY}, known={"reserve_market": old}, replacing=True)
    assert "replaces the stored up_price and up_activated_mw with nothing" in report(replacing)


def test_files_of_different_zones_do_not_join_and_a_price_per_quarter_hour_is_made_hourly():
    assert "different zones" in str(refused({"a.csv": ACTIVATION.replace("DK1", "DK2"), "b.csv": CAPACITY}))
    files = {"x.csv": lines("Time (UTC);Up price (EUR/MW/ISP)", utc(QUARTERS), QUARTERLY)}
    assert market(read(files, known=SITE))["up_capacity_price"].tolist() == (4 * QUARTERLY).tolist()
