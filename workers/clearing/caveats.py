"""What the user must know to read a clearing result."""

from collections.abc import Iterable, Iterator

from workers.clearing.day import Day, before, has_links, linked_ids
from workers.clearing.report import SAME_PRICE
from workers.phrases import listed
from workers.tables.schema import Tables


def caveats(day: Day, tables: Tables) -> Iterator[str]:
    periods, prices, conversion, units = tables["periods"], tables["prices"], tables["conversion"], day.tables["units"]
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
            f"The optimum could be up to {late['gap_eur'].sum():,.2f} € cheaper."
        )
    if len(torn := conversion[conversion["conflicting"]]):
        yield f"No output meets all the limits of {listed(torn['unit'].unique())} ({_periods(torn['period'])})."
    if len(ignored := units[~units["zone"].isin(day.central)]):
        yield f"Units in {listed(ignored['zone'].unique())} are not used: only central-scheduling zones convert bids."
    if unknown := _unknown_links(day):
        yield (
            f"Conditional links name bids that are not in the two periods before ({listed(sorted(unknown))}). "
            "They count as not activated."
        )


def _unknown_links(day: Day) -> set[str]:
    bids, unknown = day.tables["bids"], set()
    linked = has_links(bids)
    for period in day.periods if linked.any() else ():
        rows = day.positions("bids", period)
        cells = bids[["if_activated", "if_not_activated"]].take(rows[linked[rows]]).to_numpy().ravel()
        earlier = [day.positions("bids", other) for other in before(period) if len(cells) and other in day.periods]
        unknown |= linked_ids("|".join(cells)).difference(*(bids["bid"].take(found).tolist() for found in earlier))
    return unknown


def _periods(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return f"period {distinct[0]}" if len(distinct) == 1 else f"{len(distinct)} periods from {distinct[0]}"
