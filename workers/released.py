"""Released names of this package that have moved or been replaced. They still import; new code uses the new ones.

The functions here import what they need when called, as this module loads before the rest of the package.
"""

from functools import wraps
from operator import attrgetter
from typing import Any

from workers.aliases import keep, keyword

# The clearing no longer uses these two.
UNTRIED_EUR_PER_H = 1e4
SWITCH_EUR_PER_H = 3e-5
MOST_FLOWS = 20_000_000  # the estimate of a run's memory has taken its place


def _read(**paths: str) -> dict[str, property]:
    """A property for each old attribute, which reads it where it now is."""
    return {name: property(attrgetter(path)) for name, path in paths.items()}


def billed_peak_kw(grid_kw: Any, contracted_kw: float | None) -> float:
    from workers.microgrid.peaks import tariff_tiers

    return float(max(tariff_tiers(max(grid_kw.max(), 0), contracted_kw)))


def baseline_factor(terms: Any, grid_kw: Any, declared_kw: Any, start: int) -> float:
    from workers.microgrid.calls import correction

    return correction(terms, grid_kw, declared_kw, start)[0]


def _with_one_peak(add_peak: Any) -> Any:
    """Without peak periods, the block's `peak_kw` and `billed_kw` are single variables."""

    def either(block: Any, load_kw: Any, contracted_kw: Any, peaks: Any = None) -> None:
        if peaks is not None:
            add_peak(block, load_kw, contracted_kw, peaks)
            return
        import pyomo.core as pyo

        from workers.microgrid.peaks import tariff_tiers

        block.peak_kw = pyo.Var(bounds=(0, None))
        block.billed_kw = pyo.Var(bounds=(0, None))
        block.peak = pyo.Constraint(range(len(load_kw)), rule=lambda b, k: load_kw[k] + b.power_kw[k] <= b.peak_kw)
        block.tariff = pyo.ConstraintList()
        for tier in tariff_tiers(block.peak_kw, contracted_kw):
            block.tariff.add(tier <= block.billed_kw)

    return either


def _base_flow_mw(grid: Any) -> Any:
    from workers.grid import Snapshot

    if "base_flow_mw" not in vars(grid):
        vars(grid)["base_flow_mw"] = Snapshot.of(grid).base_flow_mw
    return vars(grid)["base_flow_mw"]


def _overload_mw(self: Any, flow_mw: Any) -> Any:
    from workers.grid import WatchedLimits

    limits = WatchedLimits.on(self)
    return limits.branch_overload_mw(flow_mw)


def _without_tie_ratings(self: Any, limits: int) -> Any:
    import numpy as np

    return np.delete(np.arange(limits), np.flatnonzero(np.isin(self.limits.branch, self.area.tie_lines)))


def _obstacles(self: Any, exchange_mw: Any) -> list[str]:
    return self.blocking_limits(exchange_mw).names


def some_limits(grid: Any, names: Any) -> str:
    """Now `WatchedLimits.in_words`."""
    import numpy as np

    from workers.grid import WatchedLimits

    limits = WatchedLimits.on(grid)
    return limits.only(np.array([limits.names.index(name) for name in names], dtype=int)).in_words()


def dc_range_mw(grid: Any) -> tuple[Any, Any]:
    """Now `link_room_mw`."""
    from workers.grid.links import link_room_mw

    fall_mw, rise_mw = link_room_mw(grid.rating_mw, _base_flow_mw(grid))
    return -fall_mw, rise_mw


def nodal_bids(grid: Any, bids: Any) -> Any:
    """Now `NodalBids.at`."""
    from workers.grid import NodalBids

    return NodalBids.at(grid, bids)


def area_sensitivities(area: Any, bids: Any) -> Any:
    """Now `AreaSensitivities.of`."""
    from workers.curves.book import Book
    from workers.grid import Snapshot
    from workers.hierarchical.sensitivities import AreaSensitivities

    zones = area.grid.zone[area.grid.node_names.get_indexer(bids["node"])]
    return AreaSensitivities.of(Book(Snapshot.of(area.grid, bids=bids.assign(zone=zones)), area.name))


def _from_loose_limits(init: Any) -> Any:
    """A `Response` began with `names`, `lower_mw` and `upper_mw`, where it now has `limits`."""

    @wraps(init)
    def either(self: Any, *args: Any, **kwargs: Any) -> None:
        from scipy import sparse

        from workers.grid import WatchedLimits

        if not isinstance(args[0] if args else kwargs.get("limits"), WatchedLimits):
            loose = [*args[:3], *(kwargs.pop(name) for name in ("names", "lower_mw", "upper_mw")[len(args) :])]
            args = WatchedLimits(list(loose[0]), sparse.csr_array((len(loose[0]), 0)), *loose[1:]), *args[3:]
        init(self, *args, **kwargs)

    return either


GRID_READERS = {".m": "workers.tables.grids.matpower", ".raw": "workers.tables.grids.psse"}
MODULES = {
    "workers.curves.worst_case.outcome": "workers.curves.worst_case.conclusion",
    "workers.distributed.landscape": "workers.distributed.zone_cost",
    "workers.hierarchical.outcome": "workers.hierarchical.balanced_sample",
    "workers.tables.gathering": "workers.tables.case_reader",
    **{
        f"workers.tables.formats.{name}": f"workers.tables.grids.{name}"
        for name in ("grid_file", "grid_zones", "matlab", "matpower", "psse")
    },
    "workers.hierarchical.levers": "workers.hierarchical.sensitivities",
}
NAMES = {
    "workers.clearing.loop": {"Outcome": "workers.clearing.loop:ClearingResult"},
    "workers.clearing.search": {
        **{name: f"workers.clearing.tree:{name}" for name in ("WHOLE", "FEASIBLE_MW", "GAP_EUR_PER_H")},
        "UNTRIED_EUR_PER_H": "workers.released:UNTRIED_EUR_PER_H",
    },
    "workers.clearing.ties": {"SWITCH_EUR_PER_H": "workers.released:SWITCH_EUR_PER_H"},
    "workers.curves.worst_case": {"Outcome": "workers.curves.worst_case:ZoneCurve"},
    "workers.curves.worst_case.conclusion": {"Outcome": "workers.curves.worst_case:ZoneCurve"},
    "workers.distributed.procedure": {"Outcome": "workers.distributed.procedure:BendersResult"},
    "workers.distributed.zone_cost": {"Landscape": "workers.distributed.zone_cost:ZoneCost"},
    "workers.grid": {"Limits": "workers.grid:WatchedLimits"},
    "workers.grid.area": {"Limits": "workers.grid:WatchedLimits", "some_limits": "workers.released:some_limits"},
    "workers.grid.generators": {"LOADINGS": "workers.grid.least_cost:LOADINGS"},
    "workers.grid.model": {"Offers": "workers.released:nodal_bids", "dc_range_mw": "workers.released:dc_range_mw"},
    "workers.hierarchical.chain": {
        name: f"workers.hierarchical.activation:{name}" for name in ("shortfall_by_node", "stranded_mw")
    },
    "workers.hierarchical.options": {"MOST_FLOWS": "workers.released:MOST_FLOWS"},
    "workers.hierarchical.report": {"SUMMARY_COLUMNS": "workers.hierarchical.summary:SUMMARY_COLUMNS"},
    "workers.hierarchical.filtering": {"HARMLESS_MW": "workers.curves.filtering:HARMLESS_MW"},
    "workers.hierarchical.sensitivities": {"Levers": "workers.released:area_sensitivities"},
    "workers.hierarchical.balanced_sample": {
        "NoOutcome": "workers.hierarchical.balanced_sample:CannotBalance",
        "Outcome": "workers.hierarchical.balanced_sample:BalancedSample",
    },
    "workers.microgrid.bill": {"billed_peak_kw": "workers.released:billed_peak_kw"},
    "workers.microgrid.calls": {"baseline_factor": "workers.released:baseline_factor"},
    "workers.microgrid.model": {
        name: f"workers.microgrid.peaks:{name}" for name in ("LEAST_BILLED_SHARE", "EXCESS_FACTOR", "EXCESS_OFFSET")
    },
    "workers.microgrid.options": {"Terms": "workers.microgrid.terms:Terms"},
    "workers.microgrid.recourse": {"Outcome": "workers.microgrid.recourse:ScenarioCost"},
    "workers.tables.case_reader": {
        "Gathering": "workers.tables.case_reader:CaseReader",
        "GRID_READERS": "workers.released:GRID_READERS",
    },
    "workers.tables.formats.bid_documents": {
        name: f"workers.tables.formats.bid_updates:{name}" for name in ("UNDATED", "Key")
    },
    "workers.tables.times": {name: f"workers.tables.time_zones:{name}" for name in ("MARKET_TIME", "ZONES")},
    "workers.tables.grids.grid_file": {
        **{name: f"workers.tables.grids.tabulate:{name}" for name in ("grid_tables", "JUMPER_REACTANCE_PU")},
        "GENERATORS": "workers.tables.inputs:GENERATORS",
        "ISLANDS_NAMED": "workers.tables.grids.balance:ISLANDS_NAMED",
    },
    "workers.tables.grids.matpower": {"CURVED_STEPS": "workers.tables.grids.costs:CURVED_STEPS"},
    "workers.tables.grids.psse": {
        name: f"workers.tables.grids.psse_records:{name}" for name in ("SECTIONS", "REFUSED", "TOKEN")
    },
}
MEMBERS: dict[str, dict[str, dict[str, Any]]] = {
    "workers.curves.book": {
        "Book": {
            **_read(**{name: f"nodal_bids.{name}" for name in ("zone", "node", "sign", "price", "quantity_mw")}),
            **_read(bids="nodal_bids.rows", links="area.links", own_grid="area.own_grid"),
            "without_tie_ratings": _without_tie_ratings,
        }
    },
    "workers.curves.redispatch": {"Redispatch": {"obstacles": _obstacles}},
    "workers.curves.response": {
        "Response": _read(names="limits.names", lower_mw="limits.lower_mw", upper_mw="limits.upper_mw")
    },
    "workers.distributed.procedure": {"Coordinator": _read(grid="snapshot.grid", offers="snapshot.bids")},
    "workers.distributed.system": {"System": _read(offers="snapshot.bids")},
    "workers.distributed.zone": {"Zone": _read(offers="snapshot.bids")},
    "workers.grid.network": {"Grid": {"base_flow_mw": property(_base_flow_mw), "overload_mw": _overload_mw}},
    "workers.grid.optimum": {"NodalOptimum": _read(grid="snapshot.grid", offers="snapshot.bids")},
    "workers.hierarchical.disaggregation": {"Disaggregation": _read(levers="sensitivities")},
    "workers.hierarchical.pricing": {"Pricing": _read(levers="sensitivities")},
    "workers.hierarchical.sensitivities": {
        "AreaSensitivities": {
            **_read(**{name: f"book.nodal_bids.{name}" for name in ("sign", "price", "quantity_mw")}),
            **_read(area="book.area", limits="book.limits", links="book.area.links"),
            **_read(zone="node_zone", node="bid_node", members="island_members"),
        }
    },
    "workers.hierarchical.setting": {"Setting": _read(levers="sensitivities")},
}
_TOOK_LEVERS = {
    "disaggregation": "nodal_injection zone_position flow_limits overload_budget delivery_cost disaggregation_model "
    "Disaggregation",
    "pricing": "node_price link_indifference price_distance bid_consistency limit_consistency pricing_model Pricing",
}
ARGUMENTS: dict[str, dict[str, Any]] = {
    "workers.curves.response": {"Response": _from_loose_limits},
    "workers.microgrid.model": {"add_peak": _with_one_peak},
    **{
        f"workers.hierarchical.{module}": dict.fromkeys(names.split(), keyword("levers", "sensitivities"))
        for module, names in _TOOK_LEVERS.items()
    },
}

keep(MODULES, NAMES, MEMBERS, ARGUMENTS)
