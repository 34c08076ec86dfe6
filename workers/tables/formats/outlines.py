"""The outlines of Europe's bidding zones. Positions are complex numbers, longitude + i latitude.

They are read from the data files of entsoe-py (MIT licence), which draws on Natural Earth (public domain).
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from workers.tables.formats.areas import NAMES
from workers.tables.sheets import squashed

CREDIT = "Outlines: entsoe-py and Natural Earth."
ITALY = {
    "IT-North": "IT_NORD",
    "IT-Centre-North": "IT_CNOR",
    "IT-Centre-South": "IT_CSUD",
    "IT-South": "IT_SUD",
    "IT-Calabria": "IT_CALA",
    "IT-Sardinia": "IT_SARD",
    "IT-Sicily": "IT_SICI",
}
SPLIT = {"DK": 2, "NO": 5, "SE": 4}  # countries, and how many numbered zones each has
FILES = {
    **{zone: zone for zone in "AT BE BG CH CZ EE ES FI FR GR HR HU LT LV NL PL PT RO RS SI SK".split()},
    **{f"{country}{k}": f"{country}_{k}" for country, count in SPLIT.items() for k in range(1, count + 1)},
    **ITALY,
    "DE-LU": "DE_LU",
}
PARTS = {
    **{zone: [zone] for zone in FILES},
    **{country: [f"{country}{k}" for k in range(1, count + 1)] for country, count in SPLIT.items()},
    "IT": list(ITALY),
    "DE": ["DE-LU"],
}
# Roughly the middle of each zone or German control area that has no outline.
CENTRES = {
    "AL": 20.1 + 41.1j,
    "BA": 17.8 + 44.2j,
    "CY": 33.2 + 35.0j,
    "GB": -1.8 + 53.0j,
    "IE-SEM": -7.8 + 53.4j,
    "LU": 6.1 + 49.8j,
    "ME": 19.2 + 42.8j,
    "MK": 21.7 + 41.6j,
    "XK": 20.9 + 42.6j,
    "DE-50Hertz": 13.0 + 52.3j,
    "DE-Amprion": 7.2 + 51.0j,
    "DE-TenneT": 9.7 + 52.3j,
    "DE-TransnetBW": 9.0 + 48.6j,
}
# The first name of each area wins over another area's other names.
_USUAL = {squashed(name): names[0] for names in NAMES.values() for name in names[1:]} | {
    squashed(names[0]): names[0] for names in NAMES.values()
}
FINE_DEG = 0.01


def usual_name(zone: str, eic: str = "") -> str:
    """The name that a bidding zone goes by here, from its code or any of its names; "" if it is not one."""
    return NAMES[code][0] if (code := eic.upper() or zone) in NAMES else _USUAL.get(squashed(zone), "")


@cache
def rings(zone: str, step_deg: float = FINE_DEG) -> list[np.ndarray]:
    """The closed outer edges of a zone's pieces, on a lattice of this step, so that neighbours still meet."""
    snapped = (np.round(ring / step_deg) * step_deg for part in PARTS.get(zone, ()) for ring in _read(part))
    thinned = (ring[np.append(True, np.diff(ring) != 0)] for ring in snapped)
    return [ring for ring in thinned if len(ring) > 6]


@cache
def centre(zone: str) -> complex:
    """Of the zone's largest piece, or of a country's zones; NaN if unknown."""
    if zone not in PARTS:
        return CENTRES.get(zone, complex(np.nan, np.nan))
    largest = [max(_read(part), key=lambda ring: abs(_swept(ring).sum())) for part in PARTS[zone]]
    return complex(
        np.mean([(_swept(ring) * (ring[:-1] + ring[1:])).sum() / (3 * _swept(ring).sum()) for ring in largest])
    )


def zones_at(positions: np.ndarray) -> list[str]:
    """The bidding zone in which each position lies, or ""."""
    found = np.full(len(positions), "", object)
    for zone in FILES if np.isfinite(positions).any() else ():
        for ring in rings(zone):
            near = (ring.real.min() <= positions.real) & (positions.real <= ring.real.max()) & (found == "")
            for at in np.flatnonzero(near & (ring.imag.min() <= positions.imag) & (positions.imag <= ring.imag.max())):
                found[at] = zone if _encloses(ring, positions[at]) else ""
    return found.tolist()


def _encloses(ring: np.ndarray, position: complex) -> bool:
    """Whether a ray to the east crosses the ring an odd number of times."""
    crossing = np.flatnonzero(np.diff(ring.imag > position.imag))
    start, end = ring[crossing], ring[crossing + 1]
    met = start.real + (end - start).real * (position.imag - start.imag) / (end - start).imag
    return bool((met > position.real).sum() % 2)


def _swept(ring: np.ndarray) -> np.ndarray:
    """By edge: twice the signed area of its triangle with the origin."""
    return (ring[:-1].conjugate() * ring[1:]).imag


@cache
def _read(zone: str) -> list[np.ndarray]:
    package = find_spec("entsoe")
    assert package and package.origin, "entsoe-py is a dependency"
    features = json.loads((Path(package.origin).parent / f"geo/geojson/{FILES[zone]}.geojson").read_bytes())["features"]
    shapes = [feature["geometry"] for feature in features]
    polygons = [
        one
        for shape in shapes
        for one in (shape["coordinates"] if "Multi" in shape["type"] else [shape["coordinates"]])
    ]
    return [np.array(polygon[0])[:, :2] @ np.array([1, 1j]) for polygon in polygons]
