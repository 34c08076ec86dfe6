"""The plan's LP for calls at any time: a scenario for each start, and a longest path over their extra costs."""

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from workers.microgrid import model as families
from workers.microgrid.options import STEPS_PER_DAY
from workers.microgrid.plan_model import PlanModel
from workers.microgrid.worst_case import WorstCase

STARTS_PER_SOLVER = 24  # more would lengthen each LP, and fewer would start more of them cold


def windows(steps: int) -> np.ndarray:
    """By start, the intervals that a call has for returning to the no-call schedule. The end wraps to the start."""
    return (np.arange(steps)[:, None] + np.arange(min(steps, STEPS_PER_DAY))) % steps


class AnyTimeModel(PlanModel):
    """A scenario's key is its call's start. It has the rows of the 24 hours from there, under the common peak."""

    @cached_property
    def windows(self) -> np.ndarray:
        return windows(len(self.site))

    def _add_peak(self, block: pyo.Block) -> None:
        first = self.model.first
        if block is first:
            super()._add_peak(block)
        else:
            families.add_peak_rows(block, self.site.forecast_kw.tolist(), first.peak_kw, self.peaks)
            block.peak_eur = 0

    def _add_closing(self, running: list[Any]) -> Any:
        """`ahead_eur` is the most that calls from each start on can add. It allows each call what leaves that true."""
        first, steps = self.model.first, len(self.site)
        length = min(steps, STEPS_PER_DAY)
        families.add_running_total(first, "spent_eur", running)
        first.ahead_eur = pyo.Var(range(steps), bounds=(0, None))
        first.uncalled = pyo.Constraint(range(steps - 1), rule=lambda b, k: b.ahead_eur[k + 1] <= b.ahead_eur[k])
        first.allowed_eur = pyo.Var(range(steps))

        def allowance(b: pyo.Block, start: int) -> Any:
            end = start + length
            uncalled = b.spent_eur[min(end, steps)] - b.spent_eur[start] + b.spent_eur[max(end - steps, 0)]
            later = b.ahead_eur[end] if end < steps else 0
            return b.allowed_eur[start] == uncalled + b.ahead_eur[start] - later

        first.allowance = pyo.Constraint(range(steps), rule=allowance)
        return first.peak_eur + first.ahead_eur[0]

    def _add_readiness(self, rows: pyo.ConstraintList, burning: bool = True) -> None:
        super()._add_readiness(rows, burning)
        first = self.model.first
        for k, day in self.callable if self.terms.direction == "down" else ():
            grid_kw = float(self.site.forecast_kw[k]) + first.power_kw[k]
            rows.add(grid_kw + self.terms.firm_share * first.reserve_kw[day] <= first.peak_kw[self.peaks.period[k]])

    def _choose_rows(self, problem: WorstCase) -> None:
        called, index = self.model.called, problem.whole.index
        by_step = called.storage, called.converter, called.deviation, called.peak, called.connection
        rows = np.array([index(family) for family in by_step if len(family)])
        allowed = problem.place(self.model.first.allowed_eur)
        for start, window in enumerate(self.windows):
            back = self.model.unforeseen[(window[-1] + 1) % len(self.site)]
            problem.scenario_rows[start] = np.union1d(rows[:, window], index([*self._call_rows(start), back]))
            problem.allowances[start] = int(allowed[start])
        problem.group_size = STARTS_PER_SOLVER
