"""What a tiny case costs beside the imports that no tool on this stack can avoid."""

import compileall
import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.measure import ROOT, report, report_median, run_python

ROUNDS = 15
IMPORTS = "import pandas, pyomo.environ, highspy"
TINY = {
    "study.toml": 'kind = "clearing"',
    "zones.csv": "zone\nNorth\nSouth",
    "borders.csv": "border,from_zone,to_zone,forward_mw,backward_mw\nlink,North,South,30,30",
    "bids.csv": "bid,zone,direction,price,quantity_mw\nhydro,North,up,40,50\ngas,South,up,90,50",
    "needs.csv": "need,zone,direction,quantity_mw\nshort,South,up,60",
}


def against_imports(what: str, arguments: Sequence[object], **target: float) -> None:
    """Alternating runs, so that both meet the same noise."""
    pairs = [(run_python("-c", IMPORTS).seconds, run_python(*arguments).seconds) for _ in range(ROUNDS)]
    report(what, statistics.median(ours for _, ours in pairs), "s")
    report_median(f"  against `{IMPORTS}`", [ours / theirs for theirs, ours in pairs], "times", **target)


def main() -> None:
    for package in ("apps", "balancing_web", "workers"):  # as pip does, and as the other side's packages are
        compileall.compile_dir(ROOT / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        tiny = Path(folder) / "tiny"
        tiny.mkdir()
        for name, text in TINY.items():
            (tiny / name).write_text(text + "\n")
        for name, case in {"Two bids": str(tiny), "six-node": "six-node", "three-zones": "three-zones"}.items():
            command = "manage.py", "solve", case, "--out", Path(folder) / "out", "--verbosity", 0
            against_imports(f"{name}, by the command", command, at_most=1.25)
            script = f"import balancing_web as bw; bw.solve({case!r})"
            against_imports(f"{name}, by the library", ("-c", script), at_most=1.25)
    against_imports("--help", ("manage.py", "--help"))


if __name__ == "__main__":
    main()
