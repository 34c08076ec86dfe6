"""What a tiny case costs beside the imports that no tool on this stack can avoid."""

import compileall
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.measure import ROOT, report, report_median, run_python

ROUNDS = 15
IMPORTS = "import pandas, pyomo.environ, highspy"
LIBRARY = "import balancing_web as bw; bw.solve(bw.example('three-zones'))"


def against_imports(what: str, seconds: Callable[[], float], **target: float) -> None:
    """Alternating runs, so that both meet the same noise."""
    pairs = [(run_python("-c", IMPORTS).seconds, seconds()) for _ in range(ROUNDS)]
    report(what, statistics.median(ours for _, ours in pairs), "s")
    report_median(f"  against `{IMPORTS}`", [ours / theirs for theirs, ours in pairs], "times", **target)


def main() -> None:
    for package in ("apps", "balancing_web", "workers"):  # as pip does, and as the other side's packages are
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        for case in ("three-zones", "six-node"):
            command = "manage.py", "solve", case, "--out", Path(folder) / case, "--verbosity", 0
            against_imports(f"solve {case}", lambda command=command: run_python(*command).seconds, at_most=1.25)
    against_imports("bw.solve of three-zones", lambda: run_python("-c", LIBRARY).seconds, at_most=1.25)
    against_imports("--help", lambda: run_python("manage.py", "--help").seconds)


if __name__ == "__main__":
    main()
