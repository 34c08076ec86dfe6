import re
import tracemalloc
from functools import cache
from types import SimpleNamespace

import pandas as pd
import pytest

from apps.scenarios.examples import examples
from tests.support import solve, tables
from tests.workers.hierarchical.cases import chain
from workers import machine
from workers.machine import MEMORY_VARIABLE, memory_bytes
from workers.memory import LITERAL, PROGRAM_BYTES, Estimate, Factor, MemoryUse
from workers.registry import KINDS, get_study, prepare
from workers.tables.limits import GB, MB
from workers.tables.problems import InputError


@pytest.fixture
def allow(monkeypatch):
    return lambda size_bytes: monkeypatch.setenv(MEMORY_VARIABLE, str(size_bytes / GB))


@cache
def tables_of(name):
    return examples()[name].read_tables()


def example(name, **options):
    return examples()[name].settings | options, tables_of(name)


def peak_bytes(settings, given):
    study, inputs = prepare(settings, given)
    return study.estimate(inputs).peak_bytes()


def refusal(settings, given):
    with pytest.raises(InputError) as raised:
        prepare(settings, given)
    [problem] = raised.value.problems
    return problem


def advised(problem, pattern):
    return int(re.search(pattern.format(r"([\d,]+)"), problem.message)[1].replace(",", ""))


def over_periods(count):
    """The chain, with a load for each period."""
    schedules = {"period": [str(period) for period in range(count)], "node": "c", "injection_mw": 0, "load_mw": 400}
    return chain(schedules=schedules)


def test_every_study_estimates_its_own_memory():
    default = get_study("clearing").__dataclass_fields__["memory"].default
    assert [kind for kind in KINDS if get_study(kind).memory is default] == []


def test_the_refusal_gives_the_estimate_the_limit_the_factors_and_each_way_out(allow):
    samples, days = Factor.of_option("samples", 30_000, "sample"), Factor.of_option("days", 10, "day")
    allow(7 * GB)
    [problem] = Estimate((MemoryUse("the flows", 100_000, (samples, days)),)).problems()
    assert str(problem) == (
        "study.toml, column samples: This run needs about 30 GB of memory, and BALANCING_MEMORY_GB allows 7 GB. "
        "The largest share is for the flows (30,000 samples × 10 days). "
        "To make it fit, set samples to 6,600 or less, or set days to 2 or less."
    )


def test_where_no_option_is_enough_alone_the_fewest_are_lowered_together():
    first, second, third = (Factor.of_option(name, 1_000, "step") for name in "abc")
    estimate = Estimate((MemoryUse("a", 10, (first,)), MemoryUse("b", 10, (second,)), MemoryUse("c", 0.001, (third,))))
    assert estimate.reductions(5_001) == [{first: 230, second: 230}]


def test_a_switch_is_advised_off_and_a_power_is_advised_its_root():
    points = Factor.of_option("grid_points", 100, "point", least=2)
    assert Estimate((MemoryUse("a", 1, (LITERAL, points, points)),)).reductions(900) == [{LITERAL: 0}, {points: 29}]


def test_where_nothing_helps_no_option_is_blamed(allow):
    allow(PROGRAM_BYTES / 2)
    problem = refusal(*example("six-node-designs"))
    assert not problem.column and "No option makes it fit" in problem.message


@pytest.mark.parametrize(
    ("name", "option", "value", "others"),
    [
        ("six-node-designs", "samples", 100_000, {}),
        ("six-node-designs", "fitting_samples", 100_000, {}),
        ("six-node", "breakpoints", 100_001, {"method": "rsf"}),
        ("three-areas", "grid_points", 140, {"procedure": "two_step"}),
        ("workshop-plan", "days", 7, {}),
        ("workshop-control", "days", 7, {}),
    ],
)
def test_the_advice_is_accepted_and_is_not_far_too_careful(allow, name, option, value, others):
    settings, given = example(name, **others, **{option: value})
    allow((peak_bytes(settings, given) + peak_bytes(settings | {option: 2}, given)) / 2)
    problem = refusal(settings, given)
    most = advised(problem, f"set {option} to {{}} or less")
    assert problem.column == option
    prepare(settings | {option: most}, given)
    assert refusal(settings | {option: int(1.2 * most) + 1}, given).column == option


def test_fewer_designs_or_periods_are_advised_too(allow):
    designs = ["opf", "tight", "loose", "hybrid"]
    settings = {"kind": "hierarchical", "area": "Home", "bid_period": "all", "samples": 50_000, "designs": designs}
    allow(1.5 * GB)
    problem = refusal(settings, over_periods(12))
    prepare(settings | {"designs": designs[: advised(problem, "at most {} of the designs")]}, over_periods(12))
    prepare(settings, over_periods(advised(problem, "study {} of the periods")))


def test_the_fast_algorithm_is_advised_where_the_literal_one_does_not_fit(allow):
    settings, given = example("workshop-plan", algorithm="literal")
    allow(400 * MB)
    assert "set algorithm to fast" in refusal(settings, given).message
    prepare(settings | {"algorithm": "fast"}, given)


def test_fewer_contingencies_are_advised_under_n_1(allow):
    settings, given = example("rts-73", security="n-1")
    allow((peak_bytes(settings, given) + peak_bytes(settings | {"security": "intact"}, given)) / 2)
    problem = refusal(settings, given)
    lost = given["branches"]["branch"][: advised(problem, "list at most {} in the table contingencies")]
    prepare(settings, given | tables(contingencies={"contingency": lost, "branch": lost}))


def test_standing_bids_count_in_every_period_of_a_clearing(allow):
    def market(periods):
        bids = {"bid": [f"b{k}" for k in range(500)], "zone": "A", "direction": "up", "price": 1, "quantity_mw": 1}
        needs = {"period": list(map(str, range(periods))), "need": "n", "zone": "A", "direction": "up"}
        return tables(zones={"zone": ["A"]}, bids=bids, needs=needs | {"quantity_mw": 400})

    allow(300 * MB)
    problem = refusal({"kind": "clearing"}, market(1_000))
    prepare({"kind": "clearing"}, market(advised(problem, "clear {} of the periods")))


@pytest.mark.parametrize(
    ("option", "small", "large", "others"),
    [
        ("samples", 5, 45, {"kind": "hierarchical", "designs": "opf,merit_order"}),
        ("breakpoints", 1_000, 9_000, {"kind": "curves"}),
    ],
)
def test_the_estimate_grows_as_the_result_tables_do(option, small, large, others):
    def sizes(count):
        inputs, result = solve(chain(), area="Home", **others, **{option: count})
        held = sum(frame.memory_usage(deep=True).sum() for frame in result.tables.values())
        return pd.Series({"held": held, "estimated": get_study(others["kind"]).estimate(inputs).peak_bytes()})

    growth = sizes(large) - sizes(small)
    assert growth["held"] < growth["estimated"] < 2.5 * growth["held"]


def test_refusing_samples_of_a_large_grid_does_not_build_their_matrix(allow):
    names = [str(number) for number in range(2_000)]
    given = chain(
        nodes={"node": ["a", "b", "c", *names], "zone": ["Home", "Home", *["Away"] * 2_001]},
        branches={"branch": ["a", "b", *names], "from_node": ["a", "b", *names], "to_node": "c", "reactance_pu": 1},
    ) | tables(imbalances={"sample": names, "node": "c", "imbalance_mw": 1})
    allow(300 * MB)
    get_study("distributed")
    tracemalloc.start()
    try:
        problem = refusal({"kind": "distributed"}, given)
        taken_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert problem.file == "imbalances" and "samples in the table imbalances" in problem.message
    assert taken_bytes < 8 * len(names) ** 2 / 4


@pytest.mark.parametrize(
    ("groups", "files", "expected_gb"),
    [
        (None, {}, 8),
        ("0::/", {"memory.max": "max"}, 8),
        ("0::/", {"memory.max": 2 * GB}, 2),
        ("0::/service/worker", {"service/memory.max": 3 * GB, "service/worker/memory.max": "max"}, 3),
        ("5:cpu:/\n4:memory:/docker/one", {"memory/memory.limit_in_bytes": 4 * GB}, 4),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63}, 8),
    ],
)
def test_the_limit_is_half_the_machines_memory_or_its_containers(monkeypatch, tmp_path, groups, files, expected_gb):
    for name, content in (files | ({"own": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.delenv(MEMORY_VARIABLE, raising=False)
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(total=8 * GB))
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    assert memory_bytes() == expected_gb / 2 * GB
    monkeypatch.setenv(MEMORY_VARIABLE, "64")
    assert memory_bytes() == 64 * GB


@pytest.mark.parametrize("given", ["16GB", "0", "-1", "nan"])
def test_a_limit_that_is_no_positive_number_is_named(monkeypatch, given):
    monkeypatch.setenv(MEMORY_VARIABLE, given)
    assert refusal({"kind": "curves"}, chain()).message.startswith(f"BALANCING_MEMORY_GB is {given!r}.")
