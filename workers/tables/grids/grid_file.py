"""What all grid formats have in common: buses, switches, branches and generators, as of one moment.

`name` is the file's id and `label` what people call it. `line` is 0 in a format that has no lines to point at.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

import numpy as np

from workers.tables import limits
from workers.tables.reading import refusal

PQ = 1
PV = 2
SLACK = 3
ISOLATED = 4
BASE_MVA = 100.0


@dataclass
class Bus:
    line: int
    name: str
    type: int
    area: str
    zone: str
    load_mw: float = 0.0
    shunt_mw: float = 0.0  # and other losses that are placed here
    other_mw: float = 0.0  # taken by what is neither load nor loss, such as an export or a storage unit
    label: str = ""
    country: str = ""
    voltage_kv: float = np.nan
    longitude: float = np.nan
    latitude: float = np.nan
    x: float = np.nan
    y: float = np.nan
    is_abroad: bool = False  # a boundary node beyond which the file knows nothing

    def beside(self, name: str, label: str = "", in_service: bool = True) -> "Bus":
        """An empty bus in the same place and zone, such as a transformer's star point."""
        kind = PQ if in_service else ISOLATED
        return replace(self, name=name, label=label, type=kind, load_mw=0.0, shunt_mw=0.0, other_mw=0.0)


@dataclass
class Switch:
    name: str
    start: str
    end: str
    closed: bool
    label: str = ""


@dataclass
class Link:
    line: int
    name: str
    start: str
    end: str
    in_service: bool
    rating_mw: float  # NaN: no limit
    reactance_pu: float = np.nan  # on 100 MVA, with its tap ratio; NaN for a DC link
    shift_deg: float = 0.0
    sent_mw: float = np.nan  # by a DC link
    lost_mw: float = 0.0
    emergency_rating_mw: float = np.nan
    label: str = ""
    range_mw: tuple[float, float] = (np.nan, np.nan)  # of a DC link, if it may differ from its rating both ways

    @property
    def is_ac(self) -> bool:
        return self.sent_mw != self.sent_mw


@dataclass
class Generator:
    line: int
    name: str
    bus: str
    in_service: bool
    output_mw: float
    edges_mw: np.ndarray  # of the steps of its cost, from its minimum to its maximum
    prices: np.ndarray  # of each step; NaN where the file has no costs
    label: str = ""


@dataclass
class GridFile:
    name: str
    buses: dict[str, Bus] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    generators: list[Generator] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    time: datetime | None = None  # of the snapshot, in UTC
    is_dispatched: bool = True  # False if the generators have ranges and costs, but no output
    stand_in: Literal["first bus", "first generator", "largest generator"] = "first bus"  # for a missing slack

    def add_bus(self, bus: Bus) -> None:
        if first := self.buses.get(bus.name):
            where = f"is already on line {first.line}" if first.line else "is there twice"
            raise refusal(f"Bus {bus.name} {where}.", self.name, bus.line)
        if bus.type not in (PQ, PV, SLACK, ISOLATED):
            raise refusal(f"The type of bus {bus.name} is {bus.type}; it must be 1, 2, 3 or 4.", self.name, bus.line)
        self.buses[bus.name] = bus

    def bus(self, name: str, line: int) -> Bus:
        if name not in self.buses:
            raise refusal(f"There is no bus {name}.", self.name, line)
        return self.buses[name]

    def between(self, link: Link) -> str:
        """A name for a branch that has none."""
        return " – ".join(self.bus(end, link.line).label or end for end in (link.start, link.end))

    def whole(self, value: float, what: str, line: int) -> int:
        if not float(value).is_integer():
            raise refusal(f"{what} is {value:g}, which is not a whole number.", self.name, line)
        return int(value)

    def finite(self, value: float, what: str, line: int) -> float:
        if not abs(value) <= limits.MAGNITUDE:
            raise refusal(f"{what} is {value:g}, but must lie within ±{limits.MAGNITUDE:,.0f}.", self.name, line)
        return value

    def rating(self, value: float, line: int) -> float:
        """The formats write no limit as zero, or as a huge number."""
        if not value >= 0:
            raise refusal(f"The rating is {value:g}, but must be positive, or 0 for no limit.", self.name, line)
        return value if 0 < value <= limits.MAGNITUDE else np.nan


def ohms_to_pu(reactance_ohm: float, one_kv: float, other_kv: float) -> float:
    return BASE_MVA * reactance_ohm / (one_kv * other_kv)


def amperes_to_mw(current_a: float, voltage_kv: float) -> float:
    return round(3**0.5 * voltage_kv * current_a / 1000, 3)
