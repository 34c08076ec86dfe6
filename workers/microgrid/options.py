"""The options of the plan and of the rollout, and the terms that both read from them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import time
from itertools import product
from typing import Any

import pandas as pd

from workers.study import ALGORITHM
from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import InputError, Problem
from workers.tables.schema import Field

STEP_MINUTES = 15
STEP = pd.Timedelta(minutes=STEP_MINUTES)
HOURS = STEP_MINUTES / 60  # an interval's length
STEPS_PER_DAY = 96
MOST_DAYS = 35
MOST_SWEEP_POINTS = 100


def _amount(name: str, label: str, help: str, default: float | None = None, **more: Any) -> Field:
    more = {"minimum": 0, "maximum": 1e6, **more}
    return Field(name, "number", help, default=default, label=label, **more)


def _duration(name: str, label: str, help: str, **more: Any) -> Field:
    return Field(name, "integer", help, unit="min", label=label, minimum=STEP_MINUTES, maximum=720, **more)


TERMS = (
    Field(
        "direction",
        "choice",
        "Up cuts the site's consumption when called; down raises it.",
        default="up",
        choices=("up", "down"),
    ),
    _amount("battery_kwh", "Battery capacity", "The energy that the battery holds when full.", 32.0),
    _amount("battery_kw", "Battery power", "The most it charges or discharges at.", 9.6),
    _amount("efficiency", "Efficiency", "One way, converter included: 0.95 loses 5 %.", 0.95, minimum=0.1, maximum=1),
    _amount("degradation_eur_per_kwh", "Battery wear", "For each kWh charged, and each discharged.", 0.05, maximum=100),
    _amount("peak_eur_per_kw", "Peak price", "Paid once on the billed peak of all the days studied.", 1.0, maximum=1e4),
    _amount("reserve_eur_per_kw", "Reserve price", "Earned for each day the reserve is held.", 0.7, maximum=1e4),
    _amount("activation_eur_per_kwh", "Activation price", "Earned on energy delivered in a call.", 0.4, maximum=100),
    _duration("activation_minutes", "Call length", "How long a call may last, in whole quarter-hours.", default=120),
    _amount(
        "delivery_tolerance",
        "Delivery tolerance",
        "The share of a call that may go undelivered in each quarter-hour.",
        0.25,
        maximum=0.9,
    ),
    _amount(
        "intraday_factor",
        "Intraday factor",
        "Straying from the declared exchange costs this times the absolute day-ahead price.",
        1.2,
        maximum=100,
    ),
)
WINDOW = (
    Field(
        "timezone",
        "text",
        "Where the site's days begin and end, such as Europe/Zagreb. Blank: where the profile starts at midnight.",
        label="Time zone",
    ),
    Field("first_day", "text", "The first day to study, as 2026-05-04. Blank: the profile's first."),
    Field(
        "days",
        "integer",
        f"How many days to study. Blank: all of them, or a week of a profile longer than {MOST_DAYS} days.",
        minimum=1,
        maximum=MOST_DAYS,
    ),
    _amount(
        "fixed_price",
        "Fixed energy price",
        "For a site without day-ahead prices. It never fills a gap in prices that are given.",
        minimum=-1e5,
        maximum=1e5,
    ),
)
SWEEP = (
    _amount("sweep_reserve_eur_per_kw", "Reserve prices to sweep", "Also plan at each.", many=True, maximum=1e4),
    _amount("sweep_activation_eur_per_kwh", "Activation prices to sweep", "Also plan at each.", many=True, maximum=100),
    _duration("sweep_activation_minutes", "Call lengths to sweep", "Also plan for each.", many=True),
)
CONTRACT = (
    _amount("reserve_kw", "Reserve", "The reserve sold for every day. Blank: each day's from the plan."),
    _amount(
        "initial_soe_kwh",
        "Initial state of energy",
        "Energy in the battery at the start. Blank: half full, or as near to that as is ready for a call.",
    ),
    _amount(
        "contracted_peak_kw",
        "Contracted peak",
        "At least 85 % of it is billed, and the excess over 105 % three times. Blank: the peak is billed as metered.",
    ),
    Field(
        "declaration_time",
        "text",
        "The local time at which tomorrow's prices arrive and its exchange is declared.",
        default="17:00",
    ),
    _amount(
        "margin_kw",
        "Margin for forecast errors",
        "Power kept ready beyond the least that a call needs, as far as the battery allows. Blank: the reserve.",
    ),
)
PLAN_OPTIONS = (*TERMS, *WINDOW, *SWEEP, ALGORITHM)
CONTROL_OPTIONS = (*TERMS, *CONTRACT, *WINDOW, ALGORITHM)
SWEPT = tuple(field.name.removeprefix("sweep_") for field in SWEEP)


@dataclass(frozen=True)
class Terms:
    """The battery, and the prices and rules under which it works."""

    direction: str
    battery_kwh: float
    battery_kw: float
    efficiency: float
    degradation_eur_per_kwh: float
    peak_eur_per_kw: float
    reserve_eur_per_kw: float
    activation_eur_per_kwh: float
    activation_minutes: int
    delivery_tolerance: float
    intraday_factor: float

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Terms":
        return cls(**{field.name: options[field.name] for field in fields(cls)})

    @property
    def sign(self) -> int:
        """Delivery is this times the fall in the grid exchange."""
        return 1 if self.direction == "up" else -1

    @property
    def call_steps(self) -> int:
        return self.activation_minutes // STEP_MINUTES

    @property
    def firm_share(self) -> float:
        """The share of a request that must be delivered."""
        return 1 - self.delivery_tolerance

    @property
    def drain(self) -> float:
        """The stored energy, or the room for it, that one kWh of delivery takes."""
        return self.efficiency**-self.sign

    @property
    def sustained_kw(self) -> float:
        """The most that the battery alone keeps up for a whole call."""
        return min(self.battery_kw, self.battery_kwh / (self.call_steps * HOURS * self.drain))

    def stored_kwh(self, charge_kw: Any, discharge_kw: Any) -> Any:
        """The rise of the state of energy over one interval (equation 2)."""
        return HOURS * self.efficiency * charge_kw - HOURS / self.efficiency * discharge_kw


def sweep_points(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the swept values; what is not swept keeps the plan's own value."""
    if not any(options[field.name] for field in SWEEP):
        return []
    values = [sorted(options[f"sweep_{name}"]) or [options[name]] for name in SWEPT]
    return [dict(zip(SWEPT, point, strict=True)) for point in product(*values)]


def time_of_day(text: str) -> time | None:
    found = re.fullmatch(r"([01]?\d|2[0-3]):(00|15|30|45)(:00)?", text)
    return time(int(found[1]), int(found[2])) if found else None


def option_error(name: str, message: str) -> InputError:
    return InputError([Problem(message, OPTIONS_FILE, column=name)])
