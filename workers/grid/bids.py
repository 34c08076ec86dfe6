"""The bids that a study of the grid uses: those that stand in one period."""

from typing import Any

import pandas as pd

from workers.tables.options import OPTIONS_FILE
from workers.tables.problems import Problem
from workers.tables.rows import in_period
from workers.tables.schema import Field, Tables, period_order

BID_PERIOD = Field("bid_period", "text", "The period whose bids are used, if they name several. Blank: the earliest.")
LINKS = ["exclusive_group", "parent", "multipart_group", "inclusive_group", "if_activated", "if_not_activated"]


def periods_of(tables: Tables) -> list[str]:
    """Those that the bids name, or else those of the borders."""
    named = (tables[name]["period"].unique() for name in ("bids", "borders") if name in tables)
    return next(filter(None, map(period_order, named)), [])


def chosen_period(tables: Tables, options: dict[str, Any]) -> str:
    """Blank if no row names one."""
    return options[BID_PERIOD.name] or next(iter(periods_of(tables)), "")


def period_problems(tables: Tables, options: dict[str, Any]) -> list[Problem]:
    period, periods = options[BID_PERIOD.name], periods_of(tables)
    if not period or period in periods:
        return []
    known = f"They run from {periods[0]} to {periods[-1]}" if periods else "They name no periods"
    return [Problem(f"No bid is for period {period!r}. {known}.", OPTIONS_FILE, column=BID_PERIOD.name)]


def period_warnings(tables: Tables, options: dict[str, Any]) -> list[str]:
    periods = periods_of(tables)
    if options[BID_PERIOD.name] or len(periods) < 2:
        return []
    return [
        f"The inputs hold {len(periods):,} periods; the earliest, {periods[0]}, is used. Set bid_period for another."
    ]


def standing_bids(bids: pd.DataFrame, period: str | None = None) -> pd.DataFrame:
    """The bids that can be accepted in a period, by default the earliest."""
    period = period or next(iter(period_order(bids["period"].unique())), "")
    bids = in_period(bids, period)
    return bids[(bids["availability"] == "available") & (bids["quantity_mw"] > 0)]


def conditional_count(bids: pd.DataFrame) -> int:
    """How many have a minimum or depend on others, which a linear model of the grid leaves out."""
    return int(((bids["min_quantity_mw"] > 0) | (bids[LINKS] != "").any(axis=1)).sum())
