"""What the user must know to read a clearing result."""

from collections.abc import Iterable, Iterator

from workers.clearing.conversion import MINUTES
from workers.clearing.day import Day, before
from workers.clearing.missed_profit import SAME_PRICE
from workers.phrases import listed
from workers.tables.schema import Tables

LISTED_FAILURES = 3


def caveats(day: Day, tables: Tables) -> Iterator[str]:
    periods = tables["periods"]
    prices = tables["prices"]
    conversion = tables["conversion"]
    units = day.tables["units"]
    for cause, failed in list(periods[periods["failed"]].groupby("failure", sort=False))[:LISTED_FAILURES]:
        yield f"Not cleared, and left out of every total: {_periods(failed['period'])}. {cause}"
    if periods["failure"][periods["failed"]].nunique() > LISTED_FAILURES:
        yield f"{periods['failed'].sum():,} periods are not cleared in all. The table of periods gives each cause."
    if len(short := prices[prices["short"]]):
        cap = day.options["price_cap"]
        beyond = ", or that of an accepted order beyond it" if short["price"].abs().max() > cap + SAME_PRICE else ""
        yield (
            f"Firm need is unserved in {listed(short['zone'].unique())} ({_periods(short['period'])}). "
            f"The price there is the cap, ±{cap:,.10g} €/MWh{beyond}."
        )
    if len(late := periods[periods["timed_out"]]):
        yield (
            f"The time limit ended the search in {_periods(late['period'])}. "
            f"The best valid result found is kept; the optimum could be up to {late['gap_eur'].sum():,.2f} € cheaper."
        )
    if len(torn := conversion[conversion["conflicting"]]):
        yield f"No output meets all the limits of {listed(torn['unit'].unique())} ({_periods(torn['period'])})."
    if len(ignored := units[~units["zone"].isin(day.central)]):
        yield f"Units in {listed(ignored['zone'].unique())} are not used: only central-scheduling zones convert bids."
    bids = day.tables["bids"]
    if len(brief := bids["bid"][bids["max_duration_min"] < MINUTES].unique()):
        yield f"The maximum duration of {listed(brief)} is under a quarter-hour, so they can never be accepted."
    if unknown := _unknown_links(day):
        yield (
            "Conditional links name bids or groups that are not in the two periods before "
            f"({listed(sorted(unknown))}). They count as not activated."
        )


def _unknown_links(day: Day) -> set[str]:
    unknown: set[str] = set()
    for period in day.periods:
        if named := day.named_by_links(period):
            unknown |= named.difference(*map(day.names, before(period)))
    return unknown


def _periods(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return f"period {distinct[0]}" if len(distinct) == 1 else f"{len(distinct)} periods from {distinct[0]}"
