"""Why a curve is as it is: what is activated and what binds along it, and what stops it at each end."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.curves.curve import SAME_MW, Curve
from workers.curves.redispatch import BINDING_PRICE, Redispatch
from workers.curves.results import BINDING, LINK_FLOWS, POINTS, REDISPATCH, TIE_FLOWS
from workers.curves.rsf import CLIFF_MW
from workers.curves.worst_case.search import Search
from workers.grid import WatchedLimits
from workers.solver import checkpoint

BEYOND_MW = 1e-3  # how far past an end its cause is looked for
MOST_ACTIVATIONS = 400_000  # points × bids, per zone
Columns = dict[str, np.ndarray]


@dataclass
class Explanation:
    """Of an RSF, whose one exchange is the export; with `search`, of a worst case."""

    redispatch: Redispatch
    search: Search | None = None
    bounded: bool = False  # the curve is an upper bound
    most_activations: int = MOST_ACTIVATIONS

    def __post_init__(self) -> None:
        self.book = self.redispatch.compiled.book
        self.zone = self.redispatch.zone

    def points(self, curve: Curve) -> dict[str, Columns]:
        """The columns of `points` and of the tables that refer to it."""
        exports = explained_exports(curve)
        book = self.book
        listed = _selection(exports, max(20, self.most_activations // max(1, len(book.nodal_bids))))
        found: dict[str, list[Columns]] = {t.name: [] for t in (POINTS, BINDING, TIE_FLOWS, REDISPATCH, LINK_FLOWS)}
        bid_names = book.nodal_bids.rows["bid"].to_numpy(object)
        branch_names = book.grid.branch_names.to_numpy(object)

        def add(table: str, rows: np.ndarray | slice, **columns: np.ndarray) -> None:
            found[table].append({name: values[rows] for name, values in columns.items()})

        for export_mw, is_listed in zip(exports, listed, strict=True):
            checkpoint(len(found[POINTS.name]) / len(exports))
            tie_mw = self.search.cost.worst_flows(export_mw) if self.search else np.empty(0)
            solution = self.redispatch.least_cost(self.search.merged(tie_mw) if self.search else export_mw)
            if not solution.optimal:  # between two sampled exports, or where only a lower bound is known
                continue
            dispatch = self.redispatch.dispatch(solution)
            point = {"export_mw": export_mw, "cost_eur_per_h": solution.objective, "dispatched": is_listed}
            found[POINTS.name].append({name: np.array([value]) for name, value in point.items()})
            prices = dispatch.shadow_price
            rows = np.arange(len(prices))
            add(BINDING.name, prices > BINDING_PRICE, limit=rows, flow_mw=dispatch.flow_mw, shadow_price=prices)
            tie_mw = tie_mw + self.search.imbalance_mw if self.search else tie_mw
            ties = slice(len(tie_mw))
            change_mw = tie_mw * book.area.tie_sign[ties] + 0.0
            add(TIE_FLOWS.name, ties, branch=branch_names[book.area.tie_lines], change_mw=change_mw, export_mw=tie_mw)
            accepted_mw = dispatch.accepted_mw
            add(REDISPATCH.name, is_listed & (accepted_mw > 1e-9), bid=bid_names, accepted_mw=accepted_mw)
            add(LINK_FLOWS.name, slice(None), branch=branch_names[book.area.links], change_mw=dispatch.transfer_mw)
        tables = {name: _stacked(parts) for name, parts in found.items() if parts}
        if binding := tables.get(BINDING.name):
            limits = self.redispatch.limits.only(binding["limit"])
            binding |= {"limit": np.array(limits.labels, dtype=object), "contingency": np.array(limits.outage, object)}
        return tables

    def end(self, export_mw: float, way: int) -> tuple[str, str]:
        """The cause, and the reason in words, of an end beyond which (`way` is −1 or 1) the curve does not go."""
        side = int(way > 0)
        beyond_mw = self.beyond_mw(export_mw, way)
        if way * (beyond_mw - self.book.reach_mw(self.zone)[side]) > 0:
            return out_of_bids(self.zone, way)
        if self.search and way * (beyond_mw - self.search.range_mw[side]) > 0:
            return "ties", "Every tie line's flow has changed as far as the domain or its bounds allow."
        if self.search and self.search.may_manage(beyond_mw):
            if not self.bounded:
                return "sampling", "The curve is sampled at each MW, and the next export is unmanageable."
            return "unproved", "Beyond it, no redispatch rule was found that copes with all tie flows."
        if not self.search and self.redispatch.is_manageable(beyond_mw):
            return "sampling", "The next of the evenly spaced exports is unmanageable."
        if overloads := self.overloads(beyond_mw):
            subject = "some tie flows overload" if self.search else "the export overloads"
            return "limits", f"Beyond it, {subject} {overloads} whatever is redispatched."
        return "path", "Beyond it, no AC line or DC link of the area has room to carry the export out."

    def beyond_mw(self, export_mw: float, way: int) -> float:
        """Where the cause of an end is looked for."""
        return export_mw + way * (BEYOND_MW + (0 if self.search else CLIFF_MW))

    def overloads(self, export_mw: float) -> str:
        """In words, the limits that make this export unmanageable."""
        return self.blocking_limits(export_mw).in_words()

    def blocking_limits(self, export_mw: float) -> WatchedLimits:
        """Those limits, the weightiest first."""
        exchange_mw = self.search.merged(self.search.overload.worst_flows(export_mw)) if self.search else export_mw
        return self.redispatch.blocking_limits(exchange_mw)


def out_of_bids(zone: str, way: int) -> tuple[str, str]:
    return "bids", f"Zone {zone} has no more {'up' if way > 0 else 'down'} bids."


def explained_exports(curve: Curve) -> np.ndarray:
    """Zero if it is manageable, each breakpoint, and the middle of each stretch."""
    corners = [piece.simplified().export_mw for piece in curve.pieces]
    exports = np.concatenate([[], *corners, *((x[:-1] + x[1:]) / 2 for x in corners)])
    return np.sort(np.append(exports[np.abs(exports) > SAME_MW / 4], [0.0] if curve.offered else []))


def stretch_details(middles_mw: np.ndarray, points: pd.DataFrame, binding: pd.DataFrame) -> Columns:
    """The point at each of these exports, and the limits that bind there."""
    by_export = pd.Series(points["point"].to_numpy(), points["export_mw"].to_numpy())
    point = by_export.reindex(middles_mw, method="nearest", tolerance=SAME_MW / 2)
    names: dict[float, list[str]] = {}
    for number, limit in zip(binding["point"].tolist(), binding["limit"].tolist(), strict=True):
        names.setdefault(number, []).append(limit)
    return {"point": point.to_numpy(), "binding": np.array(["|".join(names.get(k, ())) for k in point], dtype=object)}


def _selection(exports: np.ndarray, most: int) -> np.ndarray:
    chosen = exports == 0
    chosen[np.linspace(0, len(exports) - 1, min(most, len(exports))).round().astype(int)] = True
    return chosen


def _stacked(parts: list[Columns]) -> Columns:
    """One part per point, as whole columns with the points' numbers."""
    sizes = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {"point": np.repeat(np.arange(1, len(parts) + 1), sizes), **columns}
