from typing import ClassVar

from django.conf import settings
from django.db import models
from django.urls import reverse

from apps.accounts.models import Owned
from apps.datasets.models import FrozenTable
from apps.scenarios.models import Scenario
from workers.registry import get_study
from workers.study import Study


class Status(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.QUEUED, Status.RUNNING)


class Job(Owned):
    """Work for the workers: a run, a detail or an upload. This row and its parts are the truth, not the broker."""

    handled_by: ClassVar[str]

    handler = models.CharField(max_length=20)
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    progress = models.FloatField(default=0)
    error = models.TextField(blank=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    served_at = models.DateTimeField(null=True)  # when a worker last took one of its parts

    class Meta:
        ordering = ["-pk"]

    @property
    def active(self) -> bool:
        return self.status in ACTIVE

    @property
    def seconds(self) -> float | None:
        return (self.finished_at - self.started_at).total_seconds() if self.started_at and self.finished_at else None


class Part(models.Model):
    """What one worker process does in one go."""

    class State(models.TextChoices):
        WAITING = "waiting"
        CLAIMED = "claimed"
        DONE = "done"

    # The position of the step that opens a stage: it splits the stage into parts, or ends the job.
    OPENING = -1

    job = models.ForeignKey(Job, models.CASCADE, related_name="parts")
    stage = models.PositiveIntegerField(default=0)
    position = models.IntegerField(default=OPENING)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    claim = models.UUIDField(null=True)  # only its holder may finish the part
    worker = models.CharField(max_length=200, blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    heartbeat_at = models.DateTimeField(null=True)
    share_done = models.FloatField(default=0)
    # What the part is to do, or once done its output. Last, so that SQLite reads the other columns without it.
    bundle = models.BinaryField(default=b"")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["job", "stage", "position"], name="one_part_per_position")]


class Worker(models.Model):
    """A worker process, as it last reported in."""

    name = models.CharField(max_length=200, primary_key=True)
    slots = models.PositiveSmallIntegerField()
    seen_at = models.DateTimeField()


class Run(Job):
    """One study on a snapshot of a scenario's inputs and options."""

    handled_by = "run"

    scenario = models.ForeignKey(Scenario, models.SET_NULL, null=True, related_name="runs")
    kind = models.CharField(max_length=30)
    label = models.CharField(max_length=200, blank=True)  # tells the runs of a scenario apart
    varied = models.BooleanField(default=False)  # whether it was started with changes to its scenario
    options = models.JSONField()
    adjustments = models.JSONField(default=list)  # made to its inputs whenever they are read
    scenario_state = models.JSONField()
    inputs = models.ManyToManyField(FrozenTable, related_name="input_of")
    results = models.ManyToManyField(FrozenTable, related_name="result_of")
    summary = models.JSONField(null=True)

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def study(self) -> Study:
        return get_study(self.kind)

    @property
    def title(self) -> str:
        return f"{self.name}: {self.label}" if self.label else self.name

    @property
    def has_result(self) -> bool:
        """A run that failed its audit has one too, to be inspected."""
        return self.summary is not None

    @property
    def can_retry(self) -> bool:
        return self.status in (Status.FAILED, Status.CANCELLED) and not self.has_result

    @property
    def outdated(self) -> bool:
        """Whether its scenario has changed since."""
        return self.scenario is not None and self.scenario.state != self.scenario_state


class Detail(Job):
    """Something about a finished run that a page asked for and that needs the solver. It is kept with the run."""

    handled_by = "detail"

    about = models.ForeignKey(Run, models.CASCADE, related_name="details")
    asked = models.JSONField()
    digest = models.CharField(max_length=64)  # of its name and what is asked
    answer = models.BinaryField(default=b"")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["about", "digest"], name="one_detail_per_question")]


class Download(Detail):
    """A large file of a run. Its answer is the file."""

    handled_by = "download"

    class Meta:
        proxy = True
