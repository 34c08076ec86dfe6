"""What a bound on a zone's price means for the volumes, and where volumes and bounds contradict each other.

A side's *pay* is its zone's price times its sign. An accepted block needs a least pay. At that pay every divisible
volume that asks less is taken in full, and a border from a zone that pays less is full. So a search that bounds the
prices closes in on results without a paradox. These rules are quick, but do not know every kind of tied bid.
"""

from collections.abc import Iterator

import numpy as np

from workers.clearing.circulation import on_lossy_loops
from workers.clearing.columns import Compiled
from workers.clearing.market import NONE, TINY_MW, UP, side_of
from workers.clearing.prices import families
from workers.clearing.tree import WHOLE, Node

SAME_PRICE = 1e-7
APART = 1e-5  # €/MWh between the two branches of a price
NOTICED = 2e-3  # €/MWh; the search's small costs move its duals by less


# A side needs more pay than a zone that it trades with can have: the sides from one to the other, each with its pay.
Conflict = list[tuple[int, float]]


class PriceBounds:
    def __init__(self, compiled: Compiled, priced: np.ndarray) -> None:
        """`priced` marks the bids that must answer to the price."""
        bids = compiled.market.bids
        self._opposite = np.arange(2 * len(compiled.market.zones)) ^ 1
        self._divisible_volumes(compiled, priced)
        self._blocks(compiled, priced & bids.switched & ~bids.protected)
        self._borders(compiled)

    def _divisible_volumes(self, compiled: Compiled, priced: np.ndarray) -> None:
        """Of bids that nothing else depends on, and of unserved needs. Some move only while a gate is on."""
        market = compiled.market
        bids, needs = market.bids, market.needs
        alone = (
            priced & (bids.quantity_mw > 0) & ~bids.indivisible & (bids.previous == NONE) & (bids.fixed_eur_per_h == 0)
        )
        alone &= (bids.parent == NONE) | bids.indivisible[bids.parent]
        alone[bids.requirements[1]] = False
        gate = np.where(bids.switched, compiled.gate, np.where(bids.parent == NONE, NONE, compiled.gate[bids.parent]))
        self._column = np.append(compiled.bid[alone], compiled.unserved)
        self._side = np.append(bids.side[alone], needs.side)
        self._merit = np.append(bids.merit[alone], market.unserved_price)
        self._least_mw = np.append(bids.minimum_mw[alone], np.zeros(len(needs.name)))
        self._most_mw = compiled.matrices.upper[self._column]
        self._gate = np.append(gate[alone], np.full(len(needs.name), NONE))
        self._ungated = self._gate == NONE
        # Where among a node's bounds it is held at its most, and at what value: its column, or its gate's row.
        row = len(compiled.matrices.cost) + np.append(
            compiled.volume_limit[alone], np.zeros(len(needs.name), dtype=int)
        )
        self._held = np.where(self._ungated, self._column, row)
        self._held_at = self._most_mw * self._ungated

    def _blocks(self, compiled: Compiled, judged: np.ndarray) -> None:
        """Bids with an on/off decision, each with the kin that could make up its loss. All are on its side."""
        bids = compiled.market.bids
        head, kin = families(bids, bids.quantity_mw, judged & (bids.quantity_mw > 0))
        block = np.setdiff1d(head, head[bids.side[kin] != bids.side[head]])
        helps = np.isin(head, block) & (bids.merit[kin] < bids.merit[head])
        self._on = compiled.gate[block]
        self._block_volume = compiled.bid[block]
        self._block_side = bids.side[block]
        self._block_merit = bids.merit[block]
        self._block_mw = np.maximum(bids.minimum_mw[block], WHOLE)
        self._head = np.searchsorted(block, head[helps])
        self._kin_gate = compiled.gate[kin[helps]]
        self._kin_merit = bids.merit[kin[helps]]
        self._kin_mw = bids.quantity_mw[kin[helps]]
        self._kin_switched = bids.switched[kin[helps]]
        self._break_even: dict[bytes, np.ndarray] = {}

    def _borders(self, compiled: Compiled) -> None:
        directions = compiled.market.borders.directions
        self._directions = directions
        self._sent = compiled.sent
        self._returned = compiled.sent[directions.opposite]
        self._receiving = side_of(directions.receiver, UP)
        self._sending = side_of(directions.sender, UP)
        # These may stay idle at negative prices, whatever the gap between their ends.
        self._may_idle = directions.lossy | on_lossy_loops(directions, directions.free)
        # While a direction has room, up pay at its end carries over to its start, and down pay the other way.
        self._onward: list[list[tuple[int, int, int]]] = [[] for _ in self._opposite]
        for k, (sender, receiver) in enumerate(
            zip(directions.sender.tolist(), directions.receiver.tolist(), strict=True)
        ):
            self._onward[2 * receiver + 1].append((k, 2 * sender + 1, 1))
            self._onward[2 * sender].append((k, 2 * receiver, -1))

    def break_even(self, node: Node) -> np.ndarray:
        """The least pay at which each block could be accepted: its own price, or less with the help of its kin."""
        usable = node.upper[self._kin_gate] > 0
        if (known := self._break_even.get(usable.tobytes())) is not None:
            return known
        blocks, pay = len(self._on), self._block_merit
        while True:
            help_mw = self._kin_mw * (usable & (self._kin_merit < pay[self._head]))
            asked = self._block_mw * self._block_merit + np.bincount(self._head, help_mw * self._kin_merit, blocks)
            mean = asked / (self._block_mw + np.bincount(self._head, help_mw, blocks))
            if (mean >= pay - SAME_PRICE / 100).all():
                self._break_even[usable.tobytes()] = pay
                return pay
            pay = np.minimum(pay, mean)

    def tighten(self, node: Node) -> bool:
        """Bound the node's prices by its blocks, and its volumes by its prices. False if no price is left."""
        lower = node.lower
        upper = node.upper
        least_pay = node.least_pay
        break_even, on = self.break_even(node), lower[self._on] > 0.5
        np.maximum.at(least_pay, self._block_side[on], break_even[on])
        most_pay = SAME_PRICE - least_pay[self._opposite]
        if (least_pay > most_pay).any():
            return False
        upper[self._on[most_pay[self._block_side] < break_even]] = 0
        if node.applied_pay == least_pay.tobytes():
            return True
        node.applied_pay = least_pay.tobytes()
        upper[self._column[most_pay[self._side] < self._merit]] = 0
        gains = least_pay[self._side] > self._merit + SAME_PRICE
        lower[self._held[gains]] = self._held_at[gains]

        directions = self._directions
        at_least, at_most = least_pay[self._receiving], most_pay[self._sending]
        one_way = (at_least > directions.delivered * at_most).nonzero()[0]
        upper[self._returned[one_way]] = directions.least_mw[directions.opposite[one_way]]
        full = (directions.delivered * at_least > at_most) & ((at_least > 0) | ~self._may_idle)
        lower[self._sent[full]] = directions.most_mw[full]
        upper[self._returned[full]] = directions.least_mw[directions.opposite[full]]
        return True

    def conflicts(self, node: Node, values: np.ndarray, pay: np.ndarray, sources: list[int]) -> Iterator[Conflict]:
        """Where the least pays of these sides contradict the volumes. Up to `pay`, by side, they cannot."""
        if not sources:
            return
        directions = self._directions
        sent_mw = values[self._sent]
        returning = directions.flowing(sent_mw)[directions.opposite]
        has_room = (returning | (sent_mw < directions.most_mw - TINY_MW)).tolist()
        ratio = np.where(returning, 1 / directions.delivered, directions.delivered).tolist()
        most_pay = (SAME_PRICE - self._needed_pay(node, values)[self._opposite]).tolist()
        may_idle = self._may_idle.tolist()
        harmless = pay.tolist()
        for source in sources:
            paths = [[(source, float(node.least_pay[source]))]]
            for path in paths:
                side, least = path[-1]
                if least <= harmless[side] + NOTICED or len(path) > len(harmless):
                    continue
                harmless[side] = least
                if least > most_pay[side]:
                    yield path
                    break
                for direction, other, sign in self._onward[side]:
                    if has_room[direction] and (sign * least > 0 or not may_idle[direction]):
                        carried = least * ratio[direction] ** sign
                        if carried > harmless[other] + NOTICED:
                            paths.append([*path, (other, carried)])

    def split(self, node: Node, values: np.ndarray, conflict: Conflict) -> list[Node]:
        """The first zone on the path whose price is open has less than that pay, or at least that. May be empty."""
        for side, pay in conflict:
            if node.least_pay[side] < pay - SAME_PRICE <= -node.least_pay[side ^ 1]:
                apart, joined = node.child(), node.child()
                apart.least_pay[side ^ 1] = APART - pay
                joined.least_pay[side] = pay
                return [apart, joined]
        # The prices are settled, so it is a gate that leaves a volume short of its quantity.
        side, pay = conflict[-1]
        short = (self._side == side) & (self._merit < pay) & (values[self._column] < self._most_mw - TINY_MW)
        return _either_way(node, self._gate[short & ~self._ungated & (values[self._gate] > 0.5)])

    def split_kin(self, node: Node, values: np.ndarray, pay: np.ndarray) -> list[Node]:
        """Where an accepted block loses on its own, decide a rejected kin that might help it. May be empty."""
        loses = (values[self._on] > 0.5) & (pay[self._block_side] < self._block_merit - NOTICED)
        rejected = self._kin_switched & (values[self._kin_gate] < 0.5)
        return _either_way(node, self._kin_gate[rejected & loses[self._head]])

    def pay_losers(self, node: Node, values: np.ndarray) -> bool:
        """Raise the node's least pays to what its losing blocks need. False if that changes nothing."""
        accepted = (values[self._on] > 0.5) & (values[self._block_volume] > TINY_MW)
        wish, before = node.child(), node.least_pay.copy()
        np.maximum.at(wish.least_pay, self._block_side[accepted], self.break_even(node)[accepted])
        sources = np.argsort(-wish.least_pay, kind="stable").tolist()
        for conflict in self.conflicts(wish, values, np.full(len(before), -np.inf), sources):
            if all(pay <= -node.least_pay[side ^ 1] for side, pay in conflict):
                for side, pay in conflict:
                    node.least_pay[side] = max(node.least_pay[side], pay)
        return bool((node.least_pay != before).any())

    def _needed_pay(self, node: Node, values: np.ndarray) -> np.ndarray:
        """By side: the least pay at which the volumes are what their providers would choose."""
        needed = node.least_pay.copy()
        volume_mw = values[self._column]
        movable = self._ungated | (values[self._gate] > 1 - WHOLE)
        could_fall = movable & (volume_mw > self._least_mw + TINY_MW)
        could_rise = movable & (volume_mw < self._most_mw - TINY_MW)
        accepted = (values[self._on] > 1 - WHOLE) & (values[self._block_volume] > TINY_MW)
        np.maximum.at(needed, self._side[could_fall], self._merit[could_fall])
        np.maximum.at(needed, self._side[could_rise] ^ 1, -self._merit[could_rise])
        np.maximum.at(needed, self._block_side[accepted], self.break_even(node)[accepted])
        return needed


def _either_way(node: Node, columns: np.ndarray) -> list[Node]:
    """Off and on, for the first of these decisions that is still open."""
    undecided = columns[node.lower[columns] < node.upper[columns]]
    return [node.fixing(undecided[0], to) for to in (0, 1)] if len(undecided) else []
