"""Best-first branch and bound on a warm linear program. It branches only where rounding would break a rule."""

import heapq
import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from workers.clearing.circulation import burning_loop
from workers.clearing.columns import Compiled
from workers.solver import Matrices, Program, Solution
from workers.solver.penalties import Penalties

WHOLE = 1e-9
FEASIBLE_MW = 1e-7
GAP_EUR_PER_H = 1e-7
ROUNDING_EUR_PER_H = 1e-6
GUESS_EUR_PER_MWH = 5.0  # what it may cost to move a MW in a zone that stands alone
SAME_AREA = 0.025  # prices within this share of each other may differ by a link's losses alone


class Move(NamedTuple):
    """How far a branch takes an on/off decision from its relaxed value."""

    to: int
    decision: int
    distance_mw: float
    from_eur_per_h: float


@dataclass(slots=True)
class Node:
    """A part of the market's possible results."""

    lower: np.ndarray  # by column, then by row
    upper: np.ndarray
    least_pay: np.ndarray  # by side: the least that its zone's price may pay for a MWh
    bound: float = -math.inf  # what its results cost at least
    relaxed: Solution | None = None  # its parent's solution, if that may still be its own
    move: Move | None = None
    applied_pay: bytes = b""  # the least pays that its volumes' bounds already follow
    covered: frozenset[tuple[int, float]] = frozenset()  # positions and values whose fixing another node searches

    def child(self) -> "Node":
        bounds = self.lower.copy(), self.upper.copy(), self.least_pay.copy()
        return Node(*bounds, self.bound, applied_pay=self.applied_pay, covered=self.covered)

    def fixing(self, position: int, value: float) -> "Node":
        child = self.child()
        child.lower[position] = max(value, self.lower[position])
        child.upper[position] = min(value, self.upper[position])
        return child


@dataclass(frozen=True)
class Decisions:
    """The on/off decisions: of the bids that have one, then of the bands for blocks."""

    column: np.ndarray
    zone: np.ndarray
    volume: np.ndarray  # the column of what it switches
    volume_mw: np.ndarray  # the MW that one unit of that column stands for
    least_mw: np.ndarray  # what it takes if it is on
    costly: np.ndarray  # being on has a cost of its own

    @classmethod
    def of(cls, compiled: Compiled) -> "Decisions":
        bids = compiled.market.bids
        needs = compiled.market.needs
        banded = compiled.banded
        switched = bids.switched
        return cls(
            column=compiled.decisions,
            zone=np.append(bids.zone[switched], needs.zone[banded]),
            volume=np.append(compiled.bid[switched], compiled.tolerance[banded]),
            volume_mw=np.append(compiled.bid_mw[switched], np.ones(len(banded))),
            least_mw=np.append(bids.minimum_mw[switched], np.zeros(len(banded))),
            costly=np.append(bids.fixed_eur_per_h[switched] != 0, np.zeros(len(banded), dtype=bool)),
        )


class Split(NamedTuple):
    """A decision to branch on."""

    worth_eur_per_h: float  # a guess at what its two branches add to the cost
    decision: int
    distances_mw: tuple[float, float]  # to off, and to on


class Relaxation:
    """The market with its on/off decisions free between 0 and 1, to be solved within any node's bounds."""

    def __init__(self, compiled: Compiled, matrices: Matrices, program: Program | None = None) -> None:
        """A given program must hold these costs and bounds."""
        self.compiled = compiled
        self.matrices = matrices
        self.program = program or Program(replace(matrices, integer=np.zeros_like(matrices.integer)), presolve="off")
        self.columns = len(matrices.cost)
        market = compiled.market
        self.root = Node(
            np.concatenate([matrices.lower, matrices.row_lower]),
            np.concatenate([matrices.upper, matrices.row_upper]),
            np.full(2 * len(market.zones), -np.inf),
        )
        self._held = self.root.child()
        self._solved: Solution | None = None  # the program's last
        self._penalties = Penalties(self.program, matrices)
        self.decisions = decisions = Decisions.of(compiled)
        facts = decisions.zone, decisions.volume, decisions.volume_mw, decisions.least_mw
        self._facts = list(zip(*(column.tolist() for column in facts), strict=True))
        # By decision and its new value: what switching it has added to the cost for each MW moved.
        self.rates: dict[tuple[int, int], float] = {}

    def solve(self, node: Node, cutoff: float = math.inf) -> Solution | None:
        """None if the node holds no result that is cheaper than the cutoff."""
        if (node.lower > node.upper).any():
            return None
        if node.relaxed and self._holds(node, node.relaxed):
            return node.relaxed if node.relaxed.objective < cutoff else None
        changed = ((node.lower != self._held.lower) | (node.upper != self._held.upper)).nonzero()[0]
        if len(changed) and changed[-1] >= self.columns:
            rows = changed[changed >= self.columns]
            self.program.set_row_bounds(rows - self.columns, node.lower[rows], node.upper[rows])
            changed = changed[: -len(rows)]
        self.program.set_bounds(changed, node.lower[changed], node.upper[changed])
        self._held = node.child()
        solution = self._solved = self.program.solve(cutoff=cutoff)
        cost = solution.objective if solution.optimal else cutoff
        if node.move and cost < math.inf:
            self.rates[node.move.decision, node.move.to] = (cost - node.move.from_eur_per_h) / node.move.distance_mw
        return solution if cost < cutoff else None

    def within(self, node: Node) -> Matrices:
        lower, row_lower = np.split(node.lower, [self.columns])
        upper, row_upper = np.split(node.upper, [self.columns])
        return replace(self.matrices, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def rounded(self, values: np.ndarray) -> np.ndarray:
        """The values with whole decisions. One that is partly on goes off only if it takes nothing."""
        column = self.decisions.column
        whole = self.compiled.rounded(values)
        whole[column] = (values[column] > 1 - WHOLE) | (values[self.decisions.volume] > WHOLE)
        return whole

    def doubtful(self, node: Node, values: np.ndarray) -> np.ndarray:
        """Decisions that cannot be rounded for nothing. None is returned only if none is left."""
        decisions = self.decisions
        shares = values[decisions.column]
        undecided = ((shares > WHOLE) & (shares < 1 - WHOLE)).nonzero()[0]
        taken_mw = values[decisions.volume[undecided]] * decisions.volume_mw[undecided]
        short = undecided[(taken_mw < decisions.least_mw[undecided] - FEASIBLE_MW) | decisions.costly[undecided]]
        if len(short) or not len(undecided):
            return short
        entries = self.compiled.entries
        activity = self.matrices.matrix @ self.rounded(values)
        rows = slice(self.columns, None)
        broken = (activity < node.lower[rows] - FEASIBLE_MW) | (activity > node.upper[rows] + FEASIBLE_MW)
        broken[self.compiled.one_way] = False  # a link that flows both ways is a loop like any other
        in_broken_row = np.zeros(self.columns, dtype=bool)
        in_broken_row[entries.col[broken[entries.row]]] = True
        return undecided[in_broken_row[decisions.column[undecided]]]

    def loop(self, values: np.ndarray) -> list[int]:
        return burning_loop(self.compiled.market.borders.directions, values[self.compiled.sent])

    def split_loop(self, node: Node, loop: list[int]) -> list[Node]:
        """Each direction in turn is the first to carry no more than is requested, so those before it do not turn."""
        sent = self.compiled.sent
        opposite = self.compiled.market.borders.directions.opposite
        children = []
        for column, back in zip(sent[loop].tolist(), sent[opposite[loop]].tolist(), strict=True):
            children.append(node.fixing(column, self.root.lower[column]))
            node = node.fixing(back, self.root.lower[back])
        return children

    def choose(self, values: np.ndarray, candidates: np.ndarray, area_size: np.ndarray) -> Split:
        """The candidate whose branches promise to cost most. In a small price area few bids can make room."""
        splits = []
        for decision in candidates.tolist():  # a handful, for which arrays are slower
            zone, volume, volume_mw, least_mw = self._facts[decision]
            taken_mw = values.item(volume) * volume_mw
            distances_mw = max(taken_mw, 1.0), max(least_mw - taken_mw, 1.0)
            guess = GUESS_EUR_PER_MWH / area_size.item(zone)
            worth = sum(self.rates.get((decision, to), guess) * distances_mw[to] for to in (0, 1))
            splits.append(Split(worth, decision, distances_mw))
        return max(splits, key=lambda split: split.worth_eur_per_h)

    def split_decision(self, node: Node, split: Split, relaxed: Solution) -> list[Node]:
        """Off, then on. Their bounds spare most of the children that hold nothing cheaper from being solved."""
        decision = split.decision
        children = [node.fixing(self.decisions.column.item(decision), to) for to in (0, 1)]
        for to, child in enumerate(children):
            child.move = Move(to, decision, split.distances_mw[to], node.bound)
        if relaxed is self._solved:
            _, volume, volume_mw, least_mw = self._facts[decision]
            taken = relaxed.values.item(volume)
            missing = max(least_mw / volume_mw - taken, 0)
            penalties = self._penalties.of_moving(volume, taken, missing, relaxed, self._held.lower, self._held.upper)
            for child, penalty in zip(children, penalties, strict=True):
                child.bound += max(penalty - ROUNDING_EUR_PER_H, 0)
        return children

    def _holds(self, node: Node, relaxed: Solution) -> bool:
        values = np.concatenate([relaxed.values, relaxed.row_values])
        return not ((values < node.lower - FEASIBLE_MW) | (values > node.upper + FEASIBLE_MW)).any()


def area_sizes(price: np.ndarray) -> np.ndarray:
    """How many zones share each zone's price."""
    return (np.abs(price[:, None] - price) <= SAME_AREA * np.abs(price) + 1e-2).sum(axis=0)


class BranchAndBound:
    """The search for some nodes' cheapest activation. It can be run in instalments."""

    def __init__(self, relaxation: Relaxation, roots: list[Node], cutoff: float = math.inf) -> None:
        self.relaxation = relaxation
        self.cutoff = cutoff  # only a cheaper result is of interest
        self.best: np.ndarray | None = None
        self.steps = 0
        self.loops = 0  # that it has branched on
        self._waiting: list[tuple[float, int, Node]] = []
        self._age = 0
        self._area_size: np.ndarray | None = None  # by zone, at the root's prices
        for root in roots:
            self.add(root)

    @property
    def finished(self) -> bool:
        return not self._waiting or self._waiting[0][0] >= self.cutoff - GAP_EUR_PER_H

    @property
    def bound(self) -> float:
        """What any result costs at least."""
        return self.cutoff if self.finished else self._waiting[0][0]

    def run(self, steps: float, deadline: float = math.inf) -> None:
        """Until it is finished, or has taken this many steps in all. The first step is taken however late it is."""
        while not self.finished and self.steps < steps and not (self.steps and time.monotonic() > deadline):
            waiting = heapq.heappop(self._waiting)
            try:
                children = self.visit(waiting[2])
            except Exception:
                heapq.heappush(self._waiting, waiting)  # it is still open
                raise
            for child in children:
                self.add(child)

    def open_nodes(self) -> list[Node]:
        return [node for bound, _, node in self._waiting if bound < self.cutoff]

    def add(self, node: Node) -> None:
        self._age -= 1  # of equal nodes the newest comes first
        heapq.heappush(self._waiting, (node.bound, self._age, node))

    def visit(self, node: Node) -> list[Node]:
        """The node's children. It has none if its best result is known, or is of no interest."""
        self.steps += 1
        relaxed = self.relaxation.solve(node, self.cutoff - GAP_EUR_PER_H)
        if relaxed is None:
            return []
        node.bound = relaxed.objective
        return self.branches(node, relaxed)

    def branches(self, node: Node, relaxed: Solution) -> list[Node]:
        relaxation, values = self.relaxation, relaxed.values
        price = relaxed.duals[relaxation.compiled.balance]
        doubtful = relaxation.doubtful(node, values)
        if (price.min() <= 0 or not len(doubtful)) and (loop := relaxation.loop(values)):
            self.loops += 1
            return relaxation.split_loop(node, loop)
        if len(doubtful):
            return self.split_one_of(node, relaxed, doubtful)
        self.best, self.cutoff = relaxation.rounded(values), relaxed.objective
        return []

    def split_one_of(self, node: Node, relaxed: Solution, decisions: np.ndarray) -> list[Node]:
        relaxation = self.relaxation
        if self._area_size is None:
            self._area_size = area_sizes(relaxed.duals[relaxation.compiled.balance])
        return relaxation.split_decision(node, relaxation.choose(relaxed.values, decisions, self._area_size), relaxed)


def dive(relaxation: Relaxation, node: Node) -> np.ndarray | None:
    """A valid activation at once, by switching off whatever is taken in part. It forces no bid on if it can help it."""
    compiled = relaxation.compiled
    relaxed = relaxation.solve(node)
    while relaxed:
        values = relaxed.values
        if loop := relaxation.loop(values):
            order = np.argsort(values[compiled.sent[loop]], kind="stable")
            choices = relaxation.split_loop(node, [loop[k] for k in order])
        elif len(doubtful := relaxation.doubtful(node, values)):
            choices = [node.fixing(relaxation.decisions.column[doubtful[0]], to) for to in (0, 1)]
        else:
            return relaxation.rounded(values)
        for node in choices:
            if relaxed := relaxation.solve(node):
                break
    return None
