"""Checks of typed tables that hold whatever the study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from workers.phrases import quoted, some
from workers.tables import limits
from workers.tables.inputs import CASE_TABLES, DAY_TABLES, RESOURCES
from workers.tables.problems import FILE, LISTED_PER_CAUSE, ROW, Problem, row_problems
from workers.tables.rows import looked_up
from workers.tables.schema import Field, Table, Tables

# Readers mark the cells they could not read in a column of this name plus the column's; no check looks at those.
UNREAD = "_unread_"
BLANK = "This cell is empty, but a value is needed."
LINK_COLUMNS = ("if_activated", "if_not_activated")


def check_tables(tables: Tables, known: Tables | None = None) -> list[Problem]:
    """Ranges, duplicate ids, contradictions within a row, and references to those tables that are present.

    Tables in `known` may be referred to, but are not checked themselves.
    """
    present = {**(known or {}), **tables}
    checked = [_Rows(CASE_TABLES[name], frame) for name, frame in tables.items() if name in CASE_TABLES and len(frame)]
    for rows in checked:
        for column in rows.table.columns:
            _check_cells(rows, column)
            if column.refers:
                _check_reference(rows, column, present)
        _check_duplicates(rows)
        if rule := ROW_RULES.get(rows.table.name):
            rule(rows, present)
    _check_period_kinds(checked)
    return [problem for rows in checked for problem in rows.problems]


def without_origins(tables: Tables) -> Tables:
    return {name: frame.drop(columns=[FILE, ROW], errors="ignore") for name, frame in tables.items()}


@dataclass
class _Rows:
    table: Table
    frame: pd.DataFrame
    problems: list[Problem] = field(default_factory=list)
    _distinct: dict[str, tuple[np.ndarray, pa.Array]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.Series:
        return self.frame[name]

    def distinct(self, name: str) -> tuple[np.ndarray, pa.Array]:
        """Each row's place among a column's distinct values, and those values. Checks look at each value once."""
        if name not in self._distinct:
            values = pa.chunked_array(pa.array(self.frame[name], from_pandas=True))
            if self.table.column(name).dtype == "str":
                values = values.cast(pa.large_string()).fill_null("")
            if pc.all(pc.equal(values, values[0]), skip_nulls=False).as_py():
                self._distinct[name] = np.zeros(len(values), np.int32), values.slice(0, 1).combine_chunks()
            else:
                encoded = values.dictionary_encode(null_encoding="encode").combine_chunks()
                self._distinct[name] = encoded.indices.to_numpy(), encoded.dictionary
        return self._distinct[name]

    def where(self, name: str, test: Callable[[pa.Array], pa.Array]) -> np.ndarray:
        codes, values = self.distinct(name)
        passed = test(values).to_numpy(zero_copy_only=False)
        return passed[codes] if passed.any() else np.zeros(len(codes), bool)

    def blank(self, name: str) -> np.ndarray:
        if self.table.column(name).dtype == "str":
            return self.where(name, lambda values: pc.equal(values, ""))
        return self.frame[name].isna().to_numpy()

    def read(self, names: Iterable[str]) -> np.ndarray:
        marks = [UNREAD + name for name in names if UNREAD + name in self.frame]
        return ~self.frame[marks].eq(True).any(axis=1).to_numpy() if marks else np.ones(len(self.frame), bool)

    def report(self, wrong: Any, column: str, message: str | Callable[[pd.Series], str], *also: str) -> None:
        """Problems for these rows, other than those where `column` or one of `also` could not be read."""
        if wrong.any():
            wrong = np.asarray(wrong) & self.read([column, *also])
            self.problems += row_problems(self.table.name, self.frame, wrong, column, message)

    def not_above(self, low: str, high: str) -> None:
        least = self.table.column(high).minimum
        wrong = (self[low] > self[high]) & (self[high] >= (-np.inf if least is None else least))
        self.report(wrong, low, lambda row: f"{row[low]:,.10g} is above {high}, which is {row[high]:,.10g}.", high)

    def ends_differ(self, start: str, end: str) -> None:
        same = (self[start] == self[end]).to_numpy() & ~self.blank(start)
        self.report(same, end, lambda row: f"Both ends are {quoted(row[end])}; they must differ.", start)


def _check_cells(rows: _Rows, column: Field) -> None:
    name = column.name
    if column.required:
        rows.report(rows.blank(name), name, BLANK)
    if column.dtype == "float64":
        _check_range(rows, column)
    elif column.type == "choice":
        allowed = pa.array([*column.choices, *[""] * column.required], pa.large_string())
        wrong = rows.where(name, lambda values: pc.invert(pc.is_in(values, allowed)))
        rows.report(wrong, name, lambda row: f"{quoted(row[name])} is not one of {', '.join(column.choices)}.")
    elif column.type == "text":
        most = limits.LINK_CHARACTERS if name in (*LINK_COLUMNS, "where") else limits.NAME_CHARACTERS
        long = rows.where(name, lambda values: pc.greater(pc.utf8_length(values), most))
        rows.report(long, name, f"This is longer than {most:,} characters, which is the limit.")
        control = rows.where(name, lambda values: pc.match_substring_regex(values, r"[\x00-\x1f\x7f\x{fffe}\x{ffff}]"))
        rows.report(
            control & ~long, name, lambda row: f"{quoted(row[name])} holds a line break or a control character."
        )


def _check_range(rows: _Rows, column: Field) -> None:
    name, values = column.name, rows[column.name].to_numpy(float)
    largest = limits.PRICE_MAGNITUDE if name == "price" else limits.MAGNITUDE
    absurd = np.abs(values) > largest
    rows.report(absurd, name, lambda row: f"{row[name]:,.10g} is too large: the limit is ±{largest:,.0f}.")
    if column.minimum is not None:
        least = "negative" if column.minimum == 0 else f"below {column.minimum:g}"
        rows.report(~absurd & (values < column.minimum), name, lambda row: f"{row[name]:,.10g} must not be {least}.")
    if column.maximum is not None:
        most = f"above {column.maximum:g}"
        rows.report(~absurd & (values > column.maximum), name, lambda row: f"{row[name]:,.10g} must not be {most}.")
    if column.type == "integer":
        rows.report(
            ~absurd & (values > np.floor(values)), name, lambda row: f"{row[name]:,.10g} is not a whole number."
        )


def _check_reference(rows: _Rows, column: Field, present: Tables) -> None:
    table, target = column.refers.split(".")
    if table not in present or (rows.table.name == "bids" and table == "nodes" and present[table].empty):
        return
    names = pa.array([*present[table][target].unique(), ""], pa.large_string())
    wrong = rows.where(column.name, lambda values: pc.invert(pc.is_in(values, names)))

    def message(row: pd.Series) -> str:
        value = row[column.name]
        candidates = {name.lower(): name for name in names[:2000].to_pylist()}
        nearest = get_close_matches(value[: limits.NAME_CHARACTERS].lower(), candidates, 1, 0.7)
        hint = "".join(f" Did you mean {quoted(candidates[name])}?" for name in nearest)
        when = f", named for period {row['period']}" if rows.table in DAY_TABLES and row["period"] else ""
        return f"There is no {target} {quoted(value)} in {table}{when}.{hint}"

    rows.report(wrong, column.name, message)


def _check_duplicates(rows: _Rows) -> None:
    """Ids are unique within a period, and a row with no period is in every period."""
    key, periodic = rows.table.key, "period" in rows.table.names
    ids, usable = np.zeros(len(rows.frame), np.int64), rows.read([*key, "period"])
    for name in key:
        codes, values = rows.distinct(name)
        ids, usable = ids * len(values) + codes, usable & ~rows.blank(name)
    slots = ids
    if periodic:
        codes, periods = rows.distinct("period")
        always = rows.blank("period") & usable
        everywhere = np.isin(ids, ids[always]) if always.any() else always
        slots = ids * (len(periods) + 1) + np.where(everywhere, len(periods), codes)
    ordered = np.sort(slots[usable])
    if not (ordered[1:] == ordered[:-1]).any():
        return
    positions = np.flatnonzero(usable)
    again = positions[pd.Series(slots[positions]).duplicated().to_numpy()]
    earlier = {
        rows.frame.index[at]: positions[(slots[positions] == slots[at]).argmax()] for at in again[:LISTED_PER_CAUSE]
    }

    def message(row: pd.Series) -> str:
        first = rows.frame.iloc[earlier[row.name]]
        what = " with ".join(f"{name} {_shown(row[name])}" for name in key)
        place = f"row {first[ROW] if ROW in first else earlier[row.name] + 2}"
        place += f" of {first[FILE]}" if first.get(FILE) != row.get(FILE) else ""
        if periodic and first["period"] != row["period"]:
            return f"The {what} is also in {place}, and a row with no period holds in every period."
        return f"The {what} is already in {place}{', in the same period' if periodic and row['period'] else ''}."

    rows.report(np.isin(np.arange(len(slots)), again), key[-1], message)


def _shown(value: Any) -> str:
    return f"{value:%Y-%m-%dT%H:%M:%SZ}" if isinstance(value, pd.Timestamp) else quoted(value)


def _check_period_kinds(checked: list[_Rows]) -> None:
    """Numbered and timed periods can never meet, so the rarer kind is reported."""
    periodic = [rows for rows in checked if "period" in rows.table.names]
    kinds = {
        kind: [rows.where("period", lambda values, p=pattern: pc.match_substring_regex(values, p)) for rows in periodic]  # type: ignore[misc]
        for kind, pattern in (("number", r"^\d+$"), ("time", "T"))
    }
    rare, usual = sorted(kinds, key=lambda kind: sum(int(chosen.sum()) for chosen in kinds[kind]))
    for rows, wrong in zip(periodic, kinds[rare], strict=True):
        if wrong.any():
            other = next(other for other, chosen in zip(periodic, kinds[usual], strict=True) if chosen.any())
            message = f"This period is a {rare}, but those of {other.table.name} are {usual}s. Use one kind throughout."
            rows.report(wrong, "period", message)


def _bids(rows: _Rows, present: Tables) -> None:
    no_zone, no_node = rows.blank("zone"), rows.blank("node")
    if (unplaced := no_zone & no_node).any():
        rows.report(unplaced & rows.blank("unit"), "zone", "A bid needs a zone or a node.", "node")
        _check_units_placed(rows, unplaced & ~rows.blank("unit"), present.get("resources", RESOURCES.frame()))
    rows.not_above("min_quantity_mw", "quantity_mw")
    if not rows.blank("parent").all():
        rows.report((rows["parent"] == rows["bid"]) & ~rows.blank("bid"), "parent", "A bid cannot be its own parent.")
    nodes = present.get("nodes")
    if nodes is not None and nodes.empty:
        rows.report(no_zone & ~no_node, "node", "No table of nodes places this node. Add one, or give the bid's zone.")
    elif nodes is not None and (~no_zone & ~no_node).any():
        placed = looked_up(rows["node"], nodes, "node", "zone")
        wrong = ~no_zone & ~no_node & (placed != "") & (placed != rows["zone"])
        if "zones" in present:
            wrong &= rows["zone"].isin(present["zones"]["zone"]) & placed.isin(present["zones"]["zone"])
        rows.report(wrong, "zone", lambda row: f"Node {quoted(row['node'])} lies in {quoted(placed[row.name])}.")


def _check_units_placed(rows: _Rows, by_unit: np.ndarray, resources: pd.DataFrame) -> None:
    """One problem for all the bids that name only an unknown unit, as a day repeats each unit many times."""
    if (unknown := by_unit & ~rows["unit"].isin(resources["unit"]).to_numpy()).any():
        units = some("unit", map(quoted, rows["unit"][unknown].unique()))
        message = f"A bid needs a zone or a node, or a unit that the table resources places. It lacks {units}."
        rows.report(unknown & (unknown.cumsum() == 1), "unit", message, "zone", "node")


def _zones(rows: _Rows, present: Tables) -> None:
    again = rows["eic"].str.upper().duplicated() & ~rows.blank("eic") & ~rows["zone"].duplicated()
    rows.report(again, "eic", lambda row: f"Another zone has the code {quoted(row['eic'])}.")


def _borders(rows: _Rows, present: Tables) -> None:
    rows.ends_differ("from_zone", "to_zone")
    lossy = (rows["kind"] == "ac") & (rows["loss_factor"] > 0)
    rows.report(lossy, "loss_factor", "Only a DC border has losses. Set its kind to dc, or leave this empty.", "kind")
    rows.not_above("min_flow_mw", "max_flow_mw")
    rows.not_above("min_flow_mw", "forward_mw")
    beyond = (rows["max_flow_mw"] < -rows["backward_mw"]) & (rows["backward_mw"] >= 0)
    rows.report(beyond, "max_flow_mw", lambda row: f"This asks for more than backward_mw, {row['backward_mw']:,.10g}.")


def _branches(rows: _Rows, present: Tables) -> None:
    rows.ends_differ("from_node", "to_node")
    none = (rows["kind"] == "ac") & ~(rows["reactance_pu"].abs() >= limits.LEAST_REACTANCE_PU)
    rows.report(none, "reactance_pu", "An AC branch needs a reactance that is not zero.", "kind")


def _branch_schedules(rows: _Rows, present: Tables) -> None:
    zero = rows["reactance_pu"].abs() < limits.LEAST_REACTANCE_PU
    rows.report(zero, "reactance_pu", "A reactance cannot be zero. Leave it empty to keep that of branches.")
    if "branches" in present:
        held = rows["base_flow_mw"].notna() & (looked_up(rows["branch"], present["branches"], "branch", "kind") == "ac")
        rows.report(held, "base_flow_mw", "Only a DC link holds a flow. That of an AC branch follows from schedules.")


def _line_groups(rows: _Rows, present: Tables) -> None:
    limit = rows.frame.groupby("group")[["min_mw", "max_mw"]].transform("first")
    for name in limit:
        differs = rows[name].notna() & (rows[name] != limit[name])
        rows.report(differs, name, "An earlier row of this group gives another limit.")
    crossed = (limit["min_mw"] > limit["max_mw"]) & rows["min_mw"].notna()
    rows.report(crossed, "min_mw", "The group's lower limit is above its upper limit.")


def _units(rows: _Rows, present: Tables) -> None:
    rows.not_above("min_mw", "max_mw")
    rows.not_above("agc_min_mw", "agc_max_mw")


def _imbalances(rows: _Rows, present: Tables) -> None:
    message = f"There are more than {limits.SAMPLES:,} samples, which is the limit."
    beyond = rows.distinct("sample")[0] == limits.SAMPLES
    rows.report(beyond & (beyond.cumsum() == 1), "sample", message)


ROW_RULES: dict[str, Callable[[_Rows, Tables], None]] = {
    "zones": _zones,
    "borders": _borders,
    "branches": _branches,
    "branch_schedules": _branch_schedules,
    "line_groups": _line_groups,
    "tie_bounds": lambda rows, present: rows.not_above("min_change_mw", "max_change_mw"),
    "bids": _bids,
    "units": _units,
    "imbalances": _imbalances,
}
