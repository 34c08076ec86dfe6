"""A plan that only keeps the battery ready for calls, and what every plan reads off its first stage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.core as pyo

from workers.microgrid import burning
from workers.microgrid.bill import bill
from workers.microgrid.options import HOURS
from workers.microgrid.plan_model import ReadyModel
from workers.microgrid.results import NO_CALL
from workers.microgrid.site import Site
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import optimum
from workers.solver import Matrices, Program

ROUNDING_KW = 1e-6  # a reserve that one LP has found may be out of another's reach by this
UNPAID_EUR_PER_KW = 1e-5  # where capacity earns nothing, reserve that costs nothing is still offered for its calls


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
        self._no_call = np.array([self.problem.place(part) for part in battery_columns(self.plan.model.first)])
        if reserve_kw is not None:
            self.problem.fix(self._reserve, (reserve_kw - ROUNDING_KW).clip(0))

    def _model(self) -> ReadyModel:
        return ReadyModel(self.site, self.terms)

    def count_on(self, income_eur_per_kw: float) -> None:
        """Choose each day's reserve as if it earned this much more. No cost that is reported includes it."""
        self.problem.whole.cost[self.problem.columns[self._reserve]] -= income_eur_per_kw + UNPAID_EUR_PER_KW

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


def battery_columns(block: pyo.Block) -> list[pyo.Var]:
    return [block.charge_kw, block.discharge_kw, block.soe_kwh]
