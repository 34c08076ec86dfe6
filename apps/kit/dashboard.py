"""How a study presents itself. The pages and the API serve every part declared here.

A function here may raise StudyError, whose message the user is shown.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import pandas as pd

from apps.kit.blocks import Block, Stat
from apps.kit.pages import Page, RunPage
from apps.kit.terms import Term
from workers.registry import KINDS
from workers.tables import Field, Tables

Values = dict[str, Any]


@dataclass(frozen=True)
class View:
    """One tab of a run's result."""

    slug: str
    title: str
    build: Callable[[RunPage], list[Block]]
    shown: Callable[[RunPage], bool] = lambda run: True  # whether it has a tab; links reach it either way
    shows_warnings: bool = False  # after its answer, in place of the box above every tab
    in_report: bool = True  # False for one that is little without the solver


@dataclass(frozen=True)
class File:
    """What an export or action gives to download."""

    name: str
    content: bytes
    content_type: str = "application/octet-stream"


@dataclass(frozen=True)
class Export:
    """A download other than a result table. It reads its choices with `run.param`."""

    slug: str
    label: str
    build: Callable[[RunPage], File]
    help: str = ""  # shown with its choices


@dataclass(frozen=True)
class Sweep:
    """Several runs of one scenario, shown side by side."""

    slug: str
    label: str
    help: str
    # (the scenario's options, the fields' values) -> each run's label and the options it changes
    variants: Callable[[Values, Values], dict[str, Values]]
    fields: tuple[Field, ...] = ()


@dataclass(frozen=True)
class NewScenario:
    """A scenario on the run's own inputs, with these settings and tables changed. It is started at once."""

    name: str
    settings: Values = field(default_factory=dict)  # `kind` may be among them
    tables: Tables = field(default_factory=dict)


@dataclass(frozen=True)
class NewBids:
    """Rows for the bid book that the user chooses, or a new one. They replace rows with the same id and period."""

    name: str
    tables: Tables


@dataclass(frozen=True)
class Action:
    """A form that carries a result into other work.

    A field that refers to "runs.KIND" lets the user choose finished runs of that kind, and yields RunPages.
    """

    slug: str
    label: str
    help: str
    perform: Callable[[RunPage, Values], NewScenario | NewBids | File]
    fields: tuple[Field, ...] = ()
    into_bid_book: bool = False  # it returns NewBids, so the form also asks which book
    # For fields whose values depend on the run: field -> value -> its label. The form shows a menu of them.
    menus: Callable[[RunPage], dict[str, dict[str, str]]] | None = None
    opens: str = ""  # the view of the new run that answers it, if not the first


@dataclass(frozen=True)
class Breakdown:
    """A quantity by what the index of `values` names: `period`, `day`, a zone, a bid and so on."""

    title: str
    values: pd.Series
    label: str
    unit: str
    _: KW_ONLY
    movers: bool = False  # a table of those that moved most, rather than a chart of all
    absent_is_zero: bool = True  # or else what only one run has is left out
    minutes: float = 15  # of a period


@dataclass(frozen=True)
class Measures:
    """What a run is set against another by."""

    lead: Sequence[Stat] = ()  # what the reader pays or earns
    breakdowns: Callable[[], list[Breakdown]] = list
    covers: str = ""  # such as "96 periods". Runs that differ in it are not like for like.


@dataclass(frozen=True)
class Dashboard:
    """The first view with a tab opens first. Audit, downloads and inputs are tabs that every study gets."""

    views: tuple[View, ...]
    headline: Callable[[RunPage], list[Stat]]  # from the summary alone; lists and comparisons show it too
    compare: Callable[[Page, Sequence[RunPage]], list[Block]] = lambda page, runs: []  # runs have distinct names
    sweeps: tuple[Sweep, ...] = ()
    actions: tuple[Action, ...] = ()
    exports: tuple[Export, ...] = ()
    terms: tuple[Term, ...] = ()
    measure: Callable[[Page, Sequence[RunPage]], list[Measures]] = lambda page, runs: [Measures() for _ in runs]


def dashboard_path(kind: str, package: str) -> str:
    """`workers.curves.study:STUDY` is shown by `PACKAGE.curves:STUDY`."""
    study, name = KINDS[kind].removeprefix("workers.").split(".study:")
    return f"{package}.{study}:{name}"
