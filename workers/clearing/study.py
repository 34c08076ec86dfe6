"""The clearing as a study: batches of periods, cleared in order."""

from typing import Any

import numpy as np
import pandas as pd

from workers.clearing.auction import Auction
from workers.clearing.audit import audit
from workers.clearing.day import Day, before, has_links
from workers.clearing.loop import clear
from workers.clearing.options import OPTIONS, check
from workers.clearing.report import Columns, period_rows
from workers.clearing.results import RESULTS
from workers.clearing.screening import Screened
from workers.clearing.summary import summary
from workers.errors import StudyError
from workers.solver import checkpoint
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import BIDS, BORDERS, NEEDS, NODES, UNITS, ZONES
from workers.tables.schema import Table

# A period weighs as much as its bids plus this many; a part takes periods up to its own weight.
PERIOD_WEIGHT = 1_000
PART_WEIGHT = {"fast": 30_000, "literal": 5_000}


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    """Batches of periods in order. Periods joined by conditional links stay in one batch."""
    if stages:
        return []
    day, linked = Day.of(inputs), has_links(inputs.tables["bids"])
    place = {period: k for k, period in enumerate(day.periods)}
    joined = np.zeros(len(place), dtype=bool)  # to the period before
    for period, k in place.items():
        if linked[day.positions("bids", period)].any():
            joined[min(place.get(earlier, k) for earlier in before(period)) + 1 : k + 1] = True
    batches: list[list[str]] = []
    weight = np.inf
    for period, k in place.items():
        if weight >= PART_WEIGHT[inputs.options["algorithm"]] and not joined[k]:
            batches.append([])
            weight = 0
        batches[-1].append(period)
        weight += PERIOD_WEIGHT + len(day.positions("bids", period))
    return [Bundle({"periods": periods}) for periods in batches]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    day, names, literal = Day.of(inputs), part.data["periods"], inputs.options["algorithm"] == "literal"
    activated: dict[str, set[str]] = {}
    rows = []
    for name in names:
        period = day.period(name, activated)
        try:
            solver = Auction(period.market, literal=True) if literal else Screened(period.market)
            outcome = clear(solver, inputs.options["time_limit_s"])
        except StudyError as error:
            raise StudyError(f"Period {name}: {error}") from None
        activated[name] = set(period.market.bids.name[outcome.accepted_mw > 0])
        rows.append(period_rows(period, outcome))
        checkpoint(len(rows) / len(names))
    tables = {
        table.name: _frame(table, [found[table.name] for found in rows if table.name in found]) for table in RESULTS
    }
    return Bundle(tables=tables)


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    tables = {table.name: joined(table, stages[0]) for table in RESULTS}
    return Bundle(summary(inputs, tables), tables)


def _frame(table: Table, pieces: list[Columns]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for column in table.columns:
        kind = object if column.dtype == "str" else column.dtype
        values = np.concatenate([np.asarray(piece[column.name], dtype=kind) for piece in pieces] or [np.zeros(0, kind)])
        columns[column.name] = pd.array(values, "str") if kind is object else values
        if column.dtype == "float64":
            columns[column.name] = values.round(9) + 0.0  # no solver noise, and no minus zero
    return pd.DataFrame(columns)


STUDY = Study(
    kind="clearing",
    title="Market clearing",
    question="Which balancing bids are activated in each quarter-hour, at what prices, and who pays whom?",
    options=OPTIONS,
    required=(ZONES, BIDS),
    optional=(NEEDS, BORDERS, UNITS, NODES),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
)
