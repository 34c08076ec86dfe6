"""What people call a grid's nodes and branches, in place of or beside their ids."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from workers.tables.schema import Tables

SHORT_ID = 24  # characters; a longer id, such as CGMES's, tells a reader nothing
AFTER_LOSS = " after the loss of "
NODE_COLUMNS = ("node", "from_node", "to_node", "hub")
BRANCH_COLUMNS = ("branch", "tie_line", "contingency", "limit", "up_limit", "down_limit")
SENTENCES = ("warnings", "reason", "remedy", "detail", "note")
BEFORE_A_NODE = ("node", "Node", "bus", "hub")  # after which even a number is an id
WORD_START = re.compile(r"(?<![\w.-])\w+")
WORD_END = re.compile(r"(?![\w-]|\.\w)")


class Names:
    """The labels of those nodes and branches that have a name. Each label is unique."""

    def __init__(self, nodes: pd.DataFrame | None = None, branches: pd.DataFrame | None = None) -> None:
        self._node_names = _named(nodes, "node")
        self._branch_names = _named(branches, "branch")
        self._branch_ids = [] if branches is None else branches["branch"].tolist()
        self._nodes = _labels(self._node_names)
        self._branches = _labels(self._branch_names)

    @classmethod
    def of(cls, tables: Tables) -> "Names":
        return cls(tables.get("nodes"), tables.get("branches"))

    def __bool__(self) -> bool:
        return bool(self._nodes or self._branches)

    def node(self, node: str) -> str:
        return self._nodes.get(node, node)

    def branch(self, branch: str) -> str:
        """Also of a limit that holds after an outage."""
        return _each_part(self._branches, branch)

    def of_column(self, column: str) -> Callable[[str], str]:
        """How a table's column of this name is shown."""
        return self.node if column in NODE_COLUMNS else self.branch if column in BRANCH_COLUMNS else self.in_text

    def in_text(self, text: str) -> str:
        """The text with a label for each id that cannot be taken for a number or a word."""
        pieces, done = [], 0
        for word in WORD_START.finditer(text) if self else ():
            start = word.start()
            for end in (start + length for length in self._lengths.get(word[0], ()) if start >= done):
                if end <= len(text) and text[start:end] in self._in_text and WORD_END.match(text, end):
                    pieces += [text[done:start], self._in_text[text[start:end]]]
                    done = end
        return "".join([*pieces, text[done:]])

    def in_sentences(self, value: Any, is_sentence: bool = False) -> Any:
        """A result's summary or table, with labels in those entries and columns that explain something."""
        if isinstance(value, pd.DataFrame):
            worded = [column for column in SENTENCES if column in value]
            return value.assign(**{column: value[column].map(self.in_text).astype("str") for column in worded})
        if isinstance(value, dict):
            return {key: self.in_sentences(item, key in SENTENCES) for key, item in value.items()}
        if isinstance(value, list):
            return [self.in_sentences(item, is_sentence) for item in value]
        return self.in_text(value) if is_sentence and isinstance(value, str) else value

    def beside(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The table, and at its end a `COLUMN_name` for each column of ids, if the grid names any of that kind."""
        added = {}
        for column in frame.columns:
            names = self._node_names if column in NODE_COLUMNS else self._branch_names
            if names and column in (*NODE_COLUMNS, *BRANCH_COLUMNS):
                called = {value: _each_part(names, value) for value in frame[column].unique()}
                added[f"{column}_name"] = frame[column].map(called).astype("str")
        return frame.assign(**added) if added else frame

    @cached_property
    def _in_text(self) -> dict[str, str]:
        """Labels stand for themselves, so that a text may pass twice. So do ids that hold others, as UCTE's do."""
        every = self._nodes | self._branches
        found = {own: label for own, label in every.items() if re.search(r"\d", own) and re.search(r"[^\W\d]", own)}
        for own, label in self._nodes.items():
            found |= {} if own in found else {f"{word} {own}": f"{word} {label}" for word in BEFORE_A_NODE}
        kept = [*every.values(), *found.values(), *(own for own in self._branch_ids if " " in own)]
        return dict(zip(kept, kept, strict=True)) | found

    @cached_property
    def _lengths(self) -> dict[str, list[int]]:
        """By their first word, the lengths of the texts to look for, longest first."""
        lengths = defaultdict(set)
        for text in self._in_text:
            if first := WORD_START.match(text):
                lengths[first[0]].add(len(text))
        return {word: sorted(own, reverse=True) for word, own in lengths.items()}


def _named(frame: pd.DataFrame | None, key: str) -> dict[str, str]:
    if frame is None or "name" not in frame:
        return {}
    return {own: name for own, name in zip(frame[key].tolist(), frame["name"].tolist(), strict=True) if name}


def _labels(names: dict[str, str]) -> dict[str, str]:
    """A short id follows the name, as other tables need it. Of a long one, only enough to tell namesakes apart."""
    uses = Counter(names.values())
    starts = Counter((name, own[:8]) for own, name in names.items())
    labels = {}
    for own, name in names.items():
        is_long = len(own) > SHORT_ID and starts[name, own[:8]] == 1
        labels[own] = name if is_long and uses[name] == 1 else f"{name} ({own[:8] if is_long else own})"
    return labels


def _each_part(called: Mapping[str, str], text: str) -> str:
    return called.get(text) or AFTER_LOSS.join(called.get(part, part) for part in text.split(AFTER_LOSS))
