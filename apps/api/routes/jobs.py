"""What runs and uploads share: their state, and cancelling them."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.api.base import Filters, Id, Routes
from apps.api.errors import Conflict
from apps.runs import jobs, queue
from apps.runs.models import Status
from apps.runs.sweep import sweep_if_unattended

JOB_FIELDS = "id name workspace status progress error created_at started_at finished_at worker_listening".split()


class JobSerializer(serializers.ModelSerializer):
    worker_listening = serializers.BooleanField(required=False, help_text="Only while it is queued or running.")


class JobFilters(Filters):
    status = serializers.ChoiceField(Status.values, required=False)
    scenario = Id(required=False)


class JobRoutes(Routes):
    def progress_of(self, job: Any) -> float:
        raise NotImplementedError

    def retrieve(self, request: Request, id: int) -> Response:
        """Poll this until `status` is succeeded, failed or cancelled."""
        job = self.found()
        if job.active:
            sweep_if_unattended()
            job.progress = self.progress_of(job)
            job.worker_listening = queue.anyone_listening()
        return self.shown(job)

    @extend_schema(request=None)
    def cancel(self, request: Request, id: int) -> Response:
        jobs.end(self.found().pk, Status.CANCELLED)
        if (job := self.found()).status != Status.CANCELLED:
            raise Conflict(f"It has {job.status} already.")
        return self.shown(job)

    @extend_schema(request=None)
    def retry(self, request: Request, id: int) -> Response:
        """Go on after a failure or a cancellation, keeping the finished parts."""
        if not jobs.retry(self.found()):
            raise Conflict("It is still going, or has nothing left to do.")
        return self.shown(self.found())
