"""Uploads that a worker reads, for files too large to wait for."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.access import user_of
from apps.api.base import Id, InWorkspace
from apps.api.errors import Conflict
from apps.api.idempotency import idempotent
from apps.api.importing import Files
from apps.api.routes.jobs import JOB_FIELDS, JobFilters, JobRoutes, JobSerializer
from apps.api.shapes import ReportSerializer
from apps.uploads import services
from apps.uploads.importing import Import, files_of
from apps.uploads.models import TARGETS, Upload
from workers.registry import KINDS


class UploadSerializer(JobSerializer):
    report = ReportSerializer()
    stored = serializers.BooleanField(help_text="False after success: it was only validated, or has open questions.")

    class Meta:
        model = Upload
        fields = [*JOB_FIELDS, *TARGETS, "stored", "report"]


class NewUpload(InWorkspace, Files):
    name = serializers.CharField(max_length=200, default="", help_text="Of the new scenario.")
    kind = serializers.ChoiceField(list(KINDS), default="", help_text="Of the new scenario.")
    scenario = Id(required=False, help_text="Where the tables go; default: a new scenario.")
    network = Id(required=False)
    bid_book = Id(required=False)
    site = Id(required=False)
    append = serializers.BooleanField(default=False, help_text="Keep stored rows, except those with the same id.")


class Answers(Files):
    file = table = None  # type: ignore[assignment]


class UploadRoutes(JobRoutes):
    owned = Upload
    serializer_class = UploadSerializer

    def progress_of(self, job: Any) -> float:
        return services.current_progress(job)

    @extend_schema(parameters=[JobFilters])
    def list(self, request: Request) -> Response:
        return self.listed(JobFilters)

    @idempotent
    @extend_schema(request={"multipart/form-data": NewUpload}, responses={202: UploadSerializer})
    def create(self, request: Request) -> Response:
        given = self.body(NewUpload)
        targets = [self.named(kind.objects.all(), given[name], name) for name, kind in TARGETS.items() if name in given]
        if len(targets) > 1 or (targets and given.get("workspace", targets[0].workspace_id) != targets[0].workspace_id):
            raise ValidationError("Name one place for the tables to go.")
        plan = Import(targets[0].workspace, targets[0]) if targets else Import(self.workspace_for(given))
        plan.name, plan.kind, plan.table, plan.append = (given[name] for name in ("name", "kind", "table", "append"))
        plan.answers = given.get("answers", {})
        upload = services.submit(plan, files_of(given.get("file", ())), user_of(request), given["validate_only"])
        return self.shown(upload, 202)

    @extend_schema(request=Answers, responses={202: UploadSerializer})
    def answer(self, request: Request, id: int) -> Response:
        """Read the same files again with these answers, or with the defaults, and store them."""
        upload, given = self.found(), self.body(Answers)
        offered = {asked["key"]: asked["default"] for asked in upload.report.get("questions", ())}
        defaults = {key: value for key, value in offered.items() if value is not None and key not in upload.answers}
        if not services.resubmit(upload, defaults | given.get("answers", {}), store=not given["validate_only"]):
            raise Conflict("These files are stored already, or are being read.")
        return self.shown(self.found(), 202)
