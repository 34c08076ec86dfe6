from typing import Any

from django.db import models
from django.urls import reverse

from apps.bids.models import BidBook
from apps.datasets.kinds import BY_ROLE
from apps.datasets.models import Dataset
from apps.microgrids.models import Site
from apps.networks.models import Network
from apps.runs.models import Job
from apps.scenarios.models import DATASET_FIELDS, Scenario

TARGETS: dict[str, Any] = {"scenario": Scenario, **BY_ROLE}  # where an upload may go, by its field


class Upload(Job):
    """Files being checked and stored. With no scenario or dataset to go into, they make a new scenario."""

    handled_by = "upload"

    scenario = models.ForeignKey(Scenario, models.CASCADE, null=True, related_name="+")
    network = models.ForeignKey(Network, models.CASCADE, null=True, related_name="+")
    bid_book = models.ForeignKey(BidBook, models.CASCADE, null=True, related_name="+")
    site = models.ForeignKey(Site, models.CASCADE, null=True, related_name="+")
    kind = models.CharField(max_length=30, blank=True)
    table = models.CharField(max_length=50, blank=True)
    append = models.BooleanField(default=False)
    in_browser = models.BooleanField(default=False)
    validate_only = models.BooleanField(default=False)
    answers = models.JSONField(default=dict)
    confirmed = models.BooleanField(default=False)  # the user has seen the choices made by default
    stored = models.BooleanField(default=False)
    report = models.JSONField(default=dict)  # tables, notes, problems, questions

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @property
    def target(self) -> Scenario | Dataset | None:
        return next(filter(None, (getattr(self, name) for name in ("scenario", *DATASET_FIELDS))), None)


class UploadedFile(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    content = models.BinaryField()
