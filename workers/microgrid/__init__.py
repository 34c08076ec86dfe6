"""A site with a battery that sells reserve: the worst-case plan, and its control in closed loop.

Read in this order:

1. `study`, `options`, `terms`, `results`: what goes in and what comes out of the two studies.
2. `checks`, `connection`, `memory`: what keeps a study from starting.
3. `series`, `days`, `reserve_market`, `site`, `calls`: from meter data, prices and calls to one run of quarter-hours.
4. `peaks`, `model`, `worst_case`, `bill`, `burning`, `sizing`: what the plan and the controller share.
5. `planning`, `ready_plan`, `plan`, `plan_model`, `any_time_model`, `guarantee`: the plan.
6. `plan_search`, `plan_master`, `plan_cuts`, `recourse`: its fast method.
7. `controlling`, `contract`, `rollout`, `knowledge`, `horizon`, `step_cuts`, `screening`, `inverter`: the controller.
8. `deliveries`, `deliverable`, `promise`, `rollout_report`: what its rollout delivered, earned and had promised.
9. `market`, `audit`: plans as bids, and the checks of both results.
"""

from workers.microgrid.bill import planned_bill_without_battery, reserve_rates
from workers.microgrid.calls import BASELINE_STEPS
from workers.microgrid.market import Offer, bids_of, calls_of, pool_name, pools_in
from workers.microgrid.options import (
    INVESTMENT,
    MOST_ROLLOUT_DAYS,
    PURCHASE_PRICE,
    SIZES,
    STEP_MINUTES,
    SWEPT,
    time_of_day,
)
from workers.microgrid.options import SWEEP as SWEEP_OPTIONS
from workers.microgrid.results import BILL, DAYS, DELIVERIES, MONTHS, NO_CALL, RESERVE, SCENARIOS, SIZING
from workers.microgrid.results import SWEEP as SWEEP_TABLE
from workers.microgrid.site import STEP, Site, option_error, profile_days, site_of
from workers.microgrid.sizing import investment_eur, payback_years, share_of_year
from workers.microgrid.study import CONTROL, PLAN
from workers.microgrid.terms import Terms

__all__ = [
    "BASELINE_STEPS",
    "BILL",
    "CONTROL",
    "DAYS",
    "DELIVERIES",
    "INVESTMENT",
    "MONTHS",
    "MOST_ROLLOUT_DAYS",
    "NO_CALL",
    "PLAN",
    "PURCHASE_PRICE",
    "RESERVE",
    "SCENARIOS",
    "SIZES",
    "SIZING",
    "STEP",
    "STEP_MINUTES",
    "SWEEP_OPTIONS",
    "SWEEP_TABLE",
    "SWEPT",
    "Offer",
    "Site",
    "Terms",
    "bids_of",
    "calls_of",
    "investment_eur",
    "option_error",
    "payback_years",
    "planned_bill_without_battery",
    "pool_name",
    "pools_in",
    "profile_days",
    "reserve_rates",
    "share_of_year",
    "site_of",
    "time_of_day",
]
