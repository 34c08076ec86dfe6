"""A comparison in a few sentences and figures, from its summary alone. Safety comes first, and cost second."""

from typing import Any

import pandas as pd

from apps.dashboards.hierarchical.common import designs_of, labels_of
from apps.dashboards.periods import is_day, is_whole_day
from apps.kit.blocks import Stat, Tone
from apps.kit.pages import RunPage
from apps.kit.wording import in_hours, number, of_samples
from workers.hierarchical import NOTICEABLE_MW, best_designs, made_offer, ranks, unsafe_pct
from workers.phrases import counted, listed

Means = dict[str, Any]
STANDINGS: dict[str, Tone] = {
    "Benchmark": "plain",
    "Safe": "good",
    "Unsafe": "bad",
    "No offer": "warning",
    "No outcome": "warning",
    "Splits bids": "warning",
}
MOST_NAMED = 3
# Where the summary holds a design's cost, and its unit
DAY_COST = "totals", "system_cost_eur", "€"
PERIOD_COST = "designs", "system_cost_eur_per_h", "€/h"


def standings(run: RunPage) -> pd.DataFrame:
    """Each design's rank and standing: the benchmark first, then from the best down."""
    designs = run.summary["designs"]
    rank = ranks(designs)

    def standing(name: str, means: Means) -> str:
        if not means["samples"]:
            return "No outcome"
        if name not in rank:
            return "Benchmark" if name == "opf" else "Splits bids" if made_offer(means) else "No offer"
        return "Unsafe" if unsafe_pct(means) else "Safe"

    names = sorted(designs, key=lambda name: (name != "opf", rank.get(name, len(designs) + 1)))
    rows = [(name, rank.get(name), standing(name, designs[name])) for name in names]
    return pd.DataFrame(rows, columns=["design", "rank", "standing"]).astype({"rank": float})


def best_of(run: RunPage, alone: bool = False) -> list[str]:
    return best_designs(designs_of(run), run.summary["designs"], alone)


def named(run: RunPage, names: list[str]) -> str:
    labels = labels_of(run)
    return listed((f"“{labels[name]}”" for name in names), MOST_NAMED)


def _outcomes(run: RunPage) -> dict[str, Means]:
    """The means of the designs other than the benchmark that have any."""
    return {name: means for name, means in run.summary["designs"].items() if name != "opf" and means["samples"]}


def _overloaded(means: Means) -> str:
    return of_samples(round(means["area_overloaded_pct"] * means["samples"] / 100), means["samples"])


def _fault(run: RunPage, name: str) -> str:
    """What makes a design unsafe, as the end of a sentence about it."""
    means = run.summary["designs"][name]
    faults = []
    if means["area_overloaded_pct"] and is_whole_day(run):
        faults.append(f"an overload for {in_hours(run.summary['totals'][name]['overloaded_h'])}")
    elif means["area_overloaded_pct"]:
        faults.append(f"an overload in {_overloaded(means)}")
    faults += [f"a mean shortfall of {number(means['shortfall_mw'], 'MW')}"] * (means["shortfall_mw"] > NOTICEABLE_MW)
    return listed(faults) or "a shortfall, or no outcome, in some samples"


def best_stat(run: RunPage, label: str, names: list[str]) -> Stat:
    means = run.summary["designs"][names[0]]
    is_unsafe = bool(unsafe_pct(means))
    hint = f"Not safe: {_fault(run, names[0])}" if is_unsafe else "Safe in every sample"
    if len(names) == 1:
        return Stat(label, labels_of(run)[names[0]], hint=hint, tone="warning" if is_unsafe else "good")
    hint = f"{named(run, names)}. {hint}"
    return Stat(label, f"A tie of {len(names)}", hint=hint, tone="warning" if is_unsafe else "good")


def best_stats(run: RunPage) -> list[Stat]:
    if not (best := best_of(run)):
        return []
    label = "Least unsafe design" if unsafe_pct(run.summary["designs"][best[0]]) else "Best design"
    alone = _best_alone(run)
    return [best_stat(run, label, best), *([best_stat(run, "Best for a TSO alone", alone)] if alone else [])]


def _best_alone(run: RunPage) -> list[str]:
    """Only where the best of all need a change that no TSO can make by itself."""
    alone = best_of(run, alone=True)
    return [] if set(alone) & set(best_of(run)) else alone


def headline(run: RunPage) -> list[Stat]:
    return _day_stats(run) if is_day(run) else period_stats(run)


def period_stats(run: RunPage) -> list[Stat]:
    summary = run.summary
    source = f"Drawn with seed {run.options['seed']}" if summary["drawn"] else "From the imbalances table"
    stats = [Stat("Samples", summary["samples"], hint=source, decimals=0)]
    if merit := _outcomes(run).get("merit_order"):
        hint = f"Mean in the area; {_overloaded(merit)}"
        tone = merit["area_overloaded_pct"] > 0
        stats.append(
            Stat("Merit order's overload", merit["area_overload_mw"], "MW", hint, "bad" if tone else "good", 1)
        )
    best = best_stats(run)
    stats += best[:1]
    if best and (extra := (means := summary["designs"][best_of(run)[0]])["extra_cost_eur_per_h"]) is not None:
        elsewhere = "" if means["area_overloaded_pct"] else " elsewhere"
        excuse = "it leaves a shortfall" if means["shortfall_mw"] > NOTICEABLE_MW else f"it overloads{elsewhere}"
        hint = f"Below it, as {excuse}" if extra < -0.5 else "Mean over the samples"
        stats.append(Stat("Its cost above the optimum", extra, "€/h", hint, decimals=0))
    return stats + best[1:]


def _day_stats(run: RunPage) -> list[Stat]:
    summary = run.summary
    totals = summary["totals"]
    stats = []
    if "merit_order" in _outcomes(run):
        hours = totals["merit_order"]["overloaded_h"]
        whole = f"Of {number(summary['periods'] * run.options['hours'], 'h')}, on average"
        stats.append(Stat("Overloaded under merit order", hours, "h", whole, "bad" if hours else "good"))
    best = best_stats(run)
    stats += best[:1]
    for name in best_of(run)[:1]:
        hint = f"Whole system, {totals[name]['periods']:,.0f} of {summary['periods']:,} periods"
        stats.append(Stat("Its cost for the day", totals[name]["system_cost_eur"], "€", hint, decimals=0))
    return [*stats, *best[1:]] or [Stat("Periods", summary["periods"], decimals=0)]


def verdict(run: RunPage) -> str:
    area = run.summary["area"]
    samples = counted(run.summary["samples"], "sample")
    outcomes = _outcomes(run)
    if not (best := best_of(run)):
        if outcomes:
            return f"No design made an offer for {area} that keeps to the bids, so none is the best."
        if not (optimum := run.summary["designs"].get("opf", {})).get("samples"):
            return "No design could balance any sample."
        cost = number(optimum["system_cost_eur_per_h"], "€/h", 0)
        others = " No other design could balance any sample." * (len(run.summary["designs"]) > 1)
        return f"Over {samples}, the nodal optimum costs {cost} on average.{others}"
    merit = outcomes.get("merit_order")
    sentences = []
    if not any(means["area_overloaded_pct"] for means in outcomes.values()):
        outside = any(means["system_overload_mw"] > NOTICEABLE_MW for means in outcomes.values())
        sentences.append(f"No design overloads {area} in {samples}." + " The overloads lie outside it." * outside)
    elif merit and merit["area_overloaded_pct"]:
        sentences.append(f"Merit order overloads {area} in {_overloaded(merit)}.")
    sentences.append(_about_the_best(run, best, merit))
    return " ".join([*sentences, *about_a_tso_alone(run)])


def _about_the_best(run: RunPage, best: list[str], merit: Means | None) -> str:
    means = run.summary["designs"][best[0]]
    names = named(run, best)
    verb = "tie as" if len(best) > 1 else "is"
    if unsafe_pct(means):
        offering = " that is ranked" * (len(ranks(run.summary["designs"])) < len(_outcomes(run)))
        return f"No design{offering} is safe: {names} {verb} the least unsafe, with {_fault(run, best[0])}."
    if not merit or not merit["area_overloaded_pct"]:
        return f"{names} {verb} the cheapest safe design."
    extra = means["system_cost_eur_per_h"] - merit["system_cost_eur_per_h"]
    removes = "tie: each removes" if len(best) > 1 else "removes"
    return f"{names} {removes} every overload there, for {more_or_less(extra, '€/h')}."


def about_a_tso_alone(run: RunPage) -> list[str]:
    if not (alone := _best_alone(run)):
        return []
    means = run.summary["designs"][alone[0]]
    names = named(run, alone) + ", which tie" * (len(alone) > 1)
    best = best_of(run)[0]
    table, cost, unit = DAY_COST if is_whole_day(run) else PERIOD_COST
    extra = more_or_less(run.summary[table][alone[0]][cost] - run.summary[table][best][cost], unit)
    if not unsafe_pct(means):
        return [f"A TSO alone does best with {names}; that is safe too, for {extra} than the best."]
    # Means over different samples say nothing of each other.
    costing = f", and costs {extra}" * (means["samples"] == run.summary["designs"][best]["samples"])
    return [f"A TSO alone does best with {names}; that still leaves {_fault(run, alone[0])}{costing}."]


def more_or_less(amount: float, unit: str) -> str:
    return f"{number(abs(amount), unit, 0)} {'more' if amount >= 0 else 'less'}"
