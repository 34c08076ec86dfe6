"""A run's tables, workbook, report, inputs and exports as files."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from apps.accounts.access import fetch
from apps.dashboards.views.results import solved_run
from apps.kit.downloads import download
from apps.kit.refusals import refusal
from apps.runs import actions, downloads, queue, results
from apps.runs.dashboards import get_dashboard
from apps.runs.downloads import REPORT, RequestedFile
from apps.runs.models import Run
from workers.errors import StudyError
from workers.tables import InputError


@require_safe
def table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    run = solved_run(request, pk)
    if name not in results.result_tables(run.study):
        raise Http404
    return _sent(request, run, RequestedFile("table", name, excel=True))


@require_safe
def workbook(request: HttpRequest, pk: int) -> HttpResponse:
    return _sent(request, solved_run(request, pk), RequestedFile("workbook"))


@require_safe
def case(request: HttpRequest, pk: int) -> HttpResponse:
    return _sent(request, fetch(request, results.all_runs(), pk), RequestedFile("case", excel=True))


@require_safe
def export(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    """The file. With `choose`, its pickers come first, if it has any."""
    run = solved_run(request, pk)
    if slug == REPORT:
        return _sent(request, run, RequestedFile(REPORT))
    wanted = actions.named(get_dashboard(run.kind).exports, slug)
    page = results.open_for_export(run, dict(request.GET.lists()))
    context: dict[str, Any] = {"run": run, "title": wanted.label, "help": wanted.help, "pickers": page.pickers.values()}
    try:
        file = wanted.build(page)
    except (StudyError, InputError) as error:
        return render(request, "dashboards/export.html", context | {"error": error}, status=400)
    if "choose" in request.GET and any(len(picker.choices or "..") > 1 for picker in page.pickers.values()):
        return render(request, "dashboards/export.html", context)
    return download(file.name, file.content, file.content_type)


def _sent(request: HttpRequest, run: Run, wanted: RequestedFile) -> HttpResponse:
    """The file, or a page that asks for it again until a worker has built it."""
    try:
        if file := downloads.fetch(run, wanted):
            return download(file.name, file.content, file.content_type)
    except StudyError as error:
        return refusal(request, 409, str(error), "No file")
    context = {"run": run, "title": "Building the file", "unattended": not queue.anyone_listening()}
    response = render(request, "dashboards/building.html", context, status=202)
    response["Refresh"] = "2"
    return response
