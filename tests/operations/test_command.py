"""`solve` as a process: stopped in mid-solve, and without what Windows lacks."""

import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import balancing_web as bw
from tests.apps import market
from tests.stack import ROOT, wait_for

# Run by every process, the solver's too.
AS_ON_WINDOWS = """
import multiprocessing, os, signal
multiprocessing.set_start_method("spawn")
for name in "fork forkpty killpg setsid sched_getaffinity wait4".split():
    delattr(os, name)
del signal.SIGHUP, signal.SIGALRM, signal.alarm
"""


def write_case(folder, **changed):
    folder.mkdir()
    for name, content in market.files(**changed).items():
        (folder / name).write_bytes(content)
    return folder


def processor_s(processes):
    return sum(process.cpu_times().user for process in processes)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -15), (signal.SIGKILL, -9)])
def test_a_long_solve_stops_when_told_and_leaves_nothing_behind(tmp_path, jobs, how, status):
    case = write_case(tmp_path / "case", **market.hard_to_clear(periods=96))
    command = [sys.executable, ROOT / "manage.py", "solve", case, "--out", tmp_path / "out", "--jobs", str(jobs)]
    solve = psutil.Popen(
        [*command, "--set", "time_limit_s=3600"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job is born deaf to it
    )
    children = []
    try:
        wait_for(lambda: processor_s([solve, *solve.children()]) > 3.5, "the solver to be at work")
        children = solve.children()
        assert len(children) == (jobs if jobs > 1 else 0)
        solve.send_signal(how)
        told = solve.communicate(timeout=60)[1].decode()  # the children hold this pipe for as long as they live
        children = []
    finally:
        for process in [solve] * (solve.returncode is None) + children:
            process.kill()
    assert solve.returncode == status and "Traceback" not in told
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("example", ["european-day", "secure-day", "six-node-designs", "workshop-control"])
def test_spawned_processes_give_the_same_files(tmp_path, example):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    # A file read in the locale's encoding is an error, and the console knows no Polish letter.
    windows = {"PYTHONWARNDEFAULTENCODING": "1", "PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(tmp_path)}
    out = tmp_path / "wyniki ł"
    command = [sys.executable, ROOT / "manage.py", "solve", example, "--out", out, "--jobs", "2", "--report"]
    done = subprocess.run(command, env=os.environ | windows, capture_output=True, encoding="cp1252")
    assert done.returncode == 0, done.stderr
    ours = tuple(str(ROOT / package) for package in ("apps", "balancing_web", "workers"))
    assert [line for line in done.stderr.splitlines() if line.startswith(ours)] == []
    for file in bw.solve(example, jobs=2).write(tmp_path / "forked").glob("*.csv"):
        assert without_times(out / file.name).equals(without_times(file)), file.name


def without_times(file):
    table = pd.read_csv(file)
    return table.drop(columns=table.filter(regex="seconds|_s$").columns)


def test_a_script_without_a_main_guard_is_told_of_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, balancing_web as bw\n"
        "multiprocessing.set_start_method('spawn', force=True)\n"
        "bw.solve('european-day', jobs=2)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, timeout=120)
    assert "StudyError" in done.stderr and "need the calls to stand under" in done.stderr
