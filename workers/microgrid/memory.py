"""What a plan and a rollout hold in memory. A sweep solves one plan after another, and keeps only a row of each."""

from dataclasses import replace

from workers.memory import LITERAL, Factor, MemoryUse, row_bytes
from workers.microgrid.options import MOST_DAYS, STEP_MINUTES, STEPS_PER_DAY
from workers.microgrid.promise import planned_days
from workers.microgrid.results import CONTROL, OUTLOOKS
from workers.microgrid.site import site_of
from workers.microgrid.sizing import sizes
from workers.microgrid.terms import Terms
from workers.study import Inputs
from workers.tables.limits import MB

# For each day of a plan
PLAN_BYTES = 13 * MB  # its model, and a warm solver for each few scenarios
CALL_STEP_BYTES = 0.2 * MB  # for each quarter-hour of a call
LITERAL_BYTES = 70 * MB  # all scenarios in one LP

CONTROLLER_BYTES = 30 * MB
OWN_CASES = 3  # with the reserve sold, without it, and without a margin
OUTLOOK_DAYS = 1.5  # of the outlook kept for each day of a long rollout; a short one keeps one for each hour


def plan_uses(inputs: Inputs) -> list[MemoryUse]:
    options = inputs.options
    days = Factor.of_option("days", len(site_of(inputs, whole_days=True).day_names), "day")
    call_minutes = max([options["activation_minutes"], *options["sweep_activation_minutes"]])
    return _planning(days, call_minutes, options["algorithm"] == "literal")


def control_uses(inputs: Inputs) -> list[MemoryUse]:
    options = inputs.options
    site = site_of(inputs, whole_days=False)
    count = len(site.day_names)
    is_long = count > MOST_DAYS
    # A shorter rollout is planned whole rather than by the week, which takes more.
    days = Factor.of_option("days", count, "day", least=MOST_DAYS + 1 if is_long else 1)
    compared = Factor(len(sizes(options)), "size", advice="compare at most {} sizes", option="sweep_battery_kwh")
    day_bytes = STEPS_PER_DAY * row_bytes(CONTROL, 0)
    outlook_bytes = STEPS_PER_DAY * row_bytes(OUTLOOKS, 0) * (OUTLOOK_DAYS if is_long else 24)
    found = [
        MemoryUse("the controller", CONTROLLER_BYTES),
        MemoryUse("the rollout", OWN_CASES * day_bytes + outlook_bytes, (days,)),
        MemoryUse("the sizes' rollouts", day_bytes, (compared, days)),
    ]
    if site.market.sets_calls:  # its plans have no scenarios
        return found
    longest = max(map(len, planned_days(site, Terms.of(options))), default=0)
    planned = replace(days, count=longest, advice="") if is_long or site.market.is_given else days
    is_literal = options["algorithm"] == "literal" and options["reserve_kw"] is None
    return found + _planning(planned, options["activation_minutes"], is_literal)


def _planning(days: Factor, call_minutes: int, is_literal: bool) -> list[MemoryUse]:
    plan = MemoryUse("the plan", PLAN_BYTES + CALL_STEP_BYTES * call_minutes / STEP_MINUTES, (days,))
    return [plan, MemoryUse("the literal LP", LITERAL_BYTES, (days, LITERAL))] if is_literal else [plan]
