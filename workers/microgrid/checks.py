"""What is wrong with a plan's or a rollout's inputs, found before it is queued."""

import math

import numpy as np
import pandas as pd

from workers.microgrid.connection import limit_problems
from workers.microgrid.options import (
    MOST_SIZES,
    MOST_SWEEP_POINTS,
    SIZES,
    STEP_MINUTES,
    SWEEP,
    option_error,
    time_of_day,
)
from workers.microgrid.promise import planned_days
from workers.microgrid.series import off_the_quarter_hour
from workers.microgrid.site import Site, site_of
from workers.microgrid.terms import Terms
from workers.phrases import quoted
from workers.study import Inputs
from workers.tables.problems import InputError, Problem, row_problems
from workers.tables.schema import Field


def check_plan(inputs: Inputs) -> list[Problem]:
    options = inputs.options
    problems = _quarter_hours(inputs, "activation_minutes", "sweep_activation_minutes")
    problems += _combinations(inputs, SWEEP, MOST_SWEEP_POINTS) + _combinations(inputs, SIZES, MOST_SIZES)
    try:
        site = site_of(inputs, whole_days=True)
    except InputError as error:
        return problems + error.problems
    if options["sweep_reserve_eur_per_kw"] and site.market.capacity_eur_per_kw is not None:
        message = "The reserve market's capacity prices replace the reserve price, so there is none to sweep."
        problems += option_error("sweep_reserve_eur_per_kw", message).problems
    longest = max([options["activation_minutes"], *options["sweep_activation_minutes"]])
    return problems + _too_short(site, longest) + limit_problems(site, _smallest(inputs), site.forecast_kw, None, True)


def check_control(inputs: Inputs) -> list[Problem]:
    options = inputs.options
    problems = _quarter_hours(inputs, "activation_minutes", "resting_minutes") + _calls(inputs.tables["calls"])
    problems += _combinations(inputs, SIZES, MOST_SIZES)
    if time_of_day(options["declaration_time"]) is None:
        message = f"{quoted(options['declaration_time'])} is not a time of day on the quarter-hour. Write it as 17:00."
        problems += option_error("declaration_time", message).problems
    if (options["initial_soe_kwh"] or 0) > options["battery_kwh"]:
        message = f"This is more than the battery's {options['battery_kwh']:g} kWh."
        problems += option_error("initial_soe_kwh", message).problems
    try:
        site = site_of(inputs, whole_days=False)
    except InputError as error:
        return problems + error.problems
    terms = _smallest(inputs)
    if options["reserve_kw"] is None and not planned_days(site, terms):
        message = (
            f"The profile holds no whole day from midnight to midnight in {site.timezone}, so none can be planned."
        )
        problems += _too_short(site, options["activation_minutes"]) or option_error("timezone", message).problems
    soe_kwh = options["initial_soe_kwh"] and min(options["initial_soe_kwh"], terms.battery_kwh)
    return problems + limit_problems(site, terms, site.actual_kw, soe_kwh, False)


def battery_warnings(terms: Terms) -> list[str]:
    if terms.has_battery:
        return []
    lacking = "capacity" if not terms.battery_kwh else "power"
    return [f"This site has no battery: its {lacking} is zero. Only a battery can sell reserve here, at any price."]


def _smallest(inputs: Inputs) -> Terms:
    """The battery that has the hardest time with the connection's limits."""
    options = inputs.options
    least = {name: min([options[name], *options[f"sweep_{name}"]]) for name in ("battery_kwh", "battery_kw")}
    return Terms.of(options | least)


def _combinations(inputs: Inputs, swept: tuple[Field, ...], most: int) -> list[Problem]:
    points = math.prod(len(inputs.options[field.name]) or 1 for field in swept)
    message = f"The sweep has {points:,} combinations; the limit is {most}."
    return option_error(swept[0].name, message).problems if points > most else []


def _quarter_hours(inputs: Inputs, *names: str) -> list[Problem]:
    problems = []
    for name in names:
        if odd := [minutes for minutes in np.atleast_1d(inputs.options[name]) if minutes % STEP_MINUTES]:
            problems += option_error(name, f"{odd[0]} minutes is not a whole number of quarter-hours.").problems
    return problems


def _too_short(site: Site, call_minutes: int) -> list[Problem]:
    minutes = len(site) * STEP_MINUTES
    message = f"The profile covers {minutes} minutes; a plan needs more than a call's {call_minutes}."
    return [Problem(message, "profile")] if minutes <= call_minutes else []


def _calls(rows: pd.DataFrame) -> list[Problem]:
    ordered = rows[rows["power_kw"] > 0].sort_values("time")
    ends = ordered["time"] + pd.to_timedelta(ordered["minutes"].clip(upper=1e7), unit="min")
    overlapping = ordered["time"] < ends.cummax().shift()
    message = "This call starts before an earlier one has ended."
    return off_the_quarter_hour("calls", rows) + row_problems("calls", ordered, overlapping, "time", message)
