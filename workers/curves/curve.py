"""A piecewise linear cost of export, and the offers that are its slopes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

SAME_MW = 1e-6  # exports closer than this are one
SAME_EUR_PER_H = 1e-6
SAME_PRICE = 1e-6


class Piece(NamedTuple):
    """The breakpoints of one connected stretch, in rising order of export."""

    export_mw: np.ndarray
    cost_eur_per_h: np.ndarray

    @property
    def prices(self) -> np.ndarray:
        return np.diff(self.cost_eur_per_h) / np.diff(self.export_mw)

    @property
    def price_falls(self) -> np.ndarray:
        """At each inner breakpoint. Beside a stretch under 1 MW, where rounding error grows, it counts for less."""
        lengths = np.minimum(np.diff(self.export_mw), 1)
        return -np.diff(self.prices) * np.minimum(lengths[1:], lengths[:-1])

    def simplified(self) -> "Piece":
        """Without repeated points, and without those at which the price stays the same."""
        keep = np.diff(self.export_mw, prepend=-np.inf) > SAME_MW
        piece = Piece(self.export_mw[keep], self.cost_eur_per_h[keep])
        if len(piece.export_mw) < 3:
            return piece
        keep = np.concatenate([[True], np.abs(np.diff(piece.prices)) > SAME_PRICE, [True]])
        return Piece(piece.export_mw[keep], piece.cost_eur_per_h[keep])


class Step(NamedTuple):
    """An offer. As with any bid, an up step is paid its price and a down step pays it."""

    price: float
    quantity_mw: float


@dataclass(frozen=True)
class Curve:
    """The cost over the manageable exports. With no pieces, none is manageable."""

    pieces: tuple[Piece, ...] = ()

    @classmethod
    def through(cls, pieces: Iterable[tuple[np.ndarray, np.ndarray]]) -> "Curve":
        return cls(tuple(Piece(*piece).simplified() for piece in pieces))

    def cost(self, export_mw: ArrayLike) -> np.ndarray:
        """NaN where the export is unmanageable."""
        exports = np.asarray(export_mw, dtype=float)
        costs = np.full(exports.shape, np.nan)
        for piece in self.pieces:
            inside = (exports >= piece.export_mw[0] - SAME_MW) & (exports <= piece.export_mw[-1] + SAME_MW)
            costs = np.where(inside, np.interp(exports, *piece), costs)
        return costs

    @property
    def offered(self) -> Piece | None:
        """The piece that holds zero. No other can be reached by steps taken in order."""
        return next((p for p in self.pieces if p.export_mw[0] - SAME_MW <= 0 <= p.export_mw[-1] + SAME_MW), None)

    @property
    def fixed_cost_eur_per_h(self) -> float | None:
        return float(np.interp(0, *self.offered)) if self.offered else None

    def steps(self, direction: str) -> list[Step]:
        """The offers from zero, "up" or "down", in the order in which they must be taken."""
        if not self.offered:
            return []
        piece = self.offered.simplified()
        side = np.maximum if direction == "up" else np.minimum
        widths = np.diff(side(piece.export_mw, 0))
        steps = [Step(float(p), float(mw)) for p, mw in zip(piece.prices, widths, strict=True) if mw > SAME_MW]
        return steps if direction == "up" else steps[::-1]

    @property
    def is_convex(self) -> bool:
        return len(self.pieces) <= 1 and all((piece.price_falls < 1e-4).all() for piece in self.pieces)
