"""The schedule behind each call time of a plan."""

from apps.dashboards.microgrid.common import (
    battery_charts,
    colour,
    money,
    on_chosen_day,
    step_line,
    time_figure,
    with_calls,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Listing
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.microgrid import NO_CALL, SCENARIOS


def schedules_view(run: RunPage) -> list[Block]:
    scenarios = run.result("scenarios")
    costs = scenarios.set_index("scenario")["cost_eur"]
    choices = {name: name.capitalize() for name in costs.index}
    name = run.pick("call", "Daily call at", choices, str(costs.drop(NO_CALL).idxmax()))
    declared, rows = (on_chosen_day(run, run.rows("schedules", scenario=which)) for which in (NO_CALL, name))
    label, is_called = f"Called at {name}", name != NO_CALL
    lines = [step_line(run, declared, declared["grid_kw"], "No call (declared)", charts.MUTED)]
    lines += [step_line(run, rows, rows["grid_kw"], label, colour(run))] * is_called
    saving = money(run.summary["cost_without_reserve_eur"] - costs[name])
    delivered = number(scenarios.set_index("scenario")["delivered_kwh"][name], "kWh", 1)
    answer = f"Called at {name} every day, the site delivers {delivered} and" if is_called else "Never called, the site"
    worst = " That is the worst case." if costs[name] > run.summary["worst_case_cost_eur"] - HALF_CENT else ""
    exchange = with_calls(run, time_figure(run, "Grid exchange (kW)", lines), rows)
    savings = run.summary["cost_without_reserve_eur"] - scenarios["cost_eur"]
    table = scenarios.assign(scenario=scenarios["scenario"].map(choices), saving_eur=savings)
    return [
        Answer(f"{answer} saves {saving}.{worst}"),
        Chart("Grid exchange", exchange, "Above zero the site draws from the grid."),
        *battery_charts(run, rows, label if is_called else "No call", declared[: len(declared) * is_called], "No call"),
        Listing(
            "Every call time",
            table,
            SCENARIOS,
            labels={"scenario": "Daily call at"},
            links={"scenario": lambda row: run.link("schedules", call=row["scenario"].lower())},
        ),
    ]
