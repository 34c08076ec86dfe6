"""The kinds of dataset, and which of them holds each table. The apps above this one register theirs."""

from typing import TypeVar

from apps.datasets.models import Dataset

Kind = TypeVar("Kind", bound=type[Dataset])

KINDS: dict[str, type[Dataset]] = {}  # by slug
BY_ROLE: dict[str, type[Dataset]] = {}
HOLDER: dict[str, type[Dataset]] = {}  # by the name of a table


def register(kind: Kind) -> Kind:
    """Give a model the pages, routes and uploads of a dataset."""
    KINDS[kind.slug] = kind
    BY_ROLE[kind.role] = kind
    HOLDER.update({table.name: kind for table in kind.tables})
    return kind
