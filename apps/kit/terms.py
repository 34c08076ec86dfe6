"""The trade's words. A page explains those of its study that it uses."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from apps.kit.blocks import Block, Chart, Links, Listing, Stats


@dataclass(frozen=True)
class Term:
    """A word, and what it means."""

    name: str
    meaning: str
    pattern: str = ""  # how a page says it, from the start of a word; default: its name


def terms_in(blocks: Sequence[Block], terms: Iterable[Term]) -> list[Term]:
    """The terms that these blocks use, in alphabetical order."""
    text = "\n".join(words for block in blocks for words in _words(block))
    used = (term for term in terms if re.search(rf"\b(?:{term.pattern or term.name})", text, re.IGNORECASE))
    return sorted(used, key=lambda term: term.name.lower())


def _words(block: Block) -> Iterator[str]:
    yield from (getattr(block, part, "") for part in ("text", "title", "caption"))
    if isinstance(block, Stats):
        yield from (f"{stat.label}\n{stat.text}\n{stat.hint}" for stat in block.items)
    elif isinstance(block, Links):
        yield from (link.label for link in block.items)
    elif isinstance(block, Chart):
        yield from (trace.name or "" for trace in block.figure.data)
    elif isinstance(block, Listing):
        yield from (block.labels.get(name, str(name).replace("_", " ")) for name in block.frame)
        yield from (str(value) for name in block.badges for value in block.frame[name].unique())
