"""What people ask "what if?" about, and the tables or options that each question changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

OPERATIONS = {"scale": "Multiply by", "add": "Add", "set": "Set to", "remove": "Remove"}
BY_NUMBER = ("scale", "add", "set")


@dataclass(frozen=True)
class Subject:
    """One entry of the form's menu."""

    slug: str
    label: str
    named: str  # an adjustment on one of them
    named_all: str = ""  # and on all of them, if that makes sense
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by table: the first table leads
    key: str = ""  # the column that tells one of them from another
    asks: str = ""  # the label of the menu to choose one from
    operations: tuple[str, ...] = BY_NUMBER  # the first is the usual one


RATINGS = ("rating_mw", "emergency_rating_mw")
CAPACITIES = ("forward_mw", "backward_mw")
QUANTITY = ("quantity_mw",)
BORDER = Subject(
    "border",
    "A border’s capacity",
    "Border {}",
    "Every border",
    {"borders": CAPACITIES},
    "border",
    "Border",
    (*BY_NUMBER, "remove"),
)
LINE = Subject(
    "line",
    "A line’s rating",
    "Line {}",
    "Every line",
    {"branches": RATINGS, "branch_schedules": RATINGS},
    "branch",
    "Line",
    (*BY_NUMBER, "remove"),
)
PROVIDER = Subject(
    "provider", "A provider’s bids", "Provider {}", "", {"bids": QUANTITY}, "provider", "Provider", ("remove", "scale")
)
BATTERY = Subject("battery", "The battery’s size", "", asks="Size")
OPTION = Subject("option", "An option", "", asks="Option", operations=("set", "scale", "add"))
ADJUSTMENT = Subject("adjustment", "One of its adjustments", "", asks="Adjustment", operations=("set",))
ROWS = Subject("rows", "Any other rows", "", operations=(*BY_NUMBER, "remove"))
SUBJECTS = {
    subject.slug: subject
    for subject in (
        LINE,
        BORDER,
        PROVIDER,
        Subject("needs", "The TSOs’ needs", "Needs in {}", "Needs", {"needs": QUANTITY}, "zone", "Zone"),
        Subject("bid-prices", "Bid prices", "Bid prices in {}", "Bid prices", {"bids": ("price",)}, "zone", "Zone"),
        Subject("bids", "Bid volumes", "Bids in {}", "Bids", {"bids": QUANTITY}, "zone", "Zone", ("scale", "remove")),
        Subject("imbalances", "The imbalances", "", "Imbalances", {"imbalances": ("imbalance_mw",)}),
        BATTERY,
        Subject("load", "The site’s load", "", "Load", {"profile": ("load_kw", "actual_load_kw")}),
        Subject("solar", "Solar output", "", "Solar output", {"profile": ("pv_kw", "actual_pv_kw")}),
        Subject("price", "Day-ahead prices", "", "Day-ahead prices", {"day_ahead": ("price",), "profile": ("price",)}),
        OPTION,
        ADJUSTMENT,
        ROWS,
    )
}
BATTERY_SIZES = {"capacity": "battery_kwh", "power": "battery_kw"}
