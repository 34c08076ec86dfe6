"""The literal assignments in a MATLAB function, read as text. Any other statement is refused, as nothing is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from workers.phrases import listed, quoted
from workers.tables.problems import InputError, Problem
from workers.tables.reading import Reading, refusal

Line = tuple[int, str]  # its number in the file, and its text
NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?|[Ii]nf|NaN|nan)")
# A quote straight after a name or a closing bracket transposes; anywhere else it starts a string.
STRING_OR_COMMENT = re.compile(r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"(?:[^"]|"")*+"|(?:[%#]|\.\.\.).*""")
HEADER = re.compile(r"function\s+\[?\s*(\w+)\s*\]?\s*=\s*\w+\s*(?:\(\s*\))?")
ASSIGNMENT = re.compile(r"(\w+)\.(\w+(?:\.\w+)*)\s*=(?!=)")
STATEMENTS_NAMED = 20
CONSTANT_IF = re.compile(r"if\b[\s(]*(0|1|false|true)[\s)]*")
OPENS_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try)\b")
ENDS_BLOCK = re.compile(r"end(?:if|for|while|switch|_try_catch)?")
MASK = 0xF0000  # a string's signs are moved into this private plane of Unicode, where they mean nothing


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

    def strings(self) -> list[str]:
        return [_unmasked(text) for text in re.findall(r"(?<!\w)'([^']*)'(?!\w)", self.text)]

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
            raise refusal(f"{quoted(_unmasked(text))} in {self.name} is not a plain number.", self.file, line)
        return float(text.lower().replace("d", "e"))


def assignments(file: str, text: str, reading: Reading | None = None) -> dict[str, Value]:
    """The fields of the structure that the function returns. The report names those that are switched off."""
    skipped: list[Line] = []
    structure, ended = "mpc", False
    values: dict[str, Value] = {}
    others: list[Problem] = []
    for position, lines in enumerate(_reached(file, _statements(file, _code(file, text, skipped)), skipped)):
        line, first = lines[0][0], lines[0][1].strip()
        match = ASSIGNMENT.match(first)
        if not position and first.startswith("function"):
            if not (header := HEADER.fullmatch(first)):
                raise refusal("This is not a MATPOWER case of version 2, which returns one structure.", file, line)
            structure = header[1]
        elif first in ("end", "endfunction"):
            ended = True
        elif match and match[1] == structure and match[2] not in values and not ended:
            values[match[2]] = Value(file, f"{structure}.{match[2]}", [(line, first[match.end() :]), *lines[1:]])
        else:
            message = f"{quoted(_unmasked(first))} on line {line} is a statement that would have to be run."
            others.append(Problem(message, file, line))
    if others and not values:
        raise refusal("This is not a MATPOWER case of version 2: it sets no mpc.bus.", file)
    if others:
        advice = "The file is read, never run. Load it in MATPOWER, write it out with savecase, and upload that."
        raise InputError([*others[:STATEMENTS_NAMED], Problem(advice, file)])
    unset = [
        (line, match[0]) for line, code in sorted(skipped) if (match := re.match(rf"{structure}\.\w+", code.strip()))
    ]
    if unset and reading:
        named = listed(f"{name} on line {line}" for line, name in unset)
        reading.note(f"Commented out or switched off, and so not read: {named}.", file)
    return values


def _reached(file: str, statements: Iterator[list[Line]], skipped: list[Line]) -> Iterator[list[Line]]:
    """Without those that `if 0` or `return` switches off, which go to `skipped`."""
    blocks: list[tuple[int, bool | None]] = []  # where each opens, and whether it runs; None within one that does not
    returned = False
    for lines in statements:
        line, first = lines[0][0], lines[0][1].strip()
        is_running = all(runs for _, runs in blocks)
        if returned:
            skipped.append(lines[0])
        elif is_running and (condition := CONSTANT_IF.fullmatch(first)):
            blocks.append((line, condition[1] in ("1", "true")))
        elif not is_running and OPENS_BLOCK.match(first):
            blocks.append((line, None))
        elif blocks and ENDS_BLOCK.fullmatch(first):
            blocks.pop()
        elif blocks and (runs := blocks[-1][1]) is not None and re.match(r"else(if)?\b", first):
            if first != "else":
                raise refusal("This branch of an if would have to be run. Write else on a line of its own.", file, line)
            blocks[-1] = (line, not runs)
        elif not is_running:
            skipped.append(lines[0])
        elif not (returned := first == "return"):
            yield lines
    if blocks and not returned:
        raise refusal("The block opened here has no end. The file may be cut short.", file, blocks[-1][0])


def _statements(file: str, lines: Iterator[Line]) -> Iterator[list[Line]]:
    depth = 0
    pending: list[Line] = []
    for line, code in lines:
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


def _code(file: str, text: str, skipped: list[Line]) -> Iterator[Line]:
    """Lines without comments, with continued ones joined, and with the signs in strings masked."""
    comments: list[int] = []  # the lines on which the open block comments start
    held: list[Line] = []
    for line, content in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if content.strip() in ("%{", "#{"):  # Octave has both
            comments.append(line)
        elif comments and content.strip() in ("%}", "#}"):
            comments.pop()
        elif comments:
            skipped.append((line, content))
        else:
            code = STRING_OR_COMMENT.sub(_tamed, content)
            held.append((line, code.removesuffix("...")))
            if not code.endswith("..."):
                yield held[0][0], " ".join(part for _, part in held)
                held = []
    if comments:
        raise refusal("The block comment opened here is never closed. The file may be cut short.", file, comments[0])
    yield from held


def _tamed(match: re.Match[str]) -> str:
    if (mark := match[0][0]) in "'\"":
        text = match[0][1:-1].replace(2 * mark, mark)
        return "'" + re.sub(r"(?a)[^\w\x80-\U0010ffff]", lambda sign: chr(MASK + ord(sign[0])), text) + "'"
    return "..." if mark == "." else ""


def _unmasked(text: str) -> str:
    return text.translate({MASK + code: code for code in range(128)})
