"""Uploads as jobs, so that a large one shows progress and does not hold up its page."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import timedelta
from typing import cast

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from apps.datasets.models import Dataset
from apps.runs import jobs
from apps.runs.models import ACTIVE, Part, Status
from apps.scenarios.models import Scenario
from apps.scenarios.services import unused_name
from apps.uploads.importing import Import, default_name, report_of
from apps.uploads.models import Upload
from workers.solver import checkpoint
from workers.tables import InputError

KEPT_FOR = timedelta(days=7)
READING_SHARE = 0.6  # of an upload's progress; storing is the rest


@transaction.atomic
def submit(plan: Import, files: Mapping[str, bytes], user: User, validate_only: bool = False) -> Upload:
    name = default_name(files)
    upload = Upload(
        workspace=plan.workspace,
        name=plan.name or (name if plan.target else unused_name(plan.workspace, name)),
        created_by=user,
        kind=plan.kind,
        table=plan.table,
        append=plan.append,
        answers=dict(plan.answers),
        in_browser=plan.in_browser,
        validate_only=validate_only,
    )
    if plan.target:
        setattr(upload, plan.target.role if isinstance(plan.target, Dataset) else "scenario", plan.target)
    jobs.submit(upload)
    for file, content in files.items():
        upload.files.create(name=file, content=content)
    return upload


@transaction.atomic
def resubmit(upload: Upload, answers: Mapping[str, str], store: bool) -> bool:
    """Read the same files again with these answers. False if they are stored already, or being read."""
    jobs.lock(upload.pk)
    upload.refresh_from_db()
    if upload.active or upload.stored:
        return False
    upload.answers |= answers
    upload.validate_only, upload.confirmed = not store, store
    upload.progress = 0
    upload.save(update_fields=["answers", "validate_only", "confirmed", "progress"])
    upload.parts.all().delete()
    upload.parts.create()
    return jobs.retry(upload)


def perform(part: Part) -> Callable[[], None]:
    upload = Upload.objects.get(pk=part.job_id)
    plan = Import(
        upload.workspace,
        upload.target,
        upload.name,
        upload.kind,
        upload.table,
        upload.append,
        upload.answers,
        in_browser=upload.in_browser,
    )
    files = {name: bytes(content) for name, content in upload.files.order_by("pk").values_list("name", "content")}
    try:
        case = plan.check(files, lambda share: checkpoint(share * READING_SHARE))
    except InputError as error:
        report = {"problems": list(map(asdict, error.problems)), "questions": list(map(asdict, error.questions))}
        report |= {"previews": list(map(asdict, error.previews)), "notes": list(map(asdict, error.notes))}
        return lambda: _end(upload, report, "The files have problems. Nothing was stored.")
    # Choices made by default are shown before anything is stored; so are any that the user's answers brought up.
    asked = {question.key for question in case.questions}
    settled = asked <= upload.answers.keys() or (upload.confirmed and not upload.answers)
    # So is a profile that other answers have changed.
    seen = not (upload.in_browser and asked) or report_of(case)["previews"] == upload.report.get("previews", [])
    storing = settled and seen and not upload.validate_only
    if storing:
        Upload.objects.filter(pk=upload.pk, status=Status.RUNNING).update(
            progress=READING_SHARE, report=report_of(case)
        )

    def store() -> None:
        if storing:
            target = plan.store(case)
            upload.stored = True
            upload.scenario = upload.scenario if plan.target else cast(Scenario, target)
            upload.files.all().delete()
        _end(upload, report_of(case))

    return store


@transaction.atomic
def discard(upload: Upload) -> None:
    """Forget the files and the report. Whatever they stored stays."""
    if jobs.lock(upload.pk):
        Upload.objects.filter(pk=upload.pk).delete()


def current_progress(upload: Upload) -> float:
    return max([upload.progress, *upload.parts.values_list("share_done", flat=True)])


def purge_old() -> None:
    Upload.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).exclude(status__in=ACTIVE).delete()


def _end(upload: Upload, report: dict, error: str = "") -> None:
    upload.report = report
    upload.save(update_fields=["report", "stored", "scenario"])
    upload.parts.all().delete()
    jobs.end(upload.pk, Status.FAILED if error else Status.SUCCEEDED, error)
