import gzip
import tracemalloc
import zipfile

import pytest

from tests.workers.tables.files import (
    CLEAN,
    HEADER,
    ROWS,
    as_bytes,
    bid_xml,
    price_xml,
    read,
    refused,
    report,
    series,
    unzipped,
    workbook,
    zipped,
)
from workers.tables import limits
from workers.tables.case import read_case

CASE = {"study.toml": 'kind = "clearing"', "bids.csv": CLEAN, "zones.csv": "zone\nDE\nNO\n"}
STRAYS = {
    "expected/bids.csv": "bid,accepted_mw\n",
    "bids_old.csv": CLEAN,
    "more.xml": bid_xml(series("x")),
    "results.xlsx": workbook(units=[["unit", "output_mw"], ["u", 1]]),
    "notes.txt": b"\0\1",
    "plot.m": "plot(x)",
    "backup.zip": b"broken",
}


@pytest.mark.parametrize("packed", [False, True])
def test_other_files_and_subfolders_of_a_case_are_ignored(tmp_path, packed):
    files = as_bytes({f"case/{name}": content for name, content in (CASE | STRAYS).items()})
    for name, content in ({"case.zip": zipped(files)} if packed else files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    case = read_case(tmp_path / ("case.zip" if packed else "case"))
    assert case.settings == {"kind": "clearing"} and not case.questions
    assert {name: len(frame) for name, frame in case.tables.items()} == {"zones": 2, "bids": 2}
    assert all(f"{name}: Ignored" in report(case) for name in STRAYS if "/" not in name)


def test_one_workbook_holds_a_whole_case():
    options = [["option", "value"], ["kind", "curves"], ["domain", 0.5], ["hub", "007"], ["designs", '["a", "b"]']]
    case = read({"case.xlsx": workbook(study=options, zones=[["zone"], ["DE"], ["NO"]], bids=[HEADER, *ROWS])})
    assert case.settings == {"kind": "curves", "domain": 0.5, "hub": "007", "designs": ["a", "b"]}
    assert set(case.tables) == {"zones", "bids"}


def test_a_period_in_the_options_needs_no_quotes():
    case = read(CASE | {"study.toml": "bid_period = 2025-07-01T02:15:00+02:00"})
    assert case.settings == {"bid_period": "2025-07-01T00:15:00Z"}


def test_the_table_argument_overrides_a_files_name():
    assert set(read({"needs.csv": CLEAN}, table="bids").tables) == {"bids"}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (CASE | {"bids.xlsx": workbook(s=[HEADER, *ROWS])}, "Keep one of the two"),
        ({"all.zip": zipped({"a/bids.csv": CLEAN, "b/bids.csv": CLEAN})}, "several cases"),
        ({"bids.xlsx": workbook(a=[HEADER, *ROWS], b=[HEADER, *ROWS])}, "which sheet"),
        ({"bids.xls": b"\xd0\xcf\x11\xe0"}, ".xls files are not read"),
        ({"case.zip": zipped(CASE)[:-30]}, "damaged"),
        ({"case.zip": zipped(CASE, zipfile.ZIP_BZIP2)}, "unusual method"),
        ({"case.zip": zipped({"photo.png": b"\0"})}, "No table was found"),
        ({"study.toml": "[options]\nkind = 1"}, "no [section]"),
        ({"zones.xml": bid_xml(series("a"))}, "not the table zones"),
    ],
)
def test_an_upload_that_is_not_one_readable_case_is_refused(files, cause):
    assert cause in str(refused(files))


def nested(depth):
    return zipped({"inner.zip": nested(depth - 1)} if depth > 1 else CASE)


def with_sheet(change):
    parts = unzipped(workbook(s=[["zone"], ["A"]]))
    return zipped(parts | {"xl/worksheets/sheet1.xml": change(parts["xl/worksheets/sheet1.xml"])})


def test_archives_may_nest_up_to_the_limit():
    assert "bids" in read({"case.zip": nested(limits.ZIP_DEPTH)}).tables
    assert "inside one another" in str(refused({"case.zip": nested(limits.ZIP_DEPTH + 1)}))


@pytest.mark.parametrize(
    ("limit", "value", "files"),
    [
        ("UPLOAD_BYTES", 100, lambda: {"bids.csv": CLEAN}),
        ("UPLOAD_BYTES", 10**6, lambda: {"case.zip": zipped({"bids.csv": b"0" * 3 * 10**7})}),
        ("UPLOAD_BYTES", 10**6, lambda: {"bids.csv.gz": gzip.compress(b"0" * 3 * 10**7, 1)}),
        ("UNPACKED_BYTES", 10**6, lambda: {"bids.zip": zipped({f"{n}.csv": b"0" * 10**5 for n in range(20)})}),
        ("FILES", 5, lambda: {"bids.zip": zipped({f"{n}.csv": CLEAN for n in range(6)})}),
        ("ROWS", 2, lambda: {"bids.csv": CLEAN}),
        ("ROWS", 2, lambda: {"bids.xlsx": workbook(s=[HEADER, *ROWS])}),
        ("REPEATS", 2, lambda: {"prices.xml": price_xml({1: 5})}),
        ("SAMPLES", 1, lambda: {"imbalances.csv": "sample,node,imbalance_mw\n1,n,1\n2,n,1\n"}),
        (None, None, lambda: {"bids.csv": CLEAN + "," * 300}),
        (None, None, lambda: {"bids.csv": CLEAN + "x" * 200_000}),
        (None, None, lambda: {"bids.xml": bid_xml("<a>" * 100_000)}),
        (None, None, lambda: {"zones.xlsx": with_sheet(lambda xml: xml.replace(b'"A2"', b'"XFD1048576"'))}),
        (None, None, lambda: {"zones.xlsx": with_sheet(lambda xml: xml.replace(b'"A2"', b'"GA1048576"'))}),
    ],
)
def test_an_upload_past_a_limit_is_refused_in_little_memory(monkeypatch, limit, value, files):
    if limit:
        monkeypatch.setattr(limits, limit, value)
    files = files()
    tracemalloc.start()
    try:
        error = refused(files)
        assert "limit" in str(error) and tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_an_archive_that_understates_its_size_is_refused():
    size = (10**6).to_bytes(4, "little")
    content = zipped({"bids.csv": b"0" * 10**6}).replace(size, (10).to_bytes(4, "little"))
    assert "damaged" in str(refused({"case.zip": content}))


def test_a_long_run_of_problems_ends_in_a_count():
    error = refused({"imbalances.csv": "sample,node,imbalance_mw\n" + "".join(f"{n},n,x\n" for n in range(500))})
    assert len(error.problems) == 51 and "450 more rows" in error.problems[-1].message
