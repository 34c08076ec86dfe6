"""MATPOWER cases of version 2."""

from collections.abc import Iterator

import numpy as np

from workers.phrases import listed
from workers.tables import limits
from workers.tables.decoding import utf8
from workers.tables.formats.grid_file import Bus, Generator, GridFile, Link, grid_tables
from workers.tables.formats.matlab import Value, assignments
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

# The leading columns of each table, by MATPOWER's names. Those marked - do not matter to a DC power flow.
COLUMNS = {
    "bus": "bus_i type Pd - Gs - area - - - zone",
    "gen": "bus Pg - - - - - status Pmax Pmin",
    "branch": "fbus tbus - x - rateA - - ratio angle status",
    "dcline": "fbus tbus status Pf - - - - - Pmin Pmax - - - - loss0 loss1",
}
WHOLE = {"bus_i", "type", "area", "zone", "bus", "fbus", "tbus"}
MAY_BE_INFINITE = {"Pmax", "Pmin", "rateA"}
HARMLESS = {"version", "baseMVA", "gencost", "dclinecost", "areas", "bus_name", "gen_name", "gentype", "genfuel"}
PIECEWISE, POLYNOMIAL = 1, 2
CURVED_STEPS = 4
Row = dict[str, float]


def read(name: str, content: bytes, reading: Reading) -> Tables:
    values, file = assignments(name, utf8(name, content, reading).decode()), GridFile(name)
    if missing := [f"mpc.{field}" for field in ("baseMVA", "bus", "gen", "branch") if field not in values]:
        raise refusal(f"This is not a whole MATPOWER case of version 2: it sets no {listed(missing)}.", name)
    if "version" in values and values["version"].text.strip("'") != "2":
        raise refusal("Only version 2 of the MATPOWER format is read.", name, values["version"].line)
    base_mva = values["baseMVA"].number()
    if not 1e-6 <= base_mva <= limits.MAGNITUDE:
        raise refusal(f"baseMVA is {base_mva:g}, but must be a positive number.", name, values["baseMVA"].line)
    for line, row in _rows(file, values, "bus"):
        zones = f"Z{row['area']}", f"Z{row['zone']}"
        file.add_bus(Bus(line, str(row["bus_i"]), int(row["type"]), *zones, row["Pd"], row["Gs"]))
    for number, (line, row) in enumerate(_rows(file, values, "branch"), 1):
        reactance_pu = row["x"] * (row["ratio"] or 1) * 100 / base_mva
        rating_mw = file.rating(row["rateA"], line)
        file.links.append(Link(line, f"L{number}", *_ends(row), rating_mw, reactance_pu, row["angle"]))
    _add_dc_lines(file, values, reading)
    _add_generators(file, values)
    if unread := [value.name for field, value in values.items() if field not in {*COLUMNS, *HARMLESS}]:
        reading.note(f"Not read: {listed(unread)}.", name)
    return grid_tables(file, reading)


def _rows(file: GridFile, values: dict[str, Value], table: str) -> Iterator[tuple[int, Row]]:
    rows, columns = values[table].rows() if table in values else [], COLUMNS[table].split()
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


def _add_dc_lines(file: GridFile, values: dict[str, Value], reading: Reading) -> None:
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


def _add_generators(file: GridFile, values: dict[str, Value]) -> None:
    rows = list(_rows(file, values, "gen"))
    costs = values["gencost"].rows() if "gencost" in values else []
    if costs and len(costs) not in (len(rows), 2 * len(rows)):  # a second half prices reactive power
        message = f"mpc.gencost has {len(costs):,} rows, but mpc.gen has {len(rows):,}."
        raise refusal(message, file.name, values["gencost"].line)
    for number, (line, row) in enumerate(rows):
        # An endless range is no headroom to bid with.
        low, high = (row[end] if abs(row[end]) <= limits.MAGNITUDE else row["Pg"] for end in ("Pmin", "Pmax"))
        span_mw = np.array([min(low, high), high])
        steps = _cost_steps(file, *costs[number], span_mw) if costs else (span_mw, np.array([np.nan]))
        file.generators.append(Generator(line, f"G{number + 1}", str(row["bus"]), row["status"] > 0, row["Pg"], *steps))


def _cost_steps(file: GridFile, line: int, cells: list[float], span_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Edges within the span, and the marginal cost between them. Cells beyond the stated count are padding."""
    if len(cells) < 4 or cells[0] not in (PIECEWISE, POLYNOMIAL):
        raise refusal("A cost starts with its model, 1 or 2, and has at least four values.", file.name, line)
    count = file.whole(cells[3], "The number of cost terms", line) * (2 if cells[0] == PIECEWISE else 1)
    if not 0 <= count <= len(cells) - 4:
        raise refusal(f"This cost announces {count:,} values, but has {len(cells) - 4}.", file.name, line)
    terms = np.array([file.finite(cell, "A cost term", line) for cell in cells[4 : 4 + count]])
    with np.errstate(all="ignore"):
        edges_mw, prices = (_piecewise if cells[0] == PIECEWISE else _polynomial)(terms, span_mw)
    if not (np.abs(prices) <= limits.PRICE_MAGNITUDE).all():
        raise refusal(f"This marginal cost is beyond ±{limits.PRICE_MAGNITUDE:,.0f} per MWh.", file.name, line)
    return edges_mw, prices


def _polynomial(terms: np.ndarray, span_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    edges_mw = np.linspace(span_mw[0], span_mw[1], CURVED_STEPS + 1) if terms[:-2].any() else span_mw
    return edges_mw, np.polyval(np.polyder(np.append(0.0, terms)), _middles(edges_mw))


def _piecewise(terms: np.ndarray, span_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last pieces run on to the generator's limits."""
    output_mw, first = np.unique(terms[::2], return_index=True)
    slopes = np.diff(terms[1::2][first]) / np.diff(output_mw) if len(first) > 1 else np.zeros(1)
    kinks_mw = output_mw[1:-1]
    edges_mw = np.insert(span_mw, 1, kinks_mw[(kinks_mw > span_mw[0]) & (kinks_mw < span_mw[1])])
    return edges_mw, slopes[np.searchsorted(kinks_mw, _middles(edges_mw))]


def _middles(edges_mw: np.ndarray) -> np.ndarray:
    return (edges_mw[:-1] + edges_mw[1:]) / 2
