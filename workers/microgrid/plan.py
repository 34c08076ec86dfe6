"""The worst-case plan: how much reserve to sell on each day, whenever it is called, and the schedules that follow."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.errors import StudyError
from workers.microgrid import burning
from workers.microgrid.any_time_model import AnyTimeModel
from workers.microgrid.bill import bill
from workers.microgrid.options import HOURS
from workers.microgrid.plan_model import PlanModel, ReadyModel, call_days
from workers.microgrid.plan_search import search
from workers.microgrid.recourse import Recourse
from workers.microgrid.results import NO_CALL
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import SETTINGS, Infeasible, optimum
from workers.solver import Matrices, Program

# The interior point method is the quicker up to this size, but only the simplex gets through a week in good time.
MOST_INTERIOR_COLUMNS = 150_000
ROUNDING_KW = 1e-6  # a reserve that one LP has found may be out of another's reach by this
BARRING_ROUNDS = 2  # in which only the intervals that burn are held to one direction; then all are
OUT_OF_REACH = "Rounding leaves a call out of reach. Look for extremely large or small numbers."


class ReadyPlanner:
    """Plans to be ready for a call at any time, whatever it costs.

    `first` stands for the first-stage values, which mean the same to every planner of one site and model.
    Every method starts its solvers cold, so that ties fall the same way whatever was solved before.
    """

    def __init__(self, site: Site, terms: Terms, reserve_kw: np.ndarray | None = None) -> None:
        """With `reserve_kw`, each day's reserve is fixed, and `decide` may raise Infeasible."""
        self.site, self.terms = site, terms
        self.plan = self._model()
        self.problem = self.plan.problem
        self.is_fixed = reserve_kw is not None
        self._reserve = self.problem.place(self.plan.model.first.reserve_kw)
        self._no_call = np.array([self.problem.place(part) for part in _battery(self.plan.model.first)])
        if reserve_kw is not None:
            self.problem.fix(self._reserve, (reserve_kw - ROUNDING_KW).clip(0))

    def _model(self) -> ReadyModel:
        return ReadyModel(self.site, self.terms)

    def relaxed(self) -> np.ndarray:
        """The best plan that is ready for every call, whatever the calls cost. It is the optimum if it covers them."""
        return optimum(Program(self.problem.first_stage(self.plan.relaxed_rows))).values

    def decide(self, algorithm: str) -> np.ndarray:
        return self._optimum_of(self.problem.first_stage(self.plan.relaxed_rows))

    def without_reserve(self) -> np.ndarray:
        whole, columns = self.problem.whole, self.problem.columns
        lower, upper = whole.lower[columns], whole.upper[columns]
        upper[self._reserve] = 0
        return self._optimum_of(replace(self.problem.first_stage(self.problem.rows), lower=lower, upper=upper))

    def _optimum_of(self, lp: Matrices) -> np.ndarray:
        if self.terms.simultaneous:
            return optimum(Program(lp)).values
        return burning.exclusive_optimum(lp, self._no_call, self.terms.battery_kw)

    def cost_without_reserve_eur(self) -> float:
        return self.worst_case_cost_eur(self.without_reserve())

    def reserve_kw(self, first: np.ndarray) -> np.ndarray:
        return first[self._reserve].clip(0) + 0.0

    def contracted_peak_kw(self, first: np.ndarray) -> float:
        if not self.terms.peak_eur_per_kw:  # any contract will do
            return float(max(self.site.forecast_kw.max(), 0))
        return float(first[self.problem.place(self.plan.model.first.contracted_kw)].item())

    def worst_case_cost_eur(self, first: np.ndarray) -> float:
        return float(first[self.problem.worst]) + self._common_eur(first)

    def no_call(self, first: np.ndarray) -> tuple[pd.DataFrame, float]:
        """The schedule that is declared, and its cost."""
        schedule = self._schedules([NO_CALL], first[self._no_call][None]).assign(requested_kw=0.0, delivered_kw=0.0)
        return schedule, sum(self.no_call_bill(first).values())

    def no_call_bill(self, first: np.ndarray) -> dict[str, float]:
        charge_kw, discharge_kw, _ = first[self._no_call].clip(0)
        grid_kw = self.site.forecast_kw + charge_kw - discharge_kw
        schedule = {"charge_kw": charge_kw, "discharge_kw": discharge_kw, "grid_kw": grid_kw, "declared_kw": grid_kw}
        schedule["delivered_kw"] = 0 * grid_kw
        return bill(self.site, self.terms, schedule, self.reserve_kw(first), self.contracted_peak_kw(first))

    def _schedules(self, names: Sequence[str], battery: np.ndarray) -> pd.DataFrame:
        """From charge, discharge and state of energy for each scenario."""
        charge_kw, discharge_kw, soe_kwh = battery.clip(0).swapaxes(0, 1).reshape(3, -1) + 0.0
        steps = np.tile(np.arange(len(self.site)), len(names))
        columns = {
            "scenario": np.repeat(names, len(self.site)),
            "time": self.site.times.tz_convert("UTC")[steps],
            "charge_kw": charge_kw,
            "discharge_kw": discharge_kw,
            "soe_kwh": soe_kwh,
            "grid_kw": self.site.forecast_kw[steps] + charge_kw - discharge_kw,
        }
        return pd.DataFrame(columns)

    def _common_eur(self, first: np.ndarray) -> float:
        """What every scenario has alike: the cost of the load itself, less the reserve income."""
        load_eur = HOURS * self.site.forecast_kw @ self.site.price_eur_per_kwh
        return float(load_eur - self.plan.reserve_eur_per_kw @ self.reserve_kw(first))


class Planner(ReadyPlanner):
    """Plans for the dearest calls that `terms.call_times` allows."""

    plan: PlanModel

    def __init__(self, site: Site, terms: Terms, reserve_kw: np.ndarray | None = None) -> None:
        super().__init__(site, terms, reserve_kw)
        self._called = np.array([self.problem.whole.index(part) for part in _battery(self.plan.model.called)])
        self._decided: np.ndarray | None = None
        self.unproven_eur = 0.0  # how far above the optimum the last decision may be

    def _model(self) -> PlanModel:
        return (AnyTimeModel if self.terms.call_times == "any" else PlanModel)(self.site, self.terms)

    def decide(self, algorithm: str) -> np.ndarray:
        """The optimum; or, where burning would pay but is ruled out, a plan on the safe side of it."""
        first = self._optimum(algorithm)
        if not self.terms.simultaneous:
            least_eur = self.worst_case_cost_eur(first)
            first = self._decided = self._without_burning(first, algorithm)
            self.unproven_eur = max(self.worst_case_cost_eur(first) - least_eur, 0)
        return first

    def _optimum(self, algorithm: str) -> np.ndarray:
        """The literal LP also stands in if the fast search does not settle."""
        self._recourse = Recourse(self.problem)
        first = search(self.plan, self._recourse, self.relaxed()) if algorithm == "fast" else None
        if first is None:
            matrices = self.problem.stacked(list(self.problem.scenario_rows))
            settings = {"solver": "ipm"} if len(matrices.cost) < MOST_INTERIOR_COLUMNS else SETTINGS
            first = optimum(Program(matrices, **settings)).values[: len(self.problem.columns)]
        self._decided = first
        return first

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
        is_worse = not self.is_fixed and self.worst_case_cost_eur(first) > self.cost_without_reserve_eur() + 1e-4
        return self._unsold() if is_worse else first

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
        battery, requested_kw = np.zeros((len(names), 3, len(self.site))), np.zeros((len(names), len(self.site)))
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


def _battery(block: pyo.Block) -> list[pyo.Var]:
    return [block.charge_kw, block.discharge_kw, block.soe_kwh]
