"""The branches in pypowsybl's tables of a network, in per unit and MW."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from workers.phrases import counted, listed
from workers.tables.grids.grid_file import ISOLATED, Bus, GridFile, Link, amperes_to_mw, ohms_to_pu
from workers.tables.grids.powsybl import Network, label
from workers.tables.grids.records import Row
from workers.tables.grids.topology import called
from workers.tables.reading import Reading

SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}
PERMANENT = -1
# Whether the file writes a transformer or a boundary line from its other end than pypowsybl does.
IsTurned = Callable[[Row], bool]


def grid_file(name: str, found: dict[str, Any], reading: Reading, is_turned: IsTurned = lambda row: False) -> GridFile:
    network = Network(name, found, reading)
    _Branches(network, is_turned).add(reading)
    return network.file


class _Branches:
    def __init__(self, network: Network, is_turned: IsTurned) -> None:
        self.network = network
        self.file = network.file
        self.is_turned = is_turned
        self._limits: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in network.rows("loading_limits", "the limits of"):
            self._limits[row.id, row.text("side")].append(row)

    def add(self, reading: Reading) -> None:
        for row in self.network.rows("lines", "line"):
            self._add(row, row.number("x"), 0.0)
        for row in self.network.rows("2_windings_transformers", "transformer"):
            self._add(row, row.number("x_at_current_tap") / row.positive("rho"), -row.number("alpha"))
        for row in self.network.rows("3_windings_transformers", "transformer"):
            self._three_windings(row)
        self._boundary_lines(reading)
        self._dc_links()
        if links := [called(link) for link in self.file.links if link.in_service and not link.is_ac]:
            reading.note(f"DC links hold their set point, without losses: {listed(links)}.", self.file.name)

    def _add(self, row: Row, reactance_ohm: float, shift_deg: float) -> None:
        start, end = (self.network.bus(row, side) for side in "12")
        reactance_pu = ohms_to_pu(reactance_ohm, start.voltage_kv, end.voltage_kv)
        link = Link(0, row.id, start.name, end.name, self.network.is_connected(row, "1", "2"), math.nan, reactance_pu)
        self._append(row, replace(link, shift_deg=shift_deg, label=label(row)), "12")

    def _three_windings(self, row: Row) -> None:
        name = label(row) or row.id
        is_live = any(self.network.is_connected(row, side) for side in "123")
        star = self.network.bus(row, "1").beside(row.id, f"{name} star point", is_live)
        star.voltage_kv = row.positive("rated_u0")
        self.file.add_bus(star)
        for side in "123":
            bus = self.network.bus(row, side)
            reactance_ohm = row.number(f"x{side}_at_current_tap") / row.positive(f"rho{side}")
            link = Link(0, f"{row.id}.{side}", bus.name, star.name, self.network.is_connected(row, side), math.nan)
            link.reactance_pu = ohms_to_pu(reactance_ohm, bus.voltage_kv, star.voltage_kv)
            link.shift_deg = -row.number(f"alpha{side}")
            link.label = f"{name} winding {side}"
            self._append(row, link, side)

    def _boundary_lines(self, reading: Reading) -> None:
        """Each half of a tie line stays a branch, with its own name and rating, and the two meet at an X-node."""
        lines = {row.id: row for row in self.network.rows("boundary_lines", "boundary line")}
        ties = [
            [lines.pop(tie.text(f"boundary_line{side}_id")) for side in "12"] for tie in self.network.rows("tie_lines")
        ]
        generation = self.network.by_id("boundary_lines_generation")

        def export_mw(row: Row) -> float:
            return row.number("p0", 0.0) - (generation[row.id].number("target_p", 0.0) if row.id in generation else 0)

        exports_mw, ignored = [], []
        for halves in ties:
            # UCTE puts an injection at the X-node itself, which pypowsybl repeats on both halves.
            shared_mw = export_mw(halves[0]) * (export_mw(halves[0]) == export_mw(halves[1]))
            if shared_mw and not all(map(self.network.is_connected, halves)):
                lines |= {half.id: half for half in halves}
                continue
            # In the zone of the stronger half, so that the weaker one is the tie between the zones.
            node = self._to_x_node(sorted(halves, key=lambda half: -self._ratings(half, "")[0]))
            if shared_mw and len({self.network.bus(half).country for half in halves}) == 1:
                node.other_mw, node.is_abroad = shared_mw, True
                exports_mw.append(shared_mw)
            elif shared_mw:
                ignored.append(f"{shared_mw:,g} MW at {called(node)}")
        for row in sorted(lines.values(), key=lambda row: not self.network.is_connected(row)):
            node = self._to_x_node([row])
            if self.network.is_connected(row):
                node.other_mw, node.is_abroad = export_mw(row), True
                exports_mw.append(node.other_mw)
        if ties:
            reading.note(f"Tie lines are kept as two halves that meet at an X-node: {len(ties):,}.", self.file.name)
        if ignored:
            message = f"Where the file has both sides of a border, an X-node's export is left out: {listed(ignored)}."
            reading.note(message, self.file.name)
        if exports_mw:
            unpaired = counted(len(exports_mw), "boundary line leads", "boundary lines lead")
            message = f"{unpaired} out of the file's grid, with a fixed export of {sum(exports_mw):,.2f} MW in all."
            reading.note(message, self.file.name)

    def _to_x_node(self, halves: list[Row]) -> Bus:
        first = halves[0]
        buses = [self.network.bus(half) for half in halves]
        is_live = all(map(self.network.is_connected, halves))
        keys = ("CGMES.TopologicalNode_Boundary", "CGMES.ConnectivityNode_Boundary", "pairing_key")
        name = next(filter(None, map(first.text, keys)), "")
        name = name if name and name not in self.file.buses else f"{first.id} end"
        node = buses[0].beside(name, first.text("geographicalName") or first.text("pairing_key"), is_live)
        if not math.isnan(buses[0].longitude + buses[-1].longitude):
            node.longitude = (buses[0].longitude + buses[-1].longitude) / 2
            node.latitude = (buses[0].latitude + buses[-1].latitude) / 2
        self.file.add_bus(node)
        for half, bus in zip(halves, buses, strict=True):
            reactance_pu = ohms_to_pu(half.number("x"), buses[0].voltage_kv, buses[-1].voltage_kv)
            link = Link(0, half.id, bus.name, name, node.type != ISOLATED, math.nan, reactance_pu)
            self._append(half, replace(link, label=half.text("name") or half.text("elementName")), [""])
        return node

    def _dc_links(self) -> None:
        stations = self.network.by_id("vsc_converter_stations") | self.network.by_id("lcc_converter_stations")
        for row in self.network.rows("hvdc_lines", "DC link"):
            ends = [stations[row.text(f"converter_station{side}_id")] for side in "12"]
            start, end = (self.network.bus(station).name for station in ends)
            sign = 1 if row.text("converters_mode").startswith("SIDE_1_RECTIFIER") else -1
            link = Link(0, row.id, start, end, all(map(self.network.is_connected, ends)), row.rating("max_p"))
            self.file.links.append(replace(link, sent_mw=sign * row.number("target_p") + 0.0, label=label(row)))

    def _append(self, row: Row, link: Link, sides: str | list[str]) -> None:
        normal_mw, emergency_mw = map(min, zip(*(self._ratings(row, side) for side in sides), strict=True))
        link.rating_mw = self.file.rating(normal_mw, 0)
        link.emergency_rating_mw = self.file.rating(emergency_mw, 0)
        if self.is_turned(row):
            link.start, link.end, link.shift_deg = link.end, link.start, -link.shift_deg
        self.file.links.append(link)

    def _ratings(self, row: Row, side: str) -> tuple[float, float]:
        """At one end: the permanent limit and the lowest temporary one. Endless where there is none."""
        lowest_mw = {True: math.inf, False: math.inf}
        for limit in self._limits[row.id, SIDES[side]]:
            if not math.isnan(value := limit.rating("value")):
                is_current = limit.text("type") == "CURRENT"
                value_mw = amperes_to_mw(value, self.network.bus(row, side).voltage_kv) if is_current else value
                is_permanent = limit.limit("acceptable_duration") == PERMANENT
                lowest_mw[is_permanent] = min(lowest_mw[is_permanent], value_mw)
        return lowest_mw[True], lowest_mw[False]
