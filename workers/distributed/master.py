"""The master problem, equations 9–13. It is given border limits and cuts, never a bid or a branch."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from workers.distributed.borders import Borders
from workers.distributed.subproblem import Cut, Unbalanceable
from workers.phrases import some
from workers.solver import Matrices, Program, compile_model

NEW_BY = 1e-7  # how far a cut must rise above the earlier ones, where it was made, to be worth keeping


class Master:
    """One flow per border stands for both directions (12), and a zone's activation (10) follows from the flows."""

    def __init__(self, borders: Borders, zones: list[str], warm: bool = True) -> None:
        self.borders = borders
        self.zones = zones
        self.warm = warm
        model = pyo.ConcreteModel()
        limits = list(zip(borders.lower_mw.tolist(), borders.upper_mw.tolist(), strict=True))
        model.flow_mw = pyo.Var(range(len(limits)), bounds=lambda _, border: limits[border])
        model.zone_cost = pyo.Var(range(len(zones)))
        model.cost = pyo.Objective(expr=sum(model.zone_cost.values()))
        self._matrices = compile_model(model)
        self._flow, self._cost = self._matrices.index(model.flow_mw), self._matrices.index(model.zone_cost)
        self.clear()

    def clear(self) -> None:
        self.cuts: list[tuple[int, Cut]] = []
        self._planes: dict[tuple[int, str], np.ndarray] = {}  # by zone and kind: rows of constant and slopes
        self._program, self._loaded = Program(self._matrices), 0

    def add(self, zone: int, cut: Cut, export_mw: np.ndarray) -> bool:
        """Keep the cut if, at these exports, it says more than the zone's earlier ones."""
        planes = self._planes.get((zone, cut.kind), np.empty((0, 1 + len(export_mw))))
        if cut.at(export_mw) <= (planes[:, 0] + planes[:, 1:] @ export_mw).max(initial=-np.inf) + NEW_BY:
            return False
        self._planes[zone, cut.kind] = np.vstack([planes, np.append(cut.constant, cut.slopes)])
        self.cuts.append((zone, cut))
        return True

    def propose(self) -> tuple[np.ndarray, float]:
        """The flows that look cheapest, and their estimated cost: a lower bound on the optimum."""
        if not self.warm:
            self._program, self._loaded = Program(self._matrices), 0
        if new := self.cuts[self._loaded :]:
            self._program.add_rows(self._rows(new), -np.inf, [-cut.constant for _, cut in new])
            self._loaded = len(self.cuts)
        solution = self._program.solve()
        if not solution.optimal:
            raise Unbalanceable(self._conflict())
        return solution.values[self._flow].clip(self.borders.lower_mw, self.borders.upper_mw), solution.objective

    def _rows(self, cuts: list[tuple[int, Cut]], slack_in: str = "optimality") -> np.ndarray:
        rows = np.zeros((len(cuts), len(self._matrices.cost)))
        for row, (zone, cut) in zip(rows, cuts, strict=True):
            row[self._flow] = cut.slopes @ self.borders.exports[zone]
            row[self._cost[zone]] = -1.0 * (cut.kind == slack_in)
        return rows

    def _conflict(self) -> str:
        """With the cost columns standing for how far each zone's feasibility cuts are broken, break them least."""
        cuts = [(zone, cut) for zone, cut in self.cuts if cut.kind == "feasibility"]
        lower = self._matrices.lower.copy()
        lower[self._cost] = 0
        matrices: Matrices = replace(self._matrices, lower=lower)
        program = Program(matrices)
        rows = program.add_rows(self._rows(cuts, "feasibility"), -np.inf, [-cut.constant for _, cut in cuts])
        least = program.solve()
        involved = {zone for (zone, _), dual in zip(cuts, least.duals[rows], strict=True) if abs(dual) > 1e-9}
        names = [self.zones[zone] for zone in sorted(involved)]
        who = f"{some('Zone', names)} cannot{' all' * (len(names) > 1)}"
        return f"{who} be balanced within the border limits: at least {least.objective:,.2f} MW is left over."
