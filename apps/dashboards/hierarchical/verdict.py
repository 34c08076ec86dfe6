"""A comparison in one sentence and four figures, from its summary alone."""

from typing import Any

from apps.dashboards.hierarchical.common import designs_of, labels_of
from apps.kit.blocks import Stat
from apps.kit.pages import RunPage
from apps.kit.wording import number, of_samples
from workers.hierarchical import NOTICEABLE_MW
from workers.phrases import counted

Means = dict[str, Any]


def _outcomes(run: RunPage) -> dict[str, Means]:
    """The means of the designs other than the benchmark that have any."""
    return {name: means for name, means in run.summary["designs"].items() if name != "opf" and means["samples"]}


def _safest(run: RunPage) -> str | None:
    """Least shortfall and overload in the area, then least cost. Clairvoyance cannot be had, so it comes last."""
    designs, outcomes = designs_of(run), _outcomes(run)

    def rank(name: str) -> tuple[float, ...]:
        means = outcomes[name]
        measures = (round(means[key], 2) for key in ("shortfall_mw", "area_overload_mw", "system_cost_eur_per_h"))
        return designs[name].clairvoyant, -means["samples"], *measures, list(designs).index(name)

    return min(outcomes, key=rank, default=None)


def _overloaded(means: Means) -> str:
    return of_samples(round(means["area_overloaded_pct"] * means["samples"] / 100), means["samples"])


def headline(run: RunPage) -> list[Stat]:
    summary, safest = run.summary, _safest(run)
    source = f"Drawn with seed {run.options['seed']}" if summary["drawn"] else "From the imbalances table"
    stats = [Stat("Samples", summary["samples"], hint=source, decimals=0)]
    if merit := _outcomes(run).get("merit_order"):
        hint, tone = f"Mean in the area; {_overloaded(merit)}", merit["area_overloaded_pct"] > 0
        stats.append(
            Stat("Merit order's overload", merit["area_overload_mw"], "MW", hint, "bad" if tone else "good", 1)
        )
    if safest:
        means = summary["designs"][safest]
        over, extra = means["area_overloaded_pct"], means["extra_cost_eur_per_h"]
        hint = (
            f"Overloads the area in {_overloaded(means)}"
            if over
            else "The cheapest real option with no overload in the area"
        )
        if designs_of(run)[safest].clairvoyant and not over:
            hint = "No overload in the area"
        stats.append(Stat("Best protection", labels_of(run)[safest], hint=hint, tone="warning" if over else "good"))
        if extra is not None:
            excuse = "it leaves a shortfall" if means["shortfall_mw"] > NOTICEABLE_MW else "it overloads branches"
            hint = f"Below it, as {excuse}{'' if over else ' elsewhere'}" if extra < -0.5 else "Mean over the samples"
            stats.append(Stat("Its cost above the optimum", extra, "€/h", hint, decimals=0))
    return stats


def verdict(run: RunPage) -> str:
    area, samples, outcomes = run.summary["area"], counted(run.summary["samples"], "sample"), _outcomes(run)
    safest, merit = _safest(run), outcomes.get("merit_order")
    if safest is None:
        if not (optimum := run.summary["designs"].get("opf")):
            return "No design could balance any sample."
        cost = number(optimum["system_cost_eur_per_h"], "€/h", 0)
        return f"Over {samples}, the nodal optimum costs {cost} on average."
    if not any(means["area_overloaded_pct"] for means in outcomes.values()):
        outside = any(means["system_overload_mw"] > NOTICEABLE_MW for means in outcomes.values())
        return f"No design overloads {area} in {samples}." + (" The overloads that occur lie outside it." * outside)
    best, label = outcomes[safest], labels_of(run)[safest]
    if not merit or not merit["area_overloaded_pct"]:
        return f"“{label}” does best, overloading {area} in {_overloaded(best)}."
    opening = f"Merit order overloads {area} in {_overloaded(merit)}"
    if merit["area_overload_mw"] - best["area_overload_mw"] <= NOTICEABLE_MW:
        return f"{opening}, and no design here avoids that without a shortfall or clairvoyance."
    effect = "removes every overload there"
    if best["area_overloaded_pct"]:
        before, after = number(merit["area_overload_mw"]), number(best["area_overload_mw"], "MW")
        effect = f"cuts the mean overload from {before} to {after}"
    extra = best["system_cost_eur_per_h"] - merit["system_cost_eur_per_h"]
    return f"{opening}. “{label}” {effect}, for {number(abs(extra), '€/h', 0)} {'more' if extra >= 0 else 'less'}."
