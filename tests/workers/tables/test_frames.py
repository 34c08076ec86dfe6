"""Frames in whatever dtypes pandas gives, against the same rows as a file."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from apps.scenarios.examples import examples
from workers.tables import InputError, read_files, read_frames, without_origins

CSV = b"""bid,zone,direction,price,quantity_mw,parent,min_quantity_mw,period
1,NO,up,1.234,50,,,2026-03-29T00:45Z
2,NO,down,-0.1,1000.5,1,20,2026-03-29T01:00Z
"""
FRAME = pd.DataFrame(
    {
        "bid": [1, 2],
        "zone": "NO",
        "direction": ["up", "down"],
        "price": [1.234, -0.1],
        "quantity_mw": [50, 1000.5],
        "parent": [np.nan, 1],
        "min_quantity_mw": [None, 20],
        "period": pd.to_datetime(["2026-03-29 01:45", "2026-03-29 03:00"]).tz_localize("Europe/Oslo"),
    }
)
FORMS = {
    "as built": lambda frame: frame,
    "objects": lambda frame: frame.astype(object),
    "objects with None": lambda frame: frame.astype(object).where(frame.notna(), None),
    "categoricals": lambda frame: frame.astype("category"),
    "nullable": lambda frame: frame.convert_dtypes(),
    "Arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "float32": lambda frame: frame.astype({"price": "float32", "parent": "float32", "bid": "uint8"}),
    "nullable float32": lambda frame: frame.astype({"price": "Float32", "parent": "Float32"}),
    "categorical float32": lambda frame: frame.astype({"price": "float32"}).astype("category"),
    "text": lambda frame: frame.astype("str"),
    "decimals": lambda frame: frame.assign(price=[Decimal("1.234"), Decimal("-0.1")]),
    "an index of ids": lambda frame: frame.set_index("bid"),
    "an unnamed index of periods": lambda frame: frame.set_index("period").rename_axis(None),
    "lists beside": lambda frame: frame.assign(tags=pd.array([[1], [2]], pd.ArrowDtype(pa.list_(pa.int64())))),
    "two levels": lambda frame: frame.set_index(["period", "bid"]),
    "an index that is a column too": lambda frame: frame.set_index("bid", drop=False),
    "a repeated index": lambda frame: frame.set_axis([7, 7]),
    "other spellings": lambda frame: frame.rename(columns={"price": "Price (€/MWh)", "bid": " Bid"}),
    "an empty row": lambda frame: frame.reindex([0, 5, 1]),
    "an empty column": lambda frame: frame.assign(unit=None, provider=np.nan),
}


def read(**frames):
    return without_origins(read_frames(frames).tables)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_frame_reads_as_its_file_does_and_is_left_as_it_was(form):
    given = form(FRAME)
    before = given.copy(deep=True)
    expected = without_origins(read_files({"bids.csv": CSV}).tables)["bids"]
    pd.testing.assert_frame_equal(read(bids=given)["bids"], expected, check_exact=True)
    pd.testing.assert_frame_equal(given, before)


@pytest.mark.parametrize("name", ["three-zones", "rts-73", "workshop-plan"])
def test_typed_tables_read_back_exactly(name):
    tables = without_origins(examples()[name].read_tables())
    for table, frame in read(**tables).items():
        pd.testing.assert_frame_equal(frame, tables[table], check_exact=True)


def test_random_numbers_keep_every_bit():
    random = np.random.default_rng(0)
    prices = random.normal(size=500) * 10.0 ** random.integers(-12, 20, 500)
    assert read(bids=FRAME.iloc[[0] * 500].assign(price=prices))["bids"]["price"].tolist() == prices.tolist()


def test_names_that_a_file_would_take_for_something_else_stay_names():
    names = ["zone", "# note", "007", "NA", "'=1", "1.5", "Total"]
    assert read(zones=pd.DataFrame({"zone": names}))["zones"]["zone"].tolist() == names


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2026-03-02 01:00", periods=2, freq="15min", tz="Europe/Berlin"),
        pd.date_range("2026-03-02 01:00", periods=2, freq="15min"),
        pd.period_range("2026-03-02 01:00", periods=2, freq="15min"),
    ],
)
def test_an_index_of_times_is_a_profiles_time(index):
    case = read_frames({"profile": pd.DataFrame({"load_kw": 1, "price": 2}, index)}, timezone="Europe/Berlin")
    assert case.tables["profile"]["time"][1] == pd.Timestamp("2026-03-02 00:15", tz="UTC")


def test_every_wrong_cell_is_listed_by_its_row_and_column():
    wrong = FRAME.assign(price=[True, np.inf], direction=["up", "left"], quantity_mw=[[1], None])
    with pytest.raises(InputError) as raised:
        read(bids=wrong)
    found = {(problem.file, problem.row, problem.column) for problem in raised.value.problems}
    cells = [(1, "price"), (2, "price"), (2, "direction"), (1, "quantity_mw"), (2, "quantity_mw")]
    assert found == {("bids", *cell) for cell in cells}


def test_a_missing_or_doubled_column_is_refused_and_an_unknown_one_is_noted():
    with pytest.raises(InputError, match="column price: The header lacks"):
        read(bids=FRAME.drop(columns="price"))
    with pytest.raises(InputError, match="both stand for price"):
        read(bids=pd.concat([FRAME, FRAME["price"]], axis=1))
    [note] = read_frames({"bids": FRAME.assign(colour="red")}).notes
    assert str(note).startswith("bids, column colour: Ignored")
