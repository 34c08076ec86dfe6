"""pypowsybl's tables of a network as a grid file: here its buses and what is connected to one."""

import math
from datetime import UTC, datetime
from typing import Any

from workers.phrases import listed
from workers.tables.grids import costs
from workers.tables.grids.grid_file import ISOLATED, PQ, SLACK, Bus, Generator, GridFile, Switch
from workers.tables.grids.records import Row
from workers.tables.reading import Reading, refusal

NO_LIMIT_MW = 9999.0  # what pypowsybl gives a generator whose file has no limits


class Network:
    """What `extraction` found. Its `file` has the buses, switches, loads and generators."""

    def __init__(self, name: str, found: dict[str, Any], reading: Reading) -> None:
        self._tables = found["tables"]
        self.file = GridFile(
            name, time=datetime.fromisoformat(found["time"]).astimezone(UTC), stand_in="largest generator"
        )
        self._buses: dict[str, Bus] = {}  # by pypowsybl's id
        if self.rows("voltage_source_converters") or self.rows("dc_lines"):
            raise refusal("The file has a detailed DC grid, which would change the flows and is not read.", name)
        self._add_buses()
        for row in self.rows("switches"):
            start, end = (self._buses.get(row.text(f"bus_breaker_bus{side}_id")) for side in "12")
            if start and end and start is not end:
                self.file.switches.append(Switch(row.id, start.name, end.name, not row.flag("open", False), label(row)))
        self._add_loads(reading)
        self._add_generators()
        if emulating := [row.id for row in self.rows("hvdcAngleDroopActivePowerControl") if row.flag("enabled", False)]:
            reading.note(
                f"These DC links hold their set point, though they emulate an AC line: {listed(emulating)}.", name
            )

    def rows(self, table: str, kind: str = "element") -> list[Row]:
        columns = self._tables[table]
        cells = (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True))
        return [Row(self.file.name, kind, str(next(iter(own.values()))).strip(), own) for own in cells]

    def by_id(self, table: str) -> dict[str, Row]:
        return {row.id: row for row in self.rows(table)}

    def bus(self, row: Row, side: str = "") -> Bus:
        """Where this terminal is, or would be if it were connected."""
        return (
            self._buses.get(row.text(f"bus_breaker_bus{side}_id"))
            or self._in_level[row.text(f"voltage_level{side}_id")]
        )

    def is_connected(self, row: Row, *sides: str) -> bool:
        return all(row.flag(f"connected{side}", False) and row.has(f"bus{side}_id") for side in sides or [""])

    def _add_buses(self) -> None:
        """Those with a busbar come first, so that they name whatever is merged with them."""
        levels, substations = self.by_id("voltage_levels"), self.by_id("substations")
        positions, areas = self.by_id("substationPosition"), self.by_id("areas")
        members = self.rows("areas_voltage_levels")
        members.sort(key=lambda row: "ControlArea" in areas[row.id].text("area_type"))  # which then win over regions
        area_of = {row.text("voltage_level_id"): areas[row.id] for row in members}
        busbars = {row.text("bus_breaker_bus_id"): row for row in reversed(self.rows("busbar_sections"))}
        nowhere = Row(self.file.name, "", "", {})
        self._in_level: dict[str, Bus] = {}
        for row in sorted(self.rows("bus_breaker_view_buses"), key=lambda row: row.id not in busbars):
            level = levels[row.text("voltage_level_id")]
            substation = substations.get(level.text("substation_id"), nowhere)
            area = area_of.get(level.id, nowhere)
            name = busbars.get(row.id, row).id
            bus = Bus(
                0, name, PQ if row.has("bus_id") else ISOLATED, label(area) or area.id, substation.text("geo_tags")
            )
            bus.area = bus.area or substation.text("TSO")
            bus.country = substation.text("country")
            bus.voltage_kv = level.positive("nominal_v")
            position = positions.get(substation.id) or positions.get(level.id, nowhere)
            bus.longitude = position.limit("longitude")
            bus.latitude = position.limit("latitude")
            # In a node-breaker model a bus has no name, and busbars have the same few in every substation.
            is_derived = level.text("topology_kind") == "NODE_BREAKER"
            place = label(substation) or label(level)
            bus.label = ("" if is_derived else label(row)) or (place and f"{place} {bus.voltage_kv:g} kV")
            bus.other_mw = row.number("fictitious_p0", 0.0)
            self.file.add_bus(bus)
            self._buses[row.id] = self._in_level[level.id] = bus
        for level in (level for level in levels.values() if level.id not in self._in_level):
            self._in_level[level.id] = Bus(0, level.id, ISOLATED, "", "", voltage_kv=level.positive("nominal_v"))
            self.file.add_bus(self._in_level[level.id])

    def _add_loads(self, reading: Reading) -> None:
        loads = self.rows("loads", "load")
        if cut_off := [label(row) or row.id for row in loads if not self.is_connected(row) and row.limit("p0") > 0]:
            reading.note(f"Loads left out as disconnected: {listed(cut_off)}.", self.file.name)
        for row in filter(self.is_connected, loads):
            self.bus(row).load_mw += row.number("p0")
        for row in filter(self.is_connected, self.rows("shunt_compensators", "shunt")):
            self.bus(row).shunt_mw += row.number("g", 0.0) * self.bus(row).voltage_kv ** 2

    def _add_generators(self) -> None:
        priorities = {
            row.id: row.number("priority") for row in self.rows("referencePriorities") if row.number("priority")
        }
        first = min(priorities.values(), default=0)
        slacks = {row.text("bus_id") for row in self.rows("slackTerminal")}
        for row in [*self.rows("generators", "generator"), *self.rows("batteries", "battery")]:
            running = self.is_connected(row)
            output_mw = row.number("target_p", None if running else 0.0)
            low_mw, high_mw = row.limit("min_p"), row.limit("max_p")
            low_mw = low_mw if abs(low_mw) != NO_LIMIT_MW and abs(low_mw) < 1e6 else min(output_mw, 0.0)
            high_mw = high_mw if abs(high_mw) != NO_LIMIT_MW else math.inf
            steps = costs.unpriced(costs.span(output_mw, low_mw, high_mw))
            bus = self.bus(row)
            self.file.generators.append(Generator(0, row.id, bus.name, running, output_mw, *steps, label(row)))
            if running and (priorities.get(row.id) == first or row.text("bus_id") in slacks):
                bus.type = SLACK


def label(row: Row) -> str:
    """UCTE has its own words for a name."""
    return row.text("name") or row.text("elementName") or row.text("geographicalName")
