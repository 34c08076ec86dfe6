"""Checks of offer curves, from the inputs and the result tables alone.

They show that each listed point can be delivered at the curve's cost. That no redispatch is cheaper, and no tie flows
are worse, rests on the solver.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from workers.audit import Check, Miss, Rule, checks
from workers.curves.curve import SAME_MW, Curve
from workers.curves.reading import curve_of, states
from workers.curves.setting import Setting
from workers.curves.worst_case.ties import tie_ranges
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
COSTS = Rule("The activations cost what the curve says", *COST)

# What must hold, the exports at which it was looked at, and by how much it fails there (any rows × exports).
Finding = tuple[Rule, np.ndarray, np.ndarray]


def audit(inputs: Inputs, result: Bundle) -> list[Check]:
    """Each zone's curve, and a power flow of each of its listed points."""
    setting = Setting.of(inputs)
    tables = result.tables
    return [_answered(setting, tables), *checks(_misses(setting, tables))]


def _misses(setting: Setting, tables: Tables) -> Iterator[Miss]:
    for zone in setting.area.zones:
        curve = curve_of(tables["curves"], zone)
        for rule, exports, excess in (*_shape(setting, tables, zone, curve), *_points(setting, tables, zone, curve)):
            if len(exports):
                yield Miss(rule, excess, partial(_place, zone, exports))


def _place(zone: str, exports: np.ndarray, *at: int) -> str:
    return f"zone {zone} at {exports[at[-1]]:,.6g} MW"


def _answered(setting: Setting, tables: Tables) -> Check:
    overview = tables["overview"]
    answered = {zone for zone in setting.area.zones if curve_of(tables["curves"], zone).offered}
    silent = sorted(set(setting.area.zones) - answered - set(overview["zone"][overview["reason"] != ""]))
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


def _points(setting: Setting, tables: Tables, zone: str, curve: Curve) -> Iterator[Finding]:
    points = tables["points"][(tables["points"]["zone"] == zone) & tables["points"]["dispatched"]]
    if points.empty:
        return
    book = setting.book
    area = setting.area
    exports = points["export_mw"].to_numpy()
    state = states(setting, tables, zone, points["point"].to_numpy())
    usable_mw = book.usable_mw(zone, setting.coordination)[:, None]
    yield BIDS, exports, np.vstack([-state.accepted_mw, state.accepted_mw - usable_mw])

    positions = [state.activated_mw[setting.grid.zone == z].sum(axis=0) - exports * (z == zone) for z in area.zones]
    yield POSITIONS, exports, np.abs(np.vstack([*positions, state.unbalanced_mw]))

    if setting.is_worst_case:
        low, high = (ends[:, None] for ends in tie_ranges(area, setting.options["domain"]))
        yield TIES, exports, np.vstack([low - state.tie_mw, state.tie_mw - high, abs(state.tie_mw.sum(0) - exports)])
    limits = book.own_limits if setting.is_worst_case else book.limits
    yield LIMITS, exports, limits.overload_mw(state.flow_mw.T).T
    cost = book.nodal_bids.cost_eur_per_mwh @ state.accepted_mw
    yield COSTS, exports, np.abs(cost - points["cost_eur_per_h"].to_numpy())
    yield from _on_curve(tables, zone, curve, exports, cost)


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
