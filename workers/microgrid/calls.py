"""The TSO's calls laid out on a site's intervals, and the baseline that delivery is measured from."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workers.microgrid.options import STEP, STEP_MINUTES, Terms
from workers.microgrid.site import Site

BASELINE_STEPS = 4
NEAR_ZERO_SHARE = 0.05  # of the battery's power


@dataclass(frozen=True)
class Calls:
    """By interval. Rows that follow each other without a break are one call, with one baseline."""

    requested_kw: np.ndarray
    announced: np.ndarray  # the interval in which the request becomes known
    start: np.ndarray  # the first interval of the call

    @classmethod
    def of(cls, site: Site, rows: pd.DataFrame) -> "Calls":
        requested_kw, announced = np.zeros(len(site)), np.full(len(site), len(site))
        for time, power_kw, minutes in rows[rows["power_kw"] > 0][["time", "power_kw", "minutes"]].itertuples(False):
            first, length = (time - site.times[0]) // STEP, minutes / STEP_MINUTES
            steps = np.arange(max(first, 0), min(first + math.ceil(length), len(site)))
            # A call that ends within a quarter-hour asks for the same energy, spread over it.
            requested_kw[steps] = power_kw * np.minimum(first + length - steps, 1)
            announced[steps] = first - 1
        opens = np.diff((requested_kw > 0).astype(int), prepend=0) > 0
        return cls(requested_kw, announced, np.maximum.accumulate(np.where(opens, np.arange(len(site)), 0)))

    def known(self, now: int) -> np.ndarray:
        """The called intervals that have been announced."""
        return np.flatnonzero(self.announced <= now)

    def spans(self) -> list[np.ndarray]:
        """Each call's intervals."""
        steps = np.flatnonzero(self.requested_kw)
        return [steps[self.start[steps] == start] for start in np.unique(self.start[steps])]


def before(start: int) -> slice:
    """The intervals that set the baseline of a call."""
    return slice(max(start - BASELINE_STEPS, 0), start)


def is_scalable(terms: Terms, declared_kw: np.ndarray) -> bool:
    return len(declared_kw) > 0 and bool(abs(declared_kw.mean()) > NEAR_ZERO_SHARE * terms.battery_kw)


def baseline_factor(terms: Terms, grid_kw: np.ndarray, declared_kw: np.ndarray, start: int) -> float:
    """γ of equation 17; 1 where the declared exchange is near zero, or the actual one ran the other way."""
    actual, declared = grid_kw[before(start)], declared_kw[before(start)]
    if not is_scalable(terms, declared) or actual.sum() * declared.sum() <= 0:
        return 1.0
    return float(actual.sum() / declared.sum())
