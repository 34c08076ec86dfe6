"""How the controller's plan moved between two moments."""

import pandas as pd

from apps.dashboards.microgrid.common import (
    energy_line,
    moment_labels,
    step_line,
    time_figure,
    time_label,
    with_calls,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.microgrid import STEP

EARLIER, LATER = charts.SERIES[2], charts.SERIES[1]


def replanning_view(run: RunPage) -> list[Block]:
    outlooks, control = run.result("outlooks"), run.result("control")
    moments = outlooks["planned_at"].drop_duplicates()
    by_key = dict(zip(moments.dt.strftime("%Y%m%dT%H%M"), moments, strict=True))
    labels = dict(zip(by_key, moment_labels(run, moments, time_label), strict=True))
    before, after = _telling_pair(run, by_key)
    keys = run.pick("from", "Plan made at", labels, before), run.pick("to", "Compared with", labels, after)
    plans = [outlooks[outlooks["planned_at"] == by_key[key]] for key in keys]
    span = pd.concat(plans)["time"]
    actual = control[control["time"].between(span.min() - 8 * STEP, span.max())]
    styles = [(f"Planned {labels[key]}", hue) for key, hue in zip(keys, (EARLIER, LATER), strict=True)]

    energy = [energy_line(run, actual, "As it went", charts.MUTED, width=2.4)]
    grid = [step_line(run, actual, actual["grid_kw"], "As it went", charts.MUTED, width=2.4)]
    for plan, style in zip(plans, styles, strict=True):
        energy.append(energy_line(run, plan, *style))
        grid.append(step_line(run, plan, plan["grid_kw"], *style))
    energy_figure = time_figure(run, "State of energy (kWh)", energy).update_yaxes(rangemode="tozero")
    return [
        Answer(_change_sentence(run, plans, [labels[key] for key in keys])),
        Chart(
            "State of energy",
            with_calls(run, energy_figure, actual),
            "The controller plans anew every quarter-hour, as far as prices are known. Plans assume no further call.",
        ),
        Chart("Grid exchange", with_calls(run, time_figure(run, "Grid exchange (kW)", grid), actual)),
    ]


def _telling_pair(run: RunPage, moments: dict[str, pd.Timestamp]) -> tuple[str, str]:
    """The plans on either side of the first call's announcement, or else the first and the longest."""
    keys, calls = list(moments), run.result("deliveries")["time"]
    if len(calls):
        unaware = [key for key in keys if moments[key] < calls.iloc[0] - STEP] or keys[:1]
        aware = [key for key in keys if moments[key] >= calls.iloc[0]]
        return unaware[-1], (aware or keys[-1:])[0]
    longest = run.result("outlooks")["planned_at"].value_counts().idxmax()
    return keys[0], next((key for key in keys[1:] if moments[key] == longest), keys[len(keys) // 2])


def _change_sentence(run: RunPage, plans: list[pd.DataFrame], labels: list[str]) -> str:
    first, second = (plan.set_index("time")["soe_kwh"] for plan in plans)
    change = (second - first).dropna()
    if change.empty:
        return "These two plans have no time in common. Choose two that are closer together."
    when = change.abs().idxmax()
    if abs(change[when]) < 0.05:
        return "These two plans agree on the state of energy wherever they overlap."
    amount = f"{number(abs(change[when]), 'kWh', 1)} {'more' if change[when] > 0 else 'less'}"
    return f"The plan of {labels[1]} holds up to {amount} in the battery than that of {labels[0]}."
