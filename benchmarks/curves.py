"""Exact offer curves against the published methods, and the large zones of a 2,869-node grid."""

import json
import statistics
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import breadth_first_order

from benchmarks.inputs import Source, large_grid, reference_case, write_case
from benchmarks.measure import report, run_solve, timed
from workers.curves.curve import Curve
from workers.curves.options import TIME_LIMIT
from workers.curves.setting import Setting
from workers.curves.study import STUDY
from workers.curves.worst_case import literal
from workers.curves.worst_case.search import Search
from workers.grid import Grid
from workers.runner import run_study
from workers.tables.inputs import INPUT_TABLES
from workers.tables.schema import Tables

SAMPLED_LEVELS = 12
MOST_MB = 2000
CUT_TIES = 54


def worst_case(source: Source) -> None:
    """One core each. The exact curve is the whole audited run; the literal one is its LPs alone."""
    fast_s = statistics.median(
        timed(partial(run_study, STUDY, source.inputs(STUDY, method="worst_case")))[1] for _ in range(3)
    )
    setting = Setting(source.inputs(STUDY, method="worst_case", algorithm="literal"))
    [zone] = setting.area.zones  # the exact run covers the whole area, so both sides have the same work only then
    exposure = setting.exposure(zone)
    search, levels = Search(exposure, exposure.full), literal.export_levels(*exposure.range_mw)
    sample = levels[((np.arange(SAMPLED_LEVELS) + 0.5) * len(levels) / SAMPLED_LEVELS).astype(int)]
    _, sample_s = timed(lambda: [literal.worst_cost(search, level) for level in sample])
    literal_s = sample_s * len(levels) / len(sample)
    report(f"{source.name} worst case, exact", fast_s, "s")
    report(
        f"{source.name} worst case, literal ({len(sample)} of {len(levels):,} levels timed and scaled)", literal_s, "s"
    )
    report(f"{source.name} worst case, exact against literal", literal_s / fast_s, "times faster", at_least=50)


def residual_supply(source: Source) -> None:
    """The zones' curves, building their model included; then whole runs, which also explain and audit every stretch."""

    def curves(setting: Setting) -> list[Curve]:
        return [setting.supply.curve(zone, setting.coordination) for zone in setting.area.zones]

    seconds = {}
    for algorithm in ("fast", "literal"):
        fresh = [source.inputs(STUDY, method="rsf", algorithm=algorithm) for _ in range(5)]
        seconds[algorithm] = (
            statistics.median(timed(partial(curves, Setting(inputs)))[1] for inputs in fresh),
            statistics.median(timed(partial(run_study, STUDY, inputs))[1] for inputs in fresh),
        )
    (exact_s, exact_run_s), (sampled_s, sampled_run_s) = seconds.values()
    report(f"{source.name} RSFs, exact", exact_s, "s")
    report(f"{source.name} RSFs, at 1,001 points", sampled_s, "s")
    report(f"{source.name} RSFs, exact against 1,001 points", sampled_s / exact_s, "times faster", at_least=10)
    report(f"{source.name} RSFs, the same with explanations and audit", sampled_run_s / exact_run_s, "times faster")


def large_zones(name: str, tables: Tables) -> None:
    if name == "PEGASE":
        # Its own zone with 54 ties is 29 unconnected border nodes, so a connected one is cut out as well.
        zones = [("Z4", 0.2, tables), ("Z1", 0.1, tables), ("Cut", 0.065, with_cut(tables, "Z4", CUT_TIES))]
    else:
        # A domain much larger leaves this zone no offer.
        zones = [("Cut", 0.03, with_cut(tables, "FR", CUT_TIES))]
    for area, domain, given in zones:
        with tempfile.TemporaryDirectory() as folder:
            case = write_case(Path(folder), given, 'kind = "curves"\nmethod = "worst_case"\n')
            out = case / "out"
            usage = run_solve(case, out, 2, area=area, domain=domain)
            summary = json.loads((out / "summary.json").read_text())
        [zone] = summary["zones"]
        what = f"{name}, zone {area}, {summary['tie_lines']} ties, domain {domain}"
        gap = f", gap at most {zone['gap_eur_per_h']:,.0f} €/h" if zone["gap_eur_per_h"] else ""
        print(f"{what}: {zone['reason'] or zone['status'] + gap}")
        report(f"{what}, time", usage.seconds, "s", at_most=TIME_LIMIT.default)
        report(f"{what}, memory", usage.peak_mb, "MB", at_most=MOST_MB)


def with_cut(tables: Tables, zone: str, ties: int) -> Tables:
    """With a zone "Cut": the first connected part of a zone, of over 200 nodes, that has this many tie lines."""
    grid = Grid(tables)
    own = np.flatnonzero(grid.zone == zone)
    joined = abs(grid.incidence)[:, own]
    for start in range(len(own)):
        inside = np.zeros(len(grid.nodes), bool)
        for size, node in enumerate(own[breadth_first_order(joined.T @ joined, start, return_predecessors=False)]):
            inside[node] = True
            if size > 200 and (inside[grid.from_node] ^ inside[grid.to_node]).sum() == ties:
                return tables | {
                    "nodes": grid.nodes.assign(zone=np.where(inside, "Cut", grid.zone)),
                    "zones": pd.concat([tables["zones"], INPUT_TABLES["zones"].frame({"zone": ["Cut"]})]),
                    "bids": tables["bids"].assign(zone=""),
                }
    raise ValueError(f"No part of zone {zone} has {ties} tie lines.")


if __name__ == "__main__":
    worst_case(reference_case("sdet-588", stand_in="six-node"))
    residual_supply(reference_case("nordic-44", stand_in="rts-73"))
    with tempfile.TemporaryDirectory() as scratch:
        large_zones(*large_grid(Path(scratch)))
