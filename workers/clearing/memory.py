"""What a clearing holds in memory. No option multiplies it, but a row with no period counts in every period."""

import pandas as pd

from workers.clearing.day import Day
from workers.memory import Factor, MemoryUse, accepted_count
from workers.study import Inputs

ACTIVATION_BYTES = 700  # a row, with the audit's copies of it
ROW_BYTES = 300  # of the smaller tables
TABLES_BY_ZONE = 3  # prices, balances and settlement


def uses(inputs: Inputs) -> list[MemoryUse]:
    tables = inputs.tables
    count = len(Day.of(inputs).periods)
    periods = Factor(count, "period", advice="clear {} of the periods at a time", table="bids")
    bids, borders, needs = (_rows_per_period(tables[name], count) for name in ("bids", "borders", "needs"))
    accepted = min(accepted_count(tables["bids"], _net_need_mw(tables["needs"], count)), bids)
    rows = TABLES_BY_ZONE * len(tables["zones"]) + borders + needs
    return [
        MemoryUse("the activations", ACTIVATION_BYTES, (periods, Factor(round(accepted), "accepted bid"))),
        MemoryUse("the prices, flows and settlement", ROW_BYTES * rows, (periods,)),
    ]


def _rows_per_period(frame: pd.DataFrame, periods: int) -> float:
    standing = int((frame["period"] == "").sum())
    return standing + (len(frame) - standing) / periods


def _net_need_mw(needs: pd.DataFrame, periods: int) -> float:
    """The mean over the periods."""
    signed_mw = needs["quantity_mw"].where(needs["direction"] == "up", -needs["quantity_mw"])
    by_period_mw = signed_mw.groupby(needs["period"]).sum()
    standing_mw = by_period_mw.get("", 0.0)
    return float(abs(standing_mw) + by_period_mw.drop("", errors="ignore").abs().sum() / periods)
