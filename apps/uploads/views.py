"""Sending files, answering what they leave open, and reading the import report."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.views.decorators.http import require_POST, require_safe

from apps.accounts.access import current_workspace, fetch, user_of
from apps.accounts.models import Role
from apps.datasets.kinds import HOLDER
from apps.datasets.models import Dataset
from apps.kit.downloads import download
from apps.kit.forms import plain
from apps.kit.rendering import rendered
from apps.runs import jobs, queue
from apps.runs.models import Status
from apps.runs.sweep import sweep_if_unattended
from apps.scenarios import readiness
from apps.scenarios.models import Scenario
from apps.scenarios.views import named_in_address
from apps.uploads import previews, services, wording
from apps.uploads.forms import AnswersForm, UploadForm
from apps.uploads.importing import Import, files_of
from apps.uploads.models import TARGETS, Upload
from workers import registry
from workers.phrases import counted, listed
from workers.tables import InputError, Preview, Question, limits, recommended, template_csv, template_workbook
from workers.tables.inputs import ADJUSTMENTS, CASE_TABLES


def new(request: HttpRequest) -> HttpResponse:
    target = named_in_address(request, TARGETS)
    workspace = target.workspace if target else current_workspace(request, Role.EDITOR)
    form = UploadForm(request.POST if request.method == "POST" else None, target, request.GET.dict())
    if form.is_valid():
        validate_only = form.cleaned_data.pop("validate_only")
        try:
            files = files_of(request.FILES.getlist("file"))
        except InputError as error:
            form.add_error(None, [f"{problem.file} {problem.message}".strip() for problem in error.problems])
        else:
            plan = Import(workspace, target, **form.cleaned_data, in_browser=True)
            return redirect(services.submit(plan, files, user_of(request), validate_only))
    affected = _others_affected(target)
    context = {
        "form": form,
        "target": target,
        "affected": listed((f"“{name}”" for name in affected), len(affected)),
        "most_bytes": limits.UPLOAD_BYTES,
        "most_mb": limits.UPLOAD_BYTES // limits.MB,
        "tables": _tables_for(target),
        "studies": [target.study] if isinstance(target, Scenario) else [] if target else registry.all_studies(),
    }
    return render(request, "uploads/new.html", context)


def upload(request: HttpRequest, pk: int) -> HttpResponse:
    posted = request.method == "POST"
    found = fetch(request, Upload.objects.all(), pk, Role.EDITOR if posted else Role.VIEWER)
    if found.active and not posted:
        return _waiting(request, found)
    questions = [Question(**question) for question in found.report.get("questions", [])]
    form = AnswersForm(request.POST if posted else None, questions, found.answers, bool(found.report.get("previews")))
    if form.is_valid():
        services.resubmit(found, form.answers(), store="store" in request.POST)
        return redirect(found)
    target, counts = found.target, found.report.get("tables", {})
    read = [Preview(**preview) for preview in found.report.get("previews", [])]
    context = {
        "upload": found,
        "target": target,
        "dashboard": rendered(request, previews.blocks(read)) if read and not found.stored else None,
        "form": form,
        "tables": [_reported(found, name, counts[name]) for name in CASE_TABLES if name in counts],
        "open_questions": sum(question.default is None for question in questions),
        "problems": wording.findings(wording.unasked(found.report.get("problems", []), questions, bool(read))),
        "must_mend": "problems" in found.report and all(question.default is not None for question in questions),
        "notes": wording.findings(found.report.get("notes", [])),
        "again": _address_again(found),
        "can_run": found.stored
        and isinstance(target, Scenario)
        and not readiness.obstacles(target)
        and not readiness.advice(target),
    }
    return render(request, "uploads/upload.html", context)


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload.objects.all(), pk, Role.EDITOR)
    jobs.end(found.pk, Status.CANCELLED)
    return redirect(found)


@require_POST
def discard(request: HttpRequest, pk: int) -> HttpResponse:
    found = fetch(request, Upload.objects.all(), pk, Role.EDITOR)
    services.discard(found)
    return redirect(found.target or "home")


@require_safe
def table_template(request: HttpRequest, name: str) -> HttpResponse:
    if name not in CASE_TABLES:
        raise Http404
    return download(f"{name}.csv", template_csv(CASE_TABLES[name]))


@require_safe
def case_template(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in registry.KINDS:
        raise Http404
    study = registry.get_study(kind)
    settings = {"kind": kind} | {option.name: option.default for option in study.options} | recommended(study.options)
    return download(f"{kind}.xlsx", template_workbook(study.tables, settings))


def _others_affected(target: Scenario | Dataset | None) -> list[str]:
    """The other scenarios whose tables an upload to this target may change."""
    held = [target] if isinstance(target, Dataset) else []
    if isinstance(target, Scenario):
        held = [dataset for dataset in target.held if dataset.role not in target.borrowed]
    return sorted({other.name for dataset in held for other in dataset.scenarios.all() if other != target})


def _tables_for(target: Scenario | Dataset | None) -> Any:
    if target is None:
        return CASE_TABLES.values()
    return (*target.study.tables, ADJUSTMENTS) if isinstance(target, Scenario) else target.tables


def _waiting(request: HttpRequest, found: Upload) -> HttpResponse:
    sweep_if_unattended()
    # The rows go in as one transaction, which nobody outside can measure or interrupt. So the bar is for the reading.
    storing = found.status == Status.RUNNING and found.progress >= services.READING_SHARE and "tables" in found.report
    found.progress = services.current_progress(found) / services.READING_SHARE
    doing = "Reading and checking the files"
    if storing:
        doing = f"The files are sound. Storing {counted(sum(found.report['tables'].values()), 'row')}"
    unattended = not storing and not queue.anyone_listening()  # on SQLite no worker can report in during a long write
    context = {"upload": found, "target": found.target, "doing": doing, "unattended": unattended, "storing": storing}
    return render(request, "uploads/upload.html", context)


def _reported(found: Upload, name: str, rows: int) -> dict[str, Any]:
    table, target = CASE_TABLES[name], found.target
    holder = name in HOLDER and (getattr(target, HOLDER[name].role) if isinstance(target, Scenario) else target)
    return {
        "table": table,
        "help": plain(table.help),
        "rows": rows,
        "url": holder.table_url(table) if holder and found.stored else "",
    }


def _address_again(found: Upload) -> str:
    """The upload form, set as it was for these files."""
    settings = {role: getattr(found, f"{role}_id") for role in TARGETS}
    settings |= {"kind": found.kind, "table": found.table, "append": "yes" * found.append}
    return f"{reverse('upload-new')}?{urlencode({name: value for name, value in settings.items() if value})}"
