"""PyPSA's lines, transformers and links, as its linear power flow takes them."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from workers.phrases import quoted
from workers.tables.grids.grid_file import BASE_MVA, ISOLATED, GridFile, Link, ohms_to_pu
from workers.tables.grids.pypsa_files import COMPONENTS, Stored
from workers.tables.grids.pypsa_types import LINE_TYPES, TRANSFORMER_TYPES
from workers.tables.grids.records import Row

BRANCHES = ("lines", "transformers", "links")
PORTS = 10


def add_branches(file: GridFile, stored: Stored, snapshot: int) -> None:
    """Each kind has ids of its own. Where those clash, or are bare numbers, they start with their kind."""
    ids = Counter(row.id for component in BRANCHES for row in stored.tables.get(component, ()))
    is_plain = all(count == 1 and not name.isdigit() for name, count in ids.items())
    direct = {row.id for row in stored.tables["buses"] if row.text("carrier") == "DC"}

    def link(row: Row, rating_mw: float) -> Link:
        name = row.id if is_plain else f"{row.kind} {row.id}"
        ends = row.bus("bus0", file).name, row.bus("bus1", file).name
        file.links.append(Link(row.line, name, *ends, row.flag("active", True), rating_mw, label=label(row)))
        return file.links[-1]

    for row in stored.rows("lines", snapshot):
        # Power spreads over a meshed DC grid by resistance, as it does over an AC grid by reactance.
        quantity = "r" if row.text("bus0") in direct else "x"
        ohms = row.number(quantity, 0.0)
        if row.has("type"):
            per_km = _type(row, stored, "line_types", LINE_TYPES).number(f"{quantity}_per_length")
            ohms = per_km * row.number("length", 0.0) / (row.number("num_parallel", 1.0) or math.inf)
        made = link(row, _rating_mw(row, stored))
        made.in_service &= not row.has("type") or row.number("num_parallel", 1.0) > 0
        voltage_kv = file.buses[made.start].voltage_kv
        made.reactance_pu = ohms_to_pu(ohms, voltage_kv, voltage_kv)
    for row in stored.rows("transformers", snapshot):
        row = _of_its_type(row, _type(row, stored, "transformer_types", TRANSFORMER_TYPES)) if row.has("type") else row
        made = link(row, _rating_mw(row, stored))
        made.reactance_pu = BASE_MVA * row.number("x", 0.0) * row.positive("tap_ratio", 1.0) / row.positive("s_nom")
        made.shift_deg = row.number("phase_shift", 0.0)
    for row in stored.rows("links", snapshot):
        taken_mw = _ports_mw(row, stored)
        if is_dc_link := ISOLATED not in (row.bus("bus0", file).type, row.bus("bus1", file).type):
            size_mw = stored.size_mw(row, "p_nom") or (
                math.nan if row.has("p_set") and not stored.is_optimised else 0.0
            )
            lowest_mw = size_mw * row.number("p_min_pu", 0.0)
            highest_mw = size_mw * row.number("p_max_pu", 1.0)
            made = link(row, max(abs(lowest_mw), abs(highest_mw)))
            made.range_mw = lowest_mw, highest_mw
            made.sent_mw, made.lost_mw = taken_mw[0] + 0.0, taken_mw[0] + taken_mw[1]
        for port in range(2 * is_dc_link, PORTS) if row.flag("active", True) else ():
            if row.has(f"bus{port}"):
                row.bus(f"bus{port}", file).other_mw += taken_mw[port]


def label(row: Row) -> str:
    """The index is the id. Networks from OpenStreetMap also bring the name on the map."""
    return row.text("osm_name") or row.text("nice_name") or row.text("long_name")


def _rating_mw(row: Row, stored: Stored) -> float:
    """A network made for power flows alone leaves the sizes at zero."""
    if not (size_mw := stored.size_mw(row, "s_nom")) and not (stored.is_optimised and row.has("s_nom_opt")):
        return math.nan
    return size_mw * row.number("s_max_pu", 1.0)


def _ports_mw(row: Row, stored: Stored) -> list[float]:
    """What a link takes from the bus at each port."""
    sent_mw = stored.power_mw(row, "p0")
    shares = [row.number(f"efficiency{port if port > 1 else ''}", 1.0) for port in range(1, PORTS)]
    return [sent_mw, *(row.number(f"p{port}", -sent_mw * share) for port, share in enumerate(shares, 1))]


def _type(row: Row, stored: Stored, component: str, standard: Mapping[str, Mapping[str, str]]) -> Row:
    name = row.text("type")
    if own := next((own for own in stored.tables.get(component, ()) if own.id == name), None):
        return own
    if name not in standard:
        raise row.refusal(f"the type {quoted(name)} is neither a standard one nor in {component}.")
    return Row(row.file, COMPONENTS[component], name, standard[name])


def _of_its_type(row: Row, kind: Row) -> Row:
    if kind.number("vscr", 0.0) > kind.number("vsc"):
        raise kind.refusal("vscr is more than vsc.")
    steps = row.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
    reactance_pu = math.sqrt(kind.number("vsc") ** 2 - kind.number("vscr", 0.0) ** 2) / 100
    figures = {
        "x": reactance_pu / row.positive("num_parallel", 1.0),
        "s_nom": kind.positive("s_nom"),
        "s_max_pu": row.number("s_max_pu", 1.0) * row.positive("num_parallel", 1.0),
        "tap_ratio": 1 + steps * kind.number("tap_step", 0.0) / 100,
        "phase_shift": kind.number("phase_shift", 0.0),
    }
    return replace(row, cells={**row.cells, **figures})
