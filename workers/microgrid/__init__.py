"""A site with a battery that sells reserve: the worst-case plan, and its control in closed loop.

Read in this order:

1. `study`, `options`, `results`, `checks`: what goes in and what comes out of the two studies.
2. `series`, `days`, `site`, `calls`: from meter data and calls to one run of quarter-hours.
3. `model`, `worst_case`, `bill`: what the plan and the controller share.
4. `planning`, `plan`, `plan_model`: the plan.
5. `plan_search`, `plan_master`, `plan_cuts`, `recourse`, `screening`: its fast method.
6. `controlling`, `contract`, `rollout`, `horizon`, `step_cuts`, `inverter`, `deliveries`: the controller.
7. `market`, `audit`: plans as bids, and the checks of both results.
"""

from workers.microgrid.calls import BASELINE_STEPS
from workers.microgrid.controlling import time_of_day
from workers.microgrid.market import Offer, bids_of, calls_of, pool_name, pools_in
from workers.microgrid.options import STEP_MINUTES, SWEPT, Terms
from workers.microgrid.options import SWEEP as SWEEP_OPTIONS
from workers.microgrid.results import BILL, DELIVERIES, NO_CALL, RESERVE, SCENARIOS
from workers.microgrid.results import SWEEP as SWEEP_TABLE
from workers.microgrid.site import STEP, option_error, site_of
from workers.microgrid.study import CONTROL, PLAN

__all__ = [
    "BASELINE_STEPS",
    "BILL",
    "CONTROL",
    "DELIVERIES",
    "NO_CALL",
    "PLAN",
    "RESERVE",
    "SCENARIOS",
    "STEP",
    "STEP_MINUTES",
    "SWEEP_OPTIONS",
    "SWEEP_TABLE",
    "SWEPT",
    "Offer",
    "Terms",
    "bids_of",
    "calls_of",
    "option_error",
    "pool_name",
    "pools_in",
    "site_of",
    "time_of_day",
]
