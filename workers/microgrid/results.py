"""The result tables of the plan and of the rollout."""

from workers.tables.inputs import TIME
from workers.tables.schema import Field, Table

NO_CALL = "no call"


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
        _number("billed_peak_kw", "The peak that the tariff bills."),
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
CONTROL = Table(
    "control",
    "What the site did in each quarter-hour.",
    (
        TIME,
        *BATTERY,
        _number("declared_kw", "The exchange declared ahead."),
        *DELIVERY,
        _number("shortfall_kw", "How far the delivery is below the share that must be delivered."),
        _number("baseline_kw", "During a call, the declared exchange times the baseline factor."),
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
        _number("baseline_factor", "Actual over declared exchange in the hour before the call."),
        Field("beyond_contract", "text", "How the call asks for more than was sold, if it does."),
    ),
)
OUTLOOKS = Table(
    "outlooks",
    "The controller's no-call plan on each hour, and whenever it learns of new prices or a call.",
    (Field("planned_at", "time", "When the plan was made."), TIME, GRID, SOE),
)
BILL = Table(
    "bill",
    "The cost by component; income is negative.",
    (
        Field("component", "text", "What is paid or earned."),
        _number("cost_eur", "With the reserve sold.", "With reserve"),
        _number("cost_without_reserve_eur", "On the same days without it.", "Without reserve"),
    ),
)
