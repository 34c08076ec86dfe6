"""MATPOWER cases saved as MATLAB's `.mat`."""

from dataclasses import dataclass, field, replace
from typing import Any

from workers.phrases import listed
from workers.tables.grids.isolation import extracted
from workers.tables.grids.matpower import case_tables
from workers.tables.problems import InputError, NotAGrid, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.schema import Tables

TABLES = {"bus", "gen", "branch"}


@dataclass(frozen=True)
class Stored:
    """A field of the case. Its rows are numbered within the matrix."""

    file: str
    name: str
    matrix: list[list[float]] | None = None
    texts: list[str] = field(default_factory=list)
    line: int = 0

    @property
    def text(self) -> str:
        return "".join(self.texts) if self.matrix is None else f"{self.number():g}"

    def number(self) -> float:
        if len(cells := [cell for _, row in self.rows() for cell in row]) != 1:
            raise refusal(f"{self.name} is not one number.", self.file)
        return cells[0]

    def rows(self) -> list[tuple[int, list[float]]]:
        if self.matrix is None:
            raise refusal(f"{self.name} is not a table of numbers.", self.file)
        return list(enumerate(filter(None, self.matrix), 1))

    def strings(self) -> list[str]:
        return self.texts


def read(name: str, content: bytes, reading: Reading) -> Tables:
    if not content.startswith(b"MATLAB "):
        raise NotAGrid([Problem("This is not a MATLAB file of version 5 to 7, or it is damaged.", name)])
    if content.startswith(b"MATLAB 7.3"):
        raise NotAGrid([Problem("Version 7.3 of MATLAB's format is not read. Save the case with -v7.", name)])
    structures: dict[str, dict[str, Any]] = next(extracted("matlab", [name], [{"case.mat": content}]))
    cases = [key for key, fields in structures.items() if fields.keys() >= TABLES]
    if not cases:
        raise NotAGrid(
            [Problem("This MATLAB file holds no MATPOWER case: nothing in it has bus, gen and branch.", name)]
        )
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(f"This holds several cases: {listed(cases)}. Save one, or call one mpc.", name)
    fields = structures["mpc" if "mpc" in cases else cases[0]]
    try:
        return case_tables(name, {key: Stored(name, f"mpc.{key}", **value) for key, value in fields.items()}, reading)
    except InputError as error:  # with no lines to look up, a row's number needs its explanation
        hint = " The row is counted within its table."
        error.problems = [replace(one, message=one.message + hint * bool(one.row)) for one in error.problems]
        raise
