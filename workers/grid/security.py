"""How secure a study must be: its options, and the record that a snapshot takes its limits from."""

from dataclasses import dataclass
from typing import Any

from workers.grid.area import Area
from workers.grid.contingencies import Outages
from workers.grid.network import Grid
from workers.tables.schema import Field

SECURITY = Field(
    "security",
    "choice",
    "Intact keeps the limits of the grid as it stands. N-1 keeps them after the loss of any one branch too, "
    "or of each entry of `contingencies`.",
    default="intact",
    choices=("intact", "n-1"),
)
EXISTING_OVERLOADS = Field(
    "existing_overloads",
    "choice",
    "Where the schedule already overloads the intact grid, the offer must relieve that, or may tolerate it.",
    default="relieve",
    choices=("relieve", "tolerate"),
    recommended="tolerate",
)
MIN_ROOM = Field(
    "min_room",
    "number",
    "The share of a limit that stays open on each side of the scheduled flow, however loaded it is: after an outage, "
    "and where overloads are tolerated. At 0, a violation may not get worse.",
    default=0.0,
    minimum=0,
    maximum=1,
)
EMERGENCY_FACTOR = Field(
    "emergency_factor",
    "number",
    "After an outage, a branch with no emergency rating may carry this many times its rating.",
    default=1.0,
    minimum=0.01,
    maximum=100,
    rare=True,
)


@dataclass(frozen=True)
class Security:
    """By default the intact grid's limits, held outright."""

    area: str = ""  # that is watched after each contingency; "" for none
    emergency_factor: float = 1.0
    min_room: float = 0.0
    tolerates_overloads: bool = False
    own_grid: bool = False  # only the area's own grid is known, so an outage leaves the tie flows as they are

    @classmethod
    def of(cls, options: dict[str, Any], area: str) -> "Security":
        """What a study's options ask of this area."""
        return cls(
            area if options[SECURITY.name] == "n-1" else "",
            options[EMERGENCY_FACTOR.name],
            options[MIN_ROOM.name],
            options[EXISTING_OVERLOADS.name] == "tolerate",
        )

    def outages(self, grid: Grid) -> Outages:
        """The area's contingencies on this network, and the limits after them."""
        key = Outages, self.area, self.emergency_factor, self.own_grid
        if key not in grid.derived:
            grid.derived[key] = Outages(Area(grid, self.area), self.emergency_factor, self.own_grid)
        return grid.derived[key]


INTACT = Security()
