"""A zone's curve: what it offers, at what cost, and why it ends where it does."""

from collections.abc import Mapping
from typing import Any

from apps.dashboards.curves import figures
from apps.dashboards.curves.changes import other_scopes, remedy
from apps.dashboards.curves.common import Zone, pick_zone
from apps.dashboards.curves.periods import pick_period
from apps.dashboards.periods import dated, is_day
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.curves import ENDS, OVERVIEW
from workers.grid import natural_order
from workers.phrases import counted, listed

ROWS_IN_ORDER = 25
STATUSES = {"exact": "Exact", "sampled": "Sampled", "bounded": "Upper bound", "none": "No curve"}


def curve_view(day: RunPage) -> list[Block]:
    run = pick_period(day)
    zone = pick_zone(run)
    name = zone["zone"]
    blocks: list[Block] = [Answer(dated(run, _answer(run, zone)))]
    if zone["reason"] and is_day(run):  # a day's warnings give only the first period's
        blocks.append(Note(zone["reason"], "warning"))
    if zone["offered"] and not zone["reason"]:
        blocks += [Stats(_stats(run, zone)), *other_scopes(day, _to_withhold(run))]
    else:
        blocks += remedy(run, zone) or [Links([Link("Try other methods", run.sweep_link("methods"))])]
    if run.rows("merit_order", zone=name).empty:  # the period could not be solved
        return blocks
    blocks += _charts(run, name)
    if zone["offered"]:
        blocks.append(_onward(run))
    if len(run.summary["zones"]) > 1:
        blocks.append(_all_zones(run))
    if zone["status"] != "none" and run.summary["method"] != "merit_order":
        blocks += [_ends(run, name), _what_binds(run, name)]
    return blocks


def _answer(run: RunPage, zone: Zone) -> str:
    summary, name = run.summary, zone["zone"]
    if not zone["offered"] and zone["status"] != "none":
        return f"Zone {name} has no offer, because its curve does not reach zero export, where offers start."
    if not zone["offered"]:
        return f"Zone {name} has no offer. Its merit order shows what its bids would cost without a grid."
    if not zone["up_mw"] + zone["down_mw"]:
        return f"Zone {name} can hold its net position, but can neither export nor import."
    is_overloaded = run.options["existing_overloads"] == "tolerate" and len(run.rows("violations", contingency=""))
    harm = "beside the overloads that it tolerates" if is_overloaded else "without overloading its area"
    condition = {
        "merit_order": "if the grid is ignored",
        "rsf": f"{harm}, if node {summary['hub']} takes up the change",
        "worst_case": f"however that splits over the area's {counted(summary['tie_lines'], 'tie line')}",
    }[summary["method"]]
    text = f"Zone {name} can export {number(zone['up_mw'], 'MW')} and import {number(zone['down_mw'], 'MW')}"
    fixed = zone["fixed_cost_eur_per_h"]
    text += " under N-1" * (summary.get("security") == "n-1" and summary["method"] != "merit_order") + f" {condition}"
    text += f", at a fixed cost of {number(fixed, '€/h')}." if fixed >= HALF_CENT else "."
    sides = {"export": zone.get("up_limit"), "import": zone.get("down_limit")}
    return " ".join([text, *(f"The {side} is limited by {limit}." for side, limit in sides.items() if limit)])


def _stats(run: RunPage, zone: Zone) -> list[Stat]:
    reach = run.rows("merit_order", zone=zone["zone"])["export_mw"]
    fixed = zone["fixed_cost_eur_per_h"]
    fixed_hint = "A saving from redispatch alone" if fixed <= -HALF_CENT else "Due even at zero export"
    shape = "Convex" if zone["convex"] else "Not convex"
    stats = [
        Stat("Offered up", zone["up_mw"], "MW", f"Of {number(reach.max(), 'MW')} of up bids"),
        Stat("Offered down", zone["down_mw"], "MW", f"Of {number(-reach.min(), 'MW')} of down bids"),
        Stat("Fixed cost", fixed, "€/h", fixed_hint if abs(fixed) >= HALF_CENT else "The curve passes through zero"),
    ]
    if zone["status"] == "bounded":
        return [*stats, Stat("Gap to the lower bound", zone["gap_eur_per_h"], "€/h", "At its widest", "warning")]
    corners = counted(len(run.rows("curves", zone=zone["zone"])), "breakpoint")
    return [*stats, Stat("Shape", shape, hint=f"{STATUSES[zone['status']]}, with {corners}")]


def _to_withhold(run: RunPage) -> list[Link]:
    withheld = run.result("bid_safety")["withheld"]
    label = f"See the {withheld.sum():,} of {counted(len(withheld), 'bid')} to withhold"
    return [Link(label, run.link("bids"))] if withheld.any() else []


def _onward(run: RunPage) -> Links:
    onward = {"Overlay other domains": run.sweep_link("domains"), "Overlay other methods": run.sweep_link("methods")}
    onward["Compare market designs on this grid"] = run.action_link("designs")
    return Links([Link(label, url) for label, url in onward.items()])


def _charts(run: RunPage, zone: str) -> list[Block]:
    merit_order = figures.merit_order_line(run, zone)
    lines = [] if run.summary["method"] == "merit_order" else figures.lines_of(run, zone)
    points = run.rows("points", zone=zone)
    cost = Chart("Cost of export", figures.cost_figure(merit_order, lines))
    if len(points):
        figures.add_points(cost.figure, zone, points[points["dispatched"]], run.rows("binding", zone=zone))
        cost.caption = "Click a point to see it on the grid. Where the curve is not drawn, the export is unmanageable."
        cost.click, cost.click_view = ("zone", "export"), "point"
    drawn = any(line.curve.pieces for line in lines)
    blocks: list[Block] = [cost, figures.price_chart(merit_order, lines, half=drawn)]
    if drawn:
        blocks.append(figures.premium_chart(merit_order, lines))
    if len(lines) > 1:
        text = (
            "The true worst case lies between the two bounds, and the upper one is offered. Exports that have only a "
            "lower bound were shown neither to be manageable nor to be unmanageable."
        )
        blocks.append(Note(text))
    return blocks


def _all_zones(run: RunPage) -> Listing:
    zones = run.result("overview")
    table = zones[["zone", "status", "up_mw", "down_mw", "fixed_cost_eur_per_h"]]
    return Listing(
        f"The zones of area {run.summary['area']}",
        table.assign(status=zones["status"].map(STATUSES).where(zones["offered"], "No offer")),
        OVERVIEW,
        "Each curve holds while the other zones keep their net positions.",
        links=run.link_by("curve", "zone"),
        labels={"status": "Curve", "up_mw": "Offered up", "down_mw": "Offered down"},
    )


def _ends(run: RunPage, zone: str) -> Listing:
    ends = run.rows("ends", zone=zone)[["export_mw", "reason"]]
    return Listing("Why the curve ends", ends, ENDS, empty="No export was shown to be manageable.")


def _what_binds(run: RunPage, zone: str) -> Listing:
    """A row for each run of stretches on which the same limits bind."""
    stretches = run.rows("stretches", zone=zone)
    same = stretches[["piece", "binding"]]
    table = stretches.groupby((same != same.shift()).any(axis=1).cumsum()).agg(
        from_mw=("from_mw", "first"),
        to_mw=("to_mw", "last"),
        binding=("binding", "first"),
        lowest_price=("price", "min"),
        highest_price=("price", "max"),
    )
    caption = "The branches and line groups that raise the cost. Open a row to see it on the grid."
    if len(table) > ROWS_IN_ORDER:  # or the slivers at the low end would fill the first page
        table = table.loc[(table["from_mw"] - table["to_mw"]).sort_values(kind="stable").index]
        caption += " The widest ranges come first."

    def halfway(row: Mapping[str, Any]) -> str:
        return run.link("point", zone=zone, export=figures.export_param((row["from_mw"] + row["to_mw"]) / 2))

    names = [listed(natural_order(limits.split("|")), 8) or "Nothing" for limits in table["binding"]]
    return Listing(
        "What binds",
        table.assign(binding=names).reset_index(drop=True),
        caption=caption,
        decimals={"from_mw": 2, "to_mw": 2},
        links={"binding": halfway},
    )
