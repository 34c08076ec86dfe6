"""What the pages of distributed balancing share."""

from typing import Any

from apps.kit.blocks import Stat
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.phrases import counted

COST_AXIS = "Cost (€/h)"


def headline(run: RunPage) -> list[Stat]:
    summary = run.summary
    samples, balanced, overloaded = (summary[f"{which}samples"] for which in ("", "balanced_", "overloaded_"))
    many = samples > 1
    over = f"Over {counted(balanced, 'balanced sample' if balanced < samples else 'sample')}" if many else ""
    closed = summary["optimal_samples"] >= balanced
    return [
        Stat("Mean cost" if many else "Cost", summary["mean_cost_eur_per_h"], "€/h", over),
        Stat(
            "Mean iterations" if many else "Iterations",
            summary["mean_iterations"],
            hint=over,
            decimals=1 if many else 0,
        ),
        Stat(
            "Remaining gap",
            summary["largest_gap_eur_per_h"],
            "€/h",
            "Above the lower bound" + (", at most" if many else ""),
            "good" if closed else "warning",
        ),
        Stat(
            "Mean gap to the optimum" if many else "Gap to the nodal optimum",
            summary["mean_nodal_gap_eur_per_h"],
            "€/h",
            over,
        ),
        Stat(
            "Overloads",
            f"{overloaded:,} of {balanced:,}" if many else "Yes" if overloaded else "None",
            hint="Samples, in a full power flow" if many else "In a full power flow",
            tone="bad" if overloaded else "good",
        ),
    ]


def picked_sample(run: RunPage) -> Any:
    """The row of the sample that the user chose, or else of the first that was balanced."""
    samples = run.result("samples")
    name = run.pick("sample", "Sample", samples["sample"], samples.dropna(subset="cost_eur_per_h")["sample"].iloc[0])
    return next(samples[samples["sample"] == name].itertuples())


def opening(run: RunPage, sample: Any) -> str:
    return f"In sample {sample.sample} the" if run.summary["samples"] > 1 else "The"


def rate(value: float) -> str:
    return number(value, "€/h")
