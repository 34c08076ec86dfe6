"""The two microgrid studies."""

from workers.microgrid import audit, checks, controlling, memory, planning, results
from workers.microgrid.options import CONTROL_OPTIONS, PLAN_OPTIONS
from workers.study import Study
from workers.tables.inputs import CALLS, DAY_AHEAD, PROFILE, RESERVE_MARKET

PLAN = Study(
    kind="reserve_plan",
    title="Reserve plan",
    question="How much reserve can a site with a battery sell each day, and what does that save at worst?",
    options=PLAN_OPTIONS,
    required=(PROFILE,),
    optional=(DAY_AHEAD, RESERVE_MARKET),
    results=(
        results.RESERVE,
        results.SCENARIOS,
        results.SCHEDULES,
        results.SWEEP,
        results.ANY_TIME_CALLS,
        results.ANY_TIME_SCHEDULES,
        results.SIZING,
    ),
    check=checks.check_plan,
    split=planning.split,
    solve=planning.solve,
    combine=planning.combine,
    audit=audit.audit_plan,
    stages=(0.3, 0.4, 0.25),
    memory=memory.plan_uses,
)
CONTROL = Study(
    kind="reserve_control",
    title="Reserve control",
    question="What does a battery that sells reserve really save, over days or a year, and does it meet its calls?",
    options=CONTROL_OPTIONS,
    required=(PROFILE,),
    optional=(DAY_AHEAD, CALLS, RESERVE_MARKET),
    results=(
        results.CONTROL,
        results.DELIVERIES,
        results.BILL,
        results.RESERVE,
        results.OUTLOOKS,
        results.WITHOUT_RESERVE,
        results.MONTHS,
        results.DAYS,
        results.PROMISE,
        results.JOINS,
        results.SIZING,
    ),
    check=checks.check_control,
    split=controlling.split,
    solve=controlling.solve,
    combine=controlling.combine,
    audit=audit.audit_control,
    stages=(0.1, 0.9),
    memory=memory.control_uses,
)
