"""Counts, lists and users' text, as messages and pages word them."""

import itertools
import re
from collections.abc import Container, Iterable


def quoted(value: object) -> str:
    """A user's text, short and printable."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "…")


def counted(amount: float, singular: str, plural: str = "") -> str:
    return f"{amount:,.0f} {singular if amount == 1 else plural or singular + 's'}"


def listed(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def natural_key(name: str) -> str:
    """Sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def some(singular: str, names: Iterable[str], plural: str = "") -> str:
    """Such as "node a", or "nodes a and b"."""
    items = list(names)
    return f"{singular if len(items) == 1 else plural or singular + 's'} {listed(items)}"


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(free for free in itertools.chain([name], numbered) if free not in taken)
