"""What the readers of one upload share: the user's answers, the report so far, and what is left of the limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from workers.phrases import listed, quoted
from workers.tables import limits
from workers.tables.problems import InputError, Problem, Question


def refusal(message: str, file: str = "", row: int | None = None, column: str = "") -> InputError:
    return InputError([Problem(message, file, row, column)])


@dataclass
class Reading:
    answers: Mapping[str, str] = field(default_factory=dict)
    lone: bool = True  # with one file or sheet, a question's key needs no prefix
    timezone: str = ""  # of times without an offset, from the study's options
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    # Files whose time zone was assumed: the question's key, and the problem to raise if other files cast doubt on it.
    assumed_zones: dict[str, tuple[str, Problem]] = field(default_factory=dict)
    files: int = 0
    rows: int = 0
    repeats: int = 0
    unpacked_bytes: int = 0

    def note(self, message: str, file: str = "", row: int | None = None, column: str = "") -> None:
        self.notes.append(Problem(message, file, row, column))

    def refuse(self, message: str, file: str = "", row: int | None = None, column: str = "") -> None:
        self.problems.append(Problem(message, file, row, column))

    def absorb(self, error: InputError) -> None:
        """Keep a file's problems and go on to the next file, unless a limit was passed."""
        if isinstance(error, limits.LimitError):
            raise error
        self.problems += error.problems
        self.questions |= {question.key: question for question in error.questions}

    def key(self, scope: str, topic: str) -> str:
        return topic if self.lone or not scope else f"{scope}.{topic}"

    def answer(self, scope: str, topic: str) -> str | None:
        """`bids.decimal` answers for one file, and `decimal` for all."""
        for key in (f"{scope}.{topic}", topic):
            if value := str(self.answers.get(key) or "").strip():
                return value
        return None

    def choose(
        self,
        scope: str,
        topic: str,
        prompt: str,
        choices: dict[str, str],
        doubt: Problem,
        default: str | None = None,
        preview: Iterable[list[str]] = (),
        suggested: str = "",
    ) -> str | None:
        """The user's choice, or else the default. With neither, `doubt` becomes a problem and None is returned."""
        key, given = self.key(scope, topic), self.answer(scope, topic)
        chosen = default
        if given is not None:
            chosen = given if given in choices else next((c for c in choices if c.lower() == given.lower()), None)
        if chosen is None:
            cause = doubt.message if given is None else f"{quoted(given)} is not an answer to this: {prompt}"
            message = f"{cause} Answer {key} with one of: {listed(choices, 14, 'or')}."
            self.problems.append(Problem(message, doubt.file, doubt.row, doubt.column))
        self.questions[key] = Question(key, prompt, choices, chosen, list(preview), doubt.file, suggested=suggested)
        return chosen

    def count_unpacked(self, size_bytes: int, file: str) -> None:
        self.unpacked_bytes += size_bytes
        limits.enforce_size(self.unpacked_bytes, limits.UNPACKED_BYTES, "Unpacked, the upload", file)

    def count_repeats(self, quarter_hours: int, file: str) -> None:
        """Rows that a file implies but does not write, by which a small file could fill the memory."""
        self.repeats += quarter_hours
        limits.enforce(self.repeats, limits.REPEATS, "quarter-hours that repeat the one before", file)

    def count_rows(self, rows: int, file: str) -> None:
        self.rows += rows
        limits.enforce(self.rows, limits.ROWS, "rows in the upload", file)
