"""The rules that choose between equally cheap results."""

import numpy as np

from workers.clearing.market import NONE, TINY_MW, Bids
from workers.solver import Program, Solution

# While on/off decisions are searched, these small costs stand in for the tie rules. Volumes are settled without them.
FLOW_EUR_PER_MWH = 1e-4
UNSERVED_EUR_PER_MWH = 2e-5
TOLERANCE_EUR_PER_MWH = 1e-5
BLOCK_EUR_PER_MWH = 6e-6  # times its lot, for a bid with an on/off decision
ZERO_PRICE = 1e-7


def lots(rank: np.ndarray) -> np.ndarray:
    """A fixed number between 0 and 1 for each rank, far from its neighbours' and in no simple ratio to them."""
    return (0.1 + rank * 0.6180339887498949 + 0.01 * np.sqrt(rank)) % 1


def spread_lots(bids: Bids) -> np.ndarray:
    """The lots of the bids with an on/off decision, in their order but well apart among those of one price.

    The solver's tolerance would swallow the difference between two close ones, and chance would decide.
    """
    own = lots(bids.lot_numbers[bids.switched])
    prices = bids.sign[bids.switched] + 1j * bids.price[bids.switched]
    _, tie, size = np.unique(prices, return_inverse=True, return_counts=True)
    place = np.argsort(np.lexsort((own, tie))) - (size.cumsum() - size)[tie]
    return (place + own / size[tie]) / size[tie]


def keep_optimal(program: Program, solution: Solution) -> np.ndarray:
    """Confine a linear program to its optimal solutions, by complementary slackness. Returns the rows it pinned."""
    columns = np.flatnonzero(np.abs(solution.reduced_costs) > ZERO_PRICE)
    rows = np.flatnonzero(np.abs(solution.duals) > ZERO_PRICE)
    program.set_bounds(columns, solution.values[columns], solution.values[columns])
    program.set_row_bounds(rows, solution.row_values[rows], solution.row_values[rows])
    return rows


def pro_rata(bids: Bids, accepted_mw: np.ndarray, taking_part: np.ndarray | bool = True) -> np.ndarray:
    """Share volume between a zone's fully divisible bids of one direction and price, where no link forbids it."""
    full = np.append(accepted_mw >= bids.quantity_mw - TINY_MW, True) & np.append(bids.quantity_mw > 0, True)
    free = (bids.minimum_mw == 0) & (bids.previous == NONE) & (bids.fixed_eur_per_h == 0) & full[bids.parent]
    free &= taking_part & (bids.quantity_mw > 0) & ((bids.exclusive == NONE) | (accepted_mw > 0))
    keys = bids.side + 1j * bids.price
    free &= np.isin(keys, keys[free & (accepted_mw > 0)])
    # Only a bid that takes something holds another in place, so it is all one whether screening kept the others.
    dependent, required = bids.requirements
    free[required[bids.with_required(free | (accepted_mw > 0))[dependent]]] = False
    sharing = np.flatnonzero(free)
    _, tie = np.unique(keys[sharing], return_inverse=True)
    share = np.bincount(tie, accepted_mw[sharing]) / np.bincount(tie, bids.quantity_mw[sharing])
    shared = accepted_mw.copy()
    shared[sharing] = share[tie] * bids.quantity_mw[sharing]
    return shared
