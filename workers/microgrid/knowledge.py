"""What the controller is told at a step, and what it answers."""

from dataclasses import dataclass

import numpy as np

from workers.microgrid.peaks import Peaks


@dataclass(frozen=True)
class Request:
    """One interval of an announced call."""

    power_kw: float
    start: int
    factor: float | None  # γ, once the intervals before the call have been metered
    shift_kw: float = 0.0  # what moves the baseline where γ does not


@dataclass(frozen=True)
class Knowledge:
    """All that the controller may know. Interval 0 is an hour before the prices came, as a baseline reaches back."""

    forecast_kw: np.ndarray  # up to the last known price
    price_eur_per_kwh: np.ndarray
    declared_kw: np.ndarray  # NaN where this step is to declare it
    peak_kw: float  # so far
    stored_eur_per_kwh: float  # what energy left in the battery is worth
    requests: dict[int, Request]
    possible_calls: dict[int, float]  # the reserve that may be called, by the interval in which the call would start
    peaks: Peaks | None = None  # in place of `peak_kw`, where there may be several periods


@dataclass(frozen=True)
class Schedule:
    charge_kw: np.ndarray
    discharge_kw: np.ndarray
    soe_kwh: np.ndarray
    delivered_kw: np.ndarray | None = None
