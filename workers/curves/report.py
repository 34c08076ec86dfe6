"""One zone's curve as rows of the result tables."""

from typing import Any

import numpy as np
import pandas as pd

from workers.curves.curve import SAME_MW, Curve
from workers.curves.explanation import Explanation, out_of_bids, stretch_details
from workers.curves.remedies import advice, remedy
from workers.curves.setting import Setting
from workers.curves.worst_case import ZoneCurve
from workers.phrases import listed
from workers.tables.schema import Tables

Rows = list[dict[str, Any]]


def zone_tables(setting: Setting, zone: str, outcome: ZoneCurve, explanation: Explanation | None) -> Tables:
    """The tables in which the zone has rows. The merit order has no explanation, and nor has a missing curve."""
    curve = outcome.curve
    [merit_order] = setting.book.merit_order(zone).pieces
    bounds = _bounds(outcome.lower, curve) if outcome.lower else pd.DataFrame()
    # Where no upper bound was found, the lower one still shows what the tie flows do.
    explained = curve if curve.pieces else outcome.lower or curve
    found = {name: pd.DataFrame(rows) for name, rows in (explanation.points(explained) if explanation else {}).items()}
    stretches = pd.DataFrame(_stretches(curve))
    if found and len(stretches):
        middles_mw = ((stretches["from_mw"] + stretches["to_mw"]) / 2).to_numpy()
        stretches = stretches.assign(**stretch_details(middles_mw, found["points"], found["binding"]))
    ends = _ends(zone, curve, explanation)
    found |= {
        "overview": pd.DataFrame([_overview(outcome, bounds) | _context(setting, zone, outcome, ends)]),
        "curves": breakpoints(curve).assign(upper_bound=not outcome.exact),
        "offers": pd.DataFrame(offer_rows(curve)),
        "bounds": bounds,
        "merit_order": pd.DataFrame(merit_order._asdict()),
        "stretches": stretches,
        "ends": pd.DataFrame(ends),
    }
    return {name: frame.assign(zone=zone) for name, frame in found.items() if len(frame)}


def breakpoints(curve: Curve) -> pd.DataFrame:
    sizes = [len(piece.export_mw) for piece in curve.pieces]
    return pd.DataFrame(
        {
            "piece": np.repeat(np.arange(1, len(sizes) + 1), sizes),
            "export_mw": np.concatenate([[], *(piece.export_mw for piece in curve.pieces)]),
            "cost_eur_per_h": np.concatenate([[], *(piece.cost_eur_per_h for piece in curve.pieces)]),
        }
    )


def offer_rows(curve: Curve) -> Rows:
    fixed = {"fixed_cost_eur_per_h": _fixed_cost(curve)}
    return [
        {"direction": direction, "step": number, **step._asdict(), **fixed}
        for direction in ("up", "down")
        for number, step in enumerate(curve.steps(direction), 1)
    ]


def _fixed_cost(curve: Curve) -> float | None:
    """Without the rounding error that would pass for one."""
    return None if curve.fixed_cost_eur_per_h is None else round(curve.fixed_cost_eur_per_h, 6) + 0.0


def _overview(outcome: ZoneCurve, bounds: pd.DataFrame) -> dict[str, Any]:
    curve = outcome.curve
    status = "none" if not curve.pieces else "sampled" if outcome.sampled else "exact"
    return {
        "status": status if outcome.exact else "bounded",
        "offered": curve.offered is not None,
        **{f"{way}_mw": float(sum(step.quantity_mw for step in curve.steps(way))) for way in ("down", "up")},
        "fixed_cost_eur_per_h": _fixed_cost(curve),
        "convex": bool(curve.pieces) and curve.is_convex,
        "gap_eur_per_h": bounds["gap_eur_per_h"].max() if len(bounds) else None,
        "largest_domain": outcome.largest_domain,
    }


def _context(setting: Setting, zone: str, outcome: ZoneCurve, ends: Rows) -> dict[str, Any]:
    """What was bid and what ends the offer; and if nothing is offered, why and what may help."""
    curve = outcome.curve
    number = next((k for k, piece in enumerate(curve.pieces, 1) if piece is curve.offered), 0)
    limit = {end["side"]: end["limit"] for end in ends if end["piece"] == number}
    least_mw, most_mw = setting.book.reach_mw(zone)
    reason = outcome.reason
    if curve.offered and not (curve.steps("up") or curve.steps("down")):
        if blocked := list(dict.fromkeys(filter(None, limit.values()))):
            reason = f"Zone {zone} has no offer: any export or import overloads {listed(blocked, last='or')}."
        elif outcome.domain == 0 < setting.options["domain"]:
            reason = f"Zone {zone} has no offer: its limits leave no room for the tie flows to change at all."
    change = remedy(setting, zone, outcome) if reason else ""
    return {
        "reason": f"{reason} {advice(setting, change)}".strip(),
        "remedy": change,
        "down_bids_mw": abs(least_mw),
        "up_bids_mw": most_mw,
        "down_limit": limit.get("low", ""),
        "up_limit": limit.get("high", ""),
        "hub": setting.grid.node_names[setting.hub] if setting.is_rsf else "",
        "domain": outcome.domain,
    }


def _bounds(lower: Curve, upper: Curve) -> pd.DataFrame:
    """Both at the breakpoints of either, so that the gap is linear between two rows."""
    corners = breakpoints(upper)["export_mw"].to_numpy()
    frames = []
    for number, piece in enumerate(lower.pieces, 1):
        within = corners[(corners > piece.export_mw[0]) & (corners < piece.export_mw[-1])]
        exports = np.union1d(piece.export_mw, within)
        exports = exports[np.diff(exports, prepend=-np.inf) > SAME_MW / 2]
        low = np.interp(exports, *piece)
        high = upper.cost(exports)
        columns = {"lower_eur_per_h": low, "upper_eur_per_h": high, "gap_eur_per_h": np.maximum(high - low, 0)}
        frames.append(pd.DataFrame({"piece": number, "export_mw": exports, **columns}))
    return pd.concat(frames) if frames else pd.DataFrame()


def _stretches(curve: Curve) -> Rows:
    return [
        {"piece": number, "from_mw": start, "to_mw": end, "price": price}
        for number, piece in enumerate((piece.simplified() for piece in curve.pieces), 1)
        for start, end, price in zip(piece.export_mw[:-1], piece.export_mw[1:], piece.prices, strict=True)
    ]


def _ends(zone: str, curve: Curve, explanation: Explanation | None) -> Rows:
    rows = []
    for number, piece in enumerate(curve.pieces, 1):
        for side, way, export_mw in (("low", -1, piece.export_mw[0]), ("high", 1, piece.export_mw[-1])):
            cause, reason = explanation.end(export_mw, way) if explanation else out_of_bids(zone, way)
            row = {"piece": number, "side": side, "export_mw": export_mw, "cause": cause, "reason": reason, "limit": ""}
            if explanation and cause == "limits":
                limits = explanation.blocking_limits(explanation.beyond_mw(export_mw, way))
                row |= {"limit": limits.labels[0], "contingency": limits.outage[0]} if limits.names else {}
            rows.append(row)
    return rows
