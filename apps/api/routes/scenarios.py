"""Scenarios, and the bundled examples."""

from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import Workspace
from apps.api.base import Filters, Id, InWorkspace, Object, Routes, Strict, checked, from_json, one_of
from apps.api.idempotency import idempotent
from apps.api.importing import AddedTables, Checked, Tables, import_tables, require_tables
from apps.api.schema import A_FILE, Described, in_path, object_of
from apps.api.shapes import ProblemSerializer, ReportSerializer
from apps.datasets.kinds import KINDS as DATASET_KINDS
from apps.kit.downloads import download
from apps.scenarios import bundled, services
from apps.scenarios.models import Scenario
from apps.uploads.importing import Import
from workers.registry import KINDS, all_studies
from workers.tables.adjustments import Rows, typed_rows
from workers.tables.inputs import ADJUSTMENTS


def study_options() -> dict[str, Any]:
    return {"anyOf": [object_of(study.kind, study.options) for study in all_studies()]}


class Adjustments(Described):
    """The rows of the table `adjustments`; in a form, their JSON text."""

    def __init__(self, **kwargs: Any) -> None:
        shape = {"type": "array", "items": object_of(ADJUSTMENTS.name, ADJUSTMENTS.columns)}
        super().__init__(lambda: shape, **{"required": False} | kwargs)

    def to_internal_value(self, data: Any) -> Rows:
        if not isinstance(rows := from_json(data), list):
            raise ValidationError("Give a list of rows.")
        return typed_rows(rows)


class ScenarioSerializer(serializers.ModelSerializer):
    adjustments = Adjustments()
    options = Object(study_options, help_text="Those that were given; the rest take their defaults.")
    problems = ProblemSerializer(many=True, required=False, help_text="What keeps it from running. Not in lists.")
    report = ReportSerializer(required=False, help_text="Only in the answer to an import.")

    class Meta:
        model = Scenario
        fields = "id name workspace kind description options network bid_book site created_at problems report".split()
        fields += ["adjustments"]


class ScenarioFilters(Filters):
    kind = serializers.ChoiceField(list(KINDS), required=False)


class OptionChanges(Strict):
    options = Object(study_options, help_text="Merged with the present ones; null restores a default.")

    def validate_options(self, options: dict[str, Any]) -> dict[str, Any]:
        if "kind" in options:
            raise ValidationError("`kind` is a field of the scenario, not an option.")
        if "adjustments" in options:
            raise ValidationError("`adjustments` goes beside the options, not among them.")
        return options


class ScenarioChanges(OptionChanges):
    adjustments = Adjustments(help_text="In place of the present ones.")
    name = serializers.CharField(max_length=200, required=False)
    kind = serializers.ChoiceField(list(KINDS), required=False)
    description = serializers.CharField(max_length=10_000, required=False, allow_blank=True)
    network = Id(required=False)
    bid_book = Id(required=False)
    site = Id(required=False)


class NewScenario(ScenarioChanges, InWorkspace, Tables):
    pass


class Clone(ScenarioChanges):
    copy_tables = serializers.BooleanField(
        default=False, help_text="Otherwise it borrows the datasets, and copies one once tables are sent to it."
    )


class Deletion(Strict):
    with_data = serializers.BooleanField(default=False, help_text="Also the datasets that no other scenario uses.")


class ScenarioRoutes(Routes):
    owned = Scenario
    serializer_class = ScenarioSerializer

    @extend_schema(parameters=[ScenarioFilters])
    def list(self, request: Request) -> Response:
        return self.listed(ScenarioFilters)

    @idempotent
    @extend_schema(request=NewScenario, responses={201: ScenarioSerializer, 200: Checked})
    def create(self, request: Request) -> Response:
        """From a case's files, from JSON rows, or on stored networks, bid books and sites."""
        given = self.body(NewScenario)
        workspace = self.workspace_for(given)
        stored = self._datasets(given, workspace)
        if not (given.get("file") or given.get("tables")):
            if "kind" not in given:
                raise ValidationError({"file": "Send a case as `file`, or give the `kind` of an empty scenario."})
            scenario = self._changed(Scenario(workspace=workspace, name="New scenario"), given)
            if given["validate_only"]:
                services.typed_options(scenario.settings)
                return Response({"report": ReportSerializer({}).data})
            return self._whole(services.save(scenario), 201)
        if stored:
            raise ValidationError("Send tables or name stored datasets, not both. Tables can be added afterwards.")
        name = given.get("name", "" if given.get("file") else "New scenario")
        plan = Import(workspace, None, name, given.get("kind", ""), options=given.get("options", {}))
        plan.adjustments = given.get("adjustments", [])
        scenario, report = import_tables(plan, given)
        if scenario is None:
            return Response({"report": report})
        scenario.description, scenario.report = given.get("description", ""), report
        scenario.save(update_fields=["description", "used_at"])
        return self._whole(scenario, 201)

    def retrieve(self, request: Request, id: int) -> Response:
        return self._whole(self.found())

    @extend_schema(request=ScenarioChanges)
    def change(self, request: Request, id: int) -> Response:
        return self._whole(services.save(self._changed(self.found(), self.body(ScenarioChanges))))

    @extend_schema(parameters=[Deletion])
    def destroy(self, request: Request, id: int) -> Response:
        """Its past runs stay."""
        services.delete(self.found(), **checked(Deletion, request.GET))
        return Response(status=204)

    @idempotent
    @extend_schema(request=Clone, responses={201: ScenarioSerializer})
    def clone(self, request: Request, id: int) -> Response:
        copy, given = services.copy_of(self.found()), self.body(Clone)
        save = services.save_with_own_tables if given["copy_tables"] else services.save
        with transaction.atomic():
            save(self._changed(copy, given))
        return self._whole(copy, 201)

    @extend_schema(request=AddedTables, responses=Checked)
    def add_tables(self, request: Request, id: int) -> Response:
        """Replace the tables that are sent, or add to them."""
        scenario = self.found()
        require_tables(given := self.body(AddedTables))
        return Response({"report": import_tables(Import(scenario.workspace, scenario), given)[1]})

    @extend_schema(responses=A_FILE)
    def as_case(self, request: Request, id: int) -> HttpResponse:
        scenario = self.found()
        return download(f"{scenario.name}.zip", services.as_case(scenario))

    @extend_schema(parameters=[in_path("example")], request=InWorkspace)
    def load_example(self, request: Request, example: str) -> Response:
        """The workspace's scenario for a bundled example, created if it has none."""
        workspace = self.workspace_for(self.body(InWorkspace))
        return self._whole(bundled.load_example(workspace, one_of(bundled.examples(), example).slug))

    def _datasets(self, given: dict[str, Any], workspace: Workspace) -> dict[str, Any]:
        kinds = [kind for kind in DATASET_KINDS.values() if kind.role in given]
        return {kind.role: self.named(kind.objects.all(), given[kind.role], kind.role, workspace) for kind in kinds}

    def _changed(self, scenario: Scenario, given: dict[str, Any]) -> Scenario:
        for name in given.keys() & {"name", "kind", "description", "adjustments"}:
            setattr(scenario, name, given[name])
        for role, dataset in self._datasets(given, scenario.workspace).items():
            services.use(scenario, role, dataset)
        scenario.options = scenario.options | given.get("options", {})
        return scenario

    def _whole(self, scenario: Any, status: int = 200) -> Response:
        scenario.problems = [asdict(problem) for problem in services.problems_of(scenario)]
        return self.shown(scenario, status)
