import csv
import io
import operator
import random

import pandas as pd
import pytest

import balancing_web as bw
from workers.registry import prepare
from workers.tables import csv_bytes
from workers.tables.adjustments import as_tables, typed_rows
from workers.tables.conditions import one_of, parse
from workers.tables.inputs import BIDS

HEADER = ["adjustment", "table", "operation", "column", "value", "where"]
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
NUMBERS = {"bids": ["price", "quantity_mw"], "needs": ["quantity_mw"], "borders": ["forward_mw", "backward_mw"]}
NAMES = {"bids": ["zone", "direction", "bid"], "needs": ["zone", "direction"], "borders": ["border"]}


def row(table, operation, column="", value="", where="", name="mine"):
    return dict(zip(HEADER, [name, table, operation, column, value, where], strict=True))


def write(folder, files, options):
    folder.mkdir()
    (folder / "study.toml").write_text(options)
    for name, rows in files.items():
        with (folder / f"{name}.csv").open("w", newline="") as stream:
            writer = csv.DictWriter(stream, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    return folder


def random_market(rng):
    zones = ["A", "B", "C"]

    def placed():
        return {"zone": rng.choice(zones), "direction": rng.choice(["up", "down"]), "period": rng.choice([1, 2, 10])}

    sizes = [(rng.randint(5, 60), rng.choice([0, 0, 0.5, 1])) for _ in range(30)]
    return {
        "zones": [{"zone": zone} for zone in zones],
        "borders": [
            {"border": a + b, "from_zone": a, "to_zone": b, "forward_mw": rng.randint(0, 40), "backward_mw": 20}
            for a, b in ["AB", "BC", "AC"]
        ],
        "bids": [
            {
                "bid": f"b{k}",
                **placed(),
                "price": rng.randint(-20, 200),
                "quantity_mw": mw,
                "min_quantity_mw": mw * least,
            }
            for k, (mw, least) in enumerate(sizes)
        ],
        "needs": [{"need": f"n{k}", **placed(), "quantity_mw": rng.randint(5, 50)} for k in range(8)],
    }


def random_condition(rng, table, rows):
    """As text, and as a test of a row."""
    if rng.random() < 0.5:
        column, sign = rng.choice(NAMES[table]), rng.choice(["=", "!="])
        names = [rng.choice(rows)[column] for _ in range(rng.randint(1, 3))]
        return f"{column} {sign} {'|'.join(names)}", lambda each: (each[column] in names) == (sign == "=")
    column, sign = rng.choice(NUMBERS[table] + ["period"] * (table != "borders")), rng.choice(list(SIGNS))
    bound = rng.choice(rows)[column]
    return f"{column}{sign}{bound!r}", lambda each: SIGNS[sign](each[column], bound)


def edit_by_hand(rng, files, name):
    """Edits the rows as one would in a spreadsheet, and returns the adjustment that says the same."""
    while True:
        table = rng.choice(list(NUMBERS))
        conditions = [random_condition(rng, table, files[table]) for _ in range(rng.randint(0, 2))]
        chosen = [each for each in files[table] if all(holds(each) for _, holds in conditions)]
        operation, column = rng.choice(["scale", "add", "set", "remove"]), rng.choice(NUMBERS[table])
        if chosen and (operation != "remove" or len(chosen) < len(files[table])):
            break
    where = "; ".join(text for text, _ in conditions)
    if operation == "remove":
        files[table] = [each for each in files[table] if each not in chosen]
        return row(table, operation, where=where, name=name)
    value = {"scale": rng.choice([0.5, 1.1, 1.25]), "add": rng.randint(1, 30), "set": rng.randint(200, 300)}[operation]
    for each in chosen:
        if operation == "scale" and (table, column) == ("bids", "quantity_mw"):
            each["min_quantity_mw"] *= value
        each[column] = {"scale": each[column] * value, "add": each[column] + value, "set": value}[operation]
    return row(table, operation, column, value, where, name)


@pytest.mark.parametrize("seed", range(12))
def test_random_adjustments_give_the_result_of_the_same_edits_to_the_files(seed, tmp_path):
    stored, edited, rng = random_market(random.Random(seed)), random_market(random.Random(seed)), random.Random(~seed)
    stored["adjustments"] = [edit_by_hand(rng, edited, f"edit {k}") for k in range(rng.randint(1, 5))]
    case = bw.read_case(write(tmp_path / "adjusted", stored, 'kind = "clearing"'))
    before = {name: frame.copy(deep=True) for name, frame in case.tables.items()}
    adjusted, by_hand = bw.solve(case), bw.solve(write(tmp_path / "edited", edited, 'kind = "clearing"'))
    for name, frame in by_hand.tables.items():
        pd.testing.assert_frame_equal(adjusted.tables[name], frame)
    for name, frame in before.items():
        pd.testing.assert_frame_equal(case.tables[name], frame)


@pytest.mark.parametrize(
    ("example", "table", "column"),
    [
        ("six-node", "branches", "rating_mw"),
        ("six-node-designs", "imbalances", "imbalance_mw"),
        ("three-areas", "bids", "price"),
        ("workshop-plan", "profile", "load_kw"),
        ("workshop-control", "profile", "price"),
    ],
)
def test_every_study_takes_adjustments(example, table, column):
    case = bw.example(example)
    rows = as_tables(typed_rows([row(table, "scale", column, 1.25)]))
    adjusted = prepare(case.options, case.tables | rows)[1]
    case.tables[table][column] *= 1.25
    for name, frame in prepare(case.options, case.tables)[1].tables.items():
        pd.testing.assert_frame_equal(adjusted.tables[name], frame)


@pytest.mark.parametrize(
    ("wrong", "column", "cause"),
    [
        (row("bidz", "remove"), "table", "There is no table 'bidz'. Did you mean 'bids'?"),
        (row("adjustments", "remove"), "table", "There is no table"),
        (row("profile", "remove"), "table", "This study has no rows of profile"),
        (row("bids", "scale", "prize", 2), "column", "Did you mean 'price'?"),
        (row("bids", "set", "quantity_kw", 2), "column", "bids has no column 'quantity_kw'"),
        (row("bids", "scale", "zone", 2), "column", "holds no numbers"),
        (row("bids", "scale", "", 2), "column", "Name the column"),
        (row("bids", "remove", "provider", "X"), "column", "removes whole rows"),
        (row("bids", "scale", "resting_min", 2), "column", "is blank in all"),
        (row("bids", "scale", "price"), "value", "Give the number"),
        (row("bids", "scale", "price", "10%"), "value", "10 % more is 1.1"),
        (row("bids", "add", "price", "1,000"), "value", "may mean 1 or 1000"),
        (row("bids", "add", "price", "1.500"), "value", "may mean 1.5 or 1500"),
        (row("bids", "add", "price", "1e999"), "value", "not a number"),
        (row("bids", "set", "direction", "sideways"), "value", "not one of up, down"),
        (row("bids", "remove", where="price >> 3"), "where", "is not a condition"),
        (row("bids", "remove", where="zone == A"), "where", "is not a condition"),
        (row("bids", "remove", where="zone = A and price > 3"), "where", "is not a condition"),
        (row("bids", "remove", where="zone ="), "where", "is not a condition"),
        (row("bids", "remove", where=";"), "where", "is not a condition"),
        (row("bids", "remove", where="__import__('os').getcwd() = 1"), "where", "has no column"),
        (row("bids", "remove", where="zone > A"), "where", "compares numbers and periods"),
        (row("bids", "remove", where="price > 1|2"), "where", "takes one value"),
        (row("bids", "remove", where="price > cheap"), "where", "not a number"),
        (row("needs", "remove", where="period > 2026-03-01 10:00"), "where", "with its offset"),
        (row("bids", "remove", where="zone = Atlantis"), "where", "No row has the zone 'Atlantis'"),
        (row("bids", "remove", where="price > 1e6"), "where", "No row of bids meets its conditions"),
        (row("borders", "remove", where="period = 1"), "where", "holds in every period"),
        (row("needs", "add", "quantity_mw", -1e4), "", "must not be negative"),
        (row("bids", "set", "zone", "Atlantis"), "", "There is no zone 'Atlantis'"),
        (row("bids", "remove"), "", "needs this table"),
    ],
)
def test_a_wrong_adjustment_is_named_among_sound_ones(wrong, column, cause):
    sound = [row("needs", "scale", "quantity_mw", 1.1, name=name) for name in ("before", "after")]
    with pytest.raises(bw.InputError) as raised:
        bw.solve("three-zones", adjustments=[sound[0], wrong, sound[1]])
    for problem in raised.value.problems:
        assert (problem.file, problem.row, problem.column) == ("adjustments", 2, column)
        assert problem.message.startswith("Adjustment 'mine': ") and cause in problem.message


def test_a_problem_keeps_its_row_after_a_removal_and_the_tables_own_is_not_blamed_on_an_adjustment(tmp_path):
    files = random_market(random.Random(1))
    files["needs"][0]["quantity_mw"] = -1
    files["adjustments"] = [
        row("bids", "remove", where="bid = b0|b1", name="fewer"),
        row("bids", "set", "quantity_mw", -5, "bid = b7", "negative"),
    ]
    with pytest.raises(bw.InputError) as raised:
        bw.solve(write(tmp_path / "case", files, 'kind = "clearing"'))
    assert [str(problem) for problem in raised.value.problems] == [
        "needs.csv, row 2, column quantity_mw: -1 must not be negative.",
        "adjustments.csv, row 3: Adjustment 'negative': It leaves the tables invalid. "
        "bids.csv, row 9, column quantity_mw: -5 must not be negative.",
    ]


def test_a_name_that_no_row_has_is_a_warning_while_others_match():
    zone = bw.example("three-zones").tables["zones"]["zone"][0]
    result = bw.solve("three-zones", adjustments=[row("bids", "add", "price", 1, f"zone = {zone}|Atlantis")])
    assert result.warnings[0].startswith("Adjustment 'mine': No row has the zone 'Atlantis'.")


def test_a_bid_at_a_node_is_in_its_zone():
    case = bw.example("six-node")
    north = case.tables["nodes"].query("zone == 'North'")["node"]
    case.tables["bids"]["zone"] = ""
    adjusted = bw.solve(case, adjustments=[row("bids", "add", "price", 7, "zone = North")])
    case.tables["bids"].loc[case.tables["bids"]["node"].isin(north), "price"] += 7
    for name, frame in bw.solve(case).tables.items():
        pd.testing.assert_frame_equal(adjusted.tables[name], frame)


def test_timed_periods_compare_as_instants_and_any_name_can_be_chosen():
    names = ['a;b|c = "d"', "O'Neil", "<x>", "plain name"]
    periods = ["2026-03-01T09:45:00Z", "2026-03-01T10:00:00Z", "2026-03-01T10:15:00Z", ""]
    bids = BIDS.frame({"provider": names, "period": periods})
    assert parse("Period >= 2026-03-01T11:00+01:00", BIDS)[0].holds(bids).tolist() == [False, True, True, False]
    for name in names:
        assert parse(one_of("provider", [name, "other"]), BIDS)[0].holds(bids).tolist() == [n == name for n in names]
    with pytest.raises(ValueError, match="not a condition"):
        parse("zone = " + "a  |" * 400 + "=", BIDS)  # in no time, whatever the spaces could belong to


@pytest.mark.parametrize(("delimiter", "value"), [(",", "1.5"), (";", "1,5"), ("\t", "1.5")])
def test_the_file_is_read_as_people_save_it(delimiter, value, tmp_path):
    case = bw.example("three-zones")
    text = io.StringIO()
    rows = [HEADER, ["more", "Needs", "Scale", "quantity_mw", value, "direction = up; quantity_mw > 0; zone != Z"]]
    csv.writer(text, delimiter=delimiter).writerows(rows)
    (tmp_path / "adjustments.csv").write_text(text.getvalue())
    (tmp_path / "study.toml").write_text('kind = "clearing"')
    for name, frame in case.tables.items():
        (tmp_path / f"{name}.csv").write_bytes(csv_bytes(frame))
    case.tables["needs"].loc[case.tables["needs"]["direction"] == "up", "quantity_mw"] *= 1.5
    pd.testing.assert_frame_equal(
        bw.solve(tmp_path).tables["prices"], bw.solve(case, tolerance_use=None).tables["prices"]
    )


def test_a_sweep_varies_an_adjustment_with_the_options_and_refuses_too_many_runs():
    case = bw.example("three-zones")
    case.tables["adjustments"] = pd.DataFrame([row("needs", "scale", "quantity_mw", 1, name="more need")])
    table = bw.sweep(case, adjustments={"more need": [1.0, 1.2]}, coupled=[True, False])
    assert table[["more need", "coupled"]].to_numpy().tolist() == [[1, True], [1, False], [1.2, True], [1.2, False]]
    by_hand = bw.example("three-zones")
    by_hand.tables["needs"]["quantity_mw"] *= 1.2
    assert table["net_cost_eur"][3] == pytest.approx(bw.solve(by_hand, coupled=False).summary["net_cost_eur"])
    with pytest.raises(bw.InputError, match=r"no adjustment 'more needs'\. Did you mean 'more need'"):
        bw.sweep(case, adjustments={"more needs": [1, 2]})
    with pytest.raises(bw.InputError, match="more than 1,000 runs"):
        bw.sweep(case, adjustments={"more need": range(10**12)}, price_cap=range(10**12))


@pytest.mark.parametrize("headings", ["value,were", "amount,where"])
def test_a_misspelt_heading_is_asked_about_rather_than_changing_every_row(tmp_path, headings):
    file = tmp_path / "adjustments.csv"
    file.write_text(f"adjustment,table,operation,column,{headings}\ncheap,bids,set,price,1,zone = North\n")
    with pytest.raises(bw.InputError, match="lacks this column") as refused:
        bw.read_case(file, check=False)
    assert len(refused.value.questions) == 1


def test_one_row_may_come_alone_and_takes_the_place_of_its_namesake():
    need = {"adjustment": "need", "table": "needs", "operation": "scale", "column": "quantity_mw", "value": 1}
    case = bw.example("three-zones")
    plain = bw.solve(case).summary
    case.tables["adjustments"] = pd.DataFrame([need | {"value": 2}])
    assert bw.solve(case, adjustments=need).summary == plain != bw.solve(case).summary
    with pytest.raises(bw.InputError, match="Give rows"):
        bw.solve(case, adjustments=1.1)
