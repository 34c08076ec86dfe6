"""A study's inputs, to look at and to edit."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from workers.phrases import counted
from workers.study import Bundle, Inputs
from workers.tables import Preview, Question, Tables
from workers.tables.adjustments import Rows

LINE_WIDTH = 100


@dataclass(frozen=True)
class Origin:
    """A case as it was read. A table that is still the same keeps the file and row that a problem should name."""

    tables: Tables = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    assumed_timezones: frozenset[str] = frozenset()  # in which times without an offset were read, unasked


@dataclass(frozen=True)
class Solved:
    """What a result's charts are drawn from, whatever becomes of its tables."""

    name: str
    description: str
    inputs: Inputs
    adjustments: Rows
    found: Bundle


@dataclass(eq=False, repr=False)
class Case:
    """The tables and options of a study. `read_case` and `example` make one; edit it freely, as `solve` checks it.

    Attributes:
        tables: a frame for each table, by name.
        options: those of `study.toml`, with `kind` if it is known.
        report: the import report, a line for each thing that was ignored, assumed or derived.
        questions: the choices that were made by default. `read_case` takes other answers by their `key`.
        name: of the file, folder or example.
        description: of an example, with the credit for its data.
        previews: of a profile and its prices as they were read: the total, the peak and the first week.

    Example:
        >>> case = bw.example("three-zones")
        >>> case.tables["bids"]["price"] += 5
        >>> case.options["coupled"] = False
        >>> bw.solve(case).options["coupled"]
        False
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    report: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    name: str = ""
    description: str = ""
    origin: Origin = field(default_factory=Origin)
    previews: list[Preview] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [
            f"Case {self.name!r}" if self.name else "Case",
            repr_line("tables", table_sizes(self.tables)),
            repr_line("options", (f"{name}={value!r}" for name, value in self.options.items())),
        ]
        if self.report:
            lines.append(repr_line("report", [counted(len(self.report), "note")]))
        return "\n".join(lines)


def table_sizes(tables: Tables) -> list[str]:
    """Each table's name with its number of rows."""
    return [f"{name}[{len(frame):,}]" if isinstance(frame, pd.DataFrame) else name for name, frame in tables.items()]


def repr_line(label: str, items: Iterable[str]) -> str:
    """One entry of a `repr`, cut off after three lines."""
    head = f"  {label}:".ljust(12)
    text = ", ".join(items) or "none"
    indent = " " * len(head)
    return textwrap.fill(text, LINE_WIDTH, initial_indent=head, subsequent_indent=indent, max_lines=3, placeholder=" …")
