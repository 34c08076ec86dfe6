"""The options of the plan and of the rollout."""

import re
from collections.abc import Mapping
from dataclasses import replace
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
MOST_DAYS = 35  # of a plan, and of a rollout in one part
MOST_ROLLOUT_DAYS = 366
MOST_SWEEP_POINTS = 100
MOST_SIZES = 25


def _amount(name: str, label: str, help: str, default: float | None = None, **more: Any) -> Field:
    more = {"minimum": 0, "maximum": 1e6, **more}
    return Field(name, "number", help, default=default, label=label, **more)


def _duration(name: str, label: str, help: str, **more: Any) -> Field:
    return Field(name, "integer", help, unit="min", label=label, minimum=STEP_MINUTES, maximum=720, **more)


PURCHASE_PRICE = _amount(
    "battery_eur_per_kwh",
    "Battery purchase price",
    "What it costs to buy and install, for each kWh of capacity. The payback time needs it.",
)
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
    PURCHASE_PRICE,
    _amount("efficiency", "Efficiency", "One way, converter included: 0.95 loses 5 %.", 0.95, minimum=0.1, maximum=1),
    _amount("degradation_eur_per_kwh", "Battery wear", "For each kWh charged, and each discharged.", 0.05, maximum=100),
    _amount("peak_eur_per_kw", "Peak price", "Paid on the billed peak of each peak period.", 1.0, maximum=1e4),
    Field(
        "peak_period",
        "choice",
        "Study: one peak is billed for all the days. Month: one for each month, and a part of a month pays its share.",
        default="study",
        choices=("study", "month"),
    ),
    _amount("import_fee_eur_per_kwh", "Import fee", "Grid fees and taxes on each kWh drawn.", 0.0, maximum=100),
    _amount(
        "reserve_eur_per_kw",
        "Reserve price",
        "Earned for each day the reserve is held. With no reserve contract, enter 0: blank assumes the default. "
        "The reserve market's capacity prices replace it.",
        0.7,
        maximum=1e4,
    ),
    _amount(
        "activation_eur_per_kwh",
        "Activation price",
        "Earned on energy delivered in a call. On the reserve market's prices it is the site's bid.",
        0.4,
        maximum=100,
    ),
    _duration("activation_minutes", "Call length", "How long a call may last, in whole quarter-hours.", default=120),
    _amount(
        "delivery_tolerance",
        "Delivery tolerance",
        "The share of a call that may go undelivered in each quarter-hour.",
        0.25,
        maximum=0.9,
        rare=True,
    ),
    _amount(
        "intraday_factor",
        "Intraday factor",
        "Straying from the declared exchange costs this times the absolute day-ahead price.",
        1.2,
        maximum=100,
        rare=True,
    ),
    Field(
        "call_times",
        "choice",
        "What the plan guards against. Any: calls at any times 24 hours apart. Same: at one time daily, as the paper.",
        default="same",
        choices=("same", "any"),
        recommended="any",
        rare=True,
    ),
    Field(
        "simultaneous",
        "flag",
        "Whether the battery may charge and discharge within one quarter-hour, and so burn energy, as in the paper.",
        default=True,
        label="Charge and discharge at once",
        rare=True,
    ),
    _amount("export_fee_eur_per_kwh", "Export fee", "Paid on each kWh fed in.", 0.0, maximum=100, rare=True),
    _amount("import_limit_kw", "Import limit", "The most that the connection may draw. Blank: none.", rare=True),
    _amount("export_limit_kw", "Export limit", "The most that it may feed in. Blank: none.", rare=True),
    _amount("past_peak_kw", "Past peak", "A peak that the first peak period has already reached.", 0.0, rare=True),
)
TIMEZONE = Field(
    "timezone",
    "text",
    "Where the site's days begin and end, such as Europe/Zagreb. Blank: where the profile starts at midnight.",
    label="Time zone",
)
FIRST_DAY = Field("first_day", "text", "The first day to study, as 2026-05-04. Blank: the profile's first.")
DAYS = Field(
    "days",
    "integer",
    f"How many days to study. Blank: all of them, or a week of a profile longer than {MOST_DAYS} days.",
    minimum=1,
    maximum=MOST_DAYS,
)
ROLLOUT_DAYS = replace(
    DAYS, help=f"{DAYS.help} With a reserve market, all that it covers too.", maximum=MOST_ROLLOUT_DAYS
)
FIXED_PRICE = _amount(
    "fixed_price",
    "Fixed energy price",
    "For a site without day-ahead prices. It never fills a gap in prices that are given.",
    minimum=-1e5,
    maximum=1e5,
)
WINDOW = (TIMEZONE, FIRST_DAY, DAYS, FIXED_PRICE)
_SWEPT: dict[str, Any] = {"many": True, "rare": True}
SWEEP = (
    _amount("sweep_reserve_eur_per_kw", "Reserve prices to sweep", "Also plan at each.", maximum=1e4, **_SWEPT),
    _amount("sweep_activation_eur_per_kwh", "Activation prices to sweep", "Also plan at each.", maximum=100, **_SWEPT),
    _duration("sweep_activation_minutes", "Call lengths to sweep", "Also plan for each.", **_SWEPT),
)
SIZES = (
    _amount("sweep_battery_kwh", "Capacities to compare", "Each is tried with each power.", **_SWEPT),
    _amount("sweep_battery_kw", "Powers to compare", "Each is tried with each capacity.", **_SWEPT),
)
INVESTMENT = (
    _amount(
        "battery_eur_per_kw",
        "Converter purchase price",
        "What a kW of converter costs to buy and install, if the battery's price leaves it out.",
        rare=True,
    ),
    Field(
        "lifetime_years",
        "integer",
        "How long the battery goes on saving.",
        default=10,
        unit="years",
        label="Lifetime",
        minimum=1,
        maximum=50,
        rare=True,
    ),
    _amount("discount_rate", "Discount rate", "A year's interest: 0.05 is 5 %.", 0.05, maximum=1, rare=True),
)
CONTRACT = (
    _amount(
        "reserve_kw",
        "Reserve",
        "The reserve sold for every day. With no reserve contract, enter 0. Blank: each day's from the plan.",
    ),
    _amount(
        "initial_soe_kwh",
        "Initial state of energy",
        "Energy in the battery at the start. Blank: half full, or as near to that as is ready for a call.",
        rare=True,
    ),
    _amount(
        "contracted_peak_kw",
        "Contracted peak",
        "At least 85 % of it is billed, and the excess over 105 % three times. Blank: the peak is billed as metered.",
        rare=True,
    ),
    Field(
        "declaration_time",
        "text",
        "The local time at which tomorrow's prices arrive and its exchange is declared.",
        default="17:00",
        rare=True,
    ),
    _amount(
        "margin_kw",
        "Margin for forecast errors",
        "Power kept ready beyond the least that a call needs, as far as the battery allows. Blank: the reserve.",
        rare=True,
    ),
    Field(
        "resting_minutes",
        "integer",
        "On the reserve market: how long the site withdraws after a call of the full length, in whole quarter-hours.",
        default=0,
        unit="min",
        label="Rest after a call",
        minimum=0,
        maximum=10_080,
        rare=True,
    ),
    Field(
        "baseline_rule",
        "choice",
        "Ratio scales the declared exchange by the last hour's error, as the paper. Bounded may shift it instead.",
        default="bounded",
        choices=("bounded", "ratio"),
        formerly="ratio",
        rare=True,
    ),
    Field(
        "unbroken",
        "flag",
        f"Roll out more than {MOST_DAYS} days in one part, rather than month by month in parallel.",
        default=False,
        rare=True,
    ),
)
PLAN_OPTIONS = (*TERMS, *WINDOW, *SWEEP, *SIZES, *INVESTMENT, ALGORITHM)
CONTROL_OPTIONS = (*TERMS, *CONTRACT, TIMEZONE, FIRST_DAY, ROLLOUT_DAYS, FIXED_PRICE, *SIZES, *INVESTMENT, ALGORITHM)
SWEPT = tuple(field.name.removeprefix("sweep_") for field in SWEEP)


def sweep_points(options: Mapping[str, Any], swept: tuple[Field, ...] = SWEEP) -> list[dict[str, Any]]:
    """Every combination of the swept values; what is not swept keeps the plan's own value."""
    if not any(options[field.name] for field in swept):
        return []
    names = [field.name.removeprefix("sweep_") for field in swept]
    values = [sorted(options[f"sweep_{name}"]) or [options[name]] for name in names]
    return [dict(zip(names, point, strict=True)) for point in product(*values)]


def time_of_day(text: str) -> time | None:
    found = re.fullmatch(r"([01]?\d|2[0-3]):(00|15|30|45)(:00)?", text)
    return time(int(found[1]), int(found[2])) if found else None


def option_error(name: str, message: str) -> InputError:
    return InputError([Problem(message, OPTIONS_FILE, column=name)])
