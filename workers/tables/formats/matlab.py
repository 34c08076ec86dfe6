"""The literal assignments in a MATLAB function, read as text. Any other statement is refused, as nothing is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from workers.phrases import quoted
from workers.tables.problems import InputError, Problem
from workers.tables.reading import refusal

Line = tuple[int, str]  # its number in the file, and its text
NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?|[Ii]nf|NaN|nan)")
# A quote straight after a name or a closing bracket transposes; anywhere else it starts a string.
STRING_OR_COMMENT = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"[^"]*+"|(?:[%#]|\.\.\.).*""")
HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*\w+\s*(?:\(\s*\))?")
ASSIGNMENT = re.compile(r"(\w+)\.(\w+(?:\.\w+)*)\s*=(?!=)")
STATEMENTS_NAMED = 20


@dataclass(frozen=True)
class Value:
    """The right-hand side of an assignment."""

    file: str
    name: str
    lines: list[Line]

    @property
    def line(self) -> int:
        return self.lines[0][0]

    @property
    def text(self) -> str:
        return " ".join(text for _, text in self.lines).strip()

    def number(self) -> float:
        return self._number(self.text, self.line)

    def rows(self) -> list[tuple[int, list[float]]]:
        """A matrix of plain numbers, each row with its line."""
        text = self.text
        if not (text.startswith("[") and text.endswith("]") and text.count("[") == 1):
            message = f"{self.name} is computed, not written out as a table of numbers. The file is read, never run."
            raise refusal(message, self.file, self.line)
        return [
            (line, [self._number(cell, line) for cell in cells])
            for line, content in self.lines
            for row in content.replace("[", " ").replace("]", " ").split(";")
            if (cells := row.replace(",", " ").split())
        ]

    def _number(self, text: str, line: int) -> float:
        if not NUMBER.fullmatch(text):
            raise refusal(f"{quoted(text)} in {self.name} is not a plain number.", self.file, line)
        return float(text.lower().replace("d", "e"))


def assignments(file: str, text: str) -> dict[str, Value]:
    """The fields of the structure that the function returns."""
    structure, ended = "mpc", False
    values: dict[str, Value] = {}
    others: list[Problem] = []
    for position, lines in enumerate(_statements(file, text)):
        line, first = lines[0][0], lines[0][1].strip()
        match = ASSIGNMENT.match(first)
        if not position and first.startswith("function"):
            if not (header := HEADER.fullmatch(first)):
                raise refusal("This is not a MATPOWER case of version 2, which returns one structure.", file, line)
            structure = header[1]
        elif first in ("end", "return", "endfunction"):
            ended = True
        elif match and match[1] == structure and match[2] not in values and not ended:
            values[match[2]] = Value(file, f"{structure}.{match[2]}", [(line, first[match.end() :]), *lines[1:]])
        else:
            others.append(
                Problem(f"{quoted(first)} on line {line} is a statement that would have to be run.", file, line)
            )
    if others and not values:
        raise refusal("This is not a MATPOWER case of version 2: it sets no mpc.bus.", file)
    if others:
        advice = "The file is read, never run. Load it in MATPOWER, write it out with savecase, and upload that."
        raise InputError([*others[:STATEMENTS_NAMED], Problem(advice, file)])
    return values


def _statements(file: str, text: str) -> Iterator[list[Line]]:
    depth = 0
    pending: list[Line] = []
    for line, code in _code(text):
        start = 0
        for mark in re.finditer(r"[\[\]{}();,]", code):
            depth += (mark[0] in "[{(") - (mark[0] in "]})")
            if depth < 0:
                raise refusal(f"This {mark[0]} closes nothing.", file, line)
            if not depth and mark[0] in ";,":
                pending.append((line, code[start : mark.start()]))
                start = mark.end()
                if pending[0][1].strip():
                    yield pending
                pending = []
        if code[start:].strip():
            pending.append((line, code[start:]))
        if pending and not depth:
            yield pending
            pending = []
    if pending:
        raise refusal("A bracket opened here is never closed. The file may be cut short.", file, pending[0][0])


def _code(text: str) -> Iterator[Line]:
    """Lines without comments, with continued ones joined, and with nothing but letters and digits in strings."""
    commented = 0
    held: list[Line] = []
    for line, content in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if commented or content.strip() == "%{":
            commented += (content.strip() == "%{") - (content.strip() == "%}")
            continue
        code = STRING_OR_COMMENT.sub(_tamed, content)
        held.append((line, code.removesuffix("...")))
        if not code.endswith("..."):
            yield held[0][0], " ".join(part for _, part in held)
            held = []
    yield from held


def _tamed(match: re.Match[str]) -> str:
    if match[0][0] in "'\"":
        return "'" + re.sub(r"\W", "", match[0]) + "'"
    return "..." if match[0][0] == "." else ""
