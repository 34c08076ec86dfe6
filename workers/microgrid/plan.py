"""The worst-case plan: how much reserve to sell on each day, whenever it is called, and the schedules that follow."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.microgrid import burning
from workers.microgrid.any_time_model import AnyTimeModel
from workers.microgrid.options import STEPS_PER_DAY
from workers.microgrid.plan_model import PlanModel, call_days
from workers.microgrid.plan_search import search
from workers.microgrid.ready_plan import ReadyPlanner, battery_columns
from workers.microgrid.recourse import Recourse
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import SETTINGS, Infeasible, optimum
from workers.solver import Program

# The interior point method is the quicker up to this size, but only the simplex gets through a week in good time.
MOST_INTERIOR_COLUMNS = 150_000
BARRING_ROUNDS = 2  # in which only the intervals that burn are held to one direction; then all are
OUT_OF_REACH = "Rounding leaves a call out of reach. Look for extremely large or small numbers."


class Planner(ReadyPlanner):
    """Plans for the dearest calls that `terms.call_times` allows."""

    plan: PlanModel

    def __init__(self, site: Site, terms: Terms, reserve_kw: np.ndarray | None = None) -> None:
        super().__init__(site, terms, reserve_kw)
        self._called = np.array([self.problem.whole.index(part) for part in battery_columns(self.plan.model.called)])
        self._decided: np.ndarray | None = None
        self._holds_exchange = False
        self.unproven_eur = 0.0  # how far above the optimum the last decision may be

    def _model(self) -> PlanModel:
        return (AnyTimeModel if self.terms.call_times == "any" else PlanModel)(self.site, self.terms)

    def decide(self, algorithm: str) -> np.ndarray:
        """The optimum; or, where burning would pay but is ruled out, a plan on the safe side of it."""
        first = self._optimum(algorithm)
        least_eur = self.worst_case_cost_eur(first)
        if not self.terms.simultaneous:
            first = self._without_burning(first, algorithm)
        is_restricted = bool(self.problem.barred) or self._holds_exchange
        if (
            is_restricted
            and not self.is_fixed
            and self.worst_case_cost_eur(first) > self.cost_without_reserve_eur() + 1e-4
        ):
            first = self._unsold()
        self.unproven_eur = max(self.worst_case_cost_eur(first) - least_eur, 0) if self.problem.barred else 0.0
        self._decided = first
        return first

    def _optimum(self, algorithm: str) -> np.ndarray:
        """The literal LP also stands in if the fast search does not settle."""
        self._recourse = Recourse(self.problem)
        first = search(self.plan, self._recourse, self.relaxed()) if algorithm == "fast" else None
        if first is None:
            matrices = self.problem.stacked(list(self.problem.scenario_rows))
            settings = {"solver": "ipm"} if len(matrices.cost) < MOST_INTERIOR_COLUMNS else SETTINGS
            first = optimum(Program(matrices, **settings)).values[: len(self.problem.columns)]
        return self._optimum(algorithm) if self._hold_exchange(first) else first

    def _hold_exchange(self, first: np.ndarray) -> bool:
        """Whether the first day had to be held to import or to export in each interval.

        A call that wraps and the first call are both set against that day's fees. Where the two are the worst case,
        the LP gains by importing and exporting at once.
        """
        terms, block = self.terms, self.plan.model.first
        if terms.call_times != "any" or not terms.fees_eur(1, 1) or self._holds_exchange:
            return False
        columns = np.array([self.problem.place(part)[:STEPS_PER_DAY] for part in (block.import_kw, block.export_kw)])
        self._holds_exchange = bool(burning.burns(*first[columns]).any())
        if self._holds_exchange:
            imports = self.site.forecast_kw[:STEPS_PER_DAY] >= 0
            self.problem.upper[burning.barred(columns, first[columns], imports, everywhere=True)] = 0
        return self._holds_exchange

    def _without_burning(self, first: np.ndarray, algorithm: str) -> np.ndarray:
        """Holds intervals to the direction that they have on balance, and solves again, until none burns."""
        try:
            for done in range(BARRING_ROUNDS + 1):
                if not self._bar(first, everywhere=done == BARRING_ROUNDS):
                    break
                first = self._optimum(algorithm)
        except Infeasible:
            if self.is_fixed:
                raise
            return self._unsold()
        return first

    def _bar(self, first: np.ndarray, everywhere: bool) -> bool:
        """Whether any schedule burns. An idle interval keeps the direction in which a call is recovered from."""
        problem, recovers_by_charging = self.problem, self.terms.direction == "up"
        no_call = first[self._no_call]
        responses = dict(self.responses(first))
        if not any(
            burning.burns(*battery[:2]).any() for battery in [no_call, *(each for _, each in responses.values())]
        ):
            return False
        problem.upper[burning.barred(self._no_call, no_call, recovers_by_charging, everywhere)] = 0
        for key, (steps, battery) in responses.items():
            columns = self._called[:, steps]
            before = problem.barred.get(key, np.zeros(0, dtype=int))
            charges = ~np.isin(columns[0], before) & (recovers_by_charging | np.isin(columns[1], before))
            problem.barred[key] = np.union1d(before, burning.barred(columns, battery, charges, everywhere))
        return True

    def _unsold(self) -> np.ndarray:
        """With no reserve, every scenario may keep to the directions of the no-call schedule."""
        first = self.without_reserve()
        if not self.terms.simultaneous:
            columns = burning.barred(self._called, first[self._no_call], True, everywhere=True)
            self.problem.barred = dict.fromkeys(self.problem.scenario_rows, columns)
        self._recourse = Recourse(self.problem)
        return first

    def responses(self, first: np.ndarray) -> Iterable[tuple[int, tuple[np.ndarray, np.ndarray]]]:
        """For what `decide` returned: each scenario's intervals, and its charge, discharge and state of energy."""
        every = np.arange(len(self.site))
        for key in self.problem.scenario_rows:
            steps = self.plan.windows[key] if isinstance(self.plan, AnyTimeModel) else every
            if (response := self._response(self._recourse, key, steps, first)) is None:
                raise StudyError(OUT_OF_REACH)
            yield key, (steps, response[0])

    def _response(
        self, recourse: Recourse, key: int, steps: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, float] | None:
        outcome = recourse.solve(key, first)
        if not outcome.feasible:
            return None
        places = np.searchsorted((outcome.lp or recourse.union).columns, self._called[:, steps])
        return outcome.solution.values[places], outcome.cost

    def covers(self, first: np.ndarray, cost_eur: float) -> bool:
        """Whether a scenario of this cost is within the worst case that was planned for."""
        return self.problem.covers(first, cost_eur - self._common_eur(first))

    def mean_cost_eur(self, first: np.ndarray) -> float:
        """Of calls at the same times, for the values that `decide` has just returned."""
        costs = [self._recourse.cost(key, first) for key in self.problem.scenario_rows]
        return float(np.mean([self.no_call(first)[1], *np.add(costs, self._common_eur(first))]))

    def respond(self, names: Sequence[str], first: np.ndarray) -> tuple[pd.DataFrame, np.ndarray] | None:
        """The best schedules and the costs of these daily call times, or None if a call cannot be met."""
        scenarios, reserve_kw = self.plan.scenarios, self.reserve_kw(first)
        # Only the solver that found no burning is sure to find none again.
        recourse = self._recourse if first is self._decided and not self.terms.simultaneous else Recourse(self.problem)
        keys, every = list(scenarios), np.arange(len(self.site))
        battery = np.zeros((len(names), 3, len(self.site)))
        requested_kw = np.zeros((len(names), len(self.site)))
        costs_eur = np.full(len(names), self._common_eur(first))
        for row, name in enumerate(names):
            if (response := self._response(recourse, keys.index(name), every, first)) is None:
                return None
            days = call_days(self.site, self.terms, scenarios[name])
            battery[row] = response[0]
            requested_kw[row, list(days)] = reserve_kw[list(days.values())]
            costs_eur[row] += response[1]
        change = first[self._no_call] - battery
        delivered_kw = np.clip(self.terms.sign * (change[:, 0] - change[:, 1]), 0, requested_kw) + 0.0
        schedules = self._schedules(names, battery)
        return schedules.assign(requested_kw=requested_kw.ravel(), delivered_kw=delivered_kw.ravel()), costs_eur
