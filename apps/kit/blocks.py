"""The pieces of a page. All text in them is plain, and is escaped when shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from apps.kit.wording import number
from workers.tables import Table
from workers.tables.names import Names

Tone = Literal["plain", "good", "warning", "bad"]


@dataclass
class Answer:
    """The sentence a page leads with."""

    text: str


@dataclass
class Heading:
    """Opens a section of a long page."""

    text: str
    caption: str = ""


@dataclass
class Stat:
    """One headline figure."""

    label: str
    value: float | str | None  # None or NaN shows as a dash
    unit: str = ""
    hint: str = ""
    tone: Tone = "plain"
    decimals: int | None = None  # default: by the value's size

    @property
    def in_words(self) -> bool:
        """Whether the value is text rather than a number."""
        return isinstance(self.value, str)

    @property
    def text(self) -> str:
        """The value as it is shown, without its unit."""
        if isinstance(self.value, str):
            return self.value
        return number(self.value, self.unit, self.decimals).partition("\N{NO-BREAK SPACE}")[0]

    @property
    def shown_unit(self) -> str:
        """None beside a missing value."""
        return "" if self.text == number(None) else self.unit


@dataclass
class Stats:
    """A row of headline figures."""

    items: Sequence[Stat]


@dataclass
class Chart:
    """A Plotly figure.

    Every string in it is escaped, and "\\n" breaks a line. Only hover and text templates are left as written, so
    users' text enters those through `customdata`, `text` or `fullData.name`, never directly.
    """

    title: str
    figure: Any
    caption: str = ""
    half: bool = False  # two half charts stand side by side on a wide screen
    # Clicking a point sets these query parameters to the first values of its `customdata`, on `click_view` if given.
    click: tuple[str, ...] = ()
    click_view: str = ""


@dataclass
class Listing:
    """A table that the page sorts, searches and splits into pages; the frame may be large.

    Headings and units come from `declared`, or else from the column names (`accepted_mw` is "Accepted", in MW).
    """

    title: str
    frame: pd.DataFrame
    declared: Table | None = None
    caption: str = ""
    links: Mapping[str, Callable[[Mapping[str, Any]], str]] = field(default_factory=dict)  # column -> row -> address
    labels: Mapping[str, str] = field(default_factory=dict)  # headings to use instead
    total: Mapping[str, Any] | None = None  # a closing row
    empty: str = "Nothing to list."
    half: bool = False
    tools: bool = True  # False for a table that is only read: no search, sorting or download
    badges: Mapping[str, Mapping[Any, Tone]] = field(default_factory=dict)  # column -> value -> its badge's tone
    decimals: Mapping[str, int] = field(default_factory=dict)  # default: as few as a column's values need
    names: Names = field(default_factory=Names)  # shown in place of the ids of nodes and branches
    signed: Sequence[str] = ()  # columns of differences, whose rises get a plus
    row_link: Callable[[Mapping[str, Any]], "Link | None"] | None = None  # in a last column
    per_page: int = 0  # if not the usual number. A report then shows the first page only.


def total_row(frame: pd.DataFrame, *columns: str) -> dict[str, Any]:
    """A listing's `total`: the sums of these columns."""
    return {frame.columns[0]: "Total", **frame[list(columns)].sum().round(6).to_dict()}


@dataclass
class Note:
    """A remark, in a box of its tone."""

    text: str
    tone: Tone = "plain"


@dataclass
class Waiting:
    """Stands in for what a worker is still working out. The page shows that by itself once it is there."""

    text: str
    worker_listening: bool


@dataclass
class Link:
    """Where to go next."""

    label: str
    url: str
    sends: dict[str, str] | None = None  # with these values it is a button that sends an action's form at once


@dataclass
class Links:
    """A row of links."""

    items: Sequence[Link]


Block = Answer | Heading | Stats | Chart | Listing | Note | Waiting | Links
