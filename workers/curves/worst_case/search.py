"""What the redispatches solved so far prove: a cost that the worst case reaches, and exports that are unmanageable."""

import time

import numpy as np
import pandas as pd

from workers.curves.curve import SAME_MW, Curve
from workers.curves.worst_case.envelope import Envelope, runs
from workers.curves.worst_case.exposure import Exposure, Formulation
from workers.curves.worst_case.ties import Box
from workers.solver import Solution

FORGIVEN_MW = 1e-9  # so that rounding cannot lose an export at which a limit is met exactly
STARTS = 6  # ascents per export, each from the vertex that loads one limit most
LEVELS = 41


class Search:
    """Looks for the tie flows that make each export dearest, and keeps a cut from every LP."""

    def __init__(
        self,
        exposure: Exposure,
        formulation: Formulation,
        box: Box | None = None,
        range_mw: tuple[float, float] | None = None,
    ) -> None:
        """The envelopes are over the tie lines, and everything else is over the formulation's exchanges."""
        self.group = formulation.group
        self.redispatch = exposure.redispatch(formulation.compiled)
        self.imbalance_mw = exposure.tie_imbalance_mw
        self.response = formulation.compiled.response
        ties = box or exposure.box
        self.box = Box(self.merged(ties.low_mw), self.merged(ties.high_mw))
        self.range_mw = range_mw or exposure.range_mw
        bids = exposure.book.nodal_bids
        self.cost = Envelope(ties, *self.range_mw, floor=-1 - np.abs(bids.price) @ bids.quantity_mw)
        self.overload = Envelope(ties, *self.range_mw, floor=0)

    def merged(self, tie_mw: np.ndarray) -> np.ndarray:
        """Tie flows as the formulation's exchanges."""
        return np.bincount(self.group, tie_mw)

    def probe(self, point: np.ndarray) -> Solution:
        """The least-cost redispatch for these exchanges. Whatever it shows is recorded."""
        solution = self.redispatch.least_cost(point)
        if solution.optimal:
            self.cost.add(self._cut(solution, point))
        else:
            cut = self._cut(self.redispatch.overload.solve(point), point)
            cut[0] -= FORGIVEN_MW
            self.overload.add(cut)
        return solution

    def slopes(self, solution: Solution) -> np.ndarray:
        """What a MW more of each exchange adds to the objective."""
        return solution.reduced_costs[self.redispatch.compiled.exchange]

    def stretches(self) -> np.ndarray:
        """The ranges of export not known to be unmanageable, a row each."""
        return self.overload.export_mw[runs(self.overload.height <= 0)]

    def may_manage(self, export_mw: float) -> bool:
        """False once some tie flows are known to make this export unmanageable."""
        return bool(self.overload.at(export_mw) <= FORGIVEN_MW)

    def curve(self) -> Curve:
        """A lower bound on the worst case. It is the worst case itself once every edge has been settled."""
        kinks = self.cost.export_mw
        pieces = [np.r_[low, kinks[(kinks > low) & (kinks < high - SAME_MW)], high] for low, high in self.stretches()]
        return Curve.through((exports, self.cost.at(exports)) for exports in pieces)

    def survey(self, deadline: float) -> None:
        """Ascend at zero, at even exports, and then at each corner of the curve until no new corner appears."""
        low, high = self.range_mw
        pending = [min(max(0.0, low), high), *sorted(np.linspace(low, high, LEVELS), key=abs)]
        visited: set[float] = set()
        while pending:
            for export_mw in pending:
                if visited and time.monotonic() > deadline:
                    return
                if round(export_mw, 6) not in visited and self.may_manage(export_mw):
                    self.ascend(export_mw)
                visited.add(round(export_mw, 6))
            corners = [*self.stretches().ravel(), *self.cost.export_mw]
            pending = [export_mw for export_mw in corners if round(export_mw, 6) not in visited]

    def ascend(self, export_mw: float) -> None:
        """Climb from the worst vertex so far, then from those that would overload its redispatch most."""
        solution, point = self._climb(self.merged(self.cost.worst_flows(export_mw)), export_mw)
        for start in self.threats(solution, point, export_mw)[:STARTS] if solution.optimal else ():
            if not self._climb(start, export_mw)[0].optimal:
                return

    def threats(self, solution: Solution, point: np.ndarray, export_mw: float) -> np.ndarray:
        """For each limit that other tie flows would make this redispatch break, the worst such; the gravest first."""
        per_exchange = self.redispatch.per_exchange
        room = np.concatenate(self.redispatch.room_mw(solution))
        # Sorting the ties for every limit is dear, and most limits are out of reach even of the whole box.
        to_middle = per_exchange @ (self.box.low_mw + self.box.width_mw / 2 - point)
        reach = np.abs(per_exchange) @ self.box.width_mw / 2
        near = np.append(reach + to_middle, reach - to_middle) > room
        above, below = near.reshape(2, -1)
        weights = np.vstack([per_exchange[above], -per_exchange[below]])
        room = room[near]
        vertices = self.box.vertex(weights, export_mw)
        excess = (weights * (vertices - point)).sum(axis=1) - room
        gravest = vertices[np.argsort(-excess, kind="stable")[: (excess > 1e-6).sum()]]
        return gravest[np.sort(np.unique(gravest.round(6), axis=0, return_index=True)[1])]

    def _climb(self, point: np.ndarray, export_mw: float) -> tuple[Solution, np.ndarray]:
        while (solution := self.probe(point)).optimal:
            slopes = self.slopes(solution)
            steeper = self.box.vertex(slopes, export_mw)
            if slopes @ (steeper - point) <= 1e-5 + 1e-9 * np.abs(slopes).max():
                break
            point = steeper
        return solution, point

    def _cut(self, solution: Solution, point: np.ndarray) -> np.ndarray:
        slopes = self.slopes(solution)
        return np.append(solution.objective - slopes @ point, slopes[self.group])

    def cut_table(self) -> pd.DataFrame:
        """The cuts so far, for another part to `learn`."""
        cuts = np.vstack([self.cost.cuts, self.overload.cuts])
        table = pd.DataFrame(cuts, columns=[str(column) for column in range(cuts.shape[1])])
        return table.assign(overload=np.arange(len(cuts)) >= len(self.cost.cuts))

    def learn(self, cuts: pd.DataFrame) -> None:
        """Take the cuts that other parts have found."""
        for cut, is_overload in zip(cuts.drop(columns="overload").to_numpy(), cuts["overload"], strict=True):
            (self.overload if is_overload else self.cost).add(cut)
