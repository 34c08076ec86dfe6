"""A zone's answer to a proposed exchange: its cost with an optimality cut, or else a feasibility cut."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyomo.core as pyo

from workers.distributed.zone import Zone, add_subproblem
from workers.errors import StudyError
from workers.grid.added_rows import LimitedProgram
from workers.grid.model import CompiledFlows
from workers.phrases import listed
from workers.solver import Program, Solution, compile_model

NEGLIGIBLE_MW = 1e-5  # an export missed by less counts as met
# Tried in turn around a point on the edge of what is feasible, which rounding may put outside.
LEEWAYS_MW = (0, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)


class Unbalanceable(Exception):
    """No exchange balances this sample. The message names the zones."""


@dataclass(frozen=True)
class Cut:
    """`constant + slopes @ exports` is at most the zone's cost (optimality), or at most zero (feasibility)."""

    kind: Literal["optimality", "feasibility"]
    constant: float
    slopes: np.ndarray

    def at(self, export_mw: np.ndarray) -> float:
        """The cut's value at these exports."""
        return self.constant + float(self.slopes @ export_mw)


@dataclass(frozen=True)
class Answer:
    """The zone's dispatch at the exports asked for or, if it misses them, at the nearest it can manage."""

    export_mw: np.ndarray
    missed_mw: float
    cost_eur_per_h: float
    cuts: tuple[Cut, ...]
    accepted_mw: np.ndarray
    flow_change_mw: np.ndarray

    def without_dispatch(self) -> "Answer":
        """Small enough to keep by the thousand."""
        return replace(self, accepted_mw=np.zeros(0), flow_change_mw=np.zeros(0))


class Subproblem:
    """Compiled once. If `warm`, each solve starts from the last one's basis, and a repeated question is not solved."""

    def __init__(self, zone: Zone, warm: bool = True) -> None:
        self.zone = zone
        self.warm = warm
        model = pyo.ConcreteModel()
        add_subproblem(model, zone, defer=True)
        _add_request(model)
        model.cost = pyo.Objective(expr=model.activation_cost)
        cheapest = compile_model(model)
        index = cheapest.index
        self._accepted = index(model.accepted_mw)
        self._export = index(model.export_mw)
        self._miss = index(model.miss_mw)
        self._balance = index(model.node_balance)
        self._request = index(model.request)
        self._flows = CompiledFlows(model, cheapest)
        self._added = self._flows.deferred_rows()
        columns = np.arange(len(cheapest.cost))
        is_miss = np.isin(columns, self._miss)
        is_overload = np.isin(columns, self._flows.overload)
        nearest = replace(cheapest, cost=1.0 * is_miss, upper=np.where(is_miss, np.inf, cheapest.upper))
        mildest = replace(nearest, cost=1.0 * is_overload, upper=np.where(is_overload, np.inf, nearest.upper))
        self._matrices = {"cheapest": cheapest, "nearest": nearest, "mildest": mildest}
        self._programs: dict[str, Program] = {}
        self.load(np.zeros(zone.nodes.max() + 1))

    def restart(self) -> None:
        """Forget the bases of earlier solves."""
        self._programs.clear()
        self._added = self._flows.deferred_rows()

    def load(self, imbalance_mw: np.ndarray) -> None:
        """Take a sample of the whole system's imbalances."""
        self._deficit_mw = -self.zone.own_imbalance_mw(imbalance_mw)
        self._last: tuple[np.ndarray, Answer] | None = None
        for program in self._programs.values():
            program.set_row_bounds(self._balance, self._deficit_mw, self._deficit_mw)

    def answer(self, export_mw: np.ndarray) -> Answer:
        """The zone's dispatch and cuts at these exports to its neighbours."""
        if not (self.warm and self._last and np.array_equal(self._last[0], export_mw)):
            solution = self._cheapest(export_mw)
            self._last = export_mw, self._dispatch(solution) if solution else self._nearest_answer(export_mw)
        return self._last[1]

    def cost_eur_per_h(self, export_mw: np.ndarray) -> float:
        """NaN where the zone cannot manage these exports."""
        return solution.objective if (solution := self._cheapest(export_mw)) else np.nan

    def reach_mw(self, lower_mw: np.ndarray, upper_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Within these bounds, the least and the most that the zone can export to each neighbour, if it can at all."""
        cheapest = self._matrices["cheapest"]
        program = LimitedProgram(replace(cheapest, cost=np.zeros(len(cheapest.cost))), self._added)
        program.set_row_bounds(self._balance, self._deficit_mw, self._deficit_mw)
        program.set_row_bounds(self._request, lower_mw, upper_mw)
        reach = lower_mw.copy(), upper_mw.copy()
        for neighbour in np.flatnonzero(upper_mw > lower_mw):
            for sign, ends in zip((1, -1), reach, strict=True):
                program.set_cost(self._export, sign * (np.arange(len(ends)) == neighbour))
                if (solution := program.solve()).optimal:
                    ends[neighbour] = sign * solution.objective
        return reach

    def _nearest_answer(self, export_mw: np.ndarray) -> Answer:
        """The distance to the manageable exports is convex and must be zero, so its tangent is a feasibility cut."""
        nearest = self._solve("nearest", export_mw)
        if not nearest.optimal:
            raise Unbalanceable(f"Zone {self.zone.name} cannot be balanced by any exchange: {self._obstacle()}.")
        for leeway_mw in LEEWAYS_MW:
            if solution := self._cheapest(nearest.values[self._export], leeway_mw):
                answer = self._dispatch(solution)
                if nearest.objective <= NEGLIGIBLE_MW:
                    return answer
                cuts = self._tangent("feasibility", nearest, export_mw), *answer.cuts
                return replace(answer, missed_mw=nearest.objective, cuts=cuts)
        raise StudyError(f"Zone {self.zone.name} could not be solved accurately. Look for extreme reactances.")

    def _dispatch(self, solution: Solution) -> Answer:
        export_mw = solution.values[self._export]
        return Answer(
            export_mw,
            0.0,
            solution.objective,
            (self._tangent("optimality", solution, export_mw),),
            solution.values[self._accepted].clip(0, self.zone.snapshot.bids.quantity_mw),
            self._flows.change_mw(solution),
        )

    def _tangent(self, kind: Literal["optimality", "feasibility"], solution: Solution, export_mw: np.ndarray) -> Cut:
        """Equations 6–8."""
        slopes = solution.duals[self._request] + 0.0
        return Cut(kind, solution.objective - float(slopes @ export_mw), slopes)

    def _obstacle(self) -> str:
        mildest = self._solve("mildest", np.zeros(len(self._export)))
        if not mildest.optimal:
            return "its bids cannot cover an imbalance that no tie line can carry away"
        limits = self.zone.limits
        excess_mw = limits.overload_mw(self.zone.snapshot.base_flow_mw + self._flows.change_mw(mildest))
        names = listed(limits.only(limits.worst_broken(excess_mw - 1e-6)).labels)
        return f"its bids leave at least {mildest.objective:,.2f} MW of overload on {names}"

    def _cheapest(self, export_mw: np.ndarray, leeway_mw: float = 0) -> Solution | None:
        """None also where the solver cannot decide, which happens on the edge; the nearest exports then settle it."""
        with suppress(StudyError):
            if (solution := self._solve("cheapest", export_mw, leeway_mw)).optimal:
                return solution
        return None

    def _solve(self, goal: str, export_mw: np.ndarray, leeway_mw: float = 0) -> Solution:
        if not (self.warm and goal in self._programs):
            self._programs[goal] = LimitedProgram(self._matrices[goal], self._added)
            self._programs[goal].set_row_bounds(self._balance, self._deficit_mw, self._deficit_mw)
        self._programs[goal].set_row_bounds(self._request, export_mw - leeway_mw, export_mw + leeway_mw)
        return self._programs[goal].solve()


def _add_request(model: pyo.ConcreteModel) -> None:
    """Each export equals the row's bound, which is set for each proposal. Misses are held at zero until let go."""
    neighbours = list(model.export_mw)
    model.miss_mw = pyo.Var(neighbours, ["under", "over"], bounds=(0, 0))
    model.request = pyo.Constraint(
        neighbours, rule=lambda m, k: (0, m.export_mw[k] + m.miss_mw[k, "under"] - m.miss_mw[k, "over"], 0)
    )
