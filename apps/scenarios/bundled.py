"""The bundled examples, loaded into a workspace as scenarios."""

from django.db import transaction

from apps.accounts.models import Workspace
from apps.scenarios import services
from apps.scenarios.examples import examples
from apps.scenarios.models import DATASET_FIELDS, Scenario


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
