"""The periods in which a peak is billed, and the tariff that bills it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from workers.microgrid.site import Site
from workers.microgrid.terms import Terms

# The Croatian peak tariff: at least this share of the contract is billed, and the excess over 105 % three times.
LEAST_BILLED_SHARE = 0.85
EXCESS_FACTOR, EXCESS_OFFSET = 3.0, 2.1
EXCESS_FROM_SHARE = EXCESS_OFFSET / (EXCESS_FACTOR - 1)


@dataclass(frozen=True)
class Peaks:
    period: np.ndarray  # of each interval, counted from zero
    eur_per_kw: np.ndarray  # by period
    reached_kw: np.ndarray  # by period: the peak before these intervals

    @classmethod
    def of(cls, site: Site, terms: Terms) -> "Peaks":
        if terms.peak_period == "study":
            return cls.single(len(site), terms.peak_eur_per_kw, terms.past_peak_kw)
        shares = np.bincount(site.month, site.step_shares / site.times.days_in_month.to_numpy())
        reached_kw = np.zeros(len(shares))
        reached_kw[0] = terms.past_peak_kw
        return cls(site.month, terms.peak_eur_per_kw * shares, reached_kw)

    @classmethod
    def single(cls, steps: int, eur_per_kw: float = 0.0, reached_kw: float = 0.0) -> "Peaks":
        return cls(np.zeros(steps, dtype=int), np.array([eur_per_kw]), np.array([reached_kw], dtype=float))

    def cut(self, steps: slice) -> "Peaks":
        period = self.period[steps]
        kept = slice(period[0], period[-1] + 1)
        return Peaks(period - period[0], self.eur_per_kw[kept], self.reached_kw[kept].copy())

    def highest_kw(self, grid_kw: np.ndarray) -> np.ndarray:
        """Each period's peak."""
        peak_kw = self.reached_kw.copy()
        np.fmax.at(peak_kw, self.period, grid_kw)
        return peak_kw

    def cost_eur(self, grid_kw: np.ndarray, contracted_kw: float | None) -> np.ndarray:
        """By period."""
        return self.eur_per_kw * billed_kw(self.highest_kw(grid_kw), contracted_kw)


def tariff_tiers(peak_kw: Any, contracted_kw: Any) -> list[Any]:
    """The billed peak is the highest of these."""
    if contracted_kw is None:
        return [peak_kw]
    return [peak_kw, LEAST_BILLED_SHARE * contracted_kw, EXCESS_FACTOR * peak_kw - EXCESS_OFFSET * contracted_kw]


def billed_kw(peak_kw: np.ndarray, contracted_kw: float | None) -> np.ndarray:
    return np.max(np.broadcast_arrays(*tariff_tiers(peak_kw, contracted_kw)), axis=0)
