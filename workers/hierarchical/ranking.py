"""The verdict: which designs are safest, and of those the cheapest."""

from collections.abc import Mapping
from typing import Any

from workers.hierarchical.designs import Design

Means = Mapping[str, Any]  # a design's entry in the summary
SAME_EUR_PER_H = 0.5


def made_offer(means: Means) -> bool:
    """Older runs do not say."""
    return means.get("offered", True)


def breaks_rules(means: Means) -> bool:
    """Whether it activates bids as they were not offered, which only a design without the platform can."""
    return (means.get("rule_breach_mw") or 0) > 1e-4


def unsafe_pct(means: Means) -> float:
    """The share of samples with an overload in the area, a shortfall or no outcome. Older runs tell only the first."""
    return means.get("unsafe_pct", means["area_overloaded_pct"])


def ranking(means: Mapping[str, Means]) -> list[list[str]]:
    """The designs from the best down, with those that tie together.

    First comes the share of unsafe samples, then the mean of overload and shortfall, and only then the cost. Means
    leave out the samples with no outcome, so having fewer of those comes before them. The benchmark is not ranked,
    nor is a design that made no offer, has no outcome or breaks the bids' rules.
    """

    def risk(name: str) -> tuple[float, ...]:
        own = means[name]
        return round(unsafe_pct(own), 6), -own["samples"], round(own["area_overload_mw"] + own["shortfall_mw"], 3)

    def cost(name: str) -> float:
        return means[name]["system_cost_eur_per_h"]

    competing = {name: own for name, own in means.items() if name != "opf" and own["samples"]}
    ranked = [name for name, own in competing.items() if made_offer(own) and not breaks_rules(own)]
    places: list[list[str]] = []
    for name in sorted(ranked, key=lambda name: (risk(name), cost(name))):
        if places and risk(name) == risk(places[-1][0]) and cost(name) - cost(places[-1][0]) < SAME_EUR_PER_H:
            places[-1].append(name)
        else:
            places.append([name])
    return [[name for name in means if name in place] for place in places]


def ranks(means: Mapping[str, Means]) -> dict[str, int]:
    """From 1. Designs that tie share a rank, and the next counts them all."""
    found: dict[str, int] = {}
    for place in ranking(means):
        found |= dict.fromkeys(place, len(found) + 1)
    return found


def best_designs(designs: Mapping[str, Design], means: Mapping[str, Means], alone: bool = False) -> list[str]:
    """Those that rank first, or first among those that a TSO can take up alone.

    Clairvoyance cannot be had, so it counts only if nothing else was compared.
    """
    real = {name: means[name] for name, design in designs.items() if not design.clairvoyant}
    if alone:
        places = ranking({name: own for name, own in real.items() if designs[name].works_alone})
    else:
        places = ranking(real) or ranking(means)
    return places[0] if places else []
