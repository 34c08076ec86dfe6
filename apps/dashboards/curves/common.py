"""What the pages of offer curves share."""

from typing import Any

from apps.dashboards.periods import is_day
from apps.kit.blocks import Stat, Tone
from apps.kit.pages import RunPage
from apps.kit.wording import domain_label, number

Zone = dict[str, Any]  # a row of the overview, as the summary holds it


def zones_of(run: RunPage) -> dict[str, Zone]:
    return {zone["zone"]: zone for zone in run.summary["zones"]}


def pick_zone(run: RunPage) -> Zone:
    """By default the first that offers something."""
    zones = zones_of(run)
    first = max(zones, key=lambda name: zones[name]["up_mw"] + zones[name]["down_mw"] > 0)
    return zones[run.pick("zone", "Zone", list(zones), first)]


def method_name(summary: dict[str, Any]) -> str:
    """The curve in a few words, for legends."""
    if summary["method"] == "merit_order":
        return "Merit order"
    if summary["method"] == "worst_case":
        words = [f"Worst case {'up to ' * summary.get('fit_domain', False)}{domain_label(summary['domain'])}"]
        words += ["tight"] if summary["coordination"] == "tight" else []
    else:
        words = [f"{summary['coordination'].capitalize()} curve"]
    words += [f"knowing sample {summary['sample']}"] if summary["sample"] else []
    words += [f"at {summary['breakpoints']:,} points"] if summary["breakpoints"] else []
    words += ["N-1"] if summary.get("security") == "n-1" else []
    return ", ".join(words)


def security_words(summary: dict[str, Any]) -> str:
    return "under N-1" if summary.get("security") == "n-1" else "on the intact grid"


def exchange(export_mw: float) -> str:
    """ "an export of 50 MW", "an import of 50 MW" or "zero export"."""
    if abs(export_mw) < 0.005:
        return "zero export"
    return f"an {'export' if export_mw > 0 else 'import'} of {number(abs(export_mw), 'MW')}"


def headline(run: RunPage) -> list[Stat]:
    zones = run.summary["zones"]
    offering = [zone for zone in zones if zone["offered"]]
    summed, highest = (", summed over zones", ", highest") if len(zones) > 1 else ("", "")
    summed = " in every period" * is_day(run) + summed
    tone: Tone = "plain" if offering else "bad"
    fixed = max((zone["fixed_cost_eur_per_h"] for zone in offering), default=None)
    return [
        Stat(f"Offered up{summed}", sum(zone["up_mw"] for zone in zones), "MW", tone=tone),
        Stat(f"Offered down{summed}", sum(zone["down_mw"] for zone in zones), "MW", tone=tone),
        Stat(f"Fixed cost{highest}", fixed, "€/h"),
        Stat("Curve", method_name(run.summary), hint=f"Area {run.summary['area']}"),
    ]
