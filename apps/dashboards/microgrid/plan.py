"""A plan: what to offer, and what it saves."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.microgrid.common import (
    colour,
    day_label,
    money,
    on_axis,
    sentences,
    site_studied,
    step_line,
    time_figure,
)
from apps.dashboards.microgrid.onward import size_link, year_links
from apps.dashboards.microgrid.payback import NOTHING_KW, WITHOUT_RESERVE, assumption, over_the_days
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Link, Links, Listing, Note, Stat, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.microgrid import NO_CALL, RESERVE, Terms, reserve_rates
from workers.phrases import counted

LEAST_BID_KW = 1000


def saving_eur(run: RunPage, cost: str) -> float:
    return run.summary["cost_without_reserve_eur"] - run.summary[cost]


def worst_cost(run: RunPage) -> str:
    """The summary's name for the guarantee; for the paper's worst case only where there is none."""
    return "worst_case_cost_eur" if run.summary.get("any_time_cost_eur") is None else "any_time_cost_eur"


def contracted_peak_kw(run: RunPage) -> float:
    """The one that the guarantee counts on."""
    guaranteed_kw = run.summary.get("any_time_contracted_peak_kw")
    return run.summary["contracted_peak_kw"] if guaranteed_kw is None else guaranteed_kw


def headline(run: RunPage) -> list[Stat]:
    summary, days = run.summary, counted(run.summary["days"], "day")
    calls = "whenever calls come" if worst_cost(run) == "any_time_cost_eur" else "if calls keep one time of day"
    added = "What reserve adds to the same battery"
    return [
        Stat(
            "Guaranteed cost", summary.get("any_time_cost_eur"), "€", "At most, less the reserve's income", decimals=2
        ),
        Stat("Saving at worst", saving_eur(run, worst_cost(run)), "€", f"{added}, {calls}", decimals=2),
        Stat("Saving on average", saving_eur(run, "mean_cost_eur"), "€", f"{added}, with a call every day", decimals=2),
        Stat(
            "Reserve to offer",
            summary["mean_reserve_kw"],
            "kW",
            f"{run.options['direction'].capitalize()}, mean of {days}",
        ),
        Stat("Cost without reserve", summary["cost_without_reserve_eur"], "€", "Energy, peak and wear", decimals=2),
        Stat("Peak to contract", contracted_peak_kw(run), "kW", decimals=1),
    ]


def offer_view(run: RunPage) -> list[Block]:
    reserve = run.result("reserve")
    sweep = Link("Sweep the prices", run.action_link("sweep"))
    size = size_link(run)
    if not Terms.of(run.options).has_battery:
        answer = (
            "This site has no battery, so it has no reserve to offer at any price. Give it a size, or compare some."
        )
        return [Answer(answer), Stats(headline(run)), Links([size])]
    rates = reserve_rates(site := site_studied(run), Terms.of(run.options))
    daily_eur_per_kw = np.bincount(site.day, rates)
    year = year_links(run)
    unsold = f"the battery {over_the_days(run, WITHOUT_RESERVE)} against none, if load and prices are known ahead"
    if reserve["reserve_kw"].max() < NOTHING_KW:
        price = number(daily_eur_per_kw.mean(), "€/kW")
        answer = f"Offer no reserve: at {price} a day it does not cover what the worst call would cost this site."
        answer += f" Without reserve, {unsold}. A rollout shows how much of that a real controller gets."
        return [Answer(answer), Links([*year, size, sweep]), Stats(headline(run))]
    bars = go.Bar(
        x=[day_label(day).replace(" ", "\n", len(reserve) <= 7) for day in reserve["day"]],
        y=reserve["reserve_kw"].round(3).tolist(),
        marker_color=colour(run),
        textangle=0,
        width=min(0.7, 0.25 * len(reserve)),
        texttemplate="%{y:,.1f}" if len(reserve) <= 14 else "",
        hovertemplate="%{x}: %{y:,.2f} kW<extra></extra>",
    )
    days = reserve.assign(income_eur=reserve["reserve_kw"] * daily_eur_per_kw)
    links = [
        Link("Bid this reserve", run.action_link("bid")),
        Link("Roll it out", run.action_link("roll-out")),
        sweep,
        size,
    ]
    return [
        Answer(sentences(_answer(run, reserve["reserve_kw"]), assumption(run, unsold))),
        *[Links(year)] * bool(year),
        Stats(headline(run)),
        Chart(
            "Reserve by day",
            charts.figure("", "Reserve (kW)", bars, xaxis_type="category", height=320),
            _beyond_battery(run, reserve["reserve_kw"]),
            half=True,
        ),
        _saving_chart(run),
        *_any_time_chart(run),
        Listing("Days", days, RESERVE, labels={"income_eur": "Reserve income"}),
        *_pool_note(run, reserve["reserve_kw"]),
        Links(links),
    ]


def _answer(run: RunPage, reserve_kw: pd.Series) -> str:
    low, high = (number(round(power, 1), "kW") for power in (reserve_kw.min(), reserve_kw.max()))
    amount = high if low == high else f"{number(round(reserve_kw.min(), 1))} to {high}"
    when = "" if len(reserve_kw) == 1 else " every day" if low == high else ", depending on the day"
    worst, mean = (money(saving_eur(run, cost)) for cost in (worst_cost(run), "mean_cost_eur"))
    return (
        f"Offer {amount} of {run.options['direction']} reserve{when}. "
        f"Over {counted(len(reserve_kw), 'day')} that saves {worst} at worst and {mean} on average, "
        f"against the same battery without reserve. {_guarantee(run)}"
    )


def _guarantee(run: RunPage) -> str:
    paper = money(run.summary["worst_case_cost_eur"])
    if (guaranteed_eur := run.summary.get("any_time_cost_eur")) is None:
        return "That holds only for calls at the same time every day."
    text = f"Whenever the calls come, the bill is at most {money(guaranteed_eur)}"
    if guaranteed_eur < run.summary["worst_case_cost_eur"] + HALF_CENT:
        return f"{text}."
    return f"{text}; the paper's {paper} holds only for calls at the same time every day."


def _any_time_chart(run: RunPage) -> list[Block]:
    if (calls := run.result("any_time_calls")).empty:
        return []
    dearest = calls[calls["in_worst_case"]]
    marks = go.Scatter(
        x=on_axis(run, dearest["time"]),
        y=dearest["extra_cost_eur"].round(3).tolist(),
        name="In the worst case",
        mode="markers",
        marker={"color": charts.INK, "size": 9},
        hovertemplate="%{y:,.2f} €",
    )
    line = step_line(run, calls, calls["extra_cost_eur"], "A call from here", colour(run), "€")
    figure = time_figure(run, "Extra cost (€)", [line, *[marks] * bool(len(dearest))], 280)
    caption = "After its income. The guarantee allows for the dearest calls that lie 24 hours apart."
    if dearest.empty:
        caption = "After its income. No call adds to the bill, so the worst case is that none comes."
    return [Chart("What a call costs, by its start", figure.update_yaxes(rangemode="tozero"), caption)]


def _beyond_battery(run: RunPage, reserve_kw: pd.Series) -> str:
    battery_kw, share = run.options["battery_kw"], Terms.of(run.options).firm_share
    if share == 1 or reserve_kw.max() <= battery_kw + NOTHING_KW:
        return ""
    needed = number(100 * share, "%")
    return f"It can exceed the battery's {number(battery_kw, 'kW')}, as delivering {needed} of a call is enough."


def _pool_note(run: RunPage, reserve_kw: pd.Series) -> list[Block]:
    sites = math.ceil(LEAST_BID_KW / reserve_kw[reserve_kw >= NOTHING_KW].min() - 1e-9)
    text = f"The European platform takes bids from 1 MW. On the leanest day, that is {sites:,} sites like this one."
    return [Note(text)] if sites > 1 else []


def _saving_chart(run: RunPage) -> Chart:
    costs = run.result("scenarios").set_index("scenario")["cost_eur"]
    savings = (run.summary["cost_without_reserve_eur"] - costs).round(3)
    called = savings.drop(NO_CALL)
    names = called.index.tolist()
    style = {"x": names, "hovertemplate": "%{y:,.2f} €"}
    figure = charts.figure(
        "Time of the daily call",
        "Saving (€)",
        go.Scatter(y=called.tolist(), name="Called", customdata=[[n] for n in names], line_color=colour(run), **style),
        go.Scatter(
            y=[savings[NO_CALL]] * len(names), name="Never called", line={"color": charts.INK, "dash": "dot"}, **style
        ),
        height=320,
        hovermode="x unified",
        xaxis={"type": "category", "tickvals": [f"{hour:02}:00" for hour in range(0, 24, 4)]},
        yaxis_rangemode="tozero",
    )
    return Chart(
        "Saving by call time",
        figure,
        "Click a time to see its schedule.",
        half=True,
        click=("call",),
        click_view="schedules",
    )
