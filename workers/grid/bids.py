"""The bids that a study of the grid uses: those that stand in one period."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from workers.grid.network import Grid
from workers.tables.options import OPTIONS_FILE, as_period
from workers.tables.problems import Problem
from workers.tables.rows import in_period, signs
from workers.tables.schema import Field, Tables, period_order

BID_PERIOD = Field("bid_period", "text", "The period whose bids are used, if they name several. Blank: the earliest.")
ALL_PERIODS = "all"
LINKS = ["exclusive_group", "parent", "multipart_group", "inclusive_group", "if_activated", "if_not_activated"]


@dataclass(frozen=True, eq=False)
class NodalBids:
    """Bids placed on a grid, as arrays with an entry for each. They count as fully divisible."""

    rows: pd.DataFrame  # of the table `bids`
    zone: np.ndarray  # its name
    node: np.ndarray  # a position among the grid's nodes; −1 for a bid that names none
    sign: np.ndarray  # +1 up, −1 down
    price: np.ndarray
    quantity_mw: np.ndarray  # zero if it is unavailable
    node_count: int  # of the grid

    @classmethod
    def at(cls, grid: Grid, rows: pd.DataFrame) -> "NodalBids":
        """These rows, in the order given."""
        return cls(
            rows,
            zone=rows["zone"].to_numpy(object),
            node=grid.node_names.get_indexer(rows["node"]),
            sign=signs(rows),
            price=rows["price"].to_numpy(),
            quantity_mw=np.where(rows["availability"] == "available", rows["quantity_mw"], 0.0),
            node_count=len(grid.nodes),
        )

    def __len__(self) -> int:
        return len(self.sign)

    def only(self, chosen: np.ndarray) -> "NodalBids":
        """The bids that a mask selects, with their rows numbered afresh."""
        arrays = {name: getattr(self, name)[chosen] for name in ("zone", "node", "sign", "price", "quantity_mw")}
        return NodalBids(self.rows[chosen].reset_index(drop=True), node_count=self.node_count, **arrays)

    @cached_property
    def cost_eur_per_mwh(self) -> np.ndarray:
        """What an accepted MWh costs: an up bid is paid its price, and a down bid pays it."""
        return self.sign * self.price

    @cached_property
    def injection(self) -> sparse.csr_array:
        """Nodes × bids: MW injected for each MW accepted."""
        cells = self.node, np.arange(len(self))
        return sparse.csr_array((self.sign, cells), shape=(self.node_count, len(self)))


def periods_of(tables: Tables) -> list[str]:
    """Those that the bids or schedules name, or else those of the borders or planned outages."""

    def named(*names: str) -> list[str]:
        return period_order(period for name in names if name in tables for period in tables[name]["period"].unique())

    return named("bids", "schedules", "branch_schedules") or named("borders", "outages")


def chosen_periods(tables: Tables, options: dict[str, Any]) -> list[str]:
    """Those that `bid_period` asks for. One blank if no row names any."""
    given = options[BID_PERIOD.name]
    if given and given.lower() != ALL_PERIODS:
        return [_as_written(given)]
    return periods_of(tables)[: None if given else 1] or [""]


def _as_written(period: str) -> str:
    """A time in any ISO spelling, or as the pages show it, as tables hold it. With no offset it is UTC."""
    try:
        time = datetime.fromisoformat(period.removesuffix(" UTC")) if ":" in period else None
    except ValueError:
        return period
    return as_period(time if time.tzinfo else time.replace(tzinfo=UTC)) if time else period


def chosen_period(tables: Tables, options: dict[str, Any]) -> str:
    """The first of them."""
    return chosen_periods(tables, options)[0]


def period_problems(tables: Tables, options: dict[str, Any], several: bool = False) -> list[Problem]:
    """The problem with a `bid_period` that no bid names, or that asks for `several` where a study takes one."""
    chosen = chosen_periods(tables, options)
    periods = periods_of(tables)
    known = f"They run from {periods[0]} to {periods[-1]}" if periods else "They name no periods"
    if len(chosen) > 1 and not several:
        message = f"This study takes one period at a time, and the inputs hold {len(chosen):,}. {known}."
    elif chosen[0] and chosen[0] not in periods:
        message = f"No bid is for period {chosen[0]!r}. {known}."
    else:
        return []
    return [Problem(message, OPTIONS_FILE, column=BID_PERIOD.name)]


def period_warnings(tables: Tables, options: dict[str, Any]) -> list[str]:
    """The warning that one period of several was taken unasked."""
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
