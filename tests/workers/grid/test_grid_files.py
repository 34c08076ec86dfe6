import random
import re

import pytest

from tests.workers.grid.grid_files import RAW_SECTIONS, TRIANGLE, flows, imported, raw, report
from workers.tables.problems import InputError
from workers.tables.validation import check_tables

PLAIN = {"L1": 30, "L2": 60, "L3": 30}
DIRECT = "1 30 0 0.1 0  50 0 0 0 0 1"


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE.replace("\n", "\r\n").replace("mpc", "s"),
        TRIANGLE.replace(";\n", "\n").replace(" 0.1 ", ", ... it's the reactance\n 1d-1,") + "end",
        TRIANGLE.replace("mpc.gen =", "mpc.bus_name = {'50% ];', 'it''s'};\n%{\nmpc.gen = 1;\n%}\nmpc.gen ="),
        TRIANGLE.replace("0.9;\n", "0.9; % ]; 4 1 50\n% 5 1 80 0 0 0 1 1 0 0 7 1.1 0.9;\n"),
        TRIANGLE.replace("30 1 90 0 0", "30 1 80 0 10"),
    ],
    ids=["another name", "no semicolons", "names and block comments", "comments", "shunt"],
)
def test_spellings_of_one_matpower_case_give_the_same_flows(text):
    assert flows(imported(text)) == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    ("direct", "expected_mw"),
    [
        ("1 30 0 0.1 0 50 0 0 2 0 1", 45),
        ("1 30 0 0.1 0 50 0 0 0 1.7188733854 1", 50),  # 0.03 rad drives 10 MW round the loop of 0.3 pu
        ("1 30 0 -0.05 0 50 0 0 0 0 1", 120),
        ("1 30 0 0 0 50 0 0 0 0 1", 90),
    ],
    ids=["tap", "phase shift", "negative reactance", "no reactance"],
)
def test_the_direct_branch_carries_what_arithmetic_says(direct, expected_mw):
    assert flows(imported(TRIANGLE.replace(DIRECT, direct)))["L2"] == pytest.approx(expected_mw, abs=0.005)


def test_a_dc_line_holds_its_flow_and_the_slack_covers_its_loss():
    case = imported(TRIANGLE + "mpc.dcline = [1 30 1 33 30 0 0 1 1 -40 40 0 0 0 0 3 0];")
    assert flows(case) == pytest.approx({"DC1": 33, "L1": 20, "L2": 40, "L3": 20})


def test_another_generator_is_the_slack_if_the_slacks_is_off():
    case = imported(TRIANGLE.replace("100 1 100 10", "100 0 100 10"))
    assert flows(case) == pytest.approx({"L1": -30, "L2": 30, "L3": 60})
    assert "90.00 MW below load. No generator runs at a slack bus, so bus 2 takes up" in report(case)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (TRIANGLE + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", 22, "would have to be run"),
        (TRIANGLE + "mpc.baseMVA = 10;", 22, "would have to be run"),
        (TRIANGLE.replace("];\nmpc.gen ", "] / 1000;\nmpc.gen "), 4, "is computed"),
        (TRIANGLE.replace("];\nmpc.gen ", "]';\nmpc.gen "), 4, "is computed"),
        (TRIANGLE.replace("1 90 ", "1 100 - 10 "), 7, "not a plain number"),
        (TRIANGLE.replace("1 90 ", "1 NaN "), 7, "Pd is nan"),
        (TRIANGLE.replace("1 90 0 ", "1 90 "), 7, "has 12 values"),
        (TRIANGLE.replace("    30 1", "    2 1"), 7, "already on line 6"),
        (TRIANGLE.replace("2 30 0", "2 31 0"), 16, "no bus 31"),
        (TRIANGLE.replace("'2'", "'1'"), 2, "Only version 2"),
        (TRIANGLE.replace("2 0 0 2 20", "2 0 0 9 20"), 19, "announces 9 values"),
        (TRIANGLE[:-20], 18, "cut short"),
        (raw().replace(" 33,", " 36,"), 1, "version 36"),
        (raw().replace("0, 1000", "1, 1000"), 1, "changes to another case"),
        (raw(branch="1,2,'1',0"), 15, "X is missing"),
        (raw(multi_terminal="'MT',2,2,1"), 30, "multi-terminal DC"),
        (raw().partition("1,0,0,100\n")[0], 19, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_truly_is_refused_by_line(text, line, cause):
    with pytest.raises(InputError) as refused:
        imported(text, "case.m" if text.startswith("function") else "case.raw")
    assert any(problem.row == line and cause in problem.message for problem in refused.value.problems), refused.value


def test_reactances_that_cancel_out_are_refused():
    with pytest.raises(InputError, match="negative reactances cancel out"):
        imported(TRIANGLE.replace(DIRECT, "1 30 0 -0.2 0 50 0 0 0 0 1"))


def test_a_raw_file_gives_the_same_triangle_with_its_areas_names():
    case = imported(raw(), "case.raw")
    assert flows(case) == pytest.approx({"L1": 30, "L2": 60, "T1": 30})
    assert list(case.tables["nodes"]["zone"]) == ["North", "North", "South"]
    assert list(case.tables["branches"]["reactance_pu"]) == pytest.approx([0.1] * 3)


@pytest.mark.parametrize(
    "transformer",
    [
        "2,30,0,'1',1,1\n0,1.0\n1.25\n0.8",
        "2,30,0,'1',2,2\n0,0.08,100\n250\n400",
        "2,30,0,'1',3,3\n6e6,0.1,100\n1,250\n1,0",
        "2,30,1,'1',1,1,1,0,0,2,'',3\n0,1.0,1000,0,7,1000,0,6.5,1000\n1\n1\n1",
    ],
    ids=["both ratios", "kV on its own base", "load loss", "three windings with the third open"],
)
def test_each_way_of_writing_a_transformer_gives_the_same_flows(transformer):
    assert flows(imported(raw(transformer=transformer), "case.raw"))["L2"] == pytest.approx(60)


@pytest.mark.parametrize(
    "link",
    [{"dc": "'D',1,0,30,500\n1\n30"}, {"dc": "'D',2,0,60,500\n1\n30"}, {"vsc": "'V',1,0\n1,1,1,400\n30,2,1,30"}],
)
def test_a_dc_line_of_a_raw_file_relieves_the_triangle(link):
    assert flows(imported(raw(**link), "case.raw"))["L2"] == pytest.approx(40)


def mutated(text, chance):
    words = re.split(r"([\s,;])", text)
    junk = ["", "0", "-1", "2", "4", "30", "1e308", "1e-320", "Inf", "NaN", "0.5", "'", "[", "]", ";", "\n", "Q", "é"]
    for _ in range(chance.randint(1, 3)):
        at = chance.choice([k for k, word in enumerate(words) if word.strip()])
        words[at] = chance.choice([*junk, chance.choice(words)])
    return "".join(words[: chance.randrange(len(words))] if chance.random() < 0.1 else words)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["case.m", "case.raw"])
def test_a_damaged_file_is_read_soundly_or_refused_by_name(name, rounds=30):
    three_windings = RAW_SECTIONS["transformer"] + "\n2,30,1,'1',2,3\n0,1,90,0,2,90,0,2,90\n200\n400\n400"
    text = TRIANGLE if name == "case.m" else raw(transformer=three_windings, dc="'D',1,0,30,500\n1\n30")
    refused = 0
    for seed in range(rounds):
        try:
            case = imported(mutated(text, random.Random(seed)), name)
            problems = check_tables(case.tables)
            assert problems or all(abs(flow) < float("inf") for flow in flows(case).values()), seed
        except InputError as error:
            problems = error.problems
        refused += bool(problems)
        assert not problems or any(problem.file == name for problem in problems), (seed, problems)
    assert rounds / 4 < refused < rounds
