import pytest

from tests.workers.tables.files import places, read, refused
from workers.tables.cells import read_rows
from workers.tables.inputs import NEEDS
from workers.tables.options import read_options
from workers.tables.problems import InputError
from workers.tables.schema import Field

GRID = {"zones.csv": "zone\nA\nB\n", "nodes.csv": "node,zone\nn,A\nm,B\n"}
BID = "bid,zone,node,direction,price,quantity_mw,min_quantity_mw,period\n"
BORDER = "border,from_zone,to_zone,forward_mw,backward_mw,loss_factor,min_flow_mw\n"


@pytest.mark.parametrize(
    ("name", "content", "row", "column", "cause"),
    [
        ("bids", BID + "a,,,up,1,1,,", 2, "zone", "a zone or a node"),
        ("bids", BID + "a,B,n,up,1,1,,", 2, "zone", "lies in 'A'"),
        ("bids", BID + "a,AA,,up,1,1,,", 2, "zone", "no zone 'AA'"),
        ("bids", BID + "a,A,,up,1,1,2,", 2, "min_quantity_mw", "above quantity_mw"),
        ("bids", BID + "a,A,,up,,1,,", 2, "price", "empty"),
        ("bids", BID + "a,A,,up,1e12,1,,", 2, "price", "too large"),
        ("bids", BID + "a,A,,sideways,1,1,,", 2, "direction", "up, down"),
        ("bids", BID + "a,A,,up,1,1,,1\na,A,,up,1,1,,2\na,A,,up,1,1,,1", 4, "bid", "already in row 2"),
        ("bids", BID + "a,A,,up,1,1,,1\na,A,,up,1,1,,", 3, "bid", "every period"),
        ("bids", BID + "a,A,,up,1,1,,1\nb,A,,up,1,1,,2026-01-01T00:00Z", 2, "period", "one kind"),
        ("bids", BID + "a" * 201 + ",A,,up,1,1,,", 2, "bid", "longer than"),
        ("borders", BORDER + "b,A,A,1,1,,", 2, "to_zone", "must differ"),
        ("borders", BORDER + "b,A,B,1,1,0.1,", 2, "loss_factor", "Only a DC"),
        ("borders", BORDER + "b,A,B,1,1,,2", 2, "min_flow_mw", "above forward_mw"),
        ("branches", "branch,from_node,to_node,reactance_pu\nl,n,m,0", 2, "reactance_pu", "not zero"),
        ("calls", "time,power_kw,minutes\n2026-01-01T00:00Z,1,1.5", 2, "minutes", "whole number"),
    ],
)
def test_a_bad_value_gives_one_problem_at_its_place(name, content, row, column, cause):
    error = refused(GRID | {f"{name}.csv": content})
    assert places(error) == [(f"{name}.csv", row, column)] and cause in str(error)


def test_a_table_that_cannot_be_read_does_not_fault_those_that_refer_to_it():
    error = refused({"zones.csv": "name,area,x\nA,A,1\n", "nodes.csv": GRID["nodes.csv"]})
    assert {problem.file for problem in error.problems} == {"zones.csv"}


def test_references_may_be_to_stored_tables():
    stored = read(GRID).tables
    assert len(read({"bids.csv": BID + "a,,n,up,1,1,,"}, known=stored).tables["bids"]) == 1
    assert places(refused({"bids.csv": BID + "a,,x,up,1,1,,"}, known=stored)) == [("bids.csv", 2, "node")]


def test_rows_from_a_form_are_typed_or_refused_by_column():
    row = {"need": 7, "zone": " A ", "direction": "UP", "quantity_mw": "1.250", "period": 3.0, "price": None}
    assert read_rows(NEEDS, [row]).loc[0, list(row)[:5]].tolist() == ["7", "A", "up", 1.25, "3"]
    with pytest.raises(InputError) as caught:
        read_rows(NEEDS, [row, row | {"quantity_mw": "1,250", "zone": "", "need": [], "colour": 1}])
    assert {place[1:] for place in places(caught.value)} == {
        (2, name) for name in ("quantity_mw", "zone", "need", "colour")
    }


def test_options_are_typed_and_every_bad_one_is_named():
    fields = [
        Field("count", "integer", "", default=3, minimum=1),
        Field("ways", "choice", "", choices=("a", "b"), many=True),
    ]
    assert read_options(fields, {"ways": "A, b"}) == {"count": 3, "ways": ["a", "b"]}
    with pytest.raises(InputError) as caught:
        read_options(fields, {"count": 0, "ways": ["c"]})
    assert [problem.column for problem in caught.value.problems] == ["count", "ways"]
