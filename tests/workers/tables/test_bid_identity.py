"""Which bids of several documents are the same bid, which have ended, and which belong in the book at all."""

import numpy as np
import pandas as pd
import pytest
from lxml import etree

from tests.support import shared, tables
from tests.workers.tables.files import LIST_HEADER, bid_xml, link, listed_bid, read, refused, report, series, text
from workers.tables import bid_document
from workers.tables.formats import bid_documents, bid_series
from workers.tables.inputs import BIDS

NO1 = "10YNO-1--------2"
PRODUCT = "<standard_MarketProduct.marketProductType>{}</standard_MarketProduct.marketProductType>"


def down(part):
    return part.replace("direction>A01", "direction>A02")


def sent(*parts, by="P", kind="A37", process="A47", head="", **dated):
    head += f"<type>{kind}</type><process.processType>{process}</process.processType>"
    head += f"<sender_MarketParticipant.mRID>{by}</sender_MarketParticipant.mRID>"
    head += "<sender_MarketParticipant.marketRole.type>A46</sender_MarketParticipant.marketRole.type>"
    return bid_xml(head, *parts, **dated)


def book(*documents, answers=None, **arguments):
    return read({f"{at}.xml": content for at, content in enumerate(documents)}, answers, **arguments)


def offered(case, column="price"):
    bids = case.tables["bids"]
    return dict(zip(bids["bid"], bids[column], strict=True))


@pytest.mark.parametrize(
    ("other", "names"),
    [
        (sent(down(series("7", price=10)), hour=9), ["7 (up)", "7 (down)"]),
        (sent(series("7", price=10, zone=NO1), hour=9), ["7 (NO2)", "7 (NO1)"]),
        (sent(series("7", price=10), by="Q", hour=9), ["7 (P)", "7 (Q)"]),
    ],
)
def test_one_id_in_another_scope_is_another_bid(other, names):
    first = sent(series("7"))
    assert offered(book(first, other)) == dict(zip(names, [50, 10], strict=True))
    stored = book(first).tables["bids"]
    added = book(other, known={"bids": stored}).tables["bids"]
    merged = BIDS.merged(stored, added)
    assert dict(zip(merged["bid"], merged["price"], strict=True)) == {"7": 50, names[1]: 10}
    assert offered(book(other.replace(">10</energy", ">11</energy"), known={"bids": merged})) == {names[1]: 11}
    assert offered(book(first.replace(">50<", ">51<"), known={"bids": merged})) == {"7": 51}
    assert offered(book(other, known={"bids": stored}, replacing=True)) == {"7": 10}


def test_one_id_under_two_products_with_other_terms_is_two_bids():
    parts = [series("7", price=price, extra=PRODUCT.format(code)) for code, price in (("A05", 50), ("A07", 60))]
    assert offered(book(sent(*parts))) == {"7 (A05)": 50, "7 (A07)": 60}


def test_groups_and_links_stay_with_their_provider():
    group = "<exclusiveBidsIdentification>g</exclusiveBidsIdentification>"
    parts = series("1", extra=group), series("2", minute=15, status="A65", extra=link("1", "A55"))
    case = book(sent(*parts), sent(*parts, by="Q"))
    assert offered(case, "exclusive_group") == {"1 (P)": "g (P)", "2 (P)": "", "1 (Q)": "g (Q)", "2 (Q)": ""}
    assert offered(case, "if_activated") == {"1 (P)": "", "2 (P)": "1 (P)", "1 (Q)": "", "2 (Q)": "1 (Q)"}


@pytest.mark.parametrize("seed", range(10))
def test_random_updates_leave_the_last_word_on_each_bid(seed):
    random, expected, documents = np.random.default_rng(seed), {}, []
    for hour in range(12):
        provider, name, side, zone = (random.choice(each) for each in ("P Q".split(), ["1", "2"], [0, 1], [0, 1]))
        ends = random.random() < 0.25
        part = series(name, price=hour + 1, status="A09" if ends else "A06", **({"zone": NO1} if zone else {}))
        documents.append(sent(down(part) if side else part, by=provider, hour=hour, name=f"d{hour}"))
        expected[provider, name, side, zone] = None if ends else hour + 1
    prices = book(*random.permutation(documents)).tables["bids"]["price"]
    assert sorted(prices) == sorted(filter(None, expected.values()))


def appended(*documents):
    """The book after one upload for each document."""
    stored = BIDS.frame()
    for content in documents:
        stored = BIDS.merged(stored, book(content, known={"bids": stored}).tables["bids"][BIDS.names])
    return stored[stored["quantity_mw"] > 0]


@pytest.mark.parametrize("seed", range(10))
def test_uploads_one_by_one_give_the_book_that_one_upload_gives(seed):
    random, documents = np.random.default_rng(seed), []
    group = "<exclusiveBidsIdentification>g</exclusiveBidsIdentification>"
    for hour in range(14):
        terms = {"price": hour + 1, "minute": random.choice([0, 15]), "extra": group * random.integers(2)}
        part = series(random.choice(["1", "2"]), status=random.choice(["A06", "A06", "A09"]), **terms)
        if "A09" in part and random.integers(2):
            part = part[: part.index("<Period>")] + "</Bid_TimeSeries>"
        part = down(part) if random.integers(2) else part
        documents.append(sent(part, by=random.choice(["P", "Q"]), hour=hour, name=f"d{hour}"))

    def groups(bids):
        alone = bids["exclusive_group"].mask(bids["exclusive_group"] == "", bids["price"].astype(str))
        return sorted(sorted(prices) for _, prices in bids["price"].groupby(alone))

    assert groups(appended(*documents)) == groups(book(*documents).tables["bids"])


def test_a_link_finds_its_own_providers_stored_bid():
    linked = series("2", minute=15, status="A65", extra=link("1", "A55"))
    bids = appended(sent(series("1")), sent(series("1"), by="Q"), sent(linked, by="Q"))
    assert bids["if_activated"].tolist() == ["", "", "1 (Q)"]


@pytest.mark.parametrize(("status", "word"), [("A09", "Cancelled"), ("A13", "Withdrawn")])
@pytest.mark.parametrize("has_period", [True, False])
def test_a_cancelled_or_withdrawn_bid_ends_whatever_its_quantity(status, word, has_period):
    first, ending = sent(series("a"), series("b")), series("a", status=status, price=None)
    ending = sent(ending if has_period else ending[: ending.index("<Period>")] + "</Bid_TimeSeries>", hour=9)
    case = book(first, ending)
    assert list(offered(case)) == ["b"] and f"{word}, and left out: 1 bid" in report(case)
    assert offered(book(ending, known=book(first).tables), "quantity_mw") == {"a": 0}


def complete(*parts):
    head = "<reserveBid_Period.timeInterval><start>2025-01-06T10:00Z</start><end>2025-01-06T10:15Z</end>"
    head += "</reserveBid_Period.timeInterval><domain.mRID>10YNO-0--------C</domain.mRID>"
    return sent(*parts, kind="B40", head=head, hour=9, name="set")


def test_a_complete_set_replaces_its_providers_bids_in_its_times_and_area():
    sweden = series("swedish", zone="10Y1001A1001A46L")
    own = sent(series("a"), series("b"), series("north", zone=NO1), series("later", minute=15), sweden)
    others, after = sent(series("theirs"), by="Q"), sent(series("new"), hour=10, name="after")
    case = book(own, others, complete(series("a", price=70)), after)
    assert offered(case) == {"a": 70, "later": 50, "swedish": 50, "theirs": 50, "new": 50}
    assert "Missing from a later complete set, and left out: 2 bids" in report(case)
    stored = book(own, others).tables
    assert offered(book(complete(series("a")), known=stored), "quantity_mw") == {"a": 10, "b": 0, "north": 0}
    assert offered(book(complete(), known=stored), "quantity_mw") == {"a": 0, "b": 0, "north": 0}


@pytest.mark.parametrize(
    ("other", "key"),
    [
        (sent(series("x"), process="A51"), "reserve.afrr"),
        (sent(series("x"), process="A52"), "reserve.fcr"),
        (sent(series("x", kind="A98")), "reserve.replacement_reserve"),
        (sent(series("x", kind="Z99")), "reserve.business_type_z99"),
    ],
)
def test_other_products_join_a_book_only_if_asked(other, key):
    assert f"Answer {key} with" in str(refused({"bids.xml": other}))
    case = book(sent(series("a")), other)
    assert list(offered(case)) == ["a"] and "left out: 1 bid" in report(case)
    stored = book(sent(series("x"))).tables
    (name,) = offered(book(other, answers={key: "include"}, known=stored))
    assert name.startswith("x (") and name[3:-1].lower().replace(" ", "_") in key


def test_a_fault_in_a_product_that_is_left_out_refuses_nothing():
    files = sent(series("a")), sent(series("x", price=None), process="A52")
    assert list(offered(book(*files))) == ["a"]
    assert "energy_Price" in str(refused(dict(zip(("a.xml", "b.xml"), files, strict=True)), {"reserve.fcr": "include"}))


def test_a_list_of_afrr_is_a_book_by_itself_but_joins_no_other():
    automatic = [cell.replace("mFRR", "aFRR") for cell in listed_bid(price="9")]
    alone = {"list.csv": text([LIST_HEADER, automatic])}
    assert [(each.key, each.default) for each in read(alone).questions] == [("reserve.afrr", "include")]
    assert list(offered(read({"list.csv": text([LIST_HEADER, automatic, listed_bid()])})).values()) == [5]
    assert "Answer reserve.afrr" in str(refused(alone, known=book(sent(series("a"))).tables))


def test_the_codes_mean_what_the_published_list_says():
    tree = etree.parse(shared("data/schemas/urn-entsoe-eu-wgedi-codelists.xsd"))

    def titles(name):
        codes = tree.iterfind(f"{{*}}simpleType[@name='Standard{name}TypeList']//{{*}}enumeration")
        return {code.get("value"): code.findtext(".//{*}Title").lower() for code in codes}

    status, process, business = titles("Status"), titles("Process"), titles("Business")
    assert {code: status[code] for code in bid_series.ENDED} == {"A09": "cancelled", "A13": "withdrawn"}
    for code, (state, column) in bid_series.LINKS.items():
        assert status[code].startswith("not available" if state == "available" else "available")
        assert ("rejected" in status[code]) == (column == "if_not_activated")
    assert all(" da" in status[code] for code in bid_series.DIRECT_LINKS)
    assert titles("Message")[bid_documents.COMPLETE_SET] == "complete set of bids"
    spelt = {"mFRR": ("manual", "mfrr"), "aFRR": ("automatic", "afrr"), "FCR": ("containment",)}
    named = [(process[code], "mFRR") for code in bid_documents.MFRR_PROCESSES if code]
    named += [(process[code], name) for code, name in bid_documents.OTHER_PROCESSES.items()]
    named += [(business[code], name) for code, name in bid_series.RESERVES.items()]
    assert all(any(word in title for word in spelt.get(name, [name.lower()])) for title, name in named)


def test_a_document_is_valid_whatever_the_names_and_keeps_them_apart():
    schema = etree.XMLSchema(etree.parse(shared("data/schemas/iec62325-451-7-reservebiddocument_v7_4.xsd")))
    names = [f"Bäckerei am Alten Markt {'x' * 60} {number}" for number in (1, 2)]
    given = tables(
        zones={"zone": names},
        bids={
            **dict.fromkeys(("bid", "zone", "unit", "provider", "technical_link", "exclusive_group"), names),
            "direction": "up",
            "price": [1e-5 / 3, 123456.1 + 1 / 3],
            "quantity_mw": 1 / 3,
            "period": ["1", "2"],
            "if_activated": ["", names[0]],
            "resting_min": [0.1, 30],
        },
    )
    content = bid_document(given["bids"], given["zones"], start=pd.Timestamp("2026-01-01T00:00Z"))
    schema.assertValid(etree.fromstring(content))
    schema.assertValid(etree.fromstring(bid_document(given["bids"][:0])))
    bids = read({"bids.xml": content}, known={"zones": given["zones"]}).tables["bids"]
    assert bids["zone"].tolist() == names and bids["provider"].nunique() == 2
    assert bids["if_activated"][1] == bids["bid"][0] != bids["bid"][1]
    assert bids["price"].tolist() == pytest.approx(given["bids"]["price"].tolist())
