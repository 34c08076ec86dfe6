"""The ways in which an area can offer its bids."""

from dataclasses import dataclass, replace
from typing import Any, Literal

Method = Literal["opf", "merit_order", "bid_filtering", "bid_blocking", "rsf", "worst_case", "distributed", "hybrid"]


@dataclass(frozen=True)
class Design:
    name: str
    label: str
    method: Method
    help: str
    coordination: str = ""
    clairvoyant: bool = False
    domain: float = 0.0
    scales_borders: bool = False

    @property
    def offers_curves(self) -> bool:
        return self.method in ("rsf", "worst_case")

    @property
    def offers_bids(self) -> bool:
        """Its raw bids, to a platform that sees no node and pays each its zone's price."""
        return self.method in ("merit_order", "bid_filtering", "bid_blocking")

    @property
    def uses_platform(self) -> bool:
        return self.offers_curves or self.offers_bids or self.method == "hybrid"

    @property
    def works_alone(self) -> bool:
        """Whether a TSO can take it up by itself, on the platform as it is."""
        return (self.offers_curves or self.offers_bids) and not self.clairvoyant


# Those of the papers, which run by default.
DESIGNS = {
    design.name: design
    for design in (
        Design("opf", "Nodal optimum", "opf", "One optimum over the whole grid, with no border limits: the benchmark."),
        Design("merit_order", "Merit order", "merit_order", "The area's raw bids, activated as cleared."),
        Design(
            "bid_filtering",
            "Bid filtering",
            "bid_filtering",
            "The raw bids, less those that would overload the area in merit order.",
        ),
        Design(
            "tight",
            "Tight curve",
            "rsf",
            "A cost curve per zone within the area's limits; its other zones may redispatch to help.",
            "tight",
        ),
        Design(
            "loose",
            "Loose curve",
            "rsf",
            "A cost curve per zone within the area's limits, from that zone's bids alone.",
            "loose",
        ),
        Design(
            "tight_clairvoyant",
            "Tight, clairvoyant",
            "rsf",
            "The tight curve, made anew for each sample with the area's imbalances known.",
            "tight",
            clairvoyant=True,
        ),
        Design(
            "loose_clairvoyant",
            "Loose, clairvoyant",
            "rsf",
            "The loose curve, made anew for each sample with the area's imbalances known.",
            "loose",
            clairvoyant=True,
        ),
        Design(
            "worst_case",
            "Worst-case curve",
            "worst_case",
            "A cost curve per zone that allows for the worst flows on the tie lines.",
        ),
        Design(
            "distributed",
            "Distributed",
            "distributed",
            "No bids are shared: each zone solves its own grid, and a master picks the exchanges.",
        ),
    )
}
ALL_DESIGNS = DESIGNS | {
    design.name: design
    for design in (
        Design(
            "bid_blocking",
            "Bid blocking",
            "bid_blocking",
            "The raw bids. Activations that overload the area are blocked, and replaced within their zone.",
        ),
        Design(
            "limited",
            "Limited borders",
            "rsf",
            "The tight curves, with the area's borders scaled down until the risk of an overload is as stated.",
            "tight",
            scales_borders=True,
        ),
        Design(
            "hybrid",
            "Hybrid",
            "hybrid",
            "The platform itself keeps the area's limits: the cheapest safe result within the borders.",
        ),
    )
}


def chosen_designs(options: dict[str, Any]) -> dict[str, Design]:
    """The designs of a run by name, in the order above, with a worst case for each of `domains`."""
    chosen = [design for design in ALL_DESIGNS.values() if design.name in options["designs"]]
    return {variant.name: variant for design in chosen for variant in _variants(design, options)}


def _variants(design: Design, options: dict[str, Any]) -> list[Design]:
    if design.method != "worst_case":
        return [design]
    design = replace(design, coordination=options["coordination"] or "loose", domain=options["domain"])
    return [
        replace(design, name=f"worst_case_{domain:.10g}", label=f"Worst case ±{100 * domain:.10g} %", domain=domain)
        for domain in sorted(options["domains"])
    ] or [design]
