"""Benders cuts for the plan, made stronger in two ways. Plain ones take hundreds of rounds where many scenarios bind.

A call finds the battery as the no-call schedule left it. So for a given peak, a scenario falls apart into stretches,
each from one call to the next, and each stretch gets a cut of its own.

A plain cut is a tangent: its slope in each interval's no-call power holds on one side of a kink only, and the first
stage dodges it by crossing the kink in some other interval. But with the prices of stored energy and of the peak held,
the intervals are independent, and every slope between the two sides of a kink is as valid. So the cut bends there.
"""

import numpy as np
from scipy import sparse

from workers.microgrid.any_time_model import AnyTimeModel
from workers.microgrid.options import HOURS
from workers.microgrid.plan_master import Cuts, Master
from workers.microgrid.plan_model import PlanModel
from workers.microgrid.recourse import ScenarioCost
from workers.microgrid.worst_case import Scenario

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # intervals, columns of the master, and weights


class _Bends:
    """What both kinds of cut share. `union` holds the rows of every scenario."""

    def __init__(self, plan: PlanModel, union: Scenario, master: Master) -> None:
        self.plan = plan
        self.union = union
        self.master = master
        self.steps = np.arange(len(plan.site))
        called = plan.model.called
        self._charge = plan.problem.place(plan.model.first.charge_kw)
        self._discharge = plan.problem.place(plan.model.first.discharge_kw)
        self._over = master.place(master.added.over_kw)
        self._under = master.place(master.added.under_kw)
        self._callable = {step: row for row, step in enumerate(plan.callable)}
        self._battery = np.array([self._columns(called.charge_kw), self._columns(called.discharge_kw)])
        self._held = np.concatenate([self._rows(rows) for rows in (called.storage, called.peak, called.connection)])
        self._priced = sparse.csr_array(union.own.matrix)[self._held][:, self._battery.ravel()].T
        self._deviation_eur = union.own.cost[self._columns(called.above_kw)]

    def _bends(self, starts: np.ndarray, steps: np.ndarray, duals: np.ndarray, slope: np.ndarray) -> list[Entries]:
        """What the cost rises above the tangent on each side of each kink. Power counts as the kinks count it."""
        terms = self.plan.terms
        deviation = self._deviation_eur
        prices = self._priced @ duals[self._held]
        charging, discharging = self.union.own.cost[self._battery] - prices.reshape(2, -1)
        # Where it pays to waste energy the converter runs full, and the battery's cost has no kink.
        middle = terms.sign * (charging - discharging) / 2
        half = np.maximum(charging + discharging, 0) / 2
        calls = [step for start in starts for step in self.plan.calls[start]]
        firm = len(self.steps) + np.array([self._callable[step] for step in calls])
        called = np.array([k for k, _ in calls])
        free = steps[~np.isin(steps, called, kind="table")]
        # Beyond these slopes a scenario would rather deviate, or deliver more or less, than follow the no-call power.
        delivering = deviation[called] - HOURS * terms.activation_eur_per_kwh
        bands = [
            (free, free, -deviation[free], deviation[free]),
            (called, firm, -np.inf, delivering),
            (called, firm + len(self._callable), delivering, deviation[called]),
        ]
        entries = []
        for among, kinks, floor, cap in bands:
            low, high = np.clip([middle[among] - half[among], middle[among] + half[among]], floor, cap)
            present = slope[among].clip(low, high)
            entries += [(among, self._over[kinks], high - present), (among, self._under[kinks], present - low)]
        return entries

    def _rows(self, rows: object) -> np.ndarray:
        return np.searchsorted(self.union.rows, self.plan.problem.whole.index(rows))

    def _columns(self, variables: object) -> np.ndarray:
        return np.searchsorted(self.union.columns, self.plan.problem.whole.index(variables))


class Cutter(_Bends):
    """For scenarios that are called at the same time every day."""

    def __init__(self, plan: PlanModel, union: Scenario, master: Master) -> None:
        super().__init__(plan, union, master)
        called = plan.model.called
        self._starts = [np.array(starts) for starts in plan.scenarios.values()]
        self._soe = plan.problem.place(plan.model.first.soe_kwh)
        self._reserve = plan.problem.place(plan.model.first.reserve_kw)
        self._storage = self._rows(called.storage)
        self._peak = self._rows(called.peak)
        self._peak_columns = self._columns(called.peak_kw)
        # Pyomo picks the side of a row on which its terms end up.
        matrix = sparse.csr_array(union.own.matrix)
        self._storage_sign = matrix[self._storage, self._columns(called.soe_kwh)]
        self._peak_sign = matrix[self._peak, self._peak_columns[plan.peaks.period]]
        self._step_of = np.full(len(union.columns), -1)  # the peak's columns, and the state's, have no interval
        indexed = [called.charge_kw, called.discharge_kw, called.above_kw, called.below_kw]
        indexed += [called.import_kw, called.export_kw]
        indexed += [part for day in plan.model.day.values() for part in (day.delivered_kw, day.shortfall_kw)]
        for variables in indexed:
            self._step_of[self._columns(variables)] = list(variables)

    def cuts(self, key: int, outcome: ScenarioCost, first: np.ndarray) -> Cuts:
        """For each stretch, a floor under its cost that is exact at `first`; or under its slack, which must be zero."""
        block = self.master.added.scenario[key]
        starts = self._starts[key]
        union = self.union
        stretch = (np.searchsorted(starts, self.steps, "right") - 1) % len(starts)
        count = len(starts)
        values = outcome.solution.values
        duals = outcome.solution.duals
        costs = values * (outcome.lp or union).own.cost
        at_first = np.bincount(stretch[self._step_of], costs * (self._step_of >= 0), count)

        slopes = -(duals @ union.coupling)
        sign = self.plan.terms.sign
        stored = -duals[self._storage] * self._storage_sign
        peak = -duals[self._peak] * self._peak_sign
        soe = self._soe[starts]
        reserve = self._reserve[self.plan.site.day[starts]]
        # The first kinks lie at zero, so their columns stand for the power too. That keeps the cut short.
        over = self._over[self.steps]
        under = self._under[self.steps]
        power = sign * slopes[self._charge]
        peak_columns = self.master.place(block.peak_kw)
        tangent = [
            (starts, soe, stored[starts]),
            (starts - 1, soe, -stored[starts - 1]),
            (starts, reserve, slopes[reserve]),
            (self.steps, peak_columns[self.plan.peaks.period], peak),
            (self.steps, over, power),
            (self.steps, under, -power),
        ]
        point = np.pad(first, (0, self.master.width - len(first)))
        point[peak_columns] = values[self._peak_columns]
        point[over] = sign * (first[self._charge] - first[self._discharge])

        def by_stretch(entries: list[Entries]) -> sparse.csr_array:
            steps, columns, weights = map(np.concatenate, zip(*entries, strict=True))
            return sparse.csr_array((weights, (stretch[steps], columns)), (count, self.master.width))

        weights = by_stretch(tangent)
        least = at_first - weights @ point
        if not outcome.feasible:
            return Cuts(-weights, least, np.full(count, -1))
        spent = self.master.place(block.spent_eur)
        bends = self._bends(starts, self.steps, duals, power)
        return Cuts(-weights - by_stretch([*bends, (starts, spent, -np.ones(count))]), least, spent)


class WindowCutter(_Bends):
    """For calls at any time, each of which is one stretch."""

    plan: AnyTimeModel

    def cuts(self, key: int, outcome: ScenarioCost, first: np.ndarray) -> Cuts:
        """A floor under the cost of the call's 24 hours; or under their slack, which must be zero."""
        lp = outcome.lp or self.union
        steps = self.plan.windows[key]
        weights = np.zeros(self.master.width)
        weights[: len(first)] = -(outcome.solution.duals @ lp.coupling)
        least = np.array([outcome.cost - weights[: len(first)] @ first])
        if not outcome.feasible:
            return Cuts(sparse.csr_array(-weights[None]), least, np.array([-1]))
        duals = np.zeros(len(self.union.rows))
        duals[np.searchsorted(self.union.rows, lp.rows)] = outcome.solution.duals
        power = self.plan.terms.sign * weights[self._charge]
        weights[self._charge] = weights[self._discharge] = 0
        weights[self._over[steps]] = power[steps]
        weights[self._under[steps]] = -power[steps]
        for _, columns, bends in self._bends(np.array([key]), steps, duals, power):
            weights[columns] += bends
        allowance = self.plan.problem.allowances[key]
        weights[allowance] = -1
        return Cuts(sparse.csr_array(-weights[None]), least, np.array([allowance]))
