"""What is wrong with an input, where, and what the user may answer to mend it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

# Where each row came from. Readers add these columns; they are dropped once a case is valid.
FILE = "_file"
ROW = "_row"
LISTED_PER_CAUSE = 50


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong, or worth a note, and where."""

    message: str
    file: str = ""
    row: int | None = None
    column: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "row", self.row or None)  # 0 in a format that has no rows

    def __str__(self) -> str:
        place = [self.file, f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else ""]
        where = ", ".join(filter(None, place))
        return f"{where}: {self.message}" if where else self.message


@dataclass(frozen=True)
class Question:
    """Something a file does not settle. The answer is passed back to the reader as `answers[key]`."""

    key: str
    prompt: str
    choices: dict[str, str] = field(default_factory=dict)  # answer -> label; empty means free text
    default: str | None = None  # None: the file cannot be read without an answer
    preview: list[list[str]] = field(default_factory=list)  # first rows of the file, header first
    file: str = ""
    column: str = ""  # the header, in a question about what a column holds
    suggested: str = ""  # a likely answer, where there is no default


class InputError(Exception):
    """Every problem found in an input, with the questions whose answers would settle some of them.

    Attributes:
        problems: each with its `message`, `file`, `row` and `column`. The exception's text lists them all.
        questions: each with its `key`, `prompt`, `choices` and perhaps a `suggested` answer.
        previews: of a profile and its prices as the suggested answers would read them, if only answers are lacking.
        notes: the import report that goes with those previews.

    Example:
        >>> try:
        ...     bw.solve("three-zones", price_cap="high")
        ... except bw.InputError as error:
        ...     print(error.problems[0].column, error.problems[0].message)
        price_cap 'high' is not a number.
    """

    def __init__(
        self,
        problems: Iterable[Problem],
        questions: Iterable[Question] = (),
        previews: Iterable[Any] = (),
        notes: Iterable[Problem] = (),
    ) -> None:
        self.problems = list(problems)
        self.questions = list(questions)
        self.previews = list(previews)
        self.notes = list(notes)
        super().__init__(self.problems, self.questions)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NotAGrid(InputError):
    """A file of a general format, such as netCDF, that holds something else than a grid."""


def row_problems(
    table: str, frame: pd.DataFrame, wrong: Any, column: str, message: str | Callable[[pd.Series], str]
) -> list[Problem]:
    """One problem for each row that the mask `wrong` selects; a long run of them ends in a count."""
    if not np.any(wrong):
        return []
    rows = frame[wrong]
    problems = [
        Problem(
            message if isinstance(message, str) else message(row),
            str(row.get(FILE, table)),
            int(row[ROW]) if ROW in row else int(label) + 2,
            column,
        )
        for label, row in rows.head(LISTED_PER_CAUSE).iterrows()
    ]
    if len(rows) > LISTED_PER_CAUSE:
        more = f"{len(rows) - LISTED_PER_CAUSE:,} more rows have the same problem."
        problems.append(Problem(more, problems[-1].file, None, column))
    return problems
