"""The clearing as a study: batches of periods, cleared in order."""

from typing import Any

import numpy as np
import pandas as pd

from workers.clearing.auction import Unbalanced
from workers.clearing.audit import audit
from workers.clearing.day import Day
from workers.clearing.memory import uses
from workers.clearing.options import OPTIONS, check
from workers.clearing.period import Method, clear_period
from workers.clearing.report import Columns, failed_rows, period_rows
from workers.clearing.results import RESULTS
from workers.clearing.summary import summary
from workers.errors import StudyError
from workers.solver import checkpoint
from workers.study import Bundle, Inputs, Stages, Study, joined
from workers.tables.inputs import BIDS, BORDERS, NEEDS, NODES, RESOURCES, UNITS, ZONES
from workers.tables.schema import Table

# A period weighs as much as its bids plus this many; a part takes periods up to its own weight, or half of
# it when they are searched for the best result.
PERIOD_WEIGHT = 1_000
PART_WEIGHT = {"fast": 20_000, "literal": 5_000}


def split(inputs: Inputs, stages: Stages) -> list[Bundle]:
    """Batches of periods in order. A batch ends only where no later period depends on one of its own."""
    if stages:
        return []
    day = Day.of(inputs)
    place = {period: k for k, period in enumerate(day.periods)}
    chained = np.zeros(len(place), dtype=bool)  # to the period before
    for period, k in place.items():
        chained[min((place[earlier] for earlier in day.depends_on(period)), default=k) + 1 : k + 1] = True
    most = PART_WEIGHT[inputs.options["algorithm"]] / (2 if Method.of(inputs.options).best else 1)
    batches: list[list[str]] = []
    weight = np.inf
    for period, k in place.items():
        if weight >= most and not chained[k]:
            batches.append([])
            weight = 0
        batches[-1].append(period)
        weight += PERIOD_WEIGHT + len(day.positions("bids", period))
    return [Bundle({"periods": periods}) for periods in batches]


def solve(inputs: Inputs, part: Bundle) -> Bundle:
    """A period that cannot be cleared is reported as failed, and activates nothing."""
    day = Day.of(inputs)
    method = Method.of(inputs.options)
    names = part.data["periods"]
    activated: dict[str, set[str]] = {}
    unbalanced = []
    rows = []
    for name in names:
        period = day.period(name, activated)
        try:
            outcome = clear_period(period.market, method)
        except StudyError as error:
            rows.append(failed_rows(name, str(error)))
            unbalanced += [name] * isinstance(error, Unbalanced)
        else:
            activated[name] = set(period.market.bids.name[outcome.accepted_mw > 0])
            rows.append(period_rows(period, outcome))
        checkpoint(len(rows) / len(names))
    tables = {
        table.name: _frame(table, [found[table.name] for found in rows if table.name in found]) for table in RESULTS
    }
    return Bundle({"unbalanced": unbalanced}, tables)


def combine(inputs: Inputs, stages: Stages) -> Bundle:
    day = Day.of(inputs)
    tables = {table.name: joined(table, stages[0]) for table in RESULTS}
    if sum(len(output.data.get("unbalanced", ())) for output in stages[0]) == len(day.periods):
        raise StudyError(f"Period {day.periods[0]}: {tables['periods']['failure'][0]}")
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
    optional=(NEEDS, BORDERS, UNITS, NODES, RESOURCES),
    results=RESULTS,
    check=check,
    split=split,
    solve=solve,
    combine=combine,
    audit=audit,
    memory=uses,
)
