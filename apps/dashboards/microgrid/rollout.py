"""A rollout: what it saved, and the exchange against its declaration."""

from apps.dashboards.microgrid.calls import delivery_sentence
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
from apps.kit.blocks import Answer, Block, Chart, Stat, Stats
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.phrases import counted


def saving_eur(run: RunPage) -> float:
    return run.summary["cost_without_reserve_eur"] - run.summary["cost_eur"]


def headline(run: RunPage) -> list[Stat]:
    summary = run.summary
    met = f"{summary['calls_met']:,} of {summary['calls']:,}" if summary["calls"] else "No calls"
    asked = f"Of {number(summary['requested_kwh'], 'kWh', 1)} called"
    return [
        Stat("Saving", saving_eur(run), "€", "Against no reserve", decimals=2),
        Stat("Calls met", met, tone="bad" if summary["calls_met"] < summary["calls"] else "plain"),
        Stat("Delivered", summary["delivered_kwh"], "kWh", asked, decimals=1),
        Stat("Reserve sold", summary["mean_reserve_kw"], "kW", f"Mean of {counted(summary['days'], 'day')}"),
        Stat("Peak", summary["peak_kw"], "kW", decimals=1),
    ]


def saving_sentence(run: RunPage) -> str:
    outcome = "saved" if saving_eur(run) > -HALF_CENT else "cost an extra"
    return f"Selling reserve {outcome} {money(abs(saving_eur(run)))} over {counted(run.summary['days'], 'day')}."


def exchange_view(run: RunPage) -> list[Block]:
    rows, without = (on_chosen_day(run, run.result(name)) for name in ("control", "without_reserve"))
    lines = [
        step_line(run, rows, rows["declared_kw"], "Declared", charts.INK, width=1.2),
        step_line(run, rows, rows["grid_kw"], "Actual", colour(run)),
    ]
    exchange = with_calls(run, time_figure(run, "Grid exchange (kW)", lines), rows)
    return [
        Answer(f"{delivery_sentence(run)} {saving_sentence(run)}"),
        Stats(headline(run)),
        Chart("Declared and actual exchange", exchange, "Above zero the site draws from the grid."),
        *battery_charts(run, rows, "With reserve", without, "Without reserve"),
    ]
