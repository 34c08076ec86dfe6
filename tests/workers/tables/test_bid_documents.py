import re
from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.support import shared, tables
from tests.workers.tables.files import assert_same, bid_xml, link, places, read, refused, report, series, zipped
from workers.tables.formats.areas import NAMES
from workers.tables.formats.bid_export import bid_document
from workers.tables.problems import InputError


def published(name):
    (path,) = shared("data/bids").glob(f"{name}*")
    return read({"bids.xml": path.read_bytes()})


def as_written(path):
    """Each bid by a plain walk of the whole tree, to hold the streaming reader against."""
    for bid in ElementTree.parse(path).iterfind("{*}Bid_TimeSeries"):
        said = {element.tag.split("}")[1]: element.text for element in reversed(list(bid.iter()))}
        quantity = float(said["quantity.quantity"])
        yield {
            "bid": said["mRID"],
            "direction": {"A01": "up", "A02": "down"}[said["flowDirection.direction"]],
            "price": float(said["energy_Price.amount"]),
            "quantity_mw": quantity,
            "min_quantity_mw": quantity
            if said["divisible"] == "A02"
            else float(said.get("minimum_Quantity.quantity", 0)),
            "period": said["start"].replace("Z", ":00Z"),
            "exclusive_group": said.get("exclusiveBidsIdentification", ""),
            "multipart_group": said.get("multipartBidIdentification", ""),
            "inclusive_group": said.get("inclusiveBidsIdentification", ""),
            "unit": said.get("registeredResource.mRID", ""),
        }


def test_every_published_document_gives_its_bids_and_survives_export():
    paths = [path for path in shared("data/bids").glob("*.xml") if "no_matching" not in path.name]
    assert len(paths) >= 20
    for path in paths:
        case, expected = read({path.name: path.read_bytes()}), list(as_written(path))
        assert case.tables["bids"][list(expected[0])].to_dict("records") == expected, path.name
        assert_same(read({"bids.xml": bid_document(case.tables["bids"], case.tables["zones"])}).tables, case.tables)


def test_the_german_document_gives_three_down_bids():
    bids = published("DE_mFRR").tables["bids"]
    assert bids[["zone", "direction", "quantity_mw", "price"]].to_numpy().tolist() == [
        ["DE-LU", "down", 4, price] for price in (-14997, -14980, -14980)
    ]


def test_published_conditional_links_become_columns():
    bids = published("SN_Simple_Cond").tables["bids"]
    first, second, _ = bids["bid"]
    assert bids[["availability", "if_activated", "if_not_activated"]].to_numpy().tolist() == [
        ["available", "", ""],
        ["unavailable", first, ""],
        ["available", second, first],
    ]


def test_what_is_not_modelled_is_counted():
    notes = report(published("SN_Simple_MaxDuration"))
    for what in ("direct activation", "technical link", "maximum duration", "resting time"):
        assert re.search(f"{what}.*: 4 bids", notes)
    assert "'priority', which is not modelled: 1 bid" in report(
        read({"b.xml": bid_xml(series("a", extra="<priority/>"))})
    )


def test_a_published_resource_keeps_its_link_duration_and_rest():
    bids = published("SN_Simple_MaxDuration").tables["bids"]
    assert bids[["technical_link", "max_duration_min", "resting_min"]].drop_duplicates().to_numpy().tolist() == [
        ["0456448c-6f82-4dfa-a30f-39908f98f3a9", 15, 30]
    ]


def resting(duration):
    element = f"<resting_ConstraintDuration.duration>{duration}</resting_ConstraintDuration.duration>"
    return {"b.xml": bid_xml(series("a", extra=element))}


@pytest.mark.parametrize(
    ("text", "minutes"), [("PT1H30M", 90), ("P1D", 1440), ("PT90S", 1.5), ("P0Y0M0DT0H45M0.000S", 45)]
)
def test_a_duration_is_read_in_minutes_and_survives_export(text, minutes):
    bids = read(resting(text)).tables["bids"]
    assert bids["resting_min"].tolist() == [minutes]
    assert read({"b.xml": bid_document(bids)}).tables["bids"]["resting_min"].tolist() == [minutes]


@pytest.mark.parametrize("text", ["30", "P1M", "PT", "-PT15M"])
def test_what_is_no_duration_is_refused(text):
    assert "not a duration such as PT30M" in str(refused(resting(text)))


def test_no_data_is_said_in_the_platforms_words_but_is_no_fault_among_other_pages():
    empty = shared("data/bids/transparency_no_matching_data.xml").read_bytes()
    assert "No matching data found" in str(refused({"bids.xml": empty}))
    case = read({"bids.zip": zipped({"1.xml": bid_xml(series("a")), "2.xml": empty})})
    assert len(case.tables["bids"]) == 1 and "No matching data found" in report(case)


def test_the_built_in_codes_agree_with_the_published_list():
    listed = pd.read_csv(shared("data/eic_areas.csv")).groupby("eic")["name"].agg(list)
    for code, names in NAMES.items():
        assert {name.replace("-", "").upper() for name in names} & {name.replace("_", "") for name in listed[code]}


@pytest.mark.parametrize("later", [{"hour": 9, "name": "other"}, {"revision": 2}, {"revision": 2, "hour": 7}])
def test_a_later_document_updates_and_cancels_whatever_the_order_of_files(later):
    first = bid_xml(series("a"), series("b"), series("c"))
    second = bid_xml(series("a", price=60), series("b", quantity=0), **later)
    for pages in ((first, second), (second, first)):
        case = read({"download.zip": zipped({"x/1.xml": pages[0], "y/2.xml": pages[1]})})
        assert case.tables["bids"][["bid", "price"]].to_numpy().tolist() == [["a", 60], ["c", 50]]
        assert "Updated by a later version: 1 bid" in report(case) and "Cancelled, and left out: 1 bid" in report(case)


def test_cancelling_a_stored_bid_replaces_it_with_nothing_to_accept():
    stored = read({"bids.xml": bid_xml(series("a"))}).tables
    case = read({"bids.xml": bid_xml(series("a", quantity=0, price=None))}, known=stored)
    assert case.tables["bids"][["bid", "quantity_mw"]].to_numpy().tolist() == [["a", 0]]


def test_a_bid_listed_under_two_products_is_offered_once():
    product = "<standard_MarketProduct.marketProductType>{}</standard_MarketProduct.marketProductType>"
    case = read({"bids.xml": bid_xml(*(series("a", extra=product.format(code)) for code in ("A05", "A07")))})
    assert len(case.tables["bids"]) == 1 and "kept once: 1 bid" in report(case)


def test_bids_that_cannot_be_scheduled_are_unavailable():
    direct = "<standard_MarketProduct.marketProductType>A06</standard_MarketProduct.marketProductType>"
    parts = (
        series("a", status="A11", extra=link("x", "A67")),
        series("b", extra=direct),
        series("c", status="A66", extra=link("x", "A70")),
    )
    case = read({"bids.xml": bid_xml(*parts)})
    assert case.tables["bids"][["availability", "if_activated"]].to_numpy().tolist() == [["unavailable", ""]] * 3
    assert "link about direct activation" in report(case)


def test_a_tsos_need_takes_its_zone_from_the_acquiring_domain():
    case = read({"bids.xml": bid_xml(series("n", price=None, kind="B75"), series("e", kind="B75"), series("a"))})
    needs = case.tables["needs"].fillna({"price": -1})
    assert needs[["need", "zone", "price"]].to_numpy().tolist() == [["n", "NO2", -1], ["e", "NO2", 50]]


def test_an_hourly_bid_is_offered_in_each_quarter_hour():
    case = read({"bids.xml": bid_xml(series("a")).replace("PT15M", "PT1H").replace("10:15Z", "11:00Z")})
    assert case.tables["bids"]["period"].str[11:16].tolist() == ["10:00", "10:15", "10:30", "10:45"]


def test_a_zone_is_found_by_its_code_then_by_its_usual_name_and_else_asked_for():
    def zone(zones, answers=None):
        return read({"bids.xml": bid_xml(series("a")), "zones.csv": zones}, answers).tables["bids"]["zone"][0]

    assert zone("zone,eic\nNO2,\nSouth,10YNO-2--------T\n") == "South"
    assert zone("zone\nNO_1\nNO_2\n") == "NO_2"
    error = refused({"bids.xml": bid_xml(series("a")), "zones.csv": "zone\nSouth\n"})
    assert "10YNO-2--------T" in str(error)
    assert zone("zone\nSouth\n", {error.questions[0].key: "South"}) == "South"


@pytest.mark.parametrize(
    ("old", "new", "row", "column"),
    [
        ("EUR", "NOK", 6, "currency_Unit.name"),
        (">a<", ">\ufeff<", 5, "mRID"),
        (">10<", ">1,5<", 11, "quantity.quantity"),
        (">50<", ">NaN<", 11, "energy_Price.amount"),
        ("direction>A01", "direction>A03", 8, "flowDirection.direction"),
        ("10:00Z", "10:05Z", 9, "start"),
        ("position>1", "position>2", 10, "position"),
        ("PT15M", "PT5M", 10, "resolution"),
        ("<Period>", link("x", "A67") + "<Period>", 8, "status"),
        ("</Point>", "", 11, ""),
    ],
)
def test_a_fault_is_named_by_line_and_element(old, new, row, column):
    assert places(refused({"bids.xml": bid_xml(series("a")).replace(old, new)})) == [("bids.xml", row, column)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("subset", ["", '[<!ENTITY a "b">]', 'SYSTEM "bids.dtd"'])
def test_dtds_and_entities_are_refused(subset, encoding):
    content = bid_xml(series("a")).replace("?>", f"?><!DOCTYPE ReserveBid_MarketDocument {subset}>")
    assert "DTD" in str(refused({"bids.xml": content.encode(encoding)}))


def test_prefixes_and_a_declared_code_page_change_nothing():
    plain = bid_xml(series("Ålesund"))
    prefixed = re.sub(r"<(/?)(?=\w)", r"<\1b:", plain).replace("xmlns", "xmlns:b").replace("UTF-8", "ISO-8859-1")
    assert_same(read({"bids.xml": prefixed.encode("latin-1")}).tables, read({"bids.xml": plain}).tables)


def test_exported_bids_keep_any_name_and_count_their_periods_from_the_start():
    given = tables(
        zones={"zone": ["<North & Co>"]},
        bids={
            "bid": ["a", "]]>"],
            "zone": "<North & Co>",
            "direction": "down",
            "price": [-1e-7, 1 / 3],
            "quantity_mw": 0.0128,
            "period": ["3", "5"],
        },
    )
    content = bid_document(given["bids"], given["zones"], start=pd.Timestamp("2026-01-01T00:00Z"))
    expected = given["bids"].assign(period=["2026-01-01T00:00:00Z", "2026-01-01T00:30:00Z"])
    assert_same(read({"bids.xml": content}, known={"zones": given["zones"]}).tables, {"bids": expected})
    with pytest.raises(InputError, match="parent"):
        bid_document(given["bids"].assign(parent="a"))
