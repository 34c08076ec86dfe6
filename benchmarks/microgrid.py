"""The reserve plan and the controller against the literal LPs, and the wait for the bundled examples.

A setting that has not solved a week's literal LP after `--limit` seconds is stopped. If all are, the ratio is a
lower bound.
"""

import argparse
import math
import multiprocessing
import shutil
import statistics
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.inputs import Source, reference
from benchmarks.measure import ROOT, report, report_median, run_solve, timed
from workers.microgrid import controlling, worst_case
from workers.microgrid.plan import Planner
from workers.microgrid.site import site_of
from workers.microgrid.study import CONTROL, PLAN
from workers.microgrid.terms import Terms
from workers.runner import run_study
from workers.solver import Program
from workers.study import Bundle, Inputs
from workers.tables.inputs import CALLS

METERED = "reserve-week"
METERED_COST_EUR = -78.792  # by a separate implementation
# Calls that raise a dear peak and do not pay for the wear, so that many scenarios bind at once.
HARD = {"direction": "down", "activation_eur_per_kwh": 0.1, "peak_eur_per_kw": 3}
ANY_TIME = {"call_times": "any"}
METERED_HARD_DAY = "2019-05-07"  # one on which reserve is still sold
EXAMPLES = ROOT / "apps" / "scenarios" / "examples"
SETTINGS = {
    "dual simplex": {"solver": "simplex"},
    "dual simplex, devex pricing, no presolve": worst_case.SETTINGS,
    "interior point": {"solver": "ipm", "run_crossover": "off"},
}
SAMPLED_EVERY = 16
ROUNDS = 5  # the fast rollout is so short that a single timing can be off by half
MOST_MB = 2000


def week_of(folder: Path) -> Source:
    """The metered week, or else the bundled workshop's, without its sweeps and for the paper's calls."""
    if metered := reference(f"cases/{METERED}", f"STAND-IN, the bundled workshop-plan for {METERED}"):
        return Source(METERED, metered)
    example = EXAMPLES / "workshop-plan"
    lines = (example / "study.toml").read_text(encoding="utf-8").splitlines(keepends=True)
    folder.mkdir()
    shutil.copyfile(example / "profile.csv", folder / "profile.csv")
    kept = (line for line in lines if not line.startswith(("sweep_", "call_times")))
    (folder / "study.toml").write_text("".join(kept), encoding="utf-8")
    return Source("workshop-plan (stand-in)", folder)


def literal_seconds(problem: worst_case.WorstCase, setting: str, limit_s: float = math.inf) -> float:
    """The solver's time alone, without building the LP; infinite if it is stopped."""
    program = Program(problem.stacked(list(problem.scenario_rows)), **SETTINGS[setting])
    solution, seconds = timed(partial(program.solve, limit_s))
    return seconds if solution.optimal else math.inf


def literal_week(week: Source, options: dict, limit_s: float, setting: str) -> float:
    inputs = week.inputs(PLAN, **options)
    return literal_seconds(
        Planner(site_of(inputs, whole_days=True), Terms.of(inputs.options)).problem, setting, limit_s
    )


def plan(week: Source, variant: str, options: dict, out: Path, limit_s: float) -> float:
    """One core each. The fast plan is the whole audited run, with the guarantee and every schedule.

    Returns its cost.
    """
    name = f"{week.name}, {variant}"
    task_s: dict[str, float] = {}

    def solve(inputs: Inputs, part: Bundle) -> Bundle:
        output, task_s[part.data["task"]] = timed(partial(PLAN.solve, inputs, part))
        return output

    result, fast_s = timed(lambda: run_study(replace(PLAN, solve=solve), week.inputs(PLAN, **options)))
    report(f"{name}, fast", fast_s, "s")
    report(f"{name}, memory", run_solve(week.case, out, 1, **options).peak_mb, "MB", at_most=MOST_MB)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        seconds = dict(zip(SETTINGS, pool.map(partial(literal_week, week, options, limit_s), SETTINGS), strict=True))
    for setting, taken in seconds.items():
        report(f"{name}, literal by {setting}{', unfinished after' * math.isinf(taken)}", min(taken, limit_s), "s")
    bound = " (a lower bound)" * math.isinf(min(seconds.values()))
    literal_s = min(*seconds.values(), limit_s)
    if "guarantee" in task_s:  # the paper's LP gives no guarantee, so that part has no share in the baseline
        report(f"{name}, fast with its guarantee against literal without{bound}", literal_s / fast_s, "times faster")
        fast_s -= task_s["guarantee"]
        report(f"{name}, fast less its guarantee", fast_s, "s")
    report(f"{name}, fast against literal{bound}", literal_s / fast_s, "times faster", at_least=10)
    return result.data["worst_case_cost_eur"]


def plans(week: Source, out: Path, limit_s: float) -> None:
    is_metered = week.name == METERED
    cost_eur = plan(week, "the paper's plan", {}, out, limit_s)
    if is_metered:
        report(
            f"{METERED}, the paper's plan, off the reference by", abs(cost_eur - METERED_COST_EUR), "€", at_most=0.02
        )
    else:
        print("SKIPPED, the plan's cost against a separate implementation: it is known only for the metered week.")
    plan(week, "the paper's plan with down calls", HARD, out, limit_s)
    plan(week, "calls at any time", ANY_TIME, out, limit_s)
    plan(week, "down calls at any time", HARD | ANY_TIME, out, limit_s)
    # The workshop sells no such reserve on any day, so its check is the weaker one.
    day = HARD | {"days": 1} | ({"first_day": METERED_HARD_DAY} if is_metered else {})
    fast, literal = (run_study(PLAN, week.inputs(PLAN, **day, algorithm=name)).data for name in ("fast", "literal"))
    error_eur = abs(fast["worst_case_cost_eur"] - literal["worst_case_cost_eur"])
    report(f"{week.name}, one day with down calls, fast off literal by", error_eur, "€", at_most=0.02)


def step_seconds(inputs: Inputs, steps: int) -> list[float]:
    """The mean step of the fast controller, then that of the literal LP under each setting."""
    fast, sampled = (controlling.rollout_of(inputs, [12.8, 12.8]) for _ in range(2))
    fast_s = timed(fast.run)[1] / steps
    samples = [
        [literal_seconds(horizon.problem, setting) for setting in SETTINGS]
        for step, horizon in enumerate(sampled.steps())
        if step % SAMPLED_EVERY == SAMPLED_EVERY // 2
    ]
    return [fast_s, *(statistics.mean(seconds) for seconds in zip(*samples, strict=True))]


def control(week: Source) -> None:
    """The week's first two days, with a 5 % forecast error and a call. The fast step includes building its models."""
    settings, given = week.read()
    profile = given["profile"][:192]
    actual_kw = profile["load_kw"] * np.random.default_rng(0).normal(1, 0.05, len(profile))
    call = CALLS.frame([{"time": profile["time"][148], "power_kw": 12.8, "minutes": 120}])
    tables = {"profile": profile.assign(actual_load_kw=actual_kw), "calls": call}
    inputs = CONTROL.prepare(settings | {"reserve_kw": 12.8}, tables)
    rounds = [step_seconds(inputs, len(profile)) for _ in range(ROUNDS)]
    for name, seconds in zip(["fast", *(f"literal by {s}" for s in SETTINGS)], zip(*rounds, strict=True), strict=True):
        report(f"{week.name}, mean control step, {name}", 1000 * statistics.median(seconds), "ms")
    ratios = [min(literal) / fast for fast, *literal in rounds]
    report_median(f"{week.name}, mean control step, fast against literal", ratios, "times faster", at_least=20)


def examples(out: Path) -> None:
    """The whole command on two cores. Both examples use the first one's tables."""
    rollout = tomllib.loads((EXAMPLES / "workshop-control" / "study.toml").read_text(encoding="utf-8"))
    for name, options in (("plan", {}), ("rollout", rollout)):
        usage = run_solve(EXAMPLES / "workshop-plan", out, 2, **options)
        report(f"bundled {name}", usage.seconds, "s", at_most=60)
        report(f"bundled {name}, memory", usage.peak_mb, "MB", at_most=MOST_MB)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=180, help="seconds for a week's literal LP")
    limit = parser.parse_args().limit
    with tempfile.TemporaryDirectory() as folder:
        examples(Path(folder, "out"))
        source = week_of(Path(folder, "week"))
        plans(source, Path(folder, "out"), limit)
        control(source)
