"""One point of a curve on the grid: the tie flows, the redispatch and the limits that bind."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from apps.dashboards.curves import figures
from apps.dashboards.curves.common import exchange, pick_zone
from apps.dashboards.curves.periods import pick_period
from apps.dashboards.periods import dated, is_day
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.network.picture import grid_figure
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.curves import BINDING, POINT_TABLES, Setting, States, curve_of, states, tie_ranges
from workers.grid.contingencies import tripped_by
from workers.grid.limits import limit_name
from workers.phrases import listed

MOST_LABELS = 6  # of each kind, on the network
LONGEST_LIST = 140  # characters of limits in the answer


def has_points(run: RunPage) -> bool:
    has_curve = is_day(run) or any(zone["status"] != "none" for zone in run.summary["zones"])
    return run.summary["method"] != "merit_order" and has_curve


def point_view(day: RunPage) -> list[Block]:
    run = pick_period(day)
    chosen = pick_zone(run)
    zone = chosen["zone"]
    points = run.rows("points", zone=zone)
    binding = run.rows("binding", zone=zone)
    points = points[points["dispatched"]].reset_index(drop=True)
    if points.empty:
        back = Link("Back to the curve", run.link("curve", zone=zone))
        return [Answer(f"Zone {zone} has no point of a grid-aware curve to show."), Links([back])]
    place, notes = _pick_point(run, points, binding)
    point, export_mw, cost = points.loc[place, ["point", "export_mw", "cost_eur_per_h"]].tolist()
    setting = Setting(run.inputs, run.summary["period"])
    setting.sample = run.summary["sample"]  # an earlier release's worst case ignored the option
    bound = binding[binding["point"] == point].drop(columns=["zone", "point", "period"])
    bound = bound.sort_values("shadow_price", ascending=False, ignore_index=True)
    state = states(setting, {name: run.result(name) for name in POINT_TABLES}, zone, np.array([point]))
    if chosen["status"] == "bounded":
        notes.append(Note("These are the worst tie flows that were found. Others may cost more, up to the bound."))

    chart = figures.cost_figure(figures.merit_order_line(run, zone), figures.lines_of(run, zone), height=300)
    figures.add_ring(figures.add_points(chart, zone, points, binding), export_mw, cost)
    neighbours = {"← Less export": place - 1, "More export →": place + 1}
    links = [
        Link(label, run.link("point", zone=zone, export=figures.export_param(points["export_mw"][other])))
        for label, other in neighbours.items()
        if other in points.index
    ]
    premium = cost - float(curve_of(run.result("merit_order"), zone).cost(export_mw))
    activated = [float(state.accepted_mw[setting.book.nodal_bids.sign == sign].sum()) for sign in (1, -1)]
    stats = [
        Stat("Cost", cost, "€/h"),
        Stat("Above the merit order", premium, "€/h"),
        Stat("Activated up", activated[0], "MW"),
        Stat("Activated down", activated[1], "MW"),
    ]
    return [
        Answer(dated(run, _answer(setting, zone, export_mw, cost, list(map(run.names.branch, bound["limit"]))))),
        *notes,
        Stats(stats),
        Links(links),
        _network(setting, state, bound, run.names.branch),
        Chart("Its place on the curve", chart, "Click the curve to pick another point.", click=("zone", "export")),
        _tie_flows(setting, state, chosen.get("domain")),
        Listing(
            "Binding limits",
            bound.drop(columns="contingency"),
            BINDING,
            BINDING.column("shadow_price").help,
            empty="Nothing binds.",
        ),
        _redispatch(setting, state),
    ]


def _pick_point(run: RunPage, points: pd.DataFrame, binding: pd.DataFrame) -> tuple[int, list[Block]]:
    """The point nearest the export asked for. By default, the congested one nearest zero."""
    congested = points["export_mw"][points["point"].isin(binding["point"])]
    default = min(congested, key=abs, default=0.0)
    typed = run.ask("export", "Export (MW)", figures.export_param(default)) or figures.export_param(default)
    notes: list[Block] = []
    try:
        wanted = float(typed.replace("−", "-"))
    except ValueError:
        wanted = math.nan
    if not math.isfinite(wanted):
        wanted = default
        notes = [Note(f"“{typed}” is not a number of MW, such as -12.5.", "warning")]
    exports = points["export_mw"].to_numpy()
    place = int(np.abs(exports - np.clip(wanted, exports[0], exports[-1])).argmin())
    if not notes:
        run.pickers["export"].chosen = [figures.export_param(round(wanted, 2))]
    if abs(exports[place] - wanted) >= 0.005:
        notes.append(Note(f"Of the points kept for this curve, this is the nearest to {number(wanted, 'MW')}."))
    return place, notes


def _answer(setting: Setting, zone: str, export_mw: float, cost: float, limits: list[str]) -> str:
    amount = f"costs {number(cost, '€/h')}" if cost > -HALF_CENT else f"saves {number(-cost, '€/h')}"
    text = f"In zone {zone}, {exchange(export_mw)} {amount}" + " with the worst tie flows" * setting.is_worst_case
    if not limits:
        return f"{text}. No limit raises the cost."
    if len(limits) > 1 and len(listed(limits)) > LONGEST_LIST:
        return f"{text}. Of {len(limits):,} limits that bind, the weightiest is {limits[0]}."
    return f"{text}. {listed(limits)} {'is at its limit' if len(limits) == 1 else 'are at their limits'}."


def _network(setting: Setting, state: States, bound: pd.DataFrame, called: Callable[[str], str]) -> Chart:
    grid = setting.grid
    limits = list(dict.fromkeys(map(limit_name, bound["limit"], bound["contingency"])))
    outages = bound["contingency"][bound["contingency"] != ""].unique()[:MOST_LABELS]
    lost = tripped_by(grid.tables, outages)
    ties = setting.area.tie_lines
    members = grid.line_groups["branch"][grid.line_groups["group"].isin(limits)]
    every = zip(grid.branch_names[ties], _tie_exports_mw(setting, state), strict=True)
    changes = sorted(every, key=lambda change: -abs(change[1]))[:MOST_LABELS]
    of_ties = {
        name: f"{called(name)}: {number(abs(mw), 'MW', 0 if abs(mw) >= 10 else 1)} {'out' if mw > 0 else 'in'}"
        for name, mw in changes
        if mw
    }
    of_outages = {name: f"If {called(name)} trips" for name in lost}
    texts = {name: called(name) for name in limits[:MOST_LABELS]} | of_ties | of_outages
    first = [*limits[:1], *tripped_by(grid.tables, bound["contingency"][:1])]  # the weightiest limit and its outage
    labels = {name: texts[name] for name in [*first, *texts] if name in texts}
    picture = grid_figure(
        grid,
        state.flow_mw[:, 0],
        change_mw=state.activated_mw[:, 0],
        congested=[*limits, *members],
        congested_name="Binding",
        zones=setting.area.zones,
        branch_labels=labels,
        lost=lost,
    )
    caption = "Arrows show the resulting flows, and triangles the redispatch. A tie line's label is its change of flow."
    caption += " The flows are those before any outage." * bool(len(outages))
    return Chart(f"Area {setting.area.name} and its tie lines", picture, caption)


def _tie_exports_mw(setting: Setting, state: States) -> np.ndarray:
    ties = setting.area.tie_lines
    return ((state.flow_mw[ties, 0] - setting.book.snapshot.base_flow_mw[ties]) * setting.area.tie_sign).round(6) + 0.0


def _tie_flows(setting: Setting, state: States, fitted: float | None) -> Listing:
    grid = setting.grid
    area = setting.area
    far_node = grid.from_node[area.tie_lines] + grid.to_node[area.tie_lines] - area.tie_node
    table = pd.DataFrame(
        {
            "tie_line": grid.branch_names[area.tie_lines],
            "from_node": grid.node_names[area.tie_node],
            "to_zone": grid.zone[far_node],
            "change_mw": _tie_exports_mw(setting, state),
        }
    )
    if setting.is_worst_case:
        domain = setting.options["domain"] if fitted is None else fitted
        table["least_allowed_mw"], table["most_allowed_mw"] = tie_ranges(area, domain)
    table["resulting_flow_mw"] = state.flow_mw[area.tie_lines, 0] * area.tie_sign
    table["rating_mw"] = grid.branches["rating_mw"].to_numpy()[area.tie_lines]
    caption = (
        "Positive is out of the area." + " The domain limits these flows, not the ratings." * setting.is_worst_case
    )
    title = "Worst tie flows" if setting.is_worst_case else "Tie flows"
    return Listing(title, table, caption=caption, empty="The area has no tie lines.")


def _redispatch(setting: Setting, state: States) -> Listing:
    table = setting.book.nodal_bids.rows.assign(accepted_mw=state.accepted_mw[:, 0]).query("accepted_mw > 1e-6")
    table = table[["bid", "direction", "accepted_mw", "quantity_mw", "price", "node", "zone"]]
    table = table.sort_values(["direction", "price"], ascending=[False, True], ignore_index=True)
    return Listing("Redispatch", table, labels={"quantity_mw": "Offered"}, empty="No bid is activated.")
