"""A PyPSA network's tables and time series, from a folder of CSV files or from netCDF."""

import csv
import io
import re
from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from workers.phrases import quoted
from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.grids.isolation import extracted
from workers.tables.grids.records import Row, as_text
from workers.tables.problems import NotAGrid, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.sources import Source

COMPONENTS = {
    "buses": "bus",
    "lines": "line",
    "transformers": "transformer",
    "links": "link",
    "generators": "generator",
    "loads": "load",
    "storage_units": "storage unit",
    "stores": "store",
    "shunt_impedances": "shunt impedance",
    "processes": "process",
    "line_types": "line type",
    "transformer_types": "transformer type",
    "investment_periods": "investment period",
    "scenarios": "scenario",
}
OPTIMISED_SIZES = ("p_nom_opt", "s_nom_opt")
SERIES = re.compile(r"p\d?|p_set|p_m(in|ax)_pu|s_max_pu|marginal_cost(_quadratic)?|efficiency\d?|phase_shift")


@dataclass
class Series:
    """One attribute over time, for those elements that have it so."""

    names: Sequence[str]
    values: Sequence[Sequence[Any]]  # snapshots × elements


@dataclass
class Stored:
    file: str
    snapshots: list[str] = field(default_factory=list)
    srid: str = ""  # of the coordinates
    tables: dict[str, list[Row]] = field(default_factory=dict)
    series: dict[tuple[str, str], Series] = field(default_factory=dict)

    @cached_property
    def is_solved(self) -> bool:
        """A result that is zero throughout is not stored, so only the others tell."""
        return any((component, "p") in self.series for component in ("generators", "storage_units", "stores"))

    @cached_property
    def is_optimised(self) -> bool:
        return any(row.limit(size) > 0 for rows in self.tables.values() for row in rows for size in OPTIMISED_SIZES)

    def power_mw(self, row: Row, result: str = "p") -> float:
        """The result of a solved network, or else the set point."""
        return row.number(result if row.has(result) or self.is_solved else "p_set", 0.0)

    def size_mw(self, row: Row, column: str) -> float:
        """The optimised size, if it has one. NaN is endless."""
        if self.is_optimised and row.flag(f"{column}_extendable", False):
            column += "_opt"
        return row.rating(column) if row.limit(column) and row.has(column) else 0.0

    def rows(self, component: str, snapshot: int = 0) -> list[Row]:
        """With each time series' value in place of the static one."""
        varying: dict[str, dict[str, Any]] = {}
        for (own, attribute), series in self.series.items():
            for name, value in zip(series.names, series.values[snapshot], strict=True) if own == component else ():
                varying.setdefault(name, {}).update({attribute: value} if as_text(value) else {})
        rows = self.tables.get(component, [])
        return [replace(row, cells=ChainMap(varying[row.id], row.cells)) if row.id in varying else row for row in rows]  # type: ignore[arg-type]

    def add_series(self, file: str, component: str, attribute: str, series: Series) -> None:
        if len(series.values) != len(self.snapshots) or any(len(row) != len(series.names) for row in series.values):
            counts = f"{len(series.values):,} rows, but there are {len(self.snapshots):,} snapshots"
            raise refusal(f"The {attribute} of {component} has {counts}. The file may be cut short.", file)
        if unknown := set(series.names) - {row.id for row in self.tables.get(component, ())}:
            cause = f"{component} does not list it, and may be missing or cut short"
            raise refusal(f"There is a {attribute} for {quoted(min(unknown))}, but {cause}.", file)
        self.series[component, attribute] = series


def from_folder(sources: list[Source], reading: Reading) -> Stored:
    by_name: dict[str, Source] = {}
    for source in sources:
        if by_name.setdefault(source.path.stem, source) is not source:
            raise refusal("There is another PyPSA network. A case has one grid.", source.file)
    stored = Stored(by_name["buses"].file, ["now"])
    for name in by_name.keys() & COMPONENTS.keys():
        header, rows = _csv(by_name[name], reading)
        file = by_name[name].file
        stored.tables[name] = [
            Row(file, COMPONENTS[name], cells[0].strip(), dict(zip(header, cells, strict=True)), line)
            for line, cells in rows
        ]
    if "network" in by_name:
        header, rows = _csv(by_name["network"], reading)
        stored.srid = "".join(dict(zip(header, cells, strict=True)).get("srid", "") for _, cells in rows[:1])
    if "snapshots" in by_name:
        header, rows = _csv(by_name["snapshots"], reading)
        column = next((header.index(name) for name in ("snapshot", "timestep") if name in header), 0)
        stored.snapshots = [cells[column].strip() for _, cells in rows] or stored.snapshots
    for name, source in by_name.items():
        component, _, attribute = name.partition("-")
        if component in COMPONENTS and SERIES.fullmatch(attribute):
            header, rows = _csv(source, reading)
            stored.add_series(source.file, component, attribute, Series(header[1:], _in_order(stored, source, rows)))
    return stored


def _in_order(stored: Stored, source: Source, rows: list[tuple[int, list[str]]]) -> list[list[str]]:
    """The rows start with their snapshot, or in later releases with its position."""
    by_label = {cells[0].strip(): cells[1:] for _, cells in rows}
    for labels in (stored.snapshots, list(map(str, range(len(stored.snapshots))))):
        if by_label.keys() == set(labels):
            return [by_label[label] for label in labels]
    if len(rows) == len(stored.snapshots):
        raise refusal("The first column does not name the snapshots of snapshots.csv.", source.file)
    return [cells[1:] for _, cells in rows]


def _csv(source: Source, reading: Reading) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and each row with its line."""
    text = utf8(source.file, source.load(), reading).decode()
    limits.enforce(text.count(",") + text.count("\n"), limits.SERIES_CELLS, "cells in this table", source.file)
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    rows: list[tuple[int, list[str]]] = []
    try:
        header = [name.strip() for name in next(reader, [])]
        if len(header) == 1 and re.search(r"[;\t]", header[0]):
            raise refusal("PyPSA separates its columns by commas, but this file does not.", source.file, 1)
        header = header if "-" in source.path.stem else [name.lower() for name in header]  # a series names elements
        for cells in (cells for cells in reader if "".join(cells).strip()):
            if len(cells) != len(header):
                counts = f"{len(cells):,} values, but the header has {len(header):,}"
                raise refusal(f"This row has {counts}. The file may be cut short.", source.file, reader.line_num)
            rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise refusal(f"This is not whole CSV, or it is cut short: {error}.", source.file, reader.line_num) from None
    reading.count_rows(len(rows), source.file)
    return header, rows


def from_netcdf(name: str, content: bytes) -> Stored:
    if not content.startswith(b"\x89HDF"):
        raise NotAGrid([Problem("This is not netCDF of version 4, which PyPSA writes by default.", name)])
    found = next(extracted("netcdf", [name], [{"network.nc": content}]))
    variables = {key: values for key, values in found["variables"].items() if isinstance(values, list)}
    if "buses_i" not in variables:
        raise NotAGrid([Problem("This netCDF or HDF5 file holds no PyPSA network. Use export_to_netcdf.", name)])
    stored = Stored(name, srid="".join(map(as_text, found["attributes"].get("network_srid", ()))))
    key = next((key for key in ("snapshots_snapshot", "snapshots_timestep", "snapshots") if key in variables), "")
    stored.snapshots = _labels(name, variables[key], found["units"][key]) if variables.get(key) else ["now"]
    for component, kind in COMPONENTS.items():
        names = list(map(as_text, variables.get(f"{component}_i", variables.get(component, ()))))
        prefix = f"{component}_"
        own = {key.removeprefix(prefix): values for key, values in variables.items() if key.startswith(prefix)}
        static = {key: values for key, values in own.items() if not key.startswith("t_") and len(values) == len(names)}
        stored.tables[component] = [
            Row(name, kind, element, {key: values[at] for key, values in static.items()})
            for at, element in enumerate(names)
        ]
        for key in (key for key in own if key.startswith("t_") and f"{key}_i" in own and SERIES.fullmatch(key[2:])):
            if not all(isinstance(row, list) for row in own[key]):
                raise refusal(f"{prefix}{key} is not a table of snapshots and elements.", name)
            stored.add_series(name, component, key[2:], Series(list(map(as_text, own[f"{key}_i"])), own[key]))
    return stored


def _labels(file: str, values: list[Any], units: str) -> list[str]:
    """netCDF stores times as counts, in units such as "hours since 2026-01-15"."""
    unit, since, start = units.partition(" since ")
    try:
        return list(map(as_text, pd.Timestamp(start) + pd.to_timedelta(values, unit) if since else values))
    except (ValueError, TypeError, OverflowError):
        raise refusal(f"The snapshots are counted in {quoted(units)}, which is not understood.", file) from None
