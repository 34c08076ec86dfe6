"""Checks of offer curves, from the inputs and the result tables alone.

They show that each listed point can be delivered at the curve's cost. That no redispatch is cheaper, and no tie flows
are worse, rests on the solver.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from workers.audit import Check, Miss, Rule, checks
from workers.curves.book import Book
from workers.curves.curve import SAME_MW, Curve
from workers.curves.outage_audit import overloads_after_outages
from workers.curves.reading import curve_of, states
from workers.curves.rsf import absorbed_at_hub
from workers.curves.setting import Setting, StudiedDay
from workers.curves.worst_case.ties import tie_ranges, tied_imbalance_mw
from workers.grid import WatchedLimits
from workers.phrases import listed
from workers.study import Bundle, Inputs
from workers.tables.schema import Tables

MW = ("MW", 1e-3)
COST = ("€/h", 0.01)
PRICE = ("€/MWh", 1e-3)
RISING = Rule("Breakpoints rise, within the reach of the zone's bids", *MW)
OFFERS = Rule("The fixed cost and the steps add up to the curve", *COST)
MERIT_ORDER = Rule("No export is cheaper than without a grid", *COST)
CONVEX = Rule("The price never falls as the export rises", *PRICE)
BOUNDS = Rule("The lower bound lies below the upper", *COST)
BIDS = Rule("Activations stay within the bids that the coordination allows", *MW)
POSITIONS = Rule(
    "The zone delivers the export, the area's other zones keep their positions, and the grid balances", *MW
)
TIES = Rule("The tie flows stay within their bounds and add up to the export", *MW)
LIMITS = Rule("A power flow of the activations keeps the area's branches and line groups within their limits", *MW)
OUTAGES = Rule("A power flow with each contingency taken out keeps the area's branches within their room", *MW)
SAFE_BIDS = Rule("The safe part of each bid, sent to the hub, overloads nothing and adds to no overload", *MW)
COSTS = Rule("The activations cost what the curve says", *COST)

# What must hold, the exports at which it was looked at, and by how much it fails there (any rows × exports).
Finding = tuple[Rule, np.ndarray, np.ndarray]


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    """Each zone's curve in each period, and a power flow of each of its listed points."""
    studied = StudiedDay.of(inputs)
    return [_answered(studied, result.tables), *checks(_misses(inputs, studied.periods, result.tables))]


def _misses(inputs: Inputs, periods: list[str], results: Tables) -> Iterator[Miss]:
    rows = {name: frame.groupby("period").indices for name, frame in results.items() if "period" in frame}
    for period in periods:
        tables = {name: results[name].iloc[of_period.get(period, [])] for name, of_period in rows.items()}
        if tables["merit_order"].empty and tables["curves"].empty:
            continue  # it could not be solved
        setting = Setting(inputs, period) if len(periods) > 1 else Setting.of(inputs)
        when = f" in period {period}" if len(periods) > 1 else ""
        # The limits after an outage are checked by other means than those that the curves were built on.
        intact = Book(replace(setting.book.snapshot, security=replace(setting.security, area="")), setting.area.name)
        for zone in setting.area.zones:
            curve = curve_of(tables["curves"], zone)
            for rule, exports, excess in _shape(setting, tables, zone, curve):
                if len(exports):
                    yield Miss(rule, excess, partial(_place, zone + when, exports))
            yield from _points(setting, intact, tables, zone, curve, when)
        yield from _safe_bids(setting, intact.limits, tables["bid_safety"], when)


def _place(zone: str, exports: np.ndarray, *at: int) -> str:
    return f"zone {zone} at {exports[at[-1]]:,.6g} MW"


def _answered(studied: StudiedDay, tables: Tables) -> Check:
    overview = tables["overview"]
    pieces = tables["curves"].groupby(["period", "zone", "piece"])["export_mw"]
    offering = (pieces.min() <= SAME_MW) & (pieces.max() >= -SAME_MW)
    answered = {key[:2] for key in offering.index[offering]}
    answered |= set(overview[overview["reason"] != ""][["period", "zone"]].itertuples(index=False, name=None))
    silent = [
        f"{zone} in period {period}" if len(studied.periods) > 1 else zone
        for period in studied.periods
        for zone in studied.zones
        if (period, zone) not in answered
    ]
    return Check("Every zone has an offer, or the reason why not", not silent, listed(silent))


def _shape(setting: Setting, tables: Tables, zone: str, curve: Curve) -> Iterator[Finding]:
    book = setting.book
    rows = tables["curves"][tables["curves"]["zone"] == zone]
    exports = rows["export_mw"].to_numpy()
    costs = rows["cost_eur_per_h"].to_numpy()
    low, high = book.reach_mw(zone)
    yield RISING, exports, np.array([-np.diff(exports, prepend=low), exports - high])

    others = [other for other in setting.area.zones if other != zone and setting.coordination == "tight"]
    reshuffled = sum(float(book.merit_order(other).cost(0)) for other in others)
    yield MERIT_ORDER, exports, book.merit_order(zone).cost(exports) + reshuffled - costs

    for way, direction in enumerate(("down", "up")) if curve.offered else ():
        steps = tables["offers"][(tables["offers"]["zone"] == zone) & (tables["offers"]["direction"] == direction)]
        signed = (2 * way - 1) * steps["quantity_mw"].to_numpy()
        paid = steps["fixed_cost_eur_per_h"].to_numpy() + np.cumsum(signed * steps["price"].to_numpy())
        yield OFFERS, np.cumsum(signed), _off_curve(curve, np.cumsum(signed), paid)
    if curve.pieces and not setting.is_worst_case:
        yield CONVEX, curve.pieces[0].export_mw[1:-1], curve.pieces[0].price_falls
    bounds = tables["bounds"][tables["bounds"]["zone"] == zone].dropna()
    yield BOUNDS, bounds["export_mw"].to_numpy(), (bounds["lower_eur_per_h"] - bounds["upper_eur_per_h"]).to_numpy()


def _points(setting: Setting, intact: Book, tables: Tables, zone: str, curve: Curve, when: str) -> Iterator[Miss]:
    points = tables["points"][(tables["points"]["zone"] == zone) & tables["points"]["dispatched"]]
    if points.empty:
        return
    book = setting.book
    area = setting.area
    exports = points["export_mw"].to_numpy()
    place = partial(_place, zone + when, exports)
    state = states(setting, tables, zone, points["point"].to_numpy())
    usable_mw = book.usable_mw(zone, setting.coordination)[:, None]
    yield Miss(BIDS, np.vstack([-state.accepted_mw, state.accepted_mw - usable_mw]), place)

    positions = [state.activated_mw[setting.grid.zone == z].sum(axis=0) - exports * (z == zone) for z in area.zones]
    yield Miss(POSITIONS, np.abs(np.vstack([*positions, state.unbalanced_mw])), place)

    if setting.is_worst_case:
        fitted = tables["overview"].set_index("zone")["domain"][zone]
        domain = fitted if setting.options["fit_domain"] else setting.options["domain"]
        low, high = (ends[:, None] for ends in tie_ranges(area, domain))
        known_mw = 0 if setting.imbalance_mw is None else tied_imbalance_mw(area, setting.imbalance_mw).sum()
        unexplained_mw = abs(state.tie_mw.sum(axis=0) - exports - known_mw)
        yield Miss(TIES, np.vstack([low - state.tie_mw, state.tie_mw - high, unexplained_mw]), place)
    limits = intact.own_limits if setting.is_worst_case else intact.limits
    yield Miss(LIMITS, limits.overload_mw(state.flow_mw.T).T, place)
    if setting.security.area:
        snapshot = replace(book.snapshot, security=setting.curve_security)
        overload_mw, worst = overloads_after_outages(snapshot, state.flow_mw)
        yield Miss(OUTAGES, overload_mw, lambda at: f"{worst[at]}, {place(at)}")
    cost = book.nodal_bids.cost_eur_per_mwh @ state.accepted_mw
    yield Miss(COSTS, np.abs(cost - points["cost_eur_per_h"].to_numpy()), place)
    for rule, known, excess in _on_curve(tables, zone, curve, exports, cost):
        yield Miss(rule, excess, partial(_place, zone + when, known))


def _safe_bids(setting: Setting, limits: WatchedLimits, safety: pd.DataFrame, when: str) -> Iterator[Miss]:
    if safety.empty:
        return
    book = setting.book
    bids = book.nodal_bids
    names = safety["bid"].tolist()
    bid = pd.Index(bids.rows["bid"]).get_indexer(safety["bid"])
    safe_mw = safety["safe_mw"].to_numpy()
    injected_mw = np.zeros((len(setting.grid.nodes), len(bid)))
    injected_mw[bids.node[bid], np.arange(len(bid))] = bids.sign[bid] * safe_mw
    base_mw = book.snapshot.base_flow_mw
    flow_mw = base_mw[:, None] + setting.grid.flow_changes(absorbed_at_hub(book, setting.hub, injected_mw))
    misses = [safe_mw - bids.quantity_mw[bid], (limits.overload_mw(flow_mw.T) - limits.overload_mw(base_mw)).T]
    if setting.security.area:
        misses.append(overloads_after_outages(book.snapshot, flow_mw)[0])
    yield Miss(SAFE_BIDS, np.vstack(misses), lambda _, at: f"bid {names[at]}{when}")


def _on_curve(tables: Tables, zone: str, curve: Curve, exports: np.ndarray, cost: np.ndarray) -> Iterator[Finding]:
    status = tables["overview"].set_index("zone")["status"][zone]
    if status == "bounded":
        lower = curve_of(tables["bounds"], zone, "lower_eur_per_h")
        yield COSTS, exports, np.fmax(lower.cost(exports) - cost, cost - curve.cost(exports))
        return
    # A sampled curve says nothing of the exports in between.
    known = np.isin(exports, np.concatenate([piece.export_mw for piece in curve.pieces])) | (status == "exact")
    yield COSTS, exports[known], _off_curve(curve, exports, cost)[known]


def _off_curve(curve: Curve, exports: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Where the curve is all but vertical, a watt to either side counts as on it."""
    near = curve.cost(exports + np.array([[-SAME_MW], [0], [SAME_MW]]))
    slack = np.fmax.reduce(np.abs(near - near[1]))
    return np.abs(costs - near[1]) - slack
