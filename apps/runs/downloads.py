"""A run's files. A worker builds a large one, and it is kept for a day."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import timedelta

from django.conf import settings
from django.db.models import Sum
from django.utils import timezone

from apps.kit import clock
from apps.kit.dashboard import File
from apps.kit.downloads import CONTENT_TYPES
from apps.kit.report import run_report
from apps.runs import details, queue, results
from apps.runs.dashboards import get_dashboard
from apps.runs.models import ACTIVE, Detail, Download, Part, Run, Status
from workers.errors import StudyError
from workers.tables import csv_bytes, for_excel

REPORT = "report"  # its slug among the exports
SUFFIXES = {"workbook": "xlsx", "report": "html", "case": "zip", "table": "csv"}
LARGE_ROWS = {"workbook": 10_000, "report": 10_000, "case": 200_000, "table": 200_000}  # about a second's work
KEPT_FOR = timedelta(days=1)


@dataclass(frozen=True)
class RequestedFile:
    """Which file of a run."""

    kind: str  # one of SUFFIXES
    table: str = ""
    excel: bool = False

    def is_large(self, run: Run) -> bool:
        tables = run.inputs.all() if self.kind == "case" else run.results.all()
        rows = (tables.filter(name=self.table) if self.table else tables).aggregate(rows=Sum("row_count"))["rows"]
        return (rows or 0) > LARGE_ROWS[self.kind]

    def build(self, run: Run) -> bytes:
        if self.kind == "report":
            with clock.shown_in(lambda: run.workspace.timezone):
                return run_report(results.open_run(run), get_dashboard(run.kind), settings.VERSION, _remarks(run))
        if self.kind == "table":
            content = csv_bytes(results.open_run(run).named_result(self.table))
            return for_excel(content) if self.excel else content
        return results.as_workbook(run) if self.kind == "workbook" else results.as_case(run, self.excel)

    def file(self, run: Run, content: bytes) -> File:
        suffix = SUFFIXES[self.kind]
        return File(f"{run.title} {self.table}".strip() + f".{suffix}", content, CONTENT_TYPES[suffix])


def fetch(run: Run, wanted: RequestedFile) -> File | None:
    """The file, or None while a worker has yet to build it. StudyError if that failed."""
    if not wanted.is_large(run):
        return wanted.file(run, wanted.build(run))
    purge_old()
    # All that the file shows and that can change.
    shown = [run.title, run.workspace.timezone, _remarks(run), settings.VERSION]
    job = details.ask(run, wanted.kind, {"wanted": asdict(wanted), "shown": shown}, Download)
    if job.active:
        return None
    if job.status != Status.SUCCEEDED:
        raise StudyError(f"The file could not be built. {job.error}")
    return wanted.file(run, bytes(job.answer))


def wait_for(run: Run, wanted: RequestedFile) -> File:
    """For a program, which expects the file in answer. Only with no worker listening is it built here."""
    while queue.anyone_listening():
        if file := fetch(run, wanted):
            return file
        time.sleep(10 * details.POLL_S)
    return wanted.file(run, wanted.build(run))


def purge_old() -> None:
    old = Download.objects.filter(handler=Download.handled_by, created_at__lt=timezone.now() - KEPT_FOR)
    old.exclude(status__in=ACTIVE).delete()


def perform(part: Part) -> Callable[[], None]:
    """A worker's side of it."""
    job = Detail.objects.get(pk=part.job_id)
    return details.storer(job, RequestedFile(**job.asked["wanted"]).build(job.about))


def _remarks(run: Run) -> list[str]:
    return [run.scenario.description] if run.scenario and run.scenario.description else []
