"""What rejected bids would have earned at their zones' prices."""

import numpy as np

from workers.clearing.market import NONE, TINY_MW, Bids, reached_from
from workers.clearing.price_space import Rows

SAME_PRICE = 1e-6


def tempted(bids: Bids, accepted_mw: np.ndarray, most_pay: np.ndarray) -> np.ndarray:
    """The rejected bids that some price would pay, given the most by side, and the bids they cannot go without."""
    orphan = (bids.parent != NONE) & (bids.quantity_mw[bids.parent] == 0)
    paid = (accepted_mw == 0) & (bids.quantity_mw > 0) & (most_pay[bids.side] > bids.merit)
    paid &= ~bids.plain & ~bids.with_dependent(orphan)
    full = (bids.quantity_mw > 0) & (accepted_mw > bids.quantity_mw - TINY_MW)
    return bids.with_required(paid) & ~full


def missed_profit_rows(bids: Bids, accepted_mw: np.ndarray, chosen: np.ndarray, first_column: int) -> tuple[Rows, int]:
    """Rows on the zones' prices whose least total breach, in €/h, is the most that the chosen bids could still earn.

    It is the dual of their own best choice. They use a number of new columns from `first_column` on, which is returned:
    what a bid passes on to one that it needs, and what an exclusive group earns through its best member.
    """
    bid = np.flatnonzero(chosen)
    row_of = np.cumsum(chosen) - 1
    left_mw = (bids.quantity_mw - accepted_mw)[bid]
    entries = [(row_of[bid], bids.zone[bid], -bids.sign[bid] * left_mw)]
    lowest = -bids.merit[bid] * left_mw - bids.fixed_eur_per_h[bid] * (accepted_mw[bid] == 0)

    dependent, required = bids.requirements
    tied = chosen[dependent] & chosen[required]
    passed = first_column + np.arange(tied.sum())
    entries.append((row_of[dependent[tied]], passed, np.ones(len(passed))))
    entries.append((row_of[required[tied]], passed, -np.ones(len(passed))))

    rival = bid[(bids.exclusive[bid] != NONE) & (accepted_mw[bid] == 0)]
    groups, group = np.unique(bids.exclusive[rival], return_inverse=True)
    earned = first_column + len(passed) + np.arange(len(groups))
    entries.append((row_of[rival], earned[group], np.ones(len(rival))))
    entries.append((len(bid) + np.arange(len(groups)), earned, -np.ones(len(groups))))

    # To take a rival, the provider would give up what the group's winner earns.
    winner_of = np.full(bids.exclusive.max(initial=0) + 1, NONE)
    winners = np.flatnonzero((bids.exclusive != NONE) & (accepted_mw > 0))
    winner_of[bids.exclusive[winners]] = winners
    beaten = rival[winner_of[bids.exclusive[rival]] != NONE]
    winner = winner_of[bids.exclusive[beaten]]
    entries.append((row_of[beaten], bids.zone[winner], (bids.sign * accepted_mw)[winner]))
    lowest[row_of[beaten]] += (bids.merit * accepted_mw + bids.fixed_eur_per_h)[winner]

    lowest = np.append(lowest, np.zeros(len(groups)))
    row, column, weight = map(np.concatenate, zip(*entries, strict=True))
    return Rows(row, column, weight, lowest, np.full(len(lowest), np.inf)), len(passed) + len(groups)


def missed_eur_per_h(bids: Bids, margin: np.ndarray, accepted_mw: np.ndarray) -> np.ndarray:
    """What each bid in the money would earn beyond its result, net of the losses of bids it cannot go without."""
    more = margin * (bids.quantity_mw - accepted_mw)
    missed = np.where(margin > SAME_PRICE, more, 0.0)
    dependent, required = bids.requirements
    wanting = np.unique(dependent[missed[dependent] > 0])
    for bid, ahead in reached_from(wanting, dependent, required).items():
        missed[bid] = max(missed[bid] + sum(min(more[other], 0.0) for other in ahead), 0.0)
    # Of an exclusive group only the best member counts, and only beyond what the winner earned.
    rivals = np.flatnonzero((bids.exclusive != NONE) & ((missed > 0) | (accepted_mw > 0)))
    group, earned = bids.exclusive[rivals], (margin * accepted_mw)[rivals]
    beyond = missed[rivals] + earned - np.bincount(group, earned)[group]
    order = np.argsort(-beyond, kind="stable")
    best = order[np.unique(group[order], return_index=True)[1]]
    missed[rivals] = 0
    missed[rivals[best]] = np.maximum(beyond[best], 0)
    return missed
