"""What one design makes of one sample, before it is settled."""

import math
from dataclasses import dataclass, field

import numpy as np

from workers.hierarchical.offers import Offers

# Notes on a sample that has an outcome all the same. Neither bears on its overloads or its system cost.
UNPRICED = "The solver found no node prices, so nothing is settled."
NO_DELIVERY_COST = "The solver found no delivery within the limits, so there is no delivery cost."


@dataclass
class BalancedSample:
    """The final activations and flows, with the prices and offers that led to them."""

    accepted_mw: np.ndarray  # by bid
    flow_mw: np.ndarray  # by branch
    shortfall_mw: np.ndarray  # by node: positive is load shed, negative is surplus spilled
    border_flow_mw: np.ndarray | None = None
    zone_price: np.ndarray | None = None  # the platform's
    node_price: np.ndarray | None = None  # by node of the grid; NaN where none is set
    offer_cost_eur_per_h: float = math.nan
    delivery_cost_eur_per_h: float = math.nan
    offer_loss_eur_per_h: float = math.nan
    offers: Offers = field(default_factory=dict)  # if they were made for this sample
    note: str = ""
    undelivered_mw: np.ndarray | None = None  # by zone: the part of its cleared position that its bids' rules forbid
    cleared_mw: np.ndarray | None = None  # by bid, where activations were blocked: what the platform had accepted
    avoidable_overload_mw: float = math.nan  # of the area, unless it has one with its borders closed too

    def add_note(self, note: str) -> None:
        self.note = f"{self.note} {note}".strip()


class CannotBalance(Exception):
    """A design cannot balance a sample at all. The run goes on, and the message is kept as the sample's note."""
