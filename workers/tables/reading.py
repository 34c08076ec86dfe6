"""What the readers of one upload share: the user's answers, the report so far, and what is left of the limits."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from workers.phrases import listed, quoted
from workers.tables import limits
from workers.tables.problems import InputError, Problem, Question

RECALLED = "Questions were answered as for an earlier file with this header."
FORGOTTEN = ("table", "repeated_hour")  # these answers say nothing about the next file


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
    memory: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # earlier uploads' answers, by layout
    learnt: dict[str, dict[str, str]] = field(default_factory=dict)  # this upload's, to add to them
    layouts: dict[str, str] = field(default_factory=dict)  # of each scope that holds a series
    hopeful: bool = False  # an open question's suggestion is followed, to find the next questions and draw a preview
    doubts: set[Problem] = field(default_factory=set)  # the problems that only stand for an open question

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
        return topic if self.lone or not scope else f"{self._first_alike(scope)}.{topic}"

    def answer(self, scope: str, topic: str, own: bool = False) -> str | None:
        """`bids.decimal` answers for one file, and `decimal` for all, unless only the file's `own` answer counts."""
        keys = [f"{scope}.{topic}", f"{self._first_alike(scope)}.{topic}", *[topic] * (self.lone or not own)]
        return next((value for key in keys if (value := str(self.answers.get(key) or "").strip())), None)

    def recall(self, scope: str, topic: str, file: str) -> str | None:
        """The answer that was given for an earlier file of this layout."""
        answer = self.memory.get(self.layouts.get(scope, ""), {}).get(topic)
        if answer and (note := Problem(RECALLED, file)) not in self.notes:
            self.notes.append(note)
        return answer

    def keep(self, scope: str, topic: str, answer: str) -> None:
        if scope in self.layouts and topic not in FORGOTTEN:
            self.learnt.setdefault(self.layouts[scope], {})[topic] = answer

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
        *,
        column: str = "",
        shown: bool = False,
        given: str | None = None,
    ) -> str | None:
        """The user's choice, or else the default. With neither, `doubt` becomes a problem and None is returned.

        A default that the file has `shown` gives way to an answer for this file, but not to one for all files.
        `given` is an answer that the caller found under another key.
        """
        key = self.key(scope, topic)
        given = given or self.answer(scope, topic, own=shown and default is not None)
        if given is None and (for_all := self.answer(scope, topic)) and for_all.lower() != str(default).lower():
            self.note(f"The file shows that {topic} is {default}, not {for_all}. Answer {key} to differ.", doubt.file)
        if given is None and (recalled := self.recall(scope, topic, doubt.file)) in choices:
            given = recalled
        chosen = default
        if given is not None:
            chosen = given if given in choices else next((c for c in choices if c.lower() == given.lower()), None)
            if chosen and (chosen != default or self.recall(scope, topic, doubt.file)):
                self.keep(scope, topic, chosen)
        cause = doubt.message if given is None else f"{quoted(given)} is not an answer to this: {prompt}"
        problem = replace(doubt, message=f"{cause} Answer {key} with one of: {listed(choices, 14, 'or')}.")
        self.ask(Question(key, prompt, choices, chosen, list(preview), doubt.file, column, suggested), problem)
        return chosen or (suggested if self.hopeful and suggested else None)

    def ask(self, question: Question, doubt: Problem) -> None:
        """Files of one layout share a question. It is open, with `doubt` as its problem, if any leaves it so."""
        earlier = self.questions.get(question.key)
        if earlier and (earlier.default is None or (earlier.file != question.file and question.default is not None)):
            return
        self.questions[question.key] = question
        if question.default is None:
            self.problems.append(doubt)
            self.doubts.add(doubt)

    def tentative(self) -> "Reading":
        """For a trial that follows suggestions. What it finds counts only once it is adopted."""
        return replace(self, problems=[], notes=[], questions={}, doubts=set(), hopeful=True)

    def adopt(self, trial: "Reading", columns: Collection[str] | None = None) -> None:
        """Its questions, with its problems and notes: all, or those of these columns."""

        def counts(finding: Problem) -> bool:
            return finding not in trial.doubts and (columns is None or not finding.column or finding.column in columns)

        self.problems += filter(counts, trial.problems)
        self.notes += filter(counts, trial.notes)
        for question in trial.questions.values():
            self.ask(question, next(iter(trial.doubts), Problem("")))

    @contextmanager
    def following_suggestions(self) -> Iterator[None]:
        self.hopeful = True
        try:
            yield
        finally:
            self.hopeful = False

    def _first_alike(self, scope: str) -> str:
        layout = self.layouts.get(scope)
        return next((first for first, its in self.layouts.items() if its == layout), scope)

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
