"""Starting runs and following them."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.access import fetch, user_of
from apps.accounts.models import Role
from apps.api.base import Id, Object, Strict
from apps.api.idempotency import idempotent
from apps.api.routes.jobs import JOB_FIELDS, JobFilters, JobRoutes, JobSerializer
from apps.api.routes.scenarios import Adjustments, OptionChanges, study_options
from apps.api.schema import in_path
from apps.runs import services, steps
from apps.runs.actions import start_sweep
from apps.runs.models import Run
from apps.runs.results import all_runs
from apps.scenarios.models import Scenario
from workers.registry import KINDS


class RunSerializer(JobSerializer):
    options = Object(study_options)
    adjustments = Adjustments()
    summary = Object(allow_null=True, help_text="The headline figures, once there is a result.")
    outdated = serializers.BooleanField(help_text="The scenario has changed since.")
    seconds = serializers.FloatField(allow_null=True)
    page = serializers.CharField(source="get_absolute_url", help_text="Its dashboard.")

    class Meta:
        model = Run
        fields = [*JOB_FIELDS, "scenario", "kind", "label", "options", "summary", "outdated", "seconds", "page"]
        fields += ["adjustments"]


class RunFilters(JobFilters):
    kind = serializers.ChoiceField(list(KINDS), required=False)


class RunChanges(OptionChanges):
    adjustments = Adjustments(help_text="After the present ones. One with the name of a present one takes its place.")


class RunNames(Strict):
    name = serializers.CharField(max_length=200, required=False)
    label = serializers.CharField(max_length=200, required=False, allow_blank=True)  # type: ignore[assignment]


class NewRun(RunChanges):
    scenario = Id(required=False, help_text="Run this scenario as it stands.")
    run = Id(required=False, help_text="Or run the inputs of this past run again.")


class Values(Strict):
    values = Object(help_text="The values of its fields, which `studies/{kind}/` lists.")


class RunRoutes(JobRoutes):
    owned = Run
    serializer_class = RunSerializer

    def get_queryset(self) -> QuerySet:
        return all_runs()

    def progress_of(self, job: Any) -> float:
        return steps.current_progress(job)

    @extend_schema(parameters=[RunFilters])
    def list(self, request: Request) -> Response:
        return self.listed(RunFilters)

    @idempotent
    @extend_schema(request=NewRun, responses={201: RunSerializer})
    def create(self, request: Request) -> Response:
        given = self.body(NewRun)
        if ("scenario" in given) == ("run" in given):
            raise ValidationError({"scenario": "Give the id of a scenario, or else of a past run."})
        name, source = ("run", all_runs()) if "run" in given else ("scenario", Scenario.objects.all())
        return self._started(self.named(source, given[name], name), given)

    @idempotent
    @extend_schema(request=RunChanges, responses={201: RunSerializer})
    def start_scenario(self, request: Request, id: int) -> Response:
        return self._started(fetch(request, Scenario.objects.all(), id, Role.EDITOR), self.body(RunChanges))

    @idempotent
    @extend_schema(parameters=[in_path("sweep")], request=Values, responses={201: RunSerializer(many=True)})
    def sweep_scenario(self, request: Request, id: int, sweep: str) -> Response:
        """Start several runs that differ in their options or adjustments."""
        return self._swept(fetch(request, Scenario.objects.all(), id, Role.EDITOR), sweep)

    @idempotent
    @extend_schema(parameters=[in_path("sweep")], request=Values, responses={201: RunSerializer(many=True)})
    def sweep(self, request: Request, id: int, sweep: str) -> Response:
        """Start several runs on this run's inputs."""
        return self._swept(self.found(), sweep)

    @extend_schema(request=RunNames)
    def rename(self, request: Request, id: int) -> Response:
        services.rename(run := self.found(), **self.body(RunNames))
        return self.shown(run)

    def destroy(self, request: Request, id: int) -> Response:
        services.delete(self.found())
        return Response(status=204)

    def _started(self, source: Scenario | Run, given: dict[str, Any]) -> Response:
        run = services.start(source, user_of(self.request), given.get("options"), given.get("adjustments"))
        return self.shown(run, 201)

    def _swept(self, source: Scenario | Run, slug: str) -> Response:
        runs = start_sweep(source, user_of(self.request), slug, self.body(Values).get("values", {}))
        whole = {"count": len(runs), "next": None, "previous": None}
        return Response(whole | {"results": RunSerializer(runs, many=True).data}, 201)
