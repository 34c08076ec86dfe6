"""The bundled examples: a folder each, holding a case and an `example.toml`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from django.db import transaction

from apps.accounts.models import Workspace
from apps.scenarios import services
from apps.scenarios.models import DATASET_FIELDS, Scenario
from workers.registry import get_study
from workers.study import Study
from workers.tables import Tables, read_case

FOLDER = Path(__file__).parent / "examples"


@dataclass(frozen=True)
class Example:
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
        if self.tables:
            return examples()[self.tables].read_tables()
        return resolve_name(self.generator)() if self.generator else read_case(FOLDER / self.slug).tables


@cache
def examples() -> dict[str, Example]:
    found = [
        Example(about.parent.name, _toml(about.with_name("study.toml")), **_toml(about))
        for about in FOLDER.glob("*/example.toml")
    ]
    return {example.slug: example for example in sorted(found, key=lambda example: example.order)}


def load_example(workspace: Workspace, slug: str) -> Scenario:
    """The workspace's scenario for this example, created if it has none."""
    loaded = Scenario.objects.filter(workspace=workspace, example=slug)
    if scenario := loaded.first():
        return scenario
    example = examples()[slug]
    source = load_example(workspace, example.tables) if example.tables else None
    fields = {name: getattr(source, name) for name in DATASET_FIELDS} if source else {}
    fields |= {"example": slug, "description": f"{example.summary} {example.credit}".strip()}
    tables = {} if source else example.read_tables()
    with transaction.atomic():
        Workspace.objects.select_for_update(no_key=True).get(pk=workspace.pk)
        return loaded.first() or services.create(workspace, example.title, example.settings, tables, **fields)


def load_examples_once(workspace: Workspace) -> None:
    """An example that the user deletes later stays deleted."""
    if not workspace.examples_loaded:
        for slug in reversed(examples()):  # lists show the newest first
            load_example(workspace, slug)
        workspace.examples_loaded = True
        workspace.save(update_fields=["examples_loaded"])


def _toml(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
