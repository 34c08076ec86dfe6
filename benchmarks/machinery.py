"""Each piece of hand-written machinery against the library call that would replace it, on one core."""

import math
import statistics
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

import balancing_web as bw
from benchmarks.inputs import european_day, reference
from benchmarks.measure import report, report_median, run_python, timed
from workers.clearing import search
from workers.hierarchical.shortcut import Shortcut
from workers.solver import Matrices

ROUNDS = 3


def by_highs(tree: search.Tree, matrices: Matrices, deadline: float = math.inf) -> search.Found:
    """HiGHS's own branch and bound, at the settings that suit these small models best."""
    return tree._milp.search(matrices, deadline)


def compare(what: str, work: Callable[[], object], without: Callable[[], AbstractContextManager]) -> None:
    pairs = []
    for _ in range(ROUNDS):
        ours = timed(work)[1]
        with without():
            pairs.append((ours, timed(work)[1]))
    report(what, statistics.median(ours for ours, _ in pairs), "s")
    report_median("  without it", [theirs / ours for ours, theirs in pairs], "times as long")


def branch_and_bound() -> None:
    with tempfile.TemporaryDirectory() as folder:
        days = {"the European day": bw.read_case(european_day(Path(folder) / "day"))}
    if german := reference("cases/german-day", "SKIPPED, the German day"):
        days["the German day"] = bw.read_case(german)
    for name, case in days.items():
        compare(
            f"The warm branch and bound, on {name} by the paper's loop",
            lambda case=case: bw.solve(case, paradoxes="remove"),
            lambda: patch.object(search.Tree, "search", by_highs),
        )


def platform_shortcut() -> None:
    case = bw.example("rts-73-designs")
    compare(
        "The platform's single LP, on 500 samples of RTS-96",
        lambda: bw.solve(case, designs=["merit_order", "tight"], samples=500),
        lambda: patch.object(Shortcut, "clear", lambda _: None),
    )


def imports() -> None:
    plain = "import pandas, scipy.sparse, pyomo.core, highspy"
    pairs = [(run_python("-c", f"import workers.solver; {plain}"), run_python("-c", plain)) for _ in range(5 * ROUNDS)]
    report("The lean import of SciPy and Pyomo", statistics.median(ours.seconds for ours, _ in pairs), "s")
    report_median("  without it", [theirs.seconds / ours.seconds for ours, theirs in pairs], "times as long")


if __name__ == "__main__":
    branch_and_bound()
    platform_shortcut()
    imports()
