"""A rollout for the battery's owner: what it saves and from where."""

from functools import partial

import pandas as pd

from apps.dashboards.microgrid.common import SOURCES, columns_first, month_label, sentences, source_bars
from apps.dashboards.microgrid.days import daily_chart
from apps.dashboards.microgrid.onward import size_link, year_links
from apps.dashboards.microgrid.payback import (
    NOTHING_KW,
    WITHOUT_RESERVE,
    assumption,
    battery_saving_eur,
    by_the_year,
    is_priced,
    over_the_days,
    payback_sentence,
    span,
)
from apps.dashboards.microgrid.promise import promise_blocks
from apps.dashboards.microgrid.rollout import headline, is_against_no_battery
from apps.kit import charts
from apps.kit.blocks import Answer, Block, Chart, Links, Listing, Note, Stats, total_row
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT, number
from workers.microgrid import MONTHS, Terms
from workers.phrases import counted, listed

UNSEEN_KWH = 0.05  # rounded away in the figures
SUMMED = [name for name in MONTHS.names[1:] if name != "peak_kw"]


def saving_view(run: RunPage) -> list[Block]:
    if not is_against_no_battery(run):
        return [Answer("This run has no bill without a battery. Run its scenario again to see what the battery saves.")]
    months = run.result("months")
    return [
        Answer(_sentence(run)),
        Stats(headline(run)),
        *_tolerance(run),
        *_notes(run),
        *(_months(run, months) if len(months) > 1 else []),
        daily_chart(run.result("days")),
        *promise_blocks(run),
        *_joins(run),
        Links([*year_links(run), size_link(run)]),
    ]


def _sentence(run: RunPage) -> str:
    summary = run.summary
    if not Terms.of(run.options).has_battery:
        return (
            "This site has no battery, so there is no saving to expect at any price. Give it a size, or compare some."
        )
    saving_eur = battery_saving_eur(run, "cost_eur")
    outcome = "saves" if saving_eur > -HALF_CENT else "costs an extra"
    decimals = 2 if abs(saving_eur) < 100 else 0
    euros = partial(number, unit="€", decimals=decimals)
    shares = {words: round(summary[f"{source}_saving_eur"], decimals) for source, (words, _) in SOURCES.items()}
    largest = max(shares, key=lambda words: abs(shares[words]))
    shares[largest] += round(saving_eur, decimals) - sum(shares.values())  # so that the rounded figures add up
    gains = listed(f"{euros(eur)} from {words}" for words, eur in shares.items() if eur >= HALF_CENT)
    losses = listed(f"{euros(-eur)} lost on {words}" for words, eur in shares.items() if eur <= -HALF_CENT)
    sources = f"{gains}, less {losses}" if gains and losses else gains or losses
    amount = euros(abs(saving_eur)) + f" ({sources})" * bool(sources)
    unsold = (by_the_year if is_priced(run) else over_the_days)(run, WITHOUT_RESERVE)
    return sentences(
        f"Over {span(run)} the battery {outcome} {amount}, and {_calls(run)}.",
        payback_sentence(run),
        assumption(run, f"it {unsold}"),
    )


def _calls(run: RunPage) -> str:
    calls, short = run.summary["calls"], run.summary["calls"] - run.summary["calls_met"]
    if not calls:
        return "the site was never called"
    called = f"the site was called {({1: 'once', 2: 'twice'}).get(calls, f'{calls:,} times')}"
    if not short:
        return f"{called} and never fell short"
    missed = "its call" if calls == 1 else f"{short:,} of them"
    text = f"{called} and fell {number(run.summary['shortfall_kwh'], 'kWh', 1)} short in {missed}"
    beyond = int((run.result("deliveries")["beyond_contract"] != "").sum())
    return f"{text}; {counted(beyond, 'call')} asked for more than was sold" if beyond else text


def _tolerance(run: RunPage) -> list[Block]:
    """The two figures that look wrong to a reader who does not know of it."""
    summary = run.summary
    terms = Terms.of(run.options)
    effects = []
    if summary["requested_kwh"] - summary["delivered_kwh"] > summary["shortfall_kwh"] + UNSEEN_KWH:
        effects.append("only what is missing from that share counts as falling short")
    if run.result("reserve")["reserve_kw"].max() > terms.battery_kw + NOTHING_KW:
        effects.append(f"a battery of {number(terms.battery_kw, 'kW')} can sell more than its power")
    if not terms.delivery_tolerance or not effects:
        return []
    text = (
        f"With a delivery tolerance of {number(100 * terms.delivery_tolerance, '%')}, the site owes "
        f"{number(100 * terms.firm_share, '%')} of a call in each quarter-hour. So {', and '.join(effects)}."
    )
    return [Note(text)]


def _notes(run: RunPage) -> list[Block]:
    """The run's warnings come after the answer here."""
    summary = run.summary
    notes: list[Block] = [Note(warning, "warning") for warning in summary["warnings"]]
    if not summary["called_by_market"] or not (days := summary["days_called_more_than_once"]):
        return notes
    bid = number(1000 * Terms.of(run.options).sign * run.options["activation_eur_per_kwh"], "€/MWh")
    text = (
        f"The market knows no “once in 24 hours”: at a bid of {bid} "
        f"the site was called more than once on {days:,} of {counted(summary['days'], 'day')}. "
        "A higher activation price makes calls rarer."
    )
    return [*notes, Note(text)]


def _months(run: RunPage, months: pd.DataFrame) -> list[Block]:
    labels = months["month"].map(month_label)
    figure = charts.figure(
        "",
        "Saving (€)",
        *source_bars(labels.tolist(), months, "saving_eur", months["month"].tolist()),
        barmode="relative",
        hovermode="x unified",
        xaxis_type="category",
    )
    month_of = dict(zip(labels, months["month"], strict=True))
    return [
        Chart(
            "Saving by month",
            figure,
            "Against no battery. Energy includes fees, wear and deviations.",
            click=("month",),
            click_view="days",
        ),
        Listing(
            "The bill by month",
            columns_first(months.assign(month=labels), "month", "saving_eur"),
            MONTHS,
            total=total_row(months, *SUMMED),
            links={"month": lambda row: run.link("days", month=month_of.get(row["month"], ""))},
            decimals={name: 0 if months["cost_eur"].abs().max() > 1000 else 2 for name in SUMMED[:-2]} | {"peak_kw": 1},
            tools=False,
        ),
    ]


def _joins(run: RunPage) -> list[Block]:
    if (joins := run.result("joins")).empty:
        return []
    peak = " Each month shaves the study's one peak without knowing the others'." * (
        run.options["peak_period"] == "study"
    )
    jump = number(joins["jump_kwh"].abs().max(), "kWh", 1)
    text = (
        "The months ran in parallel, each after a run-in over the days before it. Where they meet, the stored energy "
        f"differs by at most {jump}, which the bill values at the mean price."
    )
    return [Note(text + peak)]
