import pytest

from tests.workers.tables.files import read, refused


def suggested(file, header):
    content = f"{header}\n{';'.join('1' for _ in header.split(';'))}\n"
    return [question.suggested for question in refused({file: content}).questions]


@pytest.mark.parametrize(
    ("table", "header", "columns"),
    [
        (
            "bids",
            "Offer ID;BSP;Bidding zone;Delivery start;Up/Down;Volume [MW];Offer price [EUR/MWh];Min volume;Comment",
            "bid provider zone period direction quantity_mw price min_quantity_mw ignore",
        ),
        (
            "bids",
            "Bid type;Unit ID;Ref;Price area;End time;StartTime;Bid price;MW;Side",
            "ignore unit bid zone ignore period price quantity_mw direction",
        ),
        ("needs", "Request no;Country;Dir;Demand (MW)", "need zone direction quantity_mw"),
        ("profile", "Zeitstempel;PV Erzeugung (kWh);Verbrauch (kWh)", "time pv_kw load_kw"),
        (
            "profile",
            "Interval start;a_load_kw;b_load_kw;Actual consumption (kW);da_eur_mwh",
            "time load_kw ignore actual_load_kw price",
        ),
        ("branches", "Line;From bus;To bus;Limit (MW)", "branch from_node to_node rating_mw"),
    ],
)
def test_an_analysts_headings_suggest_their_table_and_columns(table, header, columns):
    assert suggested("export.csv", header) == [table]
    assert suggested(f"{table}.csv", header) == columns.split()


@pytest.mark.parametrize("header", ["Colour;Weight;Shape", "Country;Capital;People;Anthem"])
def test_a_header_that_no_table_explains_suggests_none(header):
    assert suggested("export.csv", header) == [""]


def test_a_guess_is_not_acted_on():
    case = read({"bids.csv": "bid,zone,direction,price,quantity_mw,Min volume\na,N,up,1,5,2\n"})
    assert case.questions[0].suggested == "min_quantity_mw"
    assert not case.tables["bids"]["min_quantity_mw"].fillna(0).any()


def test_the_refusal_names_the_heading_that_is_suggested():
    error = refused({"profile.csv": "time,site_a_load_kw,site_b_load_kw\n2026-06-01 10:00,1,2\n"})
    assert "If 'site_a_load_kw' holds it" in str(error)
