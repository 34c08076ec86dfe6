"""The iterative and the two-step procedure, for one sample at a time."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from workers.distributed.borders import Borders
from workers.distributed.master import Master
from workers.distributed.power_flow import full_flow_mw
from workers.distributed.subproblem import Answer, Cut, Subproblem, Unbalanceable
from workers.distributed.two_step import export_grid, upper_bound
from workers.distributed.zone import Zone, zones_of
from workers.grid import Grid, Snapshot
from workers.phrases import counted, listed

ROUNDING = 1e-9  # of the cost: a gap below it is closed, whatever was asked for
PARALLEL_FROM_NODES = 150  # in the second largest zone; below it, handing work to a thread costs more than it saves

EachZone = Callable[[Callable[[int], Any]], list[Any]]


@dataclass(frozen=True)
class Settings:
    """The study's options, with their defaults."""

    procedure: str = "iterative"
    gap_eur_per_h: float = 0.01
    max_iterations: int = 500
    grid_points: int | None = None
    warm_start: bool = False
    algorithm: str = "fast"

    @property
    def pre_generates(self) -> bool:
        """Whether cuts are made in advance."""
        return self.procedure == "two_step" or self.warm_start


@dataclass(frozen=True)
class Iteration:
    """A proposal, and each zone's answer to it."""

    flow_mw: np.ndarray  # by border, as proposed
    lower_bound_eur_per_h: float  # NaN before the master has cuts
    answers: list[Answer]

    @property
    def cost_eur_per_h(self) -> float:
        """NaN if some zone cannot manage the proposal."""
        return sum(math.nan if answer.missed_mw else answer.cost_eur_per_h for answer in self.answers)


@dataclass
class BendersResult:
    """One sample. Unless it is `balanced`, it has no dispatch and `note` says why."""

    status: str = "unbalanced"  # or optimal, bounded (two steps, with a gap left), stopped (at the iteration limit)
    note: str = ""
    iterations: list[Iteration] = field(default_factory=list)
    cuts: list[tuple[int, int, Cut]] = field(default_factory=list)  # iteration (0: made in advance), zone, cut
    best: Iteration | None = None
    lower_bound_eur_per_h: float = math.nan
    upper_bound_eur_per_h: float = math.nan
    accepted_mw: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by bid, in the order given
    flow_mw: np.ndarray = field(default_factory=lambda: np.zeros(0))  # by branch, in a power flow of the whole grid

    @property
    def balanced(self) -> bool:
        """Whether every zone could manage some proposal."""
        return self.best is not None

    @property
    def cost_eur_per_h(self) -> float:
        return self.best.cost_eur_per_h if self.best else math.nan

    @property
    def border_flow_mw(self) -> np.ndarray:
        return self.best.flow_mw if self.best else np.zeros(0)


class Coordinator:
    """Passes proposals to the zones and their cuts to the master. Built once for a grid, its bids and its borders."""

    def __init__(
        self,
        grid: Grid | Snapshot,
        bids: pd.DataFrame,
        borders: pd.DataFrame,
        settings: Settings | None = None,
        zones: list[Zone] | None = None,
    ) -> None:
        self.snapshot = Snapshot.of(grid, bids=bids)
        self.settings = settings or Settings()
        self.zones = zones or zones_of(self.snapshot)
        self.borders = Borders(borders, self.zones)
        self._fast = self.settings.algorithm == "fast"
        self._subproblems = [Subproblem(zone, self._fast) for zone in self.zones]
        self._master = Master(self.borders, [zone.name for zone in self.zones], self._fast)

    def restart(self) -> None:
        """Forget earlier solves. Call it at the start of a part, so that ties between optima fall the same way."""
        for subproblem in self._subproblems:
            subproblem.restart()

    def solve(self, imbalance_mw: np.ndarray, threads: int = 1) -> BendersResult:
        """`imbalance_mw` follows `grid.nodes`. Large zones are solved side by side, on up to `threads` cores."""
        outcome = BendersResult()
        self._master.clear()
        for subproblem in self._subproblems:
            subproblem.load(imbalance_mw)
        try:
            with self._each_zone(threads) as each_zone:
                known = self._pre_generate(outcome, each_zone) if self.settings.pre_generates else []
                self._iterate(outcome, each_zone, known)
        except Unbalanceable as reason:
            return BendersResult(note=str(reason), iterations=outcome.iterations, cuts=outcome.cuts)
        if outcome.best:
            self._dispatch(outcome, outcome.best.answers, imbalance_mw)
        return outcome

    def _pre_generate(self, outcome: BendersResult, each_zone: EachZone) -> list[list[Answer]]:
        def survey(zone: int) -> list[tuple[np.ndarray, Answer]]:
            start_mw = self.borders.exports[zone] @ self.borders.idle_mw
            allowed_mw = self.borders.export_range_mw(zone)
            reach_mw = self._subproblems[zone].reach_mw(*allowed_mw)
            points = export_grid(allowed_mw, reach_mw, start_mw, self.settings.grid_points)
            return [(point, self._subproblems[zone].answer(point).without_dispatch()) for point in points]

        surveys = each_zone(survey)
        for zone, answers in enumerate(surveys):
            for asked_mw, answer in answers:
                self._submit(outcome, zone, asked_mw, answer)
        return [[answer for _, answer in answers] for answers in surveys]

    def _iterate(self, outcome: BendersResult, each_zone: EachZone, known: list[list[Answer]]) -> None:
        """Two steps end with the first proposal that every zone can manage."""
        two_step = self.settings.procedure == "two_step"
        while len(outcome.iterations) < self.settings.max_iterations:
            flow_mw, lower = self._master.propose() if outcome.cuts else (self.borders.idle_mw, math.nan)
            asked = [exports @ flow_mw for exports in self.borders.exports]
            answers = each_zone(lambda zone, asked=asked: self._subproblems[zone].answer(asked[zone]))  # type: ignore[misc]
            outcome.iterations.append(latest := Iteration(flow_mw, lower, answers))
            outcome.lower_bound_eur_per_h = lower
            if latest.cost_eur_per_h < (outcome.best.cost_eur_per_h if outcome.best else math.inf):
                outcome.best = latest
                outcome.upper_bound_eur_per_h = latest.cost_eur_per_h
            closed = outcome.cost_eur_per_h - lower <= max(self.settings.gap_eur_per_h, ROUNDING * abs(lower))
            if two_step and outcome.best:
                outcome.status = "optimal" if closed else "bounded"
                outcome.upper_bound_eur_per_h = sum(map(_promised_cost, known, answers))
                return
            if closed:
                outcome.status = "optimal"
                return
            added = [self._submit(outcome, zone, asked[zone], answer) for zone, answer in enumerate(answers)]
            if not any(added):
                outcome.status = "optimal" if outcome.best else "stopped"
                break
        else:
            outcome.status = "stopped"
        outcome.note = self._unfinished(outcome) if outcome.status == "stopped" else ""

    def _submit(self, outcome: BendersResult, zone: int, asked_mw: np.ndarray, answer: Answer) -> bool:
        before = len(outcome.cuts)
        for cut in answer.cuts:
            if self._master.add(zone, cut, asked_mw if cut.kind == "feasibility" else answer.export_mw):
                outcome.cuts.append((len(outcome.iterations), zone, cut))
        return len(outcome.cuts) > before

    def _unfinished(self, outcome: BendersResult) -> str:
        stopped = f"Stopped after {counted(len(outcome.iterations), 'iteration')}"
        if not outcome.best:
            answers = outcome.iterations[-1].answers
            short = [zone.name for zone, answer in zip(self.zones, answers, strict=True) if answer.missed_mw]
            return f"{stopped}, before finding an exchange that balances {listed(short)}. Raise max_iterations."
        # The last cuts are in, so one more master problem gives the tightest bound that they support.
        outcome.lower_bound_eur_per_h = self._master.propose()[1]
        gap = max(outcome.cost_eur_per_h - outcome.lower_bound_eur_per_h, 0)
        return f"{stopped} with a remaining gap of {gap:,.2f} €/h. Raise max_iterations to close it."

    def _dispatch(self, outcome: BendersResult, answers: list[Answer], imbalance_mw: np.ndarray) -> None:
        outcome.accepted_mw = np.zeros(len(self.snapshot.bids))
        for zone, answer in zip(self.zones, answers, strict=True):
            outcome.accepted_mw[zone.bids] = answer.accepted_mw
        injection_mw = imbalance_mw + self.snapshot.bids.injection @ outcome.accepted_mw
        planned_mw = [answer.flow_change_mw for answer in answers]
        outcome.flow_mw = full_flow_mw(self.snapshot, injection_mw, self.zones, planned_mw)

    @contextmanager
    def _each_zone(self, threads: int) -> Iterator[EachZone]:
        """Threads, as each zone's basis must outlive an iteration; HiGHS releases the interpreter while it solves."""
        positions = range(len(self.zones))
        large = sum(len(zone.nodes) >= PARALLEL_FROM_NODES for zone in self.zones)
        if min(threads, large) < 2 or not self._fast:
            yield lambda work: list(map(work, positions))
            return
        with ThreadPoolExecutor(threads) as pool:
            yield lambda work: [job.result() for job in [pool.submit(copy_context().run, work, k) for k in positions]]


def _promised_cost(known: list[Answer], answer: Answer) -> float:
    """The bound from the points made in advance; outside their hull there is none but the cost itself."""
    bound = upper_bound(known, answer.export_mw)
    return answer.cost_eur_per_h if math.isnan(bound) else bound
