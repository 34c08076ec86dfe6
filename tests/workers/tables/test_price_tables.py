"""Prices and activated volumes from any table of times."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from tests.support import shared
from tests.workers.tables.files import PRICE_CSV, price_xml, read, refused, report
from tests.workers.tables.meters import accepted, assert_series, clock, lines, load_kw, starts

HOURS = starts("2024-10-26", 3, 60)
QUARTERS = starts("2024-10-26", 3)
PRICE = (load_kw(HOURS) * 50 - 20).round(2)
EXPECTED = PRICE.repeat(4).set_axis(QUARTERS)
UTC = clock(HOURS.tz_convert("UTC"), "%Y-%m-%d %H:%M")
ENDS = HOURS + pd.Timedelta(hours=1)


def prices(case):
    """By quarter-hour. A table that calls its column `price` keeps its hours."""
    found = case.tables["day_ahead"].set_index("time")["price"]
    return found.repeat(4).set_axis(QUARTERS) if len(found) == len(HOURS) else found


def published(name):
    content = shared(f"data/energinet/{name}.csv.gz").read_bytes()
    return {f"{name}.csv.gz": content}, pd.read_csv(io.BytesIO(gzip.decompress(content)))


def test_energinets_year_is_read_in_euros_by_quarter_hour_through_its_change_of_step():
    files, rows = published("spot")
    expected = rows.set_index(pd.to_datetime(rows["hour_utc"], utc=True))["spot_price_eur"]
    quarters = pd.date_range("2025-05-31T22:00Z", periods=365 * 96, freq="15min")
    assert_series(prices(read(files, timezone="Europe/Helsinki")), expected.reindex(quarters).ffill())


def test_energinets_download_of_two_areas_newest_first_is_asked_about():
    twice = [np.repeat(each, 2)[::-1] for each in (UTC, clock(HOURS, "%Y-%m-%d %H:%M"))]
    euros = np.column_stack([PRICE, PRICE + 5]).ravel()[::-1]
    areas = ["DK2", "DK1"] * len(HOURS)
    files = {
        "Elspotprices.csv": lines(
            "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR", *twice, areas, euros * 7.46, euros
        )
    }
    assert [list(each.choices) for each in refused(files).questions if each.default is None] == [["DK2", "DK1"]]
    assert_series(prices(read(files, {"area": "DK1"})), EXPECTED)


@pytest.mark.parametrize(
    ("header", "times", "delimiter"),
    [
        ("Datum von;Datum bis", [clock(HOURS), clock(ENDS)], ";"),
        ("Datum;Anfang;Ende", [clock(HOURS, "%d.%m.%Y"), clock(HOURS, "%H:%M"), clock(ENDS, "%H:%M")], ";"),
        ("Start date\tEnd date", [clock(each, "%b %d, %Y %I:%M %p") for each in (HOURS, ENDS)], "\t"),
    ],
)
def test_smards_layouts_ask_for_the_zone(header, times, delimiter):
    zones = [f"{name} [€/MWh] Originalauflösungen" for name in ("Deutschland/Luxemburg", "Belgien", "DE/AT/LU")]
    files = {
        "Gro_handelspreise.csv": lines(
            delimiter.join([header, *zones]), *times, PRICE, PRICE + 1, "-", delimiter=delimiter
        )
    }
    case, asked = accepted(files)
    assert asked == ["area"]
    assert_series(prices(case), EXPECTED)
    assert_series(prices(read(files, {"area": "belgien"})), EXPECTED + 1)


@pytest.mark.parametrize(
    ("header", "factor", "more"),
    [
        ("SpotPriceDKK", 7.5, []),
        ("Price (NOK/MWh)", 7.5, []),
        ("Pris (øre/kWh)", 0.75, []),
        ("Price (per MWh);Currency", 7.5, ["SEK"]),
        ("price;unit", 7.5, ["kr/MWh"]),
    ],
)
@pytest.mark.parametrize("name", ["prices.csv", "day_ahead.csv"])
def test_another_currency_needs_a_rate(name, header, factor, more):
    files = {name: lines(f"time;{header}", clock(HOURS), (PRICE * factor).map("{:.5f}".format), *more)}
    assert [(each.key, each.suggested) for each in refused(files).questions if each.default is None] == [("rate", "")]
    assert "wrong way round" in str(refused(files, {"rate": "0.133"}))
    case = read(files, {"rate": "7,5"})
    assert_series(prices(case), EXPECTED)
    assert "Converted at 7.5" in report(case)


def test_the_transparency_platforms_other_currencies_take_a_rate_too():
    assert prices(read({"p.csv": PRICE_CSV.replace("EUR", "GBP")}, {"rate": "0.5"})).iloc[0] == 21
    document = price_xml({1: 20}).replace("<curveType>", "<currency_Unit.name>PLN</currency_Unit.name><curveType>")
    assert "Answer rate" in str(refused({"p.xml": document}))
    assert set(prices(read({"p.xml": document}, {"rate": "4"}))) == {5}


def test_kroner_are_not_read_as_euros_in_any_table():
    files = {"bids.csv": "bid,zone,direction,BidPriceDKK,quantity_mw\na,A,up,750,5\n"}
    assert "This is in DKK" in str(refused(files, {"column.bidpricedkk": "price"}))


@pytest.mark.parametrize(
    ("header", "factor", "doubts"),
    [
        ("Preis (ct/kWh)", 0.1, ["currency"]),
        ("Prijs €/kWh", 0.001, []),
        ("Spotpris", 1, ["currency", "price_unit"]),
        ("Prix (centimes d'euro/kWh)", 0.1, []),
        ("Hind (EUR sendid/kWh)", 0.1, ["price_unit"]),
        ("EUR_per_kWh", 0.001, []),
    ],
)
def test_a_prices_unit_is_read_or_asked_about(header, factor, doubts):
    case, asked = accepted({"export.csv": lines(f"Zeit;{header}", clock(HOURS), (PRICE * factor).map("{:.5f}".format))})
    assert asked == doubts
    assert_series(prices(case), EXPECTED)


def test_a_price_beside_the_load_stays_in_the_profile():
    text = lines("Von;Verbrauch (kWh);Kosten (EUR);Preis (EUR/MWh)", clock(HOURS), load_kw(HOURS), PRICE / 9, PRICE)
    assert read({"export.csv": text}).tables["profile"]["price"].tolist() == PRICE.tolist()


def test_reserve_prices_are_not_taken_for_day_ahead_prices_or_needs():
    assert list(read(published("mfrr_capacity")[0]).tables) == ["reserve_market"]


def needs(case):
    return case.tables["needs"].set_index(["zone", "direction", "period"])["quantity_mw"].sort_index().to_dict()


def test_energinets_activations_become_the_needs_of_the_day_that_has_bids():
    files, rows = published("mfrr_activation")
    periods = rows["TimeUTC"].str.replace(" ", "T") + "Z"
    day = rows.set_index(periods)[periods.str.startswith("2025-09-10").to_numpy()]
    bids = lines("period,bid,zone,direction,price,quantity_mw", day.index, "a", "DK1", "up", "50", "900", delimiter=",")
    expected = {
        ("DK1", side.lower(), period): volume
        for side in ("Up", "Down")
        for period, volume in day[f"TotalmFRR{side}MW"].items()
        if volume > 0
    }
    assert len(expected) > 20 and needs(read(files | {"bids.csv": bids})) == expected


FOUR = clock(QUARTERS[:4].tz_convert("UTC"), "%Y-%m-%dT%H:%M:%SZ")
NEEDED = {("NO1", "up", FOUR[0]): 40, ("NO1", "up", FOUR[3]): 8, ("NO1", "down", FOUR[1]): 20}
UP, DOWN = np.array([40.0, 0, 0, 8]), np.array([0, 20.0, 0, 0])


@pytest.mark.parametrize(
    ("text", "doubts"),
    [
        (lines("Time;Zone;Activated mFRR (MW)", FOUR, "NO1", UP - DOWN), ["sign"]),
        (lines("Time;NO1 imbalance (MW)", FOUR, DOWN - UP), ["sign"]),
        (lines("Time;NO1 Up (MWh);NO1 Down (MWh);NO1 Up price (EUR)", FOUR, UP / 4, -DOWN / 4, UP), []),
        (lines("Time;Area;mFRR+ (MW);mFRR- (MW)", FOUR, "NO1", UP, DOWN), []),
        (lines("Time;Area;Imbalance (MW);Situation", FOUR, "NO1", UP + DOWN, np.where(DOWN, "Surplus", "Deficit")), []),
        (lines("Time;Area;Up;Down", FOUR, "BZN|NO1", UP, DOWN), ["unit"]),
        (lines("Time;Area;aFRR up (MW);mFRR up (MW);mFRR down (MW)", FOUR, "NO1", DOWN, UP, DOWN), []),
        (
            lines("Time;Area;Direction;Activated (MW)", [*FOUR] * 2, "NO1", np.repeat(["Up", "Down"], 4), [*UP, *DOWN]),
            [],
        ),
    ],
)
@pytest.mark.parametrize("name", ["export.csv", "needs.csv"])
def test_activated_volumes_read_as_needs(name, text, doubts):
    case, asked = accepted({name: text})
    assert (needs(case), asked) == (NEEDED, doubts)
    assert case.tables["zones"]["zone"].tolist() == ["NO1"]


def test_volumes_of_several_zones_and_of_none():
    text = lines("Time;Area;Up (MW)", [*FOUR] * 2, np.repeat(["North", "South"], 4), [*UP, *DOWN])
    assert {key[0] for key in needs(read({"export.csv": text}))} == {"North", "South"}
    files = {"export.csv": lines("Time;Up (MW);Down (MW)", FOUR, UP, DOWN)}
    assert "Answer zone with its name" in str(refused(files))
    assert needs(read(files, {"zone": "NO1"})) == NEEDED


def test_volumes_of_another_reserve_are_asked_about():
    assert "is not of mFRR" in str(refused({"export.csv": lines("Time;Zone;aFRR up (MW)", FOUR, "NO1", UP)}))
    titled = "Activated aFRR\n" + lines("Time;Zone;Up (MW)", FOUR, "NO1", UP)
    assert "is not of mFRR" in str(refused({"export.csv": titled}))


def test_a_list_of_only_the_quarter_hours_with_an_activation_is_not_stretched():
    active = QUARTERS[[0, 4, 8, 9, 13, 20, 24, 28, 31]]
    case = read({"export.csv": lines("Start;Zone;Activated up (MW)", clock(active), "NO1", "5")})
    assert case.tables["needs"]["period"].tolist() == list(clock(active.tz_convert("UTC"), "%Y-%m-%dT%H:%M:%SZ"))


def test_a_column_called_price_is_the_price_and_keeps_its_rows():
    files = {"day_ahead.csv": lines("time;price;tariff EUR/MWh", clock(HOURS), PRICE, PRICE * 2)}
    assert accepted(files)[0].tables["day_ahead"]["price"].tolist() == PRICE.tolist()


def test_an_exchanges_volumes_beside_its_prices_are_no_site():
    text = lines("Start;Cena (EUR/MWh);Export (MWh);Import (MWh)", clock(HOURS), PRICE, PRICE + 99, PRICE + 50)
    case, asked = accepted({"export.csv": text}, {"decimal": "comma"})
    assert asked == ["table"]
    assert_series(prices(case), EXPECTED)
