import argparse
import doctest
import logging
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from django.core.management import CommandError, call_command

import balancing_web as bw
from balancing_web.arguments import add_jobs
from tests import notebook
from tests.apps import market
from tests.support import ROOT
from tests.workers.grid.test_completion import TRIANGLE
from workers.audit import Check
from workers.clearing import STUDY
from workers.runner import usable_cores


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    for name, content in market.files().items():
        (tmp_path / "case" / name).write_bytes(content)
    return tmp_path / "case"


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=100, env=notebook.plain_environment(PYTHONPATH=str(ROOT))
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", ["", *bw.__all__, "Result.write"])
def test_each_public_name_has_an_example_that_holds(name):
    thing = bw
    for part in filter(None, name.split(".")):
        thing = getattr(thing, part)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(thing.__doc__, {"bw": bw}, name, "", 0))
    assert outcome.attempted and not outcome.failed


def test_the_manuals_page_runs_in_a_notebook(tmp_path):
    shown = notebook.run(sys.executable, [*notebook.manual_cells(), "case", "designs"], tmp_path, PYTHONPATH=str(ROOT))
    assert shown[-2].startswith("Case 'three-zones'") and "the audit passed" in shown[-1]
    assert all(len(text) < 800 for text in shown[-2:])


def test_a_plain_script_needs_no_django_or_guard_and_hears_nothing(tmp_path):
    (tmp_path / "script.py").write_text(
        "import gc, os, sys, balancing_web as bw\n"
        "before = dict(os.environ)\n"
        "assert bw.solve('six-node', kind='hierarchical', designs='opf,tight', jobs=2).tables\n"
        "assert not {'django', 'celery', 'plotly'} & set(sys.modules) and os.environ == before\n"
        "assert not {'scipy.spatial', 'scipy.stats', 'scipy.optimize'} & set(sys.modules)  # each is slow to import\n"
        "assert gc.isenabled() and not gc.get_freeze_count()\n"
        "import numpy, scipy.stats\n"
        "assert scipy.stats.norm.cdf(0) == 0.5 and numpy.f2py.get_include()\n"
    )
    done = python("script.py")
    assert done.stdout + done.stderr == ""


def test_it_works_between_threaded_solves_of_the_users_own():
    python(
        "-c",
        "import highspy, balancing_web as bw\n"
        "def own():\n"
        "    highs = highspy.Highs(); highs.silent(); highs.setOptionValue('threads', 2)\n"
        "    highs.maximize(highs.addIntegral(0, 3)); assert highs.getObjectiveValue() == 3\n"
        "own(); bw.solve('three-zones'); own(); bw.solve('rts-73', jobs=2); own()",
    )


@pytest.mark.parametrize("words", ["--version", "--help", "solve --help", "serve -h", "worker --help"])
def test_help_and_version_load_neither_the_engine_nor_django(words):
    done = python("-X", "importtime", ROOT / "manage.py", *words.split())
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "balancing_web" in loaded and not loaded & {"workers", "apps", "django", "numpy"}
    assert done.stdout.strip() == bw.__version__ if words == "--version" else "usage:" in done.stdout


@pytest.mark.parametrize("name", bw.examples())
def test_every_example_can_be_solved_by_its_name_or_folder(name):
    """The long ones are cut short, as other tests run them whole."""
    case = bw.read_case(ROOT / "apps/scenarios/examples" / name)
    assert case.options == bw.read_case(name).options == bw.example(name).options and case.description
    for table in ("bids", "needs", "borders", "units") if name == "european-day" else ():
        rows = case.tables[table]
        case.tables[table] = rows[rows["period"].isin(["", case.tables["needs"]["period"].iloc[0]])]
    case.options |= {"bid_period": "2026-03-02T14:15:00Z"} if name == "secure-day" else {}
    case.options |= {"days": 1, "sweep_reserve_eur_per_kw": [], "sweep_activation_minutes": [], "samples": 5}
    case.options |= {"try_tie_bounds": False}
    assert bw.solve(case).summary["audit_passed"]


def test_the_command_takes_an_examples_name_and_writes_what_the_library_does(tmp_path):
    few = ["--set", "samples=5", "--set", "fitting_samples=10"]
    python(ROOT / "manage.py", "solve", "six-node-designs", "--out", "a", *few, "--no-color", "-v", 0)
    bw.solve("six-node-designs", samples=5, fitting_samples=10).write("b")
    by_command, by_library = ({file.name: file.read_bytes() for file in (tmp_path / k).iterdir()} for k in "ab")
    assert by_command == by_library and "summary.json" in by_command


def test_a_path_its_case_and_its_frames_give_one_result(folder):
    case = bw.read_case(folder)
    frames = {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}
    results = [bw.solve(folder), bw.solve(case), bw.solve(frames, **case.options), bw.solve(sorted(folder.iterdir()))]
    for result in results:
        assert result.tables["periods"]["net_cost_eur"].tolist() == pytest.approx(market.COSTS_EUR)
        pd.testing.assert_frame_equal(result.tables["activations"], results[0].tables["activations"])


def test_edits_count_and_reach_neither_the_example_nor_a_past_result():
    case = bw.example("six-node")
    before = bw.solve(case, method="merit_order")
    case.tables["bids"].loc[:, "price"] += 10
    case.options["method"] = "merit_order"
    assert (bw.solve(case).tables["offers"]["price"] - before.tables["offers"]["price"]).to_numpy() == pytest.approx(10)
    assert bw.example("six-node").options["method"] == "worst_case"
    assert not any(name.startswith("_") for frame in case.tables.values() for name in frame)


def test_a_problem_names_the_file_until_its_table_is_edited(folder):
    (folder / "bids.csv").write_text("bid,zone,direction,price,quantity_mw\na,North,up,1,5\nb,North,up,1,-5\n")
    with pytest.raises(bw.InputError, match=r"bids\.csv, row 3, column quantity_mw"):
        bw.read_case(folder)
    case = bw.read_case(folder, check=False)
    with pytest.raises(bw.InputError, match=r"bids\.csv, row 3, column quantity_mw") as raised:
        bw.solve(case, price_cap="high")
    assert [problem.file for problem in raised.value.problems] == ["bids.csv", "options"]
    case.tables["bids"].loc[0, "price"] = 2
    with pytest.raises(bw.InputError, match="bids, row 2, column quantity_mw"):
        bw.solve(case)


def test_a_lone_grid_file_is_read_with_answers_and_needs_a_kind_only_to_be_solved(tmp_path):
    (tmp_path / "grid.m").write_text(TRIANGLE)
    case = bw.read_case("grid.m", answers={"dispatch": "least_cost"})
    assert {"zones", "nodes", "branches", "bids"} <= set(case.tables) and case.options == {}
    assert any("at least cost" in note for note in case.report)
    assert {question.key: question.default for question in case.questions}["dispatch"] == "least_cost"
    with pytest.raises(bw.InputError, match="kind of study is not given"):
        bw.solve(case)
    assert len(bw.solve(case, kind="curves").tables["offers"])


def test_an_error_has_only_the_questions_that_must_be_answered(tmp_path):
    (tmp_path / "grid.m").write_text(TRIANGLE)
    with pytest.raises(bw.InputError) as raised:
        bw.read_case("grid.m", answers={"dispatch": "cheap"})
    [question] = pickle.loads(pickle.dumps(raised.value)).questions
    assert question.key == "dispatch" and "least_cost" in question.choices


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda: bw.example("three-zone"), "Choose from: three-zones"),
        (lambda: bw.solve("nowhere"), "nowhere: There is no such file, folder or example"),
        (lambda: bw.solve("three-zones", cupled=False), "Did you mean coupled"),
        (lambda: bw.solve("three-zones", jobs=0), "jobs: 0 is not"),
        (lambda: bw.solve({"bid": pd.DataFrame(), "zones": []}), "(?s)no table 'bid'.*zones: This is a list"),
        (lambda: bw.solve({}, kind="clearing"), "zones: Market clearing needs this table"),
        (lambda: bw.sweep("three-zones", price_cap=[]), "at least one value"),
        (lambda: bw.sweep("three-zones", domain=[0.1, 0.2]), "every row would be the same"),
        (lambda: bw.solve("three-zones").write(ROOT / "apps/scenarios/examples/three-zones"), "the case itself"),
    ],
)
def test_a_slip_is_explained(call, told):
    with pytest.raises(bw.InputError, match=told):
        call()


def test_a_failed_audit_raises_with_the_result_and_the_command_still_writes_it(folder, tmp_path, monkeypatch):
    failing = replace(STUDY, audit=lambda *_: [Check("It adds up", False, "Off by 1 MW")])
    monkeypatch.setattr("workers.clearing.study.STUDY", failing)
    with pytest.raises(bw.AuditError, match="It adds up: Off by 1 MW") as raised:
        bw.solve(folder)
    result = pickle.loads(pickle.dumps(raised.value)).result
    assert len(result.tables["prices"]) and "FAILS" in repr(result)
    with pytest.raises(bw.AuditError) as raised:
        bw.sweep(folder, coupled=[False])
    assert raised.value.__notes__ == ["In the run with {'coupled': False}."]
    with pytest.raises(CommandError, match="Off by 1 MW") as refusal:
        call_command("solve", folder, out=tmp_path / "out")
    assert refusal.value.returncode == 4 and (tmp_path / "out" / "audit.csv").exists()


def test_a_sweeps_rows_are_the_summaries_of_single_runs(folder):
    shares = []
    caps = pd.Series([5000, 9000]).to_numpy()
    table = bw.sweep(folder, price_cap=caps, coupled=(True, False), paradoxes="remove", progress=shares.append)
    assert table[["price_cap", "coupled"]].to_numpy().tolist() == [[cap, on] for cap in caps for on in (True, False)]
    assert table["net_cost_eur"].tolist() == pytest.approx([sum(market.COSTS_EUR), 700] * 2)
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_sweep_takes_lists_of_lists_and_keeps_the_swept_value_apart_from_the_summarys():
    table = bw.sweep("six-node-designs", designs=[["opf"], ["opf", "tight"]], samples=range(2, 3))
    assert table["samples"].tolist() == table["summary_samples"].tolist() == [2, 2]
    assert table["designs.tight.system_cost_eur_per_h"].isna().tolist() == [True, False]


def test_a_sweep_solves_nothing_if_one_combination_is_wrong(folder, caplog):
    caplog.set_level(logging.INFO, "workers")
    with pytest.raises(bw.InputError, match="'high' is not a number"):
        bw.sweep(folder, price_cap=[5000, "high"])
    assert "solved" not in caplog.text
    bw.sweep(folder, price_cap=[5000])
    assert "Market clearing: solved and audited" in caplog.text


def test_a_grid_in_frames_gets_the_findings_that_its_files_would():
    case = bw.example("six-node")
    case.tables["nodes"].loc[3, "injection_mw"] += 100
    for given in (case, case.tables):
        assert "do not sum to zero" in repr(bw.solve(given, kind="curves", method="merit_order"))


def test_a_time_zone_means_the_same_by_every_way_in_or_the_result_says_that_it_came_too_late():
    hours = np.arange(48)
    times = pd.date_range("2025-06-02", periods=48, freq="h")
    frames = {"profile": pd.DataFrame({"time": times, "load_kw": hours % 7 + 5.5, "price": hours % 24 * 5.0 + 20})}
    plan = {"kind": "reserve_plan", "first_day": times[0], "days": 1}
    zone = "America/New_York"
    cost = bw.solve(frames, timezone=zone, **plan).summary["worst_case_cost_eur"]
    assert bw.solve(bw.read_case(frames, timezone=zone), **plan).summary["worst_case_cost_eur"] == cost
    assert bw.sweep(frames, timezone=[zone, "UTC"], **plan)["worst_case_cost_eur"][0] == cost
    late = bw.solve(bw.read_case(frames), timezone=zone, **plan)
    assert "were read as Europe/Berlin when the case was read" in late.warnings[0]


def test_what_is_given_and_not_used_is_named(tmp_path):
    (tmp_path / "grid.m").write_text(TRIANGLE)
    case = bw.read_case("grid.m", {"dispach": "least_cost", "derive_bids": False, "zones": None})
    assert case.report[-1].endswith("are for: 'dispach'.") and "bids" not in case.tables
    assert bw.solve("six-node", coupled=False).warnings == ["Ignored, as this study has no such option: coupled."]


def test_unreadable_cells_and_wrong_options_are_listed_together_with_the_way_to_answer():
    bids = pd.DataFrame({"bid": [1, 2], "zone": "A", "direction": "up", "price": ["1.500", "x"], "quantity_mw": 5})
    with pytest.raises(bw.InputError) as raised:
        bw.solve({"bids": bids}, kind="clearing", price_cap=pd.NA)
    assert {problem.column for problem in raised.value.problems} == {"price", "price_cap"}
    assert "read_case" in raised.value.__notes__[0]


def test_jobs_is_a_number_even_by_default():
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_jobs(parser)
    assert parser.parse_args([]).jobs == usable_cores()
    with pytest.raises(argparse.ArgumentError, match="not a whole number"):
        parser.parse_args(["--jobs=every core"])


def test_two_files_of_one_name_are_refused(folder, tmp_path):
    (tmp_path / "bids.csv").write_bytes((folder / "bids.csv").read_bytes())
    with pytest.raises(bw.InputError, match=r"bids\.csv: Two files have this name"):
        bw.read_case([folder / "bids.csv", tmp_path / "bids.csv"])
