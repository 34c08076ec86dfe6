"""PyPSA networks. One snapshot is a grid, and several are a day on it."""

from collections import Counter, defaultdict
from datetime import datetime

import numpy as np
import pandas as pd

from workers.phrases import counted, listed, quoted
from workers.tables import limits
from workers.tables.grids import costs
from workers.tables.grids.grid_file import ISOLATED, PQ, SLACK, Bus, Generator, GridFile
from workers.tables.grids.periods import periods_of_snapshots
from workers.tables.grids.pypsa_branches import BRANCHES, add_branches, label
from workers.tables.grids.pypsa_files import Stored, from_folder, from_netcdf
from workers.tables.grids.records import Row
from workers.tables.grids.snapshots import day_tables
from workers.tables.grids.tabulate import grid_tables
from workers.tables.problems import Problem
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables
from workers.tables.sources import Source

ELECTRIC = ("", "AC", "DC", "electricity")
DEGREES = ("", "4326")
COSTS = ("marginal_cost", "marginal_cost_quadratic")
NUMBERED_DAY = 96
ALL = "all"
ALL_BY_DEFAULT = 24  # snapshots


def read(name: str, content: bytes, reading: Reading) -> Tables:
    return _tables(from_netcdf(name, content), reading)


def read_set(sources: list[Source], reading: Reading) -> Tables:
    return _tables(from_folder(sources, reading), reading)


def _tables(stored: Stored, reading: Reading) -> Tables:
    for component in ("processes", "scenarios"):
        if stored.tables.get(component):
            raise refusal(f"The network has {component}, which are not read.", stored.file)
    if stored.tables.get("investment_periods") or len(set(stored.snapshots)) < len(stored.snapshots):
        raise refusal("The network has investment periods, or a snapshot twice. Export one period.", stored.file)
    if not any(stored.tables.get(component) for component in BRANCHES):
        raise refusal("The network has no lines, transformers or links. A file may be missing.", stored.file)
    for rows in stored.tables.values():
        uses = Counter(row.id for row in rows)
        for row in (row for row in rows if not row.id or uses[row.id] > 1):
            raise row.refusal("the name in the first column is blank, or another row has it too.")
    times = _times(stored, reading)
    chosen = _chosen(stored, times, reading)
    others = _other_carriers(stored)
    files = [_snapshot(stored, snapshot, others) for snapshot in chosen]
    is_dispatched = any(unit.output_mw for file in files for unit in file.generators)
    for file in files:
        file.is_dispatched = is_dispatched
    _note_assumptions(stored, sorted(others), is_dispatched, reading)
    if len(files) == 1:
        return grid_tables(files[0], reading)
    if not times:
        first = quoted(stored.snapshots[chosen[0]])
        reading.note(f"Snapshots such as {first} are not ISO 8601 times, so the periods are numbered.", stored.file)
        return day_tables(files, [[str(snapshot + 1)] for snapshot in chosen], reading)
    periods = periods_of_snapshots(stored.file, [times[snapshot] for snapshot in chosen], reading, centred=False)
    return day_tables(files, periods, reading)


def _times(stored: Stored, reading: Reading) -> list[datetime]:
    """In UTC; none if the snapshots are not times."""
    try:
        times = [datetime.fromisoformat(text) for text in stored.snapshots if "-" in text]
    except ValueError:
        return []
    if len(times) < max(len(stored.snapshots), 2):
        return []
    if any(time.tzinfo is None for time in times):
        reading.note("The snapshots name no time zone, and are read as UTC, as is usual in PyPSA.", stored.file)
    return list(pd.to_datetime(times, utc=True))


def _chosen(stored: Stored, times: list[datetime], reading: Reading) -> list[int]:
    """The snapshots to read, in order: a network often has a year of them."""
    days: dict[str, list[int]] = defaultdict(list)
    for snapshot in sorted(range(len(stored.snapshots)), key=times.__getitem__ if times else None):
        days[f"{times[snapshot]:%Y-%m-%d}" if times else str(snapshot // NUMBERED_DAY + 1)].append(snapshot)
    day = first = next(iter(days))
    if len(days) > 1:
        choices = {
            day: f"{day if times else f'Day {day}'}: {counted(len(own), 'snapshot')}" for day, own in days.items()
        }
        if len(stored.snapshots) <= limits.GRID_SNAPSHOTS:
            days[ALL] = [snapshot for own in days.values() for snapshot in own]
            choices[ALL] = f"All {len(stored.snapshots):,} snapshots"
            first = ALL if len(stored.snapshots) <= ALL_BY_DEFAULT else first
        doubt = Problem("The day is not settled.", stored.file)
        day = reading.choose("", "day", "Which day's snapshots are read?", choices, doubt, first) or first
        if day != ALL:
            reading.note(f"Of {len(stored.snapshots):,} snapshots, those of day {day} are read.", stored.file)
    limits.enforce(len(days[day]), limits.GRID_SNAPSHOTS, "snapshots in a day", stored.file)
    return days[day]


def _snapshot(stored: Stored, snapshot: int, others: set[str]) -> GridFile:
    file = GridFile(stored.file, stand_in="first generator")
    for row in stored.tables.get("buses", ()):
        file.add_bus(_bus(row, row.text("carrier") not in others, stored.srid in DEGREES))

    def active(*components: str) -> list[tuple[Row, Bus]]:
        rows = [row for component in components for row in stored.rows(component, snapshot)]
        return [(row, row.bus("bus", file)) for row in rows if row.flag("active", True)]

    for row, bus in active("loads"):
        bus.load_mw -= row.number("sign", -1.0) * row.number("p" if row.has("p") else "p_set", 0.0)
    for row, bus in active("storage_units", "stores"):
        bus.other_mw -= row.number("sign", 1.0) * stored.power_mw(row)
    for row, bus in active("shunt_impedances"):
        bus.shunt_mw += row.number("g", 0.0) * bus.voltage_kv**2
    generators = stored.rows("generators", snapshot)
    has_costs = any(row.number(column, 0.0) for row in generators for column in COSTS)
    file.generators = [_generator(row, file, stored, has_costs) for row in generators]
    add_branches(file, stored, snapshot)
    return file


def _other_carriers(stored: Stored) -> set[str]:
    """Such as heat and hydrogen. Whatever a line or a transformer carries is electricity."""
    wired = {row.text(end) for kind in BRANCHES[:2] for row in stored.tables.get(kind, ()) for end in ("bus0", "bus1")}
    carriers = [(row.text("carrier"), row.id in wired) for row in stored.tables.get("buses", ())]
    return {name for name, _ in carriers} - {name for name, is_wired in carriers if is_wired} - set(ELECTRIC)


def _bus(row: Row, is_electric: bool, in_degrees: bool) -> Bus:
    zone = row.text("bidding_zone") or row.text("zone")
    bus = Bus(row.line, row.id, PQ if is_electric else ISOLATED, row.text("area"), zone)
    bus.label = label(row)
    bus.country = row.text("country")
    bus.voltage_kv = row.positive("v_nom", 1.0)
    if row.has("x") or row.has("y"):  # a column of zeros is not stored
        x, y = row.number("x", 0.0), row.number("y", 0.0)
        if in_degrees and abs(x) <= 180 and abs(y) <= 90:
            bus.longitude, bus.latitude = x, y
        else:
            bus.x, bus.y = x, y
    return bus


def _generator(row: Row, file: GridFile, stored: Stored, has_costs: bool) -> Generator:
    bus, running = row.bus("bus", file), row.flag("active", True)
    if not (sign := row.number("sign", 1.0)):
        raise row.refusal("sign is 0.")
    output_mw = sign * stored.power_mw(row)
    size_mw = sign * stored.size_mw(row, "p_nom")
    ends_mw = [size_mw * row.number("p_min_pu", 0.0), size_mw * row.number("p_max_pu", 1.0)]
    span_mw = costs.span(output_mw, *(ends_mw if sign > 0 else ends_mw[::-1]))
    if row.flag("committable", False) and not output_mw:  # switched off, or left to a dispatch
        span_mw[0] = min(span_mw[0], 0.0)
    terms = np.array([row.number("marginal_cost_quadratic", 0.0) / sign**2, row.number("marginal_cost", 0.0) / sign, 0])
    steps = costs.polynomial(terms, span_mw) if has_costs else costs.unpriced(span_mw)
    if running and bus.type != ISOLATED and row.text("control") == "Slack":
        bus.type = SLACK
    return Generator(row.line, row.id, bus.name, running, output_mw, *steps)


def _note_assumptions(stored: Stored, others: list[str], is_dispatched: bool, reading: Reading) -> None:
    def note(message: str) -> None:
        reading.note(message, stored.file)

    if others:
        note(f"Buses of other carriers are left out, and links to them are fixed loads: {listed(map(quoted, others))}.")
    if any(row.text("carrier") == "DC" for row in stored.tables["buses"]) and stored.tables.get("lines"):
        note("A line between DC buses becomes an AC branch whose reactance is its resistance, which gives its flow.")
    if stored.is_solved:
        note("The generators run as in the network's results, not at their set points.")
    elif not is_dispatched and stored.tables.get("generators"):
        note("The generators have neither set points nor results, so the network holds no dispatch.")
    if count := len(stored.tables.get("storage_units", []) + stored.tables.get("stores", [])):
        note(f"Storage keeps the power that the file gives it, and makes no bids: {counted(count, 'unit')}.")
    derated = [row for kind in ("lines", "transformers") for row in stored.rows(kind) if row.number("s_max_pu", 1) != 1]
    if derated:
        note(f"Ratings are s_nom times s_max_pu, which may already allow for outages, on {len(derated):,} branches.")
