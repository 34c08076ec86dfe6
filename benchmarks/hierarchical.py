"""The design comparison on 1,000 samples of nordic-44: compiled once against built anew, and its memory."""

import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import pandas as pd

from benchmarks.inputs import Source, reference_case
from benchmarks.measure import report, run_python
from workers.hierarchical.batch import run_batch
from workers.hierarchical.offers import offers_of
from workers.hierarchical.setting import Setting
from workers.hierarchical.study import STUDY
from workers.runner import run_study
from workers.study import Bundle, Inputs

DESIGNS = ["merit_order", "tight", "worst_case"]
SAMPLES, BASELINE_SAMPLES, MORE_SAMPLES = 1000, 50, 3000


@cache
def source() -> Source:
    return reference_case("nordic-44", stand_in="rts-73-designs")


def inputs_for(samples: int) -> Inputs:
    return source().inputs(STUDY, designs=DESIGNS, samples=samples)


def rebuilt_seconds(inputs: Inputs, result: Bundle) -> float:
    """The literal chain, but given the same curves for free. Its costs must come out the same."""
    setting = Setting(Inputs(inputs.options | {"algorithm": "literal"}, inputs.tables))
    curves, samples = result.tables["offer_curves"], result.tables["samples"]
    seconds = 0.0
    for name, design in setting.designs.items():
        offers = offers_of(curves[curves["design"] == name], design)
        started = time.process_time()
        rebuilt = run_batch(setting, design, range(BASELINE_SAMPLES), offers, [])["samples"]
        seconds += time.process_time() - started
        fast = samples[samples["design"] == name].head(BASELINE_SAMPLES).reset_index(drop=True)
        pd.testing.assert_series_equal(rebuilt["system_cost_eur_per_h"], fast["system_cost_eur_per_h"], atol=0.01)
    return seconds * SAMPLES / BASELINE_SAMPLES


def memory_mb(samples: int) -> tuple[float, float]:
    """The peak of a process that runs the study, and the size of its result tables."""
    with tempfile.TemporaryDirectory() as folder:
        size = Path(folder) / "size"
        return run_python("-m", __spec__.name, samples, size).peak_mb, float(size.read_text())


def solve_and_forget(samples: int) -> None:
    """Every batch is solved, and its rows are dropped. Whatever memory still grows is not results."""
    inputs = inputs_for(samples)
    offers = [STUDY.solve(inputs, part) for part in STUDY.split(inputs, [])]
    for part in STUDY.split(inputs, [offers]):
        STUDY.solve(inputs, part)


def main() -> None:
    print(source().name, flush=True)
    # First, as a child process reports at least the peak of its parent.
    (peak, kept), (later_peak, later_kept) = memory_mb(SAMPLES), memory_mb(MORE_SAMPLES)
    bare, later_bare = (run_python("-m", __spec__.name, samples).peak_mb for samples in (SAMPLES, MORE_SAMPLES))
    inputs = inputs_for(SAMPLES)
    started = time.process_time()
    result = run_study(STUDY, inputs)
    fast_s = time.process_time() - started
    assert result.data["audit_passed"]
    slow_s = rebuilt_seconds(inputs, result)
    report(f"{SAMPLES:,} samples of three designs on one core, with curves, tables and audit", fast_s, "s")
    report(f"Built anew for each sample, without those ({BASELINE_SAMPLES} samples, scaled)", slow_s, "s")
    report("Speed-up", slow_s / fast_s, "times", at_least=10)

    report(f"Peak memory at {SAMPLES:,} samples", peak, "MB")
    report(f"Its growth up to {MORE_SAMPLES:,} samples", later_peak - peak, "MB")
    report("The same with the results dropped", later_bare - bare, "MB")
    report("Growth of the result tables", later_kept - kept, "MB")
    # Above 1 by what exists twice while the batches are joined.
    report("Growth of the peak per MB of results", (later_peak - peak) / (later_kept - kept), "MB")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    elif len(sys.argv) == 2:
        solve_and_forget(int(sys.argv[1]))
    else:
        tables = run_study(STUDY, inputs_for(int(sys.argv[1]))).tables.values()
        Path(sys.argv[2]).write_text(str(sum(frame.memory_usage(deep=True).sum() for frame in tables) / 1e6))
