"""The bundled examples: a folder each, holding a case and an `example.toml`. The library reads them without Django.

`secure_day` and `workshop_year` make the tables of two of them.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from workers.registry import get_study
from workers.study import Study
from workers.tables import Tables, read_case

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Example:
    """Its `study.toml` as `settings`, and its `example.toml` as the rest."""

    slug: str
    settings: dict[str, Any]
    title: str
    summary: str
    order: int
    credit: str = ""
    generator: str = ""  # "module:function", for tables too large to ship
    tables: str = ""  # the example whose tables this one shares

    @property
    def study(self) -> Study:
        return get_study(self.settings["kind"])

    def read_tables(self) -> Tables:
        """Its own, those that it shares, or those that its generator makes."""
        if self.tables:
            return examples()[self.tables].read_tables()
        return resolve_name(self.generator)() if self.generator else read_case(FOLDER / self.slug).tables


@cache
def examples() -> dict[str, Example]:
    """By slug, in the order in which they are shown."""
    found = [
        Example(about.parent.name, _toml(about.with_name("study.toml")), **_toml(about))
        for about in FOLDER.glob("*/example.toml")
    ]
    return {example.slug: example for example in sorted(found, key=lambda example: example.order)}


def _toml(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
