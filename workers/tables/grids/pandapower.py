"""pandapower's JSON, read as data: no module or class that it names is ever imported."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from workers.phrases import quoted
from workers.tables.decoding import utf8
from workers.tables.grids import costs
from workers.tables.grids.grid_file import ISOLATED, PQ, PV, SLACK, Bus, Generator, GridFile
from workers.tables.grids.pandapower_branches import Elements, add_branches
from workers.tables.grids.records import Row, as_text, parsed_json
from workers.tables.grids.tabulate import grid_tables
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

VERSIONS = ("2", "3")
READ = """bus bus_geodata load sgen gen ext_grid storage motor shunt ward xward asymmetric_load asymmetric_sgen line
trafo trafo3w impedance dcline switch poly_cost pwl_cost trafo_characteristic_table controller""".split()
REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")  # they move active power
KM_PER_DEGREE = 111.2


def read(name: str, content: bytes, reading: Reading) -> Tables:
    net = _elements(name, parsed_json(name, utf8(name, content, reading)))
    for row in (row for kind in REFUSED for row in net[kind] if row.flag("in_service", True)):
        raise row.refusal("the converter or series device would change the flows, and is not read.")
    if any(row.flag("in_service", True) for row in net["controller"]):
        reading.note("Controllers are not run: taps and set points stay as they are stored.", name)
    file = GridFile(name)
    _add_buses(file, net, reading)
    _add_loads(file, net)
    _add_generators(file, net, reading)
    add_branches(file, net)
    return grid_tables(file, reading)


def _elements(name: str, whole: Any) -> Elements:
    net = _unwrapped(name, whole)
    if not isinstance(net, dict) or "bus" not in net:
        raise refusal("This is not a pandapower network: it has no table of buses.", name)
    if (version := as_text(net.get("format_version") or net.get("version"))).partition(".")[0] not in VERSIONS:
        raise refusal(f"Files of pandapower 2 and 3 are read, but this is of version {quoted(version)}.", name)
    return {kind: list(_rows(name, kind, net[kind])) if kind in net else [] for kind in (*READ, *REFUSED)}


def _unwrapped(name: str, value: Any) -> Any:
    inner = value.get("_object", value) if isinstance(value, dict) else value
    return parsed_json(name, inner) if isinstance(inner, str) and inner.lstrip()[:1] in ("{", "[") else inner


def _rows(name: str, kind: str, wrapped: Any) -> Iterator[Row]:
    table = _unwrapped(name, wrapped)
    try:
        if "data" not in table:  # by column, as early releases wrote it
            index = list(next(iter(table.values()), ()))
            table = {"columns": table, "index": index, "data": [[own[at] for own in table.values()] for at in index]}
        for index, values in zip(table["index"], table["data"], strict=True):
            yield Row(name, kind, as_text(index), dict(zip(table["columns"], values, strict=True)))
    except (TypeError, ValueError, KeyError, AttributeError, IndexError):
        raise refusal(f"{kind} is not a table with an index, columns and data.", name) from None


def _add_buses(file: GridFile, net: Elements, reading: Reading) -> None:
    geodata = {row.id: row for row in net["bus_geodata"]}
    for row in net["bus"]:
        zone = row.text("zone")
        bus = Bus(
            0, row.id, PQ if row.flag("in_service", True) else ISOLATED, "", f"Z{zone}" if zone.isdigit() else zone
        )
        bus.label = row.text("name")
        bus.voltage_kv = row.positive("vn_kv")
        place = geodata.get(row.id) or _point(row)
        bus.x, bus.y = place.number("x", math.nan), place.number("y", math.nan)
        file.add_bus(bus)
    if _is_in_degrees(file, net["line"]):
        reading.note("The coordinates are read as longitude and latitude, as the lines' lengths fit that.", file.name)
        for bus in file.buses.values():
            bus.longitude, bus.latitude, bus.x, bus.y = bus.x, bus.y, math.nan, math.nan


def _point(row: Row) -> Row:
    shape = _unwrapped(row.file, row.cells.get("geo"))
    position = shape.get("coordinates") if isinstance(shape, dict) else None
    return Row(
        row.file, row.kind, row.id, dict(zip("xy", position if isinstance(position, list) else (), strict=False))
    )


def _is_in_degrees(file: GridFile, lines: list[Row]) -> bool:
    """The file does not say whether its coordinates are those of a map or of a drawing."""
    if any(abs(bus.x) > 180 or abs(bus.y) > 90 for bus in file.buses.values()):
        return False
    ratios = []
    for row in lines:
        start, end = row.bus("from_bus", file), row.bus("to_bus", file)
        direct_km = KM_PER_DEGREE * math.hypot((end.x - start.x) * math.cos(math.radians(start.y)), end.y - start.y)
        ratios += [row.number("length_km") / direct_km] if direct_km > 0 else []
    return bool(ratios and 0.8 < np.median(ratios) < 2.5)


def _running(file: GridFile, rows: list[Row]) -> Iterator[tuple[Row, Bus, float]]:
    """Each element in service, with its bus and its scaling."""
    return ((row, row.bus("bus", file), row.number("scaling", 1.0)) for row in rows if row.flag("in_service", True))


def _add_loads(file: GridFile, net: Elements) -> None:
    for row, bus, scaling in _running(file, net["load"]):
        bus.load_mw += scaling * row.number("p_mw")
    for row, bus, scaling in _running(file, net["motor"]):
        share = row.number("loading_percent", 100.0) / row.positive("efficiency_percent", 100.0)
        bus.load_mw += scaling * share * row.number("pn_mech_mw")
    for row, bus, scaling in _running(file, net["asymmetric_load"]):
        bus.load_mw += scaling * sum(row.number(f"p_{phase}_mw", 0.0) for phase in "abc")
    for row, bus, scaling in _running(file, net["asymmetric_sgen"]):
        bus.other_mw -= scaling * sum(row.number(f"p_{phase}_mw", 0.0) for phase in "abc")
    for row, bus, scaling in _running(file, net["storage"]):
        bus.other_mw += scaling * row.number("p_mw")
    for row, bus, _ in _running(file, net["ward"] + net["xward"]):
        bus.other_mw += row.number("ps_mw", 0.0)
        bus.shunt_mw += row.number("pz_mw", 0.0)
    for row, bus, _ in _running(file, net["shunt"]):
        at_bus_voltage = (bus.voltage_kv / row.positive("vn_kv", bus.voltage_kv)) ** 2
        bus.shunt_mw += row.number("p_mw", 0.0) * row.number("step", 1.0) * at_bus_voltage


def _add_generators(file: GridFile, net: Elements, reading: Reading) -> None:
    """An external grid is a slack generator that starts at 0 MW."""
    priced: dict[tuple[str, str], Row] = {}
    for row in net["poly_cost"] + [row for row in net["pwl_cost"] if row.text("power_type") != "q"]:
        priced[row.text("et"), row.text("element")] = row
    unpriced = 0
    for row in net["ext_grid"] + net["gen"] + net["sgen"]:
        bus, running = row.bus("bus", file), row.flag("in_service", True)
        output_mw = 0.0 if row.kind == "ext_grid" else row.number("p_mw") * row.number("scaling", 1.0)
        cost = priced.get((row.kind, row.id))
        span_mw = costs.span(output_mw, row.limit("min_p_mw"), row.limit("max_p_mw"))
        if not row.flag("controllable", True) and row.kind != "ext_grid":
            span_mw = np.array([output_mw, output_mw])
        if priced and not cost:
            unpriced += running and span_mw[1] > span_mw[0]
            steps = np.array([output_mw, output_mw]), np.zeros(1)
        else:
            steps = _steps(cost, span_mw) if cost else costs.unpriced(span_mw)
        file.generators.append(
            Generator(0, f"{row.kind} {row.id}", bus.name, running, output_mw, *steps, row.text("name"))
        )
        if running and bus.type != ISOLATED and row.kind != "sgen":
            bus.type = max(bus.type, SLACK if row.kind == "ext_grid" or row.flag("slack", False) else PV)
    if unpriced:
        reading.note(f"Generators without a cost keep their output, and make no bids: {unpriced:,}.", file.name)


def _steps(cost: Row, span_mw: np.ndarray) -> costs.Steps:
    if cost.kind == "poly_cost":
        return costs.polynomial(
            np.array([cost.number("cp2_eur_per_mw2", 0), cost.number("cp1_eur_per_mw", 0), 0]), span_mw
        )
    try:
        start_mw, end_mw, prices = np.array(cost.cells["points"], float).reshape(-1, 3).T
        corners = np.c_[np.append(start_mw[0], end_mw), np.append(0, np.cumsum((end_mw - start_mw) * prices))]
    except (TypeError, ValueError, KeyError, IndexError):
        raise cost.refusal("points is not a list of [from, to, price].") from None
    return costs.piecewise(corners.ravel(), span_mw)
