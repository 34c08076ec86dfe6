"""Where a CGMES set's substations lie, from its geographical profile (GL).

pypowsybl 1.17 has a post-processor for this, but with it every load of a CGMES 3 grid comes out as zero.
"""

import re
from collections import defaultdict
from typing import Any

from workers.tables.grids.records import Row
from workers.tables.markup import Element, document
from workers.tables.reading import Reading

Routes = dict[str, list[complex]]  # each resource's points in order, as longitude + i latitude


def routes_in(file: str, content: bytes, reading: Reading) -> Routes:
    resources: dict[str, str] = {}
    points: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for element in document(file, content, reading):
        if element.name == "Location":
            resources[_id(element)] = _id(element.find("Location.PowerSystemResources"))
        elif element.name == "PositionPoint":
            cells = {
                name: element.get(f"PositionPoint.{name}") for name in ("sequenceNumber", "xPosition", "yPosition")
            }
            row = Row(file, "point", _id(element), cells, element.line)
            point = row.number("sequenceNumber", 0.0), row.number("xPosition"), row.number("yPosition")
            points[_id(element.find("PositionPoint.Location"))].append(point)
    return {
        resources[key]: [complex(x, y) for _, x, y in sorted(points[key])] for key in resources.keys() & points.keys()
    }


def substation_positions(routes: Routes, tables: dict[str, dict[str, list[Any]]]) -> dict[str, list[Any]]:
    """As pypowsybl's table of them. A substation with no point of its own lies where its lines' routes meet."""
    substation_of = dict(zip(tables["voltage_levels"]["id"], tables["voltage_levels"]["substation_id"], strict=True))
    ends: dict[str, list[tuple[complex, complex]]] = defaultdict(list)
    for table, side in (("lines", "1"), ("lines", "2"), ("boundary_lines", "")):
        for line, level in zip(tables[table]["id"], tables[table][f"voltage_level{side}_id"], strict=True):
            if line in routes:
                ends[substation_of[level]].append((routes[line][0], routes[line][-1]))
    placed = {substation: point for substation, own in ends.items() if (point := _meeting(own)) is not None}
    placed |= {resource: route[0] for resource, route in routes.items()}
    points = placed.values()
    return {"id": list(placed), "longitude": [at.real for at in points], "latitude": [at.imag for at in points]}


def _meeting(ends: list[tuple[complex, complex]]) -> complex | None:
    """The end of the first route that the others come clearly nearer to, as a route may run either way."""
    misses = [sum(min(abs(point - end) for end in pair) for pair in ends) for point in ends[0]]
    return ends[0][misses.index(min(misses))] if 2 * min(misses) < max(misses) else None


def _id(element: Element | None) -> str:
    ids = [value for key, value in element.attributes.items() if key.startswith("rdf:")] if element else []
    return re.sub(r"^(urn:uuid:|#)?_?", "", "".join(ids[:1]))
