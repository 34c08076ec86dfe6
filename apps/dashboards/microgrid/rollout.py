"""A rollout: what it saved, and the exchange against its declaration."""

import pandas as pd

from apps.dashboards.microgrid.calls import delivery_sentence
from apps.dashboards.microgrid.common import (
    battery_charts,
    colour,
    day_label,
    money,
    on_chosen_day,
    sentences,
    site_studied,
    step_line,
    time_figure,
    with_calls,
)
from apps.dashboards.microgrid.payback import WITHOUT_RESERVE, assumption, battery_saving_eur, flat_price, over_the_days
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Stat, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.microgrid import Terms
from workers.phrases import counted


def saving_eur(run: RunPage) -> float:
    return run.summary["cost_without_reserve_eur"] - run.summary["cost_eur"]


def is_against_no_battery(run: RunPage) -> bool:
    """Runs of the first release have only the bill without reserve."""
    return "cost_without_battery_eur" in run.summary


def headline(run: RunPage) -> list[Stat]:
    summary = run.summary
    met = f"{summary['calls_met']:,} of {summary['calls']:,}" if summary["calls"] else "No calls"
    owed = number(100 * Terms.of(run.options).firm_share, "%")
    asked = f"Of {number(summary['requested_kwh'], 'kWh', 1)} called" + f"; {owed} is owed" * bool(summary["calls"])
    battery_eur = battery_saving_eur(run, "cost_eur") if is_against_no_battery(run) else None
    decimals = 2 if max(abs(saving_eur(run)), abs(battery_eur or 0)) < 1000 else 0
    return [
        Stat("The battery saves", battery_eur, "€", "Against no battery", decimals=decimals),
        Stat("Reserve adds", saving_eur(run), "€", "After the costs that it causes", decimals=decimals),
        Stat("Calls met", met, tone="bad" if summary["calls_met"] < summary["calls"] else "plain"),
        Stat("Delivered", summary["delivered_kwh"], "kWh", asked, decimals=1),
        Stat("Reserve sold", summary["mean_reserve_kw"], "kW", f"Mean of {counted(summary['days'], 'day')}"),
        Stat("Peak", summary["peak_kw"], "kW", decimals=1),
    ]


def _day_sentence(run: RunPage, day: pd.Series) -> str:
    calls, short = day["calls"], day["calls_short"]
    outcome = f"fell short in {short:,.0f}" if short else "met it" if calls == 1 else "met all"
    called = f"had {counted(calls, 'call')} and {outcome}" if calls else "was not called"
    saved = "saved" if day["saving_eur"] > -HALF_CENT else "cost an extra"
    text = f"On {day_label(day['day'])} the site {called}, and the battery {saved} {money(abs(day['saving_eur']))}."
    return sentences(text, reserve_assumption(run))


def saving_sentence(run: RunPage) -> str:
    outcome = "saved" if saving_eur(run) > -HALF_CENT else "cost an extra"
    text = f"Selling reserve {outcome} {money(abs(saving_eur(run)))} over {counted(run.summary['days'], 'day')}"
    return f"{text}, at {price}." if (price := flat_price(run)) else f"{text}."


def reserve_assumption(run: RunPage) -> str:
    """To follow a saving against no battery."""
    return assumption(run, f"the battery {over_the_days(run, WITHOUT_RESERVE)}")


def exchange_view(run: RunPage) -> list[Block]:
    rows, without = (on_chosen_day(run, run.result(name)) for name in ("control", "without_reserve"))
    lines = [
        step_line(run, rows, rows["declared_kw"], "Declared", charts.INK, width=1.2),
        step_line(run, rows, rows["grid_kw"], "Actual", colour(run)),
    ]
    exchange = with_calls(run, time_figure(run, "Grid exchange (kW)", lines), rows)
    day = run.rows("days", day=run.pickers["day"].chosen[0] if "day" in run.pickers else "")
    return [
        Answer(_day_sentence(run, day.iloc[0]) if len(day) else f"{delivery_sentence(run)} {saving_sentence(run)}"),
        *[Stats(headline(run))] * (not is_against_no_battery(run)),
        Chart("Declared and actual exchange", exchange, "Above zero the site draws from the grid."),
        *battery_charts(run, rows, "With reserve", without, "Without reserve"),
        *_prices(run, rows),
    ]


def _prices(run: RunPage, rows: pd.DataFrame) -> list[Block]:
    site = site_studied(run)
    series = [(site.price_eur_per_kwh, "Day-ahead", charts.INK)]
    if (published := site.market.activation_eur_per_kwh) is not None:
        series.insert(0, (published * Terms.of(run.options).sign, "Activation", colour(run)))
    lines = [step_line(run, rows, 1000 * eur[rows.index], name, hue, "€/MWh") for eur, name, hue in series]
    return [Chart("Prices", with_calls(run, time_figure(run, "Price (€/MWh)", lines, 280), rows))]
