"""MATPOWER cases of version 2."""

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np

from workers.phrases import listed
from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.grids import costs
from workers.tables.grids.grid_file import Bus, Generator, GridFile, Link
from workers.tables.grids.matlab import assignments
from workers.tables.grids.tabulate import grid_tables
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

# The leading columns of each table, by MATPOWER's names. Those marked - do not matter to a DC power flow.
COLUMNS = {
    "bus": "bus_i type Pd - Gs - area - - baseKV zone",
    "gen": "bus Pg - - - - - status Pmax Pmin",
    "branch": "fbus tbus - x - rateA rateB - ratio angle status",
    "dcline": "fbus tbus status Pf - - - - - Pmin Pmax - - - - loss0 loss1",
}
WHOLE = {"bus_i", "type", "area", "zone", "bus", "fbus", "tbus"}
MAY_BE_INFINITE = {"Pmax", "Pmin", "rateA", "rateB"}
HARMLESS = {"version", "baseMVA", "gencost", "dclinecost", "areas", "bus_name", "gen_name", "gentype", "genfuel"}
PIECEWISE, POLYNOMIAL = 1, 2
Row = dict[str, float]


class Value(Protocol):
    """A field of the case, from a text or a binary file."""

    @property
    def name(self) -> str: ...
    @property
    def line(self) -> int: ...
    @property
    def text(self) -> str: ...
    def number(self) -> float: ...
    def rows(self) -> list[tuple[int, list[float]]]: ...
    def strings(self) -> list[str]: ...


Values = Mapping[str, Value]


def read(name: str, content: bytes, reading: Reading) -> Tables:
    return case_tables(name, assignments(name, utf8(name, content, reading).decode(), reading), reading)


def case_tables(name: str, values: Values, reading: Reading) -> Tables:
    file = GridFile(name)
    if missing := [f"mpc.{field}" for field in ("baseMVA", "bus", "gen", "branch") if field not in values]:
        raise refusal(f"This is not a whole MATPOWER case of version 2: it sets no {listed(missing)}.", name)
    if "version" in values and values["version"].text.strip("'") != "2":
        raise refusal("Only version 2 of the MATPOWER format is read.", name, values["version"].line)
    base_mva = values["baseMVA"].number()
    if not 1e-6 <= base_mva <= limits.MAGNITUDE:
        raise refusal(f"baseMVA is {base_mva:g}, but must be a positive number.", name, values["baseMVA"].line)
    for line, row in _rows(file, values, "bus"):
        zones = f"Z{row['area']}", f"Z{row['zone']}"
        file.add_bus(
            Bus(line, str(row["bus_i"]), int(row["type"]), *zones, row["Pd"], row["Gs"], voltage_kv=row["baseKV"])
        )
    for number, (line, row) in enumerate(_rows(file, values, "branch"), 1):
        reactance_pu = row["x"] * (row["ratio"] or 1) * 100 / base_mva
        rating_mw = file.rating(row["rateA"], line)
        link = Link(line, f"L{number}", *_ends(row), rating_mw, reactance_pu, row["angle"])
        link.emergency_rating_mw = file.rating(max(row["rateB"], 0), line)
        file.links.append(link)
    _add_dc_lines(file, values, reading)
    if "bus_name" in values:
        _add_names(file, values["bus_name"], reading)
    _add_generators(file, values)
    if unread := [value.name for field, value in values.items() if field not in {*COLUMNS, *HARMLESS}]:
        reading.note(f"Not read: {listed(unread)}.", name)
    return grid_tables(file, reading)


def _rows(file: GridFile, values: Values, table: str) -> Iterator[tuple[int, Row]]:
    rows = values[table].rows() if table in values else []
    columns = COLUMNS[table].split()
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            message = f"This row of mpc.{table} has {len(cells)} values, but the first has {len(rows[0][1])}."
            raise refusal(message, file.name, line)
        if len(cells) < len(columns):
            raise refusal(f"This row of mpc.{table} has {len(cells)} values; it needs {len(columns)}.", file.name, line)
        row = {column: cell for column, cell in zip(columns, cells, strict=False) if column != "-"}
        for column, cell in row.items():
            if not (column in MAY_BE_INFINITE and abs(cell) > limits.MAGNITUDE):
                file.finite(cell, column, line)
            if column in WHOLE:
                row[column] = file.whole(cell, column, line)
        yield line, row


def _ends(row: Row) -> tuple[str, str, bool]:
    return str(row["fbus"]), str(row["tbus"]), row["status"] > 0


def _add_names(file: GridFile, value: Value, reading: Reading) -> None:
    """A branch is called after its ends."""
    if len(names := value.strings()) != len(file.buses):
        message = f"Not read: {value.name} has {len(names):,} whole names for {len(file.buses):,} buses."
        reading.note(f"{message} A quote mark within a name is written twice.", file.name, value.line)
        return
    for bus, name in zip(file.buses.values(), names, strict=True):
        bus.label = name.strip()
    for link in file.links:
        link.label = file.between(link)


def _add_dc_lines(file: GridFile, values: Values, reading: Reading) -> None:
    for number, (line, row) in enumerate(_rows(file, values, "dcline"), 1):
        reach_mw = max(abs(row["Pmin"]), abs(row["Pmax"]))
        link = Link(line, f"DC{number}", *_ends(row), reach_mw if reach_mw <= limits.MAGNITUDE else np.nan)
        link.sent_mw, link.lost_mw = row["Pf"], row["loss0"] + row["loss1"] * row["Pf"]
        file.links.append(link)
        if link.in_service and row["Pmin"] != -row["Pmax"]:
            message = (
                f"{link.name} may carry {row['Pmin']:,g} to {row['Pmax']:,g} MW, but a rating holds both ways: "
                f"it is rated {reach_mw:,g} MW. A line group can narrow that."
            )
            reading.note(message, file.name, line)


def _add_generators(file: GridFile, values: Values) -> None:
    rows = list(_rows(file, values, "gen"))
    gencost = values["gencost"].rows() if "gencost" in values else []
    if gencost and len(gencost) not in (len(rows), 2 * len(rows)):  # a second half prices reactive power
        message = f"mpc.gencost has {len(gencost):,} rows, but mpc.gen has {len(rows):,}."
        raise refusal(message, file.name, values["gencost"].line)
    for number, (line, row) in enumerate(rows):
        span_mw = costs.span(row["Pg"], row["Pmin"], row["Pmax"])
        steps = _cost_steps(file, *gencost[number], span_mw) if gencost else costs.unpriced(span_mw)
        file.generators.append(Generator(line, f"G{number + 1}", str(row["bus"]), row["status"] > 0, row["Pg"], *steps))


def _cost_steps(file: GridFile, line: int, cells: list[float], span_mw: np.ndarray) -> costs.Steps:
    """Edges within the span, and the marginal cost between them. Cells beyond the stated count are padding."""
    if len(cells) < 4 or cells[0] not in (PIECEWISE, POLYNOMIAL):
        raise refusal("A cost starts with its model, 1 or 2, and has at least four values.", file.name, line)
    count = file.whole(cells[3], "The number of cost terms", line) * (2 if cells[0] == PIECEWISE else 1)
    if not 0 <= count <= len(cells) - 4:
        raise refusal(f"This cost announces {count:,} values, but has {len(cells) - 4}.", file.name, line)
    terms = np.array([file.finite(cell, "A cost term", line) for cell in cells[4 : 4 + count]])
    with np.errstate(all="ignore"):
        edges_mw, prices = (costs.piecewise if cells[0] == PIECEWISE else costs.polynomial)(terms, span_mw)
    if not (np.abs(prices) <= limits.PRICE_MAGNITUDE).all():
        raise refusal(f"This marginal cost is beyond ±{limits.PRICE_MAGNITUDE:,.0f} per MWh.", file.name, line)
    return edges_mw, prices
