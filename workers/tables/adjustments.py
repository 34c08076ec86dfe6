"""Adjustments: changes that are made to a copy of the tables as a run starts, in their order."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from workers.phrases import counted, listed, quoted, unused
from workers.tables import limits
from workers.tables.cells import read_rows
from workers.tables.conditions import Condition, cell_value, column_of, nearest, parse, read_number
from workers.tables.inputs import ADJUSTMENTS, INPUT_TABLES
from workers.tables.problems import FILE, ROW, InputError, Problem
from workers.tables.rows import completed
from workers.tables.schema import Field, Table, Tables
from workers.tables.sheets import squashed
from workers.tables.validation import check_tables

Rows = list[dict[str, str]]  # of the table `adjustments`, as they are stored
PROBLEMS_NAMED = 5  # of one adjustment, which tends to cause the same one in every row
EVERY_PERIOD = "A row with no period holds in every period, so no condition on the period selects it."


@dataclass
class Adjustment:
    """A row of the table `adjustments`, understood."""

    name: str
    operation: str
    file: str
    row: int
    table: Table = ADJUSTMENTS
    values: dict[Field, Any] = field(default_factory=dict)  # by the column that changes
    conditions: list[Condition] = field(default_factory=list)

    @classmethod
    def read(cls, row: Mapping[Any, Any], position: int = 0) -> "Adjustment":
        """Raises InputError for what is wrong with it whatever the tables hold."""
        made = cls(row["adjustment"], row["operation"], row.get(FILE, ADJUSTMENTS.name), row.get(ROW, position + 1))
        with made._blamed("table"):
            made.table = _table_named(row["table"])
        with made._blamed("column"):
            columns = made._columns(row["column"])
        with made._blamed("value"):
            made.values = made._values(columns, row["value"])
        with made._blamed("where"):
            made.conditions = parse(row["where"], made.table)
        return made

    def problem(self, message: str, column: str = "") -> Problem:
        """One that names it."""
        return Problem(f"Adjustment {quoted(self.name)}: {message}", self.file, self.row, column)

    def apply(self, tables: Tables) -> tuple[pd.DataFrame, int, list[str]]:
        """Its table as changed, how many rows it touched, and warnings."""
        name = self.table.name
        with self._blamed("table"):
            if name not in tables or tables[name].empty:
                raise ValueError(f"This study has no rows of {name} to change.")
        # A bid that names only its node or unit is in a zone all the same.
        seen = completed(tables)[name] if self.conditions else tables[name]
        with self._blamed("where"):
            chosen = self._chosen(seen)
        frame = tables[name]
        if self.operation == "remove":
            changed = _with_origins(name, frame)[~chosen].reset_index(drop=True)
        else:
            with self._blamed("column"):
                changed = frame.assign(**self._changed(frame, chosen))
        return changed, int(chosen.sum()), [self.problem(text).message for text in self._doubts(seen)]

    @contextmanager
    def _blamed(self, column: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise InputError([self.problem(str(error), column)]) from None

    def _columns(self, written: str) -> list[Field]:
        if self.operation == "remove":
            if written:
                raise ValueError("It removes whole rows, so it takes no column. Choose the rows with `where`.")
            return []
        if not written:
            raise ValueError(f"Name the column to {self.operation}.")
        columns = [column_of(self.table, name) for name in written.split("|")]
        if self.operation != "set" and (others := [each.name for each in columns if each.dtype != "float64"]):
            raise ValueError(f"{others[0]} holds no numbers, so it can only be set.")
        return columns

    def _values(self, columns: list[Field], written: str) -> dict[Field, Any]:
        if self.operation == "remove":
            if written:
                raise ValueError("It removes whole rows, so it takes no value. Choose the rows with `where`.")
            return {}
        if self.operation == "set":
            return {column: cell_value(column, written) for column in columns}
        if not written:
            raise ValueError(f"Give the number to {'scale by' if self.operation == 'scale' else 'add'}.")
        return dict.fromkeys(columns, read_number(written))

    def _chosen(self, frame: pd.DataFrame) -> np.ndarray:
        chosen = np.ones(len(frame), bool)
        for condition in self.conditions:
            chosen &= condition.holds(frame)
        if not chosen.any():
            raise ValueError(" ".join([f"No row of {self.table.name} meets its conditions.", *self._doubts(frame)]))
        return chosen

    def _doubts(self, frame: pd.DataFrame) -> list[str]:
        doubts = []
        for condition in self.conditions:
            name = condition.column.name
            if absent := condition.absent(frame):
                hint = nearest(absent[0], frame[name].unique())
                doubts.append(f"No row has the {name} {listed(map(quoted, absent), last='or')}. {hint}".strip())
            elif name == "period" and "" not in condition.values and (frame[name] == "").any():
                doubts.append(EVERY_PERIOD)
        return list(dict.fromkeys(doubts))

    def _changed(self, frame: pd.DataFrame, chosen: np.ndarray) -> dict[str, pd.Series]:
        values = {column.name: value for column, value in self.values.items()}
        if self.operation == "set":
            return {name: frame[name].mask(chosen, value) for name, value in values.items()}
        if frame.loc[chosen, list(values)].isna().all(axis=None):
            raise ValueError(f"{listed(values)} is blank in all of its {counted(chosen.sum(), 'row')}. Set it instead.")
        if self.operation == "add":
            return {name: frame[name].mask(chosen, frame[name] + value) for name, value in values.items()}
        if self.table.name == "bids" and "quantity_mw" in values:
            values["min_quantity_mw"] = values["quantity_mw"]
        return {name: frame[name].mask(chosen, frame[name] * value) for name, value in values.items()}


@dataclass
class Adjusted:
    """Tables after some adjustments."""

    tables: Tables
    touched: list[int] = field(default_factory=list)  # rows, by each adjustment
    warnings: list[str] = field(default_factory=list)


def read_adjustments(tables: Tables) -> list[Adjustment]:
    """Those among a case's tables, or InputError for each that cannot be understood."""
    if (frame := tables.get(ADJUSTMENTS.name)) is None:
        return []
    limits.enforce(len(frame), limits.ADJUSTMENTS, "adjustments", ADJUSTMENTS.name)
    if problems := check_tables({ADJUSTMENTS.name: frame}):
        raise InputError(problems)
    read = []
    for position, row in enumerate(frame.to_dict("records")):
        try:
            read.append(Adjustment.read(row, position))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return read


def adjust(tables: Tables, adjustments: Iterable[Adjustment]) -> Adjusted:
    """The given tables stay as they are. Raises InputError at the first adjustment that finds nothing to change."""
    done = Adjusted(dict(tables))
    for adjustment in adjustments:
        done.tables[adjustment.table.name], touched, warnings = adjustment.apply(done.tables)
        done.touched.append(touched)
        done.warnings += warnings
    return done


def with_blame(
    problems: list[Problem], adjustments: list[Adjustment], problems_after: Callable[[list[Adjustment]], list[Problem]]
) -> list[Problem]:
    """The problems that the tables have anyway, then those of the first adjustment found to cause one."""

    @cache
    def places(count: int) -> set[Any]:
        return set(map(_place, problems_after(adjustments[:count])))

    own = [problem for problem in problems if not adjustments or _place(problem) in places(0)]
    if not (caused := [problem for problem in problems if problem not in own]):
        return problems
    at = bisect_left(range(len(adjustments) - 1), True, key=lambda at: _place(caused[0]) in places(at + 1))
    caused = [problem for problem in caused if _place(problem) in places(at + 1) - places(at)]
    named = [adjustments[at].problem(f"It leaves the tables invalid. {problem}") for problem in caused]
    return own + named[:PROBLEMS_NAMED]


def typed_rows(rows: Iterable[Any]) -> Rows:
    """From a form, JSON or Python, as they are stored."""
    return stored_rows(read_rows(ADJUSTMENTS, list(rows)))


def stored_rows(frame: pd.DataFrame) -> Rows:
    """The table as JSON holds it."""
    return [{name: str(row[name]) for name in ADJUSTMENTS.names} for row in frame.to_dict("records")]


def as_tables(rows: Rows) -> Tables:
    """To go beside the tables that they change; nothing if there are none."""
    if not rows:
        return {}
    return {ADJUSTMENTS.name: ADJUSTMENTS.frame(rows).assign(**{FILE: ADJUSTMENTS.name, ROW: range(1, len(rows) + 1)})}


def merged(rows: Rows, others: Rows) -> Rows:
    """Each of the others takes the place of the row with its name, or else comes last."""
    by_name = {row["adjustment"]: row for row in others}
    names = {row["adjustment"] for row in rows}
    return [by_name.get(row["adjustment"], row) for row in rows] + [r for r in others if r["adjustment"] not in names]


def unused_name(name: str, rows: Rows) -> str:
    """With a number after it if one of the rows has it."""
    return unused(name[:190], {row["adjustment"] for row in rows})


def on_tables(rows: Rows, tables: Iterable[Table]) -> Rows:
    """Those that change one of these tables."""
    names = {squashed(table.name) for table in tables}
    return [row for row in rows if squashed(row["table"]) in names]


def with_values(frame: pd.DataFrame | None, values: Mapping[str, Any]) -> pd.DataFrame:
    """The table with other values for the adjustments of these names."""
    frame = ADJUSTMENTS.frame() if frame is None else frame
    names = frame["adjustment"]
    if unknown := [name for name in values if name not in set(names)]:
        raise InputError(
            Problem(f"There is no adjustment {quoted(name)}. {nearest(str(name), names)}".strip(), ADJUSTMENTS.name)
            for name in unknown
        )
    texts = {name: read_rows(_VALUES, [{"value": value}])["value"].iloc[0] for name, value in values.items()}
    return frame.assign(value=names.map(texts).fillna(frame["value"]).astype("str"))


_VALUES = Table(ADJUSTMENTS.name, "", (ADJUSTMENTS.column("value"),))


def _table_named(written: str) -> Table:
    for table in INPUT_TABLES.values():
        if squashed(table.name) == squashed(written):
            return table
    raise ValueError(f"There is no table {quoted(written)}. {nearest(written, INPUT_TABLES)}")


def _with_origins(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """So that a problem names a row by its number in the stored table."""
    return frame if ROW in frame else frame.assign(**{FILE: name, ROW: frame.index + 2})


def _place(problem: Problem) -> tuple[Any, ...]:
    """A row's problem stays the same one when the numbers in it change."""
    return problem.file, problem.column, problem.row or problem.message
