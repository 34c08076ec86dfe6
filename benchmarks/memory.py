"""The estimate of a run's memory against the measured peak of `solve`, on the bundled examples."""

import tempfile
from pathlib import Path
from typing import Any

from apps.scenarios.examples import examples
from benchmarks.measure import report, run_solve
from workers.registry import prepare
from workers.tables.limits import MB

RUNS: list[tuple[str, dict[str, Any]]] = [
    ("european-day", {}),
    ("rts-73", {"breakpoints": 100_001}),
    ("secure-day", {"security": "intact", "breakpoints": 10_000}),
    ("rts-73-designs", {"designs": "merit_order", "samples": 10_000}),
    ("rts-73-designs", {"designs": "opf,merit_order,tight,loose", "samples": 1_000}),
    ("three-areas", {"procedure": "two_step", "grid_points": 140}),
    ("workshop-plan", {"sweep_reserve_eur_per_kw": 0.7, "sweep_activation_minutes": 120}),
    ("workshop-control", {}),
]


def estimated_mb(name: str, options: dict[str, Any]) -> float:
    example = examples()[name]
    study, inputs = prepare(example.settings | options, example.read_tables())
    return study.estimate(inputs).peak_bytes() / MB


def main() -> None:
    # Measured first: a process starts with the peak of its parent, which the estimates would raise.
    with tempfile.TemporaryDirectory() as folder:
        usages = [
            run_solve(name, Path(folder, str(number)), 1, **options) for number, (name, options) in enumerate(RUNS)
        ]
    for (name, options), usage in zip(RUNS, usages, strict=True):
        run = " ".join([name, *(f"{option}={value}" for option, value in options.items())])
        estimate_mb = estimated_mb(name, options)
        what = f"{run}: {estimate_mb:,.0f} MB estimated for a peak of {usage.peak_mb:,.0f} MB"
        report(what, estimate_mb / usage.peak_mb, "times", at_least=0.5, at_most=2)


if __name__ == "__main__":
    main()
