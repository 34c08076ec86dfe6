"""Small files for the readers' tests, and ways to read them."""

import io
import zipfile

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from workers.tables.case import read_files
from workers.tables.problems import InputError
from workers.tables.validation import check_tables, without_origins

HEADER = ["period", "bid", "zone", "direction", "price", "quantity_mw", "provider"]
ROWS = [
    ["2024-09-13T10:00:00Z", "007", "NO", "up", "1250.5", "10", "Müller"],
    ["2024-09-13T10:15:00Z", "NA", "DE", "down", "-70.25", "1200", ""],
]


def text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


CLEAN = text([HEADER, *ROWS])


def as_bytes(files):
    return {name: content.encode() if isinstance(content, str) else content for name, content in files.items()}


def read(files, answers=None, **arguments):
    """The case, read and checked as an upload is."""
    case = read_files(as_bytes(files), answers, **arguments)
    if problems := check_tables(case.tables, arguments.get("known")):
        raise InputError(problems, case.questions)
    return case


def refused(files, answers=None, **arguments):
    with pytest.raises(InputError) as caught:
        read(files, answers, **arguments)
    return caught.value


def places(error):
    return [(problem.file, problem.row, problem.column) for problem in error.problems]


def report(case):
    return "\n".join(map(str, case.notes))


def times(frame):
    return frame["time"].dt.strftime("%Y-%m-%dT%H:%MZ").tolist()


def assert_same(tables, expected):
    tables, expected = without_origins(tables), without_origins(expected)
    assert tables.keys() == expected.keys()
    for name in expected:
        assert_frame_equal(tables[name], expected[name], check_exact=True)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return output.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(**sheets):
    book, output = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(output)
    return output.getvalue()


def series(name, quantity=10, price=50, minute=0, zone="10YNO-2--------T", status="A06", extra="", kind="B74"):
    domain = "acquiring" if kind == "B75" else "connecting"
    amount = "" if price is None else f"<energy_Price.amount>{price}</energy_Price.amount>"
    return f"""<Bid_TimeSeries><mRID>{name}</mRID><businessType>{kind}</businessType>
<{domain}_Domain.mRID>{zone}</{domain}_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>
<divisible>A01</divisible><status><value>{status}</value></status>
<flowDirection.direction>A01</flowDirection.direction>{extra}<Period><timeInterval>
<start>2025-01-06T10:{minute:02}Z</start><end>2025-01-06T10:{minute + 15}Z</end></timeInterval>
<resolution>PT15M</resolution><Point><position>1</position>
<quantity.quantity>{quantity}</quantity.quantity>{amount}</Point></Period></Bid_TimeSeries>
"""


def link(name, code):
    return f"<Linked_BidTimeSeries><mRID>{name}</mRID><status><value>{code}</value></status></Linked_BidTimeSeries>"


def bid_xml(*parts, hour=8, revision=1, name="doc"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<ReserveBid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4">
<mRID>{name}</mRID><revisionNumber>{revision}</revisionNumber>
<createdDateTime>2025-01-06T{hour:02}:00:00Z</createdDateTime>
{"".join(parts)}</ReserveBid_MarketDocument>"""


def price_xml(points, curve="A03", contract="A01", area="10YBE----------2"):
    listed = "".join(
        f"<Point><position>{at}</position><price.amount>{points[at]}</price.amount></Point>" for at in points
    )
    return f"""<Publication_MarketDocument><type>A44</type><TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>
<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type><curveType>{curve}</curveType>
<Period><timeInterval><start>2025-01-06T10:00Z</start><end>2025-01-06T11:00Z</end></timeInterval>
<resolution>PT15M</resolution>{listed}</Period></TimeSeries></Publication_MarketDocument>"""


PRICE_CSV = """"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|AT"
"06.01.2025 00:00 - 06.01.2025 01:00","10.5","EUR"
"06.01.2025 01:00 - 06.01.2025 02:00","-",""
"06.01.2025 02:00 - 06.01.2025 03:00","-3","EUR"
"""
LIST_HEADER = (
    "DELIVERY_DATE TYPE_OF_RESERVES PRODUCT ENERGY_PRICE_[EUR/MWh] ENERGY_PRICE_PAYMENT_DIRECTION "
    "OFFERED_CAPACITY_[MW] ALLOCATED_CAPACITY_[MW] COUNTRY NOTE"
).split()


def listed_bid(product="POS_001", price="5", payment="GRID_TO_PROVIDER", day="2024-09-01"):
    return [day, "mFRR", product, price, payment, "7", "7", "DE", ""]
