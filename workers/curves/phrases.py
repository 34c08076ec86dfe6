"""Lists of names in messages."""

from collections.abc import Iterable


def some(noun: str, names: Iterable[str], most: int = 6) -> str:
    """ "node a", "nodes a and b", or "nodes a, b and 7 more"."""
    items = list(names)
    if len(items) == 1:
        return f"{noun} {items[0]}"
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f"{noun}s {', '.join(items[:-1])} and {items[-1]}"
