"""Lists of names in messages."""

from collections.abc import Iterable, Sequence

from workers.grid import Grid


def some(noun: str, names: Iterable[str], most: int = 6, plural: str = "") -> str:
    """ "node a", "nodes a and b", or "nodes a, b and 7 more"."""
    items = list(names)
    if len(items) == 1:
        return f"{noun} {items[0]}"
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return f"{plural or noun + 's'} {', '.join(items[:-1])} and {items[-1]}"


def some_limits(grid: Grid, names: Sequence[str]) -> str:
    """ "branches a and b, and line group c"."""
    known = set(grid.line_groups["group"])
    branches, groups = ([name for name in names if (name in known) == is_group] for is_group in (False, True))
    phrases = [some("branch", branches, plural="branches")] if branches else []
    return ", and ".join(phrases + ([some("line group", groups)] if groups else []))
