"""The calls of a rollout against what was delivered."""

import plotly.graph_objects as go

from apps.dashboards.microgrid.common import (
    colour,
    moment_labels,
    on_axis,
    step_line,
    time_figure,
    time_label,
    with_calls,
)
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.microgrid import BASELINE_STEPS, DELIVERIES, STEP_MINUTES, Terms
from workers.phrases import counted


def delivery_sentence(run: RunPage) -> str:
    calls, met = run.summary["calls"], run.summary["calls_met"]
    if not calls:
        return "No call came."
    if met == calls:
        return f"The site met {({1: 'its call', 2: 'both calls'}).get(calls, f'all {calls:,} calls')}."
    missed = "its call" if calls == 1 else f"{calls - met:,} of {calls:,} calls"
    text = f"The site fell {number(run.summary['shortfall_kwh'], 'kWh')} short in {missed}"
    beyond = int((run.result("deliveries")["beyond_contract"] != "").sum())
    return f"{text}; {counted(beyond, 'call')} asked for more than was sold." if beyond else f"{text}."


def calls_view(run: RunPage) -> list[Block]:
    deliveries, control = run.result("deliveries"), run.result("control")
    another = Links([Link("Try another call" if len(deliveries) else "Try a call", run.action_link("try-call"))])
    if deliveries.empty:
        hint = (
            "No price reached the site's bid" if run.summary.get("called_by_market") else "Add rows to the site's calls"
        )
        return [Answer(f"No call came. {hint}; you can try one here."), another]
    keys = deliveries["time"].dt.strftime("%Y%m%dT%H%M")
    labels = moment_labels(run, deliveries["time"], time_label)
    key = run.pick("call", "Call", dict(zip(keys, labels, strict=True)), keys[deliveries["shortfall_kwh"].idxmax()])
    call = deliveries[keys == key].iloc[0]
    first = int(control["time"].searchsorted(call["time"]))
    end = first + int(call["minutes"]) // STEP_MINUTES
    around = control[max(first - BASELINE_STEPS, 0) : end + BASELINE_STEPS]
    baseline = control[first:end]
    lines = [
        step_line(run, around, around["declared_kw"], "Declared", charts.MUTED, width=1.2),
        step_line(run, baseline, baseline["baseline_kw"], "Baseline", charts.INK, dash="dot"),
        step_line(run, around, around["grid_kw"], "Actual", colour(run), width=2),
    ]
    table = deliveries.assign(
        time=moment_labels(run, deliveries["time"], lambda time: f"{time:%Y-%m-%d %H:%M}"),
        outcome=deliveries["shortfall_kwh"].gt(0).map({True: "Short", False: "Met"}),
    )
    key_of = dict(zip(table["time"], keys, strict=True))
    unused = [name for name in ("beyond_contract", "baseline_shift_kw") if not deliveries[name].any()]
    shown = ["time", "outcome", *(name for name in DELIVERIES.names[1:] if name not in unused)]
    weakest = number(deliveries["lowest_delivery_pct"].min(), "%", 0)
    needed = number(100 * Terms.of(run.options).firm_share, "%")
    return [
        Answer(
            f"{delivery_sentence(run)} The weakest quarter-hour got {weakest} of the request; {needed} is required."
        ),
        Chart("Request and delivery", _delivery_figure(run, first, end), half=True),
        Chart(
            "Exchange around the call",
            with_calls(run, time_figure(run, "Grid exchange (kW)", lines), around),
            half=True,
        ),
        Listing(
            "Every call",
            table[shown],
            DELIVERIES,
            "Delivery counts from a baseline: the declared exchange, times the ratio of actual to declared in the hour "
            "before the call."
            + " Where that ratio misleads, the hour's mean error shifts it instead."
            * ("baseline_shift_kw" in shown),
            links={"time": lambda row: run.link("calls", call=key_of[row["time"]])},
            labels={"time": f"Time ({run.summary['timezone']})"},
            badges={"outcome": {"Met": "good", "Short": "bad"}},
            decimals={"lowest_delivery_pct": 0},
        ),
        another,
    ]


def _delivery_figure(run: RunPage, first: int, end: int) -> go.Figure:
    rows = run.result("control")[first:end]
    figure = time_figure(run, "Power (kW)", [])
    for column, name, hue in (
        ("delivered_kw", "Delivered", colour(run)),
        ("shortfall_kw", "Shortfall", charts.CONGESTED),
    ):
        if rows[column].any():
            figure.add_bar(
                x=on_axis(run, rows["time"]),
                y=rows[column].round(3).tolist(),
                name=name,
                marker_color=hue,
                hovertemplate="%{y:,.2f} kW",
            )
    figure.add_trace(step_line(run, rows, rows["requested_kw"], "Requested", charts.INK))
    figure.add_trace(
        step_line(
            run, rows, Terms.of(run.options).firm_share * rows["requested_kw"], "Required", charts.INK, dash="dot"
        )
    )
    return figure.update_layout(barmode="stack", bargap=0.1, legend_traceorder="normal", yaxis_rangemode="tozero")
