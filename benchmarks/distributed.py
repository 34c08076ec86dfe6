"""Iterations and time of Benders decomposition, beside the same model as one undecomposed LP."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from benchmarks.inputs import PEGASE_NODES, Source, large_grid, reference_cases
from benchmarks.measure import report, timed
from workers.distributed.procedure import Coordinator
from workers.distributed.study import STUDY
from workers.distributed.system import System
from workers.distributed.zone import add_subproblem
from workers.runner import usable_cores
from workers.solver import Program, compile_model
from workers.tables.inputs import IMBALANCES

BUNDLED = ("three-areas", "six-node", "rts-73")
DRAWN_SAMPLES, DEVIATION = 3, 0.05  # of each node's load


def systems() -> Iterator[tuple[str, System]]:
    for source in (*(Source(name, name) for name in BUNDLED), *reference_cases("nordic-44", "sdet-588")):
        yield source.name, System(STUDY.prepare({}, source.read()[1]))
    with tempfile.TemporaryDirectory() as folder:
        name, tables = large_grid(Path(folder))
    nodes, random = tables["nodes"], np.random.default_rng(0)
    drawn = {
        "sample": np.repeat(np.arange(DRAWN_SAMPLES) + 1, len(nodes)),
        "node": np.tile(nodes["node"], DRAWN_SAMPLES),
        "imbalance_mw": random.normal(0, np.tile(DEVIATION * nodes["load_mw"].abs(), DRAWN_SAMPLES)),
    }
    yield name, System(STUDY.prepare({}, tables | {"imbalances": IMBALANCES.frame(drawn)}))


class Undecomposed:
    """Every zone's subproblem in one LP, tied by the border flows. It is compiled once and starts warm too."""

    def __init__(self, system: System) -> None:
        self.zones, borders, model = system.zones, system.borders, pyo.ConcreteModel()
        limits = list(zip(borders.lower_mw.tolist(), borders.upper_mw.tolist(), strict=True))
        model.flow_mw = pyo.Var(range(len(limits)), bounds=lambda _, border: limits[border])
        model.zone = pyo.Block(range(len(self.zones)), rule=lambda block, k: add_subproblem(block, self.zones[k]))
        model.coupling = pyo.ConstraintList()
        for block, exports in zip(model.zone.values(), borders.exports, strict=True):
            for export_mw, signs in zip(block.export_mw.values(), exports.tolist(), strict=True):
                model.coupling.add(export_mw == sum(sign * model.flow_mw[k] for k, sign in enumerate(signs) if sign))
        model.cost = pyo.Objective(expr=sum(block.activation_cost for block in model.zone.values()))
        self.program = Program(compile_model(model))
        self.balances = [self.program.index(block.node_balance) for block in model.zone.values()]

    def cost_eur_per_h(self, imbalance_mw: np.ndarray) -> float:
        for zone, rows in zip(self.zones, self.balances, strict=True):
            deficit_mw = -zone.own_imbalance_mw(imbalance_mw)
            self.program.set_row_bounds(rows, deficit_mw, deficit_mw)
        return self.program.solve().objective


def measure(name: str, system: System) -> None:
    samples, size = system.imbalance_mw, f"{len(system.grid.nodes):,} nodes, {len(system.zones)} zones"
    print(f"\n{name} ({size}; means over {len(samples)} samples, without building the models)")
    whole = Undecomposed(system)
    optimum, whole_s = timed(lambda: np.array([whole.cost_eur_per_h(sample) for sample in samples]))
    report("undecomposed LP", 1000 * whole_s / len(samples), "ms")
    variants = [
        ("iterative", {}, 1),
        ("literal", {"algorithm": "literal"}, 1),
        ("two-step", {"procedure": "two_step"}, 1),
    ]
    if len(system.grid.nodes) >= PEGASE_NODES:
        cores = usable_cores()
        variants += [(f"{label} on {cores} cores", options, cores) for label, options, _ in variants[::2]]
    for label, options, threads in variants:
        coordinator = Coordinator(system.grid, system.bids, system.border_rows, replace(system.settings, **options))
        outcomes, seconds = timed(partial(list, map(partial(coordinator.solve, threads=threads), samples)))
        excess = np.array([outcome.cost_eur_per_h for outcome in outcomes]) - optimum
        report(f"{label}: iterations", np.mean([len(outcome.iterations) for outcome in outcomes]))
        report(f"{label}: time", 1000 * seconds / len(samples), f"ms, {seconds / whole_s:,.1f} times the LP's")
        target = None if "procedure" in options else system.settings.gap_eur_per_h
        report(f"{label}: largest difference from the LP's cost", np.abs(excess).max(), "€/h", at_most=target)


if __name__ == "__main__":
    for case in systems():
        measure(*case)
