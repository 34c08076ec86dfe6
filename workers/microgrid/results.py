"""The result tables of the plan and of the rollout."""

from workers.tables.inputs import TIME
from workers.tables.schema import Field, Table

NO_CALL = "no call"
ANY_TIME = "any time"  # the worst case, where no daily call time is


def _number(name: str, help: str, label: str = "") -> Field:
    return Field(name, "number", help, label=label)


SCENARIO = Field("scenario", "text", f"The local time at which the reserve is called every day, or `{NO_CALL}`.")
SOE = _number("soe_kwh", "Energy in the battery at the interval's start.", "State of energy")
GRID = _number("grid_kw", "Exchange with the grid; positive is consumption.", "Grid exchange")
BATTERY = (_number("charge_kw", "Charging power."), _number("discharge_kw", "Discharging power."), SOE, GRID)
DELIVERY = (
    _number("requested_kw", "Power that the TSO calls for."),
    _number("delivered_kw", "The change from the baseline in the called direction, up to the request."),
)
WORST = _number("worst_case_cost_eur", "The dearest scenario's cost, less the reserve income.", "Worst-case cost")
MEAN = _number("mean_cost_eur", "The mean over all scenarios, less the reserve income.")
WITHOUT_BATTERY = _number("cost_without_battery_eur", "With no battery at all.", "Without battery")

RESERVE = Table(
    "reserve",
    "The reserve sold for each day.",
    (Field("day", "text", "The local date."), _number("reserve_kw", "The most that may be called.")),
)
SCENARIOS = Table(
    "scenarios",
    "What the days cost in each scenario, with the battery at its best for it.",
    (
        SCENARIO,
        _number("cost_eur", "The whole cost, less the reserve and activation income."),
        _number("billed_peak_kw", "The peak that the tariff bills; the highest of several months."),
        _number("delivered_kwh", "Energy delivered over all calls."),
    ),
)
SCHEDULES = Table("schedules", "Each scenario's schedule.", (SCENARIO, TIME, *BATTERY, *DELIVERY))
SWEEP = Table(
    "sweep",
    "The plan at each combination of the swept prices and call lengths.",
    (
        _number("reserve_eur_per_kw", "The price of a day's reserve.", "Reserve price"),
        _number("activation_eur_per_kwh", "The price of delivered energy.", "Activation price"),
        Field("activation_minutes", "integer", "How long a call may last.", unit="min", label="Call length"),
        _number("mean_reserve_kw", "The reserve, averaged over the days."),
        WORST,
        MEAN,
        Field("daily_reserve_kw", "text", "Each day's reserve, joined by `|`."),
    ),
)
ANY_TIME_CALLS = Table(
    "any_time_calls",
    "What a call costs at each start, in the plan behind `any_time_cost_eur`.",
    (
        Field("time", "time", "When the call starts."),
        _number("extra_cost_eur", "What it adds to the cost without a call, less its activation income."),
        _number("delivered_kwh", "Energy delivered."),
        Field("in_worst_case", "flag", "Whether it is among the dearest calls that lie 24 hours apart."),
    ),
)
ANY_TIME_SCHEDULES = Table(
    "any_time_schedules",
    "That plan's schedule without a call, and the 24 hours from each start. The end wraps to the beginning.",
    (Field("called_at", "time", "When the call starts. Blank: no call."), TIME, *BATTERY, *DELIVERY),
)
SIZING = Table(
    "sizing",
    "Each size of battery against none, scaled to 365 days. A plan foresees load and prices, with the worst calls.",
    (
        _number("battery_kwh", "The battery's capacity.", "Capacity"),
        _number("battery_kw", "Its power.", "Power"),
        _number("mean_reserve_kw", "The reserve, averaged over the days."),
        _number("energy_saving_eur", "A year's saving on energy and fees, less wear and deviations.", "From energy"),
        _number("peak_saving_eur", "A year's saving on the peak.", "From the peak"),
        _number("reserve_saving_eur", "A year's income from reserve and calls.", "From reserve"),
        _number("yearly_saving_eur", "The three together."),
        _number("investment_eur", "What the battery costs. Blank if no price is given."),
        Field("payback_years", "number", "Investment over yearly saving. Blank: never.", unit="years", label="Payback"),
        _number("npv_eur", "Each year's saving, discounted from its end, less the investment.", "Net present value"),
        _number("share_of_year", "The share of a year that was studied."),
    ),
)
CONTROL = Table(
    "control",
    "What the site did in each quarter-hour.",
    (
        TIME,
        *BATTERY,
        _number("declared_kw", "The exchange declared ahead."),
        *DELIVERY,
        _number("shortfall_kw", "How far the delivery is below the share that must be delivered."),
        _number("baseline_kw", "During a call, the declared exchange corrected by the hour before."),
        _number("offered_kw", "The reserve on offer; none while the site rests."),
        _number("paid_kw", "As much of it as the site could have delivered."),
    ),
)
WITHOUT_RESERVE = Table(
    "without_reserve",
    "The same days under the same controller, with no reserve sold.",
    (TIME, *BATTERY, CONTROL.column("declared_kw")),
)
DELIVERIES = Table(
    "deliveries",
    "Each call, and how it was met.",
    (
        Field("time", "time", "When the call starts."),
        Field("minutes", "integer", "Its length, in whole quarter-hours.", unit="min", label="Length"),
        _number("requested_kwh", "Energy called for."),
        _number("delivered_kwh", "Energy delivered."),
        _number("shortfall_kwh", "Energy missing from the share that must be delivered."),
        _number("lowest_delivery_pct", "Delivery in the weakest quarter-hour, of the request.", "Weakest quarter-hour"),
        _number("baseline_factor", "Actual over declared exchange in the hour before the call; 1 if it is not used."),
        Field("beyond_contract", "text", "How the call asks for more than was sold, if it does."),
        _number("baseline_shift_kw", "That hour's mean error, where it moved the baseline in place of the factor."),
    ),
)
OUTLOOKS = Table(
    "outlooks",
    "The controller's no-call plan on each hour and at each piece of news; beyond 35 days, at each declaration.",
    (Field("planned_at", "time", "When the plan was made."), TIME, GRID, SOE),
)
BILL = Table(
    "bill",
    "The cost by component; income is negative.",
    (
        Field("component", "text", "What is paid or earned."),
        _number("cost_eur", "With the reserve sold.", "With reserve"),
        _number("cost_without_reserve_eur", "On the same days without it.", "Without reserve"),
        WITHOUT_BATTERY,
        _number("cost_without_margin_eur", "With the reserve sold, but no margin kept for it.", "Without margin"),
    ),
)
_PERIOD = (
    _number("cost_eur", "The bill, less all income.", "Bill"),
    WITHOUT_BATTERY,
    _number("energy_saving_eur", "Saved on energy and fees, less wear and deviations.", "From energy"),
    _number("peak_saving_eur", "Saved on the peak, which is spread evenly over its period.", "From the peak"),
    _number("reserve_saving_eur", "Income from reserve and calls, less shortfall charges.", "From reserve"),
    _number("saving_eur", "The three together, against no battery."),
    _number("peak_kw", "The highest exchange."),
    Field("calls", "integer", "The calls that started."),
    Field("calls_short", "integer", "Those of them that fell short.", label="Fell short"),
)
MONTHS = Table("months", "The bill by month.", (Field("month", "text", "The local month."), *_PERIOD))
DAYS = Table("days", "The bill by day.", (RESERVE.column("day"), *_PERIOD))
PROMISE = Table(
    "promise",
    "From the saving that the plan promised, against no reserve, to the rollout's. Empty if no plan has this reserve.",
    (
        Field("cause", "text", "The promise, then each difference."),
        _number("saving_eur", "What it adds to the saving."),
    ),
)
JOINS = Table(
    "joins",
    "Where the months of a rollout in parallel parts meet.",
    (
        Field("time", "time", "When the later month starts."),
        _number("jump_kwh", "The state of energy that it starts with, less that which the earlier one ended with."),
    ),
)
