"""The ways out of a paradox, for any kind of order.

No prices suit an activation exactly when a trade is left that would pay: one that moves volumes which have room, and
may withdraw an accepted family. In a result without a paradox that trade must be impossible. So some volume of it has
reached a bound, some rule binds, or the family has changed. Each of those is a branch of the search.
"""

import numpy as np
from scipy import sparse

from workers.clearing.circulation import blocked, on_lossy_loops
from workers.clearing.columns import Compiled
from workers.clearing.market import DOWN, TINY_MW, UP, side_of
from workers.clearing.price_bounds import APART
from workers.clearing.prices import families
from workers.clearing.tree import Node, Relaxation
from workers.solver import Matrices, Program

PAYS_EUR_PER_MWH = 1e-9
USED = 1e-9


class Escapes:
    """Of one activation with whole decisions."""

    def __init__(self, relaxation: Relaxation, node: Node, values: np.ndarray, priced: np.ndarray) -> None:
        """`priced` marks the bids that must answer to the price."""
        self.compiled: Compiled = relaxation.compiled
        self.root = relaxation.root
        self.node = node
        self.values = values
        compiled, matrices = self.compiled, self.compiled.matrices
        self.directions = directions = compiled.market.borders.directions
        self.activity = matrices.matrix @ values
        self.binding = np.ones(len(self.activity), dtype=bool)  # the rows that prices know of
        self.binding[compiled.one_way] = self.binding[compiled.band_rules] = False
        self.movable = ~matrices.integer
        self.movable[compiled.tolerance] = self.movable[compiled.bid[~priced]] = False

        # At negative prices a lossy link, or a border that would close a loop, may stay idle.
        sent_mw = values[compiled.sent]
        positive = node.least_pay[side_of(directions.receiver, UP)] > 0
        self.may_idle = (directions.lossy | on_lossy_loops(directions, directions.free)) & ~positive
        self.excused = self.may_idle & directions.lossy & (sent_mw <= TINY_MW)
        if (self.may_idle & ~directions.lossy).any():
            self.excused |= self.may_idle & blocked(directions, sent_mw)

        bids = compiled.market.bids
        self.accepted_mw = compiled.accepted_mw(values)
        heads = (self.accepted_mw > 0) & ~bids.plain & ~bids.protected
        self.head, self.member = families(bids, self.accepted_mw, heads)

    def branches(self) -> list[Node] | None:
        """None if no trade is left that would pay."""
        trade = self._trade()
        if trade is None:
            return self._price_signs() or None
        change, withdrawn = trade
        compiled = self.compiled
        matrices = self.compiled.matrices
        columns = len(self.values)
        row_change = (matrices.matrix @ change) * self.binding
        rising = np.append(change, row_change) > USED
        falling = np.append(change, row_change) < -USED
        falling[compiled.sent[self.may_idle & rising[compiled.sent]]] = True
        decisions = np.zeros(columns, dtype=bool)
        for head in withdrawn.tolist():
            order, parts = self._order_of(head)
            decisions[compiled.gate[order & compiled.market.bids.switched]] = True
            rising |= parts
            falling |= parts

        children, rest = [], self.node.child()
        for column in np.flatnonzero(decisions).tolist():
            children.append(rest.fixing(column, 1 - self.values[column]))
            rest = rest.fixing(column, self.values[column])
        now = np.append(self.values, self.activity)
        lower, upper = self.root.lower[: len(now)], self.root.upper[: len(now)]
        for moving, bound in ((rising, upper), (falling, lower)):
            for position in np.flatnonzero(moving & np.isfinite(bound) & (np.abs(now - bound) > TINY_MW)).tolist():
                # These branches overlap, so each leaves to those before it what they hold.
                if (fixing := (position, bound.item(position))) not in rest.covered:
                    children.append(self._one_way(rest.fixing(*fixing), position))
                    rest.covered |= {fixing}
        return [child for child in children if (child.lower <= child.upper).all()]

    def _trade(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The change by column and the heads of the withdrawn families, for the trade that pays most for its size."""
        compiled, matrices = self.compiled, self.compiled.matrices
        may_rise = self.movable & (self.values < matrices.upper - TINY_MW)
        may_rise[compiled.sent[self.excused | self._against_the_flow()]] = False
        rising = np.flatnonzero(may_rise)
        falling = np.flatnonzero(self.movable & (self.values > matrices.lower + TINY_MW))
        heads, withdrawals, refunds = self._withdrawals()
        moves = sparse.hstack([matrices.matrix[:, rising], -matrices.matrix[:, falling], withdrawals])
        count = moves.shape[1]
        at_floor = self.binding & (self.activity <= matrices.row_lower + TINY_MW)
        at_ceiling = self.binding & (self.activity >= matrices.row_upper - TINY_MW)
        solution = Program(
            Matrices(
                cost=np.concatenate([matrices.cost[rising], -matrices.cost[falling], -refunds]),
                lower=np.zeros(count),
                upper=np.full(count, np.inf),
                matrix=sparse.vstack([moves, np.ones((1, count))], format="csc"),
                row_lower=np.append(np.where(at_floor, 0, -np.inf), 0),
                row_upper=np.append(np.where(at_ceiling, 0, np.inf), 1),
                integer=np.zeros(count, dtype=bool),
            ),
            presolve="off",
        ).solve()
        if not solution.optimal or solution.objective > -PAYS_EUR_PER_MWH:
            return None
        risen, fallen, withdrawn = np.split(solution.values, np.cumsum([len(rising), len(falling)]))
        change = np.zeros(len(self.values))
        change[rising] += risen
        change[falling] -= fallen
        return change, heads[withdrawn[: len(heads)] > USED]

    def _against_the_flow(self) -> np.ndarray:
        """A border's flow falls before it turns round."""
        return self.directions.flowing(self.values[self.compiled.sent])[self.directions.opposite]

    def _withdrawals(self) -> tuple[np.ndarray, sparse.csc_array, np.ndarray]:
        """A column for withdrawing a MW of each family, then one for each bound on a price; and what each saves."""
        compiled, bids = self.compiled, self.compiled.market.bids
        heads, family = np.unique(self.head, return_inverse=True)
        volume_mw = self.accepted_mw[self.member]
        share = volume_mw / np.bincount(family, volume_mw)[family]
        sides = np.flatnonzero(np.isfinite(self.node.least_pay))
        zone = np.append(bids.zone[self.member], sides // 2)
        column = np.append(family, len(heads) + np.arange(len(sides)))
        supply = np.append(bids.sign[self.member] * share, np.where(sides % 2, UP, DOWN))
        shape = len(self.activity), len(heads) + len(sides)
        asked = np.bincount(family, share * bids.merit[self.member], len(heads))
        columns = sparse.csc_array((-supply, (compiled.balance[zone], column)), shape)
        return heads, columns, np.append(asked, self.node.least_pay[sides])

    def _order_of(self, head: int) -> tuple[np.ndarray, np.ndarray]:
        """The bids tied to this one, and their volumes and rows. A bid that stands alone loses at any volume."""
        compiled = self.compiled
        bids = self.compiled.market.bids
        entries = self.compiled.entries
        order = np.arange(len(bids)) == head
        while ((wider := bids.with_required(bids.with_dependent(order))) != order).any():
            order = wider
        volumes = np.zeros(len(self.values), dtype=bool)
        if order.sum() > 1:
            volumes[compiled.bid[order & ~bids.indivisible]] = True
        rows = np.zeros(len(self.activity), dtype=bool)
        rows[entries.row[volumes[entries.col]]] = True
        return order, np.append(volumes, rows & self.binding)

    def _one_way(self, child: Node, position: int) -> Node:
        """A border is not made full by sending power both ways."""
        sent = self.compiled.sent
        for direction in np.flatnonzero(sent == position).tolist():
            if child.lower[position] > self.root.lower[position]:
                back = sent[self.directions.opposite[direction]]
                child = child.fixing(back, self.root.lower[back])
        return child

    def _price_signs(self) -> list[Node]:
        """An idle direction is excused only at a price of zero or less, so decide that for the first open one."""
        least_pay = self.node.least_pay
        receiving = side_of(self.directions.receiver[self.excused & self.directions.free], UP)
        for side in receiving[least_pay[receiving ^ 1] < 0][:1].tolist():
            negative, positive = self.node.child(), self.node.child()
            negative.least_pay[side ^ 1] = 0
            positive.least_pay[side] = APART
            return [negative, positive]
        return []
