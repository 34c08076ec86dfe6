"""What is wrong with a plan's or a rollout's inputs, found before it is queued."""

import math

import numpy as np
import pandas as pd

from workers.microgrid.options import MOST_SWEEP_POINTS, STEP_MINUTES, SWEEP, option_error, time_of_day
from workers.microgrid.series import off_the_quarter_hour
from workers.microgrid.site import site_of
from workers.phrases import quoted
from workers.study import Inputs
from workers.tables.problems import InputError, Problem, row_problems


def check_plan(inputs: Inputs) -> list[Problem]:
    problems = _call_lengths(inputs, "activation_minutes") + _call_lengths(inputs, "sweep_activation_minutes")
    if (points := math.prod(len(inputs.options[field.name]) or 1 for field in SWEEP)) > MOST_SWEEP_POINTS:
        message = f"The sweep has {points:,} combinations; the limit is {MOST_SWEEP_POINTS}."
        problems += option_error("sweep_reserve_eur_per_kw", message).problems
    return problems + _site(inputs, whole_days=True)


def check_control(inputs: Inputs) -> list[Problem]:
    options = inputs.options
    problems = _call_lengths(inputs, "activation_minutes") + _calls(inputs.tables["calls"])
    if time_of_day(options["declaration_time"]) is None:
        message = f"{quoted(options['declaration_time'])} is not a time of day on the quarter-hour. Write it as 17:00."
        problems += option_error("declaration_time", message).problems
    if (options["initial_soe_kwh"] or 0) > options["battery_kwh"]:
        message = f"This is more than the battery's {options['battery_kwh']:g} kWh."
        problems += option_error("initial_soe_kwh", message).problems
    unusable = _site(inputs, whole_days=False)
    if not unusable and options["reserve_kw"] is None:
        unusable = _site(inputs, whole_days=True)
    return problems + unusable


def _call_lengths(inputs: Inputs, name: str) -> list[Problem]:
    odd = [minutes for minutes in np.atleast_1d(inputs.options[name]) if minutes % STEP_MINUTES]
    return option_error(name, f"{odd[0]} minutes is not a whole number of quarter-hours.").problems if odd else []


def _site(inputs: Inputs, whole_days: bool) -> list[Problem]:
    try:
        minutes = len(site_of(inputs, whole_days)) * STEP_MINUTES
    except InputError as error:
        return error.problems
    longest = max([inputs.options["activation_minutes"], *inputs.options.get("sweep_activation_minutes", [])])
    if whole_days and minutes <= longest:
        return [Problem(f"The profile covers {minutes} minutes; a plan needs more than a call's {longest}.", "profile")]
    return []


def _calls(rows: pd.DataFrame) -> list[Problem]:
    ordered = rows[rows["power_kw"] > 0].sort_values("time")
    ends = ordered["time"] + pd.to_timedelta(ordered["minutes"].clip(upper=1e7), unit="min")
    overlapping = ordered["time"] < ends.cummax().shift()
    message = "This call starts before an earlier one has ended."
    return off_the_quarter_hour("calls", rows) + row_problems("calls", ordered, overlapping, "time", message)
